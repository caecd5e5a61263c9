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
    Sizing,
    allowed_error,
    check_callable,
    detectable_error,
    internal,
    keyword,
    size,
    time_limit,
    to_within,
)
from mcvalidate.core.digits import as_claimed
from mcvalidate.core.errors import InputError
from mcvalidate.core.stated import check_errors, error_in, requested_in
from mcvalidate.core.verdict import checked_integer
from mcvalidate.families.estimator.output import Place, as_nested, at, has_parts, place_name, places
from mcvalidate.runtime.family import Family

FEWEST_REPLICATIONS = 8
REPLICATIONS = 4096
_MOST_SIZES = 10_000
_BY_COMPONENT = ("truth", "rate", "variance", "tolerance", "baseline")


@dataclass(frozen=True, eq=False)
class Component:
    """One number of an estimator that returns several. All of them are read off the same calls."""

    index: int
    whole: "EstimatorClaim"
    calls: dict[Any, Any]  # shared, so that each is made once
    place: Place = ()


@dataclass(frozen=True)
class EstimatorClaim(Claim):
    shared = ("n", "replications", "detect", "seconds")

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
    detect: Any = detectable_error()
    seconds: float | None = time_limit()
    reference_n: int | None = internal(None)  # the largest default size that gets every replication
    component: Component | None = internal(None)

    def __post_init__(self) -> None:
        if not (self.coverage is None or callable(self.coverage)):
            checked_real("coverage", self.coverage, -1e-9, 1 + 1e-9)
        check_callable(self.estimate, "an estimator", "(rng, n)")
        self._check_size(self.n)
        self._check_seconds(self.seconds)
        if has_parts(self.truth):
            self._set(truth=as_nested(self.truth))
            if hasattr(self.detect, "keys"):
                names = self.truth if isinstance(self.truth, dict) else ()
                check_errors("detect", dict.fromkeys(self.detect.keys(), 1), names, positive=True)
            self.parts()  # each checks itself
            return
        checked_real("rate", self.rate, 0, 16)
        _check_error("tolerance", self.tolerance)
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
        elif self.unbiased or self.coverage is not None or self.tolerance or self.detect is not None:
            raise InputError(
                "unbiased=, coverage=, tolerance= and detect= can be judged only against a truth"
            )
        _ = self.bias_to_detect  # which checks it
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

    @property
    def sizing(self) -> Sizing:
        return Sizing(REPLICATIONS, least=256, step=4, field="replications")

    @property
    def allowed(self) -> float:
        """The tolerance, in the estimate's units."""
        error = error_in("tolerance", self.tolerance, "", self.truth or 0.0)
        return 0.0 if error is None else float(error)

    @property
    def bias_to_detect(self) -> float | None:
        """The lasting bias to rule out. A mapping, or a percentage of 0, may ask nothing of a component."""
        own, place = self.detect, self.component.place if self.component else ()
        if own is None or (place and hasattr(own, "keys") and place[0] not in own):
            return None
        _check_error("detect", own := at(own, place, "detect"), positive=True)
        if place and isinstance(own, str) and not self.truth:
            return None
        error = requested_in(own, place_name(place) if place else "", self.truth, self.allowed)
        return None if error is None else float(error)

    @property
    def claims_rate(self) -> bool:
        """With one size, the default rate is no claim."""
        return self.rate != 0.5 or self.sizes is None or len(self.sizes) > 1

    def parts(self) -> Sequence[Claim]:
        if not has_parts(self.truth):
            return [self]
        calls: dict[Any, Any] = {}
        parts = []
        for index, place in enumerate(places(self.truth)):
            own = {key: at(getattr(self, key), place, key) for key in _BY_COMPONENT}
            label = ", ".join(filter(None, [self.label, place_name(place)]))
            parts.append(replace(self, **own, label=label, component=Component(index, self, calls, place)))
        return parts

    def stream_names(self, key: str, kind: str | None) -> tuple[str, ...]:
        return key, (self.component.whole if self.component else self).label

    def sentence(self) -> str:
        truth = "not given" if self.truth is None else f"{as_claimed(self.truth)}{to_within(self.tolerance)}"
        claims = [f"its error falls at least as fast as n^-{self.rate:.3g}"]
        if self.sizes and not self.claims_rate:
            claims = [f"nothing is claimed of sizes other than n = {self.sizes[0]:,}"]
        if self.unbiased:
            claims.insert(0, "it is unbiased")
        if self.variance is not None:
            power = "" if self.rate == 0.5 else f"^{2 * self.rate:.3g}"
            claims.append(f"n{power} times its variance tends to {self.variance:.4g}")
        exact = "" if callable(self.coverage) else f" {self.coverage or 0:.4g}"
        level = f"level {self.level:.4g}" if self.coverage is None else f"the exact coverage{exact}"
        claims.append(f"any confidence intervals have {level}{' or more' if self.conservative else ''}")
        if self.what:
            return f"it estimates {self.what}, which is {truth}: {'; '.join(claims)}"
        return "; ".join([f"the true value is {truth}", *claims])


def _check_error(name: str, error: Any, positive: bool = False) -> None:
    check_errors(name, error if isinstance(error, str) else checked_real(name, error), (), positive=positive)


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
    program="programs:estimator",
)
