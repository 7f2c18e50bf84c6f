"""Four quarterly US series, 1959 to 2009. Usage: python macro.py"""

import numpy as np
import pandas as pd
from statsmodels.datasets import macrodata

from pwvar import PiecewiseVAR


def load():
    raw = macrodata.load_pandas().data
    raw.index = pd.period_range("1959Q1", periods=len(raw), freq="Q")
    growth = 400 * np.log(raw["realgdp"]).diff()
    series = {"growth": growth, "inflation": raw["infl"], "tbill": raw["tbilrate"]}
    return pd.DataFrame({**series, "unemployment": raw["unemp"]}).iloc[1:]


if __name__ == "__main__":
    results = PiecewiseVAR(load()).fit(2)
    print(results.summary())
    print(f"\nForecast\n{results.forecast(4).round(2)}")
    results.plot().savefig("macro.png")
    print("\nThe plot is in macro.png.")
