"""The evidence behind the default method's design: its level, its stages and its gradual flag."""

from functools import partial
from unittest import mock

import designs
import numpy as np
from harness import draws, each, fit, options, seeds, table
from processes import BURN, Draw, gaussian
from scipy.signal import lfilter

SHAPES = [(1, 60, 1), (1, 200, 1), (3, 200, 2), (10, 400, 1)]  # series, rows, lags
ROOTS = (0.0, 0.5, 0.9, 0.95, 1.0)


def false_break(shape, root, seed):
    neqs, nobs, lags = shape
    shocks = gaussian(np.random.default_rng([seed, *shape, int(100 * root)]), nobs, neqs)
    y = lfilter([1], [1, -root], shocks, axis=0)[BURN:]
    return len(fit(Draw(y, (), lags)).breaks) > 0


def levels(args):
    for shape in SHAPES:
        rates = (np.mean(each(partial(false_break, shape, root), seeds(args))) for root in ROOTS)
        yield [*shape, *(f"{rate:.3f}" for rate in rates)]


def right(draw):
    return len(fit(draw).breaks) == len(draw.breaks)


def right_without_stages(draw):
    with mock.patch("pwvar.detection.search.two_stages", return_value=([], np.zeros(0, int))):
        return right(draw)


def without_stages(args):
    samples = {f"`{name}`": draws(args, name) for name in ("weak", "many")}
    for name in ("a regime of 30 observations", "19 alternations"):
        samples[name] = [
            designs.BROKEN[name].make(np.random.default_rng(seed)) for seed in seeds(args)
        ]
    for name, sample in samples.items():
        yield [
            name,
            *(f"{np.mean(each(one, sample)):.2f}" for one in (right, right_without_stages)),
        ]


def flags(draw):
    return fit(draw).break_table["gradual"].tolist()


def gradual(args):
    abrupt = (
        "one series, 200 observations",
        "level, one series",
        "4 series, 100 observations",
        "one coefficient",
    )
    kinds = {"slide": designs.GRADUAL, "jump": {name: designs.BROKEN[name] for name in abrupt}}
    for kind, group in kinds.items():
        for name, design in group.items():
            sample = [design.make(np.random.default_rng(seed)) for seed in seeds(args)]
            found = [flag for one in each(flags, sample) for flag in one]
            yield [kind, name, f"{len(found) / args.draws:.1f}", f"{np.mean(found):.2f}"]


if __name__ == "__main__":
    args = options(__doc__, draws=200)
    table(
        "False breaks, by root", ["series", "observations", "lags", *map(str, ROOTS)], levels(args)
    )
    table("Right number of breaks", ["design", "default", "stages off"], without_stages(args))
    table("Gradual", ["change", "design", "breaks a draw", "flagged"], gradual(args))
