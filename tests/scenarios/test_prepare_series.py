import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import macro


def quarterly(*values):
    return pd.DataFrame({"x": values}, pd.period_range("2020Q1", periods=len(values), freq="Q"))


@pytest.mark.parametrize(
    ("change", "last", "length"),
    [
        ("from_percent", 1.21, 5),
        ("log", np.log(121), 5),
        ("difference", 11, 4),
        ("growth", 0.1, 4),
        ("annualised", 0.4641, 4),
        ("log_growth", np.log(1.1), 4),
        ("yoy", 0.21, 1),
        ("yoy_difference", 21, 1),
        ("log_yoy", np.log(1.21), 1),
        (["difference", "difference"], 5, 3),
    ],
)
def test_changes_by_hand(change, last, length):
    shuffled = quarterly(100, 102, 104, 110, 121).iloc[[3, 0, 4, 1, 2]]
    changed = macro.transform_series(shuffled, {"x": change})["x"]
    assert (changed["2021Q1"], len(changed)) == (pytest.approx(last), length)


def test_interpolation():
    for observed, first in (("end", "2020-03"), ("middle", "2020-02")):
        months = macro.transform_series(quarterly(3, 6, 0), frequency="M", observed=observed)
        assert_allclose(months["x"], [3, 4, 5, 6, 4, 2, 0])
        assert str(months.index[0]) == first
    holed = macro.transform_series(quarterly(3, 6, None, 9), frequency="M")
    assert_allclose(holed["x"], [3, 4, 5, 6, *[np.nan] * 5, 9])
    filled = macro.transform_series(quarterly(None, 1, None, 3, None), "interpolate")
    assert_allclose(filled["x"], [np.nan, 1, 2, 3, np.nan])


def test_detrending(history):
    assert_allclose(macro.transform_series(quarterly(0, 4, 2), "detrend")["x"], [-1, 2, -1])
    second = np.diff(np.eye(160), 2, axis=0)
    trend = np.linalg.solve(np.eye(160) + 1600 * second.T @ second, history)
    assert_allclose(macro.transform_series(history, "hp_cycle"), history - trend, atol=1e-10)


def test_adf_is_the_t_ratio_of_the_lagged_level(history):
    table = history.assign(walk=history["gdp"].cumsum())
    values = table["rate"].to_numpy()
    x = np.column_stack([values[:-1], np.ones(159)])
    slope, squares, *_ = np.linalg.lstsq(x, np.diff(values), rcond=None)
    error = np.sqrt(squares[0] / 157 * np.linalg.inv(x.T @ x)[0, 0])
    assert_allclose(macro.adf_table(table, lags=0).loc["rate", "statistic"], slope[0] / error)
    assert macro.adf_table(table).loc[["gdp", "walk"], "stationary"].tolist() == [True, False]


def test_bad_series_are_named():
    with pytest.raises(macro.InputError, match="missing from the series: 2020Q2"):
        macro.transform_series(quarterly(1, 2, 3).iloc[[0, 2]], "growth")
    with pytest.raises(macro.InputError, match="zero or less in 2020Q2"):
        macro.transform_series(quarterly(1, 0, 3), "log")
    with pytest.raises(macro.InputError, match="no value in 2020Q2"):
        macro.adf_table(quarterly(1, None, 3))
    with pytest.raises(macro.InputError, match="Did you mean 'annualised'"):
        macro.transform_series(quarterly(1, 2), "annualized")
