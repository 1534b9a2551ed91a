"""Sweeps against batched SciPy, which is itself faster than NetworkRiskMeasures and NEVA."""

from __future__ import annotations

from functools import partial

import numpy as np
import pandas as pd
from scipy import sparse

import contagion as cg
from benchmarks._measure import alone, best_of, heading, memory_mb, row

LINKS, BATCH = 20, 256


def system(banks: int, leverage: float) -> cg.Network:
    """Lognormal sizes; each bank lends `leverage` times its capital to 20 others."""
    rng = np.random.default_rng(0)
    capital = rng.lognormal(0, 1, banks)
    lender = np.repeat(np.arange(banks), LINKS)
    steps = np.concatenate([rng.choice(banks - 1, LINKS, replace=False) for _ in range(banks)])
    borrower = (lender + 1 + steps) % banks
    shares = (capital[borrower] * rng.exponential(1, len(lender))).reshape(banks, LINKS)
    amount = leverage * capital[:, None] * shares / shares.sum(axis=1, keepdims=True)
    return cg.Network.from_frames(
        pd.DataFrame({"lender": lender, "borrower": borrower, "amount": amount.ravel()}),
        pd.DataFrame(
            {
                "bank": range(banks),
                "capital": capital,
                "total_assets": 12 * capital + np.bincount(borrower, amount.ravel(), banks),
            }
        ),
    )


def baseline(network: cg.Network) -> np.ndarray:
    """Each bank's impact: H = minimum(1, H1 + L @ H), until no entry moves by 1e-10."""
    capital = network.banks["capital"].to_numpy()
    leverage = (sparse.diags_array(1 / capital) @ network.matrix).tocsr()
    impacts = []
    for start in range(0, len(capital), BATCH):
        first = np.eye(len(capital), min(BATCH, len(capital) - start), -start)
        distress, moved = first, 1.0
        while moved >= 1e-10:
            following = np.minimum(1, first + leverage @ distress)
            distress, moved = following, np.abs(following - distress).max()
        impacts.append(capital @ distress / capital.sum())
    return np.concatenate(impacts)


def large(model: str) -> tuple[float, float]:
    seconds, _ = best_of(1, partial(cg.sweep, system(20_000, 0.7), model=model))
    return seconds, memory_mb()


def main() -> None:
    heading("Banks", "Interbank assets / capital", "Baseline", "`sweep`", "Ratio", "Largest gap")
    for banks in (1_000, 5_000):
        for leverage in (0.7, 1.5):
            network = system(banks, leverage)
            ours, result = best_of(3, partial(cg.sweep, network, model="linear-debtrank"))
            theirs, impact = best_of(3 if banks < 2_000 else 1, partial(baseline, network))
            gap = np.abs(result.banks["impact"] - impact).max()
            assert gap < 1e-8, gap
            row(
                f"{banks:,}",
                leverage,
                f"{theirs:.2f} s",
                f"{ours:.3f} s",
                f"{theirs / ours:.0f}",
                f"{gap:.0e}",
            )
    heading("Model", "NumPy twin", "Kernel", "Ratio")
    network = system(1_000, 0.7)
    for model in cg.compare_models(network, cg.Failure("0")).index:
        twin, plain = best_of(1, partial(cg.sweep, network, model=model, engine="numpy"))
        ours, result = best_of(3, partial(cg.sweep, network, model=model))
        np.testing.assert_allclose(result.banks, plain.banks, atol=1e-9)
        row(f"`{model}`", f"{twin:.3f} s", f"{ours:.3f} s", f"{twin / ours:.0f}")
    heading("Sweep of 20,000 banks", "Time", "Peak memory of the process")
    for model in ("debtrank", "linear-debtrank"):
        seconds, memory = alone(large, model)
        row(f"`{model}`", f"{seconds:.0f} s", f"{memory:,.0f} MB")


if __name__ == "__main__":
    main()
