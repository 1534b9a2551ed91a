"""Users' names stay text in every output, or with --anonymise appear in none."""

import json
import zipfile
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest

import contagion as cg
from contagion.study._jobs import _image
from tests.returns.saving import as_csv
from tests.support import may_warn

pytestmark = pytest.mark.xdist_group("names")
SCRIPT, FORMULA, MATHS = NAMES = ["<script>alert(1)</script>", "=1+1", "A$_B$ 银行"]
STUDY = """
title = {0}
returns = {{ exposures = "exposures.csv", banks = "banks.csv" }}
model.set.recovery = {{ {1} = 0.5 }}
stress = [{{ name = {0}, fail = {0} }}, {{ name = "given", losses = "losses.csv" }}]
ensemble = [{{ name = {1}, sweep = true, draws = 10, recovery = {{ mean = 0.4, sd = 0.1 }} }}]
explain = {{ stress = {0}, bank = {2} }}
reverse = {{ target = 0.5, sets = true }}
rescue = {{ stress = {0}, budget = 10 }}
what_if = [{{ name = {2}, merge = [{1}, {2}] }}]
sweep = {{}}
"""


def write_study(folder, names, exposures=(), foot=()):
    a, b, c = names
    tables = {
        "exposures": [
            ["lender", "borrower", "amount"],
            [b, a, 40], [c, b, 30], [a, c, 10], [a, "SG", 5], *exposures,
        ],
        "banks": [
            ["bank", "name", "capital", "sib", "group"],
            [a, a, 100, "yes", a], [b, f"{b} plc", 50, "no", a], [c, c, 50, "no", ""],
            *foot,
        ],
        "losses": [["bank", "loss"], [c, 20]],
    }  # fmt: skip
    for name, rows in tables.items():
        (folder / f"{name}.csv").write_bytes(as_csv(rows))
    (folder / "study.toml").write_text(STUDY.format(*map(json.dumps, names)), encoding="utf-8")
    return folder / "study.toml"


@pytest.fixture(scope="module")
def output(tmp_path_factory):
    return cg.run_study(write_study(tmp_path_factory.mktemp("names"), NAMES)).folder


@may_warn("No installed font")
def test_csv_and_file_names(output):
    for file in (output / "tables").iterdir():
        cells = pd.read_csv(file, dtype=str, header=None).to_numpy().ravel()
        assert not any(str(cell).startswith("=") for cell in cells)
    assert sorted(cg.read_table(output / "tables" / "sweep.csv", names=["bank"])["bank"]) == NAMES
    assert all(file.stem.isidentifier() and file.stem.isascii() for file in output.rglob("*"))


def test_workbook(output):
    assert (
        sorted(pd.read_excel(output / "results.xlsx", "sweep", engine="calamine")["bank"]) == NAMES
    )
    with zipfile.ZipFile(output / "results.xlsx") as book:
        assert not any(b"<f>" in book.read(name) for name in book.namelist())


def test_pictures(output):
    for file in (output / "figures").glob("*.svg"):
        assert not any(one.tag.endswith("script") for one in ElementTree.parse(file).iter())
    assert MATHS in (output / "figures" / "map.svg").read_text(encoding="utf-8")


def test_page(output, open_page):
    page = open_page(output / "report.html")
    assert page.inner_text("h1") == SCRIPT
    assert sorted(page.locator("#table-sweep tbody td:first-child").all_inner_texts()) == NAMES
    for name in NAMES:
        page.fill("#map-search", name)
        page.press("#map-search", "Enter")
        assert page.inner_text("#map-details h4").startswith(name)


def everything_in(folder):
    parts = []
    for packed in ("results.xlsx", "report.docx"):
        with zipfile.ZipFile(folder / packed) as book:
            parts += [book.read(name) for name in book.namelist() if not name.endswith("png")]
    files = [file for file in folder.rglob("*.*") if file.suffix not in (".png", ".xlsx", ".docx")]
    return b"".join([*parts, *(file.name.encode() + file.read_bytes() for file in files)]).lower()


@may_warn("Dropped 1 row", "Not in the banks table")
def test_anonymise(cli, tmp_path, monkeypatch, not_drawn):
    names = ["Quokkabank", "Wombatbank", "Numbatbank"]
    slips = [
        ["Wombatbnak", names[0], 1],
        [names[2], names[2], 3],
        ["NUMBATBANK", "Wombatbank plc", 2],
    ]
    study = write_study(tmp_path, names, slips, [["Note: Quokkabank is provisional"]])
    telltale = not_drawn._replace(svg=b"<svg>Quokkabank</svg>")
    monkeypatch.setattr("contagion.study._jobs._image", lambda draw: telltale)
    plain = cg.run_study(study, out=tmp_path / "plain").tables
    monkeypatch.setattr("contagion.study._jobs._image", _image)
    assert b"wombatbnak" in everything_in(tmp_path / "plain")
    ran = cli("run", study, "--anonymise")
    assert "nearly match" in ran.err
    found = everything_in(tmp_path / "output") + (ran.out + ran.err).lower().encode()
    assert [word for word in (b"quokka", b"wombat", b"numbat") if word in found] == []
    key = pd.read_csv(tmp_path / "output-key.csv", index_col="pseudonym")["id"]
    assert key["SIB 1"] == "Quokkabank"
    for name, column in (("sweep", "induced"), ("stress", "loss")):
        hidden = pd.read_csv(tmp_path / "output" / "tables" / f"{name}.csv")
        totals = hidden.groupby(hidden["bank"].map(key))[column].sum()
        np.testing.assert_allclose(totals, plain[name].groupby("bank")[column].sum())


def test_anonymise_finds_shortened_names_in_titles_and_attributes(write, no_png):
    write("e.csv", "lender,borrower,amount\n1,2,5\n")
    write(
        "b.csv", "bank,name,capital,ownership\n1,Quokka Bank,9,state\n2,Wombat plc,9,under Quokka\n"
    )
    study = """
        returns = { exposures = "e.csv", banks = "b.csv" }
        stress = [{ name = "Wombat fails, and a bank with it", fail = 2 }]
    """
    result = cg.run_study(write("study.toml", study), anonymise=True)
    assert result.tables["stress"]["scenario"][0] == "[name] fails, and a bank with it"
    assert not any(word in everything_in(result.folder) for word in (b"quokka", b"wombat"))


@may_warn("No installed font")
def test_the_same_study_gives_the_same_bytes(output, tmp_path):
    again = cg.run_study(output.parent / "study.toml", out=tmp_path / "again", cache=False).folder
    for file in output.rglob("*.*"):
        assert (again / file.relative_to(output)).read_bytes() == file.read_bytes(), file.name


def test_anonymise_finds_shortened_names_in_assets(write, not_drawn):
    write("e.csv", "lender,borrower,amount\n1,2,5\n")
    write("b.csv", "bank,name,capital,total_assets\n1,Quokka Bank,9,90\n2,Wombat plc,9,90\n")
    write("h.csv", "bank,asset,amount\n2,Quokka bonds,5\n")
    write("p.csv", "bank,asset,amount\n1,Wombat notes,5\n")
    study = """
        returns = { exposures = "e.csv", banks = "b.csv" }
        channels.fire_sales = { holdings = "h.csv", depth = 100 }
        stress = [{ name = "F", fail = 2 }, { name = "P", holdings = "p.csv", prices."*" = 0.1 }]
    """
    result = cg.run_study(write("study.toml", study), anonymise=True)
    assert set(result.tables["stress_prices"]["asset"]) == {"[name] bonds"}
    assert not any(word in everything_in(result.folder) for word in (b"quokka", b"wombat"))


@may_warn("closed banks")
def test_anonymise_hides_former_names_and_the_order_of_assets(write, not_drawn):
    write("e.csv", "period,lender,borrower,amount\n2020Q2,1,2,5\n")
    names = ["Bilby", "Dingo", "Galah", "Numbat", "Quokka", "Wombat"]
    rows = [f"2020Q{q},{n},{name} Bank,9,90" for q in (1, 2) for n, name in enumerate(names, 1)]
    rows[1] = rows[1].replace("Dingo", "Echidna")
    rows.append("2020Q1,7,Platypus Bank,9,90")
    write("b.csv", "\n".join(["period,bank,name,capital,total_assets", *rows]))
    assets = [f"{name} Bank bonds" for name in names] + [
        "Platypus bills",
        "Echidna notes",
        "Echidna Bank shares",
    ]
    write("h.csv", "\n".join(["bank,asset,amount", *(f"1,{asset},5" for asset in assets)]))
    study = """
        returns = { exposures = "e.csv", banks = "b.csv" }
        channels.fire_sales = { holdings = "h.csv", depth = 100 }
        stress = [{ name = "F", fail = 1 }]
    """
    result = cg.run_study(write("study.toml", study), anonymise=True)
    assert not any(word in everything_in(result.folder) for word in (b"echidna", b"platypus"))
    hidden = result.tables["stress_prices"]["asset"].tolist()
    assert [one for one in hidden if "bonds" in one] == [f"Bank {n} bonds" for n in range(1, 7)]
    key = pd.read_csv(result.key, index_col="id")["pseudonym"]
    assert f"{key[2]} shares" in hidden
