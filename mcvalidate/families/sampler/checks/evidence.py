"""Evidence that the checks of samplers, of two samples and of conditional draws give alike."""

import math
from dataclasses import replace
from typing import Any

from mcvalidate.core.result import Comparison, Evidence
from mcvalidate.runtime.conduct import ENOUGH
from mcvalidate.stats.nulls import Fit
from mcvalidate.stats.reporting import proportion


def of_fit(label: str, fit: Fit, n: int, words: str, cause: str = "", **data: Any) -> Evidence:
    """The evidence of a G test. Its statistic follows these `words`."""
    detail = f"{words} {fit.statistic:.5g}, where about {fit.df} is expected"
    return Evidence(
        label=label, log_p=fit.log_p, statistic=fit.statistic, n=n, detail=detail, cause=cause, data=data
    )


def cdf_row(
    quantity: str, count: int, n: int, level: float, allowed: tuple[float, float], tries: int
) -> Comparison:
    """Its standard error is √(F(1 - F)/n), at the draws' F or the nearest allowed, whichever gives more.

    With the target's F alone, one draw far out in a tail would seem many standard errors off. So would a
    handful that are all in one tail, unless they count as so few degrees of freedom.
    """
    nearest = min(max(count / n, allowed[0]), allowed[1])
    error = math.sqrt(max(own * (1 - own) for own in (count / n, nearest)) / n)
    row = proportion(quantity, count, n, level, allowed, tries=tries)
    is_a_handful = n < ENOUGH and error < row.standard_error
    return replace(row, standard_error=error, degrees_of_freedom=n if is_a_handful else math.inf)
