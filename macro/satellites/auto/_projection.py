"""Run the averaged equation through a scenario, and put a band around each bank's path."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import expit, ndtri

from ..._framing import frame_of
from ..._messages import InputError, listed, suggest, warn
from ..._tables import Table, long_keys
from ..._types import Floats
from .._projection import paths_and_history, recent_target
from . import _terms
from ._record import Record, require_fractions
from ._terms import CREDIT_YEARS, DRIVERS

_BAND = {"lower": 0.05, "upper": 0.95}


@dataclass(frozen=True, eq=False)
class Estimate:
    record: Record
    slopes: Floats  # one for each of `TERMS`
    variance: float  # of the system's unexplained change in a year
    echo: float  # the momentum of that change
    lasting: float  # the share of a bank's distance from its peers that lasts a year
    bank_variance: float

    def project(self, scenario: Any, quantile: float) -> pd.DataFrame:
        paths, history = paths_and_history(scenario, self.record.panel.periods.freqstr)
        given, future = Table(paths, "the scenario"), {}
        for name, column in self.record.columns.items():
            if column in given:
                future[name] = given.numbers(column, needed=True)
                require_fractions(name, column, future[name], "the scenario")
            elif DRIVERS[name].kind == "credit":
                future[name] = np.full(len(paths), np.nan)
            else:
                raise InputError(
                    f"The scenario has no path for {column!r}. Add one, or fit the model on a "
                    f"history without it. {suggest(column, paths.columns)}"
                )
        return self.follow(paths.index, future, history, quantile)

    def follow(
        self,
        periods: pd.PeriodIndex,
        future: dict[str, Floats],
        history: pd.DataFrame | None = None,
        quantile: float = 0.5,
    ) -> pd.DataFrame:
        """Each bank's path and band over these periods, given each driver's values in them."""
        record, target = self.record, self.record.equation.target
        past, between = self._past(periods[0], history)
        banks, start = recent_target(record.equation, record.panel, periods[0] - between)
        origin = min(periods[0] - 1, record.panel.periods[-1]).ordinal
        origin -= int(record.panel.periods.asi8[0])
        series = {name: np.append(past[name], future[name]) for name in past}
        pushes = self._pushes(series, record.lead + origin, periods)
        move = self._response(pushes, record.states[origin], record.changes[: origin + 1])

        years = np.arange(1, len(move) + 1) / record.per_year
        distance = start - record.states[origin, 2]
        centre = start + move + np.nan_to_num(distance) * (self.lasting**years - 1)
        error = np.sqrt(self._variances(years) + (move / 2) ** 2)
        columns = {
            name: expit(centre + ndtri(level) * error)[:, between:].ravel()
            for name, level in ({target: quantile} | _BAND).items()
        }
        return frame_of(long_keys(banks, periods) | columns, copy=False)

    def _past(
        self, first: pd.Period, history: pd.DataFrame | None
    ) -> tuple[dict[str, Floats], int]:
        """The drivers before the scenario, and how many of those periods follow the panel.

        The banks' figures often end before a scenario begins. The projection then passes through
        what the economy did in between or, if that is not known, leaves those periods out.
        """
        record = self.record
        width = max(first.ordinal - int(record.drivers.index.asi8[0]), 0)
        past = {}
        for name, values in record.series.items():
            past[name] = np.append(values, np.full(width, np.nan))[:width]
            if history is not None and record.columns[name] in history.columns:
                places = history.index.asi8 - record.drivers.index.asi8[0]
                inside = (places >= 0) & (places < width)
                theirs = np.full(width, np.nan)
                column = Table(history, "the scenario's history").numbers(record.columns[name])
                theirs[places[inside]] = column[inside]
                if (new := np.isnan(past[name]) & ~np.isnan(theirs)).any():
                    where = "the scenario's history"
                    require_fractions(name, record.columns[name], theirs[new], where)
                    past[name][new] = theirs[new]
        end = record.lead + len(record.panel.periods)
        needed = [values[end:] for name, values in past.items() if DRIVERS[name].kind != "credit"]
        if not np.isnan(needed).any():
            return past, max(width - end, 0)
        return {name: values[:end] for name, values in past.items()}, 0

    def _pushes(self, series: dict[str, Floats], origin: int, periods: pd.PeriodIndex) -> Floats:
        """What the drivers add to the system's change, at a yearly rate, after the origin."""
        record = self.record
        # The trend is held where it stood, so a long slump does not come to count as normal.
        trend = {name: float(values[origin]) for name, values in record.trends.items()}
        for name, values in series.items():
            column, driver = record.columns[name], DRIVERS[name]
            if driver.kind == "credit":
                lag = CREDIT_YEARS * record.per_year
                if np.isnan(values[origin + 1 :][:-lag]).any():
                    warn(
                        f"The scenario has no path for {column}, so it has no effect after three "
                        "years. Add one."
                    )
                continue
            if np.isnan(values[origin]):
                warn(
                    f"{column} is not known for the last period before the projection, which "
                    "starts from its last known value. Bring the history up to date."
                )
            move = _terms.moves(name, values, record.per_year, trend.get(name, np.nan))
            if (far := np.abs(move[-len(periods) :]) > driver.limit).any():
                warn(
                    f"{column} moves further in {listed(periods[far], 3)} than the model can "
                    f"follow, and counts only as far as its limit ({driver.limit:g} in one "
                    "period). Check that it is a fraction, and that it continues the history."
                )
        return np.asarray(_terms.driver_terms(series, trend, record.per_year) @ self.slopes)[
            origin + 1 :
        ]

    def _response(self, pushes: Floats, state: Floats, changes: Floats) -> Floats:
        """The system's move since the origin, in logits."""
        per_year, (momentum, gap, level) = self.record.per_year, state
        year = np.append(np.full(per_year, np.nan), changes)[-per_year:]
        recent = np.where(np.isnan(year), momentum / per_year, year).tolist()
        for push in pushes:
            own = self.slopes[:3] @ [sum(recent[-per_year:]), gap, _terms.overhang(level)]
            recent.append((own + push) / per_year)
            gap, level = gap + recent[-1], level + recent[-1]
        return np.cumsum(recent[per_year:])

    def _variances(self, years: Floats) -> Floats:
        """The variance of a bank's logit at each horizon: the system's part, and its own."""
        per_year = self.record.per_year
        impulse = np.append(float(per_year), np.zeros(len(years) - 1))
        surprised = replace(self, slopes=np.append(self.echo, self.slopes[1:]))
        echoes = surprised._response(impulse, np.array([0, 0, -np.inf]), np.zeros(0))
        system = np.cumsum(echoes**2) * self.variance / per_year
        if self.lasting == 1:
            return system
        return system + self.bank_variance * (1 - self.lasting ** (2 * years)) / (
            1 - self.lasting**2
        )
