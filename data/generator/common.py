"""The calendar and the random streams that all the tables share."""

from __future__ import annotations

import zlib

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

Floats = NDArray[np.float64]
Flags = NDArray[np.bool_]

SEED = 2019
PERIODS = pd.period_range("2013Q1", "2017Q4", freq="Q")


def stream(name: str) -> np.random.Generator:
    """The random stream of one job, so that a new table leaves the others as they are."""
    return np.random.default_rng([SEED, zlib.crc32(name.encode())])


def trend(first: ArrayLike, last: ArrayLike) -> Floats:
    """A straight path from the first period to the last. Periods are the first axis."""
    return np.linspace(np.asarray(first, float), np.asarray(last, float), len(PERIODS))


def wander(rng: np.random.Generator, shape: tuple[int, ...], persistence: float) -> Floats:
    """Stationary AR(1) paths with unit variance. Periods are the first axis."""
    paths = rng.standard_normal((len(PERIODS), *shape))
    for t in range(1, len(PERIODS)):
        paths[t] = persistence * paths[t - 1] + np.sqrt(1 - persistence**2) * paths[t]
    return paths


def yes_no(flags: ArrayLike) -> NDArray[np.str_]:
    return np.where(np.asarray(flags), "yes", "no")
