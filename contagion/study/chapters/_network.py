"""The network: its measures over time, and its map."""

from __future__ import annotations

from functools import partial
from typing import Any

import pandas as pd

from contagion import plots
from contagion._messages import counted, listed
from contagion.measures import measure_changes, node_measures, system_measures, top_exposures
from contagion.report import Chapter, Picture, Table, heading_for, live_map
from contagion.study._inputs import Inputs
from contagion.study.chapters._words import file_names, moved

_SYSTEM = ["period", "nodes", "links", "connectivity", "clustering", "average_degree"]
_NODES = ["out_degree", "in_degree", "out_strength", "in_strength", "betweenness"]


def network_over_time(inputs: Inputs) -> Chapter:
    series, period = inputs.measured, inputs.network.period
    system = system_measures(series)
    place = list(series).index(period)
    now = system.iloc[place]
    basis = "netted" if inputs.study.measures.net or inputs.study.network.net else "gross"
    trend = "".join(
        f"{joint} {moved(system['connectivity'].iloc[then], now['connectivity'])} "
        f"{system['period'].iloc[then]}"
        for joint, then in ((",", place - 1), (" and", 0))[: min(place, 2)]
    )
    chapter = Chapter("network", "The network over time" if len(series) > 1 else "The network")
    chapter.findings.append(
        f"{now['connectivity']:.1%} of all pairs of nodes are linked{inputs.when}{trend}."
    )
    chapter.headlines["of all pairs of nodes are linked"] = f"{now['connectivity']:.1%}"
    chapter.blocks.append(f"Measures are taken on {basis} claims.")
    reading = (
        "Connectivity is the share of pairs of nodes that are linked; clustering is the share of "
        "a node's counterparties that are linked to each other."
    )
    _over_time(inputs, chapter, "system_measures", "The system", system, reading)
    if len(inputs.network.counterparties):
        reading = (
            "Each block's connectivity is the share of its own possible pairs that are linked. "
            + inputs.money
        )
        table = system_measures(series, by="block")
        _over_time(inputs, chapter, "measures_by_block", "Banks and external nodes", table, reading)
    for attribute, word in file_names(inputs.attributes).items():
        reading = (
            "The mean number of borrowers, and the share lent to external nodes, by "
            f"{heading_for(attribute)}."
        )
        table = system_measures(series, by=attribute)
        table = table[table[attribute] != "(external)"]
        _over_time(
            inputs, chapter, f"measures_by_{word}", f"By {heading_for(attribute)}", table, reading
        )
    if len(inputs.network.counterparties):
        for by in ("counterparty", "region")[: 1 + ("region" in inputs.network.counterparties)]:
            table = top_exposures(series, by=by)
            chapter.blocks.append(
                Table(
                    f"top_exposures_by_{by}",
                    f"Largest external exposures by {by}{inputs.when}",
                    table,
                    f"The banks' claims on and debts to each, on {basis} claims. {inputs.money}",
                    view=_of_period(table, period),
                    whole=f"Largest external exposures by {by}, in each period",
                )
            )
    return chapter


def network_map(inputs: Inputs) -> Chapter:
    series, settings = inputs.measured, inputs.study.measures
    network, first = series[inputs.network.period], next(iter(series.values()))
    measures = node_measures(series, alpha=settings.alpha)
    every = measures.reset_index()
    nodes = _of_period(every, network.period).set_index("node")
    # As on the map, the core is fitted to the links among the banks.
    banks = node_measures(network.restricted(network.banks.index), measures=["core", "betweenness"])
    core = banks[banks["core"]].sort_values("betweenness", ascending=False, kind="stable")
    chapter = Chapter("map", "The map")
    if len(core):
        chapter.findings.append(
            f"The interbank market has a core of {counted(len(core), inputs.noun)}; "
            "the main intermediaries are "
            f"{listed(map(inputs.label, core.index[:3]))}."
        )
    positions = inputs.positions
    looks: Any = {"size": settings.size, "colour": settings.colour, "unit": inputs.study.unit}
    chapter.blocks.append(
        live_map(
            series,
            measures,
            positions,
            period=network.period,
            failures=inputs.series,
            how=inputs.how,
            attributes=inputs.attributes,
            **looks,
        )
    )
    draw = partial(plots.network_map, positions=positions, **looks)
    reading = "The core is inside and other banks around it. Arrows run from lender to borrower."
    chapter.blocks.append(Picture("map", partial(draw, network), reading))
    if first is not network:
        reading = f"The same map for {first.period}, with every node in the same place."
        chapter.blocks.append(Picture("map_first_period", partial(draw, first), reading))
    ranked = nodes.sort_values("opsahl_out", ascending=False, kind="stable")
    chapter.blocks.append(
        Table(
            "node_measures",
            f"The nodes{inputs.when}, largest lenders first",
            every,
            "Out is lending and in is borrowing: degree counts counterparties, and strength is "
            f"money. Betweenness is the share of shortest paths through the node. {inputs.money}",
            view=inputs.named(ranked[_NODES]),
            whole="Each node's measures, in each period",
        )
    )
    if inputs.previous is not None:
        changes = measure_changes(series[inputs.previous.period], network, alpha=settings.alpha)
        title = f"Change from {inputs.previous.period} to {network.period}"
        chapter.blocks.append(Table("measure_changes", title, changes, "By node and measure."))
    return chapter


def _of_period(table: pd.DataFrame, period: pd.Period | None) -> pd.DataFrame:
    return (table if period is None else table[table["period"] == period]).drop(columns="period")


def _over_time(
    inputs: Inputs, chapter: Chapter, name: str, title: str, table: pd.DataFrame, reading: str
) -> None:
    if "block" in table:
        measures, view = ["connectivity", "total_amount"], None
    elif "connectivity" in table:
        measures, view = ["connectivity", "clustering"], table[_SYSTEM]
    else:
        measures, view = ["average_degree", "external_share"], None
    if table["period"].nunique() > 1:
        chapter.blocks.append(
            Picture(
                name,
                partial(plots.measures_over_time, table, measures=measures, unit=inputs.study.unit),
                reading,
            )
        )
    elif view is None:
        view = table
    view = None if view is None else view.dropna(axis=1, how="all").iloc[::-1]
    chapter.blocks.append(Table(name, title, table, reading, view=view))
