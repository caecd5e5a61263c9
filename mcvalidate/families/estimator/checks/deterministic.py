"""An estimator that gives the same value on every stream, such as a grid or a Halton rule."""

import math
from dataclasses import replace

import numpy as np

from mcvalidate.core.arguments import Array
from mcvalidate.core.registry import register, register_group
from mcvalidate.core.result import Bound, Comparison, Evidence
from mcvalidate.families.estimator.allowances import ENVELOPE, RATE_TOLERANCE, slowest_rate
from mcvalidate.families.estimator.checks.asymptotics import EstimatorCheck
from mcvalidate.families.estimator.checks.errors import SLOW, STALLED
from mcvalidate.families.estimator.data import Estimates, span
from mcvalidate.stats.reporting import measured, plain, ruled_out

_IGNORES = "It ignores the rng: it seeds a generator of its own on every call, or draws nothing."


register_group(
    "check/estimator",
    "estimator/deterministic",
    *(f"estimator/{name}" for name in ("randomness", "bias", "rate", "variance")),
)


@register("check/estimator", "estimator/randomness")
class Randomness(EstimatorCheck):
    """An estimator that gives the same value on every stream.

    That fails if it claims a variance or an interval, and is a note if it claims Monte Carlo's rate. Nothing
    is left to chance. Blind to an estimator that ignores only a part of its randomness.
    """

    exact, cause = True, _IGNORES
    affects = "Whoever acts on the error bars, or averages several runs."

    def without_randomness(self, estimates: Estimates) -> list[Evidence]:
        reps = estimates.by_size[0]
        is_exact = reps.truth is not None and not any(other.errors[0] for other in estimates.by_size)
        width = reps.standard_errors if reps.ends is None else np.diff(reps.ends[0]) / 2
        if self.claim.variance is not None or (width is not None and not is_exact and width[0] > reps.floor):
            detail = "every seed gives the same estimate, yet it claims a variance or a confidence interval"
            return [Evidence(log_p=-math.inf, detail=detail, undecided=_unseen_event(estimates))]
        # A fixed seed cannot be told from a deterministic rule, but few of those claim Monte Carlo's rate.
        detail = "every seed gives the same estimate, so its runs cannot be averaged or compared"
        is_suspect = estimates.rate == 0.5 and not is_exact
        return [Evidence(log_p=-math.inf, detail=detail, harmless=True)] if is_suspect else []


def envelope(estimates: Estimates) -> list[Evidence]:
    """The errors, or without a truth the differences, must stay under a curve of the claimed rate."""
    (sizes, errors), claimed = _errors(estimates), estimates.rate
    if len(sizes) < 4:
        needs = "needs five sizes, since the estimates do not vary"
        undecided = "An estimator without randomness needs five sizes for a verdict."
        return [Evidence(log_p=None, detail=needs, undecided=undecided)]
    rescaled = errors * (sizes / sizes[0]) ** slowest_rate(claimed)
    early = int(rescaled[: (len(sizes) + 1) // 2].argmax())
    late = len(sizes) - 1 - int(rescaled[::-1][: max(1, len(sizes) // 4)].argmax())
    # These two sizes decide. They are shown as a value within the envelope, and as a rate.
    reps, ratio, rows = estimates.by_size[late], sizes[late] / sizes[early], []
    if reps.truth is not None:
        reach = ENVELOPE * errors[early] * ratio ** -slowest_rate(claimed) + reps.floor + estimates.tolerance
        quantity = f"the value at n = {reps.n:,}"
        rows.append(Comparison(quantity, reps.values[0], 0.0, reps.truth, tolerance=reach))
    if errors[early] and errors[late]:
        quantity = f"the rate at which the error falls, n = {sizes[early]:,} to {sizes[late]:,}"
        rate = math.log(errors[early] / errors[late], ratio)
        tolerance = claimed * RATE_TOLERANCE + math.log(ENVELOPE, ratio)
        rows.append(Comparison(quantity, rate, 0.0, claimed, "at least", tolerance))
    data = {"sizes": sizes.tolist(), "errors": plain(errors), "tolerance": claimed * RATE_TOLERANCE}
    observed, seen = None, "is only rounding"
    if np.count_nonzero(errors) > 1:
        observed = -float(np.polyfit(np.log(sizes[errors > 0]), np.log(errors[errors > 0]), 1)[0])
        data |= measured(observed, 0.0, "higher", claimed)
        values, truth = np.array([own.values[0] for own in estimates.by_size]), reps.truth
        first, *_, last = np.abs(np.diff(values) if truth is None else values - truth)
        seen = f"goes from {first:.3g} to {last:.3g}, at the rate {observed:.2f}"
        seen += " beyond the tolerance" * bool(estimates.tolerance)
    what = "change between sizes" if reps.truth is None else "error"
    return [
        Evidence(
            label="slope",
            log_p=-math.inf if rescaled[late] > ENVELOPE * rescaled[early] else 0.0,
            statistic=observed,
            n=len(sizes),
            detail=f"over {span(estimates.by_size)} the {what} {seen}; the claimed rate is {claimed:.3g}",
            cause=STALLED if (observed or 0) < claimed / 4 else SLOW,
            comparisons=rows,
            undecided=_unseen_event(estimates),
            data=data,
        )
    ]


def _errors(estimates: Estimates) -> tuple[Array, Array]:
    sizes = np.array([reps.n for reps in estimates.by_size])
    if estimates.reference.truth is not None:
        return sizes, (np.abs([reps.errors[0] for reps in estimates.by_size]) - estimates.tolerance).clip(0)
    steps = np.abs(np.diff([reps.values[0] for reps in estimates.by_size]))
    return sizes[:-1], (steps - estimates.reference.floor).clip(0)


def limit(estimates: Estimates, unbiased: bool) -> list[Evidence]:
    """The value at the largest size. Without randomness, only an exact method is unbiased."""
    last, tolerance = estimates.by_size[-1], estimates.tolerance
    if last.truth is None:
        return [Evidence(log_p=None, detail="needs the true value")]
    reps = max(estimates.by_size, key=lambda reps: abs(reps.errors[0])) if unbiased else last
    exact = Comparison(
        "the value, claimed to be exact", reps.values[0], 0.0, last.truth, tolerance=reps.floor + tolerance
    )
    value = Evidence(
        log_p=-math.inf if unbiased and abs(reps.errors[0]) > tolerance else 0.0,
        statistic=reps.errors[0],
        n=1,
        detail=f"at n = {reps.n:,} every seed gives {reps.values[0]:.10g}, "
        f"and the truth is {last.truth:.10g}",
        cause=_IGNORES,
        undecided=_unseen_event(estimates),
        comparisons=[exact] if unbiased else [],
        data=measured(last.values[0], 0.0, "target", last.truth),
    )
    return [value, *_extrapolated(estimates)]


def _extrapolated(estimates: Estimates) -> list[Evidence]:
    """Errors whose steps shrink by a steady factor show their own limit (Aitken, 1926)."""
    by_size = estimates.by_size[-5:]
    errors = np.array([reps.errors[0] for reps in by_size])
    ratios = np.diff(errors)[1:] / np.diff(errors)[:-1]
    if len(ratios) < 3 or not (0 < ratios.min() <= ratios.max() < min(1, 1.01 * ratios.min())):
        return []
    to_come = (errors[-1] - errors[-2]) * ratios[-1] / (1 - ratios[-1])
    lasting = errors[-1] + to_come
    is_off = abs(lasting) > abs(to_come) / 10 + 10 * by_size[-1].floor + estimates.tolerance
    return [
        Evidence(
            label="limit",
            log_p=-math.inf if is_off else 0.0,
            statistic=lasting,
            n=len(errors),
            detail=f"the error tends to {lasting:.3g}, by Aitken's extrapolation from {span(by_size)}, "
            f"where it goes from {errors[0]:.4g} to {errors[-1]:.4g}",
            cause=STALLED,
            undecided="" if abs(lasting) > abs(to_come) else "most of that error has still to decay",
        )
    ]


def _unseen_event(estimates: Estimates) -> str:
    """Why an estimate of a probability may be always 0 or 1 and yet random: its event is too rare."""
    truth, values = estimates.reference.truth, {reps.values[0] for reps in estimates.by_size}
    is_proportion = truth is not None and 0 < truth < 1 and values in ({0}, {1})
    return "every estimate is the same, as when an event is too rare" if is_proportion else ""


def rules_out(estimates: Estimates, requested: float | None) -> list[Bound]:
    sizes, errors = _errors(estimates)
    if not len(sizes):
        return []
    what = "a change between sizes" if estimates.reference.truth is None else "an error"
    largest, n = float(errors[-1] + estimates.by_size[-1].floor + estimates.tolerance), sizes[-1]
    bound = ruled_out(f"the value at n = {n:,}", largest, f"{what} above", f" at n = {n:,}", is_main=True)
    return [replace(bound, requested=requested, floor=largest)]
