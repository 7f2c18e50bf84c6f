"""The law of the criterion when nothing changes, by a recursive wild bootstrap."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from pwvar._arrays import Floats, Ints
from pwvar._jit import kernel
from pwvar._least_squares import regress
from pwvar._workers import Workers
from pwvar.detection.partition.gains import Gains
from pwvar.detection.sample import Sample
from pwvar.estimation.resampling import BIAS_A_SERIES, ROOT_BIAS

_BATCH = 16  # draws that run at once
_FEW_DRAWS, _MOST_DRAWS, _WORK = 64, 1024, 2**28  # between these, as many as the work allows
_VERDICT_DRAWS = 256  # at most, where no p-value for the whole sample rests on them
_MARGIN = 3.0  # Monte Carlo standard errors, within which a verdict must not change
_DATES = 24
_RUN, _RUNS, _ROWS_A_REGRESSOR = 50, 30, 16  # rows in a run, and the fewest runs of a long sample
_IMPULSE_ROWS = 32, 512  # the first only keeps the second from overflowing


@kernel
def _recur(
    start: Floats,
    shocks: Floats,
    wild: Floats,
    sources: Ints,
    ends: Ints,
    coefs: Floats,
    serial: Floats,
    weights: Floats,
    lead: int,
    n_lagged: int,
    lags: int,
    tables: Floats,
) -> None:
    """Run the VAR for all draws at once, and write its weighted rows into their `tables`.

    Equation `i` has the `coefs` up to `ends[i]`, on the entries `sources` of the state.
    """
    (nobs, neqs), draws, size = shocks.shape, len(tables), lead + lags * n_lagged
    depth = max(lags, serial.shape[1])
    state = np.zeros((depth * neqs, draws))  # by lag and series
    for at in range(len(state) if len(start) else 0):
        state[at] = start[min(at // neqs, lags - 1) * neqs + at % neqs]
    parts, new = np.empty((2, neqs, draws)), np.empty((neqs, draws))  # residuals, added lags' part
    total = np.empty(draws)
    for t in range(nobs):
        for i in range(neqs):
            total[:] = 0.0
            for lag in range(serial.shape[1]):
                for d in range(draws):
                    total[d] += serial[i, lag] * state[lag * neqs + i, d]
            for d in range(draws):
                parts[1, i, d] = total[d]
                parts[0, i, d] = total[d] = total[d] + shocks[t, i] * wild[t, d]
            for at in range(ends[i], ends[i + 1]):
                coef, source = coefs[at], sources[at]
                for d in range(draws):
                    total[d] += coef * state[source, d]
            for d in range(draws):
                new[i, d] = total[d]
        for d in range(draws):
            for lag in range(lags):
                for i in range(neqs):
                    tables[d, t, lead + lag * n_lagged + i] = state[lag * neqs + i, d] * weights[t]
            for part in range((tables.shape[2] - size) // neqs):
                for i in range(neqs):
                    tables[d, t, size + part * neqs + i] = parts[part, i, d] * weights[t]
        for at in range(len(state) - 1, -1, -1):
            for d in range(draws):
                state[at, d] = new[at, d] if at < neqs else state[at - neqs, d]


class _Dynamics:
    """The common fit's lags and any added ones, with roots raised by their bias, but not past 1."""

    def __init__(self, sample: Sample) -> None:
        data, rule, serial = sample.noise.plain, sample.rule, sample.serial.copy()
        neqs, self._layout = rule.neqs, (rule.lead, data.n_lagged, data.lags)
        slopes = sample.coefs[data.n_fixed :].reshape(data.lags, data.n_lagged, neqs)[:, :neqs]
        slopes = slopes.copy() if data.lags else np.zeros((int(serial.size > 0), neqs, neqs))
        gap = np.diag(1 - serial.sum(axis=1)) - slopes.sum(axis=0)
        if data.lags and not rule.wide:
            left, values, right = np.linalg.svd(gap)
            bias = (ROOT_BIAS + BIAS_A_SERIES * neqs) / len(data)
            slopes[:1] += left * np.minimum(values, bias) @ right
        else:  # a sparse fit is biased as one series' is
            slopes[:1] += np.diag(gap.diagonal().clip(0, (ROOT_BIAS + BIAS_A_SERIES) / len(data)))
        slopes = slopes.reshape(-1, neqs).T
        equations, sources = slopes.nonzero()
        coefs, ends = slopes[equations, sources], np.searchsorted(equations, np.arange(neqs + 1))
        self._terms = sources.copy(), ends, coefs, serial
        for nobs, most in zip(_IMPULSE_ROWS, (2, 1), strict=True):
            excess = max(self._largest_root(min(nobs, len(data)), sample.table.shape[2]) / most, 1)
            coefs /= excess ** (1 + sources // neqs)
            serial /= excess ** np.arange(1, serial.shape[1] + 1)

    def run(self, start: Floats, shocks: Floats, wild: Floats, scale: Floats, out: Floats) -> None:
        _recur(start, shocks, wild, *self._terms, scale, *self._layout, out)

    def _largest_root(self, nobs: int, width: int) -> float:
        """From how a shock grows or fades. Eigenvalues would cost far more."""
        neqs, out, ones = len(self._terms[-1]), np.zeros((1, nobs, width)), np.ones(nobs)
        impulse = np.outer(np.arange(nobs) == 0, np.cos(np.arange(neqs)))
        self.run(ones[:0], impulse, np.ones((nobs, 1)), ones, out)
        _, early, _, late = (np.abs(one).sum() for one in np.array_split(out[0], 4))
        return float(((late + 1e-300) / (early + 1e-200)) ** (2 / nobs))


def _kept_rows(nobs: int, size: int) -> Ints:
    """All the rows, or evenly spread runs of many: the law hardly depends on their number."""
    runs = max(_RUNS, _ROWS_A_REGRESSOR * size // _RUN)
    if nobs <= runs * _RUN:
        return np.arange(nobs)
    return (np.linspace(0, nobs - _RUN, runs).astype(int)[:, None] + np.arange(_RUN)).ravel()


def _asymmetry(shocks: Floats) -> float:
    """From 0 for symmetric shocks to 1 for those that are all on one side, such as rare events."""
    cubes = shocks * shocks * shocks
    return float(np.abs(cubes.sum(axis=0)).sum() / (np.abs(cubes).sum() + 1e-300))


def _multipliers(uniforms: Floats, skew: float) -> Floats:
    """Of mean 0, variance 1 and this `skew`: random signs at 0, and Mammen's (1993) at 1."""
    high = (skew + np.sqrt(skew**2 + 4)) / 2
    return np.where(uniforms < 1 / (1 + high**2), high, -1 / high)


class Bootstrap:
    """Samples with no break: the common fit, rerun on its own shocks times random multipliers."""

    def __init__(self, sample: Sample, seed: int, precise: bool = True) -> None:
        rule, data, weights = sample.rule, sample.noise.plain, sample.noise.weights
        self._sample, self._seed = sample, seed
        rows, self._dynamics = _kept_rows(len(sample), rule.size), _Dynamics(sample)
        self.nobs, self._scale = len(rows), len(rows) / len(sample)
        # An outlier enters the draws winsorised, so its own row needs no lower weight. The rows
        # after it keep theirs: uneven weights widen the t-ratios, and must do so in the draws too.
        self._weights = (weights * np.maximum(sample.noise.outlyingness, 1.0))[rows]
        self._shocks = sample.resid[rows] / self._weights[:, None]
        self._skew = _asymmetry(sample.resid[rows])
        kept = replace(data, x=data.x[rows], y=data.y[rows])
        self._given = rule.table(kept, self._weights)[:, : None if data.outside else rule.lead]
        cost = rule.size * rule.neqs * (self.nobs + _BATCH * rule.joint)
        work, most = (_WORK, _MOST_DRAWS) if precise else (_WORK // _BATCH, _VERDICT_DRAWS)
        self._most = np.clip(work // cost, _FEW_DRAWS, most)
        # The draws start where the data do, net of the fixed regressors.
        fixed, lags = np.split(data.x, [data.n_fixed], axis=1)
        lags = weights[0] * (lags[0] - fixed[0] @ regress(fixed, lags, weights))
        start = lags.reshape(data.lags, data.n_lagged)[:, : rule.neqs].ravel()
        self._start = start / max(weights[0], np.median(weights))

    def _gains(self, batch: int) -> Gains:
        """Those of a batch of draws. The first is the same for every seed."""
        rng = np.random.default_rng([batch, self._seed * bool(batch)])
        wild = _multipliers(rng.random((self.nobs, _BATCH)), self._skew)
        tables = np.empty((_BATCH, self.nobs, self._sample.table.shape[2]))
        tables[..., : self._given.shape[1]] = self._given
        self._dynamics.run(self._start, self._shocks, wild, self._weights, tables)
        rule = self._sample.rule
        factors = rule.factors_of(tables)
        rule.refit(tables, factors)
        return Gains(rule, tables, rule.loadings_of(tables, factors))

    def law(self, least: int, settled: Callable[["Gumbel"], bool], workers: Workers) -> "Gumbel":
        """Of the best single break's gain. The draws double until it is `settled`, or costly."""
        draws: list[Floats] = []
        while True:
            batches = range(len(draws), max(2 * len(draws), 1))
            draws += workers.map(partial(self._best_splits, least=least), batches)
            law = Gumbel.of(np.concatenate(draws))
            if 2 * law.draws > self._most or settled(law):
                return law

    def pvalue_at(self, row: int) -> float:
        """For a break at a known `row`, from a gamma law with the draws' first three moments."""
        from scipy.stats import pearson3

        date = np.clip([round(row * self._scale)], 1, self.nobs - 1)
        batches = map(self._gains, range(self._most // _BATCH))
        gains = np.concatenate([one.splits(0, date, self.nobs)[:, 0] for one in batches])
        gain = self._sample.gains.splits(0, np.array([row]), len(self._sample))[0, 0]
        spread = gains.std() + 1e-9
        shape = max(np.mean(((gains - gains.mean()) / spread) ** 3), 0.5)
        return float(pearson3.sf(gain, shape, gains.mean(), spread))

    def _best_splits(self, batch: int, least: int) -> Floats:
        """Each draw's best gain from one break, among some dates and among every other of them."""
        least = max(round(least * self._scale), 1)
        dates = np.linspace(least, self.nobs - least, _DATES + 1).round().astype(int)
        gains = self._gains(batch).splits(0, dates, self.nobs)
        fine = gains.max(axis=1)
        coarse = (gains[:, ::2].max(axis=1) + gains[:, 1::2].max(axis=1)) / 2
        # A grid misses the peak by a distance that grows as the root of its step (Siegmund, 1985).
        step = max((self.nobs - 2 * least) / self._scale / _DATES, 1)
        return fine + (fine - coarse).mean() * (1 - step**-0.5) / (np.sqrt(2) - 1)


@dataclass(frozen=True)
class Gumbel:
    """The law of a maximum, fitted to some `draws` by their moments."""

    centre: float
    scale: float
    draws: int

    @classmethod
    def of(cls, draws: Floats) -> "Gumbel":
        scale = draws.std(ddof=1) * np.sqrt(6) / np.pi + 1e-9
        return cls(draws.mean() - np.euler_gamma * scale, scale, len(draws))

    def pvalue(self, gain: Any) -> Any:
        with np.errstate(over="ignore"):
            return -np.expm1(-np.exp((self.centre - gain) / self.scale))

    def quantile(self, alpha: float) -> float:
        return float(self.centre - self.scale * np.log(-np.log1p(-alpha)))

    def quantile_bounds(self, alpha: float) -> tuple[float, float]:
        """Return the range in which Monte Carlo error leaves the quantile."""
        quantile = self.quantile(alpha)
        margin = _MARGIN * self.error(quantile)
        return quantile - margin, quantile + margin

    def error(self, gain: float) -> float:
        """The standard error of the quantile that `gain` is, from the number of draws."""
        return float(np.hypot(self.scale, gain - self.centre) / np.sqrt(self.draws))
