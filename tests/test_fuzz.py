"""Damaged forms, studies and tables are read or refused, and never end in a traceback.

For a longer search, with new examples each time: FUZZ_EXAMPLES=2000 pytest tests/test_fuzz.py
"""

import gzip
import io
import json
import os
import re
import tempfile
import tomllib
import zipfile
from contextlib import suppress
from datetime import date
from pathlib import Path
from random import Random

import pytest

import contagion as cg
from contagion.study._load import load_study
from tests.returns.random_templates import System
from tests.returns.saving import TABLES, as_csv, as_xlsx, frame
from tests.returns.test_as_typed import as_ods, as_xls
from tests.returns.test_corep import A, B, X, exposures, funds
from tests.support import ROOT

EXAMPLES = int(os.environ.get("FUZZ_EXAMPLES", "0"))
AWKWARD = [
    "", " ", "-", "0", "-1", "1e400", "1e308", "1e-320", "nan", "inf", "9" * 30, "9" * 5000, "²",
    "1,2,3", "(5)", "5%", "#REF!", "\0", "\x1b[2J", "\u202e", '"', "\n", "*", "[", "~x/y", "!",
    "A0", "Cover!", "ZZZZZZ99999999999", "Total", "amount", "period", "bank", "lender", "unit",
    "2017Q4", "2017", "2099-12", "31/02/2017", "0001-01-01", "EUR millions", "yes", "1",
]  # fmt: skip
SERIES = [["period", "gdp", "rate"], *([f"2017Q{n}", n / 100, 0.03] for n in range(1, 5))]
ALIASES = [["alias", "bank", "period"], ["NA", "1", "2017Q4"], ["Seven", "007", ""]]
LAYOUTS = [
    TABLES["exposures"],
    [["", "A", "B", "Total"], ["A", 0, 5, 5], ["B", 7, 0, 7], ["Total", 7, 5, 12]],
    [["lender", "borrower", "2017Q3", "2017Q4"], ["A", "B", 1, 2], ["B", "A", 3, 4]],
    [["reporter", "counterparty", "claims", "liabilities"], ["A", "B", 1, 2], ["B", "A", 2, 1]],
]


def hurt_bytes(data, rng):
    data = bytearray(data)
    for _ in range(rng.randint(1, 3)):
        at = rng.randrange(len(data) + 1)
        if rng.random() < 0.1:
            del data[at : at + rng.choice([1, 8, len(data)])]
        else:
            new = rng.choice([rng.randbytes(1), b"\0", b"\xff" * 4, b"\xff\xff\xff\x7f"])
            data[at : at + len(new)] = new
    return bytes(data)


def hurt_text(data, rng):
    """Replace a value, a number or a tag, so that most of the structure survives."""
    pattern = rng.choice([rb'(?<=")[^"<>=]+(?=")', rb"\d+", rb"<[^<>]+>|.+", rb"[^,;<>\n]+"])
    found = list(re.finditer(pattern, data))
    if not found:
        return hurt_bytes(data, rng)
    one, other = rng.choice(found), rng.choice(found)
    new = rng.choice([rng.choice(AWKWARD).encode(), other[0], b"", b"99999999"])
    return data[: one.start()] + new + data[one.end() :]


def hurt_file(data, rng):
    if not data.startswith(b"PK") or rng.random() < 0.2:
        return (hurt_bytes if b"\0" in data else hurt_text)(data, rng)
    source, packed = zipfile.ZipFile(io.BytesIO(data)), io.BytesIO()
    names = [name for name in source.namelist() if not re.search("theme|docProps", name)]
    chosen = rng.choice(names + [name for name in names if re.search("sheet|content", name)] * 3)
    with zipfile.ZipFile(packed, "w") as archive:
        for name in source.namelist():
            if name != chosen:
                archive.writestr(name, source.read(name))
            elif rng.random() < 0.9:
                archive.writestr(name, hurt_text(source.read(name), rng))
    return packed.getvalue()


def hurt_rows(rows, rng, text):
    rows = [list(row) for row in rows]
    for _ in range(rng.randint(1, 4)):
        row, column = rng.choice(rows), rng.randrange(len(rows[0]))
        cell = rng.choice([text, rng.choice(AWKWARD), rng.choice(rng.choice(rows))])
        match rng.randrange(8):
            case 0:
                rows.insert(rng.randrange(len(rows)), list(row))
            case 1:
                rows = rows[: rng.randint(1, len(rows))]
            case 2:
                rows = [list(turned) for turned in zip(*rows, strict=True)]
            case 3:
                rows = [[*rows[0], rng.choice(AWKWARD)], *([*one, cell] for one in rows[1:])]
            case 4:
                for one in rows[1:]:
                    one[column] = cell
            case _:
                row[column] = cell
    return rows


def hurt_toml(path, rng, text):
    """The settings with one value replaced, removed or moved, as TOML."""
    top = tomllib.loads(path.read_text(encoding="utf-8"))
    places, holders = [], [top]
    for holder in holders:
        for key in list(holder) if isinstance(holder, dict) else range(len(holder)):
            places.append((holder, key))
            holders += [holder[key]] * isinstance(holder[key], dict | list)
    (holder, key), (other, name) = rng.choice(places), rng.choice(places)
    word = rng.choice([text, *AWKWARD])
    values = [word] * 6 + [[word], {word: 1}, [], {}, [[1]], True, -1, 10**400, 1e999, date.max]
    holder[key] = rng.choice([*values, json.loads(json.dumps(other[name]))])
    if rng.random() < 0.1:
        del holder[key]
    return "".join(f"{as_toml(key)} = {as_toml(value)}\n" for key, value in top.items()).encode()


def as_toml(value):
    if isinstance(value, dict):
        return "{" + ", ".join(f"{as_toml(k)} = {as_toml(v)}" for k, v in value.items()) + "}"
    if isinstance(value, list):
        return f"[{', '.join(map(as_toml, value))}]"
    return json.dumps(value, ensure_ascii=False) if isinstance(value, str | bool) else str(value)


def saved(folder, name, data):
    (folder / name).write_bytes(data)
    return folder / name


def study(folder, rng, text):
    data = hurt_toml(ROOT / "tests" / "formats" / "study_1.toml", rng, text)
    load_study(saved(folder, "study.toml", hurt_bytes(data, rng) if rng.random() < 0.1 else data))


def template(folder, rng):
    system = System(rng.randrange(1000))
    system.form = "by hand"
    return system.write(folder, None)


def form(folder, rng, text):
    given = template(folder, rng)
    given["form"].write_bytes(hurt_toml(given["form"], rng, text))
    cg.read_returns(**given)


def filled_return(folder, rng, text):
    given = template(folder, rng)
    path = rng.choice(sorted(given["exposures"].rglob("*.*")))
    path.write_bytes(hurt_file(path.read_bytes(), rng))
    cg.read_returns(**given | ({"form": None} if rng.random() < 0.3 else {}))


def cells(folder, rng, text):
    def table(rows):
        rows = hurt_rows(rows, rng, text)
        return saved(folder, "t", as_csv(rows) if rng.random() < 0.8 else as_xlsx(t=rows))

    match rng.randrange(7):
        case 0:
            cg.read_series(table(SERIES))
        case 1:
            cg.read_returns(frame(TABLES["exposures"]), aliases=table(ALIASES))
        case 2:
            cg.read_losses(table(TABLES["losses"]))
        case 3:
            cg.read_returns(frame(TABLES["exposures"]), table(TABLES["banks"]))
        case _:
            cg.read_returns(table(rng.choice(LAYOUTS)))


def container(folder, rng, text):
    rows, data = TABLES["exposures"], io.BytesIO()
    match rng.choice(["xlsx", "ods", "xls", "parquet", "gz", "zip"]):
        case "xlsx":
            data.write(as_xlsx(exposures=rows, notes=[[date(2017, 12, 31), "=1/0"]]))
        case "ods":
            data.write(as_ods(rows))
        case "xls":
            data.write(as_xls(rows))
        case "parquet":
            frame(rows).to_parquet(data)
        case "gz":
            data.write(gzip.compress(as_csv(rows), mtime=0))
        case "zip":
            with zipfile.ZipFile(data, "w") as archive:
                archive.writestr(zipfile.ZipInfo("é.csv"), as_csv(rows), rng.choice([0, 8, 12, 14]))
    cg.read_returns(saved(folder, "exposures", hurt_file(data.getvalue(), rng)))


def corep(folder, rng, text):
    files = [exposures(A, {B: 100, X: 70}, f"dp5487392,70,{X},SUB1\n"), funds(A, 500)]
    rng.shuffle(files)
    saved(folder, "a.zip", hurt_file(files[0], rng))
    saved(folder, "b.zip", files[1])
    cg.read_returns(folder, form="corep")


@pytest.mark.parametrize("read", [study, form, filled_return, cells, container, corep])
@pytest.mark.filterwarnings("ignore::contagion.DataWarning")
def test_damage_is_read_or_refused(read):
    for seed in Random().sample(range(10**9), EXAMPLES) if EXAMPLES else range(20):
        print("seed", seed)
        rng = Random(seed)
        codes = [rng.randrange(rng.choice([128, 512, 0x110000])) for _ in range(rng.randrange(9))]
        text = "".join(chr(code) for code in codes if not 0xD800 <= code < 0xE000)
        with tempfile.TemporaryDirectory() as folder, suppress(cg.InputError):
            read(Path(folder), rng, text)
