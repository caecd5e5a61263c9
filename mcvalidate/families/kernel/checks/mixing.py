"""Does the kernel move, how fast does it forget, and was it called in the way that it was written for?"""

import itertools
import math
from collections.abc import Mapping
from dataclasses import replace

import numpy as np
from scipy import fft

from mcvalidate.core.arguments import Array
from mcvalidate.core.check import Check, CrossCheck, ErrorInTarget
from mcvalidate.core.digits import with_error
from mcvalidate.core.registry import register
from mcvalidate.core.result import Evidence
from mcvalidate.families.kernel.data import Stepped, Walk
from mcvalidate.stats.reporting import measured, plain

_WINDOW = 5  # Sokal's: sum the autocorrelations out to this many autocorrelation times
_GROUPS = 16
_ENOUGH_CROSSINGS = 32  # of one level. At the default alpha, fewer pass even if all go the same way
_TOO_FEW = f"a pass needs {_ENOUGH_CROSSINGS}, since fewer could all go one way by chance"
_UNMOVED = (
    "No chain was seen to move by more than rounding, so nothing was tested. The kernel is stuck, or "
    "moves so rarely that it needs a larger n or more steps, or is for one chain and needs vectorized=False."
)
_SEEN = "it does one thing to a single state and another to that state in a batch"
_UNDECIDED = (
    f"The kernel seems to be written for one chain: {_SEEN}. Give vectorized=False to step each state by "
    "itself, or vectorized=True to judge it as it is."
)


@register("check/chain", "chain/movement")
class Movement(Check):
    """The proportion of chains that have left their start, and features that no step changes.

    A kernel that never moves keeps every distribution, and fails. One that moves only by rounding, or so
    seldom or so little that no level is crossed by 32 chains, leaves the run inconclusive. One that keeps a
    feature fixed may be part of a larger sweep, so that is a note. Blind to a chain that is trapped in one of
    several modes.
    """

    reads, exact, trusts_target = Walk, True, True
    cause = "Every proposal is rejected (a NaN density, a reversed test), or none is returned."
    affects = "Whoever averages along one chain: it reports where it started, not the target."

    def evidence(self, walk: Walk) -> list[Evidence]:
        if walk.may_move:
            return [Evidence(log_p=None, n=walk.chains, detail="needs chains that move", undecided=_UNMOVED)]
        if walk.frozen is None:
            return []
        n, seen = walk.chains, f"{walk.moved:.1%} of {walk.chains:,} chains moved in the first step"
        moved = Evidence(log_p=0.0, statistic=walk.moved, n=n, detail=seen, data={"moved": walk.moved})
        if walk.stuck:
            seen = f"the kernel never moves: none of {walk.chains:,} chains left its start"
            return [replace(moved, log_p=-math.inf, detail=seen)]
        conserved = [
            Evidence(
                label="conserved",
                log_p=-math.inf,
                n=walk.chains,
                detail=f"{name} never changes, so this kernel alone cannot explore the target",
                cause="It updates only part of the state, or only reflects or rotates it.",
                harmless=True,
            )
            for name in walk.frozen[:1]
        ]
        return [moved, *conserved, *too_few_crossings(walk)]


def too_few_crossings(walk: Walk) -> list[Evidence]:
    """Chains that stay where they are still follow the target, whatever the kernel does to the others."""
    most = 0
    for item, name in itertools.product(walk.passages, walk.features.edges):
        most = max(most, np.add(*item.crossings(name)).max())
        if most >= _ENOUGH_CROSSINGS:
            return []
    return [
        Evidence(
            label="crossings",
            log_p=-math.inf,
            n=walk.chains,
            detail=f"it moves so seldom or so little that at most {most} chains crossed any one quantile",
            undecided=_TOO_FEW,
            remedy="Raise n or steps.",
        )
    ]


def autocovariances(paths: Array) -> Array:
    """A column for each group of chains. `paths` has a row for each step, and all chains share one mean."""
    steps = len(paths)
    size = fft.next_fast_len(2 * steps, real=True)
    power = np.abs(fft.rfft(paths - paths.mean(), size, axis=0)) ** 2
    grouped = np.column_stack([part.mean(axis=1) for part in np.array_split(power, _GROUPS, axis=1)])
    return fft.irfft(grouped, size, axis=0)[:steps] / np.arange(steps, 0, -1)[:, None]


def integrated_time(paths: Array) -> tuple[float, float, bool, Array]:
    """1 + 2 Σρ, its standard error, whether the paths were long enough for it, and the autocorrelations."""
    groups = autocovariances(paths)[: len(paths) // 2]
    overall = groups.mean(axis=1)
    rho = overall / overall[0]
    # Magnitudes set the window, so that autocorrelations of alternating sign do not close it at once.
    closed = np.arange(len(rho)) >= _WINDOW * (2 * np.cumsum(np.abs(rho)) - 1)
    window = int(closed.argmax()) if closed.any() else len(rho) - 1
    time = float(2 * rho[: window + 1].sum() - 1)
    residuals = (2 * groups[: window + 1].sum(axis=0) - groups[0] * (1 + time)) / overall[0]
    return time, float(residuals.std(ddof=1)) / math.sqrt(_GROUPS), bool(closed.any()), rho


@register("check/chain", "chain/autocorrelation")
class Autocorrelation(Check):
    """The integrated autocorrelation time of the slowest coordinate, and the effective sample size.

    The sum is cut off by Sokal's (1997) window, and its standard error comes from independent groups of
    chains. It is reported and not judged: a slow kernel is still a valid one.
    """

    reads, exact, informative = Walk, True, True

    def evidence(self, walk: Walk) -> list[Evidence]:
        return autocorrelation(walk.paths)


def autocorrelation(paths: Mapping[str, Array]) -> list[Evidence]:
    times = {name: integrated_time(path) for name, path in paths.items() if np.ptp(path) > 0}
    if not times:
        return [Evidence(log_p=None, detail="needs states that vary")]
    name = max(times, key=lambda name: times[name][0])
    time, error, resolved, rho = times[name]
    draws = paths[name].size
    effective = draws / max(time, 1 / len(paths[name]))
    seen, most = (with_error(time, error), "") if resolved else (f"at least {time:.3g}", "at most ")
    return [
        Evidence(
            log_p=0.0,
            statistic=time,
            n=draws,
            detail=f"{name} has an integrated autocorrelation time of {seen} steps, so {draws:,} "
            f"draws have an effective sample size of {most}{effective:,.0f}",
            data=measured(time, error, "lower")
            | {"effective_sample_size": effective, "resolved": resolved, "autocorrelations": plain(rho[:64])},
        )
    ]


@register("check/chain", "chain/calling")
class Calling(CrossCheck):
    """Moves of one state by itself, against moves of its copies in a batch, unless `vectorized` is given.

    A kernel for one chain that is handed many accepts them all at once, gives them the same noise, or moves
    only the first. If the moves differ, failures become notes and the run is inconclusive, as it is if the
    batch moves under a quarter as often. Blind to a kernel that accepts fewer than one move in ten.
    """

    reads = Stepped
    cause = "One random number, sum or index serves all the chains. If so, give vectorized=False."
    affects = "No one who steps one chain at a time."

    @property
    def applies(self) -> bool:
        return self.claim.vectorized is None

    def evidence(self, data: Stepped) -> list[Evidence]:
        if (seen := data.one_chain) is None:
            return []
        detail = f"{_SEEN}; {seen.alone:.0%} of steps move it alone, and {seen.together:.0%} in a batch"
        if seen.together < seen.alone / 4:
            return [Evidence(log_p=None, detail=f"needs vectorized=False: {detail}", undecided=_UNDECIDED)]
        return [Evidence(log_p=-math.inf, detail=detail, harmless=True)]

    def error_in_target(self, data: Stepped) -> ErrorInTarget | None:
        if data.one_chain is None:
            return None
        return ErrorInTarget(_UNDECIDED, evidence=[Evidence(log_p=-math.inf, detail=_SEEN)])
