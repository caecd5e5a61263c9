"""Counts of points in the plane against a density that was integrated numerically."""

import numpy as np

from mcvalidate.checks.reporting import strongest
from mcvalidate.checks.sampler import bounds, shape
from mcvalidate.core.check import Check
from mcvalidate.core.registry import register
from mcvalidate.core.result import Evidence
from mcvalidate.data.grid import FLOOR, MIN_EXPECTED
from mcvalidate.data.sample import Sample
from mcvalidate.targets.distribution import ULPS, Array
from mcvalidate.targets.model import SIDE, Rectangles


@register("check/sampler", "sampler/joint-density")
class JointDensity(Check):
    """χ² and the worst cell, over rectangles at four resolutions, as in `sampler/shape`.

    Each probability may be off by the quadrature's error. Catches a wrong joint distribution with
    the right marginals. Blind to what happens inside a rectangle.
    """

    reads, affects = Sample, shape.AFFECTS

    def evidence(self, sample: Sample) -> list[Evidence]:
        precision, cells = sample.precision, sample.target.rectangles
        slack = 4 * (precision.cdf_tolerance + ULPS * precision.eps + sum(precision.printed))
        return joint_density(sample.joint, cells, slack) if cells else []


def joint_density(counts: Array, cells: Rectangles, slack: float) -> list[Evidence]:
    n, fits, worst = int(counts.sum()), [], []
    for side in (2, 4, 8, SIDE):
        width = SIDE // side
        seen, masses, errors = (
            table.reshape(side, width, side, width).sum(axis=(1, 3)).ravel()
            for table in (counts, cells.masses, cells.errors)
        )
        least, most = np.maximum(masses - errors - slack, 0), np.clip(masses + errors + slack, FLOOR, 1)
        cell, log_p = bounds.worst_count(seen, n, least, most)
        x, y = (cells.edges[axis][::width][index:] for axis, index in enumerate(divmod(cell, side)))
        where = f"in ({x[0]:.4g}, {x[1]:.4g}] × ({y[0]:.4g}, {y[1]:.4g}]"
        worst.append(shape.cell_evidence(seen[cell], masses[cell], n, where, log_p))
        # Rare cells join the heaviest one, so that every cell expects enough.
        groups = np.where(n * masses >= MIN_EXPECTED, np.arange(len(masses)), masses.argmax())
        groups = np.unique(groups, return_inverse=True)[1]
        fits.append(shape.chi_square(*(np.bincount(groups, part) for part in (seen, masses, least, most))))
    return [strongest(fits), strongest(worst)]
