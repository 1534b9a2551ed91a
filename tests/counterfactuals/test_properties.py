import numpy as np
import pytest

import contagion as cg
from contagion.propagation import MODELS
from tests.support import PAPER_SHOCK, random_frames, random_losses, random_network

pytestmark = pytest.mark.parametrize("seed", range(6))
every_model = pytest.mark.parametrize("model", MODELS)


@every_model
def test_no_shock_no_loss(seed, model):
    result = cg.stress(random_network(seed, leverage=2), cg.CrossBorderShock(), model=model)
    assert (result.system_loss, result.rounds, result.banks["loss"].max()) == (0, 1, 0)


def test_larger_first_round_losses_never_lower_a_loss_under_linear_debtrank(seed):
    network = random_network(seed)
    small = random_losses(network, seed, most=0.2)
    large = small + random_losses(network, seed + 100, most=0.2)
    less, more = (
        cg.stress(network, cg.Losses(losses), model="linear-debtrank").banks["loss"]
        for losses in (small, large)
    )
    assert (more >= less * (1 - 1e-10)).all()


def test_linear_debtrank_solves_its_linear_system_until_a_bank_defaults(seed):
    network = random_network(seed, leverage=0.5)
    losses = random_losses(network, seed, most=0.01, share=1)
    capital = network.banks["capital"].to_numpy()
    leverage = network.matrix.toarray()[:12, :12] / capital[:, None]
    expected = np.linalg.solve(np.eye(12) - leverage, losses / capital)
    result = cg.stress(network, cg.Losses(losses), model="linear-debtrank")
    np.testing.assert_allclose(result.banks["distress"], expected, rtol=1e-10)


@every_model
def test_row_order_names_and_the_unit_of_money_change_nothing(seed, model):
    exposures, banks = random_frames(seed)
    rng = np.random.default_rng(seed)
    old = [*banks["bank"], "X", "Y"]
    names = dict(zip(old, (f"n{number}" for number in rng.permutation(len(old))), strict=True))
    unit = 10.0 ** rng.integers(-9, 10) * 1.7

    def disguised(table):
        money = table.select_dtypes("number") * unit
        return table.replace(names).assign(**money).sample(frac=1, random_state=seed)

    networks = [
        cg.Network.from_frames(exposures, banks),
        cg.Network.from_frames(disguised(exposures), disguised(banks)),
    ]
    shares = ["first_round", "distress", "defaulted"]
    for run in (
        lambda network: cg.sweep(network, model=model).banks,
        lambda network: cg.stress(network, PAPER_SHOCK, model=model).banks[shares],
    ):
        plain, other = (run(network).astype(float) for network in networks)
        np.testing.assert_allclose(other.loc[plain.index.map(names)], plain, atol=1e-10)


@every_model
def test_the_parts_add_up(seed, model):
    network = random_network(seed)
    shock = PAPER_SHOCK + cg.Losses(random_losses(network, seed)) + cg.Failure("B3")
    result = cg.stress(network, shock, model=model)
    by_bank = result.bank_rounds.groupby("bank")["loss"].sum().reindex(result.banks.index)
    np.testing.assert_allclose(result.losses.sum(axis=1), result.banks["loss"], rtol=1e-12)
    np.testing.assert_allclose(by_bank, result.banks["loss"], rtol=1e-12)
    assert result.by_round.to_numpy().sum() == pytest.approx(result.system_loss, rel=1e-12)
    assert result.first_round + result.contagion == pytest.approx(result.system_loss, rel=1e-12)


@every_model
def test_a_sweep_is_a_stress_for_each_bank(seed, model):
    network = random_network(seed, banks=6)
    swept = cg.sweep(network, model=model).banks
    runs = [cg.stress(network, cg.Failure(bank), model=model) for bank in swept.index]
    np.testing.assert_allclose(swept["impact"], [run.system_loss for run in runs], atol=1e-10)
    distress = np.mean([run.banks["distress"] for run in runs], axis=0)
    np.testing.assert_allclose(swept["vulnerability"], distress, atol=1e-10)
    assert swept["defaults"].tolist() == [run.banks["defaulted"].sum() - 1 for run in runs]
