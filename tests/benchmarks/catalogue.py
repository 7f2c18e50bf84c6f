"""Every simulated design in a line: the tables of docs/designs.md."""

import numpy as np
from comovement import CHANGED, UNCHANGED
from designs import BROKEN, GRADUAL, STABLE
from harness import table
from large_systems import JUMPS, LARGE, LARGE_STABLE, NO_JUMPS
from scenarios import SCENARIOS
from sizes import FAINT, PLAIN

GROUPS = {
    "Scenarios": {f"`{name}`": design for name, design in SCENARIOS.items()},
    "Further designs with no break": STABLE,
    "Further designs with breaks": BROKEN,
    "Large systems with no break": LARGE_STABLE,
    "Large systems with breaks": LARGE,
    "Large shocks with no break": NO_JUMPS,
    "Jumps that last": JUMPS,
    "Gradual change": GRADUAL,
    "Faint breaks": FAINT,
    "Plain breaks": PLAIN,
    "Changes in correlations and factors": CHANGED,
    "No change in correlations": UNCHANGED,
}


def lines(designs):
    for name, design in designs.items():
        draw = design.make(np.random.default_rng(0))
        yield [name, *draw.y.shape, draw.lags, len(draw.breaks), design.description]


def main():
    for title, designs in GROUPS.items():
        header = ["design", "observations", "series", "lags fitted", "breaks", "what it is"]
        table(title, header, lines(designs))


if __name__ == "__main__":
    main()
