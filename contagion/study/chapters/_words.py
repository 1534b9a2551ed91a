"""Phrases and file names that the chapters share."""

from __future__ import annotations

import re
from collections.abc import Iterable, Mapping

import pandas as pd

from contagion.report import flat


def moved(before: float, after: float) -> str:
    """'down from 20.9%', as far as one decimal can tell."""
    if f"{before:.1%}" == f"{after:.1%}":
        return "unchanged from"
    return f"{'up' if after > before else 'down'} from {before:.1%} in"


def file_names(names: Iterable[str]) -> dict[str, str]:
    """For each of the user's names, a distinct word that is safe in a file name."""
    safe: dict[str, str] = {}
    for number, name in enumerate(names, 1):
        word = re.sub(r"[^a-z0-9]+", "_", name.lower()).strip("_")[:40]
        while not word or word in safe.values():
            word = f"{word}_{number}".lstrip("_")
        safe[name] = word
    return safe


def labelled(table: pd.DataFrame, labels: Mapping[str, object]) -> pd.DataFrame:
    """The table with these constant columns in front."""
    table = flat(table)
    return pd.concat([pd.DataFrame(labels, index=table.index), table], axis=1)
