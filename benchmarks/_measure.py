"""Timing, peak memory and the table that each benchmark prints."""

from __future__ import annotations

import multiprocessing
import re
import time
import warnings
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any

#: Where others' data is looked for. Benchmarks that need it skip without it.
REAL = Path(__file__).parents[2] / "shared" / "real"

warnings.simplefilter("ignore", UserWarning)


def best_of(runs: int, work: Callable[[], Any]) -> tuple[float, Any]:
    """The least time in seconds, and the result."""
    times = []
    for _ in range(runs):
        start = time.perf_counter()
        result = work()
        times.append(time.perf_counter() - start)
    return min(times), result


def memory_mb(field: str = "VmHWM") -> float:
    """This process's peak resident memory or, for "VmRSS", its present. Linux only."""
    found = re.search(rf"{field}:\s*(\d+)", Path("/proc/self/status").read_text())
    return int(found[1]) * 1024 / 1e6 if found else float("nan")


def alone(work: Callable[..., Any], *arguments: Any) -> Any:
    """Run in a new process, so that the peak memory is this work's own."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(work, *arguments).result()


def row(*cells: object) -> None:
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def heading(*cells: str) -> None:
    print()
    row(*cells)
    print("|" + "---|" * len(cells))
