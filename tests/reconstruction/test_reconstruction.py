import numpy as np
import pandas as pd
import pytest
from pytest import approx

import contagion as cg
from tests.support import claims, network_of, reference

METHODS = {"max-entropy": {}, "min-density": {}, "fitness": {"density": 0.3}}
every_method = pytest.mark.parametrize("method", METHODS)
BANKS = reference("banks")


def totals(assets, liabilities, **columns):
    names = list("ABCDEFGH"[: len(assets)])
    return pd.DataFrame(
        {"bank": names, "interbank_assets": assets, "interbank_liabilities": liabilities, **columns}
    )


def assert_meets_totals(network, banks):
    matrix, size = network.matrix, len(banks)
    np.testing.assert_allclose(matrix.sum(axis=1)[:size], banks["interbank_assets"], rtol=1e-8)
    np.testing.assert_allclose(matrix.sum(axis=0)[:size], banks["interbank_liabilities"], rtol=1e-8)
    assert not matrix.diagonal().any()


def test_max_entropy_is_networkriskmeasures():
    expected = reference("expected_max_entropy").set_index("lender")
    np.testing.assert_allclose(cg.reconstruct(BANKS).matrix.toarray(), expected, rtol=1e-6)


@pytest.mark.parametrize("seed", range(10))
def test_min_density_needs_fewer_links_than_lenders_and_borrowers(seed):
    network = cg.reconstruct(BANKS, method="min-density", seed=seed)
    assert_meets_totals(network, BANKS)
    assert network.matrix.nnz <= 36 + 38 - 1


def test_fitness_has_the_density_asked_for_and_follows_its_seed():
    source = cg.Reconstruction(BANKS, method="fitness", density=0.15)
    links = [source.sample(seed).matrix.nnz for seed in range(40)]
    assert np.mean(links) / (40 * 39) == approx(0.15, rel=0.05)
    assert claims(source.sample(1)) == claims(source.sample(1)) != claims(source.sample(2))


@every_method
@pytest.mark.parametrize("seed", range(15))
def test_totals_known_and_forbidden_links_are_met(method, seed):
    """The totals come from a hidden network, so they can be met, though some only just."""
    rng = np.random.default_rng(seed)
    size = rng.integers(12, 30)
    scale = rng.lognormal(0, rng.choice([0.5, 2.5]), size)
    hidden = np.outer(scale, scale) * (rng.random((size, size)) < 0.25) * ~np.eye(size, dtype=bool)
    hidden[0] = hidden[:, 0] = 0
    banks = pd.DataFrame(
        {
            "bank": range(size),
            "interbank_assets": hidden.sum(1),
            "interbank_liabilities": hidden.sum(0),
        }
    )
    pairs = pd.DataFrame(np.argwhere(hidden >= 0), columns=["lender", "borrower"]).assign(
        amount=hidden.ravel()
    )
    some = pairs.sample(frac=0.1 * (seed % 3), random_state=seed)
    known, forbidden = some.query("amount > 0"), some.query("amount == 0")
    network = cg.reconstruct(
        banks, method=method, seed=seed, known=known, forbidden=forbidden, **METHODS[method]
    )
    assert_meets_totals(network, banks)
    assert (
        network.matrix.toarray()[some["lender"], some["borrower"]].tolist()
        == some["amount"].tolist()
    )
    assert (len(network.nodes), network.estimated) == (size, method)


@pytest.mark.parametrize(
    "options", [{}, {"method": "min-density"}, {"method": "fitness", "density": 1}]
)
def test_totals_that_leave_only_a_star(options):
    network = cg.reconstruct(totals([5, 1, 2], [3, 4, 1]), **options)
    assert claims(network) == approx({"A>B": 4, "A>C": 1, "B>A": 1, "C>A": 2}, rel=1e-9)


def test_a_prior_by_pair_and_by_country():
    banks = totals([10, 10, 0, 0], [0, 0, 10, 10], country=["X", "X", "Y", "Z"])
    # An odds ratio of 16 across the two-by-two table gives 8 and 2.
    for column, labels in (("borrower", ["C", "*"]), ("country", ["Y", "Z"])):
        prior = pd.DataFrame({"lender": "A", column: labels, "weight": [16, 1]})
        assert claims(cg.reconstruct(banks, prior=prior)) == approx(
            {"A>C": 8, "A>D": 2, "B>C": 2, "B>D": 8}
        )


def test_totals_that_differ():
    banks = totals([6, 0, 0], [0, 1, 2])
    with pytest.warns(cg.DataWarning, match="are 6, and liabilities 3"):
        assert claims(cg.reconstruct(banks)) == approx(
            {"A>B": 1, "A>C": 2, "A>Rest of the system": 3}
        )
    with pytest.warns(cg.DataWarning, match="multiplied by 2"):
        assert claims(cg.reconstruct(banks, imbalance="scale")) == approx({"A>B": 2, "A>C": 4})


@every_method
def test_impossible_totals_name_the_bank(method):
    options = {"method": method, **METHODS[method]}
    with pytest.raises(cg.InputError, match=r"B must lend 9, but .* only 2"):
        cg.reconstruct(totals([1, 9, 1], [1, 9, 1]), **options)
    with pytest.raises(cg.InputError, match="less than the known exposures for A"):
        cg.reconstruct(totals([1, 1, 1], [1, 1, 1]), known=network_of("A>B 2").exposures, **options)


def test_an_estimate_is_marked_in_results():
    network = cg.reconstruct(BANKS).netted()
    assert "estimated (max-entropy)" in cg.sweep(network).summary()
    assert cg.system_measures(network).attrs["estimated"] == "max-entropy"


def test_scores():
    ring = network_of("A>B 1, B>C 1, C>A 1", {"A": 2, "B": 3, "C": 4})
    scores = cg.score_reconstruction(ring, draws=2).loc["max-entropy"]
    assert scores[["links", "precision", "recall", "misplaced"]].tolist() == approx(
        [6, 0.5, 1, 0.5]
    )
    star = network_of("A>B 4, A>C 1, B>A 1, C>A 2", {"A": 9, "B": 3, "C": 4})
    scores = cg.score_reconstruction(star, draws=2)
    np.testing.assert_allclose(scores[["precision", "induced_ratio", "rank_correlation"]], 1)
