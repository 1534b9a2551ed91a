"""Results as pages and tables for people to read."""

from contagion.report._content import Chapter, Heading, Picture, Report, Table
from contagion.report._formats import flat, shown, to_csv, to_json
from contagion.report._page import render_page

__all__ = [
    "Chapter",
    "Heading",
    "Picture",
    "Report",
    "Table",
    "flat",
    "render_page",
    "shown",
    "to_csv",
    "to_json",
]
