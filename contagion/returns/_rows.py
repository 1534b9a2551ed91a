"""Entries of claims: one spelling for each name and tag, and a part for each period."""

from __future__ import annotations

from collections.abc import Mapping
from itertools import pairwise

import numpy as np
import pandas as pd

from contagion._messages import InputError
from contagion.network import TAGS, TERMS
from contagion.returns._names import Names
from contagion.returns._source import Reading
from contagion.returns.cells._periods import choose_period, read_periods
from contagion.returns.layouts._claims import ENDS
from macro._framing import among

_Parts = dict[pd.Period | None, pd.DataFrame]


def without_unused_names(rows: pd.DataFrame) -> pd.DataFrame:
    used = np.zeros(len(rows["lender"].cat.categories), bool)
    used[rows["lender"].array.codes] = used[rows["borrower"].array.codes] = True
    names = rows["lender"].cat.categories[used]
    return (
        rows
        if used.all()
        else rows.assign(**{end: rows[end].cat.set_categories(names) for end in ENDS})
    )


def _recoded(column: pd.Series, spellings: Mapping[str, str], index: pd.Index) -> pd.Categorical:
    texts = pd.Categorical(column)
    places = index.get_indexer([spellings.get(text) for text in texts.categories.tolist()])
    return pd.Categorical.from_codes(
        places.astype(np.min_scalar_type(-len(index))).take(texts.codes), index, validate=False
    )


def with_settled_names(rows: pd.DataFrame, names: Names, reading: Reading) -> pd.DataFrame:
    ends = {end: pd.Categorical(rows[end]) for end in ENDS}
    written = {name for end in ends.values() for name in end.categories.tolist()}
    subject = f"{rows['_file'].iloc[0]}, with {len(written):,} names,"
    reading.limits._require("nodes", len(written), subject)
    spellings = names.settle(sorted(written), "exposures")
    index = pd.Index(sorted(set(spellings.values())), dtype="str")
    return rows.assign(**{end: _recoded(ends[end], spellings, index) for end in ENDS})


def with_tidy_tags(rows: pd.DataFrame, reading: Reading) -> pd.DataFrame:
    for tag in among(rows, ["layer", "currency"]):
        written = rows[tag].unique().tolist()
        if tag == "layer":
            spellings = Names(None, reading).settle(written, "layer column")
        else:
            spellings = {text: text.upper() for text in written}
        index = pd.Index(sorted(set(spellings.values())), dtype="str")
        rows = rows.assign(**{tag: _recoded(rows[tag], spellings, index)})
    return rows


def by_period(rows: pd.DataFrame, filed: list[pd.Period | None]) -> _Parts:
    """A period for which there are only nil returns has no rows."""
    kept = rows[[column for column in (*ENDS, "amount", *TAGS, *TERMS) if column in rows]]
    if "period" not in rows:
        return {None: kept}
    periods = rows["period"].array
    if (periods.asi8[1:] < periods.asi8[:-1]).any():
        order = np.argsort((periods.asi8 - periods.asi8.min()).astype(np.int16), kind="stable")
        kept, periods = kept.take(order), periods.take(order)
    edges = [0, *(np.flatnonzero(periods.asi8[1:] != periods.asi8[:-1]) + 1), len(kept)]
    parts = {periods[start]: kept.iloc[start:stop] for start, stop in pairwise(edges)}
    return {period: parts.get(period, kept[:0]) for period in sorted({*parts, *filed}, key=str)}


def chosen(parts: _Parts, wanted: object) -> _Parts:
    if wanted is None:
        return parts
    if None in parts and wanted != "latest":
        said = read_periods([str(wanted)], None, lambda _, problem: InputError(problem))
        return {said[str(wanted)]: parts[None]}
    period = choose_period(wanted, parts)
    return {period: parts[period]}
