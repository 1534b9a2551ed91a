"""How a network is held, and what the package's own layers may ask of it."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Self

import numpy as np
import pandas as pd
from scipy import sparse

from contagion._messages import Finding, InputError, counted, listed, suggest, warn
from contagion._types import Flags, Floats, Ints
from contagion.network import _frames, _joining, _rows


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
    # The layers, casefolded, that it had before a change, so that their names stay valid.
    _former_layers: frozenset[str] = field(default=frozenset(), kw_only=True)

    @cached_property
    def _bank_count(self) -> int:
        return int(self._nodes["is_bank"].sum())

    @cached_property
    def _bank_names(self) -> pd.Index:
        return self._nodes.index[: self._bank_count].rename("bank")

    @cached_property
    def _links(self) -> pd.DataFrame:
        positive = _rows.pair_totals(self._rows, len(self._nodes)) > 0
        return self._rows[positive].reset_index(drop=True)

    @cached_property
    def _matrix(self) -> sparse.csr_array:
        return _rows.as_matrix(self._links, len(self._nodes))

    @cached_property
    def _runnable(self) -> sparse.csr_array:
        """Each bank's short-term debts to each unrelated external node."""
        claims = self._claims(self._short_term() & ~self._related(self._links))
        return claims[self._bank_count :, : self._bank_count].T.tocsr()

    def _claims(self, weights: Floats | Flags) -> sparse.csr_array:
        """The matrix with each of `_links` scaled by its weight, from 0 to 1."""
        amounts = self._links["amount"]
        scaled = _rows.as_matrix(self._links.assign(amount=amounts * weights), len(self._nodes))
        # Where one part of a claim is negative, the others add up to more than the whole.
        return scaled.minimum(self._matrix) if (amounts.to_numpy() < 0).any() else scaled

    @cached_property
    def _layers(self) -> frozenset[str]:
        present = self._rows["layer"].dropna().unique() if "layer" in self._rows else []
        return self._former_layers | {layer.casefold() for layer in present}

    def _in_layer(self, layer: str) -> Flags:
        """Which of `_links` are in the layer: none, if its claims have all been taken out."""
        return _rows.tagged(self._links, "layer", layer, self._layers)

    def _now_named(self, name: object) -> str:
        """The name itself, or that of the bank into which it has been merged."""
        return self._formerly.get(_frames.name_key(name), _frames.as_text(name))

    def _short_term(self) -> Flags:
        """Which of `_links` can be withdrawn: all, unless the returns say otherwise."""
        marked = self._links.get("short_term", pd.Series(True, self._links.index))
        return np.asarray(marked, dtype=bool)

    def _related(self, rows: pd.DataFrame) -> Flags:
        related = np.array(rows.get("related", np.zeros(len(rows))), dtype=bool)
        if "group" in self._nodes:
            groups = pd.factorize(self._nodes["group"])[0]
            lenders, borrowers = groups[rows["lender"]], groups[rows["borrower"]]
            related |= (lenders == borrowers) & (lenders >= 0)
        return related

    def _attribute(self, column: str) -> pd.Series:
        if column not in self._nodes:
            raise InputError(
                f"The nodes have no {column!r} column. Add it to the banks or counterparties "
                f"table. {suggest(column, self._nodes.columns.drop('is_bank'))}"
            )
        return self._nodes[column]

    def _figures(self, column: str, purpose: str) -> Floats:
        """A number for every bank, or an error that says what needs it."""
        if column not in self._nodes:
            raise InputError(
                f"{purpose} needs the column {column!r} in the banks table. Add it, or point to "
                f"it with --column {column}=HEADER."
            )
        numbers = self._nodes[column].to_numpy()[: self._bank_count]
        if numbers.dtype == float and not np.isnan(numbers).any():
            return np.array(numbers)
        figures = pd.to_numeric(self._nodes[column].iloc[: self._bank_count], errors="coerce")
        if figures.isna().any():
            when = "" if self.period is None else f" at or before {self.period}"
            raise InputError(
                f"{purpose} needs {column} for every bank, and the banks table gives no number"
                f"{when} for {listed(figures.index[figures.isna()])}. Fill it in."
            )
        return np.array(figures, dtype=float)

    def _without_capital(self) -> list[Finding]:
        capital = self._nodes.get("capital", pd.Series(dtype=float))
        banks = capital.index[capital <= 0]
        message = (
            f"Capital is zero or less for {counted(len(banks), 'bank')} ({listed(banks)}). Such "
            "a bank has no weight in the system loss, and defaults at its first loss."
        )
        return [Finding("warning", "no capital", message)] if len(banks) else []

    def _positions(self, names: Iterable[object], *, banks_only: bool = False) -> Ints:
        known = self._bank_names if banks_only else self._nodes.index
        if self._formerly:
            names = [self._now_named(name) for name in _frames.as_names(names)]
        return _frames.find(names, known, "bank" if banks_only else "node")

    def _with(self, *, nodes: pd.DataFrame | None = None, rows: pd.DataFrame | None = None) -> Self:
        nodes = self._nodes if nodes is None else nodes
        rows = self._rows if rows is None else _rows.add_up(rows, len(nodes))
        return replace(self, _nodes=nodes, _rows=rows, _former_layers=self._layers)

    def _on_nodes(self, nodes: pd.DataFrame) -> Self:
        moved = nodes.index.get_indexer(self._nodes.index)
        rows = self._rows.assign(**{end: moved[self._rows[end]] for end in ("lender", "borrower")})
        return self._with(nodes=nodes, rows=rows[(rows["lender"] >= 0) & (rows["borrower"] >= 0)])

    def _joined(self, into: pd.Series) -> Self:
        nodes, rows = _joining.join(self._nodes, self._links, into)
        return self._with(nodes=nodes, rows=rows)

    def _keep(self, keep: Flags) -> Self:
        counted_before = _rows.pair_totals(self._rows, len(self._nodes)) > 0
        # Pairs that were negative already have had their warning.
        for finding in _rows.negative_pairs(self._rows[keep & counted_before], self._nodes.index):
            warn(finding.message)
        return self._with(rows=self._rows[keep])

    def _external_sizes(self) -> pd.Series:
        sizes = self._matrix.sum(axis=0) + self._matrix.sum(axis=1)
        return pd.Series(sizes, self._nodes.index).iloc[self._bank_count :]
