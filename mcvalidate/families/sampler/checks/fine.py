"""Are the draws as fine-grained as their type says?"""

import math
from dataclasses import replace

import numpy as np
from scipy import special

from mcvalidate.core.check import Check
from mcvalidate.core.digits import as_count
from mcvalidate.core.registry import register
from mcvalidate.core.result import Evidence
from mcvalidate.core.verdict import DEFAULT_ALPHA
from mcvalidate.families.sampler.bin_counts import BinCounts
from mcvalidate.families.sampler.checks import outcomes
from mcvalidate.families.sampler.checks.ranks import tied_values
from mcvalidate.families.sampler.checks.residues import multiples, residues
from mcvalidate.families.sampler.sample import Sample
from mcvalidate.families.sampler.slow_cdf import has_slow_cdf
from mcvalidate.stats import bounds, nulls, repeats
from mcvalidate.stats.reporting import over_marginals
from mcvalidate.targets.distribution import DOUBLE, Array, just_below, widened

AFFECTS = "Large samples, and whatever relies on distinct values, small differences or low digits."
COARSE = "A step in lower precision, too few random bits for a draw, rounding, or draws used twice."
REUSED = "Draws that are used more than once, as when workers share a seed or a pool is resampled."
_POINT_MASS = "Clipping, underflow, a fallback value, or a step in lower precision."
_ASKED = 1024  # tied values, and draws on a grid, at which the CDF is evaluated
_PILE = 10  # ties that are told by their values, if one or two hold them
_TABULATED = 2**22
_LEVELS = 2.0 ** -(np.arange(4 * 64) / 4)
# Two draws that tie this seldom are finer than a 32-bit uniform: a cancellation that costs a few digits.
UNFELT = 2.0**-34
_MARGIN = 1.5  # for the noise in an estimate of that probability from a grid


@register("check/sampler", "sampler/fine-structure")
class FineStructure(Check):
    """Ties, vectors that recur, a hidden binary or decimal grid, and uneven residues or neighbours.

    Null distributions: Poisson, binomial and Chernoff bounds on the counts, and χ². Catches lost precision,
    clipping, too few seeds, draws without replacement and biased reduction to a range, none of which need
    move the CDF visibly. Blind to a resolution finer than about 1/n² that is not a binary or decimal grid.
    Source: Knuth, TAOCP vol. 2, 3.3.2 (the collision test).
    """

    reads, cause, affects = Sample, COARSE, AFFECTS

    def evidence(self, sample: Sample) -> list[Evidence]:
        returned = ((view, binned) for view, binned in sample.views if view.magnifies is None)
        found = ((view.name, fine_structure(binned)) for view, binned in returned)
        evidence = over_marginals(found, sample.target.screening.passed_over)
        if sample.target.cause and any((own.log_p or 0.0) < outcomes.SUSPECT for own in evidence):
            cause = outcomes.signature(sample)
            evidence = [replace(own, cause=cause or own.cause) for own in evidence]
        whole = [(name, outcomes.recurring(own, own.game)) for name, own in sample.parts if own.game]
        return [*evidence, *over_marginals([*whole, ("", [] if sample.game else duplicates(sample))])]


def fine_structure(binned: BinCounts) -> list[Evidence]:
    values, extra = tied_values(binned.ordered)
    evidence = [ties(binned, values, extra), heaviest_value(binned, values, extra)]
    if not binned.dist.integer:
        return [*evidence, hidden_grid(binned)]
    return [*evidence, residues(binned), *([multiples(binned)] if binned.dist.flat else [])]


def greatest_mass(binned: BinCounts, x: Array) -> Array:
    """The most probability that a sound sampler can give each of these values."""
    dist, precision = binned.dist, binned.precision
    if dist.flat:
        mass_bound = (2 * precision.reach(dist, x) + 1) / float(dist.high - dist.low + 1)
        return np.minimum(mass_bound + (precision.atom if precision.cdf_tolerance else 0), 1)
    # A value that comes from exp() inherits the rounding of its logarithm.
    times = 1 if dist.integer else 1 + np.abs(np.log(np.abs(x).clip(DOUBLE.tiny, DOUBLE.max))) / 4
    down, up = precision.window(dist, x, times)
    inside = (x > binned.grid.edges[0]) & (x < binned.grid.edges[-1])
    mass = np.full(len(x), max(binned.grid.most[0], 1 - binned.grid.least[-2:][0]))
    mass[inside] = np.abs(dist.at(up[inside]) - dist.at(just_below(down[inside])))
    if dist.integer and dist.density is not None:
        mass[inside] = np.fmax(mass[inside], dist.density(x[inside])) + dist.error
    return np.minimum(np.nan_to_num(mass, nan=1.0) + precision.atom, 1)


def ties(binned: BinCounts, values: Array, extra: Array) -> Evidence:
    """Repeats of values that are lighter than m, for a geometric series of m.

    Draw i repeats one with probability at most i·m, so the count is below a Poisson one of mean n²m/2.
    """
    n, dist = len(binned.kept), binned.dist
    is_exact = not (binned.precision.cdf_tolerance or binned.precision.reach(dist, binned.extremes).any())
    if dist.flat and is_exact:
        span = int(dist.high - dist.low) + 1
        found = repeats.repeats(n, n - int(extra.sum()), repeats.Outcomes.equally_likely(span))
        return outcomes.of_repeats("ties", found, span, float(binned.distances.max()))
    if dist.integer and (fewer := _too_few_ties(binned, int(extra.sum()))):
        return outcomes.of_repeats("ties", fewer, math.inf)
    step = 1 if dist.flat else max(1, len(values) // (_ASKED * (32 if dist.integer else 1)))
    masses, counts = greatest_mass(binned, values[::step]), extra[::step]
    count, mean, log_p = _light_repeats(masses, counts, n)
    detail = f"{n:,} draws take {n - extra.sum():,} distinct values"
    if count > mean:
        detail += f", with {count:,} ties among values so rare that at most about {mean:.3g} are expected"
    cause, piles = "", np.sort(np.argsort(-extra, kind="stable")[:2])
    if count > max(10 * mean, _PILE) and count >= extra[piles].sum() > 0.9 * extra.sum():
        piles = piles[extra[piles] > 0.05 * count]
        where = " and ".join(f"{extra[at] + 1:,} are {dist.show(values[at])}" for at in piles)
        cause, detail = _POINT_MASS, f"of {n:,} draws, {where}, where at most about {mean:.3g} should tie"
    log_p = nulls.best_of(log_p, 1 + dist.integer)
    harmless = not dist.integer and are_unfelt(int(extra.sum()), n)
    return Evidence(
        label="ties", log_p=log_p, statistic=count, n=n, detail=detail, cause=cause, harmless=harmless
    )


def _too_few_ties(binned: BinCounts, count: int) -> repeats.Repeats | None:
    """Of integers too sparse for χ² to see it. The pmf is tabulated only if some draws suggest it."""
    n, dist, (low, high) = len(binned.kept), binned.dist, binned.grid.edges[[0, -1]].tolist()
    is_rough = binned.precision.cdf_tolerance or binned.grid.target_error.max() > 1e-9
    some = binned.kept[:: max(1, n // _ASKED)]
    if n - count < max(n / 50, 50) or high - low > _TABULATED or is_rough or has_slow_cdf(dist, some[:64]):
        return None
    copies = (n * (dist.at(some) - dist.at(just_below(some)))).clip(1e-9)
    later = 1 + np.expm1(-copies) / copies  # the proportion of a value's draws that are not its first
    if count > n * later.mean() - 3 * math.sqrt(n * later.mean() + n**2 * later.var() / len(some)):
        return None
    masses = np.diff(dist.at(np.arange(low, high + 1)), prepend=0).clip(0)
    if not abs(masses.sum() - 1) < 1e-9:
        return None
    found = repeats.repeats(n, n - count, repeats.Outcomes.of(masses))
    return found if count < found.expected else None


def _light_repeats(masses: Array, counts: Array, n: int) -> tuple[int, float, float]:
    """The count, its greatest mean and its log p, at the level of mass where it is most in excess."""
    order = np.argsort(masses)
    lighter = np.r_[0, np.cumsum(counts[order])][np.searchsorted(masses[order], _LEVELS, side="right")]
    means = n * (n - 1) / 2 * _LEVELS
    worst = int(special.kl_div(lighter, np.minimum(means, lighter)).argmax())
    count, mean = int(lighter[worst]), float(means[worst])
    return count, mean, nulls.best_of(nulls.poisson_tails(count, mean)[1], len(_LEVELS))


def duplicates(sample: Sample) -> list[Evidence]:
    """As `ties`, for whole vectors. The mass of one is at most the product of its independent parts'."""
    parts = [binned for view, binned in sample.views if view.independent]
    dimensions = min(sample.target.dimensions, len(parts))
    if dimensions < 2 or sample.precision.cdf_tolerance or (marks := sample.fingerprints) is None:
        return []
    values, extra = tied_values(np.sort(marks))
    n, count, mean, log_p, step = len(marks), 0, 0.0, 0.0, max(1, len(values) // _ASKED)
    if len(values):
        order = np.argsort(marks)
        rows = order[np.searchsorted(marks[order], values[::step])]
        masses = np.sort([_mass_of_part(binned, binned.kept[rows]) for binned in parts], axis=0)
        count, mean, log_p = _light_repeats(masses[-dimensions:].prod(axis=0), extra[::step], n)
    detail = f"{n:,} draws are {n - extra.sum():,} distinct vectors"
    if count > mean:
        detail += f", with {count:,} repeated among those that can give at most about {mean:.3g}"
    if count > 10 * mean and count * step > 0.9 * extra.sum():
        detail += repeats.as_from_a_seed(repeats.states_explaining(n, n - int(extra.sum()), 1e100))
    return [Evidence(label="duplicates", log_p=log_p, statistic=count, n=n, detail=detail, cause=REUSED)]


def _mass_of_part(binned: BinCounts, x: Array) -> Array:
    values, which = np.unique(x, return_inverse=True)
    return np.maximum(greatest_mass(binned, values), UNFELT)[which]


def are_unfelt(tied: int, n: int) -> bool:
    """Unless so many ties among n draws show decisively that a tie is likelier than the limit."""
    return nulls.poisson_tails(tied, UNFELT * n * (n - 1) / 2)[1] > math.log(DEFAULT_ALPHA)


def heaviest_value(binned: BinCounts, values: Array, extra: Array) -> Evidence:
    """The later copies of a value are binomial. Any of the n draws could have been the first."""
    n = len(binned.kept)
    if not len(values):
        return Evidence(label="repeated-value", log_p=0.0, statistic=1, n=n, detail="no value occurs twice")
    # The extremes are where clipped draws pile up, however many ties the middle has.
    asked = np.union1d(np.argsort(-extra, kind="stable")[:_ASKED], [0, len(values) - 1])
    masses = greatest_mass(binned, values[asked])
    worst = int(bounds.binomial_deviance(extra[asked], n - 1, np.zeros(len(asked)), masses).argmax())
    copies, mass = int(extra[asked[worst]]), float(masses[worst])
    return Evidence(
        label="repeated-value",
        log_p=nulls.best_of(nulls.binomial_tails(copies, n - 1, mass)[1], n),
        statistic=copies + 1,
        n=n,
        detail=f"{copies + 1:,} of {n:,} draws are tied at {binned.dist.show(values[asked[worst]])}, "
        f"where at most {as_count(n * mass)} are expected",
        cause=_POINT_MASS,
    )


def hidden_grid(binned: BinCounts) -> Evidence:
    """Draws that lie on a grid whose cells are 256 times heavier than a value may be.

    A sound draw does so with probability near 1/256 for each base; the binomial test allows it 1/16.
    """
    x = binned.kept[:: max(1, len(binned.kept) // _ASKED)]
    n = len(x)
    x = x[np.isfinite(x) & (x != 0)]
    binary, decimal = binary_step(x), decimal_step(x)
    step = np.maximum(binary, decimal)
    suspect = step > 64 * binned.precision.reach(binned.dist, x)
    x, step = x[suspect], step[suspect]
    down, up = map(binned.dist.at, widened(x, step / 2))
    coarse = up - down > 256 * greatest_mass(binned, x)
    count = int(coarse.sum())
    detail = f"{count:,} of {n:,} draws lie on a grid that is far coarser than their type"
    if count > n / 16:
        base = "decimal" if np.mean((decimal > binary)[suspect][coarse]) > 0.5 else "binary"
        detail += f": a {base} one with steps near {np.median(step[coarse]):.2g}"
        if np.all(x[coarse].astype(np.float32) == x[coarse]) and binned.precision.eps == DOUBLE.eps:
            detail += ", as in single precision (float32)"
    log_p, harmless = nulls.binomial_tails(count, n, 1 / 16)[1], is_fine(step[coarse], (up - down)[coarse], n)
    return Evidence(label="grid", log_p=log_p, statistic=count, n=n, detail=detail, harmless=harmless)


def is_fine(steps: Array, masses: Array, n: int) -> bool:
    """Whether two draws seldom tie, if these among n lie on such steps, each of which has such a mass.

    Two can tie only if their last digits are in the same place. Of the multiples of a step, that leaves
    one in two if it is binary, and nine in ten if it is decimal.
    """
    _, which, counts = np.unique(steps, return_inverse=True, return_counts=True)
    spacing = np.where(np.frexp(steps)[0] == 0.5, 2, 10 / 9)
    return bool(np.sum(spacing * masses * (counts[which] - 1)) <= _MARGIN * UNFELT * n * (n - 1))


def binary_step(x: Array) -> Array:
    """The largest power of two that divides each value."""
    fraction, exponent = np.frexp(x)
    digits = np.ldexp(fraction, 53).astype(np.int64)
    return np.ldexp((digits & -digits).astype(np.float64), exponent - 53)


def decimal_step(x: Array) -> Array:
    """The place of the last digit of each value, or 0 if it needs more than twelve."""
    steps = np.zeros(len(x))
    for index, value in enumerate(x.tolist()):
        text = f"{abs(value):.11e}"
        if float(text) == abs(value):
            digits, _, exponent = text.partition("e")
            steps[index] = 10.0 ** (int(exponent) - len(digits.rstrip("0")) + 2)
    return steps
