"""What every risk gives: a loss for each bank, and its effect on risk-weighted assets."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import pandas as pd

from macro._framing import frame_of
from macro._messages import listed
from macro._tables import locate, long_keys
from macro._types import Floats


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class RiskResult:
    """One risk's effect on the banks: a loss, and a change in risk-weighted assets (RWA).

    Every risk gives one, and `project_capital` charges it to capital. Build one yourself to add
    losses that you have worked out elsewhere.

    Attributes:
        name: The risk's name in tables and pictures.
        table: `bank, loss, rwa_change` in money, and the risk's own figures. A gain is a negative
            loss. With a `period` column, each row is what that period adds. A bank that lacks the
            risk's data has NaN, never zero. With `interbank_loss`, that part of `loss` is on claims
            on other banks, and is left out as far as contagion charges those claims itself. A bank
            that is True in `failed` fails in contagion, from that row's period on.

    Examples:
        >>> import macro
        >>> import pandas as pd
        >>> table = pd.DataFrame({"bank": ["A", "B"], "loss": [5.0, None], "rwa_change": 0.0})
        >>> print(macro.RiskResult(name="fraud", table=table).summary())
        fraud: a loss of 5.00, and a change in RWA of 0.00; 1 of 2 banks covered
        Largest: A (5.00)
        Not covered: B
    """

    name: str
    table: pd.DataFrame

    @property
    def banks(self) -> pd.DataFrame:
        """By bank: `loss` and `rwa_change` over all periods, or the whole table if it has none."""
        if "period" not in self.table:
            return self.table.set_index("bank")
        return self.table.groupby("bank", sort=False)[["loss", "rwa_change"]].sum(skipna=False)

    @property
    def not_covered(self) -> list[str]:
        """The banks that lack this risk's data."""
        return list(self.banks.index[self.banks["loss"].isna()])

    def summary(self) -> str:
        """Describe the result in a few lines.

        Returns:
            The total loss, the banks that lose most, and the banks that are not covered.
        """
        losses = self.banks["loss"]
        lines = [
            f"{self.name}: a loss of {losses.sum():,.2f}, and a change in RWA of "
            f"{self.banks['rwa_change'].sum():,.2f}; {losses.count():,} of {len(losses):,} banks "
            "covered"
        ]
        if len(largest := losses[losses > 0].sort_values(ascending=False, kind="stable")):
            lines.append(f"Largest: {listed(f'{bank} ({x:,.2f})' for bank, x in largest.items())}")
        if self.not_covered:
            lines.append(f"Not covered: {listed(self.not_covered)}")
        return "\n".join(lines)

    def _named_as(self, banks: pd.Index) -> Self:
        """With the banks in all its tables spelt as in this index: 7 in place of "7"."""
        changed = {}
        for field, table in vars(self).items():
            for key in ("bank", "lender", "borrower"):
                if isinstance(table, pd.DataFrame) and key in table:
                    if table[key].dtype == banks.dtype != object:
                        continue  # spelt alike; this runs for each of thousands of paths
                    places = locate(table[key], banks)
                    if (places != banks.get_indexer(table[key])).any():
                        names = np.where(places < 0, table[key], banks.astype(object)[places])
                        changed[field] = table = table.assign(**{key: names.tolist()})
        return replace(self, **changed) if changed else self

    def __repr__(self) -> str:
        losses = self.banks["loss"]
        return (
            f"<RiskResult: {self.name}, a loss of {losses.sum():,.6g}; "
            f"{losses.count():,} of {len(losses):,} banks covered>"
        )

    def _repr_html_(self) -> str:
        return str(self.banks.to_html(max_rows=30))


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class CounterpartyResult(RiskResult):
    """It knows on which bank each `interbank_loss` falls."""

    #: `lender, borrower, loss`
    _on_banks: pd.DataFrame


def long_table(
    banks: pd.Index, periods: pd.PeriodIndex | None, figures: dict[str, Floats]
) -> pd.DataFrame:
    """A risk's table, from arrays with a row for each bank and a column for each period."""
    keys = {"bank": banks} if periods is None else long_keys(banks, periods)
    # Adding zero turns -0.0, which prints as a gain, into 0.0.
    columns = keys | {name: values.ravel() + 0.0 for name, values in figures.items()}
    return frame_of(columns, copy=False)
