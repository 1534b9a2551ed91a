"""Would the satellite have seen it coming, had it known the macro path?"""

from __future__ import annotations

import inspect
import warnings
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from .._framing import frame_of
from .._messages import DataWarning, InputError, counted, listed, require_count, warn
from .._periods import as_periods, periods_per_year
from .._tables import locate
from ._checks import screened
from ._equation import Equation, Terms
from ._least_squares import fit_fixed_effects
from ._panel import Panel, last_seen, require_frequency
from ._sample import as_panel, read_panel
from ._satellite import Satellite
from .auto import AutoSatellite, fit_auto
from .auto._record import Record

_FORECASTS = ["projected", "no_change"]
_USUAL_YEARS, _YEARS_BEFORE_FIRST_ORIGIN = 3, 2
_RISE_IN_A_DOWNTURN = 1.25


@dataclass(frozen=True, eq=False, repr=False)
class Backtest:
    """What `backtest` returns: projections beside what happened, in the target's own units.

    Attributes:
        paths: A table of `bank`, `period`, `actual`, `projected` and `no_change`. `actual` is empty
            where the panel has no value. A test over all origins adds `origin`, the last period
            that the model knew, and a model with a band adds `lower` and `upper`.
        fit: The model, as fitted at the last origin.

    Examples:
        The model projects 0.06 and the last value was 0.05, but the ratio rose to 0.07.

        >>> import pandas as pd
        >>> import macro
        >>> history = pd.DataFrame({"gdp": [0.0, 0.0, 0.02, 0.02, -0.02]}, range(2021, 2026))
        >>> history["npl"] = [0.04, 0.06, 0.03, 0.05, 0.07]
        >>> result = macro.backtest(
        ...     history, "npl", {"gdp": [0]}, until=2024, steps=1, fit=macro.fit_time_series
        ... )
        >>> result.errors["bias"].round(3).to_dict()
        {'projected': -0.01, 'no_change': -0.02}
    """

    paths: pd.DataFrame
    fit: Satellite | AutoSatellite

    @property
    def errors(self) -> pd.DataFrame:
        """The errors of the model (`projected`) and of `no_change`, a row for each.

        The columns are `rmse` (root mean squared error), `mae` (mean absolute error), `bias` (the
        mean of forecast less actual) and the number of `observations`.
        """
        misses = self._misses()
        columns = {
            "rmse": (misses**2).mean() ** 0.5,
            "mae": misses.abs().mean(),
            "bias": misses.mean(),
            "observations": misses.count(),
        }
        return pd.DataFrame(columns).rename_axis("forecast")

    @property
    def scores(self) -> pd.DataFrame:
        """How the model did over `all` origins and before `downturns`, a row for each.

        The columns are `origins`, `observations`, the model's `rmse`, `no_change_rmse`, their
        `ratio` (below 1, the model wins), `bias` (the mean of projected less actual) and `coverage`
        (the share of outcomes inside the 90% band, if the model has one). A downturn follows an
        origin if the banks' mean ratio rose by a quarter or more within the horizon.
        """
        paths = self.paths.dropna(subset="actual")
        origins = paths["origin"] if "origin" in paths else pd.Series(0, paths.index)
        means = paths.groupby([origins, "period"])[["actual", "no_change"]].mean()
        risen = means["actual"] >= _RISE_IN_A_DOWNTURN * means["no_change"]
        downturns = means.index.get_level_values(0)[risen & (means["no_change"] > 0)]
        rows = {}
        for name, part in {"all": paths, "downturns": paths[origins.isin(downturns)]}.items():
            misses = part[_FORECASTS].sub(part["actual"], axis=0)
            own, naive = (misses**2).mean() ** 0.5
            band = [part[end] for end in ("lower", "upper") if end in part]
            rows[name] = {
                "origins": origins[part.index].nunique(),
                "observations": len(part),
                "rmse": own,
                "no_change_rmse": naive,
                "ratio": own / naive if naive else np.nan,
                "bias": misses["projected"].mean(),
                "coverage": part["actual"].between(*band).mean() if band else np.nan,
            }
        return pd.DataFrame.from_dict(rows, orient="index").rename_axis("periods")

    def rmse(self, *, by: str = "bank") -> pd.DataFrame:
        """The root mean squared error (RMSE) of both forecasts.

            rmse = square root of the mean of (forecast - actual)^2

        Args:
            by: "bank" for a row for each bank, or "period" for a row for each period.

        Returns:
            A table with the columns `projected` and `no_change`.

        Examples:
            >>> import pandas as pd
            >>> import macro
            >>> history = pd.DataFrame({"gdp": [0.0, 0.0, 0.02, 0.02, -0.02]}, range(2021, 2026))
            >>> history["npl"] = [0.04, 0.06, 0.03, 0.05, 0.07]
            >>> result = macro.backtest(
            ...     history, "npl", {"gdp": [0]}, until=2024, steps=1, fit=macro.fit_time_series
            ... )
            >>> result.rmse().round(3).loc["system"].to_dict()
            {'projected': 0.01, 'no_change': 0.02}
        """
        if by not in ("bank", "period"):
            raise InputError(f"by is {by!r}, but must be 'bank' or 'period'.")
        return (self._misses() ** 2).groupby(self.paths[by]).mean() ** 0.5

    def summary(self) -> str:
        """Describe the back-test.

        Returns:
            The errors as text, and the number of banks for which the model beats no change. A test
            over all origins, or of a band, has its scores too.
        """
        banks, periods = self.rmse().dropna(), self.paths["period"]
        wins = int((banks["projected"] < banks["no_change"]).sum())
        scores = ""
        if {"origin", "lower"} & set(self.paths):
            table = self.scores.rename_axis(None).dropna(axis=1, how="all")
            scores = table.to_string(float_format="{:.5f}".format, na_rep="-") + "\n"
        return (
            f"Back-test of {self.fit.target}, {periods.min()} to {periods.max()}\n"
            f"{self.errors.rename_axis(None).to_string(float_format='{:.5f}'.format)}\n"
            f"{scores}The model beats no change for {wins} of {counted(len(banks), 'bank')}."
        )

    def __repr__(self) -> str:
        return self.summary()

    def _misses(self) -> pd.DataFrame:
        return self.paths[_FORECASTS].sub(self.paths["actual"], axis=0)


def backtest(
    panel: pd.DataFrame,
    target: str,
    terms: Terms | None = None,
    *,
    until: str | int | pd.Period | None = None,
    steps: int | None = None,
    fit: Callable[..., Satellite | AutoSatellite] = fit_fixed_effects,
    **options: Any,
) -> Backtest:
    """Fit on the earlier periods, then project the later ones through the actual economy.

    The projection never sees a bank's later data. It uses its own lags, and drivers that differ by
    bank keep their last values. It is compared with a forecast of no change, which is each bank's
    last value.

    Without `until`, this is done at every origin: each period from two years after the panel
    begins to `steps` before it ends. The first origins are left out if the model cannot be fitted
    so early, and only the last fit gives warnings.

    Args:
        panel: A table with a row for each `bank` and `period`. For `fit_time_series`, give the
            history, with a row for each period.
        target: The column to explain, such as the ratio of non-performing loans (NPL).
        terms: Each variable's lags, such as `{"npl": [1], "gdp": [0, 4]}`. A lag is counted on the
            calendar, not in rows. Lags of the target are lags of its transform. Without terms, the
            model is `fit_auto`.
        until: The last period to fit on, such as "2017Q4". By default, each in turn.
        steps: The number of periods to project from an origin; by default three years'.
        fit: The function that fits the model. For `fit_gmm` in one step, give
            `functools.partial(fit_gmm, steps=1)`.
        **options: Further arguments of `fit`, such as `history`, `transform` or `prior`.

    Returns:
        The projections beside the actual values, and their errors.

    Examples:
        Up to 2024 the fitted line is 0.05 - 0.5 gdp.

        >>> import pandas as pd
        >>> import macro
        >>> history = pd.DataFrame({"gdp": [0.0, 0.0, 0.02, 0.02, -0.02]}, range(2021, 2026))
        >>> history["npl"] = [0.04, 0.06, 0.03, 0.05, 0.07]
        >>> result = macro.backtest(
        ...     history, "npl", {"gdp": [0]}, until=2024, steps=1, fit=macro.fit_time_series
        ... )
        >>> result.paths.round({"projected": 3})
             bank period  actual  projected  no_change
        0  system   2025    0.07       0.06       0.05
    """
    panel = as_panel(panel)
    if terms is None:
        fit = fit_auto if fit is fit_fixed_effects else fit
        known = inspect.signature(fit_auto).parameters.keys()
        if getattr(fit, "func", fit) is not fit_auto or options.keys() - known:
            raise InputError(
                "With no terms the model is fit_auto, which takes only history, prior and drivers. "
                "For any other, give terms, such as {'npl': [1], 'gdp': [0]}."
            )
        whole = _with_drivers(panel, target, options)
    elif fit is fit_auto:
        raise InputError("fit_auto chooses its own terms. Leave terms out.")
    else:
        whole = read_panel(panel, Equation.of(target, terms, None), options.get("history"))
    dates, equation = as_periods(panel["period"], "the panel"), [] if terms is None else [terms]
    steps = _USUAL_YEARS * periods_per_year(dates) if steps is None else steps
    require_count("steps", steps)

    def test(end: pd.Period) -> Backtest:
        model = fit(panel[dates <= end], target, *equation, **options)
        return Backtest(_paths(model, whole, end, steps), model)

    if until is None:
        return _rolled(test, whole, target, dates, steps)
    ends = as_periods([until], "until")
    require_frequency(ends, whole.periods.freqstr, "until")
    if not dates.min() <= ends[0] < dates.max():
        raise InputError(
            f"until is {ends[0]}, but must be inside the panel, {dates.min()} to {dates.max()}, "
            "and leave periods to test on."
        )
    if (left := (dates.max() - ends[0]).n) < steps:
        raise InputError(
            f"The panel has {counted(left, 'period')} after {ends[0]}, not {steps}. "
            "Lower steps, or choose an earlier until."
        )
    result = test(ends[0])
    if blank := int(result.paths["actual"].isna().sum()):
        warn(
            f"{target} is missing for {blank} of {len(result.paths)} projections; errors omit them."
        )
    return result


def unfitted(model: Satellite) -> Callable[..., Satellite]:
    """A `fit` that keeps a model's coefficients, and only starts it from the data it is given."""

    def fit(panel: pd.DataFrame, *_: Any, history: pd.DataFrame | None = None) -> Satellite:
        known = screened(read_panel(panel, model._equation, history), model._equation)
        own = tuple(name for name in model._equation.drivers if not known.is_shared(name))
        return replace(model, _panel=known, bank_drivers=own)

    return fit


def _with_drivers(table: Any, target: str, options: dict[str, Any]) -> Panel:
    """The target, and under our names the drivers that `fit_auto` would find."""
    with warnings.catch_warnings(action="ignore", category=DataWarning):
        record = Record.read(table, target, options.get("history"), options.get("drivers"))
    whole = Panel.read(table, [target])
    return whole.joined(record.drivers, record.columns, 0)


def _rolled(
    test: Callable[[pd.Period], Backtest],
    whole: Panel,
    target: str,
    dates: pd.PeriodIndex,
    steps: int,
) -> Backtest:
    seen = ~np.isnan(whole.values[target])
    drivers = [whole.shared(name) for name in whole.values if name != target]
    # The test ends where the economy's path does.
    followed = (
        np.flip(np.logical_or.accumulate(np.flip(~np.isnan(drivers).all(axis=0))))
        if drivers
        else True
    )
    reported = whole.periods[seen.any(axis=0) & followed]
    first = _YEARS_BEFORE_FIRST_ORIGIN * periods_per_year(dates)
    known = reported.asi8
    ends = reported[(known >= known[:1] + first) & (known <= known[-1:] - steps)]
    if ends.empty:
        raise InputError(
            f"A back-test over all origins needs two years of {target} to fit on, and then "
            f"{counted(steps, 'period')} to test on. Lower steps, or choose one origin with until."
        )
    parts: list[pd.DataFrame] = []
    for end in ends:
        try:
            with warnings.catch_warnings():
                if end != ends[-1]:
                    warnings.simplefilter("ignore", DataWarning)
                result = test(end)
        except InputError as error:
            if parts or end == ends[-1]:
                raise InputError(f"With the data up to {end}: {error}") from error
            continue
        # A bank that had closed by then, or had not yet reported, has no forecast from here.
        current = seen[locate(result.paths["bank"], whole.banks), whole.periods.get_loc(end)]
        parts.append(result.paths[current].assign(origin=end))
    return Backtest(pd.concat(parts, ignore_index=True), result.fit)


def _paths(
    model: Satellite | AutoSatellite, whole: Panel, end: pd.Period, steps: int
) -> pd.DataFrame:
    """The projection through the actual economy, beside the outcome and the last value."""
    target, ahead = model.target, np.flatnonzero(whole.periods > end)[:steps]
    periods = whole.periods[ahead]
    if isinstance(model, AutoSatellite):
        actual = {name: whole.shared(name)[ahead] for name in model.drivers}
        for name, values in actual.items():
            if name != "credit_to_gdp" and (blank := np.isnan(values)).any():
                warn(
                    f"{model.drivers[name]} is missing in {listed(periods[blank], 3)}, where the "
                    "back-test takes it to have had no effect. Fill it in."
                )
        paths, known = model._estimate.follow(periods, actual), model._estimate.record.panel
    else:
        shared = [name for name in model._equation.drivers if name not in model.bank_drivers]
        for name in shared:
            if not whole.is_shared(name):
                raise InputError(
                    f"{name} differs by bank after {end}: there is no one path to follow."
                )
        assert model._panel is not None
        actual = {name: whole.shared(name)[ahead] for name in shared}
        paths, known = model.project(pd.DataFrame(actual, periods)), model._panel
    bank, period, projected, *band = (pd.Index(column) for _, column in paths.items())
    values = known.values[target]
    last = values[np.arange(len(values)), last_seen(values)]
    columns = {
        "bank": bank,
        "period": period,
        "actual": whole.values[target][
            locate(bank, whole.banks), period.asi8 - whole.periods.asi8[0]
        ],
        "projected": projected,
        "no_change": last[locate(bank, known.banks)],
    }
    return frame_of(columns | {end.name: end for end in band})
