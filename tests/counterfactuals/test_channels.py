"""Funding and fire sales, worked out by hand."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import contagion as cg
from contagion.propagation import MODELS
from tests.support import network_of, random_losses, random_network

FUNDED = network_of(
    "A>B 100, A>C 100, D>C 7, SG>B 20",
    {"A": 10, "B": 50, "C": 50, "D": 50},
    central_bank_placements=[0, 10, 10, 0],
    liquid_securities=[0, 100, 25, 0],
)
HOLDERS = network_of("", {"A": 10, "B": 50}, total_assets=[100, 200])
HOLDINGS = pd.DataFrame({"bank": ["A", "B"], "asset": "bonds", "amount": [50, 100]})


def funding(shock=None, **settings):
    channel = cg.Funding(replaced=0.6, discount=0.2, **settings)
    return cg.stress(FUNDED, shock or cg.Failure("A"), model="furfine", channels=[channel])


def test_funding():
    # B and C each lose 100, replace 60 and have 10 placed. B sells 37.5 to raise the other 30.
    # C's 25 raise only 20, so it is illiquid, though with a loss of 5 it is solvent.
    result = funding()
    assert result.losses["funding"].tolist() == approx([0, 7.5, 5, 0])
    assert result.banks["illiquid"].tolist() == [False, False, True, False]
    assert result.banks["defaulted"].tolist() == [True, False, False, False]


def test_an_illiquid_bank_can_be_made_to_default():
    result = funding(illiquid_defaults=True)
    assert result.banks.loc["C", ["defaulted", "insolvent"]].tolist() == [True, False]
    assert result.bank_rounds.iloc[-1].tolist() == [3, "D", "interbank", 7]


def test_a_distressed_lender_withdraws_in_proportion():
    assert funding(cg.Losses({"A": 5})).losses["funding"].sum() == 0
    halved = funding(cg.Losses({"A": 5}), trigger="distress")
    assert halved.losses["funding"].tolist() == approx([0, 2.5, 2.5, 0])


def test_placements_that_a_cross_border_outflow_took_are_gone():
    result = funding(cg.Failure("A") + cg.CrossBorderShock(funding=0.5))
    assert result.losses.loc["B", "funding"] == approx(40 * 0.2 / 0.8)


def test_a_sweep_counts_the_illiquid():
    swept = cg.sweep(FUNDED, model="furfine", channels=[cg.Funding(replaced=0.6, discount=0.2)])
    # B's failure brings down A, which then withdraws from C.
    assert swept.banks["illiquid"].tolist() == [1, 1, 0, 0]


def fire_sales(shock, **settings):
    channel = cg.FireSales(HOLDINGS, **{"depth": 1000, "limit": 10} | settings)
    return cg.stress(HOLDERS, shock, channels=[channel])


def test_fire_sales():
    # Round 2: A has assets 98 on capital 8, and sells 18 to be back at 10 times. The price falls
    # 1.8%, which costs A 0.9 and B 1.8. Round 3: A repaid 17.676, so has 79.424 on 7.1, and
    # sells 8.424 more, which is 8.424 / 0.982 at the old price. It held 32 before that sale.
    by_round = fire_sales(cg.Losses({"A": 2})).bank_rounds.set_index(["round", "bank"])["loss"]
    fall = 8.424 / 0.982 / 1000
    assert by_round.loc[[2, 3]].tolist() == approx([0.9, 1.8, 32 * fall, 100 * fall])


@pytest.mark.parametrize(
    ("impact", "fall"),
    [("linear", 0.05), ("exponential", 1 - np.exp(-0.05)), ("square-root", 0.05**0.5)],
)
def test_a_defaulted_bank_sells_everything(impact, fall):
    result = fire_sales(cg.Failure("A"), impact=impact, depth={"Bonds": 1000})
    assert result.losses["fire_sales"].tolist() == approx([50 * fall, 100 * fall])


def test_a_bank_that_starts_past_the_limit_is_held_to_its_own_ratio():
    with pytest.warns(cg.DataWarning, match="above the limit of 5 for A"):
        assert fire_sales(cg.Losses({"A": 0}), limit=5).system_loss == 0
        strict = fire_sales(cg.Losses({"A": 2}), limit=5)
    assert strict.bank_rounds["loss"].iloc[1:3].tolist() == approx([0.9, 1.8])


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize("seed", range(3))
def test_channels_combine_with_every_model_and_the_parts_add_up(model, seed):
    network = random_network(seed)
    holdings = network.banks["liquid_securities"].rename("amount").reset_index()
    holdings["asset"] = ["bonds", "shares"] * 6
    channels = [cg.Funding(trigger="distress"), cg.FireSales(holdings, depth=5000, limit=None)]
    how = {"model": model, "channels": channels}
    result = cg.stress(network, cg.Losses(random_losses(network, seed)) + cg.Failure("B0"), **how)
    assert result.converged
    assert (result.losses[["funding", "fire_sales"]].sum() > 0).all()
    by_source = result.bank_rounds.groupby("source")["loss"].sum()
    assert by_source.sum() == approx(result.banks["loss"].sum(), rel=1e-12)
    assert result.by_round.to_numpy().sum() == approx(result.system_loss, rel=1e-12)
    assert cg.stress(network, cg.CrossBorderShock(), **how).system_loss == 0
    alone = cg.stress(network, cg.Failure("B5"), **how).system_loss
    assert cg.sweep(network, **how).banks.loc["B5", "impact"] == approx(alone, rel=1e-9)


def test_from_the_command_line_and_a_study(cli, write, no_png):
    exposures = write("e.csv", "lender,borrower,amount\nA,B,0\n")
    banks = write("b.csv", "bank,capital,total_assets\nA,10,100\nB,50,200\n")
    holdings = write("h.csv", HOLDINGS.to_csv(index=False))
    options = "--channel", "fire-sales", "--holdings", holdings, "--fail", "A", "--format", "csv"
    assert "--set fire-sales.depth=" in cli("stress", exposures, "--banks", banks, *options).error
    ran = cli(
        "stress", exposures, "--banks", banks, *options, "--set", "fire-sales.depth.bonds=1000"
    )
    assert ran.table["loss"].tolist() == approx([12.5, 5])
    study = """
        returns = { exposures = "e.csv", banks = "b.csv" }
        channels.fire_sales = { holdings = "h.csv", depth = 1000 }
        stress = [{ name = "A fails", fail = "A" }]
    """
    tables = cg.run_study(write("study.toml", study)).tables
    assert tables["stress"]["loss"].tolist() == approx([12.5, 5])
    assert tables["models"]["system_loss"].tolist() == approx([15 / 60] * 8)


@pytest.mark.filterwarnings("ignore:Leverage starts above")
def test_past_the_limit_the_target_rises_in_proportion():
    # A starts at 10, so aims at 7.5: it sells 99 - 7.5 x 9 = 31.5, and prices fall by 0.0315%.
    channel = cg.FireSales(HOLDINGS[:1], depth=100_000, limit=8, target=6)
    result = cg.stress(HOLDERS, cg.Losses({"A": 1}), channels=[channel])
    assert result.banks.loc["A", "loss"] == approx(1 + 50 * 0.000315)


@pytest.mark.filterwarnings("ignore:Leverage starts above")
@pytest.mark.parametrize("seed", range(12))
def test_less_capital_across_the_limit_raises_the_loss_and_without_a_jump(seed):
    rng = np.random.default_rng(seed)
    limit, depth, shock = rng.uniform(15, 35), rng.uniform(5e3, 5e4), rng.uniform(0.2, 0.6)
    impact = ["linear", "exponential"][seed % 2]
    holdings = HOLDINGS.assign(amount=rng.uniform(50, 90, 2))
    target = limit * rng.uniform(0.7, 0.9)
    channel = cg.FireSales(holdings, depth=depth, limit=limit, target=target, impact=impact)
    losses = []
    for part in (1.03, 1.01, 1 + 1e-7, 1 - 1e-7, 0.99, 0.9, 0.8):
        network = network_of("", {"A": part * 100 / limit, "B": 50}, total_assets=[100, 200])
        losses.append(cg.stress(network, cg.Losses({"A": shock}), channels=[channel]).system_loss)
    assert (np.diff(losses) > 0).all()
    assert losses[2] == approx(losses[3], rel=1e-5)
