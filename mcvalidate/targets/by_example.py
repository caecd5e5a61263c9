"""With no formula for the target, the reference's draws say what to read off each draw."""

from itertools import combinations, pairwise
from typing import Any

import numpy as np

from mcvalidate.core.errors import ImpossibleOutput
from mcvalidate.targets.distribution import INT64, Array, Distribution
from mcvalidate.targets.model import View
from mcvalidate.targets.possible_values import as_numbers, expect_shape, refuse
from mcvalidate.targets.vectors import spread

_PAIRED = 6  # of so many coordinates every pair is read; of more, neighbours
_MAX_PAIRS = 24


def _like(**form: Any) -> Distribution:
    """A distribution of which only the form of its values is known."""
    return Distribution(cdf=lambda x: np.full(len(x), np.nan), **form)


class ByExample:
    """Categories are numbered. Vectors give coordinates, sums and differences of pairs, and a radius."""

    def __init__(self, example: Array, other: np.dtype[Any]) -> None:
        self._shape = () if example.shape[1:] == (1,) else example.shape[1:]
        self._codes: dict[Any, int] | None = None
        try:
            x = as_numbers(example)
        except ImpossibleOutput as error:
            if error.label != "type" or example.dtype.kind == "c":
                raise
            self._codes = {label: code for code, label in enumerate(dict.fromkeys(self._labels(example)))}
            self.views = [View("", _like(integer=True, labels=[*self._codes, "any other"]), 0)]
            return
        x = x.reshape(len(x), -1)
        self._integer = x.dtype.kind != "f" and other.kind != "f"
        self._unsigned = self._integer and x.dtype == np.uint64 and x.max() > INT64.max
        self._overflows = bool(np.abs(x.astype(np.float64)).max() > 1e30)
        self._viewed, width = spread(x.shape[1]), x.shape[1]
        lower, self._centre, upper = np.nan_to_num(np.quantile(x[: 2**14] / 1, [0.1, 0.5, 0.9], axis=0))
        self._scale = np.where(upper > lower, (upper - lower) / 2, 1.0)
        # Values near zero are taken for differences of larger ones where there are others to cancel with.
        offsets = (np.abs(self._centre) + self._scale) * (width > 1 or x.min() < 0 < x.max())
        self.views = []
        for index in self._viewed:
            ends = {"low": float(x[:, index].min()), "high": float(x[:, index].max())}
            dist = _like(integer=self._integer, offset=offsets[index], **ends)
            self.views.append(View(f"coordinate {index}" * (width > 1), dist))
        pairs = list(combinations(range(width), 2) if width <= _PAIRED else pairwise(range(width)))
        self._pairs = [pairs[index] for index in spread(len(pairs), _MAX_PAIRS)]
        size = float(np.max(np.abs(self._centre) / self._scale)) + 4
        for first, second in self._pairs:
            names = (
                f"the scaled {what} of coordinates {first} and {second}" for what in ("sum", "difference")
            )
            self.views += [View(name, _like(offset=2 * size), 0) for name in names]
        if width > 1:
            self.views.append(View("the scaled distance from the centre", _like(offset=width * size), 0))

    def _labels(self, block: Array) -> list[str]:
        items = expect_shape(block, self._shape).tolist()
        return items if block.dtype.kind == "U" and not self._shape else list(map(repr, items))

    def project(self, block: Array) -> list[Array]:
        if self._codes is not None:
            return [np.array([self._codes.get(label, len(self._codes)) for label in self._labels(block)])]
        x = as_numbers(expect_shape(block, self._shape)).reshape(len(block), -1)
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
        return [*columns, np.sqrt(np.einsum("ij,ij->j", z, z))]
