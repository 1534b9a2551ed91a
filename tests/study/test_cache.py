"""A second run gives the bytes of a first, whatever has changed, and redoes only what it must."""

import json
import os
import shutil
import stat
import sys
import zipfile
from random import Random

import numpy as np
import pandas as pd
import pytest

import contagion as cg
from contagion._fingerprint import Fingerprints
from contagion.plots._house import house
from contagion.study import _jobs
from contagion.study.cache._format import packed, unpacked
from tests.support import ROOT

pytestmark = [
    pytest.mark.xdist_group("cache"),
    pytest.mark.filterwarnings("ignore::contagion.DataWarning"),
]
STUDY = """
returns = { exposures = "returns", banks = "b.csv" }
model = { compare = false }
channels.fire_sales = { holdings = "h.csv", depth = 900 }
stress = [{ name = "S", fail = "B" }, { name = "T", losses = "l.csv" }]
sweep = {}
explain = { stress = "S" }
rescue = { stress = "T", budget = 5, budgets = [1] }
reverse = { stress = "T", target = 0.5 }
large_exposures = {}
what_if = [{ name = "W", large_exposures = 0.2 }]
ensemble = [{ name = "E", stress = "S", draws = 3, recovery = { mean = 0.4, sd = 0.2 } }]
scenario = [{ name = "Slump", file = "s.csv" }]
satellite = [{ panel = "n.csv", coefficients = { const = 0.02, "L1.npl" = 0.5, gdp = -0.9 } }]
solvency = { hurdles = { cet1 = 0.07 } }
risk = [{ kind = "satellite", lgd = 0.5 }]
"""
FILES = {
    "returns/a.csv": "period,lender,borrower,amount 2024Q3,A,B,20 2024Q3,C,A,11",
    "returns/b.csv": "period,lender,borrower,amount 2024Q4,A,B,31 2024Q4,C,A,12 2024Q4,A,X,7",
    "b.csv": (
        "bank,name,capital,rwa,total_assets A,Ash,50,600,900 B,Box,40,410,800 C,Cob,30,300,700"
    ),
    "h.csv": "bank,asset,amount A,bonds,61 B,bonds,70 C,bonds,0",
    "l.csv": "bank,loss A,13 B,0 C,0",
    "s.csv": "period,gdp 2025Q1,-0.05 2025Q2,-0.02",
    "n.csv": "bank,period,npl,loans "
    + " ".join(f"{b},2024Q{q},0.0{q},300" for b in "ABC" for q in (3, 4)),
}
KEYS = {
    "title": "Other", "unit": "EUR", "period": "2024Q3", "seed": 1, "by": "name",
    "returns.reconcile": "mean", "network.net": True, "measures.alpha": 0.2,
    "model.name": "furfine",
    "model.set.recovery": 0.3, "model.rounds": 2, "channels.fire_sales.depth": 500,
    "stress.S.fail": "A", "stress.T.fail": "C", "sweep.stress": "T", "explain.stress": "T",
    "rescue.budget": 9, "reverse.target": 0.4, "large_exposures.limit": 0.5, "ensemble.1.draws": 4,
    "what_if.1.cap": 0.1, "scenario.1.name": "Fall", "satellite.1.coefficients.gdp": -2.0,
    "solvency.hurdles.cet1": 0.08, "risk.1.lgd": 0.9, "style.colours": "#112233",
}  # fmt: skip
EDITS = [
    ("returns/a.csv", "A,B,20", "A,B,25"), ("returns/b.csv", "A,B,31", "A,B,32"),
    ("returns/new.csv", "", "period,lender,borrower,amount\n2024Q4,B,C,5"),
    ("returns/notes.pdf", "", "x"), ("b.csv", "Ash", "Elm"), ("b.csv", "410", "420"),
    ("h.csv", "61", "91"), ("l.csv", "13", "14"), ("s.csv", "-0.05", "-0.07"),
    ("n.csv", "A,2024Q3,0.03", "A,2024Q3,0.09"), ("n.csv", "B,2024Q4,0.04", "B,2024Q4,0.09"),
]  # fmt: skip


def some(changes, count):
    """A seeded few. Set EVERY_CHANGE after changing what a chapter reads: it takes 3 minutes."""
    return list(changes) if os.getenv("EVERY_CHANGE") else Random(0).sample(list(changes), count)


@pytest.fixture(scope="module")
def first(tmp_path_factory):
    folder = tmp_path_factory.mktemp("first") / "study"
    (folder / "returns").mkdir(parents=True)
    (folder / "study.toml").write_text(STUDY)
    for name, text in FILES.items():
        (folder / name).write_text(text.replace(" ", "\n"))
    return folder


@pytest.fixture
def study(first, tmp_path, monkeypatch, not_drawn):
    """After a run. A picture is the digest of what it is drawn from, and of the style."""

    def digest(draw):
        return not_drawn._replace(
            svg=Fingerprints()
            .of(draw.args if hasattr(draw.func, "__self__") else draw, house())
            .encode()
        )

    monkeypatch.setattr(_jobs, "_image", digest)
    monkeypatch.setattr("contagion.study._run.render_word", lambda *_: b"")
    monkeypatch.setattr("contagion.study._run._CELLS_WORTH_KEEPING", 100)
    monkeypatch.chdir(first)
    if not (first / "contagion-cache").exists():
        cg.run_study("study.toml", workers=1)
    monkeypatch.chdir(shutil.copytree(first, tmp_path / "study"))
    return tmp_path / "study"


def contents(folder):
    return {file.relative_to(folder): file.read_bytes() for file in folder.rglob("*.*")}


def assert_warm_is_cold(times=1, **how):
    cold = cg.run_study("study.toml", out="cold", workers=1, cache=False, **how)
    for _ in range(times):
        warm = cg.run_study("study.toml", out="warm", workers=1, **how)
        ours, theirs = contents(warm.folder), contents(cold.folder)
        assert [name for name in ours | theirs if ours.get(name) != theirs.get(name)] == []
        assert (warm.warnings, warm.findings) == (cold.warnings, cold.findings)
        for name, table in cold.tables.items():
            pd.testing.assert_frame_equal(warm.tables[name], table, check_exact=True)
    return ours


@pytest.mark.parametrize("key", some(KEYS, 5))
def test_after_any_one_setting(study, key):
    assert assert_warm_is_cold(set={key: KEYS[key]}) != contents(study / "output")


@pytest.mark.parametrize(("name", "old", "new"), some(EDITS, 3))
def test_after_any_one_input(study, name, old, new):
    file = study / name
    file.write_text(file.read_text().replace(old, new) if old else new)
    assert assert_warm_is_cold() != contents(study / "output")


def test_only_what_a_change_can_affect_is_done_again(study, monkeypatch):
    real, done = _jobs._write, []
    monkeypatch.setattr(
        _jobs, "_write", lambda job, *rest: done.append(job.name) or real(job, *rest)
    )
    monkeypatch.setattr("contagion.returns.Returns.read", None)
    cg.run_study("study.toml", workers=1)
    assert done == []
    cg.run_study("study.toml", workers=1, set={"stress.S.fail": "A"})
    assert set(done) == {"stress", "model", "since", "ensemble", "explain", "what_if"}


def test_anonymised_damaged_and_private(study):
    assert b"Ash" not in b"".join(assert_warm_is_cold(2, anonymise=True).values())
    kept = sorted((study / "contagion-cache").glob(".kept-*"))
    for place, file in enumerate(kept):
        assert sys.platform == "win32" or stat.S_IMODE(file.stat().st_mode) == 0o600
        data = file.read_bytes()
        file.write_bytes([data[:99], data.replace(b"0.", b"1."), kept[0].read_bytes()][place % 3])
    assert_warm_is_cold()


def test_pictures_on_any_number_of_workers_and_with_nothing_kept(write, cli, tmp_path, monkeypatch):
    monkeypatch.delenv("LOKY_MAX_CPU_COUNT", raising=False)
    write("e.csv", FILES["returns/b.csv"].replace(" ", "\n"))
    study = write("study.toml", 'returns.exposures = "e.csv"')
    assert cli("run", study, "--no-cache", "--workers", 1, "--out", tmp_path / "cold").code == 0
    assert cli("run", study, "--set", "cache=false", "--out", tmp_path / "off").code == 0
    assert not (tmp_path / "contagion-cache").exists()
    for _ in range(2):
        assert contents(cg.run_study(study, workers=2).folder) == contents(tmp_path / "cold")


def test_the_frozen_file_opens():
    value = unpacked((ROOT / "tests" / "formats" / "cache_1.zip").read_bytes())
    assert value["table"].index.tolist() == [("A", pd.Period("2024Q4")), ("B", pd.Period("2025Q1"))]
    assert value["table"].dtypes.astype(str).tolist() == ["float64", "str", "Int64", "category"]
    np.testing.assert_array_equal(value["table"]["loss"], [0.1, np.nan])
    assert (value["heading"].text, value["rest"]) == ("Why", (b"\x00", {1}, None))


@pytest.mark.parametrize("name", ["os:system", "contagion._parallel:os", "contagion.__main__:x"])
def test_a_file_can_name_no_other_class(name, tmp_path):
    with zipfile.ZipFile(tmp_path / "bad", "w") as file:
        tree = {"format_version": 1, "value": {"object": [name, 0, {"dict": [[], []]}]}}
        file.writestr("value.json", json.dumps(tree))
    with pytest.raises(ValueError, match="not the product's"):
        unpacked((tmp_path / "bad").read_bytes())
    assert unpacked(packed([1, "a"])) == [1, "a"]


def test_a_warning_goes_with_its_cause(study):
    fed = {"stress.T.solvency": "Slump"}
    file, right = study / "s.csv", FILES["s.csv"].replace(" ", "\n")
    file.write_text(right.replace("2025Q1", "2024Q4").replace("2025Q2", "2025Q1"))
    assert "starts in 2024Q4" in "".join(cg.run_study("study.toml", workers=1, set=fed).warnings)
    file.write_text(right)
    assert "starts in" not in "".join(cg.run_study("study.toml", workers=1, set=fed).warnings)


def test_a_second_run_refuses_as_a_first_would(study):
    errors = []
    for cache in (True, False):
        with pytest.raises(cg.InputError, match="Nobody") as refused:
            cg.run_study("study.toml", workers=1, set={"explain.bank": "Nobody"}, cache=cache)
        errors.append(str(refused.value))
    assert errors[0] == errors[1]
