"""Replicate an estimator at growing sample sizes, and at larger ones for as long as the checks ask."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from mcvalidate.core.claims import EstimatorClaim
from mcvalidate.core.errors import ImpossibleOutput, InputError, SubjectError
from mcvalidate.data.estimates import Baseline, Deterministic, Estimates, Replications, span
from mcvalidate.data.output import Usage
from mcvalidate.engine.experiments.replication import Plan, Replicator, plans
from mcvalidate.engine.experiments.trial import Trial
from mcvalidate.sources.estimator_output import SwappedEnds

_MAY_REFUSE = 100  # an estimator with batches or strata may not work below this size


def replicate(claim: EstimatorClaim, trial: Trial) -> Iterator[Any]:
    replicator = Replicator(claim.estimate, claim.truth, trial.randomness, trial, trial.subject)
    probe = replicator.probe(claim.sizes[0] if claim.sizes else min(1024, claim.n or claim.anchor or 1024))
    first, *later = plans(claim, probe)
    refusals: list[str] = []
    estimates = _at_sizes(claim, replicator, first, refusals)
    if probe.deterministic:
        trial.reading.append(
            f"It uses no randomness, so it was run once at each size, {span(estimates.by_size)}."
        )
        yield Deterministic(estimates)
    else:
        yield estimates
        origin = estimates.regular[0]
        while trial.wants_more and later:
            estimates = replace(_at_sizes(claim, replicator, later.pop(0), refusals), origin=origin)
            yield estimates
        if estimates.origin:
            trial.reading.append(
                f"The errors were still settling, so the sizes were raised to {span(estimates.late)}."
            )
        if claim.baseline is not None and trial.wanted(Baseline):
            yield Baseline(estimates, _baseline(claim.baseline, estimates.anchor, trial))
    yield Usage(probe.repeats, *refusals[:1])


def _at_sizes(claim: EstimatorClaim, replicator: Replicator, plan: Plan, refusals: list[str]) -> Estimates:
    by_size = []
    for n, count in plan.items():
        try:
            by_size.append(replicator.at_size(n, count))
        except (ImpossibleOutput, SubjectError, InputError) as error:
            if claim.sizes or n >= _MAY_REFUSE or 16 * n > max(plan) or isinstance(error, SwappedEnds):
                raise
            refusals.append(f"n = {n} was left out: {error}")
    return Estimates(by_size, claim.rate)


def _baseline(baseline: Any, anchor: Replications, trial: Trial) -> Replications | float:
    if not callable(baseline):
        return baseline
    replicator = Replicator(baseline, None, trial.randomness.under("baseline"), trial, "the baseline")
    try:
        return replicator.at_size(anchor.n, len(anchor))
    except ImpossibleOutput as error:
        raise InputError(f"the baseline cannot be used: {error}") from None
