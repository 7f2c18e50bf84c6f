"""Breaks worth testing inside one regime."""

import numpy as np

from pwvar._arrays import Ints
from pwvar.detection.evidence import Evidence, Window
from pwvar.detection.partition.candidates import candidate_rows
from pwvar.detection.partition.costs import segment_criterion
from pwvar.detection.partition.levels import hidden_shift

# Where drift is suspected, no more breaks than this get the benefit of the doubt, so that the
# regimes are long enough for it to show inside them.
MOST_FIRST_BREAKS = 24
# Breaks yet to be found look like drift too, so stage 2 allows for no more than this.
_MOST_INFLATION = 3.0
_AMPLE_ROWS = 1000  # effective rows, among which a faint break hardly alters the noise
_WORTH_DATING = 3.0  # a p-value can fall a hundredfold once its break is dated and allowed for


def two_stages(evidence: Evidence, start: int, stop: int, first: bool) -> tuple[list[int], Ints]:
    """Stage 2's breaks, and stage 1's rows.

    Before the `first` partition the drift has been measured across any breaks, so it is only
    a suspicion.
    """
    fit, settings, drift = evidence.plain_fit(start, stop), evidence.settings, evidence.drift
    candidates, moved = candidate_rows(fit, settings, evidence.workers)
    inflation = min(1 + drift.excess, _MOST_INFLATION)
    criterion = segment_criterion(fit, candidates, settings, evidence.workers)
    # Heavy tails let a short segment gain more by chance.
    tails = max(np.sqrt(evidence.noise.shock_moments[1].mean() / 3), 1.0)
    rows = criterion(inflation * tails).best()
    if first and drift.excess:
        lenient, most = criterion(tails), -(-MOST_FIRST_BREAKS * len(fit.x) // evidence.nobs)
        if len(rows) < most:
            rows = lenient.best(min(most, len(lenient.best())))
    offset = stop - len(fit.x)
    return [offset + row for row in rows], offset + moved


def single_break(evidence: Evidence, start: int, stop: int) -> tuple[list[int], float]:
    """The best row for one more break, if the tests give cause; and the regime's p-value.

    A faint break can be significant although stage 2 passed it over.
    """
    fit, alpha = evidence.fit(start, stop), evidence.settings.alpha
    if (shift := hidden_shift(fit, evidence.settings.min_size)) is not None:
        window = Window(start, stop - len(fit.x) + shift, stop)
        if (ratio := evidence.ratio_pvalue(window, (start, stop))) <= 1:
            return [window.row], ratio
    test = evidence.test(start, stop, fit)
    window = Window(start, test.best, stop)
    count = evidence.multiplicity(window)
    pvalue = count * test.pvalue(test.statistic(start, stop), alpha / count)
    hopeless = fit.selected or (count > 1 and pvalue > count / 2)
    ratio = float("inf") if hopeless else evidence.ratio_pvalue(window)
    settled = evidence.drift.excess or fit.reversions.min() > _AMPLE_ROWS
    worth = alpha if settled else _WORTH_DATING
    return [window.row] * (pvalue <= alpha or ratio <= worth), min(pvalue, ratio)
