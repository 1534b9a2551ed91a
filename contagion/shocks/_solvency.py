"""A solvency projection as a shock.

first_round[t] = max(fall in CET1 by period t, after buffers, 0)

A bank that a risk says has failed loses the rest of its CET1 too.
"""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING, NamedTuple, TypeAlias, Union

import numpy as np
import pandas as pd
from scipy import sparse

import macro
from contagion._messages import InputError, counted, listed, warn
from contagion._types import Floats
from contagion.network import Inner, Network, as_text
from contagion.shocks._base import BuiltInShock, FirstRound, Shock
from macro._framing import frame_of
from macro._periods import as_periods
from macro.risks._result import CounterpartyResult

if TYPE_CHECKING:
    from macro.risks import RiskResult
    from macro.solvency import SolvencyResult

ShockLike: TypeAlias = Union[Shock, "SolvencyResult"]

#: The name under which contagion is charged as a risk.
CONTAGION = "contagion"
FAILURE = "failure"
#: Two reports of a bank's capital that differ by less than this share differ by rounding.
_ROUNDING = 1e-3
#: A typical bank's capital does not move by this factor between two reports.
_OTHER_UNIT = 10


class Joined(NamedTuple):
    """By a network's bank and by period."""

    loss: Floats
    on_banks: Floats
    failed: Floats
    #: The rest of a failed bank's capital.
    failure: Floats
    #: By lender and borrower: the part of `on_banks` whose borrower a risk names.
    on_claims: sparse.csr_array


def as_shock(shock: ShockLike) -> Shock:
    """A shock as it is, or a solvency result as the shock of its losses."""
    if isinstance(shock, Shock):
        return shock
    if isinstance(shock, macro.SolvencyResult):
        return SolvencyShock(shock)
    raise InputError(
        f"A {type(shock).__name__} is no shock. Give Failure('A'), Losses(amounts), "
        "CrossBorderShock(credit=0.5) or a result of macro.project_capital."
    )


class SolvencyShock(BuiltInShock):
    """The fall in each bank's CET1, in the period when the banks together have lost most."""

    def __init__(self, solvency: SolvencyResult) -> None:
        if any(risk.name == CONTAGION for risk in solvency.risks):
            raise InputError(
                f"This solvency result already has a risk named {CONTAGION!r}, which would be "
                "charged twice. Give the result before contagion."
            )
        self.solvency = solvency
        self.notes: tuple[str, ...] = ()
        #: By period and bank: who has failed, and each risk's losses so far on claims on banks.
        self.failed = (
            sum((self._so_far(risk, "failed") for risk in solvency.risks), 0 * solvency._paths.loss)
            > 0
        )
        self.by_risk = [
            self._so_far(risk, "interbank_loss") * ~self.failed[-1] for risk in solvency.risks
        ]
        if self.failed.any():
            gone = listed(solvency.losses.columns[self.failed[-1]])
            self.notes += (f"A risk says that {gone} failed, so all its capital is lost too.",)
        if solvency._paths.gaps.any():
            gaps = solvency.not_covered["bank"].unique()
            self.notes += (
                f"Some losses of {listed(gaps)} are unknown, so contagion may be understated.",
            )

    def _so_far(self, risk: RiskResult, column: str) -> Floats:
        given = risk.table.get(column)
        if given is None:
            return 0 * self.solvency._paths.loss
        if column == "failed":
            if not given.dropna().isin([True, False]).all():
                raise InputError(
                    f"The column failed of the risk {risk.name!r} must be True, False or empty. "
                    "Correct it, or give the column another name."
                )
            given = given.isin([True])
        return self.solvency._so_far(
            risk,
            given.astype(float).where(risk.table["loss"].notna() | (column == "failed")),
            unknown=False,
        )

    @property
    def on_banks(self) -> Floats:
        """The losses so far on claims on banks, by period and bank."""
        return sum(self.by_risk, 0 * self.solvency._paths.loss)

    def projection(self, removed: Floats) -> SolvencyResult:
        """The projection with its failures, and without so much of its losses on banks."""
        solvency, whole = self.solvency, self.on_banks
        share = np.divide(removed, whole, out=np.ones_like(whole), where=whole != 0)
        risks = [
            self._less(risk, own, share) if own.any() else risk
            for risk, own in zip(solvency.risks, self.by_risk, strict=True)
        ]
        if self.failed.any():
            # A failed bank earns nothing more.
            setup = solvency._setup
            profit = np.where(self.failed, np.minimum(setup.profit, 0), setup.profit)
            solvency = replace(solvency, _setup=replace(setup, profit=profit))
            left = setup.capital[0] + profit.cumsum(axis=0) + setup.reserves - solvency._paths.loss
            name = FAILURE + " (assumed)" * any(risk.name == FAILURE for risk in risks)

            def failure(left: Floats) -> RiskResult:
                lost = np.maximum.accumulate(np.maximum(left, 0) * self.failed, axis=0)
                return macro.RiskResult(name=name, table=self.table(lost))

            left = left + setup.other[0]
            if setup.tax or setup.payout:
                # What it paid in the years before it failed is no longer there to lose.
                paths = solvency.with_risks([*risks, failure(left)])._paths
                left = left - paths.tax - paths.dividends
            risks.append(failure(left))
        return solvency.with_risks(risks) if self.failed.any() or whole.any() else solvency

    def table(self, so_far: Floats) -> pd.DataFrame:
        """A risk's table, from losses so far by period and bank."""
        added = np.diff(so_far, axis=0, prepend=0).ravel()
        keys = self.solvency._keys(self.solvency._period_index)
        table = frame_of(keys | {"loss": added, "rwa_change": np.zeros(len(added))})
        return table.drop(columns="period") if self.solvency.periods == [None] else table

    def _less(self, risk: RiskResult, own: Floats, share: Floats) -> RiskResult:
        table, first = risk.table, self.solvency.periods[0]
        back = self.table(-own * share).assign(interbank_loss=lambda rows: rows["loss"])
        back = back[back["bank"].isin(table["bank"])]
        if first is not None:
            table = table.assign(
                period=as_periods(table["period"], risk.name) if "period" in table else first
            )
        keys = [key for key in ("period", "bank") if key in back]
        figures = table.select_dtypes("number").columns.difference([*back])
        both = pd.concat(
            [table.fillna({"interbank_loss": 0}), back.assign(**dict.fromkeys(figures, 0.0))]
        )
        sums = both.groupby(keys, sort=False)[
            both.select_dtypes("number").columns.drop(keys, errors="ignore")
        ]
        return replace(risk, table=sums.sum(skipna=False).reset_index())

    def on(self, network: Network) -> tuple[Joined, pd.Index]:
        """The shock on a network, and the network's name for each of our banks."""
        names = pd.Index([as_text(bank) for bank in self.solvency._setup.banks.tolist()])
        if not names.equals(Inner(network).bank_names):
            meant = names.map(Inner(network).bank_meant)
            names = meant if meant.is_unique else names
        return self._placed(network, names), names

    def _placed(self, network: Network, names: pd.Index) -> Joined:
        """Figures of banks with one name add up."""
        inner, setup = Inner(network), self.solvency._setup
        capital, own = setup.capital[0], inner.figures("capital", "Contagion")
        places = np.arange(len(own))
        if not (names.equals(inner.bank_names) and (capital == own).all()):
            self._compare(network, pd.Series(capital, names).groupby(level=0, sort=False).sum())
            places = inner.bank_names.get_indexer(names)

        def placed(figures: Floats) -> Floats:
            sums = np.zeros((inner.bank_count, len(figures)))
            np.add.at(sums, places, figures.T)
            return sums

        loss, failed = (
            placed(self.solvency._falls),
            np.minimum(placed(self.failed.astype(float)), 1),
        )
        rest = np.maximum(own[:, None] - loss, 0)
        on_claims = sparse.csr_array((inner.bank_count,) * 2)
        for risk in self.solvency.risks:
            if isinstance(risk, CounterpartyResult):
                ours = dict(zip(setup.banks, places, strict=True))
                pairs = risk._on_banks.assign(
                    **{end: risk._on_banks[end].map(ours) for end in ("lender", "borrower")}
                ).dropna()
                ends = (pairs["lender"].to_numpy(int), pairs["borrower"].to_numpy(int))
                on_claims += sparse.csr_array(
                    (pairs["loss"].to_numpy(), ends), shape=on_claims.shape
                )
        return Joined(loss, placed(self.on_banks), failed, failed * rest, on_claims)

    def _first_round(self, network: Network) -> FirstRound:
        names = [Inner(network).now_named(bank) for bank in self.solvency._setup.banks.tolist()]
        joined = self._placed(network, pd.Index(names))
        totals = (joined.loss + joined.failure).sum(axis=0)
        worst = int(np.flatnonzero(totals == totals.max())[-1])
        when = (
            f"The first round is the fall in CET1 by {self.solvency.periods[worst]}, "
            "when the banks together have lost most."
        )
        loss, on_banks, failed, failure = (part[:, worst] for part in joined[:4])
        return FirstRound(
            {"solvency": loss} | ({"failure": failure} if failed.any() else {}),
            {"failed": failed} if failed.any() else {},
            (when,) * (len(totals) > 1) + self.notes,
            np.minimum(on_banks, loss),
            joined.on_claims,
        )

    def _compare(self, network: Network, capital: pd.Series) -> None:
        """Refuse or report whatever shows that the two are not of the same banking system."""
        banks, names = Inner(network).bank_names, capital.index
        if len(absent := names.difference(banks)):
            raise InputError(
                f"The network lacks {counted(len(absent), 'bank')} of the solvency result "
                f"({listed(absent)}). Spell the names alike in both, add the missing to the "
                "network's banks table, or leave them out of the projection."
            )
        theirs = Inner(network).figures("capital", "Contagion")[banks.get_indexer(names)]
        ours = capital.to_numpy(float)
        both = (ours > 0) & (theirs > 0)
        factor = float(np.median(ours[both] / theirs[both])) if both.any() else 1.0
        if not 1 / _OTHER_UNIT < factor < _OTHER_UNIT:
            raise InputError(
                f"Capital in the solvency result is typically {factor:,.4g} times that in the "
                "network. Give both in the same unit of money."
            )
        if (differs := ~np.isclose(ours, theirs, rtol=_ROUNDING, atol=0)).any():
            pairs = zip(names[differs], ours[differs], theirs[differs], strict=True)
            warn(
                f"Starting capital differs between the solvency result and the network for "
                f"{counted(differs.sum(), 'bank')} "
                f"({listed((f'{n}: {a:,.6g} and {b:,.6g}' for n, a, b in pairs), 3)}). Distress is "
                "measured against the network's. Take both from the same period."
            )
        if len(untested := banks.difference(names)):
            warn(
                f"The solvency result lacks {counted(len(untested), 'bank')} of the network "
                f"({listed(untested)}). Such a bank has no first-round loss, so contagion is "
                "understated. Add it to the projection."
            )

    def __repr__(self) -> str:
        return f"Solvency({self.solvency.name!r})" if self.solvency.name else "Solvency()"
