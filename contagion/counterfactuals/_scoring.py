"""How well each method of reconstruction recovers a network that is known."""

from __future__ import annotations

import numpy as np
import pandas as pd

from contagion._messages import InputError, require_count
from contagion._types import Floats
from contagion.counterfactuals._sweep import sweep
from contagion.network import Inner, Network
from contagion.propagation import ModelLike
from contagion.reconstruction import METHODS, Reconstruction


def score_reconstruction(
    network: Network, *, model: ModelLike = "debtrank", draws: int = 20, seed: int = 0
) -> pd.DataFrame:
    """Estimate a known network from its banks' totals alone, and score each method.

    The methods "fitness" and "lognormal" are given the true density, or the least
    that they can draw: a link for each lender and each borrower. The share of the money on the
    wrong link is:

        misplaced = sum of |estimated claim - true claim| / (2 x sum of true claims)

    Args:
        network: A network whose links are known. Only the links among its banks count.
        model: The model, or its name, for the sweeps that compare contagion.
        draws: The number of networks over which a random method is averaged.
        seed: The same seed gives the same draws.

    Returns:
        A row for each method. It has the number of `links`; `precision`, the share of them that are
        true; `recall`, the share of true links found; and `misplaced`. If the banks have capital
        and differ in the loss that their failure induces, it also has `induced_ratio`, the mean
        induced loss over the true one (below 1, contagion is understated), and the
        `rank_correlation` of the banks by that loss. A random method then has the `coverage` of its
        90% band, which is the share of the banks whose true induced loss lies in it, and the band's
        median `width` over that loss. Banks that induce none are not counted.

    Examples:
        With two banks the totals leave no doubt, so nothing is misplaced.

        >>> import contagion as cg
        >>> import pandas as pd
        >>> claims = pd.DataFrame({"lender": ["A", "B"], "borrower": ["B", "A"], "amount": 50})
        >>> banks = pd.DataFrame({"bank": ["A", "B"], "capital": [100, 100]})
        >>> network = cg.Network.from_frames(claims, banks)
        >>> cg.score_reconstruction(network, draws=2)["misplaced"].round(6).unique().tolist()
        [0.0]
    """
    require_count("draws", draws)
    truth = network.restricted(Inner(network).bank_names)
    true, size = Inner(truth).matrix, Inner(truth).bank_count
    if not true.nnz:
        raise InputError("The network has no links among its banks, so there is nothing to score.")
    banks = truth.banks.assign(
        interbank_assets=true.sum(axis=1), interbank_liabilities=true.sum(axis=0)
    )
    induced = sweep(truth, model=model).banks["induced"] if "capital" in banks else None
    # Sampling needs a little more room than one link for each lender and borrower.
    lends, borrows = banks["interbank_assets"] > 0, banks["interbank_liabilities"] > 0
    possible = lends.sum() * borrows.sum() - (lends & borrows).sum()
    links = min(possible, max(true.nnz, lends.sum() + borrows.sum() + 2))
    density = float(links / (size * (size - 1)))
    rows, bands, linked, total = [], {}, true > 0, true.sum()
    ranks = None if induced is None or induced.nunique() < 2 else induced.rank()
    for method in METHODS:
        source = Reconstruction(
            banks, method=method, density=density if method in ("fitness", "lognormal") else None
        )
        losses = []
        for draw in range(1 if method == "max-entropy" else draws):
            estimate = source.sample(np.random.default_rng([seed, draw]))
            found = Inner(estimate).matrix.multiply(linked).count_nonzero()
            row = {
                "method": method,
                "links": Inner(estimate).matrix.nnz,
                "precision": found / Inner(estimate).matrix.nnz,
                "recall": found / true.nnz,
                "misplaced": abs(Inner(estimate).matrix - true).sum() / (2 * total),
            }
            if induced is not None and ranks is not None:
                ours = sweep(estimate, model=model).banks["induced"]
                row["induced_ratio"] = ours.mean() / induced.mean()
                row["rank_correlation"] = ours.rank().corr(ranks)
                losses.append(ours.reindex(induced.index))
            rows.append(row)
        if induced is not None and len(losses) > 1:
            bands[method] = band_scores(np.array(losses), induced.to_numpy())
    scores = pd.DataFrame(rows).groupby("method", sort=False).mean()
    return scores.join(pd.DataFrame.from_dict(bands, orient="index"))


def band_scores(draws: Floats, truth: Floats) -> dict[str, float]:
    """The coverage and width of the 90% band, given each draw's induced loss by bank."""
    # These quantiles hold a further draw nine times in ten even when the draws are few.
    low, high = np.quantile(draws[:, truth > 0], [0.05, 0.95], axis=0, method="weibull")
    true = truth[truth > 0]
    inside = (low <= true * (1 + 1e-9)) & (true * (1 - 1e-9) <= high)
    return {"coverage": float(inside.mean()), "width": float(np.median((high - low) / true))}
