"""The three simulation tables of Safikhani and Shojaie, with method="paper" and trend="n"."""

import numpy as np
from harness import draws, each, fit, options, table

# For each break: the paper's mean, standard deviation and selection rate.
PUBLISHED = {
    "paper_centre": [(0.3315, 0.0074, 1.0), (0.6632, 0.0044, 1.0)],
    "paper_edges": [(0.1010, 0.0082, 0.98), (0.8134, 0.0226, 1.0)],
    "paper_random": [(0.3282, 0.0153, 0.92), (0.6601, 0.0100, 0.98)],
}


def found(draw):
    return fit(draw, method="paper", trend="n").breaks


def rows(args):
    for name, published in PUBLISHED.items():
        samples = draws(args, name)
        fits, nobs, truth = each(found, samples), len(samples[0].y), samples[0].breaks
        exact = np.mean([len(one) == len(truth) for one in fits])
        for row, (mean, spread, rate) in zip(truth, published, strict=True):
            # A break counts as selected if one is found within a tenth of the sample of it.
            nearest = np.array([min(one, key=lambda at: abs(at - row)) for one in fits if len(one)])
            near = nearest[np.abs(nearest - row) <= nobs / 10] / nobs
            ours = (near.mean(), near.std(ddof=1), len(near) / len(fits))
            yield [
                f"`{name}`",
                f"{row / nobs:.4f}",
                f"{ours[0]:.4f} ({mean:.4f})",
                f"{ours[1]:.4f} ({spread:.4f})",
                f"{ours[2]:.2f} ({rate:.2f})",
                f"{exact:.2f}",
            ]


if __name__ == "__main__":
    header = ["design", "truth", "mean", "std", "selection rate", "right number"]
    table("Ours (the paper's)", header, rows(options(__doc__, draws=100)))
