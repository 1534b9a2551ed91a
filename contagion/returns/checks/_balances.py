"""Each bank's links against its own interbank totals, and against other banks' lending."""

from __future__ import annotations

from collections.abc import Collection, Iterator

import numpy as np

from contagion._messages import Finding, counted, listed
from contagion.network import Inner, Network
from contagion.returns.checks._sizes import UNIT_JUMP

#: Totals and links are drawn up apart, so that small differences are usual.
_MARGIN = 0.1
_TOTALS = ["interbank_assets", "interbank_liabilities"]


def check_totals(
    network: Network, complete: Collection[str] | None, swap: str
) -> Iterator[Finding]:
    """Only the `complete` banks, or all if None, may not fall short. `swap` cures a transposition.

    A total may count foreign banks or not, so it should lie between the links with banks and all.
    """
    inner = Inner(network)
    count, matrix = inner.bank_count, inner.matrix
    stated = np.array([inner.cells(total)[:count] for total in _TOTALS], float)
    if np.isnan(stated).all() or not matrix.nnz:
        return
    least, most = (
        np.array([one.sum(axis=1)[:count], one.sum(axis=0)[:count]])
        for one in (matrix[:count, :count], matrix)
    )
    gap, swapped = (
        np.nan_to_num(stated.clip(least[::way], most[::way]) - stated) for way in (1, -1)
    )
    misfit, other_way = np.abs(gap).sum(), np.abs(swapped).sum()
    if misfit > _MARGIN * np.nansum(stated) and other_way < misfit / 3:
        yield Finding(
            "warning",
            "transposed",
            f"The links fit the banks' interbank totals far better the other way round: they are "
            f"off by {misfit:,.6g} as read, and by {other_way:,.6g} with lenders "
            f"and borrowers swapped. {swap}",
            amount=float(matrix.sum()),
        )
        return
    # Lenders that do not report leave any bank's debts short, and a bank's own return its claims.
    whole = [complete is None or bank in complete for bank in inner.bank_names.tolist()]
    gap[(gap < 0) & ~np.array([whole, [False] * count])] = 0
    for column, what, totals, gaps in zip(_TOTALS, ("claims", "debts"), stated, gap, strict=True):
        if len(off := np.flatnonzero(np.abs(gaps) > _MARGIN * totals.clip(min=0))):
            off = off[np.argsort(-np.abs(gaps[off]), kind="stable")]
            sizes = np.abs(gaps[off])
            if sizes.sum() < 1e-4 * np.nansum(totals):
                continue
            shown = (
                f"{inner.bank_names[k]} has {totals[k] + gaps[k]:,.6g} against {totals[k]:,.6g}"
                for k in off[:3]
            )
            yield Finding(
                "warning",
                "interbank totals",
                f"The {what} of {counted(len(sizes), 'bank')} differ from {column} in the banks "
                f"table, by {sizes.sum():,.6g} in all: {listed(shown)}. Look for missing or "
                "repeated rows, and check the units.",
                about=column,
                amount=float(sizes.sum()),
            )


def check_filers(network: Network, filers: Collection[str]) -> Iterator[Finding]:
    """One return in another unit than it says stands far apart from all the others."""
    inner = Inner(network)
    if not filers or "capital" not in inner.nodes or "interbank_assets" in inner.nodes:
        return
    banks, capital = inner.bank_names, inner.cells("capital")[: inner.bank_count]
    claims = inner.matrix.sum(axis=1)[: len(banks)]
    filed = np.flatnonzero(banks.isin(filers) & (claims > 0) & (capital > 0))
    ratios = claims[filed] / capital[filed]
    if len(ratios) < 3:
        return
    sizes = np.log(ratios / np.median(ratios))
    usual = sizes[np.abs(sizes) < np.log(UNIT_JUMP)]
    if not len(usual):
        return
    odd = (sizes < usual.min() - np.log(30)) | (sizes > usual.max() + np.log(30))
    odd &= np.abs(sizes) > np.log(UNIT_JUMP)
    if odd.any():
        shown = (f"{banks[filed[k]]} ({ratios[k]:.3g})" for k in np.flatnonzero(odd))
        yield Finding(
            "warning",
            "units",
            f"The median bank's claims are {np.median(ratios):.3g} times its capital, but not "
            f"those of {listed(shown)}. Is the return in another unit, such as millions for "
            "thousands?",
            about="filers",
            amount=float(np.abs(claims[filed] * np.expm1(-sizes))[odd].sum()),
        )
