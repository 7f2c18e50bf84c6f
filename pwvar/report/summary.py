"""What the summaries say."""

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from pwvar.data.labels import date_text, listing, name_text
from pwvar.detection.problem import SMALLEST_PVALUE
from pwvar.options import Options
from pwvar.pipeline import Problem
from pwvar.report.tables import Summary, SummaryTable

if TYPE_CHECKING:
    from pwvar.results.results import PiecewiseVARResults
    from pwvar.results.segment import Segment

_SERIES_WIDTH = 28
_LISTED_ZERO = 0.01  # the p-value under which a coefficient is listed though it was set to zero
_NOT_WHITE = 0.05


def format_number(value: float, spec: str = "#.4g") -> str:
    return "" if np.isnan(value) else format(value, spec).removesuffix(".")


def format_pvalue(value: float) -> str:
    return "<0.001" if value < 0.0005 else format_number(value, ".3f")


def _break_pvalue(value: float) -> str:
    if np.isnan(value):
        return "none"
    if value <= SMALLEST_PVALUE:
        return f"<{SMALLEST_PVALUE:.0e}"
    return format(value, ".0e" if value < 0.001 else ".3f")


def _first_names(names: str) -> str:
    """As many whole names as fit the column, and at least one."""
    while len(names) > _SERIES_WIDTH and ", " in names:
        names = names.rpartition(", ")[0]
    return names


def _header(
    results: "PiecewiseVARResults", options: Options, min_size: int, left_out: int
) -> SummaryTable:
    first, last = results.segments[0].dates[0], results.segments[-1].dates[-1]
    method = "known breaks" if options.breaks is not None else options.method
    left = [
        ("Sample:", f"{date_text(first)} to {date_text(last)}"),
        ("Rows fitted:", f"{results.nobs}" + (f" ({left_out} left out)" if left_out else "")),
        ("Series:", str(results.neqs)),
        ("Lag order:", f"{results.k_ar}" + (f" (by {options.ic.upper()})" if options.ic else "")),
        ("Trend:", options.trend),
        ("Method:", f"{method}, {options.estimator} coefficients"),
        ("Minimum segment:", f"{min_size} rows"),
        ("Outliers:", str(len(results.outliers))),
    ]
    right = [
        ("Breaks:", str(len(results.breaks))),
        ("Variance breaks:", str(len(results.variance_breaks))),
        ("No-break p-value:", _break_pvalue(results.no_break_pvalue)),
        ("Alpha:", f"{options.alpha:g}"),
        ("Log likelihood:", f"{results.llf:.2f}"),
        *((f"{name.upper()}:", f"{getattr(results, name):.4f}") for name in ("aic", "bic", "hqic")),
    ]
    rows = [[*one, *other] for one, other in zip(left, right, strict=True)]
    return SummaryTable("Piecewise VAR results", [], rows, "lllr")


def _breaks(
    title: str, table: pd.DataFrame, heading: str, extra: list[str], side: str, given: bool = False
) -> SummaryTable:
    rows = [
        [
            date_text(one.date),
            str(one.row),
            "given" if given else f"{date_text(one.lower)} to {date_text(one.upper)}",
            _break_pvalue(one.pvalue),
            cell + ", gradual" * bool(one.gradual),
            _first_names(one.series),
        ]
        for one, cell in zip(table.itertuples(), extra, strict=True)
    ]
    header = ["Date", "Row", "95% interval", "p-value", heading, "Changed most"]
    return SummaryTable(title, header, rows, f"lrlr{side}l")


def _segments(segments: "tuple[Segment, ...]") -> SummaryTable:
    rows = []
    for one in segments:
        fits = one.rsquared[~np.isnan(one.rsquared)]
        rows.append(
            [
                str(one.number),
                *(date_text(label) for label in one.dates[[0, -1]]),
                str(one.nobs),
                f"{np.count_nonzero(one.coefs)}/{one.coefs.size}",
                f"{one.largest_root:.3f}",
                f"{fits.mean():.3f}" if len(fits) else "",
                format_pvalue(one._whiteness_pvalue),
            ]
        )
    header = ["Segment", "From", "To", "Rows", "Non-zero", "Max root", "Mean R2", "Whiteness"]
    return SummaryTable("Segments", header, rows, "rllrrrrr")


def _coefficients(
    segment: "Segment", selected: bool, most: int | None
) -> tuple[SummaryTable, bool]:
    """The table, and whether it leaves any out."""
    table, (first, last) = segment.coef_table(zeros=True), segment.dates[[0, -1]]
    table = table[(table["coef"] != 0) | (table["pvalue"] < _LISTED_ZERO)]
    title, count = f"Segment {segment.number}: {date_text(first)} to {date_text(last)}", len(table)
    if most is not None and count > most:
        lagged = table["regressor"].str.match(r"L\d+\.").to_numpy(dtype=bool)
        order = np.lexsort([-table["tvalue"].abs().fillna(0).to_numpy(), ~lagged])
        table, title = table.iloc[np.sort(order[:most])], f"{title} ({most} of {count} shown)"
    second = ["Sparse fit"] if selected else ["Before appending"] * segment._appended
    rows = [
        [
            name_text(one.equation),
            one.regressor,
            format_number(one.debiased),
            format_number(one.bse),
            format_number(one.tvalue, ".2f"),
            format_pvalue(one.pvalue),
            *[format_number(one.coef) if one.coef else "0"] * len(second),
        ]
        for one in table.itertuples()
    ]
    estimate = "Debiased" if selected else "Coef"
    header = ["Equation", "Regressor", estimate, "Std err", "t", "P>|t|", *second]
    return SummaryTable(title, header, rows, "ll" + "r" * (len(header) - 2)), len(table) < count


def _significant_zeros(segments: "tuple[Segment, ...]") -> list[str]:
    pvalues = np.concatenate(
        [np.asarray(one.pvalues)[np.asarray(one.params) == 0] for one in segments]
    )
    count, tested = np.sum(pvalues < _LISTED_ZERO), np.sum(~np.isnan(pvalues))
    if not count:
        return []
    return [
        f"Set to zero, yet significant at {_LISTED_ZERO:.0%}: {count} of the sparse fit's {tested} "
        f"zeros, where chance alone would give {_LISTED_ZERO * tested:.1f}. They are listed too."
    ]


def _whiteness_note(segments: "tuple[Segment, ...]") -> str:
    note = "Whiteness is the p-value of a portmanteau test of the residuals."
    if failed := [str(one.number) for one in segments if one._whiteness_pvalue < _NOT_WHITE]:
        note += (
            f" It fails at {_NOT_WHITE:.0%} in segments: {', '.join(failed)}. Their residuals are "
            "autocorrelated, so standard errors and bands may mislead. Try more lags, or ic='aic'."
        )
    return note


def _segment_part(segments: "tuple[Segment, ...]", selected: bool, most: int | None) -> Summary:
    tables, notes = [_segments(segments)], [_whiteness_note(segments)]
    if most == 0:
        notes.append("Coefficients are left out. summary() and coef_table() list them.")
    else:
        listed, cuts = zip(*(_coefficients(one, selected, most) for one in segments), strict=True)
        tables += listed
        if selected:
            notes.append(
                "Debiased is the estimate that Std err, t and P>|t| belong to: least squares, "
                "or a corrected sparse fit where rows are few. Sparse fit is params, "
                "which forecasts use; a value repeated in the next segment did not change."
            )
            notes += _significant_zeros(segments)
        notes.append(
            "Standard errors are robust to heteroskedasticity, and conditional on the break dates "
            "and the lag order."
        )
        if any(cuts):
            notes.append(
                "Some coefficients are left out: the constants first, then the least significant. "
                "summary(max_coefs=None) and coef_table(zeros=True) list them all."
            )
        elif selected:
            notes.append("Coefficients not listed are zero in the sparse fit.")
    if shrunk := [str(one.number) for one in segments if one.shrinkage]:
        notes.append(
            "Too few rows, or collinear series, for a full shock covariance in segments: "
            f"{', '.join(shrunk)}. Their likelihood and orthogonal shocks use a shrunken one."
        )
    if unstable := [str(one.number) for one in segments if not one.is_stable()]:
        notes.append(f"Not stable (largest root at least 1) in segments: {', '.join(unstable)}.")
    return Summary(tables, notes)


def summarise_segment(segment: "Segment", selected: bool, most: int | None) -> Summary:
    """One segment, with at most `most` coefficients."""
    return _segment_part((segment,), selected, most)


def switching_note(problem: Problem) -> list[str]:
    """What all segments share, if anything."""
    options, table, switching = problem.options, problem.table, problem.switching
    terms, regressors, n_fixed = options.terms, switching.regressors, problem.design.data.n_fixed
    exog = np.array(table.exog_names, dtype=object)[~regressors[terms.count : n_fixed]]
    equations = np.array(table.names, dtype=object)[~switching.equations]
    shared = {
        "the constant" + " and the trend" * (terms.n_trend > 1): terms.n_trend
        and not regressors[0],
        f"the {terms.period} seasons": terms.period,
        f"the coefficients of {listing(exog)}": len(exog),
        "the lag coefficients": problem.lags and not regressors[-1],
        f"the equations of {listing(equations)}": len(equations),
    }
    parts = [part for part, present in shared.items() if present]
    return [f"Held the same in all segments: {'; '.join(parts)}."] * bool(parts)


def _break_notes(results: "PiecewiseVARResults", options: Options, min_size: int) -> list[str]:
    notes, searched = [], options.breaks is None
    if options.breaks:
        notes.append("The breaks were given, and their p-values take the dates as known.")
    elif searched and results.nobs < 2 * min_size:
        notes.append("The sample is too short to hold two segments, so no break could be found.")
    elif len(results.breaks):
        notes.append(
            "A break's date is the first of its new regime. Its p-value allows for the search over "
            "dates; a small one is an approximate bound."
        )
    elif searched and options.n_breaks is None:
        notes.append("No break in the coefficients was found.")
    if len(results.variance_breaks):
        notes.append(
            "Variance breaks shift the size of the shocks, not the dynamics. SD ratio is the "
            "median over series of that size after the break over that before."
        )
        if searched and options.detect == "coefs" and options.method == "refined":
            notes[-1] += " fit(detect='all') ends segments at them too."
    return notes


def summarise(
    results: "PiecewiseVARResults",
    options: Options,
    min_size: int,
    left_out: int,
    cautions: list[str],
    most: int | None,
) -> Summary:
    """A whole fit, with its `cautions` and at most `most` coefficients a segment."""
    tables, notes = (
        [_header(results, options, min_size, left_out)],
        _break_notes(results, options, min_size) + cautions,
    )
    if len(results.breaks):
        table = results.break_table
        tables.append(
            _breaks(
                "Breaks", table, "Kind", table["kind"].tolist(), "l", options.breaks is not None
            )
        )
    if len(results.variance_breaks):
        table = results.variance_break_table
        ratios = [format_number(ratio, "#.3g") for ratio in table["sd_ratio"]]
        tables.append(_breaks("Variance breaks", table, "SD ratio", ratios, "r"))
    if left_out:
        notes.append(
            f"{left_out} rows are left out because they, or their lags, have missing values."
        )
    part = _segment_part(results.segments, options.estimator == "sparse", most)
    return Summary(tables + part.tables, notes + part.notes)
