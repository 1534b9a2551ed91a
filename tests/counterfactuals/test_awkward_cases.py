"""Sums of shocks, mergers, vanishing layers and users' own classes, each worked out by hand."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import contagion as cg
from tests.support import network_of

CHAIN = network_of("A>B 40, B>C 30", {"A": 100, "B": 50, "C": 20})


def layered(*rows, **tags):
    exposures = pd.DataFrame(rows, columns=["lender", "borrower", "amount", "layer"])
    banks = {"capital": 1000.0, "central_bank_placements": 0.0, "liquid_securities": 1000.0}
    return cg.Network.from_frames(
        exposures.assign(**tags), pd.DataFrame({"bank": list("ABC"), **banks})
    )


class Damped(cg.Model):
    def __init__(self, share=1.0, **settings):
        super().__init__(**settings)
        self.share = share

    def write_down(self, state):
        return self.share * state.defaulted


def test_a_bank_fails_once():
    twice = cg.Failure("C") + cg.Failure("C")
    assert cg.stress(CHAIN, twice).banks["loss"]["C"] == 20
    merged = cg.merge_banks(CHAIN, ["B", "C"])
    assert cg.stress(merged, cg.Failure("B") + cg.Failure("C")).banks["loss"]["B"] == 70


def test_two_outflows_share_the_same_cash():
    network = network_of(
        "X>A 30, Y>A 30", {"A": 100}, central_bank_placements=[20], liquid_securities=[25]
    )
    shock = cg.CrossBorderShock(funding={"X": 1}) + cg.CrossBorderShock(funding={"Y": 1})
    with pytest.warns(cg.DataWarning, match="unmet"):
        assert cg.stress(network, shock).banks["unmet_outflow"]["A"] == 60 - 20 - 25


def test_losses_that_name_no_banks_are_refused():
    with pytest.raises(cg.InputError, match="by bank"):
        cg.Losses([1, 2, 3])


def test_no_more_than_the_net_claim_is_lost_or_withdrawn():
    network = layered(("A", "B", 100, "loans"), ("A", "B", -60, "swaps"), short_term=[True, False])
    model = cg.Furfine(layer_recovery={"swaps": 0.9})
    assert cg.stress(network, cg.Failure("B"), model=model).banks["loss"]["A"] == 40
    result = cg.stress(network, cg.Failure("A"), channels=[cg.Funding(replaced=0)])
    assert result.losses["funding"]["B"] == 40


def test_a_layer_is_matched_in_every_spelling():
    network = layered(("A", "C", 100, "Loans"), ("B", "C", 100, "loans"))
    result = cg.stress(network, cg.Failure("C"), model=cg.Furfine(layer_recovery={"loans": 0.4}))
    assert result.banks["loss"].tolist() == approx([60, 60, 1000])


def test_a_layer_may_lose_its_last_claim():
    network = layered(("A", "C", 100, "loans"), ("B", "C", 100, "swaps"))
    shock, model = cg.Failure("C"), cg.Furfine(layer_recovery={"swaps": 0.4})
    links = cg.explain(network, shock, model=model).links()
    assert links["reduction"].tolist() == approx([100 / 3000, 60 / 3000])
    table = cg.what_if(network, {"fence": cg.ring_fence(network, "B")}, shock, model=model)
    assert table["loss"].tolist() == approx([1160, 1100])
    with pytest.raises(cg.InputError, match="swops"):
        cg.stress(network, shock, model=cg.Furfine(layer_recovery={"swops": 0.4}))


def test_rates_follow_a_merger():
    merged = cg.merge_banks(CHAIN, ["B", "C"], name="BC")
    model = cg.Furfine(recovery={"B": 0.25, "C": 0.25})
    assert cg.stress(merged, cg.Failure("C"), model=model).banks["loss"]["A"] == 30
    with pytest.raises(cg.InputError, match="merged into BC"):
        cg.stress(merged, cg.Failure("C"), model=cg.Furfine(recovery={"B": 0.25, "C": 0.5}))


def test_an_illiquid_default_spreads_and_is_explained():
    network = network_of(
        "A>B 40, C>B 10", {"A": 10, "B": 5, "C": 100}, total_assets=[100, 1000, 200],
        central_bank_placements=0, liquid_securities=0,
    )  # fmt: skip
    options = {"channels": [cg.Funding(illiquid_defaults=True)]}
    model = cg.BlackCox(volatility=1e-4)
    result = cg.stress(network, cg.Failure("A"), model=model, **options)
    assert result.banks["loss"]["C"] == approx(10)
    links = cg.explain(network, cg.Failure("A"), model="furfine", **options).links()
    assert links.set_index("lender")["reduction"]["A"] == approx(10 / 115)


def test_a_sweep_leaves_out_a_banks_own_default_by_illiquidity():
    network = network_of("X>A 30", {"A": 100}, central_bank_placements=0, liquid_securities=0)
    channels = [cg.Funding(illiquid_defaults=True)]
    with pytest.warns(cg.DataWarning, match="unmet"):
        result = cg.sweep(network, cg.CrossBorderShock(funding=1), channels=channels)
    assert result.banks["defaults"]["A"] == 0


def test_a_rescue_leaves_useless_money_unspent():
    result = cg.rescue(CHAIN, cg.Losses({"C": 25}), budget=1000, model="furfine")
    assert result.comparison.loc["rescue", "interbank_loss"] == 0
    assert result.banks["injection"].tolist() == approx([0, 0, 5], abs=1e-6)


def test_reverse_finds_a_tipping_point():
    # h = s + 2 h exp(4 (h - 1)) has a stable root until s passes the peak of their difference.
    network = network_of("A>B 2, B>A 2", {"A": 1, "B": 1})
    h = np.linspace(0, 1, 1_000_001)
    model, shock = cg.NonlinearDebtRank(alpha=4), cg.Losses({"A": 1, "B": 1})
    result = cg.reverse(network, shock, target=0.9, model=model)
    assert result.scale == approx((h - 2 * h * np.exp(4 * (h - 1))).max(), rel=1e-5)
    assert result.system_loss == 1 and result.result.rounds < 10_000


def test_a_models_own_settings_survive_in_an_ensemble(tmp_path):
    def run(model, bank="C", **options):
        recovery = cg.RandomRecovery(mean=0.5, sd=1e-6)
        shock = cg.Losses({bank: 200})
        return cg.stress_ensemble(CHAIN, shock, model=model, recovery=recovery, draws=4, **options)

    assert run(Damped(0.2)).banks["distress"]["B"] == approx(30 * 0.2 * 0.5 / 50, rel=1e-4)
    # Nobody lends to A, so only the setting itself can show the change.
    run(Damped(0.2), "A", checkpoint=tmp_path / "run.npz")
    with pytest.raises(cg.InputError, match="other inputs"):
        run(Damped(0.3), "A", checkpoint=tmp_path / "run.npz")
    with pytest.raises(cg.InputError, match="no folder"):
        run("furfine", checkpoint=tmp_path / "missing" / "run.npz")
    with pytest.warns(cg.ConvergenceWarning, match="4 of 4"):
        run("debtrank", rounds=1)


def test_a_network_with_few_open_pairs_can_be_scored():
    star = network_of("A>B 10, A>C 20", dict.fromkeys("ABCDE", 50))
    assert cg.score_reconstruction(star, draws=2)["misplaced"].tolist() == approx([0] * 4)


def test_a_table_of_losses_has_only_losses_added_up():
    network = network_of("0>1 1, 1>2 1", dict.fromkeys("012", 1e4))
    shock = cg.Losses(pd.DataFrame({"Bank": [2], "Loss": [50]}))
    assert cg.stress(network, shock, model="furfine").banks["loss"].tolist() == [0, 0, 50]
    for header in ("period", "Year", "Loss", "total", "Total loss"):
        with pytest.raises(cg.InputError, match=f"{header!r} would be added"):
            cg.Losses(pd.DataFrame({"bank": [2], "credit": [50], header: [2020]}))
    types = cg.Losses(pd.DataFrame({"Bank": [2], "Corporate": [50]}, ["1"]))
    assert cg.stress(network, types, model="furfine").banks["loss"].tolist() == [0, 52, 0]
    for when in (pd.Timestamp("2020-01-05"), pd.Period("2020Q1")):
        with pytest.raises(cg.InputError, match="not a number"):
            cg.stress(network, cg.Losses(pd.Series([when], [2])))
        with pytest.raises(cg.InputError, match="not a number"):
            cg.PriceShock(pd.DataFrame({"bank": [2], "asset": "g", "amount": when}), {"g": 0.1})
