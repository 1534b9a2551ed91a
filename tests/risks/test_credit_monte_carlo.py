"""The simulated loss distribution against closed forms."""

import tracemalloc

import numpy as np
import pandas as pd
import pytest
from scipy import integrate, stats

import macro


def uneven(loans, seed=0):
    rng = np.random.default_rng(seed)
    terms = {"ead": rng.lognormal(0, 1, loans), "pd": rng.choice([0.01, 0.03, 0.1], loans)}
    return pd.DataFrame({"bank": rng.choice(["A", "B"], loans), "lgd": 0.4, **terms})


def vasicek(level, chance=0.02, correlation=0.15):
    shifted = stats.norm.ppf(chance) + np.sqrt(correlation) * stats.norm.ppf(level)
    return stats.norm.cdf(shifted / np.sqrt(1 - correlation))


def test_the_mean_is_the_analytic_expected_loss():
    book = uneven(200)
    banks = macro.loss_distribution(book, correlation=0.2).banks.sort_index()
    exact = (book["ead"] * book["pd"] * book["lgd"]).groupby(book["bank"]).sum()
    np.testing.assert_allclose(banks["expected_loss"], exact)
    assert ((banks["simulated_mean"] - exact).abs() < 3 * banks["standard_error"]).all()
    assert (banks["standard_error"] < 0.005 * exact).all()


@pytest.mark.parametrize("level", [0.99, 0.999])
def test_a_large_even_book_has_vasiceks_tail(level):
    book = pd.DataFrame({"bank": ["A"], "ead": 1e-6, "count": 10**6, "pd": 0.02, "lgd": 1})
    row = macro.loss_distribution(book, correlation=0.15, level=level, draws=10**6).banks.loc["A"]
    assert row["var"] == pytest.approx(vasicek(level), rel=0.015)
    assert row["var_low"] < row["var"] < row["var_high"]
    shortfall = integrate.quad(vasicek, level, 1)[0] / (1 - level)
    assert row["expected_shortfall"] == pytest.approx(shortfall, rel=0.015)


def test_distinct_loans_have_vasiceks_quantile_too():
    book = pd.DataFrame({"bank": "A", "ead": np.linspace(0.99, 1.01, 2000), "pd": 0.02, "lgd": 1})
    result = macro.loss_distribution(book, correlation=0.15, level=0.99, draws=40_000)
    assert result.banks.loc["A", "loss"] == pytest.approx(2000 * vasicek(0.99), rel=0.05)


def test_one_borrowers_loans_default_together_and_ties_are_split():
    book = pd.DataFrame({"bank": "A", "borrower": "x", "ead": [30, 70], "pd": 0.05, "lgd": 1})
    assert set(macro.simulate_losses(book, correlation=0)["A"]) == {0, 100}
    row = macro.loss_distribution(book, correlation=0, level=0.9).banks.loc["A"]
    assert row["var"] == 0
    assert row["expected_shortfall"] == pytest.approx(50, rel=0.04)


def test_draws_depend_on_the_seed_and_the_banks_own_loans_only():
    book, terms = uneven(60), {"correlation": 0.5, "draws": 2000}
    both = macro.simulate_losses(book, **terms)
    alone = book[book["bank"] == "A"][::-1]
    assert macro.simulate_losses(alone, **terms)["A"].equals(both["A"])
    assert not macro.simulate_losses(alone, seed=1, **terms)["A"].equals(both["A"])
    assert both["A"].corr(both["B"]) > 0.5


def test_blanks_are_not_covered_and_an_empty_book_loses_nothing():
    book = pd.DataFrame({"bank": list("AAB"), "ead": [1, 1, 0], "pd": [0.1, None, None], "lgd": 1})
    for table in (book, book.assign(borrower="x")):
        result = macro.loss_distribution(table, correlation=0.1)
        assert result.not_covered == ["A"]
        assert result.banks.loc["B", "loss"] == 0


def test_memory_is_bounded():
    book = uneven(2000)
    tracemalloc.start()
    macro.loss_distribution(book, correlation=0.1, level=0.99, draws=20_000)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 16e6  # one bank's draws x loans would take 160 MB


def test_guards():
    with pytest.warns(macro.DataWarning, match="draws=50000"):
        macro.loss_distribution(uneven(5), correlation=0.1, draws=1000)
    with pytest.raises(macro.InputError, match="correlation once"):
        macro.loss_distribution(uneven(5))
    with pytest.raises(macro.InputError, match="differ in pd"):
        macro.loss_distribution(uneven(50).assign(borrower="x"), correlation=0.1)
