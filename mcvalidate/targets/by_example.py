"""With no formula for the target, the draws themselves say what to read off each draw."""

from collections.abc import Callable, Mapping
from contextlib import suppress
from itertools import combinations, pairwise
from typing import Any

import numpy as np

from mcvalidate.core.errors import ImpossibleOutput
from mcvalidate.targets.distribution import INT64, Array, Distribution
from mcvalidate.targets.model import View
from mcvalidate.targets.possible_values import as_numbers, as_pairs, expect_shape, refuse
from mcvalidate.targets.vectors import left_out, spread

_PAIRED = 6  # of so many coordinates every pair is read; of more, neighbours
_MAX_PAIRS = 24
_MAX_SIDE = 32  # of a matrix whose determinant is read
Screen = Callable[[Array, Array], Array]  # from columns of the new draws and the reference's, those to read


def form_of(**form: Any) -> Distribution:
    """A distribution of which only the form of its values is known."""
    return Distribution(cdf=lambda x: np.full(len(x), np.nan), **form)


def by_example(example: Array, other: Array, screen: Screen) -> "Labels | Numbers":
    """`example` are the reference's first draws, and `other` the new sampler's."""
    try:
        return Numbers(example, other, screen)
    except ImpossibleOutput as error:
        if error.label != "type":
            raise
    return Labels(example, other)


def _draw_shape(example: Array) -> tuple[int, ...]:
    return () if example.shape[1:] == (1,) else example.shape[1:]


class Labels:
    """They are numbered in the order of their text. The order in which they came would favour one sample."""

    suspects = screened = 0

    def __init__(self, example: Array, other: Array) -> None:
        self._shape = _draw_shape(example)
        seen = set(self._texts(example))
        if _draw_shape(other) == self._shape:
            seen.update(self._texts(other))
        self._known = np.array(sorted(seen), dtype=object)
        self._codes = {text: code for code, text in enumerate(self._known)}
        self.views = [View("", form_of(integer=True, labels=[*map(_Text, self._known), "any other"]), 0)]

    def _texts(self, block: Array) -> list[str]:
        return list(map(_text, expect_shape(block, self._shape).tolist()))

    def project(self, block: Array) -> list[Array]:
        texts = self._texts(block)
        codes = np.array([self._codes.get(text, -1) for text in texts])
        for place in np.flatnonzero(codes < 0):  # a new label joins the next that is known
            codes[place] = np.searchsorted(self._known, texts[place])
        return [codes]

    def rows(self, block: Array) -> None:
        return None


class _Text(str):
    __repr__ = str.__str__


def _text(label: Any) -> str:
    """Equal labels have the same text, though the repr of a set or a mapping depends on its history."""
    if type(label) is str:
        return repr(label)
    if isinstance(label, np.generic | np.ndarray):
        label = label.tolist()
    if isinstance(label, set | frozenset):
        return f"{{{', '.join(sorted(map(_text, label)))}}}"
    if isinstance(label, Mapping):
        return f"{{{', '.join(sorted(f'{_text(key)}: {_text(item)}' for key, item in label.items()))}}}"
    return f"({', '.join(map(_text, label))})" if isinstance(label, list | tuple) else repr(label)


class Numbers:
    """Vectors give coordinates, sums and differences of pairs, and numbers that depend on the whole draw."""

    def __init__(self, example: Array, other: Array, screen: Screen) -> None:
        self._shape, self._is_complex = _draw_shape(example), example.dtype.kind == "c"
        x = self._numbers(example)
        self._integer = x.dtype.kind != "f" and other.dtype.kind != "f"
        self._unsigned = self._integer and x.dtype == np.uint64 and x.max() > INT64.max
        self._overflows = bool(np.abs(x.astype(np.float64)).max() > 1e30)
        self._viewed, width = spread(x.shape[1]), x.shape[1]
        lower, self._centre, upper = np.nan_to_num(np.quantile(x[: 2**14] / 1, [0.1, 0.5, 0.9], axis=0))
        self._scale = np.where(upper > lower, (upper - lower) / 2, 1.0)
        # Values near zero are taken for differences of larger ones where there are others to cancel with.
        offsets = np.abs(self._centre) + self._scale
        cancels = width > 1 or x.min() < 0 < x.max()

        def coordinate(index: int) -> View:
            ends = {"low": float(x[:, index].min()), "high": float(x[:, index].max())}
            dist = form_of(integer=self._integer, offset=offsets[index] if cancels else 0.0, **ends)
            return View(f"coordinate {index}" if width > 1 else "", dist)

        self.views = list(map(coordinate, self._viewed))
        pairs = list(combinations(range(width), 2) if width <= _PAIRED else pairwise(range(width)))
        self._pairs = [pairs[index] for index in spread(len(pairs), _MAX_PAIRS)]
        size = float(np.max(np.abs(self._centre) / self._scale)) + 4
        for first, second in self._pairs:
            names = (
                f"the scaled {what} of coordinates {first} and {second}" for what in ("sum", "difference")
            )
            self.views += [View(name, form_of(offset=2 * size), 0) for name in names]
        if width > 1:
            self.views += [
                View("the scaled distance from the centre", form_of(offset=width * size), 0),
                View("the sum of the scaled coordinates", form_of(offset=width * size), 0),
                View("the least gap between two coordinates", form_of(offset=4 * offsets.max()), 0),
            ]
        side = self._shape[0] if self._shape else 0
        self._is_square = self._shape == (side, side) and 1 < side <= _MAX_SIDE
        if self._is_square:
            parts = ["the real part of ", "the imaginary part of "] if self._is_complex else [""]
            determinant = "the determinant, with each row scaled to length 1"
            self.views += [View(part + determinant, form_of(offset=16.0 * side), 0) for part in parts]
        rest, self._picked = left_out(width), self._viewed[:0]
        if len(rest):
            with suppress(ImpossibleOutput):  # projecting the new draws says what is wrong
                self._picked = rest[screen(self._numbers(other)[:, rest], x[:, rest])]
        self.suspects, self.screened = len(self._picked), len(rest) - len(self._picked)
        self.views += map(coordinate, self._picked)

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
            refuse(np.isinf(x), x, "infinite", "are infinite")
        if self._unsigned:  # shifted into int64, in the same order
            own = (x.astype(np.uint64) ^ np.uint64(2**63)).view(np.int64)
        else:
            own = np.minimum(x, INT64.max).astype(np.int64) if self._integer else x.astype(np.float64)
        columns = [np.ascontiguousarray(own[:, index]) for index in self._viewed]
        if x.shape[1] == 1:
            return columns
        z = ((x - self._centre) / self._scale).T.clip(-1e150, 1e150)
        for first, second in self._pairs:
            columns += [z[first] + z[second], z[first] - z[second]]
        finite = x.astype(np.float64).clip(-1e150, 1e150)
        columns += [np.sqrt(np.einsum("ij,ij->j", z, z)), z.sum(axis=0)]
        columns.append(np.diff(np.sort(finite, axis=1), axis=1).min(axis=1))
        columns += self._determinants(finite) if self._is_square else []
        return columns + [np.ascontiguousarray(own[:, index]) for index in self._picked]

    def _determinants(self, rows: Array) -> list[Array]:
        matrices = (rows.view(complex) if self._is_complex else rows).reshape(-1, *self._shape)
        lengths = np.linalg.norm(matrices, axis=2, keepdims=True)
        found = np.linalg.det(matrices / np.where(lengths > 0, lengths, 1.0))
        return [found.real, found.imag] if self._is_complex else [found]
