"""Scenarios that are a name, income by scenario, and a solvency result as a stress: by hand."""

import pandas as pd
import pytest
from pytest import approx

import contagion as cg
from contagion.study import read_inputs
from contagion.study.macro._credit_quality import credit_quality
from contagion.study.solvency._chapter import bank_solvency
from tests.support import SAMPLE, may_warn

RETURNS = '[returns]\nexposures = "exposures.csv"\nbanks = "banks.csv"\n'
NAMED = '[[scenario]]\nname = "Mild"\n[[scenario]]\nname = "Bad"\ncode = 3\n'
LOSSES = '[[risk]]\nkind = "losses"\ntable = "losses.csv"\n'
SOLVENCY = "[solvency]\nhurdles = { cet1 = 0.07 }\n"


def by_scenario(column, mild, bad):
    keys = pd.MultiIndex.from_product([["mild", 3], [2018, 2019], ["A", "B"]])
    table = pd.Series([*mild, *bad], keys.set_names(["Scenario", "period", "bank"]), name=column)
    return table.to_csv()


@pytest.fixture
def inputs(write):
    write("exposures.csv", "lender,borrower,amount\nA,B,20\n")
    write("banks.csv", "bank,capital,rwa,total_assets\nA,100,1000,2000\nB,50,400,1000\n")
    write("losses.csv", by_scenario("loss", [1, 1, 1, 1], [10, 20, 10, 15]))
    write("profit.csv", by_scenario("profit", [9, 5, 9, 5], [6, 3, 4, 2]))
    write("costs.csv", "period,bank,profit\n2018,A,-1\n2018,B,0\n2019,A,-1\n2019,B,0\n")
    return lambda text: read_inputs(write("study.toml", RETURNS + text))


@may_warn("tier below")
def test_each_scenario_gets_its_own_rows(inputs):
    income = 'profit_table = ["profit.csv", "costs.csv"]\ntax = 0.5\n'
    stress = '[[stress]]\nname = "S"\nsolvency = "Bad"\n'
    study = inputs(NAMED + SOLVENCY + income + LOSSES + stress)
    capital = {
        name: study.solvency.project(name).table["capital"].tolist() for name in study.scenarios
    }
    assert capital == {"Mild": approx([103.5, 52, 107, 54]), "Bad": approx([95, 33, 88, 20])}
    # B has lost 60% of its capital, so A loses 12 more.
    assert cg.stress(study.network, study.shocks["S"]).banks["loss"].tolist() == approx([24, 30])
    assert "to 6.9% in 2019 (7.7% without contagion)" in bank_solvency(study).findings[0]


def test_a_solvency_result_is_explained_reversed_and_rescued(inputs, cli, no_png):
    uses = '[explain]\nstress = "S"\n[reverse]\nstress = "S"\ntarget = 0.22\n'
    uses += '[rescue]\nstress = "S"\nbudget = 5\n[[stress]]\nname = "S"\nsolvency = "Bad"\n'
    path = inputs(NAMED + SOLVENCY + LOSSES + uses).path
    assert cli("run", path).code == 0
    tables = path.parent / "output" / "tables"
    assert pd.read_csv(tables / "stress.csv")["loss"].tolist() == approx([34, 35])
    assert pd.read_csv(tables / "explain.csv")["loss"].tolist() == approx([14])
    assert pd.read_csv(tables / "rescue.csv").set_index("bank")["injection"]["B"] == approx(5)


def test_items_and_amounts_are_turned_by_scenario(inputs, write):
    rows = [f"{b},2018,{s},{item},{item * s}" for b in "AB" for s in (2, 3) for item in (7, 8)]
    write("items.csv", "\n".join(["bank,period,Scenario,Item,Amount", *rows]))
    risk = LOSSES.replace('"losses.csv"', '{ path = "items.csv", column = { loss = 7 } }')
    study = inputs(NAMED.replace('"Mild"', '"Mild"\ncode = 2') + SOLVENCY + risk)
    assert study.solvency.project("Bad").table["loss"].tolist() == [21, 21]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (NAMED.replace("code = 3", ""), "rows for the scenarios '3', but no"),
        (NAMED + '[[scenario]]\nname = "Worse"\n', "but none for 'Worse'"),
        (NAMED + '[[stress]]\nname = "S"\nsolvency = "Bda"\n', "Did you mean 'Bad'"),
        (NAMED + '[[risk]]\nkind = "satellite"\nlgd = 0.5\n', "is only a name"),
    ],
)
def test_refusals(inputs, text, message):
    with pytest.raises(cg.InputError, match=message):
        study = inputs(SOLVENCY + text + LOSSES)
        assert study.shocks or bank_solvency(study)


@may_warn("tier below")
def test_profit_from_a_satellite(inputs, write):
    write("bad.csv", "period,gdp\n2018Q1,-0.02\n2018Q2,0.0\n")
    write("rates.csv", "bank,period,profit_rate\nA,2017Q4,0.02\nB,2017Q4,0.01\n")
    write("losses.csv", "bank,loss\nA,1\nB,1\n")
    model = '[solvency.profit_satellite]\npanel = "rates.csv"\n'
    model += 'coefficients = { const = 0.006, "L1.profit_rate" = 0.5, gdp = 0.2 }\n'
    study = inputs('[[scenario]]\nname = "Bad"\nfile = "bad.csv"\n' + SOLVENCY + model + LOSSES)
    # A's rates are 0.012 twice, of 2,000; B's are 0.007 and 0.0095, of 1,000.
    profit = study.solvency.project(study.scenarios["Bad"]).table["profit"]
    assert profit.tolist() == approx([6, 1.75, 12, 1.75 + 2.375])
    assert any("could not be back-tested" in str(block) for block in bank_solvency(study).blocks)


@may_warn("")
def test_the_report_says_when_a_satellite_loses_to_no_change(inputs):
    economy = f"[macro]\nhistory = '{SAMPLE / 'macro.csv'}'\n"
    satellite = f"[[satellite]]\npanel = '{SAMPLE / 'npl.csv'}'\nportfolio = 'mortgage'\n"
    wrong = credit_quality(inputs(economy + satellite + "coefficients = { const = 0.3, gdp = -1 }"))
    assert "“mortgage” loses to a forecast of no change" in wrong.findings[0]
    assert credit_quality(inputs(economy + satellite + 'method = "auto"')).findings == []


@may_warn("")
def test_a_quantile_of_the_band_is_charged(inputs, write):
    write("npl.csv", "bank,period,npl,loans\nA,2017,0.04,1000\nB,2017,0.08,500\n")
    write("past.csv", "period,growth\n2015,0.03\n2016,0.03\n2017,0.03\n")
    write("bad.csv", "period,growth\n2018,-0.05\n")
    text = '[macro]\nhistory = "past.csv"\n[[scenario]]\nname = "Bad"\nfile = "bad.csv"\n'
    text += '[[satellite]]\npanel = "npl.csv"\nmethod = "auto"\ndrivers = { gdp = "growth" }\n'
    study = inputs(text + SOLVENCY + '[[risk]]\nkind = "satellite"\nlgd = 0.5\nquantile = 0.95\n')
    upper = study.macro.projections["Bad"]["upper"]
    loss = study.solvency.project(study.scenarios["Bad"]).table["loss"]
    assert loss.tolist() == approx([500 * (upper[0] - 0.04), 250 * (upper[1] - 0.08)])


def test_a_total_that_a_filter_leaves_out_need_not_add_up(write):
    rows = "A,bonds,X,1\nA,bonds,Y,2\nA,bonds,Total,3\nA,equity,Total,50\n"
    source = cg.Source(write("t.csv", "bank,kind,asset,amount\n" + rows), where={"kind": "bonds"})
    assert cg.read_table(source, names=["bank", "asset"], numbers=["amount"])["amount"].sum() == 3


def test_tables_that_would_be_misread_are_told(inputs, write):
    table = by_scenario("loss", [1] * 4, [2] * 4)
    write("losses.csv", table.replace("Scenario", "Scenario name").replace("\n3,", "\nBad,"))
    with pytest.raises(cg.InputError, match="names several scenarios"):
        inputs(NAMED + SOLVENCY + LOSSES)
    write("losses.csv", table.replace("3,2019,A,2\n3,2019,B,2\n", ""))
    with pytest.warns(cg.DataWarning, match="2019 in other scenarios, but none in 'Bad'"):
        inputs(NAMED + SOLVENCY + LOSSES).solvency.project("Bad")
    write("losses.csv", "scenario,bank,loss\nfraud,A,1\ncyber,A,2\nfraud,B,4\n")
    study = inputs(SOLVENCY + LOSSES)
    assert study.solvency.project().table["loss"].tolist() == [3, 4]
    assert "scenario labels" in [finding.kind for finding in study.reading.findings]
