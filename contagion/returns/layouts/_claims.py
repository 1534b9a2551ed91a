"""Exposures as entries, whatever their layout: one for each amount in the files.

An entry has `lender, borrower, amount`, any period and tags, and the `_file, _row, _column` of its
cell. Where its reporter is known, `_owed` says that this was the borrower. The columns that were
not read stand under "?" and their header. An entry that is set aside has a `_reason`.
"""

from __future__ import annotations

from collections import Counter
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
import pandas as pd

from contagion._messages import InputError, listed, setting
from contagion._types import Ints
from contagion.returns._sheet import Sheet
from contagion.returns._source import Reading, Source
from contagion.returns.cells._periods import is_period, read_periods
from contagion.returns.cells._units import Unit, split_unit
from contagion.returns.layouts._cover import Cover
from contagion.returns.layouts._typed import with_periods
from macro._framing import among

ENDS = ["lender", "borrower"]


class Filed(NamedTuple):
    """One table of one file."""

    label: str
    file: str
    sheet: str
    cover: Cover


@dataclass
class Claims:
    tables: list[Filed] = field(default_factory=list)
    #: The entries, sheet by sheet; after `join`, as `rows`.
    parts: list[pd.DataFrame] = field(default_factory=list)
    rows: pd.DataFrame = field(default_factory=pd.DataFrame)
    aside: list[pd.DataFrame] = field(default_factory=list)
    #: `_file, bank` and any `period` of each filing; `_own` if the table is all that bank's, and
    #: `_alone` if it has no column of lenders, and `_listing` if banks need not appear in it.
    #: After `join`, as `filings`.
    filed: list[pd.DataFrame] = field(default_factory=list)
    filings: pd.DataFrame | None = None
    #: The currency signs and codes that were typed beside amounts, and the amounts' headers.
    signs: set[str] = field(default_factory=set)
    headers: list[str] = field(default_factory=list)
    #: The currencies that covers or, failing them, headers state.
    currencies: set[str] = field(default_factory=set)
    #: The names of external nodes, where the returns give them.
    parties: pd.DataFrame | None = None
    #: The layouts that were read.
    layouts: set[str] = field(default_factory=set)

    def set_aside(self, which: np.ndarray | pd.Series, reason: object) -> None:
        """Move entries out of `rows`. The reason may differ from entry to entry."""
        if which.any():
            self.aside.append(self.rows.assign(_reason=reason)[which])
            self.rows = self.rows[~which]

    def join(self, source: Source, reading: Reading) -> None:
        """Make one table of the parts, with their files' labels, real periods and one unit."""
        labels = pd.CategoricalDtype(pd.Index([table.label for table in self.tables], dtype="str"))

        def labelled(frame: pd.DataFrame) -> pd.DataFrame:
            files = pd.Categorical.from_codes(frame["_file"], dtype=labels, validate=False)
            return frame.assign(_file=files)

        parts = [labelled(part) for part in self.parts]
        self._require_same_columns([part for part in parts if len(part)])
        self.rows = stacked([part for part in parts if len(part)] or parts[:1])
        for flag in among(self.rows, ["_owed", "_one_sided"]):
            self.rows[flag] = self.rows[flag].eq(True)
        self.aside, self.parts = list(map(labelled, self.aside)), []
        self.filings = stacked(list(map(labelled, self.filed))) if self.filed else None
        if self.rows.empty:
            filters = [finding.message for finding in reading.findings if finding.kind == "filter"]
            if filters and (source.where or reading.shared.where):
                raise InputError(f"No rows are left. {filters[-1]} Check {setting('where')}.")
            files = listed(labels.categories)
            raise InputError(f"{files} has headers, but no rows of data. Export it again.")
        if "period" in self.rows:
            self._date(source)
        self._convert(reading)

    def _require_same_columns(self, parts: list[pd.DataFrame]) -> None:
        for tag in ("period", "layer", "currency", "related", "short_term"):
            without = [part for part in parts if tag not in part]
            if 0 < len(without) < len(parts):
                lacking = [label for part in without for label in part["_file"].unique()]
                raise InputError(
                    f"{lacking[0]} has no period, though other files have. Add a period column, or "
                    "put the period in its name, as in returns_2017Q4.csv."
                    if tag == "period"
                    else f"{listed(lacking)} has no {tag} column, though others have. Add it."
                )

    def _date(self, source: Source) -> None:
        texts = pd.Categorical(self.rows["period"])
        texts = texts.remove_unused_categories() if self.aside or self.filed else texts
        self.rows = with_periods(self.rows.assign(period=texts), source)
        if self.filings is None and not self.aside:
            return
        kind = self.rows["period"].dtype
        one_row = np.empty(len(texts.categories), np.int64)
        one_row[texts.codes] = np.arange(len(texts))
        known = dict(zip(texts.categories, self.rows["period"].iloc[one_row], strict=True))

        def period(text: str) -> pd.Period | None:
            if text not in known and is_period(text):
                try:
                    # Beside the others, so that it is read in their order of day and month.
                    both = [*texts.categories[:50], text]
                    own = read_periods(both, source.dates, lambda _, why: InputError(why))[text]
                    known[text] = own if own.freq == kind.freq else None
                except InputError:
                    return None
            return known.get(text)

        def dated(frame: pd.DataFrame) -> pd.DataFrame:
            written = pd.Categorical(
                frame.get("period", pd.Series("", frame.index)).astype("str").fillna("")
            )
            periods = pd.PeriodIndex([period(text) for text in written.categories], dtype=kind)
            return frame.assign(period=periods.take(written.codes))

        self.aside = list(map(dated, self.aside))
        if self.filings is not None:
            self.filings = dated(self.filings).dropna(subset="period").drop_duplicates()
            if any(part["_reason"].iloc[0].startswith("left out") for part in self.aside):
                # A period that a filter has emptied is not one of nil returns.
                self.filings = self.filings[self.filings["period"].isin(self.rows["period"])]

    def _convert(self, reading: Reading) -> None:
        """Put every stated unit into the banks table's or, if it has none, most returns'."""
        units = [table.cover.unit or Unit() for table in self.tables]
        covers = np.array([unit.scale for unit in units], dtype=float)

        def scales(frame: pd.DataFrame) -> np.ndarray:
            stated: np.ndarray = covers[frame["_file"].array.codes]
            return np.where(np.isnan(own := frame.get("_scale", np.nan)), stated, own)

        self._compare_currencies(units, reading)
        if "_scale" not in self.rows and np.isnan(covers).all():
            return
        own = pd.DataFrame({"file": self.rows["_file"], "scale": scales(self.rows)})
        each = own.assign(amount=self.rows["amount"]).groupby(["file", "scale"], dropna=False).sum()
        each = each.reset_index()
        stated = each.dropna()
        if stated.empty:
            return
        assumed = reading.scale is None
        if assumed:
            counts = Counter(sorted(stated["scale"]))
            reading.scale = counts.most_common(1)[0][0]
        target = Unit(reading.scale)
        for scale, part in stated[stated["scale"] != target.scale].groupby("scale"):
            why = (
                ", as most returns are. The banks table states no unit, so must be in that one "
                "too: put its unit in a header, as 'capital (EUR thousands)'."
                if assumed
                else ", as the banks table is."
            )
            (reading.warning if assumed else reading.note)(
                "converted",
                f"Converted {listed(part['file'], 3)} from {Unit(scale)} to {target}{why}",
                amount=part["amount"].sum() * scale / target.scale,
            )
        silent = each[each["scale"].isna()]
        if len(silent) and (assumed or (stated["scale"] != target.scale).all()):
            reading.warning(
                "no unit",
                f"No unit is stated for amounts in {listed(silent['file'], 3)}, though it is in "
                f"{listed(stated['file'].unique(), 2)}. They were taken to be in {target}. State "
                "it.",
                amount=silent["amount"].sum(),
            )

        def converted(frame: pd.DataFrame) -> pd.DataFrame:
            scale = np.nan_to_num(scales(frame), nan=target.scale or 1)
            # Dividing by 1,000 is exact more often than multiplying by 0.001.
            up, down = np.maximum(scale / target.scale, 1), np.maximum(target.scale / scale, 1)
            amounts = frame["amount"] * up / down
            return frame.drop(columns="_scale", errors="ignore").assign(amount=amounts)

        self.rows, self.aside = converted(self.rows), list(map(converted, self.aside))

    def _compare_currencies(self, units: list[Unit], reading: Reading) -> None:
        stated = {header: split_unit(header)[1] or Unit() for header in self.headers}
        headed = {unit.currency: header for header, unit in stated.items() if unit.currency}
        if len(headed) > 1:
            reading.warning(
                "header units",
                f"The exposures: the headers {listed(map(repr, headed.values()))} name different "
                "units, but were added up as one currency. Convert them to one.",
            )
        self.currencies = {unit.currency for unit in units if unit.currency} or set(headed)

    def with_currency(self, rates: bool, reading: Reading) -> None:
        """Where covers state different currencies, or rates are given, they become a column."""
        stated = [table.cover.unit and table.cover.unit.currency for table in self.tables]
        if "currency" in self.rows:
            return
        if (rates and any(stated)) or len(set(stated) - {None}) > 1:
            if silent := [t.label for t, one in zip(self.tables, stated, strict=True) if not one]:
                raise InputError(f"{listed(silent)} states no currency, though others do. Add it.")
            self.rows, *self.aside = (
                frame.assign(currency=pd.Categorical(stated)[frame["_file"].array.codes])
                for frame in (self.rows, *self.aside)
            )
        elif len(self.currencies) == 1:
            (currency,) = self.currencies
            if reading.currency not in (None, currency):
                reading.warning(
                    "header units",
                    f"The exposures are in {currency} and the banks table in {reading.currency}, "
                    "but they were read as one currency. Convert the exposures with "
                    f"{setting('rates')}.",
                )
            reading.currency = reading.currency or currency


def stacked(frames: list[pd.DataFrame]) -> pd.DataFrame:
    return (
        pd.concat(frames, ignore_index=True)
        if len(frames) > 1
        else frames[0].reset_index(drop=True)
    )


def columns_of(sheet: Sheet, places: list[int], which: Ints) -> pd.Categorical:
    """For each entry, its column's letter and header."""
    names = pd.Index([f"{sheet.letter(place)} {sheet.headers[place]}" for place in places], "str")
    return pd.Categorical.from_codes(which, names, validate=False)
