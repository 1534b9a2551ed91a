"""The one reader of periods, and checks that a lag of one row in a table is one period."""

from __future__ import annotations

import re
from collections.abc import Iterable
from statistics import mode
from typing import Any

import numpy as np
import pandas as pd

from ._limits import MOST_PERIODS, MOST_YEARS_APART
from ._messages import InputError, listed, require_count, suggest
from ._tables import Table

_PER_YEAR = {"Y": 1, "A": 1, "Q": 4, "M": 12}
_QUARTERS = (
    r"(?P<year>\d{4}|\d\d)[- ]?Q(?P<quarter>[1-4])",
    r"(?P<quarter>[1-4])Q[- ]?(?P<year>\d{4}|\d\d)",
    r"Q(?P<quarter>[1-4])[- ]?(?P<year>\d{4}|\d\d)",
)


def parse_period(label: object) -> pd.Period | None:
    """The period that a label spells, or None. A full date is a period of one day.

    >>> [str(parse_period(label)) for label in ("4Q17", "q4 2017", "2017M03", 2017.0, "soon")]
    ['2017Q4', '2017Q4', '2017-03', '2017', 'None']
    """
    if isinstance(label, pd.Period):
        return label
    text = str(label).strip().upper().removesuffix(".0")
    for spelling in _QUARTERS:
        if found := re.fullmatch(spelling, text):
            # pandas would put 4Q98 in 2098.
            year = int(found["year"])
            year += 0 if len(found["year"]) == 4 else 2000 if year < 69 else 1900
            return pd.Period(year=year, quarter=int(found["quarter"]), freq="Q")
    # 2017.1 may be a quarter, January or October, and pandas puts a bare "March" in the year 1.
    if re.fullmatch(r"\d{4}\.\d|\D*|\d{1,3}", text):
        return None
    try:
        period = pd.Period(re.sub(r"^(\d{4})M(?=\d)", r"\1-", text))
    except (ValueError, OverflowError):
        return None
    return period if isinstance(period, pd.Period) else None


def as_periods(values: Iterable[Any], what: str) -> pd.PeriodIndex:
    """Periods of one length, from pandas Periods or from labels of years, quarters or months."""
    index = pd.Index(values if isinstance(values, pd.Series | pd.Index) else list(values))
    if index.empty:
        raise InputError(f"There are no periods in {what}.")
    if index.hasnans:
        raise InputError(f"A period is missing from {what}. Date every row, or remove it.")
    if not isinstance(index, pd.PeriodIndex):
        codes, labels = index.factorize()
        periods = [parse_period(label) for label in labels]
        kinds = ["" if period is None else period.freqstr for period in periods]
        odd, usual = [not re.match(r"[YQM](-|$)", kind) for kind in kinds], mode(kinds)
        if any(odd) or any(odd := [kind != usual for kind in kinds]):
            raise InputError(
                f"Cannot read the periods {listed(labels[odd], 3)} in {what}. They must be all "
                "years, all quarters or all months, such as 2018, 2018Q1 or 2018-01. Convert "
                "dates with pd.to_datetime(dates).dt.to_period('Q')."
            )
        index = pd.PeriodIndex(periods)[codes]
    require_near(index, what)
    return index


def periods_per_year(index: pd.PeriodIndex | pd.Period) -> int:
    """1, 4 or 12, for annual, quarterly or monthly periods."""
    code = index.freqstr.split("-")[0]
    if code not in _PER_YEAR:
        raise InputError(
            f"The periods have the frequency {index.freqstr}, but must be years, quarters or "
            "months. Aggregate the series first."
        )
    return _PER_YEAR[code]


def by_period(table: Any, what: str, *, gaps: bool = False) -> pd.DataFrame:
    """A table of series on a sorted PeriodIndex, made from its `period` column or its index."""
    if "period" in Table(table, what):
        table = table.set_index("period")
    if not isinstance(table.index, pd.PeriodIndex):
        table = table.set_axis(as_periods(table.index, what))
    require_calendar(table.index, what, gaps=gaps)
    return table if table.index.is_monotonic_increasing else table.sort_index()


def require_calendar(index: pd.PeriodIndex, what: str, *, gaps: bool = False) -> None:
    """Refuse anything but periods with none repeated and, unless ``gaps``, none missing."""
    if index.hasnans:
        raise InputError(f"A row of {what} has no period. Date it or remove it.")
    if index.has_duplicates:
        repeated = listed(index[index.duplicated()].unique())
        raise InputError(f"Periods are repeated in {what}: {repeated}. Keep one row for each.")
    if np.ptp(index.asi8) + 1 == len(index):
        return
    require_near(index, what)
    if not gaps:
        missing = listed(pd.period_range(index.min(), index.max()).difference(index))
        raise InputError(
            f"Periods are missing from {what}: {missing}. Add them, or keep only the periods on "
            "one side of the gap."
        )


def require_near(periods: pd.PeriodIndex, what: str) -> None:
    """Refuse a period that lies centuries from the rest, before the gap is filled with blanks."""
    if np.ptp(periods.asi8) <= MOST_YEARS_APART:
        return
    dates = periods.unique().sort_values()
    if len(far := np.flatnonzero(np.diff(dates.year) > MOST_YEARS_APART)):
        raise InputError(
            f"The periods of {what} jump from {dates[far[0]]} to {dates[far[0] + 1]}, past the "
            f"limit of {MOST_YEARS_APART} years. Correct the year that is mistyped."
        )


def checked_series(
    table: pd.DataFrame | pd.Series, what: str, *, empty_cells: bool = False, gaps: bool = False
) -> pd.DataFrame:
    """A copy of the series as floats, in calendar order."""
    table = by_period(table.to_frame() if isinstance(table, pd.Series) else table, what, gaps=gaps)
    read = Table(table, what)
    if table.columns.empty:
        raise InputError(f"There are no variables in {what}.")
    plain = table.columns.is_unique and set(table.dtypes) == {np.dtype(float)}
    if not plain or np.isinf(values := np.ascontiguousarray(table.to_numpy())).any():
        values = np.column_stack([read.numbers(name) for name in table])
    checked = pd.DataFrame(values, table.index.rename("period"), table.columns)
    if not empty_cells and np.isnan(values).any():
        raise InputError(
            f"Values are missing from {what}: {_cells(checked.isna())}. Fill them in, or keep "
            "only the variables and periods that are complete."
        )
    return checked


def require_same_frequency(index: pd.PeriodIndex, history: pd.PeriodIndex, what: str) -> None:
    """Refuse periods of another length than the history's."""
    if index.freq != history.freq:
        raise InputError(
            f"The periods of {what} ({index[0]}, frequency {index.freqstr}) are not of the same "
            f"kind as the history's ({history[-1]}, {history.freqstr}). Convert one of them."
        )


def require_variables(names: Iterable[object], table: pd.DataFrame, what: str) -> None:
    """Refuse a name that is not a column of the table."""
    for name in names:
        if name not in table.columns:
            raise InputError(f"There is no {name!r} in {what}. {suggest(name, table.columns)}")


def periods_after(index: pd.PeriodIndex, steps: int) -> pd.PeriodIndex:
    """The ``steps`` periods that follow the last one."""
    require_count("steps", steps, most=MOST_PERIODS)
    return pd.period_range(index[-1] + 1, periods=steps, name="period")


def _cells(flags: pd.DataFrame) -> str:
    found = (name for name in flags if flags[name].any())
    return "; ".join(f"{name} in {listed(flags.index[flags[name]], 3)}" for name in found)
