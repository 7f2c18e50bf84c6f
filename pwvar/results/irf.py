"""Impulse responses of one segment."""

from collections.abc import Callable
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from pwvar._arrays import Floats, Ints
from pwvar._tasks import Tasks
from pwvar.data.limits import check_size
from pwvar.data.table import Table
from pwvar.estimation.bands import ResponseRequest, bootstrap_responses
from pwvar.estimation.debiased_dynamics import DebiasedDynamics
from pwvar.estimation.dynamics import long_run_effects
from pwvar.estimation.segment import SegmentFit
from pwvar.exceptions import TooLargeError
from pwvar.options import check_count, check_parallel, check_positive
from pwvar.report.placement import Canvas
from pwvar.results.statsmodels_bridge import missing_attribute

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_DRAWN_VALUES = 2**28
_PANELS_A_SIDE = 4


def shown_series(table: Table, chosen: Any, what: str, most: int = _PANELS_A_SIDE) -> Ints:
    """The columns that a plot shows: those `chosen`, or the first few."""
    if chosen is None:
        return np.arange(min(most, len(table.columns)))
    return np.array(table.positions(chosen, what))


class ImpulseResponses:
    """Impulse responses, with the attribute names of statsmodels' `IRAnalysis`.

    Each array is `[step, response, impulse]`, for steps 0 to `periods`. Orthogonalised shocks
    come from the Cholesky factor of `sigma_u`, so they depend on the order of the columns.

    The arrays follow from the segment's `coefs`, as its forecasts do. Shrinkage makes those unfit
    for inference, so the bands belong to a second estimate, `debiased`.
    """

    def __init__(
        self, table: Table, fit: SegmentFit, periods: int, on_orth: Callable[[], None]
    ) -> None:
        self._table, self._fit, self._on_orth = table, fit, on_orth
        self.periods = check_count("periods", periods)
        self._check_size(1)

    def _check_size(self, impulses: int) -> None:
        values = self.periods * len(self._table.columns) * impulses
        check_size(values, f"Responses over {self.periods:,} periods", self._table.max_memory)

    if not TYPE_CHECKING:

        def __getattr__(self, name: str) -> Any:
            raise missing_attribute(self, name, "segment.to_statsmodels().irf()", irf=True)

    @cached_property
    def _dynamics(self) -> DebiasedDynamics:
        return DebiasedDynamics.of(self._fit)

    def _request(
        self, orth: bool, cum: bool, impulse: Any, response: Any, most: int = _PANELS_A_SIDE
    ) -> ResponseRequest:
        if orth:
            self._on_orth()
        impulses = shown_series(self._table, impulse, "impulse", most)
        responses = shown_series(self._table, response, "response", most)
        self._check_size(len(impulses))
        return ResponseRequest(self.periods, orth, cum, impulses, responses)

    def _all(self, orth: bool, cum: bool) -> ResponseRequest:
        return self._request(orth, cum, None, None, len(self._table.columns))

    @property
    def irfs(self) -> Floats:
        """Responses to a unit shock."""
        return self._all(orth=False, cum=False).of(self._fit)

    @property
    def orth_irfs(self) -> Floats:
        """Responses to an orthogonalised shock of one standard deviation."""
        return self._all(orth=True, cum=False).of(self._fit)

    @property
    def cum_effects(self) -> Floats:
        """Running sums of `irfs`."""
        return self._all(orth=False, cum=True).of(self._fit)

    @property
    def orth_cum_effects(self) -> Floats:
        """Running sums of `orth_irfs`."""
        return self._all(orth=True, cum=True).of(self._fit)

    @property
    def lr_effects(self) -> Floats:
        """The limit of `cum_effects`; not defined if the segment is not stable."""
        return long_run_effects(self._fit.coefs)

    @property
    def orth_lr_effects(self) -> Floats:
        """The limit of `orth_cum_effects`."""
        return self.lr_effects @ self.orth_irfs[0]

    def debiased(self, orth: bool = False, *, cum: bool = False) -> Floats:
        """The responses that the bands belong to.

        They follow from `params_debiased`, and so are those of least squares if the rows allow.

        Parameters
        ----------
        orth, cum : bool
            For orthogonalised shocks; for cumulative responses.

        Returns
        -------
        ndarray
            `[step, response, impulse]`.
        """
        return self._all(orth, cum).debiased(self._dynamics)

    def _bands(
        self, request: ResponseRequest, repl: int, signif: float, seed: int, tasks: Tasks
    ) -> tuple[Floats, Floats]:
        check_positive("signif", signif, below=1)
        check_parallel(tasks.n_jobs, tasks.progress)
        check_count("seed", seed)
        size = (self.periods + 1) * len(request.impulses) * len(request.responses)
        if check_count("repl", repl, 2) * size > _MOST_DRAWN_VALUES:
            raise TooLargeError(
                f"{repl} draws of {size:,} responses need too much memory. Choose some with "
                "impulse= or response=, or lower repl."
            )
        self._dynamics = self._dynamics.with_bias(tasks)
        draws = bootstrap_responses(self._dynamics, request, repl, seed, tasks)
        lower, upper = np.quantile(
            draws, [signif / 2, 1 - signif / 2], axis=0, overwrite_input=True
        )
        return lower, upper

    def errband_mc(
        self,
        orth: bool = False,
        repl: int = 500,
        signif: float = 0.05,
        *,
        cum: bool = False,
        impulse: Any = None,
        response: Any = None,
        seed: int = 0,
        n_jobs: int | None = None,
        progress: bool | None = None,
    ) -> tuple[Floats, Floats]:
        """Pointwise bands for the `debiased` responses, from a wild bootstrap.

        They allow for heteroskedasticity, and for the bias of least squares, so they need not be
        centred on the responses. They take the break dates and the lag order as known.

        Parameters
        ----------
        orth, cum : bool
            For orthogonalised shocks; for cumulative responses.
        repl : int
            The number of draws.
        signif : float
            One less the coverage.
        impulse, response : name or list of names, optional
            The series wanted; all by default.
        seed : int
            The same seed gives the same bands for any `n_jobs`.
        n_jobs : int, optional
            As in joblib, whose active backend runs the draws.
        progress : bool, optional
            By default, a long run shows a bar in a terminal or a notebook.

        Returns
        -------
        lower, upper : ndarray
            Each `[step, response, impulse]`.
        """
        request = self._request(orth, cum, impulse, response, len(self._table.columns))
        return self._bands(request, repl, signif, seed, Tasks(n_jobs, progress))

    def cum_errband_mc(self, *args: Any, **options: Any) -> tuple[Floats, Floats]:
        """`errband_mc` with `cum=True`."""
        return self.errband_mc(*args, cum=True, **options)

    def plot(
        self,
        orth: bool = False,
        *,
        cum: bool = False,
        impulse: Any = None,
        response: Any = None,
        plot_stderr: bool = True,
        signif: float = 0.05,
        repl: int = 200,
        seed: int = 0,
        n_jobs: int | None = None,
        progress: bool | None = None,
        ax: Any = None,
        fig: "Figure | None" = None,
        figsize: Any = None,
    ) -> "Figure":
        """Plot the responses, a row a response and a column an impulse.

        It draws the `debiased` responses, which the bands belong to.

        Parameters
        ----------
        orth, cum, signif, repl, seed, n_jobs, progress
            As in `errband_mc`.
        impulse, response : name or list of names, optional
            The series shown; the first four by default.
        plot_stderr : bool
            If false there are no bands, and the responses are those that follow from `coefs`.
        ax, fig, figsize : optional
            Where to draw, or the size of a new figure in inches.

        Returns
        -------
        Figure
        """
        from pwvar.report.dynamics_plots import Curve, plot_responses

        request, tasks = self._request(orth, cum, impulse, response), Tasks(n_jobs, progress)
        curve = Curve(self._fit.name, request.of(self._fit))
        if plot_stderr:
            band = self._bands(request, repl, signif, seed, tasks)
            label = f"{self._dynamics.name}, with {100 * (1 - signif):g}% band"
            curve = Curve(label, request.debiased(self._dynamics), band)
        return plot_responses(self._table.names, request, [curve], Canvas(ax, fig, figsize))

    def plot_cum_effects(self, orth: bool = False, **options: Any) -> "Figure":
        """`plot` with `cum=True`."""
        return self.plot(orth, cum=True, **options)
