"""A sheet with a row for each pair, as entries: one for each amount, with the cell it is from."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import groupby, pairwise
from typing import Any

import numpy as np
import pandas as pd

from contagion._messages import InputError, counted, listed
from contagion._types import Flags, Floats, Ints
from contagion.returns._sheet import Sheet
from contagion.returns.cells._headers import Columns, describe
from contagion.returns.cells._numbers import figures_in, read_numbers
from contagion.returns.cells._periods import period_in_title, read_periods
from contagion.returns.cells._units import Unit, split_unit
from contagion.returns.layouts import _bis
from contagion.returns.layouts._body import keep_data
from contagion.returns.layouts._claims import Claims, columns_of
from contagion.returns.layouts._cover import Cover, Known
from contagion.returns.layouts._money import scales_of_rows
from contagion.returns.layouts._plan import Amount, Plan
from contagion.returns.layouts._sides import refuse_owed_sections, warn_of_debts
from contagion.returns.layouts._terms import of_entries, read_terms
from contagion.returns.layouts._typed import name_keys, read_flags
from contagion.returns.layouts._unread import unread_amounts
from macro._framing import frame_of

_NIL = re.compile(
    r"(nil|none|nothing)( return| to report)?|no exposures?|n/a|[-–—]+", re.IGNORECASE
)


@dataclass
class Listed:
    """One sheet or stack, with the number and the cover of each table in it."""

    sheet: Sheet
    plan: Plan
    files: Ints
    covers: Sequence[Cover]
    columns: Columns
    known: Known

    def read(self, claims: Claims) -> None:
        sheet, plan, reading = self.sheet, self.plan, self.columns.reading
        found, places = plan.found, [amount.place for amount in plan.amounts]
        ends = [found[end] for end in ("lender", "borrower") if end in found]
        sheet.prepare(found.values(), places)
        rules = replace(plan.rules, known=self.known, headed=plan.rules.headed or len(ends) == 1)
        headings = keep_data(sheet, ends, places, reading, rules)
        if plan.layout != "wide" and "period" not in found:
            _refuse_stacked_periods(headings)
        reporters = self._reporters()
        if reporters is not None:
            self._register(reporters, claims)
        self._drop_idle_rows(rules.headed, headings)
        refuse_owed_sections(headings, plan)
        self.columns.filter(sheet)
        warn_of_debts(sheet, plan, reading)
        for tag in found.keys() & {"layer", "currency"}:
            sheet.refuse_errors(found[tag])
        numbers = read_numbers(sheet, places, reading, money=True)
        claims.signs |= numbers.currencies
        claims.headers += [sheet.headers[place] for place in places]
        self._report(numbers.values, numbers.unavailable)
        values, sided = numbers.values, reporters is not None
        is_claim = np.array([amount.side != "collateral" for amount in plan.amounts])
        stated = ~np.isnan(values)
        if plan.layout == "wide":
            self._warn_of_gaps(values)
            # A wide table has a cell for every period, so there a zero says nothing of the nodes.
            stated &= values != 0
        terms = read_terms(sheet, plan, reading)
        self.plan = plan = replace(plan, ignored=plan.ignored | {plan.terms[one] for one in terms})
        unread = unread_amounts(sheet, plan, values, reading)
        skipped = {amount.place for amount, _, _ in unread} if plan.layout == "form" else set()
        if "collateral" in terms:
            figures = np.nan_to_num(terms["collateral"], neginf=0)
            unread.append((Amount(plan.terms["collateral"], "collateral"), figures, "collateral"))
        labels = self._labels(sheet, sided) | self._other_columns(skipped)
        entries = self._entries(sheet, labels, plan.amounts, values, stated & is_claim)
        terms = of_entries(sheet, plan, values, terms, self.covers[0].unit or Unit(), reading.scale)
        claims.parts.append(entries.assign(**{k: v[stated & is_claim] for k, v in terms.items()}))
        for amount, figures, reason in unread:
            self._set_aside(sheet, [amount], figures[:, None], reason, sided, claims)
        if not is_claim.all():
            self._set_aside(sheet, plan.amounts, values * ~is_claim, "collateral", sided, claims)
        for reason, part in sheet.aside:
            part.decimal = sheet.decimal
            amounts = [*plan.amounts, *(amount for amount, _, _ in unread)]
            figures = figures_in(part, [amount.place for amount in amounts])
            self._set_aside(part, amounts, figures, reason, sided, claims)

    def _set_aside(
        self,
        sheet: Sheet,
        amounts: list[Amount],
        values: Floats,
        reason: str,
        sided: bool,
        claims: Claims,
    ) -> None:
        stated = np.nan_to_num(values) != 0
        if stated.any():
            labels = self._labels(sheet, sided, flags=False)
            claims.aside.append(
                self._entries(sheet, labels, amounts, values, stated).assign(_reason=reason)
            )

    def _by_table(self, sheet: Sheet, values: Sequence[Any]) -> pd.Categorical:
        """Beside each row, the value of the table that it is from."""
        parts = np.zeros(len(sheet.cells), np.int8) if sheet.parts is None else sheet.parts
        codes, texts = pd.factorize(np.array(values, object), sort=True)
        return pd.Categorical.from_codes(codes[parts], pd.Index(texts, "str"), validate=False)

    def _reporters(self) -> pd.Categorical | None:
        """Who reported each row, where a column, the cover or the file's name tells."""
        sheet, found = self.sheet, self.plan.found
        if self.plan.reported:
            return sheet.text(found["lender"])
        said = self._said_in(sheet)
        if "lender" not in found or said is None:
            return said
        who, lender, borrower = (
            name_keys(names)
            for names in (said, *(sheet.text(found[e]) for e in ("lender", "borrower")))
        )
        return said if ((who == lender) | (who == borrower)).all() else None

    def _said_in(self, sheet: Sheet) -> pd.Categorical | None:
        if "reporter" in self.plan.found:
            return sheet.text(self.plan.found["reporter"])
        names = [cover.reporter for cover in self.covers]
        return self._by_table(sheet, names) if all(names) else None

    def _register(self, reporters: pd.Categorical, claims: Claims) -> None:
        """Before any filter, since a bank whose rows are all filtered out has still filed."""
        found, sheet = self.plan.found, self.sheet
        whole = "reporter" not in found and not self.plan.reported
        filed = frame_of({"_file": self._files(sheet), "bank": reporters})
        if "period" in found:
            filed["period"] = sheet.text(found["period"])
        elif whole:
            filed = pd.DataFrame({"_file": self.files, "bank": [c.reporter for c in self.covers]})
        filed = filed.drop_duplicates().astype({"bank": "str"})
        if self.plan.layout == "wide":
            periods = pd.Series([one.tags["period"] for one in self.plan.amounts], name="period")
            filed = filed.merge(periods, how="cross")
        elif "period" not in found and self.covers[0].period is not None:
            periods = pd.Series([cover.period for cover in self.covers], self.files)
            filed["period"] = filed["_file"].map(periods)
        # In one table of claims alone, a bank that has never lent has no reason to appear.
        listing = not whole and self.plan.layout != "reporter"
        alone = whole and "lender" not in found
        claims.filed.append(filed.assign(_own=whole, _alone=alone, _listing=listing))

    def _drop_idle_rows(self, headed: bool, headings: list[tuple[str, str]]) -> None:
        """'Nil' is no counterparty, and nor is a heading among a return's rows."""
        sheet = self.sheet
        names = sheet.text(self.plan.found["borrower"])
        nil = [
            name
            for name in names.categories.tolist()
            if _NIL.fullmatch(name) and not self.known(name)
        ]
        if nil:
            figures = figures_in(sheet, [amount.place for amount in self.plan.amounts])
            sheet.keep(~np.asarray(names.isin(nil)) | np.nan_to_num(figures).any(axis=1))
        if headed and self.plan.layout != "wide":
            others = [at for at in sheet.cells.columns if at != self.plan.found["borrower"]]
            alone = np.logical_and.reduce([sheet.blank(at) for at in others])
            names = sheet.text(self.plan.found["borrower"])
            alone &= ~names.isin(list(filter(self.known, names.categories.tolist())))
            if alone.any():
                rows = np.flatnonzero(alone).tolist()
                headings += [
                    (f"{sheet.source(r)}, row {sheet.cells.index[r]}", names[r]) for r in rows
                ]
                label, shown = sheet.source(int(alone.argmax())), listed(names[alone].unique())
                message = f"{label}: passed over {shown}, as headings or names with no amount."
                self.columns.reading.note("rows set aside", message, source=label, about="headings")
                sheet.keep(~alone)

    def _files(self, sheet: Sheet) -> Ints:
        if sheet.parts is None:
            return np.full(len(sheet.cells), self.files[0], np.min_scalar_type(-self.files[0] - 1))
        return self.files[sheet.parts]

    def _labels(self, sheet: Sheet, sided: bool, *, flags: bool = True) -> dict[str, Any]:
        """Everything on a row but its amounts."""
        found = self.plan.found
        labels: dict[str, Any] = {"_row": sheet.cells.index.to_numpy(), "_file": self._files(sheet)}
        for field, place in found.items():
            if field not in ("related", "short_term", "reporter"):
                labels[field] = sheet.text(place)
            elif flags and field != "reporter":
                labels[field] = read_flags(sheet, place, self.columns.reading)
        if "period" not in found and self.plan.layout != "wide" and self.covers[0].period:
            labels["period"] = self._by_table(sheet, [cover.period for cover in self.covers])
        if "lender" not in found:
            labels["lender"] = self._said_in(sheet)
        elif sided and not self.plan.reported:
            labels["_owed"] = name_keys(self._said_in(sheet)) != name_keys(labels["lender"])
        elif "reporter" in found and flags:
            labels[f"?{sheet.header(found['reporter'])}"] = sheet.text(found["reporter"])
        if sided and "_owed" not in labels:
            labels["_owed"] = np.zeros(len(sheet.cells), bool)
        if (scales := scales_of_rows(sheet, strict=flags)) is not None:
            labels["_scale"] = scales
        return labels

    def _other_columns(self, skipped: set[int]) -> dict[str, Any]:
        """The columns that were not read, which may tell rows for one claim apart."""
        sheet, plan = self.sheet, self.plan
        if (dimensions := _bis.dimensions(sheet.headers)) is not None:
            return {name: sheet.text(place) for name, place in dimensions.items()}
        read = {*plan.found.values(), *(one.place for one in plan.amounts), *plan.ignored, *skipped}
        unread = [place for place in sheet.cells.columns if place not in read]
        return {f"?{sheet.header(place)}": sheet.cells[place].array for place in unread}

    def _entries(
        self,
        sheet: Sheet,
        labels: dict[str, Any],
        amounts: list[Amount],
        values: Floats,
        stated: Flags,
    ) -> pd.DataFrame:
        rows: dict[str, Any]
        column: Any
        if len(amounts) == 1 and stated.all():
            rows, column = labels | {"amount": values[:, 0]}, np.zeros(len(values), np.int8)
        else:
            row, column = np.nonzero(stated)
            rows = {name: _at(cells, row) for name, cells in labels.items()}
            rows["amount"] = values[stated]
        rows["_column"] = columns_of(sheet, [amount.place for amount in amounts], column)
        for tag in self.plan.amounts[0].tags:
            given = pd.Series([amount.tags.get(tag) for amount in amounts])
            text = tag != "short_term"
            rows[tag] = (given.astype("category").array if text else given.to_numpy(bool))[column]
        units = [split_unit(sheet.headers[amount.place])[1] for amount in amounts]
        if not self.covers[0].unit:
            of_claims = split_unit(sheet.headers[self.plan.amounts[0].place])[1]
            sides = zip(amounts, units, strict=True)
            units = [
                unit or (of_claims if one.side == "collateral" else None) for one, unit in sides
            ]
        if any(scales := [unit and unit.scale for unit in units]):
            own = np.array(scales, dtype=float)[column]
            rows["_scale"] = np.where(np.isnan(own), rows.get("_scale", np.nan), own)
        if "_owed" in rows:
            owed = np.array([amount.side == "liability" for amount in amounts])[column]
            if owed.any():
                us, them = np.asarray(rows["lender"]), np.asarray(rows["borrower"])
                rows["lender"], rows["borrower"] = (
                    np.where(owed, them, us),
                    np.where(owed, us, them),
                )
                rows["_owed"] = owed
            if not all(amount.two_sided for amount in amounts):
                rows["_one_sided"] = ~np.array([amount.two_sided for amount in amounts])[column]
        return frame_of(rows, copy=False)

    def _report(self, values: Floats, unavailable: Flags) -> None:
        sheet, plan, reading = self.sheet, self.plan, self.columns.reading
        names = {"claim": "amount", "liability": "liabilities", "collateral": "collateral"}
        read = describe(sheet, plan.found)
        for amount in plan.amounts if plan.layout != "wide" else []:
            read += ", " + describe(sheet, {names[amount.side]: amount.place})
        read += "".join(f", {describe(sheet, {name: at})}" for name, at in plan.terms.items())
        how = "by the form" if plan.layout == "form" else f"in the {plan.layout} layout"
        others = f" and {counted(len(self.files) - 1, 'other return')}" * (len(self.files) > 1)
        reading.note(
            "read",
            f"{sheet.label}{others}: read {counted(len(sheet.cells), 'row')} of exposures {how}: "
            f"{read}.",
            source=sheet.label,
            about=read,
        )
        unknown = (
            np.isnan(values) if plan.layout == "long" and len(plan.amounts) == 1 else unavailable
        )
        rows = sorted(np.flatnonzero(unknown.any(axis=1)).tolist(), key=sheet.source)
        for label, part in groupby(rows, sheet.source):
            own = list(part)
            reading.warning(
                "no amount",
                f"{label}: read {counted(unknown[own].sum(), 'empty or n/a amount')} as no claim "
                f"(row {listed(sheet.cells.index[own])}).",
                source=label,
            )

    def _warn_of_gaps(self, values: Floats) -> None:
        """In a wide table, a blank after a reported period may be a figure that is not yet in."""
        sheet, source = self.sheet, self.columns.source
        texts = [amount.tags["period"] for amount in self.plan.amounts]
        periods = read_periods(
            texts, source.dates, lambda _, why: InputError(f"{sheet.label}: {why}")
        )
        order = sorted(range(len(texts)), key=lambda place: periods[texts[place]])
        counts = ~_bis.of_aggregates(sheet)
        for before, after in pairwise(order):
            lost = np.where(
                np.isnan(values[:, after]) & counts, np.nan_to_num(values[:, before]), 0
            )
            if (lost > 0).any():
                period, total = periods[texts[after]], float(lost[lost > 0].sum())
                self.columns.reading.warning(
                    "gaps",
                    f"{sheet.label}: read {counted((lost > 0).sum(), 'empty cell')} in {period} as "
                    f"no claim, though in {periods[texts[before]]} there stood {total:,.10g} (most "
                    f"in row {sheet.cells.index[lost.argmax()]}). Type 0 or - where a claim has "
                    "ended.",
                    period,
                    amount=total,
                )


def _at(cells: Any, rows: Ints) -> Any:
    cells = cells[rows]
    return cells.remove_unused_categories() if isinstance(cells, pd.Categorical) else cells


def _refuse_stacked_periods(headings: list[tuple[str, str]]) -> None:
    """Tables under one another, each headed by its period, must not be added up."""
    for where, heading in headings:
        if period_in_title(heading):
            raise InputError(
                f"{where}: {heading!r} seems to start another period's table. "
                "Add a period column, or give each period its own sheet or file."
            )
