"""Call a quadrature rule: find the sizes that it takes, read its answer, and count its work."""

import math
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from numbers import Real
from typing import Any

import numpy as np

from mcvalidate.core.errors import ImpossibleOutput, InputError, SubjectError, blaming
from mcvalidate.data.convergence import GRIDS, Convergence, Grid
from mcvalidate.engine.experiments.trial import Trial
from mcvalidate.targets.integrands import Integrand, family

_FLOOR = 1e-10
_SINGLE_FLOOR = 1e-4  # a node in single precision is off by 1e-7 of x, and the integrands are steep
_NAMES = ("integral", "estimate", "value", "result")  # SciPy uses the first two
_FORMS = f"a number, (integral, error), or an object or mapping with one of {', '.join(_NAMES)}"


class Rule:
    """Each value is computed once."""

    def __init__(self, rule: Callable[..., Any], trial: Trial) -> None:
        self._rule, self._trial, self.floor = rule, trial, _FLOOR
        self._known: dict[tuple[Integrand, int, bool], tuple[float, int]] = {}
        self._work = 0  # the integrand's points behind all the values that were asked for
        self.grid = self._accepted_grid()
        if self.grid.description:
            trial.reading.append(f"It refuses some multiples of 12, so n is {self.grid.description}.")
        n = self.grid.sizes[0]
        if all(self(f, n) == float(np.float32(self(f, n))) for f in family()):
            self.floor = _SINGLE_FLOOR
            trial.reading.append(
                f"Its values have single precision, so errors below {self.floor:g} are rounding."
            )

    def _accepted_grid(self) -> Grid:
        refusals, f = [], family()[0]
        for grid in GRIDS:
            try:
                for n in grid.sizes[:3]:
                    self(f, n)
                return grid
            except (SubjectError, InputError) as error:
                refusals.append(error)
        raise refusals[0]

    def __call__(self, f: Integrand, n: int, backwards: bool = False) -> float:
        if (f, n, backwards) not in self._known:
            # With a negative length, an adaptive rule may never meet its tolerance.
            most = 10_000 + 10 * self._points(f, n) if backwards else math.inf
            self._known[f, n, backwards] = self._apply(f, n, backwards, most)
        value, points = self._known[f, n, backwards]
        self._work += points
        return value

    def _points(self, f: Integrand, n: int) -> int:
        self(f, n)
        return self._known[f, n, False][1]

    def _apply(self, f: Integrand, n: int, backwards: bool, most: float) -> tuple[float, int]:
        points = 0

        def counted(t: Any) -> Any:
            nonlocal points
            points += getattr(t, "size", 1)
            if points > most:
                raise RuntimeError("the rule does not stop")
            return f.shape(t)

        self._trial.checkpoint()
        self._trial.consumed += 1
        with blaming(self._trial.subject):
            output = self._rule(replace(f, shape=counted), *f.interval[:: -1 if backwards else 1], n)
        return _integral(output, lambda: f"at n = {n}, for {f},", first=not self._known), points

    def error(self, f: Integrand, n: int, backwards: bool = False) -> float:
        return abs(self(f, n, backwards) - (-f.integral if backwards else f.integral)) / f.size

    def tried(self, f: Integrand, n: int, backwards: bool = False) -> float | None:
        """The error in a call that the rule is free to refuse. NaN is no refusal, but as wrong as 0 is."""
        try:
            with suppress(SubjectError, InputError):
                return self.error(f, n, backwards)
        except ImpossibleOutput:
            return 1.0
        return None

    def follow(self, error: Callable[[int], float | None], sizes: Sequence[int] = ()) -> Convergence:
        """Evaluate `error` at growing sizes, until it has been at the floor three times running."""
        errors: dict[int, float] = {}
        work = []
        for n in sizes or self.grid.sizes:
            self._work = 0
            if (found := error(n)) is None:
                break
            errors[n] = found
            work.append((found, self._work))
            if len(work) >= 3 and max(size for size, _ in work[-3:]) <= self.floor:
                break
        settled = len(work) >= 3 and len(set(work[-3:])) == 1
        return Convergence(np.array([*errors.values()]), self.floor, tuple(errors), settled)


def _integral(output: Any, where: Callable[[], str], first: bool) -> float:
    number = _unwrapped(output)
    try:
        if isinstance(number, str | bytes) or np.iscomplexobj(number):
            raise TypeError
        value = float(np.asarray(number).item())
    except (TypeError, ValueError):
        seen = f"{where()} it returned {output!r:.60}"
        # These are slips and not forms: a lost return, a lost sum, the root of a negative number.
        if first and not isinstance(output, np.ndarray | list | complex | np.complexfloating | None):
            raise InputError(f"a rule must return {_FORMS}, but {seen}") from None
        raise ImpossibleOutput("shape", f"{seen}, not one number", "A lost sum, or a lost return.") from None
    if not math.isfinite(value):
        cause = "A division by zero, such as 0/0 where neighbouring slopes are equal."
        raise ImpossibleOutput("nan", f"{where()} it returned {value}".replace("nan", "NaN"), cause)
    return value


def _unwrapped(output: Any) -> Any:
    if isinstance(output, Real):
        return output
    for name in _NAMES:
        if name in output if isinstance(output, Mapping) else hasattr(output, name):
            return output[name] if isinstance(output, Mapping) else getattr(output, name)
    # quad adds up to three more items to the pair, and fixed_quad's error is None.
    paired = isinstance(output, tuple | list) and 2 <= len(output) <= (5 if isinstance(output, tuple) else 2)
    return output[0] if paired else output
