"""The verdict rule: alpha bounds the chance that a sound subject fails the whole run.

Alpha is divided among stages, then checks, then each check's statistics. By the union bound that
holds however they depend on each other.
"""

import math
import secrets
from collections.abc import Iterable, Sequence
from numbers import Integral, Real
from typing import Literal

from mcvalidate.core.errors import InputError
from mcvalidate.core.result import Evidence, Outcome, Result

Verdict = Literal["pass", "fail", "inconclusive"]
DEFAULT_ALPHA = 1e-6


def checked_alpha(alpha: float) -> float:
    if not isinstance(alpha, Real) or not 0 < alpha < 1:
        raise InputError(f"alpha must lie strictly between 0 and 1, not {alpha!r}")
    return float(alpha)


def checked_integer(name: str, value: object, low: int, high: int | None = None) -> int:
    if isinstance(value, Integral) and not isinstance(value, bool):
        number = int(value)
        if number >= low and (high is None or number <= high):
            return number
    span = f"of at least {low}" if high is None else f"from {low} to {high}"
    huge = isinstance(value, int) and value.bit_length() > 256  # Python refuses to print some of these
    raise InputError(f"{name} must be a whole number {span}, not {'one so large' if huge else repr(value)}")


def seed_or_fresh(seed: int | None) -> int:
    """Fresh seeds have 48 bits, so that any JSON reader keeps them exact."""
    return secrets.randbits(48) if seed is None else checked_integer("seed", seed, 0)


def stage_share(index: int, stages: int | None) -> float:
    """The part of alpha for stage `index` (from 0). An endless run's parts sum to 1 as well."""
    return 1 / stages if stages else 1 / ((index + 1) * (index + 2))


def judge(
    check: str,
    evidence: Sequence[Evidence],
    alpha: float,
    *,
    strict: bool = False,
    cause: str = "",
    affects: str = "",
) -> list[Result]:
    """Judge one check's statistics, which share `alpha` equally. Skipped ones keep their share."""
    results = []
    for item in evidence:
        name = f"{check}/{item.label}" if item.label else check
        if item.log_p is None:
            results.append(skipped(name, item.detail, item.n))
            continue
        if math.isnan(item.log_p):
            raise ArithmeticError(f"the check {name} gave NaN as its p-value")
        log_p, share = min(float(item.log_p), 0.0), alpha / len(evidence)
        outcome: Outcome = "pass"
        if log_p == -math.inf or (share > 0 and log_p <= math.log(share)):
            outcome = "note" if item.harmless and not strict else "fail"
        statistic = math.nan if item.statistic is None else float(item.statistic)
        results.append(
            Result(
                check=name,
                statistic=statistic if math.isfinite(statistic) else None,
                p_value=math.exp(log_p) if item.published_p is None else float(item.published_p),
                outcome=outcome,
                n=int(item.n),
                detail=item.detail,
                log10_p=log_p / math.log(10) if math.isfinite(log_p) else None,
                alpha=share,
                cause="" if outcome == "pass" else item.cause or cause,
                affects="" if outcome == "pass" else item.affects or affects,
                data=item.data,
            )
        )
    return results


def skipped(check: str, needs: str, n: int = 0) -> Result:
    return Result(check=check, statistic=None, p_value=None, outcome="skipped", n=n, detail=needs)


def verdict_of(results: Iterable[Result], *, enough: bool = True, interrupted: bool = False) -> Verdict:
    """A failure always stands. A pass needs enough data, a finished run and something tested."""
    outcomes = {result.outcome for result in results}
    if "fail" in outcomes:
        return "fail"
    return "pass" if enough and not interrupted and outcomes - {"skipped"} else "inconclusive"
