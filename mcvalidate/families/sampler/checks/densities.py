"""Do vectors follow a density: counted in the plane, or moved by Metropolis steps in any dimension?"""

import math

import numpy as np

from mcvalidate.core.check import Check
from mcvalidate.core.registry import register
from mcvalidate.core.result import Comparison, Evidence
from mcvalidate.families.sampler.checks import shape
from mcvalidate.families.sampler.exchanges import Exchanges
from mcvalidate.families.sampler.grid import FLOOR, MIN_EXPECTED
from mcvalidate.families.sampler.sample import Sample
from mcvalidate.stats import bounds, nulls
from mcvalidate.stats.reporting import not_run, strongest
from mcvalidate.targets.distribution import ULPS, Array
from mcvalidate.targets.model import SIDE, Rectangles
from mcvalidate.targets.reading import takes_steps


@register("check/sampler", "sampler/joint-density")
class JointDensity(Check):
    """χ² and the worst cell, over rectangles at four resolutions, as in `sampler/shape`.

    Each probability may be off by the quadrature's error. Catches a wrong joint distribution with
    the right marginals. Blind to what happens inside a rectangle.
    """

    reads, cause, affects = Sample, shape.WRONG_DISTRIBUTION, shape.AFFECTS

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


@register("check/sampler", "sampler/log-density")
class LogDensity(Check):
    """The drift of the draws under reversible Metropolis steps, for a target that is only a log density.

    If the draws are right, start and end are exchangeable, so the change in any feature is as likely to be
    positive as negative. Given their sizes, the sum of the changes obeys Hoeffding's bound. The features are
    normal scores of the log density and of each coordinate, their squares and their products. Catches a wrong
    formula, parameter or Jacobian. Blind to a missing mode, to the weights of modes that the steps do not
    cross, to draws within rounding of a boundary, to lost precision and to rare wild draws. Source: Besag
    and Clifford (1989), Generalized Monte Carlo significance tests.
    """

    reads, affects = Exchanges, shape.AFFECTS
    cause = (
        "A wrong formula, parameter or Jacobian, in the sampler or else in the log density or its support."
    )

    @property
    def applies(self) -> bool:
        return takes_steps(self.claim)

    def evidence(self, exchanges: Exchanges) -> list[Evidence]:
        return [drift(exchanges, label, features) for label, features in exchanges.groups.items()]


def drift(exchanges: Exchanges, label: str, features: Array) -> Evidence:
    features, n = features[exchanges.squares[features] > 1e-6], exchanges.n
    if not len(features):
        return not_run(label, "needs such a feature that the steps change", n)
    sums, sizes = exchanges.sums[features], np.sqrt(exchanges.squares[features])
    allowed = exchanges.slack * math.sqrt(n)
    worst = int((np.abs(sums) / sizes).argmax())
    z = sums[worst] / sizes[worst]
    what, error = exchanges.describe(int(features[worst])), sizes[worst] / n
    quantity, change = f"the mean change in the score of {what}", sums[worst] / n
    return Evidence(
        label=label,
        log_p=nulls.best_of(nulls.LOG_2 - max(abs(z) - allowed, 0.0) ** 2 / 2, len(features)),
        statistic=z,
        n=n,
        detail=f"steps that keep the target unchanged {'raise' if z > 0 else 'lower'} {what}, "
        f"by {abs(z):.3g} standard errors",
        comparisons=[
            Comparison(quantity, change, error, 0.0, tolerance=allowed * error, tries=len(features))
        ],
    )
