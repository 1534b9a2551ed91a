"""Flags that the commands' own tests leave out, each against arithmetic by hand."""

import re
from pathlib import Path

import pytest
import typer
from pytest import approx

import contagion as cg
from contagion.cli._app import app

CSV = ("--format", "csv")


def test_each_flag_is_in_a_test():
    tests = "".join(one.read_text("utf-8") for one in Path(__file__).parents[1].rglob("*.py"))
    commands = typer.main.get_command(app()).commands.values()
    names = [one.opts for command in commands for one in command.params if one.opts[0][:2] == "--"]
    assert not {one[0] for one in names if not re.search(rf"{one[0]}(?![\w-])", tests)}


def test_the_version_is_the_packages(cli):
    project = (Path(__file__).parents[2] / "pyproject.toml").read_text("utf-8")
    assert f'\nversion = "{cg.__version__}"' in project
    assert cli("--version").out == f"{cg.__version__}\n"


@pytest.fixture
def links(cli, write, tmp_path):
    """The claims that are left after some flags, by way of a graph file."""

    def read(exposures, *flags):
        ran = cli("map", write("e.csv", exposures), *flags, "--out", tmp_path / "g.graphml")
        assert ran.code == 0, ran.err
        rows = cg.Network.load(tmp_path / "g.graphml").exposures
        return {f"{row.lender}>{row.borrower}": row.amount for row in rows.itertuples()}

    return read


def test_layer_and_currency(links):
    rows = "lender,borrower,amount,layer,currency\nA,B,5,loans,EUR\nB,C,7,repo,EUR\nC,A,9,repo,USD"
    assert links(rows, "--one-unit", "--layer", "repo") == {"B>C": 7, "C>A": 9}
    assert links(rows, "--one-unit", "--currency", "EUR") == {"A>B": 5, "B>C": 7}


def test_aliases_and_the_central_bank(links, write):
    rows = "lender,borrower,amount\nA,B,5\nA,Old,2\nA,CB,30"
    aliases = write("a.csv", "alias,bank\nOld,B")
    assert links(rows, "--aliases", aliases, "--central-bank", "CB") == {"A>B": 7}


def test_counterparties_fold_into_regions(links, write):
    tables = (
        *("--banks", write("b.csv", "bank,capital\nA,100")),
        *("--counterparties", write("c.csv", "counterparty,region\nSG,Asia\nJP,Asia\nHK,Asia")),
    )
    rows = "lender,borrower,amount\nA,SG,9\nA,JP,2\nA,HK,3"
    assert links(rows, *tables, "--fold", 1) == {"A>SG": 9, "A>Other Asia": 5}


@pytest.mark.parametrize(("rule", "amount"), [("borrower", 12), ("mean", 11), ("lender", 10)])
def test_reconcile(links, rule, amount):
    rows = "reporter,counterparty,claims,liabilities\nA,B,10,0\nB,A,0,12"
    assert links(rows, "--reconcile", rule) == {"A>B": amount}


def test_fixed_nodes(cli, write):
    rows = write("e.csv", "lender,borrower,amount,period\nA,B,5,2020\nA,C,1,2020\nA,B,6,2021")
    for rule, nodes in (("throughout", "AB"), ("ever", "ABC")):
        assert "".join(cli("measures", rows, "--fixed-nodes", rule, *CSV).table["node"]) == nodes


def test_encoding(cli, tmp_path):
    (rows := tmp_path / "e.csv").write_bytes("lender,borrower,amount\nŁódź,B,5".encode("cp1250"))
    assert "Łódź" in cli("measures", rows, "--encoding", "cp1250", *CSV).out


def test_layout(links):
    rows = "borrower \\ lender,A,B\nA,0,1\nB,2,0"
    assert links(rows, "--layout", "matrix") == {"A>B": 1, "B>A": 2}
    assert links(rows, "--row-owes-column") == {"A>B": 2, "B>A": 1}


def test_the_maps_size_colour_and_links(cli, write, tmp_path):
    rows = write("e.csv", "lender,borrower,amount\nA,B,5\nB,C,4\nC,A,3")
    banks = write("b.csv", "bank,capital,ownership\nA,90,Mutual\nB,80,Mutual\nC,70,Listed")
    looks = ("--size", "capital", "--colour", "ownership", "--max-links", 2)
    assert cli("map", rows, "--banks", banks, *looks, "--out", tmp_path / "m.svg").code == 0
    drawn = (tmp_path / "m.svg").read_text("utf-8")
    assert all(words in drawn for words in ("Mutual", "apital", "largest 2 of 3 links"))


@pytest.fixture
def abroad(write):
    banks = "bank,capital,rwa,sib,central_bank_placements,liquid_securities\nA,100,500,yes,0,100"
    rows = write("e.csv", "lender,borrower,amount\nA,SG,50\nSG,A,40")
    return rows, "--banks", write("b.csv", banks), *CSV


def test_haircut_on_sales(cli, abroad):
    """Half of 40 is withdrawn, so 20 of the 100 in securities are sold, and 80 are kept."""
    shock = (*abroad, "--funding", 0.5, "--haircut", 0.1)
    assert cli("stress", *shock).table["loss"].tolist() == approx([8])
    assert cli("stress", *shock, "--haircut-on-sales").table["loss"].tolist() == approx([10])


def test_reverse_to_a_default_and_the_frontier(cli, abroad):
    found = cli("reverse", *abroad, "--credit", 0.5, "--haircut", 0.75, "--defaults", 1).table
    assert found["scale"].tolist() == approx([1])
    frontier = cli("reverse", *abroad, "--frontier", "--target", 0.2).table
    assert frontier.set_index("haircut").loc[0, "credit"] == approx(0.4)


def test_surcharge(cli, abroad):
    """A loss of 30, on capital of 100 and then of 100 + 10% of 500."""
    table = cli("what-if", *abroad, "--credit", 0.6, "--surcharge", 0.1).table
    assert table["system_loss"].tolist() == approx([0.3, 0.2])


@pytest.fixture
def chain(write):
    banks = write("b.csv", "bank,capital,total_assets\nA,480,1000\nB,10,110")
    return write("e.csv", "lender,borrower,amount\nA,B,50"), "--banks", banks, *CSV


def test_rescue_curve(cli, chain, write):
    """B loses 30 with capital of 10, so it stands only with more than 20."""
    losses = write("l.csv", "bank,loss\nB,30")
    ran = cli("rescue", *chain, "--losses", losses, "--model", "furfine", "--curve", "5,25")
    assert ran.table["rescue"].tolist() == [50, 0]


def test_an_ensemble_of_sweeps(cli, chain):
    ran = cli("ensemble", *chain, "--sweep", "--draws", 3, "--random-recovery", "0.5,0.1")
    assert ran.table.iloc[:, 0].unique().tolist() == ["A", "B"]


def test_a_scheduler_and_workers_exclude_each_other(cli, chain):
    both = ("--workers", 2, "--scheduler", "never-contacted")
    ran = cli("ensemble", *chain, "--fail", "B", "--random-recovery", "0.5,0.1", *both)
    assert "workers" in ran.error


@pytest.fixture
def estimate(cli, write):
    def links(*flags, owed=10):
        rows = "".join(f"{bank},10,{owed}\n" for bank in "ABC")
        totals = write("t.csv", f"bank,interbank_assets,interbank_liabilities\n{rows}")
        table = cli("reconstruct", totals, *flags, *CSV).table
        return table.set_index(table["lender"] + ">" + table["borrower"])["amount"].to_dict()

    return links


def test_known_forbidden_and_prior_links(estimate, write):
    """With three equal banks, one link decides all six: x one way round, and 10 - x the other."""
    known = write("k.csv", "lender,borrower,amount\nA,B,7")
    assert estimate("--known", known)["B>A"] == approx(3)
    assert estimate("--forbidden", write("f.csv", "lender,borrower\nA,B"))["B>A"] == approx(10)
    # Entropy is highest where (x / (10 - x)) ** 3 is the product of the weights.
    prior = write("p.csv", "lender,borrower,weight\nA,B,64\nA,*,1")
    assert estimate("--prior", prior)["A>B"] == approx(8)


def test_imbalance_and_density(estimate):
    assert estimate(owed=8)["A>B"] == approx(4)
    assert len(estimate("--imbalance", "scale", owed=8)) == 6
    assert len(estimate("--method", "fitness", "--density", 1)) == 6


def test_score(cli, write):
    """Maximum entropy spreads equal totals evenly, which here is the truth."""
    pairs = "".join(f"{a},{b},5\n" for a in "ABC" for b in "ABC" if a != b)
    truth = write("e.csv", f"lender,borrower,amount\n{pairs}")
    banks = write("b.csv", "bank,capital\nA,50\nB,50\nC,50")
    scores = cli("reconstruct", banks, "--score", truth, *CSV).table.set_index("method")
    assert scores.loc["max-entropy", "misplaced"] == approx(0, abs=1e-9)
