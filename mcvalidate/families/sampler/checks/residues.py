"""Are neighbouring integers equally likely? A CDF over a large range cannot tell."""

import math
from fractions import Fraction
from itertools import pairwise

import numpy as np

from mcvalidate.core.result import Evidence
from mcvalidate.families.sampler.bin_counts import BinCounts
from mcvalidate.families.sampler.checks.evidence import of_fit
from mcvalidate.families.sampler.grid import MIN_EXPECTED
from mcvalidate.stats import bounds, nulls
from mcvalidate.stats.reporting import not_run, rounded, strongest
from mcvalidate.targets.distribution import Array

CAUSE = "A range filled by multiplying or rounding a number with too few bits, such as floor(m * u)."
_MODULI = (2, 3, 4, 5, 7, 10, 16)
_PERIOD = math.lcm(*_MODULI)
_WORDS = {f"2^{bits}": 2**bits for bits in (15, 16, 23, 24, 31, 32, 48, 52, 53, 63, 64)}
_WORDS |= {"2^31-1": 2**31 - 1, "2^31-2": 2**31 - 2, "2^32-1": 2**32 - 1}
_POWERS = {f"{base}^{power}": base**power for base in (2, 10) for power in range(1, 65)}
_BUDGET = 2**19
_NEEDS = "needs a wide, smooth distribution on the integers, drawn at full resolution"


def residues(binned: BinCounts) -> Evidence:
    """G tests of the residues modulo small numbers, overall and in each of 32 parts of the range.

    Where the pmf is smooth, each residue has an equal share of a part, give or take two values' mass.
    """
    x, breaks = binned.kept[:_BUDGET], binned.grid.partition(32, len(binned.kept))
    slack = _unevenness(binned, breaks)
    if not np.isfinite(slack).any():
        return not_run("residues", _NEEDS, len(x))
    cell = np.searchsorted(binned.grid.edges[breaks], x)
    table = np.bincount(cell * _PERIOD + x % _PERIOD, minlength=len(slack) * _PERIOD).reshape(-1, _PERIOD)
    table, slack = table[np.isfinite(slack)], slack[np.isfinite(slack)]
    overall = np.array([slack @ table.sum(axis=1) / max(table.sum(), 1)])
    found = []
    for modulus in _MODULI:
        parts = table.reshape(len(table), -1, modulus).sum(axis=1)
        found.append(_even(parts.sum(axis=0, keepdims=True), overall, "overall"))
        found.append(_even(parts, slack, "within parts of the range"))
    return strongest(found)


def _unevenness(binned: BinCounts, breaks: Array) -> Array:
    """For each part, how far a residue's proportion may be from equal. Infinite where that is not known."""
    dist, grid, precision = binned.dist, binned.grid, binned.precision
    slack = np.full(len(breaks) + 1, np.inf)
    if dist.density is None or dist.labels is not None or not len(breaks):
        return slack
    limits = np.r_[grid.edges[0], grid.edges[breaks], grid.edges[-1]]
    masses, widths = grid.cells(breaks)[0], np.diff(limits.astype(np.float64))
    for part in range(len(slack)) if dist.flat else range(1, len(breaks)):
        ends = limits[part : part + 2]
        if widths[part] < 64 or precision.reach(dist, ends).any():
            continue
        probes = np.r_[ends[0] + 1, ends[0] // 2 + ends[1] // 2, ends[1] - 31]
        pmf = dist.density((probes[:, None] + np.arange(32)).ravel()).reshape(3, 32)
        ripple = np.abs(np.diff(pmf, 2)).max() / pmf.min()
        # Uniforms of finite resolution cannot serve values much lighter than that resolution evenly.
        is_exact = dist.flat and not precision.cdf_tolerance
        resolution = 0 if is_exact else (precision.cdf_tolerance + 2.0**-53) / pmf.min()
        if ripple + resolution < 0.25:
            slack[part] = 2 * pmf.max() / masses[part] + 4 * ripple + resolution
    return slack


def _even(table: Array, slack: Array, where: str) -> Evidence:
    modulus = table.shape[1]
    enough = table.sum(axis=1) >= MIN_EXPECTED * modulus
    table, slack = table[enough], slack[enough, None]
    if not len(table):
        return not_run("residues", "needs more draws")
    totals = table.sum(axis=1, keepdims=True)
    nearest = np.clip(table, totals * (1 / modulus - slack), totals * (1 / modulus + slack))
    rows = bounds.deviance(table, nearest).sum(axis=1) / (1 + (modulus + 1) / (6 * totals[:, 0]))
    g, df, worst = float(rows.sum()), len(table) * (modulus - 1), table[rows.argmax()]
    return Evidence(
        label="residues",
        log_p=bounds.g_tail(g, df, table, totals / modulus),
        statistic=g,
        n=int(totals.sum()),
        detail=f"residues modulo {modulus} {where} give χ² = {g:.5g}, where at most about {df} is expected; "
        f"{worst.max() / worst.sum():.2%} of the draws there have residue {worst.argmax()}",
        cause=CAUSE,
        data={"observed": worst.tolist(), "expected": [float(worst.mean())] * modulus},
    )


def multiples(binned: BinCounts) -> Evidence:
    """For m equally likely values: G tests of each hexadecimal digit, and of the phase k·R/m mod 1.

    Scaling R equally likely inputs to m values gives some values one input more than their
    neighbours, and which ones depends on that phase alone. R runs over word sizes and powers of 2 and 10.
    """
    dist, precision = binned.dist, binned.precision
    span = int(dist.high - dist.low) + 1
    if span < 64 or precision.cdf_tolerance or precision.reach(dist, np.array([dist.low, dist.high])).any():
        return not_run("neighbours", _NEEDS)
    k = (binned.kept[:_BUDGET] - np.int64(dist.low)).view(np.uint64)
    # Far more inputs than values leave an unevenness that no sample of this size could show.
    sources = {name: size for name, size in _WORDS.items() if size < 1024 * span}
    sources |= {name: size for name, size in _POWERS.items() if span < size < 256 * span}
    found = [_phases(k, Fraction(size % span, span), name) for name, size in sources.items()]
    for shift in range(0, (span - 1).bit_length(), 4):
        rounds, rest = divmod(span, 16 << shift)
        sizes = [(rounds << shift) + min(max(rest - (digit << shift), 0), 1 << shift) for digit in range(16)]
        found.append(_classes(k >> np.uint64(shift) & np.uint64(15), sizes, f"bits {shift} to {shift + 3}"))
    return strongest(found)


def _phases(k: Array, step: Fraction, name: str) -> Evidence:
    points = step.denominator
    whole, part = divmod(step * 2**64, 1)
    # Fixed point, offset by 1/16 of a step so that no phase lies on the border of a class.
    phase = k * np.uint64(whole) + (k * float(part)).astype(np.uint64) + np.uint64(2**60 // points)
    sizes = [right - left for left, right in pairwise(-(-points * eighth // 8) for eighth in range(9))]
    return _classes(phase >> np.uint64(61), sizes, f"their place among {name} scaled inputs")


def _classes(codes: Array, sizes: list[int], what: str) -> Evidence:
    masses = np.array([size / sum(sizes) for size in sizes])
    counts, masses = np.bincount(codes.astype(np.intp), minlength=len(masses))[masses > 0], masses[masses > 0]
    words, n = f"neighbouring values, classed by {what}, give χ² =", len(codes)
    data = {"observed": counts.tolist(), "expected": rounded(n * masses)}
    return of_fit("neighbours", nulls.g_test(counts, masses), n, words, CAUSE, **data)
