"""The macro sections of a study file."""

import json
import pickle
from typing import get_args

import numpy as np
import pandas as pd
import pytest

import contagion as cg
from contagion.study import macro_of_file, read_inputs
from contagion.study.macro._scenarios import Kinds
from docs.tools import schema
from tests.support import REAL, SAMPLE, may_warn, needs_real_data

MACRO = f"[macro]\nhistory = '{SAMPLE / 'macro.csv'}'\nlags = 1\n"
SATELLITE = f"[[satellite]]\npanel = '{SAMPLE / 'npl.csv'}'\n"
SCENARIO = MACRO + "[[scenario]]\nname = 'x'\n"
BASELINE = "[[scenario]]\nname = 'Base'\nkind = 'baseline'\n"


@pytest.fixture(scope="module")
def sample_macro(fixed_effects_study):
    return read_inputs(fixed_effects_study).macro


@pytest.fixture
def made(write):
    return lambda text: macro_of_file(write("study.toml", text), satellites=True)


def test_the_sample_scenarios_grow_in_severity(sample_macro):
    assert list(sample_macro.scenarios) == ["Baseline", "Adverse", "Severely adverse"]
    loans = pd.read_csv(SAMPLE / "npl.csv").query("period == '2017Q4'")
    paths = []
    for table in sample_macro.projections.values():
        assert list(table) == ["bank", "period", "portfolio", "npl"]
        assert len(table) == 54 * 12 * 3
        rows = table.merge(loans[["bank", "portfolio", "loans"]])
        paths.append((rows["npl"] * rows["loans"]).groupby(rows["period"]).sum())
        system = sample_macro.system(table).query("portfolio == 'all'")["npl"]
        np.testing.assert_allclose(system[1:], paths[-1] / loans["loans"].sum())
        assert system.iloc[0] == pytest.approx(np.average(loans["npl"], weights=loans["loans"]))
    assert (np.diff(paths, axis=0) > 0).all()
    assert 0.08 < paths[-1].max() / loans["loans"].sum() < 0.10


def test_the_sample_recovers_its_generator(sample_macro):
    params = sample_macro.satellites["corporate"].params
    terms = ["L1.npl", "gdp", "L1.interest_rate", "L1.depreciation"]
    np.testing.assert_allclose(params[terms], [0.8, -4.0, 3.0, 0.6], rtol=0.15)


def test_the_projector_pickles(sample_macro):
    project, scenario = pickle.loads(
        pickle.dumps((sample_macro.project, sample_macro.scenarios["Adverse"]))
    )
    pd.testing.assert_frame_equal(project(scenario), sample_macro.projections["Adverse"])


@may_warn("Of the study's banks")
def test_a_run_by_hand(study, write, no_png):
    write("study/npl.csv", "Bank,Quarter,NPL,Loans\nA,2017Q4,4,30\nB,2017Q4,2,10\n")
    write("study/slump.csv", "Date,Real GDP\n2018 Q1,-5\n2018 Q2,0\n")
    result = cg.run_study(
        study(
            "[[scenario]]\nname = 'Slump'\n"
            "file = { path = 'slump.csv', column = { gdp = 'Real GDP' }, percent = 'gdp' }\n"
            "[[satellite]]\npanel = { path = 'npl.csv', percent = 'npl' }\n"
            "coefficients = { const = 0.02, 'L1.npl' = 0.5, gdp = -0.2 }\n"
        )
    )
    assert result.tables["npl_projections"]["npl"].tolist() == pytest.approx(
        [0.05, 0.045, 0.04, 0.04]
    )
    assert "from 3.5% to a peak of 4.8% in 2018Q1" in result.findings[-1]
    assert any("no NPL panel has" in warning for warning in result.warnings)
    hashes = json.loads((result.folder / "manifest.json").read_text())["inputs"]
    assert {"npl.csv", "slump.csv"} <= hashes.keys()


def test_paths_like_the_history_take_its_transforms(made, write):
    write("past.csv", "year,Prices\n2020,100\n2021,110\n2022,120\n")
    write("next.csv", "year,Prices\n2023,90\n2024,99\n")
    scenario = made(
        "[macro]\nhistory = { path = 'past.csv', column = { hpi = 'Prices' } }\n"
        "transforms = { hpi = 'yoy' }\n"
        "[[scenario]]\nname = 'Fall'\nfile = 'next.csv'\nlike_history = true\n"
    ).scenarios["Fall"]
    assert scenario.paths["hpi"].tolist() == pytest.approx([-0.25, 0.1])


@needs_real_data
def test_the_federal_reserves_files_as_published(made):
    study = made(
        f"[macro]\nvariables = ['gdp', 'unemployment rate']\n[macro.history]\n"
        f"path = '{REAL / 'fed_2026_history.csv'}'\ncolumn = {{ gdp = 'Real GDP growth' }}\n"
        "percent = ['gdp', 'unemployment rate']\n[[scenario]]\nname = 'Severe'\n"
        f"file = '{REAL / 'fed_2026_severely_adverse.csv'}'\nlike_history = true\n"
    )
    assert study.scenarios["Severe"].paths.iloc[0].tolist() == pytest.approx([-0.054, 0.059])


def test_groups_are_fitted_apart(made, write):
    panel = pd.read_csv(SAMPLE / "npl.csv").query("portfolio == 'consumer'")
    write("npl.csv", panel.assign(size=np.where(panel["bank"] < "B21", "big", "small")).to_csv())
    study = made(
        f"{MACRO}{BASELINE}[[satellite]]\npanel = 'npl.csv'\nby = 'size'\ntransform = 'logit'\n"
        "terms = { npl = 1, gdp = 0 }"
    )
    assert [len(fit.effects) for fit in study.satellites.values()] == [20, 34]
    assert len(study.projections["Base"]) == 54 * 12


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (BASELINE, r"needs a \[macro\] history"),
        (MACRO + BASELINE * 2, "two scenarios are named"),
        (MACRO + BASELINE + "years = 25", "no use for years"),
        (MACRO + "[[scenario]]\nname = 'x'\nkind = 'one_in'", "Did you mean 'one-in'"),
        (MACRO + "[[scenario]]\nname = 'x'\nkind = 'replay'", "needs start"),
        (SCENARIO + "years = 25", r"'scenario\[1\].kind' is missing"),
        (SCENARIO + "kind = ['tail']", "no kind .* Did you mean 'tail'"),
        (SCENARIO + "kind = 'file'", r"scenario\[1\]: the file scenario needs file"),
        (SCENARIO + "kind = 'narrative'\nbaseline = []", r"scenario\[1\].baseline is"),
        (SCENARIO + "kind = 'replay'\nstrat = 2008", "Did you mean 'start'"),
        (SCENARIO + "kind = 'tail'\nadverse = 'down'", 'in the form { gdp = "down" }'),
        (SCENARIO + "kind = 'narrative'\nbaseline = 'x'", "no scenario before it"),
        (SCENARIO + "file = { pth = 'a.csv' }", r"no key 'scenario\[1\].file.pth'"),
        (SCENARIO + "kind = 'baseline'\nfile = 'a.csv'", "no use for file"),
        (MACRO + "variables = ['gpd']", "Did you mean 'gdp'"),
        (MACRO + "end = '2030Q1'", "from 1993Q1 to 2017Q4"),
        (SATELLITE + "preset = 'malta-mortgages'", "Name the portfolio"),
        (SATELLITE, "exactly one of"),
        (SATELLITE + "terms = { npl = 1 }\ncollapse = true", "no use for collapse"),
        (SATELLITE + "terms = { npl = 1 }\nportfolio = 'mortgages'", "Did you mean 'mortgage'"),
        ((SATELLITE + "terms = { npl = 1 }\n") * 2, "Two satellites cover"),
    ],
)
def test_refusals(made, text, message):
    with pytest.raises(cg.InputError, match=message):
        _ = made(text).scenarios


def test_each_kind_describes_its_own_keys():
    definitions = schema.for_the_manual()["$defs"]
    for kind in get_args(Kinds):
        keys = definitions[kind.__name__]["properties"]
        assert all("description" in key for key in keys.values()), kind
    assert "years" not in definitions["TailScenario"]["properties"]
