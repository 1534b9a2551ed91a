"""Make rows of claims fit to add up: one unit of money, one figure a claim, no hidden split."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from contagion._messages import InputError, counted, listed, setting, suggest
from contagion._types import Flags, Floats, Ints
from contagion.network import MONEY, NO_MISMATCHES, TAGS, TERMS, cover_of
from contagion.returns._source import Reading, SourceLike
from contagion.returns.layouts._claims import ENDS, Claims
from contagion.returns.layouts._table import Table
from contagion.returns.layouts._typed import (
    ORIGIN,
    origin,
    read_typed,
    refuse_repeats,
    with_periods,
)

RULES = {"lender": "lender's", "borrower": "borrower's", "larger": "larger", "mean": "mean"}
_RATES = Table("rates", names=["currency"], numbers=["rate"], required=["rate"])


def in_one_unit(claims: Claims, rates: SourceLike | None, one_unit: bool, reading: Reading) -> None:
    rows, signs = claims.rows, claims.signs
    label = rows["_file"].iloc[0]
    if rates is not None and one_unit:
        raise InputError(
            f"Give either {setting('rates')} or {setting('one_unit', True)}: they contradict each "
            "other."
        )
    if "currency" not in rows:
        if rates is not None:
            raise InputError(
                f"{label} has no currency column, which {setting('rates')} needs. Add one."
            )
        if len(signs) > 1 and not one_unit:
            raise InputError(
                f"{label} has amounts in several currencies ({listed(sorted(signs))}). Add a "
                f"currency column and give {setting('rates')}, or say {setting('one_unit', True)} "
                "if they are all in one."
            )
        return
    held = sorted(rows["currency"].unique())
    if rates is not None:
        reading.note("currency", f"Converted {listed(held, 12)}: each amount times its rate.")
        table = read_rates(rates, reading)
        claims.rows = rows.assign(amount=rows["amount"] * rates_for(rows, table))
        claims.aside = [
            part.assign(amount=part["amount"] * rates_for(part, table, otherwise=1.0))
            if "currency" in part
            else part
            for part in claims.aside
        ]
        return
    if len(held) > 1:
        if not one_unit:
            raise InputError(
                f"{label} has amounts in several currencies ({listed(map(repr, held), 12)}). "
                f"Convert them with {setting('rates', 'FILE')} (currency, rate), or say "
                f"{setting('one_unit', True)} if they are already in one unit."
            )
        reading.note(
            "currency", f"Added up {listed(held, 12)}, on your word that they are one unit."
        )


def funds_in_one_unit(
    funds: pd.DataFrame, rates: SourceLike | None, reading: Reading
) -> pd.DataFrame:
    """A banks table whose rows each state their currency, as an ordinary one."""
    held = sorted(funds["currency"].dropna().unique())
    if rates is not None:
        dated = with_periods(funds, reading.shared)
        money = funds.columns.intersection(MONEY)
        funds[money] = funds[money].mul(rates_for(dated, read_rates(rates, reading)), axis=0)
    elif len(held) > 1:
        raise InputError(
            f"The banks' own funds are in several currencies ({listed(held, 12)}). Convert them "
            f"with {setting('rates', 'FILE')} (currency, rate)."
        )
    elif held:
        reading.currency = held[0]
    reading.scale = 1.0
    return funds.drop(columns=["currency", *ORIGIN]).dropna(axis=1, how="all")


def read_rates(source: SourceLike, reading: Reading) -> pd.DataFrame:
    rates = read_typed(source, _RATES, reading)
    refuse_repeats(rates, ["period", "currency"])
    if (bad := ~(rates["rate"] > 0)).any():
        raise InputError(f"{origin(rates[bad])}, column 'rate': a rate must be above zero.")
    return rates


def rates_for(rows: pd.DataFrame, rates: pd.DataFrame, otherwise: float | None = None) -> Floats:
    keys, given = [rows["currency"].astype("str").str.upper()], [rates["currency"].str.upper()]
    if "period" in rates and ("period" in rows or rates["period"].nunique() > 1):
        if "period" not in rows:
            raise InputError("The rates have several periods, and the exposures none. Keep one.")
        keys.append(rows["period"].dt.asfreq("M", "end"))
        given.append(rates["period"].dt.asfreq("M", "end"))
    places = pd.MultiIndex.from_arrays(given).get_indexer(pd.MultiIndex.from_arrays(keys))
    if (places < 0).any() and otherwise is None:
        lacking = rows[places < 0]
        when = f" in {lacking['period'].iloc[0]}" if len(keys) > 1 else ""
        raise InputError(
            f"{origin(lacking)}: {rates['_file'].iloc[0]} has no rate for "
            f"{lacking['currency'].iloc[0]!r}{when}. Add one; the home currency's rate is 1."
        )
    return np.where(places < 0, otherwise or np.nan, rates["rate"].to_numpy()[places])


def report_sums(rows: pd.DataFrame, by_column: bool, reading: Reading) -> None:
    """Say where rows for one claim will be added up, and what set them apart."""
    keys = [
        key for key in ("period", "lender", "borrower", *TAGS, "_owed", "_filer") if key in rows
    ]
    keys += ["_column"] * by_column
    if not _any_repeat(rows, keys):
        return
    shared = rows[rows.duplicated(keys, keep=False) & (rows["amount"] != 0)]
    shared = shared[shared.duplicated(keys, keep=False)]
    if shared.empty:
        return
    unread = [column for column in rows if column.startswith("?")]
    claims = shared.drop_duplicates(keys)
    added = f"Added up {len(shared):,} rows into {counted(len(claims), 'claim')}"
    differing = [
        "the file they are in" if column == "_file" else repr(column[1:])
        for column in (*unread, "_file")
        if len(shared.drop_duplicates([*keys, column])) > len(claims)
    ]
    if differing:
        reading.warning(
            "rows added up",
            f"{added} (first {origin(shared)}), though they differ in {listed(differing, 12)}. If "
            "they overlap rather than add, keep one kind with "
            f"{setting('where', {'COLUMN': 'VALUE'})}.",
            amount=shared["amount"].sum(),
        )
    else:
        reading.note("rows added up", f"{added} (first {origin(shared)}).")
    repeats = shared[
        shared.duplicated([*keys, "amount", *unread, *rows.columns.intersection(TERMS)])
    ]
    if len(repeats):
        reading.warning(
            "repeated rows",
            f"Found {counted(len(repeats), 'repeated row')} (first {origin(repeats)}), and added "
            "the amounts up. Delete any that are copies.",
            amount=repeats["amount"].sum(),
        )


def _any_repeat(rows: pd.DataFrame, keys: list[str]) -> bool:
    """A quick first look. Sorting numbers beats hashing rows, and an overflow only costs time."""
    columns = [
        rows[key].array.asi8 if key == "period" else pd.Categorical(rows[key].array).codes
        for key in keys
    ]
    spans = [int(codes.max()) - int(codes.min()) + 1 for codes in columns]
    packed: Any = np.zeros(len(rows), np.int32 if math.prod(spans) < 1 << 32 else np.int64)
    for codes, span in zip(columns, spans, strict=True):
        packed *= span
        np.add(packed, codes, out=packed, casting="unsafe")
    packed.sort()
    return bool((packed[1:] == packed[:-1]).any())


def reconcile(
    claims: Claims, filers: Mapping[Any, set[str]], rule: str, reading: Reading
) -> pd.DataFrame:
    """Keep one figure for a claim that both sides report. Gives the mismatches, largest first."""
    if rule not in RULES:
        raise InputError(f"There is no way to reconcile called {rule!r}. {suggest(rule, RULES)}")
    if "_owed" not in claims.rows or not claims.rows["_owed"].any():
        return NO_MISMATCHES
    shared = ~claims.rows.get("_one_sided", pd.Series(False, claims.rows.index))
    rows = claims.rows[shared]
    keys = [key for key in ("period", "lender", "borrower") if key in rows]
    by_lender = ~rows["_owed"]
    sides = rows[keys].assign(
        lender_says=rows["amount"].where(by_lender), borrower_says=rows["amount"].mask(by_lender)
    )
    groups = sides.groupby(keys, observed=True, sort=False)
    pairs, pair_of_row = groups.sum(min_count=1).reset_index(), groups.ngroup().to_numpy()
    lender, borrower = pairs["lender_says"], pairs["borrower_says"]
    preferred = {"lender": 1.0, "borrower": 0.0, "mean": 0.5, "larger": lender >= borrower}[rule]
    share = np.select([borrower.isna(), lender.isna()], [1.0, 0.0], np.asarray(preferred, float))
    pairs["gap"] = (lender.fillna(0) - borrower.fillna(0)).abs()
    pairs["used"] = share * lender.fillna(0) + (1 - share) * borrower.fillna(0)
    # Silence is a mismatch only from a bank that did send a return for that period.
    when = keys[:-2]
    filed = {(period, bank)[-1 - len(when) :] for period in filers for bank in filers[period]}
    # A return that is carried forward speaks for its claims alone.
    lent = pd.MultiIndex.from_frame(rows.loc[by_lender, [*when, "lender"]])
    lenders, borrowers = (pd.MultiIndex.from_frame(pairs[[*when, end]]) for end in ENDS)
    both = (lenders.isin(filed) | lenders.isin(lent)) & borrowers.isin(filed)
    gaps = pairs[both & (pairs["gap"] > 1e-9 * np.fmax(lender.abs(), borrower.abs()))]
    gaps = gaps.astype({"lender": "str", "borrower": "str"})
    gaps = gaps.sort_values(["gap", *keys], ascending=[False] + [True] * len(keys))
    for period, part in gaps.groupby("period") if when else [(None, gaps)][: len(gaps)]:
        worst = part.iloc[0]
        in_all = f", and in all by {part['gap'].sum():,.10g}" * (len(part) > 1)
        reading.warning(
            "mismatches",
            f"Lender and borrower disagree on {counted(len(part), 'claim')}, most of all on "
            f"{worst['lender']} > {worst['borrower']} by {worst['gap']:,.10g}{in_all}. Took the "
            f"{RULES[rule]} figure, or the only one given; "
            f"Choose another with {setting('reconcile')}; `contagion check` lists them.",
            period,
            amount=part["gap"].sum(),
        )
    weights = np.ones(len(shared))
    weights[shared] = np.where(by_lender, share[pair_of_row], 1 - share[pair_of_row])
    rows = _with_lenders_terms(claims.rows, shared.to_numpy(), pair_of_row)
    other = rows.assign(amount=rows["amount"] * (1 - weights))[weights < 1]
    claims.aside.append(other.assign(_reason="both sides report this claim, and it counts once"))
    claims.rows = rows.assign(amount=rows["amount"] * weights)[weights > 0]
    return gaps.reindex(columns=NO_MISMATCHES.columns).reset_index(drop=True)


def _with_lenders_terms(every: pd.DataFrame, shared: Flags, pairs: Ints) -> pd.DataFrame:
    """Where the borrower's figure is used, a term that only the lender gives still holds."""
    rows = every[shared]
    owed, amounts = rows["_owed"].to_numpy(), rows["amount"].clip(lower=0).to_numpy()

    def total(values: Floats, among: Flags) -> Floats:
        return np.bincount(pairs, np.where(among & (amounts > 0), values, 0)).astype(float)[pairs]

    for term in every.columns.intersection(TERMS):
        own, values = rows[term].to_numpy(), every[term].to_numpy(copy=True)
        stated = ~owed & ~np.isnan(own)
        weighted = total(np.where(amounts > 0, own, 0) * amounts, stated)
        theirs = cover_of(weighted, total(amounts, owed if term == "cover" else stated))
        given = ~np.isnan(own) & ((own != 0) | (term == "recovery"))
        lacking = owed & (total(amounts, owed & given) == 0) & (total(amounts, stated) > 0)
        values[shared] = np.where(lacking, theirs, own)
        every = every.assign(**{term: values})
    return every
