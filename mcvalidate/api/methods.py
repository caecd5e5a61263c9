"""`check_estimator`, `check_quadrature`, `check_kernel` and `check_simulator`."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from mcvalidate.api.subjects import BatteryName, check_object
from mcvalidate.core.claims import Draw
from mcvalidate.core.report import Report
from mcvalidate.core.verdict import DEFAULT_ALPHA


def check_estimator(
    estimate: Draw,
    truth: float | None = None,
    *,
    rate: float = 0.5,
    level: float = 0.95,
    unbiased: bool = False,
    variance: float | None = None,
    coverage: float | Callable[[int], float] | None = None,
    baseline: float | Draw | None = None,
    cost: float = 1.0,
    n: int | None = None,
    sizes: Sequence[int] | None = None,
    replications: int | None = None,
    seed: int | None = None,
    alpha: float = DEFAULT_ALPHA,
    generator: str | None = None,
    strict: bool = False,
    battery: BatteryName = None,
) -> Report:
    """Replicate an estimator at several sample sizes, and judge its bias, rate, coverage and variance.

    Args:
        estimate: a function of `(rng, n)` that returns a number or `(value, low, high)`.
        truth: what it estimates. Without it, the rate and the error bars are judged against the spread.
        rate: the error is claimed to fall at least as fast as `n**-rate`.
        level: the claimed coverage of the intervals.
        unbiased: claims that the mean is the truth at every n. Otherwise a bias need only vanish.
        variance: the claimed limit of `n**(2 * rate)` times the variance.
        coverage: the exact coverage, or a function of n that gives it. It replaces `level` and its tolerance.
        baseline: another estimator, or its n times variance, to report the gain over.
        cost: the cost of one unit of n, where the baseline's is 1.
        n: the largest size. By default 65,536, or less for an estimator that resamples.
        sizes: all the sizes, in place of `n`. Each size then gets every replication.
        replications: how many at each size, by default 4,096. Sizes above 4,096 get fewer.
        seed: fixes the report. By default one is drawn and recorded.
        alpha: the probability, at most, that a sound estimator fails.
        generator: the name of a registered generator to drive the estimator with.
        strict: count notes as failures.
        battery: a TOML file that names the checks to run, in place of the built-in battery.

    Raises:
        InputError: an argument cannot be used.
        SubjectError: the estimator raised.
    """
    return check_object("estimator", **locals())


def check_quadrature(
    rule: Callable[..., Any],
    order: float | None = None,
    *,
    degree: int | None = None,
    seed: int | None = None,
    alpha: float = DEFAULT_ALPHA,
    strict: bool = False,
    battery: BatteryName = None,
) -> Report:
    """Measure a rule's order and degree of exactness, and test linearity and change of interval.

    Args:
        rule: a function of `(f, a, b, n)`. `f` takes arrays, is defined beyond `[a, b]` and has a
            `derivative`; n is a multiple of 12.
        order: the error is claimed to fall at least as fast as `n**-order`. If None, it must converge.
        degree: the rule is claimed to be exact on polynomials up to this degree.
        seed: only recorded, as is `alpha`: nothing here is random.
        strict: count notes as failures, such as an order above the claim or a rule that is not linear.
        battery: a TOML file that names the checks to run, in place of the built-in battery.

    Raises:
        InputError: an argument cannot be used.
        SubjectError: the rule raised.
    """
    seed = seed or 0
    return check_object("quadrature", **locals())


def check_kernel(
    step: Callable[[np.random.Generator, Any], Any],
    target: Any = None,
    *,
    start: Draw | None = None,
    matrix: ArrayLike | None = None,
    reversible: bool = False,
    n: int | None = None,
    steps: int = 32,
    seed: int | None = None,
    alpha: float = DEFAULT_ALPHA,
    generator: str | None = None,
    strict: bool = False,
    battery: BatteryName = None,
) -> Report:
    """Start many chains in the target, step them, and test that they still follow it.

    Args:
        step: a function of `(rng, states)` that returns the next states. The first axis runs over the chains.
        target: a SciPy distribution, or a pmf as a mapping or a list. With `start`, anything that
            `check_sampler` takes as a target, or nothing. With `matrix`, by default its equilibrium.
        start: a function of `(rng, n)` that draws exactly from the target.
        matrix: the claimed transition matrix, over the states 0, 1, ... or the keys of the pmf.
        reversible: claims detailed balance.
        n: how many chains: by default 200,000, or fewer if the states are long vectors.
        steps: how often they are stepped. A hundredth as many chains are stepped 32 times as often.
        seed: fixes the report. By default one is drawn and recorded.
        alpha: the probability, at most, that a sound kernel fails.
        generator: the name of a registered generator to drive the kernel with.
        strict: count notes as failures.
        battery: a TOML file that names the checks to run, in place of the built-in battery.

    Raises:
        InputError: an argument cannot be used, or `start` does not draw from the target.
        SubjectError: the kernel raised.
    """
    return check_object("kernel", **locals())


def check_simulator(
    run: Callable[[np.random.Generator], Mapping[str, Any]],
    means: Mapping[str, ArrayLike] | None = None,
    sds: Mapping[str, ArrayLike] | None = None,
    probabilities: Mapping[str, ArrayLike] | None = None,
    distributions: Mapping[str, Any] | None = None,
    tolerance: float = 0.0,
    n: int = 10_000,
    *,
    seed: int | None = None,
    alpha: float = DEFAULT_ALPHA,
    generator: str | None = None,
    strict: bool = False,
    battery: BatteryName = None,
) -> Report:
    """Make independent runs of a simulator, and hold each named output against what theory gives.

    Args:
        run: a function of `rng` that makes one run, and returns a mapping from names to numbers or arrays.
        means: the mean of each of these outputs, in the output's shape.
        sds: likewise, standard deviations.
        probabilities: likewise, for outputs that are true or false.
        distributions: for each of these outputs, anything that `check_sampler` takes as a target.
        tolerance: how far each may be off: in the output's units, or for a distribution in its CDF.
        n: how many runs.
        seed: fixes the report. By default one is drawn and recorded.
        alpha: the probability, at most, that a sound simulator fails.
        generator: the name of a registered generator to drive the simulator with.
        strict: count notes as failures.
        battery: a TOML file that names the checks to run, in place of the built-in battery.

    Raises:
        InputError: an argument cannot be used, or an output is missing or has another shape.
        SubjectError: the simulator raised.
    """
    return check_object("simulator", **locals())
