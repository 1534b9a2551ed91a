"""Ensembles on one and two workers, and minimum density on 4,548 banks."""

from __future__ import annotations

import threading
import time
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd
import psutil

import contagion as cg
from benchmarks._measure import REAL, alone, best_of, heading, memory_mb, row


def with_workers_memory(work: Callable[[], Any]) -> tuple[float, float, Any]:
    """Seconds, the peak memory of this process and its workers together, and the result."""
    peak, done = [0.0], threading.Event()

    def watch() -> None:
        while not done.wait(1):
            # Proportional sizes, so that libraries which the processes share count once.
            family = [psutil.Process(), *psutil.Process().children(recursive=True)]
            peak.append(sum(one.memory_full_info().pss for one in family) / 1e6)

    threading.Thread(target=watch, daemon=True).start()
    start = time.perf_counter()
    result = work()
    done.set()
    return time.perf_counter() - start, max(peak), result


def sweeps(workers: int, draws: int) -> tuple[float, float, pd.DataFrame]:
    rng = np.random.default_rng(0)
    capital = rng.lognormal(0, 1, 125)
    lent, owed = capital * rng.uniform(0.4, 1.4, (2, 125))
    banks = pd.DataFrame(
        {
            "bank": range(125),
            "capital": capital,
            "interbank_assets": lent,
            "interbank_liabilities": owed * lent.sum() / owed.sum(),
        }
    )
    source = cg.Reconstruction(banks, method="fitness", density=0.1)
    cg.sweep(source.sample(), engine="numba", model="linear-debtrank")
    options = {"draws": draws, "workers": workers, "model": "linear-debtrank"}
    return with_workers_memory(lambda: cg.sweep_ensemble(source, **options).banks)


def min_density() -> tuple[float, float, int]:
    table = cg.Source(REAL / "ai4risk_banks.csv", columns={"bank": "index"})
    banks = cg.read_table(
        table, names=["bank"], numbers=["interbank_assets", "interbank_liabilities"]
    )
    seconds, network = best_of(1, lambda: cg.reconstruct(banks, method="min-density"))
    np.testing.assert_allclose(
        network.matrix.sum(axis=1)[:-1], banks["interbank_assets"], rtol=1e-8
    )
    return seconds, memory_mb(), network.matrix.nnz


def main() -> None:
    heading(
        "Sampled networks of 125 banks, each swept", "Workers", "Time", "Speed-up", "Peak memory"
    )
    for draws in (1_000, 5_000):
        one, two = (alone(sweeps, workers, draws) for workers in (1, 2))
        pd.testing.assert_frame_equal(one[2], two[2], check_exact=True)
        for workers, (seconds, memory, _) in enumerate((one, two), 1):
            row(
                f"{draws:,}",
                workers,
                f"{seconds:.1f} s",
                f"{one[0] / seconds:.1f}",
                f"{memory:,.0f} MB",
            )
    if REAL.is_dir():
        heading("Minimum density", "Links", "Time", "Peak memory")
        seconds, memory, links = alone(min_density)
        row("4,548 banks", f"{links:,}", f"{seconds:.1f} s", f"{memory:,.0f} MB")


if __name__ == "__main__":
    main()
