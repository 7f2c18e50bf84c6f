"""One weekday of Manhattan taxi pickups. Usage: python taxi.py FILE.csv

FILE.csv has a column of times and then one of pickups for each zone, by the half hour, for April
2019. The counts are from the trip records of the NYC Taxi and Limousine Commission. Download
them, already added up by zone, from https://github.com/Evens1sen/Deep-NYC-Taxi-Bike
and save them in that form.
"""

import pandas as pd
from usage import data_file

from pwvar import PiecewiseVAR


def load(path):
    """Changes in pickups on Wednesday 17 April, in the 39 busiest zones."""
    day = pd.read_csv(path, index_col=0, parse_dates=True).loc["2019-04-17"]
    return day[day.sum().nlargest(39).index].diff().iloc[1:]


if __name__ == "__main__":
    model = PiecewiseVAR(load(data_file(__doc__)))
    results = model.fit(1)
    print(results.summary(max_coefs=0))
    results.plot().savefig("taxi.png")

    forced = model.fit(1, method="paper", n_breaks=10, min_size=2)
    print("\nThe paper's method, asked for ten breaks:", *forced.break_dates.strftime("%H:%M"))
