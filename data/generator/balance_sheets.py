"""Balance sheets. Size and capital come first, since the claims are scaled to them."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd

from .common import PERIODS, Floats, stream, trend, wander, yes_no

# Ranges at the end of 2017: CET1 over RWA, then RWA, securities and placements over total assets.
_RANGES = {
    "parent": [(0.128, 0.148), (0.58, 0.66), (0.15, 0.19), (0.012, 0.030)],
    "retail": [(0.122, 0.142), (0.50, 0.60), (0.11, 0.15), (0.030, 0.060)],
    "investment": [(0.220, 0.300), (0.36, 0.46), (0.26, 0.36), (0.020, 0.050)],
    "local": [(0.122, 0.150), (0.60, 0.70), (0.14, 0.19), (0.020, 0.050)],
    "large_foreign": [(0.135, 0.155), (0.56, 0.66), (0.14, 0.20), (0.030, 0.060)],
    "small_foreign": [(0.190, 0.320), (0.45, 0.60), (0.14, 0.24), (0.030, 0.090)],
}


@dataclass(frozen=True)
class Fundamentals:
    """What does not depend on the claims, in millions. Each array is periods by banks."""

    capital: Floats
    tier1: Floats
    total_capital: Floats
    rwa: Floats
    total_assets: Floats
    central_bank_placements: Floats
    liquid_securities: Floats


def draw_fundamentals(banks: pd.DataFrame) -> Fundamentals:
    """Banks grow, and build up capital and liquid assets as Basel III comes in."""
    rng, count = stream("fundamentals"), len(banks)

    def noise(size: float) -> Floats:
        return np.exp(size * wander(rng, (count,), 0.9))

    ranges = np.array([_RANGES[kind] for kind in banks["kind"]])
    cet1, density, securities, placements = rng.uniform(ranges[..., 0], ranges[..., 1]).T
    growth = rng.uniform(0.035, 0.075, count)
    years_to_go = trend([(len(PERIODS) - 1) / 4], [0])
    assets = banks["size"].to_numpy() * np.exp(-growth * years_to_go) * noise(0.015)
    rwa = assets * density * noise(0.012)
    capital = rwa * trend(0.92 * cet1, cet1) * noise(0.018)
    # Small banks seldom issue hybrid or subordinated debt.
    issuer = ~banks["kind"].isin(["investment", "small_foreign"]).to_numpy()
    tier1 = capital + rwa * issuer * rng.uniform(0.003, 0.012, count) * noise(0.08)
    tier2 = rwa * np.where(issuer, 0.023, 0.008) * rng.uniform(0.8, 1.2, count) * noise(0.06)
    return Fundamentals(
        capital=capital,
        tier1=tier1,
        total_capital=tier1 + tier2,
        rwa=rwa,
        total_assets=assets,
        central_bank_placements=assets * trend(0.7 * placements, placements) * noise(0.12),
        liquid_securities=assets * trend(0.88 * securities, securities) * noise(0.04),
    )


def balance_sheets(
    banks: pd.DataFrame, fundamentals: Fundamentals, exposures: pd.DataFrame
) -> pd.DataFrame:
    """The banks table. Loans, deposits and the two "other" items take up what is left."""
    rng = stream("balance_sheets")
    index = pd.MultiIndex.from_product([PERIODS.astype(str), banks.index], names=["period", "bank"])
    # Whole cents, so that the sums are exact.
    cents = pd.DataFrame(
        {item: np.rint(100 * values.ravel()) for item, values in vars(fundamentals).items()}, index
    )
    amounts = np.rint(100 * exposures["amount"])
    for market, domestic in (("interbank", True), ("external", False)):
        for side, own, other in (
            ("assets", "lender", "borrower"),
            ("liabilities", "borrower", "lender"),
        ):
            inside = amounts.where(exposures[other].isin(banks.index) == domestic, 0)
            totals = inside.groupby([exposures["period"], exposures[own]]).sum()
            cents[f"{market}_{side}"] = totals.reindex(index, fill_value=0)

    def split(whole: pd.Series, main: str, other: str, share: Floats) -> None:
        level = share + rng.uniform(-0.03, 0.03, share.shape)
        paths = level + 0.005 * wander(rng, share.shape, 0.9)
        cents[main] = np.rint(whole * paths.ravel())
        cents[other] = whole - cents[main]

    investment = (banks["kind"] == "investment").to_numpy()
    assets = ["central_bank_placements", "liquid_securities", "interbank_assets", "external_assets"]
    funding = ["capital", "interbank_liabilities", "external_liabilities"]
    assets_left = cents["total_assets"] - cents[assets].sum(axis=1)
    funding_left = cents["total_assets"] - cents[funding].sum(axis=1)
    split(assets_left, "loans", "other_assets", np.where(investment, 0.50, 0.87))
    split(funding_left, "deposits", "other_liabilities", np.where(investment, 0.75, 0.88))

    labels = banks[["name", "group", "sib", "ownership"]].assign(sib=yes_no(banks["sib"]))
    return labels.reindex(index, level="bank").join(cents / 100).reset_index()
