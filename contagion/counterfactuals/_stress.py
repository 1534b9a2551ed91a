"""One shock to the whole system."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import islice
from typing import Any

import numpy as np
import pandas as pd

from contagion._messages import InputError, counted
from contagion._types import Floats
from contagion.counterfactuals._results import Result, groups
from contagion.counterfactuals._setting import Setting
from contagion.counterfactuals._wording import source_in_words
from contagion.network import Inner, Network
from contagion.propagation import Channel, ModelLike, Round, System, settle, spread
from contagion.propagation._market import Sales
from contagion.shocks import FirstRound, Shock, ShockLike, as_shock
from macro._framing import frame_of


def stress(
    network: Network,
    shock: ShockLike,
    *,
    model: ModelLike = "debtrank",
    channels: Sequence[Channel] = (),
    rounds: int | None = None,
) -> StressResult:
    """Apply a shock, and follow the losses through the network until they settle.

    The outcome is measured in shares of capital:

        distress    = loss / capital, up to 1
        system_loss = sum of capital x distress / sum of capital

    Args:
        network: The banks and their claims in one period.
        shock: A `Shock`, or a result of `macro.project_capital`.
        model: A `Model` with its settings, or the name of a built-in one, such as "debtrank".
        channels: Other ways in which losses spread in the same rounds: `Funding`, `FireSales`.
        rounds: Stop after this many rounds; round 1 is the shock. By default, go on until the
            losses settle.

    Returns:
        A `StressResult`, with the losses of each bank and of the system.

    Examples:
        B loses half of its capital, so A loses half of its claim of 40. That is 70 of 200.

        >>> import contagion as cg
        >>> import pandas as pd
        >>> claims = pd.DataFrame({"lender": ["A"], "borrower": ["B"], "amount": [40]})
        >>> banks = pd.DataFrame({"bank": ["A", "B"], "capital": [100, 100]})
        >>> network = cg.Network.from_frames(claims, banks)
        >>> result = cg.stress(network, cg.Losses({"B": 50}))
        >>> result.banks["distress"].to_dict()
        {'A': 0.2, 'B': 0.5}
        >>> round(result.system_loss, 6)
        0.35
    """
    setting, shock = Setting(network, model, channels, rounds), as_shock(shock)
    return run_stress(setting, shock, setting.first_round(shock))


def run_stress(setting: Setting, shock: Shock, first: FirstRound) -> StressResult:
    system = setting.system
    last, converged = settle(system, first.loss[:, None], _as_columns(first), setting.most)
    at_first, distress = (
        system.distress(loss, last.failed)[:, 0] for loss in (first.loss[:, None], last.loss)
    )
    banks = {
        "capital": system.books.capital[:, 0],
        "first_round": at_first,
        "contagion": distress - at_first,
        "distress": distress,
        "loss": last.loss[:, 0],
        "defaulted": last.defaulted[:, 0],
    }
    if "unmet_outflow" in first.effects:
        banks["unmet_outflow"] = first.effects["unmet_outflow"]
    if system.tests_liquidity:
        banks["insolvent"] = system.insolvent(last.loss, last.failed)[:, 0]
        banks["illiquid"] = (last.illiquid & ~last.failed)[:, 0]
    return StressResult(
        network=system.network,
        shock=shock,
        model=system.model,
        channels=system.given_channels,
        banks=frame_of(banks, Inner(system.network).bank_names),
        converged=setting.report(converged),
        notes=first.notes,
        system_loss=min(1.0, float(system.weights @ distress)),
        rounds=last.number,
        losses=frame_of(_parts(first, last), Inner(system.network).bank_names),
        _system=system,
        _first=first,
        _details=last.details,
    )


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class StressResult(Result):
    """The outcome of `stress`.

    Attributes:
        banks: By bank: `capital`; `first_round`, `contagion` and their sum `distress`, as shares of
            capital up to 1; `loss` in money, not capped; and `defaulted`. `Funding` adds
            `insolvent` and `illiquid`, and a cross-border shock can add `unmet_outflow`.
        system_loss: The mean of distress, weighted by capital.
        rounds: The last round in which anything changed; round 1 is the shock.
        losses: Each bank's `loss`, split by source: the types of shock, then the channels.
        converged: False if losses were still spreading when the run stopped.
        notes: What a reader should know of the method.
        network: The network that was shocked.
        shock: The shock that was applied.
        model: The model, with its settings.
        channels: The channels that ran beside the model.
    """

    shock: Shock
    system_loss: float
    rounds: int
    losses: pd.DataFrame
    _system: System = field(compare=False)
    _first: FirstRound
    _details: dict[str, Any] = field(compare=False)

    @property
    def first_round(self) -> float:
        """The part of `system_loss` that the shock causes by itself."""
        return float(self._system.weights @ self.banks["first_round"].to_numpy())

    @property
    def contagion(self) -> float:
        """The rest of `system_loss`: all that later rounds add, through every channel."""
        return float(self._system.weights @ self.banks["contagion"].to_numpy())

    @cached_property
    def by_round(self) -> pd.DataFrame:
        """`system_loss` split by round and source.

        Where a round's losses take a bank past its capital, the part that counts is shared
        among their sources in proportion.
        """
        rows, before = [], np.zeros(self._system.size)
        for current, added in self._increments():
            distress = self._system.distress(current.loss, current.failed)[:, 0]
            total = added.sum(axis=1)
            counts = self._system.weights * (distress - before) / np.where(total != 0, total, 1)
            rows.append(counts @ added)
            before = distress
        rounds = pd.RangeIndex(1, len(rows) + 1, name="round")
        return pd.DataFrame(rows, index=rounds, columns=self.losses.columns)

    @cached_property
    def bank_rounds(self) -> pd.DataFrame:
        """Every bank's `loss`, in money, as `round, bank, source, loss`."""
        pieces = []
        for current, added in self._increments():
            bank, source = np.nonzero(added)
            pieces.append((np.full(len(bank), current.number), bank, source, added[bank, source]))
        number, bank, source, loss = map(np.concatenate, zip(*pieces, strict=True))
        names = {"bank": self.losses.index[bank], "source": self.losses.columns[source]}
        return frame_of({"round": number, **names, "loss": loss})

    @property
    def prices(self) -> pd.DataFrame:
        """Under `FireSales`, by asset: `held`, `sold`, and the `fall` of its price.

        `shock_fall` is from a `PriceShock`, and `sales_fall` is from the price after that. `held`
        is at the price before the shock, and `sold` at the price after it.
        """
        return self._sales.prices()

    @property
    def sales(self) -> pd.DataFrame:
        """Under `FireSales`, by bank: `held`, `share_sold`, `sold`, `proceeds` and `loss`.

        `sold` is at the prices before any sale, and `proceeds` is what the bank got. `loss` is all
        that fire sales cost it, on what it sold and on what it kept.
        """
        return self._sales.by_bank(self.banks.index).assign(loss=self.losses["fire_sales"])

    @property
    def _sales(self) -> Sales:
        if "fire_sales" not in self._system.channels:
            raise InputError("Prices and sales come from the channel of fire sales. Turn it on.")
        sales: Sales = (
            self._details.get("fire_sales")
            or self._system.at_rest("fire_sales", _as_columns(self._first)).detail
        )
        return sales

    def by(self, attribute: str) -> pd.DataFrame:
        """Add up the result for groups of banks.

        Args:
            attribute: A column of the banks table, such as "ownership".

        Returns:
            A row for each value of the column, with `banks, capital, first_round, contagion,
            distress, loss, defaults, system_loss`. Distress is weighted by capital within the
            group. `system_loss` is the group's part of the system's, and adds up to it.
        """
        labels, capital = groups(self.network, attribute), self._system.capital
        shares = self.banks[["first_round", "contagion", "distress"]].mul(capital, axis=0)
        table = shares.assign(
            banks=1, capital=capital, loss=self.banks["loss"], defaults=self.banks["defaulted"]
        )
        table = table.groupby(labels).sum()
        table["system_loss"] = table["distress"] / capital.sum()
        table[shares.columns] = table[shares.columns].div(table["capital"], axis=0)
        return table[["banks", "capital", *shares.columns, "loss", "defaults", "system_loss"]]

    def _totals(self) -> dict[str, float]:
        """The result as one row of a table that compares several."""
        counts = {"defaults": "defaulted", "illiquid": "illiquid"}
        return {
            "first_round": self.first_round,
            "contagion": self.contagion,
            "system_loss": self.system_loss,
            "loss": self.banks["loss"].sum(),
            **{name: self.banks[flag].sum() for name, flag in counts.items() if flag in self.banks},
            "rounds": self.rounds,
            "converged": self.converged,
        }

    @property
    def _told_to_fail(self) -> int:
        return int(np.count_nonzero(self._first.effects.get("failed", 0)))

    @property
    def _other_defaults(self) -> int:
        """The defaults as a sweep counts them: without the banks that were told to fail."""
        return int(self.banks["defaulted"].sum()) - self._told_to_fail

    def _later(self) -> dict[str, float]:
        """`contagion`, split among interbank claims and the other channels."""
        if not self.channels:
            return {"interbank": self.contagion}
        later = self.by_round.iloc[1:].sum()
        return {source: float(later[source]) for source in ("interbank", *self._system.channels)}

    def _headline(self) -> str:
        illiquid, later = self.banks.get("illiquid"), "by contagion"
        if self.channels:
            parts = (f"{source_in_words(name)} {part:.6f}" for name, part in self._later().items())
            later = f"in later rounds ({', '.join(parts)})"
        defaults = counted(self._other_defaults, "default")
        if self._told_to_fail:
            defaults += f" besides {counted(self._told_to_fail, 'bank')} told to fail"
        return (
            f"System loss {self.system_loss:.6f} of capital: {self.first_round:.6f} in the first "
            f"round and {self.contagion:.6f} {later}. {defaults}"
            f"{'' if illiquid is None else f', {illiquid.sum()} illiquid'}; "
            f"{counted(self.rounds, 'round')}."
        )

    def _rounds(self) -> Iterator[Round]:
        """The run again. Keeping every round instead would cost memory that few results need."""
        first = self._first
        return islice(spread(self._system, first.loss[:, None], _as_columns(first)), self.rounds)

    def _increments(self) -> Iterator[tuple[Round, Floats]]:
        before = np.zeros(self.losses.shape)
        for current in self._rounds():
            now = np.column_stack(list(_parts(self._first, current).values()))
            yield current, now - before
            before = now


def _as_columns(first: FirstRound) -> dict[str, Floats]:
    return {name: values[:, None] for name, values in first.effects.items()}


def _parts(first: FirstRound, current: Round) -> dict[str, Floats]:
    # A user's shock may name a type of loss as we name a channel.
    shock = {
        f"{name} (shock)" if name in current.parts else name: part
        for name, part in first.parts.items()
    }
    return shock | {source: part[:, 0] for source, part in current.parts.items()}
