"""statsmodels' calls on the whole fit, answered by one segment."""

from typing import Any

import numpy as np

from pwvar._arrays import Floats
from pwvar.data.timeline import is_integer
from pwvar.exceptions import InputError
from pwvar.results.fevd import VarianceDecomposition
from pwvar.results.irf import ImpulseResponses
from pwvar.results.segment import Segment


class SegmentShortcuts:
    """Like `forecast`, each method uses the latest regime unless `segment` names another."""

    segments: tuple[Segment, ...]

    def _segment(self, number: int) -> Segment:
        count = len(self.segments)
        if not is_integer(number) or not -count <= number < count:
            raise InputError(
                f"There is no segment {number!r}: the fit has {count}, counted from 0."
            )
        return self.segments[number]

    @property
    def intercept(self) -> Floats:
        """The constants, a row a segment."""
        return np.array([segment.intercept for segment in self.segments])

    @property
    def sigma_u(self) -> Floats:
        """The shocks' covariances, `(n_segments, neqs, neqs)`."""
        return np.array([segment.sigma_u for segment in self.segments])

    @property
    def roots(self) -> Floats:
        """`Segment.roots` of the latest segment."""
        return self.segments[-1].roots

    def is_stable(self) -> bool:
        """Whether every segment is stable."""
        return all(segment.is_stable() for segment in self.segments)

    def irf(self, periods: int = 10, *, segment: int = -1) -> ImpulseResponses:
        """`Segment.irf` of one segment, the latest by default."""
        return self._segment(segment).irf(periods)

    def fevd(self, periods: int = 10, *, segment: int = -1) -> VarianceDecomposition:
        """`Segment.fevd` of one segment, the latest by default."""
        return self._segment(segment).fevd(periods)

    def test_causality(self, *args: Any, segment: int = -1, **options: Any) -> Any:
        """`Segment.test_causality` of one segment, the latest by default."""
        return self._segment(segment).test_causality(*args, **options)

    def test_whiteness(self, *args: Any, segment: int = -1, **options: Any) -> Any:
        """`Segment.test_whiteness` of one segment, the latest by default."""
        return self._segment(segment).test_whiteness(*args, **options)

    def test_normality(self, signif: float = 0.05, *, segment: int = -1) -> Any:
        """`Segment.test_normality` of one segment, the latest by default."""
        return self._segment(segment).test_normality(signif)
