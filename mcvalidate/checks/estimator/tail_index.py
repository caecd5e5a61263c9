"""Hill's (1975) estimate of how heavy the errors' tails are."""

import math
from collections.abc import Sequence

import numpy as np

from mcvalidate.checks.estimator.slopes import Measure, fitted_rate
from mcvalidate.checks.mean_test import log_excesses
from mcvalidate.core.arguments import Array
from mcvalidate.data.estimates import Estimates, Replications

_TAIL = 0.05  # of the replications
_EXTREME = 16  # replications


def excesses_of(estimates: Estimates) -> Array:
    smooth = [reps for reps in estimates.late if reps.atom < _TAIL]
    broad, extreme = (
        np.concatenate(
            [[], *(log_excesses(np.abs(r.deviations), min(int(_TAIL * len(r)), most)) for r in smooth)]
        )
        for most in (len(estimates.anchor), _EXTREME)
    )
    # A rare outcome of fixed size stands far above the rest too, but nothing stands far above it.
    return extreme if len(extreme) >= 20 and extreme.mean() < 0.3 < broad.mean() / 1.5 else broad


def diagnosis(estimates: Estimates) -> str:
    """Names infinite variance if the tails suggest it. It explains other failures, and decides none."""
    excesses = excesses_of(estimates)
    if len(excesses) < 20 or excesses.mean() < 0.5 or not is_slow(estimates):
        return ""
    return (
        "As far as these sizes show, the errors have infinite variance: their tail has index "
        f"{1 / excesses.mean():.2g}"
        ". Usually a heavy-tailed integrand, or an importance density with lighter tails than the target."
    )


def is_slow(estimates: Estimates) -> bool:
    """A mean without a variance converges more slowly than n^-1/2. Scrambled nets have wild tails too."""
    return fitted_rate(estimates.regular, spread=True)[0] < 0.5


def heaviness(by_size: Sequence[Replications]) -> Measure:
    """One over the tail index. It falls with n for sums that have a variance."""
    excesses = np.concatenate(
        [log_excesses(np.abs(reps.deviations), int(2 * _TAIL * len(reps))) for reps in by_size]
    )
    if not excesses.any():
        return 0.0, math.inf
    return float(excesses.mean()), float(excesses.mean()) / math.sqrt(len(excesses))
