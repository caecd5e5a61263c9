"""`check_sampler` and `compare_samplers`."""

from collections.abc import Callable
from typing import Any

from mcvalidate.core.report import Report
from mcvalidate.core.run import Options, Run, checked_options
from mcvalidate.core.sampling import SamplerCase
from mcvalidate.core.verdict import DEFAULT_ALPHA, seed_or_fresh
from mcvalidate.engine.comparison import compare
from mcvalidate.engine.sampler import run_subject
from mcvalidate.sources.draws import name_of


def check_sampler(
    sampler: Any,
    target: Any = None,
    *,
    n: int | None = None,
    seed: int | None = None,
    alpha: float = DEFAULT_ALPHA,
    tolerance: float = 0.0,
    pdf: Callable[..., Any] | None = None,
    support: Any = None,
    generator: str | None = None,
    strict: bool = False,
) -> Report:
    """Test whether a sampler gives independent draws from a target.

    Args:
        sampler: a function of `(rng, n)`, a function of `rng` that makes one draw, a SciPy
            distribution, or an array of draws. `rng` is a `numpy.random.Generator`.
        target: a SciPy distribution, a pmf as a mapping, a CDF, a density, or text such as
            `"gamma(2.5)"`, `"sphere(3)"`, `"ball(3)"` or `"permutations(52)"`.
        n: how many draws: by default 2,000,000 numbers, 500,000 vectors or 200,000 single draws.
        seed: fixes the report. By default one is drawn and recorded.
        alpha: the chance, at most, that a sound sampler fails.
        tolerance: how far an approximate sampler's CDF may be from the target's.
        pdf: in place of `target`, a density of one or two numbers. It need not be normalised.
        support: `(low, high)`, or two such pairs, for a target that is a function.
        generator: the name of a registered generator to drive the sampler with.
        strict: count notes as failures.

    Raises:
        InputError: an argument cannot be used, or the target is not a distribution.
        SubjectError: the sampler raised.
    """
    options = Options(n=n, alpha=alpha, tolerance=tolerance, generator=generator, strict=strict)
    run = _run(name_of(sampler), "check_sampler(sampler, target", seed, options)
    return run_subject(SamplerCase(sampler, target, pdf, support), run)


def compare_samplers(
    new: Any,
    reference: Any,
    *,
    n: int | None = None,
    seed: int | None = None,
    alpha: float = DEFAULT_ALPHA,
    tolerance: float = 0.0,
    generator: str | None = None,
    strict: bool = False,
) -> Report:
    """Test whether `new` gives independent draws from the same law as `reference`.

    Each is anything that `check_sampler` takes as a sampler, and they get independent streams. `n` is
    the number of draws from each, or at most that many from an array. The other options, and the
    errors, are those of `check_sampler`; a reference that gives NaN is an InputError.
    """
    options = Options(n=n, alpha=alpha, tolerance=tolerance, generator=generator, strict=strict)
    return compare(new, reference, _run(name_of(new), "compare_samplers(new, reference", seed, options))


def _run(subject: str, call: str, seed: int | None, options: Options) -> Run:
    options, seed = checked_options(options), seed_or_fresh(seed)
    given = "".join(f", {key}={value!r}" for key, value in options.changed().items() if value)
    return Run(subject, seed, options, f"mcvalidate.{call}, seed={seed}{given})")
