"""What every shock is, and how shocks add up."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from contagion._messages import InputError, listed
from contagion._types import Floats
from contagion.network import Inner, Network, name_key
from contagion.network._frames import as_amounts
from macro._framing import frame_of


@dataclass(frozen=True)
class FirstRound:
    """A shock on one network. Every array has an entry for each bank."""

    #: Money lost, by type of shock.
    parts: dict[str, Floats]
    #: What else befalls a bank: "failed", "placements_used", "securities_used", "unmet_outflow",
    #: what is "withdrawn" by external nodes that fail, and the money "lost on" each asset.
    effects: dict[str, Floats] = field(default_factory=dict)
    notes: tuple[str, ...] = ()
    #: The part of "solvency" that is lost on claims on banks, which contagion may charge again.
    on_banks: Floats | float = 0.0
    #: By lender and borrower, the part of that whose borrower is known.
    on_claims: sparse.csr_array | int = 0
    #: By external node: whether it has "failed", and the shares that a cross-border shock takes
    #: of the "credit" to it and the "funding" from it.
    outside: dict[str, Floats] = field(default_factory=dict)

    @property
    def loss(self) -> Floats:
        total: Floats = np.sum(list(self.parts.values()), axis=0)
        return total

    def __add__(self, other: FirstRound) -> FirstRound:
        def added(ours: dict[str, Floats], theirs: dict[str, Floats]) -> dict[str, Floats]:
            return {**ours, **theirs} | {
                key: ours[key] + theirs[key] for key in ours if key in theirs
            }

        return FirstRound(
            added(self.parts, other.parts),
            added(self.effects, other.effects),
            tuple(dict.fromkeys(self.notes + other.notes)),
            self.on_banks + other.on_banks,
            self.on_claims + other.on_claims,
            added(self.outside, other.outside),
        )

    def with_failures_outside(
        self, network: Network, cost: Callable[[Floats], sparse.csr_array] | None = None
    ) -> FirstRound:
        """With the losses on external nodes that fail. By default nothing is recovered.

        What a cross-border shock takes from the same claim or debt is not taken again.
        """
        if "failed" not in self.outside:
            return self
        inner, failed = Inner(network), np.minimum(self.outside["failed"], 1)
        banks, nothing = inner.bank_count, np.zeros(len(failed))
        claims = inner.matrix[:banks, banks:]
        lost = claims * failed if cost is None else cost(failed)
        further = sparse.csr_array(lost - claims * self.outside.get("credit", nothing)).maximum(0)
        debts = inner.claims(inner.short_term())[banks:, :banks].T * (failed == 1)
        gone = inner.runnable * self.outside.get("funding", nothing)
        withdrawn = sparse.csr_array(debts - gone).maximum(0).sum(axis=1)
        parts = self.parts | {"external_failure": further.sum(axis=1)}
        return replace(self, parts=parts, effects=self.effects | {"withdrawn": withdrawn})


class Shock(ABC):
    """A first-round loss for each bank. Subclass it and write `losses`; add shocks with `+`.

    Examples:
        Each bank loses 2% of its assets of 500, and B loses 5 more.

        >>> import contagion as cg
        >>> import pandas as pd
        >>> claims = pd.DataFrame({"lender": ["A"], "borrower": ["B"], "amount": [40]})
        >>> banks = pd.DataFrame({"bank": ["A", "B"], "capital": [100, 100]})
        >>> banks["total_assets"] = 500
        >>> network = cg.Network.from_frames(claims, banks)
        >>> class Writedown(cg.Shock):
        ...     def losses(self, network):
        ...         return 0.02 * network.banks["total_assets"]
        >>> (Writedown() + cg.Losses({"B": 5})).losses(network).sum(axis=1).to_dict()
        {'A': 10.0, 'B': 15.0}
    """

    @abstractmethod
    def losses(self, network: Network) -> pd.Series | pd.DataFrame:
        """What each bank loses in the first round, before any contagion.

        Args:
            network: The banks and their claims in one period.

        Returns:
            Money lost, indexed by bank: a Series, or a DataFrame with a column for each type of
            loss. A bank that is left out loses nothing.
        """

    def scaled(self, factor: float) -> Shock:
        """Make this shock more or less severe.

        A `Failure` scaled by less than 1 is a loss of that share of capital, not a failure.

        Args:
            factor: The number by which the losses are multiplied, from 0 up.

        Returns:
            A new shock.
        """
        return _Scaled(self, checked_factor(factor))

    def __add__(self, other: Shock) -> Shock:
        return _Both(self, other) if isinstance(other, Shock) else NotImplemented

    def __repr__(self) -> str:
        return f"{type(self).__name__}()"

    def _largest_scale(self, network: Network) -> float:
        """The multiple at which every shocked bank has lost all that it has."""
        loss, banks = self._first_round(network).with_failures_outside(network).loss, network.banks
        everything = banks[banks.columns.intersection(["capital", "total_assets"])].max(axis=1)
        return float(np.max(everything.to_numpy()[loss > 0] / loss[loss > 0], initial=1.0))

    def _first_round(self, network: Network) -> FirstRound:
        inner = Inner(network)
        table = as_table(self.losses(network))
        places = inner.positions(table.index, banks_only=True, parts=True)
        if len(set(places)) < len(places) and len(
            twice := table.index[table.index.map(inner.id_of).map(name_key).duplicated()]
        ):
            raise InputError(f"The losses list {listed(twice)} more than once. Add them up first.")
        parts = {}
        for column in table.columns:
            amounts = as_amounts(table[column])
            if (bad := ~(np.isfinite(amounts) & (amounts >= 0))).any():
                raise InputError(
                    f"The loss of {listed(table.index[bad])} is negative or not a number. Write "
                    "losses as positive amounts of money, and no loss as 0."
                )
            parts[str(column)] = np.bincount(places, amounts, inner.bank_count).astype(float)
        return FirstRound(parts or {"given": np.zeros(inner.bank_count)})


class BuiltInShock(Shock):
    """A shock that works out its whole first round, of which `losses` is one view."""

    def losses(self, network: Network) -> pd.DataFrame:
        first = self._first_round(network).with_failures_outside(network)
        return pd.DataFrame(first.parts, index=Inner(network).bank_names)


@dataclass(frozen=True, repr=False)
class _Both(BuiltInShock):
    first: Shock
    second: Shock

    def scaled(self, factor: float) -> Shock:
        return self.first.scaled(factor) + self.second.scaled(factor)

    def _largest_scale(self, network: Network) -> float:
        return max(self.first._largest_scale(network), self.second._largest_scale(network))

    def _first_round(self, network: Network) -> FirstRound:
        first, second = self.first._first_round(network), self.second._first_round(network)
        if assets := [
            key[8:] for key in first.effects.keys() & second.effects if key[:8] == "lost on "
        ]:
            raise InputError(
                f"Two shocks cut the price of {listed(sorted(assets))}. Give one fall."
            )
        both = first + second
        parts, effects = dict(both.parts), dict(both.effects)
        if "failed" in first.effects and "failed" in second.effects:
            # A bank that both name fails once.
            twice = first.effects["failed"] * second.effects["failed"] > 0
            once = np.maximum(first.parts["failure"], second.parts["failure"])
            parts["failure"] = np.where(twice, once, parts["failure"])
            effects["failed"] = np.minimum(effects["failed"], 1)
        if "unmet_outflow" in first.effects and "unmet_outflow" in second.effects:
            effects |= _used_once(effects, parts["haircut"], network)
        if "failed" in first.outside and "failed" in second.outside:
            both.outside["failed"] = np.maximum(first.outside["failed"], second.outside["failed"])
        return replace(both, parts=parts, effects=effects)

    def __repr__(self) -> str:
        return f"{self.first!r} + {self.second!r}"


@dataclass(frozen=True, repr=False)
class _Scaled(BuiltInShock):
    shock: Shock
    factor: float

    def scaled(self, factor: float) -> Shock:
        return self.shock.scaled(self.factor * factor)

    def _first_round(self, network: Network) -> FirstRound:
        whole = self.shock._first_round(network)
        parts = {name: self.factor * part for name, part in whole.parts.items()}
        # Part of a failure is a loss of that share of capital, and the bank lives.
        effects = whole.effects if self.factor >= 1 else {}
        on_claims: Any = whole.on_claims
        on_banks = self.factor * whole.on_banks
        outside = {name: self.factor * shares for name, shares in whole.outside.items()}
        return FirstRound(parts, effects, whole.notes, on_banks, self.factor * on_claims, outside)

    def __repr__(self) -> str:
        return f"{self.shock!r}.scaled({self.factor:g})"


def _used_once(effects: dict[str, Floats], haircut: Floats, network: Network) -> dict[str, Floats]:
    """Two outflows cannot both be met from the same placements, or the same securities."""
    placements = effects["placements_used"]
    if placements.any():
        held = Inner(network).figures("central_bank_placements", "The funding shock")
        placements = np.minimum(placements, held)
    wanted = effects["securities_used"] + (effects["placements_used"] - placements)
    securities = np.minimum(
        wanted, Inner(network).figures("liquid_securities", "The funding shock")
    )
    # Haircuts alone can add up to more than is held, and that is no outflow.
    excess = wanted - np.maximum(securities, haircut)
    excess = np.where(excess > 1e-12 * wanted, excess, 0)
    return {
        "placements_used": placements,
        "securities_used": securities,
        "unmet_outflow": effects["unmet_outflow"] + excess,
    }


def as_table(losses: object) -> pd.DataFrame:
    """Losses by bank, with a column for each type."""
    if isinstance(losses, Mapping):
        losses = pd.Series(dict(losses))
    if isinstance(losses, pd.Series):
        return frame_of({"given": losses.array}, losses.index)
    if not isinstance(losses, pd.DataFrame):
        raise InputError(
            f"Losses must be a mapping, Series or DataFrame by bank, not a {type(losses).__name__}."
        )
    if losses.columns.has_duplicates:
        raise InputError("Two columns of the losses have the same name. Rename or add them up.")
    return losses


def checked_factor(factor: float) -> float:
    if not 0 <= factor < np.inf:
        raise InputError(f"A shock cannot be scaled by {factor}. Use a number from 0 up.")
    return float(factor)


def parts_of(shock: Shock | None) -> list[Shock]:
    """The shocks that were added up to make this one."""
    if isinstance(shock, _Both):
        return [*parts_of(shock.first), *parts_of(shock.second)]
    return [] if shock is None else [shock]
