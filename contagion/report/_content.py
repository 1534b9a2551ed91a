"""What a report holds, before it is a page, a workbook or a folder."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import pandas as pd

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True)
class Table:
    #: The name of its file in tables/.
    name: str
    title: str
    frame: pd.DataFrame
    #: A line on how to read it.
    reading: str
    #: The part that the page shows, or None if the page only names the file.
    view: pd.DataFrame | None = None


@dataclass(frozen=True)
class Picture:
    #: The name of its files in figures/.
    name: str
    draw: Callable[[], Figure]
    reading: str


@dataclass(frozen=True)
class Heading:
    text: str


@dataclass
class Chapter:
    name: str
    title: str
    #: Sentences for the first page.
    findings: list[str] = field(default_factory=list)
    #: Paragraphs, tables and pictures, in order.
    blocks: list[str | Heading | Table | Picture] = field(default_factory=list)


@dataclass(frozen=True)
class Report:
    title: str
    subtitle: str
    chapters: list[Chapter]
    warnings: list[str]

    def tables(self) -> Iterator[Table]:
        return (b for chapter in self.chapters for b in chapter.blocks if isinstance(b, Table))

    def pictures(self) -> Iterator[Picture]:
        return (b for chapter in self.chapters for b in chapter.blocks if isinstance(b, Picture))
