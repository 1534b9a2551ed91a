"""Where draws run: here, on this machine's cores, or on a Dask cluster. Results come in order."""

from __future__ import annotations

import time
import warnings
from collections import deque
from collections.abc import Generator
from contextlib import ExitStack
from typing import Any

from contagion._messages import InputError
from contagion.counterfactuals.ensembles._job import Draw, Job

Batches = Generator[tuple[list[Draw], list[str]], None, None]

#: With less than this much work left, starting processes costs more than it saves.
_WORTH_STARTING_SECONDS = 5.0
#: Idle workers would otherwise keep a parent process from exiting, for minutes.
_IDLE_SECONDS = 3


def locally(job: Job, batches: list[range], workers: int | None) -> Batches:
    import joblib

    left = deque(batches)
    count = workers or joblib.cpu_count()
    while left and (workers is None or count == 1):
        start = time.perf_counter()
        done = job.run(left.popleft())
        seconds = (time.perf_counter() - start) * len(left)
        yield done
        # The first batch also pays for loading the kernel, so is no guide.
        if count > 1 and seconds > _WORTH_STARTING_SECONDS and len(left) < len(batches) - 1:
            break
    if left:
        parallel = joblib.Parallel(
            count,
            return_as="generator",
            batch_size=1,
            max_nbytes=None,
            idle_worker_timeout=_IDLE_SECONDS,
        )
        with parallel, warnings.catch_warnings():
            # A worker that retires idle is replaced and loses no work. A crash still raises.
            warnings.filterwarnings("ignore", "A worker stopped while some jobs", UserWarning)
            # A window at a time, so that finished batches cannot pile up behind a slow one.
            while left:
                window = [left.popleft() for _ in range(min(len(left), 32 * count))]
                yield from parallel(joblib.delayed(job.run)(batch) for batch in window)


def on_cluster(job: Job, batches: list[range], scheduler: Any) -> Batches:
    with ExitStack() as stack:
        client = (
            stack.enter_context(_connect(scheduler)) if isinstance(scheduler, str) else scheduler
        )
        # A task rather than scattered data, so that Dask can send it again if a worker dies.
        shared = client.submit(_same, [job], pure=False)
        running: deque[Any] = deque()
        stack.callback(lambda: client.cancel(list(running)))
        window = 4 * max(8, sum(client.nthreads().values()))
        for batch in batches:
            running.append(client.submit(_run, shared, batch, pure=False))
            if len(running) > window:
                yield running.popleft().result()
        while running:
            yield running.popleft().result()


def _connect(address: str) -> Any:
    try:
        from distributed import Client
    except ImportError as error:
        raise InputError(
            "A cluster needs Dask. From the project's folder: pip install '.[cluster]'"
        ) from error
    try:
        return Client(address, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(
            f"No Dask scheduler answers at {address}. Start one with `dask scheduler`, and give "
            "the address that it prints."
        ) from error


def _same(jobs: list[Job]) -> Job:
    return jobs[0]


def _run(job: Job, batch: range) -> tuple[list[Draw], list[str]]:
    return job.run(batch)
