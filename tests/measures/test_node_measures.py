"""Expected values: tests/reference (networkx 3.6.1), networkx itself, and sums done by hand."""

from pathlib import Path

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal

from contagion import DataWarning, InputError, Network, NetworkSeries
from contagion.measures import NODE_MEASURES, measure_changes, node_measures, system_measures

REFERENCE = Path(__file__).parents[1] / "reference"


def build(claims, banks=None, **options):
    exposures = pd.DataFrame(claims, columns=["lender", "borrower", "amount"])
    table = None if banks is None else pd.DataFrame({"bank": list(banks)})
    return Network.from_frames(exposures, table, **options)


def random_tables(seed, size=25):
    """Even seeds have few distinct amounts, and so many ties."""
    rng = np.random.default_rng(seed)
    pull = rng.uniform(0.05, 0.8, size)
    lenders, borrowers = np.nonzero(rng.random((size, size)) < np.outer(pull, pull))
    amounts = (
        rng.lognormal(size=len(lenders)) if seed % 2 else 2 ** rng.integers(3, size=len(lenders))
    )
    claims = pd.DataFrame({"lender": lenders, "borrower": borrowers, "amount": amounts})
    banks = pd.DataFrame({"bank": range(size), "capital": rng.uniform(1, 9, size)})
    return claims[lenders != borrowers], banks


def test_reference():
    exposures, banks, expected = (
        pd.read_csv(REFERENCE / f"{name}.csv", keep_default_na=False)
        for name in ("exposures", "banks", "expected_node_measures")
    )
    network = Network.from_frames(exposures, banks).netted()
    table, expected = node_measures(network), expected.set_index("node")
    assert sorted(table.index) == sorted(expected.index)
    assert_allclose(table.loc[expected.index, expected.columns], expected, rtol=0, atol=1e-8)
    system = system_measures(network).iloc[0]
    assert (system["nodes"], system["links"]) == (46, 245)
    assert system["connectivity"] == pytest.approx(0.236715, abs=5e-7)
    assert system["clustering"] == pytest.approx(0.347246, abs=5e-7)


def test_columns():
    table = node_measures(build([("A", "B", 1)]))
    assert " ".join(table.columns) == (
        "out_degree in_degree out_strength in_strength opsahl_out opsahl_in clustering betweenness "
        "core coreness directed_clustering weighted_betweenness pagerank lender_concentration"
    )
    assert (table.index.name, table["core"].dtype, table["in_degree"].dtype) == ("node", bool, int)


@pytest.mark.parametrize("seed", range(8))
def test_against_networkx(seed):
    network = Network.from_frames(*random_tables(seed))
    graph, table = network.to_networkx(), node_measures(network)
    for _, _, data in graph.edges(data=True):
        data["length"] = 1 / data["weight"]
    expected = {
        "clustering": nx.clustering(graph.to_undirected()),
        "directed_clustering": nx.clustering(graph),
        "betweenness": nx.betweenness_centrality(graph),
        "weighted_betweenness": nx.betweenness_centrality(graph, weight="length"),
        "pagerank": nx.pagerank(graph, tol=1e-15, max_iter=1000),
    }
    for name, values in expected.items():
        assert_allclose(table[name], pd.Series(values)[table.index], atol=1e-12, err_msg=name)


@pytest.mark.parametrize("unit", [1e-12, 0.37, 1e15])
@pytest.mark.parametrize("seed", range(6))
def test_row_order_names_and_unit_change_nothing(seed, unit):
    claims, banks = random_tables(seed)
    names = np.random.default_rng(seed).permutation(len(banks))
    before = Network.from_frames(claims, banks)
    after = Network.from_frames(
        claims.assign(
            lender=names[claims["lender"]],
            borrower=names[claims["borrower"]],
            amount=claims["amount"] * unit,
        ).sample(frac=1, random_state=seed),
        banks.assign(bank=names, capital=banks["capital"] * unit),
    )
    table = node_measures(after).loc[names.astype(str)].set_axis(before.nodes.index)
    table[["out_strength", "in_strength"]] /= unit
    table[["opsahl_out", "opsahl_in"]] /= unit**0.5
    assert_frame_equal(table, node_measures(before), rtol=1e-10, atol=1e-13)
    system = system_measures(after)
    system["total_amount"] /= unit
    assert_frame_equal(system, system_measures(before), rtol=1e-10, atol=0)


@pytest.mark.parametrize(("alpha", "expected"), [(0, 2), (0.5, 4), (1, 8), (1.5, 16)])
def test_opsahl(alpha, expected):
    table = node_measures(build([("A", "B", 7), ("A", "C", 1)]), alpha=alpha)
    assert table["opsahl_out"].tolist() == pytest.approx([expected, 0, 0])


def test_concentration_and_the_way_rank_flows():
    table = node_measures(build([("A", "C", 30), ("B", "C", 10)]))
    assert_allclose(table["lender_concentration"], [np.nan, np.nan, 0.75**2 + 0.25**2])
    assert_allclose(table["pagerank"], np.array([1, 1, 1 + 2 * 0.85]) / 4.7)


def test_large_claims_are_short_paths():
    table = node_measures(build([("A", "B", 10), ("B", "C", 10), ("A", "C", 1)]))
    assert table.loc["B", ["betweenness", "weighted_betweenness"]].tolist() == [0, 0.5]


@pytest.mark.parametrize("tiny", [1e-11, 1e-20])
def test_a_tiny_claim_that_blurs_paths_is_reported(tiny):
    network = build([("S", "A", tiny), ("A", "B", 1), ("B", "C", 1), ("A", "C", 1)])
    with pytest.warns(DataWarning, match="weighted_betweenness is approximate"):
        node_measures(network, measures="weighted_betweenness")


@pytest.mark.filterwarnings("error")
def test_a_tiny_claim_that_blurs_nothing_is_not():
    network = build([("A", "B", 1), ("B", "C", 1e-11)])
    assert node_measures(network)["weighted_betweenness"].tolist() == [0, 0.5, 0]


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("banks", ["A", "AB", "ABCD"])
def test_no_links(banks):
    table = node_measures(build([], banks))
    assert_allclose(table.pop("pagerank"), 1 / len(banks))
    assert table.pop("lender_concentration").isna().all()
    assert (table.astype(float) == 0).all(axis=None)


def test_no_nodes():
    nothing = build([("A", "B", 1)]).restricted([])
    assert node_measures(nothing).shape == (0, len(NODE_MEASURES))
    assert system_measures(nothing).loc[0, "nodes"] == 0


def test_only_the_measures_asked_for_are_computed(monkeypatch):
    monkeypatch.setattr("contagion.measures._nodes.fit_core", None)
    table = node_measures(build([("A", "B", 1)]), measures=["pagerank", "in_degree"])
    assert list(table.columns) == ["pagerank", "in_degree"]


def test_series():
    first, second = build([("A", "B", 1)], period="2017Q3"), build([("A", "C", 2)], period="2017Q4")
    table = node_measures(NetworkSeries([second, first]))
    assert table.index.names == ["period", "node"]
    assert table["in_strength"].tolist() == [0, 1, 0, 2]
    assert table.loc["2017Q4"].index.get_level_values("node").tolist() == ["A", "C"]
    assert node_measures(NetworkSeries([build([("A", "B", 1)])])).index.names == ["period", "node"]


def test_changes_keep_nodes_of_either_period():
    before, after = build([("A", "B", 4)]), build([("A", "C", 9)])
    table = measure_changes(before, after)
    assert len(table) == 3 * len(NODE_MEASURES)
    assert table.loc["A", "opsahl_out"].tolist() == [2, 3, 1]
    assert_allclose(table.loc["B", "in_strength"], [4, np.nan, np.nan])
    assert_allclose(table.loc["C", "in_strength"], [np.nan, 9, np.nan])
    assert measure_changes(before, after, alpha=1).loc[("A", "opsahl_out"), "change"] == 5


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"alpha": -1}, "0 or more"),
        ({"alpha": np.nan}, "0 or more"),
        ({"alpha": "0.5"}, "0 or more"),
        ({"alpha": 500}, "overflow"),
        ({"measures": ["betweeness"]}, "Did you mean 'betweenness'"),
        ({"measures": []}, "at least one"),
    ],
)
def test_bad_options(options, message):
    with pytest.raises(InputError, match=message):
        node_measures(build([("A", "B", 1000)]), **options)


def test_bad_networks():
    network = build([("A", "B", 1)])
    with pytest.raises(InputError, match="not a DataFrame"):
        node_measures(network.exposures)
    with pytest.raises(InputError, match="after is a NetworkSeries"):
        measure_changes(network, NetworkSeries([network]))
