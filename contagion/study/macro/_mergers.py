"""An NPL panel under the study's own banks: merged, renamed or consolidated.

A bank that is one at the study's date is one throughout the panel, because its projection starts
from the whole book's past. Loans add up, and ratios are weighted by loans.
"""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from contagion._messages import InputError, listed
from contagion.network import Inner, Network, is_money, name_key
from contagion.returns import Reading


def warn_of_absent_members(
    names: Iterable[str], network: Network, path: str, reading: Reading
) -> None:
    held = set(map(Inner(network).bank_meant, names))
    for group, members in Inner(network).members.items():
        lacking = [member for member in members if member not in held]
        if 0 < len(lacking) < len(members):
            reading.warning(
                "members without rows",
                f"{path} has no row for {listed(lacking)}, so the figures of {group} are those "
                "of its other members alone. Add the rows, with 0 if there is nothing.",
                about=f"{path} {group}",
            )


@dataclass(frozen=True)
class Joiner:
    network: Network
    reading: Reading
    path: str
    target: str

    def rows(self, rows: pd.DataFrame) -> pd.DataFrame:
        """One portfolio's rows, with each bank's under its id in the network."""
        inner = Inner(self.network)
        for step in (inner.id_of, inner.bank_meant, inner.now_named):
            names = {bank: step(bank) for bank in rows["bank"].unique()}
            if all(bank == now for bank, now in names.items()):
                continue
            into = rows["bank"].map(names)
            shared = rows["bank"].groupby(into).transform("nunique") > 1
            parts = [rows[~shared].assign(bank=into[~shared])]
            for bank, own in rows[shared].groupby(into[shared]):
                if step == inner.id_of:  # the same bank, under its id and its name
                    parts.append(own.assign(bank=bank))
                else:
                    parts.append(self._joined(own, str(bank), group=step == inner.now_named))
            rows = pd.concat(parts, ignore_index=True) if len(parts) > 1 else parts[0]
        return rows.sort_values("period", kind="stable")

    def _joined(self, rows: pd.DataFrame, bank: str, *, group: bool) -> pd.DataFrame:
        own = rows["bank"].map(name_key) == name_key(bank)
        if group and own.any() and bank not in Inner(self.network).members.get(bank, ()):
            message = f"{self.path}: used the rows of the group {bank}, and not its members'."
            self.reading.note("panel groups", message, about=bank)
            return rows[own].assign(bank=bank)
        if len(twice := rows[rows.duplicated(["bank", "period"])]):
            raise InputError(
                f"{self.path} has several rows for {twice['bank'].iloc[0]} in "
                f"{twice['period'].iloc[0]}. Keep one."
            )
        known = rows.dropna(subset=self.target)
        if known.empty:
            return rows.drop_duplicates("period").assign(bank=bank)
        rows = self._without_gaps(known, bank, group)
        self._warn_of_lost_loans(rows, bank)
        periods = rows["period"]
        if "loans" not in rows and periods.duplicated().any():
            self.reading.warning(
                "panel weights",
                f"{self.path} has no loans, so the members of {bank} count equally in its "
                f"{self.target}. Add a loans column.",
                about=bank,
            )
        weights = rows.get("loans", pd.Series(1.0, rows.index))
        weights = weights.mask(weights.groupby(periods).transform("sum") == 0, 1.0)
        # Text, such as the kind of bank, is that of the largest member.
        joined = rows.loc[weights.groupby(periods).idxmax()].set_index("period")
        for name, values in rows.select_dtypes("number").items():
            by_period = values.groupby(periods)
            # A driver on which the members always agree is the economy's, whatever it is called.
            own_amount = is_money(str(name)) and by_period.nunique().max() > 1
            if name == "loans" or (own_amount and name != self.target):
                joined[name] = by_period.sum(skipna=False)
            else:
                counted = weights.where(values.notna()).groupby(periods).sum()
                joined[name] = (values * weights).groupby(periods).sum() / counted
        message = f"{self.path}: joined the rows of {listed(rows['bank'].unique())} as {bank}."
        self.reading.note("panel mergers", message, about=bank)
        return joined.reset_index().assign(bank=bank)

    def _without_gaps(self, rows: pd.DataFrame, bank: str, group: bool) -> pd.DataFrame:
        """A member that lacks a period keeps its last loans and ratio, while it is a bank."""
        periods = pd.PeriodIndex(rows["period"].unique()).sort_values()
        aliases = (
            Inner(self.network).aliases.get(name_key(name)) for name in rows["bank"].unique()
        )
        dates = {
            name: alias.since
            for name, alias in zip(rows["bank"].unique(), aliases, strict=True)
            if alias is not None and alias.since is not None
        }
        parts, gaps = [rows], []
        for member, own in rows.sort_values("period").groupby("bank"):
            held = pd.PeriodIndex(own["period"])
            lives = (periods < held[-1]) | group
            if (merger := dates.get(member, max(dates.values(), default=None))) is not None:
                lives |= periods.asfreq("M", "end") < merger
            # Where a bank and its other name never overlap, one's rows go on from the other's.
            overlaps = rows["period"][rows["bank"] != member].isin(held).any()
            lacking = periods[lives & (periods > held[0]) & ~periods.isin(held)]
            if len(lacking) and (overlaps or group):
                last = own.iloc[held.searchsorted(lacking) - 1]
                drivers = last.select_dtypes("number").columns.difference([self.target, "loans"])
                parts.append(last.assign(period=lacking, **dict.fromkeys(drivers, np.nan)))
                gaps.append(f"{member} in {listed(lacking, 3)}")
        if gaps:
            self.reading.warning(
                "panel gaps",
                f"{self.path} has no {self.target} for {'; '.join(gaps)}. So that the loans of "
                f"{bank} stay whole, the last figures before were used. Add the rows.",
                about=bank,
            )
        return pd.concat(parts, ignore_index=True)

    def _warn_of_lost_loans(self, rows: pd.DataFrame, bank: str) -> None:
        """When a member's rows stop, its loans should turn up in those of the others."""
        if "loans" not in rows:
            return
        totals = rows.groupby("period")["loans"].sum()
        falls = totals - totals.shift(-1)
        for last in rows.sort_values("period").drop_duplicates("bank", keep="last").itertuples():
            # The others' own loans move too, which hides a member that is small beside them.
            if falls[last.period] > max(last.loans / 2, 0.05 * totals[last.period]):
                self.reading.warning(
                    "panel loans lost",
                    f"{self.path}: the rows of {last.bank} stop in {last.period}, but the later "
                    f"loans of {bank} do not seem to include its {last.loans:,.10g}. Add its "
                    "rows, or give the merger's date in the aliases.",
                    about=bank,
                    amount=last.loans,
                )
