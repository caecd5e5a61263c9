"""`check_sampler`, `compare_samplers`, `check_family` and `check_conditional`."""

from collections.abc import Callable, Mapping
from typing import Any

from mcvalidate.api.subjects import BatteryName, check_object
from mcvalidate.core.report import Report
from mcvalidate.core.verdict import DEFAULT_ALPHA
from mcvalidate.families.parametric import FamilyClaim


def check_sampler(
    sampler: Any,
    target: Any = None,
    *,
    n: int | None = None,
    seed: int | None = None,
    alpha: float = DEFAULT_ALPHA,
    tolerance: float | str = 0.0,
    detect: float | str | None = None,
    seconds: float | None = None,
    pdf: Callable[..., Any] | None = None,
    log_pdf: Callable[..., Any] | None = None,
    support: Any = None,
    marginals: bool = False,
    quantities: Mapping[str, Callable[[Any], Any]] | None = None,
    generator: str | None = None,
    timeout: float | None = None,
    strict: bool = False,
    battery: BatteryName = None,
    jobs: int = 1,
    scheduler: str | None = None,
) -> Report:
    """Test whether a sampler gives independent draws from a target distribution.

    It runs tests of goodness of fit, tails, moments, ties and serial dependence, and looks for impossible
    values.

    Parameters
    ----------
    sampler : callable, distribution or array
        A function of `(rng, n)`, of `rng`, of a size or of nothing; a SciPy or torch distribution; or an
        array of draws. `rng` is a `numpy.random.Generator`, unless the function wants a JAX key, a
        `torch.Generator`, a `random.Random` or a `RandomState`.
    target : optional
        A SciPy or torch distribution, probabilities as a vector or a mapping, a CDF, a density, a pmf, or
        text such as `"gamma(2.5)"`, `"ball(3)"`, `"permutations(52)"` or `"subsets(100, 10)"`. Whole
        numbers in place of probabilities are weights. Draws with fields take a target for each, by name.
    n : int, optional
        The sample size: by default 2,000,000 numbers, 500,000 vectors or 200,000 single draws.
    seed : int, optional
        Fixes the report. By default one is drawn and recorded.
    alpha : float
        The significance level of the whole run: the probability, at most, that a sound sampler fails.
    tolerance : float or str
        How far the CDF of an approximate sampler may be from that of the target.
    detect : float or str, optional
        An error in the CDF, such as 0.001 or "0.1%", that a pass must rule out. The run grows until it
        does. If `n` or an array is too small for that, it is inconclusive, and says what size would do.
    seconds : float, optional
        Draw for about this long, or until `detect` or `n` is reached. The report's `reproduce` has the size.
    pdf : callable, optional
        In place of `target`, a density of one or two variables. It need not be normalised.
    log_pdf : callable, optional
        In place of `target`, a log density in any dimension. It need not be normalised.
    support : optional
        For a target that is a function, `(low, high)` or a pair for each coordinate. With `log_pdf` it may
        also be a name, such as `"simplex"`.
    marginals : bool
        Claim only the distribution of each coordinate or field, which may then depend on each other.
    quantities : mapping, optional
        Functions of one draw, by name. `target` then maps the same names to their distributions.
    generator : str, optional
        A registered generator, such as `"randu"`, to drive the sampler with.
    timeout : float, optional
        Seconds of CPU time for one call of the subject. One that takes longer, or crashes, is a failure.
    strict : bool
        Count notes as failures.
    battery : str or path, optional
        A TOML file that names the checks to run, in place of the built-in battery.
    jobs : int
        How many processes share the work. The report is the same for any number.
    scheduler : str, optional
        The address of a Dask scheduler, whose workers then share the work.

    Returns
    -------
    Report
        The verdict, with the result of each check.

    Raises
    ------
    InputError
        An argument cannot be used, or the target is not a distribution.
    SubjectError
        The sampler raised an exception.

    References
    ----------
    Massart (1990), "The tight constant in the Dvoretzky-Kiefer-Wolfowitz inequality", Annals of Probability
    18.

    Devroye (1986), Non-Uniform Random Variate Generation.

    Examples
    --------
    >>> import mcvalidate as mcv
    >>> def gamma(rng, n):
    ...     return rng.gamma(2.5, size=n)
    >>> mcv.check_sampler(gamma, "gamma(2.5)", n=10_000, seed=1).verdict
    'pass'
    >>> mcv.check_sampler(gamma, "gamma(3)", n=10_000, seed=1).verdict
    'fail'
    """
    return check_object("sampler", **locals())


def compare_samplers(
    new: Any,
    reference: Any,
    *,
    n: int | None = None,
    seed: int | None = None,
    alpha: float = DEFAULT_ALPHA,
    tolerance: float | str = 0.0,
    detect: float | str | None = None,
    seconds: float | None = None,
    quantities: Mapping[str, Callable[[Any], Any]] | None = None,
    generator: str | None = None,
    timeout: float | None = None,
    strict: bool = False,
    battery: BatteryName = None,
    jobs: int = 1,
    scheduler: str | None = None,
) -> Report:
    """Test whether a sampler gives independent draws from the same distribution as another.

    Parameters
    ----------
    new, reference : callable, distribution or array
        Any sampler that `check_sampler` takes. The two get independent streams. A draw may be a number, an
        array, a string, a set, a mapping, a dataclass, a sparse matrix or a graph, or any nesting of these.
    n : int, optional
        The sample size of each, or at most that many from an array.
    seed : int, optional
        Fixes the report. By default one is drawn and recorded.
    alpha : float
        The significance level of the whole run: the probability, at most, that two sound samplers of one
        distribution fail.
    tolerance : float or str
        How far apart their CDFs may be.
    detect : float or str, optional
        A gap between the CDFs, such as 0.001 or "0.1%", that a pass must rule out. The run grows until it
        does. If `n` or an array is too small for that, it is inconclusive, and says what size would do.
    seconds : float, optional
        Draw for about this long, or until `detect` or `n` is reached. The report's `reproduce` has the size.
    quantities : mapping, optional
        Functions of one draw, by name, whose values are compared as well.
    generator : str, optional
        A registered generator, such as `"randu"`, to drive the samplers with.
    timeout : float, optional
        Seconds of CPU time for one call of the subject. One that takes longer, or crashes, is a failure.
    strict : bool
        Count notes as failures.
    battery : str or path, optional
        A TOML file that names the checks to run, in place of the built-in battery.
    jobs : int
        How many processes share the work. The report is the same for any number.
    scheduler : str, optional
        The address of a Dask scheduler, whose workers then share the work.

    Returns
    -------
    Report
        The verdict, with the result of each check.

    Raises
    ------
    InputError
        An argument cannot be used, or the reference gives NaN.
    SubjectError
        A sampler raised an exception.

    References
    ----------
    Lehmann, Nonparametrics: Statistical Methods Based on Ranks.

    Examples
    --------
    >>> import mcvalidate as mcv
    >>> new, old = lambda rng, n: rng.gamma(1, size=n), lambda rng, n: rng.exponential(size=n)
    >>> mcv.compare_samplers(new, old, n=10_000, seed=1).verdict
    'pass'
    """
    return check_object("two-sample", **locals())


def check_family(
    sampler: Any,
    target: Any = None,
    parameters: Mapping[str, Any] | None = None,
    *,
    log_pdf: Callable[..., Any] | None = None,
    support: Any = None,
    n: int | None = None,
    points: int = FamilyClaim.points,
    tolerance: float | str = 0.0,
    detect: float | str | None = None,
    seconds: float | None = None,
    seed: int | None = None,
    alpha: float = DEFAULT_ALPHA,
    generator: str | None = None,
    timeout: float | None = None,
    strict: bool = False,
    battery: BatteryName = None,
    jobs: int = 1,
    scheduler: str | None = None,
) -> Report:
    """Search the parameters of a sampler for values at which it breaks.

    The search only chooses where to look. Its suspects are judged on fresh draws, so one significance level
    covers all the points.

    Parameters
    ----------
    sampler : callable or family
        Any function that `check_sampler` takes, with the parameters as further keywords, as in `sampler(rng,
        n, **parameters)`. Or a family, such as `scipy.stats.gamma` or a torch class.
    target : callable, optional
        `target(**parameters)` gives any target of `check_sampler`. By default it is the sampler, if that is a
        family.
    parameters : mapping, optional
        For each name, a range `(low, high)` or a list of choices. A range is of integers if both ends are,
        unless it is `(0, 1)`. The shapes of a SciPy family have ranges by default.
    log_pdf : callable, optional
        In place of `target`, a log density `log_pdf(x, **parameters)`.
    support : optional
        As for `check_sampler`.
    n : int, optional
        The draws at each point, by default 32,768. Suspicious points get 8 and 64 times as many.
    points : int
        How many values of the parameters are screened.
    tolerance : float or str
        How far the CDF of an approximate sampler may be from that of the target.
    detect : float or str, optional
        An error in the CDF, such as 0.01 or "1%", that a pass must rule out at every point that can be
        tested. The draws at each point grow until it does. If `n` is too small, the run is inconclusive.
    seconds : float, optional
        Run for about this long, or until `detect` or `n` is reached. The report's `reproduce` has the size.
    seed : int, optional
        Fixes the report. By default one is drawn and recorded.
    alpha : float
        The significance level of the whole run: the probability, at most, that a sound sampler fails.
    generator : str, optional
        A registered generator, such as `"randu"`, to drive the sampler with.
    timeout : float, optional
        Seconds of CPU time for one call of the subject. One that takes longer, or crashes, is a failure.
    strict : bool
        Count notes as failures, such as a point at which the sampler raises an exception.
    battery : str or path, optional
        A TOML file that names the checks to run, in place of the built-in battery.
    jobs : int
        How many processes share the work. The report is the same for any number.
    scheduler : str, optional
        The address of a Dask scheduler, whose workers then share the work.

    Returns
    -------
    Report
        A failure gives the limits of the region that fails, and the call that shows it at one point.

    Raises
    ------
    InputError
        An argument cannot be used, or the target cannot be at any point.
    SubjectError
        The sampler raised an exception at every point.

    References
    ----------
    Devroye (1986), Non-Uniform Random Variate Generation.

    Massart (1990), "The tight constant in the Dvoretzky-Kiefer-Wolfowitz inequality", Annals of Probability
    18.

    Examples
    --------
    >>> import mcvalidate as mcv
    >>> def gamma(rng, n, a):
    ...     return rng.gamma(a, size=n)
    >>> mcv.check_family(gamma, "gamma", {"a": (1e-3, 1e6)}, n=1000, points=8, seed=1).verdict
    'pass'
    """
    return check_object("family", **locals())


def check_conditional(
    sampler: Any,
    target: Any = None,
    *,
    given: Any = None,
    logits: bool = False,
    n: int | None = None,
    seed: int | None = None,
    alpha: float = DEFAULT_ALPHA,
    tolerance: float | str = 0.0,
    detect: float | str | None = None,
    seconds: float | None = None,
    generator: str | None = None,
    timeout: float | None = None,
    strict: bool = False,
    battery: BatteryName = None,
    jobs: int = 1,
    scheduler: str | None = None,
) -> Report:
    """Test draws that each have a distribution of their own, such as tokens, actions or the steps of a path.

    A draw's distribution, its row, may depend on all earlier draws. A failure names a temperature, a
    truncation, greedy picks or rows that were logged a step off, if one of those explains the draws.

    Parameters
    ----------
    sampler : callable, array, iterable or path
        With `given`, a function `sampler(rng, rows)` that makes a draw for each row. Otherwise a log, in the
        order in which it was drawn: an array of draws, an iterable of `(draws, target)` pairs, a function
        that returns either a pair or such an iterable, or an `.npz` file.
    target : optional
        For an array of draws, their distributions: an array of NumPy, torch or JAX with a row of
        probabilities for each, or a distribution of SciPy, torch or numpyro with parameters for each. With
        `given`, a function `target(rows)` that returns those. By default the rows are themselves the target.
    given : callable or array, optional
        `given(rng, n)` makes n rows of input for the sampler. From an array, rows are picked at random.
    logits : bool
        The target holds logits or log probabilities.
    n : int, optional
        How many rows: by default all of a log, and for a sampler 100,000, or fewer if they are very long.
    seed : int, optional
        Fixes the report. By default one is drawn and recorded.
    alpha : float
        The significance level of the whole run: the probability, at most, that a sound sampler fails.
    tolerance : float or str
        How far the probability of any set of values may be from that in the row: a total variation.
        Rounding in the target's own floating-point type is allowed for without it.
    detect : float or str, optional
        An error in the CDF, on average over the rows, that a pass must rule out. The run grows until it does.
        If `n` or a log is too small for that, it is inconclusive, and says what size would do.
    seconds : float, optional
        Draw for about this long, or until `detect` or `n` is reached. The report's `reproduce` has the size.
    generator : str, optional
        A registered generator, such as `"randu"`, to drive the sampler with.
    timeout : float, optional
        Seconds of CPU time for one call of the subject. One that takes longer, or crashes, is a failure.
    strict : bool
        Count notes as failures.
    battery : str or path, optional
        A TOML file that names the checks to run, in place of the built-in battery.
    jobs : int
        How many processes share the calls of a sampler. The report is the same for any number.
    scheduler : str, optional
        The address of a Dask scheduler, whose workers then share the work.

    Returns
    -------
    Report
        The verdict, with the result of each check.

    Raises
    ------
    InputError
        An argument cannot be used, a row is not a distribution, or the draws are not one for each row.
    SubjectError
        The sampler, the target or `given` raised an exception.

    References
    ----------
    Brockwell (2007), "Universal residuals: a multivariate transformation", Statistics & Probability
    Letters 77.

    Delyon (2009), "Exponential inequalities for sums of weakly dependent variables", Electronic Journal of
    Probability 14.

    Examples
    --------
    >>> import mcvalidate as mcv
    >>> def rows(rng, n):
    ...     return 2 * rng.standard_normal((n, 20))
    >>> def gumbel_max(rng, logits):
    ...     return (logits + rng.gumbel(size=logits.shape)).argmax(axis=1)
    >>> mcv.check_conditional(gumbel_max, given=rows, logits=True, n=10_000, seed=1).verdict
    'pass'
    >>> mcv.check_conditional(gumbel_max, lambda x: 2 * x, given=rows, logits=True, n=1000, seed=1).verdict
    'fail'
    """
    return check_object("conditional", **locals())
