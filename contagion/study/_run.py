"""Run a study."""

from __future__ import annotations

import hashlib
import json
import os
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import partial
from importlib import metadata
from os import PathLike
from pathlib import Path
from typing import Any

import pandas as pd

from contagion._messages import bullet, collected, counted, warn
from contagion.plots._house import in_style
from contagion.report import (
    Image,
    Report,
    Table,
    flat,
    render_page,
    render_word,
    to_csv,
    write_workbook,
)
from contagion.study._anonymise import Anonymiser, Key
from contagion.study._chapters import report_of
from contagion.study._inputs import Inputs, Running
from contagion.study._jobs import in_parallel, written
from contagion.study._load import read_inputs
from contagion.study.cache import FOLDER, Cache
from contagion.study.output._folder import MANIFEST, replacing
from contagion.study.sections.model import Code

#: The version of the output folder's layout.
FORMAT_VERSION = 1
#: A smaller table is written in less time than it takes to look for it.
_CELLS_WORTH_KEEPING = 5_000
_LIBRARIES = ("interbank-contagion", "numpy", "scipy", "pandas", "igraph", "numba", "statsmodels")


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class StudyResult:
    """The outcome of `run_study`: the output `folder`, and what was written to it.

    Attributes:
        folder: The output folder. Open `report.html` in it.
        key: The file that matches pseudonyms to banks, if the run was anonymised.
        tables: Every table of the report, by the name of its file in `tables/`, without ".csv".
        findings: The sentences that sum up each chapter, in the report's order.
        warnings: Every warning that the run gave.

    Examples:
        See `run_study`.
    """

    folder: Path
    key: Path | None
    tables: dict[str, pd.DataFrame]
    findings: tuple[str, ...]
    warnings: tuple[str, ...]
    _leading: tuple[str, ...]

    def summary(self) -> str:
        """The findings that open the report.

        Returns:
            The findings as a list in plain text, wrapped at 100 columns.
        """
        return "\n".join(map(bullet, self._leading))

    def __repr__(self) -> str:
        return f"<StudyResult: {counted(len(self.tables), 'table')} in {self.folder}>"


def run_study(
    study: str | PathLike[str],
    *,
    out: str | PathLike[str] | None = None,
    anonymise: bool = False,
    workers: int | None = None,
    scheduler: Any = None,
    checkpoint: str | PathLike[str] | None = None,
    strict: bool = False,
    refuse_code: bool = False,
    set: Mapping[str, Any] | None = None,
    cache: bool = True,
) -> StudyResult:
    r"""Run a study file, and write its report, Word summary, workbook, tables and figures.

    The whole study is checked first, so that a mistake in its last section stops it at once.

    Args:
        study: The path of the study file, in TOML. `contagion init DIR` writes one.
        out: By default the folder "output" beside the study file. It is replaced whole, and only
            once the run has succeeded; files in it that no run wrote are kept.
        anonymise: Replace the banks' names and ids everywhere, and write the key beside `out`.
        workers: The number of processes; by default one for each core. It changes no result.
        scheduler: A Dask scheduler's address, or a client, for the ensembles.
        checkpoint: A folder in which the ensembles keep their finished draws, and resume.
        strict: Raise an `InputError` in place of any `DataWarning`, and write nothing.
        refuse_code: Raise an `InputError` if the study names a model file, and do not run it.
        set: Keys of the study to change for this run, as `{"model.set.recovery": 0.4}`. None takes
            a key out. The report and the manifest record them.
        cache: Use and keep results in the folder "contagion-cache" beside the study file, unless
            the study says not to. It changes no result.

    Returns:
        The output folder, with the tables, findings and warnings of the report.

    Raises:
        InputError: If the study file or its data is wrong. The last output is left as it was.

    Examples:
        A lends 30 to B and 20 to C, so its lending, or out-strength, is 50.

        >>> import contagion as cg
        >>> from pathlib import Path
        >>> from tempfile import TemporaryDirectory
        >>> with TemporaryDirectory() as folder:
        ...     _ = Path(folder, "e.csv").write_text("lender,borrower,amount\nA,B,30\nA,C,20")
        ...     _ = Path(folder, "study.toml").write_text('returns.exposures = "e.csv"')
        ...     result = cg.run_study(Path(folder, "study.toml"))
        >>> float(result.tables["node_measures"].set_index("node").loc["A", "out_strength"])
        50.0
    """
    path = Path(study)
    folder = path.parent / "output" if out is None else Path(out)
    key = Key(folder) if anonymise else None
    running = Running(workers, scheduler, None if checkpoint is None else Path(checkpoint))
    with replacing(folder, protect=path) as staging:
        with collected() as warnings:
            code: Code = "refuse" if refuse_code else "run"
            # What is kept has the real names, so it must not be in what is passed on.
            cache &= not (path.parent / FOLDER).resolve().is_relative_to(folder.resolve())
            inputs = read_inputs(path, code=code, overrides=set, cache=cache)
            inputs = replace(inputs, running=running)
            inputs.reading.strict |= strict
            anonymiser = None if key is None else Anonymiser(inputs, key)
            shown = inputs if anonymiser is None else anonymiser.inputs(inputs)
            # A refusal writes nothing, and is of more use with the real names.
            (inputs if inputs.reading.strict else shown).reading.announce()
            with _one_thread_each():
                chapters, images = written(inputs, shown, anonymiser, running.processes)
            report = report_of(shown, chapters, warnings)
            if anonymiser is not None:
                report = anonymiser.report(report)
                images = anonymiser.images(images)
        if anonymiser is not None:
            warnings[:] = anonymiser.warnings(warnings)
        with in_style(inputs.study.style.house):
            # The longest come first, so that the workers end together.
            word = partial(_write_word, inputs.template)
            whole: list[Any] = [write_workbook, _write_page, word, _write_figures]
            files: list[Any] = [partial(write, report, images, staging) for write in whole]
            files += [partial(_write_table, inputs.cache, one, staging) for one in report.tables()]
            (staging / "tables").mkdir()
            in_parallel(files, running.processes, "Files")
        manifest = json.dumps(_manifest(inputs, staging, anonymiser), indent=1, ensure_ascii=False)
        (staging / MANIFEST).write_bytes(manifest.encode())
        if key is not None:
            key.write(staging.parent)
    inputs.cache.tidy()
    for message in warnings:
        warn(message)
    return StudyResult(
        folder=folder,
        key=None if key is None else key.path,
        tables={table.name: flat(table.frame) for table in report.tables()},
        findings=tuple(finding for chapter in report.chapters for finding in chapter.findings),
        _leading=tuple(report.findings),
        warnings=tuple(warnings),
    )


def _one_thread_each() -> Any:
    """Linear algebra rounds differently on different numbers of threads, and here gains little."""
    import scipy.linalg  # noqa: F401  # It has a library of its own, which must be loaded by now.
    from threadpoolctl import threadpool_limits

    return threadpool_limits(1, "blas")


def _write_table(cache: Cache, table: Table, folder: Path) -> None:
    def csv() -> bytes:
        return to_csv(table.frame).encode()

    is_long = table.frame.size >= _CELLS_WORTH_KEEPING
    data = cache.kept(("csv", table.frame), csv) if is_long else csv()
    (folder / "tables" / f"{table.name}.csv").write_bytes(data)


def _write_figures(report: Report, images: Mapping[str, Image], folder: Path) -> None:
    (folder / "figures").mkdir()
    for name, image in images.items():
        (folder / "figures" / f"{name}.png").write_bytes(image.png)
        (folder / "figures" / f"{name}.svg").write_bytes(image.svg)


def _write_page(report: Report, images: Mapping[str, Image], folder: Path) -> None:
    (folder / "report.html").write_bytes(render_page(report, images).encode())


def _write_word(
    template: bytes | None, report: Report, images: Mapping[str, Image], folder: Path
) -> None:
    (folder / "report.docx").write_bytes(render_word(report, images, template))


def _manifest(inputs: Inputs, staging: Path, anonymiser: Anonymiser | None) -> dict[str, Any]:
    def near(file: str) -> str:
        try:
            return Path(os.path.relpath(file, inputs.path.parent)).as_posix()
        except ValueError:  # on another drive
            return file

    read = inputs.reading.hashes or {}
    study = hashlib.sha256(inputs.path.read_bytes()).hexdigest()
    hashes = {inputs.path.name: study} | {near(file): digest for file, digest in read.items()}
    settings = inputs.study.model_dump(mode="json", exclude_none=True)
    overrides = json.loads(json.dumps(inputs.overrides, default=str))
    if anonymiser is not None:
        overrides = anonymiser.overrides(overrides)
        hashes, settings = {"study file": study} | anonymiser.hashes, anonymiser.settings(settings)
    return {
        "format_version": FORMAT_VERSION,
        "written_by": "interbank-contagion",
        "seed": inputs.study.seed,
        "anonymised": anonymiser is not None,
        "versions": {name: metadata.version(name) for name in _LIBRARIES},
        "inputs": hashes,
        "settings": settings,
        **({"set": overrides} if overrides else {}),
        "files": sorted(file.relative_to(staging).as_posix() for file in staging.rglob("*.*")),
    }
