from contextlib import contextmanager

import pytest


@contextmanager
def watched(browser):
    """Open files from disk. A test fails on any console message, dialog or other request."""
    context, trouble = browser.new_context(offline=True, reduced_motion="reduce"), []

    def open_file(path, width=1280):
        page = context.new_page()
        page.set_viewport_size({"width": width, "height": 900})
        page.on("console", lambda message: trouble.append(message.text))
        page.on("pageerror", lambda error: trouble.append(str(error)))
        page.on("dialog", lambda dialog: (trouble.append(dialog.message), dialog.dismiss()))
        own = (path.as_uri(), "data:")
        page.on("request", lambda sent: sent.url.startswith(own) or trouble.append(sent.url))
        page.goto(path.as_uri())
        return page

    yield open_file, trouble
    context.close()
    assert trouble == []


@pytest.fixture
def open_page(browser):
    with watched(browser) as (open_file, _):
        yield open_file


@pytest.fixture(scope="module")
def _shared(browser, demo):
    with watched(browser) as (open_file, trouble):
        yield open_file(demo / "report.html"), trouble


@pytest.fixture
def page(_shared):
    """The sample's report. It takes seconds to open, so it is shared, and put back after use."""
    page, trouble = _shared
    yield page
    page.press("#map-period", "End")
    page.fill("#table-sweep input", "")
    assert trouble == []
