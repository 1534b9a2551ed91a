"""A network made ready for a model: the arrays that every scenario shares."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from copy import copy
from functools import cache
from typing import Any, ClassVar, NamedTuple

import numpy as np
from scipy import sparse

from contagion._messages import InputError, counted, listed, warn
from contagion._types import Flags, Floats
from contagion.network import Inner, Network, per_borrower, per_node
from contagion.propagation._model import Books, Model, State

#: A loss this close to the buffer has reached it, so that 0.1 + 0.2 and 0.3 default alike.
TIE = 1 - 1e-12


class Effect(NamedTuple):
    """What a channel has done so far, by bank and scenario."""

    loss: Floats
    illiquid: Flags | None = None
    #: Banks that the channel puts into default, whatever their capital.
    defaulted: Flags | None = None
    #: Whatever else the channel wants its results to be made from.
    detail: Any = None


#: One run of a channel: from the state after a round to its effect in the next.
Step = Callable[[State], Effect]


class Channel(ABC):
    """A way for losses to spread that works beside the model, in the same rounds.

    A new one sets `_source` and writes `_prepare`. The engine keeps no list of channels.
    """

    #: The name of its losses in results.
    _source: ClassVar[str]
    #: Whether its effects say which banks are illiquid, so that results have a column for that.
    _tests_liquidity: ClassVar[bool] = False

    @abstractmethod
    def _prepare(self, books: Books) -> Callable[[Mapping[str, Floats]], Step]:
        """Check the data once, and give a way to start a run from the shock's effects."""


class System:
    def __init__(self, network: Network, model: Model, channels: Sequence[Channel] = ()) -> None:
        if not isinstance(network, Network):
            raise InputError(
                "Give one period's Network, such as quarters.latest or quarters['2017Q4'], not "
                f"a {type(network).__name__}."
            )
        self.network, self.model, self.size = network, model, Inner(network).bank_count
        capital = Inner(network).figures("capital", "Contagion")
        if not (capital > 0).any():
            raise InputError("No bank has capital above zero. Check the banks table's capital.")
        for finding in Inner(network).without_capital():
            warn(finding.message)
        self.capital = np.maximum(capital, 0)
        self.weights = self.capital / self.capital.sum()

        @cache
        def figure(column: str) -> Floats:
            return Inner(network).figures(
                column, f"The model {model.name}{' or a channel' * bool(channels)}"
            )[:, None]

        inner = Inner(network)
        claims = unsecured = self._among_banks(inner.matrix)
        at_stake = model._at_stake(network, capital)
        if model.collateral:
            unsecured = self._among_banks(inner.claims(inner.unsecured(model.collateral)))
        debts = np.bincount(unsecured.indices, unsecured.data, self.size).astype(float)[:, None]
        self.books = Books(
            network, capital[:, None], self._buffer()[:, None], claims, debts, figure
        )
        self._lost = at_stake * (1 - self._recoveries())
        #: What each claim costs when its borrower is told to fail, and when it is written off.
        self.on_failure = claims
        if (self._lost != 1).any():
            self.on_failure = self._among_banks(inner.claims(np.nan_to_num(self._lost)))
        self.at_risk = unsecured if model._clears else self.on_failure
        channels = [channels] if isinstance(channels, Channel) else channels
        if not all(isinstance(channel, Channel) for channel in channels):
            raise InputError("channels must be a list such as [Funding(), FireSales(...)].")
        self.given_channels = tuple(channels)
        self.channels = {channel._source: channel._prepare(self.books) for channel in channels}
        if len(self.channels) < len(channels):
            raise InputError("The same channel is given twice. Give each once.")
        self.tests_liquidity = any(channel._tests_liquidity for channel in channels)

    def on_outside(self, failed: Floats) -> sparse.csr_array:
        """Banks by external nodes: what each claim costs when those that are marked fail."""
        inner = Inner(self.network)
        marked = np.append(np.zeros(self.size), failed)[inner.arrays.borrower]
        if (unknown := np.isnan(self._lost) & (marked > 0)).any():
            names = inner.nodes.index[inner.links["borrower"][unknown].unique()]
            raise InputError(
                f"The recovery is read from the column {self.model.recovery!r}, which has no "
                f"fraction for {listed(names)}. Add it to the counterparties table."
            )
        return inner.claims(np.nan_to_num(self._lost) * marked)[: self.size, self.size :]

    def with_injections(self, injections: Floats) -> System:
        """For trials side by side: capital and total assets raised by a column in each scenario."""
        books, model = self.books, self.model

        @cache
        def figure(column: str) -> Floats:
            return books.figure(column) + injections * (column in ("capital", "total_assets"))

        threshold = per_node("threshold", model.threshold, self.network)[:, None]
        floor = threshold * figure(model.threshold_of) if threshold.any() else 0
        buffer = np.maximum(figure("capital") - floor, 0)
        raised = copy(self)
        raised.books = Books(
            self.network, figure("capital"), buffer, books.claims, books.unsecured_debts, figure
        )
        raised.channels = {one._source: one._prepare(raised.books) for one in self.given_channels}
        return raised

    def at_rest(self, source: str, effects: Mapping[str, Floats]) -> Effect:
        """A channel's effect before any loss has reached it."""
        nothing = np.zeros((self.size, 1))
        state = State(nothing, nothing, nothing, nothing > 0, nothing, self.books)
        return self.channels[source]({**effects, "loss": nothing})(state)

    def distress(self, loss: Floats, failed: Flags) -> Floats:
        """The share of capital lost, as results report it."""
        return np.where(failed, 1.0, share(loss, self.capital[:, None]))

    def insolvent(self, loss: Floats, failed: Flags) -> Flags:
        return failed | ((loss >= TIE * self.books.buffer) & (loss > 0))

    def _among_banks(self, matrix: sparse.csr_array) -> sparse.csr_array:
        return matrix if matrix.shape[0] == self.size else matrix[: self.size, : self.size]

    def _buffer(self) -> Floats:
        model, network = self.model, self.network
        threshold = per_node("threshold", model.threshold, network)
        if not threshold.any():
            return self.capital
        floor = threshold * Inner(network).figures(model.threshold_of, "The default threshold")
        if (below := (self.capital > 0) & (self.capital <= floor)).any():
            warn(
                f"Capital starts at or below the default threshold for "
                f"{counted(below.sum(), 'bank')} ({listed(Inner(network).bank_names[below])}). "
                "Such a bank defaults at its first loss."
            )
        return np.maximum(self.capital - floor, 0)

    def _recoveries(self) -> Floats:
        """The recovery on each of the network's links."""
        inner, model = Inner(self.network), self.model
        by_borrower = per_borrower("recovery", model.recovery, self.network)
        recoveries: Floats = by_borrower[inner.arrays.borrower]
        for layer, recovery in (model.layer_recovery or {}).items():
            recoveries[inner.in_layer(layer)] = recovery
        if model.claim_recovery:
            own = inner.term("recovery", "recovery", 1)
            return np.where(np.isnan(own), recoveries, own)
        return recoveries


def share(loss: Floats, of: Floats) -> Floats:
    """loss / of, up to 1. Where `of` is zero, any loss is all of it."""
    if (of > 0).all():
        return np.minimum(loss / of, 1)
    return np.where(of > 0, np.minimum(loss / np.where(of > 0, of, 1), 1), loss > 0)
