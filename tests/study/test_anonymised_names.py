"""The key to the pseudonyms, and the places in which a name could hide."""

import os
import re
import zipfile
from pathlib import Path

import pandas as pd
import pytest

import contagion as cg
from contagion.study.output import _folder
from tests.report.test_names import everything_in

RETURNS = 'returns = { exposures = "e.csv", banks = "b.csv" }\n'


@pytest.fixture
def run(write, not_drawn):
    def anonymised(banks, links, lines=""):
        write("b.csv", "\n".join(banks.split(";")))
        write("e.csv", "\n".join(["lender,borrower,amount", *links.split(";")]))
        return cg.run_study(write("study.toml", RETURNS + lines), anonymise=True)

    return anonymised


def key_of(result):
    return pd.read_csv(result.key, dtype=str, index_col="id")["pseudonym"].to_dict()


def test_banks_keep_their_pseudonyms_and_the_key_loses_no_row(run):
    first = key_of(run("bank,capital;A,10;B,8;C,6;D,5", "A,B,5;B,C,4;C,A,3;D,A,6"))
    result = run("bank,capital;a,10;B,8;C,6;E,5", "a,B,5.01;B,C,4;C,a,3;E,a,6")
    assert key_of(result) == first | {"E": "Bank 5"}
    lent = result.tables["node_measures"].set_index("node")["out_strength"]
    assert (lent[first["A"]], lent["Bank 5"]) == (5.01, 6)
    assert os.name != "posix" or result.key.stat().st_mode & 0o777 == 0o600


def test_a_key_of_the_first_release_serves(run, write):
    frozen = (Path(__file__).parents[1] / "formats" / "key_1.csv").read_bytes()
    key = write("output-key.csv", frozen)
    result = run("bank,capital,group;A,10,A;B,8,A;C,6,;=D,5,", "A,B,5;B,C,4;C,=D,3;=D,A,6;A,Citi,2")
    assert key.read_bytes() == frozen
    lent = result.tables["node_measures"].set_index("node")["out_strength"]
    assert (lent["SIB 1"], lent[key_of(result)["'=D"]], lent["External 1"]) == (7, 6, 0)


@pytest.mark.parametrize(
    "text", ["my notes", "pseudonym,id,name\nBank 1,A,\nBank 1,B,\n", "pseudonym,id,name\nBank 1"]
)
def test_a_key_that_cannot_be_read_is_never_overwritten(run, write, text):
    key = write("output-key.csv", text)
    with pytest.raises(cg.InputError, match=r"output-key\.csv"):
        run("bank,capital;A,10;B,8", "A,B,5")
    assert key.read_text() == text


def test_the_key_is_in_place_before_the_output(run, monkeypatch, tmp_path):
    monkeypatch.setattr(_folder, "_put_in_place", lambda *_: None)
    assert set(key_of(run("bank,capital;A,10;B,8", "A,B,5"))) == {"A", "B"}


def test_a_name_in_the_unit_a_layer_and_a_model(run, write):
    write(
        "Wombatia_model.py",
        "import contagion as cg\nclass WombatiaRule(cg.Model):\n"
        "    def write_down(self, state): return state.distress.clip(0, 1)\n",
    )
    write("layers.csv", "lender,borrower,amount,layer\nB1,B2,3,loans\nB2,B1,2,Kestrelo repo\n")
    write("b.csv", "bank,name,capital\nB1,Wombatia,10\nB2,Kestrelo Bank,8\n")
    study = """
        unit = "millions (Kestrelo restated)"
        returns = { exposures = "layers.csv", banks = "b.csv" }
        network.layers = ["loans", "Kestrelo repo"]
        model.name = "Wombatia_model.py:WombatiaRule"
    """
    found = everything_in(cg.run_study(write("study.toml", study), anonymise=True).folder)
    assert re.findall(b"wombatia|kestrelo", found) == []


def test_regions_that_share_words_with_banks_stay_apart(write, run):
    write("b.csv", "bank,name,capital\nB1,Asia Harbour Bank,100\nB2,America Savings Bank,100\n")
    write("e.csv", "lender,borrower,amount\nB1,SG,50\nB2,US,10\n")
    write("c.csv", "counterparty,region\nSG,Asia\nUS,America\n")
    study = """
        returns = { exposures = "e.csv", banks = "b.csv", counterparties = "c.csv" }
        stress = [{ name = "Regional", credit = { Asia = 0.8, America = 0.1 } }]
    """
    tables = cg.run_study(write("study.toml", study), anonymise=True).tables
    assert tables["stress_summary"]["system_loss"].item() == pytest.approx((40 + 1) / 200)
    assert set(tables["top_exposures_by_region"]["region"]) == {"[name]", "[name] (2)"}


@pytest.mark.parametrize(
    "ids", ["A,B,C", "1,2,3", "Bank 3,Bank 1,Bank 2", "Alder,Frontier,Standard"]
)
def test_ids_that_look_like_words_counts_or_pseudonyms(run, ids):
    x, y, z = ids.split(",")
    lines = f'stress = [{{ name = "Case (2)", fail = "{x}" }}]\nsweep = {{}}\n'
    result = run(
        f"bank,capital;{x},10;{y},8;{z},60",
        f"{y},{x},9;{z},{y},4",
        lines + "reverse = { defaults = 2, sets = true }",
    )
    first = key_of(result)[x]
    page = (result.folder / "report.html").read_text(encoding="utf-8")
    assert result.tables["stress_summary"]["scenario"].item() == "Case (2)"
    assert f"{key_of(result)[y]} > {first} at" in "".join(result.tables["data_quality"]["message"])
    assert "A warning can change a result" in page
    assert f"failure of {first}" in page
    assert result.tables["reverse_sets"]["banks"].tolist() == [first]
    assert any(re.search(f"such as {first}\\b", finding) for finding in result.findings)
    assert not re.search("[\ue000-\ue004]", page)


def test_the_order_of_rows_says_nothing_of_the_real_names(run, write):
    outputs = []
    for a, b, c, d in ("PQRS", "SRQP"):
        rows = "".join(f"Bank {number},{bank},\n" for number, bank in enumerate((b, d, a, c), 1))
        write("output-key.csv", f"pseudonym,id,name\n{rows}")
        result = run(
            f"bank,capital;{a},8;{b},16;{c},32;{d},64",
            f"{b},{a},4;{c},{a},2;{d},{b},1",
            f'stress = [{{ name = "One fails", fail = "{a}" }}]\nsweep = {{}}',
        )
        page = (result.folder / "report.html").read_text(encoding="utf-8")
        outputs.append((result.tables, re.findall(r"Bank \d", page)))
    (first, named), (second, named_again) = outputs
    for name, table in first.items():
        pd.testing.assert_frame_equal(table, second[name], obj=name)
    assert named == named_again


def published(result):
    with zipfile.ZipFile(result.folder / "report.docx") as word:
        text = word.read("word/document.xml").decode()
    files = [
        one for one in result.folder.rglob("*.*") if one.suffix not in (".xlsx", ".png", ".docx")
    ]
    return text + "".join(one.read_text() for one in files)


def test_a_name_without_its_accents_or_in_the_plural(run):
    stresses = "".join(
        f'[[stress]]\nname = "{name}"\nfail = ["B1"]\n'
        for name in ("Societe Generale fails", "Wombats fail")
    )
    result = run("bank,name,capital;B1,Société Générale,10;B2,Wombat Bank,8", "B2,B1,5", stresses)
    assert not re.search("societe|generale|wombat", published(result), re.IGNORECASE)


def test_a_listed_branch_does_not_give_its_bank_away(write, run):
    write("c.csv", "counterparty\nWombatia London\nGermany\n")
    write("b.csv", "bank,capital\nWombatia,10\nKestrelo,8\n")
    write("e.csv", "lender,borrower,amount\nWombatia,Wombatia London,3\nKestrelo,Germany,2\n")
    lines = 'returns = { exposures = "e.csv", banks = "b.csv", counterparties = "c.csv" }'
    text = published(cg.run_study(write("study.toml", lines), anonymise=True))
    assert "Wombatia" not in text
    assert "Germany" in text


def test_the_key_remembers_each_name_that_a_bank_has_had(run):
    run("bank,name,capital;GLH,Galah Bank,10;B,,8;C,,5", "GLH,B,5;B,C,1")
    run("bank,name,capital;GLH,Emu Bank,10;B,,8;C,,5", "GLH,B,5;B,C,1")
    result = run("bank,capital;B,8;C,5", "B,C,1", 'title = "Emu and Galah review"')
    assert ",GLH,Galah Bank | Emu Bank" in result.key.read_text()
    assert not re.search(r"\bEmu\b|Galah", published(result))


def test_short_names_are_hidden_too(write, tmp_path, no_png):
    write("e.csv", "lender,borrower,amount\nZORP,QUUX,50\nQUUX,XB1,40")
    write("b.csv", "bank,short_name,capital,tier1\nZORP,Wibble,100,100\nQUUX,Wobble,90,90")
    write("c.csv", "counterparty,name,short_name\nXB1,Offshore One,Wibble Labuan")
    tables = 'exposures = "e.csv", banks = "b.csv", counterparties = "c.csv"'
    study = write(
        "s.toml", f"returns = {{ {tables} }}\n[sweep]\nexternal = true\n[large_exposures]"
    )
    folder = cg.run_study(study, anonymise=True).folder
    files = (one for one in folder.rglob("*.*") if one.suffix in (".csv", ".html", ".svg", ".json"))
    text = re.sub('base64,[^"]*', "", "".join(one.read_text("utf-8") for one in files))
    assert re.findall("Wibble|Wobble|Labuan|Offshore|XB1|ZORP|QUUX", text) == []
