"""The solvency sections of a study file, against arithmetic by hand."""

import pickle

import pandas as pd
import pytest

import contagion as cg
import macro
from contagion.study import read_inputs
from tests.support import may_warn

RETURNS = '[returns]\nexposures = "exposures.csv"\nbanks = "banks.csv"\n'
BANKS = """\
bank,group,capital,rwa,Net Profit,Gap 12m,bonds,bond_duration,Open FX position,deposits,cash
A,G,100,1000,8,-500,200,4,-40,1000,200
B,G,50,400,-4,100,0,0,10,400,400
"""
SCENARIOS = """
[[scenario]]
name = "Mild"
file = "mild.csv"
[[scenario]]
name = "Bad"
file = "bad.csv"
"""
RATES = '[[risk]]\nkind = "interest-rate"\n'
FX = '[[risk]]\nkind = "exchange-rate"\neffects = "direct"\n'


@pytest.fixture
def small(write):
    write("exposures.csv", "lender,borrower,amount\nB,A,20\n")
    write("banks.csv", BANKS)
    write("mild.csv", "period,rate,fx,x\n2018,0.03,4,0\n2019,0.03,4,0\n")
    write("bad.csv", "period,rate,fx,x\n2018,0.04,5,0.1\n2019,0.05,6,0.2\n")

    def study(risks, solvency="", table=None):
        if table is not None:
            write("t.csv", table)
            risks += '\ntable = "t.csv"'
        return write("study.toml", f"{RETURNS}[solvency]\nhurdles = 0.1\n{solvency}\n{risks}\n")

    return study


def losses(path, scenario=None):
    inputs = read_inputs(path)
    return inputs.solvency.project(inputs.macro.scenarios.get(scenario)).table["loss"].tolist()


def test_a_sensitivity_test_goes_through_the_network(small, cli):
    # A loses 500 x 2% + 200 x 4 x 2% = 26 of 100, so B loses 26% of its claim of 20 and gains 2.
    path = small(RATES + "change = 0.02")
    table = cli("solvency", path, "--format", "csv").table
    assert list(table)[:5] == ["scenario", "period", "bank", "car", "injection"]
    assert table["car"].tolist() == pytest.approx([0.074, (50 + 2 - 5.2) / 400])
    assert table["injection"].tolist() == pytest.approx([26, 0])
    row = cli("solvency", path, "--show", "summary", "--format", "csv").table.iloc[0]
    assert row["contagion_share"] == pytest.approx(5.2 / (26 - 2 + 5.2))
    assert row["contagion_share_without_related"] == 0
    assert "1 bank below a hurdle: A." in " ".join(cli("solvency", path).out.split())


@pytest.mark.parametrize("contagion", ["true", "false"])
@may_warn("There is no tier1", "There is no total_capital")
def test_a_study_with_no_scenario_writes_its_chapter(small, contagion, no_png):
    result = cg.run_study(small(RATES + "change = 0.02", f"contagion = {contagion}"))
    car = (46.8 if contagion == "true" else 52) / 400
    assert result.tables["solvency"]["car"].tolist() == pytest.approx([0.074, car])
    parts = result.tables["solvency_decomposition"].drop(columns=["scenario", "period", "bank"])
    assert parts.sum(axis=1).tolist() == pytest.approx([0.074 - 0.1, car - 0.125])


@pytest.mark.parametrize(
    ("keys", "table", "expected"),
    [
        ('"npl"\nincrease = 0.5\nlgd = 0.5', "bank,npl,loans\na,0.04,1000\nB,0,9", [10, 0]),
        (
            '"npl"\nmigration = 0.1\nlgd = 1',
            "period,bank,npl,loans\n2016,A,0,5\n2016,B,0,5\n2017,A,0,100\n2017,B,0,10",
            [10, 1],
        ),
        (
            '"underprovisioning"\nrates = { bad = 0.5 }\nhaircut = 0.5',
            "bank,loan_class,loans,provisions,Collateral\nA,bad,100,10,40\nB,bad,10,5,0",
            [30, 0],
        ),
        (
            '"sector"\nshocks = { farms = 0.1 }\nlgd = 0.5\nscale = 2',
            "bank,sector,loans\nA,farms,100\nB,shops,100",
            [10, 0],
        ),
        (
            '"large-borrowers"\nlargest = 1\nlgd = 0.5',
            "bank,borrower,amount\nA,x,30\nA,y,40\nB,x,8",
            [20, 4],
        ),
        (
            '"pd-lgd"\nchange = 0.02\nphi = 1\nrho = 0',
            "bank,asset_class,ead,PD,LGD\nA,corporate,1000,0.02,0.5\nB,corporate,100,0.02,0.5",
            [20, 2],
        ),
        (
            '"loss-distribution"\ncorrelation = 0.1\ncharge = "expected_loss"\ndraws = 20000',
            "bank,ead,pd,lgd\nA,100,0.1,0.5\nB,10,0.1,0.5",
            [5, 0.5],
        ),
        ('"exchange-rate"\ndepreciation = 0.25', "bank,fx_loans\nA,800\nB,0", [20, -2.5]),
        (
            '"liquidity"\ndays = 1\nrun_off = 0.05\nscale = 2\nliquid = { cash = 1 }\n'
            "haircuts = { cash = 0.2 }",
            None,
            [25, 10],
        ),
        ('"counterparty"\npd = 0.1\nlgd = 0.5', "lender,borrower,amount\nA,F,40\nB,a,20", [2, 1]),
        ('"losses"\nscale = 2', "bank,loss\nA,3\nB,4", [6, 8]),
    ],
)
@may_warn("There is no total_capital", "draws lie beyond")
def test_every_kind_of_risk(small, keys, table, expected):
    assert losses(small(f"[[risk]]\nkind = {keys}", table=table)) == pytest.approx(expected)


@may_warn("There is no total_capital")
def test_a_claim_on_a_bank_is_charged_once(small, write, cli):
    # Each EAD is 1.4 x (10 + 4% of 1000) = 70. A loses 35 of 100, which costs B 35% of 20 as well.
    trade = "ISDA,fx,EUR/USD,long,1000,10,2"
    header = "bank,counterparty,netting_set,asset_class,underlying,direction,notional,value"
    write("trades.csv", f"{header},maturity\nA,Fund,{trade}\nB,a,{trade}\n")
    path = small('[[risk]]\nkind = "counterparty"\ntrades = "trades.csv"\npd = 1\nlgd = 0.5')
    assert losses(path) == pytest.approx([35, 35])
    table = cli("solvency", path, "--format", "csv").table
    assert table["loss"].tolist() == pytest.approx([35, 35])
    assert table["contagion_loss"].tolist() == pytest.approx([0, 7])


@pytest.mark.parametrize(
    ("size", "expected"),
    [
        ("0.25", [0.25, 0.25]),
        ('{ Bad = 0.5, "*" = 0 }', [0.5, 0.5]),
        ('{ follows = "fx", how = "relative", start = 4 }', [0.25, 0.5]),
        ('{ follows = "rate", how = "difference", start = 0.03, times = 10 }', [0.1, 0.2]),
        ('{ follows = "x", how = "growth" }', [0.1, 0.32]),
        ('{ follows = "x", how = "value" }', [0.1, 0.2]),
    ],
)
@may_warn("There is no total_capital")
def test_shocks(small, size, expected):
    path = small(f"{FX}depreciation = {size}{SCENARIOS}")
    assert losses(path, "Bad")[::2] == pytest.approx([40 * change for change in expected])


@may_warn("There is no total_capital")
def test_growth_over_a_year_is_compounded_once_a_year(small):
    path = small(FX + 'depreciation = { follows = "x", how = "yoy" }' + SCENARIOS)
    quarters = pd.period_range("2018Q1", periods=8, freq="Q")
    scenario = macro.Scenario(pd.DataFrame({"x": [0, 0.21, 0, 0.1, 0, 0, 0, 0.2]}, quarters))
    lost = read_inputs(path).solvency.project(scenario).table["loss"][::2].to_numpy()
    assert lost[[1, 3, 4, 7]] == pytest.approx([4, 4, 4, 12.8])


@may_warn("There is no total_capital")
def test_a_risk_that_strikes_once_does_so_at_the_peak(small):
    risk = '[[risk]]\nkind = "npl"\nlgd = 1\nmigration = { follows = "x", how = "value" }'
    path = small(SCENARIOS + risk, table="bank,npl,loans\nA,0,100\nB,0,10")
    assert losses(path, "Bad") == pytest.approx([0, 0, 20, 2])


@may_warn("There is no total_capital")
def test_an_unknown_scenario_meets_the_risks_that_have_a_shock_for_it(small):
    path = small(f"{FX}depreciation = 0.25\n{RATES}change = {{ Mild = 0, Bad = 0.1 }}{SCENARIOS}")
    inputs = read_inputs(path)
    project = pickle.loads(pickle.dumps(inputs.solvency.project))
    result = project(macro.Scenario(inputs.macro.scenarios["Bad"].paths, name="path 7"))
    assert [risk.name for risk in result.risks] == ["exchange-rate"]
    assert inputs.solvency.left_out("path 7") == ["interest-rate"]


def test_profit_is_scaled_but_a_loss_is_not(small, cli):
    settings = 'profit = "net_profit"\nprofit_scale = { Bad = 0.5, "*" = 1 }\ncontagion = false'
    path = small(f"{FX}depreciation = 0{SCENARIOS}", settings)
    table = cli("solvency", path, "--scenario", "Bad", "--format", "csv").table
    assert table["capital"].tolist() == pytest.approx([104, 46, 108, 42])


def test_a_bank_without_data_is_not_covered(small, cli):
    path = small('[[risk]]\nkind = "losses"', table="bank,loss\nA,3")
    ran = cli("solvency", path, "--show", "coverage", "--format", "csv")
    assert ran.table["banks_not_covered"].tolist() == ["B"]
    assert ran.err.count("does not cover B") == 1
    assert "may be too high" in " ".join(cli("solvency", path).out.split())


@pytest.mark.parametrize(
    ("risks", "message"),
    [
        ("", "nothing to test"),
        ('[[risk]]\nkind = "interest"', "Did you mean 'interest-rate'"),
        (RATES, "needs change"),
        (RATES + "change = 0.01\nlgd = 0.5", "no use for lgd"),
        (RATES + 'change = "2%"', "risk[1].change: '2%' is not a number"),
        (RATES + "change = 2", "2 points is 0.02"),
        (RATES + 'change = { follows = "rate" }', "Add a [[scenario]]"),
        (RATES + 'change = { follows = "rate" }' + SCENARIOS, "not known for 2017"),
        (RATES + 'change = { follows = "rat" }' + SCENARIOS, "Did you mean 'rate'"),
        (RATES + 'change = { follows = "rate", time = 2 }' + SCENARIOS, "Did you mean 'times'"),
        (RATES + "change = { Bad = 0.01 }" + SCENARIOS, "no number for 'Mild'"),
        (RATES + 'change = { Badd = 0.01, "*" = 0 }' + SCENARIOS, "Did you mean 'Bad'"),
        (2 * (RATES + "change = 0.01\n"), "two risks are named"),
        (FX + 'depreciation = { follows = "fx" }' + SCENARIOS, 'how = "relative"'),
        (FX + 'depreciation = { follows = "fx", how = "yoy" }' + SCENARIOS, "as a fraction"),
        ('[[risk]]\nkind = "satellite"\nlgd = 0.5', "needs a [[scenario]] and a [[satellite]]"),
        ('[[risk]]\nkind = "npl"\nlgd = 0.5\nincrease = 1', "needs each bank's loans"),
        ('[[risk]]\nkind = "losses"\ntable = "t.csv"', "do not include 'Z'"),
        ('profit = "gain"\n' + RATES + "change = 0.01", "solvency.profit is 'gain'"),
    ],
)
def test_refusals(small, write, cli, risks, message):
    write("t.csv", "bank,loss\nZ,1\n")
    assert message in cli("solvency", small(risks)).error


def test_contagion_losses_are_cumulative(small, cli):
    # A has lost 10 and then 20 of its 100, so B has lost those shares of its claim of 20.
    path = small(f'{FX}depreciation = {{ follows = "fx", how = "relative", start = 4 }}{SCENARIOS}')
    table = cli("solvency", path, "--scenario", "Bad", "--format", "csv").table
    assert table["contagion_loss"].tolist() == pytest.approx([0, 2, 0, 4])


@may_warn("There is no tier1", "There is no total_capital")
def test_a_scenario_with_no_risk_changes_nothing(small, no_png):
    result = cg.run_study(small(f'{FX}depreciation = 0.25\nscenarios = "Bad"{SCENARIOS}'))
    mild = result.tables["solvency"].query("scenario == 'Mild'")
    assert mild["car"].tolist() == [0.1, 0.125] * 2


def test_a_study_without_the_section(study, cli):
    assert read_inputs(study()).solvency is None
    assert "no [solvency] section" in cli("solvency", study()).error


def test_the_injection_is_the_sum_of_each_banks_own_peak(small, cli):
    # A is 2 short in 2026 and recovers; B is 6 short in 2027.
    table = "bank,period,loss\nA,2026,10\nA,2027,0\nB,2026,0\nB,2027,8\n"
    path = small('[[risk]]\nkind = "losses"', 'profit = "net_profit"\ncontagion = false', table)
    assert "The injection needed is 8 " in " ".join(cli("solvency", path).out.split())
    row = cli("solvency", path, "--show", "summary", "--format", "csv").table.iloc[0]
    assert row[["injection", "injection_needed", "breaches_ever"]].tolist() == [6, 8, 2]


def test_findings_lead_with_the_ratio_that_is_tested(small, cli):
    path = small('[[risk]]\nkind = "losses"', table="bank,loss\nA,14\nB,0")
    path.write_text(path.read_text().replace("hurdles = 0.1", "hurdles = { cet1 = 0.07 }"))
    assert "CET1 ratio goes from 10.7% to 9.5%" in " ".join(cli("solvency", path).out.split())


def test_returns_on_equity_follow_the_profit_scale(small, cli):
    settings = 'profit = "net_profit"\nprofit_scale = 0.0\ncontagion = false'
    path = small('[[risk]]\nkind = "losses"', settings, "bank,loss\nA,10\nB,0")
    table = cli("solvency", path, "--show", "ratings", "--format", "csv").table
    assert table.query("bank == 'A'")["roe"].tolist() == pytest.approx([0.08, -0.1])
