"""The changes to the networks that a command or a study asks for, in the order that they apply."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

from contagion.network import Network, NetworkSeries


@dataclass(frozen=True, kw_only=True)
class Selection:
    layers: Sequence[str] | None = None
    currencies: Sequence[str] | None = None
    exclude_related: bool = False
    consolidate: bool = False
    #: The external nodes to keep, or how many, when the others are folded into regions.
    fold: int | Sequence[str] | None = None
    fixed_nodes: Literal["throughout", "ever"] | None = None
    net: bool = False

    def apply(self, series: NetworkSeries) -> NetworkSeries:
        if self.layers or self.currencies:
            chosen = {"layers": self.layers or None, "currencies": self.currencies or None}
            series = series.map(lambda network: network.select(**chosen))
        if self.exclude_related:
            series = series.map(Network.without_related)
        if self.consolidate:
            series = series.map(Network.consolidated)
        if self.fold is not None:
            series = series.folded(keep=self.fold)
        if self.fixed_nodes is not None:
            series = series.with_fixed_nodes(keep=self.fixed_nodes)
        return series.map(Network.netted) if self.net else series
