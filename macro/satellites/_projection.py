"""Run a satellite's equation forward through a scenario, with the errors at zero.

This is called once for each of thousands of simulated paths, so it stays in numpy.
"""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from .._framing import frame_of
from .._messages import InputError, listed, suggest, warn
from .._periods import by_period
from .._tables import Table, as_text, locate, long_keys
from .._types import Floats
from ..scenarios import Scenario
from ._checks import check_agreement, check_scale, is_bad_loans, screened
from ._equation import CONSTANT, Equation
from ._model import Model
from ._panel import Panel, last_seen, require_frequency


def paths_and_history(
    scenario: Any, frequency: str | None
) -> tuple[pd.DataFrame, pd.DataFrame | None]:
    """A scenario's paths and, if it has one, its history, both at the model's frequency."""
    if type(scenario) is Scenario:
        # Its own tables are checked already, and their columns are read once for all models.
        paths, history = scenario._paths, scenario._history
    elif isinstance(scenario, pd.DataFrame):
        paths, history = by_period(scenario, "the scenario"), None
    else:
        paths = by_period(getattr(scenario, "paths", None), "the scenario")
        if (history := getattr(scenario, "history", None)) is not None:
            history = by_period(history, "the scenario's history")
    if frequency is not None:
        require_frequency(paths.index, frequency, "the scenario")
    if history is not None:
        require_frequency(history.index, paths.index.freqstr, "the scenario's history")
    return paths, history


def project(model: Model, scenario: Any, start: Any) -> pd.DataFrame:
    equation = model._equation
    paths, history = paths_and_history(scenario, model.frequency)
    origin = _origin(model, start, paths.index)
    banks, recent = recent_target(equation, origin, paths.index[0])

    steps = len(paths)
    coefficients = model.params.to_numpy()[: len(equation.terms)]
    push = np.tile(_intercepts(model, banks)[:, None], (1, steps))
    for name in equation.drivers:
        values = _driver(model, name, paths, history, origin, banks)
        depth = equation.depth(name)
        for (variable, lag), coefficient in zip(equation.terms, coefficients, strict=True):
            if variable == name:
                push += coefficient * values[:, depth - lag : depth - lag + steps]

    rho = equation.own_lags(coefficients)[::-1]
    known = np.diff(recent) if equation.differenced else recent[:, recent.shape[1] - len(rho) :]
    y = np.hstack([known, push])
    for step in range(steps):
        y[:, len(rho) + step] += y[:, step : len(rho) + step] @ rho
    y = y[:, len(rho) :]
    result = equation.unscaled(recent[:, -1:] + y.cumsum(axis=1) if equation.differenced else y)

    if start is not None and not len(rho) and not equation.differenced:
        warn(f"The equation has no lag of {equation.target}, so the values in start play no part.")
    outside = ((result < 0) | (result > 1)).any(axis=1)
    if outside.any() and is_bad_loans(equation):
        warn(
            f"{equation.target} is projected outside 0 to 1 for {listed(banks[outside])}. "
            "transform='logit' keeps a ratio within its bounds."
        )
    return frame_of(long_keys(banks, paths.index) | {equation.target: result.ravel()}, copy=False)


def _origin(model: Model, start: Any, periods: pd.PeriodIndex) -> Panel:
    """The panel that the projection starts from."""
    equation = model._equation
    if start is None:
        if model._panel is None:
            raise InputError(
                f"This model has no data of its own. Give start: each bank's latest "
                f"{equation.target} as a Series by bank, or a panel."
            )
        return model._panel
    if isinstance(start, pd.DataFrame):
        names = [equation.target, *(name for name in equation.drivers if name in start.columns)]
        panel = Panel.read(start, names, "start")
        require_frequency(panel.periods, periods.freqstr, "start")
        return screened(panel, equation)
    if not isinstance(start, pd.Series | dict):
        raise InputError("start must be a Series by bank, or a panel with bank and period columns.")
    given = pd.Series(start).to_frame(equation.target)
    latest = Table(given.set_axis(given.index.to_flat_index().rename("bank")), "start")
    repeated = as_text(latest.index).duplicated()
    latest.refuse(repeated, "there is more than one value", "Keep the latest.")
    values = {equation.target: latest.numbers(equation.target)[:, None]}
    return screened(Panel(latest.index, periods[:1] - 1, values), equation)


def recent_target(equation: Equation, origin: Panel, first: pd.Period) -> tuple[pd.Index, Floats]:
    """The banks that can be projected, and as many of their last values as the lags need."""
    name, banks = equation.target, origin.banks
    past = origin.before(name, first.ordinal, banks)
    last = last_seen(past)
    if (last < 0).all():
        raise InputError(
            f"No bank has a value of {name} before {first}, where the scenario begins. "
            "Date the scenario after the data, or give earlier values."
        )
    if not np.isnan(origin.values[name][:, past.shape[1] :]).all():
        warn(
            f"The scenario begins in {first}, but the data runs to {origin.periods[-1]}. "
            f"The projection starts from the values before {first} and ignores the later ones."
        )
    if (last < 0).any():
        warn(f"No projection for {listed(banks[last < 0])}: no usable {name} before {first}.")
        banks, past, last = banks[last >= 0], past[last >= 0], last[last >= 0]
    if (stale := np.flatnonzero(last < past.shape[1] - 1)).size:
        dates = origin.periods[last[stale]].astype(str)
        ends = (f"{bank} ({date})" for bank, date in zip(banks[stale], dates, strict=True))
        warn(
            f"There is a gap between the scenario, which begins in {first}, and the last {name} "
            f"of {listed(ends)}. Those values are taken to hold until {first - 1}. "
            "Give newer ones, or leave out banks that have closed."
        )
    depth = max(equation.depth(name) + equation.differenced, 1)
    columns = last[:, None] + np.arange(1 - depth, 1)
    recent = np.where(columns >= 0, np.take_along_axis(past, columns.clip(0), axis=1), np.nan)
    if (short := np.isnan(recent).any(axis=1)).any():
        warn(
            f"The equation needs the last {depth} values of {name}, and some are missing for "
            f"{listed(banks[short])}. Each is taken to equal the next. Give a panel as start."
        )
        recent = pd.DataFrame(recent).bfill(axis=1).to_numpy()
    return banks, equation.scaled(recent)


def _intercepts(model: Model, banks: pd.Index) -> Floats:
    if model.effects.empty:
        return np.full(len(banks), model.params[CONSTANT])
    rows = locate(banks, model.effects.index)
    if (rows < 0).any():
        warn(f"The model has no bank effect for {listed(banks[rows < 0])}: it uses the average.")
    return np.where(rows < 0, model._average_effect, model.effects.to_numpy()[rows])


def _driver(
    model: Model,
    name: str,
    paths: pd.DataFrame,
    history: pd.DataFrame | None,
    origin: Panel,
    banks: pd.Index,
) -> Floats:
    """A driver over its lags and then the scenario: one row, or one for each bank."""
    first, depth = int(paths.index.asi8[0]), model._equation.depth(name)
    panels = [p for p in dict.fromkeys([origin, model._panel]) if p and name in p.values]
    own = name in model.bank_drivers or (
        model._panel is None and any(not panel.is_shared(name) for panel in panels)
    )
    records = [
        panel.before(name, first, banks) if own else _before(panel.shared(name), panel, first)
        for panel in panels
    ]
    if history is not None and name in history.columns:
        theirs = _before(Table(history, "the scenario's history").numbers(name), history, first)
        if records and not own:
            width = min(theirs.shape[1], records[-1].shape[1])
            check_agreement(name, _tail(theirs, width), _tail(records[-1], width))
        records.append(theirs)
    past = np.full((len(banks) if own else 1, max([depth, *(r.shape[1] for r in records)])), np.nan)
    for record in records:
        past = np.where(np.isnan(past), _tail(record, past.shape[1]), past)

    if name in paths.columns:
        future = Table(paths, "the scenario").numbers(name, needed=True)
        if model._panel is not None and not own:
            fitted = model._panel.shared(name)
            overlaps = first <= model._panel.periods.asi8[-1]
            # The join is with the period before the scenario, wherever in the data that falls.
            check_scale(name, future, np.append(fitted, past[0, -1:]) if overlaps else fitted)
        elif model._panel is not None:
            check_scale(name, future, model._panel.values[name].ravel())
        elif name in model._usual:
            check_scale(name, future, np.array(model._usual[name]))
        ahead = np.tile(future, (len(past), 1))
    elif own:
        last = last_seen(past)
        if (last < 0).any():
            raise InputError(
                f"{name} is not in the scenario and has no past value for "
                f"{listed(banks[last < 0])}. Add it to the scenario or to start."
            )
        warn(
            f"{name} differs by bank and is not in the scenario, so each bank keeps its last "
            f"value. Add a column {name!r} to the scenario to move it."
        )
        ahead = np.tile(np.take_along_axis(past, last[:, None], axis=1), (1, len(paths)))
    else:
        raise InputError(f"The scenario has no path for {name!r}. {suggest(name, paths.columns)}")

    values = np.hstack([past, ahead])
    if np.isnan(_tail(past, depth)).any():
        warn(
            f"The lags of {name} reach back to {paths.index[0] - depth}, and not all of those "
            "values are known. The latest earlier value stands in or, failing that, the next. "
            "Give a scenario with its history, or add the column to start."
        )
        values = pd.DataFrame(values).ffill(axis=1).bfill(axis=1).to_numpy()
    return _tail(values, depth + len(paths))


def _before(series: Floats, dated: Panel | pd.DataFrame, first: int) -> Floats:
    """One row that ends just before the period of ordinal `first`."""
    periods = dated.periods if isinstance(dated, Panel) else dated.index
    row = np.full((1, max(first - int(periods.asi8[0]), 0)), np.nan)
    row[0, : len(series)] = series[: row.shape[1]]
    return row


def _tail(values: Floats, width: int) -> Floats:
    """The last columns, with blanks in front if there are too few."""
    spare = values.shape[1] - width
    if spare >= 0:
        return values[:, spare:]
    return np.hstack([np.full((len(values), -spare), np.nan), values])
