import numpy as np
import pytest

import contagion as cg
from tests.support import reference


def test_a_study_gives_the_reference_figures(study, not_drawn):
    path = study('[[stress]]\nname = "given"\nlosses = "losses.csv"\n[sweep]')
    tables = cg.run_study(path).tables
    expected = reference("expected_stress")["debtrank_distress"]
    np.testing.assert_allclose(tables["stress"]["distress"], expected, atol=1e-10)
    expected = reference("expected_sweep")["induced"][:40]
    np.testing.assert_allclose(tables["sweep"]["induced"], expected, atol=1e-10)
    assert (path.parent / "output" / "tables" / "sweep.csv").exists()


@pytest.mark.parametrize(
    ("lines", "message"),
    [
        ("[modle]", "no key 'modle'. Did you mean 'model'?"),
        ("[measures]\nalfa = 1", "no key 'measures.alfa'. Did you mean 'alpha'?"),
        ('aliases = { pth = "a.csv" }', "no key 'returns.aliases.pth'. Did you mean 'path'?"),
        ('[[stress]]\nname = "a"\ncredit = 50', "stress[1].credit is 50"),
        ('[[stress]]\nname = "a"\nhaircut = 5', "5% is 0.05"),
        ('[[stress]]\nname = "a"', "no shock"),
        ('[[stress]]\nfail = "B01"', "'stress[1].name' is missing"),
        ('[stress]\nname = "a"', "[[stress]]"),
        ('[sweep]\nstress = "b"', "no [[stress]] has that name"),
        ("[model]\nset = { recovry = 1 }", "Did you mean 'recovery'?"),
        ('[network]\nnet = "yes"', "network.net is 'yes'"),
        ("layout = long", "not valid TOML"),
    ],
)
def test_a_wrong_key_is_named(cli, study, lines, message):
    path = study(lines)
    assert message in cli("run", path).error
    assert not (path.parent / "output").exists()


@pytest.mark.parametrize(
    ("lines", "message"),
    [
        (
            '[[stress]]\nname = "a"\nfail = "B01"\nperiods = "2013Q4"',
            "stress[1] ('a'): The exposures",
        ),
        ('[[stress]]\nname = "a"\nfail = "B99"', "stress[1] ('a'): There is no node"),
        ('[rescue]\nstress = "b"', "rescue.stress is 'b'"),
        ('column = { amount = "Sum" }', 'column = { amount = "Sum" }: no table has'),
    ],
)
def test_check_finds_what_a_run_would_refuse(cli, study, lines, message):
    assert message in cli("check", study(lines)).error


def test_a_later_format_is_refused(cli, study):
    assert "later release" in cli("run", study(top="format_version = 99")).error
