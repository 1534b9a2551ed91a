"""The deposit run, against sums by hand and a closed form."""

import numpy as np
import pandas as pd
import pytest

import macro

BANKS = pd.DataFrame(
    {
        "bank": ["A", "B", "C"],
        "deposits": [1000, 100, np.nan],
        "central_bank_placements": [100, 100, 100],
        "liquid_securities": [125, 0, 0],
        "total_assets": [1250, 200, 200],
    }
)


def test_a_run_by_hand():
    # A is asked for 100, 90 and 81. It has 100 in cash, and securities that fetch 100.
    liquid = {"liquid_securities": 1, "central_bank_placements": 1}
    haircuts = {"liquid_securities": 0.2}
    run = macro.deposit_run_losses(BANKS, days=3, run_off=0.1, liquid=liquid, haircuts=haircuts)
    days = run.daily[run.daily["bank"] == "A"]
    np.testing.assert_allclose(days["loss"], [0, 0, 22.5, 25])
    np.testing.assert_allclose(days["shortfall"], [0, 0, 0, 71])
    np.testing.assert_allclose(days["liquid_to_assets"], [0.18, 125 / 1150, 12.5 / 1037.5, 0])
    np.testing.assert_allclose(days["liquid_to_funding"], [0.225, 125 / 900, 12.5 / 810, 0])
    np.testing.assert_array_equal(run.banks["days_survived"], [2, 3, np.nan])
    assert run.banks["survived"].tolist() == [False, True, pd.NA]
    assert run.not_covered == ["C"]
    assert run.banks.loc["C"].isna().all()


def test_paying_with_the_last_cent_is_surviving():
    banks = BANKS.assign(central_bank_placements=271, liquid_securities=0, total_assets=2000)
    assert macro.deposit_run_losses(banks, run_off=0.1).banks.loc["A", "days_survived"] == 3


def test_survival_agrees_with_cumulative_cash_flows():
    sizes = np.random.default_rng(0).uniform(0, [1000, 1000, 600, 2000], (200, 4))
    banks = pd.DataFrame(sizes, columns=["sight", "term", "bills", "loans"]).assign(bank=range(200))
    run = macro.deposit_run_losses(
        banks,
        days=20,
        run_off={"sight": 0.15, "term": 0.03},
        liquid={"bills": 0.5},
        illiquid={"loans": 0.01},
        haircuts={"loans": 0.3},
    )
    gone = 1 - np.array([0.85, 0.97, 0.5, 0.99])[:, None] ** np.arange(1, 21)
    cash = (sizes * [-1, -1, 1, 0.7]) @ gone
    expected = [next((day for day, net in enumerate(row) if net < 0), 20) for row in cash]
    assert run.banks["days_survived"].tolist() == expected


def test_no_run_changes_nothing():
    banks = macro.deposit_run_losses(
        BANKS[:2], run_off=0, haircuts={"liquid_securities": 0.5}
    ).banks
    assert banks["loss"].tolist() == [0, 0]
    assert banks["liquid_to_assets_after"].tolist() == [0.18, 0.5]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"run_off": 15}, "fraction"),
        ({"days": 0}, "whole number"),
        ({"run_off": {"deposit": 0.1}}, "Did you mean 'deposits'"),
        ({"haircuts": {"loans": 0.1}}, "neither liquid nor illiquid"),
        ({"illiquid": {"liquid_securities": 0.1}}, "only one of"),
    ],
)
def test_bad_options(options, message):
    with pytest.raises(macro.InputError, match=message):
        macro.deposit_run_losses(BANKS, **options)
