"""The most probable macro path that takes the system's capital ratio below its hurdle.

A path is the VAR's forecast plus a linear map of independent standard normal innovations e, so
the most probable one that breaks the system is the shortest e on the breaking side. Each step
follows the slope of the ratio out to the hurdle, as in the first-order reliability method
(Hasofer and Lind 1974). That finds a local optimum, so the answer is marked as a search.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache

import numpy as np
import pandas as pd
from scipy.special import ndtr

from contagion._messages import InputError, collected, require_count, require_fraction
from contagion._progress import tracked
from contagion._types import Floats
from contagion.counterfactuals._setting import Setting
from contagion.counterfactuals._solvency import SolvencyContagionResult, through
from contagion.counterfactuals._wording import doubts
from contagion.network import Network
from contagion.propagation import Channel, ModelLike
from macro import Scenario, SolvencyResult, VARResult

#: In standard deviations. A path further out than this says nothing that the VAR can stand behind.
FURTHEST = 32.0
_STEPS, _GAIN = 8, 2e-3


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class MacroReverseResult:
    """The outcome of `reverse_macro`.

    Attributes:
        scenario: The path found or, if there is none, the worst one tried.
        distance: Its Mahalanobis distance from the forecast, in standard deviations; NaN if none
            was found.
        hurdle: The total capital ratio that the system was to fall below.
        result: Solvency and contagion along the path.
    """

    scenario: Scenario
    distance: float
    hurdle: float
    result: SolvencyContagionResult

    @property
    def found(self) -> bool:
        """Whether a path was found that takes the system below the hurdle."""
        return not np.isnan(self.distance)

    @property
    def probability(self) -> float:
        """To a first approximation, the VAR's probability of a breach: N(-distance)."""
        return float(ndtr(-self.distance))

    def summary(self) -> str:
        """The answer in a line."""
        caveats = doubts(self.result.network.estimated, self.result.converged)
        return " ".join([self._answer(), *caveats])

    def _answer(self) -> str:
        aim = f"the system's total capital ratio, after contagion, below {100 * self.hurdle:g}%"
        if not self.found:
            return f"No path was found within {FURTHEST:g} standard deviations that takes {aim}."
        if not self.distance:
            return f"The VAR's own forecast already takes {aim}."
        return (
            f"The most probable path found that takes {aim} lies {self.distance:.1f} standard "
            "deviations from the VAR's forecast."
        )

    def __repr__(self) -> str:
        return f"<MacroReverseResult: {self.summary()}>"


def reverse_macro(
    network: Network,
    var: VARResult,
    project: Callable[[Scenario], SolvencyResult],
    *,
    steps: int,
    hurdle: float | None = None,
    model: ModelLike = "debtrank",
    channels: Sequence[Channel] = (),
    rounds: int | None = None,
) -> MacroReverseResult:
    """Find the most probable path of the economy that takes the system below its capital hurdle.

    The ratio tested is the system's total capital ratio after contagion. The answer comes from a
    search, so a more probable path may exist. With e the path's independent standard normal shocks:

        distance = the least length of e at which the ratio is below the hurdle in some period

    Args:
        network: The banks and their claims in one period.
        var: A vector autoregression (VAR) from `macro.fit_var`, which says how probable a path is.
        project: Your function from a `macro.Scenario` to a result of `macro.project_capital`.
        steps: The number of periods in the path.
        hurdle: The lowest total capital ratio that passes; by default, the projection's own.
        model: A `Model` with its settings, or the name of a built-in one, such as "debtrank".
        channels: Other ways in which losses spread in the same rounds: `Funding`, `FireSales`.
        rounds: Stop after this many rounds; round 1 is the shock. By default, go on until the
            losses settle.

    Returns:
        A `MacroReverseResult`, with the path and its distance from the forecast.

    Examples:
        The ratio is (200 - 1.4 x B's loss) / 1000. It is 13% at a loss of 50, or growth of -2%.

        >>> import contagion as cg
        >>> import macro
        >>> import pandas as pd
        >>> claims = pd.DataFrame({"lender": ["A"], "borrower": ["B"], "amount": [40]})
        >>> banks = pd.DataFrame({"bank": ["A", "B"], "capital": [100, 100]})
        >>> banks = banks.assign(tier1=100, total_capital=100, rwa=500)
        >>> network = cg.Network.from_frames(claims, banks)
        >>> import numpy as np
        >>> noise = np.random.default_rng(0).normal(0, 0.01, (80, 2))
        >>> quarters = pd.period_range("2000Q1", periods=80)
        >>> var = macro.fit_var(pd.DataFrame(noise, quarters, ["gdp", "rate"]), lags=1)
        >>> def project(scenario):
        ...     loss = 30 - 1000 * scenario.paths["gdp"].iloc[-1]
        ...     table = pd.DataFrame({"bank": ["A", "B"], "loss": [0, loss], "rwa_change": 0})
        ...     return macro.project_capital(banks, macro.RiskResult(name="credit", table=table))
        >>> found = cg.reverse_macro(network, var, project, steps=1, hurdle=0.13)
        >>> found.scenario.paths["gdp"].round(4).tolist()
        [-0.02]

    References:
        Hasofer and Lind (1974).
    """
    require_count("steps", steps)
    forecast, loadings = var.forecast(steps), var._stacked(steps)[1]
    with collected():
        limit = project(Scenario.baseline(var, steps)).hurdles.total if hurdle is None else hurdle
    if limit is None:
        raise InputError("The projection has no hurdle for the total capital ratio. Give hurdle.")
    require_fraction("hurdle", limit)
    setting, centre = Setting(network, model, channels, rounds), forecast.to_numpy()

    def run(innovations: Floats) -> tuple[Scenario, SolvencyContagionResult]:
        values = centre + (loadings @ innovations).reshape(centre.shape)
        paths = pd.DataFrame(values, forecast.index, forecast.columns)
        scenario = Scenario(
            paths, name="Breaking path", history=var.history, method="reverse stress test"
        )
        return scenario, through(setting, project(scenario))

    @cache
    def margin(*innovations: float) -> float:
        # Paths that are only tried have no claim on the user's attention.
        with collected():
            after = run(np.array(innovations))[1].after
        return float(after._figures(after._paths, after._setup.gdp, True)["car"].min() - limit)

    innovations, found = nearest_breach(lambda point: margin(*point), loadings.shape[1])
    scenario, result = run(innovations)
    distance = float(np.linalg.norm(innovations)) if found else np.nan
    return MacroReverseResult(scenario=scenario, distance=distance, hurdle=limit, result=result)


def nearest_breach(margin: Callable[[Floats], float], size: int) -> tuple[Floats, bool]:
    """The shortest vector found at which `margin` is negative, or the last tried if none is."""
    point, axes = np.zeros(size), np.eye(size)
    if margin(point) < 0:
        return point, True
    best, found = point, False
    for step in tracked(range(_STEPS), _STEPS, "Paths"):
        if step:
            here = margin(point)
            slope = np.array([margin(point + 0.05 * axis) - here for axis in axes])
        else:
            # Around the forecast profits may absorb every loss, so look far out, both ways.
            slope = np.array([margin(3 * axis) - margin(-3 * axis) for axis in axes])
        if not slope.any():
            break
        way = -slope / np.linalg.norm(slope)
        if found:
            # Not the whole turn, which can swing from side to side on a curved boundary.
            way += 0.3 * best / np.linalg.norm(best)
            way /= np.linalg.norm(way)
        length = _along(margin, way)
        point = way * (length or FURTHEST / 4)
        if length is None:
            best = best if found else way * FURTHEST
            if found or step >= 2:
                break
            continue
        gain = 1 - length / np.linalg.norm(best) if found else 1.0
        best, found = point if gain > 0 else best, True
        if gain < _GAIN:
            break
    return best, found


def _along(margin: Callable[[Floats], float], way: Floats) -> float | None:
    """How far in this direction the margin first turns negative."""
    from scipy.optimize import brentq

    low = 0.0
    for high in FURTHEST / 2.0 ** np.arange(4, -1, -1):
        if margin(high * way) < 0:
            edge = brentq(lambda length: margin(length * way), low, high, xtol=1e-6)
            return float(edge + 1e-5 if margin((edge + 1e-5) * way) < 0 else high)
        low = high
    return None
