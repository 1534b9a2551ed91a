import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.stats import chi2, norm

import macro
from macro import Scenario


def test_a_scenario_cannot_be_changed(var):
    scenario = Scenario.baseline(var, 4)
    paths = scenario.paths
    paths.iloc[0, 0] = 9
    assert pickle.loads(pickle.dumps(scenario)).paths.equals(var.forecast(4))
    with pytest.raises(AttributeError):
        scenario.name = "other"


def test_paths_must_continue_their_history(var, history):
    with pytest.raises(macro.InputError, match="must reach 2025Q4"):
        Scenario(var.forecast(4), history=history.iloc[:-1])
    with pytest.warns(macro.DataWarning, match="only up to 2024Q4"):
        assert len(Scenario(history.iloc[-4:], history=history).history) == 156


def test_through_the_cycle_and_tail(var, peer, history):
    assert_allclose(Scenario.through_the_cycle(history, 3).paths.iloc[2], history.sum() / 160)
    _, low, high = peer.forecast_interval(peer.endog[-2:], 4, alpha=0.02)
    paths = Scenario.tail(var, 4, adverse={"gdp": "down", "rate": "up"}).paths
    assert_allclose(paths[["gdp", "rate"]], np.column_stack([low[:, 0], high[:, 1]]))


@pytest.mark.parametrize("method", ["empirical", "normal"])
@pytest.mark.parametrize("prefix", ["", "detrended-"])
def test_one_in_n_hits_the_annual_figure_and_recovers(var, history, method, prefix):
    annual, trend = history["gdp"].to_numpy().reshape(40, 4).mean(axis=1), 0
    if prefix:
        line = np.polyval(np.polyfit(range(40), annual, 1), range(41))
        annual, trend = annual - line[:40], line[40]
    normal = norm.ppf(0.04, annual.mean(), annual.std(ddof=1))
    expected = trend + (normal if method == "normal" else np.percentile(annual, 4))
    paths = Scenario.one_in(var, 12, years=25, variable="gdp", method=prefix + method).paths
    assert_allclose(paths["gdp"].iloc[:4].mean(), expected)
    gap = (paths - var.forecast(12))["gdp"].to_numpy()
    assert_allclose(8 * gap / gap[3], [2, 4, 6, 8, 7, 6, 5, 4, 3, 2, 1, 0], atol=1e-9)
    assert_allclose(paths, var.forecast(12, conditions=paths[["gdp"]]))


def test_one_in_n_says_when_it_is_no_stress(var):
    with pytest.warns(macro.DataWarning, match="no worse than its forecast"):
        Scenario.one_in(var, 4, years=10, variable="gdp", annual=0.06)
    with pytest.warns(macro.DataWarning, match="40 years of history"):
        Scenario.one_in(var, 4, years=50, variable="gdp", method="empirical")


def test_narrative_on_the_forecast_and_on_a_given_baseline(var):
    shifts = {"gdp": [-0.02, -0.01], "rate": 0.0212}
    paths = Scenario.narrative(var, 12, shifts=shifts).paths
    gap = paths - var.forecast(12)
    assert_allclose(gap["gdp"], np.repeat([-0.02, -0.01, 0], 4), atol=1e-12)
    assert_allclose(gap["rate"], 0.0212)
    assert_allclose(paths, var.forecast(12, conditions=paths[["gdp", "rate"]]))
    official = Scenario.through_the_cycle(var, 12)
    moved = Scenario.narrative(var, 12, shifts=shifts, baseline=official)
    assert_allclose(moved.paths - official.paths, gap, atol=1e-12)


@pytest.mark.parametrize(
    "measure", ["level", "log", "growth", "annualised", "yoy", "log_growth", "log_yoy"]
)
def test_a_relative_overlay_is_the_same_fall_however_prices_are_measured(measure):
    quarters = pd.period_range("2025Q1", periods=20, freq="Q")
    prices = pd.DataFrame({"homes": 100 * 1.01 ** np.arange(20), "other": 5.0}, quarters)
    fallen = prices.assign(homes=prices.homes * np.repeat([1, 0.9, 0.93, 0.95, 1], 4))
    before, after = (macro.transform_series(p, measure).loc["2026Q1":] for p in (prices, fallen))
    overlay = {"relative": {"homes": [-0.1, -0.07, -0.05]}, "measured": {"homes": measure}}
    assert_allclose(Scenario(before).overlay(**overlay).paths, after)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"relative": {"rate": -24}}, "-0.24"),
        ({"relative": {"equity": -0.24}}, "does not look like a level"),
        ({"shifts": {"rate": "2%"}}, "must be a number"),
        ({"shifts": {"rates": 0.01}}, "Did you mean 'rate'"),
        ({}, "Nothing deviates"),
    ],
)
def test_bad_deviations_are_named(var, options, message):
    with pytest.raises(macro.InputError, match=message):
        Scenario.narrative(var, 4, **options)


def test_replay():
    values = [1, 2, 3, 4, 8]
    past = pd.DataFrame(dict.fromkeys("abc", values), pd.period_range("2001", "2005", freq="Y"))
    paths = Scenario.replay(past, 2, start="2003", anchor={"b": "difference", "c": "ratio"}).paths
    assert paths.to_dict("list") == {"a": [3, 4], "b": [9, 10], "c": [12, 16]}
    assert str(paths.index[0]) == "2006"
    with pytest.raises(macro.InputError, match="2005 to 2006"):
        Scenario.replay(past, 2, start="2005")


def test_improbability_is_the_size_of_the_innovations_needed(var, peer, history):
    scenario = Scenario.replay(history, 6, start="2008Q1")
    values = np.vstack([history, scenario.paths])
    errors = [values[t] - peer.forecast(values[t - 2 : t], 1)[0] for t in range(160, 166)]
    squared = sum(error @ np.linalg.solve(peer.sigma_u, error) for error in errors)
    assert_allclose(scenario.improbability(var), [np.sqrt(squared), 18, chi2.sf(squared, 18)])
    assert Scenario.baseline(var, 6).improbability(var).probability == pytest.approx(1)


def test_improbability_of_one_value_is_its_own_tail(var):
    scenario = Scenario.tail(var, 1, adverse={"rate": "up"}, probability=0.01)
    assert scenario.improbability(var, variables=["rate"]).probability == pytest.approx(0.02)
    assert scenario.improbability(var).directional_probability == pytest.approx(0.01)
