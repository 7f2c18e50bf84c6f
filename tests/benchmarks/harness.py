"""What the benchmarks share: their options, draws and fits, outside data, and Markdown output."""

import argparse
import importlib
import os
import sys
import warnings
from pathlib import Path

from joblib import Parallel, delayed
from scenarios import draw

from pwvar import PiecewiseVAR
from pwvar.exceptions import PwvarWarning

EXAMPLES = Path(__file__).resolve().parents[2] / "docs" / "examples"


def options(description, draws=None):
    parser = argparse.ArgumentParser(description=description)
    if draws:
        parser.add_argument("--draws", type=int, default=draws)
        parser.add_argument("--first-seed", type=int, default=0)
    return parser.parse_args()


def example(name):
    if str(EXAMPLES) not in sys.path:
        sys.path.append(str(EXAMPLES))
    return importlib.import_module(name)


def outside_file(name):
    """Its path in the folder that PWVAR_DATA names; or None, after saying that it is absent."""
    path = Path(os.environ.get("PWVAR_DATA", ".")) / name
    if path.exists():
        return path
    print(f"Skipping {name}, which is not in PWVAR_DATA. See docs/development.md.", file=sys.stderr)
    return None


def seeds(args, factor=1.0):
    return range(args.first_seed, args.first_seed + max(1, int(factor * args.draws)))


def draws(args, name, most=None):
    return [draw(name, seed) for seed in seeds(args)[:most]]


def fit(draw, **given):
    return PiecewiseVAR(draw.y).fit(draw.lags, n_jobs=1, **draw.options, **given)


def _quietly(function, item):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", PwvarWarning)
        return function(item)


def each(function, items):
    """`function` of each item, on every core."""
    return Parallel(-1)(delayed(_quietly)(function, item) for item in items)


def table(title, header, rows):
    """Print each row as it comes."""
    print(f"\n## {title}\n\n| {' | '.join(header)} |\n|{' --- |' * len(header)}")
    for row in rows:
        print(f"| {' | '.join(map(str, row))} |", flush=True)
