"""From faint breaks to plain ones: power beside sup-LR's, false breaks, and every date right."""

from functools import partial

import numpy as np
from harness import each, fit, options, seeds, table
from sizes import FAINT, PLAIN, SHOCKS, random_design
from sup_lr import sup_lr

NULL_DRAWS = 2000  # for the exact critical value of sup-LR
SIZES = (4, 10, 100, 10_000, np.inf)  # of a step, in standard deviations of the noise
MARGIN, MARGINS = 2, {"trend reverses": 15}  # rows by which a date may be off
RANDOM_MARGIN = 8


def sample(make, stream, numbers, *arguments):
    return [make(np.random.default_rng([*stream, seed]), *arguments) for seed in numbers]


def finds_any(draw):
    return len(fit(draw).breaks) > 0


def finds_all(margin, draw):
    found = fit(draw).breaks
    return len(found) == len(draw.breaks) and np.all(np.abs(found - draw.breaks) <= margin)


def faint(args):
    """The textbook test is given its exact 5% critical value, simulated from the true model."""
    for number, (name, design) in enumerate(FAINT.items()):
        critical = np.quantile(each(sup_lr, sample(design.make, [1], range(NULL_DRAWS), 0)), 0.95)
        broken = sample(design.make, [2], seeds(args), 1)
        rates = [np.mean(each(finds_any, broken)), np.mean(each(sup_lr, broken) > critical)]
        stable = [
            draw
            for kind, shocks in enumerate(SHOCKS)
            for draw in sample(design.make, [3, number, kind], seeds(args), 0, shocks)
        ]
        rates.append(np.mean(each(finds_any, stable)))
        yield [name, *(f"{rate:.2f}" for rate in rates)]


def plain(args):
    for name, design in PLAIN.items():
        right = partial(finds_all, MARGINS.get(name, MARGIN))
        samples = (sample(design.make, [4], seeds(args, 0.5), size) for size in SIZES)
        yield [name, *(f"{np.mean(each(right, one)):.2f}" for one in samples)]


def at_random(args):
    designs = sample(random_design, [5], seeds(args, 4))
    yield [len(designs), f"{np.mean(each(partial(finds_all, RANDOM_MARGIN), designs)):.3f}"]


if __name__ == "__main__":
    args = options(__doc__, draws=100)
    table("Faint breaks", ["design", "found", "by sup-LR", "false"], faint(args))
    table("Plain breaks", ["design", *map(str, SIZES[:-1]), "no noise"], plain(args))
    table("Random designs", ["designs", "right"], at_random(args))
