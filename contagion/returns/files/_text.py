"""Delimited text, in any encoding and dialect, as a sheet."""

from __future__ import annotations

import codecs
import csv
import re
from collections import Counter
from collections.abc import Iterator
from io import StringIO
from itertools import islice, pairwise
from typing import Any, Literal

import pandas as pd
import pyarrow as pa
from pyarrow import csv as arrow_csv

from contagion._messages import InputError, setting
from contagion.returns._sheet import HEAD_ROWS, Recogniser, Sheet, find_header, from_rows, tidy
from contagion.returns._source import Reading

_MARKS = (
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_DELIMITERS = "\t;|,"
#: Text shorter than this is read whole by the csv module, which forgives more than Arrow does.
_LARGE = 500_000


def read_text(
    label: str,
    titles: tuple[str, ...],
    data: bytes,
    encoding: str | None,
    recognise: Recogniser,
    reading: Reading,
) -> Sheet:
    data = _as_utf8(label, data, encoding, reading).removesuffix(b"\x1a")
    if re.search(rb"[\x00-\x08\x0e-\x1f]", data[:4096]) or b"\x00" in data:
        raise InputError(
            f"{label} holds binary data, not a table. Save it as CSV, xlsx, xls, ods or Parquet."
        )
    if not re.search(rb'[^\s,;|"]', data):
        raise InputError(f"{label} is empty. Export the table again.")
    if b"\r\r\n" in data[:_LARGE]:
        data = data.replace(b"\r\r\n", b"\n")
    start = data[:_LARGE].decode(errors="ignore")
    delimiter, head, header, recognised = _dialect(label, start, recognise)
    row_names = _row_names(start, delimiter, head, header, recognised)
    if row_names:
        head[header].insert(0, "")
        recognised = recognised or recognise(list(map(tidy, head[header])), head[header + 1 :])
    width = len(head[header])
    large = len(data) > _LARGE and delimiter != " "
    cells = _read_large(data, start, delimiter, header, width) if large else None
    if cells is None:
        rows = _read_rows(label, data.decode(), delimiter, width)
        if row_names:
            rows[header].insert(0, "")
        if delimiter == " ":
            _require_even(label, rows, header)
        sheet = from_rows(label, titles, rows, header, recognised)
        sheet.cut_short = data[-1] not in b"\r\n" and len(rows[-1]) < len(rows[header])
    else:
        sheet = from_rows(label, titles, head[: header + 1], header, recognised)
        sheet.cells = cells
    sheet.delimiter, sheet.width = delimiter, width
    if row_names == "numbers":
        sheet.origins = list(range(1, len(sheet.headers)))
        sheet.cells = sheet.cells.iloc[:, 1:].set_axis(range(len(sheet.origins)), axis=1)
        sheet.headers, sheet.width = sheet.headers[1:], width - 1
    return sheet


def _row_names(
    text: str, delimiter: str, head: list[list[str]], header: int, recognised: bool
) -> Literal["names", "numbers"] | None:
    """What the rows start with, if they have a first cell without a header, as R writes them.

    Rows that an unquoted 1,234 has split are as long, and must not pass for these.
    """
    headers, body = head[header], list(filter(None, head[header + 1 :]))
    if any(len(row) != len(headers) + 1 for row in body) or not any(row[-1] for row in body):
        return None
    names = [row[0] for row in body]
    if names == headers[: len(names)]:
        return "names"
    quoted = all(f'"{name}"{delimiter}' in text for name in names)
    if not all(map(str.isdecimal, names)):
        return "names" if quoted and not recognised and len(set(names)) == len(names) else None
    numbers = list(map(int, names))
    if quoted:
        return "numbers" if len(set(numbers)) == len(numbers) else None
    counting = numbers == list(range(1, len(body) + 1))
    split = any(a[-1:].isdigit() and b[:1].isdigit() for row in body for a, b in pairwise(row))
    return "numbers" if counting and not split and body[0][-1][:1].isdigit() else None


def _require_even(label: str, rows: list[list[str]], header: int) -> None:
    """Between spaces an empty cell cannot be seen, and a name of two words is two cells."""
    width = len(rows[header])
    for number, row in enumerate(rows[header:], header + 1):
        if any(row) and len(row) != width:
            raise InputError(
                f"{label}, row {number}: the cells are separated by spaces, and there are "
                f"{len(row)} of them under {width} headers. Separate them with commas or tabs."
            )


def _as_utf8(label: str, data: bytes, encoding: str | None, reading: Reading) -> bytes:
    marked = next((name for mark, name in _MARKS if data.startswith(mark)), None)
    even, odd = data[:2000:2], data[1:2000:2]
    if marked is None and (even.count(0) > len(even) / 2) != (odd.count(0) > len(odd) / 2):
        marked = "utf-16-be" if even.count(0) > odd.count(0) else "utf-16-le"
    if marked is None:
        # Text in a legacy code page is next to never valid UTF-8, so one `encoding` can serve
        # a set of files of which only some need it.
        try:
            return data if data.isascii() else data.decode().encode()
        except UnicodeDecodeError as error:
            lenient = data.decode("utf-8", "replace")
            sound = len(re.findall(r"[^\x00-\x7f\ufffd]", lenient))
            if encoding is None and sound > lenient.count("\ufffd"):
                row = len(data[: error.start + 1].splitlines())
                raise InputError(
                    f"{label}, row {row}: a byte is not UTF-8, though the rest seems to be. "
                    f"Retype that row, or name the file's code page with {setting('encoding')}."
                ) from error
    try:
        text = data.decode(marked or encoding or "cp1252")
    except LookupError as error:
        raise InputError(
            f"{setting('encoding', encoding)} is not known. Try cp1252 or cp1250."
        ) from error
    except UnicodeDecodeError as error:
        raise InputError(
            f"{label} is not text in {marked or encoding or 'UTF-8 or Windows-1252'}. If it is "
            f"a whole text file, name its code page with {setting('encoding')}; if not, export it "
            "again."
        ) from error
    word = None if marked or encoding else re.search(r"\w{0,20}[^\x00-\x7f]\w{0,20}", text)
    if word:
        reading.warning(
            "encoding",
            f"{label} is not UTF-8, and was read as Windows-1252. If {word[0]!r} looks wrong, "
            f"name the code page with {setting('encoding')}.",
            source=label,
        )
    return text.encode()


def _dialect(
    label: str, text: str, recognise: Recogniser
) -> tuple[str, list[list[str]], int, bool]:
    """The delimiter under which a header is recognised or, failing that, the most regular."""
    declared = re.match(r'"?sep=(.)', text)
    trials = []
    for delimiter in declared[1] if declared else _DELIMITERS:
        try:
            rows = list(islice(_reader(text, delimiter, strict=False), HEAD_ROWS))
        except csv.Error:
            continue
        widths = Counter(len(row) for row in rows if len(row) > 1)
        regularity = max(widths.values(), default=0)
        if regularity or delimiter == "," or declared:
            header, recognised = _header(text, delimiter, rows, recognise)
            # Decimal commas make commas look regular too, so the other delimiters get the edge.
            rank = (recognised, regularity * (0.8 if delimiter == "," else 1))
            trials.append((rank, (delimiter, rows, header, recognised)))
    if not trials:
        raise InputError(f"{label} cannot be split into cells. Look for an unclosed quote.")
    best = max(trials, key=lambda trial: trial[0])[1]
    return best if best[3] or declared else _spaced(text, best[1], recognise) or best


def _header(
    text: str, delimiter: str, rows: list[list[str]], recognise: Recogniser
) -> tuple[int, bool]:
    header, recognised = find_header(rows, recognise)
    # Above row names, the header of a narrow table is too short to be the first full row.
    if header == 1 and not recognised and _row_names(text, delimiter, rows, 0, recognised):
        header = 0
    return header, recognised


def _spaced(
    text: str, otherwise: list[list[str]], recognise: Recogniser
) -> tuple[str, list[list[str]], int, bool] | None:
    """Spaces are the last resort, since they also stand between the words of a title."""
    try:
        rows = list(islice(_reader(text, " ", strict=False), HEAD_ROWS))
    except csv.Error:
        return None
    header, recognised = _header(text, " ", rows, recognise)
    unsplit = header < len(otherwise) and len(otherwise[header]) == 1 < len(rows[header])
    widths = [len(row) for row in rows[header + 1 :] if row]
    fits = 2 * sum(width >= len(rows[header]) for width in widths) >= len(widths)
    # R heads a column for each number, and none for the names that its rows start with.
    named = _row_names(text, " ", rows, header, recognised) == "names"
    return (" ", rows, header, recognised) if (recognised or named) and unsplit and fits else None


def _lines(text: str) -> Iterator[str]:
    return StringIO(text, newline="")


def _reader(text: str, delimiter: str, *, strict: bool) -> Any:
    lines = map(str.strip, _lines(text)) if delimiter == " " else _lines(text)
    return csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=strict)


def _read_rows(label: str, text: str, delimiter: str, width: int) -> list[list[str]]:
    rows: list[list[str]] = []
    try:
        try:
            rows.extend(_reader(text, delimiter, strict=True))
        except csv.Error as error:
            # A space after a closing quote is harmless; a quote that swallows rows is not.
            if "expected after" not in str(error) or text.count('"') % 2:
                raise
            rows = list(_reader(text, delimiter, strict=False))
    except csv.Error as error:
        if notes := _notes_after(rows, text, delimiter, width):
            return rows + notes
        raise InputError(
            f"{label}, row {len(rows) + 1}: a quote opens and never closes. Close it or, if the "
            "file was cut short, export it again."
        ) from error
    return rows


def _notes_after(rows: list[list[str]], text: str, delimiter: str, width: int) -> list[list[str]]:
    """The lines that follow these rows, each as one cell, if none of them could be data."""
    reader = _reader(text, delimiter, strict=True)
    for _ in islice(reader, len(rows)):
        pass
    lines = [line.replace('"', "").strip() for line in islice(_lines(text), reader.line_num, None)]
    apart = bool(rows) and sum(map(bool, rows[-1])) <= 1 < width
    if not (apart or (rows and ": " in lines[0].partition(delimiter)[0])):
        return []
    for cells in (line.rstrip(delimiter).split(delimiter) for line in lines):
        figures = any(re.fullmatch(r"[-+(]?[\d.,]+\)?", cell.strip()) for cell in cells[1:])
        if ": " not in cells[0] and (figures or len(cells) == width):
            return []
    return [[line.rstrip(delimiter)] for line in lines]


def _read_large(
    data: bytes, start: str, delimiter: str, header: int, width: int
) -> pd.DataFrame | None:
    """The cells by Arrow's parser, or None where the text is too irregular for it."""
    quotes = data.count(b'"') if b'"' in data else 0
    if quotes % 2 or (quotes and f'{delimiter} "'.encode() in data):
        return None
    names = [str(place) for place in range(width)]
    head = _reader(start, delimiter, strict=False)
    for _ in islice(head, header + 1):
        pass
    try:
        table = arrow_csv.read_csv(
            pa.BufferReader(data),
            arrow_csv.ReadOptions(column_names=names, skip_rows=head.line_num, block_size=1 << 19),
            arrow_csv.ParseOptions(
                delimiter=delimiter, ignore_empty_lines=False, newlines_in_values=bool(quotes)
            ),
            arrow_csv.ConvertOptions(
                column_types=dict.fromkeys(names, pa.large_string()), check_utf8=False
            ),
        )
    except pa.ArrowInvalid:
        return None
    cells = table.to_pandas().set_axis(range(width), axis=1)
    return cells.set_axis(pd.RangeIndex(header + 2, header + 2 + len(cells)))
