"""Heat maps: of coefficients, and of correlations."""

import numpy as np
from matplotlib.figure import Figure

from pwvar._arrays import Floats
from pwvar.report.canvas import GREY, escaped, name_ticks, panels
from pwvar.report.placement import Canvas

_MOST_LAG_LABELS = 13
_FEW_SERIES = 8  # for which correlations are also printed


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


def plot_correlations(
    names: list[str], before: Floats, after: Floats, titles: list[str], canvas: Canvas
) -> Figure:
    """The correlations on each side of a break and their change, on one scale."""
    few = len(names) <= _FEW_SERIES
    fig, grid = panels(canvas, (1, 3), (11.0, 4.0) if few else (15.0, 5.6))
    font, most = ("small", 16) if few else ("xx-small", 40)
    tables = np.where(np.eye(len(names)), np.nan, [before, after, after - before])
    limit = max(np.nanmax(np.abs(tables), initial=0.0), 0.1)
    for place, (axes, table, title) in enumerate(zip(grid[0], tables, titles, strict=True)):
        image = axes.imshow(table, cmap="RdBu_r", vmin=-limit, vmax=limit, interpolation="nearest")
        axes.set_facecolor("#dddddd")
        axes.set_title(escaped(title), fontsize="medium")
        name_ticks(axes.xaxis, names, most, rotation=90, fontsize=font)
        name_ticks(axes.yaxis, names, most, fontsize=font)
        axes.tick_params(labelleft=not place)
        for i, j in np.argwhere(~np.isnan(table) & few):
            colour = "white" if abs(table[i, j]) > 0.6 * limit else "black"
            text = f"{round(table[i, j], 2) + 0.0:.2f}"
            axes.text(j, i, text, ha="center", va="center", size="x-small", color=colour)
    fig.colorbar(image, ax=grid, label="correlation of the shocks", shrink=0.75, pad=0.02)
    return fig
