"""Arithmetic on rows of claims whose lenders and borrowers are positions in a node table."""

from __future__ import annotations

from collections.abc import Container, Iterable
from typing import Any, NamedTuple, TypeAlias

import numpy as np
import pandas as pd
from scipy import sparse

from contagion._messages import Finding, InputError, counted, listed, suggest
from contagion._types import Flags, Floats, Ints
from macro._framing import frame_of

TAGS = ("layer", "currency", "related", "short_term")
#: What a claim's loss depends on. `cover` is collateral over the amount, so that it holds when an
#: amount is converted, netted or capped; rows that differ in either are never added up.
TERMS = ("cover", "recovery")
#: A term that is there but is no number. It is refused only if a model asks for it.
UNREADABLE = -np.inf

# Amounts that cancel leave dust of about this relative size; dust must not become a link.
DUST = 1e-13


#: Rows of claims, or their columns: a series has many periods, and each DataFrame takes time.
Columns: TypeAlias = "pd.DataFrame | dict[str, Any]"


class Arrays(NamedTuple):
    lender: Ints
    borrower: Ints
    amount: Floats

    @classmethod
    def of(cls, rows: pd.DataFrame) -> Arrays:
        lender, borrower = (rows[end].to_numpy(np.int64) for end in ("lender", "borrower"))
        return cls(lender, borrower, rows["amount"].to_numpy(float))


def pair_keys(rows: Columns, size: int) -> Ints:
    return np.asarray(rows["lender"], np.int64) * size + np.asarray(rows["borrower"], np.int64)


def add_up(rows: Columns, size: int) -> pd.DataFrame:
    """One row for each pair and set of tags, in order, to the same last digit in any row order."""
    if isinstance(rows, pd.DataFrame):
        rows = {name: rows[name].values for name in rows}
    keys = pair_keys(rows, size)
    for tag in (*TAGS, *TERMS):
        if tag in rows:
            if tag in TERMS:
                # There may be as many values as rows, so first make room in 64 bits.
                keys = np.unique(keys, return_inverse=True)[1]
            codes, values = pd.factorize(rows[tag], sort=True, use_na_sentinel=False)
            keys = keys * len(values) + codes
    amounts = np.asarray(rows["amount"], float)
    order = _order(keys)
    starts = _starts(keys[order])
    if len(starts) < len(keys):
        order = np.lexsort((amounts, keys))
    sums = _sums(amounts[order], starts)
    if len(starts) < len(keys) or not sums.all():
        order, sums = order[starts][sums != 0], sums[sums != 0]
    columns = {name: sums if name == "amount" else rows[name][order] for name in rows}
    return frame_of(columns, copy=False)


def cover_of(collateral: Floats, amounts: Floats) -> Floats:
    """Collateral as a share of its claim. A blank is none; a reversal has both negative."""
    shares = np.where(np.isnan(collateral), 0, collateral) / np.where(amounts != 0, amounts, 1)
    return np.where((amounts > 0) | ((amounts < 0) & np.isfinite(shares) & (shares > 0)), shares, 0)


def with_collateral(rows: pd.DataFrame) -> pd.DataFrame:
    """The rows as users see them, with collateral in money, and NaN for what is no number."""
    rows = rows.assign(**{t: rows[t].replace(UNREADABLE, np.nan) for t in TERMS if t in rows})
    if "cover" not in rows:
        return rows
    money = rows["cover"] * rows["amount"] + 0.0
    return rows.assign(cover=money).rename(columns={"cover": "collateral"})


def pair_totals(rows: pd.DataFrame, size: int) -> Floats:
    """Beside each of the added-up rows, its pair's sum over all tags."""
    starts = _starts(pair_keys(rows, size))
    sums = _sums(rows["amount"].to_numpy(float), starts)
    return np.repeat(sums, np.diff(starts, append=len(rows)))


def as_matrix(rows: Arrays, size: int) -> sparse.csr_array:
    """Of added-up rows. Rows lend and columns borrow; a sum that is not positive has no entry."""
    places = pair_places(rows, size)
    sums = np.bincount(places, rows.amount).astype(float)
    firsts = _starts(places)[sums > 0]
    starts = np.searchsorted(rows.lender[firsts], np.arange(size + 1))
    cells = (sums[sums > 0], rows.borrower[firsts].astype(np.int32), starts.astype(np.int32))
    return sparse.csr_array(cells, shape=(size, size))


def pair_places(rows: Arrays, size: int) -> Ints:
    """Beside each of the added-up rows, its pair's place among the pairs."""
    return np.cumsum(_is_new(pair_keys(rows._asdict(), size))) - 1


def net(rows: pd.DataFrame, size: int) -> pd.DataFrame:
    """Keep max(A[i, j] - A[j, i], 0), shared among the pair's tags in proportion."""
    if rows.empty:
        return rows
    gross, arrays = pair_totals(rows, size), Arrays.of(rows)
    owed = as_matrix(arrays, size)[arrays.borrower, arrays.lender]
    left = np.where(gross - owed > DUST * gross, gross - owed, 0.0)
    return rows.assign(amount=left * (rows["amount"] / gross))


def tagged(
    rows: pd.DataFrame, tag: str, wanted: str | Iterable[str], known: Container[str] = ()
) -> Flags:
    """Which rows carry one of these layers or currencies, in any letter case.

    One that no row carries is refused, unless it is `known`.
    """
    if tag not in rows:
        raise InputError(f"The exposures have no {tag!r} column to choose from. Add one.")
    spellings = rows[tag].dropna().unique()
    present = {value.casefold(): value for value in spellings}
    chosen = [wanted] if isinstance(wanted, str) else list(wanted)
    for value in chosen:
        if value.casefold() not in present and value.casefold() not in known:
            raise InputError(
                f"No claim has the {tag} {value!r}. {suggest(value, present.values())}"
            )
    keys = {value.casefold() for value in chosen}
    return np.asarray(rows[tag].isin([value for value in spellings if value.casefold() in keys]))


def own_claims(rows: pd.DataFrame, names: pd.Index) -> list[Finding]:
    own = rows["lender"][rows["amount"] != 0]
    if own.empty:
        return []
    total = rows["amount"].sum()
    message = (
        f"Dropped {counted(len(own), 'row')} in which the lender is its own borrower "
        f"({listed(names[np.unique(own)])}), of {total:,.10g} in all."
    )
    return [Finding("warning", "own claims", message, amount=abs(total))]


def negative_pairs(rows: pd.DataFrame, names: pd.Index) -> list[Finding]:
    if not (rows["amount"].to_numpy() < 0).any():
        return []
    negative = rows[pair_totals(rows, len(names)) < 0]
    total, negative = negative["amount"].sum(), negative.drop_duplicates(["lender", "borrower"])
    if negative.empty:
        return []
    pairs = names[negative["lender"]] + " > " + names[negative["borrower"]]
    message = (
        f"Dropped {counted(len(pairs), 'negative amount')}: the pair's claims add up to less "
        f"than zero ({listed(pairs, 3)}), and {total:,.10g} in all."
    )
    return [Finding("warning", "negative amounts", message, amount=-total)]


def _order(keys: Ints) -> Ints:
    """np.argsort, but quicker: each key carries its position in its low bits through a sort."""
    bits = len(keys).bit_length()
    if int(keys.max(initial=0)).bit_length() + bits > 62:
        return np.argsort(keys)
    return np.sort(keys << bits | np.arange(len(keys))) & ((1 << bits) - 1)


def _starts(ordered: Ints) -> Ints:
    return np.flatnonzero(_is_new(ordered))


def _is_new(ordered: Ints) -> Flags:
    new = np.ones(len(ordered), dtype=bool)
    new[1:] = ordered[1:] != ordered[:-1]
    return new


def _sums(amounts: Floats, starts: Ints) -> Floats:
    if len(starts) == len(amounts):
        return amounts
    sums = np.add.reduceat(amounts, starts)
    return np.where(np.abs(sums) > DUST * np.add.reduceat(np.abs(amounts), starts), sums, 0.0)
