"""Start many chains from a kernel's target, and step them."""

from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import replace
from functools import partial
from numbers import Real
from typing import Any

import numpy as np

from mcvalidate.core.arguments import Array, checked_pmf, checked_stochastic
from mcvalidate.core.claims import Draw
from mcvalidate.core.errors import ImpossibleOutput, InputError, SubjectError, blaming
from mcvalidate.core.verdict import checked_integer
from mcvalidate.families.kernel import CHAINS, FEWEST_CHAINS, RECORDED, KernelClaim
from mcvalidate.families.kernel.data import Part
from mcvalidate.families.kernel.features import Features, numbered
from mcvalidate.families.kernel.states import (
    coordinate_names,
    flattened,
    is_numeric,
    of_all_states,
    one_by_one,
    packed,
    refuse_unusable,
    shapes,
    unpacked,
    with_quantities,
)
from mcvalidate.runtime.forms import SIZED, Form, Role
from mcvalidate.runtime.outputs import snapshot
from mcvalidate.runtime.progress import checkpoint, tick
from mcvalidate.runtime.randomness import Stream
from mcvalidate.runtime.subject import Subject, accepted
from mcvalidate.runtime.trial import Trial
from mcvalidate.targets.entries import is_named
from mcvalidate.targets.exact_draws import confirm, exact_draws
from mcvalidate.targets.reading import named_target
from mcvalidate.targets.scipy_distributions import frozen
from mcvalidate.targets.stationary import stationary_law

_MOST_CHAINS = 10**8
_REFERENCE, _FEWEST_TOGETHER, _FEW = 4096, 128, 16  # states
_STEPPING = Role(1)
_SHAPE = "It must return the new states, one for each chain, in the shape that it was given."
_NAN = "An overflow, or a proposal outside the support that was kept."


def _read(target: Any) -> Any:
    if isinstance(target, list | tuple | np.ndarray):
        return dict(enumerate(checked_pmf("the target", target).tolist()))
    return named_target(target) if isinstance(target, str) else frozen(target)


class Starts:
    """Exact draws of a kernel's target. `--generator` drives the kernel, and not these."""

    def __init__(self, claim: KernelClaim, trial: Trial) -> None:
        self._is_given, self.randomness = claim.start is not None, replace(trial.randomness, generator=None)
        self.matrix = None if claim.matrix is None else checked_stochastic(claim.matrix)
        target = claim.target
        if target is None and claim.start is None and self.matrix is not None:
            target = stationary_law(self.matrix)
        target = _read(target)
        # In a form that the sampler checks read. The name of the whole state is "".
        self._targets = {} if target is None else {"": target}
        if is_named(target):
            self._targets = {name: _read(part) for name, part in target.items()}
        self.labels = list(target) if isinstance(self._targets.get(""), Mapping) else None
        if self.matrix is not None and self.labels is not None and len(self.labels) != len(self.matrix):
            raise InputError(
                f"the matrix has {len(self.matrix)} states and the target has {len(self.labels)}"
            )
        self.listed = np.array(self.labels or range(0 if self.matrix is None else len(self.matrix)))
        if claim.start is None:
            with blaming("the target"):
                self._start = Subject("the target", Form(self._exact_start()))
        else:
            self._start, _ = trial.subject(claim.start, SIZED, _probe_start, "start", self.randomness)

    def _exact_start(self) -> Draw:
        draws = {name: exact_draws(target) for name, target in self._targets.items()}
        return draws.get("") or (lambda rng, n: {name: draw(rng, n) for name, draw in draws.items()})

    def draw(self, stream: Stream | str, count: int) -> Array:
        checkpoint()
        with blaming(self._start.name):
            drawn = self._start(self.randomness.stream(stream) if isinstance(stream, str) else stream, count)
        try:
            states = packed(drawn)
        except ValueError:
            states = np.zeros(0)
        if states.shape[:1] != (count,) or not (
            np.isfinite(flattened(states)).all() if is_numeric(states) else self.labels
        ):
            raise InputError(
                f"the starting states must be {count:,} finite numbers or arrays of them, "
                "or a mapping from names to such"
            )
        if strangers := [name for name in self._targets if name not in (states.dtype.names or [""])]:
            raise InputError(
                f"the target has the name {strangers[0]!r}, which the states lack"
                if strangers[0]
                else "states that are mappings need a mapping from names to targets, or start= alone"
            )
        plain = self.matrix is not None and not self.labels
        if plain and (states.dtype.names or not np.isin(states, self.listed).all()):
            raise InputError(
                f"a matrix needs a pmf as its target, or states from 0 to {len(self.listed) - 1}"
            )
        return states

    def parts(self, first: Array, last: Array) -> list[Part]:
        found = []
        for name, target in self._targets.items():
            labels = list(target) if isinstance(target, Mapping) else []
            before, after = (_snapped(states[name] if name else states, labels) for states in (first, last))
            if not self._is_given:
                confirm(target, after)
            found.append(Part(name, before, after, target))
        return found


class Stepper:
    """A kernel, and the numbers that are read off its states. It holds no target, so a worker can have it."""

    def __init__(self, claim: KernelClaim, starts: Starts, trial: Trial) -> None:
        self.vectorized, self.together = claim.vectorized, claim.vectorized is not False
        self._labels, self._listed = starts.labels, starts.listed
        self._quantities = {
            name: partial(of_all_states, function, not self.together)
            for name, function in (claim.quantities or {}).items()
        }
        reference = starts.draw("reference", _REFERENCE)  # it is not tested
        self.features = self._features(reference)
        # The chains of an ensemble sampler need each other.
        self.fewest = max(_FEWEST_TOGETHER, 4 * self.features.width) if self.together else _FEW
        usual = np.clip(4 * CHAINS // self.features.width, FEWEST_CHAINS, CHAINS)
        asked = checked_integer("n", claim.n or int(usual if self.together else FEWEST_CHAINS), RECORDED)
        self.count = max(RECORDED, trial.scaled(asked, _MOST_CHAINS))
        some = reference[: self.fewest]
        try:
            self.kernel, _ = trial.subject(claim.step, _STEPPING, partial(self._probe, some, self.together))
        except SubjectError as error:
            if self.together:
                with suppress(SubjectError):  # it may step its chains in blocks that only the count suits
                    every = partial(self._probe, starts.draw("reference", self.count), True)
                    self.kernel, self.fewest = trial.subject(claim.step, _STEPPING, every)[0], self.count
                    return
            if self.vectorized is None:
                with suppress(SubjectError):
                    alone = partial(self._probe, some[:_FEW], False)
                    accepted(claim.step, trial.name, _STEPPING, starts.randomness.stream, alone)
                    raise _for_one_chain(some, error) from error
            raise

    def _probe(self, states: Array, together: bool, kernel: Subject, stream: Stream) -> Any:
        return snapshot(self._moved(kernel, stream, states, together))

    def walk(self, stream: Stream, states: Array, steps: int) -> Iterator[tuple[int, Array]]:
        """Each step's number and states."""
        for number in range(1, steps + 1):
            try:
                states = self.step(stream, states, self.together)
            except (SubjectError, ImpossibleOutput) as error:
                misfit = isinstance(error, SubjectError) or error.label == "shape"
                undeclared = self.vectorized is None and number == 1
                if misfit and undeclared and self.attempt(stream, states[:_FEW], together=False) is not None:
                    raise _for_one_chain(states, error) from error
                raise
            yield number, states

    def attempt(self, stream: Stream, states: Array, together: bool = True) -> Array | None:
        """A step, as numbers, in a form that the kernel is free to refuse."""
        try:
            return self.numbers(self.step(stream, states, together))
        except (SubjectError, InputError, ImpossibleOutput):
            return None

    def _moved(self, kernel: Subject, stream: Stream, states: Array, together: bool) -> Any:
        if not together:
            singles = map(tuple, states.tolist()) if self._labels and states.ndim > 1 else one_by_one(states)
            return kernel.each(stream, zip(singles, strict=True))
        moved = kernel(stream, unpacked(states))
        tick(len(states))
        return moved

    def step(self, stream: Stream, states: Array, together: bool) -> Array:
        output = self._moved(self.kernel, stream, states, together)
        try:
            after = packed(output)
        except ValueError:
            raise ImpossibleOutput("shape", "a step returned parts of different shapes", _SHAPE) from None
        numeric = is_numeric(states)
        if shapes(after) != shapes(states) or (numeric and not is_numeric(after)):
            form = "a mapping" if after.dtype.names else after.dtype.name
            seen = "None" if output is None else f"{form} of shape {shapes(after)}"
            seen = f"a step on states of shape {shapes(states)} returned {seen}"
            raise ImpossibleOutput("shape", seen, _SHAPE)
        if numeric and not np.isfinite(flattened(after)).all():
            raise ImpossibleOutput("nan", "a step returned a state that is NaN or infinite", _NAN)
        return after

    def _features(self, exact: Array) -> Features:
        """Fixed by exact draws of the target."""
        own = self._own_numbers(exact)
        names = coordinate_names(exact) if is_numeric(exact) else ["the state's index in the target"]
        if self._quantities:
            refuse_unusable(self._quantities, exact, own)
            names = names or numbered(own[0].size)
            for name in self._quantities.keys() & names:
                raise InputError(f"the quantity {name!r} needs a name that no part of the state has")
            names += self._quantities
        return Features(self.numbers(exact), names)

    def numbers(self, states: Array) -> Array:
        return with_quantities(self._quantities, states, self._own_numbers(states))

    def _own_numbers(self, states: Array) -> Array:
        return flattened(states) if is_numeric(states) else self.indices(states)

    def indices(self, states: Array) -> Array:
        """Each state's place among the target's labels, or among the rows of the matrix."""
        labels = self._listed.tolist() if states.ndim == 1 else self._labels or []
        index = {label: place for place, label in enumerate(labels)}
        keys = _snapped(states, labels).tolist() if states.ndim == 1 else map(tuple, states.tolist())
        try:
            return np.array([index[key] for key in keys])
        except KeyError as error:
            seen = f"a step returned {error}, which is not one of the {len(index)} states"
            raise ImpossibleOutput("support", seen, "An off-by-one at an end of the state space.") from None


def _probe_start(start: Subject, stream: Stream) -> Any:
    return snapshot(start(stream, _REFERENCE))


def _for_one_chain(states: Array, error: Exception) -> InputError:
    return InputError(
        f"given the states of {len(states):,} chains, {error}; but it works on one state. "
        "If it is written for one chain, give vectorized=False"
    )


def _snapped(states: Array, labels: list[Any]) -> Array:
    """The listed values that the states stand for, once the rounding of many steps has added up."""
    if states.dtype.kind != "f" or len(labels) < 2 or not all(isinstance(label, Real) for label in labels):
        return states
    values = np.sort(np.array(labels, dtype=np.float64))
    nearest = values[np.searchsorted(values[:-1] / 2 + values[1:] / 2, states)]
    rounding = 1024 * np.finfo(states.dtype).eps * np.abs(values).max()
    return np.where(np.abs(states - nearest) <= min(rounding, np.diff(values).min() / 8), nearest, states)
