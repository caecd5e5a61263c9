"""What an asymptotic claim is allowed at finite sizes, and how a report says so."""

import math

from mcvalidate.families.estimator import EstimatorClaim
from mcvalidate.families.estimator.data import Estimates, span

RATE_TOLERANCE = 1 / 8  # of the claimed rate, for logarithmic factors and terms of higher order
VARIANCE_TOLERANCE = 0.05
ENVELOPE = 3.0  # errors without randomness change sign as n grows, so even the largest of several varies


def slowest_rate(claimed: float) -> float:
    return claimed * (1 - RATE_TOLERANCE)


def band(level: float, atom: float = 0.0) -> tuple[float, float]:
    """The coverages that pass: 0.93 to 0.97 at 0.95. Those of a discrete estimate jump by part of an atom."""
    slack = 0.02 * math.sqrt(level * (1 - level) / (0.95 * 0.05))
    jump = max(0.0, atom / 6 - slack / 2)  # the slack takes in small ones
    return max(0, level - slack - min(jump, 0.05)), min(1, level + min(slack, 0.4 * (1 - level)) + jump)


def in_words(claim: EstimatorClaim, estimates: Estimates, is_random: bool = True) -> list[str]:
    """Each tolerance of the report that the user did not give, and what the estimator does not claim."""
    if not is_random:
        return [
            f"It uses no randomness, so it was run once at each size, {span(estimates.by_size)}.",
            f"Its tolerances are an envelope: {ENVELOPE:g} times the largest early error, "
            "falling at seven eighths of the claimed rate.",
        ]
    allowed, lines = ["an eighth of the rate"] * (len(estimates.by_size) > 1), []
    if estimates.reference.has_bars and claim.coverage is None:
        low, high = band(claim.level)
        allowed.append(f"a coverage of {100 * low:.4g}% to {100 if claim.conservative else 100 * high:.4g}%")
    if allowed and any(reps.atom for reps in estimates.by_size):
        allowed[-1] += " (more where estimates tie)"
    if claim.variance is not None:
        allowed.append(f"{VARIANCE_TOLERANCE:.0%} of the variance")
    if allowed:
        lines.append(f"The tolerances allow for terms that vanish as n grows: {', '.join(allowed)}.")
    if estimates.resolution:
        lines.append("The mean's tolerance has 1.5e-8 of the truth, for the last bit of the points.")
    if not estimates.reference.has_bars and claim.coverage is None:
        lines.append("It returns no interval or standard error, so no coverage is claimed.")
    return lines
