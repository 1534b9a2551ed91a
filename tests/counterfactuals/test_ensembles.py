import multiprocessing
import threading
import time
import warnings

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy import stats

import contagion as cg
from tests.support import network_of, reference

PAIR = network_of("A>B 10", {"A": 5, "B": 10})
RECOVERY = cg.RandomRecovery(mean=0.4, sd=0.2)
SAMPLED = cg.Reconstruction(reference("banks"), method="lognormal", density=0.2)


def uniform_loss(rng):
    return cg.Losses({"B": rng.uniform(0, 12.5)})


def same(one, other):
    pd.testing.assert_frame_equal(one.draws, other.draws, check_exact=True)
    pd.testing.assert_frame_equal(one.banks, other.banks, check_exact=True)
    assert one.rank_stability == other.rank_stability


def test_against_the_exact_distribution():
    """B defaults at once a fifth of the time; A follows if recovery, Beta(2, 3), is under 0.5."""
    result = cg.stress_ensemble(
        PAIR, uniform_loss, model="furfine", recovery=RECOVERY, draws=600, workers=1
    )
    for bank, column, expected in (
        ("B", "first_round_default", 0.2),
        ("A", "contagion_default", 0.2 * stats.beta.cdf(0.5, 2, 3)),
        ("B", "distress", 0.6),
    ):
        error = result.banks.loc[bank, f"{column}_error"]
        assert result.banks.loc[bank, column] == approx(expected, abs=3 * error)
        assert 0.01 < error < 0.02
    median, error = result.statistics.loc["quantile 0.5"]
    assert median == approx(6.25 / 15, abs=3 * error)
    assert error == approx(12.5 / 15 * 0.5 / 600**0.5, rel=0.5)
    worst = result.draws["system_loss"].nlargest(120).mean()
    assert result.expected_shortfall(0.8) == approx(worst)


@pytest.mark.parametrize("large_job", [0, 1e99], ids=["kernel", "numpy"])
def test_a_sweep_ensemble_is_the_sweeps_of_its_draws(large_job, monkeypatch):
    monkeypatch.setattr("contagion.counterfactuals.ensembles._run.LARGE_JOB", large_job)
    result = cg.sweep_ensemble(SAMPLED, draws=6, seed=3)
    networks = [SAMPLED.sample(np.random.default_rng([3, draw, 0])) for draw in range(6)]
    sweeps = [cg.sweep(network).banks for network in networks]
    induced = pd.concat([swept["induced"] for swept in sweeps], axis=1)
    np.testing.assert_allclose(result.banks["induced"], induced.mean(axis=1))
    np.testing.assert_allclose(result.banks["sd"], induced.std(axis=1), atol=1e-9)
    assert result.draws["system_loss"].tolist() == approx(
        [swept["impact"].max() for swept in sweeps]
    )
    correlations = induced.corr("spearman").to_numpy()
    assert result.rank_stability == approx(correlations[np.triu_indices(6, 1)].mean())
    others = np.mean([swept["defaults"].sum() for swept in sweeps])
    assert result.banks["contagion_default"].sum() == approx(others / 40)
    assert "estimated (lognormal)" in result.summary()


def run(shock=None, **options):
    options = {"draws": 60, "recovery": RECOVERY, "model": "linear-debtrank"} | options
    return cg.stress_ensemble(SAMPLED, shock or cg.Failure("B01"), **options)


def test_results_are_the_same_on_any_number_of_workers():
    same(run(workers=1), run(workers=2))


def test_a_worker_that_retires_as_work_arrives_goes_unnoticed(monkeypatch):
    def shock(rng):
        if multiprocessing.current_process().name.startswith("Loky"):
            threading.Timer(1.5, int).start()
        return cg.Losses({"B01": rng.uniform(0, 300)})

    monkeypatch.setattr("contagion.counterfactuals.ensembles._workers._IDLE_SECONDS", 0.2)
    first = run(shock, workers=2)
    time.sleep(0.5)  # The workers have left their queue, but a timer keeps them from exiting.
    with warnings.catch_warnings(record=True, action="always") as caught:
        same(run(shock, workers=2), first)
    assert [str(each.message) for each in caught] == []


def test_an_interrupted_run_resumes_and_changed_inputs_are_refused(tmp_path):
    calls, stop_at = [], [40]

    def shock(rng):
        calls.append(1)
        if len(calls) in stop_at:
            raise KeyboardInterrupt
        return cg.Losses({"B01": rng.uniform(0, 300)})

    options = {"checkpoint": tmp_path / "run.npz", "workers": 1}
    with pytest.raises(KeyboardInterrupt):
        run(shock, **options)
    calls.clear()
    stop_at.clear()
    resumed = run(shock, **options)
    # Thirty draws were left; four more calls check the inputs.
    assert len(calls) == 34
    same(resumed, run(shock, workers=1))
    for changed in ({"seed": 1}, {"model": "furfine"}, {"shock": cg.Failure("B02")}):
        with pytest.raises(cg.InputError, match="other inputs"):
            run(**{"shock": shock} | options | changed)
    same(run(shock, draws=75, **options), run(shock, draws=75, workers=1))


def test_a_file_that_is_no_checkpoint_is_left_alone(write):
    path = write("notes.txt", "mine")
    with pytest.raises(cg.InputError, match="not a checkpoint"):
        run(checkpoint=path)
    assert path.read_text() == "mine"


def test_nothing_random_is_refused():
    with pytest.raises(cg.InputError, match="Nothing is random"):
        cg.stress_ensemble(PAIR, cg.Failure("B"))


def test_a_cluster_that_loses_a_worker_gives_the_local_results(tmp_path):
    distributed = pytest.importorskip("distributed")
    loopback = {"host": "127.0.0.1", "dashboard_address": None, "silence_logs": 50}
    # Even with no dashboard it would take port 8787, which a test beside this one may have.
    loopback["scheduler_kwargs"] = {"dashboard_address": "127.0.0.1:0"}
    checkpoint, finished, left = tmp_path / "run.npz", threading.Event(), []
    with distributed.LocalCluster(n_workers=2, threads_per_worker=1, **loopback) as cluster:
        victim = cluster.workers[0]
        victim.auto_restart = False

        def end_a_worker():
            while not checkpoint.exists() and not finished.wait(0.005):
                pass
            victim.process.process._process.kill()
            left.append(400 - len(np.load(checkpoint)["system"]))

        killer = threading.Thread(target=end_a_worker)
        killer.start()
        try:
            result = run(draws=400, scheduler=cluster.scheduler_address, checkpoint=checkpoint)
        finally:
            finished.set()
            killer.join()
    assert left[0] > 0
    same(result, run(draws=400, workers=1))


def test_renaming_a_results_index_renames_no_other():
    result = cg.stress_ensemble(PAIR, cg.Failure("B"), recovery=RECOVERY, draws=2, workers=1)
    result.banks.index.name = "changed"
    assert cg.stress(PAIR, cg.Failure("B")).banks.index.name == "bank"
