"""An epileptic seizure in a 21-channel EEG. Usage: python eeg.py FILE.csv

FILE.csv has a column of seconds and then one for each channel, at 100 Hz. The recording is that
of Ombao, von Sachs and Guo (2005). Download it from the folder dataset/eeg of
https://github.com/biostatistics-kaust/kbiostats.brain_correlation_clustering_toolbox
and save it in that form; the README in that folder names the channels.
"""

import numpy as np
import pandas as pd
from usage import data_file

from pwvar import PiecewiseVAR

WINDOW = 32_768


def load(path):
    """The last 32,768 rows, timed from their start; the seizure is then at about 185 s."""
    window = pd.read_csv(path, index_col=0).iloc[-WINDOW:]
    return window.set_axis(pd.Index(np.arange(WINDOW) / 100, name="seconds"))


if __name__ == "__main__":
    data = load(data_file(__doc__))
    results = PiecewiseVAR(data).fit(1)
    print(results.break_table.to_string())
    results.plot().savefig("eeg.png")
    results.plot_evidence().savefig("eeg_evidence.png")

    print("\nOne observation a second")
    print(PiecewiseVAR(data.iloc[::100]).fit(1, detect="all").break_table.to_string())
