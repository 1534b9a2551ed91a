"""A matrix of claims in the forms that the measures need, each made once and only if asked for."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from contagion._types import Floats, Ints

if TYPE_CHECKING:
    import igraph


@dataclass(frozen=True, eq=False)
class Topology:
    """Rows of `amounts` lend and columns borrow. Every entry is positive, none on the diagonal."""

    amounts: sparse.csr_array
    #: The words that date a warning, such as " in 2017Q4".
    when: str = ""

    @property
    def size(self) -> int:
        return int(self.amounts.shape[0])

    @cached_property
    def links(self) -> sparse.csr_array:
        """1 where the row lends to the column."""
        return (self.amounts > 0).astype(np.int64)

    @cached_property
    def neighbours(self) -> sparse.csr_array:
        """1 where there is a link either way."""
        return ((self.links + self.links.T) > 0).astype(np.int64)

    @cached_property
    def out_degree(self) -> Ints:
        return np.asarray(self.links.sum(axis=1), dtype=np.int64)

    @cached_property
    def in_degree(self) -> Ints:
        return np.asarray(self.links.sum(axis=0), dtype=np.int64)

    @cached_property
    def out_strength(self) -> Floats:
        return np.asarray(self.amounts.sum(axis=1), dtype=float)

    @cached_property
    def in_strength(self) -> Floats:
        return np.asarray(self.amounts.sum(axis=0), dtype=float)

    @cached_property
    def directed(self) -> igraph.Graph:
        """Its edges are in the order of `amounts.data`."""
        return _as_igraph(self.amounts, directed=True)

    @cached_property
    def undirected(self) -> igraph.Graph:
        return _as_igraph(sparse.triu(self.neighbours), directed=False)


def ratio(top: ArrayLike, bottom: ArrayLike, otherwise: float = np.nan) -> Floats:
    """top / bottom, and `otherwise` where there is nothing to divide by."""
    top, bottom = np.broadcast_arrays(top, bottom)
    result = np.full(top.shape, otherwise)
    np.divide(top, bottom, out=result, where=bottom != 0)
    return result


def mean(values: Floats) -> float:
    """The mean of the values that are defined; NaN if none is."""
    return float(ratio(np.nansum(values), np.count_nonzero(~np.isnan(values))))


def _as_igraph(matrix: sparse.sparray, *, directed: bool) -> igraph.Graph:
    import igraph

    entries = matrix.tocoo()
    edges = list(zip(entries.row.tolist(), entries.col.tolist(), strict=True))
    return igraph.Graph(n=matrix.shape[0], edges=edges, directed=directed)
