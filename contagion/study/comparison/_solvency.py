"""The solvency test of a mix of two sides.

The risks and the scenario are the shock's, and so are any tables of losses and income. The
positions that the risks strike, and the banks' past ratios, are balance sheets.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import TYPE_CHECKING, Any

import pandas as pd

import macro
from contagion.study.comparison._sides import Side
from contagion.study.macro._economy import Macro, Projector
from contagion.study.solvency._income import Income, IncomeTables
from contagion.study.solvency._test import Solvency, solvency_of
from contagion.study.solvency.risks._base import Context, Risk, RiskSection, Settings

if TYPE_CHECKING:
    from contagion.study.comparison._worlds import World


def solvency_in(world: World, name: str) -> tuple[Solvency, macro.Scenario | str]:
    shock, rules = world.sides[world.mix.shock], world.sides[world.mix.settings]
    rules = rules if rules.study.solvency else shock
    economy, bare = shock.for_solvency.macro, rules.study.model_copy(update={"risk": []})
    test = solvency_of(bare, world.network, economy, [], IncomeTables([], {}, None))
    assert test is not None
    risks = tuple(
        Risk(section, _settings(world, section, place))
        for place, section in enumerate(shock.study.risk)
        if section.runs_in(name)
    )
    banks = test.banks.loc[world.banks]
    test = replace(test, banks=banks, risks=risks, income=_income(world, rules, banks))
    return test, economy.scenarios.get(name, name)


def _settings(world: World, risk: RiskSection, place: int) -> Settings:
    shock, rules = world.sides[world.mix.shock], world.sides[world.mix.settings]
    asked = shock.for_solvency.risks[place]

    def prepared(side: Side) -> Settings:
        twins = [
            tables
            for one, tables in zip(side.study.risk, side.for_solvency.risks, strict=True)
            if (one.kind, one.label, one.scenarios) == (risk.kind, risk.label, risk.scenarios)
        ] or [
            tables
            for one, tables in zip(side.study.risk, side.for_solvency.risks, strict=True)
            if one.kind == risk.kind and risk.kind != "losses"
            if [other.kind for other in side.study.risk].count(risk.kind) == 1
        ]
        tables = {key: (twins or [asked])[0].get(key, table) for key, table in asked.items()}
        economy = _fitted(world, side, lambda one: one.for_solvency.macro, risk.needs_satellites)
        return risk.prepare(
            Context(tables, side.named, economy, shock.study.risk, rules.study.seed)
        )

    given = risk.kind == "losses"
    sources = world.sources(world.mix.shock if given else world.mix.sheets, sheets=not given)
    parts = [
        (world.memo.by_key(("risk", place, side, shock, rules), partial(prepared, side)), banks)
        for side, banks in sources
    ]
    settings = dict(parts[0][0])
    for key, value in parts[0][0].items():
        if isinstance(value, pd.DataFrame):
            settings[key] = _pooled([(one[key], banks) for one, banks in parts if key in one])
    if risk.needs_satellites:
        settings["project"] = _Projectors(
            [
                (one["project"], side, banks)
                for (one, banks), (side, _) in zip(parts, sources, strict=True)
            ]
        )
    return settings


def _fitted(
    world: World, side: Side, of: Callable[[Side], Macro | None], fit: bool = True
) -> Macro:
    """The settings' satellites, fitted on one side's banks and on the shock's macro history."""
    shock, rules = world.sides[world.mix.shock], world.sides[world.mix.settings]
    found = [one for one in map(of, (side, rules, shock)) if one is not None]
    own = next((one for one in found if one.books), found[0])
    if not fit:
        return own
    history, theirs = own.economy.history, shock.for_solvency.macro.economy.history
    if history is not None and theirs is not None and history.index.freq == theirs.index.freq:
        history = theirs.combine_first(history).loc[: history.index[-1], theirs.columns]
    books, wanted = own.books, of(rules)
    if wanted is not None and [b.section for b in wanted.books] not in (
        [b.section for b in books],
        [],
    ):
        rows = {book.name: book.rows for book in books}
        books = [replace(book, rows=rows.get(book.name, book.rows)) for book in wanted.books]
    elif history is own.economy.history or history.equals(own.economy.history):  # type: ignore[union-attr]
        return own

    def fitted() -> Macro:
        made = Macro(own.economy, books)
        object.__setattr__(made, "satellites", {book.name: book.fit(history) for book in books})
        return made

    return world.memo.by_key(("fit", id(own), shock, rules), fitted)


def _income(world: World, rules: Side, banks: pd.DataFrame) -> Income:
    section, wanted = rules.study.solvency, rules.for_solvency.income
    assert section is not None
    sources = [
        (side.for_solvency.income, own)
        for side, own in world.sources(world.mix.shock, sheets=False)
    ]
    profit = [
        _pooled(
            [
                ((one if len(one.profit) == len(wanted.profit) else wanted).profit[place], own)
                for one, own in sources
            ]
        )
        for place in range(len(wanted.profit))
    ]
    other = {
        key: _pooled([(one.other.get(key, table), own) for one, own in sources])
        for key, table in wanted.other.items()
    }
    if wanted.model is None:
        return Income(profit, other, None, None)
    project: Any = _Projectors(
        [
            (_fitted(world, side, lambda one: one.for_solvency.income.model).project, side, own)
            for side, own in world.sources(world.mix.sheets)
        ]
    )
    return Income(profit, other, project, wanted.ready(section, banks).base)


def _pooled(parts: list[tuple[pd.DataFrame, pd.Index]]) -> pd.DataFrame:
    """Each table's rows for its own banks, in the periods of the first."""
    first, kept = parts[0][0], []
    for table, banks in parts:
        key = next((name for name in ("bank", "lender") if name in table), None)
        rows = table[(table.index if key is None else table[key]).isin(banks)]
        if "period" in rows and "period" in first and table is not first:
            shift = first["period"].min().ordinal - table["period"].min().ordinal
            rows = rows.assign(period=rows["period"] + shift)
            rows = rows[rows["period"] <= first["period"].max()]
        kept.append(rows)
    return pd.concat(kept, ignore_index=key is not None)


@dataclass(frozen=True)
class _Projectors:
    """Each side's banks meet the scenario when that side's own scenario begins."""

    parts: list[tuple[Projector, Side, pd.Index]]

    def __call__(self, scenario: macro.Scenario, quantile: float = 0.5) -> pd.DataFrame:
        tables = []
        for project, side, banks in self.parts:
            paths = scenario.paths
            start = side.for_solvency.macro.scenarios.get(scenario.name, scenario).paths.index[0]
            shift = start.ordinal - paths.index[0].ordinal
            history = side.for_solvency.macro.economy.history
            moved = scenario
            if shift:
                moved = macro.Scenario(
                    paths.set_axis(paths.index + shift), name=scenario.name, history=history
                )
            table = project(moved, quantile)
            table = table.assign(period=table["period"] - shift) if shift else table
            tables.append(table[table["bank"].isin(banks)])
        return pd.concat(tables, ignore_index=True)
