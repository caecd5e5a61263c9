"""Estimators: bias, the rate of convergence, variance and confidence intervals."""

import itertools
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from numbers import Real
from typing import Any

from mcvalidate.core.arguments import checked_real
from mcvalidate.core.claims import (
    Claim,
    Draw,
    allowed_error,
    check_callable,
    internal,
    keyword,
    size,
    to_within,
)
from mcvalidate.core.errors import InputError
from mcvalidate.core.verdict import checked_integer
from mcvalidate.families.estimator.output import as_nested, at, has_parts, place_name, places
from mcvalidate.runtime.family import Family

FEWEST_REPLICATIONS = 8
_MOST_SIZES = 10_000
_BY_COMPONENT = ("truth", "rate", "variance", "tolerance", "baseline")


@dataclass(frozen=True, eq=False)
class Component:
    """One number of an estimator that returns several. All of them are read off the same calls."""

    index: int
    whole: "EstimatorClaim"
    calls: dict[Any, Any]  # shared, so that each is made once


@dataclass(frozen=True)
class EstimatorClaim(Claim):
    shared = ("n",)

    estimate: Draw
    truth: Any = keyword(None, "X", "The true value, such as 0.5 or pi/4.")
    rate: Any = keyword(0.5, "R", "The error falls like n^-R. By default 0.5.")
    level: float = keyword(0.95, "P", "The confidence level. By default 0.95.")
    unbiased: bool = keyword(False, "", "No bias at any n.")
    variance: Any = keyword(None, "V", "The limit of n^(2R) times the variance.")
    coverage: float | Callable[[int], float] | None = keyword(
        None, "P", "The exact coverage, or module:f of n."
    )
    baseline: Any = keyword(None, "V", "A module:f to beat, or n times its variance.")
    cost: float = keyword(1.0, "C", "Its cost, where the baseline's is 1.")
    n: int | None = size()
    sizes: Sequence[int] | None = keyword(None, "N,N,...", "The sample sizes.", excludes="n")
    replications: int | None = keyword(None, "N", "How many at each size.")
    tolerance: Any = allowed_error()
    conservative: bool = keyword(False, "", "The intervals may cover more often.")
    reference_n: int | None = internal(None)  # the largest default size that gets every replication
    component: Component | None = internal(None)

    def __post_init__(self) -> None:
        if not (self.coverage is None or callable(self.coverage)):
            checked_real("coverage", self.coverage, -1e-9, 1 + 1e-9)
        check_callable(self.estimate, "an estimator", "(rng, n)")
        self._check_size(self.n)
        if has_parts(self.truth):
            self._set(truth=as_nested(self.truth))
            self.parts()  # each checks itself
            return
        checked_real("rate", self.rate, 0, 16)
        if checked_real("tolerance", self.tolerance) < 0:
            raise InputError(f"tolerance must be at least 0, not {self.tolerance!r}")
        checked_real("level", self.level, 0, 1)
        checked_real("cost", self.cost, 0)
        if self.variance is not None:
            checked_real("variance", self.variance, 0)
        if self.baseline is not None and not callable(self.baseline):
            checked_real("baseline", self.baseline, 0)
        if self.replications is not None:
            checked_integer("replications", self.replications, FEWEST_REPLICATIONS)
        if self.truth is not None:
            self._set(truth=checked_real("truth", self.truth))
        elif self.unbiased or self.coverage is not None or self.tolerance:
            raise InputError("unbiased=, coverage= and tolerance= can be judged only against a truth")
        if self.sizes is not None:
            listed = () if isinstance(self.sizes, Real | str) else self.sizes
            listed = list(itertools.islice(listed, _MOST_SIZES + 1))
            if len(listed) > _MOST_SIZES:
                raise InputError(f"sizes may list at most {_MOST_SIZES:,} sample sizes")
            if not (sizes := {checked_integer("a size", n, 1, 2**64) for n in listed}):
                raise InputError(f"sizes must be a list of sample sizes, not {self.sizes!r}")
            self._set(sizes=sorted(sizes))

    @property
    def stages(self) -> int:
        return 3 if self.n is None and self.sizes is None else 1

    def parts(self) -> Sequence[Claim]:
        if not has_parts(self.truth):
            return [self]
        calls: dict[Any, Any] = {}
        parts = []
        for index, place in enumerate(places(self.truth)):
            own = {key: at(getattr(self, key), place, key) for key in _BY_COMPONENT}
            label = ", ".join(filter(None, [self.label, place_name(place)]))
            parts.append(replace(self, **own, label=label, component=Component(index, self, calls)))
        return parts

    def stream_names(self, key: str, kind: str | None) -> tuple[str, ...]:
        return key, (self.component.whole if self.component else self).label

    def sentence(self) -> str:
        truth = (
            "a value that is not given"
            if self.truth is None
            else f"{self.truth:.6g}{to_within(self.tolerance)}"
        )
        claims = [f"its error falls at least as fast as n^-{self.rate:.3g}"]
        if self.unbiased:
            claims.insert(0, "it is unbiased")
        if self.variance is not None:
            power = "" if self.rate == 0.5 else f"^{2 * self.rate:.3g}"
            claims.append(f"n{power} times its variance tends to {self.variance:.4g}")
        exact = "" if callable(self.coverage) else f" {self.coverage or 0:.4g}"
        level = f"level {self.level:.4g}" if self.coverage is None else f"the exact coverage{exact}"
        claims.append(f"any confidence intervals have {level}{' or more' if self.conservative else ''}")
        return f"it estimates {f'{self.what}, which is {truth}' if self.what else truth}: {'; '.join(claims)}"


FAMILY = Family(
    name="estimator",
    kind="estimator",
    claim=EstimatorClaim,
    experiment="experiment:replicate",
    impossible="NaN, infinite estimates, intervals with their ends swapped, and wrong shapes.",
    figures="figures",
    examples="mcvalidate.subjects.sound.methods:estimators",
    catalogue={
        "estimator": ["estimators", "faults.methods"],
        "integrator": ["integrators", "faults.methods"],
    },
    function="check_estimator",
    noun="estimator",
)
