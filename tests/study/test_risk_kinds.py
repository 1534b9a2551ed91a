"""A kind of risk is one class, and one line that registers it."""

import inspect
import os
import shutil
import subprocess
import sys
from io import StringIO
from pathlib import Path

import pandas as pd
import pytest

import contagion
import macro
from contagion._messages import InputError
from contagion._toml import validated
from contagion.study._schema import Study
from contagion.study.solvency.risks import KINDS
from docs.tools import schema

TOY = '''\
from typing import Annotated, Literal

import pandas as pd

import macro
from contagion.study.macro._tables import RatesFile
from contagion.study.solvency._sizes import Size
from contagion.study.solvency._tables import Columns
from contagion.study.solvency.risks._base import RiskSection


class FloodRisk(RiskSection):
    """Damage to the buildings that a bank owns."""

    kind: Literal["flood"]
    """Chooses this kind of risk."""
    table: Annotated[RatesFile, Columns("bank", "buildings")]
    """`bank`, and the value of its `buildings`."""
    damage: Size
    """The share of that value which is lost."""
    insured: float = 0.5
    """The share of the damage that insurers pay."""

    def run(self, table: pd.DataFrame, damage: float, insured: float) -> macro.RiskResult:
        loss = table["buildings"] * damage * (1 - insured)
        return macro.RiskResult(name="flood", table=table[["bank"]].assign(loss=loss, rwa_change=0))
'''
STUDY = """\
returns = { exposures = "exposures.csv", banks = "banks.csv" }
scenario = [{ name = "Wet", file = "wet.csv" }]
[solvency]
[[risk]]
kind = "flood"
table = "buildings.csv"
damage = { follows = "rain", how = "value" }
"""


def test_a_new_kind_takes_one_file_and_one_line(tmp_path, write):
    package = Path(contagion.__file__).parent
    risks = shutil.copytree(package, tmp_path / "copy/contagion") / "study/solvency/risks"
    (risks / "_flood.py").write_text(TOY)
    registry, top = risks / "__init__.py", "_REGISTERED = (\n"
    registry.write_text(registry.read_text().replace(top, f'{top}    "_flood:FloodRisk",\n'))

    write("exposures.csv", "lender,borrower,amount\nB,A,20\n")
    write("banks.csv", "bank,capital,rwa\nA,100,1000\nB,50,400\n")
    write("buildings.csv", "Bank,Buildings\na,200\nB,10\n")
    write("wet.csv", "period,rain\n2018,0.1\n2019,0.4\n")
    command = ["-m", "contagion", "solvency", write("study.toml", STUDY), "--format", "csv"]
    path = os.pathsep.join([str(tmp_path / "copy"), str(Path(macro.__file__).parents[1])])
    ran = subprocess.run(
        [sys.executable, *command],
        cwd=tmp_path,
        env=os.environ | {"PYTHONPATH": path},
        capture_output=True,
        text=True,
        check=False,
    )
    assert ran.returncode == 0, ran.stderr
    # At the peak of the rain, A loses 200 x 40% x 50% = 40 of its 100. B loses 10 x 40% x 50% = 2,
    # and 40% of its claim of 20.
    assert pd.read_csv(StringIO(ran.stdout))["capital"].tolist() == pytest.approx([100, 50, 60, 40])


def test_each_kind_is_described_in_the_schema():
    parts = schema.for_the_manual()["$defs"]
    shared = ["SolvencySection", "RatingsSection", "Follows"]
    for name in [*(kind.__name__ for kind in KINDS.values()), *shared]:
        assert parts[name]["title"] and parts[name]["description"]
        assert [
            key for key, one in parts[name]["properties"].items() if "description" not in one
        ] == []


@pytest.mark.parametrize("kind", KINDS.values())
def test_a_key_has_the_default_of_its_function(kind):
    own = {"satellite": macro.satellite_losses, "large-borrowers": macro.large_borrower_losses}
    function = next((own[name] for name in own if KINDS[name] is kind), kind.run)
    for name, argument in inspect.signature(function).parameters.items():
        if name in kind.model_fields and (default := argument.default) is not argument.empty:
            expected = list(default) if isinstance(default, tuple) else default
            assert kind.model_fields[name].default == expected, name


NPL = {"kind": "npl", "increase": 0.1, "lgd": 0.5}
LARGE = {"kind": "large-borrowers", "table": "t.csv", "lgd": 0.5}


@pytest.mark.parametrize(
    ("risk", "message"),
    [
        (NPL | {"kind": "npls"}, "risk[1]: there is no kind 'npls'. Did you mean 'npl'?"),
        (NPL | {"kind": 3}, "there is no kind '3'"),
        ({"lgd": 0.5}, "the key 'risk[1].kind' is missing. Add one of: satellite, "),
        (NPL | {"days": 3}, "risk[1]: the npl risk has no use for days. It takes "),
        (NPL | {"migraton": 0.1}, "no key 'risk[1].migraton'. Did you mean 'migration'?"),
        (NPL | {"npl": 0.1}, "there is no key 'risk[1].npl'"),
        ({"kind": "npl", "increase": 0.1}, "risk[1]: the npl risk needs lgd."),
        ({"kind": "npl", "lgd": 0.5}, "risk[1]: the npl risk needs increase or migration."),
        (NPL | {"lgd": 45}, "risk[1].lgd is 45, but should be less than or equal to 1. Rates"),
        (NPL | {"table": {"sheet": "a"}}, "the key 'risk[1].table.path' is missing"),
        (LARGE | {"largest": {"follows": "x"}}, "risk[1].largest: it cannot follow a variable"),
        ({"kind": "liquidity", "scale": 1}, "scale multiplies run_off, so give run_off"),
        ("npl", "risk[1] is 'npl', but should be a section."),
    ],
)
def test_errors_name_the_kind_and_the_key(risk, message):
    settings = {"returns": {"exposures": "e.csv"}, "solvency": {}, "risk": [risk]}
    with pytest.raises(InputError) as raised:
        validated(Study, settings, Path(), "")
    assert message in str(raised.value)
