import numpy as np
import pandas as pd
import pytest

import macro


@pytest.fixture(scope="session")
def history():
    """Forty years of a synthetic economy with two lags and correlated innovations."""
    first = np.array([[0.5, -0.2, 0.0], [0.2, 0.4, 0.0], [0.3, -0.1, 0.3]])
    second = np.diag([-0.35, 0.35, 0.3])
    impact = np.array([[1.0, 0, 0], [0.3, 0.6, 0], [0.8, -0.4, 1.5]]) / 100
    values = np.random.default_rng(1).standard_normal((160, 3)) @ impact.T
    for t in range(2, 160):
        values[t] += first @ values[t - 1] + second @ values[t - 2]
    quarters = pd.period_range("1986Q1", "2025Q4", freq="Q")
    return pd.DataFrame(values + np.array([0.03, 0.08, 0.02]), quarters, ["gdp", "rate", "equity"])


@pytest.fixture(scope="session")
def var(history):
    return macro.fit_var(history, lags=2)


@pytest.fixture(scope="session")
def peer(history):
    from statsmodels.tsa.api import VAR

    return VAR(history.to_numpy()).fit(2)
