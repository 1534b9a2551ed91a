"""Kurniawati and Koesrindartoto (2020), and Basel II's table of risk weights."""

import runpy

import numpy as np
import pandas as pd
import pytest

import macro
from tests.support import ROOT, reference

CHANGE = {"historical": 0, "predicted": 0.0355 * 0.141, "stressed": 0.226 * 0.141}
RHO = {"historical": 0.2, "predicted": 0.2, "stressed": 0.5}
PD = {
    "historical": [1.47, 4.31, 17.72, 11.34, 6.22, 0.24, 0.74],
    "predicted": [1.5803, 4.6333, 19.0493, 12.1907, 6.6866, 0.2580, 0.7955],
    "stressed": [2.1719, 6.3678, 26.1806, 16.7544, 9.1898, 0.3546, 1.0933],
}
LEAST_LGD = {
    "historical": [35.2, 49.6, 40.4, 55.7, 45.1, 38.2, 39.4],
    "predicted": [35.7281, 50.3442, 41.0061, 56.5357, 45.7767, 38.7731, 39.9911],
    "stressed": [43.6033, 61.4410, 50.0447, 68.9973, 55.8667, 47.3195, 48.8059],
}
MOST_LGD = {
    "historical": [35.6789, 49.8302, 40.4456, 55.7982, 45.2450, 41.3833, 40.4649],
    "predicted": [36.2070, 50.5744, 41.0517, 56.6339, 45.9217, 41.9565, 41.0560],
    "stressed": [44.8006, 62.0164, 50.1587, 69.2428, 56.2293, 55.2778, 51.4681],
}


@pytest.fixture(scope="module")
def example():
    return runpy.run_path(str(ROOT / "examples" / "indonesia_credit.py"))


@pytest.mark.parametrize("scenario", CHANGE)
def test_the_example_gives_appendices_3_and_4(example, scenario):
    assert list(100 * example["pds"][scenario]) == pytest.approx(PD[scenario], abs=0.002)
    assert list(100 * example["lgds"][scenario]) == pytest.approx(LEAST_LGD[scenario], abs=0.003)


def test_the_example_gives_tables_5_and_6(example):
    ratios = [100 * ratio for ratio in example["ratios"].values()]
    assert ratios == pytest.approx([20.31, 20.08, 18.22], abs=0.01)
    assert ratios == pytest.approx([20.315, 20.087, 18.229], abs=0.001)


@pytest.mark.parametrize("scenario", CHANGE)
def test_the_fastest_lender_has_the_maxima_of_appendix_4(scenario):
    for name, least, lgd in zip(macro.qis5().index, PD[scenario], MOST_LGD[scenario], strict=True):
        book = pd.DataFrame({"bank": ["slow", "fast"], "credit_growth": [0.1, 0.3]})
        book = book.assign(asset_class=name, ead=1)
        settings = {"start": "qis5", "change": CHANGE[scenario], "kappa": 0.001}
        loss = macro.pd_lgd_losses(book, rho=RHO[scenario], **settings).banks["loss"]["fast"]
        flat = macro.pd_lgd_losses(book, rho=0, **settings).banks["loss"]["fast"]
        chance = flat / macro.qis5().loc[name, "lgd"]
        assert 100 * chance == pytest.approx(least + 0.1, abs=0.002)
        assert 100 * loss / chance == pytest.approx(lgd, abs=0.003)


@pytest.mark.parametrize(("scenario", "loss"), [("predicted", 132_531), ("stressed", 222_258)])
def test_losses_grow_as_in_appendix_5(scenario, loss):
    book = macro.qis5().reset_index().assign(bank="A", ead=range(1, 8))
    row = macro.pd_lgd_losses(book, change=CHANGE[scenario], rho=RHO[scenario]).banks.loc["A"]
    assert row["loss"] / row["starting_loss"] == pytest.approx(loss / 121_480, abs=0.001)


@pytest.mark.parametrize("column", reference("expected_irb_risk_weights").columns[1:])
def test_basel_risk_weights(column):
    table = reference("expected_irb_risk_weights")
    name, lgd = column.split("_lgd")
    terms = {"asset_class": "sme", "sales": 5} if name == "sme_sales5" else {"asset_class": name}
    weights = macro.irb_risk_weight(table["pd_pct"] / 100, int(lgd) / 100, **terms)
    np.testing.assert_allclose(100 * weights, table[column], atol=0.01, rtol=0)
