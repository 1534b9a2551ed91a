"""An open workbook, whose sheets are read when they are asked for."""

from __future__ import annotations

import io
import struct
import zipfile
import zlib
from datetime import date
from typing import Any

from python_calamine import (
    CalamineError,
    CalamineSheet,
    CalamineWorkbook,
    SheetTypeEnum,
    SheetVisibleEnum,
)
from zlib_ng import zlib_ng

from contagion._messages import InputError, listed
from contagion.returns._sheet import HEAD_ROWS, Span, column_letter
from contagion.returns._source import Reading
from contagion.returns.files._ods import survey_ods
from contagion.returns.files._survey import Survey
from contagion.returns.files._xls import survey_xls
from contagion.returns.files._xlsx import Package

Grid = list[list[Any]]

_DAMAGE: tuple[Any, ...] = (
    CalamineError, zipfile.BadZipFile, zlib.error, struct.error, LookupError, ValueError, EOFError,
    OSError, OverflowError, RuntimeError, zlib_ng.error,
)  # fmt: skip
#: Enough to find the lowest header, and to see what is under it.
_PEEK = 2 * HEAD_ROWS


class Workbook:
    def __init__(
        self, label: str, data: bytes, archive: zipfile.ZipFile | None, reading: Reading
    ) -> None:
        self._label, self._reading = label, reading
        self._surveys: list[Survey] | Package
        self._parsed: dict[str, tuple[CalamineSheet, Survey]] = {}
        self._read: dict[str, tuple[Grid, list[Span] | None]] = {}
        try:
            if archive is None:
                self._surveys, mended = survey_xls(data, reading.limits)
            elif "content.xml" in archive.namelist():
                self._surveys, mended = survey_ods(archive, reading.limits)
            else:
                self._surveys, mended = Package(archive, reading.limits), None
            self._book = CalamineWorkbook.from_filelike(io.BytesIO(mended or data))
        except _DAMAGE as error:
            raise self._damaged() from error
        sheets = [one for one in self._book.sheets_metadata if one.typ == SheetTypeEnum.WorkSheet]
        self.names = [one.name for one in sheets]
        self.visible = [one.name for one in sheets if one.visible == SheetVisibleEnum.Visible]

    def rows(self, name: str) -> Grid:
        if name not in self._read:
            sheet, survey = self._parse(name)
            self._report_strays(name, survey.strays)
            self._read[name] = _grid(sheet, survey, None), _merged(sheet, survey)
            del self._parsed[name]
        return self._read[name][0]

    def merged(self, name: str) -> list[Span] | None:
        self.rows(name)
        return self._read[name][1]

    def peek(self, name: str) -> Grid:
        """The first rows of a sheet that may turn out not to be wanted."""
        return _grid(*self._parse(name), _PEEK)

    def lighten(self) -> None:
        """Of the sheets that were only peeked at, keep those as small as a cover."""
        self._parsed = {
            name: (sheet, survey)
            for name, (sheet, survey) in self._parsed.items()
            if sheet.height * sheet.width < 2000
        }

    def _parse(self, name: str) -> tuple[CalamineSheet, Survey]:
        if name in self._parsed:
            return self._parsed[name]
        place, mended = self._book.sheet_names.index(name), None
        try:
            if isinstance(self._surveys, Package):
                survey, mended = self._surveys.survey(place)
            else:
                survey = self._surveys[place]
            book = CalamineWorkbook.from_filelike(io.BytesIO(mended)) if mended else self._book
            self._parsed[name] = book.get_sheet_by_name(name), survey
        except _DAMAGE as error:
            raise self._damaged() from error
        corner = f"{column_letter(survey.width - 1)}{survey.height}"
        subject = f"{self._label}#{name}, whose cells reach {corner},"
        self._reading.limits._require("unpacked_mb", survey.megabytes, subject)
        return self._parsed[name]

    def _report_strays(self, name: str, strays: list[list[int]]) -> None:
        if not strays:
            return
        cells = listed(f"{column_letter(column)}{row + 1}" for row, column in strays)
        found = f"{self._label}#{name} has something in {cells}, far from all its other cells."
        cure = "Delete it, or move it next to the table."
        # Cells side by side, or more than a few, could be data.
        if len(strays) > min(3, len({row for row, _ in strays})):
            raise InputError(f"{found} {cure}")
        self._reading.warning("stray cells", f"{found} It was not read. {cure}", source=self._label)

    def _damaged(self) -> InputError:
        return InputError(
            f"{self._label} cannot be opened as a workbook. It may be cut short or have a "
            "password: save it again."
        )


def _merged(sheet: CalamineSheet, survey: Survey) -> list[Span] | None:
    return sheet.merged_cell_ranges if survey.merged is None else survey.merged


def _grid(sheet: CalamineSheet, survey: Survey, count: int | None) -> Grid:
    rows: Grid = sheet.to_python(skip_empty_area=False, nrows=count)
    width = len(rows[0]) if rows else 0
    if errors := [error for error in survey.errors if count is None or error[0][0][0] < count]:
        # To calamine a formula with no result is no cell, so the rows may end short of it.
        height = max(top for ((top, _), _), _ in errors) + 1
        width = max(width, *(left + 1 for ((_, left), _), _ in errors))
        rows += [[] for _ in range(height - len(rows))]
        for row in rows:
            row += [""] * (width - len(row))
    for ((top, left), (bottom, right)), text in errors:
        for row in rows[top : bottom + 1]:
            row[left : right + 1] = [text] * (min(right + 1, width) - left)
    # A name or date merged down a column belongs to each row that it spans.
    for (top, left), (bottom, right) in _merged(sheet, survey) or []:
        if left == right < width and top < len(rows) and isinstance(rows[top][left], str | date):
            for row in rows[top + 1 : bottom + 1]:
                row[left] = rows[top][left]
    return rows
