"""What looks wrong in returns that were read without fault."""

from __future__ import annotations

import difflib
import re
import unicodedata
from collections.abc import Iterable, Iterator, Mapping
from itertools import pairwise

import numpy as np
import pandas as pd

from contagion._messages import Finding, counted, listed
from contagion.network import Network

LARGE_EXPOSURE = 0.25
#: A change of unit is 1,000-fold; this leaves room for a real change of a few times beside it.
UNIT_JUMP = 250
_NOT_DISTINCTIVE = re.compile(
    r"\b(the|bank|plc|ltd|limited|inc|corp|ag|sa|nv|spa|ab|berhad|bhd|tbk|pt|co)\b|[\W_]+"
)


def near_matches(strangers: Iterable[str], banks: pd.DataFrame) -> dict[str, str]:
    """For each name that is not a bank's but nearly is, that bank."""
    spellings = dict(zip(banks["bank"], banks["bank"], strict=True))
    if "name" in banks:
        spellings |= dict(banks[["name", "bank"]].dropna().to_numpy().tolist())
    cores = {_core(spelling): bank for spelling, bank in spellings.items()}
    slips = {slip: bank for core, bank in cores.items() for slip in _one_letter_less(core)}
    long = [core for core in cores if len(core) >= 8]
    names = list(strangers)
    matches = {}
    for name in names:
        core = _core(name)
        found = [cores[core]] if core in cores else []
        found += [slips[slip] for slip in _one_letter_less(core) if slip in slips]
        if not found and len(core) >= 8 and len(names) * len(long) < 200_000:
            found = [cores[near] for near in difflib.get_close_matches(core, long, 1, 0.85)]
        if found:
            matches[name] = found[0]
    return matches


def lookalikes(names: Iterable[str]) -> list[Finding]:
    """Without a banks table: nodes whose names differ only in accents, marks or legal form."""
    groups: dict[str, list[str]] = {}
    for name in names:
        groups.setdefault(_core(name), []).append(name)
    alike = [" and ".join(map(repr, group)) for group in groups.values() if len(group) > 1]
    message = f"These are separate nodes, but look like one: {listed(alike)}. Join with --aliases."
    return [Finding("warning", "near match", message)] if alike else []


def check_network(network: Network) -> Iterator[Finding]:
    if not {"capital", "total_assets"} & set(network._nodes.columns):
        return
    yield from network._without_capital()
    banks = network._nodes.iloc[: network._bank_count]
    claims = pd.Series(network._matrix.sum(axis=1)[: len(banks)], banks.index)
    if "total_assets" in banks and (over := claims > banks["total_assets"] * (1 + 1e-9)).any():
        yield Finding(
            "warning",
            "claims above assets",
            f"Claims are above total assets for {counted(over.sum(), 'bank')} "
            f"({listed(banks.index[over])}). Check the units, and look for repeated rows.",
        )
    if "capital" not in banks:
        return
    capital = banks["capital"].where(banks["capital"] > 0)
    usual = (claims / capital)[claims > 0].median()
    if usual > UNIT_JUMP / 5 or usual < 1 / UNIT_JUMP:
        yield _other_unit(f"claims are {usual:.3g}", "exposures")
    links = network._matrix[: len(banks)][:, : len(banks)].tocoo()
    shares = links.data / capital.to_numpy()[links.row]
    large = np.argsort(-shares, kind="stable")[: (shares > LARGE_EXPOSURE).sum()]
    if len(large):
        related = network._claims(network._related(network._links))
        within = np.count_nonzero(related[links.row[large], links.col[large]])
        aside = f" ({within:,} within a group)" if within else ""
        shown = (
            f"{banks.index[links.row[k]]} > {banks.index[links.col[k]]} at {shares[k]:,.0%}"
            for k in large[:5]
        )
        yield Finding(
            "query",
            "large exposures",
            f"{counted(len(large), 'exposure')} to a bank above {LARGE_EXPOSURE:.0%} of the "
            f"lender's capital{aside}; the largest: {listed(shown)}.",
        )


def check_losses(losses: pd.Series, network: Network) -> Iterator[Finding]:
    if "capital" in network.banks and (losses > 0).any():
        losses = losses[losses > 0]
        capital = network.banks["capital"].iloc[network._positions(losses.index, banks_only=True)]
        usual = (losses.to_numpy() / capital.where(capital > 0)).median()
        if usual > UNIT_JUMP / 10 or usual < 0.25 / UNIT_JUMP:
            yield _other_unit(f"loss is {usual:.3g}", "losses")


def _other_unit(figure: str, table: str) -> Finding:
    message = (
        f"The median bank's {figure} times its capital. Are the {table} and the banks table in "
        "different units, such as thousands and millions?"
    )
    return Finding("warning", "units between tables", message)


def check_changes(
    claims: Mapping[pd.Period | None, pd.DataFrame], banks: pd.DataFrame | None
) -> Iterator[Finding]:
    """Banks that come and go, and jumps that look like a change of unit."""
    if len(claims) > 1:
        names = next(iter(claims.values()))["lender"].cat.categories
        lent, borrowed = (
            pd.DataFrame(
                np.array(
                    [
                        np.bincount(rows[end].array.codes, rows["amount"].to_numpy(), len(names))
                        for rows in claims.values()
                    ]
                ),
                list(claims),
                names,
            )
            for end in ("lender", "borrower")
        )
        yield from _jumps(lent, "Claims")
        active = (lent != 0) | (borrowed != 0)
        if banks is not None:
            active = active.loc[:, active.columns.isin(banks["bank"])]
        yield from _comings_and_goings(active, "exposures")
    if banks is not None and "period" in banks:
        table = banks.set_index(["period", "bank"])
        present = pd.Series(True, table.index).unstack(fill_value=False)
        yield from _comings_and_goings(present, "banks table")
        for column in table.columns.intersection(["capital", "total_assets"]):
            yield from _jumps(table[column].unstack(), column.capitalize().replace("_", " "))


def _jumps(amounts: pd.DataFrame, what: str) -> Iterator[Finding]:
    sizes = np.abs(np.diff(np.log(amounts.where(amounts > 0).to_numpy(float)), axis=0))
    for (before, after), size in zip(pairwise(amounts.index), sizes, strict=True):
        if (jumped := size > np.log(UNIT_JUMP)).any():
            fold = np.exp(np.median(size[jumped]))
            who = "nearly all banks" if jumped.sum() > max(5, 0.8 * (size >= 0).sum()) else None
            yield Finding(
                "warning",
                "units",
                f"{what} changed about {fold:,.0f}-fold from {before} to {after} for "
                f"{who or listed(amounts.columns[jumped])}. Has the unit changed, as from "
                "millions to thousands?",
            )


def _comings_and_goings(present: pd.DataFrame, table: str) -> Iterator[Finding]:
    for after, (was, now) in zip(present.index[1:], pairwise(present.to_numpy(bool)), strict=True):
        for verb, which in (("Appeared in", now & ~was), ("Vanished from", was & ~now)):
            if which.any():
                message = f"{verb} the {table} in {after}: {listed(present.columns[which])}."
                yield Finding("query", "banks appear or vanish", message)


def _core(name: str) -> str:
    plain = unicodedata.normalize("NFKD", name)
    plain = plain if plain.isascii() else "".join(c for c in plain if not unicodedata.combining(c))
    plain = plain.casefold().replace(".", "").replace("&", "and")
    bare = _NOT_DISTINCTIVE.sub("", plain) or plain
    return bare.lstrip("0") if bare.isdigit() else bare


def _one_letter_less(core: str) -> list[str]:
    """Two names that share one of these are a slip of the hand apart. Short codes are exempt."""
    if len(core) < 2 or (len(core) < 5 and core.isalpha()):
        return []
    return [
        core,
        *(core[:place] + core[place + 1 :] for place in range(len(core)) if len(core) > 2),
    ]
