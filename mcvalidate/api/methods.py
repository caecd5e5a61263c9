"""`check_estimator`, `check_quadrature` and `check_kernel`."""

from collections.abc import Callable, Sequence
from dataclasses import fields
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from mcvalidate.core.cases import Draw, EstimatorCase, KernelCase, QuadratureCase
from mcvalidate.core.errors import InputError
from mcvalidate.core.report import Report
from mcvalidate.core.run import Options, Run, checked_options
from mcvalidate.core.verdict import DEFAULT_ALPHA, seed_or_fresh
from mcvalidate.engine.cases import run_cases

_NOUNS = {"estimator": "estimator", "quadrature": "rule", "kernel": "kernel"}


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
) -> Report:
    """Replicate an estimator over a ladder of sizes, and judge its bias, rate, coverage and variance.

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
        sizes: the whole ladder, in place of `n`. Each size then gets every replication.
        replications: how many at each size, by default 4,096. Sizes above 4,096 get fewer.
        seed: fixes the report. By default one is drawn and recorded.
        alpha: the chance, at most, that a sound estimator fails.
        generator: the name of a registered generator to drive the estimator with.
        strict: count notes as failures.

    Raises:
        InputError: an argument cannot be used.
        SubjectError: the estimator raised.
    """
    if n is not None and sizes is not None:
        raise InputError("give n, the largest size, or sizes, but not both")
    case = EstimatorCase(
        estimate,
        truth,
        rate=rate,
        level=level,
        unbiased=unbiased,
        variance=variance,
        coverage=coverage,
        baseline=baseline,
        cost=cost,
        sizes=sizes,
        replications=replications,
    )
    options = Options(n=n, alpha=alpha, generator=generator, strict=strict)
    return _check("estimator", case, seed_or_fresh(seed), options)


def check_quadrature(
    rule: Callable[..., Any],
    order: float | None = None,
    *,
    degree: int | None = None,
    seed: int | None = None,
    alpha: float = DEFAULT_ALPHA,
    strict: bool = False,
) -> Report:
    """Measure a rule's order and degree of exactness, and test linearity and change of interval.

    Args:
        rule: a function of `(f, a, b, n)`. `f` takes arrays, is defined beyond `[a, b]` and has a
            `derivative`; n is a multiple of 12.
        order: the error is claimed to fall at least as fast as `n**-order`. If None, it must converge.
        degree: the rule is claimed to be exact on polynomials up to this degree.
        seed: only recorded, as is `alpha`: nothing here is random.
        strict: count notes as failures, such as an order above the claim or a rule that is not linear.

    Raises:
        InputError: an argument cannot be used.
        SubjectError: the rule raised.
    """
    options = Options(alpha=alpha, strict=strict)
    return _check("quadrature", QuadratureCase(rule, order, degree), seed_or_fresh(seed or 0), options)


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
) -> Report:
    """Start many chains in the target, step them, and test that their law is unchanged.

    Args:
        step: a function of `(rng, states)` that returns the next states. The first axis runs over the chains.
        target: a SciPy distribution, or a pmf as a mapping or a list. With `start`, anything that
            `check_sampler` takes as a target, or nothing. With `matrix`, by default its stationary law.
        start: a function of `(rng, n)` that draws exactly from the target.
        matrix: the claimed transition matrix, over the states 0, 1, ... or the keys of the pmf.
        reversible: claims detailed balance.
        n: how many chains: by default 200,000, or fewer if the states are long vectors.
        steps: how often they are stepped. A hundredth as many chains are stepped 32 times as often.
        seed: fixes the report. By default one is drawn and recorded.
        alpha: the chance, at most, that a sound kernel fails.
        generator: the name of a registered generator to drive the kernel with.
        strict: count notes as failures.

    Raises:
        InputError: an argument cannot be used, or `start` does not draw from the target.
        SubjectError: the kernel raised.
    """
    case = KernelCase(step, target, start=start, matrix=matrix, reversible=bool(reversible), steps=steps)
    options = Options(n=n, alpha=alpha, generator=generator, strict=strict)
    return _check("kernel", case, seed_or_fresh(seed), options)


def _check(
    kind: str, case: EstimatorCase | QuadratureCase | KernelCase, seed: int, options: Options
) -> Report:
    options = checked_options(options)
    subject, *claims = fields(case)
    given = {
        item.name: getattr(case, item.name) for item in claims if getattr(case, item.name) is not item.default
    }
    given = {
        key: value
        for key, value in given.items()
        if not isinstance(value, float) or value != getattr(type(case), key)
    }
    words = [
        f"{key}={_spelled(key, value)}" for key, value in {**given, "seed": seed, **options.changed()}.items()
    ]
    call = f"mcvalidate.check_{kind}({subject.name}, {', '.join(words)})"
    function = getattr(case, subject.name)
    name = getattr(getattr(function, "func", function), "__name__", type(function).__name__)
    return run_cases(
        kind, [case], Run(f"the {_NOUNS[kind]}" if name == "<lambda>" else name, seed, options, call)
    )


def _spelled(name: str, value: Any) -> str:
    """Plain values are written out, and anything else goes by its parameter's name."""
    value = value.item() if isinstance(value, np.generic) else value
    text = repr(value) if isinstance(value, int | float | str | list | tuple | range) else name
    return text if len(text) <= 80 else name
