"""Bytes that a link, a logger or a file mode has put among the data."""

import math

import numpy as np

from mcvalidate.core.arguments import Array
from mcvalidate.core.block import Block
from mcvalidate.core.registry import register
from mcvalidate.core.result import Evidence
from mcvalidate.families.generator.checks.evidence import Fault, Symptom
from mcvalidate.families.generator.checks.health.base import TEXT_MODE, HealthCheck, why_frequent
from mcvalidate.families.generator.checks.health.matches import Condition, Matches
from mcvalidate.stats import nulls

COUNTED = 1 << 20  # bytes; what changes a whole capture shows in its start
_TEXT = Condition(low=0x09, reach=0x7E - 0x09, least=32)  # from the tab on, so with line ends and escapes
_CARRIAGE_RETURN, _LINE_FEED = 0x0D, 0x0A
_MARKS = 32
_MIXED_IN = (
    "Text is mixed into the data: a boot banner, a log message or a crash report on the same port, or a "
    "file's header. Cut it out, or send it elsewhere."
)


@register("check", "framing")
class Framing(HealthCheck):
    """Bytes that are not data: the longest run of text, and in the first MiB, line ends and any marker.

    It applies to values that are whole bytes. Statistics: the longest run of the bytes 0x09 to 0x7E, the
    count of the pair 0x0D 0x0A, and that of the commonest byte. Null distributions: the union bound over
    offsets, and binomial tails with Bonferroni's bound. Catches log messages in a binary capture, a text
    mode, and delimiters. Blind to messages of under about 60 bytes. Source: Knuth, TAOCP 2, 3.3.2 A, for the
    counts.
    """

    affects = "The capture, and whatever reads the source the same way. The source itself may be sound."

    def _begin(self) -> None:
        self._text = Matches([_TEXT], 256, self._start)
        self._head = np.empty(0, np.uint8)
        self._counted: tuple[int, list[Evidence]] = (-1, [])

    def _feed(self, block: Block) -> None:
        if not self._layout.in_bytes:
            return
        self._text.add(block.symbols)
        if len(self._head) < COUNTED:
            self._head = np.concatenate([self._head, block.symbols[: COUNTED - len(self._head)]])

    def results(self) -> list[Evidence]:
        if not self._layout.in_bytes:
            return []
        if self._counted[0] != len(self._head):
            self._counted = len(self._head), [self._line_ends(), self._marker()]
        return [*self._counted[1], self._message()]

    def _line_ends(self) -> Evidence:
        """Each byte after a 0x0D is a fresh trial, but their number is not fixed. So take even and odd
        offsets apart: at each, the pairs are disjoint and their count is binomial.
        """
        data = self._head[self._start :]
        places = np.flatnonzero((data[:-1] == _CARRIAGE_RETURN) & (data[1:] == _LINE_FEED))
        most = int(np.bincount(places % 2, minlength=2).max())
        log_p = nulls.best_of(nulls.binomial_tails(most, len(data) // 2, 2.0**-16)[1] if most else 0.0, 2)
        seen = f"The line end 0x0D 0x0A comes {{}}, against {len(data) / 2**16:.2g} expected"
        cause = f"{TEXT_MODE} A line end that is sent after each block of data looks the same."
        return self._too_often("line-ends", places, 2, log_p, seen, cause)

    def _marker(self) -> Evidence:
        data = self._head[self._start :]
        value = int(np.argmax(np.bincount(data, minlength=256)))
        places = np.flatnonzero(data == value)
        log_p = nulls.best_of(nulls.binomial_tails(len(places), len(data), 1 / 256)[1], 256)
        seen = f"The byte 0x{value:02X} comes {{}}, against {len(data) / 256:,.1f} expected"
        return self._too_often("marker", places, 1, log_p, seen, why_frequent(value))

    def _too_often(
        self, label: str, places: Array, size: int, log_p: float, seen: str, cause: str
    ) -> Evidence:
        """Of a pattern of `size` bytes at these places of the head. `seen` has {} for their count."""
        n, marks = len(self._head) - self._start, [(self._start + int(at), size) for at in places[:_MARKS]]
        first = f", first at {self._ruler.place(marks[0][0])}" if marks else ""
        return Symptom(
            label=label,
            statistic=len(places),
            log_p=log_p,
            n=n,
            fault=Fault.ALTERED_BYTES,
            explains=-size * log_p * (self._n / len(self._head)),  # it goes on beyond the head
            detail=seen.format(f"{len(places):,} times in {n:,} bytes") + f"{first}.",
            cause=cause,
            data=self._ruler.located(marks, len(self._head)),
        )

    def _message(self) -> Evidence:
        run = self._text.found()[0].longest_run()
        detail = "No run of text is long enough to record."
        if run.count:
            detail = (
                f"The {run.count:,} bytes from {self._ruler.place(run.stretches[0][0])} are all ASCII text. "
                f"By chance the longest such run is about {math.ceil(run.expected)}."
            )
        stretches = run.stretches if run.count else []
        found = self._evidence(run.count, run.log_p, stretches, label="text", detail=detail, cause=_MIXED_IN)
        return Symptom.of(found, Fault.ALTERED_BYTES, -run.log_p)
