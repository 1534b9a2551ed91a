"""What the page asks of the network: the map, a shock's losses, one bank, and capital paths."""

from __future__ import annotations

import base64
import hashlib
import json
from collections.abc import Iterator
from dataclasses import fields, replace
from functools import partial
from typing import Any

import numpy as np

from contagion import plots
from contagion._messages import InputError, collected, counted
from contagion.counterfactuals import Setting, StressResult, rescue, stress
from contagion.counterfactuals._describe import model_title, shock_in_words, spreading
from contagion.counterfactuals.explanation import Explanation
from contagion.measures import NODE_MEASURES, node_measures
from contagion.network import Inner, NetworkSeries
from contagion.plots._house import in_style
from contagion.plots._text import percent
from contagion.propagation import MODELS
from contagion.report import Table, live_map
from contagion.report._live_map import shown_round
from contagion.study._inputs import Inputs
from contagion.study.sections.stress import finding
from contagion.study.solvency._chapter import findings
from contagion.study.solvency._results import outcomes_of
from contagion.workbench._desk import Desk, Screen
from contagion.workbench._saving import Settings

_MEASURES = ["opsahl_out", "opsahl_in", "out_strength", "in_strength", "out_degree", "in_degree"]
#: The rounds that are played before the last, and the rows of a ranking.
_ROUNDS, _ROWS = 11, 15


def network_map(desk: Desk, screen: Screen) -> Any:
    with collected():
        inputs = desk.data(screen)
        positions = desk.remembered(("positions", desk.key(screen)), lambda: inputs.positions)
    section, one = inputs.study.measures, NetworkSeries([inputs.measured[inputs.network.period]])
    positions = positions.loc[inputs.network.nodes.index]
    wanted = [*_MEASURES, *(one for one in NODE_MEASURES if one in (section.size, section.colour))]
    shown = live_map(
        one, node_measures(one, alpha=section.alpha, measures=wanted), positions,
        period=inputs.network.period, failures=None, settings=inputs.model_settings,
        attributes=inputs.attributes, size=section.size, colour=section.colour,
        unit=inputs.study.unit,
    )  # fmt: skip
    rows = Inner(inputs.estimates.reported[inputs.network.period]).rows
    return {
        "key": _map_key(desk, screen),
        "map": shown.data,
        "periods": [str(period) for period in inputs.series if period is not None],
        "layers": sorted(rows["layer"].dropna().unique()) if "layer" in rows else [],
        "models": {
            name: {"title": model_title(name), "keys": [one.name for one in fields(model)]}
            for name, model in MODELS.items()
        },
    }


def _map_key(desk: Desk, screen: Screen) -> str:
    """Losses are by a node's place, so they are painted only on the map that has the same key."""
    behind = json.dumps([desk.key(screen), screen.draft.get("period")], sort_keys=True)
    return hashlib.sha256(behind.encode()).hexdigest()


def _on_the_data(desk: Desk, screen: Screen) -> list[str]:
    def warnings() -> list[str]:
        found = desk.data(screen).reading.table(brief=True)
        return list(found["message"][found["level"] == "warning"])

    return desk.remembered(("warnings", desk.key_with(screen)), warnings)


def _named(sections: Any, name: Any) -> list[Settings]:
    return [one for one in sections or [] if name is not None and str(one.get("name")) == name]


def _run(desk: Desk, screen: Screen) -> tuple[Inputs, StressResult, StressResult, list[Table]]:
    """The chosen shock: with the chosen remedy, if any, and without."""
    view, draft = screen.view, screen.draft
    inputs = desk.asked(screen, _named(draft.get("stress"), view.get("stress")))
    if not inputs.shocks:
        raise InputError("Choose a shock first.")
    (shock,), settings = inputs.shocks.values(), inputs.model_settings
    plain = stress(inputs.network, shock, **settings)
    rest = {
        k: one for k, one in draft.items() if k in ("returns", "reconstruct", "large_exposures")
    }
    if view.get("remedy") == "rescue" and "rescue" in draft:
        section: Any = desk.study(rest | {"rescue": draft["rescue"]}).rescue
        helped = rescue(
            inputs.network, shock, budget=section.budget, target=section.target, **settings
        )
        given = helped.banks[helped.banks["injection"] > 0].sort_values(
            "injection", ascending=False
        )
        proof = (
            "The exact optimum." if helped.exact else "From a search, so a better one may exist."
        )
        table = Table("rescue", "Who gets the money", helped.banks, proof, given[["injection"]])
        return inputs, helped.result, plain, [table]
    if view.get("remedy") == "what_if" and (
        own := _named(draft.get("what_if"), view.get("what_if"))
    ):
        (change,) = desk.study(rest | {"what_if": own}).what_if
        return inputs, stress(change.apply(inputs), shock, **settings), plain, []
    return inputs, plain, plain, []


def ask(desk: Desk, screen: Screen) -> Any:
    by_harm = screen.view.get("ranking") == "systemic"
    if not _named(screen.draft.get("stress"), screen.view.get("stress")):
        inputs = desk.asked(screen, [])
        ranking = [_systemic(desk, screen, inputs)] if by_harm else []
        return {"key": _map_key(desk, screen), "tables": ranking, "names": inputs.names}
    inputs, result, plain, tables = _run(desk, screen)
    section, totals, period = inputs.study.stress[0], result._totals(), inputs.network.period
    figures = [
        ("system_loss", "System loss", percent(result.system_loss)),
        ("first_round", "First round", percent(result.first_round)),
        ("contagion", "Contagion", percent(max(result.contagion, 0))),
        ("defaults", "Defaults", f"{totals['defaults']:,}"),
    ]
    said = [finding(inputs, section.name, {str(period): result}), *result.notes]
    remedy = ""
    if result is not plain:
        remedy = "the rescue" if tables else f"“{screen.view['what_if']}”"
        said[0] = f"With {remedy}, {said[0]} Without it, the loss is {percent(plain.system_loss)}."
    shock = shock_in_words(result.shock, partial(map, inputs.label))
    about = f"{shock}{inputs.when}, under {spreading(result.model, result.channels)}"
    layers = inputs.study.network.layers
    about += f", in {', '.join(layers or [])}" * bool(layers) + f", with {remedy}" * bool(remedy)
    nodes = inputs.network.nodes.index
    return {
        "figures": [
            {"name": name, "label": label, "text": text, "value": float(totals[name])}
            for name, label, text in figures
        ],
        "key": _map_key(desk, screen),
        "said": said,
        "warnings": _on_the_data(desk, screen),
        "about": about[:1].upper() + about[1:],
        "frames": list(_frames(inputs, result)),
        "failed": [nodes.get_loc(Inner(inputs.network).now_named(one)) for one in section.fail],
        "tables": [
            _systemic(desk, screen, inputs) if by_harm else _losses(inputs, result),
            *tables,
        ],
        "names": inputs.names,
    }


def _frames(inputs: Inputs, result: StressResult) -> Iterator[dict[str, Any]]:
    """A bank that a what-if merges has the colour of the merged bank."""
    system, banks = result._system, Inner(inputs.network).bank_names
    now = np.arange(len(banks))
    if not banks.equals(result.banks.index):
        now = result.banks.index.get_indexer(banks.map(Inner(result.network).now_named))
    states = [
        (one.number, system.distress(one.loss, one.failed)[:, 0], one.defaulted[:, 0])
        for one, _ in zip(result._rounds(), range(min(_ROUNDS, result.rounds - 1)), strict=False)
    ]
    last = result.banks
    states.append((result.rounds, last["distress"].to_numpy(), last["defaulted"].to_numpy()))
    for number, distress, defaulted in states:
        frame = (number, distress[now], defaulted[now])
        shown = shown_round(frame, np.zeros(len(now)), np.arange(len(now)), len(now))
        yield shown | {"systemLoss": float(system.weights @ distress)}


def _losses(inputs: Inputs, result: StressResult) -> Table:
    ranked = result.banks.sort_values(["distress", "loss"], ascending=False, kind="stable")
    hit = ranked.loc[ranked["loss"] > 0, ["distress", "loss", "defaulted"]]
    reading = f"{counted(len(hit), 'bank')} with a loss. {inputs.money}"
    return Table("stress", "The banks that lose most", result.banks, reading, hit.head(_ROWS))


def _systemic(desk: Desk, screen: Screen, inputs: Inputs) -> Table:
    key = ("sweep", desk.key_with(screen, "model", "channels"))
    banks = desk.remembered(key, lambda: inputs.failures).banks
    view = banks.sort_values("induced", ascending=False, kind="stable")[
        ["impact", "induced", "defaults"]
    ]
    reading = (
        "Each bank fails alone, with no remedy. Induced is the system loss less its own capital."
    )
    return Table("failures", "The most systemic banks", banks, reading, view.head(_ROWS))


def chains(desk: Desk, screen: Screen, bank: str) -> Any:
    inputs, result, _, _ = _run(desk, screen)
    setting = Setting(result.network, **inputs.model_settings)
    table = Explanation(result=result, _setting=setting).chains(bank)
    title = f"{'How the' if len(table) else 'No'} loss reached {inputs.label(bank)}"
    reading = f"Chains run from lender to borrower, back to where the loss began. {inputs.money}"
    return {
        "tables": [
            Table("explain_chains", title, table, reading, table.drop(columns="round"), ["share"])
        ],
        "names": inputs.names,
    }


def brief(desk: Desk, screen: Screen, bank: str, word: bool = False) -> Any:
    from contagion.study.briefs._content import Briefs
    from contagion.study.briefs._write import rendered

    draft = screen.draft
    with collected() as warnings:
        inputs = desk.asked(screen, draft.get("stress", []), solvency="solvency" in draft)
        inputs.reading.announce()
    inner = Inner(inputs.network)
    banks = inner.bank_names[inner.positions([bank], banks_only=True)]
    page = rendered(inputs, Briefs(inputs, banks).of(banks[0], len(warnings)), word=word)
    return {"file": base64.b64encode(page).decode()}


def capital(desk: Desk, screen: Screen) -> Any:
    if "solvency" not in screen.draft:
        raise InputError(
            "The study has no solvency test. Under Study, turn on solvency, and add a risk and a "
            "scenario."
        )
    inputs = desk.asked(screen, [], solvency=True)
    names = list(inputs.scenarios)
    name = next((one for one in names if one == screen.view.get("scenario")), names[-1])
    from contagion.report._images import image_of

    outcomes = outcomes_of(inputs, [name])
    outcome = outcomes[name]
    result, ratio = outcome.joined or outcome.alone, outcome.final._ratio
    draws = {
        "capital_by_bank": partial(plots.capital_before_and_after, result, period=outcome.period)
    }
    first = plots.capital_waterfall if outcome.period is None else plots.capital_paths
    with in_style(replace(inputs.study.style.house, titles=True)):
        images = {
            k: image_of(draw)
            for k, draw in {first.__name__: partial(first, result), **draws}.items()
        }
    shown = outcome.system.filter(["period", f"{ratio}_before", ratio, "breaches", "injection"])
    reading = f"“Before” is before contagion. Injections are cumulative. {inputs.money}"
    return {
        "scenarios": names,
        "scenario": name,
        "warnings": _on_the_data(desk, screen),
        "names": inputs.names,
        "said": findings(inputs, outcomes),
        "pictures": [
            {
                "name": key,
                "title": one.title,
                **{kind: base64.b64encode(getattr(one, kind)).decode() for kind in ("svg", "png")},
            }
            for key, one in images.items()
        ],
        "tables": [
            Table("solvency_system", "The system's capital", outcome.system, reading, shown)
        ],
    }
