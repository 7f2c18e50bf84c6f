"""What new rows are judged against: the latest regime, and the latest variance regime."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from pwvar._arrays import Bools, Floats, Ints, reciprocal, sum_squares
from pwvar._regression import Regression, Switching
from pwvar.detection.noise.describe import describe_noise
from pwvar.detection.standardise import standardise
from pwvar.estimation.forecast import coefficient_spreads
from pwvar.estimation.segment import SegmentFit
from pwvar.monitoring.drift import Drift, measure_drift

_CLUSTERED = 0.1  # the spread of log volatility, beyond what constant volatility shows by chance
_MOST_PERSISTENCE = 3.0  # a root near 1 is not expected to change by as much as others


@dataclass(frozen=True)
class Baseline:
    """For the equations that are watched.

    Attributes
    ----------
    data, params, weights
        The latest regime's rows, its coefficients, and weights against volatility and outliers.
    means, spreads
        The regressors' means; and for each equation, what `coefficient_spreads` gives.
    resid, resid_weights, variance_start
        Of the whole sample; and the first row of its latest variance regime.
    persistence
        Each series' standard deviation in the regime, over that of its shocks.
    series, regressors
        The columns of the equations watched, and which regressors' coefficients are.
    drift, clustered
        How the coefficients wander in the sample, and whether its volatility does.
    """

    data: Regression
    params: Floats
    weights: Floats
    means: Floats
    spreads: list[tuple[Bools, Floats]]
    resid: Floats
    resid_weights: Floats
    variance_start: int
    persistence: Floats
    series: Ints
    regressors: Bools
    drift: Drift
    clustered: bool

    @classmethod
    def of(
        cls,
        data: Regression,
        fits: list[SegmentFit],
        variance_start: int,
        series: Ints,
        switching: Switching,
    ) -> "Baseline":
        """From the whole sample's `data` and `fits`; `series` are those that tell anything."""
        edges = np.cumsum([0, *(len(fit.data) for fit in fits)]).tolist()
        noise = describe_noise(standardise(data.select(series)), edges[1:-1])
        regimes = [noise.regime(*ends) for ends in pairwise(edges)]
        plain = [noise.data.cut(rows.start, rows.stop) for rows in regimes]
        watched, latest, weights = (
            series[switching.equations[series]],
            regimes[-1],
            noise.data.weights,
        )
        telling = np.isin(np.arange(data.x.shape[1]), data.columns_for(series))
        resid = np.vstack([fit.inflated_resid for fit in fits])[:, watched]
        spread, shocks = (
            sum_squares(fits[-1].data.centred().y),
            sum_squares(fits[-1].inflated_resid),
        )
        spreads = list(coefficient_spreads(fits[-1]))
        return cls(
            data.cut(latest.start, latest.stop),
            fits[-1].params[:, watched],
            weights[latest],
            fits[-1].data.means()[0],
            [spreads[i] for i in watched],
            resid,
            weights,
            variance_start,
            np.sqrt(np.clip(spread * reciprocal(shocks), 1.0, _MOST_PERSISTENCE**2)),
            watched,
            switching.regressors & telling,
            measure_drift(plain, len(data)),
            bool(np.log(noise.volatility).std() > _CLUSTERED),
        )
