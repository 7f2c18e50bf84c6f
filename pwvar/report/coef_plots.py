"""Plots of coefficients: heat maps, and the Granger network."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import FancyArrowPatch

from pwvar._arrays import Floats
from pwvar.data.labels import name_text
from pwvar.report.canvas import BLUE, GREY, RED, escaped, literal, name_ticks, panels
from pwvar.report.placement import Canvas

_MOST_LAG_LABELS = 13
_MOST_NODES = 24  # with more, only those with an edge are drawn


def plot_heat_maps(
    names: list[str], coefs: Floats, titles: list[str], estimate: str, canvas: Canvas
) -> Figure:
    """A panel for each `coefs[panel]`, with its lags side by side."""
    count, lags, neqs, _ = coefs.shape
    across = max(1, min(count, (4 if neqs <= 30 else 2) // min(lags, 4)))
    down, side = -(-count // across), 2.6 if neqs <= 8 else 3.2 if neqs <= 30 else 5.0
    if np.size(canvas.ax) == count > 1:
        down, across = 1, count
    size = (1.8 + side * across * min(lags, 6) ** 0.7, 0.9 + (side + 0.3) * down)
    fig, grid = panels(canvas, (down, across), size)
    sizes = np.abs(coefs[coefs != 0])
    # A few huge coefficients on collinear series must not wash out the rest.
    limit = (np.quantile(sizes, 0.95) if len(sizes) > 100 else sizes.max(initial=0.0)) or 1.0
    sources = [f"L{lag + 1}.{name}" for lag in range(lags) for name in names]
    font, most = ("small", 16) if neqs <= 8 else ("xx-small", 25)
    for place, axes in enumerate(grid.ravel()):
        if place >= count:
            axes.set_axis_off()
            continue
        style = {"cmap": "RdBu_r", "vmin": -limit, "vmax": limit, "interpolation": "nearest"}
        image = axes.imshow(np.hstack(list(coefs[place])), aspect="auto", **style)
        axes.vlines(neqs * np.arange(1, lags) - 0.5, -0.5, neqs - 0.5, color=GREY, linewidth=0.8)
        axes.set_title(escaped(titles[place]), fontsize="medium")
        if lags == 1 or len(sources) <= most:
            name_ticks(axes.xaxis, sources, most, rotation=90, fontsize=font)
        else:  # too many to name, so each lag's block gets its number
            blocks = np.arange(0, lags, -(-lags // _MOST_LAG_LABELS))
            axes.set_xticks(
                neqs * blocks + (neqs - 1) / 2, [f"L{lag + 1}" for lag in blocks], fontsize=font
            )
            axes.tick_params(bottom=False)
            axes.set_xlabel(
                "lag; within each, the series in the order of the rows" * (place + across >= count)
            )
        name_ticks(axes.yaxis, names, most, fontsize=font)
        axes.tick_params(labelleft=place % across == 0, labelbottom=place + across >= count)
        axes.set_ylabel("equation" if place % across == 0 else "")
    extend = "both" if sizes.max(initial=0.0) > limit else "neither"
    label = f"standardised coefficient ({estimate})"
    fig.colorbar(image, ax=grid, label=label, shrink=min(0.9, 2 / down), extend=extend)
    return fig


def plot_network(
    labels: list[Any],
    edges: pd.DataFrame,
    most: int,
    title: str,
    rate: float,
    canvas: Canvas,
) -> Figure:
    """Series on a circle, and an arrow for the first `most` links, as thick as their evidence."""
    fig, grid = panels(canvas, (1, 1), (7.0, 7.0))
    axes, drawn = grid[0, 0], edges.iloc[:most]
    linked = {*drawn["source"], *drawn["target"]}
    nodes = [one for one in labels if len(labels) <= _MOST_NODES or one in linked]
    angles = np.pi / 2 - 2 * np.pi * np.arange(len(nodes)) / max(len(nodes), 1)
    places = dict(zip(nodes, zip(np.cos(angles), np.sin(angles), strict=True), strict=True))
    few = len(nodes) <= 8
    for node, (x, y) in places.items():
        axes.plot(x, y, "o", color=GREY, markersize=9 if few else 4)
        turn = 0 if few else np.degrees(np.arctan2(y, x)) + 180 * (x < -0.01)
        side = "center" if few and abs(x) < 0.01 else "right" if x < -0.01 else "left"
        style = {"ha": side, "va": "center", "rotation": turn, "rotation_mode": "anchor"}
        axes.text(
            1.08 * x,
            1.08 * y,
            literal(name_text(node)),
            size="medium" if few else "x-small",
            **style,
        )
    strongest = drawn["statistic"].max()
    for edge in drawn.iloc[::-1].itertuples():
        arrow = FancyArrowPatch(
            places[edge.source],
            places[edge.target],
            arrowstyle="-|>",
            connectionstyle="arc3,rad=0.2",
            mutation_scale=14 if few else 9,
            shrinkA=4,
            shrinkB=6 if few else 3,
            linewidth=0.5 + 2.5 * np.sqrt(edge.statistic / strongest),
            color=RED if edge.coef > 0 else BLUE,
            alpha=0.75,
        )
        axes.add_patch(arrow)
    reach = 1.35 if few else 1.75
    axes.set(xlim=(-reach, reach), ylim=(-reach, reach), aspect="equal")
    axes.set_axis_off()
    counted = f"the {most} strongest of {len(edges)}" if len(edges) > most else str(len(edges))
    found = f"Granger causality: {counted} links at a false discovery rate of {100 * rate:g}%"
    axes.set_title(escaped(f"{title}\n{found}"), fontsize="medium")
    signs = [Line2D([], [], color=colour) for colour in (RED, BLUE)]
    style = {"frameon": False, "fontsize": "small", "title_fontsize": "small"}
    axes.legend(signs, ["positive", "negative"], title="strongest lag", loc="lower right", **style)
    return fig
