import runpy
import sys

import pandas as pd
import pytest

from tests.support import ROOT, SAMPLE


def test_the_malaysian_example(monkeypatch, tmp_path):
    picture = tmp_path / "waterfall.png"
    monkeypatch.setattr(sys, "argv", ["malaysia_contagion.py", str(picture)])
    example = runpy.run_path(str(ROOT / "examples" / "malaysia_contagion.py"), run_name="__main__")
    assert picture.read_bytes().startswith(b"\x89PNG")
    result, losses = example["result"], example["solvency"].losses
    ends = [each.system["contagion_share"].iloc[-1] for each in (result.without_related, result)]
    assert 0 < ends[0] < ends[1] < 1

    # The paper's rule, from the files: x% of a debtor's capital lost costs x% of each claim on it.
    claims = pd.read_csv(SAMPLE / "exposures.csv").query("period == '2017Q4'")
    banks = pd.read_csv(SAMPLE / "banks.csv").query("period == '2017Q4'").set_index("bank")
    claims = claims[claims["lender"].isin(banks.index) & claims["borrower"].isin(banks.index)]
    assert (losses.iloc[0] > 0).all()
    distress = (losses.iloc[0] / banks["capital"]).clip(upper=1)
    expected = (claims["amount"] * claims["borrower"].map(distress)).sum()
    assert result.system["contagion_loss"].iloc[0] == pytest.approx(expected)
