"""Expected values: every core tried in turn, a dense least-squares fit, and graphs done by hand."""

import itertools

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import least_squares

from contagion import ConvergenceWarning, DataWarning, Network
from contagion.measures import node_measures, system_measures


def build(matrix):
    lenders, borrowers = np.nonzero(matrix)
    amounts = np.asarray(matrix, dtype=float)[lenders, borrowers]
    claims = pd.DataFrame({"lender": lenders, "borrower": borrowers, "amount": amounts})
    return Network.from_frames(claims, pd.DataFrame({"bank": range(len(matrix))}))


def measure(matrix, name):
    return node_measures(build(matrix), measures=name)[name].to_numpy()


def random_links(seed, size):
    rng = np.random.default_rng(seed)
    lending, borrowing = rng.random((2, size)) ** rng.uniform(0, 1.5)
    chance = np.outer(lending, lending if seed % 2 else borrowing) * rng.uniform(0.3, 1.5)
    return (rng.random((size, size)) < chance.clip(max=0.95)) & ~np.eye(size, dtype=bool)


def errors(links, core):
    """Craig and von Peter's four blocks, counted one by one."""
    size, rest = core.sum(), (~core).sum()
    missing = size * (size - 1) - links[core][:, core].sum()
    not_lending = (~links[core][:, ~core].any(axis=1)).sum()
    not_borrowing = (~links[~core][:, core].any(axis=0)).sum()
    return missing + links[~core][:, ~core].sum() + rest * (not_lending + not_borrowing)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("seed", range(80))
def test_core_against_brute_force(seed):
    links = random_links(seed, 3 + seed % 8)
    cores = map(np.array, itertools.product([False, True], repeat=len(links)))
    least, smallest = min((errors(links, core), core.sum()) for core in cores)
    complete = links.sum() == len(links) * (len(links) - 1)
    core = measure(links, "core")
    assert (errors(links, core), core.sum()) == (least, len(links) if complete else smallest)
    system = system_measures(build(links)).iloc[0]
    assert system["core_size"] == core.sum()
    assert_allclose(system["core_error"], least / links.sum() if links.any() else np.nan)


def test_a_perfect_core():
    links = np.zeros((9, 9))
    links[:3, :3] = 1 - np.eye(3)
    links[[0, 1, 2, 6, 7, 8], [3, 4, 5, 0, 1, 2]] = 1
    assert measure(links, "core").tolist() == [True] * 3 + [False] * 6
    assert system_measures(build(links)).loc[0, "core_error"] == 0


def test_a_hub_that_only_lends_is_no_core():
    links = np.zeros((6, 6))
    links[0, 1:] = 1
    assert not measure(links, "core").any()
    assert system_measures(build(links)).loc[0, "core_error"] == 1


def test_a_complete_network_is_all_core():
    assert measure(1 - np.eye(4), "core").all()


@pytest.mark.parametrize("order", list(itertools.permutations(range(3))))
def test_strength_settles_a_tie(order):
    ring = np.array([[0, 5, 0], [0, 0, 9], [1, 0, 0]])
    assert measure(ring[np.ix_(order, order)], "core").tolist() == [node == 1 for node in order]


@pytest.mark.parametrize("seed", range(10))
def test_past_the_budget_local_search_finishes_and_says_so(seed, monkeypatch):
    monkeypatch.setattr("contagion.measures._core.BUDGET", 1)
    links = random_links(2 * seed + 1, 30)
    with pytest.warns(ConvergenceWarning, match="none can be below"):
        core = measure(links, "core")
    moves = np.eye(30, dtype=bool)
    swaps = [leaving | joining for leaving in moves[core] for joining in moves[~core]]
    assert errors(links, core) <= min(errors(links, core ^ move) for move in [*moves, *swaps])


@pytest.mark.parametrize("seed", range(12))
def test_coreness_against_least_squares(seed):
    links = random_links(seed, 20)
    pairs = np.triu_indices(20, 1)
    target = (links | links.T)[pairs]
    exact = {"xtol": 1e-15, "ftol": 1e-15, "gtol": 1e-15}
    fit = least_squares(lambda c: np.outer(c, c)[pairs] - target, np.full(20, 0.5), **exact).x
    assert_allclose(measure(links, "coreness"), np.abs(fit) / np.linalg.norm(fit), atol=1e-6)


@pytest.mark.parametrize(
    ("graph", "expected"),
    [
        (nx.path_graph(2), [1, 1]),
        (nx.star_graph(4), [1, 0, 0, 0, 0]),
        (nx.cycle_graph(6), [1] * 6),
        (nx.disjoint_union(nx.complete_graph(3), nx.empty_graph(2)), [1, 1, 1, 0, 0]),
        (nx.disjoint_union(nx.complete_graph(3), nx.complete_graph(3)), [1] * 6),
        # The clique explains 12 cells, the star 10.
        (nx.disjoint_union(nx.complete_graph(4), nx.star_graph(5)), [1] * 4 + [0] * 6),
        (nx.disjoint_union(nx.complete_graph(4), nx.star_graph(7)), [0] * 4 + [1] + [0] * 7),
    ],
)
def test_coreness_by_hand(graph, expected):
    scores = measure(np.triu(nx.to_numpy_array(graph)), "coreness")
    assert_allclose(scores, expected / np.linalg.norm(expected), atol=1e-7)


@pytest.mark.parametrize("seed", range(5))
def test_names_change_no_digit_of_coreness(seed):
    links, order = random_links(seed, 40), np.random.default_rng(seed).permutation(40)
    assert (measure(links[order][:, order], "coreness") == measure(links, "coreness")[order]).all()


def test_coreness_that_collapses_on_one_of_several_hubs_is_reported():
    stars = nx.disjoint_union_all(nx.star_graph(leaves) for leaves in (7, 6, 5))
    with pytest.warns(DataWarning, match="only 39% of the linked pairs"):
        measure(nx.to_numpy_array(stars), "coreness")


def test_unsettled_coreness_is_reported(monkeypatch):
    monkeypatch.setattr("contagion.measures._coreness.MOST_STEPS", 1)
    with pytest.warns(ConvergenceWarning, match="coreness had not settled"):
        measure(random_links(1, 30), "coreness")
