"""What a generator and a stream check must offer."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Protocol, runtime_checkable

import numpy as np
from numpy.typing import NDArray

from mcvalidate.core.result import Evidence

if TYPE_CHECKING:
    from mcvalidate.core.block import Block

Words = NDArray[np.uint64]


@runtime_checkable
class Generator(Protocol):
    """Claims to give independent integers, uniform from `low` to `high`, both included."""

    low: int
    high: int

    def fill(self, out: Words) -> None:
        """Write the next `len(out)` outputs. The stream must not depend on how it is cut up."""


class StreamCheck(Protocol):
    """An accumulator in bounded memory.

    It may also have `cause` and `affects` (plain words for a failure), `finished` (it wants no more
    data) and `rules_out(alpha)` (the smallest defect that a pass excludes).
    """

    needs: int  # `results` is called only after this many words

    def update(self, block: "Block") -> None:
        """Take in the next block, which other checks read too and which must not be changed."""

    def results(self) -> Sequence[Evidence]:
        """The evidence from all blocks so far. How many items there are must not depend on the data."""
