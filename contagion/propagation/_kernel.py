"""The built-in models, compiled. `_rounds` is the plain twin that these are tested against.

`follow` takes one scenario at a time and visits only the banks whose loss has just changed. It
keeps the synchronous rounds, and suits cascades that are sparse or pass once.

`relax` takes LANES scenarios side by side and updates in place, which reaches the same least
fixed point in about half the passes. It suits models in which every bank keeps moving.

`spread` takes one scenario at a time through funding and fire sales too, which reach every bank.

All write each scenario's results to `out`, and add each bank's to `totals`. They stand in one
file with the rules because numba's cache notices a change only in a function's own file.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from contagion._lanes import LANES, Sparse, advance, aligned, compiled, weighted_rows
from contagion._types import Flags, Floats
from contagion.propagation._rounds import TOLERANCE
from contagion.propagation._structural import NOISE
from contagion.propagation._system import TIE

RULES = ("once", "default", "clearing", "costly", "linear", "nonlinear", "horizon", "first passage")
ONCE, DEFAULT, CLEARING, COSTLY, LINEAR, NONLINEAR, HORIZON, FIRST_PASSAGE = range(len(RULES))
#: The rules under which every bank keeps moving, so that `relax` suits them.
RELAXED = (LINEAR, NONLINEAR, HORIZON, FIRST_PASSAGE)
#: Those under which a claim on a bank in default is written off, whatever the bank has lost.
SATURATED = (ONCE, DEFAULT, LINEAR, NONLINEAR)
# The rows of `out`, and of `totals`.
SYSTEM_LOSS, DEFAULTS, OWN_DEFAULTS, CONVERGED, LATER, OWN_LATER, ILLIQUID = range(7)
DISTRESS, WRITE_DOWN, DEFAULTED = range(3)

_FAILED = 1e300
#: A series that shrinks more slowly is not summed: its limit would be too sensitive to rounding.
_SLOWEST = 0.9995
_MOST_JUMPS = 100


Constants = tuple[float, float, float, float]


class Banks(NamedTuple):
    capital: Floats
    buffer: Floats
    weights: Floats
    constants: Floats
    #: What its lenders lose when it is written off.
    owed: Floats


class Funded(NamedTuple):
    """The funding channel. It is off if `needs` is empty."""

    #: A row for each lender.
    owed: Sparse
    #: By bank: the share that is not replaced, and the loss on each unit raised.
    needs: Floats
    costs: Floats
    on_distress: bool
    illiquid_defaults: bool
    #: By scenario and bank.
    cash: Floats
    most: Floats
    withdrawn: Floats


class Sold(NamedTuple):
    """Fire sales. They are off if `depth` is empty."""

    #: By asset and bank.
    held: Floats
    depth: Floats
    assets: Floats
    limit: Floats
    target: Floats
    #: 0 for linear, 1 for exponential and 2 for square-root.
    impact: int
    final: bool
    #: For each scenario, what a fall in prices has taken, at the places of `held` in a row.
    lost: Sparse


@compiled
def _row(constants: Floats, bank: int) -> Constants:
    # A tuple, because a view of the row would count references in the innermost loop.
    return constants[bank, 0], constants[bank, 1], constants[bank, 2], constants[bank, 3]


@compiled
def _write_down(rule: int, loss: float, own: float, buffer: float, constants: Constants) -> float:
    """One bank's, from all its loss and the first round's part of it."""
    if loss <= 0:
        return 0.0
    defaulted = loss >= TIE * buffer
    distress = 1.0 if defaulted else loss / buffer
    if rule in (ONCE, LINEAR):
        return distress
    if rule == NONLINEAR:
        return distress * math.exp(constants[0] * (distress - 1))
    if rule in (HORIZON, FIRST_PASSAGE):
        outside, volatility = max(constants[0] - own, 0.0), constants[1]
        debt = outside - (buffer - loss)
        probability = 1.0 if debt > 0 else 0.0
        if debt > 0 and outside > 0 and (rule == HORIZON or loss < buffer):
            distance = math.log(debt / outside) / volatility
            probability = math.erfc(-(distance + volatility / 2) / math.sqrt(2)) / 2
            if rule == FIRST_PASSAGE:
                touched = math.erfc(-(distance - volatility / 2) / math.sqrt(2)) / 2
                probability = min(probability + touched * outside / debt, 1.0)
        return probability - constants[2] if probability - constants[2] > NOISE else 0.0
    if not defaulted:
        return 0.0
    if rule == DEFAULT:
        return 1.0
    if rule == CLEARING:
        return float(min(max((loss - constants[0]) / constants[1], 0.0), 1.0))
    if rule == COSTLY:
        realised = constants[2] * max(constants[0] - own, 0.0)
        realised += constants[3] * (constants[1] - (loss - own))
        return float(1 - min(max(realised, 0.0), 1.0))
    # Raising here would slow the innermost loop, so `rule_number` looks for this beforehand.
    return math.nan


def rule_number(name: str) -> int:
    """The number of a rule that `_write_down` has a branch for."""
    if name in RULES and not math.isnan(_write_down(RULES.index(name), 1.0, 1.0, 1.0, (1.0,) * 4)):
        return RULES.index(name)
    raise NotImplementedError(
        f"The kernel has no rule {name!r}. Add it to RULES, and give it a branch in _write_down."
    )


@compiled
def follow(
    rule: int, banks: Banks, lenders: Sparse, failure_values: Floats, shocks: Sparse, fails: Flags,
    first: int, most: int, out: Floats, totals: Floats,
) -> None:  # fmt: skip
    """`lenders` has a row for each borrower; `failure_values` are for the same links."""
    capital, buffer, weights, constants, _ = banks
    starts, places, risk_values = lenders
    size = len(capital)
    loss, own, written, seen = np.zeros((4, size))
    failed, met = np.zeros(size, np.bool_), np.zeros(size, np.bool_)
    # A spare place lets a bank be queued without a branch.
    waiting, queue = np.zeros(size, np.bool_), np.empty(size + 1, np.int32)
    reached, movers, moves = np.empty(size, np.int32), np.empty(size, np.int32), np.empty(size)
    for run in range(out.shape[1]):
        queued, count, number, converged = 0, 0, 1, True
        for k in range(shocks.starts[first + run], shocks.starts[first + run + 1]):
            bank = shocks.places[k]
            loss[bank] = own[bank] = shocks.values[k]
            failed[bank], queue[queued] = fails[k], bank
            queued += 1
        while queued:
            moving = 0
            for bank in queue[:queued]:
                waiting[bank] = False
                if not met[bank]:
                    met[bank], reached[count] = True, bank
                    count += 1
                if failed[bank] or (rule == ONCE and written[bank] > 0):
                    move = 1.0 if number == 1 else 0.0
                elif loss[bank] - seen[bank] > TOLERANCE * loss[bank]:
                    seen[bank] = loss[bank]
                    now = _write_down(
                        rule, loss[bank], own[bank], buffer[bank], _row(constants, bank)
                    )
                    move = now - written[bank]
                    written[bank] = max(now, written[bank])
                else:
                    continue
                if move > 0:
                    movers[moving], moves[moving] = bank, move
                    moving += 1
            queued, number = 0, number + 1
            # When many banks move, one look at all of them is cheaper than keeping a queue.
            crowded = moving * len(places) > size * size
            for m in range(moving):
                bank, move = movers[m], moves[m]
                values = failure_values if failed[bank] else risk_values
                links = range(np.uint64(starts[bank]), np.uint64(starts[bank + 1]))
                if number > most:
                    written[bank] -= 0.0 if failed[bank] else move
                    for k in links:
                        converged &= values[k] * move <= TOLERANCE * loss[places[k]]
                    continue
                for k in links:
                    loss[places[k]] += values[k] * move
                if not crowded:
                    for k in links:
                        queue[queued] = places[k]
                        queued += not waiting[places[k]]
                        waiting[places[k]] = True
            if crowded and number <= most:
                for bank in range(size):
                    queue[queued] = bank
                    queued += loss[bank] > seen[bank] and not (rule == ONCE and written[bank] > 0)
        for bank in reached[:count]:
            gone = failed[bank] or (loss[bank] > 0 and loss[bank] >= capital[bank])
            distress = 1.0 if gone else loss[bank] / capital[bank] if loss[bank] > 0 else 0.0
            defaulted = gone or (loss[bank] > 0 and loss[bank] >= TIE * buffer[bank])
            out[SYSTEM_LOSS, run] += weights[bank] * distress
            out[DEFAULTS, run] += defaulted
            out[OWN_DEFAULTS, run] += defaulted and (failed[bank] or own[bank] > 0)
            out[LATER, run] += loss[bank] - own[bank]
            out[OWN_LATER, run] += (loss[bank] - own[bank]) * (failed[bank] or own[bank] > 0)
            totals[DISTRESS, bank] += distress
            totals[WRITE_DOWN, bank] += written[bank]
            totals[DEFAULTED, bank] += defaulted
            loss[bank] = own[bank] = written[bank] = seen[bank] = 0.0
            failed[bank] = met[bank] = False
        out[CONVERGED, run] = converged


@compiled
def relax(
    rule: int, banks: Banks, borrowers: Sparse, shocks: Sparse, fails: Flags,
    first: int, most: int, out: Floats, totals: Floats,
) -> None:  # fmt: skip
    """`borrowers` has a row for each lender."""
    capital, buffer, weights, constants, owed = banks
    starts, places, values = borrowers
    size = len(capital)
    written, own, steps = aligned(size), aligned(size), aligned(size)
    claims, unsettled = np.zeros(LANES), np.zeros(LANES)
    hit = np.zeros(size, np.bool_)
    for block in range(0, out.shape[1], LANES):
        lanes = min(LANES, out.shape[1] - block)
        for bank in range(size):
            if hit[bank]:
                own[bank] = 0.0
        hit[:] = False
        written[:] = 0.0
        for lane in range(lanes):
            run = first + block + lane
            for k in range(shocks.starts[run], shocks.starts[run + 1]):
                bank, loss = shocks.places[k], shocks.values[k]
                own[bank, lane], hit[bank] = _FAILED if fails[k] else loss, True
                shocked = _write_down(rule, loss, loss, buffer[bank], _row(constants, bank))
                written[bank, lane] = 1.0 if fails[k] else shocked
        if rule == LINEAR:
            _relax_linear(buffer, borrowers, own, hit, written, steps, unsettled, most)
        else:
            _relax_any(rule, banks, borrowers, own, written, unsettled, most)
        for bank in range(size):
            plain = rule == LINEAR and buffer[bank] == capital[bank]
            if hit[bank] or not plain:
                weighted_rows(claims, written, places, values, starts[bank], starts[bank + 1])
            all_distress = all_written = all_defaults = 0.0
            for lane in range(lanes):
                distress = written[bank, lane]
                defaulted = distress >= TIE
                if not plain:
                    loss = own[bank, lane] + claims[lane]
                    distress = min(loss / capital[bank], 1.0) if loss > 0 else 0.0
                    defaulted = loss > 0 and loss >= TIE * buffer[bank]
                out[SYSTEM_LOSS, block + lane] += weights[bank] * distress
                out[DEFAULTS, block + lane] += defaulted
                out[LATER, block + lane] += owed[bank] * written[bank, lane]
                all_distress += distress
                all_defaults += defaulted
                all_written += written[bank, lane]
                if hit[bank]:
                    out[OWN_DEFAULTS, block + lane] += defaulted and own[bank, lane] > 0
                    out[OWN_LATER, block + lane] += claims[lane] * (own[bank, lane] > 0)
                    all_written -= own[bank, lane] == _FAILED
            totals[DISTRESS, bank] += all_distress
            totals[WRITE_DOWN, bank] += all_written
            totals[DEFAULTED, bank] += all_defaults
        for lane in range(lanes):
            out[CONVERGED, block + lane] = unsettled[lane] <= 0


@compiled
def _relax_linear(
    buffer: Floats, borrowers: Sparse, own: Floats, hit: Flags, written: Floats, steps: Floats,
    unsettled: Floats, most: int,
) -> None:  # fmt: skip
    """Once a scenario's steps shrink by a steady ratio, their geometric series is summed at once.

    That is safe: the map is concave, so has one fixed point on the banks that the shock reaches,
    and only a plain pass can declare it found.
    """
    starts, places, values = borrowers
    loss, total, before, ratio, gain = np.zeros((5, LANES))
    moving, left, jumps = np.arange(len(buffer)), len(buffer), 0
    for _ in range(most):
        total[:] = unsettled[:] = 0.0
        kept = 0
        for bank in moving[:left]:
            weighted_rows(loss, written, places, values, starts[bank], starts[bank + 1])
            if hit[bank]:
                for lane in range(LANES):
                    loss[lane] += own[bank, lane]
            scale = 1 / buffer[bank] if buffer[bank] > 0 else _FAILED
            alive = advance(loss, scale, bank, written, steps, total, unsettled, TOLERANCE)
            # Before any jump, distress only grows: a bank lost in every lane needs no more visits.
            if alive or jumps:
                moving[kept] = bank
                kept += 1
        left = kept
        if unsettled.max() <= 0:
            return
        steady = 0
        for lane in range(LANES):
            now = total[lane] / before[lane] if before[lane] != 0 else 0.0
            sure = 0 < now < _SLOWEST and abs(now - ratio[lane]) < 0.05 * (1 - now)
            gain[lane] = now / (1 - now) if sure else 0.0
            steady += sure or unsettled[lane] <= 0
            before[lane], ratio[lane] = total[lane], now
        if 4 * steady >= 3 * LANES and gain.max() > 0.2 and jumps < _MOST_JUMPS:
            for bank in moving[:left]:
                for lane in range(LANES):
                    jumped = written[bank, lane] + gain[lane] * steps[bank, lane]
                    written[bank, lane] = min(max(jumped, 0.0), 1.0)
            before[:] = ratio[:] = 0.0
            jumps += 1


@compiled
def _relax_any(
    rule: int, banks: Banks, borrowers: Sparse, own: Floats, written: Floats, unsettled: Floats,
    most: int,
) -> None:  # fmt: skip
    starts, places, values = borrowers
    claims, seen = np.zeros(LANES), np.zeros(own.shape)
    for _ in range(most):
        unsettled[:] = 0.0
        for bank in range(len(own)):
            weighted_rows(claims, written, places, values, starts[bank], starts[bank + 1])
            buffer, constants = banks.buffer[bank], _row(banks.constants, bank)
            for lane in range(LANES):
                loss = own[bank, lane] + claims[lane]
                if loss - seen[bank, lane] > TOLERANCE * loss and own[bank, lane] != _FAILED:
                    now = _write_down(rule, loss, own[bank, lane], buffer, constants)
                    written[bank, lane] = max(now, written[bank, lane])
                    seen[bank, lane], unsettled[lane] = loss, 1.0
        if unsettled.max() <= 0:
            return


@compiled
def spread(
    rule: int, banks: Banks, lenders: Sparse, failure_values: Floats, funded: Funded, sold: Sold,
    firsts: Floats, fails: Flags, shorts: Flags, hits: Flags, most: int, out: Floats,
    totals: Floats,
) -> None:  # fmt: skip
    """`out` has `ILLIQUID` and then, for each of the three sources, `LATER` and `OWN_LATER`.

    `totals` has each source's losses after its own three rows.
    """
    capital, buffer, weights, constants, _ = banks
    size = len(capital)
    parts, state = np.zeros((3, size)), np.zeros((7, size))
    loss, written, seen, leaving, withdrawn, gone, repaid = state
    defaulted, illiquid = np.zeros(size, np.bool_), np.zeros(size, np.bool_)
    before, spare = np.zeros((3, size)), np.zeros((3, size))
    held, fallen = sold.held.copy(), np.zeros((2, len(sold.depth)))
    for run in range(len(firsts)):
        first, failed = firsts[run], fails[run]
        parts[:], state[:], fallen[:] = 0.0, 0.0, 0.0
        cuts = range(sold.lost.starts[run], sold.lost.starts[run + 1])
        for k in cuts:
            asset, bank = divmod(int(sold.lost.places[k]), size)
            held[asset, bank] = max(held[asset, bank] - sold.lost.values[k], 0.0)
        for bank in range(size):
            loss[bank], illiquid[bank] = first[bank], shorts[run, bank]
            defaulted[bank] = failed[bank] | (
                (first[bank] > 0) & (first[bank] >= TIE * buffer[bank])
            )
        number, converged = 1, False
        while True:
            if number == most:
                _copy(parts, before)
            for bank in range(size):
                move = 0.0
                if failed[bank]:
                    move = 1.0 if number == 1 else 0.0
                elif rule == ONCE and written[bank] > 0:
                    continue
                elif defaulted[bank] and rule in SATURATED:
                    move, written[bank] = 1 - written[bank], 1.0
                elif rule != DEFAULT and loss[bank] != seen[bank]:
                    seen[bank], own = loss[bank], loss[bank] - parts[0, bank]
                    now = _write_down(rule, loss[bank], own, buffer[bank], _row(constants, bank))
                    move, written[bank] = now - written[bank], now
                if move != 0:
                    values = failure_values if failed[bank] else lenders.values
                    for k in range(lenders.starts[bank], lenders.starts[bank + 1]):
                        spare[1, lenders.places[k]] += values[k] * move
            for bank in range(size):
                parts[0, bank] += spare[1, bank]
                spare[1, bank] = 0.0
            if len(sold.depth):
                _sell(sold, held, capital, loss, defaulted, gone, repaid, fallen, parts[2], spare)
            if len(funded.needs):
                _withdraw(
                    funded, run, buffer, loss, defaulted, leaving, withdrawn, parts[1], spare[2]
                )
            moved = False
            for bank in range(size):
                now = first[bank] + parts[0, bank] + parts[1, bank] + parts[2, bank]
                short = illiquid[bank] | ((len(funded.needs) > 0) & (spare[2, bank] > 0))
                down = failed[bank] | (short & funded.illiquid_defaults)
                down |= (now > 0) & (now >= TIE * buffer[bank])
                moved |= abs(now - loss[bank]) > TOLERANCE * now
                moved |= (down != defaulted[bank]) | (short != illiquid[bank])
                spare[0, bank], spare[2, bank] = now, down + 2 * short
            converged = not moved
            if number == most:
                _copy(before, parts)
            if converged or number == most:
                break
            number += 1
            for bank in range(size):
                loss[bank], illiquid[bank] = spare[0, bank], spare[2, bank] >= 2
                defaulted[bank] = (spare[2, bank] == 1) | (spare[2, bank] == 3)
        for k in cuts:
            asset, bank = divmod(int(sold.lost.places[k]), size)
            held[asset, bank] = sold.held[asset, bank]
        out[CONVERGED, run] = converged
        for bank in range(size):
            whole = failed[bank] or (loss[bank] > 0 and loss[bank] >= capital[bank])
            distress = 1.0 if whole else loss[bank] / capital[bank] if loss[bank] > 0 else 0.0
            out[SYSTEM_LOSS, run] += weights[bank] * distress
            out[DEFAULTS, run] += defaulted[bank]
            out[OWN_DEFAULTS, run] += defaulted[bank] and hits[run, bank]
            out[ILLIQUID, run] += illiquid[bank] and not failed[bank]
            totals[DISTRESS, bank] += distress
            totals[DEFAULTED, bank] += defaulted[bank]
            for source in range(3):
                out[ILLIQUID + 1 + source, run] += parts[source, bank]
                out[ILLIQUID + 4 + source, run] += parts[source, bank] * hits[run, bank]
                totals[3 + source, bank] += parts[source, bank]


@compiled
def _copy(given: Floats, into: Floats) -> None:
    """`into[:] = given` would take seconds to compile, for the sake of its error message."""
    for row in range(given.shape[0]):
        for column in range(given.shape[1]):
            into[row, column] = given[row, column]


@compiled
def _withdraw(
    funded: Funded, run: int, buffer: Floats, loss: Floats, defaulted: Flags, leaving: Floats,
    withdrawn: Floats, cost: Floats, short: Floats,
) -> None:  # fmt: skip
    """One round of `Funding`. `short` becomes 1 for a bank that cannot find the cash."""
    starts, places, values = funded.owed
    for bank in range(len(loss)):
        now = 1.0 if defaulted[bank] else 0.0
        if funded.on_distress and not defaulted[bank] and loss[bank] > 0:
            now = loss[bank] / buffer[bank]
        if now != leaving[bank]:
            for k in range(starts[bank], starts[bank + 1]):
                withdrawn[places[k]] += values[k] * (now - leaving[bank])
            leaving[bank] = now
    cash, most, outside = funded.cash[run], funded.most[run], funded.withdrawn[run]
    for bank in range(len(loss)):
        needed = funded.needs[bank] * (withdrawn[bank] + outside[bank])
        cost[bank] = min(max(needed - cash[bank], 0.0), most[bank]) * funded.costs[bank]
        short[bank] = TIE * needed > cash[bank] + most[bank]


@compiled
def _sell(
    sold: Sold, held: Floats, capital: Floats, loss: Floats, defaulted: Flags, gone: Floats,
    repaid: Floats, fallen: Floats, cost: Floats, spare: Floats,
) -> None:  # fmt: skip
    """One round of `FireSales`. `fallen` has each asset's fall in price, and what has been sold."""
    size, count = len(loss), len(sold.depth)
    selling, worth = spare[0], spare[2]
    worth[:] = 0.0
    for asset in range(count):
        price = 1 - fallen[0, asset]
        for bank in range(size):
            worth[bank] += held[asset, bank] * price
    for bank in range(size):
        kept = 1.0 if sold.final else 1 - gone[bank]
        own, left = capital[bank] - loss[bank], sold.assets[bank] - loss[bank] - repaid[bank]
        past = (loss[bank] > 0) & (TIE * left > sold.limit[bank] * own) & (kept * worth[bank] > 0)
        needed = min(max((left - sold.target[bank] * own) / (kept * worth[bank]), 0.0), 1.0)
        share = 1.0 if defaulted[bank] else needed if past else 0.0
        selling[bank] = max(share - gone[bank], 0.0) if sold.final else share * kept
    for bank in range(size):
        if selling[bank] > 0:
            for asset in range(count):
                fallen[1, asset] += held[asset, bank] * selling[bank]
    marked = spare[1]
    for asset in range(count):
        now = fallen[1, asset] / sold.depth[asset]
        now = (
            -math.expm1(-now) if sold.impact == 1 else min(now ** (1.0, 1.0, 0.5)[sold.impact], 1.0)
        )
        step, fallen[0, asset] = now - fallen[0, asset], now
        if step != 0:
            for bank in range(size):
                marked[bank] += held[asset, bank] * step
    for bank in range(size):
        cost[bank] += marked[bank] * (1.0 if sold.final else 1 - gone[bank])
        repaid[bank] += 0.0 if sold.final else selling[bank] * (worth[bank] - marked[bank])
        gone[bank], marked[bank] = min(gone[bank] + selling[bank], 1.0), 0.0
