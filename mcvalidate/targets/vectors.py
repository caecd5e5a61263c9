"""Vectors and arrays, read as numbers whose distributions are known and some that are independent."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cache, partial
from typing import Any

import numpy as np
from scipy import special

from mcvalidate.core.errors import InputError
from mcvalidate.core.verdict import checked_integer
from mcvalidate.targets.distribution import DOUBLE, Array, Distribution, Function, Precision
from mcvalidate.targets.model import Game, Project, Target, Unviewed, View
from mcvalidate.targets.possible_values import as_numbers, expect_shape, finite, refuse

MAX_VIEWED = 128
NORMAL = Distribution(cdf=special.ndtr)
UNIFORM = Distribution(cdf=lambda x: x, low=0.0, high=1.0)
_AT_THE_MEAN = View("the distance from the mean", Distribution(cdf=np.sign, low=0, high=0, integer=True), 0)
Part = Callable[[tuple[int, ...], Array], Target]  # from a place in the array, and the draws there


def spread(count: int, most: int = MAX_VIEWED) -> Array:
    """At most so many indices below `count`, the first and the last among them."""
    return np.unique(np.linspace(0, count - 1, min(count, most)).round().astype(np.intp))


def unviewed(
    indices: Array, rows: Function, view: Callable[[int], View], cdf: Function | None = None
) -> Unviewed | None:
    """For coordinates whose impossible values the whole target refuses. `cdf` is of all of them at once."""
    view = cache(view)

    def one_by_one(x: Array) -> Array:
        levels = np.zeros(x.shape)
        for index in indices.tolist():
            dist = view(index).dist
            levels[:, index] = dist.at(x[:, index].astype(np.int64 if dist.integer else np.float64))
        return levels

    def part(index: int, _: Array) -> Target:
        return Target("", [view(index)], lambda x, precision, rng: [x])

    return Unviewed(indices, rows, cdf or one_by_one, part) if len(indices) else None


def left_out(count: int, most: int = MAX_VIEWED) -> Array:
    """The indices that `spread` does not give."""
    return np.delete(np.arange(count), spread(count, most))


@dataclass(frozen=True)
class Coordinates:
    """The numbers in a draw, each with a known distribution. Some have views, and the others are screened."""

    shape: tuple[int, ...]
    view: Callable[[int], View]
    cdf: Function | None = None  # of rows, each column by its own distribution
    most: int = MAX_VIEWED
    read: Callable[[Array, tuple[int, ...]], Array] | None = None  # a block as rows, if not by `finite_rows`
    fixed: Array | Sequence[int] = ()  # those that never vary

    def rows(self, block: Array) -> Array:
        return (self.read or finite_rows)(block, self.shape)

    def target(self, description: str, views: Sequence[View], derive: Project, **more: Any) -> Target:
        """`derive` refuses impossible rows, and gives the values of these further `views`."""
        count = math.prod(self.shape)
        viewed = np.setdiff1d(spread(count, self.most), self.fixed)

        def project(block: Array, precision: Precision, rng: np.random.Generator) -> list[Array]:
            x = self.rows(block)
            return [*x.T[viewed], *derive(x, precision, rng)]

        others = unviewed(
            np.setdiff1d(left_out(count, self.most), self.fixed), self.rows, self.view, self.cdf
        )
        return Target(description, [*map(self.view, viewed), *views], project, unviewed=others, **more)


def flattened(block: Array, shape: tuple[int, ...]) -> Array:
    """A row of numbers for each draw of this shape."""
    if math.prod(shape) == 1 and block.ndim == 1:  # SciPy drops every axis of a single number
        block = block.reshape(-1, *shape)
    return as_numbers(expect_shape(block, shape).reshape(len(block), -1))


def finite_rows(block: Array, shape: tuple[int, ...]) -> Array:
    return finite(flattened(block, shape))


def rounding(precision: Precision, terms: int) -> float:
    """The relative error that a sum of so many rounded terms may have."""
    return (16 + terms) * (precision.eps + sum(precision.printed)) + precision.tolerance


def beta_distribution(a: float, b: float, offset: float = 0.0) -> Distribution:
    return Distribution(cdf=lambda x: special.betainc(a, b, x), low=0.0, high=1.0, offset=offset)


def chi_square(df: float, scale: float = 1.0) -> Distribution:
    return Distribution(cdf=lambda x: special.gammainc(df / 2, x / (2 * scale)), low=0.0)


def student(df: float, centre: float = 0.0, scale: float = 1.0) -> Distribution:
    return Distribution(cdf=lambda x: special.stdtr(df, (x - centre) / scale), offset=abs(centre))


def sphere_projection(dimension: int) -> Distribution:
    """One coordinate of a uniform unit vector."""
    half = (dimension - 1) / 2
    return Distribution(
        cdf=lambda x: special.betainc(half, half, (1 + x) / 2), low=-1.0, high=1.0, offset=1.0
    )


def place_name(index: int, shape: tuple[int, ...]) -> str:
    place = tuple(map(int, np.unravel_index(index, shape)))
    return f"coordinate {index}" if len(shape) == 1 else f"entry {place}"


class Whitening:
    """The map to uncorrelated coordinates, for a covariance that may be singular."""

    def __init__(self, mean: Array, covariance: Array) -> None:
        dimension, self.deviations = len(mean), np.sqrt(np.diag(covariance))
        self._mean, self._scales = mean, np.where(self.deviations > 0, self.deviations, 1.0)
        variances, axes = np.linalg.eigh(covariance / np.outer(self._scales, self._scales))
        spanned = variances > 1e-12 * dimension
        self._whiten, self._across = axes[:, spanned] / np.sqrt(variances[spanned]), axes[:, ~spanned]
        self._size = float(np.max(np.abs(mean) / self._scales)) + 4 * dimension**0.5
        smallest = variances[spanned].min(initial=1.0)
        # A factor of the covariance is computed in double precision, with an error of eps in each variance.
        factoring = 16 * dimension / smallest
        self.magnifies = self._size / smallest**0.5 + (factoring if factoring * DOUBLE.eps > 1e-6 else 0.0)
        self.rank = int(spanned.sum())
        self.fixed = np.flatnonzero(~(self.deviations > 0))

    def apply(self, x: Array, precision: Precision | None = None, *, heavy_tailed: bool = False) -> Array:
        """A row for each coordinate. Given a precision, draws outside the subspace are refused."""
        standard = ((x - self._mean) / self._scales).T
        if precision is not None:
            # Factoring a singular matrix leaves noise of the order of the root of the rounding.
            size = self._size + (np.abs(standard).sum(axis=0) if heavy_tailed else 0.0)
            limit = size * (rounding(precision, len(standard)) ** 0.5 + 1e-5)
            off = np.abs(self._across.T @ standard) > limit
            refuse(off.T, x, "support", "lie outside the covariance's subspace")
        return self._whiten.T @ standard


def normal_views(rank: int, magnifies: float, name: str) -> list[View]:
    """Of independent standard normal numbers. `name` has {} for the index."""
    return [View(name.format(index), NORMAL, magnifies, independent=True) for index in spread(rank)]


def normal_target(mean: Array, covariance: Array) -> Target:
    """The mean may be a matrix, and the covariance is then that of its entries."""
    shape, mean = mean.shape, mean.ravel()
    whitening = Whitening(mean, covariance)
    rank, magnifies = whitening.rank, whitening.magnifies

    def cdf(x: Array, at: Any = ...) -> Array:
        return special.ndtr((x - mean[at]) / whitening.deviations[at])

    def coordinate(index: int) -> View:
        return View(f"coordinate {index}", Distribution(cdf=partial(cdf, at=index), offset=abs(mean[index])))

    distance = "the squared distance from the mean, scaled by the covariance"
    views = normal_views(rank, magnifies, "principal component {}")
    views.append(View(distance, chi_square(rank), magnifies * rank))
    views.append(View("the sum of every principal component", NORMAL, magnifies * rank))

    def derive(x: Array, precision: Precision, _: object) -> list[Array]:
        z = whitening.apply(x, precision)
        if not rank:
            return [np.zeros(len(x), dtype=np.int64)]
        return [*z[spread(rank)], np.einsum("ij,ij->j", z, z), z.sum(axis=0) / rank**0.5]

    lanes = (lambda block: whitening.apply(finite_rows(block, shape)).T) if rank > MAX_VIEWED else None
    description = f"a normal distribution in {len(mean)} dimensions"
    return Coordinates(shape, coordinate, cdf, fixed=whitening.fixed).target(
        description, views if rank else [_AT_THE_MEAN], derive, lanes=lanes, dimensions=rank
    )


def dirichlet_target(alpha: Array) -> Target:
    """Breaking the stick from the left gives independent beta variables."""
    dimension, views = len(alpha), []
    broken, rest = spread(dimension - 1), np.cumsum(alpha[::-1])[::-1]

    def coordinate(index: int) -> View:
        """The last is often 1 minus the rest, so each is rounded as a number near 1 is."""
        others = math.fsum(np.delete(alpha, index))
        return View(f"coordinate {index}", beta_distribution(alpha[index], others, 1.0))

    def cdf(x: Array) -> Array:
        return special.betainc(alpha, rest[0] - alpha, x.clip(0, 1))

    # Below this, a share is mostly exactly 0 or 1, and rounding decides which draws those are.
    broken = broken[(alpha[broken] >= 0.5) & (rest[broken + 1] >= 0.5)]
    for index in broken:
        name = f"coordinate {index}'s share of those from it on"
        fraction = beta_distribution(alpha[index], rest[index + 1], 1.0)
        views.append(View(name, fraction, 1e3 * dimension, independent=True))
    halves = math.fsum(alpha[::2]), math.fsum(alpha[1::2])
    views.append(View("the sum of every other coordinate", beta_distribution(*halves, float(dimension)), 0))

    def derive(x: Array, precision: Precision, rng: np.random.Generator) -> list[Array]:
        slack = rounding(precision, dimension)
        off = (x < -slack).any(axis=1) | (np.abs(x.sum(axis=1) - 1) > slack)
        refuse(off, x, "support", "lie outside the support, the simplex")
        remaining, shares = np.cumsum(x.T[::-1], axis=0)[::-1], []
        for index in broken:
            share = x[:, index] / remaining[index]
            # Rounding can swamp what is left. That depends only on earlier shares, so a fresh one serves.
            lost = remaining[index] < 1e6 * slack
            share[lost] = rng.beta(alpha[index], rest[index + 1], lost.sum())
            shares.append(share)
        return [*shares, x[:, ::2].sum(axis=1)]

    description = f"a Dirichlet distribution in {dimension} dimensions"
    return Coordinates(alpha.shape, coordinate, cdf).target(
        description, views, derive, dimensions=len(broken)
    )


def sphere(dimension: Any) -> Target:
    """Uniform on the surface of the unit ball in this many dimensions."""
    return _round_target(checked_integer("the dimension", dimension, 2, 10**5), solid=False)


def ball(dimension: Any) -> Target:
    """Uniform in the unit ball."""
    return _round_target(checked_integer("the dimension", dimension, 1, 10**5), solid=True)


def _round_target(dimension: int, *, solid: bool) -> Target:
    """A uniform direction times an independent χ radius is a standard normal vector."""
    projection = sphere_projection(dimension + 2 if solid else dimension)
    views = [View("the projection on the diagonal", projection, dimension)]
    if solid:
        views.append(View(f"the radius to the power {dimension}", UNIFORM, 4 * dimension, independent=True))
    views += normal_views(dimension, dimension, "rescaled coordinate {}")

    def derive(x: Array, precision: Precision, rng: np.random.Generator) -> list[Array]:
        # A rotation or a table of constants may cost a few more digits than a sum does.
        radius, slack = np.sqrt(np.einsum("ij,ij->i", x, x)), 4 * rounding(precision, dimension)
        off = radius > 1 + slack if solid else np.abs(radius - 1) > slack
        refuse(off, x, "support", f"lie outside the support, the unit {'ball' if solid else 'sphere'}")
        stretch = np.sqrt(rng.chisquare(dimension, len(x))) / np.maximum(radius, precision.tiny)
        normal = x.T[spread(dimension)] * stretch
        return [x.sum(axis=1) / dimension**0.5, *[radius**dimension] * solid, *normal]

    def draw(rng: np.random.Generator, n: int) -> Array:
        z = rng.standard_normal((n, dimension))
        radius = rng.random((n, 1)) ** (1 / dimension) if solid else 1.0
        return z * (radius / np.linalg.norm(z, axis=1, keepdims=True))

    where = "in a ball" if solid else "on a sphere"
    description = f"the uniform distribution {where} in {dimension} dimensions"
    coordinates = Coordinates((dimension,), lambda at: View(f"coordinate {at}", projection), projection.at)
    return coordinates.target(description, views, derive, draw=draw, dimensions=dimension - (not solid))


def batched(
    description: str,
    shape: tuple[int, ...],
    make: Callable[..., Target],
    parameters: Sequence[Array],
    draws: Array,
    event: tuple[int, ...],
) -> Target:
    """`make` takes the parameters of one draw. Their first axes, of this `shape`, run over the draws."""

    def part(place: tuple[int, ...], _: Array) -> Target:
        return make(*(own[place] for own in parameters))

    return product_target(description, shape, part, draws, event=event) if shape else part((), draws)


def product_target(
    description: str,
    shape: tuple[int, ...],
    part: Part,
    draws: Array,
    *,
    event: tuple[int, ...] = (),
    bounds: tuple[Array, Array] | None = None,
    cdf: Function | None = None,
) -> Target:
    """An array of independent draws, each with parameters of its own.

    Each place in `shape` holds one draw of shape `event`. `bounds` are the supports of single numbers, and
    `cdf` gives their CDFs at a block of draws.
    """
    count, width = math.prod(shape), math.prod(event)
    if count == 0:
        raise InputError("the target has an empty array as a parameter")
    fits = draws.shape[1:] == (*shape, *event)
    rows = draws.reshape(len(draws), count, *event) if fits else np.zeros((0, count, *event))

    @cache
    def part_at(index: int) -> Target:
        return part(tuple(map(int, np.unravel_index(index, shape))), rows[:, index])

    def lanes(block: Array) -> Array:
        return as_numbers(expect_shape(block, (*shape, *event))).reshape(len(block), count * width)

    viewed = spread(count, max(2, MAX_VIEWED // len(part_at(0).views))).tolist()
    parts = list(map(part_at, viewed))
    views = [
        _placed(view, place_name(index, shape), is_whole=not event and rank == 0)
        for index, own in zip(viewed, parts, strict=True)
        for rank, view in enumerate(own.views)
    ]

    def project(block: Array, precision: Precision, rng: np.random.Generator) -> list[Array]:
        x = lanes(block).reshape(len(block), count, *event)
        if bounds is not None and count > len(viewed) and not precision.tolerance:
            low, high = (np.broadcast_to(end, shape).ravel() for end in bounds)
            _refuse_outside(x, low, high, precision)
        pairs = zip(viewed, parts, strict=True)
        return [column for index, own in pairs for column in own.project(x[:, index], precision, rng)]

    def entry(index: int) -> View:
        place, within = divmod(index, width)
        return _placed(part_at(place).views[within], place_name(place, shape), is_whole=False)

    def single(index: int, _: Array) -> Target:
        return replace(part_at(index), views=[entry(index)])

    dimensions = sum(own.dimensions if event else 1 for own in parts)
    target = Target(description, views, project, dimensions=dimensions)
    if count == len(viewed):
        return replace(target, game=of_digits([own.views[0] for own in parts], lanes), cause=parts[0].cause)
    rest, target = np.delete(np.arange(count), viewed), replace(target, lanes=None if event else lanes)
    if fits and cdf is not None:
        others = Unviewed(rest, lanes, lambda x: cdf(x.reshape(-1, *shape)).reshape(x.shape), single)
        return replace(target, unviewed=others)
    # A part's first views are its coordinates, if it has a view for each.
    if fits and all(sum(view.magnifies is None for view in part_at(at).views) == width for at in rest):
        entries = (width * rest[:, None] + np.arange(width)).ravel()
        return replace(target, unviewed=unviewed(entries, lanes, entry))
    return target


def of_digits(views: Sequence[View], rows: Function) -> Callable[[], Game] | None:
    dists = [view.dist for view in views]
    if not all(own.flat and abs(own.low) + abs(own.high) < 2**31 for own in dists):
        return None
    outcomes = math.prod(int(own.high - own.low) + 1 for own in dists)
    lows = np.array([own.low for own in dists])
    return lambda: Game(outcomes, lambda block: rows(block).astype(np.int64) - lows, "digits")


def _placed(view: View, place: str, *, is_whole: bool) -> View:
    name = f"{view.name} of {place}" if view.name else place
    return replace(view, name=name, independent=view.independent or is_whole)


def _refuse_outside(x: Array, low: Array, high: Array, precision: Precision) -> None:
    size = np.fmax(*(np.where(np.isfinite(end), np.abs(end), 0.0) for end in (low, high)))
    slack = rounding(precision, 0) * size + precision.tiny
    refuse((x < low - slack) | (x > high + slack), x, "support", "lie outside the support")
