"""The picture of the ranks of the true parameter."""

from matplotlib.figure import Figure

from mcvalidate.core import canvas
from mcvalidate.core.canvas import Drawing, banded, closed, colour, series
from mcvalidate.core.result import Result


def rank_ecdf(figure: Figure, result: Result) -> str:
    levels, difference, band = map(closed, series(result.data, "rank_levels", "difference", "band"))
    axes = banded(figure, levels, band)
    axes.plot(levels, difference, color=colour(result.outcome), label="The truth's ranks")
    axes.set(xlabel="Fractional rank", ylabel="ECDF difference")
    canvas.legend(figure)
    return (
        "The ECDF of the truth's rank among the draws, less that of calibrated draws. A hump means draws "
        "that are too high and a dip too low; up and then down is too narrow, and the reverse too wide."
    )


DRAWINGS = [Drawing(rank_ecdf, {"rank_levels", "difference", "band"}, rank=1)]
