"""Risks on the book of loans that the satellites also use."""

from typing import Annotated, Any, Literal, Self

import pandas as pd
from pydantic import model_validator

import macro
from contagion._messages import InputError, listed
from contagion.study._section import Fraction
from contagion.study.macro._tables import RatesFile
from contagion.study.solvency._sizes import FixedSize, Size
from contagion.study.solvency._tables import Columns, with_headers
from contagion.study.solvency.risks._base import Context, RiskSection, Settings

_BOOK = Columns("bank", "npl loans", "portfolio", one_row_for="bank portfolio")


class _OnLoans(RiskSection):
    table: Annotated[RatesFile | None, _BOOK] = None
    """The starting loans: `bank`, `npl` (the share that is non-performing), `loans` and optionally
    `portfolio`. By default, the last rows of the satellites' panels or, with no panel, the banks
    table."""
    lgd: Fraction | dict[str, Fraction]
    """Loss given default: the share of new non-performing loans that is provided for. One number,
    or one for each portfolio."""

    has_loan_book = True

    def prepare(self, context: Context) -> Settings:
        return super().prepare(context) | (context.tables or {"table": self._loans(context)})

    def _loans(self, context: Context) -> pd.DataFrame:
        """Each bank's last loans and NPL ratios before the test begins."""
        network, economy = context.network, context.economy
        banks = with_headers(network.banks, ["npl", "loans"])
        if not economy.books and {"npl", "loans"} <= set(banks):
            return banks[["npl", "loans"]].rename_axis("bank").reset_index()
        if not economy.books or "loans" not in economy.panel:
            raise InputError(
                f"The risk {self.label!r} needs each bank's loans. Give it a table with bank, npl "
                "and loans, or add a loans column to the satellites' panels."
            )
        panel = economy.panel.rename(columns={economy.target: "npl"}).dropna(subset="npl")
        eves = {(scenario.paths.index[0] - 1).end_time for scenario in economy.scenarios.values()}
        if len(eves) > 1:
            raise InputError(
                f"The scenarios begin in different periods, so the risk {self.label!r} has no one "
                "book of loans to start from. Begin them together."
            )
        if eves or network.period is not None:
            end = eves.pop() if eves else network.period.end_time  # type: ignore[union-attr]
            panel = panel[panel["period"].dt.end_time <= end]
        last = panel.sort_values("period", kind="stable")
        last = last.drop_duplicates(["bank", "portfolio"], keep="last")
        return last.drop(columns="period").reset_index(drop=True)


class SatelliteRisk(_OnLoans):
    """Provisions on the non-performing loans that the satellites project, period by period.

    It runs `macro.satellite_losses`, and needs a `[[scenario]]` and a `[[satellite]]`.
    """

    kind: Literal["satellite"]
    """Chooses this kind of risk."""
    release: bool = False
    """Whether a fall in non-performing loans releases provisions, as a gain."""
    growth: float = 0.0
    """The growth of loans in a year."""
    write_off: Fraction = 0.0
    """The share of non-performing loans that is written off in a year, against provisions held."""
    quantile: FixedSize = 0.5
    """The point of each bank's band to charge, for satellites with `method = "auto"`, whose middle
    is too mild in deep recessions: one number, or one for each scenario. Every bank is put at this
    point at once, which is less likely than it is for one bank."""

    needs_satellites = True

    def prepare(self, context: Context) -> Settings:
        economy = context.economy
        if self.quantile != 0.5 and (
            plain := [book.name for book in economy.books if book.section.method != "auto"]
        ):
            raise InputError(
                f"The risk {self.label!r} charges a quantile of the band, but there is no band for "
                f'{listed(plain)}. Give every satellite method = "auto", or remove quantile.'
            )
        return super().prepare(context) | {"project": economy.project, "target": economy.target}

    def run(self, loans: pd.DataFrame, scenario: Any, **options: Any) -> macro.RiskResult:
        if scenario is None:
            raise InputError("Satellites need a scenario. Give one.")
        projection = options.pop("project")(scenario, options.pop("quantile", 0.5))
        if (target := options.pop("target")) != "npl":
            projection = projection.rename(columns={target: "npl"})
        if "portfolio" not in loans and projection["portfolio"].nunique() == 1:
            loans = loans.assign(portfolio=projection["portfolio"].iloc[0])
        return macro.satellite_losses(projection, loans, **options)


class NplRisk(_OnLoans):
    """Provisions on a general rise in non-performing loans (NPLs).

    It runs `macro.npl_losses`. Give `increase`, `migration` or both.
    """

    kind: Literal["npl"]
    """Chooses this kind of risk."""
    increase: Size = 0.0
    """The rise in proportion to existing NPLs: 0.25 takes a ratio of 4% to 5%."""
    migration: Size = 0.0
    """The share of performing loans that turns bad. It adds to `increase`. 0.03 raises the
    ratio by nearly 3 points: from 4% to 4% + 0.03 x 96% = 6.88%."""

    run = staticmethod(macro.npl_losses)

    @model_validator(mode="after")
    def _has_a_shock(self) -> Self:
        if not self.model_fields_set & {"increase", "migration"}:
            raise ValueError("the npl risk needs increase or migration")
        return self
