"""Simulators: named outputs against the values that theory gives."""

import itertools
import math
import os
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from numbers import Real
from typing import Any

import numpy as np

from mcvalidate.core.arguments import Array
from mcvalidate.core.claims import (
    Claim,
    Sizing,
    allowed_error,
    detectable_error,
    internal,
    keyword,
    size,
    time_limit,
    to_within,
)
from mcvalidate.core.errors import InputError
from mcvalidate.core.naming import entry_name, target_in_words
from mcvalidate.core.result import Relation
from mcvalidate.core.stated import Known, as_number, check_errors, error_in, known, requested_in
from mcvalidate.runtime.family import Family
from mcvalidate.runtime.outputs import is_records

DEFAULT_RUNS = 10_000
MOMENTS = {"means": "mean", "sds": "standard deviation", "probabilities": "probability"}
_RANGES = {"means": (-math.inf, math.inf), "sds": (0, math.inf), "probabilities": (0, 1)}


@dataclass(frozen=True)
class Entry:
    """All that is claimed of one number."""

    target: float
    relation: Relation = "equal to"
    tolerance: float = 0.0
    reference_error: float = 0.0  # the target's own standard error
    bounds: tuple[float, float] = (-math.inf, math.inf)  # of the output
    requested: float | None = None  # by `detect=`
    name: str = ""  # of the output
    index: tuple[int, ...] = ()
    quantity: str = ""

    @property
    def label(self) -> str:
        return entry_name(self.name, self.index)


def errors_in(claim: Any, name: str, target: Array) -> tuple[Array, Array]:
    """The tolerance of each entry, and the error to rule out, which is infinite if none is asked for."""
    tolerance = error_in("tolerance", claim.tolerance, name, target)
    tolerance = np.zeros(target.shape) if tolerance is None else np.asarray(tolerance)
    requested = requested_in(claim.detect, name, target, tolerance)
    return tolerance, np.full(target.shape, math.inf) if requested is None else requested


def entries_of(claim: Any, name: str, target: Known, shape: tuple[int, ...]) -> Iterator[Entry]:
    """Of an output with this shape. A target that is one number holds for every entry."""
    values, errors = (np.broadcast_to(own, shape) for own in (target.value, target.standard_error))
    numbers = values, *errors_in(claim, name, values), errors
    for index in np.ndindex(shape):
        value, tolerance, asked, error = (float(own[index]) for own in numbers)
        requested = None if math.isinf(asked) else asked
        yield Entry(value, target.relation, tolerance, error, requested=requested, name=name, index=index)


@dataclass(frozen=True)
class SimulatorClaim(Claim):
    shared = ("n", "detect", "seconds")

    run: Any
    means: Mapping[str, Any] = keyword({}, "MAP", "Such as '{wait: 4.2, busy: 5/6, late: \"<= 0.05\"}'.")
    sds: Mapping[str, Any] = keyword({}, "MAP", "Standard deviations, likewise.")
    probabilities: Mapping[str, Any] = keyword({}, "MAP", "Of outputs that are true or false.")
    distributions: Mapping[str, Any] = keyword({}, "MAP", "Such as '{count: \"poisson(3)\"}'.", "targets")
    tolerance: Any = allowed_error()  # or a mapping from some of the names to theirs
    n: int | None = size()
    bounds: Mapping[str, Any] = keyword({}, "MAP", "What an output can be, such as '{wait: (0, None)}'.")
    detect: Any = detectable_error()  # likewise
    seconds: float | None = time_limit()
    relation: Relation = internal("equal to")
    vectorized: bool = internal(False)  # `run(rng, n)` gives n replications of one output, named ""

    def __post_init__(self) -> None:
        is_saved = isinstance(self.run, str | os.PathLike | np.ndarray) or hasattr(self.run, "keys")
        if not (callable(self.run) or is_saved or is_records(self.run)):
            raise InputError(f"a simulator must be a function of rng, or saved runs, not {self.run!r:.60}")
        self._check_size(self.n)
        self._check_seconds(self.seconds)
        for key in (*MOMENTS, "distributions", "bounds"):
            given = getattr(self, key)
            if not isinstance(given, Mapping) or not all(isinstance(name, str) for name in given):
                what = "(low, high)" if key == "bounds" else "their targets"
                raise InputError(f"{key} must map the names of outputs to {what}, not {given!r:.60}")
        if not self.outputs:
            raise InputError("nothing is claimed: give means, sds, probabilities or distributions")
        self._set(tolerance=0.0 if self.tolerance is None else self.tolerance)
        check_errors("tolerance", self.tolerance, self.outputs)
        check_errors("detect", self.detect, self.outputs, positive=True)
        bounds = {name: _checked_bounds(name, ends, self.outputs) for name, ends in self.bounds.items()}
        self._set(bounds=bounds)
        for (key, name), target in self.targets.items():
            low, high = self.bounds.get(name, _RANGES[key]) if key == "means" else _RANGES[key]
            if not ((low <= target.value) & (target.value <= high)).all():
                raise InputError(f"{key}[{name!r}] must be from {low} to {high}, not {target}")
            errors_in(self, name, target.value)  # which checks them
        for name, key in itertools.product(self.distributions, ("tolerance", "detect")):
            given = getattr(self, key)
            own = given.get(name) if isinstance(given, Mapping) else given
            if own is not None and np.max(as_number(key, own)) >= 1:
                raise InputError(f"{key} must be below 1 for the distribution of {name}: it is in the CDF")

    @property
    def sizing(self) -> Sizing | None:
        return Sizing(usual=DEFAULT_RUNS, step=4, margin=1.1) if callable(self.run) else None

    @property
    def outputs(self) -> list[str]:
        """The names of those that something is claimed of."""
        return list({**self.means, **self.sds, **self.probabilities, **self.distributions})

    @cached_property
    def targets(self) -> dict[tuple[str, str], Known]:
        """By their field and name."""
        return {
            (key, name): known(f"{key}[{name!r}]", target, self.relation)
            for key in MOMENTS
            for name, target in getattr(self, key).items()
        }

    def entries(self, key: str, name: str) -> Iterator[Entry]:
        target, bounds = self.targets[key, name], self.bounds.get(name, Entry.bounds)
        for entry in entries_of(self, name, target, target.value.shape):
            yield replace(entry, bounds=bounds, quantity=self.quantity(key, entry.label))

    def quantity(self, key: str, name: str) -> str:
        return self.what or f"the {MOMENTS[key]} of {name or self.label}"

    def sentence(self) -> str:
        claims = [f"{self.quantity(key, name)} is {target}" for (key, name), target in self.targets.items()]
        claims += [
            f"the output {name} follows {target_in_words(target)}"
            for name, target in self.distributions.items()
        ]
        claims += [f"{name} lies from {low:g} to {high:g}" for name, (low, high) in self.bounds.items()]
        return "; ".join(claims) + to_within(self.tolerance)


def _checked_bounds(name: str, ends: Any, outputs: list[str]) -> tuple[float, float]:
    if name not in outputs:
        raise InputError(f"bounds has the name {name!r}, of which nothing is claimed")
    is_pair = isinstance(ends, list | tuple | np.ndarray) and len(ends) == 2
    if is_pair and all(end is None or isinstance(end, Real) for end in ends):
        low = -math.inf if ends[0] is None else float(ends[0])
        high = math.inf if ends[1] is None else float(ends[1])
        if low < high:
            return low, high
    raise InputError(f"bounds[{name!r}] must be (low, high), with None for no bound, not {ends!r:.60}")


@dataclass(frozen=True)
class ValueClaim(Claim):
    """`compute(rng)` gives numbers that are known exactly, such as a trace."""

    family, unit = "simulator", "results"

    compute: Callable[[np.random.Generator], Any]
    target: Any
    relation: Relation = "equal to"
    tolerance: float = 1e-10  # absolute below 1 and relative above

    def sentence(self) -> str:
        value = np.asarray(self.target, dtype=np.float64)
        target = Known(value, self.relation, np.zeros_like(value))
        return f"{self.what or 'the result'} is {target}{to_within(self.tolerance)}"


FAMILY = Family(
    name="simulator",
    kind="simulator",
    claim=SimulatorClaim,
    experiment="experiment:simulate",
    impossible="Outputs that are NaN or infinite, outside their bounds, or whose shape changes.",
    figures="figures",
    examples="mcvalidate.subjects.sound.methods:simulators",
    catalogue={"simulator": ["processes", "faults.methods"], "theorem": ["theorems", "faults.methods"]},
    function="check_simulator",
    noun="simulator",
    program="saved:simulator",
)
