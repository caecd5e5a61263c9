"""Pictures of a generator's flaws, and of where in a capture a fault lies."""

import math

import numpy as np
from matplotlib import ticker
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from mcvalidate.core import canvas
from mcvalidate.core.arguments import Array
from mcvalidate.core.canvas import BAND, BLUE, GREY, INK, RESIDUAL_BAND, Drawing, colour, series
from mcvalidate.core.result import Result

_VISIBLE_PLANES = 48
_CLOSE_UP = 0.1  # marks that span less of the capture are drawn again, larger
_UNITS = {"byte": "Offset in bytes", "value": "Values from the start"}


def planes(figure: Figure, result: Result) -> str:
    across, along = series(result.data, "across", "along")
    normal = np.array([int(term) for term in result.data["relation"][:64]], dtype=float)
    # The same view of independent numbers, for comparison. The legacy stream never changes.
    sound = np.random.RandomState(0).random_sample((len(along), len(normal) + 1))
    offset = np.angle(np.exp(2j * np.pi * (across % 1)).mean()) / (2 * np.pi)
    figure.set_figheight(3.4)
    top, bottom = figure.subplots(2, sharex=True, sharey=True)
    tuples = f"{len(along)} tuples of successive outputs"
    if np.abs(normal).sum() <= _VISIBLE_PLANES and len(normal) > 1:
        # Taking the normal's part out of the first coordinate makes the view square on.
        lean, sound_across = normal[0] / (normal @ normal), sound[:, :-1] @ normal
        along, sound_along = along - lean * across, sound[:, 0] - lean * sound_across
        for plane in np.unique(np.round(across - offset))[: 2 * _VISIBLE_PLANES] + offset:
            top.axvline(plane, color=colour(result.outcome), lw=0.6, alpha=0.35)
        bottom.set_xlabel("Position across the planes")
        caption = f"The planes seen edge on, with {tuples}."
    else:
        across, sound_across, sound_along = (across - offset + 0.5) % 1 - 0.5, sound[:, -1] - 0.5, sound[:, 0]
        bottom.set_xlabel("Distance from the nearest plane, in plane spacings")
        caption = f"The planes seen edge on and laid over each other, with {tuples}."
    top.plot(across, along, "o", ms=3, mew=0, color=colour(result.outcome))
    bottom.plot(sound_across, sound_along, "o", ms=3, mew=0, color=GREY)
    top.set(title="Observed", ylabel="Along", yticks=[])
    bottom.set(title="Expected of independent numbers (simulated)", ylabel="Along")
    return f"{caption} Independent numbers would fill the gaps."


def bit_bias(figure: Figure, result: Result) -> str:
    (ones,) = series(result.data, "ones")
    noise, excess = 50 / math.sqrt(result.n), 100 * ones / result.n - 50
    axes = figure.subplots()
    axes.axhspan(
        50 - RESIDUAL_BAND * noise, 50 + RESIDUAL_BAND * noise, color=BAND, lw=0, label="Fair bit, ±3σ"
    )
    colours = np.where(np.abs(excess) > (RESIDUAL_BAND + 1) * noise, colour(result.outcome), GREY)
    axes.bar(np.arange(len(ones)), excess, bottom=50, color=colours.tolist(), width=0.75)
    axes.use_sticky_edges = False
    axes.axhline(50, color=INK, lw=0.7)
    axes.set(xlabel="Bit position (0 is the lowest)", ylabel="Values with the bit set, %")
    axes.ticklabel_format(axis="y", useOffset=False)
    canvas.whole_ticks(axes)
    canvas.legend(figure)
    return f"How often each bit is set in {result.n:,} values. A fair bit stays in or close to the band."


def complexity_profile(figure: Figure, result: Result) -> str:
    (profile,) = series(result.data, "profile")
    read = np.linspace(0, result.n, len(profile) + 1)
    figure.set_figheight(3.2)
    axes, gap = figure.subplots(2, sharex=True, height_ratios=(2, 1))
    axes.plot(read, read / 2, "--", color=INK, lw=1, zorder=3, label="Random bits")
    axes.plot(read, np.r_[0, profile], color=colour(result.outcome), lw=2.5, alpha=0.75, label="Observed")
    axes.set_ylabel("Shortest recurrence")
    gap.fill_between(read, np.r_[0, profile] - read / 2, color=colour(result.outcome), lw=0)
    gap.axhline(0, color=INK, lw=0.7)
    gap.set(xlabel="Bits read", ylabel="Difference")
    figure.align_ylabels()
    for axis in (axes.xaxis, axes.yaxis, gap.yaxis):
        axis.set_major_formatter(canvas.short)
    canvas.legend(figure)
    return (
        "The linear-complexity profile. For random bits, the shortest recurrence that explains them keeps "
        "growing at half their number. Once it levels off, every later bit can be predicted."
    )


def nist_bins(figure: Figure, result: Result) -> str:
    (bins,) = series(result.data, "bins")
    axes = figure.subplots()
    starts = np.arange(len(bins)) / len(bins)
    axes.bar(starts, bins, 0.92 / len(bins), align="edge", color=colour(result.outcome), label="Observed")
    axes.axhline(bins.mean(), color=INK, ls="--", lw=1, label="Uniform")
    axes.set(xlabel="p-value of a sequence", ylabel="Sequences")
    axes.yaxis.set_major_locator(ticker.MaxNLocator(5, integer=True))
    canvas.legend(figure)
    return "NIST's p-values, one for each sequence. Those of a sound generator spread evenly."


def where(figure: Figure, result: Result) -> str:
    offsets, lengths = series(result.data, "offsets", "lengths")
    extent, unit = int(result.data["extent"]), result.data["unit"]
    first, last = offsets.min(), (offsets + lengths).max()
    is_small = last - first < _CLOSE_UP * extent
    figure.set_figheight(2.5 if is_small else 1.5)
    whole, *close_up = figure.subplots(2 if is_small else 1, squeeze=False)[:, 0]
    _strip(whole, 0, extent, _UNITS[unit])
    whole.xaxis.set_major_formatter(canvas.short)
    if "original" in result.data:
        _mark(whole, np.array([float(result.data["original"])]), lengths[:1], BLUE, "Original")
    _mark(whole, offsets, lengths, colour(result.outcome), "Replay" if "original" in result.data else "Fault")
    for axes in close_up:
        margin = max((last - first) / 2, 4)
        label = f"Close up: {unit}s from {int(first):,}"
        _strip(axes, max(-margin, -first), min(last + margin, extent) - first, label)
        canvas.whole_ticks(axes)
        axes.xaxis.set_major_formatter(canvas.short)
        _mark(axes, offsets - first, lengths, colour(result.outcome), None)
    canvas.legend(figure)
    some = " Only the first of its places are marked." if 1 < len(offsets) < (result.statistic or 0) else ""
    return f"Where the fault lies in the {extent:,} {unit}s that had been examined when it was found.{some}"


def _strip(axes: Axes, start: float, stop: float, label: str) -> None:
    axes.set(xlim=(start, stop), ylim=(0, 1), yticks=[], xlabel=label, facecolor=BAND)
    axes.spines["left"].set_visible(False)


def _mark(axes: Axes, offsets: Array, lengths: Array, tint: str, label: str | None) -> None:
    """The outline keeps a few bytes among millions visible."""
    stretches = list(zip(offsets, lengths, strict=True))
    axes.broken_barh(stretches, (0, 1), color=tint, lw=1.5, label=label, clip_on=False, zorder=3)


DRAWINGS = [
    Drawing(planes, {"relation", "across", "along"}),
    Drawing(where, {"extent", "offsets", "lengths"}),
    Drawing(bit_bias, {"ones"}, rank=12),
    Drawing(complexity_profile, {"profile"}, rank=13),
    Drawing(nist_bins, {"bins", "nist_p_value"}),
]
