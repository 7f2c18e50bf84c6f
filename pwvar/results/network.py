"""The Granger network: the pairwise causality tests that survive a false discovery rate."""

import numpy as np
import pandas as pd
from scipy.special import fdtrc
from scipy.stats import false_discovery_control

from pwvar.data.table import Table
from pwvar.estimation.causality import denominator_dof, pairwise_wald
from pwvar.estimation.dynamics import lag_matrices
from pwvar.estimation.segment import SegmentFit


def granger_edges(table: Table, fit: SegmentFit, tested: SegmentFit, rate: float) -> pd.DataFrame:
    """A row for each link that Benjamini and Hochberg's procedure keeps, strongest first.

    The tests come from the `tested` fit, which may have a lag more.
    """
    lags, statistics = fit.data.lags, pairwise_wald(tested, fit.data.lags)
    targets, sources = np.nonzero(~np.isnan(statistics))
    statistics = statistics[targets, sources] / max(lags, 1)
    pvalues = fdtrc(
        lags, denominator_dof(tested, np.round(tested.inference.dof), 1)[targets], statistics
    )
    adjusted = false_discovery_control(pvalues) if len(pvalues) else pvalues
    kept = np.flatnonzero(adjusted <= rate)
    kept = kept[np.lexsort([-statistics[kept], pvalues[kept]])]
    targets, sources, n_fixed = targets[kept], sources[kept], fit.data.n_fixed
    coefs = lag_matrices(fit.inference.estimates, n_fixed)
    evidence = np.nan_to_num(np.abs(lag_matrices(fit.inference.tvalues, n_fixed)))
    leading = evidence[:, targets, sources].argmax(axis=0) if len(kept) else kept
    labels = table.columns.to_flat_index()
    columns = {
        "source": labels[sources],
        "target": labels[targets],
        "lag": leading + 1,
        "coef": coefs[leading, targets, sources],
        "weight": table.standardised(coefs)[leading, targets, sources],
        "pvalue": pvalues[kept],
        "pvalue_adjusted": adjusted[kept],
        "statistic": statistics[kept],
    }
    return pd.DataFrame(columns)
