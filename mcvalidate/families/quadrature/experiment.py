"""Apply a rule to smooth integrands, to polynomials, to sums and shifts of integrands, and off its grid."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial
from numbers import Real
from typing import Any

import numpy as np

from mcvalidate.core.errors import ImpossibleOutput, InputError, SubjectError
from mcvalidate.families.quadrature import QuadratureClaim
from mcvalidate.families.quadrature.data import (
    GRIDS,
    Convergence,
    Discrepancies,
    Error,
    Grid,
    OffGrid,
    PolynomialErrors,
    SmoothErrors,
)
from mcvalidate.families.quadrature.integrands import (
    INTERVALS,
    Integrand,
    combined,
    exponential,
    family,
    power,
    wave,
)
from mcvalidate.runtime.forms import without_randomness
from mcvalidate.runtime.progress import checkpoint
from mcvalidate.runtime.randomness import Randomness, Stream
from mcvalidate.runtime.subject import Subject
from mcvalidate.runtime.trial import Trial

_FLOOR = 1e-10
_SINGLE_FLOOR = 1e-4  # a node in single precision is off by 1e-7 of x, and the integrands are steep
_NAMES = ("integral", "estimate", "value", "result")  # SciPy uses the first two
_FORMS = f"a number, (integral, error), or an object or mapping with one of {', '.join(_NAMES)}"
_HIGHEST_DEGREE = 9  # beyond this, an inexact rule's error on 12 intervals is below the floor
# Each series has one remainder modulo 12, so that panels of 2, 3 or 4 intervals leave the same number over.
_SERIES = (
    (13, 37, 61, 97, 193, 397, 769),
    (23, 47, 71, 107, 191, 383, 743),
    (18, 30, 54, 102, 198, 390, 774),
)
_EVERY_SIZE = range(13, 49)
_WEIGHTS = (1, 1), (-2.5, 0.75), (1e6, -1e6), (1e-6, 0)  # of two integrands in a sum


class Rule:
    """A rule on one stream, in case it draws from a global generator. Each value is computed once."""

    def __init__(self, subject: Subject, stream: Stream, grid: Grid | None, floor: float) -> None:
        """Without a grid, it has yet to be probed."""
        self.subject, self._stream, self.grid, self.floor = subject, stream, grid or GRIDS[0], floor
        self.calls, self._has_answered = 0, grid is not None
        self._known: dict[tuple[Integrand, int, bool], tuple[float, int]] = {}
        self._work = 0  # the integrand's points behind all the values that were asked for

    def probe(self) -> None:
        """Find the grid that the rule takes, and the size of its rounding."""
        self.grid = self._accepted_grid()
        n = self.grid.sizes[0]
        if all(self(f, n) == float(np.float32(self(f, n))) for f in family()):
            self.floor = _SINGLE_FLOOR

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
            most = math.inf
            if backwards:  # with a negative length, an adaptive rule may never meet its tolerance
                self(f, n)
                most = 10_000 + 10 * self._known[f, n, False][1]
            self._known[f, n, backwards] = self._apply(f, n, backwards, most)
        value, points = self._known[f, n, backwards]
        self._work += points
        return value

    def _apply(self, f: Integrand, n: int, backwards: bool, most: float) -> tuple[float, int]:
        points = 0

        def counted(t: Any) -> Any:
            nonlocal points
            points += getattr(t, "size", 1)
            if points > most:
                raise RuntimeError("the rule does not stop")
            return f.shape(t)

        checkpoint()
        self.calls += 1
        limits = f.interval[::-1] if backwards else f.interval
        output = self.subject(self._stream, replace(f, shape=counted), *limits, n)
        return _integral(output, f, n, first=not (self._known or self._has_answered)), points

    def error(self, f: Integrand, n: int, backwards: bool = False) -> float:
        return abs(self(f, n, backwards) - (-f.integral if backwards else f.integral)) / f.size

    def tried(self, f: Integrand, n: int, backwards: bool = False) -> float | None:
        """The error in a call that the rule is free to refuse. NaN is no refusal, but as wrong as 0 is."""
        try:
            return self.error(f, n, backwards)
        except (SubjectError, InputError):
            return None
        except ImpossibleOutput:
            return 1.0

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
        has_plateau = len(work) >= 3 and len(set(work[-3:])) == 1
        return Convergence(np.array([*errors.values()]), self.floor, tuple(errors), has_plateau)


def _integral(output: Any, f: Integrand, n: int, first: bool) -> float:
    number = _unwrapped(output)
    try:
        if isinstance(number, str | bytes) or np.iscomplexobj(number):
            raise TypeError
        value = float(np.asarray(number).item())
    except (TypeError, ValueError):
        seen = f"at n = {n}, for {f}, it returned {output!r:.60}"
        # These are slips and not forms: a lost return, a lost sum, the root of a negative number.
        if first and not isinstance(output, np.ndarray | list | complex | np.complexfloating | None):
            raise InputError(f"a rule must return {_FORMS}, but {seen}") from None
        raise ImpossibleOutput("shape", f"{seen}, not one number", "A lost sum, or a lost return.") from None
    if not math.isfinite(value):
        cause = "A division by zero, such as 0/0 where neighbouring slopes are equal."
        raise ImpossibleOutput(
            "nan", f"at n = {n}, for {f}, it returned {value}".replace("nan", "NaN"), cause
        )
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


Task = Callable[[Rule], Any]


def integrate(claim: QuadratureClaim, trial: Trial) -> Iterator[Any]:
    rule = Rule(Subject(trial.name, without_randomness(claim.rule)), trial.randomness.stream(), None, _FLOOR)
    integrands, highest = family(), max(_HIGHEST_DEGREE, claim.degree or 0)
    try:
        rule.probe()
    finally:
        trial.consumed += rule.calls
    if rule.grid.description:
        trial.reading.append(f"It refuses some multiples of 12, so n is {rule.grid.description}.")
    if rule.floor != _FLOOR:
        trial.reading.append(
            f"Its values have single precision, so errors below {rule.floor:g} are rounding."
        )

    def run(tasks: Sequence[Task]) -> list[Any]:
        piece, results = partial(_piece, rule.subject, rule.grid, rule.floor, trial.randomness), []
        for result, calls in trial.pieces.map(piece, list(enumerate(tasks))):
            trial.consumed += calls
            if isinstance(result, ImpossibleOutput):
                raise result
            results.append(result)
        return results

    if trial.wanted(SmoothErrors):
        found = run([partial(_on_grid, f) for f in integrands])
        yield SmoothErrors(dict(zip(integrands, found, strict=True)), rule.floor)
    if trial.wanted(PolynomialErrors):
        yield from run([partial(_on_polynomials, highest)])
    if trial.wanted(Discrepancies):
        mixes = [partial(_mixing, *weights) for weights in _WEIGHTS]
        found = run([*mixes, *(partial(_moving, *ends) for ends in INTERVALS[1:])])
        yield Discrepancies(dict(found[: len(mixes)]), dict(found[len(mixes) :]))
    if trial.wanted(OffGrid):
        some, degree = integrands[::3], claim.degree or 0
        tasks = [partial(_on_other_sizes, f) for f in some]
        *found, (polynomials, exact_on_grid) = run([*tasks, partial(_polynomials_off_grid, degree)])
        usual, *series, backwards = (dict(zip(some, own, strict=True)) for own in zip(*found, strict=True))
        yield OffGrid(usual, series, backwards, polynomials, exact_on_grid, rule.floor)


def _piece(
    subject: Subject, grid: Grid, floor: float, randomness: Randomness, item: tuple[int, Task]
) -> tuple[Any, int]:
    number, task = item
    rule = Rule(subject, stream := randomness.stream(str(number), first=number), grid, floor)
    try:
        with subject.isolated(stream):
            return task(rule), rule.calls
    except ImpossibleOutput as error:  # returned, so that the calls up to it are counted
        return error, rule.calls


def _on_grid(f: Integrand, rule: Rule) -> Convergence:
    return rule.follow(partial(rule.error, f))


def _on_polynomials(highest: int, rule: Rule) -> PolynomialErrors:
    def errors(degree: int, sizes: Sequence[int]) -> list[Error]:
        powers = [power(degree, ends) for ends in INTERVALS]
        return [(rule.error(f, n), n, str(f)) for f in powers for n in sizes]

    few = rule.grid.sizes[0:3:2]
    worst = [max(errors(0, few))]
    while len(worst) <= highest and worst[-1][0] <= rule.floor:
        worst.append(max(errors(len(worst), few)))
    return PolynomialErrors(worst, [errors(degree, rule.grid.sweep) for degree in (0, 1)], rule.floor)


def _mixing(weight: float, other: float, rule: Rule) -> tuple[str, Convergence]:
    f, g = exponential(-2.0, INTERVALS[1]), wave(7.0, 0.5, INTERVALS[1])
    mix = combined(weight, f, other, g)
    gaps = rule.follow(lambda n: abs(rule(mix, n) - weight * rule(f, n) - other * rule(g, n)) / mix.size)
    name = f"rule({weight:g} f + {other:g} g) and {weight:g} rule(f) + {other:g} rule(g)"
    return name.replace("+ -", "- "), gaps


def _moving(a: float, b: float, rule: Rule) -> tuple[str, Convergence]:
    moved = wave(5.0, 1.0, (a, b))
    unit = replace(moved, interval=(0.0, 1.0))
    gaps = rule.follow(lambda n: abs(rule(moved, n) - moved.length * rule(unit, n)) / moved.size)
    return f"the results on [{a:g}, {b:g}] and after a change of variable to [0, 1]", gaps


def _on_other_sizes(f: Integrand, rule: Rule) -> list[Convergence]:
    """On its grid, on each other series of sizes, and backwards."""
    small = [n for n in rule.grid.sizes if n <= _SERIES[0][-1]]
    return [
        _on_grid(f, rule),
        *(rule.follow(partial(rule.tried, f), sizes) for sizes in _SERIES),
        rule.follow(partial(rule.tried, f, backwards=True), small),
    ]


def _polynomials_off_grid(degree: int, rule: Rule) -> tuple[list[Error], bool]:
    """The errors, and whether there are none on the grid."""
    powers = [power(k, INTERVALS[1]) for k in sorted({0, degree})]
    tried = [(rule.tried(f, n), n, str(f)) for f in powers for n in _EVERY_SIZE if n not in rule.grid.sweep]
    is_exact = all(rule.error(f, n) <= rule.floor for f in powers for n in rule.grid.sizes[:3])
    return [(error, n, name) for error, n, name in tried if error is not None], is_exact
