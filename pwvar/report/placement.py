"""Where a plot is to go. This needs no matplotlib."""

from typing import Any, NamedTuple


class Canvas(NamedTuple):
    """The user's `ax` or `fig` to draw on, or the `figsize` of a new figure; None if not given."""

    ax: Any
    fig: Any
    figsize: Any
