"""Pictures of the chains' empirical distribution functions."""

from matplotlib.figure import Figure

from mcvalidate.core import canvas
from mcvalidate.core.canvas import GREY, Drawing, banded, closed, colour, series
from mcvalidate.core.result import Result


def chain_ecdf(figure: Figure, result: Result) -> str:
    levels, difference, band = map(closed, series(result.data, "levels", "difference", "band"))
    axes = banded(figure, levels, band)
    axes.plot(levels, difference, "o-", ms=2.5, color=colour(result.outcome), label="The draws")
    axes.set(xlabel="Quantile", ylabel="ECDF difference")
    canvas.legend(figure)
    return (
        "The ECDF of the draws, less the CDF that they should have. The band is three standard errors, "
        "which allow for autocorrelation, and the tolerance."
    )


def chain_by_chain(figure: Figure, result: Result) -> str:
    levels, band = map(closed, series(result.data, "levels", "band"))
    axes = banded(figure, levels, band)
    for place, row in enumerate(result.data["chains"][:32]):
        _, gaps = series({"levels": result.data["levels"], "gaps": row}, "levels", "gaps")
        if place == 0:
            axes.plot(levels, closed(gaps), color=colour(result.outcome), zorder=3, label="Farthest chain")
        else:
            axes.plot(levels, closed(gaps), color=GREY, lw=0.8, label="Others" if place == 1 else None)
    axes.set(xlabel="Quantile of all the draws", ylabel="ECDF difference")
    canvas.legend(figure)
    return "Each chain's ECDF, less that of the other chains. The band is three standard errors."


DRAWINGS = [
    Drawing(chain_ecdf, {"levels", "difference", "band"}, rank=2),
    Drawing(chain_by_chain, {"levels", "chains", "band"}, rank=3),
]
