"""Replicate an estimator at growing sample sizes, and at larger ones for as long as the checks ask."""

import itertools
import warnings
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from mcvalidate.core.errors import ImpossibleOutput, InputError, SubjectError
from mcvalidate.families.estimator import EstimatorClaim
from mcvalidate.families.estimator.allowances import in_words
from mcvalidate.families.estimator.data import Baseline, Deterministic, Estimates, OffGrid, Replications, span
from mcvalidate.families.estimator.replication import BLOCK, Plan, Replicator, plans
from mcvalidate.runtime.conduct import Usage
from mcvalidate.runtime.trial import Trial

_MAY_REFUSE = 100  # an estimator with batches or strata may not work below this size
_FEWEST_SIZES = 3  # for an interrupted run to tell a bias that decays from one that stays
_LARGEST_SIZE = 10**11
_TRIAL_SIZE, _FEW_WORDS = 1 << 16, 0.005  # random words for each draw
_OFF_GRID = 1024  # replications
_REFUSALS = (ImpossibleOutput, SubjectError, InputError)
_FIRST = "it was seen only at the first sizes"
_REDRAWN = "it took more replications to show, and so small a term may decay at larger sizes"


def replicate(claim: EstimatorClaim, trial: Trial) -> Iterator[Any]:
    _refuse_endless(claim, trial)
    size = claim.sizes[0] if claim.sizes else min(1024, claim.n or claim.reference_n or 1024)
    replicator, refusals = Replicator(claim, trial, size), list[str]()
    probe = replicator.probe(size)

    def at_sizes(plan: Plan) -> Iterator[Replications]:
        replicator.expect(plan)
        for n, count in plan.items():
            try:
                yield replicator.at_size(n, count)
            except _REFUSALS as error:
                # Unlike NaN, an interval that is inside out cannot come of too small a sample.
                is_swapped = isinstance(error, ImpossibleOutput) and error.label == "interval"
                if claim.sizes or n >= _MAY_REFUSE or 16 * n > max(plan) or is_swapped:
                    raise
                refusals.append(f"n = {n} was left out: {error}")

    stage = partial(Estimates, rate=claim.rate, tolerance=claim.allowed)
    if probe.deterministic:
        yield Deterministic(estimates := stage(list(at_sizes(plans(claim, probe, trial)[0]))))
        # Equal calls only suggest that it has no randomness of its own, so a failure is confirmed.
        if trial.wants_more() and np.ptp(replicator.at_size(estimates.reference.n, BLOCK).values):
            probe = replace(probe, is_reproducible=False, deterministic=False)
        else:
            trial.reading += in_words(claim, estimates, is_random=False)
            trial.room = 1  # more replications would add nothing
    if not probe.deterministic:
        first, *later = plans(claim, probe, trial)
        by_size = list(trial.so_far(at_sizes(first)))
        if trial.interrupted:
            if len(by_size) >= _FEWEST_SIZES:
                yield stage(by_size)
            return
        provisional = _FIRST if later else _REDRAWN if trial.growth > 1 else ""
        yield (estimates := stage(by_size, may_grow=bool(later), provisional=provisional))
        while trial.wants_more() and later:
            by_size = list(at_sizes(later.pop(0)))
            yield (estimates := stage(by_size, may_grow=bool(later)))
        trial.reading += in_words(claim, estimates)
        if by_size[-1].n > max(first):
            raised = span(estimates.late)
            trial.reading.append(f"The first sizes left a doubt, so they were raised to {raised}.")
        if claim.baseline is not None and trial.wanted(Baseline):
            yield Baseline(estimates, _baseline(claim, estimates.reference, trial))
    if claim.sizes is None and trial.wanted(OffGrid):
        yield OffGrid(estimates, _off_grid(estimates, replicator))
    yield Usage(probe.is_reproducible, *refusals[:1])


def _refuse_endless(claim: EstimatorClaim, trial: Trial) -> None:
    """Any size is fine for one whose work does not grow with it, such as a binomial count over n."""
    largest = max(claim.sizes or [claim.n or 0])
    if largest <= _LARGEST_SIZE:
        return
    if not 0 < Replicator(claim, trial, _TRIAL_SIZE).probe(_TRIAL_SIZE).words_per_draw < _FEW_WORDS:
        raise InputError(f"a sample size of {largest:.3g} would never end: the limit is {_LARGEST_SIZE:,}")


def _off_grid(estimates: Estimates, replicator: Replicator) -> list[Replications]:
    """Near the smallest size and near a larger one. An estimator may refuse such an n, or warn of it."""
    smaller, found = estimates.by_size[:-1], []
    for near in dict.fromkeys([*smaller[:1], *[reps for reps in smaller if reps.n <= 1024][-1:]]):
        prime = next(n for n in itertools.count(near.n + 1) if all(n % k for k in range(2, int(n**0.5) + 1)))
        with warnings.catch_warnings(action="ignore"), suppress(*_REFUSALS):
            found.append(replicator.at_size(prime, min(len(near), _OFF_GRID)))
    return found


def _baseline(claim: EstimatorClaim, reference: Replications, trial: Trial) -> Replications | float:
    if not callable(claim.baseline):
        return claim.baseline
    try:
        replicator = Replicator(claim, trial, reference.n, baseline=True)
        replicator.expect({reference.n: len(reference)})
        return replicator.at_size(reference.n, len(reference))
    except ImpossibleOutput as error:
        raise InputError(f"the baseline cannot be used: {error}") from None
