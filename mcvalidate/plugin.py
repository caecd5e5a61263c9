"""What an outside package needs to add subjects and checks."""

import functools
import os
import re
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Any

from mcvalidate.core import registry
from mcvalidate.core.block import Block, Layout
from mcvalidate.core.check import Check
from mcvalidate.core.claims import Claim
from mcvalidate.core.errors import blaming
from mcvalidate.core.registry import Expected, Factory
from mcvalidate.core.result import Comparison, Evidence
from mcvalidate.core.settings import Settings
from mcvalidate.families.estimator.data import Estimates
from mcvalidate.families.sampler.sample import Sample
from mcvalidate.runtime import family as table
from mcvalidate.runtime.battery import named_files
from mcvalidate.runtime.trial import Trial

__all__ = [
    "Block",
    "Claim",
    "Comparison",
    "Evidence",
    "Layout",
    "Trial",
    "register_check",
    "register_estimator",
    "register_family",
    "register_generator",
    "register_kernel",
    "register_posterior",
    "register_quadrature",
    "register_sampler",
    "register_simulator",
]
Decorator = Callable[[Factory], Factory]
_DATA: dict[str, type] = {"sampler": Sample, "estimator": Estimates}  # that a check of each family reads
_RESERVED = {  # by `mcvalidate check` and its suites
    *("kind", "name", "subject", "subjects", "exec", "jobs", "scheduler"),
    *("json", "as_json", "output", "title", "remark", "verbose", "help"),
}


class _Outside(Check):
    """Reads only the documented members of a plugin's check, so that its others cannot clash with ours."""

    def __init__(self, own: Any, reads: type) -> None:
        self._own, self.reads = own, reads
        self.cause, self.affects = getattr(own, "cause", ""), getattr(own, "affects", "")

    @property
    def applies(self) -> bool:
        return bool(getattr(self._own, "applies", True))

    def evidence(self, data: Any) -> Sequence[Evidence]:
        found = self._own.evidence(data)
        if not (isinstance(found, Sequence) and all(isinstance(item, Evidence) for item in found)):
            raise TypeError(f"evidence must return a list of Evidence, not {found!r:.60}")
        return found

    def rules_out(self, data: Any, alpha: float) -> Sequence[str]:
        lines = self._own.rules_out(data, alpha) if hasattr(self._own, "rules_out") else None
        return [lines] if isinstance(lines, str) else lines or ()


def register_generator(name: str, *, expected: Expected) -> Decorator:
    """Register `factory(seed, **parameters)`, which returns a generator.

    Parameters
    ----------
    name : str
        The name that `certify` then takes.
    expected : str
        The verdict that it should get: "pass" or "fail".

    Returns
    -------
    callable
        A decorator, which leaves what it decorates as it was.

    References
    ----------
    L'Ecuyer and Simard (2007), "TestU01: a C library for empirical testing of random number generators", ACM
    Transactions on Mathematical Software 33.

    Examples
    --------
    >>> import numpy as np
    >>> import mcvalidate as mcv
    >>> from mcvalidate.plugin import register_generator
    >>> @register_generator("acme-counter", expected="fail")
    ... class Counter:
    ...     low, high = 0, 2**64 - 1
    ...
    ...     def __init__(self, seed):
    ...         self.next = seed
    ...
    ...     def fill(self, out):
    ...         out[:] = self.next + np.arange(len(out))
    ...         self.next += len(out)
    >>> mcv.certify("acme-counter", seed=1).verdict
    'fail'
    """
    registry.load_built_in("generator")  # first, so that a clash of names is the plugin's error
    return registry.register("generator", name, expected=expected)


def register_sampler(name: str, **keywords: Any) -> Decorator:
    """Register a sampler under a name.

    Parameters
    ----------
    name : str
        Made of letters, digits and `./+-_`, and not yet in use.
    **keywords
        Those of `check_sampler`; `expected`, the verdict that it should get ("pass" by default); and
        `factory=True` if the decorated function takes parameters and returns the arguments of `check_sampler`
        as a dict.

    Returns
    -------
    callable
        A decorator, which leaves what it decorates as it was.

    References
    ----------
    Devroye (1986), Non-Uniform Random Variate Generation.

    Examples
    --------
    >>> import mcvalidate as mcv
    >>> from mcvalidate.plugin import register_sampler
    >>> @register_sampler("acme/sampler", target="uniform")
    ... def uniform(rng, n):
    ...     return rng.random(n)
    >>> mcv.check("acme/sampler", n=1000, seed=1).verdict
    'pass'
    """
    return _register("sampler", name, keywords)


def register_estimator(name: str, **keywords: Any) -> Decorator:
    """Register an estimator under a name.

    Parameters
    ----------
    name : str
        Made of letters, digits and `./+-_`, and not yet in use.
    **keywords
        Those of `check_estimator`; `expected`, the verdict that it should get ("pass" by default); and
        `factory=True` if the decorated function takes parameters and returns the arguments of
        `check_estimator` as a dict.

    Returns
    -------
    callable
        A decorator, which leaves what it decorates as it was.

    References
    ----------
    Morris, White and Crowther (2019), "Using simulation studies to evaluate statistical methods", Statistics
    in Medicine 38.

    Examples
    --------
    >>> import mcvalidate as mcv
    >>> from mcvalidate.plugin import register_estimator
    >>> @register_estimator("acme/estimator", truth=0.5, replications=200)
    ... def mean(rng, n):
    ...     return rng.random(n).mean()
    >>> mcv.check("acme/estimator", n=4096, seed=1).verdict
    'pass'
    """
    return _register("estimator", name, keywords)


def register_quadrature(name: str, **keywords: Any) -> Decorator:
    """Register a quadrature rule under a name.

    Parameters
    ----------
    name : str
        Made of letters, digits and `./+-_`, and not yet in use.
    **keywords
        Those of `check_quadrature`; `expected`, the verdict that it should get ("pass" by default); and
        `factory=True` if the decorated function takes parameters and returns the arguments of
        `check_quadrature` as a dict.

    Returns
    -------
    callable
        A decorator, which leaves what it decorates as it was.

    References
    ----------
    Davis and Rabinowitz (1984), Methods of Numerical Integration, second edition.

    Examples
    --------
    >>> import numpy as np
    >>> import mcvalidate as mcv
    >>> from mcvalidate.plugin import register_quadrature
    >>> @register_quadrature("acme/quadrature", order=2)
    ... def midpoint(f, a, b, n):
    ...     return (b - a) * f(a + (b - a) * (np.arange(n) + 0.5) / n).mean()
    >>> mcv.check("acme/quadrature", seed=1).verdict
    'pass'
    """
    return _register("quadrature", name, keywords)


def register_kernel(name: str, **keywords: Any) -> Decorator:
    """Register a Markov kernel under a name.

    Parameters
    ----------
    name : str
        Made of letters, digits and `./+-_`, and not yet in use.
    **keywords
        Those of `check_kernel`; `expected`, the verdict that it should get ("pass" by default); and
        `factory=True` if the decorated function takes parameters and returns the arguments of `check_kernel`
        as a dict.

    Returns
    -------
    callable
        A decorator, which leaves what it decorates as it was.

    References
    ----------
    Gandy and Scott (2020), "Unit testing for MCMC and other Monte Carlo methods", arXiv:2001.06465.

    Examples
    --------
    >>> import mcvalidate as mcv
    >>> from mcvalidate.plugin import register_kernel
    >>> @register_kernel("acme/kernel", target="norm", steps=4)
    ... def autoregression(rng, x):
    ...     return 0.6 * x + 0.8 * rng.standard_normal(x.shape)
    >>> mcv.check("acme/kernel", n=1000, seed=1).verdict
    'pass'
    """
    return _register("kernel", name, keywords)


def register_simulator(name: str, **keywords: Any) -> Decorator:
    """Register a simulator under a name.

    Parameters
    ----------
    name : str
        Made of letters, digits and `./+-_`, and not yet in use.
    **keywords
        Those of `check_simulator`; `expected`, the verdict that it should get ("pass" by default); and
        `factory=True` if the decorated function takes parameters and returns the arguments of
        `check_simulator` as a dict.

    Returns
    -------
    callable
        A decorator, which leaves what it decorates as it was.

    References
    ----------
    Waudby-Smith and Ramdas (2024), "Estimating means of bounded random variables by betting", Journal of the
    Royal Statistical Society B 86.

    Examples
    --------
    >>> import mcvalidate as mcv
    >>> from mcvalidate.plugin import register_simulator
    >>> @register_simulator("acme/simulator", probabilities={"heads": 0.5})
    ... def toss(rng):
    ...     return {"heads": rng.random() < 0.5}
    >>> mcv.check("acme/simulator", n=1000, seed=1).verdict
    'pass'
    """
    return _register("simulator", name, keywords)


def register_posterior(name: str, **keywords: Any) -> Decorator:
    """Register a posterior sampler under a name.

    Parameters
    ----------
    name : str
        Made of letters, digits and `./+-_`, and not yet in use.
    **keywords
        Those of `check_posterior`; `expected`, the verdict that it should get ("pass" by default); and
        `factory=True` if the decorated function takes parameters and returns the arguments of
        `check_posterior` as a dict.

    Returns
    -------
    callable
        A decorator, which leaves what it decorates as it was.

    References
    ----------
    Talts, Betancourt, Simpson, Vehtari and Gelman (2018), "Validating Bayesian inference algorithms with
    simulation-based calibration".

    Examples
    --------
    >>> import mcvalidate as mcv
    >>> from mcvalidate.plugin import register_posterior
    >>> model = {"prior": lambda rng: rng.normal(), "simulate": lambda rng, theta: rng.normal(theta)}
    >>> @register_posterior("acme/posterior", **model)
    ... def fit(rng, y, k):
    ...     return rng.normal(y / 2, 0.5**0.5, k)
    >>> mcv.check("acme/posterior", n=100, seed=1).verdict
    'pass'
    """
    return _register("posterior", name, keywords)


def register_check(name: str, *, family: str = "generator") -> Decorator:
    """Register a check, which then runs wherever a battery names it.

    Parameters
    ----------
    name : str
        The name that a battery gives.
    family : str
        With "generator", the decorated factory takes a `Layout` and the parameters from the battery. With
        "sampler", "estimator" or a plugin's family, it is a class that takes the claim and those parameters.

    Returns
    -------
    callable
        A decorator, which leaves what it decorates as it was.

    References
    ----------
    L'Ecuyer and Simard (2007), "TestU01: a C library for empirical testing of random number generators", ACM
    Transactions on Mathematical Software 33.

    Examples
    --------
    >>> import math
    >>> from pathlib import Path
    >>> import mcvalidate as mcv
    >>> from mcvalidate.plugin import Evidence, register_check
    >>> @register_check("acme/first-draw", family="sampler")
    ... class FirstDraw:
    ...     def evidence(self, sample):
    ...         below = sample.cdf(sample.draws[0])[0]
    ...         return [Evidence(log_p=math.log(below), detail="the first draw is too low")]
    >>> _ = Path("first.toml").write_text('checks = [{ name = "acme/first-draw" }]')
    >>> mcv.check_sampler(lambda rng, n: rng.normal(-20, 1, n), "norm", n=100, battery="first.toml").verdict
    'fail'
    """
    if family == "generator":
        registry.load_built_in("check")
        return registry.register("check", name)
    if family not in _DATA:
        raise ValueError(f"family must be generator, {' or '.join(_DATA)}, not {family!r}")

    def add(check: Any) -> Any:
        if not (isinstance(check, type) and callable(getattr(check, "evidence", None))):
            raise TypeError(f"a {family} check must be a class with an evidence method, not {check!r}")
        if registry.find_loaded(f"check/{family}", name, f"{family}/{name}"):
            raise ValueError(f"the check {name!r} is already registered")
        construct = (lambda claim: check()) if check.__init__ is object.__init__ else check  # type: ignore[misc]

        @functools.wraps(construct, updated=())
        def build(claim: Any, **parameters: Any) -> Check:
            return _Outside(construct(claim, **parameters), _DATA[family])

        build.__doc__, build.__module__ = check.__doc__, check.__module__
        registry.register(f"check/{family}", name)(build)
        return check

    return add


def register_family(name: str, *, battery: str | os.PathLike[str]) -> Callable[[type[Claim]], type[Claim]]:
    """Register a family of subjects, by the class of its claims.

    The class is a frozen dataclass that extends `Claim`. Its first field is the subject. Each other one is a
    keyword of `check`, a flag of the command and a key of a suite file, and its `metadata` may have a "help".
    Its method `sentence()` says what is claimed, and `experiment(trial)` yields the checks' data, once.

    Parameters
    ----------
    name : str
        What `kind=` then takes. It is also the name of the family's battery.
    battery : str or path
        The TOML file that names its checks, which `register_check` registers afterwards.

    Returns
    -------
    callable
        A decorator, which returns the class.

    References
    ----------
    Gandy and Scott (2020), "Unit testing for MCMC and other Monte Carlo methods", arXiv:2001.06465.

    Examples
    --------
    >>> from dataclasses import dataclass
    >>> from pathlib import Path
    >>> import numpy as np
    >>> from scipy import stats
    >>> import mcvalidate as mcv
    >>> from mcvalidate.plugin import Claim, Evidence, register_check, register_family
    >>> _ = Path("coin.toml").write_text('checks = [{ name = "coin/heads" }]')
    >>> @register_family("coin", battery="coin.toml")
    ... @dataclass(frozen=True)
    ... class CoinClaim(Claim):
    ...     toss: object
    ...     n: int = 1000
    ...
    ...     def sentence(self):
    ...         return "it is fair"
    ...
    ...     def experiment(self, trial):
    ...         yield trial.replicate(self.toss, self.n)
    >>> @register_check("coin/heads", family="coin")
    ... class Heads:
    ...     def evidence(self, tosses):
    ...         test = stats.binomtest(sum(tosses), len(tosses))
    ...         return [Evidence(log_p=np.log(test.pvalue), detail=f"{test.k} heads")]
    >>> mcv.check(lambda rng: rng.random() < 0.7, kind="coin", seed=1).verdict
    'fail'
    """
    _refuse_bad_name(name)
    path = Path(battery).absolute()

    def add(claim: type[Claim]) -> type[Claim]:
        if not (
            isinstance(claim, type) and issubclass(claim, Claim) and "__dataclass_fields__" in vars(claim)
        ):
            raise TypeError(f"a family's claim must be a dataclass that extends Claim, not {claim!r}")
        if not callable(getattr(claim, "experiment", None)) or claim.sentence is Claim.sentence:
            raise TypeError(f"{claim.__name__} needs the methods sentence and experiment")
        if name in named_files():
            raise ValueError(f"the battery {name!r} is already registered")
        family = table.Family(name=name, kind=name, claim=claim, experiment=_outside_experiment, battery=path)
        for key, keyword in family.keywords.items():
            others = [own.keywords[key] for own in table.families() if key in own.keywords]
            is_unlike = any(table.is_switch(other) != table.is_switch(keyword) for other in others)
            if is_unlike or key in _RESERVED or key in Settings.__dataclass_fields__:
                raise ValueError(f"{key!r} is already a keyword with another meaning")
        table.register_family(family)
        _DATA[name] = object
        return claim

    return add


def _outside_experiment(claim: Any, trial: Trial) -> list[Any]:
    """Its checks have alpha for one stage."""
    with blaming(f"the experiment of the {claim.family} family"):
        stages = claim.experiment(trial)
        if not isinstance(stages, Iterator) or len(data := list(stages)) != 1:
            raise TypeError("it must yield its data, once")
    return data


def _refuse_bad_name(name: str) -> None:
    if not isinstance(name, str) or not re.fullmatch(r"[\w./+-]+", name):
        raise ValueError(f"a name is made of letters, digits and ./+-_, unlike {name!r:.60}")


def _register(kind: str, name: str, keywords: dict[str, Any]) -> Decorator:
    _refuse_bad_name(name)
    for other in table.subject_kinds():  # `check` finds a subject by its name alone
        if registry.find_loaded(other, name):
            raise ValueError(f"the {other} {name!r} is already registered")
    return table.register_subject(kind, name, **keywords)
