"""[[stress]]: shocks to the whole system."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from functools import partial
from itertools import product
from operator import attrgetter
from typing import Any, Self

import pandas as pd
from pydantic import field_validator, model_validator

from contagion import plots
from contagion._messages import InputError, collected, counted, setting
from contagion.counterfactuals import StressResult, sensitivity, stress
from contagion.counterfactuals._sensitivity import require_grid
from contagion.counterfactuals._wording import joined, source_in_words
from contagion.network import Inner, Network
from contagion.plots._text import percent
from contagion.propagation import Channel, FireSales
from contagion.report import Chapter, Heading, Native, Picture, Table, heading_for
from contagion.returns import holdings_from, losses_from
from contagion.shocks import Failure, PriceShock, Shock, shock_from
from contagion.study._inputs import Inputs
from contagion.study._section import Analysis, Context, File, Fraction, Text, Texts, WiderFile
from contagion.study._words import (
    LEAD_ROWS,
    TOLD_TO_FAIL,
    file_names,
    labelled,
    moved,
    on_columns,
    part,
    qualified,
    tile,
)

#: A scenario's results, by period as text, oldest first.
Runs = dict[str, StressResult]
_CHART_ROUNDS = 30
_PARTS = {"fail", "losses", "credit", "funding", "haircut", "prices"}


class StressSection(Analysis):
    """One section for each shock to the whole system. The parts of a shock add up."""

    name: Text
    """The shock's name, in the report and in other sections."""
    fail: Texts = []
    """The banks, or external nodes such as countries, that fail."""
    losses: File | None = None
    """A table `bank, loss` of first-round losses, in money."""
    solvency: Text | None = None
    """The name of a `[[scenario]]`. The shock is each bank's fall in common equity tier 1 under
    `[solvency]`, before contagion, in the period when the banks together have lost most. In a study
    with no scenario, give `"Sensitivity test"`.
    """
    credit: Fraction | dict[str, Fraction] = 0.0
    """The share lost of lending abroad. `{ SG = 0.8, "*" = 0.1 }` gives rates by country or
    region, with `"*"` for the rest.
    """
    funding: Fraction | dict[str, Fraction] = 0.0
    """The share withdrawn of borrowing from abroad: one rate, or rates by country or region as
    for `credit`.
    """
    haircut: Fraction = 0.0
    """The fall in the value of liquid securities."""
    haircut_on_sales: bool = False
    """Securities that are sold to meet withdrawals take the haircut too."""
    prices: dict[str, Fraction] = {}
    """The fall in the price of each asset, as `{ bonds = 0.1 }`, with `"*"` for the rest."""
    holdings: WiderFile | None = None
    """For `prices`, the table `bank, asset, amount`. By default that of `[channels.fire_sales]`."""
    periods: Texts = []
    """Other periods to run the shock for, beside the study's own."""
    grid: dict[str, list[float]] = {}
    """Values of `credit`, `funding`, `haircut` or `scale` for a sensitivity grid, as `{ credit =
    [0.1, 0.2] }`.
    """

    unused_by_draws = True
    weight = 6

    @field_validator("grid")
    @classmethod
    def _is_within_the_limit(cls, grid: dict[str, list[float]]) -> dict[str, list[float]]:
        require_grid(grid)
        return grid

    @model_validator(mode="after")
    def _has_a_shock(self) -> Self:
        if not self.model_fields_set & _PARTS and self.solvency is None:
            raise ValueError(
                "it has no shock. Give fail, losses, solvency, credit, funding, haircut or prices"
            )
        if self.solvency is not None and self.periods:
            raise ValueError("a solvency result starts from the study's period. Remove periods")
        if self.holdings and not self.prices:
            raise ValueError("holdings is only for prices. Give the falls, or remove it")
        return self

    def shock(self, context: Context, channels: Iterable[Channel]) -> Shock | None:
        """All of the shock but a solvency result, which is not yet known."""
        if not self.model_fields_set & _PARTS:
            return None
        prices = None
        if self.prices:
            held = [one.holdings for one in channels if isinstance(one, FireSales)]
            if own := self.holdings:
                held = [holdings_from(own.source, *context, own.skip_other_banks)]
            if not held:
                raise InputError(f"A fall in prices needs {setting('holdings')}. Give it.")
            prices = PriceShock(held[0], self.prices)
        losses = self.losses and losses_from(self.losses.source, *context[:3])
        abroad = {"credit", "funding", "haircut", "haircut_on_sales"}
        return shock_from(
            self.fail, losses, self.model_dump(include=abroad, exclude_unset=True), prices
        )

    def rehearse(self, inputs: Inputs) -> None:
        self.chapter(inputs.changed(stress=[self.model_copy(update={"grid": {}})]))
        if self.grid:
            ends = {key: sorted(one)[:1] + sorted(one)[1:][-1:] for key, one in self.grid.items()}
            with collected(), inputs.about(f"stress[{inputs.study.stress.index(self) + 1}].grid"):
                sensitivity(inputs.network, inputs.shocks[self.name], ends, **inputs.model_settings)
                points = pd.DataFrame(product(*self.grid.values()), columns=list(self.grid))
                plots.sensitivity_grid(points.assign(system_loss=0.0))

    def reads(self, inputs: Inputs) -> Any:
        return inputs.behind(*inputs._shocks)

    def chapter(self, inputs: Inputs) -> Chapter:
        period, words = str(inputs.network.period), file_names(inputs.shocks)
        chapter = Chapter("stress", "Common shocks")
        runs = {
            section.name: _runs(inputs, section, lambda n: n) for section in inputs.study.stress
        }
        unrelated = {
            section.name: _runs(inputs, section, Network.without_related)
            for section in inputs.study.stress
            if Inner(inputs.network).related(Inner(inputs.network).links).any()
        }
        summary = _stacked(runs, _totals)
        if unrelated:
            summary["system_loss_without_related"] = _stacked(unrelated, _totals)["system_loss"]
        chapter.blocks.append(f"Losses spread under {inputs.model_in_words}.")
        reading = f"{on_columns(inputs)} {inputs.money}"
        view = summary.drop(columns="converged")
        lead = view if inputs.network.period is None else view[view["period"] == period]
        lead = lead[["scenario", "first_round", "contagion", "system_loss", "loss", "defaults"]]
        lead = lead.nlargest(LEAD_ROWS, "system_loss").sort_index()
        if len(lead) < len(runs):
            reading += f" The summary has the {LEAD_ROWS} largest."
        chapter.table("stress_summary", "System loss", summary, reading, view, lead=lead)
        for section in inputs.study.stress:
            results = runs[section.name]
            chapter.findings.append(finding(inputs, section.name, results))
            chapter.blocks += [Heading(section.name), *results[period].notes]
            chapter.blocks.extend(
                _pictures(words[section.name], results, period, inputs.study.unit)
            )
            if section.grid:
                chapter.blocks.extend(_grid(inputs, section, words[section.name]))
        name, result = next((name, results[period]) for name, results in runs.items())
        lost = tile(inputs, f"of capital is lost in “{name}”", result.converged)
        chapter.headlines[lost] = percent(result.system_loss)
        for source, share in _shares(result).items():
            what = f"comes through {source_in_words(source)}" if result.channels else "is contagion"
            chapter.headlines[f"of that loss {what}"] = share
        chapter.blocks.append(Heading("The banks"))
        banks = _stacked(runs, lambda result: result.banks)
        now = banks if inputs.network.period is None else banks[banks["period"] == period]
        shown = ["scenario", "capital", "first_round", "contagion", "distress", "loss", "defaulted"]
        view = now.sort_values("distress", ascending=False, kind="stable").set_index("bank")[shown]
        reading = f"Distress stops at 100% of capital; the loss does not. {inputs.money}"
        title = f"Each bank's loss{inputs.when}, worst first"
        chapter.table("stress", title, banks, reading, view, whole="Each bank's loss")
        for attribute, word in file_names(inputs.attributes).items():
            table = _stacked(runs, partial(StressResult.by, attribute=attribute))
            reading = (
                "Distress is of the group's capital, and system loss of all banks'. "
                f"{TOLD_TO_FAIL} {inputs.money}"
            )
            view = table if inputs.network.period is None else table[table["period"] == period]
            chapter.table(f"stress_by_{word}", f"By {heading_for(attribute)}", table, reading, view)
        if any(isinstance(one, FireSales) for one in inputs.model_settings["channels"]):
            _fire_sales(inputs, chapter, runs)
        for name, title, results_by, field in (
            ("stress_by_round", "The system loss by round and source", runs, "by_round"),
            ("stress_by_source", "Each bank's loss by source, in money", runs, "losses"),
            (
                "stress_without_related",
                "Each bank's loss without related links",
                unrelated,
                "banks",
            ),
        ):
            if results_by:
                table = _stacked(results_by, attrgetter(field))
                chapter.table(name, title, table, "For every scenario and period.")
        return chapter


def _fire_sales(inputs: Inputs, chapter: Chapter, runs: dict[str, Runs]) -> None:
    prices, sales = (_stacked(runs, attrgetter(name)) for name in ("prices", "sales"))
    now = prices[prices["period"].fillna("None") == str(inputs.network.period)]
    chapter.table(
        "stress_prices",
        f"Prices after fire sales{inputs.when}",
        prices,
        f"The whole fall is that from the shock, and then that from sales. {inputs.money}",
        now[now["fall"] > 0].drop(columns="period"),
        ["shock_fall", "sales_fall", "fall"],
    )
    chapter.table(
        "stress_sales", "Each bank's fire sales", sales, inputs.money, shares=["share_sold"]
    )


def _runs(inputs: Inputs, section: StressSection, change: Callable[[Network], Network]) -> Runs:
    wanted = [inputs.network, *map(inputs.at, section.periods)]
    return {
        str(network.period): stress(
            change(network), inputs.shocks[section.name], **inputs.model_settings
        )
        for network in inputs.series.values()
        if network in wanted
    }


def _stacked(
    runs: dict[str, Runs], table_of: Callable[[StressResult], pd.DataFrame]
) -> pd.DataFrame:
    tables = [
        labelled(table_of(result), {"scenario": name, "period": result.network.period and period})
        for name, results in runs.items()
        for period, result in results.items()
    ]
    return pd.concat(tables, ignore_index=True)


def _totals(result: StressResult) -> pd.DataFrame:
    return pd.DataFrame([result._totals()]).drop(columns="rounds")


def finding(inputs: Inputs, name: str, results: Runs) -> str:
    periods = list(results)
    place = periods.index(str(inputs.network.period))
    result = results[periods[place]]
    before = results[periods[place - 1]].system_loss
    trend = f", {moved(before, result.system_loss)} {periods[place - 1]}" if place else ""
    shares, told, others = _shares(result), result._told_to_fail, result._other_defaults
    cost = percent(result.system_loss) if result.system_loss else "none"
    lines = [f"“{name}” costs {cost} of the banks' capital{trend}."]
    if shares and result.channels:
        ways = (f"{share} through {source_in_words(source)}" for source, share in shares.items())
        lines.append(f"Of that loss, later rounds bring {joined(ways)}.")
    elif shares:
        lines.append(f"Contagion is {shares['interbank']} of that loss.")
    noun = "other bank" if told else "bank"
    who = f"{counted(others, noun) if others else f'no {noun}'} default{'s' * (others < 2)}."
    lines.append(
        f"Besides {counted(told, 'bank')} told to fail, {who}" if told else who.capitalize()
    )
    compared = [results[one] for one in periods[max(place - 1, 0) : place + 1]]
    return qualified(inputs, " ".join(lines), all(one.converged for one in compared))


def _shares(result: StressResult) -> dict[str, str]:
    """What later rounds add through each channel, as a share of the system loss."""
    later = result._later() if result.system_loss else {}
    return {source: part(loss / result.system_loss) for source, loss in later.items()}


def _pictures(word: str, results: Runs, period: str, unit: str | None) -> list[Picture]:
    result = results[period]
    several = results if len(results) > 1 else result
    pictures = [
        Picture(
            f"stress_{word}_by_round",
            partial(plots.losses_by_round, several),
            "The parts add up to the system loss.",
            ("stress_by_round",),
            Native(
                "stacked",
                result.by_round.head(_CHART_ROUNDS).rename(columns=heading_for),
                subtitle=period if len(results) > 1 else None,
            ),
        ),
        Picture(
            f"stress_{word}_distribution",
            partial(plots.loss_distribution, several),
            "How many banks lose each share of their capital.",
            ("stress",),
        ),
        Picture(
            f"stress_{word}_first_and_second_round",
            partial(plots.first_against_second_round, result, unit=unit),
            "",
            ("stress",),
        ),
    ]
    # After a mere failure every first round is all or nothing, so the last picture is a line.
    return pictures[:-1] if isinstance(result.shock, Failure) else pictures


def _grid(inputs: Inputs, section: StressSection, word: str) -> list[Picture | Table]:
    table = sensitivity(
        inputs.network, inputs.shocks[section.name], section.grid, **inputs.model_settings
    )
    reading = f"The system loss from “{section.name}”{inputs.when}, as its parameters vary."
    return [
        Picture(f"sensitivity_{word}", partial(plots.sensitivity_grid, table), reading),
        Table(f"sensitivity_{word}", "Sensitivity", table, reading),
    ]
