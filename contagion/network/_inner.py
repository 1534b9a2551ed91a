"""What the package's other layers may ask of a network, beyond its public methods."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from scipy import sparse

from contagion._messages import Finding, InputError, counted, listed, setting, suggest, warn
from contagion._types import Flags, Floats, Ints
from contagion.network import _frames, _joining, _rows
from macro._framing import among

if TYPE_CHECKING:
    from contagion.network._graph import Network


class Inner:
    """A view of a network by node positions. Nothing is copied, so change nothing that it gives."""

    __slots__ = ("_network",)

    def __init__(self, network: Network) -> None:
        self._network = network

    @property
    def nodes(self) -> pd.DataFrame:
        """Every node's attributes, banks first. A node's position is its row here."""
        return self._network._nodes

    @property
    def bank_count(self) -> int:
        return self._network._bank_count

    @property
    def bank_names(self) -> pd.Index:
        # A view, so that renaming the index of one result renames no other's.
        return self._network._bank_names.view()

    @property
    def rows(self) -> pd.DataFrame:
        """The claims by node positions and tags, with the pairs whose sum is negative."""
        return self._network._rows

    @property
    def links(self) -> pd.DataFrame:
        """The `rows` of the pairs whose sum is positive."""
        return self._network._links

    @property
    def arrays(self) -> _rows.Arrays:
        """The lender, borrower and amount of each of `links`."""
        return self._network._arrays

    @property
    def matrix(self) -> sparse.csr_array:
        return self._network._matrix

    @property
    def pairs(self) -> pd.DataFrame:
        """The `matrix` as `lender, borrower, amount`, by the nodes' ids."""
        cells, ids = self.matrix.tocoo(), self.nodes.index
        return pd.DataFrame(
            {"lender": ids[cells.row], "borrower": ids[cells.col], "amount": cells.data}
        )

    @property
    def runnable(self) -> sparse.csr_array:
        """Each bank's short-term debts to each unrelated external node."""
        return self._network._runnable

    @property
    def aliases(self) -> Mapping[str, _frames.Alias]:
        return self._network._aliases

    @property
    def members(self) -> Mapping[str, tuple[str, ...]]:
        return self._network._members

    def claims(self, weights: Floats | Flags) -> sparse.csr_array:
        """The matrix with each of `links` scaled by its weight, from 0 to 1."""
        cells, amounts = self._network._cells
        whole = self.matrix
        sums = np.bincount(cells, amounts * weights, whole.nnz)
        # Where one part of a claim is negative, the others add up to more than the whole.
        sums = np.clip(sums, 0, whole.data if (amounts < 0).any() else None)
        scaled = sparse.csr_array((sums, whole.indices.copy(), whole.indptr.copy()), whole.shape)
        scaled.eliminate_zeros()
        return scaled

    @property
    def plain_links(self) -> pd.DataFrame:
        """`links` as they are without collateral and recovery."""
        if not (terms := among(self.links, _rows.TERMS)):
            return self.links
        return _rows.add_up(self.links.drop(columns=terms), len(self.nodes))

    def unsecured(self, counted: float) -> Floats:
        """The share of each of `links` that is at risk, if collateral counts at this share."""
        if not counted:
            return np.ones(len(self.links))
        cover = self.term("cover", "collateral", np.inf)
        left = 1 - counted * np.nan_to_num(cover)
        # Under DebtRank even a speck of loss would use up the lender's one turn to pass any on.
        return np.where(left > _rows.DUST, left, 0.0)

    def term(self, term: str, column: str, most: float) -> Floats:
        """One of `TERMS` for each of `links`, with NaN where a claim has none."""
        if term not in self.links:
            raise InputError(
                f"The exposures have no {column!r} column of numbers. Add it, or point to it with "
                f"{setting('column', {column: 'HEADER'})}."
            )
        values: Floats = self.links[term].to_numpy(float)
        if (bad := (values < 0) | (values > most)).any():
            names, rows = self.nodes.index, self.links[bad]
            pairs = (names[rows["lender"]] + " > " + names[rows["borrower"]]).unique()
            wanted = (
                "a fraction from 0 to 1"
                if most == 1
                else "an amount of 0 or more, in the claim's currency"
            )
            raise InputError(
                f"The {column} of {listed(pairs)} is not {wanted}. Correct it. `contagion check` "
                "names a cell that cannot be read and, with --trace, the file and row of a claim."
            )
        return values

    def in_layer(self, layer: str) -> Flags:
        """Which of `links` are in the layer: none, if its claims have all been taken out."""
        return _rows.tagged(self.links, "layer", layer, self._network._layers)

    def id_of(self, name: object) -> str:
        """The id of the node with this id or full name; any other name as it is."""
        text = _frames.as_text(name)
        if text in self._network._places or _frames.name_key(text) in self._network._formerly:
            return text
        nodes = self._network._ids.get(_frames.name_key(text), [text])
        if len(nodes) > 1:
            raise InputError(_frames.ambiguous(text, nodes))
        return nodes[0]

    def bank_meant(self, name: object) -> str:
        """The id that a name or an alias means, before consolidation or a merger on trial."""
        own = self.id_of(name)
        alias = None if own in self._network._places else self.aliases.get(_frames.name_key(own))
        return own if alias is None else alias.bank

    def now_named(self, name: object) -> str:
        """The id of the node that this id, name or alias means, or has become part of."""
        meant = self.bank_meant(name)
        return self._network._formerly.get(_frames.name_key(meant), meant)

    def has_banks(self, names: pd.Series) -> Flags:
        """Which of these names mean one of its banks, or a part of one."""
        now = {name: self.now_named(name) for name in names.unique()}
        return np.asarray(names.map(now).isin(self.bank_names))

    def short_term(self) -> Flags:
        """Which of `links` can be withdrawn: all, unless the returns say otherwise."""
        return np.asarray(self.links.get("short_term", np.ones(len(self.links))), dtype=bool)

    def related(self, rows: pd.DataFrame) -> Flags:
        related = np.array(rows.get("related", np.zeros(len(rows))), dtype=bool)
        if "group" in self.nodes:
            groups = pd.factorize(self._network._column("group"))[0]
            ends = self.arrays if rows is self.links else _rows.Arrays.of(rows)
            lenders, borrowers = groups[ends.lender], groups[ends.borrower]
            related |= (lenders == borrowers) & (lenders >= 0)
        return related

    def attribute(self, column: str) -> pd.Series:
        if column not in self.nodes:
            raise InputError(
                f"The nodes have no {column!r} column. Add it to the banks or counterparties "
                f"table. {suggest(column, self.nodes.columns.drop('is_bank'))}"
            )
        return self.nodes[column]

    def cells(self, column: str) -> np.ndarray:
        """An attribute of every node. If there is no such column, each is NaN."""
        if column not in self.nodes:
            return np.full(len(self.nodes), np.nan)
        cells: np.ndarray = self._network._column(column)
        return cells

    def figures(self, column: str, purpose: str) -> Floats:
        """A number for every bank, or an error that says what needs it."""
        if len(self.nodes.columns) == 1:
            raise InputError(
                f"{purpose} needs the column {column!r} in a banks table. Give one with "
                f"{setting('banks')}, or add the column to it."
            )
        if column not in self.nodes:
            raise InputError(
                f"{purpose} needs the column {column!r} in the banks table. Add it, or point to "
                f"it with {setting('column', {column: 'HEADER'})}."
            )
        numbers = self.cells(column)[: self.bank_count]
        if numbers.dtype == float and not np.isnan(numbers).any():
            return np.array(numbers)
        figures = pd.to_numeric(self.nodes[column].iloc[: self.bank_count], errors="coerce")
        if figures.isna().any():
            when = "" if self._network.period is None else f" at or before {self._network.period}"
            raise InputError(
                f"{purpose} needs {column} for every bank, and the banks table gives no number"
                f"{when} for {listed(figures.index[figures.isna()])}. Fill it in."
            )
        return np.array(figures, dtype=float)

    def without_capital(self) -> list[Finding]:
        if not (lacking := self.cells("capital") <= 0).any():
            return []
        banks = self.nodes.index[lacking]
        message = (
            f"Capital is zero or less for {counted(len(banks), 'bank')} ({listed(banks)}). Such "
            "a bank has no weight in the system loss, and defaults at its first loss."
        )
        return [Finding("warning", "no capital", message)]

    def positions(
        self, names: Iterable[object], *, banks_only: bool = False, parts: bool = False
    ) -> Ints:
        """With `parts` the names head amounts, so a group's members may stand for the group."""
        known = self.bank_names if banks_only else self.nodes.index
        names, ids = _frames.as_names(names), self._network._places
        places = np.array([ids.get(name, len(known)) for name in names], np.int64)
        if not self._network._formerly and (places < len(known)).all():
            return places
        now = {name: self.now_named(name) for name in dict.fromkeys(names)}
        self.check_members(now, parts=parts)
        return _frames.find([now[name] for name in names], known, "bank" if banks_only else "node")

    def check_members(self, names: Iterable[str], *, parts: bool) -> None:
        meant = {_frames.name_key(self.bank_meant(name)): name for name in names}
        for group, members in self.members.items():
            whole, keys = _frames.name_key(group), set(map(_frames.name_key, members))
            named = [name for key, name in meant.items() if key in keys and key != whole]
            if named and not parts:
                raise InputError(
                    f"{named[0]} is consolidated into {group}, and is no bank of its own. Name "
                    f"{group!r} to mean the whole group, or do not consolidate."
                )
            if named and whole in meant.keys() - keys:
                raise InputError(
                    f"Amounts are given both for the group {group} and for its member "
                    f"{named[0]}, and would count twice. Keep the group's or the members'."
                )

    def changed(
        self,
        *,
        nodes: pd.DataFrame | None = None,
        rows: pd.DataFrame | None = None,
        aliases: Mapping[str, _frames.Alias] | None = None,
    ) -> Network:
        nodes = self.nodes if nodes is None else nodes
        rows = self.rows if rows is None else _rows.add_up(rows, len(nodes))
        return replace(
            self._network,
            _nodes=nodes,
            _rows=rows,
            _former_layers=self._network._layers,
            _aliases=aliases or self.aliases,
        )

    def on_nodes(self, nodes: pd.DataFrame) -> Network:
        moved = nodes.index.get_indexer(self.nodes.index)
        rows = self.rows.assign(**{end: moved[self.rows[end]] for end in ("lender", "borrower")})
        return self.changed(nodes=nodes, rows=rows[(rows["lender"] >= 0) & (rows["borrower"] >= 0)])

    def answers_to(self, other: Network) -> bool:
        """Whether `knowing` the other would add nothing."""
        known = ("_ids", "_aliases", "_formerly", "_layers")
        return all(getattr(self._network, name) == getattr(other, name) for name in known)

    def knowing(self, other: Network) -> Network:
        """It also answers to the names, aliases and layers that the other network knows."""
        ours, nodes = self._network, self.nodes.index
        named = {key: _frames.Alias(ids[0]) for key, ids in other._ids.items() if len(ids) == 1}
        return replace(
            ours,
            _aliases={**named, **other._aliases, **ours._aliases},
            _formerly={
                old: new
                for old, new in {**other._formerly, **ours._formerly}.items()
                if new in nodes and ours._ids.get(old, [new]) == [new]
            },
            _former_layers=ours._layers | other._layers,
        )

    def joined(self, into: pd.Series) -> Network:
        nodes, rows = _joining.join(self.nodes, self.links, into)
        return self.changed(nodes=nodes, rows=rows)

    def merged(self, into: pd.Series) -> Network:
        """Banks joined, whose ids and names go on to mean the banks that they are now part of."""
        into = into.dropna()
        now = {_frames.name_key(old): new for old, new in into.items()}
        earlier = {old: into.get(new, new) for old, new in self._network._formerly.items()}
        # An earlier merger's former name, if it is taken up again, now means this bank.
        taken = set(map(_frames.name_key, into))
        earlier = {o: n for o, n in earlier.items() if o not in taken or _frames.name_key(n) == o}
        named = {
            key: _frames.Alias(nodes[0])
            for key, nodes in self._network._ids.items()
            if len(nodes) == 1 and nodes[0] in into.index and key not in now
        }
        return replace(
            self.joined(into), _formerly=earlier | now, _aliases={**self.aliases, **named}
        )

    def kept(self, keep: Flags) -> Network:
        counted_before = _rows.pair_totals(self.rows, len(self.nodes)) > 0
        # Pairs that were negative already have had their warning.
        for finding in _rows.negative_pairs(self.rows[keep & counted_before], self.nodes.index):
            warn(finding.message)
        return self.changed(rows=self.rows[keep])

    def external_sizes(self) -> pd.Series:
        sizes = self.matrix.sum(axis=0) + self.matrix.sum(axis=1)
        return pd.Series(sizes, self.nodes.index).iloc[self.bank_count :]
