import runpy

import numpy as np
import pandas as pd
import pytest
from scipy.special import expit, logit

import macro
from tests.support import ROOT


def run(script):
    return runpy.run_path(str(ROOT / "examples" / script), run_name="__main__")


def test_vietnam_table_12():
    printed = {
        "Vietinbank": [5666.44, 6284.85, 6560.51, 7055.69],
        "BIDV": [9036.61, 10221.45, 10528.05, 11065.95],
        "Vietcombank": [2793.83, 3386.71, 3585.05, 3924.46],
        "Sacombank": [2527.56, 2113.83, 2209.08, 2373.31],
    }
    example = run("vietnam_capital.py")
    needs = example["needs"]
    assert list(needs.index[needs.any(axis=1)]) == list(printed)
    np.testing.assert_allclose(needs[:4], list(printed.values()), rtol=0.007)
    severe = example["shares"]["severe"][:4]
    np.testing.assert_allclose(severe, [0.1208, 0.2207, 0.0961, 0.1239], rtol=0.007)


def test_vietnam_table_10_has_its_columns_swapped():
    rwa = 50128.9 / 0.0901
    medium, severe = macro.capital_injection(np.array([0.0896, 0.0887]) * rwa, rwa, hurdle=0.09)
    # Table 9's ratios are rounded to 0.01 of a point.
    assert (severe, medium) == pytest.approx((695.65, 239.80), abs=0.00005 * rwa)


def test_malaysia_scenarios_are_ordered_and_add_up():
    example = run("malaysia_macro.py")
    summary = example["summary"]
    assert (np.diff(summary.loc["CAR after"]) < 0).all()
    assert (np.diff(summary.loc["Injection, share of GDP"]) > 0).all()
    np.testing.assert_allclose(summary[:"rwa"].sum(), summary.loc["CAR after"])
    assert not example["rated"].indicators.isna().any(axis=None)


def test_malta_mortgages_by_hand():
    example = run("malta_npl.py")
    calm = bust = logit(0.03)
    for quarter in range(12):
        calm = -0.513 + 0.8315 * calm - 0.3986 * 0.04
        prices, jobless = (-0.09 if quarter >= 1 else 0.04), (1.5 if quarter >= 4 else 0)
        bust = -0.513 + 0.8315 * bust - 0.3986 * prices + 0.0704 * jobless
    rise = expit(bust) - expit(calm)
    parts = example["result"].decomposition.loc[(pd.Period("2021Q4"), "A")]
    assert parts["mortgages"] == pytest.approx(-0.45 * 900 * rise / 1000)
