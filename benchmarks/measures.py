"""Node measures against networkx."""

from __future__ import annotations

import networkx as nx
import numpy as np
import pandas as pd

import contagion as cg
from benchmarks._measure import best_of, heading, row
from benchmarks.sweeps import system


def in_networkx(graph: nx.DiGraph) -> pd.DataFrame:
    """Those of our measures that networkx has; it has no core or coreness."""
    mean = graph.size("weight") / graph.size()
    nx.set_edge_attributes(
        graph, {(a, b): mean / w for a, b, w in graph.edges(data="weight")}, "distance"
    )
    return pd.DataFrame(
        {
            "out_strength": dict(graph.out_degree(weight="weight")),
            "clustering": nx.clustering(graph.to_undirected()),
            "directed_clustering": nx.clustering(graph),
            "betweenness": nx.betweenness_centrality(graph),
            "weighted_betweenness": nx.betweenness_centrality(graph, weight="distance"),
            "pagerank": nx.pagerank(graph, tol=1e-13),
        }
    )


def main() -> None:
    network = system(2_000, 0.7)
    graph = network.to_networkx()
    ours, table = best_of(2, lambda: cg.node_measures(network))
    theirs, expected = best_of(1, lambda: in_networkx(graph))
    np.testing.assert_allclose(table.loc[expected.index, expected.columns], expected, atol=1e-8)
    heading("Nodes", "networkx", "`node_measures`", "Ratio")
    row("2,000", f"{theirs:.0f} s", f"{ours:.1f} s", f"{theirs / ours:.0f}")


if __name__ == "__main__":
    main()
