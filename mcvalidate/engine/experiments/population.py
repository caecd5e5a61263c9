"""Start many chains from a kernel's target, and step them."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from mcvalidate.core.arguments import Array, checked_pmf, checked_stochastic
from mcvalidate.core.claims import KernelClaim
from mcvalidate.core.errors import ImpossibleOutput, InputError, blaming
from mcvalidate.engine.experiments.trial import Trial
from mcvalidate.sources.draws import call_subject
from mcvalidate.targets.reading import named_target
from mcvalidate.targets.scipy_distributions import frozen
from mcvalidate.targets.stationary import stationary_law

_SHAPE = "It must return the new states, one for each chain, in the shape that it was given."


class Population:
    """`target` is in a form that the sampler checks read, or None if there is only a way to start."""

    def __init__(self, claim: KernelClaim, trial: Trial) -> None:
        self._claim, self._trial = claim, trial
        self.matrix = None if claim.matrix is None else checked_stochastic(claim.matrix)
        self.target = self._read(claim.target)
        self.labels = list(self.target) if isinstance(self.target, Mapping) else None
        if self.matrix is not None and self.labels is not None and len(self.labels) != len(self.matrix):
            raise InputError(
                f"the matrix has {len(self.matrix)} states and the target has {len(self.labels)}"
            )

    def _read(self, target: Any) -> Any:
        if target is None and self._claim.start is None and self.matrix is not None:
            target = stationary_law(self.matrix)
        if isinstance(target, list | tuple | np.ndarray):
            return dict(enumerate(checked_pmf("the target", target).tolist()))
        return named_target(target) if isinstance(target, str) else frozen(target)

    def start(self, rng: np.random.Generator, count: int) -> Array:
        target, start = self.target, self._claim.start
        with blaming("the target" if start is None else "start"):
            if start is not None:
                states = start(rng, count)
            elif self.labels is not None:
                masses = checked_pmf("the target", list(target.values()))
                states = np.array(self.labels)[rng.choice(len(masses), count, p=masses)]
            elif hasattr(target, "rvs"):
                states = target.rvs(size=count, random_state=rng)
            elif hasattr(target, "sample"):
                states = target.sample((count,), rng=rng)
            else:
                raise InputError(
                    "chains cannot be started from this target: give a SciPy distribution or a pmf, "
                    "or also start=, a function of (rng, n) that draws from it exactly"
                )
            states = np.array(states)
        numeric = states.dtype.kind in "biuf"
        if states.shape[:1] != (count,) or not (np.isfinite(states).all() if numeric else self.labels):
            raise InputError(f"the starting states must be {count:,} finite numbers or arrays of them")
        if self.matrix is not None and not self.labels and not np.isin(states, self.all_states()).all():
            raise InputError(
                f"a matrix needs a pmf as its target, or states from 0 to {len(self.matrix) - 1}"
            )
        return states

    def walk(self, rng: np.random.Generator, states: Array, steps: int) -> Iterator[tuple[int, Array]]:
        """Each step's number and states. The kernel gets a copy, which it may change in place."""
        for number in range(1, steps + 1):
            self._trial.checkpoint()
            states = self._step(rng, states)
            yield number, states

    def _step(self, rng: np.random.Generator, states: Array) -> Array:
        output = call_subject(self._trial.subject, lambda rng: self._claim.step(rng, states.copy()), rng)
        try:
            after = np.array(output)
        except ValueError:
            raise ImpossibleOutput("shape", "a step returned parts of different shapes", _SHAPE) from None
        numeric = states.dtype.kind in "biuf"
        if after.shape != states.shape or (numeric and after.dtype.kind not in "biuf"):
            seen = "None" if output is None else f"{after.dtype.name} of shape {after.shape}"
            raise ImpossibleOutput(
                "shape", f"a step on states of shape {states.shape} returned {seen}", _SHAPE
            )
        if numeric and not np.isfinite(after).all():
            seen = "a step returned a state that is NaN or infinite"
            raise ImpossibleOutput(
                "nan", seen, "An overflow, or a proposal outside the support that was kept."
            )
        return after

    def numbers(self, states: Array) -> Array:
        return states if states.dtype.kind in "biuf" else self.indices(states)

    def indices(self, states: Array) -> Array:
        """Each state's place among the target's labels, or among the rows of the matrix."""
        index = {
            label: place
            for place, label in enumerate(
                self.all_states().tolist() if states.ndim == 1 else self.labels or ()
            )
        }
        keys = states.tolist() if states.ndim == 1 else map(tuple, states.tolist())
        try:
            return np.array([index[key] for key in keys])
        except KeyError as error:
            seen = f"a step returned {error}, which is not one of the {len(index)} states"
            raise ImpossibleOutput("support", seen, "An off-by-one at an end of the state space.") from None

    def all_states(self) -> Array:
        return np.array(self.labels or range(0 if self.matrix is None else len(self.matrix)))
