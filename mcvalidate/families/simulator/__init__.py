"""Simulators: named outputs against the values that theory gives."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from mcvalidate.core.arguments import checked_array, checked_real
from mcvalidate.core.claims import Claim, allowed_error, check_callable, internal, keyword, size, to_within
from mcvalidate.core.errors import InputError
from mcvalidate.core.naming import target_in_words
from mcvalidate.core.result import Relation
from mcvalidate.runtime.family import Family


def _is_single(value: Any) -> bool:
    return not isinstance(value, list | tuple) and np.ndim(value) == 0


def _stated(target: Any, relation: Relation) -> str:
    values = [f"{value:.6g}" for value in np.asarray(target, dtype=np.float64).flat]
    listed = ", ".join(values if len(values) <= 8 else [*values[:3], "...", values[-1]])
    return ("" if relation == "equal to" else f"{relation} ") + (f"({listed})" if np.ndim(target) else listed)


@dataclass(frozen=True)
class SimulatorClaim(Claim):
    shared = ("n",)

    run: Callable[..., Any]
    means: Mapping[str, Any] = keyword({}, "MAP", "Such as '{wait: 4.2, busy: 5/6}'.")
    sds: Mapping[str, Any] = keyword({}, "MAP", "Standard deviations, likewise.")
    probabilities: Mapping[str, Any] = keyword({}, "MAP", "Of outputs that are true or false.")
    distributions: Mapping[str, Any] = keyword({}, "MAP", "Such as '{count: \"poisson(3)\"}'.", "targets")
    tolerance: Any = allowed_error()  # or a mapping from some of the names to theirs
    n: int = size(10_000)
    relation: Relation = internal("equal to")
    vectorized: bool = internal(False)  # `run(rng, n)` gives n replications of one output, named ""

    def __post_init__(self) -> None:
        check_callable(self.run, "a simulator", "rng")
        self._check_size(self.n)
        ranges = {"means": (-math.inf, math.inf), "sds": (0, math.inf), "probabilities": (0, 1)}
        for key in (*ranges, "distributions"):
            known = getattr(self, key)
            if not isinstance(known, Mapping) or not all(isinstance(name, str) for name in known):
                raise InputError(f"{key} must map the names of outputs to their targets, not {known!r:.60}")
        for key, (low, high) in ranges.items():
            for name, target in getattr(self, key).items():
                values = checked_array(f"{key}[{name!r}]", [target] if _is_single(target) else target, None)
                if not ((low <= values) & (values <= high)).all():
                    raise InputError(f"{key}[{name!r}] must be from {low} to {high}, not {target!r:.60}")
        if not (self.means or self.sds or self.probabilities or self.distributions):
            raise InputError("nothing is claimed: give means, sds, probabilities or distributions")
        self._check_tolerance()

    def _check_tolerance(self) -> None:
        if not isinstance(self.tolerance, Mapping):
            if checked_real("tolerance", self.tolerance) < 0:
                raise InputError(f"tolerance must be at least 0, not {self.tolerance!r}")
            if self.distributions:
                self._check_cdf_tolerance(self.tolerance)
            return
        for name, own in self.tolerance.items():
            if name not in self.outputs:
                raise InputError(f"tolerance has the name {name!r}, of which nothing is claimed")
            values = checked_array(f"tolerance[{name!r}]", [own] if _is_single(own) else own, None)
            if values.min() < 0 or (name in self.distributions and values.max() >= 1):
                raise InputError(f"tolerance[{name!r}] must be at least 0, and for a distribution below 1")

    def tolerance_of(self, name: str, index: tuple[int, ...]) -> float:
        if not isinstance(self.tolerance, Mapping):
            return self.tolerance
        own = np.asarray(self.tolerance.get(name, 0.0), dtype=np.float64)
        if own.ndim and (own.ndim != len(index) or not np.less(index, own.shape).all()):
            raise InputError(f"tolerance[{name!r}] must be one number, or have the shape of that output")
        return float(own[index] if own.ndim else own)

    @property
    def outputs(self) -> list[str]:
        """The names of those that something is claimed of."""
        return list({**self.means, **self.sds, **self.probabilities, **self.distributions})

    def quantity(self, moment: str, name: str) -> str:
        return self.what or f"the {moment} of {name or self.label}"

    def sentence(self) -> str:
        moments = {"mean": self.means, "standard deviation": self.sds, "probability": self.probabilities}
        claims = [
            f"{self.quantity(moment, name)} is {_stated(target, self.relation)}"
            for moment, known in moments.items()
            for name, target in known.items()
        ]
        claims += [
            f"the output {name} follows {target_in_words(target)}"
            for name, target in self.distributions.items()
        ]
        if isinstance(self.tolerance, Mapping):
            return "; ".join(claims) + "".join(
                to_within(np.max(own), f" in {name}") for name, own in self.tolerance.items()
            )
        return "; ".join(claims) + to_within(self.tolerance)


@dataclass(frozen=True)
class ValueClaim(Claim):
    """`compute(rng)` gives numbers that are known exactly, such as a trace."""

    family, unit = "simulator", "results"

    compute: Callable[[np.random.Generator], Any]
    target: Any
    relation: Relation = "equal to"
    tolerance: float = 1e-10  # absolute below 1 and relative above

    def sentence(self) -> str:
        return (
            f"{self.what or 'the result'} is {_stated(self.target, self.relation)}{to_within(self.tolerance)}"
        )


FAMILY = Family(
    name="simulator",
    kind="simulator",
    claim=SimulatorClaim,
    experiment="experiment:simulate",
    impossible="Outputs that are NaN or infinite, or whose shape changes.",
    figures="figures",
    examples="mcvalidate.subjects.sound.methods:simulators",
    catalogue={"simulator": ["processes", "faults.methods"], "theorem": ["theorems", "faults.methods"]},
    function="check_simulator",
    noun="simulator",
)
