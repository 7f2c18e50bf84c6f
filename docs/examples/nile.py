"""The Nile's annual flow: one shift in level. Usage: python nile.py"""

from statsmodels.datasets import nile

from pwvar import PiecewiseVAR


def load():
    return nile.load_pandas().data.astype({"year": int}).set_index("year")


if __name__ == "__main__":
    results = PiecewiseVAR(load()).fit(0)
    print(results.summary())
    results.plot().savefig("nile.png")
