"""Pictures of p-values. Each function draws on a figure and returns its caption."""

import math

import numpy as np
from matplotlib.axis import Axis
from matplotlib.figure import Figure

from mcvalidate.core.report import Report
from mcvalidate.core.result import Result
from mcvalidate.core.sizes import format_size
from mcvalidate.reports.figures import canvas
from mcvalidate.reports.figures.canvas import BAND, BLUE, INK, RED, colour, series

_USUAL = 2  # a valid p-value is above 10 ** -2 at least 99 times in 100
_FEWEST_P_VALUES = 3
_NEARLY_ONE = 0.99


def _left_to_chance(report: Report) -> list[Result]:
    return [result for result in report.results if result.p_value is not None and result.alpha != 0]


def _label_surprise(axis: Axis, reach: float) -> None:
    steps = range(0, math.floor(reach) + 1, max(1, math.ceil(reach / 6)))
    axis.set_ticks(steps, [canvas.power(-step) if step else "1" for step in steps])


def p_values(figure: Figure, report: Report) -> str:
    values = np.sort([10**-result.surprise for result in _left_to_chance(report)])
    if len(values) < _FEWEST_P_VALUES:
        raise ValueError("too few p-values to show a distribution")
    if values[0] > _NEARLY_ONE:
        raise ValueError("exact checks that pass all give 1, which shows nothing")
    axes = figure.subplots()
    axes.fill_between([0, 1], [0, 1], color=BAND, lw=0, label="Conservative")
    axes.plot([0, 1], [0, 1], "--", color=INK, lw=1, label="Uniform")
    shares = np.arange(len(values) + 1) / len(values)
    axes.step(np.r_[0, values, 1], np.r_[shares, 1], where="post", color=BLUE, lw=2, label="Observed")
    axes.set(xlabel="p", ylabel="Share of p-values up to p")
    canvas.legend(figure)
    return (
        f"The {len(values)} p-values against the uniform distribution. Many checks give conservative bounds, "
        "so their p-values pile up at 1 and the curve runs below the diagonal. That is no flaw: a flaw lifts "
        "the curve at the far left."
    )


def stages(figure: Figure, report: Report) -> str:
    columns = {key: [stage[key] for stage in report.stages] for key in ("n", "log10_p")}
    sizes, logs = series(columns, "n", "log10_p")
    if len(sizes) < 2:
        raise ValueError("one stage shows no trend")
    limits = [-math.log10(result.alpha) for result in report.results if result.alpha]
    if report.verdict == "fail" and np.nanmax(-logs) < min(limits):
        raise ValueError("the failure had no p-value, so the stages would look clean")
    reach = 1.35 * max(limits)
    axes, places = figure.subplots(), np.arange(len(sizes))
    axes.axhspan(min(limits), max(limits), color=RED, alpha=0.15, lw=0, label="Thresholds")
    axes.axhline(min(limits), color=RED, lw=0.8)
    axes.plot(places, np.minimum(-logs, reach), "o-", color=BLUE, label="Smallest p-value")
    beyond = places[-logs > reach]
    if len(beyond):
        axes.plot(beyond, np.full(len(beyond), reach), "^", ms=8, color=RED, label="Off scale")
    axes.set(xlabel="Data tested", ylabel="p-value", ylim=(0, 1.06 * reach))
    _label_surprise(axes.yaxis, reach)
    shown = places[:: -math.ceil(len(sizes) / 5)]
    axes.set_xticks(shown, [format_size(int(size)) for size in sizes[shown]])
    canvas.legend(figure)
    return (
        "The smallest p-value of all the checks at each stage. Real structure climbs as the data grow, and "
        "chance stays level. A result is significant once it passes its threshold, in red."
    )


def surprise(figure: Figure, result: Result) -> str:
    """For a result that keeps no summary: its p-value against what chance gives."""
    limit = -math.log10(result.alpha) if result.alpha else None
    reach = 2 * (limit or 6)
    figure.set_figheight(1.35)
    axes = figure.subplots()
    axes.axvspan(0, _USUAL, color=BAND, lw=0, label="Expected")
    if limit is not None:
        axes.axvline(limit, color=INK, ls="--", lw=1, label="Threshold")
    is_beyond, end = result.surprise > reach, min(result.surprise, reach)
    axes.plot([0, end], [0, 0], color=colour(result.outcome), lw=2)
    axes.plot([end], [0], ">" if is_beyond else "o", ms=8, color=colour(result.outcome), label="Observed")
    axes.set(xlabel="p-value", xlim=(0, 1.04 * reach), yticks=[])
    axes.spines["left"].set_visible(False)
    _label_surprise(axes.xaxis, reach)
    canvas.legend(figure)
    if math.isinf(result.surprise):
        return "Chance plays no part here: a sound subject never gives this result."
    off_scale = " It is off the scale." if is_beyond else ""
    return f"The p-value, against where a sound subject's falls 99 times in 100.{off_scale}"
