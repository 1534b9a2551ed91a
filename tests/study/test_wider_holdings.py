"""`skip_other_banks` where banks come and go: each period takes the rows of its own banks."""

import tomllib

import pytest

import contagion as cg
from contagion.study import read_inputs
from contagion.workbench._desk import Desk, Screen
from tests.support import may_warn

STUDY = """
returns = { exposures = "e.csv", banks = "b.csv" }
model.name = "furfine"
stress = [{ name = "P", prices.g = 0.1 }]
[channels.fire_sales]
depth = 1000
holdings = { path = "h.csv", skip_other_banks = true }
"""
ROWS = ["A,200,g", "Gone,100,g", "New,50,g", "Stranger,500,g", "Stranger,500,other"]


def dated(*periods):
    return ["period,bank,amount,asset", *(f"{when},{row}" for when in periods for row in ROWS)]


@pytest.fixture
def study(write):
    write("e.csv", "period,lender,borrower,amount\n2017Q3,Gone,A,9\n2017Q4,New,A,9")
    write(
        "b.csv",
        "period,bank,capital,total_assets\n"
        "2017Q3,A,100,900\n2017Q3,Gone,30,300\n2017Q4,A,80,900\n2017Q4,New,25,300",
    )
    return write("study.toml", STUDY)


@pytest.mark.parametrize(
    "lines",
    [
        dated("2017Q3", "2017Q4"),
        dated("2017Q2", "2017Q4"),
        dated("2017Q3"),
        [*dated("2017Q3"), "2017Q4,Stranger,5,g"],
        ["bank,amount,asset", *ROWS],
    ],
    ids=["each", "carried", "early", "only strangers", "undated"],
)
@may_warn("used the holdings of")
def test_each_period_has_its_own_banks_holdings(lines, study, write, cli):
    write("h.csv", "\n".join(lines))
    draft = tomllib.loads(STUDY)
    for inputs in (read_inputs(study), Desk(study).asked(Screen(draft=draft), draft["stress"])):
        # The bank that fails sells all, into a depth of 1,000, and A holds 200.
        for period, fails, loss in (("2017Q3", "Gone", 20), ("2017Q4", "New", 10)):
            sold = cg.stress(inputs.series[period], cg.Failure(fails), **inputs.model_settings)
            assert sold.losses["fire_sales"]["A"] == pytest.approx(loss)
    row = cli("compare", study, "--since", "2017Q3", "--format=csv").table.iloc[0]
    assert [row["before"], row["after"]] == pytest.approx([30 / 130, 25 / 105])


def test_what_is_left_out_or_absent_is_said(study, write):
    write("h.csv", "\n".join([*dated("2017Q3"), "2017Q4,A,200,g", "2017Q4,Gone,1,g"]))
    said = " ".join(finding.message for finding in read_inputs(study).reading.findings)
    assert "left out 1 bank that the study lacks" in said
    assert "left out 1 bank that 2017Q4 lacks" in said
    assert "no rows for New, read as holding nothing" in said


def test_a_period_in_which_no_bank_holds_anything(study, write):
    write("h.csv", "bank,amount,asset\nNew,50,g")
    inputs = read_inputs(study)
    sold = cg.stress(inputs.series["2017Q3"], cg.Failure("Gone"), **inputs.model_settings)
    assert sold.losses["fire_sales"].tolist() == [0, 0]


def test_a_bank_that_is_absent_in_another_period_is_said(study, write):
    write("h.csv", "\n".join(dated("2017Q3", "2017Q4")).replace("2017Q3,A,", "2017Q3,AA,"))
    said = " ".join(finding.message for finding in read_inputs(study).reading.findings)
    assert "no rows for A in 2017Q3, read as holding nothing" in said


@pytest.mark.parametrize("skip", ["true", "false"])
def test_a_name_means_the_bank_that_bore_it_then(skip, study, write):
    write(
        "b.csv",
        "period,bank,name,capital,total_assets\n2017Q3,A,Ash,100,900\n2017Q3,Gone,Elm,30,300\n"
        "2017Q4,A,Elm,80,900\n2017Q4,New,Fir,25,300",
    )
    rows = "2017Q3,Ash,g,40\n2017Q3,Elm,g,70\n2017Q4,Elm,g,60\n2017Q4,Fir,g,50"
    write("h.csv", f"period,bank,asset,amount\n{rows}")
    inputs = read_inputs(write("study.toml", STUDY.replace("true", skip)))
    shock = cg.PriceShock(inputs.model_settings["channels"][0].holdings, {"g": 0.1})
    for period, losses in (("2017Q3", [4, 7]), ("2017Q4", [6, 5])):
        result = cg.stress(inputs.series[period], shock, model="furfine")
        assert result.banks["loss"].tolist() == pytest.approx(losses)
