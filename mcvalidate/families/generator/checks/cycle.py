"""Find a stream that has started to repeat itself."""

import math

import numpy as np

from mcvalidate.core.block import Block, Layout
from mcvalidate.core.jit import kernel, u64
from mcvalidate.core.protocols import Words
from mcvalidate.core.registry import register
from mcvalidate.core.result import Bound, Evidence
from mcvalidate.core.sizes import format_size
from mcvalidate.families.generator.checks.evidence import Fault, Symptom
from mcvalidate.families.generator.checks.stores import Counts
from mcvalidate.stats import nulls

MAX_WINDOW = 2048
_SCAN = 256


class _Watch:
    """Waits for the values that began at `start` to come again, by Knuth-Morris-Pratt matching."""

    def __init__(self, window: Words, start: int) -> None:
        self.window, self.start = window.copy(), start
        self._fallback = _prefix_function(self.window)
        self._matched = 0

    def period(self, values: Words, position: int) -> int | None:
        skip = int(position == self.start)
        end, self._matched = _find(values[skip:], self.window, self._fallback, self._matched)
        return None if end < 0 else position + skip + end - len(self.window) - self.start


@register("check", "cycle")
class Cycle:
    """Whether a window of up to 2,048 values comes again, and after exactly how many.

    It watches for the first window, and for one that is renewed each time the stream doubles, so it
    also finds a cycle that is entered late. Null distribution: the union bound over all positions.
    Catches any period that fits the data. Blind to cycles in only some bits. Source: Brent (1980).
    """

    cause = (
        "The state is too small, or has fallen into a short cycle or a fixed point. A device that comes up "
        "in the same state after each reset replays its output in the same way."
    )
    affects = "Every run longer than the cycle: it reuses the same numbers, so its error bars are wrong."
    needs = 8

    def __init__(self, layout: Layout) -> None:
        self._layout = layout
        self._watches: list[_Watch] = []
        self._n = self._tries = 0
        self._found: tuple[int, _Watch] | None = None

    def update(self, block: Block) -> None:
        values, position = block.values, self._n
        self._n += len(values)
        if self._found:
            return
        if len(values) >= 8 and (not self._watches or position >= 2 * self._watches[-1].start):
            self._watches[1:] = [_Watch(values[: min(len(values) // 2, MAX_WINDOW)], position)]
        for watch in self._watches:
            self._tries += len(values)
            if period := watch.period(values, position):
                self._found = period, watch
                return

    def results(self) -> list[Evidence]:
        if not self._found:
            return [Evidence(log_p=0.0, n=self._n, detail="No window of values came again.")]
        period, watch = self._found
        length = len(watch.window)
        where = "from the start" if watch.start == 0 else f"by value {watch.start + 1:,}"
        seen = f"The stream repeats every {period:,} values"
        if period == 1:
            seen = "The stream is constant, a cycle of length 1"
        return [
            Symptom(
                fault=Fault.CYCLE,
                explains=(self._n - watch.start - period) * math.log(self._layout.span),
                statistic=period,
                log_p=nulls.best_of(-length * math.log(self._layout.span), self._tries),
                n=self._n,
                detail=f"{seen}, {where}: {length:,} values in a row came again, where none should.",
                data={"period": period},
            )
        ]

    def rules_out(self, alpha: float) -> Bound | None:
        longest = self._n - MAX_WINDOW - (self._watches[0].start if self._watches else self._n)
        size = format_size(max(longest, 0) // self._layout.values_per_word * self._layout.word_bytes)
        sentence = f"a period of up to {longest:,} values ({size})"
        return Bound("the period, in values", longest, sentence) if longest > 0 else None


@kernel
def _prefix_function(window: Words) -> Counts:
    fallback = np.zeros(len(window), np.int64)
    matched = 0
    for index in range(1, len(window)):
        while matched and window[index] != window[matched]:
            matched = fallback[matched - 1]
        matched += window[index] == window[matched]
        fallback[index] = matched
    return fallback


@kernel
def _find(values: Words, window: Words, fallback: Counts, matched: int) -> tuple[int, int]:
    """The index just past the first match, or -1, and how much of the window is matched there."""
    first, second, third = window[0], window[1], window[2]
    for start in range(0, len(values), _SCAN):
        piece = values[start : start + _SCAN + 2]
        if matched == 0 and len(piece) == _SCAN + 2:  # most pieces are dismissed by a vector scan
            hits = u64(0)
            for index in range(_SCAN):
                hits += u64(
                    (piece[index] == first) & (piece[index + 1] == second) & (piece[index + 2] == third)
                )
            if hits == 0:
                continue
        for index in range(min(_SCAN, len(piece))):
            while matched and piece[index] != window[matched]:
                matched = fallback[matched - 1]
            matched += piece[index] == window[matched]
            if matched == len(window):
                return start + index + 1, 0
    return -1, matched
