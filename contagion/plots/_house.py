"""An institution's own colours and font, in place of ours."""

from __future__ import annotations

from contextlib import AbstractContextManager
from contextvars import ContextVar
from dataclasses import dataclass

from contagion._faces import set_to


@dataclass(frozen=True)
class House:
    #: They take the places of the first colours of the palette.
    colours: tuple[str, ...] = ()
    font: str | None = None
    titles: bool = True


_HOUSE: ContextVar[House] = ContextVar("house")


def house() -> House:
    return _HOUSE.get(House())


def in_style(style: House) -> AbstractContextManager[None]:
    return set_to(_HOUSE, style)
