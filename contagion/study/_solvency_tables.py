"""The tables that `[[risk]]` sections name, through the one reader."""

from __future__ import annotations

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import pandas as pd

import macro
from contagion._messages import InputError, listed, suggest
from contagion.network import Network, header_key, name_key
from contagion.returns import Reading, table_from
from contagion.returns._names import Names
from contagion.study._macro_tables import _as_fractions, _named, _source
from contagion.study._schema import Study
from contagion.study._schema_macro import RatesFile
from contagion.study._schema_solvency import FILES, RiskSection
from contagion.study._section import source_of

#: Each table's columns, beside its bank: the names and the numbers that it needs, and the others.
_COLUMNS = {
    "satellite": ("", "npl loans", "portfolio"),
    "underprovisioning": ("loan_class", "loans provisions", "collateral"),
    "npl": ("", "npl loans", "portfolio"),
    "sector": ("sector", "loans", "npl"),
    "large-borrowers": ("borrower", "amount", "collateral"),
    "pd-lgd": ("asset_class", "ead", "pd lgd credit_growth maturity sales"),
    "loss-distribution": ("", "ead pd lgd", "correlation count borrower"),
    "interest-rate": ("", "", "bonds bond_duration bond_yield"),
    "repricing": ("", "months", "gap assets liabilities"),
    "exchange-rate": ("", "", "open_fx_position fx_loans fx_rwa"),
    "liquidity": ("", "", "deposits central_bank_placements liquid_securities total_assets"),
    "counterparty": ("borrower", "amount", ""),
    "before": ("borrower", "amount", ""),
    "trades": (
        "counterparty",
        "notional value maturity",
        "netting_set asset_class underlying direction subclass start end option price strike "
        "expiry shift attachment detachment basis volatility",
    ),
    "netting_sets": (
        "counterparty netting_set",
        "",
        "margined collateral threshold mta nica margin_period cleared",
    ),
    "losses": ("", "loss", "rwa_change interbank_loss"),
}
#: These read the banks table, to which their own table adds columns.
_BY_BANK = ("interest-rate", "exchange-rate", "liquidity")

Tables = dict[str, pd.DataFrame]


def read_risks(study: Study, network: Network, reading: Reading) -> list[Tables]:
    """For each `[[risk]]`, its tables by key."""
    if not study.risk:
        return []
    reader = _Reader(network, reading, Names(source_of(study.returns.aliases), reading))
    return [reader.tables(section) for section in study.risk]


def with_headers(table: pd.DataFrame, names: Iterable[str]) -> pd.DataFrame:
    """The table with the headers that match `names`, in any case and spacing, spelt as they are."""
    wanted = {header_key(name): name for name in names if name not in table}
    found = {wanted[header_key(header)]: header for header in table if header_key(header) in wanted}
    return table.rename(columns={header: name for name, header in found.items()})


@dataclass(frozen=True)
class _Reader:
    network: Network
    reading: Reading
    names: Names

    def tables(self, section: RiskSection) -> Tables:
        rates = (section.run_off, section.liquid, section.illiquid)
        own = [name for given in rates if isinstance(given, dict) for name in given]
        tables = {
            key: self._read(file, section.kind if key == "table" else key, own)
            for key in FILES
            if (file := getattr(section, key)) is not None
        }
        if section.kind == "counterparty":
            if section.trades is not None:
                tables["table"] = macro.sa_ccr(
                    tables.pop("trades"), tables.pop("netting_sets", None)
                )
            banks = pd.DataFrame({"bank": self.network.banks.index})
            return tables | {"table": banks, "eads": tables["table"]}
        if section.kind in _BY_BANK:
            banks = self._spelt(self.network.banks, section.kind, own)
            if section.table is not None:
                table = self._spelt(tables["table"].set_index("bank"), section.kind, own)
                if table.index.has_duplicates:
                    raise InputError(
                        f"{section.table.path} has several rows for "
                        f"{listed(table.index[table.index.duplicated()].unique())}. Keep one."
                    )
                banks = banks.drop(columns=table.columns, errors="ignore").join(table)
            tables["table"] = banks.rename_axis("bank")
        return tables

    @staticmethod
    def _spelt(table: pd.DataFrame, kind: str, own: Sequence[str]) -> pd.DataFrame:
        gaps = (re.fullmatch(r"gap(\d+m)", header_key(header)) for header in table)
        names = [*_COLUMNS[kind][2].split(), *own, *(f"gap_{gap[1]}" for gap in gaps if gap)]
        return with_headers(table, names)

    def _read(self, file: RatesFile, kind: str, own: Sequence[str]) -> pd.DataFrame:
        texts, numbers, others = (part.split() for part in _COLUMNS[kind])
        bank = "lender" if kind in ("counterparty", "before") else "bank"
        names = [bank, *texts]
        fields = [*names, *numbers, "period"]
        frame = table_from(_source(file, fields), kind, self.reading, names=names, numbers=numbers)
        frame = _named(frame, file, self.reading, [*others, *own], fields)
        # The periods of a table of losses are those of the horizon, not reporting dates.
        if "period" in frame and kind != "losses":
            frame = self._at_the_start(frame, file)
        frame = _as_fractions(frame, file, self.reading)
        spelt = self._as_in_returns(frame[bank])
        if len(unknown := frame[bank][spelt.isna()].unique()):
            raise InputError(
                f"{file.path}, column {bank!r}: the study's banks do not include "
                f"{listed(map(repr, unknown))}. {suggest(unknown[0], self.network.banks.index)}"
            )
        # A counterparty that is a bank must be known as one, or it would be charged twice.
        if "counterparty" in texts or bank == "lender":
            frame[texts[0]] = self._as_in_returns(frame[texts[0]]).fillna(frame[texts[0]])
        return frame.assign(**{bank: spelt})

    def _at_the_start(self, frame: pd.DataFrame, file: RatesFile) -> pd.DataFrame:
        period, dates = self.network.period, frame["period"].dt.asfreq("M", "end")
        end = dates.max() if period is None else period.asfreq("M", "end")
        if not (dates <= end).any():
            raise InputError(f"{file.path} has no period up to {period}. Add it, or set period.")
        latest = dates[dates <= end].max()
        rows = frame[dates == latest]
        if latest != end:
            self.reading.warning(
                "earlier positions",
                f"{file.path} has no rows for {period}; used those of {rows['period'].iloc[0]}.",
            )
        return rows.drop(columns="period").reset_index(drop=True)

    def _as_in_returns(self, given: pd.Series) -> pd.Series:
        """Each name as the banks table has it, or nothing if it is no bank's."""
        banks = self.network.banks
        full = banks.get("name", pd.Series()).dropna().map(name_key).drop_duplicates(keep=False)
        known = {key: bank for bank, key in full.items()} | {name_key(b): b for b in banks.index}
        spelt = {name: known.get(name_key(self.names.current(name))) for name in given.unique()}
        return given.map(spelt).astype("str")
