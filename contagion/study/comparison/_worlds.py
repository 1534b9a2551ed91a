"""The system as it would be with some causes as on one side, and the rest as on the other.

A bank that is not there still stands in the network, with no links, holdings or weight. So a shock
or a setting that names it still runs, and does nothing through it.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import Any, NamedTuple, TypeVar

import numpy as np
import pandas as pd

from contagion._fingerprint import Fingerprints, Opaque
from contagion.counterfactuals import (
    ModelSettings,
    StressResult,
    SweepResult,
    solvency_contagion,
    stress,
    sweep,
)
from contagion.counterfactuals._ranks import ranks
from contagion.network import Inner, Network
from contagion.network._holdings import WIDER, of_period
from contagion.propagation import FireSales
from contagion.shocks import PriceShock, Shock, as_shock
from contagion.shocks._base import parts_of
from contagion.study.comparison._sides import Side, ordered
from contagion.study.comparison._solvency import solvency_in
from contagion.study.solvency._results import Outcome

T = TypeVar("T")
CAUSES = ("exposures", "balance sheets", "entry and exit", "shock", "settings")


class Mix(NamedTuple):
    """For each of `CAUSES`, the side that it is taken from: 0 or 1."""

    exposures: int
    sheets: int
    entry: int
    shock: int
    settings: int


@dataclass
class Memo:
    """Many mixes come to the same thing, where a cause does not differ."""

    prints: Fingerprints = field(default_factory=Fingerprints)
    known: dict[Any, Any] = field(default_factory=dict)

    def by_key(self, key: Any, make: Callable[[], T]) -> T:
        if key not in self.known:
            self.known[key] = make()
        made: T = self.known[key]
        return made

    def call(self, function: Callable[..., T], *given: Any, **more: Any) -> T:
        try:
            key = self.prints.of(function, given, more)
        except Opaque:
            return function(*given, **more)
        return self.by_key(key, lambda: function(*given, **more))


@dataclass(frozen=True, eq=False)
class World:
    sides: tuple[Side, Side]
    mix: Mix
    memo: Memo
    #: A link, or a bank's balance sheet, that is taken from the other side instead.
    link: tuple[str, str] | None = None
    bank: str | None = None
    #: Whether a column that one side lacks is taken from the other, since a setting needs it.
    borrow: bool = False

    @classmethod
    def of(cls, side: Side) -> World:
        """One side by itself. An earlier period must know the banks that came after it."""
        today = Side(side.inputs, side.inputs.network) if side.is_earlier else side
        return cls((side, today), Mix(0, 0, 0, 0, 0), Memo())

    @property
    def banks(self) -> pd.Index:
        """Those that are there."""
        return self.sides[self.mix.entry].banks

    def sources(self, first: int, *, sheets: bool = True) -> list[tuple[Side, pd.Index]]:
        """Each side with the banks that take their figures from it."""
        theirs = set(self.sides[first].banks.tolist()) - {self.bank if sheets else None}
        own = np.array([bank in theirs for bank in self.banks.tolist()])
        if own.all():
            return [(self.sides[first], self.banks)]
        parts = [(self.sides[first], self.banks[own]), (self.sides[1 - first], self.banks[~own])]
        return [(side, banks) for side, banks in parts if len(banks)]

    @cached_property
    def network(self) -> Network:
        key = ("network", self.sides, self.mix[:3], self.link, self.bank, self.borrow)
        return self.memo.by_key(key, self._network)

    def _network(self) -> Network:
        own, other = (self.sides[one].network for one in (self.mix.sheets, 1 - self.mix.sheets))
        is_own = self.mix.exposures == self.mix.sheets and not (
            self.link or self.bank or self.borrow
        )
        if own is other or (
            is_own
            and own.nodes["is_bank"].equals(other.nodes["is_bank"])
            and Inner(own).answers_to(other)
        ):
            return own
        nodes = self.memo.by_key(
            ("nodes", self.sides, self.mix[1:3], self.bank, self.borrow),
            lambda: self._nodes(Inner(own).nodes, Inner(other).nodes),
        )
        mixed = Inner(own).changed(nodes=nodes, rows=self._rows(nodes.index))
        return Inner(mixed).knowing(other)

    def _nodes(self, own: pd.DataFrame, other: pd.DataFrame) -> pd.DataFrame:
        moved = self.sides[0].banks.symmetric_difference(self.sides[1].banks)
        there = Inner(self.sides[self.mix.entry].network).nodes
        kept = own.drop(
            moved.intersection(there.index).union([self.bank] * bool(self.bank)), errors="ignore"
        )
        nodes = pd.concat([kept, there[there.index.isin(moved)], other])
        nodes = nodes[~nodes.index.duplicated()]
        lacking = other.columns.difference(own.columns)
        nodes = nodes.drop(columns=lacking)
        if self.borrow:
            nodes = nodes.join(other[lacking])
        absent, figures = (
            nodes["is_bank"] & ~nodes.index.isin(self.banks),
            nodes.select_dtypes("number").columns,
        )
        if absent.any():
            nodes.loc[absent, figures] = nodes.loc[absent, figures].fillna(0)
        return ordered(nodes)

    def _rows(self, nodes: pd.Index) -> pd.DataFrame:
        moved = nodes.isin(self.sides[0].banks.symmetric_difference(self.sides[1].banks))
        parts = []
        for number, side in enumerate(self.sides):
            inner = Inner(side.network)
            places = nodes.get_indexer(inner.nodes.index)
            lender, borrower = (
                places[inner.rows[end].to_numpy()] for end in ("lender", "borrower")
            )
            source = np.where(moved[lender] | moved[borrower], self.mix.entry, self.mix.exposures)
            if self.link is not None:
                one, other = nodes.get_indexer(self.link)
                source ^= (lender == one) & (borrower == other)
            if (source == number).any() or number == self.mix.exposures or self.borrow:
                parts.append(inner.rows.assign(lender=lender, borrower=borrower)[source == number])
        rows = pd.concat(parts, ignore_index=True)
        usual = {"related": False, "short_term": True, "cover": 0.0}
        return rows.assign(
            **{k: rows[k].fillna(v).astype(type(v)) for k, v in usual.items() if k in rows}
        )

    @cached_property
    def settings(self) -> ModelSettings:
        given = self.sides[self.mix.settings].inputs.model_settings
        channels = [
            replace(one, holdings=self._holdings(None, self.mix.settings))
            if isinstance(one, FireSales)
            else one
            for one in given["channels"]
        ]
        return given | {"channels": channels}

    def _holdings(self, shock: str | None, asker: int) -> pd.DataFrame:
        """Those of a price shock or, with none named, of the fire sales."""
        key = ("holdings", shock, asker, self.sides, self.mix[1:3], self.bank)
        return self.memo.by_key(key, lambda: self._pooled(partial(_held, shock), asker))

    def _pooled(self, of: Callable[[Side], pd.DataFrame | None], asker: int) -> pd.DataFrame:
        """Holdings are part of the balance sheet. A side with none takes those of the `asker`."""
        parts = []
        for side, banks in self.sources(self.mix.sheets):
            source = self.sides[asker] if of(side) is None else side
            rows = of_period(of(source), source.network.period)
            if source.is_earlier and WIDER not in rows:
                # A misspelt bank must be refused, and not taken for one that is not there.
                Inner(source.named).positions(rows["bank"], banks_only=True, parts=True)
            now = {bank: Inner(source.network).now_named(bank) for bank in rows["bank"].unique()}
            rows = rows[["bank", "asset", "amount"]].assign(bank=rows["bank"].map(now))
            parts.append(rows[rows["bank"].isin(banks)])
        # An asset that nobody holds here may still be named.
        every: Any = of(self.sides[asker])
        idle = pd.DataFrame(
            {"bank": self.banks[0], "asset": every["asset"].unique(), "amount": 0.0}
        )
        return pd.concat([*parts, idle], ignore_index=True)

    def shock(self, name: str) -> Shock:
        side = self.sides[self.mix.shock]
        parts = [
            replace(one, holdings=self._holdings(name, self.mix.shock))
            if isinstance(one, PriceShock)
            else one
            for one in parts_of(side.inputs._shocks[name])
        ]
        if scenario := next(one.solvency for one in side.study.stress if one.name == name):
            parts.insert(0, as_shock(self._alone(scenario).alone))
        return sum(parts[1:], parts[0])

    def stress(self, name: str) -> StressResult:
        return self.memo.call(stress, self.network, self.shock(name), **self.settings)

    def system_loss(self, name: str) -> float:
        banks = self.stress(name).banks
        there = banks.index.get_indexer(self.banks)
        capital, distress = (banks[column].to_numpy()[there] for column in ("capital", "distress"))
        capital = capital.clip(min=0)
        return min(1.0, float((capital / capital.sum()) @ distress))

    def sweep(self, *, of_failures: bool = False) -> SweepResult:
        section = self.sides[self.mix.shock].study.sweep
        shock = (
            self.shock(section.stress) if section and section.stress and not of_failures else None
        )
        return self.memo.call(sweep, self.network, shock, **self.settings)

    def impacts(self, *, of_failures: bool = False) -> pd.DataFrame:
        """Each bank's impact, and its rank by contagion index."""
        result = self.sweep(of_failures=of_failures)
        there = Inner(self.network).bank_names.get_indexer(self.banks)
        every = Inner(self.network).figures("capital", "Contagion").clip(min=0)
        capital, caused = every[there], result._runs.caused().sum(axis=1)[there]
        others = capital.sum() - capital
        impact = result.banks["impact"].reindex(self.banks) * (every.sum() / capital.sum())
        index = pd.Series(caused / np.where(others > 0, others, np.nan), self.banks)
        return pd.DataFrame({"impact": impact, "rank": ranks(index)})

    def _alone(self, scenario: str) -> Outcome:
        def project() -> Outcome:
            test, given = solvency_in(self, scenario)
            return Outcome(test, test.project(given), None)

        return self.memo.by_key(
            (scenario, self.sides, self.mix[1:], self.bank, self.borrow), project
        )

    def outcome(self, scenario: str) -> Outcome:
        alone = self._alone(scenario)
        if not alone.test.section.contagion:
            return alone
        return replace(alone, joined=solvency_contagion(self.network, alone.alone, **self.settings))


def _held(shock: str | None, side: Side) -> pd.DataFrame | None:
    inputs = side.inputs
    parts = (
        inputs.model_settings["channels"] if shock is None else parts_of(inputs._shocks.get(shock))
    )
    return next((one.holdings for one in parts if isinstance(one, FireSales | PriceShock)), None)
