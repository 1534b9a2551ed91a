"""Whole jobs beside the first release, which is taken from this repository's history."""

from __future__ import annotations

import os
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from functools import partial
from io import StringIO
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks._measure import ROOT, heading, in_turns, released, row

TABLES = ["e.csv", "--banks", "b.csv", "--format", "csv"]
CHANNELS = ["--channel", "funding", "--channel", "fire-sales", "--holdings", "h.csv"]
DEPTH = 30_000
#: The sample's tables whose figures no correction since the first release has touched.
AGREED = ("sweep", "stress", "node_measures", "solvency_system", "reverse_macro", "ensembles")
SAMPLED = """
import sys, time, numpy as np, pandas as pd, contagion as cg
rng = np.random.default_rng(0)
capital = rng.lognormal(0, 1, 125)
lent, owed = capital * rng.uniform(0.4, 1.4, (2, 125))
totals = dict(interbank_assets=lent, interbank_liabilities=owed * lent.sum() / owed.sum())
banks = pd.DataFrame(dict(bank=range(125), capital=capital, **totals))
source = cg.Reconstruction(banks, method="fitness", density=0.1)
options = dict(model="linear-debtrank", draws=1000)
cg.sweep_ensemble(source, workers=1, **options | dict(draws=100))
for workers in (1, 2):
    start = time.perf_counter()
    result = cg.sweep_ensemble(source, workers=workers, **options)
    print(time.perf_counter() - start, result.draws["system_loss"].mean())
"""


def write_system(folder: Path, banks: int, links: int, periods: int, leverage: float) -> None:
    """Lognormal sizes. Each bank lends `leverage` times its capital, and holds five assets."""
    rng, claims, sheets = np.random.default_rng(0), [], []
    capital = rng.lognormal(3, 1, banks)
    lender = rng.integers(banks, size=links)
    borrower = (lender + 1 + rng.integers(banks - 1, size=links)) % banks
    for period in pd.period_range(end="2024Q4", periods=periods, freq="Q"):
        capital = capital * rng.uniform(0.98, 1.03, banks)
        shares = capital[borrower] * rng.exponential(1, links) + 0.1
        amount = leverage * capital[lender] * shares / np.bincount(lender, shares)[lender]
        ends = {"period": str(period), "lender": lender, "borrower": borrower}
        claims.append(pd.DataFrame(ends | {"amount": amount}))
        sheet = {"period": str(period), "bank": range(banks), "capital": capital}
        sheet["total_assets"] = rng.uniform(15, 32, banks) * capital
        sheet |= {"central_bank_placements": 0.02 * capital, "liquid_securities": 2 * capital}
        sheets.append(pd.DataFrame(sheet))
    held = pd.DataFrame({"bank": np.repeat(range(banks), 5), "asset": [*"abcde"] * banks})
    held["amount"] = capital[held["bank"]] * rng.uniform(0, 1.5, len(held))
    folder.mkdir()
    for name, table in {"e": pd.concat(claims), "b": pd.concat(sheets), "h": held}.items():
        table.to_csv(folder / f"{name}.csv", index=False)
    study = '[[stress]]\nname = "One fails"\nfail = "1"\n[sweep]\n'
    (folder / "study.toml").write_text(f'[returns]\nexposures = "e.csv"\nbanks = "b.csv"\n{study}')


def python(packages: Path, folder: Path, *arguments: str) -> tuple[float, float, str]:
    """Seconds on the clock, seconds of processor time, and what was printed."""
    start, used = time.perf_counter(), sum(os.times()[2:4])
    environment = os.environ | {"PYTHONPATH": str(packages)}
    command = [sys.executable, "-W", "ignore", *arguments]
    ran = subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True)
    assert ran.returncode == 0, ran.stderr
    return time.perf_counter() - start, sum(os.times()[2:4]) - used, ran.stdout


def agree(old: pd.DataFrame, new: pd.DataFrame, name: str) -> None:
    old = old.select_dtypes("number")
    np.testing.assert_allclose(new[old.columns], old, rtol=1e-6, atol=1e-9, err_msg=name)


def show(job: str, old: float, new: float) -> None:
    row(job, f"{old:.3g} s", f"{new:.3g} s", f"{old / new:.1f}")


def command(job: str, sides: list[Path], folder: Path, *arguments: str) -> None:
    turns = [
        [python(one, folder, "-m", "contagion", *arguments) for one in sides] for _ in range(3)
    ]
    agree(*(pd.read_csv(StringIO(printed)) for *_, printed in turns[0]), job)
    show(job, *np.min([[seconds for seconds, *_ in turn] for turn in turns], axis=0))


def study(
    job: str, sides: list[Path], folder: Path, tables: tuple[str, ...], clock: int, turns: int = 1
) -> None:
    def run(packages: Path, name: str) -> float:
        shutil.rmtree(folder / "contagion-cache", ignore_errors=True)
        times = python(packages, folder, "-m", "contagion", "run", "study.toml", "--out", name)
        return times[:2][clock]

    times = np.min([list(map(run, sides, ("old", "new"))) for _ in range(turns)], axis=0)
    for table in tables:
        agree(
            *(pd.read_csv(folder / one / "tables" / f"{table}.csv") for one in ("old", "new")),
            table,
        )
    show(job, *times)


def sample(sides: list[Path], scratch: Path) -> None:
    folder = sides[0] / "data"
    shock = ["--credit", "0.5", "--funding", "0.5", "--haircut", "0.05", "--format", "csv"]
    command(
        "`contagion stress` on the sample",
        sides,
        folder,
        "stress",
        "exposures.csv",
        "--banks",
        "banks.csv",
        *shock,
    )
    study("That release's sample study", sides, folder, AGREED, 0, turns=3)


def sweeps(sides: list[Path], scratch: Path) -> None:
    write_system(folder := scratch / "sweeps", 1000, 8400, 1, 0.97)
    read = f"cg.read_returns(r'{folder / 'e.csv'}', banks=r'{folder / 'b.csv'}').latest"
    held = f"__import__('pandas').read_csv(r'{folder / 'h.csv'}')"
    setup = f"network, channels = {read}, [cg.Funding(), cg.FireSales({held}, depth={DEPTH})]"
    more = [*CHANNELS, "--set", f"fire-sales.depth={DEPTH}"]
    for job, model, flags, channels in (
        ("`sweep`, linear DebtRank, 1,000 banks", "linear-debtrank", [], "[]"),
        ("The same banks, Furfine with both channels", "furfine", more, "channels"),
    ):
        command(f"{job}, as a command", sides, folder, "sweep", *TABLES, "--model", model, *flags)
        call = f"cg.sweep(network, model='{model}', channels={channels})"
        show(f"{job}, in Python", *in_turns(sides, call, 2, setup).min(axis=0))


def large(sides: list[Path], scratch: Path) -> None:
    write_system(folder := scratch / "large", 5000, 100_000, 20, 0.7)
    # Each side compiles its code once, and that is not what is timed.
    warm = "import contagion as cg; n = cg.read_returns('e.csv', banks='b.csv').latest; cg.sweep(n)"
    for packages, more in zip(sides, ("", "; cg.node_measures(n)"), strict=True):
        python(packages, folder, "-c", warm + more)
    study("A study of 5,000 banks and 20 periods, in processor time", sides, folder, AGREED[:3], 1)


def workers(sides: list[Path], scratch: Path) -> None:
    old, new = (np.loadtxt(StringIO(python(one, scratch, "-c", SAMPLED)[2])) for one in sides)
    np.testing.assert_allclose(new[:, 1], old[:, 1], rtol=1e-9)
    show("1,000 sampled sweeps on one worker", old[0, 0], new[0, 0])
    show("The same on two workers", old[1, 0], new[1, 0])


def again(sides: list[Path], scratch: Path) -> None:
    changes = ("stress.1.credit=0.4", "stress.2.fail=B02", "stress.3.prices.*=0.02")
    runs = {"A first run": [], "With no change": []}
    runs |= {f"With `{change}`": ["--set", change] for change in changes}
    kept, turns = shutil.ignore_patterns("output", "contagion-cache"), []
    for turn in range(7):
        folder = shutil.copytree(ROOT / "data", scratch / f"again{turn}", ignore=kept)
        run = partial(python, ROOT, folder, "-m", "contagion", "run", "study.toml")
        turns.append([run(*flags)[0] for flags in runs.values()])
    # Medians, since on a busy machine the best of several turns flatters the shorter run.
    times = np.array(turns)
    medians = np.median(times, axis=0), np.median(times / times[:, :1], axis=0)
    heading("Today's sample study", "Time", "Share of a first run")
    for name, seconds, share in zip(runs, *medians, strict=True):
        row(name, f"{seconds:.3g} s", f"{share:.2f}")


def main() -> None:
    parts: list[Callable[[list[Path], Path], None]] = [sample, sweeps, large, workers, again]
    heading("Job", "b3a21a0", "Now", "Ratio")
    with released() as old, tempfile.TemporaryDirectory() as scratch:
        for packages in (old, ROOT):
            python(packages, packages, "-m", "compileall", "-q", "contagion", "macro")
        for part in parts:
            if part.__name__ in (sys.argv[1:] or [part.__name__]):
                part([old, ROOT], Path(scratch))


if __name__ == "__main__":
    main()
