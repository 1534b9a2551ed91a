"""Small clean tables, and ways to save and type them."""

import csv
import io
from datetime import date

import pandas as pd
import xlsxwriter

import contagion as cg
from tests.support import claims

TABLES = {
    "exposures": [
        ["period", "lender", "borrower", "amount", "related"],
        ["2017Q3", "Société A", "1", 1234.5, "yes"],
        ["2017Q3", "1", "NA", 20.25, "no"],
        ["2017Q4", "Société A", "1", 1234567.75, "yes"],
        ["2017Q4", "Société A", "1", -567.75, "yes"],
        ["2017Q4", "1", "007", 3000.0, "no"],
        ["2017Q4", "007", "1", 0.0, "no"],
        ["2017Q4", "NA", "007", 0.5, "no"],
    ],
    "banks": [
        ["bank", "period", "capital", "liquid_securities", "sib"],
        ["Société A", "2017Q3", 2000000.5, 0.0, "yes"],
        ["1", "2017Q3", 2500.25, 1000.0, "no"],
        ["007", "2017Q3", 700.0, 12.5, "no"],
    ],
    "losses": [["bank", "loss"], ["Société A", 1200.5], ["1", 0.0], ["007", 350.25]],
}
ENDS = {"2017Q3": date(2017, 9, 30), "2017Q4": date(2017, 12, 31)}


def as_csv(rows, delimiter=",", ending="\n", encoding="utf-8", **options):
    text = io.StringIO()
    csv.writer(text, delimiter=delimiter, lineterminator=ending, **options).writerows(rows)
    return text.getvalue().encode(encoding)


def as_xlsx(**sheets):
    data = io.BytesIO()
    with xlsxwriter.Workbook(
        data, {"default_date_format": "dd/mm/yyyy", "in_memory": True}
    ) as book:
        for name, rows in sheets.items():
            sheet = book.add_worksheet(name.strip("_"))
            for number, row in enumerate(rows):
                sheet.write_row(number, 0, row)
    return data.getvalue()


def frame(rows):
    return pd.DataFrame(rows[1:], columns=rows[0])


def assert_reads_right(**paths):
    """The three tables, each clean unless given, hold what TABLES says."""
    given = {name: paths.get(name, frame(rows)) for name, rows in TABLES.items()}
    series = cg.read_returns(given["exposures"], given["banks"])
    # The banks table has the last word on spelling, so compare without case.
    found = {
        str(period): {pair.lower(): amount for pair, amount in claims(network).items()}
        for period, network in series.items()
    }
    assert found == {
        "2017Q3": {"société a>1": 1234.5, "1>na": 20.25},
        "2017Q4": {"société a>1": 1234000, "1>007": 3000, "na>007": 0.5},
    }
    assert series.latest.exposures["related"].sum() == 1
    banks = series.latest.banks[["capital", "liquid_securities", "sib"]]
    assert banks.to_numpy().tolist() == [
        [2500.25, 1000, False],
        [700, 12.5, False],
        [2000000.5, 0, True],
    ]
    losses = cg.stress(series.latest, cg.Losses(cg.read_losses(given["losses"]))).losses["given"]
    assert losses.tolist() == [0, 350.25, 1200.5]
