"""One of the two things that are compared: a study at a period."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple

import pandas as pd

from contagion.network import Inner, Network, name_key
from contagion.network._frames import Alias, node_table
from contagion.returns import Reading, Selection
from contagion.study._inputs import Inputs
from contagion.study._schema import Study
from contagion.study.macro._economy import Macro
from contagion.study.macro._scenarios import Economy
from contagion.study.solvency._income import IncomeTables
from contagion.study.solvency._tables import Reader, Tables


class ForSolvency(NamedTuple):
    macro: Macro
    risks: list[Tables]
    income: IncomeTables


@dataclass(frozen=True, eq=False)
class Side:
    """With an earlier period's network, it is the study as it would have run then."""

    inputs: Inputs
    network: Network
    _variants: dict[str, Side] = field(default_factory=dict, init=False)

    @property
    def study(self) -> Study:
        return self.inputs.study

    @property
    def banks(self) -> pd.Index:
        return Inner(self.network).bank_names

    @property
    def is_earlier(self) -> bool:
        return bool(self.network.period != self.inputs.network.period)

    @cached_property
    def named(self) -> Network:
        """The network, and every other bank that the study's tables may name."""
        ours, today = Inner(self.network).nodes, self.inputs.network
        later = [
            one for one in today.banks.index if Inner(self.network).now_named(one) not in ours.index
        ]
        if not later:
            return self.network
        return Inner(self.network).on_nodes(ordered(pd.concat([ours, today.nodes.loc[later]])))

    @cached_property
    def for_solvency(self) -> ForSolvency:
        inputs, study, folder = self.inputs, self.study, self.inputs.path.parent
        if self.network is inputs.network:
            return ForSolvency(inputs._macro, inputs._risks, inputs.income)
        reading, economy = self._quietly, self._economy
        end = economy.end
        if self.is_earlier:
            end = self.network.period if economy.history is None else economy.history.index[-1]
        books = [
            book for one in study.satellite for book in one.books(folder, reading, end, self.named)
        ]
        macro, reader = Macro(economy, books), Reader(self.named, reading, scenarios=study.scenario)
        risks = [{k: self._back(t) for k, t in risk.read(reader).items()} for risk in study.risk]
        income = IncomeTables.read(study.solvency, reader, macro, folder, end)
        profit = [self._back(table) for table in income.profit]
        other = {key: self._back(table) for key, table in income.other.items()}
        return ForSolvency(macro, risks, replace(income, profit=profit, other=other))

    @property
    def _quietly(self) -> Reading:
        """The study has told of these tables once."""
        return replace(self.inputs.reading, findings=[], hashes=None, strict=False)

    @cached_property
    def _economy(self) -> Economy:
        """The history as it stood then, and each scenario's file as many periods earlier."""
        economy = self.inputs._macro.economy
        if not self.is_earlier:
            return economy
        history, levels = economy.history, economy.levels
        if history is not None and levels is not None:
            history = history.loc[: history.index[-1] - self._steps(history.index)]
            levels = levels.loc[: history.index.max()]
        files = {
            k: one.set_axis(one.index - self._steps(one.index)) for k, one in economy.files.items()
        }
        return replace(economy, history=history, levels=levels, files=files)

    def _steps(self, periods: Any) -> int:
        """How many periods of this length have ended since the side's own."""
        if not self.is_earlier:
            return 0
        ends: Any = (self.inputs.network.period, self.network.period)
        now, then = ((end + 1).asfreq(periods.freq, "start").ordinal for end in ends)
        return int(now - then)

    def _back(self, table: pd.DataFrame) -> pd.DataFrame:
        if "period" not in table or not isinstance(table["period"].dtype, pd.PeriodDtype):
            return table
        return table.assign(period=table["period"] - self._steps(table["period"].dt))

    def under(self, rules: Study, *, consolidate: bool) -> Side:
        """With the network that another study's [network] and [reconstruct] make of its returns."""
        own, estimates = self.study, self.inputs.estimates
        section = rules.network.model_copy(update={"consolidate": consolidate})
        how: dict[str, Any] = {}
        if own.reconstruct and rules.reconstruct:
            keys = {"method", "density", "imbalance"}
            if (own.reconstruct.model_dump(include=keys), own.seed) != (
                theirs := rules.reconstruct.model_dump(include=keys), rules.seed,
            ):  # fmt: skip
                how = estimates.options[None] | theirs
        if section == own.network and not how:
            return self
        if (key := f"{section!r}{bool(how)}") not in self._variants:
            if how:
                estimates = replace(estimates, study=rules, options={None: how})
            series = replace(estimates, reading=self._quietly).series()
            series = Selection(**section.model_dump()).apply(series)
            self._variants[key] = Side(self.inputs, series[self.network.period])
        return self._variants[key]

    def successors(self, other: Side) -> pd.Series:
        """For each of its nodes that the other side knows as another, that one."""
        theirs, ours, found = Inner(other.network), Inner(self.network).nodes, {}
        names = theirs.nodes.get("name", pd.Series()).dropna().drop_duplicates(keep=False)
        by_name = {name_key(name): node for node, name in names.items() if node not in ours.index}
        for node in ours.index.difference(theirs.nodes.index):
            name = ours["name"][node] if "name" in ours else None
            now = theirs.now_named(node)
            if mutual := now not in theirs.nodes.index:
                # A new id under the same full name.
                now = by_name.get(name_key(name), "") if isinstance(name, str) else ""
            back = Inner(self.network).now_named(now)
            if not now or (mutual and back in ours.index and back != node):
                continue
            # Where each side could take the other's id, the later side's is kept.
            later = (str(other.network.period), now) > (str(self.network.period), node)
            if later or not (mutual or back == node):
                found[node] = now
        return pd.Series(found, dtype="str")

    def merged(self, other: Side) -> Side:
        """With its banks joined and named as the other side has them."""
        into, inner = self.successors(other), Inner(self.network)
        if into.empty:
            return self
        staying = inner.nodes.index.intersection(into.unique())
        network = inner.merged(pd.concat([into, staying.to_series()]))
        # What cannot be added up, such as a name or a rate, is the successor's.
        nodes, theirs = network.nodes, other.network.nodes.loc[into.unique()]
        for column in nodes.columns.intersection(theirs.columns):
            nodes[column] = nodes[column].fillna(theirs[column])
        aliases = {
            name_key(old): Alias(new)
            for old, new in into.items()
            if new not in Inner(other.network).members
        }
        aliases = {**Inner(network).aliases, **aliases, **Inner(other.network).aliases}
        return Side(self.inputs, Inner(network).changed(nodes=nodes, aliases=aliases))


def ordered(nodes: pd.DataFrame) -> pd.DataFrame:
    is_bank = nodes["is_bank"].astype(bool)
    return node_table(nodes.index.tolist(), nodes[is_bank], nodes[~is_bank])
