"""From returns to a network for each period."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, replace
from os import PathLike
from typing import Literal

import numpy as np
import pandas as pd

from contagion._messages import InputError, setting, strictly, suggest
from contagion.network import NetworkSeries
from contagion.returns import _reconcile
from contagion.returns._banks import banks_in, names_borne, read_banks, read_counterparties
from contagion.returns._builder import Builder
from contagion.returns._filings import Register
from contagion.returns._ledger import Ledger
from contagion.returns._names import Names
from contagion.returns._rows import (
    by_period,
    chosen,
    with_settled_names,
    with_tidy_tags,
    without_unused_names,
)
from contagion.returns._source import Limits, Reading, Source, SourceLike
from contagion.returns.checks._balances import check_filers, check_totals
from contagion.returns.checks._changes import check_changes, check_links
from contagion.returns.checks._names import check_names
from contagion.returns.checks._sums import set_aside_sums, without_aggregates
from contagion.returns.layouts._claims import ENDS, Claims
from contagion.returns.layouts._corep import Packages
from contagion.returns.layouts._exposures import read_claims

COREP = "corep"


def read_returns(
    exposures: SourceLike,
    banks: SourceLike | None = None,
    *,
    counterparties: SourceLike | None = None,
    aliases: SourceLike | None = None,
    rates: SourceLike | None = None,
    period: str | pd.Period | None = None,
    form: str | PathLike[str] | None = None,
    measure: Literal["original", "before-mitigation", "after-mitigation"] | None = None,
    datapoints: SourceLike | None = None,
    carry_forward: bool = False,
    strict: bool = False,
    columns: Mapping[str, str | Sequence[str]] | None = None,
    where: Mapping[str, str | Sequence[str]] | None = None,
    layout: Literal["long", "wide", "matrix", "reporter"] | None = None,
    row_owes_column: bool = False,
    reconcile: Literal["lender", "borrower", "larger", "mean"] = "lender",
    central_bank: str | None = None,
    one_unit: bool = False,
    decimal: Literal[".", ","] | None = None,
    encoding: str | None = None,
    dates: Literal["day-first", "month-first"] | None = None,
    limits: Limits | None = None,
) -> NetworkSeries:
    """Read returns, in any format and layout, as a network for each period.

    Each table is a file, folder, glob, DataFrame or `Source`. Whatever can change a result is
    raised as a `DataWarning`; the series' `findings` has that and all else that was done, and
    its `filings`, `ledger` and `trace` account for each return and each amount.

    Args:
        exposures: `lender, borrower, amount`, or another layout of the same.
        banks: `bank`, and `capital` for contagion. Any other node is external.
        counterparties: `counterparty, name, region`. With it, an unknown name is an error.
        aliases: `alias, bank`: former names, and banks that have merged.
        rates: `currency, rate` and optionally `period`; amounts are multiplied by the rate.
        period: Build only this period, or "latest". It also dates exposures that have none.
        form: A file that describes the returns' template, or "corep" for xBRL-CSV packages.
        measure: With "corep", the exposure to read; by default "after-mitigation".
        datapoints: With "corep", `cell, datapoint` for another version of the framework.
        carry_forward: Where a bank's return is missing, use its last.
        strict: Raise an `InputError` in place of any `DataWarning`.
        columns: Our name for a column, to the header that the files use. Several headers for
            `amount` are layers.
        where: Keep the rows in which a column has this value, or one of these. With a key such
            as "layer!=", leave them out.
        layout: Needed only where it is not recognised.
        row_owes_column: In a matrix, rows are the borrowers.
        reconcile: Whose figure counts when both sides report one claim.
        central_bank: Claims on this name are placements, not links.
        one_unit: Your word that amounts tagged with different currencies can be added up.
        decimal: The decimal mark, where the numbers leave it open.
        encoding: The code page of text that is not Unicode.
        dates: The order of day and month, where the dates leave it open.
        limits: The most that is read before refusing.

    Returns:
        A network for each period. Take one with `.latest` or `["2017Q4"]`.

    Examples:
        >>> import pandas as pd
        >>> import contagion as cg
        >>> claims = pd.DataFrame({"lender": ["A", "B"], "borrower": ["B", "A"]})
        >>> claims["amount"] = [40, 15]
        >>> cg.read_returns(claims).latest
        <Network: 2 banks, 0 external nodes, 2 links>
    """
    shared = Source(
        "",
        columns=columns or {},
        where=where or {},
        decimal=decimal,
        encoding=encoding,
        dates=dates,
    )
    reading = Reading(shared, limits or Limits())
    returns = Returns(
        exposures,
        banks,
        counterparties=counterparties,
        aliases=aliases,
        rates=rates,
        layout=layout,
        row_owes_column=row_owes_column,
        reconcile=reconcile,
        central_bank=central_bank,
        one_unit=one_unit,
        form=form,
        measure=measure,
        datapoints=datapoints,
        carry_forward=carry_forward,
    )
    with strictly(strict):
        series = returns.read(period, reading)
        reading.finish()
    return series


@dataclass(frozen=True)
class Returns:
    """The tables of a system and what the user has said about them; see `read_returns`."""

    #: None where the links are to be estimated from the banks' totals.
    exposures: SourceLike | None
    banks: SourceLike | None = None
    _: KW_ONLY
    counterparties: SourceLike | None = None
    aliases: SourceLike | None = None
    rates: SourceLike | None = None
    layout: str | None = None
    row_owes_column: bool = False
    reconcile: str = "lender"
    central_bank: str | None = None
    one_unit: bool = False
    form: str | PathLike[str] | None = None
    measure: str | None = None
    datapoints: SourceLike | None = None
    carry_forward: bool = False
    #: The exposures are only the known links, and the rest are to be estimated.
    partial: bool = False
    #: Without exposures: n/a in the banks table is always unknown, as a score needs.
    nothing_assumed: bool = False

    def read(
        self, period: object, reading: Reading, *, every_period: bool = False
    ) -> NetworkSeries:
        """With `every_period`, `period` serves only to date exposures that have none."""
        if self.form != COREP and (self.measure or self.datapoints is not None):
            raise InputError(
                f"Without {setting('form', 'corep')}, leave out {setting('measure')} and "
                f"{setting('datapoints')}."
            )
        names = Names(self.aliases, reading)
        if self.exposures is None:
            return self._unlinked(names, period, reading, every_period)
        source = reading.source(self.exposures)
        claims, banks, others = self._tables(source, names, reading)
        register = Register.of(claims, names, reading, source.dates)
        banks = self._settle(claims, register, banks, others, names, reading)
        central_bank = self._central_bank(claims.rows, names)
        register.find_missing(
            None if banks is None else _expected(claims.rows, banks, central_bank, names),
            self.carry_forward,
        )
        _reconcile.in_one_unit(claims, self.rates, self.one_unit, reading)
        filings, filers = register.shown(), register.filers()
        mismatches = _reconcile.reconcile(claims, filers, self.reconcile, reading)
        rows = claims.rows.drop(columns=[column for column in claims.rows if column[0] == "?"])
        if "form" in claims.layouts and rows["amount"].any():
            # A template may list every counterparty, so a zero says nothing of the nodes.
            rows = without_unused_names(rows[rows["amount"] != 0])
        period = None if every_period and "period" in rows else period
        given = None if "period" in rows else next(iter(chosen({None: rows}, period)))
        rows = names.merged(rows, ENDS, given)
        parts = by_period(rows, list(filers))
        check_names(
            rows, _with_successors(banks, names, [*parts, given]), others, central_bank, reading
        )
        reading.findings += check_changes(parts, banks, names.at)
        reading.findings += check_links(parts, register.filers("missing"), names.at)
        builder = Builder(
            rows["lender"].cat.categories,
            banks,
            claims.parties if others is None else others,
            central_bank,
            reading,
            names,
        )
        parts = chosen(parts, period)
        series = NetworkSeries(builder.network(part, when) for when, part in parts.items())
        self._check_totals(series, claims, filers, reading)
        only = None if period is None else next(iter(parts))
        if period is not None:
            shown = (None, *map(str, parts))
            reading.findings[:] = [found for found in reading.findings if found.period in shown]
            mismatches = mismatches[mismatches["period"].isin(parts) | mismatches["period"].isna()]
            filings = filings[filings["period"].isin(parts) | filings["period"].isna()]
        series._findings, series._mismatches = tuple(dict.fromkeys(reading.findings)), mismatches
        series._names_borne = [] if banks is None else names_borne(banks)
        series._account = Ledger(
            rows, claims.aside, claims.tables, filings, names, central_bank, only
        )
        return series

    def _tables(
        self, source: Source, names: Names, reading: Reading
    ) -> tuple[Claims, pd.DataFrame | None, pd.DataFrame | None]:
        """The nodes' tables come first, since they say which names are known, and the unit."""
        packages = Packages(self.measure, self.datapoints, reading) if self.form == COREP else None
        given = self.banks
        if packages is not None and (funds := packages.own_funds(given, source)) is not None:
            given = _reconcile.funds_in_one_unit(funds, self.rates, reading)
        banks = None if given is None else read_banks(given, names, reading)
        others = None
        if self.counterparties is not None:
            others = read_counterparties(self.counterparties, names, reading)
        if packages is not None:
            claims = packages.claims(source)
            if banks is not None:
                claims.parties = packages.parties()
        else:
            claims = read_claims(
                source, reading, names.knows, form=self.form, layout=self.layout,
                row_owes_column=self.row_owes_column,
            )  # fmt: skip
        claims.with_currency(self.rates is not None, reading)
        return claims, banks, others

    def _settle(
        self,
        claims: Claims,
        register: Register,
        banks: pd.DataFrame | None,
        others: pd.DataFrame | None,
        names: Names,
        reading: Reading,
    ) -> pd.DataFrame | None:
        """Give each node one spelling, and take out totals that pass for nodes."""
        nodes = {
            *([] if banks is None else banks["bank"]),
            *([] if others is None else others.index),
        }
        listed = None if banks is None else nodes.__contains__
        claims.rows = with_settled_names(with_tidy_tags(claims.rows, reading), names, reading)
        if not claims.layouts & {COREP, "bis"}:
            set_aside_sums(claims, listed, reading)
        if claims.aside:
            claims.rows = without_unused_names(claims.rows)
        _reconcile.report_sums(claims.rows, "form" in claims.layouts, reading)
        if banks is None:
            return None
        register.require_known(banks)
        linked = claims.rows["lender"].cat.categories.union(register.table["bank"].unique())
        return without_aggregates(banks, linked, reading)

    def _check_totals(
        self,
        series: NetworkSeries,
        claims: Claims,
        filers: Mapping[pd.Period | None, set[str]],
        reading: Reading,
    ) -> None:
        swap = f"Swap them with {setting('column', {'lender': 'HEADER', 'borrower': 'HEADER'})}."
        if "matrix" in claims.layouts:
            owes = self.row_owes_column
            swap = (
                f"If rows lend, leave out {setting('row_owes_column', True)}."
                if owes
                else f"If rows borrow, say {setting('row_owes_column', True)}."
            )
        said = {(one.kind, one.period) for one in reading.findings}
        partial = self.partial or COREP in claims.layouts or ("filter", None) in said
        for period, network in series.items():
            when, filed = (
                None if period is None else str(period),
                filers.get(period, filers.get(None, set())),
            )
            found = [*check_filers(network, filed)]
            if ("earlier balance sheets", when) not in said:
                complete = set() if partial else filed if filers else None
                found += check_totals(network, complete, swap)
            reading.findings += [replace(finding, period=when) for finding in found]

    def _unlinked(
        self, names: Names, period: object, reading: Reading, every_period: bool
    ) -> NetworkSeries:
        if self.banks is None:
            raise InputError("Give the exposures, or a banks table with totals to estimate them.")
        nobody = pd.Categorical([], pd.Index([], dtype="str"))
        banks = read_banks(self.banks, names, reading, nothing_assumed=self.nothing_assumed)
        banks = without_aggregates(banks, nobody.categories, reading)
        none = pd.DataFrame({"lender": nobody, "borrower": nobody, "amount": np.zeros(0)})
        dated = "period" in banks
        parts = dict.fromkeys(sorted(banks["period"].unique()) if dated else [None], none)
        reading.findings += check_changes({}, banks, names.at)
        builder = Builder(nobody.categories, banks, None, None, reading, names)
        wanted = chosen(parts, None if every_period and dated else period)
        series = NetworkSeries(builder.network(none, when) for when in wanted)
        series._names_borne = names_borne(banks)
        return series

    def _central_bank(self, rows: pd.DataFrame, names: Names) -> str | None:
        if self.central_bank is None:
            return None
        name = names.settle([self.central_bank], "options")[self.central_bank]
        known = rows["borrower"].cat.categories
        if name not in known:
            raise InputError(f"No claim is on the central bank {name!r}. {suggest(name, known)}")
        return name


def _expected(
    rows: pd.DataFrame, banks: pd.DataFrame, central_bank: str | None, names: Names
) -> Callable[[pd.Period | None], list[str]]:
    """The banks that should have filed in a period."""

    def expected(period: pd.Period | None) -> list[str]:
        own = rows if period is None else rows[rows["period"] == period]
        linked = [*own["lender"].unique(), *own["borrower"].unique()]
        latest = (
            banks
            if period is not None or "period" not in banks
            else banks[banks["period"] == banks["period"].max()]
        )
        return [
            one
            for one in banks_in(latest, period, linked, Reading(), names).index
            if one != central_bank
        ]

    return expected


def _with_successors(
    banks: pd.DataFrame | None, names: Names, periods: list[pd.Period | None]
) -> pd.DataFrame | None:
    """A bank that mergers make need have no row of its own."""
    if banks is None or not names.dated:
        return banks
    made = {names.at(bank, period) for bank in banks["bank"].unique() for period in periods}
    return pd.concat(
        [banks, pd.DataFrame({"bank": sorted(made - set(banks["bank"]))}, dtype="str")]
    )
