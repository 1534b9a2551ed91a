import numpy as np
import pandas as pd
import pytest
from scipy.special import expit

from tests.support import reference


@pytest.fixture
def panel():
    """Synthetic and unbalanced, with gaps."""
    return reference("panel")


@pytest.fixture
def terms():
    return {"npl": [1], "gdp": [0], "loan_growth": [0]}


@pytest.fixture
def simulate():
    """logit(npl) = effect + rho L1 - 3 L1.gdp + noise, from 2000Q1, after a run-in."""

    def make(banks=6, periods=24, rho=0.6, noise=0.0, seed=0):
        rng = np.random.default_rng(seed)
        gdp = rng.normal(0.03, 0.03, periods + 30)
        effects = rng.normal(-3, 0.3, banks) * (1 - rho)
        y = np.full((periods + 30, banks), -3.0)
        for t in range(1, len(y)):
            y[t] = effects + rho * y[t - 1] - 3 * gdp[t - 1] + rng.normal(0, noise, banks)
        dates = pd.period_range("2000Q1", periods=periods, freq="Q")
        return pd.DataFrame(
            {
                "bank": np.tile([f"B{number}" for number in range(banks)], periods),
                "period": dates.repeat(banks),
                "npl": expit(y[30:]).ravel(),
                "gdp": gdp[30:].repeat(banks),
            }
        )

    return make
