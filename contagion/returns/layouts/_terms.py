"""The collateral and the recovery rate of each claim."""

from __future__ import annotations

import numpy as np
import pandas as pd

from contagion._messages import InputError
from contagion._types import Flags, Floats
from contagion.network import UNREADABLE, cover_of
from contagion.returns._sheet import Sheet
from contagion.returns._source import Reading
from contagion.returns.cells._numbers import UNAVAILABLE, figures_in, read_numbers
from contagion.returns.cells._units import Unit, split_unit
from contagion.returns.layouts._plan import Amount, Plan


def read_terms(sheet: Sheet, plan: Plan, reading: Reading) -> dict[str, Floats]:
    """By row. No cell stops the run here, since a model may never ask for it."""
    terms = {}
    for name, place in plan.terms.items():
        figures = figures_in(sheet, [place])[:, 0]
        # A workbook stores 40% as 0.4, under the same header.
        stored = sheet.book is not None and not (figures > 1).any()
        if name == "recovery" and "%" in sheet.headers[place] and not stored:
            figures = figures / 100
        unread = np.isnan(figures) & ~sheet.blank(place)
        texts = sheet.cells[place][unread].astype("str").str.strip().str.casefold()
        rest = pd.Series(UNREADABLE, texts.index).mask(texts.isin((*UNAVAILABLE, "#n/a")))
        if name == "recovery":
            percent = texts.str.extract(r"^(\d+(?:[.,]\d+)?) ?%$")[0].str.replace(",", ".")
            rest = rest.mask(percent.notna(), percent.astype(float) / 100)
        figures = figures.copy()
        figures[unread] = rest
        if np.isfinite(figures).any() or texts.str.fullmatch(r"\d[\d.,' ]*").any():
            terms[name] = _checked(figures, ~unread, sheet, place, reading)
    return terms


def _checked(figures: Floats, read: Flags, sheet: Sheet, place: int, reading: Reading) -> Floats:
    """Say which cell cannot be read. If the decimal mark is unclear, none can."""
    problem, numbers = None, read & np.isfinite(figures)
    if (bad := figures == UNREADABLE).any():
        row = int(bad.argmax())
        problem = f"{sheet.where(row, place)}: {sheet.text(place)[row]!r} is not read as a number."
    if sheet.decimal is None and sheet.bare_numbers(place) is None:
        try:
            read_numbers(sheet.only(numbers), [place], reading, money=False)
        except InputError as error:
            problem, figures = str(error), np.where(numbers, UNREADABLE, figures)
    if problem is not None:
        reading.query("terms", f"{problem} A model that uses the column will refuse it.")
    return figures


def of_entries(
    sheet: Sheet,
    plan: Plan,
    values: Floats,
    terms: dict[str, Floats],
    cover: Unit,
    working: float | None,
) -> dict[str, Floats]:
    """`cover` and `recovery` beside each of `values`.

    Collateral serves the claims of its own layer in its row or, if it has none, all of them. Unless
    its header or the `cover` states a unit, it is in the unit of those claims.
    """

    def unit(amount: Amount) -> Unit:
        stated = split_unit(sheet.headers[amount.place])[1] or Unit()
        return Unit(stated.scale or cover.scale, stated.currency or cover.currency)

    columns = [
        (one, values[:, at]) for at, one in enumerate(plan.amounts) if one.side == "collateral"
    ]
    if "collateral" in terms:
        columns.append((Amount(plan.terms["collateral"]), terms["collateral"]))
    claims = [at for at, one in enumerate(plan.amounts) if one.side == "claim"]
    found = {"cover": np.zeros(values.shape)} if columns and claims else {}
    for column, figures in columns if claims else []:
        served = claims
        for tag in ("layer", "short_term"):
            own = str(column.tags.get(tag)).casefold()
            alike = [at for at in served if str(plan.amounts[at].tags.get(tag)).casefold() == own]
            served = alike if alike and (tag == "layer" or column.matures) else served
        ours, theirs = unit(column), [unit(plan.amounts[at]) for at in served]
        scale = ours.scale or theirs[0].scale or working or 1
        amounts = np.nan_to_num(values[:, served]) * [
            (one.scale or working or scale) / scale for one in theirs
        ]
        # A row of reversals has only negative claims.
        sign = np.where((amounts > 0).any(axis=1), 1, -1)[:, None]
        covered = amounts * sign > 0
        if len({one.currency for one in (ours, *theirs)} - {None}) > 1:
            figures = np.where(np.nan_to_num(figures) != 0, UNREADABLE, 0)
        shares = cover_of(figures, (amounts * covered).sum(axis=1))
        found["cover"][:, served] += np.where(covered, shares[:, None], 0)
    if "recovery" in terms:
        found["recovery"] = np.full(values.shape, np.nan)
        found["recovery"][:, claims] = terms["recovery"][:, None]
    return found
