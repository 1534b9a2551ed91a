"""The collateral and the recovery rate of each claim."""

from __future__ import annotations

import numpy as np
import pandas as pd

from contagion._messages import InputError, setting
from contagion._types import Flags, Floats
from contagion.network import UNREADABLE, cover_of
from contagion.returns._sheet import Sheet
from contagion.returns._source import Reading
from contagion.returns.cells._numbers import UNAVAILABLE, figures_in, read_numbers
from contagion.returns.cells._units import Unit, split_unit
from contagion.returns.layouts._plan import Amount, Plan

_FIGURE = r"\d[\d' ]*(?:[.,]\d{3})*(?:[.,]\d+)?"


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
        has_numbers = np.nan_to_num(figures, neginf=0).any() or texts.str.fullmatch(_FIGURE).any()
        if not (has_numbers or np.isfinite(figures).any()):
            continue
        problem = None
        if name == "collateral":
            problem = _unclear(np.isfinite(figures) & ~unread, sheet, plan, reading)
        if problem:
            figures[~np.isnan(figures)] = UNREADABLE
        elif has_numbers and len(bad := np.flatnonzero(figures == UNREADABLE)):
            problem = f"{sheet.where(bad[0], place)}: {sheet.text(place)[bad[0]]!r} cannot be read."
        if problem:
            reading.query("terms", f"No model can use the {name} yet. {problem}")
        terms[name] = figures
    return terms


def _unclear(numbers: Flags, sheet: Sheet, plan: Plan, reading: Reading) -> str | None:
    """Why the collateral's decimal mark cannot be told, where the amounts have left it open."""
    column = plan.terms["collateral"]
    if sheet.decimal is not None or sheet.bare_numbers(column) is not None:
        return None
    trial = sheet.only(numbers)
    try:
        read_numbers(trial, [column], reading, money=False)
    except InputError as error:
        return str(error)
    # A column that may go unused never changes the amounts, but may cast doubt on them.
    bare = [one.place for one in plan.amounts if sheet.bare_numbers(one.place) is not None]
    if trial.decimal == "," and any(
        sheet.cells[place].str.contains(".", regex=False).any() for place in bare
    ):
        reading.warning(
            "decimal mark",
            f"{sheet.label}: read the amounts with '.' as the decimal mark, but the collateral "
            f"with ','. Write them all one way, or say {setting('decimal', ',')}",
        )
    return None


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
