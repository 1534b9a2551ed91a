import runpy
import sys

from tests.support import REAL, ROOT, needs_real_data


def run(monkeypatch, script, *arguments):
    monkeypatch.setattr(sys, "argv", [script, *map(str, arguments)])
    return runpy.run_path(str(ROOT / "examples" / script), run_name="__main__")


@needs_real_data
def test_eba_2011(monkeypatch):
    files = REAL / "eba_2011_banks.csv", REAL / "eba_2011_liabilities_matrix.csv"
    induced = run(monkeypatch, "eba_2011_sweep.py", *files)["result"].banks["induced"]
    assert list(induced.nlargest(2).round(6).items()) == [("FR013", 0.810882), ("DE019", 0.802529)]
