"""US inflation, money growth and the T-bill rate, 1959 to 2009. Usage: python money.py"""

import numpy as np
from statsmodels.datasets import macrodata

from pwvar import PiecewiseVAR


def load():
    raw = macrodata.load_pandas().data
    raw["money"] = 400 * np.log(raw["m1"]).diff()
    return raw[["year", "quarter", "infl", "money", "tbilrate"]].iloc[1:]


if __name__ == "__main__":
    results = PiecewiseVAR(load()).fit(3)
    print(results.summary())
    print(f"\nForecast\n{results.forecast(4).round(2)}")
    results.plot().savefig("money.png")
    print("\nThe plot is in money.png.")
