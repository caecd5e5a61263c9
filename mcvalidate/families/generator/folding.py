"""Any check, on the low bits of a generator's native words."""

import re
from collections.abc import Callable
from dataclasses import fields, replace

from mcvalidate.core.block import Block, Layout
from mcvalidate.core.errors import InputError
from mcvalidate.core.protocols import StreamCheck
from mcvalidate.core.result import Evidence

_FOLDED = Layout(2**32)
_FOLD = re.compile(r"([1248])/(8|16|32|64)")


def parse_fold(text: object) -> tuple[int, int]:
    """So many lowest bits, of every so many."""
    match = _FOLD.fullmatch(text) if isinstance(text, str) else None
    if not match or match[1] == match[2]:
        raise InputError(
            'fold must be like "1/8": the lowest 1, 2, 4 or 8 bits of every 8, 16, 32 or 64, '
            f"not {text!r:.60}"
        )
    return int(match[1]), int(match[2])


class Folded:
    """Gives a check only the lowest `bits` of every `width`, packed into 32-bit words, which stay fair."""

    counters = ("_check",)
    affects = "Code that uses the low bits: x % n, coin flips by x & 1, hashing, raw bytes."

    def __init__(self, layout: Layout, bits: int, width: int, build: Callable[[Layout], StreamCheck]) -> None:
        self._fold, self._check = (bits, width), build(_FOLDED)
        width = layout.native_bits(bits, width)
        self.needs = -(-(self._check.needs + 2) * _FOLDED.bits * width // (bits * layout.bits))
        self.cause = getattr(self._check, "cause", "")
        self.solves = getattr(self._check, "solves", False)
        lowest = "bit" if bits == 1 else f"{bits} bits"
        self._opening = f"With the lowest {lowest} of every {width} packed into 32-bit words: "

    @property
    def finished(self) -> bool:
        return getattr(self._check, "finished", False)

    def update(self, block: Block) -> None:
        words = block.folded(*self._fold).view("u4")
        if len(words):
            self._check.update(Block(_FOLDED, words))

    def results(self) -> list[Evidence]:
        return [self._restated(item) for item in self._check.results()]

    def _restated(self, item: Evidence) -> Evidence:
        """Offsets, symptoms and comparisons are of the folded stream, so they are left out."""
        plain = Evidence(**{field.name: getattr(item, field.name) for field in fields(Evidence)})
        detail = item.detail if item.log_p is None else self._opening + item.detail
        return replace(plain, detail=detail, affects="", comparisons=(), data={})
