"""What would break the system, and what a budget would buy."""

from __future__ import annotations

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from matplotlib.ticker import FuncFormatter

from contagion._messages import InputError
from contagion.plots import _captions
from contagion.plots._style import BLUE, GREEN, GREY, ORANGE, VERMILION, Chart
from contagion.plots._text import number

_BROKEN = "#f8e0cf"


def frontier(table: pd.DataFrame, *, ax: Axes | None = None) -> Figure:
    """The credit shocks and haircuts that meet the target, from `reverse_frontier`."""
    _require(table, ["haircut", "credit"], "reverse_frontier")
    chart, table = Chart(ax), table.sort_values("haircut")
    (line,) = chart.ax.plot(
        table["haircut"], table["credit"], "o-", ms=3.5, color=VERMILION, clip_on=False
    )
    chart.ax.fill_between(table["haircut"], table["credit"], 1, color=_BROKEN, lw=0, zorder=0)
    chart.ax.set(xlim=(0, table["haircut"].max() or 0.01), ylim=(0, 1))
    chart.name_axis(chart.ax.xaxis, "Haircut on liquid securities", percent=True)
    chart.name_axis(chart.ax.yaxis, "Share lost of lending abroad", percent=True)
    chart.legend([(Patch(color=_BROKEN), "Target reached"), (line, "The least that does")])
    gaps = ["Where there is no line, losing all lending abroad is not enough."] * bool(
        table["credit"].isna().any()
    )
    return _finish(
        chart, f"What it takes to reach {table.attrs.get('target', 'the target')}", table, gaps
    )


def loss_against_budget(
    table: pd.DataFrame, *, unit: str | None = None, ax: Axes | None = None
) -> Figure:
    """The interbank loss at each budget, from `rescue_curve`. `unit` is that of the money."""
    _require(table, ["budget", "rescue", "pro_rata", "largest_first", "no_rescue"], "rescue_curve")
    chart, entries = Chart(ax), []
    best = "Best rescue" if table["exact"].all() else "Best rescue found"
    for column, name, colour, style in (
        ("no_rescue", "No rescue", GREY, ":"),
        ("pro_rata", "Pro rata to capital", ORANGE, "--"),
        ("largest_first", "Largest banks first", GREEN, "-."),
        ("rescue", best, BLUE, "o-"),
    ):
        (line,) = chart.ax.plot(
            table["budget"], table[column], style, color=colour, lw=1.7, ms=3.5, clip_on=False
        )
        entries.append((line, name))
    chart.ax.set(
        xlim=(0, table["budget"].max() or 1), ylim=(0, 1.06 * table["no_rescue"].max() or 1)
    )
    for axis, name in ((chart.ax.xaxis, "Budget"), (chart.ax.yaxis, "Lost on interbank claims")):
        chart.name_axis(axis, f"{name}, {unit or 'in the unit of the returns'}")
        axis.set_major_formatter(FuncFormatter(lambda value, _: number(value)))
    chart.legend(entries, handlelength=2.4)
    searched = ["The rescue comes from a search, so a better one may exist."] * (
        not table["exact"].all()
    )
    return _finish(chart, "What a rescue saves", table, searched)


def _require(table: pd.DataFrame, columns: list[str], source: str) -> None:
    if not isinstance(table, pd.DataFrame) or not set(columns) <= set(table.columns) or table.empty:
        raise InputError(f"This picture needs the table that cg.{source} gives.")


def _finish(chart: Chart, title: str, table: pd.DataFrame, notes: list[str]) -> Figure:
    about = _captions.subtitle(table.attrs.get("period", ""), table.attrs.get("model", ""))
    return chart.finish(title, about, notes + _captions.estimated([table.attrs.get("estimated")]))
