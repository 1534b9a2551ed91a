"""Amounts whose sizes do not fit the banks' balance sheets."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from contagion._messages import Finding, counted, listed
from contagion._types import Flags, Floats
from contagion.network import LARGE_EXPOSURE, Inner, Network, NetworkSeries, against_limits
from contagion.network._large import taken_for_countries
from contagion.returns._source import Reading
from contagion.returns.cells._units import Unit, read_unit

#: A change of unit is 1,000-fold; this leaves room for a real change of a few times beside it.
UNIT_JUMP = 250
#: Wide bounds on one column of the banks table over another, which a thousandfold slip breaks.
_BOUNDS = {
    ("capital", "total_assets"): (0.001, 3),
    ("capital", "rwa"): (0.002, 20),
    ("tier1", "capital"): (0.02, 50),
    ("total_capital", "capital"): (0.02, 50),
    ("loans", "total_assets"): (0.001, 10),
    ("deposits", "total_assets"): (0.001, 10),
    ("liquid_securities", "total_assets"): (0.0005, 10),
}


def check_network(network: Network) -> Iterator[Finding]:
    inner = Inner(network)
    if "capital" not in inner.nodes and "total_assets" not in inner.nodes:
        return
    yield from inner.without_capital()
    yield from _check_columns(inner)
    count = inner.bank_count
    claims, capital = inner.matrix.sum(axis=1)[:count], inner.cells("capital")[:count]
    if (over := claims > inner.cells("total_assets")[:count] * (1 + 1e-9)).any():
        yield Finding(
            "warning",
            "claims above assets",
            f"Claims are above total assets for {counted(over.sum(), 'bank')} "
            f"({listed(inner.bank_names[over])}). Check the units, and look for repeated rows.",
        )
    if "capital" not in inner.nodes:
        return
    known = (claims > 0) & (capital > 0)
    usual = np.median(claims[known] / capital[known]) if known.any() else np.nan
    if usual > UNIT_JUMP / 5 or usual < 1 / UNIT_JUMP:
        yield _other_unit(f"claims are {usual:.3g}", "exposures", claims.sum())
    yield from check_large_exposures(network)


def with_limits(reading: Reading, series: NetworkSeries, **limits: Any) -> None:
    """Put the findings under the user's own limits in place of the usual ones."""
    reading.findings[:] = [one for one in reading.findings if one.kind != "large exposures"]
    for period, network in series.items():
        when = None if period is None else str(period)
        found = check_large_exposures(network, **limits)
        reading.findings += [replace(finding, period=when) for finding in found]


def check_large_exposures(
    network: Network,
    limit: float = LARGE_EXPOSURE,
    sib_limit: float | None = None,
    collateral: float = 0.0,
) -> Iterator[Finding]:
    found, banks = against_limits(network, limit, sib_limit, collateral), Inner(network).bank_names
    if guess := taken_for_countries(network, limit):
        yield Finding("note", "large exposures", guess, about="countries")
    # A bank without capital has a warning of its own.
    over = np.flatnonzero(found.breach & (found.tier1 > 0))
    if not len(over):
        return
    shares = found.share
    shown = (
        f"{banks[found.lender[k]]} > {found.names[found.counterparty[k]]} at {shares[k]:,.0%}"
        for k in over[np.argsort(-shares[over], kind="stable")[:5]]
    )
    lower = "" if sib_limit is None else f", or {100 * sib_limit:g}% between two SIBs"
    assumed = banks[found.lender[over]].isin(found.assumed).any()
    yield Finding(
        "query",
        "large exposures",
        f"{counted(len(over), 'exposure')} to one counterparty or group above "
        f"{100 * limit:g}% of the lender's Tier 1{lower}; the largest: {listed(shown)}."
        + " Where there is no tier1, capital stands in for it." * bool(assumed)
        + " This is before collateral." * ("cover" in Inner(network).links and not collateral),
    )


def _check_columns(inner: Inner) -> Iterator[Finding]:
    said, stakes = [], []
    for (part, whole), (low, high) in _BOUNDS.items():
        amounts, wholes = (inner.cells(name)[: inner.bank_count] for name in (part, whole))
        if amounts.dtype == wholes.dtype == float:
            # One bank may truly have next to no loans, deposits or securities.
            odd, times = _out_of_bounds(
                amounts, wholes, low, high, few_low="capital" in (part, whole)
            )
            if odd.any():
                said.append(
                    f"{part} is {times:.3g} times {whole} for {listed(inner.bank_names[odd], 3)}"
                )
                stakes.append(np.maximum(amounts, wholes)[odd].sum())
    if said:
        yield Finding(
            "warning",
            "units within the banks table",
            f"In the banks table, {'; '.join(said)}. Are these in different units? State each "
            "column's unit in its header, as 'rwa (EUR 000)', and it is converted.",
            amount=float(max(stakes)),
        )


def _out_of_bounds(
    amounts: Floats, wholes: Floats, low: float, high: float, *, few_low: bool
) -> tuple[Flags, float]:
    """The banks whose ratio suggests another unit, and their median ratio.

    If the median bank is within the bounds, a bank must also be a change of unit away from it.
    """
    known = (amounts > 0) & (wholes > 0)
    if not known.any():
        return known, np.nan
    ratios = np.where(known, amounts, np.nan) / np.where(known, wholes, np.nan)
    usual = np.median(ratios[known])
    if low <= usual <= high:
        # Banks differ more from each other than one bank does over time.
        jump = 2 * UNIT_JUMP
        low, high = min(low, usual / jump) * few_low, max(high, usual * jump)
    odd = (ratios < low) | (ratios > high)
    return odd, float(np.median(ratios[odd])) if odd.any() else np.nan


def check_amounts(
    amounts: pd.Series, network: Network, what: str, table: str, *, least: float = 0.001
) -> Iterator[Finding]:
    """Assets by bank, such as loans, against the banks' size. A share of `least` is plausible."""
    banks = network.banks.select_dtypes("number")
    totals = amounts.groupby(amounts.index.map(Inner(network).now_named)).sum().reindex(banks.index)
    # Each yardstick, and the multiple of it that a bank's assets roughly are.
    for column, multiple in (("total_assets", 1), ("loans", 1.5), ("rwa", 2), ("capital", 15)):
        if column in banks:
            own, sizes = totals.to_numpy(float), banks[column].to_numpy(float)
            odd, times = _out_of_bounds(own, sizes, least * multiple, 5 * multiple, few_low=False)
            if odd.any():
                yield Finding(
                    "warning",
                    "units between tables",
                    f"{table}: the {what} of {listed(banks.index[odd], 3)} are {times:.3g} times "
                    f"their {column} in the banks table. Are the two in different units? State "
                    "the units in the headers of both, as in '(EUR m)', and they are converted.",
                    about=table,
                    amount=float(np.maximum(own, sizes)[odd].sum()),
                )
            return


def check_losses(losses: pd.Series, network: Network) -> Iterator[Finding]:
    if "capital" in network.banks and (losses > 0).any():
        losses = losses[losses > 0]
        losses = losses.groupby(
            Inner(network).positions(losses.index, banks_only=True, parts=True)
        ).sum()
        capital = network.banks["capital"].iloc[losses.index]
        usual = (losses.to_numpy() / capital.where(capital > 0)).median()
        if usual > UNIT_JUMP / 10 or usual < 0.25 / UNIT_JUMP:
            yield _other_unit(f"loss is {usual:.3g}", "losses", losses.sum())


def check_caption(caption: str | None, reading: Reading) -> Iterator[Finding]:
    """A study's `unit` converts nothing, so it must be the unit that the tables state."""
    said = read_unit(caption or "") or Unit()
    working = Unit(reading.scale, reading.currency)
    if any(ours and theirs and ours != theirs for ours, theirs in zip(said, working, strict=True)):
        yield Finding(
            "warning",
            "caption",
            f"The study's unit is {caption!r}, but the tables, and so the results, are in "
            f"{working}. The unit is only a caption: correct it.",
        )


def _other_unit(figure: str, table: str, amount: float) -> Finding:
    message = (
        f"The median bank's {figure} times its capital. Are the {table} and the banks table in "
        "different units, such as thousands and millions?"
    )
    return Finding("warning", "units between tables", message, about=table, amount=float(amount))
