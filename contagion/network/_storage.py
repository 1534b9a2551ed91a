"""How a network is held. Other packages go through `Inner`."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import pandas as pd
from scipy import sparse

from contagion._types import Floats, Ints
from contagion.network import _frames, _rows
from contagion.network._rows import Arrays


@dataclass(frozen=True, eq=False, repr=False)
class Storage:
    """A table of nodes, banks first, and rows of claims that refer to them by position."""

    _nodes: pd.DataFrame
    # Pairs with a negative sum stay here, because one of their layers may be chosen later.
    _rows: pd.DataFrame
    #: The period of the returns, if they name one.
    period: pd.Period | None = field(default=None, kw_only=True)
    #: The method that estimated the links, or None if they were reported.
    estimated: str | None = field(default=None, kw_only=True)
    # The bank that each former name, by its `name_key`, has been merged into.
    _formerly: Mapping[str, str] = field(default_factory=dict, kw_only=True)
    # The node, here or since merged, that each alias stands for, by its `name_key`.
    _aliases: Mapping[str, _frames.Alias] = field(default_factory=dict, kw_only=True)
    # The members of each consolidated group of several banks.
    _members: Mapping[str, tuple[str, ...]] = field(default_factory=dict, kw_only=True)
    # The layers, casefolded, that it had before a change, so that their names stay valid.
    _former_layers: frozenset[str] = field(default=frozenset(), kw_only=True)

    @cached_property
    def _bank_count(self) -> int:
        return int(self._column("is_bank").sum())

    @cached_property
    def _columns(self) -> dict[str, Any]:
        return {}

    def _column(self, name: str) -> Any:
        """One of the nodes' attributes as an array. pandas takes longer than a small model does."""
        if name not in self._columns:
            self._columns[name] = self._nodes[name].to_numpy()
        return self._columns[name]

    @cached_property
    def _places(self) -> dict[str, int]:
        return {node: place for place, node in enumerate(self._nodes.index.tolist())}

    @cached_property
    def _bank_names(self) -> pd.Index:
        return self._nodes.index[: self._bank_count].rename("bank")

    @cached_property
    def _links(self) -> pd.DataFrame:
        if (self._rows["amount"].to_numpy() > 0).all():
            return self._rows
        positive = _rows.pair_totals(self._rows, len(self._nodes)) > 0
        return self._rows[positive].reset_index(drop=True)

    @cached_property
    def _arrays(self) -> Arrays:
        return Arrays.of(self._links)

    @cached_property
    def _matrix(self) -> sparse.csr_array:
        return _rows.as_matrix(self._arrays, len(self._nodes))

    @cached_property
    def _cells(self) -> tuple[Ints, Floats]:
        """Each of the links' place among the matrix's entries, and its amount."""
        return _rows.pair_places(self._arrays, len(self._nodes)), self._arrays.amount

    @cached_property
    def _layers(self) -> frozenset[str]:
        present = self._rows["layer"].dropna().unique() if "layer" in self._rows else []
        return self._former_layers | {layer.casefold() for layer in present}

    @cached_property
    def _ids(self) -> dict[str, list[str]]:
        """The nodes that each id or full name means, by its `name_key`. An id comes first."""
        nodes = self._places
        named = _frames.ids_by_name(nodes, self._nodes["name"]) if "name" in self._nodes else {}
        # A bank's name means the bank, even if an external node bears it too.
        banks = set(self._bank_names.tolist())
        named = {key: [n for n in all_ if n in banks] or all_ for key, all_ in named.items()}
        return named | {_frames.name_key(node): [node] for node in nodes}
