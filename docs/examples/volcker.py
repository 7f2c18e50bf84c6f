"""US inflation, unemployment and the T-bill rate, 1959 to 2009. Usage: python volcker.py"""

from statsmodels.datasets import macrodata

from pwvar import PiecewiseVAR

if __name__ == "__main__":
    data = macrodata.load_pandas().data[["year", "quarter", "infl", "unemp", "tbilrate"]].iloc[1:]
    results = PiecewiseVAR(data).fit(2)
    print(results.summary())
    print(f"\nForecast\n{results.forecast(4).round(2)}")
    results.plot().savefig("volcker.png")
    print("\nThe plot is in volcker.png.")
