"""[network]: changes to the network, and its measures over time."""

from __future__ import annotations

from dataclasses import replace
from functools import partial
from typing import Annotated, Any, Literal

import pandas as pd
from pydantic import Field

from contagion import plots
from contagion._messages import collected
from contagion.measures import system_measures, top_exposures
from contagion.network import Inner
from contagion.plots._text import percent
from contagion.report import Chapter, Native, heading_for
from contagion.study._inputs import Inputs
from contagion.study._section import Analysis, Text, Texts, try_pictures
from contagion.study._words import file_names, moved, of_period

_SYSTEM = ["period", "nodes", "links", "connectivity", "clustering", "average_degree"]
_FEW_LINKS = 50


class NetworkSection(Analysis):
    """Changes to the network. They are applied in the order of these keys, before anything else."""

    layers: Texts | None = None
    """Keep only the claims in these layers, such as loans."""
    currencies: Texts | None = None
    """Keep only the claims in these currencies."""
    exclude_related: bool = False
    """Leave out links within a banking group."""
    consolidate: bool = False
    """Make one node of each banking group."""
    fold: Annotated[int, Field(ge=0)] | list[Text] | None = None
    """The number, or the list, of external nodes to keep. The others are folded into their
    regions.
    """
    fixed_nodes: Literal["throughout", "ever"] | None = None
    """Have the same banks in each period: those that are there `throughout`, or all that `ever`
    are.
    """
    net: bool = False
    """Net each pair's claims on each other."""

    weight = 5

    @collected()
    def rehearse(self, inputs: Inputs) -> None:
        if inputs.attributes:
            with inputs.about("by"):
                _by_attributes(thinned(inputs), chapter := Chapter("network", ""))
                try_pictures(chapter, "measures_by_")

    def reads(self, inputs: Inputs) -> Any:
        return None

    def chapter(self, inputs: Inputs) -> Chapter:
        series, period = inputs.measured, inputs.network.period
        system = system_measures(series)
        place = list(series).index(period)
        now = system.iloc[place]
        basis = "netted" if inputs.study.measures.net or self.net else "gross"
        # One node makes no pair, so has no connectivity.
        earlier = [
            then for then in (place - 1, 0)[: min(place, 2)] if system["nodes"].iloc[then] > 1
        ]
        trend = "".join(
            f"{joint} {moved(system['connectivity'].iloc[then], now['connectivity'])} "
            f"{system['period'].iloc[then]}"
            for joint, then in zip((",", " and"), earlier, strict=False)
        )
        chapter = Chapter("network", "The network over time" if len(series) > 1 else "The network")
        if inputs.network.estimated:
            chapter.findings.append(
                f"The links are estimated ({inputs.network.estimated}), so connectivity, the core "
                "and the other measures describe the estimate, not the real network."
            )
        elif now["nodes"] > 1:
            linked = percent(now["connectivity"])
            chapter.findings.append(
                f"{linked} of all pairs of nodes are linked{inputs.when}{trend}."
            )
            chapter.headlines["of all pairs of nodes are linked"] = linked
        chapter.blocks.append(f"Measures are taken on {basis}{_estimated(inputs)} claims.")
        reading = (
            "Connectivity is the share of pairs of nodes that are linked; clustering is the "
            "share of a node's counterparties that are linked to each other."
        )
        _over_time(inputs, chapter, "system_measures", "The system", system, reading)
        if len(inputs.network.counterparties):
            reading = (
                "Each block's connectivity is the share of its own possible pairs that are linked. "
                + inputs.money
            )
            table = system_measures(series, by="block")
            _over_time(
                inputs, chapter, "measures_by_block", "Banks and external nodes", table, reading
            )
        _by_attributes(inputs, chapter)
        if len(inputs.network.counterparties):
            for by in ("counterparty", "region")[: 1 + ("region" in inputs.network.counterparties)]:
                table = top_exposures(series, by=by)
                chapter.table(
                    f"top_exposures_by_{by}",
                    f"Largest external exposures by {by}{inputs.when}",
                    table,
                    f"The banks' claims on and debts to each, on {basis}{_estimated(inputs)} "
                    f"claims. {inputs.money}",
                    view=of_period(table, period),
                    whole=f"Largest external exposures by {by}, in each period",
                )
        return chapter


def thinned(inputs: Inputs) -> Inputs:
    """Measures and maps refuse for the nodes' attributes, and are slow for the links."""
    series = inputs.series.map(
        lambda network: Inner(network).changed(rows=Inner(network).links[:_FEW_LINKS])
    )
    return replace(inputs, series=series, network=series[inputs.network.period])


def _by_attributes(inputs: Inputs, chapter: Chapter) -> None:
    for attribute, word in file_names(inputs.attributes).items():
        reading = (
            "The mean number of borrowers, and the share lent to external nodes, by "
            f"{heading_for(attribute)}."
        )
        table = system_measures(inputs.measured, by=attribute)
        table = table[table[attribute] != "(external)"]
        title = f"By {heading_for(attribute)}"
        _over_time(inputs, chapter, f"measures_by_{word}", title, table, reading)


def _estimated(inputs: Inputs) -> str:
    return ", estimated" if inputs.network.estimated else ""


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
        chapter.picture(
            name,
            partial(plots.measures_over_time, table, measures=measures, unit=inputs.study.unit),
            reading,
            native=Native("line", table.set_index("period")[measures])
            if view is not None
            else None,
        )
    elif view is None:
        view = table
    view = None if view is None else view.dropna(axis=1, how="all").iloc[::-1]
    chapter.table(name, title, table, reading, view=view)
