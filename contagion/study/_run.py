"""Run a study."""

from __future__ import annotations

import hashlib
import json
import os
from dataclasses import dataclass
from importlib import metadata
from os import PathLike
from pathlib import Path
from typing import Any

import pandas as pd

from contagion import plots
from contagion._messages import collected, counted, warn
from contagion._progress import tracked
from contagion.report import Report, flat, render_page, to_csv
from contagion.study._folder import MANIFEST, replacing
from contagion.study._inputs import Inputs, read_inputs
from contagion.study.chapters import CHAPTERS

#: The version of the output folder's layout.
FORMAT_VERSION = 1
_LIBRARIES = ("interbank-contagion", "numpy", "scipy", "pandas", "igraph", "numba", "statsmodels")


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class StudyResult:
    """The outcome of `run_study`: the output `folder`, and what was written to it."""

    folder: Path
    tables: dict[str, pd.DataFrame]
    findings: tuple[str, ...]
    warnings: tuple[str, ...]

    def __repr__(self) -> str:
        return f"<StudyResult: {counted(len(self.tables), 'table')} in {self.folder}>"


def run_study(study: str | PathLike[str], *, out: str | PathLike[str] | None = None) -> StudyResult:
    """Run a study file, and write its report, tables and figures to `out`.

    `out` is by default the folder "output" beside the study file. It is replaced whole and only
    once the run has succeeded; files in it that no run wrote are kept.
    """
    path = Path(study)
    folder = path.parent / "output" if out is None else Path(out)
    with replacing(folder, protect=path) as staging:
        with collected() as warnings:
            inputs = read_inputs(path)
            inputs.reading.announce()
            written = tracked((write(inputs) for write in CHAPTERS), len(CHAPTERS), "Results")
            chapters = [chapter for chapter in written if chapter is not None]
            report = Report(inputs.study.title, _subtitle(inputs), chapters, warnings)
            images = _draw(report, staging / "figures")
        (staging / "tables").mkdir()
        for table in report.tables():
            (staging / "tables" / f"{table.name}.csv").write_bytes(to_csv(table.frame).encode())
        (staging / "report.html").write_bytes(render_page(report, images).encode())
        manifest = json.dumps(_manifest(inputs, staging), indent=1, ensure_ascii=False)
        (staging / MANIFEST).write_bytes(manifest.encode())
    for message in warnings:
        warn(message)
    return StudyResult(
        folder=folder,
        tables={table.name: flat(table.frame) for table in report.tables()},
        findings=tuple(finding for chapter in chapters for finding in chapter.findings),
        warnings=tuple(warnings),
    )


def _subtitle(inputs: Inputs) -> str:
    network = inputs.network
    nodes = [counted(len(network.banks), "bank")]
    nodes += [counted(len(network.counterparties), "external node")] * (
        len(network.counterparties) > 0
    )
    return f"{' and '.join(nodes)}{inputs.when}. {inputs.money}"


def _draw(report: Report, folder: Path) -> dict[str, bytes]:
    folder.mkdir()
    pictures = list(report.pictures())
    for picture in tracked(pictures, len(pictures), "Figures"):
        figure = picture.draw()
        for suffix in ("png", "svg"):
            plots.save(figure, folder / f"{picture.name}.{suffix}")
    return {picture.name: (folder / f"{picture.name}.svg").read_bytes() for picture in pictures}


def _manifest(inputs: Inputs, staging: Path) -> dict[str, Any]:
    def near(file: str) -> str:
        try:
            return Path(os.path.relpath(file, inputs.path.parent)).as_posix()
        except ValueError:  # on another drive
            return file

    hashes = {inputs.path.name: hashlib.sha256(inputs.path.read_bytes()).hexdigest()}
    written = [file.relative_to(staging).as_posix() for file in staging.rglob("*.*")]
    return {
        "format_version": FORMAT_VERSION,
        "written_by": "interbank-contagion",
        "seed": inputs.study.seed,
        "versions": {name: metadata.version(name) for name in _LIBRARIES},
        "inputs": hashes
        | {near(file): digest for file, digest in (inputs.reading.hashes or {}).items()},
        "settings": inputs.study.model_dump(mode="json", exclude_none=True),
        "files": sorted(written),
    }
