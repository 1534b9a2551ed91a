"""A scenario: dated paths of macro variables, however they were made."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from .._messages import InputError, counted, is_number, listed, warn
from .._periods import checked_series, periods_after, require_same_frequency, require_variables
from .._tables import steady
from ._deviations import Sizes, deviations
from ._replay import episode, replayed
from ._tails import annual_extreme, shock_year, sign_of, tail_conditions
from ._units import warn_of_units
from ._var import VARResult


class Improbability(NamedTuple):
    """What `Scenario.improbability` returns: how unusual a path is.

    Attributes:
        distance: The Mahalanobis distance from the forecast, in standard deviations.
        degrees_of_freedom: The number of values that were compared.
        probability: The chance of a path at least as far from the forecast, in any direction.
    """

    distance: float
    degrees_of_freedom: int
    probability: float

    @property
    def directional_probability(self) -> float:
        """The chance of going at least as far in this path's own direction: Phi(-distance).

        It suits a shock that was chosen in advance. A random path is always far in its own.
        """
        return math.erfc(self.distance / math.sqrt(2)) / 2

    def summary(self) -> str:
        """Describe the result.

        Returns:
            The distance and its probability as text.
        """
        return (
            f"The path is at a distance of {self.distance:.3g} from the forecast, over "
            f"{counted(self.degrees_of_freedom, 'value')}. The chance of a path at least as far, "
            f"in any direction, is {100 * self.probability:.3g}%."
        )


class Scenario:
    """Future paths of macroeconomic variables, and the history that they continue.

    Build one from a table, or with `through_the_cycle`, `baseline`, `tail`, `one_in`, `narrative`
    or `replay`. A scenario never changes: `overlay` gives a new one.

    Args:
        paths: A table by period, with a column for each variable and no empty cell.
        name: What results and pictures call the scenario.
        history: The same series up to the period before the paths begin. Cells may be empty.
        method: How the scenario was made, in a phrase for reports.

    Examples:
        >>> import pandas as pd
        >>> import macro
        >>> quarters = pd.period_range("2026Q1", periods=2, freq="Q")
        >>> slump = macro.Scenario(pd.DataFrame({"house_prices": [200, 190]}, quarters))
        >>> print(slump.summary())
        scenario: given paths
                house_prices
        period
        2026Q1           200
        2026Q2           190
    """

    __slots__ = ("_history", "_method", "_name", "_paths")

    def __init__(
        self,
        paths: pd.DataFrame,
        *,
        name: str = "scenario",
        history: pd.DataFrame | None = None,
        method: str = "given paths",
    ) -> None:
        if not isinstance(name, str) or not name.strip():
            raise InputError(f"The scenario's name is {name!r}, but must be some text.")
        self._name, self._method = name, method
        self._paths = steady(checked_series(paths, f"the scenario {name!r}"))
        self._history = None if history is None else steady(self._leading_up(history))

    @property
    def name(self) -> str:
        """What results call it."""
        return self._name

    @property
    def method(self) -> str:
        """How it was made, in a phrase."""
        return self._method

    @property
    def paths(self) -> pd.DataFrame:
        """A row for each future period and a column for each variable."""
        return self._paths.copy()

    @property
    def history(self) -> pd.DataFrame | None:
        """The series up to the period before the paths begin, if known."""
        return None if self._history is None else self._history.copy()

    @classmethod
    def through_the_cycle(
        cls, history: pd.DataFrame | VARResult, steps: int, *, name: str = "through-the-cycle"
    ) -> Scenario:
        """Hold each variable at the mean of its known values.

        Args:
            history: A table of series by period, or a fitted vector autoregression, whose
                history is used.
            steps: The number of periods after the end of the history.
            name: What results and pictures call the scenario.

        Returns:
            A scenario with flat paths.

        Examples:
            >>> import pandas as pd
            >>> import macro
            >>> years = pd.period_range("2022", "2025", freq="Y")
            >>> history = pd.DataFrame({"unemployment": [5.0, 8.0, 7.0, 4.0]}, years)
            >>> macro.Scenario.through_the_cycle(history, 2).paths["unemployment"].tolist()
            [6.0, 6.0]
        """
        past = _history_of(history)
        paths = pd.DataFrame(past.mean().to_dict(), periods_after(past.index, steps))
        method = f"means of {past.index[0]} to {past.index[-1]}"
        return cls(paths, name=name, history=past, method=method)

    @classmethod
    def baseline(
        cls,
        var: VARResult,
        steps: int,
        *,
        conditions: pd.DataFrame | None = None,
        name: str = "baseline",
    ) -> Scenario:
        """Take the forecast of a vector autoregression as the scenario.

        Args:
            var: A vector autoregression (VAR) from `fit_var`.
            steps: The number of periods after the end of the history.
            conditions: Values to hold, in a table by future period. Empty cells
                are free.
            name: What results and pictures call the scenario.

        Returns:
            The expected paths, given any conditions.

        Examples:
            Here gdp ends at 1, and halves each year.

            >>> import pandas as pd
            >>> import macro
            >>> series = {"gdp": [1, 1, 1, 1, -1, -1, -1, -1, 1], "fx": [1, 1, -1, -1] * 2 + [1]}
            >>> years = pd.period_range("2017", "2025", freq="Y")
            >>> var = macro.fit_var(pd.DataFrame(series, years), lags=1)
            >>> macro.Scenario.baseline(var, 2).paths["gdp"].round(3).tolist()
            [0.5, 0.25]
        """
        paths = _fitted(var).forecast(steps, conditions=conditions)
        method = "the VAR's forecast" if conditions is None else "the VAR's conditional forecast"
        return cls(paths, name=name, history=var.history, method=method)

    @classmethod
    def tail(
        cls,
        var: VARResult,
        steps: int,
        *,
        adverse: Mapping[str, str],
        probability: float = 0.01,
        name: str = "tail",
    ) -> Scenario:
        """Hold some variables at a bad quantile of their own forecast, in every period.

        With z the standard normal quantile of 1 - `probability`:

            value = forecast - z x standard deviation      for "down"; + for "up"

        Args:
            var: A vector autoregression (VAR) from `fit_var`.
            steps: The number of periods after the end of the history.
            adverse: The bad direction of each variable to hold, "down" or "up": `{"gdp": "down"}`.
            probability: The chance of a worse value, below 0.5. It is that of each value alone, not
                of the whole path.
            name: What results and pictures call the scenario.

        Returns:
            A scenario in which the other variables are forecast given the held ones.

        Examples:
            The forecast is 0.5 and the error's variance 1.2, so this is 0.5 - 2.326 x 1.095.

            >>> import pandas as pd
            >>> import macro
            >>> series = {"gdp": [1, 1, 1, 1, -1, -1, -1, -1, 1], "fx": [1, 1, -1, -1] * 2 + [1]}
            >>> years = pd.period_range("2017", "2025", freq="Y")
            >>> var = macro.fit_var(pd.DataFrame(series, years), lags=1)
            >>> macro.Scenario.tail(var, 1, adverse={"gdp": "down"}).paths["gdp"].round(2).tolist()
            [-2.05]

        References:
            Kurniawati and Koesrindartoto (2020).
        """
        held = tail_conditions(_fitted(var), steps, adverse, probability)
        method = f"the worst {100 * probability:g}% of the forecast for {listed(adverse)}"
        paths = var.forecast(steps, conditions=held)
        return cls(paths, name=name, history=var.history, method=method)

    @classmethod
    def one_in(
        cls,
        var: VARResult,
        steps: int,
        *,
        years: float,
        variable: str,
        method: str = "normal",
        adverse: str = "down",
        annual: float | None = None,
        recovery: int | None = None,
        name: str | None = None,
    ) -> Scenario:
        """Make the first year as bad for one growth rate as one year in so many.

        A year's figure is the mean of its periods. The gap from the forecast widens in equal steps
        through the first year, and then closes in equal steps.

        Args:
            var: A vector autoregression (VAR) from `fit_var`.
            steps: The number of periods after the end of the history.
            years: How rare the year is, above 2. A chance of 4% is 25.
            variable: The growth rate to shock.
            method: How the figure is found from past years: "empirical" (their quantile), "normal"
                (that of a fitted normal distribution), "detrended-empirical" or "detrended-normal"
                (the same, around a straight trend). These are the source's methods 1 to 4.
            adverse: The bad direction, "down" or "up".
            annual: Your own figure for the first year, in place of `method`.
            recovery: The number of periods after the first year until the variable is back on its
                forecast. By default, two years.
            name: What results and pictures call the scenario. By default, "one-in-25" or the like.

        Returns:
            A scenario in which the other variables are forecast given the shocked one.

        Examples:
            The forecast is 0.5, 0.25, 0.125. The gap is -2.5, then half of that, then zero.

            >>> import pandas as pd
            >>> import macro
            >>> series = {"gdp": [1, 1, 1, 1, -1, -1, -1, -1, 1], "fx": [1, 1, -1, -1] * 2 + [1]}
            >>> years = pd.period_range("2017", "2025", freq="Y")
            >>> var = macro.fit_var(pd.DataFrame(series, years), lags=1)
            >>> slump = macro.Scenario.one_in(var, 3, years=25, variable="gdp", annual=-2)
            >>> slump.paths["gdp"].round(3).tolist()
            [-2.0, -1.0, 0.125]

        References:
            Vu et al. (2018).
        """
        require_variables([variable], _fitted(var).history, "the VAR")
        if not is_number(years) or years <= 2:
            raise InputError(f"years is {years!r}, but must be above 2: a 4% chance is 25.")
        sign, source = sign_of(variable, adverse), "given"
        if annual is None:
            annual, source = annual_extreme(var.history[variable], years, method, sign), method
        elif not is_number(annual):
            raise InputError(f"annual is {annual!r}, but must be a number.")
        held = shock_year(var, variable, annual, sign, recovery)
        return cls(
            var.forecast(steps, conditions=held),
            name=f"one-in-{years:g}" if name is None else name,
            history=var.history,
            method=f"one year in {years:g}: {variable} averages {annual:.4g} ({source})",
        )

    @classmethod
    def narrative(
        cls,
        var: VARResult,
        steps: int,
        *,
        shifts: Sizes | None = None,
        relative: Sizes | None = None,
        measured: Mapping[str, str] | None = None,
        per: str = "year",
        baseline: Scenario | None = None,
        name: str = "narrative",
    ) -> Scenario:
        """Move some variables from the baseline, and let the model fill in the others.

        Args:
            var: A vector autoregression (VAR) from `fit_var`.
            steps: The number of periods after the end of the history.
            shifts: Amounts to add to variables, in their own units. One number is permanent. A list
                gives a value for each year, and after it the deviation is zero.
            relative: Deviations as fractions of each variable's level: -0.1 is 10% lower. Numbers
                and lists work as in `shifts`.
            measured: What a variable in `relative` is, if it is not a level, such as `{"equities":
                "yoy"}`. The choices are "level", "log", "growth", "annualised", "yoy", "log_growth"
                and "log_yoy", as in `transform_series`.
            per: Whether a list has a value for each "year" or for each "period".
            baseline: The scenario to deviate from, such as an official projection. By default, the
                VAR's forecast.
            name: What results and pictures call the scenario.

        Returns:
            The baseline, plus the deviations and the VAR's response to them.

        Examples:
            The forecast is 0.5 and then 0.25.

            >>> import pandas as pd
            >>> import macro
            >>> series = {"gdp": [1, 1, 1, 1, -1, -1, -1, -1, 1], "fx": [1, 1, -1, -1] * 2 + [1]}
            >>> years = pd.period_range("2017", "2025", freq="Y")
            >>> var = macro.fit_var(pd.DataFrame(series, years), lags=1)
            >>> slump = macro.Scenario.narrative(var, 2, shifts={"gdp": -1})
            >>> slump.paths["gdp"].round(3).tolist()
            [-0.5, -0.75]
        """
        paths = forecast = _fitted(var).forecast(steps)
        if baseline is not None:
            require_variables(forecast.columns, baseline._paths, f"the baseline {baseline.name!r}")
            if not baseline._paths.index[:steps].equals(forecast.index):
                raise InputError(
                    f"The baseline {baseline.name!r} must start in {forecast.index[0]}, after the "
                    f"VAR's history, and reach {forecast.index[-1]}."
                )
            paths = baseline._paths.iloc[:steps][forecast.columns]
        added = deviations(paths, var.history, shifts, relative, measured, per)
        response = var.forecast(steps, conditions=forecast[added.columns] + added) - forecast
        method = f"deviations of {listed(added.columns)} from the baseline, the rest from the VAR"
        return cls(paths + response, name=name, history=var.history, method=method)

    @classmethod
    def replay(
        cls,
        history: pd.DataFrame | VARResult,
        steps: int,
        *,
        start: str | pd.Period,
        anchor: Mapping[str, str] | None = None,
        name: str = "replay",
    ) -> Scenario:
        """Repeat a past episode after the end of the history.

        Values repeat as they were, which suits growth rates. A level should move on from where it
        is now. With `then` its value just before the episode, the two anchors are:

            difference:  value = past value + now - then
            ratio:       value = past value x now / then

        Args:
            history: A table of series by period, or a fitted vector autoregression, whose
                history is used.
            steps: The number of periods after the end of the history.
            start: The first period of the episode, such as "2008Q1".
            anchor: For each variable that is a level, "difference" (for a rate) or "ratio" (for a
                price index).
            name: What results and pictures call the scenario.

        Returns:
            The episode at future dates.

        Examples:
            Unemployment rose by 3 in 2023, and is now 4.

            >>> import pandas as pd
            >>> import macro
            >>> years = pd.period_range("2022", "2025", freq="Y")
            >>> history = pd.DataFrame({"unemployment": [5.0, 8.0, 7.0, 4.0]}, years)
            >>> anchor = {"unemployment": "difference"}
            >>> again = macro.Scenario.replay(history, 2, start="2023", anchor=anchor)
            >>> again.paths["unemployment"].tolist()
            [7.0, 6.0]
        """
        history = _history_of(history)
        past = episode(history, start, steps)
        method = f"a replay of {past.index[0]} to {past.index[-1]}"
        return cls(replayed(past, history, anchor or {}), name=name, history=history, method=method)

    def overlay(
        self,
        *,
        shifts: Sizes | None = None,
        relative: Sizes | None = None,
        measured: Mapping[str, str] | None = None,
        per: str = "year",
        name: str | None = None,
    ) -> Scenario:
        """Move some variables from this scenario, and leave the others as they are.

            shifts:    value = path + shift
            relative:  level = path's level x (1 + deviation)

        Args:
            shifts: Amounts to add to variables, in their own units. One number is permanent. A list
                gives a value for each year, and after it the deviation is zero.
            relative: Deviations as fractions of each variable's level: -0.1 is 10% lower. Numbers
                and lists work as in `shifts`.
            measured: What a variable in `relative` is, if it is not a level, such as `{"equities":
                "yoy"}`. The choices are "level", "log", "growth", "annualised", "yoy", "log_growth"
                and "log_yoy", as in `transform_series`.
            per: Whether a list has a value for each "year" or for each "period".
            name: The name of the new scenario. By default, that of this one.

        Returns:
            A new scenario with the same history.

        Examples:
            >>> import pandas as pd
            >>> import macro
            >>> quarters = pd.period_range("2026Q1", periods=2, freq="Q")
            >>> slump = macro.Scenario(pd.DataFrame({"house_prices": [200, 190]}, quarters))
            >>> worse = slump.overlay(relative={"house_prices": -0.09})
            >>> worse.paths["house_prices"].round(1).tolist()
            [182.0, 172.9]
        """
        added = deviations(self._paths, self._history, shifts, relative, measured, per)
        paths = self._paths + added.reindex(columns=self._paths.columns, fill_value=0.0)
        if self._history is not None:
            warn_of_units(paths[added.columns], self._history)
        return type(self)(
            paths,
            name=self._name if name is None else name,
            history=self._history,
            method=f"{self._method}, with an overlay on {listed(added.columns)}",
        )

    def improbability(
        self, var: VARResult, *, variables: Sequence[str] | None = None
    ) -> Improbability:
        """Measure how far the paths lie from a forecast.

        With d the paths less the forecast, and S the covariance of the forecast's errors:

            distance^2 = d' S^-1 d

        This is chi-squared, with one degree of freedom for each value. A favourable path can be as
        far from the forecast as a harsh one.

        Args:
            var: A vector autoregression (VAR) from `fit_var`.
            variables: The variables to compare. By default, all that the scenario and the VAR
                share. Values that the VAR filled in add degrees of freedom but no distance, and so
                raise the probability. To leave them out, name the variables that were shocked.

        Returns:
            A result with `distance`, `degrees_of_freedom`, `probability`, `directional_probability`
                and `summary()`.

        Examples:
            The path is 1 below the forecast, whose standard deviation is 1.095.

            >>> import pandas as pd
            >>> import macro
            >>> series = {"gdp": [1, 1, 1, 1, -1, -1, -1, -1, 1], "fx": [1, 1, -1, -1] * 2 + [1]}
            >>> years = pd.period_range("2017", "2025", freq="Y")
            >>> var = macro.fit_var(pd.DataFrame(series, years), lags=1)
            >>> slump = macro.Scenario.narrative(var, 1, shifts={"gdp": -1})
            >>> print(slump.improbability(var, variables=["gdp"]).summary())
            The path is at a distance of 0.913 from the forecast, over 1 value.
            The chance of a path at least as far, in any direction, is 36.1%.
        """
        from scipy.stats import chi2

        known = _fitted(var).history
        if variables is None:
            variables = [name for name in self._paths if name in known]
        variables = [variables] if isinstance(variables, str) else list(variables)
        if not variables:
            raise InputError(
                f"The scenario {self._name!r} has none of the VAR's variables "
                f"({listed(known.columns)}). Give them the same names."
            )
        require_variables(variables, self._paths, f"the scenario {self._name!r}")
        _, scores = var._process.restriction(var._held(1, self._paths[variables]))
        distance = float(np.linalg.norm(scores))
        return Improbability(distance, len(scores), float(chi2.sf(distance**2, len(scores))))

    def summary(self) -> str:
        """Describe the scenario.

        Returns:
            Its name, how it was made, and its paths, as text.
        """
        return (
            f"{self._name}: {self._method}\n{self._paths.to_string(float_format='{:.6g}'.format)}"
        )

    def __repr__(self) -> str:
        periods = self._paths.index
        return f"<Scenario {self._name!r}, {periods[0]} to {periods[-1]}: {self._method}>"

    def _leading_up(self, history: pd.DataFrame) -> pd.DataFrame:
        history, first = _history_of(history), self._paths.index[0]
        require_same_frequency(self._paths.index, history.index, f"the scenario {self._name!r}")
        if not history.index[0] < first <= history.index[-1] + 1:
            raise InputError(
                f"The scenario {self._name!r} starts in {first}, but its history runs from "
                f"{history.index[0]} to {history.index[-1]}. The history must reach {first - 1}."
            )
        if history.index[-1] >= first:
            warn(
                f"The scenario {self._name!r} starts in {first}, but its history runs to "
                f"{history.index[-1]}. The history is used only up to {first - 1}."
            )
        return history.loc[: first - 1]


def _history_of(source: pd.DataFrame | VARResult) -> pd.DataFrame:
    if isinstance(source, VARResult):
        return source.history
    return checked_series(source, "the history", empty_cells=True)


def _fitted(var: VARResult) -> VARResult:
    if not isinstance(var, VARResult):
        raise InputError(f"This needs a fitted VAR, not a {type(var).__name__}: call fit_var.")
    return var
