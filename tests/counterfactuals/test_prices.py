"""Price shocks and fire sales, against three peers. See reference/fire_sales/README.md."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import contagion as cg
from tests.support import network_of, reference

HOLDINGS, SHOCKS = reference("fire_sales/holdings"), reference("fire_sales/shocks")
NETWORK = cg.Network.from_frames(
    pd.DataFrame(columns=["lender", "borrower", "amount"]), reference("fire_sales/banks")
)


def shock(case):
    return cg.Losses(SHOCKS[SHOCKS["case"] == case])


def test_greenwood_landier_and_thesmar():
    prices, banks = reference("fire_sales/glt_prices"), reference("fire_sales/glt_banks")
    channel = cg.FireSales(HOLDINGS, depth=prices, limit=None)
    with pytest.warns(cg.ConvergenceWarning):
        result = cg.stress(NETWORK, shock("small"), channels=[channel], rounds=2)
    assert result.prices["fall"].tolist() == approx(prices["fall"].tolist(), rel=1e-12)
    assert result.sales["sold"].tolist() == approx(banks["sold"].tolist(), rel=1e-12)
    assert result.sales["loss"].tolist() == approx(banks["fire_sale_loss"].tolist(), rel=1e-12)
    assert result.contagion == approx(0.0387792974161255, rel=1e-12)


@pytest.mark.parametrize("case", ["corner", "mild"])
def test_syslosseval(case):
    prices, banks = (
        reference(f"fire_sales/syslosseval_{one}").query("case == @case", local_dict={"case": case})
        for one in ("prices", "banks")
    )
    depth = reference("fire_sales/syslosseval_depth")
    channel = cg.FireSales(HOLDINGS, depth=depth, impact="square-root", sale_price="final")
    result = cg.stress(NETWORK, shock(case), channels=[channel])
    assert result.prices["fall"].tolist() == approx(prices["fall_least"].tolist(), rel=1e-8)
    assert result.sales["share_sold"].tolist() == approx(banks["share_sold"].tolist(), abs=1e-8)
    assert result.sales["loss"].tolist() == approx(banks["fire_sale_loss"].tolist(), rel=1e-8)


def test_selling_round_by_round_costs_less():
    depth = reference("fire_sales/syslosseval_depth")
    channel = cg.FireSales(HOLDINGS, depth=depth, impact="square-root")
    result = cg.stress(NETWORK, shock("mild"), channels=[channel])
    assert result.sales["loss"].sum() == approx(36.2440725063, rel=1e-10)


@pytest.mark.parametrize("fall", [0.05, 0.1, 0.2])
def test_oxford(fall):
    prices, banks = (reference(f"fire_sales/oxford_{one}") for one in ("prices", "banks"))
    holdings = HOLDINGS.replace({"asset": {"Y": "YZ", "Z": "YZ"}})
    worth = holdings.groupby("asset")["amount"].sum() * [1 - fall, 1]
    depth = worth / (-np.log(0.995) / 0.05)
    channel = cg.FireSales(holdings, depth=depth, limit=25, target=20, impact="exponential")
    model = cg.Furfine(threshold=0.03, threshold_of="total_assets")
    result = cg.stress(
        NETWORK, cg.PriceShock(holdings, {"X": fall}), model=model, channels=[channel]
    )
    theirs = prices["price"][prices["shock"] == fall].tolist()
    assert (1 - result.prices["fall"]).tolist() == approx(theirs, abs=1e-8)
    holders = (result.sales["share_sold"] == 0).to_numpy()
    theirs = banks["loss"][banks["shock"] == fall][holders].tolist()
    assert result.banks["loss"][holders].tolist() == approx(theirs, rel=1e-7)


def test_from_the_command_line(cli, write):
    """Bonds fall by 20%, and A fails and sells 80. The depth is 7.2 / 0.03^2, so they fall 10%."""
    banks = write("b.csv", "bank,capital,total_assets\nA,10,200\nB,150,600")
    run = ("stress", write("e.csv", "lender,borrower,amount\nA,B,1"), "--banks", banks)
    run += ("--holdings", write("h.csv", "bank,asset,amount\nA,Bonds,100\nB,Bonds,200"))
    run += ("--price", "bonds=0.2", "--model", "furfine", "--format", "csv")
    assert cli(*run).table["loss"].tolist() == approx([20, 40])
    assert "Turn it on" in cli(*run, "--show", "prices").error
    run += (
        "--channel",
        "fire-sales",
        "--depths",
        write("d.csv", "asset,volume,volatility\nbonds,7.2,0.02"),
    )
    assert "square-root" in cli(*run).error
    run += ("--set", "fire-sales.impact=square-root", "--set", "fire-sales.sale_price=final")
    assert cli(*run).table["loss"].tolist() == approx([28, 56])
    assert cli(*run, "--show", "prices").table.iloc[0, 1:].tolist() == approx(
        [300, 80, 0.2, 0.1, 0.28]
    )
    assert cli(*run, "--show", "sales").table.iloc[0, 1:].tolist() == approx([100, 1, 80, 72, 8])


@pytest.mark.parametrize("sale_price", ["round", "final"])
def test_sales_are_reported_even_if_they_move_no_price(sale_price):
    network = network_of("A>B 1", {"A": 10, "B": 50}, total_assets=200)
    holdings = pd.DataFrame({"bank": ["A", "B"], "asset": "x", "amount": 100})
    channel = cg.FireSales(holdings, depth=np.inf, sale_price=sale_price)
    assert cg.stress(network, cg.Failure("A"), channels=[channel]).sales["sold"].tolist() == [
        100,
        0,
    ]


def test_a_grid_of_price_shocks_equals_its_single_runs():
    channels = [cg.FireSales(HOLDINGS, depth=20_000)]
    prices = cg.PriceShock(HOLDINGS, {"X": 0.1, "*": 0.02})
    grid = cg.sensitivity(NETWORK, prices, {"scale": [0, 0.5, 2]}, channels=channels)
    each = [
        cg.stress(NETWORK, prices.scaled(k), channels=channels).system_loss for k in (0, 0.5, 2)
    ]
    assert grid["system_loss"].tolist() == approx(each)
    with pytest.raises(cg.InputError, match="Two shocks cut the price"):
        cg.stress(NETWORK, prices + prices)
    with pytest.raises(cg.InputError, match="No bank holds 'W'"):
        cg.PriceShock(HOLDINGS, {"W": 0.1})


def test_categorical_assets_keep_their_order():
    network = network_of("A>B 1", {"A": 100, "B": 100}, total_assets=[900, 900])
    assets = pd.Categorical(["a", "z"], ["z", "a"])
    held = pd.DataFrame({"bank": ["A", "B"], "asset": assets, "amount": [10, 30]})
    result = cg.stress(network, cg.Failure("B"), channels=[cg.FireSales(held, depth=1000)])
    assert list(result.prices["held"].items()) == [("z", 30), ("a", 10)]
