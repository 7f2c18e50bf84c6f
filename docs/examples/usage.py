"""The command line of the examples whose data must be downloaded."""

import sys
from pathlib import Path


def data_file(usage):
    """The file named on the command line. Without one, print the `usage` and stop."""
    if len(sys.argv) != 2:
        sys.exit(usage)
    if not Path(sys.argv[1]).is_file():
        sys.exit(f"There is no file {sys.argv[1]!r}.\n\n{usage}")
    return sys.argv[1]
