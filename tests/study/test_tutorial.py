"""The tutorial, from its own tables and in its own words."""

import re
import shlex

import pandas as pd
import pytest

from tests.returns.saving import as_xlsx
from tests.support import ROOT


def test_the_tutorial(cli, write, tmp_path, monkeypatch):
    page = (ROOT / "docs" / "tutorial.md").read_text(encoding="utf-8")
    sheets = {
        name: [
            [cell.strip() for cell in line.strip("|").split("|")]
            for line in table.splitlines()
            if "---" not in line
        ]
        for name, table in re.findall(r'\| Sheet "(\w+)":(.*?)\n\n', page, re.DOTALL)
    }
    for rows in sheets.values():
        for row in rows[1:]:
            row[-1] = float(row[-1].replace(",", ""))
    write("returns.xlsx", as_xlsx(**sheets))
    write("study.toml", re.search(r"```toml\n(.*?)```", page, re.DOTALL)[1])
    monkeypatch.chdir(tmp_path)
    for command in re.findall(r"```sh\ncontagion (.*?)```", page, re.DOTALL):
        ran = cli(*shlex.split(command.replace("\\\n", "")))
        assert (ran.code, ran.err) == (0, "")
    sweep = pd.read_csv("output/tables/sweep.csv", index_col="bank")
    assert sweep.loc["Cedar", "induced"] == pytest.approx((250 + 400) / 1750)
