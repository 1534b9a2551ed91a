"""The workbench as an analyst uses it. A console message or an outside request fails a test."""

import re
import shutil
import tomllib

import pandas as pd
import pytest
from playwright.sync_api import expect

from tests.support import SAMPLE
from tests.workbench.serving import click_node, page_on, serving, settle

# Groups run first, and these are too long to come last.
pytestmark = pytest.mark.xdist_group("workbench")
expect.set_options(timeout=60_000)
TEMPLATES = SAMPLE / "templates"
#: B's failure costs A 30 of 50, and so costs C 60% of its claim of 10: (40 + 30 + 6) / 120.
SMALL = {
    "e.csv": "period,lender,borrower,layer,amount\n2024Q3,A,B,loans,10\n2024Q4,A,B,loans,20\n"
    "2024Q4,A,B,repos,10\n2024Q4,C,A,loans,10\n2024Q4,A,SG,loans,8\n2024Q4,B,C,repos,0.0",
    "b.csv": "bank,name,capital,total_assets\nA,<b>Ash</b>,50,900\nB,Box,40,800\nC,Cob,30,700",
    "study.toml": '# Mine\n[returns]\nexposures = "e.csv"  # as filed\nbanks = "b.csv"\n',
}


@pytest.fixture
def trouble():
    found = []
    yield found
    assert found == []


def press(page, name, role="button"):
    page.get_by_role(role, name=name, exact=True).first.click()
    settle(page)


def loss(page):
    settle(page)
    return float(page.locator("#system_loss").get_attribute("title"))


def test_from_an_empty_folder_to_a_report(browser, trouble, tmp_path, cli):
    with serving(cwd=tmp_path) as server, page_on(browser, server, trouble) as page:
        page.get_by_role("button", name="Start an empty study").click()
        expect(page.locator("#findings")).to_contain_text("no returns yet")
        page.locator("#add-folder").set_input_files(TEMPLATES / "returns")
        expect(page.locator("#brought")).to_contain_text("23 of 23 brought in")
        for chooser, name in (("#add-banks", "banks.csv"), ("#add-other", "aliases.csv")):
            page.locator(chooser).set_input_files(TEMPLATES / name)
            expect(page.locator("#sheet-bar h3")).to_have_text(name)
        page.get_by_label("Use as").select_option("aliases")
        settle(page)
        page.locator("#files").select_option("returns/2017Q4/IB1_Alder.xlsx")
        expect(page.locator("#sheet-bar h3")).to_contain_text("2017Q4/IB1_Alder")
        for label, role in {
            "Reporting institution": "Reporter",
            "Reporting date": "Period",
            "Unit": "Unit",
            "Submitted on": "Submitted",
        }.items():
            page.locator(f"#grid td:text-is('{label}') ~ td:not(:empty)").first.click()
            press(page, role)
        for header, role in {
            "Counterparty": "Counterparty", "No.": "Not money", ("Up to 3 "
            "months"): "Claim", "Over 3 months": "Claim",
            "Reverse repos": "Claim", "Borrowings": "Liability", "Collateral held": "Collateral",
            "Subtotal, res": "A sum of others", "Subtotal, non": "A sum of others",
            "Total": "A sum of others",
        }.items():  # fmt: skip
            page.locator("#grid td", has_text=re.compile(f"^{header}")).first.click()
            press(page, role)
        expect(page.locator("#findings")).to_contain_text("The checks have no warning")
        expect(page.locator("#table-filings")).to_contain_text("superseded")
        page.locator("#findings .query", has_text="Elm > Cedar").get_by_text("Show me").click()
        expect(page.locator("#sheet-bar h3")).to_contain_text("IB1_Elm")
        expect(page.locator("#grid tr:has([aria-selected=true])")).to_contain_text("Cedar")

        press(page, "Ask", "tab")
        click_node(page, "Cedar Bank")
        # The tutorial's test works this out by hand.
        expect(page.locator("#system_loss")).to_have_text("39.5%")
        page.get_by_label("Recovery", exact=True).fill("40")
        shown = loss(page)
        tables = [f"--{name}={TEMPLATES / name}.csv" for name in ("banks", "aliases")]
        typed = [f"--form={TEMPLATES / 'form.toml'}", "--fail=Cedar", "--set=recovery=0.4"]
        printed = cli("stress", TEMPLATES / "returns", *tables, *typed).out
        assert shown == pytest.approx(float(re.search(r"System loss (\S+)", printed)[1]), abs=1e-6)

        press(page, "Report", "tab")
        press(page, "Save and run")
        expect(page.locator("#run-said")).to_contain_text("The report is written", timeout=120_000)
        summary = pd.read_csv(tmp_path / "contagion-study/output/tables/stress_summary.csv")
        assert summary["system_loss"].item() == pytest.approx(shown, rel=1e-12)
        with page.context.expect_page() as opened:
            press(page, "Open the report", "link")
        expect(opened.value.locator("#findings")).to_contain_text(f"{shown:.1%}")


def test_asking_and_keeping(browser, trouble, write, tmp_path):
    for name, text in SMALL.items():
        study = write(name, text)
    with serving(study) as server, page_on(browser, server, trouble) as page:
        # From the keyboard alone.
        expect(page.locator("#levers")).to_contain_text("Recovery")
        page.get_by_label("Find a bank", exact=True).press_sequentially("Box\n")
        assert loss(page) == pytest.approx(76 / 120)
        press(page, "Pin this result")
        page.get_by_label("Credit lost abroad").press("End")
        # Under DebtRank, A passes on only its first loss, of 8.
        assert loss(page) == pytest.approx((40 + 38 + 1.6) / 120)
        page.get_by_label("Credit lost abroad").press("Home")
        page.get_by_label("Repos").uncheck()
        assert loss(page) == pytest.approx((40 + 20 + 4) / 120)
        page.get_by_label("Repos").check()
        page.get_by_label("Model", exact=True).select_option("furfine")
        assert loss(page) == pytest.approx(70 / 120)
        page.get_by_label("Period", exact=True).select_option("2024Q3")
        assert loss(page) == pytest.approx(50 / 120)
        page.get_by_label("Period", exact=True).select_option("2024Q4")
        page.get_by_label("Remedy").select_option("A new cap")
        assert loss(page) == pytest.approx((40 + 12.5) / 120)

        page.reload()
        expect(page.locator("#pins")).to_contain_text("63.3%")
        assert loss(page) == pytest.approx((40 + 12.5) / 120)
        press(page, "<b>Ash</b>")
        expect(page.locator("#bank")).to_contain_text("How the loss reached <b>Ash</b>")
        press(page, "Brief")
        expect(page.frame_locator("iframe").locator("h1")).to_contain_text("<b>Ash</b>")
        page.keyboard.press("Escape")
        with page.expect_download() as picture:
            press(page, "Export the map")
        assert picture.value.path().read_bytes().startswith(b"\x89PNG")
        with page.expect_download() as table:
            page.locator("#table-stress").get_by_text("Export CSV").click()
        assert pd.read_csv(table.value.path())["loss"].tolist() == pytest.approx([12.5, 40, 0])
        assert page.evaluate("document.documentElement.scrollWidth") <= 1280

        # The first answer is held back until the second has been shown.
        held = []
        page.get_by_label("Remedy").select_option("")
        settle(page)
        page.route("**/api/ask", lambda route: held.append((route, route.fetch())), times=1)
        page.get_by_label("Recovery", exact=True).fill("10")
        while not held:
            page.wait_for_timeout(20)
        page.get_by_label("Recovery", exact=True).fill("50")
        assert loss(page) == pytest.approx(55 / 120)
        with page.expect_response("**/api/ask"):
            held[0][0].fulfill(response=held[0][1])
        page.wait_for_timeout(100)
        assert loss(page) == pytest.approx(55 / 120)

        study.write_text('title = "Since"\n' + study.read_text() + '[model]\nname = "merton"\n')
        page.keyboard.press("Control+s")
        press(page, "Keep the screen's")
        expect(page.locator("#saved")).to_have_text("Saved")
    assert study.read_text().startswith('title = "Since"\n' + SMALL["study.toml"])
    saved = tomllib.loads(study.read_text())
    assert saved["model"] == {"name": "furfine", "set": {"recovery": 0.5}}
    assert saved["stress"] == [{"name": "My shock", "fail": ["B"]}]
    assert saved["what_if"] == [{"name": "Cap", "cap": 0.25}]


def test_a_cure_in_one_click_and_capital_paths(browser, trouble, tmp_path):
    folder = shutil.copytree(TEMPLATES, tmp_path / "study", ignore=shutil.ignore_patterns("late"))
    for quarter in (1, 2):
        (folder / f"returns/2017Q{quarter}/IB1_Elm.xlsx").unlink()
    with serving(folder) as server, page_on(browser, server, trouble) as page:
        page.get_by_label("Shock", exact=True).select_option(index=0)
        expect(page.locator("#answer")).to_contain_text("no return for")
        press(page, "Data", "tab")
        page.locator("#add-returns").set_input_files(TEMPLATES / "returns/2017Q1/IB1_Elm.xlsx")
        expect(page.locator("#brought")).to_contain_text("1 of 1 brought in")
        page.locator("#add-returns").set_input_files(TEMPLATES / "returns/2017Q2/IB1_Elm.xlsx")
        press(page, "Keep both")
        expect(page.locator("#sheet-bar h3")).to_have_text("returns/added-2/IB1_Elm.xlsx")
        press(page, "Set carry_forward = true")
        expect(page.locator("#table-filings")).to_contain_text("carried")
        page.get_by_role("tab", name="Data").press("ArrowRight")
        page.keyboard.press("ArrowRight")
        settle(page)
        expect(page.locator("#paths")).to_contain_text("Recession")
        expect(page.locator("#paths img")).to_have_count(2)
        press(page, "Study", "tab")
        page.get_by_label("Seed", exact=True).fill("soon")
        page.keyboard.press("Tab")
        expect(page.locator("#study-said")).to_contain_text("seed")
        press(page, "Save")
        expect(page.locator("#trouble")).to_contain_text("Nothing was saved")
    assert (folder / "study.toml").read_bytes() == (TEMPLATES / "study.toml").read_bytes()
