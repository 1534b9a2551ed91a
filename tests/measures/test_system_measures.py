"""Expected values: networkx, dense eigenvalues, closed forms, and sums done by hand."""

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from contagion import ConvergenceWarning, DataWarning, InputError, Network, NetworkSeries
from contagion.measures import system_measures

CLAIMS = pd.DataFrame(
    [
        ("A", "B", 40),
        ("B", "C", 30),
        ("C", "A", 10),
        ("A", "SG", 20),
        ("B", "SG", 10),
        ("SG", "A", 60),
        ("C", "US", 30),
    ],
    columns=["lender", "borrower", "amount"],
)
BANKS = pd.DataFrame(
    {
        "bank": list("ABCD"),
        "capital": [100, 50, 50, 10],
        "sib": [True, True, False, False],
        "ownership": ["foreign", "domestic", None, "domestic"],
    }
)
NETWORK = Network.from_frames(CLAIMS, BANKS)


def from_matrix(matrix, capital=1.0):
    lenders, borrowers = np.nonzero(matrix)
    amounts = np.asarray(matrix, dtype=float)[lenders, borrowers]
    claims = pd.DataFrame({"lender": lenders, "borrower": borrowers, "amount": amounts})
    banks = pd.DataFrame({"bank": range(len(matrix)), "capital": capital})
    return Network.from_frames(claims, banks)


def radius(matrix, capital=1.0):
    return system_measures(from_matrix(matrix, capital)).loc[0, "leverage_eigenvalue"]


def test_by_hand():
    row = system_measures(NETWORK).iloc[0]
    assert " ".join(row.index) == (
        "period nodes links connectivity density clustering average_degree reciprocity path_length "
        "directed_clustering total_amount lender_concentration core_size core_error "
        "leverage_eigenvalue"
    )
    assert row["period"] is None
    expected = {
        "nodes": 6,
        "links": 7,
        "connectivity": 6 / 15,
        "clustering": (2 / 3 + 2 / 3 + 1 / 3 + 1) / 6,
        "average_degree": 7 / 6,
        "total_amount": 200,
        "lender_concentration": (37 / 49 + 1 + 1 + 5 / 9 + 1) / 5,
        "leverage_eigenvalue": (0.4 * 0.6 * 0.2) ** (1 / 3),
    }
    assert row[list(expected)].to_dict() == pytest.approx(expected, rel=1e-11)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("seed", range(12))
def test_against_networkx_and_dense_eigenvalues(seed):
    rng = np.random.default_rng(seed)
    matrix = rng.lognormal(size=(30, 30)) * (rng.random((30, 30)) < 0.04 + seed / 100)
    np.fill_diagonal(matrix, 0)
    capital = rng.lognormal(size=30)
    graph = nx.DiGraph(matrix)
    paths = [n for _, to in nx.all_pairs_shortest_path_length(graph) for n in to.values() if n]
    expected = {
        "connectivity": nx.density(graph.to_undirected()),
        "density": nx.density(graph),
        "reciprocity": nx.reciprocity(graph),
        "path_length": np.mean(paths),
        "directed_clustering": nx.average_clustering(graph),
        "leverage_eigenvalue": np.abs(np.linalg.eigvals(matrix / capital[:, None])).max(),
    }
    row = system_measures(from_matrix(matrix, capital)).iloc[0]
    assert row[list(expected)].to_dict() == pytest.approx(expected, rel=1e-10)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("size", [2, 3, 50, 600])
def test_a_ring_has_the_geometric_mean_of_its_claims(size):
    amounts = np.random.default_rng(size).lognormal(sigma=3, size=size)
    expected = np.exp(np.log(amounts).mean())
    assert radius(np.roll(np.diag(amounts), 1, axis=1)) == pytest.approx(expected, rel=1e-10)


def test_acyclic_and_reducible_leverage():
    matrix = np.triu(np.full((8, 8), 1e6), 1)
    assert radius(matrix) == 0
    matrix[1, 0], matrix[7, 6] = 4e-6, 9e-6
    assert radius(matrix) == pytest.approx(3, rel=1e-11)


def test_capital_that_is_missing_or_not_positive():
    matrix = 1 - np.eye(3)
    assert np.isnan(system_measures(Network.from_frames(CLAIMS)).loc[0, "leverage_eigenvalue"])
    with pytest.warns(DataWarning, match="leaves out 1 bank with capital of zero or less: 2"):
        assert radius(matrix, [2, 8, 0]) == pytest.approx(0.25)
    with pytest.warns(DataWarning, match="no capital is given for 2"):
        assert np.isnan(radius(matrix, [2, 8, np.nan]))
    matrix[2] = 0
    assert radius(matrix, [2, 8, np.nan]) == pytest.approx(0.25)


def test_an_unsettled_eigenvalue_is_reported(monkeypatch):
    monkeypatch.setattr("contagion.measures._leverage.POWER_STEPS", 1)
    monkeypatch.setattr("contagion.measures._leverage.INVERSE_STEPS", 0)
    with pytest.warns(ConvergenceWarning, match="between 1 and 4"):
        radius([[0, 1], [4, 0]])


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(("size", "connectivity"), [(1, np.nan), (2, 0), (5, 0)])
def test_no_links(size, connectivity):
    row = system_measures(from_matrix(np.zeros((size, size)))).iloc[0]
    assert_allclose(row["connectivity"], connectivity)
    assert row[["reciprocity", "path_length", "core_error", "lender_concentration"]].isna().all()
    assert (row[["links", "clustering", "core_size", "leverage_eigenvalue"]] == 0).all()


def test_blocks():
    table = system_measures(NETWORK, by="block").drop(columns="period").set_index("block")
    assert table.index.tolist() == ["bank-bank", "bank-external"]
    assert_allclose(table.loc["bank-bank"], [4, 3, 3 / 6, 3 / 12, 3 / 4, 3 / 4, 0, 80])
    assert_allclose(table.loc["bank-external"], [6, 4, 3 / 8, 4 / 16, np.nan, 4 / 6, 2 / 4, 120])


def test_links_between_external_nodes_have_their_own_block():
    network = Network.from_frames(CLAIMS, BANKS[BANKS["bank"] != "C"])
    table = system_measures(network, by="block").set_index("block")
    assert table["total_amount"].to_dict() == {
        "bank-bank": 40,
        "bank-external": 130,
        "external-external": 30,
    }


def test_blocks_without_external_nodes():
    row = system_measures(Network.from_frames(CLAIMS), by="block").iloc[1]
    assert row["links"] == 0
    assert np.isnan(row["connectivity"])


def test_by_attribute():
    table = system_measures(NETWORK, by="sib").drop(columns="period").set_index("sib")
    assert table.index.tolist() == [False, True, "(external)"]
    assert_allclose(table, [
        [2, 2, 1, 1 / 6, 40, 30, 30, 0.75],
        [2, 4, 2, 2 / 3, 100, 110, 30, 0.3],
        [2, 1, 0.5, 0.5, 60, 60, 0, 0],
    ])  # fmt: skip


def test_nodes_without_the_attribute_are_kept():
    table = system_measures(NETWORK, by="ownership")
    assert table["ownership"].tolist() == ["domestic", "foreign", "(not given)", "(external)"]
    assert table["nodes"].tolist() == [2, 1, 1, 2]


def test_series():
    series = NetworkSeries(
        [
            Network.from_frames(CLAIMS, BANKS, period="2017Q4"),
            Network.from_frames(CLAIMS[:3], BANKS[["bank"]], period="2017Q3"),
        ]
    )
    table = system_measures(series)
    assert table["period"].dtype == pd.PeriodDtype("Q")
    assert table["links"].tolist() == [3, 7]
    assert system_measures(series, by="sib")["sib"].tolist()[:2] == ["(not given)", False]


@pytest.mark.parametrize(
    ("by", "message"),
    [("owner", "Did you mean 'ownership'"), (["sib"], "one attribute"), ("lent", "Rename")],
)
def test_bad_attribute(by, message):
    with pytest.raises(InputError, match=message):
        system_measures(NETWORK.with_attributes(lent=1), by=by)
