"""`fit_auto`, and the model that it gives."""

from __future__ import annotations

import re
from collections.abc import Mapping
from dataclasses import dataclass
from itertools import compress
from typing import Any

import numpy as np
import pandas as pd

from ..._messages import InputError, is_number, listed, warn
from ..._types import Floats
from ...scenarios import Scenario
from ._estimate import NO_EVIDENCE, Evidence, bank_spread, models, yearly_variance
from ._priors import Library, library
from ._projection import Estimate
from ._record import Record
from ._terms import TERMS

_LEAST_YEARS_ALONE, _YEARS_FOR_A_TREND = 3, 5
_LIKE_GDP = re.compile(r"(?i)gdp|^growth$|output")


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class AutoSatellite:
    """What `fit_auto` returns: an equation for the system's ratio of bad loans, with a band.

    With y the logit of the ratio, and every term x at a yearly rate:

        change in y, at a yearly rate = sum over k of params[k] x[k]

    Attributes:
        method: How the coefficients were found.
        target: The name of the ratio.
        drivers: The drivers in use, and your column for each.
        params: The mean coefficient of each term. The manual's page on satellites defines them.
        diagnostics: The sample, the prior and the sizes of the errors, by name.
        notes: Remarks that `summary` prints, such as the columns that play no part.

    Examples:
        >>> import pandas as pd
        >>> import macro
        >>> history = pd.DataFrame({"gdp": 0.03, "npl": 0.04}, range(2015, 2026))
        >>> macro.fit_auto(history, "npl").drivers
        {'gdp': 'gdp'}
    """

    method: str
    target: str
    drivers: dict[str, str]
    params: pd.Series
    diagnostics: dict[str, Any]
    notes: tuple[str, ...]
    _estimate: Estimate

    @property
    def table(self) -> pd.DataFrame:
        """A row for each term: term, coefficient. An average of models has no standard errors."""
        return self.params.rename_axis("term").reset_index(name="coefficient")

    def project(self, scenario: Scenario | pd.DataFrame, *, quantile: float = 0.5) -> pd.DataFrame:
        """Project each bank's ratio through a scenario, from its own last value.

        If the banks' figures end before the scenario begins, the projection first passes through
        the history of the periods in between.

        Args:
            scenario: A `Scenario`, or a table with a row for each period and a column for each
                driver, named as in the history.
            quantile: The point of the band to give as the ratio. At 0.75, the model puts the
                chance that a bank does worse at one in four.

        Returns:
            A table of `bank`, `period`, the target, `lower` and `upper`. The last two are the ends
            of a 90% band, given that the economy follows the scenario.

        Examples:
            The ratio has been 4% for years. It stays there if growth does, and rises in a slump.

            >>> import pandas as pd
            >>> import macro
            >>> history = pd.DataFrame({"gdp": 0.03, "npl": 0.04}, range(2015, 2026))
            >>> paths = pd.DataFrame({"gdp": [0.03, -0.05]}, [2026, 2027])
            >>> result = macro.fit_auto(history, "npl").project(paths)
            >>> print(result["npl"].round(6)[0], result["npl"][1] > 0.04)
            0.04 True
        """
        if not is_number(quantile) or not 0 < quantile < 1:
            raise InputError(
                f"quantile is {quantile!r}, but must be between 0 and 1, such as 0.75."
            )
        return self._estimate.project(scenario, quantile)

    def summary(self) -> str:
        """Describe the model.

        Returns:
            The coefficients, diagnostics and notes as text.
        """
        facts = (
            f"{name:<22}{value:.4f}" if isinstance(value, float) else f"{name:<22}{value}"
            for name, value in self.diagnostics.items()
        )
        title = f"{self.method}: {self.target} (change in the logit, at a yearly rate)"
        terms = self.params.to_string(float_format="{:.4f}".format)
        return "\n".join([title, terms, "", *facts, *self.notes])

    def __repr__(self) -> str:
        return f"<AutoSatellite: {self.target} on {listed(self.drivers, 8)}>"


def fit_auto(
    panel: pd.DataFrame,
    target: str = "npl",
    *,
    history: pd.DataFrame | None = None,
    prior: str | None = "world",
    drivers: Mapping[str, str] | None = None,
) -> AutoSatellite:
    """Fit a model of bad loans that needs no specification, and little history.

    It fits an equation for every set of three drivers, with and without momentum, and averages
    them. No coefficient may take the wrong sign, so a worse economy never gives fewer bad loans.
    A prior from other banking systems counts as 40 years of data. Nothing dated after the panel's
    last period is used, in the prior or the history, and 2020 and 2021 are left out of the fit.

    The drivers are fractions, and any one of them will do. `gdp`, `depreciation`, `house_prices`
    and `commercial_property` are growth at a yearly rate. `unemployment`, `interest_rate`,
    `spread` and `credit_to_gdp` are levels.

    Args:
        panel: A table with a row for each `bank` and `period`, or for each period alone. Periods
            are years, quarters or months.
        target: The column to explain: a ratio of non-performing loans (NPL), as a fraction.
        history: The drivers, with a row for each period. The longer it reaches back, the better
            it shows normal growth. Drivers that it lacks are sought in the panel.
        prior: "world" for the experience of 88 economies, "us" for loans in the United States
            since 1987, or None for your data alone.
        drivers: Your own column for any driver that has another name: `{"gdp": "Real growth"}`.

    Returns:
        The model. Its `project` gives each bank's path and band.

    Examples:
        >>> import pandas as pd
        >>> import macro
        >>> history = pd.DataFrame({"growth": [0.03, 0.02] * 5}, range(2016, 2026))
        >>> panel = pd.DataFrame({"bank": "A", "period": [2024, 2025], "npl": [0.04, 0.05]})
        >>> fit = macro.fit_auto(panel, "npl", history=history, drivers={"gdp": "growth"})
        >>> list(fit.project(pd.DataFrame({"growth": [-0.03]}, [2026])))
        ['bank', 'period', 'npl', 'lower', 'upper']
    """
    if target in ("lower", "upper"):
        raise InputError(f"The target cannot be named {target!r}, as an end of the band is.")
    record = Record.read(panel, target, history, drivers)
    rows, per_year = record.observations()[0], record.per_year
    own, last = Evidence(rows.T @ rows, len(rows), per_year), record.panel.periods[-1]
    shelf = prior if prior is None or isinstance(prior, Library) else library(prior, per_year)
    lent, year = NO_EVIDENCE, None if shelf is None else shelf.known_in(last)
    if shelf is not None and year is not None:
        lent = Evidence(shelf.sums[year][1], shelf.sums[year][0], shelf.per_year)
    elif own.years < _LEAST_YEARS_ALONE:
        raise InputError(
            f"Without a prior, the fit needs {_LEAST_YEARS_ALONE} years of changes in {target}, "
            f"not counting 2020 and 2021, but has {own.years:.3g}. Give more data, or a prior "
            f"that reaches back to {last}."
        )
    elif shelf is not None:
        warn(f"The prior {shelf.name!r} has nothing as early as {last}, so the fit has no prior.")
    each = models(own, lent, record.columns)
    slopes = each.mean(axis=0)
    # The mean halves momentum, which steadies the path. A surprise still lasts as long as it does.
    echo = each[:, 0].sum() / max(np.count_nonzero(each[:, 0]), 1)
    variance = yearly_variance(own, lent, slopes)
    lasting, bank_variance = bank_spread(record.logits, per_year)
    shown = [
        term.driver in (None, *record.columns)
        and ("bust" not in name or "credit_to_gdp" in record.columns)
        for name, term in TERMS.items()
    ]
    unknown = [name for name in record.columns if not np.diag(lent.sums)[list(TERMS).index(name)]]
    _warn_of_gaps(record, [] if not lent.periods else unknown, slopes)
    notes = {
        "Unused": record.unused,
        "The prior lacks these, which rest on your data alone": unknown if lent.periods else (),
    }
    return AutoSatellite(
        method="Average of sign-checked models",
        target=target,
        drivers=dict(record.columns),
        params=pd.Series(slopes[shown], list(compress(TERMS, shown))),
        diagnostics={
            "observations": own.periods,
            "banks": len(record.panel.banks),
            "first_period": str(record.panel.periods[0]),
            "last_period": str(last),
            "prior": f"{shelf.name}, up to {year}" if shelf and year else "none",
            "models": len(each),
            "system_error": variance**0.5,
            "bank_error": bank_variance**0.5,
            "bank_persistence": lasting,
        },
        notes=tuple(f"{words}: {listed(names, 12)}." for words, names in notes.items() if names),
        _estimate=Estimate(record, slopes, variance, echo, lasting, bank_variance),
    )


def _warn_of_gaps(record: Record, unknown: list[str], slopes: Floats) -> None:
    """`unknown` are the drivers that the prior lacks."""
    if "gdp" not in record.columns and (like := [n for n in record.unused if _LIKE_GDP.search(n)]):
        warn(
            f"{like[0]} plays no part, as it is not named like a driver. If it is growth in GDP, "
            f"name it as gdp in drivers."
        )
    for name, column in record.columns.items():
        years = np.isfinite(record.series[name][: record.lead + len(record.changes)]).sum()
        if name in record.trends and years < _YEARS_FOR_A_TREND * record.per_year:
            warn(
                f"{column} has under {_YEARS_FOR_A_TREND} years of history, and its median of "
                f"{np.expm1(record.trends[name][record.lead + len(record.changes) - 1]):.1%} is "
                "taken as normal. Give ten years, or a slump may pass for good times."
            )
        if name in unknown and not slopes[[t.driver == name for t in TERMS.values()]].any():
            warn(
                f"{column} has no effect in this model: the prior lacks it, and your data shows "
                "none. To stress it, try the other prior."
            )
