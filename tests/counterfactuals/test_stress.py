"""Small cases worked out by hand."""

import pandas as pd
import pytest
from pytest import approx

import contagion as cg
from tests.support import PAPER_SHOCK, network_of

CHAIN = network_of("A>B 40, B>C 30", {"A": 100, "B": 20, "C": 50}, sib=[True, False, False])


def test_a_failure_costs_the_capital_and_the_debts_less_recovery():
    result = cg.stress(CHAIN, cg.Failure("C"), model=cg.DebtRank(recovery=0.5))
    # B loses 15 of 20, so A loses 40 x 0.75 x 0.5.
    assert result.banks["loss"].tolist() == approx([15, 15, 50])
    assert result.banks["defaulted"].tolist() == [False, False, True]
    assert result.bank_rounds.to_numpy().tolist() == [
        [1, "C", "failure", 50],
        [2, "B", "interbank", 15],
        [3, "A", "interbank", 15],
    ]


def test_loss_is_not_capped_unless_each_claim_is():
    assert cg.stress(CHAIN, cg.Failure("C")).banks.loc["B", ["loss", "distress"]].tolist() == [
        30,
        1,
    ]
    capped = cg.stress(CHAIN, cg.Losses({"C": 25}), model=cg.DebtRank(cap=True))
    assert capped.banks["loss"].tolist() == approx([20, 10, 25])


def test_debtrank_passes_distress_once_and_linear_debtrank_for_ever():
    loop = network_of("A>B 50, B>A 50", {"A": 100, "B": 100})
    shock = cg.Losses({"A": 10})
    assert cg.stress(loop, shock).banks["loss"].tolist() == approx([12.5, 5])
    linear = cg.stress(loop, shock, model="linear-debtrank")
    assert linear.banks["loss"].tolist() == approx([10 / 0.75, 5 / 0.75], rel=1e-10)


def test_stopping_early_is_flagged_and_warned_of():
    with pytest.warns(cg.ConvergenceWarning, match="2 rounds as asked"):
        result = cg.stress(CHAIN, cg.Failure("C"), rounds=2)
    assert (result.converged, result.banks.loc["A", "loss"]) == (False, 0)
    assert cg.stress(CHAIN, cg.Failure("C"), rounds=3).converged


def test_a_bank_without_capital_has_no_weight_and_defaults_at_its_first_loss():
    network = network_of("A>B 40, B>C 30", {"A": 100, "B": -5, "C": 100})
    with pytest.warns(cg.DataWarning, match="zero or less for 1 bank"):
        calm, hit = (cg.stress(network, cg.Losses({"C": loss})) for loss in (0, 1))
    assert (calm.system_loss, calm.banks["defaulted"].any()) == (0, False)
    assert hit.banks["defaulted"].tolist() == [False, True, False]
    assert hit.system_loss == approx(41 / 200)


def test_a_loss_equal_to_capital_is_a_default_whatever_the_rounding():
    network = network_of("A>B 0.7, A>C 0.1", {"A": 0.8, "B": 1, "C": 1})
    assert cg.stress(network, cg.Failure("B", "C")).banks.loc["A", "defaulted"]


def test_losses_by_attribute_add_up():
    table = cg.stress(CHAIN, cg.Failure("C")).by("sib")
    assert table["distress"].to_dict() == approx({False: 1, True: 0.4})
    assert table["system_loss"].to_dict() == approx({False: 70 / 170, True: 40 / 170})


def test_credit_rates_by_country_and_region():
    exposures = network_of("A>SG 10, A>TH 100, A>US 1000").exposures
    regions = pd.DataFrame({"counterparty": ["SG", "TH", "US"], "region": ["Asia", "Asia", "West"]})
    network = cg.Network.from_frames(exposures, pd.DataFrame({"bank": ["A"]}), regions)

    def loss(credit):
        return cg.CrossBorderShock(credit=credit).losses(network).loc["A", "credit"]

    assert loss({"sg": 0.5}) == 5
    assert loss({"Asia": 0.2, "SG": 0.5, "*": 0.1}) == 5 + 20 + 100
    with pytest.raises(cg.InputError, match="Did you mean 'Asia'"):
        loss({"Asai": 0.2})


def test_only_short_term_unrelated_borrowing_runs(worked_example):
    exposures = pd.DataFrame(
        {
            "amount": [60, 500, 500],
            "short_term": [True, False, True],
            "related": [False, False, True],
        }
    ).assign(lender="SG", borrower="A")
    network = cg.Network.from_frames(exposures, worked_example.banks)
    assert PAPER_SHOCK.losses(network).loc["A", "haircut"] == approx(4)


def test_haircut_on_sales_and_unmet_outflow(worked_example):
    thin = worked_example.with_attributes(liquid_securities={"A": 40})
    for on_sales, loss, unmet in ((False, 0, 10), (True, 4, 14)):
        shock = cg.CrossBorderShock(funding=1, haircut=0.1, haircut_on_sales=on_sales)
        with pytest.warns(cg.DataWarning, match=f"{unmet} is unmet"):
            result = cg.stress(thin, shock)
        assert result.losses.loc["A", "haircut"] == approx(loss)
        assert result.banks.loc["A", "unmet_outflow"] == approx(unmet)
        assert ("lowers the loss" in result.summary()) != on_sales


def test_shocks_add_up_and_a_user_can_write_one(worked_example):
    class Tithe(cg.Shock):
        def losses(self, network):
            return network.banks["capital"] / 10

    result = cg.stress(worked_example, Tithe() + PAPER_SHOCK.scaled(0.5) + cg.Failure("C"))
    assert result.losses.loc["A", ["given", "credit"]].tolist() == [10, 5]
    assert result.losses.loc["C", "failure"] == 50


def test_sensitivity(worked_example):
    table = cg.sensitivity(worked_example, PAPER_SHOCK, {"credit": [0, 0.5], "haircut": [0, 0.05]})
    # Credit alone: 10 + 5, then 4 + 1, then 0.6. Haircut alone: 16, then 1.6 + 6 + 0.4.
    assert table["system_loss"].tolist() == approx([0, 24 / 200, 20.6 / 200, 0.22])
    assert table["first_round"].tolist() == approx([0, 16 / 200, 15 / 200, 31 / 200])


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: cg.CrossBorderShock(credit=50), "5% is 0.05"),
        (lambda: cg.DebtRank(recovery=-0.1), "from 0 to 1"),
        (lambda: cg.stress(CHAIN, cg.Failure("D")), "no bank named 'D'"),
        (lambda: cg.stress(CHAIN, cg.Losses({"A": -1})), "negative"),
        (lambda: cg.stress(CHAIN, cg.Failure("A"), model="detbrank"), "Did you mean 'debtrank'"),
        (lambda: cg.stress(CHAIN, cg.Failure("A"), rounds=0), "1 or more"),
        (lambda: cg.stress(CHAIN, cg.CrossBorderShock(haircut=0.1)), "'liquid_securities'"),
        (lambda: cg.sweep(network_of("A>B 1")), "'capital'"),
        (lambda: cg.sweep(CHAIN.with_attributes(capital={"B": None})), "no number for B"),
        (lambda: cg.sweep(cg.NetworkSeries([CHAIN])), "quarters.latest"),
        (lambda: cg.sensitivity(CHAIN, cg.Failure("A"), {"credit": [1]}), "no parameter"),
    ],
)
def test_errors_name_the_cause(call, message):
    with pytest.raises(cg.InputError, match=message):
        call()
