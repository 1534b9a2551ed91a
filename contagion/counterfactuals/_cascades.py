"""Single failures, round by round, for the live map to replay."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import islice

import numpy as np

from contagion._types import Flags, Floats, Ints
from contagion.counterfactuals._setting import Setting
from contagion.propagation import spread

_BLOCK = 64
#: The round's number, then each bank's distress and whether it has defaulted.
Frame = tuple[int, Floats, Flags]


def failure_frames(setting: Setting, banks: Ints, most: int) -> Iterator[list[Frame]]:
    """For each of these banks: the first `most` rounds after its failure, and then the last."""
    system = setting.system
    for block in np.array_split(banks, 1 + len(banks) // _BLOCK):
        failed = np.zeros((system.size, len(block)))
        failed[block, range(len(block))] = 1
        frames: list[list[Frame]] = [[] for _ in block]
        rounds = spread(system, failed * system.capital[:, None], {"failed": failed})
        for state in islice(rounds, setting.most):
            distress = system.distress(state.loss, state.failed)
            for run in np.flatnonzero(state.moved.any(axis=0)):
                frame = (state.number, distress[:, run].copy(), state.defaulted[:, run].copy())
                frames[run][most:] = [frame]
        yield from frames
