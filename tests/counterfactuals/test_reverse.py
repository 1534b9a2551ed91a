from itertools import combinations

import numpy as np
import pytest
from pytest import approx

import contagion as cg
from contagion.propagation import MODELS
from tests.support import PAPER_SHOCK, network_of, random_losses, random_network


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize("target", [{"target": 0.3}, {"defaults": 3}])
@pytest.mark.parametrize("seed", range(2))
def test_forwards_meets_the_target_and_a_little_less_does_not(model, target, seed):
    network = random_network(seed)
    shock = [PAPER_SHOCK, cg.Losses(random_losses(network, seed, share=0.7))][seed]
    scale = cg.reverse(network, shock, model=model, **target).scale

    def meets(multiple):
        result = cg.stress(network, shock.scaled(multiple), model=model)
        if "target" in target:
            return result.system_loss >= 0.3
        return result.banks["defaulted"].sum() >= 3

    assert meets(scale)
    assert not any(meets(scale * share) for share in (1 - 1e-7, 0.9, 0.5))


def test_a_loss_that_rises_and_falls_again():
    """The loss is 0.1 k (100 - 10 k): at most 25, at k = 5, and nothing from k = 10 on."""
    network = network_of("SG>A 100", {"A": 100}, central_bank_placements=0, liquid_securities=100)
    shock = cg.CrossBorderShock(funding=0.1, haircut=0.1)
    assert cg.reverse(network, shock, target=0.16).scale == approx(2)
    narrow = cg.reverse(network, shock, target=0.25 - 1e-8)
    assert (narrow.scale, narrow.monotone) == (approx(5 - 1e-3), False)
    never = cg.reverse(network, shock, target=0.26)
    assert (never.found, never.system_loss) == (False, approx(0.25))
    assert never.summary().startswith("No multiple")


def test_an_unstable_system_breaks_at_any_shock():
    loop = network_of("A>B 2, B>A 2", {"A": 1, "B": 1})
    result = cg.reverse(loop, cg.Losses({"A": 1}), target=1, model="linear-debtrank")
    assert "unstable" in result.summary()


def test_frontier_by_hand():
    """The loss is 40 x credit + 200 x haircut, and must reach 50."""
    network = network_of("A>SG 40", {"A": 100}, liquid_securities=200)
    table = cg.reverse_frontier(network, target=0.5)
    np.testing.assert_allclose(table["haircut"], np.linspace(0, 0.25, 11))
    np.testing.assert_allclose(
        table["credit"][3:], (50 - 200 * table["haircut"][3:]) / 40, atol=1e-8
    )
    assert table["credit"][:2].isna().all()


@pytest.mark.parametrize("model", ["debtrank", "furfine", "eisenberg-noe"])
def test_critical_sets_against_brute_force(model):
    network = random_network(3, banks=8, leverage=0.5)
    losses = {
        banks: cg.stress(network, cg.Failure(banks), model=model).system_loss
        for size in (2, 3)
        for banks in combinations(network.banks.index, size)
    }
    target = 1.001 * max(loss for banks, loss in losses.items() if len(banks) == 2)
    expected = sorted((loss for loss in losses.values() if loss >= target), reverse=True)
    table = cg.critical_sets(network, target=target, model=model, top=99)
    assert table["system_loss"].tolist() == approx(expected)
    assert (table["size"] == 3).all() and table["exact"].all()
    searched = cg.critical_sets(network, target=target, model=model, exact_up_to=1)
    assert (searched["system_loss"][0], searched["exact"][0]) == (approx(expected[0]), False)
    with pytest.warns(cg.DataWarning, match="No set of up to 2"):
        assert cg.critical_sets(network, target=target, model=model, largest=2).empty
