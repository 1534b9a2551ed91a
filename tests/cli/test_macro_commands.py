"""`contagion scenarios` and `contagion satellite`."""

import numpy as np
import pandas as pd
import pytest

from tests.support import SAMPLE

HISTORY, PANEL, STUDY = SAMPLE / "macro.csv", SAMPLE / "npl.csv", SAMPLE / "study.toml"
CSV = ("--format", "csv")
MODEL = (
    *(PANEL, "--history", HISTORY, "--portfolio", "consumer", "--transform", "logit"),
    *("--term", "npl=1", "--term", "gdp=0", "--term", "interest_rate=1"),
)


def test_the_baseline_is_least_squares_carried_forward(cli):
    values = pd.read_csv(HISTORY, index_col=0).to_numpy()
    fit = np.linalg.lstsq(np.c_[np.ones(99), values[:-1]], values[1:])[0]
    table = cli("scenarios", HISTORY, "--lags", 1, *CSV).table
    assert table["period"].iloc[[0, -1]].tolist() == ["2018Q1", "2020Q4"]
    np.testing.assert_allclose(table.iloc[0, 2:].astype(float), np.r_[1, values[-1]] @ fit)


def test_a_narrative_shifts_the_baseline_by_year(cli):
    base = cli("scenarios", HISTORY, *CSV).table
    shifts = ("--kind", "narrative", "--set", "shifts.gdp=-0.04,-0.02")
    gap = cli("scenarios", HISTORY, *shifts, *CSV).table["gdp"] - base["gdp"]
    np.testing.assert_allclose(gap, np.repeat([-0.04, -0.02, 0], 4), atol=1e-12)


@pytest.mark.parametrize(
    "flags",
    [
        "--kind through-the-cycle",
        "--kind tail --set adverse.gdp=down --set probability=0.05",
        "--kind one-in --set years=25 --set variable=gdp",
        "--kind replay --set start=2008Q3 --set overlay.shifts.gdp=-0.01",
    ],
)
def test_each_kind(cli, flags):
    assert len(cli("scenarios", HISTORY, "--horizon", 8, *flags.split(), *CSV).table) == 8


def test_headers_and_percent(cli, write):
    file = write("past.csv", "Date,Real GDP\n2020,2\n2021,4\n")
    flags = ("--column", "gdp=Real GDP", "--percent", "gdp", "--kind", "through-the-cycle")
    assert cli("scenarios", file, *flags, *CSV).table["gdp"].tolist() == pytest.approx([0.03] * 3)


@pytest.mark.parametrize(
    ("command", "tables"),
    [
        ("scenarios", "paths summary coefficients diagnostics unit-roots responses"),
        ("satellite", "coefficients diagnostics projections system backtest"),
    ],
)
def test_every_table_of_the_sample_comes_without_a_warning(cli, command, tables):
    for table in tables.split():
        ran = cli(command, STUDY, "--show", table)
        assert (ran.code, ran.err) == (0, ""), table


def test_flags_a_saved_model_and_the_study_agree(cli, write, tmp_path):
    paths = write("paths.csv", cli("scenarios", STUDY, *CSV).out)
    through = ("--scenario", paths, "--where", "scenario=Adverse", *CSV)
    fitted = cli("satellite", *MODEL, *through, "--save", tmp_path / "model.json").table
    saved = ("--load", tmp_path / "model.json", "--portfolio", "consumer")
    loaded = cli("satellite", PANEL, *saved, *through).table
    study = cli("satellite", STUDY, *CSV).table
    expected = study.query("scenario == 'Adverse' and portfolio == 'consumer'")["npl"]
    np.testing.assert_allclose(fitted["npl"], expected)
    np.testing.assert_allclose(loaded["npl"], expected)


@pytest.mark.parametrize("flags", ["--method gmm --set collapse=true", "--method time-series"])
def test_other_methods_find_the_generators_coefficient(cli, flags):
    table = cli("satellite", *MODEL, *flags.split(), *CSV).table.set_index("term")
    assert table.loc["gdp", "coefficient"] == pytest.approx(-4.0, abs=0.4)
    errors = cli("satellite", *MODEL, *flags.split(), "--backtest", "2014Q4", *CSV).table
    assert errors["forecast"].tolist() == ["projected", "no_change"]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("scenarios", STUDY, "--lags", 2), "holds its own options"),
        (("scenarios", HISTORY, "--percent", "gpd"), "--percent gpd"),
        (("scenarios", HISTORY, "--show", "path"), "Did you mean 'paths'"),
        (("scenarios", HISTORY, "--set", "yeras=25"), "Did you mean 'years'"),
        (("satellite", PANEL), "Give a model"),
        (("satellite", PANEL, "--term", "gdp=x"), "terms"),
        (("satellite", PANEL, "--term", "gdp=0"), "gdp"),
        (("satellite", *MODEL, "--show", "system"), "no scenario"),
        (("satellite", STUDY, "--save", "never.json"), "one model"),
    ],
)
def test_refusals(cli, arguments, message):
    assert message in cli(*arguments).error
