"""Figures from peers and from an independent implementation; see tests/reference/README.md."""

import numpy as np
import pytest

import contagion as cg
from tests.support import PAPER_SHOCK, reference

MODELS = {"debtrank": "debtrank", "linear-debtrank": "linear-debtrank"}
SWEEPS = reference("expected_sweep")


def close(ours, expected):
    np.testing.assert_allclose(ours, expected, rtol=1e-9, atol=1e-10)


@pytest.mark.parametrize("name", MODELS)
def test_stress(reference_network, name):
    result = cg.stress(reference_network, cg.Losses(reference("losses")), model=MODELS[name])
    expected = reference("expected_stress").filter(regex=f"^{name}_")
    close(result.banks[expected.columns[0].split("_")[1]], expected.iloc[:, 0])
    assert result.converged


def test_cross_border_stress(reference_network):
    banks = cg.stress(reference_network, PAPER_SHOCK, rounds=2).banks
    close(banks["first_round"], reference("expected_stress")["cross_border_first_round"])
    close(banks["distress"], reference("expected_stress")["cross_border_two_rounds"])


@pytest.mark.parametrize(
    ("name", "shock"),
    [case for case in SWEEPS.groupby(["model", "shock"]).groups if case[0] in MODELS],
)
def test_sweep(reference_network, name, shock):
    expected = SWEEPS.query("model == @name and shock == @shock").iloc[:, 2:].set_index("bank")
    given = None if shock == "failure" else PAPER_SHOCK
    rounds = 2 if shock.endswith("two rounds") else None
    result = cg.sweep(reference_network, given, model=MODELS[name], rounds=rounds)
    close(result.banks.loc[expected.index, expected.columns], expected)


def test_worked_example(worked_example):
    result = cg.stress(worked_example, PAPER_SHOCK)
    # A sells 0.5 x 60 - 10 = 20 of its securities, so its haircut is on 80.
    close(result.losses[["credit", "haircut"]], [[10, 4], [5, 2], [0, 10]])
    close(result.banks["distress"], [0.196, 0.26, 0.228])
    close(result.system_loss, 0.22)
    close(result.by_round, [[15 / 200, 16 / 200, 0], [0, 0, 13 / 200]])
    assert (result.rounds, result.converged) == (2, True)
