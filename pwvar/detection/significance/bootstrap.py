"""Random signs, and a p-value from few draws."""

from functools import lru_cache

import numpy as np

from pwvar._arrays import Floats, aligned_zeros

# In theory the statistic's tail is exponential with scale 1. In short samples the flipped one
# is lighter, but a smaller scale than this is sampling error.
_LEAST_TAIL_SCALE = 0.7
_MOST_BLOCKS = 256


@lru_cache(maxsize=16)
def _signs(seed: tuple[int, ...], blocks: int, draws: int) -> Floats:
    flips = np.random.default_rng(seed).integers(2, size=(blocks, draws), dtype=np.int8)
    return np.subtract(2 * flips, 1, out=aligned_zeros(flips.shape, np.float32))


def random_signs(seed: tuple[int, ...], blocks: int, draws: int) -> Floats:
    """Blocks by draws. They are cached, so the tests of one fit share them."""
    return _signs(seed, _MOST_BLOCKS * -(-blocks // _MOST_BLOCKS), draws)[:blocks]


def _tail_count(draws: Floats) -> int:
    return int(2 * np.sqrt(len(draws)))


def tail_chance(draws: Floats, statistic: Floats | float) -> Floats:
    """The chance of reaching `statistic`, from sorted `draws`.

    Among the largest draws, and beyond them, it comes from an exponential tail fitted to those.
    """
    count, tail = len(draws) + 1, _tail_count(draws)
    start = draws[-tail - 1]
    scale = max(float(draws[-tail:].mean() - start), _LEAST_TAIL_SCALE)
    fitted = (tail + 1) / count * np.exp(np.minimum(start - statistic, 0) / scale)
    return np.where(statistic > start, fitted, 1 - np.searchsorted(draws, statistic) / count)


def log_error(draws: Floats, level: float) -> float:
    """The standard error of the log of `tail_chance`, where that is near `level`."""
    tail = _tail_count(draws)
    beyond = np.log(max(tail / len(draws) / level, 1.0))
    return float(np.sqrt((1 + beyond**2) / tail))
