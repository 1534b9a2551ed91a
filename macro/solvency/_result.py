"""A solvency test's result. It holds arrays, and builds a fresh table when asked for one."""

from __future__ import annotations

from collections.abc import Collection, Iterable
from dataclasses import dataclass, replace
from typing import Any
from warnings import catch_warnings

import numpy as np
import pandas as pd

from macro._framing import frame_of
from macro._messages import InputError, counted, listed, require_choice, warn
from macro._types import Floats
from macro.risks import RiskResult
from macro.solvency._hurdles import Hurdles
from macro.solvency._inputs import checked_risks, risk_arrays
from macro.solvency._paths import Paths, Setup, at_rest, run

RATIO_NAMES = {
    "cet1_ratio": "CET1 ratio",
    "tier1_ratio": "Tier 1 ratio",
    "car": "total capital ratio",
}
RATIOS = tuple(RATIO_NAMES)
OTHER_STEPS = ("other_cet1", "other_at1", "other_tier2")
_TIERS = ("capital", "tier1", "total_capital")


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class SolvencyResult:
    """The banks' capital under one scenario, from `project_capital`.

    Money is cumulative: `loss` is all that was lost up to the period's end, and `injection` is
    what would restore the bank then, had it received nothing before. Never add up periods.

    In its tables, `capital` is Common Equity Tier 1 (CET1), `rwa` is risk-weighted assets (RWA),
    and `car` is the capital adequacy ratio: total capital over RWA.

    Attributes:
        name: The scenario's name.
        hurdles: The ratios that a bank must keep, before any surcharge.
        risks: The risks that were charged.

    Examples:
        >>> import macro
        >>> import pandas as pd
        >>> banks = pd.DataFrame({"bank": ["A"], "capital": [12.0], "rwa": [100.0]})
        >>> table = pd.DataFrame({"bank": ["A"], "loss": [7.0], "rwa_change": [0.0]})
        >>> credit = macro.RiskResult(name="credit", table=table)
        >>> result = macro.project_capital(banks, credit, hurdles={"cet1": 0.07})
        >>> result.system["cet1_ratio"].tolist()
        [0.05]
    """

    name: str
    hurdles: Hurdles
    risks: tuple[RiskResult, ...]
    _setup: Setup
    _paths: Paths

    @property
    def periods(self) -> list[pd.Period | None]:
        """The horizon; ``[None]`` if the test is undated."""
        return list(self._setup.periods)

    @property
    def table(self) -> pd.DataFrame:
        """A row for each period and bank.

        It has the ratios `cet1_ratio`, `tier1_ratio` and `car`; `breach`; and, in money, `loss`,
        `injection`, `capital`, `tier1`, `total_capital`, `rwa`, `profit` and `reserves_used`.
        `injection_to_capital` is a share of the bank's total capital at the start, and
        `injection_to_gdp` a share of a year's gross domestic product. `covered` is False where a
        risk's loss is unknown. `tax`, `dividends`, `other_cet1`, `other_at1` and `other_tier2`
        follow if they are set.
        """
        return self._long(self._paths, self._period_index, self._setup.gdp)

    @property
    def start(self) -> pd.DataFrame:
        """`table` before any shock, dated one period before the first."""
        return self._long(at_rest(self._setup), self._start_index, self._setup.gdp[:1])

    @property
    def system(self) -> pd.DataFrame:
        """By period: ratios weighted by RWA, sums of money, and the number of `breaches`.

        One bank's surplus does not offset another's need.
        """
        return frame_of(self._figures(self._paths, self._setup.gdp, True), self._period_index)

    @property
    def system_start(self) -> pd.Series:
        """`system` before any shock."""
        figures = self._figures(at_rest(self._setup), self._setup.gdp[:1], True)
        return pd.Series({name: values[0] for name, values in figures.items()}, name="start")

    @property
    def losses(self) -> pd.DataFrame:
        """Period by bank: the fall in CET1 so far, after all that moves it; never below zero."""
        return pd.DataFrame(self._falls, self._period_index, self._setup.banks)

    @property
    def not_covered(self) -> pd.DataFrame:
        """`risk, bank`: losses that are unknown, in any period, and so missing from the ratios."""
        risk, bank = np.nonzero(self._paths.gaps)
        names = [self.risks[i].name for i in risk]
        return pd.DataFrame({"risk": pd.Series(names, dtype=str), "bank": self._setup.banks[bank]})

    @property
    def decomposition(self) -> pd.DataFrame:
        """The change in each bank's total capital ratio, split by cause: ``decompose()``."""
        return self.decompose()

    def decompose(self, ratio: str = "car", *, system: bool = False) -> pd.DataFrame:
        """The change in a capital ratio since the start, split by cause.

        With K capital and R risk-weighted assets, the split is exact in any order of the risks:

            K(t) / R(t) - K(0) / R(0) = (profit + reserves used - each risk's loss) / R(0)
                                        + K(t) x (1 / R(t) - 1 / R(0))

        Args:
            ratio: "cet1_ratio", "tier1_ratio", or "car" for total capital.
            system: Whether to split the whole system's ratio, in place of each bank's.

        Returns:
            A row for each period and bank, or for each period. The columns add up to the change:
            one for each risk, then `profit`, `reserves` and `rwa`, which is the last term above.
            Any `tax`, `dividends` and other changes to the ratio's capital come before `rwa`.

        Examples:
            >>> import macro
            >>> import pandas as pd
            >>> banks = pd.DataFrame({"bank": ["A"], "capital": [12.0], "rwa": [100.0]})
            >>> table = pd.DataFrame({"bank": ["A"], "loss": [7.0], "rwa_change": [0.0]})
            >>> credit = macro.RiskResult(name="credit", table=table)
            >>> result = macro.project_capital(banks, credit, hurdles={"cet1": 0.07})
            >>> result.decompose("cet1_ratio")["credit"].tolist()
            [-0.07]
        """
        require_choice("ratio called", ratio, RATIOS)
        setup, paths = self._setup, self._paths

        def level(values: Floats) -> Any:
            return values.sum(axis=-1, keepdims=True) if system else values

        money = {r.name: -loss for r, loss in zip(self.risks, paths.by_risk, strict=True)}
        money |= {"profit": paths.profit, "reserves": paths.reserves_used}
        tier = RATIOS.index(ratio)
        above = OTHER_STEPS[tier + 1 :]
        money |= {name: step for name, step in self._steps(paths).items() if name not in above}
        parts = {name: level(values) / level(setup.rwa) for name, values in money.items()}
        capital = level(setup.capital[tier] + paths.by_tier[tier])
        parts["rwa"] = capital / level(paths.rwa) - capital / level(setup.rwa)
        index = self._period_index
        if not system:
            index = pd.MultiIndex.from_product([index, setup.banks])
        return pd.DataFrame({name: part.ravel() + 0.0 for name, part in parts.items()}, index)

    def with_risks(self, risks: RiskResult | Iterable[RiskResult]) -> SolvencyResult:
        """Run the test again with the same banks, horizon and settings, under other risks.

        Args:
            risks: One `RiskResult` or several. They replace the present ones.

        Returns:
            A new result. This one does not change.

        Examples:
            >>> import macro
            >>> import pandas as pd
            >>> banks = pd.DataFrame({"bank": ["A"], "capital": [12.0], "rwa": [100.0]})
            >>> table = pd.DataFrame({"bank": ["A"], "loss": [7.0], "rwa_change": [0.0]})
            >>> credit = macro.RiskResult(name="credit", table=table)
            >>> result = macro.project_capital(banks, credit, hurdles={"cet1": 0.07})
            >>> result.with_risks([]).table["cet1_ratio"].tolist()
            [0.12]
        """
        found = checked_risks(risks, self._setup.banks)
        result = replace(self, risks=found, _paths=run(self._setup, found))
        result._warn_of_gaps(known=self._gaps())
        return result

    def summary(self) -> str:
        """Describe the result in a short table.

        Returns:
            The system's ratios at the start, the low point and the end, and the capital needed.

        Examples:
            >>> import macro
            >>> import pandas as pd
            >>> banks = pd.DataFrame({"bank": ["A"], "capital": [12.0], "rwa": [100.0]})
            >>> table = pd.DataFrame({"bank": ["A"], "loss": [7.0], "rwa_change": [0.0]})
            >>> credit = macro.RiskResult(name="credit", table=table)
            >>> result = macro.project_capital(banks, credit, hurdles={"cet1": 0.07})
            >>> result.summary().splitlines()[-1]
            'Injection: 2.00, 16.67% of capital'
        """
        system, start, dates = self.system, self.system_start, self.periods
        low = int(system[self._ratio].argmin())
        rows = {"start": start}
        if low != len(dates) - 1:
            rows[f"low, {dates[low]}"] = system.iloc[low]
        rows["after" if dates[-1] is None else str(dates[-1])] = system.iloc[-1]
        lines = [
            f"{self.name}: {counted(len(self._setup.banks), 'bank')}; hurdles {self.hurdles}"
            + (", plus surcharges" if self._has_surcharges else ""),
            f"{'':14}{'CET1':>8}{'Tier 1':>8}{'Total':>8}{'Breaches':>10}{'Injection':>16}",
        ]
        for label, row in rows.items():
            ratios = "".join(f"{row[ratio]:8.2%}" for ratio in RATIOS)
            lines.append(f"{label:14}{ratios}{row['breaches']:10,.0f}{row['injection']:16,.2f}")
        need = self._needed
        if need["injection"] > 0:
            shares = {"capital": need["injection_to_capital"], "GDP": need["injection_to_gdp"]}
            known = "".join(f", {x:.2%} of {of}" for of, x in shares.items() if not np.isnan(x))
            each = ", with each bank at its own peak" * (len(dates) > 1)
            lines.append(f"Injection{each}: {need['injection']:,.2f}{known}")
        lines += [f"Not covered by {risk}: {listed(banks)}" for risk, banks in self._gaps()]
        return "\n".join(lines)

    def __repr__(self) -> str:
        ratio, count = self._ratio, len(self._setup.banks)
        return (
            f"<SolvencyResult: {self.name}, {RATIO_NAMES[ratio]} {self.system_start[ratio]:.2%} to "
            f"{self.system[ratio].iloc[-1]:.2%}; {(self._peaks > 0).sum():,} of {count:,} banks "
            "breach>"
        )

    def _repr_html_(self) -> str:
        return str(self.system.to_html(max_rows=30))

    @property
    def _falls(self) -> Floats:
        return np.maximum(-self._paths.change, 0) + 0.0

    @property
    def _ratio(self) -> str:
        """The broadest ratio that has a hurdle."""
        levels = (self.hurdles.cet1, self.hurdles.tier1, self.hurdles.total)
        return [name for name, level in zip(RATIOS, levels, strict=True) if level is not None][-1]

    @property
    def _peaks(self) -> pd.Series:
        """Each bank's largest need. Banks may need most at different times."""
        need = self._setup.injection(self._paths)
        return pd.Series(need.max(axis=0), self._setup.banks)

    @property
    def _needed(self) -> pd.Series:
        """What keeps every bank above its hurdles throughout, beside the worst period's GDP."""
        peaks, own = self._peaks, self._setup.capital[2].sum()
        return pd.Series(
            {
                "breaches": (peaks > 0).sum(),
                "injection": peaks.sum(),
                "injection_to_capital": peaks.sum() / own if own > 0 else np.nan,
                "injection_to_gdp": peaks.sum()
                / self._setup.gdp[self.system["injection"].argmax()],
            }
        )

    @property
    def _has_surcharges(self) -> bool:
        plain = np.array([self.hurdles.cet1, self.hurdles.tier1, self.hurdles.total], dtype=float)
        return bool((self._setup.hurdles > plain[:, None]).any())

    @property
    def _period_index(self) -> pd.Index:
        return self._setup.index.copy()

    @property
    def _start_index(self) -> pd.Index:
        first = self._setup.periods[0]
        return pd.Index([None if first is None else first - 1], name="period")

    def _so_far(self, risk: RiskResult, figures: pd.Series, *, unknown: bool = True) -> Floats:
        """A column of a risk's table, added up to each period; if `unknown`, NaN for gaps."""
        own = RiskResult(name=risk.name, table=risk.table.assign(loss=figures, rwa_change=0.0))
        with catch_warnings(action="ignore"):
            added, gaps = risk_arrays(own, self._setup.banks, self._setup.periods)
        return np.where(gaps & unknown, np.nan, added[0].cumsum(axis=0))

    def _gaps(self) -> list[tuple[str, list[str]]]:
        pairs = zip(self.risks, self._paths.gaps, strict=True)
        return [(risk.name, list(self._setup.banks[gap])) for risk, gap in pairs if gap.any()]

    def _warn_of_gaps(self, known: Collection[tuple[str, list[str]]] = ()) -> None:
        for risk, banks in self._gaps():
            if (risk, banks) not in known:
                warn(
                    f"{risk!r} does not cover {listed(banks)}, whose ratios leave out the unknown "
                    "loss and may be too high. Add the data; not_covered lists the gaps."
                )

    def _steps(self, paths: Paths) -> dict[str, Floats]:
        """What tax, dividends and other changes have added to capital, for those that are set."""
        setup = self._setup
        steps = {"tax": -paths.tax} if setup.tax else {}
        steps |= {"dividends": -paths.dividends} if setup.payout else {}
        layers = zip(OTHER_STEPS, paths.other, setup.other, strict=False)
        steps |= {name: step for name, step, given in layers if given.any()}
        if taken := [risk.name for risk in self.risks if risk.name in steps]:
            raise InputError(f"The name {taken[0]!r} is a step of the result. Rename that risk.")
        return steps

    def _figures(self, paths: Paths, gdp: Floats, system: bool) -> dict[str, Any]:
        def level(values: Any) -> Any:
            return values.sum(axis=-1, keepdims=True) if system else values

        setup = self._setup
        need = setup.injection(paths)
        capital, rwa = level(setup.capital[:, None] + paths.by_tier), level(paths.rwa)
        own = level(setup.capital[2])
        gaps = np.broadcast_to(paths.gaps.any(axis=0), need.shape)
        figures = {
            **dict(zip(RATIOS, capital / rwa, strict=True)),
            "loss": level(paths.loss),
            "breaches" if system else "breach": level(need > 0),
            "injection": level(need),
            "injection_to_capital": level(need) / np.where(own > 0, own, np.nan),
            "injection_to_gdp": level(need) / gdp[:, None],
            **dict(zip(_TIERS, capital, strict=True)),
            "rwa": rwa,
            "profit": level(paths.profit),
            "reserves_used": level(paths.reserves_used),
            "covered": level(gaps) == 0,
            **{
                name: level(step if name in OTHER_STEPS else 0 - step)
                for name, step in self._steps(paths).items()
            },
        }
        return {name: values.ravel() for name, values in figures.items()}

    def _long(self, paths: Paths, periods: pd.Index, gdp: Floats) -> pd.DataFrame:
        return frame_of(self._keys(periods) | self._figures(paths, gdp, False))

    def _keys(self, periods: pd.Index) -> dict[str, Any]:
        banks = self._setup.banks
        rows = np.tile(np.arange(len(banks)), len(periods))
        return {"period": periods.repeat(len(banks)), "bank": banks[rows]}
