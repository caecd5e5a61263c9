"""What a stream's checks have found as of each stage, with the simplest fault first."""

import math
from collections import deque
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from mcvalidate.core.budget import Budget
from mcvalidate.core.check import Check
from mcvalidate.core.errors import InputError
from mcvalidate.core.registry import register
from mcvalidate.core.result import Bound, Evidence, Origin, Result
from mcvalidate.core.verdict import failures, judge
from mcvalidate.families.generator.battery import StreamBattery
from mcvalidate.families.generator.checks.evidence import Fault, Symptom
from mcvalidate.families.generator.experiment import Fed
from mcvalidate.runtime.driver import Driver, Standing
from mcvalidate.sources.source import Source

_NEARLY_ALL = 0.75  # of what the best explanation accounts for
_NATS_PER_DIGIT = 2.303
_UPSETS = 0.25  # a fault that explains this part of another failure's evidence may well be its cause


@dataclass(frozen=True)
class LaneResult:
    """One check as of a finished stage, without its counts."""

    results: tuple[Result, ...]
    rules_out: tuple[Bound, ...]
    symptoms: tuple[tuple[Symptom, Result], ...] = ()  # the failures that point to a plain fault
    doubt: str = ""  # why it cannot pass, if a result was withdrawn

    @staticmethod
    def of(standing: Standing) -> "LaneResult":
        results = tuple(standing.results)
        pairs = zip(standing.evidence, results, strict=True)
        symptoms = tuple(
            (item, own) for item, own in pairs if isinstance(item, Symptom) and own.outcome == "fail"
        )
        passed = {result.outcome for result in results} == {"pass"}
        bounds = tuple(standing.rules_out()) if passed else ()
        return LaneResult(results, bounds, symptoms, standing.undecided)

    @property
    def failed(self) -> bool:
        return bool(failures(self.results))


def first_doubt(lanes: Iterable[LaneResult]) -> str:
    return next((lane.doubt for lane in lanes if lane.doubt), "")


@dataclass(frozen=True)
class PartialResult:
    """A run as of its last finished stage."""

    results: tuple[Result, ...] = ()
    rules_out: tuple[Bound, ...] = ()
    stages: tuple[dict[str, Any], ...] = ()
    fed: Fed = field(default_factory=Fed)
    halted: str = ""  # the impossible value that ended the run
    undecided: str = ""  # why it cannot pass: what was inferred of the source may as well be a fault
    doubt: str = ""  # likewise, of a check. A later stage may settle it
    lanes: tuple[LaneResult, ...] = ()  # so that processes which each ran some checks can join their stages

    def after(self, lanes: Sequence[LaneResult], fed: Fed) -> "PartialResult":
        """The partial result one stage later."""
        results, stages = simplest_first(lanes), self.stages
        if fed.bytes > self.fed.bytes:
            logs = [result.log10_p for result in results if result.log10_p is not None]
            stages += ({"n": fed.bytes, "log10_p": min(logs, default=None)},)
        bounds = tuple({bound.sentence: bound for lane in lanes for bound in lane.rules_out}.values())
        later = replace(self, results=results, rules_out=bounds, stages=stages, fed=fed)
        return replace(later, doubt=first_doubt(lanes), lanes=tuple(lanes))

    def of_source(self, source: Source) -> "PartialResult":
        """What was only inferred of the source can neither pass nor fail it."""
        if failures(self.results) and (why := source.refuted()):
            raise InputError(why)
        return replace(self, undecided=source.undecided)

    def within(self, name: str, what: str = "", **words: str) -> "PartialResult":
        """As a part of a run. `what` tells where a finding lies; `words` replace its cause or `affects`."""

        def placed(result: Result) -> Result:
            result = replace(result.placed(within=name), comparisons=())
            if result.outcome in ("pass", "skipped"):
                return result
            result = replace(result, detail=f"In {what}: {result.detail}") if what else result
            return replace(result, **words) if result.outcome == "fail" else result  # type: ignore[arg-type]

        bounds = tuple(
            replace(own, quantity=f"{own.quantity}, in {name}", sentence=f"{own.sentence}, in {name}")
            for own in self.rules_out
        )
        doubt = self.doubt and f"In {what or name}: {self.doubt}"
        return replace(self, results=tuple(map(placed, self.results)), rules_out=bounds, doubt=doubt)

    def as_notes(self, strict: bool) -> "PartialResult":
        """For a part that asks more than a generator needs to be sound."""
        notes = (replace(own, outcome="note") if own.outcome == "fail" else own for own in self.results)
        results = self.results if strict else tuple(notes)
        return replace(self, results=results, halted="", undecided="", doubt="")

    def halting(self, seen: str, battery: StreamBattery) -> "PartialResult":
        """With the impossible value that ends the run."""
        found = [] if "range" in battery.excluded else judge(Origin("range"), [out_of_range(seen)], Budget(0))
        return replace(self, results=(*found, *self.results), halted=seen, lanes=())


def judged_once(checks: Iterable[tuple[Origin, Check, Budget]], data: Any, strict: bool) -> list[LaneResult]:
    """One stage, of checks that were fed in another way."""
    driver = Driver([Standing(origin, check, iter([budget])) for origin, check, budget in checks], strict)
    deque(driver.run([data]), 0)
    return list(map(LaneResult.of, driver.standings))


def simplest_first(lanes: Sequence[LaneResult]) -> tuple[Result, ...]:
    """The results, led by the simplest plain fault that explains nearly as much as any does.

    A gross fault upsets most checks, whose own causes would then mislead: a sticky bit is no congruence.
    """
    results = [result for lane in lanes for result in lane.results]
    if not (symptoms := [pair for lane in lanes for pair in lane.symptoms]):
        return tuple(results)
    most = max(item.explains for item, _ in symptoms)
    near_best = (pair for pair in symptoms if pair[0].explains >= _NEARLY_ALL * most)
    symptom, culprit = min(near_best, key=lambda pair: (pair[0].fault, -pair[0].explains))
    if symptom.fault is Fault.RECURRENCE:
        return tuple(results)
    upset = f"Probably the simpler fault that {culprit.check} found, which upsets this check too."
    cause = culprit.cause if symptom.in_outcomes and culprit.cause else upset

    def in_its_light(result: Result) -> Result:
        follows = result.outcome == "fail" and symptom.explains >= _UPSETS * _NATS_PER_DIGIT * result.surprise
        return replace(result, cause=cause) if follows else result

    first = [result for result in results if result.check == culprit.check]
    return (*first, *(in_its_light(result) for result in results if result.check != culprit.check))


@register("check/implied", "range")
def out_of_range(seen: str) -> Evidence:
    """A generator's value that is NaN, or outside the range that it claims.

    One is enough. Blind to a range that is claimed too wide, which the other checks find.
    """
    return Evidence(
        log_p=-math.inf,
        detail=f"{seen}.",
        cause="An output that the generator cannot give: usually a missing reduction, a wrong divisor or "
        "an overflow. If the generator is right, its declared range is not.",
        affects="Every use: code downstream relies on the range.",
    )
