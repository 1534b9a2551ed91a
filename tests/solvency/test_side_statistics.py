import numpy as np
import pandas as pd
import pytest
from scipy import special

import macro


@pytest.mark.parametrize(
    ("mean", "deviation", "printed"),
    [
        (7.0452, 14.13225, [-0.782, 0.448, -2.95476, -11.1145, 5.2050]),
        (3.0100, 9.12176, [-2.867, 0.013, -6.99000, -12.2567, -1.7233]),
        (-0.1955, 5.15013, [-7.407, 0.000, -10.19548, -13.1691, -7.2219]),
    ],
)
def test_taskinsoy_table_12_follows_from_table_11(mean, deviation, printed):
    # A t test sees only the size, mean and deviation, so any sample that has them will do.
    x = np.arange(14.0)
    sample = mean + deviation * (x - x.mean()) / x.std(ddof=1)
    row = macro.scenario_tests({"scenario": sample}, value=10).iloc[0]
    assert list(row[["t", "t_p", "difference", "lower", "upper"]]) == pytest.approx(
        printed, abs=5e-4
    )


def test_normality_by_hand():
    row = macro.scenario_tests({"s": [-1, -1, 1, 1]}, value=0).iloc[0]
    distance = special.ndtr(np.sqrt(0.75)) - 0.5
    k = np.arange(1, 50)
    p = 2 * np.sum((-1.0) ** (k - 1) * np.exp(-2 * (k * 2 * distance) ** 2))
    assert list(row[["ks_distance", "ks_z", "ks_p"]]) == pytest.approx([distance, 2 * distance, p])
    assert row["lilliefors_p"] < p


def test_regression_and_correlations_against_numpy():
    series = pd.DataFrame(np.random.default_rng(0).normal(size=(40, 3)), columns=list("yab"))
    expected = np.linalg.lstsq(np.c_[np.ones(40), series[["a", "b"]]], series["y"], rcond=None)[0]
    assert list(macro.market_regression(series, "y").params) == pytest.approx(expected)
    found = macro.market_correlations(series, "y")
    assert list(found["correlation"]) == pytest.approx(np.corrcoef(series.T)[0, 1:])
    alone = macro.market_regression(series, "y", others=["a"])
    assert found.loc["a", "p"] == pytest.approx(alone.pvalues["a"])
    with pytest.raises(macro.InputError, match="tell apart"):
        macro.market_regression(series.assign(c=2 * series["a"]), "y")
    with pytest.raises(macro.InputError, match="no variation in c"):
        macro.market_correlations(series.assign(c=1), "y")
    with pytest.warns(macro.DataWarning, match="1 row"):
        macro.market_correlations(series.assign(a=series["a"].shift()), "y")
