"""One regime of a fit."""

from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from pwvar._arguments import check_choice, check_count, check_flag, check_positive
from pwvar._arrays import Floats, reciprocal, sum_squares
from pwvar._cached import cached_property
from pwvar.data.forecast_input import find_origin
from pwvar.data.labels import date_text
from pwvar.data.limits import check_size
from pwvar.detection.cuts import correlation_breaks_inside
from pwvar.detection.problem import Break
from pwvar.estimation.causality import too_persistent
from pwvar.estimation.dynamics import eigenvalues, require_stable, run_recursion
from pwvar.estimation.estimate import ESTIMATES, LagMatrices
from pwvar.estimation.forecast import Shocks, segment_shocks
from pwvar.estimation.identification import SCHEMES, Identification, Scheme, VarianceRegimes
from pwvar.estimation.residual_tests import whiteness_pvalue
from pwvar.estimation.segment import SegmentFit
from pwvar.exceptions import EstimationWarning, InputError, NotDefinedError, warn
from pwvar.pipeline import Problem
from pwvar.report.placement import Canvas
from pwvar.report.summary import SegmentFacts, summarise_segments
from pwvar.report.tables import Summary
from pwvar.results.connectedness import Connectedness
from pwvar.results.fevd import VarianceDecomposition
from pwvar.results.forecast import Forecast
from pwvar.results.irf import ImpulseResponses
from pwvar.results.statsmodels_bridge import (
    also_in_statsmodels_order,
    as_scheme,
    as_seed,
    as_var_results,
    is_var_decomp,
    missing_attribute,
    statsmodels_order,
)
from pwvar.results.var_results import VARStatistics

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_BURN_IN = 500
_NETWORK_RATE = 0.05


def _rows(name: str, values: Any, count: int, neqs: int) -> Floats:
    """So many rows of the series, from as many or from one."""
    if np.shape(values) not in ((count, neqs), (neqs,)):
        raise InputError(f"{name} must have the shape {(count, neqs)}, not {np.shape(values)}.")
    return np.broadcast_to(np.asarray(values, dtype=float), (count, neqs))


class Segment(VARStatistics):
    """The VAR of one regime. Everything here takes the break dates as known.

    Attributes
    ----------
    number : int
        Its place in `segments`.
    start, stop : int
        Its first row of `endog`, and one past its last. The first segment starts after the
        observations that only serve as lags.
    nobs, k_ar, neqs : int
        The observations fitted, the lag order and the number of series.
    names : list
        The column labels.
    coefs : ndarray
        `[lag, i, j]`: the effect of series `j` on series `i`.
    """

    def __init__(
        self,
        problem: Problem,
        number: int,
        rows: slice,
        fit: SegmentFit,
        regimes: Callable[[bool], VarianceRegimes],
        augmented: Callable[[], list[SegmentFit]],
        variance_breaks: list[Break],
    ) -> None:
        design, self._fit = problem.design, fit
        self._table, self._terms, self._regimes = problem.table, problem.terms, regimes
        self._appended, self._augmented = bool(problem.appended), augmented
        self._own_shocks = None if problem.options.classical else partial(segment_shocks, fit)
        self._fits, self._design, self._rows = [self._fit], design, design.rows[rows]
        self._inside = partial(
            correlation_breaks_inside, variance_breaks, rows, problem.settings.min_size
        )
        self.number, self.nobs = number, len(self._rows)
        self.start = int(self._rows[0])
        self.stop = int(
            design.rows[rows.stop] if rows.stop < len(design.rows) else self._rows[-1] + 1
        )
        self.k_ar, self.neqs, self.names = (
            problem.lags,
            len(self._table.columns),
            list(self._table.columns),
        )
        self.coefs = self._fit.coefs

    def __repr__(self) -> str:
        return f"<Segment {self.number}: {self._span}, {self.nobs} rows>"

    if not TYPE_CHECKING:

        def __getattr__(self, name: str) -> Any:
            raise missing_attribute(self, name, "segment.to_statsmodels()")

    def to_statsmodels(self) -> Any:
        """This regime as statsmodels' `VARResults`, for everything that it has and this has not.

        It holds the segment's observations, `params` and `sigma_u`. Its standard errors and tests
        are classical ones for least squares, so they suit only a fit with `estimator="ols"`.
        """
        return as_var_results(self._table, self._fit, self._rows, self._terms)

    @property
    def _regressors(self) -> pd.Index:
        return self._design.regressors

    @property
    def _span(self) -> str:
        return " to ".join(date_text(label) for label in self._table.index[self._rows[[0, -1]]])

    @property
    def dates(self) -> pd.Index:
        """The labels of the observations fitted."""
        return self._table.labels(self._rows)

    @property
    def params(self) -> Any:
        """The coefficients: a row a regressor and a column an equation."""
        return self._stack(lambda fit: fit.params)

    @property
    def intercept(self) -> Floats:
        """The constants; zeros if `trend` is "n"."""
        return self._fit.params[0].copy() if self._fit.data.has_const else np.zeros(self.neqs)

    @property
    def resid(self) -> Any:
        """The residuals."""
        return self._table.wrap(self._fit.resid.copy(), self.dates)

    @property
    def fittedvalues(self) -> Any:
        """The one-step predictions."""
        return self._table.wrap(self._fit.data.y - self._fit.resid, self.dates)

    @property
    def rsquared(self) -> Floats:
        """Each equation's share of variance explained; NaN for a constant series."""
        total = sum_squares(self._fit.data.centred().y)
        varies = (np.ptp(self._fit.data.y, axis=0) > 0) & (total > 0)
        return np.where(varies, 1 - sum_squares(self._fit.resid) * reciprocal(total), np.nan)

    @property
    def sigma_u(self) -> Any:
        """The shocks' covariance, corrected for degrees of freedom; see `shrinkage`.

        A sparse fit weights its `outliers` down.
        """
        return self._table.wrap(self._fit.covariance.matrix.copy(), self._table.columns)

    @property
    def shrinkage(self) -> float:
        """How far `sigma_u`'s correlations are shrunk towards 0, in a short or collinear sample."""
        return self._fit.covariance.shrinkage

    @property
    def llf(self) -> float:
        """The Gaussian log-likelihood."""
        return self._fit.likelihood[1]

    @cached_property
    def _eigenvalues(self) -> Floats:
        return eigenvalues(self.coefs)

    @property
    def largest_root(self) -> float:
        """The largest modulus of the companion matrix's eigenvalues; under 1 if stable."""
        return float(np.abs(self._eigenvalues).max(initial=0.0))

    @property
    def roots(self) -> Floats:
        """Roots of the lag polynomial, as in statsmodels: outside the unit circle if stable."""
        values = self._eigenvalues[::-1]
        return np.where(values == 0, np.inf, reciprocal(values))

    def is_stable(self, verbose: bool = False) -> bool:
        """Whether shocks die out; `verbose` prints the moduli of the companion's eigenvalues."""
        if verbose:
            print(f"Eigenvalues of segment {self.number}:", *np.abs(self._eigenvalues), sep="\n")
        return self.largest_root < 1

    def mean(self) -> Any:
        """The mean that the dynamics settle to, with seasons and `exog` at their averages.

        Raises
        ------
        NotDefinedError
            If the segment is not stable, or the model has a time trend.
        """
        if self._terms.trend == "ct":
            raise NotDefinedError("With trend='ct' the mean moves with time, and has no one value.")
        require_stable(self.coefs, self._fit.name)
        mean = LagMatrices(self.coefs).long_run() @ self._average_input()
        return pd.Series(mean, self._table.columns) if self._table.labelled else mean

    def _average_input(self) -> Floats:
        data = self._fit.data
        return data.x[:, : data.n_fixed].mean(axis=0) @ self._fit.params[: data.n_fixed]

    def simulate_var(
        self,
        steps: int | None = None,
        offset: Any = None,
        rng: Any = None,
        initial_values: Any = None,
        nsimulations: int | None = None,
        *,
        seed: Any = None,
    ) -> Any:
        """Simulate the segment's VAR with Gaussian shocks.

        By default a stable segment starts from its stationary distribution, and any other from its
        last observations.

        Parameters
        ----------
        steps : int, optional
            The observations wanted; by default as many as `offset` has, or as the segment has.
        offset : array_like, optional
            A row a step, in place of the constant, the trend, seasons and `exog`. By default those
            are held at their averages over the segment.
        rng, seed : int or Generator, optional
            Two names for the same thing, as for `numpy.random.default_rng`.
        initial_values : array_like, optional
            The first `k_ar` rows, which count among the `steps`; or one row for all of them.
        nsimulations : int, optional
            For an array of so many simulations, along its first axis.

        Returns
        -------
        DataFrame or ndarray
        """
        usual = len(offset) if np.ndim(offset) == 2 else self.nobs
        steps = usual if steps is None else check_count("steps", steps, 1)
        count = 1 if nsimulations is None else check_count("nsimulations", nsimulations, 1)
        burn = _BURN_IN * (self.is_stable() and initial_values is None)
        check_size(count * (burn + steps) * self.neqs, f"{steps:,} steps", self._table.max_memory)
        offset = _rows(
            "offset", self._average_input() if offset is None else offset, steps, self.neqs
        )
        source = np.random.default_rng(as_seed(seed, rng))
        shocks = source.standard_normal((count, burn + steps, self.neqs)) @ self._fit.impact().T
        inputs = (np.pad(offset, ((burn, 0), (0, 0)), "edge") + shocks).transpose(1, 2, 0)
        start = self._table.values[self._rows[-1] + 1 - self.k_ar : self._rows[-1] + 1]
        if initial_values is not None:
            start, inputs = (
                _rows("initial_values", initial_values, self.k_ar, self.neqs),
                inputs[self.k_ar :],
            )
        start = np.repeat(start[:, :, None], count, axis=2)
        paths = np.concatenate([start, run_recursion(self.coefs, start, inputs)]).transpose(2, 0, 1)
        paths = paths[:, -steps:] if initial_values is None else paths[:, :steps]
        return paths if nsimulations else self._table.wrap(paths[0], pd.RangeIndex(steps))

    def _forecast(
        self,
        steps: int,
        row: int | None,
        y: Any,
        exog: Any,
        given: Any,
        shocks: Callable[[], Shocks] | None,
    ) -> Forecast:
        """From `row`; or from the last row fitted, given what is known of any later ones."""
        if np.ndim(steps):
            raise InputError("The number of steps comes first: get_forecast(steps, y=...).")
        steps = check_count("steps", steps, 1)
        table, last = self._table, int(self._design.rows[-1])
        row, edge = (last, table.values[last + 1 :]) if row is None else (row, table.values[:0])
        origin = find_origin(table, self._terms, self.k_ar, steps, row, edge, y, exog, given)
        if self.largest_root > 1 + 1e-8:
            warn(
                f"Segment {self.number} is explosive (largest root {self.largest_root:.3f}), so "
                "its forecasts grow without bound. Difference the series, or use another segment.",
                EstimationWarning,
            )
        return Forecast(table, self._fit, origin, shocks)

    def get_forecast(
        self, steps: int = 1, y: Any = None, exog: Any = None, *, given: Any = None
    ) -> Forecast:
        """Forecasts from the segment's own end, with intervals from its own `sigma_u`.

        Parameters
        ----------
        steps : int
            How far ahead.
        y : array_like, optional
            Observations to start from instead.
        exog : array_like, optional
            A row a step. Needed only for steps past the end of the sample.
        given : DataFrame, dict or array_like, optional
            Known future values, as in the results' `get_forecast`.

        Returns
        -------
        Forecast
        """
        row = None if self._rows[-1] == self._design.rows[-1] else int(self._rows[-1])
        return self._forecast(steps, row, y, exog, given, self._own_shocks)

    @also_in_statsmodels_order
    def forecast(
        self, steps: int = 1, y: Any = None, exog: Any = None, *, given: Any = None
    ) -> Any:
        """The `predicted_mean` of `get_forecast`; or, as in statsmodels, `forecast(y, steps)`."""
        return self.get_forecast(steps, y, exog, given=given).predicted_mean

    @statsmodels_order("periods var_decomp var_order", is_var_decomp)
    def irf(
        self,
        periods: int = 10,
        identification: Scheme = "cholesky",
        unit_shock: bool = False,
        *,
        estimate: str = "debiased",
        var_decomp: Any = None,
        var_order: Any = None,
    ) -> ImpulseResponses:
        """Impulse responses.

        Parameters
        ----------
        periods : int
            The last step.
        identification : {"cholesky", "generalized", "long_run", "heteroskedasticity"} or function
            The shocks of `orth_irfs`. With "cholesky" a shock moves no earlier column on impact,
            and with "long_run" it has no lasting effect on one's sum. "generalized" ones are
            Pesaran and Shin's, which need no order. "heteroskedasticity" takes their impact to
            stay the same through the fit's variance breaks; they are of one standard deviation at
            the segment's start, and each is named after the series that it moves most.
            `function(coefs, sigma_u)` takes two arrays, laid out as the segment's, and returns the
            impact matrix, with a column a shock. It is called again for each bootstrap draw.
        unit_shock : bool
            Scale each shock to move its own series by 1 on impact.
        estimate : {"debiased", "sparse"}
            `params_debiased`, which has bands, or `params`, which forecasts use.
        var_decomp, var_order : array_like, optional
            statsmodels' ways to choose the shocks: a fixed impact matrix, or the series' order.

        Returns
        -------
        ImpulseResponses
        """
        check_choice("estimate", estimate, ESTIMATES)
        identification = as_scheme(self._table, identification, var_decomp, var_order)
        if not callable(identification):
            check_choice("identification, if not a function,", identification, SCHEMES)
        by_variance = identification == "heteroskedasticity"
        regimes = self._regimes(estimate == "debiased") if by_variance else None
        shocks = Identification(identification, check_flag("unit_shock", unit_shock), regimes)
        return ImpulseResponses(self._table, self._fit, self._span, periods, shocks, estimate)

    @statsmodels_order("periods var_decomp", is_var_decomp)
    def fevd(
        self,
        periods: int = 10,
        identification: Scheme = "cholesky",
        *,
        estimate: str = "debiased",
        var_decomp: Any = None,
    ) -> VarianceDecomposition:
        """The forecast error variance decomposition.

        Parameters
        ----------
        periods : int
            The last step; the first is 1.
        identification, estimate, var_decomp
            As in `irf`. Generalized shocks overlap, so their shares are scaled to add up to 1.

        Returns
        -------
        VarianceDecomposition
        """
        last = check_count("periods", periods, 1) - 1
        return VarianceDecomposition(
            self._table, self.irf(last, identification, estimate=estimate, var_decomp=var_decomp)
        )

    def connectedness(self, periods: int = 10, *, estimate: str | None = None) -> Connectedness:
        """Diebold and Yilmaz's table of spillovers, with its total and directional measures.

        Parameters
        ----------
        periods : int
            The forecast horizon.
        estimate : {"debiased", "sparse"}, optional
            For the generalized `fevd` of that estimate, in percent. Noise makes it overstate
            spillovers unless the observations far outnumber the series. So by default a sparse fit
            uses its own coefficients, and takes off what chance correlations would add.

        Returns
        -------
        Connectedness
        """
        check_choice("estimate", estimate, (None, *ESTIMATES))
        mixed_at = list(map(date_text, self._table.index[self._design.rows[self._inside()]]))
        return Connectedness(self._table, self._fit, self._span, periods, mixed_at, estimate)

    @cached_property
    def _tested(self) -> SegmentFit:
        """The fit for causality tests; a lag more makes them valid for persistent series."""
        fit = self._fit
        return self._augmented()[self.number] if fit.selected and too_persistent(fit) else fit

    def test_causality(
        self, caused: Any, causing: Any = None, kind: str = "f", signif: float = 0.05
    ) -> Any:
        """Test that no lag of `causing` enters the equations of `caused`.

        The test is on `params_debiased`, so it does not rest on the sparse fit's zeros. For a
        sparse fit it allows for heteroskedasticity, and among persistent series it is made in a VAR
        with one more lag, which is not tested (Toda and Yamamoto, 1995). For least squares it is
        statsmodels' test, which assumes stationary series and a constant shock variance.

        Parameters
        ----------
        caused, causing : name or list of names
            By default `causing` is every other series.
        kind : {"f", "wald"}
            The statistic.
        signif : float
            The level for the critical value.

        Returns
        -------
        statsmodels' CausalityTestResults
        """
        from pwvar.results.diagnostics import causality

        return causality(self._table, self._tested, self.k_ar, caused, causing, kind, signif)

    def test_whiteness(self, nlags: int = 10, signif: float = 0.05, adjusted: bool = False) -> Any:
        """The portmanteau test for autocorrelation in the residuals.

        Parameters
        ----------
        nlags : int
            The longest lag tested; above the lag order.
        signif : float
            The level for the critical value.
        adjusted : bool
            Whether to correct for a small sample.

        Returns
        -------
        statsmodels' WhitenessTestResults
        """
        from pwvar.results.diagnostics import whiteness

        return whiteness(self._fit, nlags, signif, adjusted)

    def test_normality(self, signif: float = 0.05) -> Any:
        """The Jarque-Bera test of the residuals, as statsmodels' `NormalityTestResults`."""
        from pwvar.results.diagnostics import normality

        return normality(self._fit, signif)

    def granger_network(self, signif: float | None = None) -> pd.DataFrame:
        """The links that the Granger causality tests find, as an edge list.

        Each ordered pair of series gets the F test of `test_causality`. Benjamini and Hochberg's
        procedure then keeps the false discovery rate within `signif`.

        Parameters
        ----------
        signif : float, optional
            The false discovery rate; 0.05 by default.

        Returns
        -------
        DataFrame
            A row a link, the most significant first. `source` and `target` name it. `lag` is its
            most significant lag, `coef` the debiased coefficient there, and `weight` the same in
            standard deviations of both series. `pvalue` and `statistic` are the test's, on all
            lags, and `pvalue_adjusted` is the least rate at which the link is kept.
        """
        from pwvar.results.network import granger_edges

        rate = _NETWORK_RATE if signif is None else check_positive("signif", signif, below=1)
        if not self._fit.selected and too_persistent(self._fit):
            warn(
                f"The series of segment {self.number} are too persistent for least squares' "
                "tests, so more of these links are false than signif allows. Use the default "
                "estimator, whose tests add a lag, or difference the series.",
                EstimationWarning,
            )
        return granger_edges(self._table, self._fit, self._tested, rate)

    def plot_network(
        self,
        max_edges: int = 40,
        signif: float | None = None,
        *,
        ax: Any = None,
        fig: "Figure | None" = None,
        figsize: Any = None,
    ) -> "Figure":
        """Plot the first `max_edges` links of `granger_network(signif)`, on `ax` or `fig`."""
        from pwvar.report.network_plots import plot_network

        edges, most = self.granger_network(signif), check_count("max_edges", max_edges, 1)
        title = f"Segment {self.number}: {self._span}"
        return plot_network(
            self.names, edges, most, title, signif or _NETWORK_RATE, Canvas(ax, fig, figsize)
        )

    def coef_table(self, alpha: float = 0.05, zeros: bool = False) -> pd.DataFrame:
        """The coefficients as a tidy table.

        Parameters
        ----------
        alpha : float
            One less the intervals' coverage.
        zeros : bool
            Whether to list the coefficients that are zero.

        Returns
        -------
        DataFrame
            Columns `segment`, `equation`, `regressor`, `coef`, `debiased`, `bse`, `tvalue`,
            `pvalue`, `lower` and `upper`. `coef` is the entry of `params`; the columns after
            `debiased` belong to that estimate.
        """
        fit, inference = self._fit, self._fit.inference
        equations, regressors = np.nonzero((fit.params.T != 0) | zeros)
        lower, upper = inference.interval(check_positive("alpha", alpha, below=1))
        columns = {
            "coef": fit.params,
            "debiased": inference.estimates,
            "bse": inference.bse,
            "tvalue": inference.tvalues,
            "pvalue": inference.pvalues,
            "lower": lower,
            "upper": upper,
        }
        return pd.DataFrame(
            {
                "segment": np.full(len(equations), self.number),
                "equation": self._table.columns.to_flat_index()[equations],
                "regressor": self._regressors[regressors],
                **{name: values[regressors, equations] for name, values in columns.items()},
            }
        )

    def summary(self, max_coefs: int | None = 60) -> Summary:
        """The segment's fit, and its `max_coefs` most significant coefficients; None for all."""
        if max_coefs is not None:
            check_count("max_coefs", max_coefs)
        return summarise_segments([self._facts(max_coefs != 0)], self._fit.selected, max_coefs)

    def _facts(self, with_table: bool) -> SegmentFacts:
        return SegmentFacts(
            number=self.number,
            first=self.dates[0],
            last=self.dates[-1],
            nobs=self.nobs,
            coefs=self.coefs,
            largest_root=self.largest_root,
            rsquared=self.rsquared,
            whiteness=whiteness_pvalue(self._fit),
            shrunk=bool(self.shrinkage),
            appended=self._appended,
            table=self.coef_table(zeros=True) if with_table else None,
        )
