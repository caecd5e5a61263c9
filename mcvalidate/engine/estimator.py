"""Run the estimator checks on one case.

Rates, coverage and consistency are claims about large n. Where one fails but the ladder shows the defect
fading, the ladder is climbed; and if it is still fading at the top, the question is left open.
"""

import math
from dataclasses import replace
from numbers import Real

from mcvalidate.checks.estimator import bias, coverage, deterministic, rate, tails, variance
from mcvalidate.core.arguments import checked_real
from mcvalidate.core.cases import EstimatorCase
from mcvalidate.core.errors import ImpossibleOutput, InputError, SubjectError
from mcvalidate.core.result import Evidence, Result
from mcvalidate.core.run import Run
from mcvalidate.core.verdict import checked_integer, judge, skipped
from mcvalidate.data.estimates import PRE_ASYMPTOTIC, Estimates, Replications, span
from mcvalidate.engine.replication import BLOCK, Plan, Replicator, plans
from mcvalidate.engine.sampler import Findings
from mcvalidate.sources.estimator_output import SwappedEnds
from mcvalidate.sources.randomness import Randomness

_WORTH_CLIMBING, _EXCUSED = 2.0, 3.5  # standard errors of evidence that a defect is fading
_MAY_REFUSE = 100  # an estimator with batches or strata may not work below this size
_AFFECTS = {
    "bias": bias.AFFECTS,
    "rate": rate.AFFECTS,
    "coverage": coverage.AFFECTS,
    "variance": variance.AFFECTS,
    "tails": tails.AFFECTS,
}


def examine(case: EstimatorCase, run: Run, alpha: float, found: Findings) -> None:
    case = _checked(case)
    randomness = Randomness.of(run).under(case.label)
    replicator = Replicator(case.estimate, case.truth, randomness, run, found)
    probe = replicator.probe(case.sizes[0] if case.sizes else min(1024, run.options.n or case.anchor or 1024))
    ladders = plans(case, run.options.n, probe)
    notes = [] if probe.repeats else [_not_reproducible()]
    if probe.deterministic:
        estimates = _replicate(case, replicator, ladders[0], notes)
        found.reading.append(
            f"It uses no randomness, so it was run once at each size, {span(estimates.by_size)}."
        )
        found.results = _judge_deterministic(case, estimates, run.options.strict)
        if any(result.outcome == "skipped" for result in found.results if result.check == "rate"):
            found.undecided = "An estimator without randomness needs five sizes for a verdict."
        found.rules_out = deterministic.rules_out(estimates)
    else:
        share = alpha / len(ladders) / len(_AFFECTS)
        origin = None
        for plan in ladders:
            estimates = replace(_replicate(case, replicator, plan, notes), origin=origin)
            origin = origin or estimates.regular[0]
            results = _judge(case, estimates, share, run.options.strict)
            failed = [result for result in results if result.outcome == "fail"]
            if not failed or not all(
                _fading(result, estimates, _WORTH_CLIMBING, shape=True) for result in failed
            ):
                break
        _conclude(results, estimates, found)
        if plan is not ladders[0]:
            found.reading.append(
                f"The errors were still settling, so the sizes were raised to {span(estimates.late)}."
            )
        found.rules_out = [
            *bias.rules_out(estimates, share),
            *rate.rules_out(estimates, share),
            *coverage.rules_out(estimates, case.level, share),
        ]
        if case.baseline is not None:
            found.results += _efficiency(case, estimates, randomness, run, found)
    found.results += judge("usage", notes, 0.0, strict=run.options.strict)


def _checked(case: EstimatorCase) -> EstimatorCase:
    if not callable(case.estimate):
        raise InputError(f"an estimator must be a function of (rng, n), not {case.estimate!r:.60}")
    checked_real("rate", case.rate, 0, 16)
    checked_real("level", case.level, 0, 1)
    checked_real("cost", case.cost, 0)
    if case.variance is not None:
        checked_real("variance", case.variance, 0)
    if case.baseline is not None and not callable(case.baseline):
        checked_real("baseline", case.baseline, 0)
    if case.replications is not None:
        checked_integer("replications", case.replications, BLOCK)
    if case.truth is None and (case.unbiased or case.coverage is not None):
        raise InputError("unbiased= and coverage= can be judged only against a truth")
    if case.truth is not None:
        case = replace(case, truth=checked_real("truth", case.truth))
    if case.sizes is None:
        return case
    if isinstance(case.sizes, Real | str) or not (
        sizes := [checked_integer("a size", n, 1) for n in case.sizes]
    ):
        raise InputError(f"sizes must be a list of sample sizes, not {case.sizes!r}")
    return replace(case, sizes=sorted(set(sizes)))


def _replicate(case: EstimatorCase, replicator: Replicator, plan: Plan, notes: list[Evidence]) -> Estimates:
    by_size: list[Replications] = []
    for n, count in plan.items():
        try:
            by_size.append(replicator.reps(n, count))
        except (ImpossibleOutput, SubjectError, InputError) as error:
            if case.sizes or n >= _MAY_REFUSE or 16 * n > max(plan) or isinstance(error, SwappedEnds):
                raise
            note = Evidence(
                label="small-n",
                log_p=-math.inf,
                detail=f"n = {n} was left out: {error}",
                cause="It needs a larger sample, to fill its batches or strata.",
                affects="Whoever calls it with so small a sample.",
                harmless=True,
            )
            notes += [note] * all(other.label != note.label for other in notes)
    return Estimates(by_size, case.rate)


def _judge(case: EstimatorCase, estimates: Estimates, share: float, strict: bool) -> list[Result]:
    def exact(n: int) -> float:
        known = case.coverage(n) if callable(case.coverage) else case.coverage
        return min(max(checked_real("coverage", known, -1e-9, 1 + 1e-9), 0.0), 1.0)

    rates = rate.rate(estimates)
    # A mean without a variance converges more slowly than n^-1/2, and stays so. Scrambled nets are as wild.
    slow = (rates[0].statistic or 1) < 0.5 and rates[0].data[PRE_ASYMPTOTIC] < _WORTH_CLIMBING
    evidence = {
        "bias": bias.bias(estimates, case.unbiased),
        "rate": rates,
        "coverage": coverage.coverage(estimates, case.level, None if case.coverage is None else exact),
        "variance": variance.variance(estimates, case.variance),
        "tails": tails.tails(
            estimates, needs_variance=slow and (case.rate >= 0.5 or case.variance is not None)
        ),
    }
    if (
        case.variance is not None
        and estimates.anchor.variance == 0
        and not estimates.is_rare_event(estimates.anchor)
    ):
        evidence["variance"] = deterministic.randomness(estimates, claims_spread=True)
    return [
        result
        for name, items in evidence.items()
        for result in judge(name, items, share, strict=strict, affects=_AFFECTS[name])
    ]


def _fading(result: Result, estimates: Estimates, threshold: float, *, shape: bool) -> bool:
    """Claims about every size have no `PRE_ASYMPTOTIC`, and only a starved ladder excuses their bias."""
    if estimates.is_rare_event(estimates.anchor):
        return PRE_ASYMPTOTIC in result.data or result.check == "bias"
    if PRE_ASYMPTOTIC not in result.data:
        return False
    return result.data[PRE_ASYMPTOTIC] > threshold or (
        shape and tails.lightening(replace(estimates, origin=None)) > _EXCUSED
    )


def _conclude(results: list[Result], estimates: Estimates, found: Findings) -> None:
    for result in results:
        if result.outcome == "fail" and _fading(result, estimates, _EXCUSED, shape=False):
            reason = "it is still improving with n"
            if estimates.is_rare_event(estimates.anchor):
                reason = (
                    f"{estimates.anchor.atom:.0%} of the estimates are the same, as when an event is too rare"
                )
            found.undecided = found.undecided or (
                f"Larger sizes are needed to judge {result.check}: {result.detail}; but {reason}."
            )
            result = replace(
                skipped(result.check, f"needs larger sizes: {result.detail}", result.n), data=result.data
            )
        found.results.append(result)
    judged = {result.check.partition("/")[0] for result in found.results if result.outcome != "skipped"}
    if not judged & {"bias", "rate", "coverage"}:
        found.undecided = found.undecided or "Neither bias, rate nor coverage could be judged at these sizes."


def _judge_deterministic(case: EstimatorCase, estimates: Estimates, strict: bool) -> list[Result]:
    spread = deterministic.randomness(estimates, claims_spread=case.variance is not None)
    return [
        *judge("randomness", spread, 0.0, strict=strict, affects=coverage.AFFECTS),
        *judge("bias", deterministic.limit(estimates, case.unbiased), 0.0, affects=bias.AFFECTS),
        *judge("rate", deterministic.deterministic(estimates), 0.0, affects=rate.AFFECTS),
        *judge("variance", deterministic.no_variance(estimates), 0.0),
    ]


def _efficiency(
    case: EstimatorCase, estimates: Estimates, source: Randomness, run: Run, found: Findings
) -> list[Result]:
    baseline = case.baseline
    assert baseline is not None
    if not callable(baseline):
        return judge("efficiency", variance.efficiency(estimates, baseline, case.cost), 0.0)
    replicator = Replicator(
        baseline, None, source.under("baseline"), replace(run, subject="the baseline"), found
    )
    try:
        reps = replicator.reps(estimates.anchor.n, len(estimates.anchor))
    except ImpossibleOutput as error:
        raise InputError(f"the baseline cannot be used: {error}") from None
    return judge("efficiency", variance.efficiency(estimates, reps, case.cost), 0.0)


def _not_reproducible() -> Evidence:
    return Evidence(
        label="reproducible",
        log_p=-math.inf,
        detail="two calls with equally seeded generators gave different estimates",
        cause="It uses global random state, or keeps state of its own between calls.",
        affects="Anyone who needs a seed to repeat a run, this one included.",
        harmless=True,
    )
