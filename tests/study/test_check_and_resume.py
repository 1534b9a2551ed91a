"""Over random studies: `check` refuses what `run` would, and a checkpoint knows its study."""

import hashlib
import json
import re
import shutil
from dataclasses import replace

import numpy as np
import pytest

import contagion as cg
from contagion._messages import collected
from contagion.propagation import MODELS
from contagion.study import read_inputs, rehearse
from contagion.study._chapters import jobs_of
from contagion.study._inputs import Running
from contagion.study.solvency._chapter import bank_solvency
from contagion.study.solvency.risks import KINDS
from tests.support import SAMPLE, may_warn, random_frames

#: For each kind: its keys, and its table's header and row.
RISKS = {
    "satellite": ("lgd = 0.5", None, None),
    "npl": ("increase = 0.5\nlgd = 0.5", "npl,loans", "0.04,100"),
    "underprovisioning": ("rates = { bad = 0.5 }", "loan_class,loans,provisions", "bad,10.0,1"),
    "sector": ("shocks = { farms = 0.1 }\nlgd = 0.5", "sector,loans", "farms,100.0"),
    "large-borrowers": ("largest = 1\nlgd = 0.5", "borrower,amount", "x,8.0"),
    "pd-lgd": ("change = 0.02", "asset_class,ead,pd,lgd", "corporate,100,0.02,0.5"),
    "loss-distribution": ("correlation = 0.1\ndraws = 2000", "ead,pd,lgd", "10,0.1,0.5"),
    "interest-rate": ('change = 0.02\neffects = "bonds"', "bonds,bond_duration", "50.0,4"),
    "exchange-rate": ('depreciation = 0.25\neffects = "direct"', "open_fx_position", "-10.0"),
    "liquidity": ("days = 1\nrun_off = 0.05\nliquid = { cash = 1 }", "deposits,cash", "100.0,40"),
    "counterparty": ("pd = 0.1\nlgd = 0.5", "borrower,amount", "Z,10.0"),
    "losses": ("", "loss", "3.0"),
}
BASE = """title = "T"
seed = {seed}
[returns]
exposures = "exposures.csv"
banks = "banks.csv"
[model]
name = "{model}"
compare = false
[[stress]]
name = "s"
fail = ["B1"]
[macro]
history = "macro.csv"
variables = ["gdp", "interest_rate"]
lags = 1
horizon = 2
[[scenario]]
name = "b"
kind = "baseline"
[solvency]
hurdles = 0.1
[[ensemble]]
name = "e"
macro = true
draws = 3
[[risk]]
kind = "{kind}"
"""
SATELLITE = '[[satellite]]\npanel = "risk.csv"\nterms = { npl = [1], gdp = [0] }\n'
EXTRAS = [
    '[explain]\nstress = "s"\nbank = "B2"',
    '[rescue]\nstress = "s"\nbudget = 5\nbudgets = [5]',
    "[reverse]\nsets = true\ndefaults = 2",
    '[[what_if]]\nname = "w"\nmerge = ["B2", "B3"]',
    "[sweep]",
    '[[stress]]\nname = "g"\ncredit = 0.1\ngrid = { credit = [0.1, 0.2] }',
]
ENSEMBLE = '[[ensemble]]\nname = "x"\nstress = "s"\n'
OTHER = '[[stress]]\nname = "x"\ncredit = 0.1\n'
FAULTS = [
    '[explain]\nstress = "s"\nbank = "Nobody"',
    '[explain]\nstress = "none"',
    '[rescue]\nstress = "s"',
    '[rescue]\nstress = "s"\nbudget = 1\ntarget = 1',
    '[rescue]\nstress = "s"\ntarget = 0',
    "[reverse]\ntarget = 0.5",
    "[reverse]\nsets = true",
    '[reverse]\nstress = "s"\ntarget = 0',
    '[[what_if]]\nname = "x"\nmerge = ["B1", "Nobody"]',
    '[[what_if]]\nname = "x"\nring_fence = "Nobody"',
    '[[what_if]]\nname = "x"\ncap = 25',
    '[[what_if]]\nname = "x"\nsurcharge = 0.01',
    '[measures]\nsize = "nothing"',
    '[measures]\ncolour = "nothing"',
    OTHER + "grid = { nothing = [1] }",
    OTHER + "grid = { credit = [0.1, 7, 0.2] }",
    OTHER + "grid = { credit = [0.1, 0.1, 0.2] }",
    OTHER + 'periods = ["1999Q1"]',
    ENSEMBLE,
    ENSEMBLE + "recovery = { mean = 0.5, sd = 0.9 }",
    ENSEMBLE + "recovery = { mean = 0.5, sd = 0.1 }\ndraws = 1",
    ENSEMBLE + 'networks = { method = "fitness" }',
    '[[scenario]]\nname = "x"\nkind = "one-in"\nyears = 25\nvariable = "nothing"',
    '[[risk]]\nname = "x"\nkind = "interest-rate"\nchange = { follows = "nothing" }',
    '[channels.funding]\nsellable = "nothing"',
    'by = ["nothing"]',
]


def random_study(write, seed, more=""):
    rng = np.random.default_rng(seed)
    exposures, banks = random_frames(seed, banks=5, density=0.7)
    write("s/exposures.csv", exposures.round(2).to_csv(index=False))
    write("s/banks.csv", banks.assign(rwa=8 * banks["capital"]).round(2).to_csv(index=False))
    write("s/macro.csv", (SAMPLE / "macro.csv").read_bytes())
    kind = list(RISKS)[seed % len(RISKS)]
    keys, header, row = RISKS[kind]
    if header:
        rows = [
            f"{'lender' if kind == 'counterparty' else 'bank'},{header}",
            *(f"{bank},{row}" for bank in banks["bank"]),
        ]
        keys += '\ntable = "risk.csv"\n'
    else:
        periods = [f"{year}Q{quarter}" for year in range(2012, 2018) for quarter in (1, 2, 3, 4)]
        rows = ["bank,period,npl,loans"]
        rows += [
            f"{b},{p},{rng.uniform(0.04, 0.06):.4f},100" for b in banks["bank"] for p in periods
        ]
        keys += f"\n{SATELLITE}"
    write("s/risk.csv", "\n".join(rows))
    text = BASE.format(seed=seed, model=list(MODELS)[seed % len(MODELS)], kind=kind) + keys
    return write("s/study.toml", text + more if more.startswith("[") else f"{more}\n{text}")


def unrehearsed(path, fault=""):
    """The run's chapters with nothing tried first, beginning with any that the fault names."""
    with collected():
        inputs = read_inputs(path)
        jobs = sorted(jobs_of(inputs), key=lambda job: f"[{job.name}]" not in fault)
        return [chapter for job in jobs if (chapter := job.write(inputs))]


def test_the_studies_have_every_kind_of_risk():
    assert set(RISKS) == set(KINDS)


@pytest.mark.parametrize("seed", range(len(RISKS)))
def test_a_study_that_check_passes_runs(seed, write, cli):
    path = random_study(write, seed, EXTRAS[seed % len(EXTRAS)])
    ran = cli("check", path)
    assert ran.code == 0, ran.err
    assert unrehearsed(path)


@pytest.mark.parametrize(("seed", "fault"), list(enumerate(FAULTS)))
def test_check_refuses_what_the_run_would(seed, fault, write, cli):
    path = random_study(write, seed, fault)
    assert cli("check", path).error
    with pytest.raises(cg.InputError):
        for chapter in unrehearsed(path, fault):
            for block in chapter.blocks:
                if getattr(block, "name", "").startswith(("map", "sensitivity")):
                    getattr(block, "draw", list)()


def resume(path, checkpoints, workers=1):
    inputs = replace(read_inputs(path), running=Running(workers, None, checkpoints))
    return inputs.study.ensemble[0].run(inputs)


@pytest.mark.parametrize("seed", range(len(RISKS)))
@may_warn("There is no total_capital", ".*beyond the VaR")
def test_a_checkpoint_refuses_any_change_that_affects_the_draws(seed, write, tmp_path):
    rng, path, kept = np.random.default_rng(seed), random_study(write, seed), tmp_path / "kept"
    first = resume(path, kept)
    for name in ("study.toml", rng.choice(["banks.csv", "exposures.csv", "macro.csv", "risk.csv"])):
        file = path.with_name(str(name))
        text = file.read_text()
        number = rng.choice(list(re.finditer(r"\d\.\d+|(?<=seed = )\d+", text)))
        file.write_text(f"{text[: number.end()]}1{text[number.end() :]}")
        with pytest.raises(cg.InputError, match="other inputs"):
            resume(path, kept)
        file.write_text(text)
    moved = shutil.move(path.parent, tmp_path / "elsewhere") / path.name
    moved.write_text(moved.read_text().replace('"T"', '"U"').replace("draws = 3", "draws = 4"))
    with collected() as warnings:
        assert resume(moved, kept, workers=None).draws[:3].equals(first.draws)
    assert not any("checkpoint" in message for message in warnings)


def test_a_rehearsal_leaves_the_warnings_to_the_run(write, recwarn):
    path = random_study(write, 0)
    rehearse(inputs := read_inputs(path))
    assert not recwarn.list
    with collected() as after:
        bank_solvency(inputs)
    with collected() as alone:
        bank_solvency(read_inputs(path))
    assert after == alone != []


def test_a_model_file_runs_only_when_it_is_meant_to(study, write, cli, tmp_path, no_png):
    path, sign = study('[model]\nname = "mine.py:M"'), tmp_path / "ran"
    code = write(
        "study/mine.py",
        f"import contagion as cg\nopen({str(sign)!r}, 'w').close()\n"
        "class M(cg.Model):\n    def write_down(self, state): return state.distress\n",
    )
    checked = cli("check", path)
    assert (checked.code, "did not run it" in checked.err) == (0, True)
    for command in (["run"], ["run", "--anonymise"], ["solvency"]):
        assert "refuse code" in cli(*command, path, "--refuse-code").error
    assert not sign.exists()
    assert cli("run", path).err.startswith("Running the study's model file")
    manifest = json.loads((path.parent / "output" / "manifest.json").read_text())
    assert manifest["inputs"]["mine.py"] == hashlib.sha256(code.read_bytes()).hexdigest()
    assert sign.exists()
    assert "named 'N'" in cli("check", study('[model]\nname = "mine.py:N"')).error


def test_check_refuses_a_shared_setting_of_a_model_file(tmp_path):
    (tmp_path / "mine.py").write_text("class Mine: ...")
    (tmp_path / "e.csv").write_text("lender,borrower,amount\nA,B,1\n")
    (tmp_path / "s.toml").write_text(
        'returns.exposures = "e.csv"\nmodel = { name = "mine.py:Mine", set = { recovery = 40 } }'
    )
    with pytest.raises(cg.InputError, match="recovery"):
        read_inputs(tmp_path / "s.toml", code="skip")
