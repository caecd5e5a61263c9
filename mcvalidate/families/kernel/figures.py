"""Pictures of a kernel's flow and of its autocorrelation."""

import math

import numpy as np
from matplotlib.figure import Figure

from mcvalidate.core import canvas
from mcvalidate.core.canvas import GREY, INK, RESIDUALS, Drawing, colour, series
from mcvalidate.core.result import Result


def flow(figure: Figure, result: Result) -> str:
    edges, up, down = series(result.data, "edges", "up", "down")
    top, bottom = canvas.with_residuals(figure)
    places = np.arange(len(edges))
    top.plot(places, up, "o-", color=colour(result.outcome), label="Upwards")
    top.plot(places, down, "s--", color=INK, lw=1, ms=3, label="Downwards")
    top.set_ylabel("Chains crossing")
    top.yaxis.set_major_formatter(canvas.short)
    bottom.bar(places, (up - down) / np.sqrt(np.maximum(up + down, 1)), color=colour(result.outcome))
    step = math.ceil(len(edges) / 6)
    bottom.set_xticks(places[::step], [canvas.short(float(f"{edge:.3g}")) for edge in edges[::step]])
    bottom.set_xlabel("Level")
    canvas.legend(figure)
    return f"Chains that crossed each quantile. An invariant kernel sends as many up as down. {RESIDUALS}"


def autocorrelation(figure: Figure, result: Result) -> str:
    (values,) = series(result.data, "autocorrelations")
    axes = figure.subplots()
    axes.axhline(0, color=GREY, lw=0.7)
    axes.plot(values, color=colour(result.outcome))
    axes.set(xlabel="Lag, in steps", ylabel="Autocorrelation")
    return "How quickly the chain forgets where it was."


DRAWINGS = [Drawing(flow, {"edges", "up", "down"}), Drawing(autocorrelation, {"autocorrelations"}, rank=11)]
