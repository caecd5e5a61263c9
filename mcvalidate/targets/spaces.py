"""The sets that a log density may live on, each with coordinates in which a step stays on it.

A density is taken with respect to length, area or volume, or for a set with constraints, to the entries that
are free: all but the last on the simplex, and those below the diagonal of a correlation's Cholesky factor.
"""

import math
from typing import Any

import numpy as np
from scipy import special

from mcvalidate.core.errors import InputError, suggestion
from mcvalidate.targets.distribution import Array, Precision
from mcvalidate.targets.vectors import rounding

_MARGIN = 64  # times the rounding. Nearer than that to a boundary, a draw's coordinates are mostly rounding
_NEARLY_ALL = 0.1  # the proportion of the draws that may lie outside


class Space:
    """A set of points, each with the shape of a draw. Their coordinates are rows of unbounded numbers."""

    words = "all real values"
    is_lattice = False

    def __init__(self, shape: tuple[int, ...], precision: Precision) -> None:
        self.shape, self.precision = shape, precision
        self.slack = 4 * rounding(precision, math.prod(shape[-1:]))
        self.margin = min(_MARGIN * (precision.eps + sum(precision.printed)), 0.02)

    def coordinates(self, x: Array, rng: np.random.Generator) -> Array:
        return x.reshape(len(x), -1)

    def points(self, u: Array) -> Array:
        return u.reshape(len(u), *self.shape)

    def log_jacobian(self, u: Array, x: Array) -> Any:
        """What a log density gains in these coordinates."""
        return 0.0

    def outside(self, x: Array) -> Array:
        """The draws that rounding cannot have brought from the set."""
        raise NotImplementedError

    def interior(self, x: Array) -> Array:
        """The points that take part. A walk that is confined to them is still reversible."""
        return in_all(np.abs(x) < self.precision.huge / 2)

    def observed(self, u: Array, heights: Array) -> Array:
        """What is compared between start and end: the coordinates, and last the log density."""
        return np.c_[u, heights]

    def coordinate_name(self, index: int) -> str:
        return f"coordinate {index}"


class Box(Space):
    def __init__(self, shape: tuple[int, ...], precision: Precision, low: Array, high: Array) -> None:
        super().__init__(shape, precision)
        self._low, self._high = (np.broadcast_to(end, shape).ravel() for end in (low, high))
        self._has_low, self._has_high = np.isfinite(self._low), np.isfinite(self._high)
        self._sizes = [np.where(np.isfinite(end), np.abs(end), 0.0) for end in (self._low, self._high)]
        if self._has_low.any() or self._has_high.any():
            self.words = "the box of its support"

    def _distances(self, x: Array) -> tuple[Array, Array]:
        rows = x.reshape(len(x), -1)
        return rows - self._low, self._high - rows

    def _logs(self, x: Array) -> tuple[Array, Array]:
        above, below = self._distances(x)
        return np.where(self._has_low, np.log(above), 0.0), np.where(self._has_high, np.log(below), 0.0)

    def coordinates(self, x: Array, rng: np.random.Generator) -> Array:
        above, below = self._logs(x)
        return np.where(self._has_low | self._has_high, above - below, x.reshape(len(x), -1))

    def points(self, u: Array) -> Array:
        low, high, has_low, has_high = self._low, self._high, self._has_low, self._has_high
        x = u.copy()
        for chosen, sign, end in ((has_low & ~has_high, 1, low), (has_high & ~has_low, -1, high)):
            x[:, chosen] = end[chosen] + sign * np.exp(sign * u[:, chosen])
        both = has_low & has_high
        step = (high - low)[both] * special.expit(-np.abs(u[:, both]))  # from the nearer end
        x[:, both] = np.where(u[:, both] < 0, low[both] + step, high[both] - step)
        return super().points(x)

    def log_jacobian(self, u: Array, x: Array) -> Any:
        return sum(part.sum(axis=1) for part in self._logs(x))

    def outside(self, x: Array) -> Array:
        pairs = zip(self._distances(x), self._sizes, strict=True)
        return ~in_all(np.hstack([gap >= -self.slack * size - self.precision.tiny for gap, size in pairs]))

    def interior(self, x: Array) -> Array:
        pairs = zip(self._distances(x), self._sizes, strict=True)
        clear = np.hstack([gap > self.margin * size + 4 * self.precision.tiny for gap, size in pairs])
        return in_all(clear) & super().interior(x)


class Lattice(Box):
    """Integers, which are their own coordinates."""

    is_lattice = True

    def __init__(self, draws: Array, precision: Precision, low: Array, high: Array) -> None:
        """Counts that always have one sum keep it, since a formula for them seldom checks that."""
        super().__init__(draws.shape[1:], precision, low, high)
        totals = draws.sum(axis=-1)
        self._totals = totals[0] if draws.ndim > 1 and np.all(totals == totals[0]) else None
        self.words = (
            "the integers" if self._totals is None else "the integers with the sum of the first draws"
        )

    coordinates, points, log_jacobian = Space.coordinates, Space.points, Space.log_jacobian

    def outside(self, x: Array) -> Array:
        return (np.minimum(*self._distances(x)) < 0).any(axis=1) | ~in_all(x == np.floor(x))

    def interior(self, x: Array) -> Array:
        is_exact = ~self.outside(x) & in_all(np.abs(x) * self.precision.eps < 1)
        return is_exact if self._totals is None else is_exact & in_all(x.sum(axis=-1) == self._totals)


class Simplex(Space):
    words = "the simplex"

    def coordinates(self, x: Array, rng: np.random.Generator) -> Array:
        return np.log(x[..., :-1] / x[..., -1:]).reshape(len(x), -1)

    def points(self, u: Array) -> Array:
        u = u.reshape(len(u), *self.shape[:-1], -1)
        return special.softmax(np.concatenate([u, np.zeros_like(u[..., :1])], axis=-1), axis=-1)

    def log_jacobian(self, u: Array, x: Array) -> Any:
        return np.log(x).reshape(len(x), -1).sum(axis=1)

    def outside(self, x: Array) -> Array:
        return ~(in_all(x >= -self.slack) & in_all(np.abs(x.sum(axis=-1) - 1) <= self.slack))

    def interior(self, x: Array) -> Array:
        return in_all(x > self.margin)  # any of them may be 1 minus the rest

    def coordinate_name(self, index: int) -> str:
        return f"the log ratio of coordinate {index} to the last"


class Sphere(Space):
    """Each direction is given an independent χ radius, which leaves it free to move."""

    words = "the unit sphere"

    def coordinates(self, x: Array, rng: np.random.Generator) -> Array:
        return (x * np.sqrt(rng.chisquare(self.shape[-1], (*x.shape[:-1], 1)))).reshape(len(x), -1)

    def points(self, u: Array) -> Array:
        x = super().points(u)
        return x / np.linalg.norm(x, axis=-1, keepdims=True)

    def log_jacobian(self, u: Array, x: Array) -> Any:
        return -np.einsum("ij,ij->i", u, u) / 2

    def observed(self, u: Array, heights: Array) -> Array:
        return np.c_[self.points(u).reshape(len(u), -1), heights - self.log_jacobian(u, u)]

    def outside(self, x: Array) -> Array:
        return ~in_all(np.abs(np.linalg.norm(x, axis=-1) - 1) <= self.slack)


def in_all(marks: Array) -> Array:
    return np.asarray(marks.reshape(len(marks), -1).all(axis=1))


class Triangular(Space):
    """Square matrices whose free entries are those on and below the diagonal."""

    words, _diagonal = "the lower triangular matrices", 0

    def __init__(self, shape: tuple[int, ...], precision: Precision) -> None:
        super().__init__(shape, precision)
        self._rows, self._columns = np.tril_indices(shape[-1], self._diagonal)

    def coordinates(self, x: Array, rng: np.random.Generator) -> Array:
        return x[..., self._rows, self._columns].reshape(len(x), -1)

    def points(self, u: Array) -> Array:
        x = np.zeros((len(u), *self.shape))
        x[..., self._rows, self._columns] = u.reshape(len(u), *self.shape[:-2], -1)
        return x

    def outside(self, x: Array) -> Array:
        return ~in_all(np.triu(x, 1) == 0)

    def coordinate_name(self, index: int) -> str:
        matrix, at = divmod(index, len(self._rows))
        return f"entry ({self._rows[at]}, {self._columns[at]})" + (f" of matrix {matrix}" if matrix else "")


class CorrelationCholesky(Triangular):
    """Each row is a unit vector, and its coordinates are the ratios of its entries to the diagonal one."""

    words, _diagonal = "the Cholesky factors of correlation matrices", -1

    def coordinates(self, x: Array, rng: np.random.Generator) -> Array:
        return super().coordinates(x / _diagonals(x)[..., None], rng)

    def points(self, u: Array) -> Array:
        x = super().points(u) + np.eye(self.shape[-1])
        return x / np.linalg.norm(x, axis=-1, keepdims=True)

    def log_jacobian(self, u: Array, x: Array) -> Any:
        return (np.log(_diagonals(x)) * (np.arange(self.shape[-1]) + 2)).reshape(len(x), -1).sum(axis=1)

    def outside(self, x: Array) -> Array:
        has_unit_rows = in_all(np.abs(np.linalg.norm(x, axis=-1) - 1) <= self.slack)
        return super().outside(x) | ~(has_unit_rows & in_all(_diagonals(x) >= 0))

    def interior(self, x: Array) -> Array:
        return in_all(_diagonals(x) > math.sqrt(self.margin))  # it is the root of 1 minus the other squares


class Symmetric(Triangular):
    words = "the symmetric matrices"

    def points(self, u: Array) -> Array:
        lower = super().points(u)
        return lower + np.tril(lower, -1).swapaxes(-1, -2)

    def outside(self, x: Array) -> Array:
        size = np.abs(x).max(axis=(-1, -2), keepdims=True)
        return ~in_all(np.abs(x - x.swapaxes(-1, -2)) <= self.slack * size)


class PositiveDefinite(Symmetric):
    words = "the positive definite matrices"

    def _least_eigenvalues(self, x: Array) -> Array:
        """Of the matrices scaled to a unit diagonal."""
        roots = np.sqrt(np.abs(_diagonals(x)))
        return np.linalg.eigvalsh(
            np.nan_to_num(x / roots[..., None] / roots[..., None, :], posinf=2, neginf=2)
        )[..., 0]

    def outside(self, x: Array) -> Array:
        return super().outside(x) | ~in_all(self._least_eigenvalues(x) >= -self.slack)

    def interior(self, x: Array) -> Array:
        return super().interior(x) & in_all(self._least_eigenvalues(x) > self.margin)


class Correlation(PositiveDefinite):
    words, _diagonal = "the correlation matrices", -1

    def points(self, u: Array) -> Array:
        return super().points(u) + np.eye(self.shape[-1])

    def outside(self, x: Array) -> Array:
        return super().outside(x) | ~in_all(np.abs(_diagonals(x) - 1) <= self.slack)


def _diagonals(x: Array) -> Array:
    return np.einsum("...ii->...i", x)


# The narrowest first, which is the order in which the draws are tried against them.
_OF_MATRICES = {
    "correlation-cholesky": CorrelationCholesky,
    "lower-triangular": Triangular,
    "correlation": Correlation,
    "positive-definite": PositiveDefinite,
    "symmetric": Symmetric,
}
_OF_VECTORS = {"simplex": Simplex, "sphere": Sphere}


def space_for(support: Any, draws: Array, precision: Precision, *, is_lattice: bool) -> Space:
    """Without a support, it is the narrowest of the named sets that holds all the draws, or nearly all."""
    shape = draws.shape[1:]
    named: dict[str, type[Space]] = {}
    if shape and shape[-1] > 1:
        named = {**_OF_MATRICES, **_OF_VECTORS} if shape[-2:] == shape[-1:] * 2 else {**_OF_VECTORS}
    if isinstance(support, str):
        if support not in named:
            known = [*_OF_VECTORS, *_OF_MATRICES]
            why = f"does not fit draws of shape {shape}." if support in known else "is unknown."
            hint = "" if support in known else suggestion(support, known)
            raise InputError(f"the support {support!r} {why}{hint} The names are {', '.join(known)}.")
        return named[support](shape, precision)
    if is_lattice:
        return Lattice(draws, precision, *_bounds(support, shape))
    if support is None:
        _refuse_frames(draws)
        spaces = [kind(shape, precision) for kind in named.values()]
        for most in (0.0, _NEARLY_ALL):
            for space in spaces:
                if space.outside(draws).mean() <= most:
                    return space
    return Box(shape, precision, *_bounds(support, shape))


def _refuse_frames(draws: Array) -> None:
    if draws.ndim == 3 and min(draws.shape[1:]) > 1:
        tall = draws if draws.shape[1] >= draws.shape[2] else draws.swapaxes(1, 2)
        if np.allclose(tall.swapaxes(1, 2) @ tall, np.eye(tall.shape[2]), atol=1e-4):
            raise InputError("a log density on orthonormal matrices cannot be tested: use compare_samplers")


def _bounds(support: Any, shape: tuple[int, ...]) -> tuple[Array, Array]:
    try:
        ends = np.asarray((-np.inf, np.inf) if support is None else support, dtype=np.float64)
        low, high = np.moveaxis(np.broadcast_to(ends, (*shape, 2)), -1, 0)
        if ends.shape[-1:] == (2,) and np.all(low < high):
            return low, high
    except (TypeError, ValueError):
        pass
    raise InputError(
        f"a support must be (low, high), a pair for each coordinate or a name, not {support!r:.60}"
    )
