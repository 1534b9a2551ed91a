"""The table of measures by node, and its change between two periods."""

from __future__ import annotations

import math
import numbers
from collections.abc import Callable, Iterable, Mapping

import pandas as pd

from contagion._messages import InputError, suggest
from contagion._types import Flags, Floats, Ints
from contagion.measures import _centrality
from contagion.measures._core import fit_core
from contagion.measures._coreness import coreness
from contagion.measures._inputs import networks_of, when
from contagion.measures._topology import Topology
from contagion.network import Inner, Network, NetworkSeries
from macro._framing import frame_of


def _formulas(alpha: float) -> dict[str, Callable[[Topology], Floats | Ints | Flags]]:
    return {
        "out_degree": lambda graph: graph.out_degree,
        "in_degree": lambda graph: graph.in_degree,
        "out_strength": lambda graph: graph.out_strength,
        "in_strength": lambda graph: graph.in_strength,
        "opsahl_out": lambda graph: _centrality.opsahl(graph.out_degree, graph.out_strength, alpha),
        "opsahl_in": lambda graph: _centrality.opsahl(graph.in_degree, graph.in_strength, alpha),
        "clustering": _centrality.clustering,
        "betweenness": _centrality.betweenness,
        "core": lambda graph: fit_core(graph).members,
        "coreness": coreness,
        "directed_clustering": _centrality.directed_clustering,
        "weighted_betweenness": _centrality.weighted_betweenness,
        "pagerank": _centrality.pagerank,
        "lender_concentration": _centrality.lender_concentration,
    }


#: The columns of `node_measures`, in order.
NODE_MEASURES = tuple(_formulas(0.5))


def node_measures(
    network: Network | NetworkSeries,
    *,
    alpha: float = 0.5,
    measures: str | Iterable[str] | None = None,
) -> pd.DataFrame:
    """Measure each node's place in the network.

    With n nodes, the measures are:

    - `out_degree`, `in_degree`: the number of its borrowers, and of its lenders.
    - `out_strength`, `in_strength`: the amounts that it has lent, and borrowed.
    - `opsahl_out`, `opsahl_in`: a blend of degree and strength, and 0 with no links. These depend
      on the unit of money.
    - `clustering`: the share of its pairs of neighbours that are linked, in either direction. It is
      0 with fewer than two neighbours.
    - `betweenness`: its shares of the shortest directed paths between other nodes, divided by (n -
      1)(n - 2).
    - `core`: whether it is in the best-fitting core of Craig and von Peter. Read it with
      `core_error` from `system_measures`, because a poor fit has a best core too.
    - `coreness`: Borgatti and Everett's continuous score, on links in either direction. The squares
      sum to 1. It fits one centre, so in a system of separate stars nearly all of it goes to one
      hub.
    - `directed_clustering`: the directed triangles that it is in, divided by those that its links
      would allow (Fagiolo).
    - `weighted_betweenness`: as `betweenness`, where a link's length is the largest claim divided
      by its own amount.
    - `pagerank`: rank that flows from lender to borrower in proportion to the amounts, with a
      damping of 0.85. It is high for those who borrow much from lenders of high rank, and sums to
      1.
    - `lender_concentration`: how few lenders it depends on. It is NaN if the node owes nothing.

    Two of them have short formulas:

        opsahl               = degree^(1 - alpha) x strength^alpha
        lender_concentration = sum over its lenders of (debt to the lender / all its debts)^2

    Claims are gross, and external nodes count like any other. Sababathy and Lim (2019) measure
    `network.netted()`.

    Args:
        network: The network of one period, or a series of networks.
        alpha: The weight of amounts in `opsahl_out` and `opsahl_in`: 0 counts only links, 1 only
            amounts, and 0.5 both alike.
        measures: The measures to compute, in the order wanted. By default, all those of
            `node_measures`.

    Returns:
        A table with a column for each measure, indexed by node, or by period and node for a series.

    Examples:
        >>> import pandas as pd
        >>> import contagion as cg
        >>> claims = pd.DataFrame({"lender": ["A", "B"], "borrower": ["B", "C"], "amount": [16, 9]})
        >>> network = cg.Network.from_frames(claims)
        >>> cg.node_measures(network, measures=["opsahl_out", "betweenness"])
              opsahl_out  betweenness
        node
        A            4.0          0.0
        B            3.0          0.5
        C            0.0          0.0

    References:
        Borgatti and Everett (1999); Craig and von Peter (2014); Fagiolo (2007); Opsahl, Agneessens
        and Skvoretz (2010); Sababathy and Lim (2019).
    """
    networks, names = networks_of(network), _chosen(measures)
    if isinstance(alpha, bool) or not isinstance(alpha, numbers.Real) or not 0 <= alpha < math.inf:
        raise InputError(
            f"alpha is {alpha!r}, but must be a number of 0 or more: 0 counts only links, 1 only "
            "amounts, and 0.5 both alike."
        )
    formulas = _formulas(float(alpha))

    def measure(each: Network) -> pd.DataFrame:
        graph = Topology(Inner(each).matrix, when(each))
        columns = {name: formulas[name](graph) for name in names}
        return frame_of(columns, Inner(each).nodes.index.rename("node"))

    if isinstance(network, Network):
        return measure(network)
    return by_period({each.period: measure(each) for each in networks})


def by_period(tables: Mapping[pd.Period | None, pd.DataFrame]) -> pd.DataFrame:
    dated = [table.assign(period=period) for period, table in tables.items()]
    return pd.concat(dated).reset_index().set_index(["period", "node"])


def measure_changes(
    before: Network,
    after: Network,
    *,
    alpha: float = 0.5,
    measures: str | Iterable[str] | None = None,
) -> pd.DataFrame:
    """Compare each node's measures in two periods.

        change = after - before

    `core` counts as 1 or 0, so a change of 1 is a node that joined the core. Scores such as
    betweenness move with the number of nodes. To compare like with like, take both networks from
    `quarters.with_fixed_nodes()`.

    Args:
        before: The network of the earlier period.
        after: The network of the later period.
        alpha: The weight of amounts in `opsahl_out` and `opsahl_in`: 0 counts only links, 1 only
            amounts, and 0.5 both alike.
        measures: The measures to compute, in the order wanted. By default, all those of
            `node_measures`.

    Returns:
        A table of `before`, `after` and `change`, indexed by node and measure. A node that only one
            network has is kept, with NaN for the other and for the change.

    Examples:
        >>> import pandas as pd
        >>> import contagion as cg
        >>> claims = pd.DataFrame({"lender": ["A", "A"], "borrower": ["B", "C"], "amount": [10, 5]})
        >>> before, after = cg.Network.from_frames(claims[:1]), cg.Network.from_frames(claims)
        >>> cg.measure_changes(before, after, measures="out_strength")
                           before  after  change
        node measure
        A    out_strength    10.0   15.0     5.0
        B    out_strength     0.0    0.0     0.0
        C    out_strength     NaN    0.0     NaN
    """
    sides, names = {"before": before, "after": after}, _chosen(measures)
    for side, network in sides.items():
        if not isinstance(network, Network):
            raise InputError(
                f"{side} is a {type(network).__name__}, but must be the Network of one period, "
                'such as quarters["2017Q4"].'
            )
    return changes_between(
        *(node_measures(one, alpha=alpha, measures=names) for one in (before, after))
    )


def changes_between(before: pd.DataFrame, after: pd.DataFrame) -> pd.DataFrame:
    nodes = after.index.union(before.index, sort=False)
    table = pd.DataFrame(
        index=pd.MultiIndex.from_product([nodes, after.columns], names=["node", "measure"])
    )
    for side, values in {"before": before, "after": after}.items():
        table[side] = values.astype(float).reindex(nodes).to_numpy().ravel()
    return table.assign(change=table["after"] - table["before"])


def _chosen(measures: str | Iterable[str] | None) -> list[str]:
    if measures is None:
        return list(NODE_MEASURES)
    single = isinstance(measures, str) or not isinstance(measures, Iterable)
    names = [str(measures)] if single else list(dict.fromkeys(map(str, measures)))
    if not names:
        raise InputError("measures is empty. Name at least one, or leave it out to get them all.")
    for name in names:
        if name not in NODE_MEASURES:
            raise InputError(f"There is no node measure {name!r}. {suggest(name, NODE_MEASURES)}")
    return names
