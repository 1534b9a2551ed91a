"""What the sections of a study file are built from."""

from __future__ import annotations

from collections.abc import Callable, Collection
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, ClassVar, Literal, NamedTuple, TypeVar

from pydantic import BeforeValidator, Field, ValidationInfo, model_validator

from contagion._toml import Section as Section
from contagion._toml import _sections
from contagion.network import Network
from contagion.report import Chapter, Picture
from contagion.returns import Reading, Source
from contagion.returns._source import expanded
from macro._limits import MOST_PERIODS

if TYPE_CHECKING:
    from contagion.study._inputs import Inputs

Kind = TypeVar("Kind", bound=Section)


def _as_text(value: Any) -> Any:
    """TOML reads 2017 as a number and 2017-12-31 as a date; a name or a period is text."""
    return value if isinstance(value, bool | list | dict) else str(value)


def _as_list(value: Any) -> Any:
    return value if isinstance(value, list) else [value]


Text = Annotated[str, BeforeValidator(_as_text)]
Texts = Annotated[list[Text], BeforeValidator(_as_list)]
Fraction = Annotated[float, Field(ge=0, le=1)]
Money = Annotated[float, Field(ge=0)]
Count = Annotated[int, Field(ge=1)]
Periods = Annotated[int, Field(ge=1, le=MOST_PERIODS)]
Lag = Annotated[int, Field(ge=0, le=MOST_PERIODS)]


class ReadingOptions(Section):
    """How to read a table."""

    column: dict[str, Text | list[Text]] = {}
    """The header to read as each of our columns, as `{ lender = "From" }`."""
    where: dict[str, Texts] = {}
    """Keep only the rows with these values, as `{ basis = "solo" }`. With `{ "basis!=" = "solo"
    }`, keep the others.
    """
    decimal: Literal[".", ","] | None = None
    """The decimal mark, where the numbers do not show it."""
    encoding: str | None = None
    """The code page of a text file, as `"cp1250"`."""
    dates: Literal["day-first", "month-first"] | None = None
    """How to read a date such as 03/04/2017."""

    def _source(self, path: str | Path, sheet: str | None = None) -> Source:
        return Source(
            path,
            sheet=sheet,
            columns=self.column,
            where=self.where,
            decimal=self.decimal,
            encoding=self.encoding,
            dates=self.dates,
        )


class File(ReadingOptions):
    """A table: its path, or a section with `path` and reading options of its own."""

    path: str
    """The file, relative to the study file."""
    sheet: Text | None = None
    """The sheet to read, in a workbook."""
    _folder: Path = Path()

    @model_validator(mode="wrap")
    @classmethod
    def _from_path(cls, value: Any, handler: Any, info: ValidationInfo) -> Any:
        file = handler({"path": value} if isinstance(value, str) else value)
        file._folder = (info.context or {}).get("folder", Path())
        return file

    @property
    def source(self) -> Source:
        return self._source(self._folder / expanded(self.path), self.sheet)


class WiderFile(File):
    """A table by bank, which may cover more banks than the study does."""

    skip_other_banks: bool = False
    """Leave out the rows of banks that the study lacks. Otherwise such a row is an error."""


def source_of(file: File | None) -> Source | None:
    return None if file is None else file.source


class Context(NamedTuple):
    """What a section needs to read a table of its own."""

    aliases: Source | str | None
    reading: Reading
    #: It is read first, since its banks table sets the names and the unit.
    network: Network
    #: Every period's network, where more than one may be run.
    periods: Collection[Network]


class Job(NamedTuple):
    """A chapter, or a part of one, that is written by itself."""

    #: The key of its section.
    name: str
    write: Callable[[Inputs], Chapter | None]
    #: All that it depends on beyond `Inputs.common`. If this is the same, an earlier run's is used.
    reads: Any
    #: Roughly how long it takes, beside the others.
    weight: int = 1
    #: Whether a rehearsal finds its faults. If not, it goes first.
    rehearsed: bool = True
    #: What an error calls it.
    about: str | None = None
    #: Whether it shares its own work among the cores, and so runs after the others.
    alone: bool = False


class Analysis(Section):
    """A section that has a chapter in the report."""

    #: The keys that no draw of an ensemble depends on, or True for all. Any other key, and so
    #: any new one, ties a checkpoint.
    unused_by_draws: ClassVar[set[str] | bool] = set()
    weight: ClassVar[int] = 1

    def chapter(self, inputs: Inputs) -> Chapter | None:
        """Run the analysis. Of a section that is given several times, the first runs them all."""
        raise NotImplementedError

    def reads(self, inputs: Inputs) -> Any:
        """What the chapter depends on, beyond its own sections and `Inputs.common`."""
        return inputs.everything

    def jobs(self, inputs: Inputs, key: str) -> list[Job]:
        """The chapter as jobs. Parts that give the same chapter's name are joined."""
        rehearsed = type(self).rehearse is not Analysis.rehearse
        reads = (inputs.study.given(key), self.reads(inputs))
        return [Job(key, self.chapter, reads, self.weight, rehearsed, None if rehearsed else key)]

    def rehearse(self, inputs: Inputs) -> None:
        """Raise at once what the chapter would. A slow analysis does its smallest real piece.

        Where that piece may warn and the real run would not, put it under `collected()`.
        """
        self.chapter(inputs)


def sections_of(parent: type[Section], base: type[Kind]) -> dict[str, type[Kind]]:
    """The keys of `parent` that hold a section of this kind, in their order."""
    found = (
        (k, kind) for k, one in parent.model_fields.items() for kind in _sections(one.annotation)
    )
    return {key: kind for key, kind in found if issubclass(kind, base)}


def try_pictures(chapter: Chapter | None, *names: str) -> None:
    """Draw the pictures that a study can overfill, as with too many scenarios or groups."""
    for block in chapter.blocks if chapter else ():
        if isinstance(block, Picture) and block.draw and block.name.startswith(names):
            block.draw()
