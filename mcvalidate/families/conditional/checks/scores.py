"""Numbers of each draw whose mean is 0 given the past, and the evidence of their sums and of counts."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy import special

from mcvalidate.core.arguments import Array
from mcvalidate.core.check import Check
from mcvalidate.core.result import Comparison, Evidence
from mcvalidate.families.conditional.checks.faults import fitted_fault
from mcvalidate.families.conditional.data import Draws
from mcvalidate.stats import martingales

_CLIP = 4.0  # of a normal score, so that a small slack moves its mean by little
_TAIL, _DENSITY = float(special.ndtr(-_CLIP)), math.exp(-(_CLIP**2) / 2) / math.sqrt(2 * math.pi)
_SECOND = 1 + 2 * (_CLIP**2 - 1) * _TAIL - 2 * _CLIP * _DENSITY  # its moments
_FOURTH = 3 + 2 * (_CLIP**4 - 3) * _TAIL - 2 * (_CLIP**3 + 3 * _CLIP) * _DENSITY
_SMALL = 0.25  # a total variation up to which errors in the logs are nearly relative errors
_SUSPECT = math.log(1e-5)


class OfDraws(Check):
    """Gives the fault that was fitted to the draws as the cause of whatever it can account for."""

    reads = Draws
    affects = "Whatever is generated, learned or estimated from these draws."

    def statistics(self, draws: Draws) -> Sequence[Evidence]:
        raise NotImplementedError

    def evidence(self, draws: Draws) -> list[Evidence]:
        return [_explained(item, draws) for item in self.statistics(draws)]


def _explained(item: Evidence, draws: Draws) -> Evidence:
    if item.log_p is None or item.log_p > _SUSPECT:
        return item
    if "fault" not in draws.memo:
        draws.memo["fault"] = fitted_fault(draws)
    if (fault := draws.memo["fault"]) is None or fault.gain < -item.log_p / 2:
        return item
    data = {**item.data, "fault": fault.name, "fitted": fault.value}
    return replace(item, detail=f"{item.detail}; the draws fit {fault.words}", cause=fault.cause, data=data)


@dataclass(frozen=True)
class Score:
    label: str
    name: str
    values: Array  # less their conditional means
    variance: Any  # given the past, of each or of all
    span: Any  # by which a slack of 1 could move a mean
    mean: float = 0.0  # that was taken off, on average and clipping apart
    meaning: Sequence[str] = ()  # what the draws are if it is too low, and too high

    def terms(self, draws: Draws) -> Iterator[Array]:
        """Those whose sums `martingales.sum_test` takes."""
        values, slack = self.values.astype(float), draws.columns["slack"].astype(float) * self.span
        if (relative := draws.columns.get("relative")) is not None:
            # By Cauchy-Schwarz, relative errors move a mean by at most their root mean square times its SD.
            sharper = np.expm1(2 * relative.clip(0, _SMALL)) * np.sqrt(self.variance)
            slack -= np.where(relative < _SMALL, np.maximum(relative * self.span - sharper, 0), 0)
        yield values
        yield self.variance + slack * self.span
        yield values**2
        yield slack

    def evidence(self, draws: Draws) -> Evidence:
        sums, n = [float(terms.sum()) for terms in self.terms(draws)], len(draws)
        row = mean_row(f"the mean {self.name}", sums, n, self.mean)
        log_p, detail = float(martingales.sum_test(*sums)), said(row)
        if self.meaning and log_p < _SUSPECT:
            detail = f"the draws are {self.meaning[sums[0] > 0]} for their rows: {detail}"
        return Evidence(
            label=self.label, log_p=log_p, statistic=row.estimate, n=n, detail=detail, comparisons=[row]
        )


def normal_scores(draws: Draws, order: str) -> list[Score]:
    """For normal distributions, the standardised residual and its square."""
    z = special.ndtri(draws.columns[order].clip(_TAIL, 1 - _TAIL))
    of = "normal score" if order == "index" else "normal score in order of probability"
    shift = ("too small", "too large") if order == "index" else ("too often likely", "too often unlikely")
    spread = ("too concentrated", "too spread out") if order == "index" else ()
    return [
        Score("mean", of, z, _SECOND, 2 * _CLIP, 0.0, shift),
        Score("variance", f"squared {of}", z**2 - _SECOND, _FOURTH - _SECOND**2, 2 * _CLIP**2, 1.0, spread),
    ]


def residual_score(draws: Draws, tolerance: float) -> Score | None:
    """A count has no bound, so a tolerance could move its mean by any amount."""
    columns = draws.columns
    if "residual" not in columns or (tolerance and not draws.are_tokens):
        return None
    name = "log probability of a draw" if draws.are_tokens else "excess of a count over its row's mean"
    return Score("", name, columns["residual"], columns["variance"], columns["span"])


def mean_row(quantity: str, sums: Sequence[float], n: float, target: float, tries: int = 1) -> Comparison:
    """A few large terms make a sum far from normal, so the standard error is the larger of two."""
    total, variance, squares, slack = sums
    error = math.sqrt(max(variance, min(squares, squares + variance - total**2 / n))) / n
    return Comparison(quantity, target + total / n, error, target, tolerance=slack / n, tries=tries)


def said(row: Comparison) -> str:
    return (
        f"{row.quantity} is {row.estimate:.4g}, where {row.target:.4g} ± {row.standard_error:.2g} is expected"
    )


def count_evidence(label: str, what: str, sums: Sequence[float], slack: float) -> Evidence:
    """Of an event, from its count, the sums of its probabilities and their squares, and the trials."""
    count, mean, squares, n = sums
    variance = max(mean - squares, 0.0)
    error = math.sqrt(variance + abs(count - mean) / 3 + slack * n) / n
    row = Comparison(f"the proportion of draws that are {what}", count / n, error, mean / n, tolerance=slack)
    return Evidence(
        label=label,
        log_p=float(martingales.count_test(count, mean, variance, n, slack * n)),
        statistic=count / n,
        n=int(n),
        detail=f"{count:,.0f} draws are {what}, where their rows give {mean:,.{1 if mean >= 1 else 6}f} "
        f"± {math.sqrt(variance):.3g}",
        comparisons=[row] if variance >= 1 else [],  # a standard error says nothing of so rare an event
    )
