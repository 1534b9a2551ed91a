"""The exposure graph. ``A[i, j]`` is lender i's claim on borrower j."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from scipy import sparse

from contagion._messages import Finding, InputError, counted, listed, require_count, warn
from contagion.network import _exchange, _frames, _rows
from contagion.network._inner import Inner
from contagion.network._storage import Storage

if TYPE_CHECKING:
    import igraph
    import networkx


@dataclass(frozen=True, eq=False, repr=False)
class Network(Storage):
    """Claims among banks and external counterparties in one period.

    Build one with `from_frames` or `read_returns`. A network never changes: each method gives a
    new one.

    Attributes:
        period: The period of the returns, or None.
        estimated: The method that estimated the links, or None if they were reported.

    Examples:
        >>> import pandas as pd
        >>> import contagion as cg
        >>> claims = pd.DataFrame({"lender": ["A", "B"], "borrower": ["B", "A"]})
        >>> claims["amount"] = [40, 15]
        >>> network = cg.Network.from_frames(claims)
        >>> network
        <Network: 2 banks, 0 external nodes, 2 links>
    """

    @classmethod
    def from_frames(
        cls,
        exposures: pd.DataFrame,
        banks: pd.DataFrame | None = None,
        counterparties: pd.DataFrame | None = None,
        *,
        period: str | pd.Period | None = None,
        one_unit: bool = False,
    ) -> Network:
        """A network from tables that are already in memory.

        Args:
            exposures: `lender, borrower, amount`: a row for each claim. It may also have
                `collateral`, in money, and `recovery`, as a fraction.
            banks: `bank`, and any attributes, such as `capital`. A node that is not here is
                external. Without this table, every node is a bank.
            counterparties: `counterparty`, and attributes of the external nodes, such as `region`.
            period: The period of the returns, such as "2017Q4".
            one_unit: Your word that amounts tagged with different currencies can be added up.

        Returns:
            The network. Rows for the same pair are added up.

        Examples:
            >>> import pandas as pd
            >>> import contagion as cg
            >>> claims = pd.DataFrame({"lender": ["A", "B"], "borrower": ["B", "A"]})
            >>> claims["amount"] = [40, 15]
            >>> cg.Network.from_frames(claims).matrix.toarray().tolist()
            [[0.0, 40.0], [15.0, 0.0]]
        """
        nodes, rows = _frames.from_frames(exposures, banks, counterparties, one_unit)
        network, findings = cls._build(nodes, rows, period=_frames.as_period(period, exposures))
        for finding in findings:
            warn(finding.message)
        return network

    @classmethod
    def from_networkx(cls, graph: networkx.DiGraph, *, weight: str = "weight") -> Network:
        """A network from a directed graph. Nodes are banks unless their `is_bank` is False.

        Args:
            graph: Its edges run from lender to borrower.
            weight: The attribute of an edge that holds the claim.

        Returns:
            The network.

        Examples:
            >>> import networkx
            >>> import contagion as cg
            >>> cg.Network.from_networkx(networkx.DiGraph([("A", "B", {"weight": 40})]))
            <Network: 2 banks, 0 external nodes, 1 link>
        """
        return cls._from_exchange(*_exchange.from_networkx(graph, weight))

    @classmethod
    def from_igraph(cls, graph: igraph.Graph, *, weight: str = "weight") -> Network:
        """As `from_networkx`. A vertex's `name` is its id, and its `label` its full name.

        Args:
            graph: Its edges run from lender to borrower.
            weight: The attribute of an edge that holds the claim.

        Returns:
            The network.

        Examples:
            >>> import pandas as pd
            >>> import contagion as cg
            >>> claims = pd.DataFrame({"lender": ["A", "B"], "borrower": ["B", "A"]})
            >>> claims["amount"] = [40, 15]
            >>> network = cg.Network.from_frames(claims)
            >>> cg.Network.from_igraph(network.to_igraph())
            <Network: 2 banks, 0 external nodes, 2 links>
        """
        return cls._from_exchange(*_exchange.from_igraph(graph, weight))

    @classmethod
    def load(cls, path: str | PathLike[str], *, weight: str = "weight") -> Network:
        """A network from a .graphml or .gexf file.

        Args:
            path: A file from `save`, or from another program.
            weight: The attribute of an edge that holds the claim.

        Returns:
            The network.
        """
        return cls.from_networkx(_exchange.read(Path(path)), weight=weight)

    @property
    def nodes(self) -> pd.DataFrame:
        """Every node's attributes and `is_bank`: banks first, in the order of `matrix`."""
        return self._nodes.copy(deep=False)

    @property
    def banks(self) -> pd.DataFrame:
        """The banks' attributes, indexed by bank."""
        return self._banks.copy(deep=False)

    @property
    def counterparties(self) -> pd.DataFrame:
        """The external nodes' attributes. They have no capital and pass nothing on."""
        return self._counterparties.copy(deep=False)

    @property
    def exposures(self) -> pd.DataFrame:
        """`lender, borrower, amount` and any tags: one row for each pair and set of tags."""
        return self._named(Inner(self).plain_links)

    @property
    def claims(self) -> pd.DataFrame:
        """`exposures` with any `collateral` and `recovery`. Rows that differ in them stay apart."""
        return self._named(_rows.with_collateral(self._links))

    @property
    def matrix(self) -> sparse.csr_array:
        """A copy of the claims as a sparse matrix. Rows lend; the order is that of `nodes`."""
        return self._matrix.copy()

    def netted(self) -> Network:
        """Keep only the net claim of each pair.

            net[i, j] = max(claim[i, j] - claim[j, i], 0)

        Returns:
            A new network.

        Examples:
            >>> import pandas as pd
            >>> import contagion as cg
            >>> claims = pd.DataFrame({"lender": ["A", "B"], "borrower": ["B", "A"]})
            >>> claims["amount"] = [40, 15]
            >>> network = cg.Network.from_frames(claims)
            >>> network.netted().exposures
              lender borrower  amount
            0      A        B    25.0
        """
        return Inner(self).changed(rows=_rows.net(self._links, len(self._nodes)))

    def without_related(self) -> Network:
        """Leave out claims that are marked `related`, or whose two ends share a `group`.

        Returns:
            A new network.

        Examples:
            >>> import pandas as pd
            >>> import contagion as cg
            >>> claims = pd.DataFrame({"lender": ["A", "B"], "borrower": ["B", "A"]})
            >>> claims["amount"] = [40, 15]
            >>> claims["related"] = [True, False]
            >>> cg.Network.from_frames(claims).without_related().exposures["amount"].tolist()
            [15.0]
        """
        if "related" not in self._rows and "group" not in self._nodes:
            raise InputError(
                "Nothing says which links are related. Add a 'related' column to the exposures "
                "or a 'group' column to the banks."
            )
        return Inner(self).kept(~Inner(self).related(self._rows))

    def select(
        self,
        *,
        layers: str | Iterable[str] | None = None,
        currencies: str | Iterable[str] | None = None,
    ) -> Network:
        """Keep the claims in these layers and currencies. Every node stays.

        Args:
            layers: Values of the exposures' `layer` column. By default, all.
            currencies: Values of the exposures' `currency` column. By default, all.

        Returns:
            A new network.

        Examples:
            >>> import pandas as pd
            >>> import contagion as cg
            >>> claims = pd.DataFrame({"lender": ["A", "B"], "borrower": ["B", "A"]})
            >>> claims["amount"] = [40, 15]
            >>> claims["layer"] = ["loans", "repo"]
            >>> cg.Network.from_frames(claims).select(layers="repo").exposures["amount"].tolist()
            [15.0]
        """
        keep = np.ones(len(self._rows), dtype=bool)
        for tag, wanted in (("layer", layers), ("currency", currencies)):
            if wanted is not None:
                keep &= _rows.tagged(self._rows, tag, wanted)
        return Inner(self).kept(keep)

    def consolidated(self, *, by: str = "group") -> Network:
        """One node for each banking group; a bank without one stays as it is.

        Balance sheets add up, less the claims within the group. Capital is the plain sum, since
        the returns do not show what members hold of each other's shares.

        Args:
            by: The column of the banks table that names each bank's group.

        Returns:
            A new network.

        Examples:
            >>> import pandas as pd
            >>> import contagion as cg
            >>> claims = pd.DataFrame({"lender": ["A", "B"], "borrower": ["B", "A"]})
            >>> claims["amount"] = [40, 15]
            >>> banks = pd.DataFrame({"bank": ["A", "B"], "capital": [8, 2], "group": "G"})
            >>> cg.Network.from_frames(claims, banks).consolidated().banks["capital"].to_dict()
            {'G': 10.0}
        """
        into = Inner(self).attribute(by).iloc[: self._bank_count].map(_frames.as_name)
        members = {str(group): tuple(part.index) for group, part in into.groupby(into)}
        several = {group: banks for group, banks in members.items() if len(banks) > 1}
        return replace(Inner(self).merged(into), _members={**self._members, **several})

    def folded(self, *, keep: int | Iterable[str] = 0, by: str = "region") -> Network:
        """Join external nodes into one node for each region, named "Other" and the region.

        Args:
            keep: The names of the external nodes that stay as they are, or how many of the largest
                do.
            by: The column of the counterparties table that names the region.

        Returns:
            A new network.

        Examples:
            >>> import pandas as pd
            >>> import contagion as cg
            >>> claims = pd.DataFrame({"lender": "A", "borrower": ["SG", "JP"]})
            >>> claims["amount"] = [40, 15]
            >>> others = pd.DataFrame({"counterparty": ["SG", "JP"], "region": "Asia"})
            >>> network = cg.Network.from_frames(claims, pd.DataFrame({"bank": ["A"]}), others)
            >>> network.folded().exposures
              lender    borrower  amount
            0      A  Other Asia    55.0
        """
        if not isinstance(keep, Iterable):
            require_count("The number of nodes to keep", keep, 0)
            keep = int(keep)
        regions = Inner(self).attribute(by).iloc[self._bank_count :]
        kept = Inner(self).external_sizes().nlargest(keep).index if isinstance(keep, int) else keep
        regions = regions[~regions.index.isin(self._nodes.index[Inner(self).positions(kept)])]
        if regions.isna().any():
            raise InputError(
                f"No {by} is given for {listed(regions.index[regions.isna()])}. Fill it in the "
                "counterparties table, or name them in keep."
            )
        into = "Other " + regions.astype("str")
        # Returns often have a remainder of their own, such as "Other Asia", which takes the rest.
        remainders = self._nodes.index[self._bank_count :].intersection(into).difference(into.index)
        return Inner(self).joined(pd.concat([into, remainders.to_series()]))

    def restricted(self, nodes: Iterable[str]) -> Network:
        """Only these nodes, and the claims among them.

        Args:
            nodes: Ids or full names.

        Returns:
            A new network.

        Examples:
            >>> import pandas as pd
            >>> import contagion as cg
            >>> claims = pd.DataFrame({"lender": ["A", "B"], "borrower": ["B", "A"]})
            >>> claims["amount"] = [40, 15]
            >>> network = cg.Network.from_frames(claims)
            >>> network.restricted(["A"])
            <Network: 1 bank, 0 external nodes, 0 links>
        """
        positions = np.unique(Inner(self).positions(nodes))
        return Inner(self).on_nodes(self._nodes.iloc[positions])

    def with_attributes(self, **columns: Any) -> Network:
        """Set attributes of the banks.

        Args:
            **columns: For each attribute, one value for all banks, or a mapping from bank to value.
                A bank that the mapping leaves out keeps its value.

        Returns:
            A new network.

        Examples:
            >>> import pandas as pd
            >>> import contagion as cg
            >>> claims = pd.DataFrame({"lender": ["A", "B"], "borrower": ["B", "A"]})
            >>> claims["amount"] = [40, 15]
            >>> network = cg.Network.from_frames(claims)
            >>> network.with_attributes(capital={"A": 8, "B": 2}).banks["capital"].tolist()
            [8.0, 2.0]
        """
        banks = self.banks
        for column, values in columns.items():
            if isinstance(values, dict | pd.Series):
                given = pd.Series(values)
                given.index = banks.index[Inner(self).positions(given.index, banks_only=True)]
                if given.index.has_duplicates:
                    twice = listed(given.index[given.index.duplicated()].unique())
                    raise InputError(f"{column} is given more than once for {twice}. Give one.")
                spread = given.reindex(banks.index)
                known = banks.index.isin(given.index)
                values = spread.where(known, banks[column]) if column in banks else spread
            banks[column] = values
        banks = _frames.by_name(banks, "banks", "bank")
        return Inner(self).changed(
            nodes=_frames.node_table(self._places, banks, self.counterparties)
        )

    def to_networkx(self) -> networkx.DiGraph:
        """A directed graph whose edges run from lender to borrower, the claim as `weight`.

        Returns:
            A `networkx.DiGraph`, with the nodes' attributes.

        Examples:
            >>> import pandas as pd
            >>> import contagion as cg
            >>> claims = pd.DataFrame({"lender": ["A", "B"], "borrower": ["B", "A"]})
            >>> claims["amount"] = [40, 15]
            >>> network = cg.Network.from_frames(claims)
            >>> network.to_networkx()["A"]["B"]["weight"]
            40.0
        """
        return _exchange.to_networkx(self._nodes, self.claims, self._about())

    def to_igraph(self) -> igraph.Graph:
        """As `to_networkx`. A vertex's `name` is its id, and its `label` its full name.

        Returns:
            A directed `igraph.Graph`, with the nodes' attributes.

        Examples:
            >>> import pandas as pd
            >>> import contagion as cg
            >>> claims = pd.DataFrame({"lender": ["A", "B"], "borrower": ["B", "A"]})
            >>> claims["amount"] = [40, 15]
            >>> network = cg.Network.from_frames(claims)
            >>> network.to_igraph().es["weight"]
            [40.0, 15.0]
        """
        return _exchange.to_igraph(self._nodes, self.claims, self._about())

    def save(self, path: str | PathLike[str]) -> None:
        """Write a .graphml or .gexf file, for Gephi, Cytoscape or `load`.

        Args:
            path: The file to write. Its ending chooses the format.
        """
        _exchange.write(self.to_networkx(), Path(path))

    def __repr__(self) -> str:
        parts = [
            counted(self._bank_count, "bank"),
            counted(len(self._nodes) - self._bank_count, "external node"),
            counted(self._matrix.nnz, "link"),
            *(f"{key} {value}" for key, value in self._about().items()),
        ]
        return f"<Network: {', '.join(parts)}>"

    @cached_property
    def _runnable(self) -> sparse.csr_array:
        claims = Inner(self).claims(Inner(self).short_term() & ~Inner(self).related(self._links))
        return claims[self._bank_count :, : self._bank_count].T.tocsr()

    @classmethod
    def _build(
        cls, nodes: pd.DataFrame, rows: _rows.Columns, **about: Any
    ) -> tuple[Network, list[Finding]]:
        """A network from rows of node positions, and what had to be dropped from them."""
        if _frames.ALIASES in nodes:
            about["_aliases"] = dict(
                pair for own in nodes[_frames.ALIASES].dropna() for pair in own
            )
            nodes = nodes.drop(columns=_frames.ALIASES)
        dropped = []
        if (own := np.asarray(rows["lender"] == rows["borrower"])).any():
            table = pd.DataFrame(rows)
            dropped, rows = _rows.own_claims(table[own], nodes.index), table[~own]
        summed = _rows.add_up(rows, len(nodes))
        if np.any(rows["amount"] < 0):
            dropped += _rows.negative_pairs(summed, nodes.index)
        return cls(nodes, summed, **about), dropped

    @classmethod
    def _from_exchange(
        cls,
        exposures: pd.DataFrame,
        banks: pd.DataFrame,
        counterparties: pd.DataFrame,
        about: dict[str, str],
    ) -> Network:
        period = about.get("period")
        built = cls.from_frames(exposures, banks, counterparties, period=period, one_unit=True)
        return cls(built._nodes, built._rows, period=built.period, estimated=about.get("estimated"))

    def _named(self, links: pd.DataFrame) -> pd.DataFrame:
        names = self._nodes.index
        return links.assign(lender=names[links["lender"]], borrower=names[links["borrower"]])

    def _about(self) -> dict[str, str]:
        about = {"period": self.period, "estimated": self.estimated}
        return {key: str(value) for key, value in about.items() if value is not None}

    @cached_property
    def _banks(self) -> pd.DataFrame:
        return self._part(self._nodes.iloc[: self._bank_count], "bank")

    @cached_property
    def _counterparties(self) -> pd.DataFrame:
        return self._part(self._nodes.iloc[self._bank_count :], "counterparty")

    @staticmethod
    def _part(nodes: pd.DataFrame, name: str) -> pd.DataFrame:
        kept = nodes.notna().to_numpy().any(axis=0) & (nodes.columns != "is_bank")
        return nodes.take(np.flatnonzero(kept), axis=1).infer_objects().rename_axis(name)
