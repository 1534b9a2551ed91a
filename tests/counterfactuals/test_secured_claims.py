"""Collateral and recovery by claim, and the failure of external nodes."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import contagion as cg
from contagion.propagation import MODELS
from tests.support import may_warn, network_of, random_frames, random_losses

CSV = ("--format", "csv")
BANKS = "bank,capital (ISD 000)\nAlder,900000\nBirch,450000\nCedar,270000"


def lost(network, shock, **settings):
    return cg.stress(network, shock, model=cg.Furfine(**settings)).banks["loss"]["A"]


def read(write, text, **options):
    banks = write("b.csv", "bank,capital\nA,1000\nB,1000")
    return cg.read_returns(write("e.csv", text), banks, **options).latest


def test_collateral_is_mentioned_or_counted(cli, write):
    """40% of 300,000 and of 100,000; or of 300,000 and 5,000."""
    rows = "lender,borrower,layer,amount (ISD 000),collateral\nAlder,Birch,loans,300000,0\n"
    rows += "Alder,Birch,repos,100000,95000"
    run = (
        "stress",
        write("e.csv", rows),
        "--banks",
        write("b.csv", BANKS),
        "--fail",
        "Birch",
        *CSV,
    )
    plain = cli(*run, "--set", "recovery=0.6")
    assert plain.table["loss"][0] == approx(160_000)
    assert "collateral" in plain.err and "Warning" not in plain.err
    secured = cli(*run, "--set", "recovery=0.6", "--set", "collateral=1")
    assert secured.table["loss"][0] == approx(122_000)
    assert "have collateral" not in secured.err
    assert "set recovery to 0.4" in cli(*run, "--set", "lgd=0.6").error


@pytest.mark.parametrize(
    ("text", "options", "expected"),
    [
        # One loan's spare collateral does not cover the other.
        ("lender,borrower,amount,collateral\nA,B,100,150\nA,B,50,", {}, 50),
        ("lender,borrower,amount,Pledged\nA,B,100,30", {"columns": {"collateral": "Pledged"}}, 70),
        ("lender;borrower;amount;Collateral\nA;B;100,5;30,25\nB;A;1,5;-", {}, 70.25),
        ("lender,borrower,amount (000),collateral (m)\nA,B,500,0.2", {}, 300),
        ("lender,borrower,amount,collateral\nA,B,100,80\nA,B,-100,-80\nA,B,30,n/a", {}, 30),
        (
            "reporter,lender,borrower,amount,collateral\nA,A,B,100,\nB,A,B,100,60",
            {"reconcile": "borrower"},
            40,
        ),
        # The lender's collateral stands against the borrower's figure.
        (
            "reporter,counterparty,claims,liabilities,collateral\nA,B,100,0,30\nB,A,0,120,",
            {"reconcile": "borrower"},
            90,
        ),
        (
            "lender,borrower,amount,collateral,currency\nA,B,100,30,USD",
            {"rates": pd.DataFrame({"currency": ["USD"], "rate": [2]})},
            140,
        ),
    ],
)
@may_warn("Lender and borrower disagree", "The banks table states no unit")
def test_collateral_as_it_is_typed(write, tmp_path, text, options, expected):
    network = read(write, text, **options)
    assert lost(network, cg.Failure("B"), collateral=1) == approx(expected)
    network.save(tmp_path / "n.graphml")
    again = cg.Network.load(tmp_path / "n.graphml")
    assert lost(again, cg.Failure("B"), collateral=1) == approx(expected)


@pytest.mark.parametrize(("layer", "expected"), [('layer = "repo"', 100), ("", 80)])
def test_a_forms_collateral_serves_its_layer_or_the_whole_row(write, layer, expected):
    form = '[columns]\ncounterparty = "To"\nreporter = "From"\n'
    for header in ("loans", "repo"):
        form += f'[[amount]]\nheader = "{header}"\nlayer = "{header}"\n'
    form += f'[[amount]]\nheader = "held"\nside = "collateral"\n{layer}'
    rows = "From,To,loans,repo,held\nA,B,100,50,70\nB,A,1,0,0"
    network = read(write, rows, form=write("f.toml", form))
    assert lost(network, cg.Failure("B"), collateral=1) == approx(expected)


@pytest.mark.parametrize(
    ("cells", "error"),
    [("bonds\nB,A,1,cash", "no 'collateral' column"), ("3O\nB,A,1,1", "collateral of A > B")],
)
def test_unreadable_collateral_is_refused_only_when_asked_for(write, cells, error):
    network = read(write, f"lender,borrower,amount,collateral\nA,B,100,{cells}")
    assert lost(network, cg.Failure("B")) == 100
    with pytest.raises(cg.InputError, match=error):
        lost(network, cg.Failure("B"), collateral=1)


def test_collateral_is_in_its_claims_unit(write):
    rows = write("e.csv", "lender,borrower,amount (EUR 000),collateral\nA,B,100000,40000")
    series = cg.read_returns(rows, write("b.csv", "bank,capital (EUR m)\nA,400\nB,200"))
    assert series.latest.claims["collateral"].tolist() == approx([40])
    assert series.ledger["amount"].tolist() == approx([100, 40])
    assert list(series.latest.exposures) == ["lender", "borrower", "amount"]
    other = read(write, "lender,borrower,amount (USD),collateral (JPY)\nA,B,100,5000")
    with pytest.raises(cg.InputError, match="claim's currency"):
        lost(other, cg.Failure("B"), collateral=1)


@pytest.mark.parametrize("column", ["recovery (%)\nA,B,100,0.5", "recovery\nA,B,100,0.5%"])
def test_recovery_in_percent(write, column):
    network = read(write, f"lender,borrower,amount,{column}")
    assert lost(network, cg.Failure("B"), claim_recovery=True) == approx(99.5)


def test_recovery_by_claim(write):
    """(100 - 20) x 50%, and 10 x 90% where the cell is empty."""
    network = read(write, "lender,borrower,amount,collateral,recovery\nA,B,100,40,0.5\nA,B,10,,")
    settings = {"collateral": 0.5, "recovery": 0.1}
    assert lost(network, cg.Failure("B"), claim_recovery=True, **settings) == approx(49)
    assert lost(network, cg.Failure("B"), **settings) == approx(81)
    percent = read(write, "lender,borrower,amount,recovery\nA,B,100,40")
    with pytest.raises(cg.InputError, match="fraction from 0 to 1"):
        lost(percent, cg.Failure("B"), claim_recovery=True)


@pytest.mark.parametrize(
    "model",
    [
        *(kind for kind in MODELS.values() if not kind._values_outside_assets),
        lambda **settings: cg.DebtRank(cap=True, **settings),
        lambda **settings: cg.EisenbergNoe(senior_outside_debt=True, **settings),
    ],
)
def test_secured_claims_are_as_smaller_ones(model):
    rows, banks = random_frames(3, leverage=3)
    held = rows["amount"] * np.random.default_rng(0).uniform(0, 1.5, len(rows))
    secured = cg.Network.from_frames(rows.assign(collateral=held), banks)
    smaller = cg.Network.from_frames(
        rows.assign(amount=(rows["amount"] - 0.8 * held).clip(0)), banks
    )
    shock = cg.Losses(random_losses(secured, 1, most=4)) + cg.Failure("B1", "X")
    ours = cg.stress(secured, shock, model=model(collateral=0.8, recovery=0.2)).banks["loss"]
    theirs = cg.stress(smaller, shock, model=model(recovery=0.2)).banks["loss"]
    assert ours.to_numpy() == approx(theirs.to_numpy(), rel=1e-9)


@pytest.mark.parametrize("kind", MODELS.values())
def test_no_collateral_and_even_rates_change_nothing(kind):
    rows, banks = random_frames(4, leverage=3)
    plain = cg.Network.from_frames(rows, banks)
    secured = cg.Network.from_frames(rows.assign(collateral=0.0), banks.assign(cut=0.3))
    by_bank = cg.Funding(
        replaced=dict.fromkeys(banks["bank"], 0.2), discount="cut", buffer={"B1": 0}
    )
    ours = cg.sweep(secured, model=kind(collateral=1), channels=[by_bank])
    theirs = cg.sweep(plain, model=kind(), channels=[cg.Funding(replaced=0.2, discount=0.3)])
    pd.testing.assert_frame_equal(ours.banks, theirs.banks, check_exact=True)


@pytest.mark.parametrize(
    ("settings", "expected"),
    [
        # B needs 50. It has 10 in cash, and raises 40 by selling 80. C has the default rates.
        ({"replaced": {"B": 0.5}}, [40, 25]),
        # A buffer of 5% of 210 is all the cash, so B raises 50 and C 35.
        ({"replaced": {"B": 0.5}, "buffer": 0.05}, [50, 35]),
        # Of 210, B keeps 150: it can sell 60, which raises 30.
        ({"replaced": {"B": 0.5}, "buffer": {"B": 0.5}, "buffer_of": "capital"}, [30, 25]),
        ({"discount": {"C": 0.2}}, [25, 6.25]),
    ],
)
def test_funding_by_bank(settings, expected):
    network = network_of(
        "A>B 100, A>C 100",
        dict.fromkeys("ABC", 300),
        central_bank_placements=10,
        liquid_securities=200,
    )
    result = cg.stress(network, cg.Failure("A"), model="furfine", channels=[cg.Funding(**settings)])
    assert result.losses["funding"][1:].tolist() == approx(expected)


@may_warn("recovery applies only")
@pytest.mark.parametrize("kind", MODELS.values())
def test_a_countrys_failure_is_a_credit_shock_of_what_is_not_recovered(kind):
    network = cg.Network.from_frames(*random_frames(5, leverage=3))
    failed = cg.stress(network, cg.Failure("X"), model=kind(recovery=0.4))
    credit = cg.stress(network, cg.CrossBorderShock(credit={"X": 0.6}), model=kind(recovery=0.4))
    assert failed.system_loss == approx(credit.system_loss)
    assert failed.system_loss > 0


def test_a_claim_on_a_country_is_lost_once(worked_example):
    def first(shock, **settings):
        result = cg.stress(worked_example, shock, model=cg.Furfine(**settings))
        return result.banks["loss"].tolist()

    fails = cg.Failure("SG")
    assert first(fails) == first(fails + fails) == first(fails.scaled(3)) == [20, 10, 0]
    assert first(fails + cg.CrossBorderShock(credit=0.5)) == [20, 10, 0]
    assert first(fails.scaled(0.5)) == first(fails, recovery={"SG": 0.5, "B": 1}) == [10, 5, 0]
    assert fails.losses(worked_example).sum(axis=1).tolist() == [20, 10, 0]
    with pytest.raises(cg.InputError, match="no fraction for SG"):
        cg.stress(worked_example.with_attributes(r=0.4), fails, model=cg.Furfine(recovery="r"))


def test_a_country_that_fails_withdraws_its_funding(worked_example):
    """A must find 35% of 60, which is 21. It has 10, and raises 11 at half price."""
    result = cg.stress(worked_example, cg.Failure("SG"), model="furfine", channels=[cg.Funding()])
    assert result.losses["funding"].tolist() == approx([11, 0, 0])


@pytest.mark.parametrize(
    ("rows", "options", "loss"),
    [
        ('A,B,1.250,"800,5"', {"decimal": ","}, 449.5),
        ("A;B;2000;800,5", {}, 1199.5),
        ("A;B;2500,5;1.250", {}, 1250.5),
        ("A;B;2000;1.250", {"decimal": ","}, 750),
        ("A,B,2000,1.250", {}, 1998.75),
    ],
)
def test_amounts_and_collateral_have_one_decimal_mark(write, rows, options, loss):
    head = "lender,borrower,amount,collateral".replace(",", rows[1])
    network = read(write, f"{head}\n{rows}", **options)
    assert lost(network, cg.Failure("B"), collateral=1) == approx(loss)


@pytest.mark.parametrize("cells", ["2000;1.250", "2000;1,250", "2000,5;1250.5"])
def test_collateral_that_is_unclear_is_named_and_refused_only_if_it_is_used(write, cli, cells):
    network = read(write, text := f"lender;borrower;amount;collateral\nA;B;{cells}")
    assert lost(network, cg.Failure("B")) == approx(2000, abs=0.5)
    with pytest.raises(cg.InputError, match="collateral of A > B"):
        lost(network, cg.Failure("B"), collateral=1)
    said = " ".join(cli("check", write("e.csv", text)).out.split())
    assert f"row 2, column 'collateral': {cells.split(';')[1]!r}" in said


@pytest.mark.parametrize("cell", ["0,5", "€0,5"])
def test_collateral_casts_doubt_on_the_amounts_but_never_changes_them(write, cell):
    with pytest.warns(cg.DataWarning, match="but the collateral with ','"):
        network = read(write, f'lender,borrower,amount,collateral\nA,B,100.250,"{cell}"')
    assert lost(network, cg.Failure("B"), collateral=1) == approx(99.75)


@pytest.mark.parametrize("cells", [("01.02.2020", "01.03.2020"), ("bonds", "-")])
def test_a_column_of_collateral_that_is_not_money_is_not_queried(write, cli, cells):
    text = "lender;borrower;amount;collateral\nA;B;5;{}\nB;A;6;{}".format(*cells)
    assert "No model can use" not in cli("check", write("e.csv", text)).out
