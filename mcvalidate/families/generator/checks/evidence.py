"""Evidence of the kinds that many checks give, and of the plain faults that a report explains first."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from enum import IntEnum, auto
from typing import Any

import numpy as np

from mcvalidate.core.arguments import Array
from mcvalidate.core.result import Evidence
from mcvalidate.stats import nulls

DEPENDENT = "Each value depends on those before it: after some, others are more likely or less."
MAX_SUMMARY_CELLS = 64
TOO_SHORT = Evidence(log_p=None, detail="needs a little more data")


def fit_evidence(
    observed: Array, pmf: Array | None, what: str, cell_name: Callable[[int], str], **words: Any
) -> Evidence:
    """The G test of one multinomial, by default a uniform one. It names the cell that is furthest off."""
    pmf = np.full(len(observed), 1 / len(observed)) if pmf is None else pmf
    n = int(observed.sum())
    fit = nulls.g_test(observed, pmf)
    expected = n * pmf
    worst = int(np.argmax(np.abs(observed - expected) / np.sqrt(expected + 10)))
    detail = f"{what} give {describe_fit(fit)}"
    if not fit.too_even:
        detail += (
            f"; {cell_name(worst)} came {observed[worst]:,} times, against {expected[worst]:,.1f} expected"
        )
    starts = np.arange(0, len(observed), -(-len(observed) // MAX_SUMMARY_CELLS))
    data = {
        "observed": np.add.reduceat(observed, starts).tolist(),
        "expected": np.add.reduceat(expected, starts).round(2).tolist(),
    }
    return Evidence(statistic=fit.statistic, log_p=fit.log_p, n=n, detail=f"{detail}.", data=data, **words)


def chi2_evidence(fit: nulls.Fit, what: str, n: int, tries: int = 1, **words: Any) -> Evidence:
    """A G test that has been made, and was the most significant of so many `tries`."""
    detail, data = f"{what} give {describe_fit(fit)}.", pictured("χ²", fit.statistic, fit.df)
    log_p = nulls.best_of(fit.log_p, tries)
    return Evidence(statistic=fit.statistic, log_p=log_p, n=n, detail=detail, data=data, **words)


def pictured(quantity: str, observed: float, expected: float) -> dict[str, Any]:
    """`Evidence.data` for one number against its mean."""
    return {"quantity": quantity, "observed": [float(observed)], "expected": [float(expected)]}


def describe_fit(fit: nulls.Fit) -> str:
    evenness = ": more even than chance allows" if fit.too_even and fit.log_p < math.log(1e-6) else ""
    return f"χ² = {fit.statistic:,.1f} where about {fit.df:,} is expected{evenness}"


def product_sum_log_p(z: float, n: int) -> float:
    """Two-sided p of a standardised sum of `n` overlapping products.

    Overlap skews such a sum by O(1/√n), which matters far out, so z is shrunk as in Bernstein's bound.
    """
    return nulls.normal_two_sided(z / math.sqrt(1 + abs(z) / math.sqrt(n)))


def detectable_z(alpha: float, tries: int = 1) -> float:
    """The effect, in standard errors, that a two-sided test at `alpha` catches 99 times in 100."""
    return nulls.normal_quantile(math.log(alpha) - math.log(tries)) + 2.33


class Fault(IntEnum):
    """From the simplest on."""

    STUCK = auto()
    UNEVEN_OUTCOMES = auto()
    BIAS = auto()
    OVERSAMPLING = auto()
    CYCLE = auto()
    STALE_READS = auto()
    BLANK_READS = auto()
    ALTERED_BYTES = auto()
    SHORT_SEED = auto()
    REPLAY = auto()
    PASSING_BIAS = auto()
    DEPENDENT_OUTCOMES = auto()
    RECURRENCE = auto()  # not plain, but it can be what causes a plain fault, as with RANDU's stuck bits


@dataclass(frozen=True, kw_only=True)
class Symptom(Evidence):
    """One plain fault gives the symptoms of others, as bias gives long runs. `explains` tells them apart.

    It is about how many nats more probable the data are with this fault than without it.
    """

    fault: Fault
    explains: float
    in_outcomes: bool = False  # so what other checks then see in the outcomes' bits needs no explaining

    @staticmethod
    def of(evidence: Evidence, fault: Fault, explains: float, in_outcomes: bool = False) -> "Symptom":
        return Symptom(**vars(evidence), fault=fault, explains=explains, in_outcomes=in_outcomes)
