"""The register: who filed for which period, which return was superseded, and who is missing."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from contagion._messages import InputError, counted, listed, setting, suggest
from contagion.network import FILING_COLUMNS, name_key, natural_order
from contagion.returns._names import Names
from contagion.returns._rivals import doubt_about, latest_of
from contagion.returns._source import Reading
from contagion.returns.layouts._claims import Claims, stacked
from contagion.returns.layouts._cover import version_of

_NOBODY = pd.DataFrame(columns=["period", "bank", "status"])


@dataclass
class Register:
    """`table` has a row for each filing: `period, bank, _file, status, note`."""

    claims: Claims
    table: pd.DataFrame
    names: Names
    reading: Reading

    @classmethod
    def of(cls, claims: Claims, names: Names, reading: Reading, dates: str | None) -> Register:
        """Set aside the entries of returns that later ones replace."""
        if (table := claims.filings) is None:
            return cls(claims, _NOBODY, names, reading)
        table = table[table["bank"].fillna("") != ""].reset_index(drop=True)
        written = table["bank"].unique()
        table = table.assign(
            period=table.get("period"),
            # Banks that an alias joins are still two filers.
            _filer=table["bank"].map({one: name_key(names.spelt(one) or one) for one in written}),
            bank=table["bank"].map(names.settle(written, "returns' covers and names")),
            status="used",
            note="",
            **{flag: table.get(flag, False) == True for flag in ("_own", "_alone", "_listing")},  # noqa: E712
        )
        register = cls(claims, table, names, reading)
        if table["_own"].any():
            register._choose(dates)
        superseded = set(table["_file"][table["status"] == "superseded"])
        for one in (one for one in claims.tables if one.label not in superseded):
            reading.findings += one.cover.findings
            if one.cover.error is not None:
                raise one.cover.error
        return register

    def _choose(self, dates: str | None) -> None:
        table, claims = self.table, self.claims
        own = table[table["_own"]]
        for _, group in own[own.duplicated(["period", "bank"], keep=False)].groupby(
            ["period", "bank"], dropna=False
        ):
            # The same file's name, but for its version, means the same filer.
            files = [version_of(claims.tables[code].file) for code in group["_file"].array.codes]
            again = len({name for name, _ in files}) == 1 and len(set(files)) == len(files)
            for _, rivals in [(0, group)] if again else group.groupby("_filer"):
                self._supersede(rivals, dates)
            self._warn_of_two_names(table.loc[group.index].query("status == 'used'"))
        claims.set_aside(
            self._entries_of(table[table["status"] == "superseded"]), "superseded by a later return"
        )
        if claims.rows.empty and not any(one.cover.error for one in claims.tables):
            raise InputError("Every return that counts is nil, so there is no network.")
        filers = own.drop_duplicates("_file").set_index("_file")["_filer"]
        if filers.nunique() > own["bank"].nunique():
            claims.rows["_filer"] = claims.rows["_file"].map(filers).astype("str").fillna("")

    def _entries_of(self, filings: pd.DataFrame) -> np.ndarray:
        rows = self.claims.rows
        if filings.empty:
            return np.zeros(len(rows), bool)
        keys = [key for key in ("_file", "period") if key in rows]
        wanted = pd.MultiIndex.from_frame(filings[keys])
        return np.asarray(pd.MultiIndex.from_frame(rows[keys]).isin(wanted))

    def _supersede(self, group: pd.DataFrame, dates: str | None) -> None:
        filed = [self.claims.tables[code] for code in group["_file"].array.codes]
        if len(filed) < 2 or len({one.file for one in filed}) < len(filed):
            return
        rows = self.claims.rows[self._entries_of(group)]
        versions = [version_of(one.file)[1] for one in filed]
        if "layer" in rows and len(set(versions)) == 1:
            layers = rows[["_file", "layer"]].drop_duplicates()
            if layers["layer"].is_unique and layers["_file"].nunique() == len(filed):
                return
        bank, period = group["bank"].iloc[0], group["period"].iloc[0]
        when = "" if pd.isna(period) else f" for {period}"
        latest = latest_of(filed, dates)
        if latest is not None:
            old = [place for place in range(len(filed)) if place != latest]
            self.table.loc[group.index[old], ["status", "note"]] = (
                "superseded",
                f"by {filed[latest].file}",
            )
            doubt = doubt_about(filed, latest, rows)
            (self.reading.warning if doubt else self.reading.note)(
                "superseded",
                f"{filed[latest].file} replaces {listed(filed[place].file for place in old)} as "
                f"{bank}'s return{when}{doubt}.",
                None if pd.isna(period) else period,
                source=filed[latest].label,
            )
        elif group["_alone"].all() and any(one.cover.stated for one in filed):
            raise InputError(
                f"{' and '.join(one.file for one in filed[:3])} are each {bank}'s return{when}, "
                "and nothing says which is the latest. Remove the old one, end the new one's "
                "name in _v2, or give each a different date of submission on its cover."
            )

    def _warn_of_two_names(self, used: pd.DataFrame) -> None:
        """Merged banks each have a balance sheet. Without, one bank may have filed twice."""
        if used["_filer"].nunique() > 1 and not used["_filer"].map(self.names.has_row).all():
            self.reading.warning(
                "two names",
                f"{listed(used['_file'])} were added up as {used['bank'].iloc[0]}'s, whose names "
                "the aliases join. If one replaces another, remove the old one; if they are "
                "merged banks', give each a row in the banks table.",
                source=used["_file"].iloc[0],
            )

    def require_known(self, banks: pd.DataFrame) -> None:
        """A reporter that the banks table lacks would lend, but have no capital to lose."""
        ids = banks["bank"].unique().tolist()
        ids += {self.names.at(bank, None) for bank in ids}
        known, reporters = set(ids), self.table["bank"].unique().tolist()
        names = [one for one in reporters if known.isdisjoint([one, self.names.at(one, None)])]
        if not names:
            return
        strange = self.table[self.table["bank"].isin(names)]
        first = strange.iloc[0]
        message = (
            f"{first['_file']}: the reporter {listed(map(repr, names))} is not in the banks table"
        )
        cure = f"Add it, or join the names with {setting('aliases')}. {suggest(first['bank'], ids)}"
        if len(strange) == len(self.table):
            raise InputError(f"{message}, and nor is any other. {cure}")
        rows = self.claims.rows
        self.reading.warning(
            "unknown reporter",
            f"{message}, so is external and cannot suffer a loss. {cure}",
            amount=rows["amount"][rows["lender"].isin(names)].sum(),
        )

    def filers(self, status: str = "used") -> dict[Any, set[str]]:
        """The banks with such a filing in each period, under the names that they had then."""
        filers: dict[Any, set[str]] = {}
        for period, bank, own in zip(
            *(self.table[key] for key in ("period", "bank", "status")), strict=True
        ):
            if own == status:
                period = None if pd.isna(period) else period
                filers.setdefault(period, set()).add(self.names.at(bank, period))
        return dict(sorted(filers.items(), key=lambda item: str(item[0])))

    def find_missing(self, expected: Callable[[Any], list[str]] | None, carry: bool) -> None:
        """`expected` gives a period's banks; without it, they are those that have filed before."""
        if self.table.empty and carry:
            raise InputError(
                f"For {setting('carry_forward', True)}, it must be known who filed: give a return "
                "for each bank, or a reporter column."
            )
        if self.table.empty:
            return
        rows, table = self.claims.rows, self.table
        # A period with a table that names no reporters may hold any bank's claims.
        unnamed = rows[~rows["_file"].isin(table["_file"])]
        unsure = set(unnamed["period"]) if "period" in rows else {None} if len(unnamed) else set()
        filers, seen, added, carried = self.filers(), set[str](), [], []
        self._query_gaps([*filers, *unsure])
        for period, filed in filers.items():
            earlier = {self.names.at(one, period) for one in seen}
            banks = earlier if expected is None else set(expected(period))
            banks = banks & earlier if table["_listing"].all() else banks
            seen |= filed
            if period in unsure:
                continue
            filed = filed - self._absent_survivors(period)
            lacking, stake = [], 0.0
            for bank in natural_order(banks - filed):
                last, rows = self._last_return(bank, period)
                filing = {"period": period, "bank": bank, "status": "missing", "note": ""}
                if carry and last is not None:
                    filing["note"] = note = f"carried forward from {last}"
                    # What it owed to banks that have filed since is known from their returns.
                    stale = rows["_owed"] & rows["lender"].isin(filed)
                    carried.append(rows[~stale].assign(period=period, _carried=note))
                    message = f"{bank} has no return for {period}; used that of {last}."
                    self.reading.note("carried forward", message, period, about=bank)
                else:
                    lacking.append(bank)
                    stake += rows["amount"][~rows["_owed"]].sum()
                added.append(filing)
            if lacking:
                self._warn_of_missing(lacking, period, stake, carry)
        if carried:
            self.claims.rows = stacked([self.claims.rows, *carried])
        if added:
            self.table = stacked([self.table, pd.DataFrame(added)])

    def _last_return(self, bank: str, period: Any) -> tuple[Any, pd.DataFrame]:
        rows, table = self.claims.rows, self.table
        if period is None:
            return None, rows[:0]
        members = [one for one in table["bank"].unique() if self.names.at(one, period) == bank]
        present = table["_filer"][table["period"] == period]
        own = table[
            table["bank"].isin(members)
            & (table["period"] < period)
            & ~table["_filer"].isin(present)
        ]
        if own.empty:
            return None, rows[:0]
        last = own["period"].max()
        own = own[own["period"] == last]
        rows = rows[(rows["period"] == last) & rows["_file"].isin(own["_file"])]
        return last, rows[rows["borrower"].where(rows["_owed"], rows["lender"]).isin(own["bank"])]

    def _absent_survivors(self, period: Any) -> set[str]:
        """Banks that used to file beside one that they absorb, if only that one has filed."""
        if period is None or not self.names.has_aliases:
            return set()
        table = self.table[(self.table["status"] == "used") & (self.table["period"] <= period)]
        table = table.assign(bank=[self.names.at(bank, period) for bank in table["bank"]])
        now, before = table[table["period"] == period], table[table["period"] < period]
        last = before[before["period"] == before["period"].max()]
        joint = last[last.groupby("bank")["_filer"].transform("nunique") > 1]
        gone = joint[~joint["_filer"].isin(now["_filer"]) & joint["bank"].isin(now["bank"])]
        survives = gone["_filer"] == gone["bank"].map(name_key)
        for filer, bank in (
            gone.loc[~survives, ["_file", "bank"]].to_numpy() if not self.names.dated else []
        ):
            message = f"{filer} has no sequel in {period}; took it to be in {bank}'s return."
            self.reading.query("absorbed", message, period, about=bank)
        return set(gone["bank"][survives])

    def _query_gaps(self, periods: list[Any]) -> None:
        if None not in periods and len(periods) > 1:
            gaps = pd.period_range(min(periods), max(periods)).difference(pd.PeriodIndex(periods))
            if 0 < len(gaps) < len(periods):
                self.reading.query("no returns", f"No bank has a return for {listed(gaps)}.")

    def _warn_of_missing(self, banks: list[str], period: Any, stake: float, carry: bool) -> None:
        when, one = f" for {period}" * (period is not None), len(banks) == 1
        who = banks[0] if one else f"{counted(len(banks), 'bank')} ({listed(banks, 12)})"
        others = ", but what others say that they owe" * bool(self.claims.rows["_owed"].any())
        before = f" The last on file had claims of {stake:,.10g}." * bool(stake)
        offer = f", or use the last with {setting('carry_forward', True)}" * bool(
            stake and not carry
        )
        self.reading.warning(
            "missing return",
            f"There is no return{when} from {who}, so {'it lends' if one else 'they lend'} nothing"
            f"{others}.{before} Add the return, or a nil one{offer}.",
            period,
            about=" ".join(banks),
            amount=stake or None,
        )

    def shown(self) -> pd.DataFrame:
        if self.table.empty:
            return pd.DataFrame(columns=FILING_COLUMNS)
        files: Mapping[str, str] = {one.label: one.file for one in self.claims.tables}
        table = self.table.assign(file=self.table["_file"].astype("str").map(files).fillna(""))
        rows = self.claims.rows
        nil = (table["status"] == "used") & table["_own"].eq(True) & table["_file"].notna()
        table.loc[nil & ~table["_file"].isin(rows["_file"][rows["amount"] != 0]), "note"] = (
            "nil return"
        )
        order = {bank: place for place, bank in enumerate(natural_order(table["bank"].unique()))}
        table = table.assign(_order=table["bank"].map(order))
        table = table.sort_values(["period", "_order", "status"], kind="stable")
        return table[FILING_COLUMNS].reset_index(drop=True)
