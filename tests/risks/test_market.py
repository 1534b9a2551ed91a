"""Interest-rate and exchange-rate risk, against sums by hand."""

import numpy as np
import pandas as pd
import pytest

import macro

BANKS = pd.DataFrame(
    {
        "bank": ["A", "B", "C"],
        "gap_3m": [-400, 100, np.nan],
        "gap_6m": [100, 0, 0],
        "gap_12m": [200, 0, 0],
        "gap_24m": [50, 0, 0],
        "bonds": [200, 0, 10],
        "bond_duration": [4, np.nan, 1],
        "open_fx_position": [-40, 20, 5],
        "fx_loans": [800, 0, np.nan],
    }
)
RISKS = [macro.interest_rate_losses, macro.exchange_rate_losses]


def path(*changes, freq="Q"):
    return pd.Series(changes, pd.period_range("2020", periods=len(changes), freq=freq))


def first(result, column="loss"):
    return result.table.loc[result.table["bank"] == "A", column].tolist()


def test_gaps_and_duration():
    result = macro.interest_rate_losses(BANKS, 0.02)
    np.testing.assert_allclose(result.banks["loss"], [2 + 16, -2, np.nan])
    macaulay = macro.interest_rate_losses(BANKS.assign(bond_yield=0.05), 0.02, effects="bonds")
    assert first(macaulay) == pytest.approx([16 / 1.05])


def test_midpoint_timing():
    result = macro.interest_rate_losses(BANKS, 0.02, effects="income", timing="midpoint")
    assert first(result) == pytest.approx([0.02 * (400 * 10.5 - 100 * 7.5 - 200 * 3) / 12])


def test_a_path_of_rates():
    result = macro.interest_rate_losses(BANKS, path(0.02, 0.01, freq="Y"))
    assert first(result, "income_loss") == pytest.approx([2, 0.5])
    assert first(result, "bond_loss") == pytest.approx([16, -8])


def test_a_long_table_of_buckets():
    buckets = pd.DataFrame(
        {"bank": "A", "months": [3, 3, 12], "assets": [50, 50, 300], "liabilities": [500, 0, 0]}
    )
    result = macro.interest_rate_losses(BANKS, 0.02, repricing=buckets)
    assert first(result) == pytest.approx([18])
    assert result.not_covered == ["B", "C"]
    with pytest.raises(macro.InputError, match="Z, which banks does not list"):
        macro.interest_rate_losses(BANKS, 0.02, repricing=buckets.assign(bank="Z"))


def test_bonds_lose_no_more_than_their_value():
    with pytest.warns(macro.DataWarning, match="capped"):
        result = macro.interest_rate_losses(BANKS.assign(bond_duration=60), 0.02, effects="bonds")
    assert first(result) == [200]


def test_a_recovering_currency_cures_no_loan():
    result = macro.exchange_rate_losses(BANKS.assign(fx_rwa=100), path(-0.1, 0.25, 0.1))
    assert first(result, "direct_loss") == pytest.approx([-4, 14, -6])
    assert first(result, "indirect_loss") == pytest.approx([0, 10, 0])
    assert first(result, "rwa_change") == pytest.approx([-10, 35, -15])


@pytest.mark.parametrize("risk", RISKS)
def test_four_flat_quarters_make_one_shock(risk):
    quarters = risk(BANKS.set_index("bank"), path(0.02, 0.02, 0.02, 0.02))
    np.testing.assert_allclose(quarters.banks["loss"], risk(BANKS, 0.02).banks["loss"])


@pytest.mark.parametrize("risk", RISKS)
def test_no_shock_is_no_loss_but_no_data_is_not(risk):
    np.testing.assert_array_equal(risk(BANKS, 0).banks["loss"], [0, 0, np.nan])


@pytest.mark.parametrize("risk", RISKS)
@pytest.mark.parametrize(
    ("banks", "shock", "message"),
    [
        (BANKS, -2, "fraction"),
        (BANKS, np.nan, "must be a number"),
        (BANKS, pd.Series([0.1]), "PeriodIndex"),
        (BANKS, path(0.1, np.nan), "missing"),
        (BANKS[["bank"]], 0.1, "effects="),
        (pd.concat([BANKS, BANKS]), 0.1, "more than once"),
        (BANKS.assign(bonds="n/a", fx_loans="n/a"), 0.1, "not a number"),
    ],
)
def test_bad_input(risk, banks, shock, message):
    with pytest.raises(macro.InputError, match=message):
        risk(banks, shock)
