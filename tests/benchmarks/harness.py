"""What the benchmarks share: their options, the evaluation data and Markdown output."""

import argparse
import importlib
import sys
import warnings
from pathlib import Path

from joblib import Parallel, delayed

from pwvar.exceptions import PwvarWarning

ROOT = Path(__file__).resolve().parents[2]


def options(description, draws=None):
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument(
        "--shared",
        type=Path,
        default=ROOT.parent / "shared",
        help="the folder that holds eval/scenarios.py and data/ (default: beside the checkout)",
    )
    if draws:
        parser.add_argument("--draws", type=int, default=draws)
        parser.add_argument("--first-seed", type=int, default=0)
    parsed = parser.parse_args()
    if not (parsed.shared / "eval" / "scenarios.py").exists():
        parser.error(f"{parsed.shared} has no eval/scenarios.py. Name its folder with --shared.")
    return parsed


def imported(folder, name):
    if str(folder) not in sys.path:
        sys.path.append(str(folder))
    return importlib.import_module(name)


def scenarios(args):
    return imported(args.shared / "eval", "scenarios")


def example(name):
    return imported(ROOT / "docs" / "examples", name)


def _quietly(function, item):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", PwvarWarning)
        return function(item)


def each(function, items):
    """`function` of each item, on every core."""
    return Parallel(-1)(delayed(_quietly)(function, item) for item in items)


def draws(args, name, most=None):
    count = min(args.draws, most or args.draws)
    return [scenarios(args).draw(name, args.first_seed + seed) for seed in range(count)]


def table(title, header, rows):
    """Print each row as it comes."""
    print(f"\n## {title}\n\n| {' | '.join(header)} |\n|{' --- |' * len(header)}")
    for row in rows:
        print(f"| {' | '.join(map(str, row))} |", flush=True)
