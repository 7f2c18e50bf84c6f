"""Plots by step ahead: impulse responses and variance shares."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from pwvar._arrays import Floats, Ints
from pwvar.estimation.bands import ResponseRequest
from pwvar.report.canvas import BLUE, GREY, choice_note, escaped, literal, panels

_MOST_SHOCKS = 8


def _colours(count: int) -> Any:
    if count <= 6:
        return [BLUE, "#d95f02", "#1b9e77", "#7570b3", "#e7298a", "#666666"][:count]
    return colormaps["viridis"](np.linspace(0, 0.9, count))


@dataclass(frozen=True)
class Curve:
    """Responses, `[step, response, impulse]`, and any band."""

    label: str
    values: Floats
    band: tuple[Floats, Floats] | None = None


def plot_responses(
    names: list[str],
    request: ResponseRequest,
    curves: list[Curve],
    ax: Any,
    fig: Figure | None,
    legend_title: str | None = None,
) -> Figure:
    """A row a response and a column an impulse; a line for each of the `curves`."""
    down, across = len(request.responses), len(request.impulses)
    size = (max(6.5, 0.8 + 2.3 * across), 1.8 + 1.6 * down + 0.07 * len(curves))
    fig, grid = panels(ax, fig, (down, across), size, sharex=True)
    steps = np.arange(request.periods + 1)
    for (i, j), axes in np.ndenumerate(grid):
        axes.axhline(0, color=GREY, linewidth=0.5)
        lines = []
        for curve, colour in zip(curves, _colours(len(curves)), strict=True):
            if curve.band is not None:
                lower, upper = (edge[:, i, j] for edge in curve.band)
                axes.fill_between(steps, lower, upper, color=colour, alpha=0.2, lw=0)
            lines += axes.plot(steps, curve.values[:, i, j], color=colour, linewidth=1.3)
        pair = (names[request.impulses[j]], names[request.responses[i]])
        arrow = " \u2192 " if len("".join(pair)) <= 24 else "\n\u2192 "
        axes.set_title(arrow.join(map(literal, pair)), fontsize="small")
        axes.xaxis.set_major_locator(MaxNLocator(5, integer=True))
        axes.tick_params(labelsize="small")
        axes.set_xlabel("step" if i == down - 1 else "")
    labels = [escaped(curve.label) for curve in curves]
    style: dict[str, Any] = {"frameon": False, "fontsize": "small", "title": legend_title}
    if ax is not None:
        grid[0, -1].legend(lines, labels, **style)
    else:
        place: Any = "outside lower center" if fig.get_constrained_layout() else "lower center"
        fig.legend(lines, labels, loc=place, ncols=min(len(curves), max(across, 3)), **style)
        kind = "Cumulative responses" if request.cumulative else "Responses"
        shock = "an orthogonalised shock" if request.orth else "a unit shock"
        shown = len({*request.responses, *request.impulses})
        fig.suptitle(f"{kind} to {shock}{choice_note(shown, len(names))}")
    return fig


def plot_shares(
    names: list[str], shown: Ints, decomp: Floats, ax: Any, fig: Figure | None
) -> Figure:
    """Stacked bars for each series `shown`: the shocks that matter most, and the rest."""
    fig, grid = panels(ax, fig, (len(shown), 1), (8.0, 1.4 + 1.4 * len(shown)), sharex=True)
    shares, steps = decomp[shown], np.arange(1, decomp.shape[1] + 1)
    shocks = np.sort(np.argsort(-shares.sum(axis=(0, 1)), kind="stable")[:_MOST_SHOCKS])
    labels = [literal(names[j]) for j in shocks]
    colours = [*(colormaps["Set2"](place) for place in range(_MOST_SHOCKS - 1)), BLUE]
    parts = shares[:, :, shocks]
    if len(shocks) < len(names):
        parts = np.dstack([parts, shares.sum(axis=2) - parts.sum(axis=2)])
        labels, colours = [*labels, "all others"], [*colours, "#dddddd"]
    for axes, part, series in zip(grid.ravel(), parts, shown, strict=True):
        bottoms = part.cumsum(axis=1) - part
        bars = [
            axes.bar(steps, part[:, m], bottom=bottoms[:, m], color=colours[m])
            for m in range(len(labels))
        ]
        axes.set(ylim=(0, 1), ylabel=literal(names[series]))
    grid[-1, 0].set_xlabel("step")
    grid[-1, 0].xaxis.set_major_locator(MaxNLocator(integer=True))
    grid[0, 0].set_title("Shares of forecast error variance" + choice_note(len(shown), len(names)))
    style = {"title": "shock", "frameon": False, "fontsize": "small"}
    if ax is None and fig.get_constrained_layout():
        fig.legend(bars, labels, loc="outside right center", **style)
    else:
        grid[0, 0].legend(bars, labels, loc="upper left", bbox_to_anchor=(1, 1), **style)
    return fig
