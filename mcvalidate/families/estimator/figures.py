"""Pictures of an estimator as n grows. Each function draws on a figure and returns its caption."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from mcvalidate.core import canvas
from mcvalidate.core.canvas import BAND, INK, Drawing, colour, series
from mcvalidate.core.result import Result, number

_BARS = "Bars are two standard errors."


def _against_size(figure: Figure, axes: Axes, label: str) -> None:
    canvas.logarithmic(axes, "x")
    axes.set(xlabel="Size n", ylabel=label)
    canvas.legend(figure)


def convergence(figure: Figure, result: Result) -> str:
    sizes, errors = series(result.data, "sizes", "errors")
    sizes, errors = sizes[errors > 0], errors[errors > 0]
    claimed, seen = number(result.data.get("target")), number(result.data.get("estimate"))
    axes = figure.subplots()
    # An error that grows is given the order 0, which is not its slope.
    label = f"Observed, slope {-seen:.2f}" if seen else "Observed"
    axes.plot(sizes, errors, "o-", color=colour(result.outcome), label=label.replace("-", "−"))
    if claimed is not None:
        line = errors[0] * (sizes / sizes[0]) ** -claimed
        axes.plot(sizes, line, "--", color=INK, lw=1, label=f"Claimed, slope −{claimed:.3g}")
    canvas.logarithmic(axes, "y")
    _against_size(figure, axes, "Error")
    claim = " The dashed line starts at the first point and falls as claimed." if claimed is not None else ""
    return f"The error against n, both on logarithmic scales, so that the slope is the rate.{claim}"


def coverage(figure: Figure, result: Result) -> str:
    sizes, runs, covered, low, high = series(result.data, "sizes", "replications", "coverage", "low", "high")
    axes = figure.subplots()
    if (low == high).all():
        axes.plot(sizes, 100 * low, "--_", color=INK, lw=1, label="Exact coverage")
    else:
        ends = np.r_[sizes[0] / 1.4, sizes[1:-1], sizes[-1] * 1.4] if len(sizes) > 1 else sizes * [0.7, 1.4]
        axes.fill_between(ends, 100 * low, 100 * high, color=BAND, lw=0, label="Allowed")
        axes.axhline(100 * result.data["target"], color=INK, ls="--", lw=1, label="Claimed")
    bars = 200 * np.sqrt(covered * (1 - covered) / runs)
    axes.errorbar(sizes, 100 * covered, bars, fmt="o", color=colour(result.outcome), lw=1, label="Observed")
    _against_size(figure, axes, "Coverage, %")
    return (
        f"How often the intervals cover, at each size. A claimed level is judged at the larger sizes. {_BARS}"
    )


def bias(figure: Figure, result: Result) -> str:
    sizes, means, errors = series(result.data, "sizes", "bias", "bias_errors")
    axes = figure.subplots()
    axes.axhline(0, color=INK, ls="--", lw=1, label="No bias")
    axes.errorbar(sizes, means, 2 * errors, fmt="o-", color=colour(result.outcome), lw=1, label="Observed")
    axes.yaxis.set_major_formatter(canvas.short)
    _against_size(figure, axes, "Mean error")
    return f"The mean error at each size, which must be zero or fall towards it. {_BARS}"


def variance(figure: Figure, result: Result) -> str:
    sizes, constants = series(result.data, "sizes", "constants")
    axes = figure.subplots()
    if (claimed := number(result.data.get("target"))) is not None:
        axes.axhline(claimed, color=INK, ls="--", lw=1, label="Claimed")
    axes.plot(sizes, constants, "o-", color=colour(result.outcome), label="Observed")
    axes.set_ylim(0, 1.2 * max(np.nanmax(constants), claimed or 0))
    axes.yaxis.set_major_formatter(canvas.short)
    _against_size(figure, axes, "Variance constant")
    return "The variance, rescaled by the claimed rate so that it should not change with n."


def normal_quantiles(figure: Figure, result: Result) -> str:
    observed, expected = series(result.data, "observed", "expected")
    axes = figure.subplots()
    axes.plot(expected, expected, "--", color=INK, lw=1, label="Normal errors")
    axes.plot(expected, observed, "o-", color=colour(result.outcome), label="Observed")
    axes.set(xlabel="Normal quantile", ylabel="Standardised error")
    canvas.legend(figure)
    return "The quantiles of the errors against those of a normal distribution."


DRAWINGS = [
    Drawing(convergence, {"sizes", "errors"}, rank=6),
    Drawing(coverage, {"sizes", "coverage"}, rank=7),
    Drawing(bias, {"sizes", "bias"}, rank=8),
    Drawing(variance, {"sizes", "constants"}),
    Drawing(normal_quantiles, {"observed", "expected"}, "normality"),
]
STAND_INS = {
    ("tails", "finite-variance"): [("tails", "normality")],
    ("rate", "keeps-falling"): [("rate", "slope")],
}
