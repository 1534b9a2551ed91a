"""Networks by period."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import suppress
from typing import Literal, Protocol

import pandas as pd

from contagion._messages import Finding, InputError, counted, listed, require_count, warn
from contagion.network._frames import as_names, find, name_key, node_table
from contagion.network._graph import Network
from contagion.network._inner import Inner

NO_MISMATCHES = pd.DataFrame(
    columns=["period", "lender", "borrower", "lender_says", "borrower_says", "gap", "used"]
)
LEDGER_COLUMNS = ["period", "source", "status", "reason", "amount"]
FILING_COLUMNS = ["period", "bank", "file", "status", "note"]
TRACE_COLUMNS = [
    "period", "lender", "borrower", "file", "sheet", "cell", "header", "amount", "status", "reason",
]  # fmt: skip


class Account(Protocol):
    """The reader's record of where each amount came from."""

    filings: pd.DataFrame

    def strip(self, folder: re.Pattern[str]) -> None: ...

    def totals(self) -> pd.DataFrame: ...

    def resubmitted(self) -> pd.DataFrame: ...

    def cells(self, lenders: set[str], borrowers: set[str]) -> pd.DataFrame: ...


def findings_table(findings: Iterable[Finding]) -> pd.DataFrame:
    """Each finding once: warnings first, and of those the ones with most money at stake."""
    levels = ["warning", "query", "note"]
    ordered = sorted(
        dict.fromkeys(findings), key=lambda one: (levels.index(one.level), -(one.amount or 0))
    )
    columns = ["level", "kind", "period", "message"]
    return pd.DataFrame(map(vars, ordered), columns=columns, dtype="str")


class _NoSuchPeriodError(InputError, KeyError):
    __str__ = InputError.__str__


class NetworkSeries(Mapping[pd.Period | None, Network]):
    """A mapping from period to `Network`, oldest first. Returns with no period have the key None.

    Look a period up as ``quarters["2017Q4"]``, or take ``quarters.latest``.

    Args:
        networks: One network for each period, in any order. `read_returns` makes these for you.

    Examples:
        >>> import pandas as pd
        >>> import contagion as cg
        >>> claims = pd.DataFrame({"lender": ["A", "B"], "borrower": ["B", "A"]})
        >>> claims["amount"] = [40, 15]
        >>> quarters = cg.read_returns(claims.assign(period=["2017Q3", "2017Q4"]))
        >>> quarters["2017Q3"].exposures["amount"].tolist()
        [40.0]
    """

    def __init__(self, networks: Iterable[Network]) -> None:
        given = list(networks)
        periods = [network.period for network in given]
        if not given:
            raise InputError("A series needs at least one network.")
        if len(given) > 1:
            if None in periods or len(set(periods)) < len(given):
                raise InputError("Each network of a series needs a period of its own.")
            if len({period.freqstr for period in periods if period is not None}) > 1:
                raise InputError(f"The periods are not all of one length: {listed(periods)}.")
            given = [given[place] for place in pd.PeriodIndex(periods).argsort()]
        self._networks = {network.period: network for network in given}
        self._findings: tuple[Finding, ...] = ()
        self._mismatches = NO_MISMATCHES
        self._account: Account | None = None
        #: Each bank with each of its full and short names, in any period of the banks table.
        self._names_borne: list[tuple[str, str]] = []
        #: The networks as they were read, before any change.
        self._as_read = self._networks

    def __getitem__(self, period: str | int | pd.Period | None) -> Network:
        for key, network in self._networks.items():
            if str(key) == str(period).upper().replace("-Q", "Q") or key is period:
                return network
        held = "no period" if None in self._networks else listed(self._networks, 40)
        raise _NoSuchPeriodError(f"There are no returns for {period}. The exposures hold {held}.")

    def __iter__(self) -> Iterator[pd.Period | None]:
        return iter(self._networks)

    def __len__(self) -> int:
        return len(self._networks)

    def __repr__(self) -> str:
        return f"<NetworkSeries: {counted(len(self), 'period')}, the latest {self.latest!r}>"

    @property
    def latest(self) -> Network:
        """The network of the last period."""
        return next(reversed(self._networks.values()))

    @property
    def findings(self) -> pd.DataFrame:
        """What was read, what was dropped and what looks wrong: `level, kind, period, message`."""
        return findings_table(self._findings)

    @property
    def mismatches(self) -> pd.DataFrame:
        """Claims on which the lender's and the borrower's returns disagree, largest gap first."""
        return self._mismatches.copy(deep=False)

    @property
    def filings(self) -> pd.DataFrame:
        """Each bank's return for each period: `used`, `superseded` or `missing`.

        It is empty unless the files say who reported: by a cover, a name or a reporter column.
        """
        if self._account is None:
            return pd.DataFrame(columns=FILING_COLUMNS)
        return self._account.filings.copy(deep=False)

    @property
    def ledger(self) -> pd.DataFrame:
        """The amounts in the files of exposures, `used` or `set aside`, with the reason.

        In each period, those that are used add up to the network's reported claims.
        """
        if self._account is None:
            return pd.DataFrame(columns=LEDGER_COLUMNS)
        ledger, moves = self._account.totals(), []
        reason = "left out after reading, as by netting, consolidating or choosing layers"
        for period, network in self.items():
            read = self._as_read.get(period, network)._matrix.sum()
            if not network.estimated and abs(lost := read - network._matrix.sum()) > 1e-12 * read:
                moves += [
                    (period, "", "used", reason, -lost),
                    (period, "", "set aside", reason, lost),
                ]
        if not moves:
            return ledger
        ledger = pd.concat([ledger, pd.DataFrame(moves, columns=LEDGER_COLUMNS)])
        return ledger.sort_values("period", kind="stable", ignore_index=True)

    def trace(self, lender: str, borrower: str) -> pd.DataFrame:
        """The file, sheet and cell of each amount behind a link, and of any that was set aside.

        A banking group or a region stands for its members.

        Args:
            lender: The id or name of the node that holds the claim.
            borrower: The id or name of the node that owes it.

        Returns:
            `period, lender, borrower, file, sheet, cell, header, amount, status, reason`.

        Examples:
            >>> import pandas as pd
            >>> import contagion as cg
            >>> claims = pd.DataFrame({"lender": ["A", "B"], "borrower": ["B", "A"]})
            >>> claims["amount"] = [40, 15]
            >>> quarters = cg.read_returns(claims.assign(period=["2017Q3", "2017Q4"]))
            >>> quarters.trace("A", "B")["amount"].tolist()
            [40.0]
        """
        if self._account is None:
            raise InputError("These networks were not read from returns, so have no cells.")
        return self._account.cells(self._members(lender), self._members(borrower))

    def _members(self, name: str) -> set[str]:
        read, now = NetworkSeries(self._as_read.values())._every_node(), self._every_node()
        gone = read[~read.index.isin(now.index)]
        regions = "Other " + gone.get("region", pd.Series()).dropna().astype("str")
        joined = pd.concat([gone.get("group", pd.Series()).dropna(), regions])
        members = set(joined.index[joined.map(name_key) == name_key(name)])
        for network in reversed([*self._as_read.values(), *self.values()]):
            with suppress(InputError):
                return members | {network._nodes.index[Inner(network).positions([name])[0]]}
        if not members:
            find([name], read.index, "node")
        return members

    def map(self, change: Callable[[Network], Network]) -> NetworkSeries:
        """Apply a change to every period.

        Args:
            change: A function from a network to a network.

        Returns:
            A new series.

        Examples:
            >>> import pandas as pd
            >>> import contagion as cg
            >>> claims = pd.DataFrame({"lender": ["A", "B"], "borrower": ["B", "A"]})
            >>> claims["amount"] = [40, 15]
            >>> quarters = cg.read_returns(claims.assign(period=["2017Q3", "2017Q4"]))
            >>> quarters.map(cg.Network.netted).latest.exposures["amount"].tolist()
            [15.0]
        """
        series = NetworkSeries(change(network) for network in self.values())
        series._findings, series._mismatches = self._findings, self._mismatches
        series._account, series._as_read = self._account, self._as_read
        series._names_borne = self._names_borne
        return series

    def folded(self, *, keep: int | Iterable[str] = 0, by: str = "region") -> NetworkSeries:
        """As `Network.folded`, keeping the same nodes in every period: the largest over all.

        Args:
            keep: The names of the external nodes that stay as they are, or how many of the largest
                do.
            by: The column of the counterparties table that names the region.

        Returns:
            A new series.
        """
        if not isinstance(keep, Iterable):
            require_count("The number of nodes to keep", keep, 0)
            sizes = pd.concat([Inner(network).external_sizes() for network in self.values()])
            keep = list(sizes.groupby(level=0).sum().nlargest(keep).index)
        names = self._every_node().index
        kept = names[find(map(Inner(self.latest).now_named, as_names(keep)), names, "node")]
        return self.map(lambda each: each.folded(keep=kept.intersection(each._nodes.index), by=by))

    def with_fixed_nodes(
        self, *, keep: Literal["throughout", "ever"] = "throughout"
    ) -> NetworkSeries:
        """The same nodes in every period, so that measures can be compared over time.

        Args:
            keep: "throughout" keeps the banks that are there in every period. "ever" keeps all,
                with no links or figures while they are absent. Every external node is kept either
                way.

        Returns:
            A new series.

        References:
            Sababathy and Lim (2019).
        """
        if keep not in ("throughout", "ever"):
            raise InputError(f"keep is {keep!r}, but must be 'throughout' or 'ever'.")
        every = self._every_node()
        if keep == "throughout":
            seen = pd.concat([network._nodes["is_bank"] for network in self.values()])
            periods = seen.groupby(level=0).size().reindex(every.index)
            passing = every.index[every["is_bank"] & (periods < len(self))]
            if len(passing):
                warn(
                    f"Left out {counted(len(passing), 'bank')} that some periods lack, with "
                    f"their claims and debts: {listed(passing)}."
                )
            every = every.drop(passing)
        figures = every.select_dtypes("number").columns
        absent = every.drop(columns=figures)

        def fix(network: Network) -> Network:
            nodes = network._nodes.reindex(every.index).combine_first(absent)
            nodes = nodes.reindex(index=every.index, columns=every.columns)
            return Inner(network).on_nodes(nodes.assign(is_bank=every["is_bank"]))

        return self.map(fix)

    def _every_node(self) -> pd.DataFrame:
        """Each node that any period has, with its latest attributes."""
        stacked = pd.concat([network._nodes for network in self.values()])
        last = stacked[~stacked.index.duplicated(keep="last")]
        return node_table(last.index, last[last["is_bank"]], last[~last["is_bank"]])
