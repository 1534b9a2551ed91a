"""Make the priors that `macro.fit_auto` ships with, from the files that data.py lists.

python -m benchmarks.backtests.priors FOLDER
"""

import json
import re
import sys
import warnings
from collections.abc import Iterable
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

import macro
from benchmarks.backtests import data
from macro._types import Floats, Ints
from macro.satellites.auto._priors import COLUMNS, FILE, FORMAT_VERSION, Library
from macro.satellites.auto._record import Record

_WORLD = (
    "Estimated from the World Bank's World Development Indicators (CC BY 4.0), current and 2013 "
    "editions. Their ratios of non-performing loans come from the International Monetary Fund."
)
_US = (
    "Estimated from the Federal Reserve Board's delinquency rates for five types of loan, through "
    "FRED, and the history in its 2026 supervisory scenarios."
)


class Observed(NamedTuple):
    name: str
    rows: Floats
    years: Ints


def observe(systems: Iterable[data.System]) -> list[Observed]:
    with warnings.catch_warnings(action="ignore", category=macro.DataWarning):
        return [
            Observed(name, *Record.read(panel, "npl", history, None).observations())
            for name, panel, history in systems
        ]


def summed(name: str, per_year: int, observed: list[Observed], without: str = "") -> Library:
    """The sums up to the end of each year, perhaps leaving one system out."""
    kept = [one for one in observed if one.name != without]
    rows, years = np.vstack([one.rows for one in kept]), np.hstack([one.years for one in kept])
    order = np.argsort(years, kind="stable")
    rows, (known, starts) = rows[order], np.unique(years[order], return_index=True)
    parts = np.split(rows, starts[1:])
    counts, sums = np.cumsum(list(map(len, parts))), np.cumsum([p.T @ p for p in parts], axis=0)
    so_far = zip(known.tolist(), zip(counts.tolist(), sums, strict=True), strict=True)
    return Library(name, per_year, dict(so_far))


def made(folder: Path) -> str:
    """The text of priors.json."""
    world = [summed("world", 1, observe(data.countries(folder, long=True)))]
    us = [summed("us", n, observe(data.us_loans(folder, yearly=n == 1))) for n in (1, 4)]
    content = {
        "format_version": FORMAT_VERSION,
        "layout": "up_to gives, for each year, the number of observations so far and then the "
        "upper triangle of their sums of products, row by row.",
        "libraries": {
            "world": {"source": _WORLD, "moments": [_packed(one) for one in world]},
            "us": {"source": _US, "moments": [_packed(one) for one in us]},
        },
    }
    text = json.dumps(content, indent=1)
    return re.sub(r"\[[^\[\]{}]*\]", lambda one: json.dumps(json.loads(one[0])), text) + "\n"


def _packed(library: Library) -> dict[str, Any]:
    used = np.flatnonzero(np.diag(library.sums[max(library.sums)][1]))
    triangle = tuple(used[side] for side in np.triu_indices(len(used)))
    return {
        "per_year": library.per_year,
        "columns": [COLUMNS[place] for place in used],
        "up_to": {
            year: [count, *(float(f"{value:.7g}") for value in square[triangle])]
            for year, (count, square) in library.sums.items()
        },
    }


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    FILE.write_text(made(Path(sys.argv[1])), encoding="utf-8")
