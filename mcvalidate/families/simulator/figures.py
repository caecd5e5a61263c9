"""The picture of a time course beside that of theory."""

from matplotlib.figure import Figure

from mcvalidate.core import canvas
from mcvalidate.core.canvas import BAND, GREY, INK, Drawing, colour, series
from mcvalidate.core.result import Result

_MARKED = 60  # points, at most


def time_course(figure: Figure, result: Result) -> str:
    entries, course, theory, band = series(result.data, "entries", "course", "theory", "band")
    figure.set_figheight(3.4)
    top, bottom = figure.subplots(2, sharex=True, height_ratios=(3, 2))
    style = "o-" if len(entries) <= _MARKED else "-"
    top.fill_between(entries, theory - band, theory + band, color=BAND, lw=0, label="Band")
    top.plot(entries, course, style, ms=2.5, color=colour(result.outcome), label="Runs")
    top.plot(entries, theory, "--", color=INK, lw=1, label="Theory")
    bottom.fill_between(entries, -band, band, color=BAND, lw=0)
    bottom.axhline(0, color=GREY, lw=0.6)
    bottom.plot(entries, course - theory, style, ms=2.5, color=colour(result.outcome))
    top.set_ylabel("Value")
    bottom.set(xlabel="Entry", ylabel="Difference")
    for axes in (top, bottom):
        axes.yaxis.set_major_formatter(canvas.short)
    canvas.whole_ticks(bottom)
    figure.align_ylabels()
    canvas.legend(figure)
    return "The whole time course beside theory. The band is three standard errors and the tolerance."


DRAWINGS = [Drawing(time_course, {"entries", "course", "theory", "band"}, rank=0)]
