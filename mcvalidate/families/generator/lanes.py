"""One stream check as a run feeds it, and the order in which the failures of several are explained."""

import time
from collections.abc import Sequence
from dataclasses import dataclass, replace
from fractions import Fraction

from mcvalidate.core.block import Block, Layout
from mcvalidate.core.budget import Budget
from mcvalidate.core.errors import blaming
from mcvalidate.core.result import Result
from mcvalidate.core.sizes import format_size
from mcvalidate.core.verdict import failures, judge, skipped
from mcvalidate.families.generator.checks.evidence import Fault, Symptom
from mcvalidate.runtime.battery import Planned

_NEARLY_ALL = 0.75  # of what the best explanation accounts for
_NATS_PER_DIGIT = 2.303
_UPSETS = 0.25  # a fault that explains this part of another failure's evidence may well be its cause
_SLOW_SECONDS = 0.01


@dataclass(frozen=True)
class Suspect:
    """A failure that is the symptom of a plain fault."""

    check: str
    fault: Fault
    explains: float


def simplest_first(results: Sequence[Result], suspects: Sequence[Suspect]) -> tuple[Result, ...]:
    """The results, led by the simplest plain fault that explains nearly as much as any does.

    A gross fault upsets most checks, whose own causes would then mislead: a sticky bit is no congruence.
    """
    if not suspects:
        return tuple(results)
    most = max(suspect.explains for suspect in suspects)
    culprit = min(
        (suspect for suspect in suspects if suspect.explains >= _NEARLY_ALL * most),
        key=lambda suspect: (suspect.fault, -suspect.explains),
    )
    if culprit.fault is Fault.RECURRENCE:
        return tuple(results)
    cause = f"Probably the simpler fault that {culprit.check} found, which upsets this check too."

    def in_its_light(result: Result) -> Result:
        follows = result.outcome == "fail" and culprit.explains >= _UPSETS * _NATS_PER_DIGIT * result.surprise
        return replace(result, cause=cause) if follows else result

    first = [result for result in results if result.check == culprit.check]
    return (*first, *(in_its_light(result) for result in results if result.check != culprit.check))


@dataclass(frozen=True)
class LaneResult:
    """One check as of a finished stage."""

    results: tuple[Result, ...]
    rules_out: tuple[str, ...]
    failed: bool
    suspects: tuple[Suspect, ...]


class Lane:
    """One check with its quota of data. After a failure it rests, so that the failure stands."""

    def __init__(self, planned: Planned, layout: Layout) -> None:
        self.check = planned.build(layout)
        self.sees_everything = getattr(self.check, "sees_everything", False)
        self.is_slow_to_judge = getattr(self.check, "solves", False)
        # Its offsets count from the first byte, and would be wrong if it were given only a part.
        self.planned = (
            replace(planned, after=0, first=0, share=Fraction(1)) if self.sees_everything else planned
        )
        self._culprit = f"the check {planned.title}"
        self.word_bytes = layout.word_bytes
        self.seen = self.allowed = self.judged = 0
        self.results = self._too_little()
        self.suspects: tuple[Suspect, ...] = ()
        self.resting = False
        self.last_feed_seconds = 0.0

    @property
    def hungry(self) -> bool:
        return not self.resting and self.seen < self.allowed and not getattr(self.check, "finished", False)

    def allow(self, total_words: int, budget: Budget) -> None:
        self.budget = budget
        self.allowed = self.planned.quota(total_words * self.word_bytes) // self.word_bytes

    def feed(self, blocks: Sequence[Block], position: int) -> None:
        started = time.thread_time()
        with blaming(self._culprit):
            for block in blocks:
                skip = max(0, self.planned.after // self.word_bytes - position)
                position += len(block)
                if self.hungry and skip < len(block):
                    part = block.head(self.allowed - self.seen, skip)
                    self.check.update(part)
                    self.seen += len(part)
        self.last_feed_seconds = time.thread_time() - started

    def judge(self, strict: bool) -> None:
        if self.resting or self.seen == self.judged or self.seen < self.check.needs:
            return
        self.judged, started = self.seen, time.thread_time()
        words = {key: getattr(self.check, key, "") for key in ("cause", "affects")}
        with blaming(self._culprit):
            evidence = self.check.results()
            self.results = judge(self.planned.origin, evidence, self.budget, strict=strict, **words)
        self.is_slow_to_judge |= time.thread_time() - started > _SLOW_SECONDS
        self.resting = bool(failures(self.results))
        self.suspects = tuple(
            Suspect(result.check, item.fault, item.explains)
            for item, result in zip(evidence, self.results, strict=True)
            if isinstance(item, Symptom) and result.outcome == "fail"
        )

    def outcome(self) -> LaneResult:
        return LaneResult(tuple(self.results), self._rules_out(), self.resting, self.suspects)

    def _rules_out(self) -> tuple[str, ...]:
        passed = self.results and all(result.outcome == "pass" for result in self.results)
        describe = getattr(self.check, "rules_out", None)
        lines = describe(self.results[0].alpha) if describe and passed else None
        return () if not lines else (lines,) if isinstance(lines, str) else tuple(lines)

    def _too_little(self) -> list[Result]:
        wanted = self.check.needs * self.word_bytes
        total = self.planned.total_for(wanted)
        needs = f"{format_size(total)} of data" if total else f"{format_size(wanted)}, more than its budget"
        return [skipped(self.planned.origin, f"needs {needs}")]
