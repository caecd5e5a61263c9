"""With no formula for the target, the draws themselves say what to read off each draw."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from itertools import combinations, pairwise
from typing import Any

import numpy as np

from mcvalidate.core.errors import ImpossibleOutput
from mcvalidate.targets.distribution import INT64, Array, Distribution
from mcvalidate.targets.model import Screening, View
from mcvalidate.targets.possible_values import as_numbers, as_pairs, expect_shape, refuse
from mcvalidate.targets.vectors import left_out, spread

_PAIRED = 6  # of so many coordinates every pair is read; of more, neighbours
_MAX_PAIRS = 24
_MAX_SIDE = 32  # of a matrix whose determinant is read
_FITTED = 2**14  # draws of a sample, at most, that give the centre and the scales
Sizes = tuple[int, int]
Screen = Callable[[Array, Array], Array]  # from columns of the new draws and the reference's, those to read


def form_of(**form: Any) -> Distribution:
    """A distribution of which only the form of its values is known."""
    return Distribution(cdf=lambda x: np.full(len(x), np.nan), **form)


@dataclass(frozen=True)
class Feature:
    """A number that is read off each structured draw."""

    name: str
    column: Array
    labels: Sequence[Any] | None = None  # what 0, 1, 2, ... stand for
    is_returned: bool = False  # by the sampler itself, at whatever precision it has
    foreign: type | None = None  # of objects that need not equal another sampler's, however alike they are


class Numbers:
    """Vectors give coordinates, sums and differences of pairs, and numbers that depend on the whole draw."""

    def __init__(
        self, example: Array, other: Array, sizes: Sizes, screen: Screen | None, features: Sequence[Feature]
    ) -> None:
        """`example` are the reference's first draws, and `other` the new sampler's, or their `features`.

        `sizes` are those of the whole samples. Without a `screen`, every coordinate gets a view.
        """
        self.features, self._is_complex = features, example.dtype.kind == "c"
        self._shape = () if example.shape[1:] == (1,) else example.shape[1:]
        x = self._numbers(example)
        self._integer = x.dtype.kind != "f" and other.dtype.kind != "f"
        self._unsigned = self._integer and x.dtype == np.uint64 and x.max() > INT64.max
        self._overflows = bool(np.abs(x.astype(np.float64)).max() > 1e30)
        self._viewed, width = spread(x.shape[1]), x.shape[1]
        self.names = [own.name for own in features] or [f"coordinate {index}" for index in range(width)]
        fitted = self._fitted(x, other, sizes)
        lower, self._centre, upper = np.nan_to_num(np.quantile(fitted, [0.1, 0.5, 0.9], axis=0))
        self._scale = np.where(upper > lower, (upper - lower) / 2, 1.0)
        # Values near zero are taken for differences of larger ones where there are others to cancel with.
        offsets = np.abs(self._centre) + self._scale
        cancels = width > 1 or x.min() < 0 < x.max()

        def coordinate(index: int) -> View:
            ends = {"low": float(x[:, index].min()), "high": float(x[:, index].max())}
            own = features[index] if features else None
            offset, labels = offsets[index] if cancels else 0.0, own and own.labels
            dist = form_of(integer=self._is_whole(index), offset=offset, labels=labels, **ends)
            name = "" if self.names in (["the draw"], ["coordinate 0"]) else self.names[index]
            return View(name, dist, 0 if own and not own.is_returned else None)

        self.views = list(map(coordinate, self._viewed))
        pairs = list(combinations(range(width), 2) if width <= _PAIRED else pairwise(range(width)))
        self._pairs = [pairs[index] for index in spread(len(pairs), _MAX_PAIRS)]
        size = float(np.max(np.abs(self._centre) / self._scale)) + 4
        for first, second in self._pairs:
            names = (f"the scaled {what} of {self.pair(first, second)}" for what in ("sum", "difference"))
            self.views += [View(name, form_of(offset=2 * size), 0) for name in names]
        self.unsteady: list[str] = []  # views that change where the draws that were fitted end
        if width > 1:
            total = f"the sum of the scaled {'features' if features else 'coordinates'}"
            for name in ("the scaled distance from the centre", total):
                self.views.append(View(name, form_of(offset=width * size), 0))
                self.unsteady += [name] * (len(fitted) < sum(sizes))
        if width > 1 and not features:
            gap = form_of(offset=4 * offsets.max())
            self.views.append(View("the least gap between two coordinates", gap, 0))
        side = self._shape[0] if self._shape else 0
        self._is_square = self._shape == (side, side) and 1 < side <= _MAX_SIDE
        if self._is_square:
            parts = ["the real part of ", "the imaginary part of "] if self._is_complex else [""]
            determinant = "the determinant, with each row scaled to length 1"
            self.views += [View(part + determinant, form_of(offset=16.0 * side), 0) for part in parts]
        self._picked = rest = left_out(width)
        if screen and len(rest):
            self._picked = rest[:0]
            with suppress(ImpossibleOutput):  # projecting the new draws says what is wrong
                self._picked = rest[screen(self._numbers(other)[:, rest], x[:, rest])]
        self.screening = Screening(len(self._picked), len(rest) - len(self._picked), screen is None)
        self.views += map(coordinate, self._picked)

    def _fitted(self, x: Array, other: Array, sizes: Sizes) -> Array:
        """The same proportion of each sample.

        A draw lies nearer to a centre that it helped to fix. In hundreds of dimensions that is enough to tell
        two samples of one distribution apart, if either had more of a say.
        """
        with suppress(ImpossibleOutput):  # projecting the new draws says what is wrong
            sides = list(zip((x, self._numbers(other)), sizes, strict=True))
            part = min(min(len(rows), _FITTED) / n for rows, n in sides)
            return np.concatenate([rows[: round(part * n)] / 1 for rows, n in sides])
        return x[:_FITTED] / 1

    def pair(self, first: int, second: int) -> str:
        if self.features:
            return f"{self.names[first]} and {self.names[second]}"
        return f"coordinates {first} and {second}"

    def _is_whole(self, index: int) -> bool:
        return self.features[index].column.dtype.kind == "i" if self.features else self._integer

    def _numbers(self, block: Array) -> Array:
        block = expect_shape(block, self._shape)
        if self._is_complex and block.dtype.kind in "biufc":
            block = as_pairs(block.astype(complex))
        return as_numbers(block).reshape(len(block), -1)

    def rows(self, block: Array) -> Array | None:
        """Every coordinate, if there are pairs of them that no view shows."""
        return self._numbers(block).astype(np.float64) if len(self._centre) > _PAIRED else None

    def project(self, block: Array) -> list[Array]:
        x = self._numbers(block)
        if not self._overflows:
            for feature, column in zip(self.features, x.T, strict=False):
                refuse(np.isinf(column), column, "infinite", f"are infinite in {feature.name}")
            refuse(np.isinf(x), x, "infinite", "are infinite")
        if self._unsigned:  # shifted into int64, in the same order
            own = (x.astype(np.uint64) ^ np.uint64(2**63)).view(np.int64)
        else:
            own = np.minimum(x, INT64.max).astype(np.int64) if self._integer else x.astype(np.float64)

        def coordinate(at: int) -> Array:
            return np.ascontiguousarray(own[:, at], np.int64 if self._is_whole(at) else None)

        columns = list(map(coordinate, self._viewed))
        if x.shape[1] == 1:
            return columns
        z = ((x - self._centre) / self._scale).T.clip(-1e150, 1e150)
        for first, second in self._pairs:
            columns += [z[first] + z[second], z[first] - z[second]]
        finite = x.astype(np.float64).clip(-1e150, 1e150)
        columns += [np.sqrt(np.einsum("ij,ij->j", z, z)), z.sum(axis=0)]
        columns += [] if self.features else [np.diff(np.sort(finite, axis=1), axis=1).min(axis=1)]
        columns += self._determinants(finite) if self._is_square else []
        return [*columns, *map(coordinate, self._picked)]

    def _determinants(self, rows: Array) -> list[Array]:
        matrices = (rows.view(complex) if self._is_complex else rows).reshape(-1, *self._shape)
        lengths = np.linalg.norm(matrices, axis=2, keepdims=True)
        found = np.linalg.det(matrices / np.where(lengths > 0, lengths, 1.0))
        return [found.real, found.imag] if self._is_complex else [found]
