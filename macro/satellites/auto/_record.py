"""What the model is fitted on: the banks' ratios, and the drivers found beside them."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import logit

from ..._framing import frame_of
from ..._messages import InputError, listed, suggest, warn
from ..._periods import by_period, periods_per_year
from ..._tables import Table
from ..._types import Floats, Ints
from .._checks import screened
from .._equation import Equation
from .._panel import Panel, last_seen, require_frequency
from .._sample import as_panel
from . import _terms
from ._terms import DRIVERS

#: Moratoria and state guarantees kept loans performing through these years' collapse and rebound.
PANDEMIC = (2020, 2021)


@dataclass(frozen=True, eq=False)
class Record:
    equation: Equation  # only its target and its transform matter
    panel: Panel  # ends with the last period in which a bank has a ratio
    drivers: pd.DataFrame  # by our names, on a calendar that covers the panel's and may outrun it
    columns: dict[str, str]  # the user's name for each driver
    unused: tuple[str, ...]

    @classmethod
    def read(cls, table: Any, target: str, history: Any, named: Mapping[str, str] | None) -> Record:
        table, equation = as_panel(table), Equation.of(target, {target: 1}, "logit")
        if history is not None:
            history = by_period(history, "the history", gaps=True)
        outside = [] if history is None else list(history.columns)
        inside = [n for n in Table(table, "the panel").frame if n not in ("bank", "period", target)]
        columns = _columns(named, [*outside, *inside])
        own = [column for column in columns.values() if column not in outside]
        whole = screened(Panel.read(table, [target, *own]), equation)
        if (width := int(last_seen(whole.values[target]).max()) + 1) == 0:
            raise InputError(f"{target} is never between 0 and 1. Give it as a fraction.")
        panel = Panel(whole.banks, whole.periods[:width], {target: whole.values[target][:, :width]})
        calendar, series = whole.periods, {}
        if history is not None:
            require_frequency(history.index, calendar.freqstr, "the history")
            ends = [*calendar[[0, -1]], *history.index[[0, -1]]]
            calendar = pd.period_range(min(ends), max(ends))
        for name, column in columns.items():
            if column in outside:
                values, dates = Table(history, "the history").numbers(column), history.index.asi8
            elif whole.is_shared(column):
                values, dates = whole.shared(column), whole.periods.asi8
            elif name in (named or {}):
                raise InputError(
                    f"{column} differs by bank, but a driver must be the same for all. Give the "
                    "economy's series in the history."
                )
            else:
                continue
            if len(known := values[(dates <= panel.periods.asi8[-1]) & ~np.isnan(values)]):
                require_fractions(name, column, known, "the history")
                series[name] = np.full(len(calendar), np.nan)
                series[name][dates - calendar.asi8[0]] = values
        if not series:
            raise InputError(
                f"No driver has a value up to {panel.periods[-1]}. Give a history with any of "
                f"{listed(DRIVERS, 8)}, or name your own columns in drivers."
            )
        columns = {name: columns[name] for name in series}
        others = dict.fromkeys([*outside, *(inside if history is None else own)])
        unused = tuple(str(name) for name in others if name not in columns.values())
        return cls(equation, panel, frame_of(series, calendar), columns, unused)

    @property
    def per_year(self) -> int:
        return periods_per_year(self.panel.periods)

    @cached_property
    def logits(self) -> Floats:
        return np.asarray(logit(self.panel.values[self.equation.target]))

    @cached_property
    def changes(self) -> Floats:
        return _terms.system_changes(self.logits)

    @cached_property
    def states(self) -> Floats:
        """The system's momentum, gap and level at the end of each of the panel's periods."""
        level = _terms.level(self.logits)
        gap = _terms.gap(self.changes, ~np.isnan(level))
        return np.column_stack([_terms.momentum(self.changes, self.per_year), gap, level])

    @cached_property
    def series(self) -> dict[str, Floats]:
        return {name: values.to_numpy() for name, values in self.drivers.items()}

    @cached_property
    def trends(self) -> dict[str, Floats]:
        growing = (name for name in self.series if DRIVERS[name].kind == "growth")
        return {name: _terms.trends(self.series[name], self.per_year) for name in growing}

    @property
    def lead(self) -> int:
        """The number of periods by which the drivers begin before the panel."""
        return int(self.panel.periods.asi8[0] - self.drivers.index.asi8[0])

    def observations(self) -> tuple[Floats, Ints]:
        """The terms and then the change that they explain, for each usable period; and its year."""
        trend = {name: _terms.shifted(values, 1) for name, values in self.trends.items()}
        periods = self.panel.periods
        terms = _terms.driver_terms(self.series, trend, self.per_year)[self.lead :][: len(periods)]
        terms[1:, :2], terms[1:, 2] = self.states[:-1, :2], _terms.overhang(self.states[:-1, 2])
        usable = ~np.isnan(self.changes) & ~periods.year.isin(PANDEMIC)
        for name, values in self.series.items():
            blank = usable & np.isnan(values[self.lead :][: len(periods)])
            if blank.any():
                warn(
                    f"{self.columns[name]} is missing in {listed(periods[blank], 3)}. The fit "
                    "takes it to have had no effect then. Fill it in if you can."
                )
        rows = np.column_stack([terms, self.changes * self.per_year])
        return rows[usable], periods.year[usable].to_numpy()


def require_fractions(name: str, column: str, values: Floats, where: str) -> None:
    driver = DRIVERS[name]
    if driver.kind == "credit" and (values <= 0).any():
        raise InputError(
            f"{column} falls to {np.nanmin(values):.3g} in {where}, but must be the level of "
            "credit over GDP, which is above 0. Give the ratio, not its growth or its gap."
        )
    if (size := np.median(np.abs(values))) > driver.plausible:
        kind = "growth at a yearly rate" if driver.kind == "growth" else "a level"
        raise InputError(
            f"{column} is typically {size:.3g} in {where}, but {name} must be {kind}, as a "
            "fraction: 2% is 0.02. Divide percent by 100"
            + (", and turn an index into growth." if driver.kind == "growth" else ".")
        )


def _columns(named: Mapping[str, str] | None, present: list[Any]) -> dict[str, str]:
    """Each driver's column: the one that the user names, or else the one with its own name."""
    if not isinstance(named := {} if named is None else named, Mapping):
        raise InputError("drivers must map our names to your columns, as {'gdp': 'Real growth'}.")
    given = list(named.values())
    for name, column in named.items():
        if name not in DRIVERS:
            raise InputError(f"There is no driver {name!r}. {suggest(name, DRIVERS)}")
        if column not in present:
            raise InputError(
                f"drivers names the column {column!r}, which neither the history nor the panel "
                f"has. {suggest(column, present)}"
            )
        if given.count(column) > 1:
            raise InputError(f"drivers names the column {column!r} twice. Give it to one driver.")
    found = {name: name for name in DRIVERS if name in present and name not in given} | dict(named)
    return {name: found[name] for name in DRIVERS if name in found}
