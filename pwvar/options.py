"""The options of a fit, checked."""

from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np

from pwvar.data.design import Design
from pwvar.data.labels import date_text
from pwvar.data.timeline import Timeline, is_integer
from pwvar.detection.problem import Settings
from pwvar.exceptions import InputError

_CHOICES = {
    "ic": (None, "aic", "bic", "hqic", "fpe"),
    "trend": ("n", "c", "ct"),
    "method": ("refined", "paper"),
    "solver": ("bcd", "cvxpy"),
    "detect": ("coefs", "all"),
    "estimator": ("sparse", "ols"),
}


def check_choice(name: str, value: Any, choices: tuple[Any, ...] | None = None) -> None:
    """Raise unless `value` is one of the `choices`, by default those of the fit's option."""
    choices = choices or _CHOICES[name]
    if not (value is None or isinstance(value, str)) or value not in choices:
        raise InputError(f"{name} must be one of {', '.join(map(repr, choices))}, not {value!r}.")


def check_count(name: str, value: Any, least: int = 0) -> int:
    """`value`, if it is a whole number of at least `least`."""
    if not is_integer(value) or value < least:
        raise InputError(f"{name} must be a whole number of at least {least}, not {value!r}.")
    return int(value)


def check_positive(name: str, value: Any, below: float = np.inf) -> float:
    """`value`, if it lies strictly between 0 and `below`."""
    if isinstance(value, bool) or not isinstance(value, Real) or not 0 < float(value) < below:
        wanted = f"between 0 and {below:g}" if below < np.inf else "a positive number"
        raise InputError(f"{name} must be {wanted}, not {value!r}.")
    return float(value)


def check_parallel(n_jobs: Any, progress: Any) -> None:
    """Raise unless these are values that `working` takes."""
    if n_jobs is not None and (not is_integer(n_jobs) or n_jobs == 0):
        raise InputError(
            f"n_jobs must be a number of threads, -1 for all, or None, not {n_jobs!r}."
        )
    if progress is not None and not isinstance(progress, bool | np.bool_):
        raise InputError(f"progress must be True, False or None, not {progress!r}.")


def break_rows(breaks: Any, timeline: Timeline) -> tuple[int, ...] | None:
    """Known breaks as increasing rows of the table."""
    if breaks is None:
        return None
    keys = [breaks] if np.ndim(breaks) == 0 else list(breaks)
    rows = sorted(timeline.locate(key, "The break date") for key in keys)
    if len(set(rows)) < len(rows):
        raise InputError(f"breaks names the same row twice: rows {rows}. Give each once.")
    return tuple(rows)


@dataclass(frozen=True)
class Options:
    """The arguments of `PiecewiseVAR.fit` that decide its result; `breaks` are rows."""

    maxlags: int
    ic: str | None = None
    trend: str = "c"
    method: str = "refined"
    solver: str = "bcd"
    detect: str = "coefs"
    alpha: float = 0.05
    n_breaks: int | None = None
    breaks: tuple[int, ...] | None = None
    min_size: float | None = None
    estimator: str = "sparse"
    lam: float | None = None
    eta: float | None = None
    omega: float | None = None
    seed: int = 0

    def __post_init__(self) -> None:
        for name in _CHOICES:
            check_choice(name, getattr(self, name))
        check_count("maxlags", self.maxlags)
        check_count("seed", self.seed)
        check_positive("alpha", self.alpha, below=1)
        if self.n_breaks is not None:
            check_count("n_breaks", self.n_breaks)
        for name in ("lam", "eta", "omega"):
            value = getattr(self, name)
            if value is not None and not (
                name == "omega" and isinstance(value, Real) and value == 0
            ):
                check_positive(name, value)
        size = self.min_size
        fraction = isinstance(size, float | np.floating) and 0 < size <= 0.5
        if size is not None and not fraction and not (is_integer(size) and size >= 1):
            raise InputError(
                "min_size must be a whole number of rows, or a fraction of the sample of at most "
                f"0.5, not {size!r}."
            )
        self._check_consistent()

    @property
    def classical(self) -> bool:
        """Whether each segment is statsmodels' VAR, down to its forecast intervals."""
        return self.breaks is not None and self.estimator == "ols"

    def _check_consistent(self) -> None:
        known, counted = self.breaks is not None, self.n_breaks is not None
        everything, paper = self.detect == "all", self.method == "paper"
        searching = self.lam is not None or self.omega is not None
        contradictions = {
            "breaks and n_breaks": (known and counted, "breaks already fixes their number"),
            "breaks and detect='all'": (known and everything, "breaks fixes every segment"),
            "n_breaks and detect='all'": (counted and everything, "n_breaks counts one kind"),
            "breaks and lam or omega": (known and searching, "known breaks need no search"),
            "n_breaks and omega": (counted and self.omega is not None, "omega sets their number"),
            "method='paper' and detect='all'": (paper and everything, "it finds one kind"),
        }
        for pair, (present, reason) in contradictions.items():
            if present:
                raise InputError(f"{pair} contradict each other: {reason}. Leave one out.")

    def settings(self, design: Design, timeline: Timeline) -> Settings:
        """The options as they apply to one regression."""
        data = design.data
        nobs, size = data.x.shape
        if not size:
            raise InputError("With no lags, trend='n' and no exog there is nothing to estimate.")
        least = (size if self.estimator == "ols" else data.n_fixed) + 1
        advice = "Use fewer lags or estimator='sparse'." if self.estimator == "ols" else ""
        if nobs < least:
            raise InputError(
                f"Too few rows: {nobs} for least squares on {size} regressors. {advice}"
            )
        usual = max(10, 2 * (data.n_fixed + data.lags), least + 9 * (self.estimator == "ols"))
        min_size = least if self.method == "paper" and self.omega is not None else usual
        min_variance_size = max(usual, nobs // 100)
        if self.min_size is not None:
            rows = self.min_size if self.min_size >= 1 else np.ceil(self.min_size * nobs - 1e-9)
            min_size, min_variance_size = int(rows), max(int(rows), 2)
            if not least <= min_size <= nobs:
                raise InputError(
                    f"min_size is {min_size} rows, but must be between {least}, which a segment's "
                    f"coefficients need, and the {nobs} usable rows. {advice}"
                )
        if self.n_breaks and (self.n_breaks + 1) * min_size > nobs:
            raise InputError(
                f"n_breaks={self.n_breaks} needs {(self.n_breaks + 1) * min_size} rows with "
                f"segments of at least {min_size}, and there are {nobs}. Lower n_breaks or "
                "min_size."
            )
        known = None
        if self.breaks is not None:
            known = np.searchsorted(design.rows, self.breaks).tolist()
            shortest = least if self.min_size is None else min_size
            lengths = np.diff([0, *known, nobs])
            if known and lengths.min() < shortest:
                row = self.breaks[min(int(lengths.argmin()), len(known) - 1)]
                raise InputError(
                    f"The break at {date_text(timeline.index[row])} (row {row}) leaves a segment "
                    f"of {lengths.min()} usable rows, too few: {shortest} are needed. Move or drop "
                    f"the break. {advice}"
                )
        return Settings(
            method=self.method,
            solver=self.solver,
            alpha=self.alpha,
            n_breaks=self.n_breaks,
            known=known,
            min_size=min_size,
            min_variance_size=min_variance_size,
            lam=self.lam,
            eta=self.eta,
            omega=self.omega,
            seed=int(self.seed),
        )
