"""The sample study's output folder, and its report in a browser."""

import json
import zipfile

import numpy as np
import pandas as pd
import pytest

import contagion as cg
from tests.support import SAMPLE

pytestmark = pytest.mark.xdist_group("sample")
CY = "document.getElementById('map-canvas').cytoscape"


def table(demo, name):
    return pd.read_csv(demo / "tables" / f"{name}.csv", keep_default_na=False, na_values=[""])


def figure(page, name, within="#map-details"):
    text = page.inner_text(f"{within} dd[data-measure={name}]")
    return float(text.rstrip("%").replace(",", "")) / (100 if text.endswith("%") else 1)


def place_of(page, bank):
    # The map learns where it has scrolled to only in the next frame, as any hand would allow.
    page.locator("#map-canvas").scroll_into_view_if_needed()
    page.evaluate("new Promise((done) => requestAnimationFrame(() => requestAnimationFrame(done)))")
    ids = json.loads(page.text_content("#map-data"))["ids"]
    return page.evaluate(f"({{...{CY}.nodes()[{ids.index(bank)}].renderedPosition()}})")


def test_move_the_period_and_search(demo, page):
    measures = table(demo, "node_measures").set_index(["period", "node"])
    before = place_of(page, "B05")
    page.fill("#map-search", "belq")
    page.press("#map-search", "Enter")
    for key, period in (("End", "2017Q4"), ("Home", "2013Q1"), ("ArrowRight", "2013Q2")):
        page.press("#map-period", key)
        assert page.inner_text("#map-period-name") == period
        assert page.inner_text("#map-details h4") == "Belquor (B05)"
        expected = measures.loc[(period, "B05")]
        assert figure(page, "out_strength") == round(expected["out_strength"])
        assert figure(page, "in_degree") == expected["in_degree"]
        assert place_of(page, "B05") == before


def test_point_at_a_bank_and_click_it(demo, page):
    sweep = table(demo, "sweep").set_index("bank").loc["B01"]
    page.hover("#map-canvas", position=place_of(page, "B01"))
    assert figure(page, "induced", "#map-tip") == pytest.approx(sweep["induced"], abs=5e-5)
    page.click("#map-canvas", position=place_of(page, "B01"))
    assert page.inner_text("#map-system-loss") == f"{sweep['impact']:.2%}"
    assert figure(page, "defaults") == sweep["defaults"]
    rounds = table(demo, "stress_by_round").query("scenario == 'Largest bank fails'")
    so_far = rounds[["failure", "interbank"]].sum(axis=1).cumsum().tolist()
    for key, expected in zip(("Home", "ArrowRight", "ArrowRight"), so_far, strict=False):
        page.press("#map-round", key)
        assert page.inner_text("#map-system-loss") == f"{expected:.2%}"


def test_hide_small_links_and_change_the_colour(demo, page):
    links = table(demo, "system_measures")["links"].iloc[-1]
    assert f"250 of {links}" in page.inner_text("#map-note")
    page.press("#map-links", "End")
    assert page.evaluate(f"{CY}.edges().length") == links
    page.select_option("#map-colour", "betweenness")
    assert page.inner_text("#map-legend h4") == "Betweenness"


def test_tables_sort_and_filter_from_the_keyboard(demo, page):
    sweep = table(demo, "sweep")
    page.press("#table-sweep th:has-text('vulnerability') button", "Enter")
    banks = page.locator("#table-sweep tbody tr:visible td:first-child")
    names = pd.read_csv(SAMPLE / "banks.csv").groupby("bank")["name"].last()
    in_order = sweep.set_index(sweep["bank"].map(names)).loc[
        banks.all_inner_texts(), "vulnerability"
    ]
    assert len(in_order) == 54 and in_order.is_monotonic_decreasing
    page.fill("#table-sweep input", "arvendo")
    assert banks.all_inner_texts() == ["Arvendo"]


@pytest.mark.parametrize("width", [375, 1280])
def test_the_page_fits_and_every_picture_loads(demo, page, open_page, width):
    page = page if width == page.viewport_size["width"] else open_page(demo / "report.html", width)
    assert page.evaluate("document.documentElement.scrollWidth") <= width
    assert page.evaluate("[...document.images].every((image) => image.naturalWidth > 0)")


def test_the_workbook_holds_the_tables_as_numbers(demo):
    sheets = pd.read_excel(demo / "results.xlsx", sheet_name=None, engine="calamine")
    assert next(iter(sheets)) == "Contents"
    assert sum(not name.startswith("chart_") for name in sheets) == 1 + len(
        list((demo / "tables").iterdir())
    )
    for name in ("sweep", "solvency"):
        # Arrow's parser, because pandas' own may be off in the last digits.
        expected = pd.read_csv(demo / "tables" / f"{name}.csv", engine="pyarrow").select_dtypes(
            "number"
        )
        np.testing.assert_allclose(sheets[name][expected.columns], expected, rtol=1e-15)
    with zipfile.ZipFile(demo / "results.xlsx") as book:
        assert b'state="frozen"' in book.read("xl/worksheets/sheet2.xml")


def test_the_manifest_lists_the_inputs_and_every_file(demo):
    manifest = json.loads((demo / "manifest.json").read_bytes())
    files = {file.relative_to(demo).as_posix() for file in demo.rglob("*.*")}
    assert set(manifest["files"]) == files - {"manifest.json"}
    assert {name[:-3] for name in files if name.endswith(".png")} == {
        name[:-3] for name in files if name.endswith(".svg")
    }
    assert {"study.toml", "exposures.csv", "npl.csv"} <= manifest["inputs"].keys()
    assert (manifest["format_version"], manifest["seed"]) == (1, 0)


def test_a_map_on_its_own(cli, open_page, tmp_path):
    tables = SAMPLE / "exposures.csv", "--banks", SAMPLE / "banks.csv"
    assert cli("map", *tables, "--out", tmp_path / "map.html", "--model", "furfine").code == 0
    page = open_page(tmp_path / "map.html")
    page.click("#map-canvas", position=place_of(page, "B01"))
    expected = cg.stress(
        cg.read_returns(tables[0], tables[2]).latest, cg.Failure("B01"), model="furfine"
    )
    assert page.inner_text("#map-system-loss") == f"{expected.system_loss:.2%}"
