"""A progress bar for long runs, shown only where the caller has asked and there is a terminal."""

from __future__ import annotations

import sys
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager
from contextvars import ContextVar
from typing import TypeVar

from contagion._faces import set_to

T = TypeVar("T")

_wanted = ContextVar("wanted", default=False)
Listener = Callable[[str, int, int], None]
_listener: ContextVar[Listener | None] = ContextVar("listener", default=None)
_QUIET_SECONDS = 1.0


@contextmanager
def show_progress() -> Iterator[None]:
    """Within this block, runs that last over a second show a bar on standard error's terminal.

    Returns:
        A context manager, for `with`.

    Examples:
        >>> import contagion as cg
        >>> with cg.show_progress():
        ...     pass  # A long sweep or ensemble goes here.
    """
    with set_to(_wanted, True):
        yield


def stay_quiet() -> None:
    _wanted.set(False)
    _listener.set(None)


def listen(listener: Listener) -> None:
    """It hears of each step of the outermost loop: its name, the steps done, and all."""
    _listener.set(listener)


def _told(listener: Listener, steps: Iterable[T], total: int, description: str) -> Iterator[T]:
    _listener.set(None)
    try:
        listener(description, 0, total)
        for done, step in enumerate(steps, 1):
            yield step
            listener(description, done, total)
    finally:
        _listener.set(listener)


def tracked(steps: Iterable[T], total: int, description: str) -> Iterator[T]:
    if (listener := _listener.get()) is not None:
        yield from _told(listener, steps, total, description)
        return
    if not (_wanted.get() and sys.stderr.isatty()):
        yield from steps
        return
    from rich.console import Console
    from rich.progress import Progress

    bar = Progress(console=Console(stderr=True), transient=True)
    task = bar.add_task(description, total=total)
    start = time.monotonic()
    with ExitStack() as stack:
        # The outermost loop has the bar; those within it stay quiet.
        _wanted.set(False)
        stack.callback(_wanted.set, True)
        for step in steps:
            yield step
            bar.advance(task)
            if not bar.live.is_started and time.monotonic() - start > _QUIET_SECONDS:
                stack.enter_context(bar)
