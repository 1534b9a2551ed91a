"""results.xlsx: a sheet of contents and assumptions, then one for each table and each chart."""

from __future__ import annotations

import io
import math
import zipfile
from collections.abc import Mapping
from datetime import datetime
from functools import cache
from itertools import cycle
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from contagion.plots._colours import PALETTE, RULE
from contagion.plots._house import house
from contagion.report._content import Image, Native, Report, Table
from contagion.report._formats import decimals, flat
from contagion.report._layout import NODES, heading_for, named
from macro._framing import among

_MOST_ROWS = 1_048_575
_LONGEST_NAME = 31


def write_workbook(report: Report, images: Mapping[str, Image], folder: Path) -> None:
    import xlsxwriter

    from contagion.report._cells_xml import with_rows

    # All in memory, so that no copy of the tables is left in a temporary folder.
    bare, whole = io.BytesIO(), io.BytesIO()
    with xlsxwriter.Workbook(bare, {"in_memory": True}) as book:
        frames = _write_sheets(book, report, images)
    with zipfile.ZipFile(bare) as old, zipfile.ZipFile(whole, "w") as new:
        for name in old.namelist():
            part = with_rows(old.read(name), frames[name]) if name in frames else old.read(name)
            new.writestr(zipfile.ZipInfo(name), part, zipfile.ZIP_DEFLATED, 1)
    (folder / "results.xlsx").write_bytes(whole.getbuffer())


def _write_sheets(
    book: Any, report: Report, images: Mapping[str, Image]
) -> dict[str, pd.DataFrame]:
    """Gives the rows that are still to be written, by their sheet's part in the file."""
    # Thousands of columns share a few formats.
    frames, formats = {}, cache(lambda **properties: book.add_format(properties))
    # A fixed date, so that the same study gives the same file.
    book.set_properties({"title": report.title, "created": datetime(2000, 1, 1)})
    contents = book.add_worksheet("Contents")
    cut = f" Only the first {_MOST_ROWS:,} rows fit a sheet; the CSV file has them all."
    sheets: dict[str, str] = {}
    lines: dict[str, list[tuple[str, ...]]] = {"Contents": [], "Figures": []}
    for table in report.tables():
        sheet = _new_sheet(book, table.name)
        sheets[table.name] = sheet.name
        frame = _write_headers(formats, sheet, table, report.names)
        frames[f"xl/worksheets/sheet{sheet.index + 1}.xml"] = frame
        reading = table.reading + cut * (len(table.frame) > _MOST_ROWS)
        lines["Contents"].append((sheet.name, table.whole or table.title, reading))
    for picture in report.pictures():
        held = [sheets[name] for name in picture.data or [picture.name]]
        title, about = images[picture.name].title, f"The data of figures/{picture.name}.png"
        first = held[0]
        if picture.native is not None:
            sheet = _new_sheet(book, f"chart_{picture.name}")
            _write_chart(book, formats, sheet, picture.native, images[picture.name], report.names)
            first, about = sheet.name, f"A chart to edit. {about}"
        lines["Figures"].append((first, title, f"{about} is in {' and '.join(held)}."))
    _write_contents(book, contents, report, lines)
    return frames


def _new_sheet(book: Any, wanted: str) -> Any:
    name, number = wanted[:_LONGEST_NAME], 1
    while book.get_worksheet_by_name(name) is not None:
        number += 1
        name = f"{wanted[: _LONGEST_NAME - 4]}_{number}"
    return book.add_worksheet(name)


def _write_chart(
    book: Any, formats: Any, sheet: Any, native: Native, image: Image, names: Mapping[str, str]
) -> None:
    frame, across = native.frame, native.kind == "bar"
    labels = named(frame.index.to_series(), str(frame.index.name), names).astype("str")
    frame = frame.set_axis(pd.Index(labels, name=heading_for(frame.index.name or "")))
    frame = frame.set_axis([str(name) for name in frame], axis=1)
    shares = list(frame) * native.percent
    rows = frame.reset_index(names=" " if frame.index.name in frame else frame.index.name)
    _write_headers(formats, sheet, Table("", "", rows, "", shares=shares), {})
    for row, (label, *values) in enumerate(rows.itertuples(index=False, name=None), 1):
        sheet.write_string(row, 0, str(label))
        sheet.write_row(row, 1, [value if math.isfinite(value) else None for value in values])
    kind = (
        {"type": "column", "subtype": "stacked"}
        if native.kind == "stacked"
        else {"type": native.kind}
    )
    chart, style = book.add_chart(kind), house()
    colours = cycle([*style.colours, *PALETTE[len(style.colours) :]])
    for place, colour in zip(range(1, frame.shape[1] + 1), colours, strict=False):
        paint = (
            {"line": {"color": colour, "width": 2}}
            if native.kind == "line"
            else {"fill": {"color": colour}, "gap": 60}
        )
        cells = {"categories": 0, "values": place}
        chart.add_series(
            {key: [sheet.name, 1, column, len(frame), column] for key, column in cells.items()}
            | {"name": [sheet.name, 0, place], **paint}
        )
    font = {"name": style.font} if style.font else {}
    grid = {"visible": True, "line": {"color": RULE}}
    values = {
        "num_format": "0.0%" if native.percent else "#,##0",
        "major_gridlines": grid,
        "line": {"none": True},
    }
    categories = {"label_position": "low", "reverse": across, "text_axis": True}
    chart.set_x_axis((values if across else categories) | {"num_font": font})
    chart.set_y_axis((categories if across else values) | {"num_font": font})
    # The title is read from a cell, where it is text whatever it begins with.
    row = len(frame) + 2
    sheet.write_string(
        row, 0, " · ".join(filter(None, [image.title, native.subtitle or image.subtitle]))
    )
    title = {"name": [sheet.name, row, 0], "name_font": font | {"size": 11}}
    chart.set_title(title if style.titles else {"none": True})
    chart.set_legend({"position": "bottom", "font": font} if frame.shape[1] > 1 else {"none": True})
    chart.set_size({"width": 680, "height": 400})
    sheet.insert_chart(1, frame.shape[1] + 2, chart)
    sheet.set_landscape()
    sheet.fit_to_pages(1, 1)


def _write_headers(
    formats: Any, sheet: Any, table: Table, names: Mapping[str, str]
) -> pd.DataFrame:
    frame = flat(table.frame).head(_MOST_ROWS)
    # Last, so that no column moves from where a user's formula looks for it.
    for column in among(frame, NODES):
        ids = frame[column]
        if f"{column}_name" not in frame and not names.keys().isdisjoint(ids.unique().tolist()):
            frame[f"{column}_name"] = pd.array([names.get(one, one) for one in ids.tolist()], "str")
    for place, (name, cells) in enumerate(frame.items()):
        if numeric := cells.dtype.kind in "iuf":
            pattern, widest = _for_numbers(cells, share=table.is_share(name))
        else:
            pattern = '"TRUE";"TRUE";"FALSE"' if cells.dtype.kind == "b" else "@"
            widest = max((len(str(one)) for one in cells.array[:500].tolist()), default=0)
        width = min(90, 4 + max(len(str(name)) + 1, 7, widest))
        sheet.set_column(place, place, width, formats(num_format=pattern))
        style = {"bold": True, "bottom": 1, "bg_color": "#F4F7FA"}
        # The indent keeps a heading clear of its filter button.
        style |= {"align": "right", "indent": 2} if numeric else {}
        sheet.write_string(0, place, str(name), formats(**style))
    sheet.freeze_panes(1, 0)
    sheet.autofilter(0, 0, len(frame), max(frame.shape[1] - 1, 0))
    return frame


def _for_numbers(cells: pd.Series, *, share: bool) -> tuple[str, int]:
    """A column's format, and the length of its longest figure."""
    digits, sizes = decimals(cells), np.abs(cells.to_numpy(float, na_value=np.nan))
    widest = len(f"{np.nanmax(sizes, initial=0):,.{digits}f}") + 1
    if share:
        return "0.00%", widest
    # In a column of both money and fractions, a fraction must not look like nothing.
    if ((sizes > 0) & (sizes < 0.5 / 10**digits)).sum() > len(sizes) / 4:
        return "General", widest
    return "#,##0" + "." * (digits > 0) + "0" * digits, widest


def _write_contents(
    book: Any, sheet: Any, report: Report, linked: dict[str, list[tuple[str, ...]]]
) -> None:
    heading = book.add_format({"bold": True, "font_size": 12, "bottom": 1})
    wrapped = book.add_format({"text_wrap": True, "valign": "top"})
    link = book.add_format({"font_color": "#0072B2", "underline": 1, "valign": "top"})
    for place, width in enumerate((34, 70, 80)):
        sheet.set_column(place, place, width)
    sheet.hide_gridlines(2)
    sheet.set_landscape()
    sheet.fit_to_pages(1, 0)
    sheet.write_string(0, 0, report.title, book.add_format({"bold": True, "font_size": 16}))
    sheet.write_string(1, 0, report.subtitle)
    sections: dict[str, list[tuple[str, ...]]] = {
        "Assumptions": list(report.assumptions.items()),
        "Warnings": [("", warning) for warning in report.warnings],
        **linked,
    }
    row = 2
    for title, lines in sections.items():
        for place, text in enumerate((title, "", "") if lines else ()):
            sheet.write_string(row + 1, place, text, heading)
        row += 2 * bool(lines)
        for first, *others in lines:
            # Spreadsheets do not all grow a row to fit its wrapped text.
            sheet.set_row(row, 15 * (1 + max(map(len, (first * 2, *others))) // 70))
            if title in linked:
                sheet.write_url(row, 0, f"internal:'{first}'!A1", link, first)
            else:
                sheet.write_string(row, 0, first, wrapped)
            for place, text in enumerate(others, 1):
                sheet.write_string(row, place, text, wrapped)
            row += 1
