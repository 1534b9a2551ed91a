"""Users' tables as checked arrays, with a row for each period and a column for each bank."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from macro._messages import InputError, is_number, listed, warn
from macro._periods import as_periods
from macro._tables import Table, aligned, as_text, once
from macro._types import Flags, Floats
from macro.risks import RiskResult

ByBank: TypeAlias = "float | str | Mapping[str, float] | pd.Series"
Periods: TypeAlias = "tuple[pd.Period | None, ...]"


def capital_tiers(table: Table, tested: Flags) -> Floats:
    """CET1, Tier 1 and total capital, a row for each. The tier below stands in for a gap."""
    tiers = [table.numbers("capital", needed=True)]
    for i, name in enumerate(("tier1", "total_capital"), 1):
        below = tiers[-1]
        given = table.numbers(name) if name in table else below * np.nan
        missing = np.isnan(given)
        if missing.any() and tested[i]:
            warn(
                f"There is no {name} for {listed(table.index[missing])}, so the tier below stands "
                f"in for it, which may overstate a shortfall. Give {name} in the banks table."
            )
        cure = "Each tier includes the one below: capital (CET1) <= tier1 <= total_capital."
        less = given < below - 1e-9 * np.abs(below)
        table.refuse(less, f"{name} is less than the tier below it", cure)
        tiers.append(np.where(missing, below, given))
    return np.array(tiers)


def per_bank(value: ByBank, table: Table, name: str) -> Floats:
    """One number for all banks, the name of a column, or a figure for each bank."""
    if isinstance(value, str):
        return table.numbers(value, needed=True)
    if isinstance(value, Mapping | pd.Series):
        given = pd.Series(value)
        if as_text(given.index).has_duplicates:
            raise InputError(f"Banks are repeated in {name}. Give one figure for each.")
        return Table(aligned(given, table.index).to_frame(name), name).numbers(name, needed=True)
    if not is_number(value):
        raise InputError(
            f"{name} is {value!r}, but must be a number, a column's name or a Series by bank."
        )
    return np.full(len(table), float(value))


def per_period(table: Table, banks: pd.Index, periods: Periods, name: str) -> Floats:
    """A figure for each period and bank, from a table with `period`, `bank` and that figure."""
    if periods == (None,) and "period" not in table:
        return per_bank(
            table.column(name).set_axis(table.names("bank")),
            Table(pd.DataFrame(index=banks), name),
            name,
        )[None]
    keys = pd.MultiIndex.from_arrays(
        [as_periods(table.column("period"), name), table.names("bank")]
    )
    if keys.has_duplicates:
        raise InputError(f"A bank is repeated within a period of {name}. Keep one row for each.")
    wanted = pd.MultiIndex.from_product([periods, as_text(banks)])
    figures = Table(table.column(name).set_axis(keys).reindex(wanted).to_frame(), name)
    return figures.numbers(name, needed=True).reshape(len(periods), len(banks))


def horizon(periods: Iterable[Any] | None, risks: Sequence[RiskResult]) -> Periods:
    """The periods asked for, or else every one from the risks' first to their last."""
    if periods is not None:
        if isinstance(periods, str) or not isinstance(periods, Iterable):
            raise InputError(f"periods is {periods!r}, but must be a list, such as [2018, 2019].")
        labels = list(periods)
        if len(labels) == 1 and labels[0] is None:
            return (None,)
        index = as_periods(labels, "the horizon")
        if (np.diff(index.asi8) != 1).any():
            raise InputError(f"The periods ({listed(index)}) must follow one another, with no gap.")
        return tuple(index)
    dated = [as_periods(r.table["period"], repr(r.name)) for r in risks if "period" in r.table]
    if not dated:
        return (None,)
    if len({index.freqstr for index in dated}) > 1:
        kinds = listed(index[0] for index in dated)
        raise InputError(f"The risks' periods are of different kinds: {kinds}. Convert them.")
    return tuple(pd.period_range(min(i.min() for i in dated), max(i.max() for i in dated)))


def checked_risks(
    risks: RiskResult | Iterable[RiskResult], banks: pd.Index
) -> tuple[RiskResult, ...]:
    """The risks, each with a name of its own, and with their banks spelt as these are."""
    alone = isinstance(risks, RiskResult | pd.DataFrame) or not isinstance(risks, Iterable)
    found: tuple[Any, ...] = (risks,) if alone else tuple(risks)  # type: ignore[arg-type]
    taken = {"profit", "reserves", "rwa"}
    for risk in found:
        if not isinstance(risk, RiskResult):
            raise InputError(
                f"A risk must be a RiskResult, not a {type(risk).__name__}. Wrap a table of your "
                "own as macro.RiskResult(name=..., table=...)."
            )
        if missing := [name for name in ("bank", "loss", "rwa_change") if name not in risk.table]:
            raise InputError(f"The table of {risk.name!r} has no {listed(missing)}. Add it.")
        if risk.name in taken:
            raise InputError(
                f"The name {risk.name!r} is taken, by another risk or by a part of the "
                "decomposition. Rename the risk: dataclasses.replace(risk, name=...)."
            )
        taken.add(risk.name)
    return tuple(risk._named_as(banks) for risk in found)


def risk_arrays(risk: RiskResult, banks: pd.Index, periods: Periods) -> tuple[Floats, Flags]:
    """The loss and the change in RWA that each period adds, and the banks not fully covered."""
    added = np.zeros((2, len(periods), len(banks)))
    if risk.table.empty:
        return added, np.ones(len(banks), dtype=bool)
    table, read = risk.table, Table(risk.table, repr(risk.name))
    row, col = _rows(risk, periods), _columns(table, banks)
    if (col < 0).any():
        strangers = listed(table["bank"][col < 0].unique())
        if (col < 0).all():
            raise InputError(
                f"None of the banks of {risk.name!r} ({strangers}) is in the banks table "
                f"({listed(banks)}). Use the same names, in a `bank` column or the index."
            )
        warn(f"{risk.name!r} has banks that the banks table lacks, and are left out: {strangers}.")
    kept = (col >= 0) & (row < len(periods))
    row, col = row[kept], col[kept]
    seen = np.zeros(added.shape[1:], dtype=bool)
    seen[row, col] = True
    gaps = ~seen[np.unique(row)].all(axis=0) if len(row) else np.ones(len(banks), dtype=bool)
    for target, name in zip(added, ("loss", "rwa_change"), strict=True):
        values = read.numbers(name)[kept]
        known = ~np.isnan(values)
        np.add.at(target, (row[known], col[known]), values[known])
        gaps[col[~known]] = True
    return added, gaps


def _columns(table: pd.DataFrame, banks: pd.Index) -> Any:
    # Each name is looked up once, though it has a row in every period.
    codes, names = once(table, "banks", lambda: table["bank"].factorize(use_na_sentinel=False))
    return codes if names.equals(banks) else banks.get_indexer(names)[codes]


def _rows(risk: RiskResult, periods: Periods) -> Any:
    if "period" not in risk.table:
        return np.zeros(len(risk.table), dtype=np.int64)
    index, first = (
        once(risk.table, "periods", lambda: as_periods(risk.table["period"], repr(risk.name))),
        periods[0],
    )
    if first is None or index.freq != first.freq or index.asi8.min() < first.ordinal:
        raise InputError(
            f"{risk.name!r} starts in {index.min()}, which does not fit a horizon that "
            f"{'is undated' if first is None else f'starts in {first}'}. Give periods that hold it."
        )
    row = index.asi8 - first.ordinal
    if row.max() >= len(periods):
        warn(f"{risk.name!r} runs to {index.max()}; its losses after {periods[-1]} are left out.")
    return row
