"""Are tuples of successive words spread evenly?"""

import math

import numpy as np
from numpy.typing import NDArray

from mcvalidate.core.block import Block, Layout
from mcvalidate.core.registry import register
from mcvalidate.core.result import Evidence
from mcvalidate.core.verdict import checked_integer
from mcvalidate.families.generator.checks.contexts import MIN_SYMBOLS, ParityTable
from mcvalidate.families.generator.checks.evidence import chi2_evidence, fit_evidence, pictured
from mcvalidate.families.generator.checks.stores import add_counts
from mcvalidate.families.generator.checks.views import Field, one_of
from mcvalidate.stats import nulls

MAX_CELL_BITS = 22
_CAUSE = "Successive outputs depend on each other: the state is small, or too little of it changes per step."


@register("check", "serial-test")
class SerialTest:
    """χ² on disjoint tuples: `bits` from each of `dimensions` successive words pick a cell.

    Null distribution: χ² for the G statistic, two-sided, at 20 or more expected per cell.
    Catches coarse lattices and short-range dependence. Blind to structure finer than a cell.
    Source: Knuth, TAOCP 2, 3.3.2 B.
    """

    cause = _CAUSE
    counters = ("_counts",)

    def __init__(self, layout: Layout, dimensions: int = 2, bits: int = 4, side: str = "high") -> None:
        self._dimensions = checked_integer("dimensions", dimensions, 1, MAX_CELL_BITS)
        self._field = Field.of(layout, bits, side, MAX_CELL_BITS // dimensions)
        self._counts = np.zeros(2 ** (dimensions * bits), np.int64)
        self.needs = int(nulls.MIN_EXPECTED + 1) * len(self._counts) * dimensions
        self.affects = self._field.affects

    def update(self, block: Block) -> None:
        add_counts(self._field.points(block, self._dimensions), self._counts)

    def results(self) -> list[Evidence]:
        what = f"{self._dimensions}-tuples of {self._field}"
        return [fit_evidence(self._counts, None, what, self._coordinates)]

    def _coordinates(self, cell: int) -> str:
        return f"({', '.join(map(str, np.unravel_index(cell, (2**self._field.bits,) * self._dimensions)))})"


@register("check", "k-distribution")
class KDistribution:
    """Whether `bits` at one end of a word can be predicted from the same bits of the k - 1 words before.

    With `side` = "all", the stream is cut into pieces of `bits` bits, which take the place of the words.
    Two statistics on all overlapping k-tuples: G for the next value given the others, and the most
    biased XOR of their bits, by a Walsh-Hadamard transform. k is lowered while data is short.
    Null distributions: χ², at 20 or more expected per cell; the normal tail of a fair binomial, with
    Bonferroni's bound. Catches short periods and weak mixing in those bits. Blind to the others.
    Source: Knuth, TAOCP 2, 3.5; Good (1953).
    """

    cause = _CAUSE
    counters = ("_table",)

    def __init__(self, layout: Layout, k: int = 4, bits: int = 4, side: str = "high") -> None:
        self._whole = one_of("side", side, "high", "low", "all") == "all"
        self._field = Field.of(layout, bits, "low" if self._whole else side, 8)
        if self._whole and bits not in (4, 8):
            raise ValueError(f"bits must be 4 or 8 if side is 'all', not {bits}")
        checked_integer("k", k, 1, MAX_CELL_BITS // bits)
        self._table = ParityTable(bits, k)
        self.needs = MIN_SYMBOLS
        self.affects = "Any use of successive outputs together." if self._whole else self._field.affects

    def update(self, block: Block) -> None:
        if not self._whole:
            self._table.add(self._field.digits(block))
            return
        pieces = block.packed.view(np.uint8)
        self._table.add(pieces if self._field.bits == 8 else _nibbles(pieces))

    def results(self) -> list[Evidence]:
        (order, fit), term, n = self._table.fit(), self._table.strongest_term(), self._table.n
        what = f"the stream's {self._field.bits}-bit pieces x" if self._whole else self._field
        masks = [
            f"x[n-{lag}] & {mask << self._field.shift:#x}".replace("-0]", "]")
            for lag, mask in enumerate(reversed(term.functions))
            if mask
        ]
        even = 0.5 + term.z / (2 * math.sqrt(n))
        return [
            chi2_evidence(fit, f"Overlapping {order}-tuples of {what}", n, label="tuples"),
            Evidence(
                label="parity",
                statistic=term.z,
                log_p=term.log_p,
                n=n,
                detail=f"The bits {', '.join(masks)}{f' of {what}' if self._whole else ''} have even parity "
                f"{even:.3%} of the time, against 50%.",
                data=pictured("The proportion of even parities", max(even, 0), 0.5),
            ),
        ]


def _nibbles(data: NDArray[np.uint8]) -> NDArray[np.uint8]:
    wide = data.astype("<u2")
    return ((wide | wide << 4) & 0x0F0F).view(np.uint8)
