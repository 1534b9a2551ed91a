"""Results as pages, workbooks and tables for people to read."""

from contagion.report._content import Chapter, Heading, Picture, Report, Table
from contagion.report._formats import flat, shown, to_csv, to_json
from contagion.report._live_map import live_map
from contagion.report._page import Image, heading_for, render_page
from contagion.report._workbook import write_workbook

__all__ = [
    "Chapter",
    "Heading",
    "Image",
    "Picture",
    "Report",
    "Table",
    "flat",
    "heading_for",
    "live_map",
    "render_page",
    "shown",
    "to_csv",
    "to_json",
    "write_workbook",
]
