"""Values that never occur, or that stay away for far too long."""

import math

import numpy as np

from mcvalidate.core.arguments import Array
from mcvalidate.core.block import Block
from mcvalidate.core.jit import i64, kernel, u64
from mcvalidate.core.registry import register
from mcvalidate.core.result import Bound, Evidence
from mcvalidate.families.generator.checks.evidence import Fault, Symptom
from mcvalidate.families.generator.checks.health.base import TEXT_MODE, UNREACHED, HealthCheck, why_missing
from mcvalidate.stats import nulls

MOST_CELLS = 1 << 16
SEGMENT = 256  # items, for each cell
_SHOWN = 8
_DECISIVE_LOG_P = math.log(1e-30)
_CARRIAGE_RETURN_LINE_FEED = 0x0A0D
_STATE = [(name, "i8") for name in ("position", "missing", "longest", "longest_at", "absent", "unfilled")]


class _Collector:
    """Waits in each segment until every cell has occurred, and skips the rest of the segment."""

    def __init__(self, cells: int, mask: int, probability: float, start: int) -> None:
        self.cells, self._mask, self._probability, self._start = cells, mask, probability, start
        self.segment = SEGMENT * cells
        self._seen, self._seen_in_longest = np.zeros(cells, np.uint8), np.ones(cells, np.uint8)
        self._state = np.zeros(1, _STATE)
        self._state["position"] = -start

    def add(self, items: Array) -> None:
        _collect(items, u64(self._mask), self.segment, self._state, self._seen, self._seen_in_longest)

    @property
    def unfilled(self) -> int:
        """The segments that ended with a cell still empty."""
        return int(self._state["unfilled"][0])

    def longest_absence(self) -> tuple[float, int, int, list[int]]:
        """Its log p, start and length, and the cells that did not occur."""
        state = self._state[0]
        position = max(int(state["position"]), 0)
        waits = [(int(state["longest_at"]), int(state["longest"]), self._seen_in_longest)]
        if waited := position % self.segment:
            waits.append((position - waited, waited, self._seen))
        found = []
        for start, length, seen in waits:
            absent = np.flatnonzero(seen == 0).tolist()
            found.append((self.log_p(len(absent), length), start + self._start, length, absent))
        return min(found, key=lambda wait: wait[0])

    def log_p(self, absent: int, length: int) -> float:
        """A segment has two ways to be the worst: a late last cell, or many that never come."""
        if not absent:
            return 0.0
        choices = math.lgamma(self.cells + 1) - math.lgamma(absent + 1) - math.lgamma(self.cells - absent + 1)
        segments = max(int(self._state["position"][0]), 0) // self.segment + 1
        return nulls.best_of(choices + length * math.log1p(-absent * self._probability), 2 * segments)


@register("check", "missing-values")
class MissingValues(HealthCheck):
    """The longest wait for a byte value, in every 64 KiB, and for a pair of bytes, in every 32 MiB.

    Of a source whose values are not whole bytes it takes the values, or their lowest 8 bits if there are more
    than 65,536. Null distribution: the union bound over the sets of values that could be absent, and over the
    segments. Catches terminals, flow control and text modes that take bytes out, a wrong modulus, and the
    missing codes of a converter. Blind to values that are only rare, and to an absence of under two segments.
    Source: the coupon collector's problem; Knuth, TAOCP 2, 3.3.2 E.
    """

    affects = "Anything that needs every value: keys lose entropy, and some outcomes never happen."

    def _begin(self) -> None:
        span = self._ruler.alphabet
        self._whole = span <= MOST_CELLS
        if self._whole:
            self._singles = _Collector(span, MOST_CELLS - 1, 1 / span, self._start)
        else:
            self._singles = _Collector(256, 255, span // 256 / span, self._start)
        self._pairs = None
        if self._layout.in_bytes:
            self._pairs = _Collector(MOST_CELLS, MOST_CELLS - 1, 1 / MOST_CELLS, self._start // 2)

    def _feed(self, block: Block) -> None:
        self._singles.add(block.symbols)
        if self._pairs:
            self._pairs.add(block.symbols.view("<u2"))

    def results(self) -> list[Evidence]:
        collector, width = self._singles, 1
        log_p, start, length, absent = collector.longest_absence()
        of_pairs = self._pairs.longest_absence() if self._pairs else None
        # A byte that is missing takes its pairs with it, and is the simpler fault.
        if self._pairs and of_pairs and of_pairs[0] < log_p and log_p > _DECISIVE_LOG_P:
            collector, width = self._pairs, 2
            log_p, start, length, absent = of_pairs
        log_p = nulls.best_of(log_p, 2)
        start, length, ruler = start * width, length * width, self._ruler
        detail = "Every value occurs."
        if absent:
            detail = (
                f"{self._named(absent, width)} in the {ruler.amount(length)} from {ruler.place(start)}, "
                f"where each is expected {length / width / collector.cells:,.1f} times."
            )
        found = self._evidence(
            length, log_p, [(start, length)], detail=detail, cause=self._cause(absent, width)
        )
        return [Symptom.of(found, Fault.ALTERED_BYTES, -log_p * max(1, collector.unfilled))]

    def _named(self, absent: list[int], width: int) -> str:
        if not self._whole:
            noun, names = "lowest byte", [f"0x{cell:02X}" for cell in absent[:_SHOWN]]
        else:
            noun = "byte pair" if width == 2 else self._ruler.unit
            symbols = ([cell & 255, cell >> 8] if width == 2 else [cell] for cell in absent[:_SHOWN])
            names = list(map(self._ruler.spelled, symbols))
        if len(absent) == 1:
            return f"The {noun} {names[0]} never occurs"
        more = f" and {len(absent) - _SHOWN:,} more" if len(absent) > _SHOWN else ""
        return f"The {noun}s {', '.join(names)}{more} never occur"

    def _cause(self, absent: list[int], width: int) -> str:
        if width == 2:
            return TEXT_MODE if absent == [_CARRIAGE_RETURN_LINE_FEED] else UNREACHED
        return why_missing(absent) if absent and self._layout.in_bytes else UNREACHED

    def _ruled_out(self, log_alpha: float) -> list[Bound]:
        collector, judged = self._singles, self._n - self._start
        log_p = nulls.best_of(collector.log_p(1, min(judged, collector.segment)), 2)
        if not self._whole or self._layout.filler_reach or log_p > log_alpha:
            return []
        never = f"a {'byte value' if self._layout.in_bytes else 'value'} that never occurs"
        absence = 2 * collector.segment
        sentence = never + ", or is absent for {}" if judged > absence else never
        return [self._ruler.ruled_out("the absence of a value", min(absence, judged), sentence)]


@kernel
def _collect(items: Array, mask: int, segment: int, states: Array, seen: Array, kept: Array) -> None:
    """`kept` becomes `seen` as it was at the end of the longest wait."""
    state = states[0]
    index = max(0, -state.position)
    while index < len(items):
        waited = (state.position + index) % segment
        if waited == 0:
            state.missing = len(seen)
            for cell in range(len(seen)):
                seen[cell] = 0
        begin = index - waited
        stop, missing, last = min(begin + segment, len(items)), state.missing, u64(0)
        was_waiting = missing > 0
        while missing and index < stop:
            last = u64(items[u64(index)]) & mask
            missing -= 1 - i64(seen[last])
            seen[last] = 1
            index += 1
        state.missing = missing
        if was_waiting and (not missing or index == begin + segment):
            length, absent = index - begin - (0 if missing else 1), max(missing, 1)
            state.unfilled += missing > 0
            if length > state.longest or (length == state.longest and absent > state.absent):
                state.longest, state.longest_at, state.absent = length, state.position + begin, absent
                for cell in range(len(seen)):
                    kept[cell] = seen[cell]
                kept[last] = missing > 0
        index = stop
    state.position += len(items)
