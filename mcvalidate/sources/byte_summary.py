"""The figures of Walker's `ent`, and the most-common-value estimate of SP 800-90B. They decide nothing."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mcvalidate.core.jit import i64, kernel, u32, u64
from mcvalidate.stats import nulls

_POINT = 6  # bytes: two 24-bit coordinates
_RADIUS = 2**24 - 1
_SLICE = 6 << 13  # stays in the cache, and its products fit 32 bits
_Z_99 = 2.576  # as SP 800-90B, section 6.3.1, gives it


class ByteSummary:
    def __init__(self) -> None:
        self._pairs = np.zeros(1 << 16, np.uint32)  # counting two bytes at a time halves the work
        self._counts = np.zeros(256, np.int64)
        self._products = self._inside = self._unfolded = self.n = 0
        self._first = self._last = 0
        self.limit = 2**63  # bytes beyond this are left out
        self._partial = np.empty(0, np.uint8)  # of a point

    def update(self, data: NDArray[np.uint8]) -> None:
        if not len(data := data[: max(0, self.limit - self.n)]):
            return
        data = np.require(data, requirements=["C", "W"])
        if not self.n:
            self._first = int(data[0])
        self._products += self._last * int(data[0])
        self._last, self.n = int(data[-1]), self.n + len(data)
        if self._unfolded + len(data) >= 1 << 32:
            self._fold()
        self._unfolded += len(data)
        lead = -len(self._partial) % _POINT
        self._partial = np.concatenate([self._partial, data[:lead]])
        if len(self._partial) == _POINT:
            x, y = (int.from_bytes(part.tobytes()) for part in self._partial.reshape(2, 3))
            self._inside += x * x + y * y <= _RADIUS**2
        if len(data) >= lead:
            self._partial = data[len(data) - (len(data) - lead) % _POINT :].copy()
        products, inside = _accumulate(data, data[: len(data) // 2 * 2].view(np.uint16), lead, self._pairs)
        self._products, self._inside = self._products + products, self._inside + inside
        self._counts[data[-1]] += len(data) % 2

    def figures(self) -> dict[str, Any]:
        """None stands for a figure that is undefined, such as the correlation of a constant."""
        self._fold()
        n, counts = self.n, self._counts
        proportions = counts[counts > 0] / n
        chi_squared = float(np.sum((counts - n / 256) ** 2) / (n / 256))
        total, squares = (sum(int(count) * byte**k for byte, count in enumerate(counts)) for k in (1, 2))
        variation = n * squares - total**2
        circular = self._products + self._last * self._first
        top = float(proportions.max())
        bound = min(1.0, top + _Z_99 * math.sqrt(top * (1 - top) / max(n - 1, 1)))
        return {
            "bytes": n,
            "entropy": abs(float(np.sum(proportions * np.log2(proportions)))),
            "chi_squared": chi_squared,
            "chi_squared_p": math.exp(nulls.chi2_tails(chi_squared, 255)[1]),
            "mean": total / n,
            "pi": 4 * self._inside / (n // _POINT) if n >= _POINT else None,
            "serial_correlation": (n * circular - total**2) / variation if variation else None,
            "min_entropy": abs(math.log2(bound)),
        }

    def _fold(self) -> None:
        table = self._pairs.reshape(256, 256)
        self._counts += table.sum(axis=0, dtype=np.int64) + table.sum(axis=1, dtype=np.int64)
        self._pairs[:], self._unfolded = 0, 0


@kernel
def _accumulate(data: NDArray[Any], twos: NDArray[Any], lead: int, pairs: NDArray[Any]) -> tuple[int, int]:
    """Counts `twos`. Returns the sum of neighbours' products, and the points from `lead` on in the circle."""
    products = inside = 0
    for start in range(0, len(data), _SLICE):
        for two in twos[start // 2 : (start + _SLICE) // 2]:
            pairs[two] += u32(1)
        part, subtotal = data[start : start + _SLICE + 1], u32(0)
        for index in range(len(part) - 1):
            subtotal = u32(subtotal + u32(part[u64(index)]) * u32(part[u64(index + 1)]))
        products += i64(subtotal)
        part = data[start + lead : start + lead + _SLICE]
        for point in range(len(part) // _POINT):
            at = u64(point * _POINT)
            x = i64(part[at]) << 16 | i64(part[at + u64(1)]) << 8 | i64(part[at + u64(2)])
            y = i64(part[at + u64(3)]) << 16 | i64(part[at + u64(4)]) << 8 | i64(part[at + u64(5)])
            inside += x * x + y * y <= _RADIUS * _RADIUS
    return products, inside
