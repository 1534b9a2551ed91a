"""A long CSV becoming networks, against a bare pandas.read_csv of the same file."""

from __future__ import annotations

import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

import contagion as cg
from benchmarks._measure import alone, best_of, heading, memory_mb, row

BANKS, PERIODS = 2_000, 20


def write(path: Path, rows: int) -> None:
    rng = np.random.default_rng(0)
    cells = np.sort(rng.choice(PERIODS * BANKS * (BANKS - 1), rows, replace=False))
    period, pair = np.divmod(cells, BANKS * (BANKS - 1))
    lender, step = np.divmod(pair, BANKS - 1)
    names = pd.Index([f"Bank {number}" for number in range(BANKS)])
    table = {
        "period": pd.period_range("2013Q1", periods=PERIODS, freq="Q").astype(str)[period],
        "lender": names[lender],
        "borrower": names[(lender + 1 + step) % BANKS],
        "amount": rng.lognormal(3, 1, rows).round(2),
    }
    pd.DataFrame(table).to_csv(path, index=False)


def measure(path: Path) -> tuple[float, float, float]:
    cg.read_returns(pd.read_csv(path, nrows=10))
    before = memory_mb("VmRSS")
    cg.read_returns(path)
    memory = memory_mb() - before
    ours, series = best_of(5, lambda: cg.read_returns(path))
    bare, table = best_of(5, lambda: pd.read_csv(path))
    assert np.isclose(
        sum(network.matrix.sum() for network in series.values()), table["amount"].sum()
    )
    return ours, bare, memory


def main() -> None:
    heading("Rows", "`read_returns`", "`pandas.read_csv`", "Ratio", "Peak memory added")
    with tempfile.TemporaryDirectory() as folder:
        for rows in (100_000, 1_000_000, 10_000_000):
            write(Path(folder, "returns.csv"), rows)
            ours, bare, memory = alone(measure, Path(folder, "returns.csv"))
            row(
                f"{rows:,}",
                f"{ours:.3f} s",
                f"{bare:.3f} s",
                f"{ours / bare:.1f}",
                f"{memory:,.0f} MB",
            )


if __name__ == "__main__":
    main()
