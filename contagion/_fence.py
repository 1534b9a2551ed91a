"""A limit on which files may be read. There is none, unless the workbench sets one."""

from __future__ import annotations

from collections.abc import Iterator, Set
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from pathlib import Path

from contagion._faces import set_to
from contagion._messages import InputError


@dataclass(frozen=True)
class Fence:
    folder: Path
    #: Files, folders and patterns outside it that are allowed too, as the study spells them.
    named: frozenset[str] = frozenset()
    #: The SHA-256 digests of the Python files that the user has agreed to run.
    agreed: Set[str] = frozenset()

    def holds(self, path: str | Path) -> bool:
        """Whether it is in the folder, once links and dots are followed."""
        try:
            return Path(path).resolve().is_relative_to(self.folder.resolve())
        except (OSError, RuntimeError, ValueError):
            return False


_FENCE: ContextVar[Fence | None] = ContextVar("fence", default=None)


@contextmanager
def fenced(fence: Fence) -> Iterator[None]:
    with set_to(_FENCE, fence):
        yield


def require_allowed(path: str | Path, found_by: str | Path | None = None) -> None:
    """`found_by` is the folder or pattern that led to the file."""
    fence = _FENCE.get()
    if fence is not None and str(found_by or path) not in fence.named and not fence.holds(path):
        raise InputError(
            f"{path} is outside the study's folder, and the study did not name it when the "
            "workbench started. Copy it in, or name it in the study file and start again."
        )


def require_agreed(path: Path, digest: str) -> None:
    if (fence := _FENCE.get()) and digest not in fence.agreed:
        raise InputError(f"{path} has changed since you agreed to run it. Try again.")
