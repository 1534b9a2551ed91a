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
    assert "left out 1 bank that the study lacks (Stranger)" in said
    assert "left out 1 bank that 2017Q4 lacks" in said
    assert "no rows for New (2017Q4), read as holding nothing" in said


def test_a_period_in_which_no_bank_holds_anything(study, write):
    write("h.csv", "bank,amount,asset\nNew,50,g")
    inputs = read_inputs(study)
    sold = cg.stress(inputs.series["2017Q3"], cg.Failure("Gone"), **inputs.model_settings)
    assert sold.losses["fire_sales"].tolist() == [0, 0]


def test_a_bank_that_is_absent_in_another_period_is_said(study, write):
    write("h.csv", "\n".join(dated("2017Q3", "2017Q4")).replace("2017Q3,A,", "2017Q3,AA,"))
    said = " ".join(finding.message for finding in read_inputs(study).reading.findings)
    assert "no rows for A (2017Q3), read as holding nothing" in said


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


@pytest.fixture
def renamed(study, write):
    """A was Ash and is Oak. Gives the inputs, with these rows of holdings."""
    write(
        "b.csv",
        "period,bank,name,capital,total_assets\n2017Q3,A,Ash,100,900\n2017Q3,Gone,Elm,30,300\n"
        "2017Q4,A,Oak,80,900\n2017Q4,New,Fir,25,300",
    )

    def read(rows, skip, keys=None):
        write("h.csv", "period,bank,amount,asset\n" + "".join(f"{r},g\n" for r in rows.split()))
        return read_inputs(write("study.toml", STUDY.replace("true", skip)), overrides=keys)

    return read


def first_round(inputs):
    return inputs._shocks["P"].losses(inputs.network).sum(axis=1).tolist()


@pytest.mark.parametrize("skip", ["true", "false"])
def test_another_periods_name_is_said_and_never_adds_to_the_banks_own_rows(skip, renamed):
    inputs = renamed("2017Q4,Ash,60 2017Q4,Fir,50", skip)
    assert first_round(inputs) == pytest.approx([6, 5])
    assert any("'Ash' is A's name in 2017Q3" in one.message for one in inputs.reading.findings)
    with pytest.raises(cg.InputError, match=r"row 2: 'Ash' is A's name.*other rows"):
        renamed("2017Q4,Ash,60 2017Q4,Oak,60", skip)


def test_a_former_name_that_is_now_a_counterpartys_is_not_the_banks(renamed, write):
    write("e.csv", "period,lender,borrower,amount\n2017Q3,Gone,A,9\n2017Q4,A,X,9")
    write("c.csv", "counterparty,name\nX,Ash")
    rows = "2017Q4,Ash,300 2017Q4,Oak,60 2017Q4,Fir,50"
    inputs = renamed(rows, "true", {"returns.counterparties": "c.csv"})
    assert first_round(inputs) == pytest.approx([6, 5])


@pytest.mark.parametrize("period", ["2017Q3", "2017Q4"])
def test_a_bank_that_has_left_is_quoted_as_typed(period, renamed):
    with pytest.raises(cg.InputError, match=r"row 3.*'Elm' is a bank of 2017Q3 that 2017Q4 lacks"):
        renamed(f"{period},A,60 {period},Elm,70", "false")


def test_a_name_that_two_banks_shared_is_refused_only_in_that_period(renamed, write, tmp_path):
    write("b.csv", (tmp_path / "b.csv").read_text().replace("Elm", "Ash"))
    inputs = renamed("2017Q3,Ash,40 2017Q4,Oak,60", "false")
    assert first_round(inputs) == pytest.approx([6, 0])
    with pytest.raises(cg.InputError, match="alike"):
        inputs._shocks["P"].losses(inputs.series["2017Q3"])


def test_a_price_shocks_own_holdings_may_be_wider_too(study, write):
    write("h.csv", "\n".join(dated("2017Q3", "2017Q4")))
    own = 'prices.g = 0.1, holdings = { path = "h.csv", skip_other_banks = true }'
    study.write_text(STUDY.split("[channels")[0].replace("prices.g = 0.1", own))
    assert first_round(read_inputs(study)) == pytest.approx([20, 5])


def test_two_spellings_of_a_former_name_are_one_name(renamed):
    assert first_round(renamed("2017Q4,Ash,60 2017Q4,ASH,10", "false")) == pytest.approx([7, 0])


def test_a_name_goes_no_further_back_than_its_last_bearer(renamed, write, tmp_path):
    write(
        "b.csv", (tmp_path / "b.csv").read_text() + "\n2017Q2,A,Elm,90,900\n2017Q2,Gone,Yew,30,300"
    )
    write("e.csv", (tmp_path / "e.csv").read_text() + "\n2017Q2,Gone,A,9")
    with pytest.raises(cg.InputError, match="'Elm' is a bank of"):
        renamed("2017Q4,Elm,60", "false")
