"""The results of a fit."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Any, TypeVar

import numpy as np
import pandas as pd
from statsmodels.base.model import Results

from pwvar._arguments import check_choice, check_count, check_flag, check_positive, is_integer
from pwvar._arrays import Floats, Ints
from pwvar._cached import cached_property
from pwvar._tasks import Tasks
from pwvar._workers import working
from pwvar.data.checks import informative_series
from pwvar.data.continuation import extended
from pwvar.data.table import Table
from pwvar.detection.detect import Detector
from pwvar.detection.problem import Detection
from pwvar.estimation.forecast import latest_shocks
from pwvar.estimation.identification import variance_regimes
from pwvar.exceptions import InputError
from pwvar.pipeline import Problem
from pwvar.report.summary import FitFacts, summarise
from pwvar.report.tables import Summary
from pwvar.results import breaks as break_tables
from pwvar.results import cautions
from pwvar.results.archive import File
from pwvar.results.forecast import Forecast
from pwvar.results.monitor import Monitor
from pwvar.results.plotting import Plots
from pwvar.results.segment import Segment
from pwvar.results.sensitivity import Sensitivity
from pwvar.results.shortcuts import SegmentShortcuts
from pwvar.results.statsmodels_bridge import also_in_statsmodels_order, missing_attribute
from pwvar.results.storage import write_fit
from pwvar.results.var_results import VARStatistics
from pwvar.results.variance import VarianceBreaks

Answer = TypeVar("Answer")


class PiecewiseVARResults(VARStatistics, SegmentShortcuts, Plots, Results):
    """What `PiecewiseVAR.fit` returns.

    Everything is in the user's units. A row is a 0-based row of `endog` in time order, and a
    break is the first row of the new regime. Tables are DataFrames if the data came as pandas
    objects, and arrays otherwise.

    Attributes
    ----------
    breaks, variance_breaks : ndarray of int
        The rows at which segments start, and at which the shocks' covariance shifts.
    break_dates, variance_break_dates : Index
        Their labels.
    candidates : ndarray of int
        Stage 1's rows.
    segments : tuple of Segment
        The regimes, in time order.
    coefs : ndarray
        `[segment, lag, i, j]`: the effect of series `j` on series `i`, with exact zeros. A
        coefficient that did not change at a break has exactly the same value on both sides.
    params : DataFrame or ndarray
        Rows `(segment, regressor)`, and a column an equation.
    nobs, k_ar, neqs : int
        The observations fitted, the lag order and the number of series.
    names : list
        The column labels.
    trend : str
        As given to `fit`.
    """

    def __init__(self, model: Any, problem: Problem, found: Detection, params: Floats) -> None:
        design, self._table, self._problem = problem.design, problem.table, problem
        if (outliers := found.outliers) is None:  # the first format does not hold them
            known = [one.row for one in found.breaks]
            outliers = self._detect(lambda detector: detector.outliers(known))
        self._outliers: Ints = outliers
        self._found, self._cuts = replace(found, outliers=self._outliers), problem.cuts(found)
        self._params, self._fits = params, problem.fits(self._found, params)
        regimes = partial(variance_regimes, self._fits, [one.row for one in found.variance])
        self.segments = tuple(
            Segment(
                problem,
                number,
                rows,
                self._fits[number],
                partial(regimes, rows.start),
                partial(problem.augmented_fits, self._found, params),
                found.variance,
            )
            for number, rows in enumerate(problem.segments(found))
        )
        stacked = params.reshape(-1, params.shape[2]).copy()
        labelled = self._table.wrap(stacked, self._regressors) if self._table.labelled else stacked
        Results.__init__(self, model, labelled)
        self.nobs, self.k_ar, self.neqs = len(design.rows), problem.lags, params.shape[2]
        self.names, self.trend = list(self._table.columns), problem.options.trend
        self.coefs = np.array([segment.coefs for segment in self.segments])
        self.candidates = design.rows[found.candidates]
        self.breaks, self.break_dates = self._rows_and_dates(self._cuts)
        self.variance_breaks, self.variance_break_dates = self._rows_and_dates(found.variance)

    def __repr__(self) -> str:
        return (
            f"<PiecewiseVARResults: VAR({self.k_ar}) of {self.neqs} series, {self.nobs} rows, "
            f"breaks at rows {self.breaks.tolist()}>"
        )

    if not TYPE_CHECKING:

        def __getattr__(self, name: str) -> Any:
            raise missing_attribute(self, name, "results.segments[-1].to_statsmodels()")

    @property
    def _regressors(self) -> pd.Index:
        levels = [range(len(self.segments)), self._problem.design.regressors]
        return pd.MultiIndex.from_product(levels, names=["segment", "regressor"])

    def _dates(self, rows: Ints) -> Any:
        plain = not self._table.labelled and isinstance(self._table.index, pd.RangeIndex)
        return self._table.index[rows].to_numpy() if plain else self._table.index[rows]

    def _rows_and_dates(self, found: Any) -> tuple[Ints, Any]:
        rows = break_tables.input_rows(self._problem, found)
        return rows, self._dates(rows)

    def _detect(self, question: Callable[[Detector], Answer]) -> Answer:
        """Something that the fit did not need, from the same detection."""
        with working(None, False, self._problem.work) as workers:
            return question(self._problem.as_fitted().detector(workers))

    @cached_property
    def no_break_pvalue(self) -> float:
        """The p-value for constant coefficients over the whole sample.

        It is the least `alpha` at which the default method reports a break, whatever gave this
        fit's, and is never below 1e-6. It is NaN if the sample is too short for two segments.
        """
        known = self._found.no_break_pvalue
        return self._detect(Detector.no_break_pvalue) if known is None else known

    @cached_property
    def _data_cautions(self) -> list[str]:
        return cautions.about_the_data(self._problem, self._found)

    @property
    def outliers(self) -> Ints:
        """The rows of isolated wild shocks, which the search set aside. They stay in `resid`.

        Unless `estimator="ols"`, they are weighted down in `params_debiased`, `sigma_u` and bands.
        """
        return self._problem.design.rows[self._outliers]

    @property
    def outlier_dates(self) -> Any:
        """The labels of `outliers`."""
        return self._dates(self.outliers)

    @property
    def break_table(self) -> pd.DataFrame:
        """A row a break.

        The columns are `date` and `row`; `lower` and `upper`, the 95% interval; `pvalue`, which
        allows for the search and is never below 1e-6; `kind`, one of "coefs", "variance" and
        "both"; `series`, those whose equations changed most; and `gradual`, true where a slow
        change fits clearly better than a jump, in which case the interval spans that change.
        """
        variance = self.variance_break_table if self._problem.options.detect == "all" else None
        return break_tables.break_table(self._problem, self._cuts, self._fits, variance)

    @property
    def _variance(self) -> VarianceBreaks:
        return VarianceBreaks(self._problem, self._found.variance, self._resid, self._outliers)

    @property
    def variance_break_table(self) -> pd.DataFrame:
        """As `break_table`, for `variance_breaks`.

        `sd_ratio` is the median over series of the shocks' size after the break over that before.
        `correlation` is true where the shocks' correlations changed, beyond their sizes. Then
        `correlation_pvalue` is for that change alone, the interval is for its date, and `series`
        are those whose correlations changed most.
        """
        return self._variance.table()

    def correlation_changes(self, i: int = 0) -> pd.DataFrame:
        """The shocks' correlations across a variance break, largest evidence first.

        Each side runs to the next break in the correlations, or to the end of the sample. Shocks
        are scaled to their size in each variance regime, and `outliers` are left out.

        Parameters
        ----------
        i : int
            The break's place in `variance_breaks`.

        Returns
        -------
        DataFrame
            A row for each pair of series, `first` and `second`: `before`, `after` and `change`;
            `pvalue`, which is robust to heteroskedasticity and takes the date as known; and
            `pvalue_adjusted`, with Holm's allowance for the number of pairs.
        """
        return self._variance.correlation_changes(self._place(i, variance=True))

    def break_conf_int(self, alpha: float = 0.05) -> Ints:
        """Intervals for the dates of the breaks.

        Parameters
        ----------
        alpha : float
            One less the coverage.

        Returns
        -------
        ndarray of int
            `(n_breaks, 2)`: the first and last row of each interval.
        """
        alpha = check_positive("alpha", alpha, below=1)
        return break_tables.intervals(self._problem, self._cuts, alpha)

    def changes(self, i: int = 0) -> pd.DataFrame:
        """The coefficients that changed at a break, largest evidence first.

        A coefficient is listed if its value in `params` changes, or if its debiased estimates
        differ at a false discovery rate of 5%. A constant that only moves along with its
        equation's slopes is not.

        Parameters
        ----------
        i : int
            The break's place in `breaks`.

        Returns
        -------
        DataFrame
            Columns `equation` and `regressor`; `before`, `after` and `change`, which are debiased
            estimates; `bse`, `z` and `pvalue` for that change, one coefficient at a time; and
            `params_before` and `params_after`, the entries of `params`.
        """
        return break_tables.changes(self._problem, *self._fits[self._place(i) :][:2])

    def _place(self, i: int, variance: bool = False) -> int:
        count = len(self.variance_breaks if variance else self.breaks)
        if not is_integer(i) or not -count <= i < count:
            what = "variance break" if variance else "break"
            raise InputError(f"There is no {what} {i!r}: the fit has {count}, counted from 0.")
        return int(i % count)

    def changed_series(self, i: int = 0) -> pd.DataFrame:
        """The evidence that each series' equation changed at a break, largest first.

        Parameters
        ----------
        i : int
            The break's place in `breaks`.

        Returns
        -------
        DataFrame
            A row for every series. `pvalue` is for constant coefficients in its equation, with
            the date taken as known; `pvalue_adjusted` has Holm's allowance for the number of
            series, and `changed` says whether that is within the fit's `alpha`. `mean_shift`
            is the series' mean after the break less that before, and `sd_ratio` the size of its
            shocks after over that before. A series left out of the search has no p-value.
        """
        at, rows = self._place(i), [cut.row for cut in self._cuts]
        series, pvalues = self._detect(lambda detector: detector.changed_series(rows, at))
        return break_tables.changed_series(self._problem, series, pvalues, *self._fits[at:][:2])

    @cached_property
    def criterion_table(self) -> pd.DataFrame:
        """For each number of breaks in the coefficients, their rows and stage 2's criterion.

        The `selected` row holds the breaks reported, and the others those that `n_breaks` gives.
        Unless the breaks or their number were given, the `selected` row has the least criterion.
        The default method's is the breaks' penalties less their gain, and so 0 for no break.
        """
        table = self._detect(lambda detector: detector.criteria(self._found))
        counts = pd.Index([len(rows) for _, rows in table], name="n_breaks")
        columns = {
            "criterion": [value for value, _ in table],
            "breaks": [self._problem.design.rows[rows].tolist() for _, rows in table],
            "selected": counts == len(self._found.breaks),
        }
        return pd.DataFrame(columns, counts)

    def sensitivity(
        self,
        drop: Any = (1, 2, 4),
        lags: Any = None,
        *,
        n_jobs: int | None = None,
        progress: bool | None = None,
    ) -> Sensitivity:
        """Search again with a few observations fewer at each end, and at neighbouring lag orders.

        Each refit changes one thing, and keeps the other options. Appended rows are left out.

        Parameters
        ----------
        drop : int or list of int
            How many observations to drop, at the start and then at the end.
        lags : int or list of int, optional
            The other lag orders; by default the two nearest above 0.
        n_jobs : int, optional
            As in joblib, whose active backend runs the refits.
        progress : bool, optional
            As in `fit`.

        Returns
        -------
        Sensitivity
        """
        problem = self._problem.as_fitted()
        return Sensitivity(problem, self._found, drop, lags, Tasks(n_jobs, progress))

    def coef_table(self, alpha: float = 0.05, zeros: bool = False) -> pd.DataFrame:
        """Every segment's `Segment.coef_table`, as one tidy table."""
        tables = [segment.coef_table(alpha, zeros) for segment in self.segments]
        return pd.concat([table for table in tables if len(table)] or tables[:1], ignore_index=True)

    @property
    def endog(self) -> Floats:
        """The series as floats, in time order."""
        return self._table.values

    @property
    def resid(self) -> Any:
        """The residuals of the observations fitted."""
        return self._table.wrap(self._resid, self._table.labels(self._problem.design.rows))

    @property
    def fittedvalues(self) -> Any:
        """The one-step predictions of the observations fitted."""
        design = self._problem.design
        return self._table.wrap(design.data.y - self._resid, self._table.labels(design.rows))

    @property
    def llf(self) -> float:
        """The Gaussian log-likelihood, with a covariance for each segment."""
        return sum(segment.llf for segment in self.segments)

    def get_forecast(
        self,
        steps: int = 1,
        segment: int = -1,
        y: Any = None,
        exog: Any = None,
        *,
        origin: Any = None,
        variance: str | None = None,
        given: Any = None,
    ) -> Forecast:
        """Forecasts with intervals.

        They start after the last complete observation. What is known of any later ones, in the
        sample or in `y`, counts as `given`.

        Parameters
        ----------
        steps : int
            How far ahead.
        segment : int
            Whose dynamics to use; the latest regime's by default.
        y : array_like, optional
            At least `k_ar` observations to start from, in place of the end of the sample.
        exog : array_like, optional
            A row a step, if the model has `exog` and the steps pass the end of the sample.
        origin : date or int, optional
            The last row to be taken as known, in place of the end of the sample.
        variance : {"latest", "segment"}, optional
            The shocks' covariance: that since the last variance break, less any outliers, or
            `segment`'s own. The default is "latest", except for least squares with known `breaks`,
            which is statsmodels' VAR on each segment and so takes "segment".
        given : DataFrame, dict or array_like, optional
            Known or assumed future values of some series, with NaN where unknown. Rows are matched
            by date, or else run from the first step. All shocks move to meet them, so the other
            series change at every step, earlier ones too.

        Returns
        -------
        Forecast
        """
        check_choice("variance", variance, (None, "latest", "segment"))
        if origin is not None and y is not None:
            raise InputError("origin and y both say where the forecast starts. Leave one out.")
        chosen, options = self._segment(segment), self._problem.options
        row = None
        if origin is not None:
            row = self._table.timeline.locate(origin, "The origin", last=True)
        own = options.classical if variance is None else variance == "segment"
        latest = partial(latest_shocks, self._fits, self._found.variance_start)
        return chosen._forecast(steps, row, y, exog, given, chosen._own_shocks if own else latest)

    @also_in_statsmodels_order
    def forecast(
        self,
        steps: int = 1,
        segment: int = -1,
        y: Any = None,
        exog: Any = None,
        *,
        origin: Any = None,
        given: Any = None,
    ) -> Any:
        """Point forecasts, a row a step: the `predicted_mean` of `get_forecast`.

        statsmodels' `forecast(y, steps, exog_future)`, with the observations in first place, works
        too, and returns an array.
        """
        return self.get_forecast(steps, segment, y, exog, origin=origin, given=given).predicted_mean

    def predict(self, start: Any = None, end: Any = None, exog: Any = None) -> Any:
        """One-step predictions inside the sample, and forecasts past its end.

        Parameters
        ----------
        start, end : date or int, optional
            The first and last row wanted; by default those fitted. Observations that were not
            fitted, for want of lags or values, are NaN.
        exog : array_like, optional
            A row for each step past the end of the sample.

        Returns
        -------
        DataFrame or ndarray
        """
        timeline, design, stop = self._table.timeline, self._problem.design, self.segments[-1].stop
        first = design.rows[0] if start is None else timeline.locate(start, "start", beyond=True)
        last = max(first, stop - 1) if end is None else timeline.locate(end, "end", True, last=True)
        if last < first:
            raise InputError(f"end ({end!r}) comes before start, which is row {first}.")
        values, labels = np.full((stop, self.neqs), np.nan), timeline.index[:stop]
        values[design.rows] = design.data.y - self._resid
        if last >= stop:
            ahead = self.get_forecast(last + 1 - stop, exog=exog)
            values = np.vstack([values, ahead.predicted_mean])
            dated = ahead.row_labels.name != "step"
            labels = (
                labels.append(ahead.row_labels) if dated else pd.RangeIndex(last + 1, name="row")
            )
        return self._table.wrap(values[first : last + 1], labels[first : last + 1])

    def summary(self, max_coefs: int | str | None = "auto") -> Summary:
        """The breaks, the segments and their non-zero or significant coefficients.

        Parameters
        ----------
        max_coefs : int, None or "auto"
            The most coefficients listed for a segment, the most significant first. None lists
            all. "auto" keeps the whole summary to a few pages.

        Returns
        -------
        Summary
        """
        if max_coefs == "auto":
            most: int | None = int(np.clip(150 // len(self.segments), 8, 60))
        else:
            most = None if max_coefs is None else check_count("max_coefs", max_coefs)
        problem, found = self._problem, self._found
        notes = [
            *cautions.about_the_search(problem, found),
            *cautions.about_shared_coefficients(problem),
            *cautions.about_appended_rows(problem),
            *cautions.about_the_last_rows(problem),
            *self._data_cautions,
            *cautions.about_the_dates(problem, found),
            *cautions.about_outliers(problem, self._outliers.tolist()),
        ]
        facts = FitFacts(
            options=problem.options,
            nobs=self.nobs,
            neqs=self.neqs,
            lags=self.k_ar,
            left_out=problem.left_out,
            min_size=problem.settings.min_size,
            outliers=len(self._outliers),
            no_break_pvalue=self.no_break_pvalue,
            llf=self.llf,
            criteria={"aic": self.aic, "bic": self.bic, "hqic": self.hqic},
            breaks=self.break_table,
            variance_breaks=self.variance_break_table,
            segments=[segment._facts(most != 0) for segment in self.segments],
        )
        return summarise(facts, notes, most)

    def save(self, path: File) -> None:
        """Write the fit, with its data, to one file that `pwvar.load` reads.

        The file holds no pickle. An existing file is replaced whole or not at all, and keeps
        its permissions.

        Parameters
        ----------
        path : str, path or binary file
            Used as given; no suffix is added. An open file is left open.
        """
        self._write(path, None)

    def _write(self, path: File, monitor: Any) -> None:
        write_fit(path, self._problem, self._found, self._params, monitor)

    def _continued(self, table: Table, refit: bool = False) -> "PiecewiseVARResults":
        """On a `table` that starts as this one's does."""
        problem, kind = self._problem, type(self.model)
        if refit:
            model = kind._of(table, informative_series(table, quiet=True))
            return model._fit(Problem.of(table, model._series, problem.options))
        model = kind._of(table, problem.series)
        return PiecewiseVARResults(model, problem.continued(table), self._found, self._params)

    def append(
        self,
        endog: Any,
        exog: Any = None,
        refit: bool = False,
        *,
        missing: str | None = None,
        revise: bool = False,
    ) -> "PiecewiseVARResults":
        """New results with more observations. These results do not change.

        Parameters
        ----------
        endog : DataFrame, Series or array_like
            The observations that follow the sample, with its columns. Observations with no dates
            are taken to have the next ones. They may start at a last one that was incomplete.
        exog : array_like, optional
            Its values at those dates, if the model has `exog`.
        refit : bool
            Whether to search and estimate again, with the same options. If not, the breaks and
            `params` stay, and the observations join the last regime: its residuals, forecasts,
            `sigma_u` and debiased estimates take them in.
        missing : {"raise", "drop"}, optional
            As in the model, whose own is the default.
        revise : bool
            Whether `endog` and `exog` may also hold earlier dates, and replace the values there.
            NaN replaces nothing.

        Returns
        -------
        PiecewiseVARResults
        """
        table = extended(self._table, endog, exog, missing, check_flag("revise", revise))
        return self._continued(table, check_flag("refit", refit))

    def monitor(self, alpha: float = 0.05, horizon: int | None = None) -> Monitor:
        """Watch new observations for the end of the latest regime.

        Parameters
        ----------
        alpha : float
            The greatest chance of any false alarm within `horizon` observations. It allows for
            error in the estimates, heavy tails, counts and volatility clustering.
        horizon : int, optional
            By default, as many observations as the regime has.

        Returns
        -------
        Monitor
        """
        return Monitor(self, alpha, horizon)
