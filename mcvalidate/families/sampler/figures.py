"""Pictures of draws against their distribution. Each function draws on a figure and returns its caption."""

import math
import re

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from mcvalidate.core import canvas
from mcvalidate.core.arguments import Array
from mcvalidate.core.canvas import (
    BAND,
    INK,
    RESIDUAL_BAND,
    RESIDUALS,
    Drawing,
    colour,
    count_residuals,
    series,
)
from mcvalidate.core.result import Result

_PLAIN = re.compile(r"[A-Za-z0-9.+-]{1,8}")  # a label that may be drawn. Any other goes in the caption
_UNEVEN = 60  # cells whose widths differ by more than this factor cannot share a linear axis


def histogram(figure: Figure, result: Result) -> str:
    observed, expected = series(result.data, "observed", "expected")
    (edges,) = series(result.data, "edges")
    if len(edges) == len(observed):
        return _cumulative(figure, result)
    widths = np.diff(edges)
    if len(edges) + 1 != len(observed) or (widths <= 0).any():
        raise ValueError("the edges do not bound the cells")
    top, bottom = canvas.with_residuals(figure)
    is_whole = bool((edges % 1 == 0).all())
    if len(widths) < 2 or (is_whole and widths.max() <= 1) or widths.max() > _UNEVEN * widths.min():
        ends, scale = np.arange(len(observed) + 1) - 0.5, np.full(len(observed), observed.sum())
        _label_cells(bottom, edges, is_whole)
        top.set_ylabel("Proportion of draws")
        outer = ""
    else:
        # The two outer cells are unbounded, so they have a residual but no density.
        margin = (edges[-1] - edges[0]) / 30
        ends = np.r_[edges[0] - margin, edges, edges[-1] + margin] + 0.5 * is_whole
        scale = observed.sum() * np.r_[np.nan, widths, np.nan]
        top.set_ylabel("Density")
        bottom.set_xlabel("Value")
        if np.ptp(edges) > np.abs(edges).max() / 20:  # else short labels would all read the same
            bottom.xaxis.set_major_formatter(canvas.short)
        outer = " The two outer bars are the tails."
    shown = np.isfinite(scale)
    inner, shade = ends if shown.all() else ends[1:-1], colour(result.outcome)
    top.stairs((observed / scale)[shown], inner, fill=True, color=shade, alpha=0.4, label="Draws")
    top.stairs((expected / scale)[shown], inner, baseline=None, color=INK, lw=1.2, label="Target")
    top.yaxis.set_major_formatter(canvas.short)
    bottom.stairs(count_residuals(observed, expected), ends, fill=True, color=shade)
    canvas.legend(figure)
    return f"A histogram of {observed.sum():,.0f} draws over the target. {RESIDUALS}{outer}"


def _label_cells(axes: Axes, edges: Array, is_whole: bool) -> None:
    """Cells of equal width, named by their values."""
    if is_whole and (np.diff(edges) == 1).all() and np.abs(edges).max() < 1e6:
        names = [f"≤{edges[0]:.0f}", *(f"{edge:.0f}" for edge in edges[1:]), f"≥{edges[-1] + 1:.0f}"]
        places = np.arange(len(names), dtype=float)
        axes.set_xlabel("Value")
    else:
        names, places = [canvas.short(float(f"{edge:.3g}")) for edge in edges], np.arange(len(edges)) + 0.5
        axes.set_xlabel("Value (each cell drawn equally wide)")
    step = math.ceil(len(names) * (max(map(len, names)) + 1) / 42)
    axes.set_xticks(places[::step], names[::step])


def _cumulative(figure: Figure, result: Result) -> str:
    """Two samples are compared by their counts up to each edge."""
    edges, observed, expected = series(result.data, "edges", "observed", "expected")
    top, bottom = figure.subplots(2, sharex=True, height_ratios=(2, 1))
    top.plot(edges, observed, color=colour(result.outcome), label="Draws")
    top.plot(edges, expected, "--", color=INK, lw=1, label="Reference")
    bottom.axhline(0, color=INK, lw=0.7)
    bottom.plot(edges, observed - expected, color=colour(result.outcome))
    top.set_ylabel("Draws up to x")
    bottom.set(xlabel="x", ylabel="Excess")
    for axes in (top, bottom):
        axes.yaxis.set_major_formatter(canvas.short)
    canvas.legend(figure)
    return "The number of draws up to each value, against the reference scaled to the same size."


def bars(figure: Figure, result: Result) -> Axes:
    """Counts at 0, 1, 2, ... over their residuals. The lower axes are returned, to be labelled."""
    observed, expected = series(result.data, "observed", "expected")
    (top, bottom), places = canvas.with_residuals(figure), np.arange(len(observed))
    top.bar(places, observed, color=colour(result.outcome), alpha=0.4, label="Seen")
    top.stairs(expected, np.arange(len(places) + 1) - 0.5, baseline=None, color=INK, lw=1.2, label="Expected")
    top.set_ylabel("Draws")
    top.yaxis.set_major_formatter(canvas.short)
    bottom.bar(places, count_residuals(observed, expected), color=colour(result.outcome))
    canvas.legend(figure)
    return bottom


def by_label(figure: Figure, result: Result) -> str:
    labels, axes = [str(label).strip("'") for label in result.data["labels"]], bars(figure, result)
    places, step = np.arange(len(labels)), math.ceil(len(labels) * (min(max(map(len, labels)), 8) + 1) / 48)
    are_plain = all(map(_PLAIN.fullmatch, labels))
    axes.set_xticks(places[::step], labels[::step] if are_plain else places[::step] + 1)
    axes.set_xlabel("Outcome")
    key = "" if are_plain else f" From 1 on, they are {', '.join(labels)}."
    return f"How often each outcome was seen, against what is expected. {RESIDUALS}{key}"


def places(figure: Figure, result: Result) -> str:
    seen, cells = (np.array(result.data[key], dtype=float) for key in ("places", "cells"))
    residuals = count_residuals(seen, cells * result.data["each"])
    reach = max(float(np.abs(residuals).max()), 2.0 * RESIDUAL_BAND)
    figure.set_figheight(3.8)
    axes = figure.subplots()
    height, width = result.data["shape"]
    extent = (-0.5, width - 0.5, height - 0.5, -0.5)
    image = axes.imshow(
        residuals, cmap="RdBu_r", vmin=-reach, vmax=reach, extent=extent, aspect="auto", interpolation="none"
    )
    axes.set(xlabel="Item, in sorted order", ylabel="Place")
    figure.colorbar(image, label="Residual, σ")
    return (
        "How often each item was in each place, in standard deviations from what is expected. "
        "A fair shuffle shows faint noise and no pattern."
    )


def tail(figure: Figure, result: Result) -> str:
    edges, observed, expected = series(result.data, "edges", "observed", "expected")
    side, shade = result.origin.statistic, colour(result.outcome)
    top, bottom = canvas.with_residuals(figure)
    # Each edge halves the probability, so equal steps suit a bounded tail as well as a heavy one.
    order = np.argsort(edges if side == "upper" else -edges)
    edges, observed, expected = edges[order], observed[order], expected[order]
    places, floor = np.arange(len(edges)), min(0.3, float(expected[expected > 0].min()))
    top.plot(places, np.where(expected > 0, expected, np.nan), "--_", color=INK, lw=1, label="Expected")
    top.plot(places[observed > 0], observed[observed > 0], "o", color=shade, label="Observed")
    if (empty := places[observed == 0]).size:
        top.plot(empty, np.full(len(empty), floor), "x", color=shade, label="None seen")
    canvas.logarithmic(top, "y")
    top.set_ylabel("Draws beyond x")
    bottom.bar(places, count_residuals(observed, expected), color=shade)
    step = math.ceil(len(edges) / 5)
    ticks = edges[::step]
    digits = next((d for d in range(3, 9) if len({f"{x:.{d}g}" for x in ticks}) == len(ticks)), 8)
    bottom.set_xticks(places[::step], [f"{edge:.{digits}g}".replace("-", "−") for edge in ticks])
    bottom.set_xlabel(f"x, further into the {side} tail")
    canvas.legend(figure)
    return f"The {side} tail on a logarithmic scale: draws beyond each point. {RESIDUALS}"


def correlations(figure: Figure, result: Result) -> str:
    lags, values = series(result.data, "lags", "correlations")
    axes, noise = figure.subplots(), RESIDUAL_BAND / math.sqrt(result.n)
    places = np.arange(len(lags))
    near = [-0.5, len(lags) - 1.5]
    axes.fill_between(near, -noise, noise, color=BAND, lw=0, label="Independent draws, ±3σ")
    is_judged = places == np.abs(values - (result.statistic or 0)).argmin()
    axes.bar(places, values, 0.6, color=np.where(is_judged, colour(result.outcome), canvas.GREY).tolist())
    axes.axhline(0, color=INK, lw=0.7)
    axes.set_xticks(places, [f"{lag:.0f}" for lag in lags])
    axes.set(xlabel="Lag", ylabel="Correlation")
    canvas.legend(figure)
    return (
        "The correlation between draws at each lag. The last bar is the largest of many far lags, on fewer "
        "draws, so chance alone makes it taller."
    )


_CELLS = {"edges", "observed", "expected"}
DRAWINGS = [
    Drawing(places, {"places", "cells", "each", "shape"}, rank=3),
    Drawing(by_label, {"labels", "observed", "expected"}, rank=4),
    Drawing(tail, _CELLS, "lower", rank=10),
    Drawing(tail, _CELLS, "upper", rank=10),
    Drawing(histogram, _CELLS, rank=5),
    Drawing(correlations, {"lags", "correlations"}),
]
STAND_INS = {
    ("shape", ""): [("shape", "ks"), ("shape", "cdf")],
    ("moments", ""): [("shape", "ks"), ("shape", "cdf")],
    ("tails", "minimum"): [("tails", "lower")],
    ("tails", "maximum"): [("tails", "upper")],
}
