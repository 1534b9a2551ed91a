"""From a path, folder, glob or archive to sheets. A file's first bytes say what it is."""

from __future__ import annotations

import glob
import hashlib
import io
import os
import re
import zipfile
from collections.abc import Iterator
from itertools import takewhile
from os import PathLike
from pathlib import Path, PurePath
from typing import IO

import pandas as pd
import pyarrow as pa
from zlib_ng import gzip_ng

from contagion._fence import require_allowed
from contagion._messages import InputError, listed, setting, suggest
from contagion.network import header_key, natural_order
from contagion.returns._sheet import Recogniser, Sheet, from_frame
from contagion.returns._source import Reading, Source, expanded
from contagion.returns.files._book import Workbook
from contagion.returns.files._damage import read_member, unpacking
from contagion.returns.files._partitions import add_partitions
from contagion.returns.files._text import read_text
from contagion.returns.files._workbooks import read_workbook

_TABLES = {".csv", ".tsv", ".tab", ".txt", ".xlsx", ".xlsm", ".xlsb", ".xls", ".ods", ".parquet"}
SUFFIXES = (*_TABLES, ".gz", ".zip")
#: What is often kept beside returns, and cannot be one.
_OTHER = re.compile(
    r".*\.(docx?|odt|rtf|pdf|pptx?|odp|md|rst|log|msg|eml|toml|ya?ml|ini|cfg|lnk|url|png|jpe?g|gif"
    r"|svg|py|r|do|ipynb|sh|bat|crc|md5|sha\d*|sig|asc)"
    r"|readme.*|thumbs\.db|_success|_(common_)?metadata|_(started|committed)_\d+",
    re.IGNORECASE,
)
_DEEPEST = 3


def open_sheets(
    source: Source, table: str, recognise: Recogniser, reading: Reading, usual: str | None = None
) -> list[Sheet]:
    """`usual` is the sheet to take from workbooks, unless the source names another."""
    if isinstance(source.path, pd.DataFrame):
        sheets = [from_frame(f"The {table} DataFrame", (), source.path)]
    elif isinstance(source.path, str | PathLike):
        sheets = _from_files(source, table, recognise, reading, usual)
    else:
        raise InputError(
            f"The {table} must be one path, glob or DataFrame, not a {type(source.path).__name__}."
        )
    return sheets


def _from_files(
    source: Source, table: str, recognise: Recogniser, reading: Reading, usual: str | None
) -> list[Sheet]:
    paths, sheet = locate(str(source.path), reading)
    opener = _Opener(source, sheet or source.sheet or usual, table, recognise, reading)
    # The folders that the user spelt out are where the table is, and no part of it.
    given = expanded(str(source.path))
    plain = given.exists()
    depth = len(list(takewhile(lambda part: plain or not re.search(r"[*?[]", part), given.parts)))
    sheets = [
        add_partitions(one, path.parts[depth:-1])
        for path in paths
        for one in opener.open(str(path), read_bytes(path, reading))
    ]
    if (sheet or source.sheet) and not opener.sheet_used:
        raise InputError(f"{source.path} is no workbook, so has no sheet {opener.sheet!r}.")
    return sheets


def open_bytes(
    label: str,
    data: bytes,
    reading: Reading,
    sheet: str | None = None,
    recognise: Recogniser = lambda *_: True,
) -> list[Sheet]:
    """By default each table starts at its first row."""
    return list(_Opener(Source(label), sheet, "exposures", recognise, reading).open(label, data))


def locate(given: str, reading: Reading) -> tuple[list[Path], str | None]:
    """The files that a path stands for, and the sheet that it names after a '#'."""
    require_allowed(given)
    name, sheet = given, None
    if "#" in given and not Path(given).exists():
        name, sheet = given.rsplit("#", 1)
    path = expanded(name)
    require_allowed(path, given)
    if path.is_dir():
        found = [str(file) for file in path.rglob("*") if file.is_file()]
    elif path.exists():
        return [path], sheet
    else:
        found = [file for file in glob.glob(str(path), recursive=True) if Path(file).is_file()]  # noqa: PTH207
        if not found:
            near = [file.name for file in path.parent.iterdir()] if path.parent.is_dir() else []
            hint = suggest(path.name, near) if near else "Check the path."
            raise InputError(f"There is no file {name}. {hint}")
    for file in found:
        require_allowed(file, given)
    return [Path(file) for file in _tables_among(name, found, reading)], sheet


def _tables_among(label: str, names: list[str], reading: Reading) -> list[str]:
    tables, others, doubtful = [], [], []
    for name in natural_order(names):
        file = os.path.basename(name)  # noqa: PTH119
        if file.startswith((".", "~$")) or "__MACOSX" in name:
            continue
        if _OTHER.fullmatch(file):
            others.append(file)
        elif file.lower().endswith(SUFFIXES):
            tables.append(name)
        else:
            doubtful.append(file)
    if not tables:
        raise InputError(f"{label} holds no table. Save one as CSV, xlsx, xls, ods or Parquet.")
    for files, report, cure in (
        (others, reading.note, ""),
        (doubtful, reading.warning, " If one is a return, save it as CSV or xlsx."),
    ):
        if files:
            message = f"{label}: passed over {listed(files)}, as not being tables.{cure}"
            report("files", message, source=label)
    return tables


def read_bytes(path: Path, reading: Reading) -> bytes:
    """A file's content, within the limit on size, and with its hash on record."""
    try:
        size = path.stat().st_size / 1e6
        reading.limits._require("file_mb", size, f"{path}, at {size:,.0f} MB,")
        data = path.read_bytes()
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}.") from error
    if reading.hashes is not None:
        reading.hashes[str(path)] = hashlib.sha256(data).hexdigest()
    return data


class _Opener:
    def __init__(
        self, source: Source, sheet: str | None, table: str, recognise: Recogniser, reading: Reading
    ) -> None:
        self.source, self.sheet, self.table = source, sheet, table
        self.recognise, self.reading = recognise, reading
        self.sheet_used = False
        self.unpacked = 0

    def open(self, label: str, data: bytes, depth: int = 0) -> Iterator[Sheet]:
        if depth > _DEEPEST:
            raise InputError(f"{label} is packed more than {_DEEPEST} times over. Unpack it.")
        if data.startswith(b"\x1f\x8b"):
            yield from self.open(label, self._gunzip(label, data), depth + 1)
        elif data.startswith((b"PK\x03\x04", b"PK\x05\x06")):
            yield from self._unzip(label, data, depth)
        elif data.startswith(b"\xd0\xcf\x11\xe0"):
            yield from self._workbook(label, data, None)
        elif data.startswith(b"PAR1"):
            yield self._parquet(label, data)
        else:
            encoding = self.source.encoding
            yield read_text(label, _titles(label), data, encoding, self.recognise, self.reading)

    def _count(self, label: str, size: int) -> None:
        self.unpacked += size
        self.reading.limits._require("unpacked_mb", self.unpacked / 1e6, f"{label}, unpacked,")

    def _gunzip(self, label: str, data: bytes) -> bytes:
        # Only unpacking tells the size, so do it once without keeping anything.
        stream: IO[bytes] = gzip_ng.open(io.BytesIO(data))  # type: ignore[no-untyped-call]
        with unpacking(label), stream:
            while part := stream.read(1 << 20):
                self._count(label, len(part))
            stream.seek(0)
            return stream.read()

    def _unzip(self, label: str, data: bytes, depth: int) -> Iterator[Sheet]:
        # An archive in memory holds nothing that needs closing, and a workbook reads on from it.
        with unpacking(label):
            archive = zipfile.ZipFile(io.BytesIO(data))
        members = [member for member in archive.infolist() if not member.filename.endswith("/")]
        self._count(label, sum(member.file_size for member in members))
        names = [member.filename for member in members]
        if "[Content_Types].xml" in names or "content.xml" in names:
            yield from self._workbook(label, data, archive)
            return
        tables = _tables_among(label, names, self.reading)
        named = [name for name in tables if header_key(_titles(name)[0]) == self.table]
        for name in named if len(named) == 1 else tables:
            content = read_member(label, archive, name)
            for sheet in self.open(f"{label}/{name}", content, depth + 1):
                yield add_partitions(sheet, name.split("/")[:-1])

    def _workbook(self, label: str, data: bytes, archive: zipfile.ZipFile | None) -> list[Sheet]:
        self.sheet_used = True
        book = Workbook(label, data, archive, self.reading)
        return read_workbook(
            label, _titles(label), book, self.sheet, self.table, self.recognise, self.reading
        )

    def _parquet(self, label: str, data: bytes) -> Sheet:
        from pyarrow import parquet

        with unpacking(label):
            file = parquet.ParquetFile(pa.BufferReader(data))
        # Runs of one value pack to almost nothing, so count the cells rather than the bytes.
        self._count(label, file.metadata.num_rows * file.metadata.num_columns * 8)
        with unpacking(label):
            table = file.read()
            table.validate(full=True)
            fields = [(field.name, field.type) for field in table.schema]
        for place, (header, kind) in enumerate(fields):
            kind = kind.value_type if pa.types.is_dictionary(kind) else kind
            if "binary" in str(kind) and not pa.types.is_nested(kind):
                text = self._decoded(label, header, table[place])
                table = table.set_column(place, header, text)
        with unpacking(label):
            frame = table.to_pandas()
        return from_frame(label, _titles(label), frame)

    def _decoded(self, label: str, header: str, column: pa.ChunkedArray) -> pa.ChunkedArray:
        """Impala and older programs store text as bytes."""
        column = column.cast(pa.large_binary())
        try:
            return column.cast(pa.large_string())
        except pa.ArrowInvalid:
            encoding = self.source.encoding
        if encoding is None:
            self.reading.warning(
                "encoding",
                f"{label}: {header!r} is not UTF-8, and was read as Windows-1252. If it holds "
                f"names, and they look wrong, name the code page with {setting('encoding')}.",
                source=label,
            )
        try:
            texts = [
                None if cell is None else cell.decode(encoding or "cp1252", "backslashreplace")
                for cell in column.to_pylist()
            ]
        except LookupError as error:
            raise InputError(
                f"{setting('encoding', encoding)} is not known. Try cp1252."
            ) from error
        return pa.chunked_array([texts], pa.large_string())


def _titles(label: str) -> tuple[str, ...]:
    path = PurePath(label)
    name = path.name
    while name.lower().endswith(SUFFIXES) and name.rfind(".") > 0:
        name = name.rpartition(".")[0]
    return name, path.parent.name
