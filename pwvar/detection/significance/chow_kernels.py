"""The loops behind Chow's statistics, whose matrices are too small for NumPy to be quick."""

import numpy as np

from pwvar._arrays import Floats, Ints
from pwvar._jit import kernel


@kernel
def chow_loadings(
    before: Floats, inverse: Floats, ridge: Floats, work: Floats, loadings: Floats
) -> None:
    """Fill `loadings[date, equation, side]`, which turn each side's summed scores into t-ratios.

    With `G` the Gram matrix `before` the date and `inverse` that of the whole, the score for a
    change is that before the date, less `G @ inverse` times that of both sides. Its variance is
    `G - G @ inverse @ G`, whose Cholesky factor standardises it.
    """
    size, share, root = loadings.shape[4], work[0], work[1]
    for date in range(len(loadings)):
        for i in range(len(inverse)):
            gram, early, late = before[date, i], loadings[date, i, 0], loadings[date, i, 1]
            for a in range(len(early)):
                for b in range(size):
                    share[a, b] = 0.0
                    for c in range(size):
                        share[a, b] += gram[a, c] * inverse[i, c, b]
                    early[a, b], late[a, b] = (a == b) - share[a, b], -share[a, b]
                for b in range(a + 1):
                    value = gram[a, b]
                    for c in range(size):
                        value -= share[a, c] * gram[c, b]
                    for c in range(b):
                        value -= root[a, c] * root[b, c]
                    if b == a:
                        root[a, a] = np.sqrt(max(value, 0.0) + ridge[i, a])
                    else:
                        root[a, b] = value / root[b, b]
                        for c in range(size):
                            early[a, c] -= root[a, b] * early[b, c]
                            late[a, c] -= root[a, b] * late[b, c]
                for c in range(size):
                    early[a, c] /= root[a, a]
                    late[a, c] /= root[a, a]


@kernel
def ratio_variances(
    grams: Floats,
    coefs: Floats,
    scores: Floats,
    loadings: Floats,
    ends: Ints,
    centrality: Floats,
    work: Floats,
    out: Floats,
) -> None:
    """Take the fit of `coefs` out of the `scores`, in place, and add up `out[equation, ratio]`.

    That is each ratio's variance under the flips, averaged over the dates by their `centrality`.
    """
    size, before, whole = scores.shape[2], work[0], work[1]
    for i in range(scores.shape[1]):
        own = i % grams.shape[1]
        for b in range(size):
            for c in range(size):
                before[b, c] = whole[b, c] = 0.0
        for block in range(len(scores)):
            for b in range(size):
                fitted = 0.0
                for c in range(size):
                    fitted += grams[block, own, b, c] * coefs[i, c]
                scores[block, i, b] -= fitted
                for c in range(b + 1):
                    whole[b, c] += scores[block, i, b] * scores[block, i, c]
        for date in range(len(loadings)):
            for b in range(size):
                for c in range(b + 1):
                    for block in range(ends[date - 1] if date else 0, ends[date]):
                        before[b, c] += scores[block, i, b] * scores[block, i, c]
                    weight = centrality[date] * (1 + (c < b))
                    for a in range(out.shape[1]):
                        early = loadings[date, own, 0, a, b] * loadings[date, own, 0, a, c]
                        late = loadings[date, own, 1, a, b] * loadings[date, own, 1, a, c]
                        out[i, a] += weight * ((early - late) * before[b, c] + late * whole[b, c])


@kernel
def flipped_sums(
    scores: Floats,
    loadings: Floats,
    scales: Floats,
    ends: Ints,
    signs: Floats,
    running: Floats,
    work: Floats,
    out: Floats,
) -> None:
    """Add up the flipped t-ratios as `out[family, date, draw]`.

    `scores` are blocks by equations by regressors, and `ends` counts the blocks before each date
    and then all. Each ratio is multiplied by its entry in `scales`. With `q` a squared ratio and
    `Q` an equation's sum of them, the families are the sums of: `Q`, `Q^4`, every `q^4`, the first
    regressor's `q` and `q^4`, and the last one's `q`.
    """
    dates, draws, zero = len(loadings), signs.shape[1], np.float32(0.0)
    ratio, equation, total = work[0], work[1], work[2]
    for i in range(scores.shape[1]):
        own = i % loadings.shape[1]
        for b in range(scores.shape[2]):
            for m in range(draws):
                total[m] = zero
            for date in range(dates + 1):
                for block in range(ends[date - 1] if date else 0, ends[date]):
                    score, flips = scores[block, i, b], signs[block]
                    for m in range(draws):
                        total[m] += score * flips[m]
                kept = running[date, b]
                for m in range(draws):
                    kept[m] = total[m]
        for date in range(dates):
            dense, by_equation, sparse = out[0, date], out[1, date], out[2, date]
            first, first_peak, last = out[3, date], out[4, date], out[5, date]
            for m in range(draws):
                equation[m] = zero
            for a in range(loadings.shape[3]):
                for m in range(draws):
                    ratio[m] = zero
                for b in range(scores.shape[2]):
                    late = scales[i, a] * loadings[date, own, 1, a, b]
                    early = scales[i, a] * loadings[date, own, 0, a, b] - late
                    part, whole = running[date, b], running[dates, b]
                    for m in range(draws):
                        ratio[m] += early * part[m] + late * whole[m]
                for m in range(draws):
                    square = ratio[m] = ratio[m] * ratio[m]
                    equation[m] += square
                    sparse[m] += (square * square) * (square * square)
                for m in range(draws * (a == 0)):
                    first[m] += ratio[m]
                    first_peak[m] += (ratio[m] * ratio[m]) * (ratio[m] * ratio[m])
            for m in range(draws):
                last[m] += ratio[m]
            for m in range(draws):
                dense[m] += equation[m]
                by_equation[m] += (equation[m] * equation[m]) * (equation[m] * equation[m])
