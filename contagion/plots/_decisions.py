"""What would break the system, and what a budget would buy."""

from __future__ import annotations

import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator, StrMethodFormatter

from contagion._messages import InputError
from contagion.plots import _captions
from contagion.plots._style import BLUE, GREEN, GREY, MUTED, ORANGE, VERMILION, Chart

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
    entries: list[tuple[Artist, str]] = []
    if table["credit"].notna().any():
        entries += [(Patch(color=_BROKEN), "Target reached"), (line, "Least loss that reaches it")]
    if len(short := table.loc[table["credit"].isna(), "haircut"]):
        (marks,) = chart.ax.plot(short, [1] * len(short), "x", ms=5, color=MUTED, clip_on=False)
        entries.append((marks, "Not reached even at 100%"))
    chart.ax.tick_params(axis="y", pad=7)  # clear of a mark on the axis
    chart.legend(entries)
    notes = ["Only the marked haircuts were tried."]
    return _finish(
        chart, f"What it takes to reach {table.attrs.get('target', 'the target')}", table, notes
    )


def loss_against_budget(
    table: pd.DataFrame, *, unit: str | None = None, ax: Axes | None = None
) -> Figure:
    """The interbank loss at each budget, from `rescue_curve`. `unit` is that of the money."""
    _require(
        table,
        ["budget", "rescue", "pro_rata", "largest_first", "no_rescue", "exact"],
        "rescue_curve",
    )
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
    low, high = chart.ax.dataLim.intervaly
    # From zero, the lines of a small budget would lie on each other.
    floor = low - 0.15 * (high - low) if high / 2 < low < (1 - 1e-6) * high else 0
    top = high + 0.06 * (high - floor) or 1
    chart.ax.set(xlim=(0, table["budget"].max() or 1), ylim=(floor, top))
    for axis, name in ((chart.ax.xaxis, "Budget"), (chart.ax.yaxis, "Lost on interbank claims")):
        chart.name_axis(axis, _captions.money(name, unit))
        axis.set_major_locator(MaxNLocator(5 if axis is chart.ax.xaxis else 8, steps=[1, 2, 5, 10]))
        # Every digit, since the ticks of a narrow range differ only in the last.
        axis.set_major_formatter(StrMethodFormatter("{x:,.15g}"))
    chart.legend(entries, handlelength=2.4)
    notes = ["The loss axis does not start at zero."] if floor else []
    if not table["exact"].all():
        notes.append("The rescue comes from a search, so a better one may exist.")
    return _finish(chart, "What a rescue saves", table, notes)


def _require(table: pd.DataFrame, columns: list[str], source: str) -> None:
    if not isinstance(table, pd.DataFrame) or not set(columns) <= set(table.columns) or table.empty:
        raise InputError(f"This picture needs the table that cg.{source} gives.")


def _finish(chart: Chart, title: str, table: pd.DataFrame, notes: list[str]) -> Figure:
    about = _captions.subtitle(*(table.attrs.get(key, "") for key in ("period", "model", "shock")))
    return chart.finish(title, about, notes + _captions.estimated([table.attrs.get("estimated")]))
