"""Read a study file, and the data that it names."""

from __future__ import annotations

import os
import re
from dataclasses import replace
from pathlib import Path
from typing import Any

from contagion._messages import InputError, face, listed
from contagion._toml import read_toml, validated
from contagion.network import NetworkSeries
from contagion.returns import Limits, Reading, Returns, Selection, Source, choose_period
from contagion.returns.checks._sizes import check_caption, with_limits
from contagion.returns.files._open import locate, read_bytes
from contagion.study._inputs import Inputs
from contagion.study._overrides import Overrides, overridden
from contagion.study._schema import FORMAT_VERSION, Study
from contagion.study._section import Context, source_of
from contagion.study.cache import FOLDER, Cache
from contagion.study.macro._economy import read_macro
from contagion.study.sections.model import Code
from contagion.study.sections.reconstruct import Estimates
from contagion.study.solvency._income import IncomeTables
from contagion.study.solvency._tables import Reader


def load_study(path: Path, overrides: Overrides | None = None) -> Study:
    return validated(Study, read_settings(path, overrides), path.parent, where(path, overrides))


def where(path: Path, overrides: Overrides | None) -> str:
    """How a message on a key begins."""
    return f"{path}, with {listed(overrides)} set: " if overrides else f"{path}: "


def read_settings(path: Path, overrides: Overrides | None = None) -> dict[str, Any]:
    settings = read_toml(path, FORMAT_VERSION, "`contagion init DIR` makes a study file.")
    return overridden(settings, overrides)


@face("key")
def read_inputs(
    path: Path, *, code: Code = "run", overrides: Overrides | None = None, cache: bool = False
) -> Inputs:
    inputs = inputs_of(load_study(path, overrides), path, code=code, cache=cache)
    return replace(inputs, overrides=dict(overrides or {}))


@face("key")
def inputs_of(study: Study, path: Path, *, code: Code, cache: bool) -> Inputs:
    kept = Cache(path.parent / FOLDER if cache and study.cache else None)
    given = study.returns
    limits = Limits(**given.limit.model_dump())
    reading = Reading(given._source(""), limits, hashes={}, strict=given.strict)
    returns = given.returns(path.parent, partial=study.reconstruct is not None)
    key = (
        kept.key(returns, study.period, reading.shared, limits, _files(returns, limits))
        if cache and study.cache
        else None
    )

    def read() -> tuple[NetworkSeries, Reading]:
        return returns.read(study.period, reading, every_period=True), reading

    series, reading = kept.kept(key or object(), read)
    reading.strict = given.strict
    estimates = Estimates.read(study, series, reading)
    if study.large_exposures is not None and study.reconstruct is None:
        with_limits(reading, series, **study.large_exposures.model_dump())
    series = Selection(**study.network.model_dump()).apply(estimates.series())
    network = series[choose_period(study.period, series)]
    context = Context(source_of(given.aliases), reading, network, series.values())
    channels = [section.channel(context) for _, section in study.channels if section]
    shocks = {stress.name: stress.shock(context, channels) for stress in study.stress}
    settings = study.model.settings(channels, path.parent, reading, code)
    tables = read_macro(study, path.parent, reading, network).beside(network, reading)
    reader = Reader(network, reading, scenarios=study.scenario)
    risks = [risk.read(reader) for risk in study.risk]
    income = IncomeTables.read(study.solvency, reader, tables, path.parent, tables.economy.end)
    template = study.style.read(path.parent, reading)
    reading.findings += check_caption(study.unit, reading)
    reading.require_options_used()
    # A report must not depend on, or give away, where the study is kept.
    folder = re.compile(rf"(?<!\S){re.escape(str(path.parent) + os.sep)}")
    reading.findings[:] = [
        replace(one, message=folder.sub("", one.message)) for one in reading.findings
    ]
    if series._account is not None:
        series._account.strip(folder)
    return Inputs(
        path, study, reading, series, network, shocks, settings, tables, risks, income, estimates,
        {}, template, kept, key,
    )  # fmt: skip


def _files(returns: Returns, limits: Limits) -> Any:
    """The name and digest of each file that the returns may read, and of what is passed over."""
    reading = Reading(limits=limits, hashes={})
    try:
        for given in vars(returns).values():
            if isinstance(given, Source | Path):
                path = given.path if isinstance(given, Source) else given
                for file in locate(str(path), reading)[0]:
                    read_bytes(file, reading)
    except InputError:  # The reader says it in its turn.
        return object()
    return reading.hashes, reading.findings
