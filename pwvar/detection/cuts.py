"""Where segments end, once both kinds of break are known."""

from dataclasses import dataclass

from pwvar.detection.problem import Break, Detection


@dataclass(frozen=True)
class Cut(Break):
    """A break of the `kind` "coefs", "variance" or "both"."""

    kind: str = "coefs"


def segment_cuts(found: Detection, min_size: int, at_variance: bool) -> list[Cut]:
    """The coefficient breaks, and the variance breaks too if `at_variance`.

    Breaks of both kinds that are too close to have a segment between them are one, at the
    date of the coefficients' break.
    """
    cuts = []
    for one in found.breaks:
        both = any(abs(one.row - other.row) < min_size for other in found.variance)
        cuts.append(Cut(one.dating, one.pvalue, one.gradual, kind="both" if both else "coefs"))
    for other in found.variance if at_variance else []:
        if all(abs(other.row - one.row) >= min_size for one in found.breaks):
            cuts.append(Cut(other.dating, other.pvalue, other.gradual, kind="variance"))
    return sorted(cuts, key=lambda cut: cut.row)


def correlation_breaks_inside(variance: list[Break], rows: slice, min_size: int) -> list[int]:
    """The rows of those among a segment's `rows` that could not be at one of its ends."""
    ends = rows.start, rows.stop
    return [
        one.row
        for one in variance
        if one.correlation and rows.start + min_size <= one.row <= rows.stop - min_size
        if not any(map(one.dating.holds, ends))
    ]
