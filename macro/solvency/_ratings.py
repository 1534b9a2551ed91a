"""Ratings from 1 (low risk) to 4 (very high), and the default probabilities that they imply."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from macro._messages import InputError, listed, require_choice, require_fraction, warn
from macro._periods import parse_period
from macro._tables import Table, aligned, by_bank, locate
from macro._types import Floats
from macro.solvency._indicators import (
    INDICATORS,
    Figures,
    figures_after,
    figures_before,
    figures_of_run,
    ratio,
)
from macro.solvency._result import SolvencyResult

# The worst value that still rates 1, 2 and 3.
_THRESHOLDS = {
    "car": (0.15, 0.105, 0.08),
    "tier1_ratio": (0.12, 0.085, 0.06),
    "npl": (0.03, 0.06, 0.12),
    "provisions_to_npls": (0.75, 0.5, 0.25),
    "net_npls_to_capital": (0.1, 0.25, 0.5),
    "fx_loans_to_loans": (0.1, 0.25, 0.5),
    "rwa_to_assets": (0.5, 0.65, 0.8),
    "roa": (0.01, 0.005, 0.0),
    "roe": (0.1, 0.05, 0.0),
    "liquid_to_assets": (0.2, 0.1, 0.05),
    "liquid_to_funding": (0.3, 0.15, 0.075),
    "open_fx_to_capital": (0.05, 0.15, 0.25),
}


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Soundness:
    """Financial soundness indicators, from `soundness`. A `stage` is "before" or "after".

    Attributes:
        indicators: By stage and bank, as fractions. NaN where a bank lacks the data.
        ratings: The same from 1 to 4, with `overall`: the weighted mean of those that are known.
        pds: The probability of default that each rating stands for, with `overall` likewise.
        system: By stage and indicator: `ratio` (a ratio of sums over the banks with data), and the
            banks' `rating` and `pd`, weighted by risk-weighted assets at the start.

    Examples:
        >>> import macro
        >>> import pandas as pd
        >>> banks = pd.DataFrame({"bank": ["A"], "capital": 9, "tier1": 9, "total_capital": 12})
        >>> banks = banks.assign(rwa=100, total_assets=200, loans=100, npl=0.02, provisions=2)
        >>> banks = banks.assign(fx_loans=0, open_fx_position=0, profit=3, deposits=150)
        >>> banks = banks.assign(central_bank_placements=20, liquid_securities=30)
        >>> found = macro.soundness(banks)
        >>> found.indicators["car"].tolist()
        [0.12]
    """

    indicators: pd.DataFrame
    ratings: pd.DataFrame
    pds: pd.DataFrame
    system: pd.DataFrame

    def summary(self) -> str:
        """Describe the system's soundness in a table.

        Returns:
            Each indicator's ratio and rating, before the stress and after it.
        """
        stages = {stage: self.system.loc[stage] for stage in self.system.index.unique("stage")}
        table = pd.concat(stages, axis=1).drop(columns="pd", level=1)
        formats = [("{:.2%}" if kind == "ratio" else "{:.2f}").format for _, kind in table]
        text = table.to_string(formatters=formats, na_rep="", index_names=False)
        return f"Soundness of the system, rated from 1 (low risk) to 4 (very high)\n{text}"

    def __repr__(self) -> str:
        overall = self.system["rating"].xs("overall", level="indicator")
        return f"<Soundness: rated {listed(f'{x:.2f} {stage}' for stage, x in overall.items())}>"

    def _repr_html_(self) -> str:
        return str(self.system.to_html())


def soundness(
    banks: pd.DataFrame,
    result: SolvencyResult | None = None,
    *,
    period: object = None,
    thresholds: Mapping[str, Sequence[float]] | None = None,
    weights: Mapping[str, float] | None = None,
    pds: Sequence[float] = (0.001, 0.01, 0.05, 0.3),
) -> Soundness:
    """Twelve soundness indicators before and after a stress, with a rating for each.

    Three thresholds cut an indicator into four ratings, from 1 (low risk) to 4 (very high). Each
    rating stands for a probability of default (PD). The default thresholds and PDs are this
    package's own, and are not estimated from any failures: they rank banks, and are not forecasts.

    | Indicator | Meaning |
    |---|---|
    | `car`, `tier1_ratio` | Total and Tier 1 capital, over risk-weighted assets |
    | `npl` | Non-performing loans (NPLs), over loans |
    | `provisions_to_npls` | Provisions, over NPLs |
    | `net_npls_to_capital` | NPLs less provisions, over total capital |
    | `fx_loans_to_loans` | Loans in foreign currency, over loans |
    | `rwa_to_assets` | Risk-weighted assets, over total assets |
    | `roa`, `roe` | A year's profit, over total assets and over Common Equity Tier 1 |
    | `liquid_to_assets`, `liquid_to_funding` | Liquid assets, over total assets and over deposits |
    | `open_fx_to_capital` | The size of the open currency position, over total capital |

    The loan book and the currency positions stay as they started, so new NPLs pile up with no
    write-off.

    Args:
        banks: The table that was stressed. Indicators use `npl` (a share of loans), `loans`,
            `provisions`, `fx_loans`, `total_assets`, `profit` (a year), `deposits`,
            `central_bank_placements`, `liquid_securities` and `open_fx_position`, where present.
        result: The stress. Without it there is only "before".
        period: The period for "after"; by default the last.
        thresholds: For any indicator, the worst values that still rate 1, 2 and 3.
        weights: For any indicator, its weight in `overall`. The others keep a weight of 1.
        pds: The default probabilities of ratings 1 to 4.

    Returns:
        A `Soundness`, with the indicators, ratings and PDs by bank and for the system.

    Examples:
        >>> import macro
        >>> import pandas as pd
        >>> banks = pd.DataFrame({"bank": ["A"], "capital": 9, "tier1": 9, "total_capital": 12})
        >>> banks = banks.assign(rwa=100, total_assets=200, loans=100, npl=0.02, provisions=2)
        >>> banks = banks.assign(fx_loans=0, open_fx_position=0, profit=3, deposits=150)
        >>> banks = banks.assign(central_bank_placements=20, liquid_securities=30)
        >>> found = macro.soundness(banks)
        >>> found.ratings["car"].tolist()  # 12% lies between the thresholds 15% and 10.5%
        [2.0]

    References:
        Cihak (2007); Taskinsoy (2018), table 6.
    """
    table = by_bank(banks, as_given=True)
    cuts, shares = _cuts(thresholds or {}), _weights(weights or {})
    for value in pds:
        require_fraction("A PD", value)
    if len(pds) != 4 or list(pds) != sorted(pds):
        raise InputError(f"pds is {pds}, but must be four probabilities, from lowest to highest.")
    if result is not None:
        stressed = result._setup.banks
        if len(absent := stressed[locate(stressed, table.index) < 0]):
            raise InputError(f"The banks table lacks {listed(absent)}. Give the one stressed.")
        table = Table(aligned(table.frame, stressed), "banks")
    stages = _stages(figures_before(table), result, period)

    indicators, ratings, chances, system = {}, {}, {}, {}
    index, size = table.index.rename("bank"), stages["before"]["rwa"]
    for stage, figures in stages.items():
        pairs = {name: (figures[top], figures[low]) for name, (top, low) in INDICATORS.items()}
        values = {name: ratio(*pair) for name, pair in pairs.items()}
        marks = np.array([_rating(name, *pairs[name], cuts[name]) for name in pairs])
        odds = np.append(np.nan, pds)[np.nan_to_num(marks).astype(int)]
        marks, odds = (np.vstack([one, _mean(one, shares)]).T for one in (marks, odds))
        rated, implied = (pd.DataFrame(one, index, [*pairs, "overall"]) for one in (marks, odds))
        whole = [*(_of_sums(*pair) for pair in pairs.values()), np.nan]
        system[stage] = pd.DataFrame(
            {"ratio": whole, "rating": _mean(marks, size), "pd": _mean(odds, size)},
            rated.columns.rename("indicator"),
        )
        indicators[stage] = pd.DataFrame(values, index)
        ratings[stage], chances[stage] = rated, implied

    found = Soundness(
        indicators=pd.concat(indicators, names=["stage"]),
        ratings=pd.concat(ratings, names=["stage"]),
        pds=pd.concat(chances, names=["stage"]),
        system=pd.concat(system, names=["stage"]),
    )
    if len(gaps := found.indicators.columns[found.indicators.isna().any() & (shares > 0)]):
        warn(
            f"Some banks lack the data for {listed(gaps, 12)}, so their overall ratings rest on "
            "the other indicators. Add the columns, or give these a weight of 0."
        )
    return found


def _stages(before: Figures, result: SolvencyResult | None, period: object) -> dict[str, Figures]:
    if result is None:
        if period is not None:
            raise InputError("A period needs a stress. Give the result of project_capital too.")
        return {"before": before}
    if not np.allclose(before["equity"], result._setup.capital[0], rtol=1e-9, atol=0):
        raise InputError("The banks' capital is not what the stress began with. Give that table.")
    labels = [str(label) for label in result.periods]
    wanted = labels[-1] if period is None else str(parse_period(period) or period)
    require_choice("period", wanted, labels)
    row = labels.index(wanted)
    opening, closing = figures_of_run(result)
    return {"before": before | opening, "after": figures_after(before, result, row) | closing}


def _rating(name: str, top: Floats, bottom: Floats, cuts: Floats) -> Floats:
    values = ratio(top, bottom)
    rating = 1.0 + (np.sign(cuts[2] - cuts[0]) * (values[:, None] - cuts) > 1e-12).sum(axis=1)
    if INDICATORS[name][1] in ("total_capital", "equity"):
        rating[bottom <= 0] = 4  # whatever is set against capital, there is none
    elif INDICATORS[name][1] in ("npls", "funding"):
        rating[bottom <= 0] = 1  # there is nothing to cover
    return np.where(np.isnan(values), np.nan, rating)


def _mean(values: Floats, weights: Floats) -> Floats:
    """Each column's weighted mean over the rows that are known."""
    parts = (values * weights[:, None], ~np.isnan(values) * weights[:, None])
    top, bottom = (np.nansum(np.asfortranarray(one), axis=0) for one in parts)
    return np.asarray(top / np.where(bottom != 0, bottom, np.nan))


def _of_sums(top: Floats, bottom: Floats) -> float:
    known = ~np.isnan(top + bottom)
    return float(ratio(top[known].sum(), bottom[known].sum())) if known.any() else np.nan


def _cuts(thresholds: Mapping[str, Sequence[float]]) -> dict[str, Floats]:
    _require_indicators(thresholds)
    cuts = {name: np.array(x, dtype=float) for name, x in {**_THRESHOLDS, **thresholds}.items()}
    for name, x in cuts.items():
        usual = _THRESHOLDS[name]
        if x.shape != (3,) or not ((np.diff(x) * (usual[2] - usual[0]) > 0) & (x[:2] <= 2)).all():
            raise InputError(
                f"The thresholds of {name} are {thresholds[name]}, but must be three fractions "
                f"from best to worst, such as {usual}."
            )
    return cuts


def _weights(weights: Mapping[str, float]) -> Floats:
    _require_indicators(weights)
    shares = np.array([weights.get(name, 1) for name in INDICATORS], dtype=float)
    if not (np.isfinite(shares) & (shares >= 0)).all() or not shares.any():
        raise InputError("weights must be zero or more, and at least one above zero.")
    return shares


def _require_indicators(names: Mapping[str, object]) -> None:
    for name in names:
        require_choice("indicator", name, INDICATORS)
