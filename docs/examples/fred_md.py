"""FRED-MD: over a hundred monthly US series. Usage: python fred_md.py FILE.csv

FILE.csv is a monthly vintage, as downloaded from the Federal Reserve Bank of St. Louis:
https://www.stlouisfed.org/research/economists/mccracken/fred-databases
The manual's results are for the vintage whose data end in February 2024.
"""

import numpy as np
import pandas as pd
from usage import data_file

from pwvar import PiecewiseVAR

TRANSFORMS = {
    1: lambda x: x,
    2: lambda x: x.diff(),
    3: lambda x: x.diff().diff(),
    4: np.log,
    5: lambda x: np.log(x).diff(),
    6: lambda x: np.log(x).diff().diff(),
    7: lambda x: (x / x.shift() - 1).diff(),
}


def load(path):
    """The series that are complete from 1960, made stationary by the file's own codes."""
    raw = pd.read_csv(path, index_col=0).dropna(how="all")
    codes, levels = raw.iloc[0], raw.iloc[1:]
    levels.index = pd.to_datetime(levels.index, format="%m/%d/%Y").to_period("M")
    data = pd.DataFrame({name: TRANSFORMS[codes[name]](levels[name]) for name in levels})
    return data["1960":].iloc[:-2].dropna(axis=1)  # some series come out two months late


if __name__ == "__main__":
    results = PiecewiseVAR(load(data_file(__doc__))).fit(1)
    print(results.summary(max_coefs=5))
    results.plot().savefig("fred_md.png")
    results.plot_coefs().savefig("fred_md_coefs.png")
    results.plot_coefs(diff=True).savefig("fred_md_changes.png")
