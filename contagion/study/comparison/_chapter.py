"""The chapter "Since last period"."""

from __future__ import annotations

from functools import partial

from contagion._messages import collected, counted
from contagion.report import Chapter, Native
from contagion.report._live_map import MOST_LINKS
from contagion.study._inputs import Inputs
from contagion.study._words import LEAD_ROWS
from contagion.study.comparison._drivers import changed_links
from contagion.study.comparison._sentences import Told
from contagion.study.comparison._sides import Side
from contagion.study.comparison._split import Pair
from contagion.study.comparison._worlds import CAUSES
from macro.solvency._result import RATIO_NAMES

_MEASURES = {"system_loss": "system loss", "breaches": "banks below a hurdle", **RATIO_NAMES}
_FIGURES = ["before", "after", *CAUSES]


def since_last_period(inputs: Inputs) -> Chapter | None:
    from contagion.plots._changes import change_map

    if (then := inputs.previous) is None:
        return None
    pair = Pair(Side(inputs, then), Side(inputs, inputs.network), inputs.study.sweep is not None)
    told = Told(pair)
    with collected():
        chapter = Chapter("since", "Since last period", told.sentences())
        links = changed_links(*(side.network for side in pair.sides(0)))
    if len(pair.table):
        chapter.blocks.append(
            f"The same study is run on the returns of {then.period}"
            + (
                ", with the macro history and the scenarios moved back as far"
                * bool(inputs.study.solvency)
            )
            + ". Each cause gets its Shapley value, so the parts add up to the change. Exposures "
            "are the claims; balance sheets are the banks' own figures; entry and exit is banks "
            "that came, left or merged; the shock is the scenario."
        )
        _results(inputs, chapter, told)
    chapter.blocks += [
        f"{title} cannot be compared with {then.period}. The command “contagion compare” says why."
        for title in pair.left_out
    ]
    nodes = then.nodes.index.union(inputs.network.nodes.index)
    draw = partial(
        change_map,
        links,
        inputs.positions,
        nodes,
        inputs.names_for_pictures,
        told.labels,
        unit=inputs.study.unit,
        estimated=inputs.network.estimated,
    )
    reading = "A merged bank's earlier claims are its members' together." * (
        "merged" in told.entry_and_exit["event"].values
    )
    if len(links):
        chapter.picture("since_map", draw, reading, data=("since_links", "map_nodes"))
        title = f"The claims that changed most since {then.period}"
        reading = (
            f"{counted(len(links), 'claim')} changed; the file has the largest {MOST_LINKS:,} at "
            f"most. {inputs.money}"
        )
        chapter.table("since_links", title, links.head(MOST_LINKS), reading, links.head(15))
    else:
        chapter.blocks.append(f"No claim has changed since {then.period}.")
    for name, title, table, reading in (
        (
            "since_entry_and_exit",
            "Entry and exit",
            told.entry_and_exit,
            "The counterparty is the bank that it became.",
        ),
        (
            "since_revisions",
            "Figures that a later return replaced",
            told.revisions,
            f"Each is on the bank's claim on the counterparty. {inputs.money}",
        ),
    ):
        if len(table):
            chapter.table(name, title, table, reading, table)
    return chapter


def _results(inputs: Inputs, chapter: Chapter, told: Told) -> None:
    from contagion.plots._changes import change_waterfall

    table, drawn = told.pair.table.drop(columns="result"), set[str]()
    for rows in told.system:
        first = rows.iloc[0]
        word = "stress" if first["measure"] == "system_loss" else "solvency"
        if word in drawn or first["measure"] == "breaches":
            continue
        steps = rows.set_index("cause")["change"]
        what, is_money = (
            _MEASURES.get(first["measure"], "injection"),
            first["measure"] == "injection",
        )
        draw = partial(
            change_waterfall,
            first["before"],
            steps,
            told.labels,
            what,
            first["scenario"],
            money=is_money,
            unit=inputs.study.unit,
            estimated=inputs.network.estimated,
            rise_is_bad=first["measure"] not in RATIO_NAMES,
        )
        native = Native("column", steps.to_frame(), percent=not is_money)
        chapter.picture(f"since_{word}", draw, "", data=("since",), native=native, lead=not drawn)
        drawn.add(word)
    keys = ["scenario", "measure", "bank"]
    wide = table.iloc[:: len(CAUSES)][[*keys, "before", "after"]].reset_index(drop=True)
    wide[list(CAUSES)] = table["change"].to_numpy().reshape(-1, len(CAUSES))
    wide = wide.drop(columns=[cause for cause in CAUSES if not wide[cause].any()])
    system = wide[wide["bank"].isna()].drop(columns="bank")
    shares = system[~system["measure"].isin(["breaches", "injection"])]
    reading = "A row for each result and cause, for the system and for each bank."
    chapter.table("since", "Each result's change, by cause", table, reading)
    if len(shares):
        view = shares.assign(measure=shares["measure"].map(_MEASURES))
        title = "Losses and capital ratios, change by cause"
        reading = "A capital ratio is the system's, in its worst period."
        chapter.table(
            "since_system",
            title,
            shares,
            reading,
            view,
            _FIGURES,
            lead=view if len(view) <= LEAD_ROWS else None,
        )
    needs = system[system["measure"] == "injection"].drop(columns="measure")
    if needs[["before", "after"]].any(axis=None):
        chapter.table(
            "since_injections", "The injection needed, change by cause", needs, inputs.money, needs
        )
    if len(impacts := wide[wide["measure"] == "impact"].set_index("bank")):
        ranks = wide[wide["measure"] == "rank"].set_index("bank")[["before", "after"]]
        impacts = impacts.drop(columns=keys[:2]).join(ranks.astype("Int64").add_prefix("rank_"))
        moved = (
            (impacts["after"] - impacts["before"]).abs().sort_values(ascending=False, kind="stable")
        )
        reading = (
            "Impact is the system loss when that bank alone is shocked. The rank is by contagion "
            "index."
        )
        title = "The banks whose impact changed most"
        chapter.table(
            "since_impact",
            title,
            impacts,
            reading,
            impacts.loc[moved.index[:10]],
            _FIGURES,
            "Each bank's impact, change by cause",
        )
    if len(drivers := told.drivers.rename(columns={"result": "scenario"})):
        reading = (
            "Before and after are the claim, or the bank's capital. The effect on the system loss "
            f"is that of this change alone, so effects need not add up. {inputs.money}"
        )
        title = "The links and banks that did most"
        chapter.table(
            "since_drivers", title, drivers, reading, drivers.drop(columns="kind"), ["effect"]
        )
