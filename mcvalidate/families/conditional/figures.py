"""The calibration curve, and the draws by their rank in their rows."""

import numpy as np
from matplotlib.figure import Figure

from mcvalidate.core import canvas
from mcvalidate.core.canvas import Drawing, colour, series
from mcvalidate.core.result import Result
from mcvalidate.families.sampler.figures import bars


def calibration(figure: Figure, result: Result) -> str:
    nominal, attained = series(result.data, "nominal", "attained")
    band = canvas.RESIDUAL_BAND * np.sqrt(nominal * (1 - nominal) / result.n) + result.data["slack"]
    levels, is_by_index = canvas.closed(nominal), result.data["order"] == "index"
    axes = canvas.banded(figure, levels, canvas.closed(band))
    axes.plot(levels, canvas.closed(attained - nominal), color=colour(result.outcome), label="The draws")
    start = "lowest value" if is_by_index else "likeliest token"
    axes.set(xlabel=f"Probability in the row, from its {start}", ylabel="ECDF difference")
    canvas.legend(figure)
    reading = (
        "A hump means draws that are too low and a dip too high; up and then down is too wide."
        if is_by_index
        else "A hump means too many likely tokens, as from a truncation, and a dip too few."
    )
    return f"The calibration curve, less the diagonal. Chance and rounding keep it in the band. {reading}"


def by_rank(figure: Figure, result: Result) -> str:
    ends, observed = series(result.data, "last_ranks", "observed")
    axes, shown = bars(figure, result), slice(None, None, 1 + len(ends) // 10)
    axes.set_xticks(np.arange(len(ends))[shown], [f"{end:,.0f}" for end in ends[shown]])
    axes.set_xlabel("Rank in the row, up to")
    return (
        f"The first {observed.sum():,.0f} draws by their rank in their rows, in groups that double. "
        f"{canvas.RESIDUALS}"
    )


DRAWINGS = [
    Drawing(calibration, {"nominal", "attained", "slack", "order"}, rank=1),
    Drawing(by_rank, {"last_ranks", "observed", "expected"}, rank=2),
]
STAND_INS = {
    key: [("likelihood", "top")] for key in [("likelihood", "entropy"), ("probability-order", "tails")]
} | {(check, ""): [(check, "ks")] for check in ("probability-order", "index-order")}
