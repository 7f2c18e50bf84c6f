"""How well `detect="all"` finds changes in correlations and factors, and tells them from sizes."""

import numpy as np
from comovement import CHANGED, UNCHANGED
from harness import each, fit, options, seeds, table


def outcome(draw):
    results = fit(draw, detect="all")
    return (
        results.breaks,
        results.break_conf_int(),
        results.variance_break_table["correlation"].any(),
    )


def outcomes(args, design):
    samples = [design.make(np.random.default_rng(seed)) for seed in seeds(args)]
    return np.array(samples[0].breaks), each(outcome, samples)


def changed(args):
    for name, design in CHANGED.items():
        truth, fits = outcomes(args, design)
        right = [one for one in fits if len(one[0]) == len(truth)]
        found, ends = (np.array([one[part] for one in right]) for part in (0, 1))
        covered = np.mean((ends[..., 0] <= truth) & (truth <= ends[..., 1]))
        figures = len(right) / len(fits), np.abs(found - truth).mean(), covered
        yield [name, *(f"{one:.2f}" for one in (*figures, np.mean([one[2] for one in fits])))]


def unchanged(args):
    for name, design in UNCHANGED.items():
        truth, fits = outcomes(args, design)
        shares = np.mean([(len(rows) == len(truth), flag) for rows, _, flag in fits], axis=0)
        yield [name, *(f"{share:.2f}" for share in shares)]


if __name__ == "__main__":
    args = options(__doc__, draws=100)
    table("Changes", ["design", "right", "error", "covered", "correlation"], changed(args))
    table("No change in correlations", ["design", "right", "correlation"], unchanged(args))
