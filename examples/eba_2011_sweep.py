"""Which bank's failure would have cost the European system most in 2011?

    python examples/eba_2011_sweep.py BANKS.csv MATRIX.csv

The balance sheets are from the European Banking Authority's 2011 stress test. The bilateral
matrix is an estimate, from the GitHub repository PaulDM2001/Thesis_Paul, which has both files.
"""

import sys

import pandas as pd

import contagion as cg

banks_file, matrix_file = sys.argv[1:]
banks = cg.read_table(banks_file, names=["bank"])

# The matrix labels each bank by its position in the other file, and each row owes each column.
positions = pd.DataFrame({"alias": range(1, len(banks) + 1), "bank": banks["bank"]})
network = cg.read_returns(matrix_file, banks, aliases=positions, row_owes_column=True).latest

result = cg.sweep(network, model="debtrank")
print(result.banks.nlargest(5, "induced").round(6).to_string())
