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

    yield open_file
    context.close()
    assert trouble == []


@pytest.fixture
def open_page(browser):
    with watched(browser) as open_file:
        yield open_file


@pytest.fixture(scope="module")
def page(browser, demo):
    """The sample's report. It takes seconds to open, so a file's tests share it."""
    with watched(browser) as open_file:
        yield open_file(demo / "report.html")
