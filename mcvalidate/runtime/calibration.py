"""Test a battery's checks together: run it again and again on sound subjects."""

import math
import time
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

from mcvalidate.core.errors import InputError, SubjectError
from mcvalidate.core.result import Evidence, Origin, Result
from mcvalidate.core.settings import Settings, keyed_seed
from mcvalidate.core.verdict import Verdict
from mcvalidate.runtime.battery import Battery, Planned
from mcvalidate.runtime.examination import run_claims
from mcvalidate.runtime.family import family_named
from mcvalidate.runtime.report_builder import Invocation, Run
from mcvalidate.stats.calibration import Trials, calibration

_LOOSE_ALPHA = 0.05  # at which false alarms of the whole battery are frequent enough to count
_CANNOT_FAIL = "cannot_fail"


@dataclass
class Case:
    """One subject at one size."""

    subject: str
    size: str
    run: Callable[[int], tuple[Verdict, Sequence[Result]]]  # from a seed
    random: bool = True
    runs: int = 0
    seconds: float = 0.0
    log_p: dict[Origin, list[float]] = field(default_factory=lambda: defaultdict(list))


class Repetitions:
    """Every run is one that a user would get: through the engine, at the default alpha, on a fresh seed."""

    def __init__(self, cases: Iterable[Case], seed: int) -> None:
        self._seed, self._cases = seed, list(cases)
        self._counts: Counter[str] = Counter()

    @property
    def runs(self) -> int:
        return sum(case.runs for case in self._cases)

    def run(self, seconds: float, on_progress: Callable[[int, int | None], None] | None = None) -> None:
        """Each case once, in order, as far as the time reaches, and then an equal part of it for each."""
        self._once(self._cases[0])
        self._cases[0].seconds = 0.0  # it loaded the kernels, off the clock
        started = time.thread_time()
        while (spent := time.thread_time() - started) < seconds:
            if not (waiting := [case for case in self._cases if case.random or not case.runs]):
                return
            self._once(min(waiting, key=lambda case: (case.runs > 0, case.seconds)))
            if on_progress:
                on_progress(int(spent), math.ceil(seconds))

    def evidence(self, planned: Planned) -> list[Evidence]:
        sizes = []
        for case in self._cases:
            found = {_label(origin): logs for origin, logs in case.log_p.items() if _is_of(origin, planned)}
            fields = {"subject": case.subject, "size": case.size}
            sizes.append(Trials(f"{case.subject} ({case.size})", fields, found))
        return calibration(sizes, lambda reached: f"at {len(reached)} of {len(sizes)} settings")

    def reading(self) -> list[str]:
        counts, reached = self._counts, [case for case in self._cases if case.runs]
        subjects = {case.subject for case in self._cases}
        source = (
            f"{len({case.subject for case in reached})} sound subjects"
            if len(subjects) > 1
            else min(subjects)
        )
        lines = [
            f"It ran {source}, at {len(reached)} of {len(self._cases)} settings. "
            "The seed fixes the data, and the machine's speed how many runs there are.",
            f"Of {self.runs:,} runs, {counts['fail']:,} failed and {counts['inconclusive']:,} were "
            f"inconclusive. {counts['loose']:,} had a p-value that would fail at alpha = {_LOOSE_ALPHA}.",
        ]
        if "flagged" in counts:
            lines.append(f"NIST's own criteria flag {counts['flagged']:,} of them.")
        return lines

    def _once(self, case: Case) -> None:
        started = time.thread_time()
        try:
            verdict, results = case.run(keyed_seed(self._seed, case.subject, case.size, str(case.runs)))
        except (InputError, SubjectError) as error:
            raise type(error)(f"on {case.subject} ({case.size}): {error}") from error.__cause__
        case.runs += 1
        case.seconds += time.thread_time() - started
        judged = [(result, _log_p(result)) for result in results if result.outcome != "skipped"]
        for result, log_p in judged:
            case.log_p[replace(result.origin, view="")].append(log_p)
        scale = _LOOSE_ALPHA / Settings.alpha
        self._counts[verdict] += 1
        self._counts["loose"] += any(math.exp(log_p) <= (item.alpha or 0) * scale for item, log_p in judged)
        if flags := [result.data["flagged"] for result in results if "flagged" in result.data]:
            self._counts["flagged"] += any(flags)


def _log_p(result: Result) -> float:
    """The p-value that decides. It is 1 where the statistic could not have failed the subject.

    So a claim about large n, whose evidence first asks for more, is mostly tested by whether a run fails.
    """
    if result.outcome != "fail" and (result.outcome == "note" or result.data.get(_CANNOT_FAIL)):
        return 0.0
    return -result.surprise * math.log(10)


def _is_of(origin: Origin, planned: Planned) -> bool:
    own = planned.origin
    return origin.group == own.check and bool(origin.within or origin.parameters == own.parameters)


def _label(origin: Origin) -> str:
    """The part of a result's name that follows the battery's check."""
    return replace(origin, check=origin.check if origin.within else "", parameters="", within="").name


def sound_cases(battery: Battery) -> Iterator[Case]:
    battery = replace(battery, checks=tuple(_Marking(**vars(planned)) for planned in battery.checks))
    family = family_named(battery.family)
    if not family.examples:
        raise InputError(f"the {family.name} family has no sound examples to calibrate on")

    def run(example: Any, seed: int) -> tuple[Verdict, Sequence[Result]]:
        settings, invocation = Settings(seed=seed), Invocation("calibrate", [], {})
        report = run_claims(
            [example.claim], Run(example.subject, family.listed_as, settings, invocation), battery
        )
        if report.interrupted:
            raise KeyboardInterrupt
        return report.verdict, report.results

    for example in family.part("examples")():
        yield Case(example.subject, example.size, partial(run, example), example.random)


class _Marking(Planned):
    """Marks the evidence that can only give a note, an open question or a larger sample.

    Its p-values may well be small on a sound subject, such as one with heavy tails, and a result that
    passes does not otherwise say what a smaller one would have led to.
    """

    def build(self, first: Any) -> Any:
        check = super().build(first)
        own = check.evidence

        def marked(item: Evidence) -> Evidence:
            if item.harmless or item.undecided or (item.wants_more and first.stages > 1):
                return replace(item, data={**item.data, _CANNOT_FAIL: True})
            return item

        check.evidence = lambda data: None if (found := own(data)) is None else list(map(marked, found))
        return check
