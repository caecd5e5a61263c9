"""A target as the engine sees it: numbers that can be read off each draw, and the distribution of each."""

import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Literal

import numpy as np

from mcvalidate.core.errors import InputError
from mcvalidate.targets.distribution import Array, Distribution, Precision
from mcvalidate.targets.possible_values import possible_values
from mcvalidate.targets.tensors import to_numpy

if TYPE_CHECKING:
    from mcvalidate.targets.log_density import LogDensity

# Refuses impossible draws and gives each view's values. The generator is for views that need fresh noise.
Project = Callable[[Array, Precision, np.random.Generator], Sequence[Array]]


@dataclass(frozen=True)
class View:
    name: str
    dist: Distribution
    # None for numbers that the sampler itself returns. For a derived one, how many times it magnifies
    # their relative rounding, as an error in its CDF.
    magnifies: float | None = None
    independent: bool = False  # of every other view so marked
    printed: tuple[float, float] | None = None  # the rounding of its own column, in a file of records
    is_exact: bool = False  # it is of a field of integers, however the other fields are rounded


SIDE = 32
UNEVEN = "A random number that is reduced to the range unevenly, or an off-by-one at an end of it."


@dataclass(frozen=True)
class Rectangles:
    """SIDE by SIDE cells, each with its probability and a bound on that probability's error."""

    edges: tuple[Array, Array]
    masses: Array
    errors: Array

    def count(self, points: Array) -> Array:
        row, column = (np.searchsorted(self.edges[axis][1:-1], points[:, axis]) for axis in (0, 1))
        return np.bincount(row * SIDE + column, minlength=SIDE * SIDE).reshape(SIDE, SIDE)


@dataclass(frozen=True)
class Unviewed:
    """The coordinates of a wide draw that have no view, though their distributions are known."""

    indices: Array
    rows: Callable[[Array], Array]  # a block as numbers, with a column for every coordinate
    cdf: Callable[[Array], Array]  # of such rows, each column by its own distribution
    part: Callable[[int, Array], "Target"]  # of one coordinate, from its index and its draws


@dataclass(frozen=True)
class Screening:
    """What became of the coordinates of a wide draw that had no view."""

    picked: int = 0  # so many of the last views are of those that the draws made suspect
    passed_over: int = 0  # each of these counts as a try, since it might have been picked
    is_complete: bool = False  # every coordinate has a view, however many there are


@dataclass(frozen=True)
class Game:
    """Whole draws that are all equally likely."""

    outcomes: int
    rows: Callable[[Array], Array]  # a block as whole numbers from 0, which are equal for equal outcomes
    sort: Literal["deck", "subset", "digits"]
    items: Sequence[Any] = ()  # what those numbers stand for
    # Of successive draws, what leads from each to the next, and the target of that.
    steps: Callable[[Array], tuple[Array, "Target"]] | None = None


@dataclass(frozen=True)
class Field:
    """A part of a record. The record's views begin with those of its fields, in order."""

    name: str
    target: "Target"
    column: Callable[[Array], Array]  # of a block of records


@dataclass(frozen=True)
class Target:
    description: str
    views: Sequence[View]
    project: Project
    rectangles: Rectangles | None = None
    draw: Callable[[np.random.Generator, int], Array] | None = None  # exact, where SciPy has no sampler
    # Where there are too many for a view of each: numbers that should be independent, a column for each.
    lanes: Callable[[Array], Array] | None = None
    log_density: "LogDensity | None" = None  # if nothing else is known, and there are no views
    # What the draws settle, as the end of the description. If labels are given, the draws are their codes.
    inferred: Callable[[Array, Sequence[str]], str] | None = None
    unviewed: Unviewed | None = None
    screening: Screening = Screening()
    width: int = 0  # the numbers in a draw, if that is a record
    # Equal draws agree in so many independent views, or in as many numbers that are as finely divided.
    dimensions: int = 0
    cause: str = ""  # of wrong counts, if the draws are outcomes and not measurements
    game: Callable[[], Game] | None = None  # to be asked once some draws have been projected
    fields: Sequence[Field] = ()
    # If only a member at random has a known distribution: a row of all the members of each draw.
    members: Callable[[Array, Precision], Array] | None = None


def scalar_target(description: str, dist: Distribution) -> Target:
    return Target(
        description,
        [View("", dist)],
        lambda x, precision, _: [possible_values(x, dist, precision)],
        cause=UNEVEN if dist.flat else "",
    )


def vectorised(function: Callable[..., Any]) -> Callable[..., Array]:
    """A target's function on arrays, even if it was written for one number. Failed arithmetic gives NaN."""

    def one(*point: Any) -> float:
        try:
            value = function(*point)
            value = value.squeeze() if isinstance(value, np.ndarray) else value  # as a KDE gives it
            return np.nan if isinstance(value, complex) else float(value)  # as (-1) ** 0.5 is
        except (ArithmeticError, ValueError):
            return np.nan

    def many(*arrays: Array) -> Array:
        count = len(arrays[0])
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            try:
                values = to_numpy(function(*(array.copy() for array in arrays))).astype(np.float64)
                if values.size == count:
                    return values.reshape(count)
            except ArithmeticError:  # one point can make SciPy raise for the whole array
                if count > 1:
                    halves = zip(*(np.array_split(array, 2) for array in arrays), strict=True)
                    return np.concatenate([many(*half) for half in halves])
            except Exception:  # it is tried a point at a time, which reports what still fails
                pass
            try:
                points = (array.tolist() if array.ndim == 1 else array for array in arrays)
                return np.fromiter(map(one, *points), np.float64, count)
            except Exception as error:
                raise InputError(f"the target raised {type(error).__name__}: {error}") from error

    return many
