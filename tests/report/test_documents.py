"""The summary in print and in Word, the workbook's charts, the house style, and the briefs."""

import re
import zipfile
from xml.etree import ElementTree

import docx
import pandas as pd
import pytest

import contagion as cg
from tests.support import SAMPLE

sample = pytest.mark.xdist_group("sample")
STUDY = """
unit = "EUR millions"
[returns]
exposures = "e.csv"
banks = "b.csv"
[model]
compare = false
[[stress]]
name = "Wombat fails"
fail = "B"
"""


@pytest.fixture
def study(write):
    write(
        "e.csv",
        "period,lender,borrower,amount\n2024Q3,A,B,20\n2024Q4,A,B,40\n2024Q4,C,A,30\n2024Q4,A,X,7",
    )
    write("b.csv", "bank,name,capital\nA,Aardvark,100\nB,Wombat,100\nC,=Quokka <b>&,50")
    return write("study.toml", STUDY)


def pages(page):
    return len(re.findall(rb"/Type /Page\b", page.pdf(format="A4")))


def rows_of(file):
    tables = docx.Document(file).tables
    return [[[cell.text for cell in row.cells] for row in table.rows] for table in tables]


def parts_of(file):
    with zipfile.ZipFile(file) as packed:
        return {name: packed.read(name) for name in packed.namelist()}


@sample
def test_no_caption_repeats_its_figure_and_the_summary_prints_on_five_pages(demo, open_page):
    page = open_page(demo / "report.html")
    for figure in page.locator("figure.drawn").all():
        name = figure.get_attribute("id").removeprefix("figure-")
        tree = ElementTree.parse(demo / "figures" / f"{name}.svg")
        drawn = " ".join(one.text or "" for one in tree.iter("{http://www.w3.org/2000/svg}text"))
        assert drawn
        for sentence in figure.locator("figcaption").inner_text().split(". "):
            assert not sentence or sentence.rstrip(".") not in drawn

    page.locator("#actions").scroll_into_view_if_needed()
    assert 0 <= page.locator("nav").bounding_box()["y"] < 100
    page.evaluate("document.querySelectorAll('#data, #live-map').forEach((one) => one.remove())")
    text = page.inner_text("main")
    assert not re.findall(r"\bB\d\d\b|\bCN\b|\w\(\w+=|\d millions|Failure\(", text)
    terms = page.locator("dfn").all_inner_texts()
    assert len(terms) == len(set(terms)) > 15
    page.evaluate(
        "document.querySelectorAll('main > :not(#findings)').forEach((one) => one.remove())"
    )
    assert 3 <= pages(page) <= 5


@sample
def test_word_has_the_summary_and_the_workbook_every_figure(demo):
    document = docx.Document(demo / "report.docx")
    styled = [(one.style.name, one.text) for one in document.paragraphs]
    assert ("Heading 1", "Since last period") in styled
    captions = document.element.xpath("//w:fldSimple/@w:instr")
    assert len(captions) == len(document.tables) + len(document.inline_shapes) >= 6
    summary = pd.read_csv(demo / "tables" / "stress_summary.csv").query("period == '2017Q4'")
    assert [row[3] for row in rows_of(demo / "report.docx")[0][1:]] == [
        f"{x:.1%}" for x in summary["system_loss"]
    ]
    sheets = pd.read_excel(demo / "results.xlsx", None, engine="calamine")
    contents = " ".join(sheets["Contents"].iloc[:, 2].dropna())
    assert all(f"figures/{file.name}" in contents for file in (demo / "figures").glob("*.png"))
    assert sum("xl/charts/chart" in name for name in parts_of(demo / "results.xlsx")) >= 10
    system = pd.read_csv(demo / "tables" / "solvency_system.csv").query("scenario == 'Adverse'")
    assert list(sheets["chart_capital_paths"]["Adverse"].dropna()) == pytest.approx(
        list(system["car"])
    )


def test_the_samples_brief_prints_on_one_page(tmp_path, open_page):
    [file] = cg.brief(SAMPLE / "study.toml", "B01", out=tmp_path / "brief.html")
    assert pages(open_page(file)) == 1


def test_a_brief_by_hand(study, cli, tmp_path):
    assert cli("brief", study, "Aardvark", "--out", tmp_path / "a.docx").code == 0
    place, claims, hurt, shocks = rows_of(tmp_path / "a.docx")
    # If A fails, C loses 30: 130 of 250. If B fails, A loses 40, and so C 40% of its 30.
    assert place[1] == ["2024Q4", "100", "47", "30", "2", "1", "52.0%"]
    assert claims[1] == ["=Quokka <b>&", "30", "0", "Wombat", "40", "20"]
    assert hurt[1] == ["=Quokka <b>&", "30", "60.0%", "0", "Wombat", "40", "40.0%", "20"]
    assert shocks[1] == ["Wombat fails", "0.0%", "40.0%", "40.0%", "20.0%", "no"]
    assert "one bank, or give --all" in cli("brief", study).error
    assert ".html or .docx" in cli("brief", study, "A", "--out", tmp_path / "a.pdf").error


def test_briefs_to_send_name_nobody_else(study, cli, tmp_path):
    assert cli("brief", study, "--all", "--word", "--anonymise").code == 0
    files = sorted((tmp_path / "briefs").iterdir())
    for file, own in zip(files, ["Aardvark", "Wombat", "Quokka"], strict=True):
        text = b"".join(parts_of(file).values()).decode("latin-1")
        assert set(re.findall("Aardvark|Wombat|Quokka", text)) == {own}
    assert "60.0%" not in str(rows_of(files[0]))
    assert not list(tmp_path.glob("*key*"))


def test_a_house_style_and_template_under_pseudonyms(study, tmp_path):
    template = docx.Document()
    template.styles["Heading 1"].font.name = "House Serif"
    template.add_comment(template.add_paragraph("Old text").runs, "Wombat is weak")
    template.core_properties.subject = "Quokka"
    template.sections[0].header.paragraphs[0].text = "The Central Bank"
    template.styles["Caption"].delete()
    template.save(tmp_path / "house.docx")
    style = {
        "colours": ["#112233", "#445566"],
        "font": "DejaVu Serif",
        "titles": False,
        "template": "house.docx",
    }
    folder = cg.run_study(study, set={"style": style}, anonymise=True).folder
    document = docx.Document(folder / "report.docx")
    assert document.styles["Heading 1"].font.name == "House Serif"
    assert document.sections[0].header.paragraphs[0].text == "The Central Bank"
    assert "Old text" not in [one.text for one in document.paragraphs]
    svg = (folder / "figures" / "since_map.svg").read_text(encoding="utf-8")
    assert ("#112233" in svg, "#0072b2" in svg, "DejaVu Serif" in svg) == (True, False, True)
    assert "The claims that changed" not in svg
    assert "<b>The claims that changed.</b>" in (folder / "report.html").read_text(encoding="utf-8")
    for file in folder.rglob("*.*"):
        held = parts_of(file).values() if file.suffix in (".docx", ".xlsx") else [file.read_bytes()]
        assert not re.search(b"(?i)aardvark|wombat|quokka", b"".join(held)), file.name


@pytest.mark.parametrize(
    ("given", "said"),
    [
        ("style.colours=red", "is no colour"),
        ('style.font=a"}</style>', "no name of a font"),
        ("style.template=b.csv", "does not open as a Word file"),
        ("style.template=none.docx", "there is no file"),
    ],
)
def test_a_wrong_style_is_refused(study, cli, given, said):
    assert said in cli("check", study, "--set", given).error


@sample
def test_the_workbook_titles_a_chart_with_its_period_and_shows_fractions_beside_money(demo):
    with zipfile.ZipFile(demo / "results.xlsx") as book:
        texts = book.read("xl/sharedStrings.xml").decode()
        names = re.findall('<sheet name="([^"]*)"', book.read("xl/workbook.xml").decode())
        sheet = book.read(f"xl/worksheets/sheet{names.index('since') + 1}.xml").decode()
        styles = book.read("xl/styles.xml").decode().partition("<cellXfs")[2]
    assert ">Losses by type and round · 2017Q4<" in texts
    assert "Losses by type and round · 2013Q4" not in texts
    # The column "before" holds system losses and injections. Format 0 is General.
    style = int(re.search(r'<c s="(\d+)" r="A2"', sheet)[1])
    assert re.findall(r'<xf numFmtId="(\d+)"', styles)[style] == "0"
