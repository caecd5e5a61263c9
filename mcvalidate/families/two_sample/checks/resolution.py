"""Is a new sampler as fine-grained as its reference?"""

import functools
import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from mcvalidate.core.check import Check
from mcvalidate.core.registry import register, register_group
from mcvalidate.core.result import Comparison, Evidence
from mcvalidate.families.sampler.checks import fine, residues
from mcvalidate.families.sampler.grid import MIN_EXPECTED
from mcvalidate.families.two_sample.checks.counts import OTHER_DRAWS, table_evidence
from mcvalidate.families.two_sample.data import Pair, TwoSamples
from mcvalidate.stats import nulls, repeats
from mcvalidate.stats.reporting import not_run, over_marginals, strongest
from mcvalidate.targets.distribution import Array, Precision

_INSPECTED = 1024
_TOO_FEW = "Sampling without replacement, or a reference that has too few states."
_UNFELT_IN_THE_REFERENCE = 2.0**-28  # the probability of a tie. A new sampler may well be finer than that
_TIMES = 4  # as many ties as the reference has are allowed to real numbers

register_group("check/two-sample", "sampler/two-sample-fine-structure", "two-sample/fine-structure")


@register("check/two-sample", "two-sample/fine-structure")
class FineStructure(Check):
    """Ties, a hidden grid and residues in the new draws against the reference's.

    Equal samples split their tied values, and their values on a grid, at most binomially. Real numbers
    may have four times as many. Whole draws of integers or labels are held to Chernoff's bound, in how often
    they recur and in which do. Catches lost precision, draws that are used twice, and too few seeds. Blind to
    a new sampler that is the finer.
    """

    reads, trusts_target, cause, affects = TwoSamples, True, fine.COARSE, fine.AFFECTS

    def evidence(self, samples: TwoSamples) -> list[Evidence]:
        returned = (view.name for view in samples.reader.views if view.magnifies is None)
        found = ((name, fine_structure(samples.pairs[name], samples.precision)) for name in returned)
        return [*over_marginals(found, samples.reader.screening.passed_over), *duplicates(samples)]


def duplicates(samples: TwoSamples) -> list[Evidence]:
    """How often whole draws recur, and which do. Ties of real numbers show in every coordinate.

    Fewer repeats than the reference has are only a note, if it ties with probability below 2⁻²⁸.
    """
    if not (marks := samples.marks) or not marks.are_exact or samples.precision.cdf_tolerance:
        return []
    n = min(map(len, marks.sides))
    (new, own), (old, other) = (np.unique(side[:n], return_counts=True) for side in marks.sides)
    values, counts = np.union1d(new, old), []
    for seen, times in ((new, own), (old, other)):
        counts.append(np.bincount(np.searchsorted(values, seen), times, len(values)).astype(np.int64))
    ties = [float(times @ (times - 1.0)) / max(n * (n - 1.0), 1) for times in (own, other)]
    is_finer = len(new) > len(old)
    states = 1 / (ties[0] - ties[1]) if ties[0] > 1.01 * ties[1] and len(new) < 0.999 * len(old) else math.inf
    log_p, harmless = repeats.compare_repeats(*counts), is_finer and ties[1] < _UNFELT_IN_THE_REFERENCE
    data = {"explained_by": "shape"} if 2 * len(old) < n else {}  # among few outcomes, any bias makes repeats
    evidence = functools.partial(Evidence, n=n, harmless=harmless, data=data)
    recurring = evidence(
        label="duplicates",
        log_p=log_p,
        statistic=n - len(new),
        detail=f"{n - len(new):,} of {n:,} new draws equal an earlier one, against {n - len(old):,} of the "
        f"reference{repeats.as_from_a_seed(states) if log_p < -10 else ''}",
        cause=_TOO_FEW if is_finer else fine.REUSED,
    )
    deviances = repeats.half_deviance(*counts)
    worst = int(deviances.argmax())
    which = evidence(
        label="outcomes",
        log_p=repeats.compare_counts(*counts),
        statistic=2 * float(deviances.sum()),
        detail=f"of {len(values):,} distinct draws, the most uneven occurs {counts[0][worst]:,} times "
        f"among the new ones and {counts[1][worst]:,} times in the reference",
        cause=OTHER_DRAWS,
    )
    return [recurring, which]


def fine_structure(pair: Pair, new: Precision) -> list[Evidence]:
    size = min(map(len, pair.kept))
    samples = [kept[:size] for kept in pair.kept]
    if new.eps > np.finfo(np.float64).eps and not pair.dist.integer:
        samples[1] = _rounded(samples[1], new)
    if not pair.dist.integer:
        samples = [_as_printed(sample, *pair.precision.printed) for sample in samples]
    distinct = [np.unique(sample, return_counts=True) for sample in samples]
    tied = [int(np.sum((counts > 1) & (np.abs(values) >= new.tiny))) for values, counts in distinct]
    spare = 0 if pair.dist.integer and not new.cdf_tolerance else int(size**2 / 2 * new.atom)
    evidence = [_more_often("ties", tied, spare, 1 if pair.dist.integer else _TIMES, size, "values are tied")]
    if pair.dist.integer:
        return [*evidence, _residues(pair)]
    copies = int(np.sum(distinct[0][1] - 1))
    rows = [] if new.cdf_tolerance else _excess_of_copies(distinct, new, spare)
    evidence = [replace(evidence[0], harmless=fine.are_unfelt(copies, size), comparisons=rows)]
    if new.cdf_tolerance or new.eps > np.finfo(np.float64).eps:
        return [*evidence, not_run("grid", "needs doubles that claim full resolution", size)]
    on_grid = []
    for values, counts in distinct:
        single = values[(counts == 1) & np.isfinite(values) & (np.abs(values) >= new.tiny)]
        x = single[:: max(1, size // _INSPECTED)]
        steps = np.maximum(fine.binary_step(x), fine.decimal_step(x))
        on_grid.append(int(np.sum(steps > 2**-34 * np.abs(x))))
    grid = _more_often("grid", on_grid, 0, 4, size, "of the values inspected lie on a coarse grid")
    return [*evidence, replace(grid, harmless=_is_mere_cancellation(np.sort(samples[0])))]


def _excess_of_copies(
    distinct: Sequence[tuple[Array, Array]], new: Precision, spare: int
) -> list[Comparison]:
    """The z-test of the same allowance, if it comes near. The exact test needs 80 ties against none.

    An excess between the two is settled on a larger sample, or is inconclusive if the draws were saved.
    """

    def copies(values: Array, counts: Array) -> int:
        """Subnormals count as one value, since they may be flushed to zero."""
        is_normal = np.abs(values) >= new.tiny
        return int(counts.sum() - np.count_nonzero(is_normal) - (not is_normal.all()))

    own, other = (copies(*side) for side in distinct)
    error, allowed = math.sqrt(own + _TIMES**2 * other), (_TIMES - 1) * other + _TIMES * spare
    row = Comparison("the number of draws that equal an earlier one", own, error, other, "at most", allowed)
    return [row] if own - other - allowed > 3 * error else []


def _rounded(x: Array, precision: Precision) -> Array:
    fractions, exponents = np.frexp(x)
    rounded = np.ldexp(np.rint(fractions * 2 / precision.eps) * precision.eps / 2, exponents)
    return np.where(np.abs(rounded) > precision.huge, np.copysign(np.inf, x), rounded)


def _as_printed(x: Array, absolute: float, relative: float) -> Array:
    """To the digits of the coarser file, so that its printing is not taken for the sampler's rounding."""
    if relative > 2**-40:
        sizes = 10.0 ** np.floor(np.log10(np.abs(x).clip(1e-300, 1e300)))
        x = np.round(x / sizes, round(-math.log10(2 * relative))) * sizes
    return np.round(x, round(-math.log10(2 * absolute))) if absolute else x


def _is_mere_cancellation(ordered: Array) -> bool:
    """A binary grid on which draws seldom tie. A decimal one is a rounding that the reference does not do."""
    around = max(1, len(ordered) // _INSPECTED)
    places = np.arange(around, len(ordered) - around, around)
    x = ordered[places]
    densities = 2 * around / len(ordered) / (ordered[places + around] - ordered[places - around])
    is_finite = len(x) and np.all(np.isfinite(x) & np.isfinite(densities))
    if not is_finite or np.mean(fine.decimal_step(x) > 0) > 1 / 16:
        return False
    steps = fine.binary_step(x)
    return fine.is_fine(steps, steps * densities, len(x))


def _more_often(label: str, counts: list[int], spare: int, times: int, n: int, what: str) -> Evidence:
    log_p = nulls.binomial_tails(counts[0], sum(counts) + spare, times / (times + 1))[1]
    detail = f"{counts[0]:,} {what} in the new draws, against {counts[1]:,} in the reference"
    return Evidence(label=label, log_p=log_p, statistic=counts[0], n=n, detail=detail)


def _residues(pair: Pair) -> Evidence:
    if pair.precision.cdf_tolerance or pair.precision.reach(pair.dist, pair.edges).any():
        return not_run("residues", "needs integers drawn at full resolution")
    samples, found = [kept[: 2**19] for kept in pair.kept], []

    @functools.cache
    def parts_of(cells: int) -> tuple[Array, list[Array]]:
        edges = pair.edges[pair.partition(cells)]
        return edges, [np.searchsorted(edges, sample) for sample in samples]

    for modulus in (2, 3, 5, 16):
        # A residue that only one sample has must still fill its cells.
        edges, parts = parts_of(int(np.clip(min(map(len, samples)) // (3 * MIN_EXPECTED * modulus), 1, 16)))
        codes = (part * modulus + sample % modulus for part, sample in zip(parts, samples, strict=True))
        table = np.array([np.bincount(code, minlength=(len(edges) + 1) * modulus) for code in codes])
        common = table.sum(axis=0) * table.sum(axis=1).min() >= MIN_EXPECTED * table.sum()
        what, cause = f"residues modulo {modulus}", residues.CAUSE
        if pair.dist.labels is not None:  # their codes are not the user's
            what, cause = "counts in groups of labels", OTHER_DRAWS
        found.append(table_evidence(table[:, common], "residues", what, cause))
    return strongest(found)
