"""The one loop that judges stages.

Before any data is seen, each check is given a part of alpha for each stage that it may read. Then, for each
stage that the experiment yields:

1. Every check that reads such data gives evidence, which is judged against that part. The results replace
   those of its earlier stages. A failure stands, though, unless its evidence asks for a larger sample. A
   failure that rests on a guess, and a pass that was not earned, are withdrawn.
2. If a check that trusts the target has failed, the family's `CrossCheck` may show the target to be at fault.
   That can withdraw a failure but never make one, so it needs no alpha of its own.
3. The stopping rule says whether the experiment goes on.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass, field, replace
from typing import Any

from mcvalidate.core.budget import Budget
from mcvalidate.core.check import Check, CrossCheck, ErrorInTarget
from mcvalidate.core.earned import beyond_textbook, z_of
from mcvalidate.core.errors import ImpossibleOutput, blaming
from mcvalidate.core.result import IN_DOUBT, NEEDS_LARGER, Bound, Evidence, Origin, Result
from mcvalidate.core.verdict import failures, judge, skipped

StoppingRule = Callable[[Iterable[bool]], bool]  # from whether each check has failed


@dataclass
class Standing:
    """One check of a run, and what it made of the latest stage that it read."""

    origin: Origin
    check: Check
    budgets: Iterator[Budget]  # one for each stage
    interims: Iterator[Budget] = field(default_factory=lambda: iter(()))  # likewise, if the check looks early
    budget: Budget = field(default_factory=lambda: Budget(0))  # of that stage
    data: Any = None
    evidence: Sequence[Evidence] = ()
    results: list[Result] = field(default_factory=list)
    undecided: str = ""  # why the run cannot be a pass
    open_questions: list[bool] = field(default_factory=list)  # whether each asks for a larger sample
    in_doubt: bool = False  # a result was withdrawn, which more of the same data may settle

    @property
    def has_failed(self) -> bool:
        return bool(failures(self.results))

    @property
    def is_final(self) -> bool:
        return self.has_failed and not any(self.open_questions)

    def judge(self, data: Any, budget: Budget, strict: bool) -> None:
        check = self.check
        with self.blamed():
            if (found := check.evidence(data)) is None:
                return
            evidence, strict = list(found), strict and not check.is_lenient
            results = judge(
                self.origin, evidence, budget, strict=strict, cause=check.cause, affects=check.affects
            )
        self.data, self.budget, self.evidence = data, budget, evidence
        self.results, self.open_questions, self.undecided, self.in_doubt = [], [], "", False
        for item, result in zip(evidence, results, strict=True):
            reason = item.undecided if result.outcome == "skipped" else ""
            is_open = result.outcome == "fail" or bool(reason and item.wants_more)
            if doubt := _doubt(item, result):
                is_open, reason = is_open or item.wants_more, _why_undecided(item, result, doubt)
                self.in_doubt |= not item.wants_more
                result = _withdrawn(item, result)
            self.results.append(result)
            self.open_questions += [item.wants_more] * is_open
            self.undecided = self.undecided or reason

    def rules_out(self) -> Sequence[Bound]:
        with self.blamed():
            found = self.check.rules_out(self.data, self.budget.alpha)
        bounds = (own if isinstance(own, Bound) else Bound("", None, own) for own in found)
        return [replace(own, check=self.origin.name) for own in bounds]

    def blamed(self) -> AbstractContextManager[None]:
        return blaming(f"the check {self.origin.name}", ImpossibleOutput)


class Driver:
    def __init__(
        self, standings: Sequence[Standing], strict: bool, stops: StoppingRule | None = None
    ) -> None:
        """Without a stopping rule, the experiment runs to its end."""
        self.standings, self._strict, self._stops = list(standings), strict, stops
        self.undecided = ""  # why the run cannot be a pass, if the target is at fault
        self._readers: list[Standing] = []  # of the latest stage

    def run(self, stages: Iterable[Any]) -> Iterator[Any]:
        """Yields each stage once it has been judged."""
        for data in stages:
            self._judge(data)
            yield data
            if self._stops and self._stops(item.has_failed for item in self.standings):
                return

    def reads(self, sort: type) -> bool:
        return any(issubclass(sort, item.check.reads) for item in self.standings)

    def has_failed(self) -> bool:
        return any(item.is_final for item in self.standings)

    def wants_more(self) -> bool:
        """Whether the latest stage left questions open, all of which a larger sample may answer."""
        asked = [wish for item in self._readers for wish in item.open_questions]
        return bool(asked) and all(asked)

    def _judge(self, data: Any) -> None:
        self._readers = [item for item in self.standings if isinstance(data, item.check.reads)]
        due = [(item, _next_budget(item, data)) for item in self._readers if not item.is_final]
        trusting = [item for item, _ in due if item.check.trusts_target]
        for item, budget in due:
            if item.check.trusts_target:
                item.judge(data, budget, self._strict)
        for item in self._readers:
            if isinstance(item.check, CrossCheck) and any(own.has_failed for own in trusting):
                error = item.check.error_in_target(data)
                if error and self._withdraws(error, trusting):
                    self.undecided = error.undecided or self.undecided
                    data = data if error.data is None else error.data
        for item, budget in due:
            if not item.check.trusts_target:
                item.judge(data, budget, self._strict)

    def _withdraws(self, error: ErrorInTarget, trusting: list[Standing]) -> bool:
        """The failures give way to a pass on data that allow for the target's error, or else become notes."""
        if error.data is not None:
            again = [replace(item) for item in trusting]
            for item in again:
                item.judge(error.data, item.budget.for_cross_check(), self._strict)
            if any(item.has_failed for item in again):
                return False
            for item, other in zip(trusting, again, strict=True):
                vars(item).update(vars(other))
            return True
        budget = max((item.budget for item in trusting), key=lambda own: own.alpha)  # an exact check has none
        if not failures(judge(Origin("audit"), error.evidence, budget.for_cross_check())):
            return False
        for item in trusting:
            if item.in_doubt:  # the same error explains that
                item.in_doubt, item.undecided = False, ""
            item.results = [
                replace(own, outcome="note") if own.outcome == "fail" else own for own in item.results
            ]
        return True


def _next_budget(standing: Standing, data: Any) -> Budget:
    """Nothing is left to chance by an exact check, or in data that are exact."""
    if standing.check.exact or getattr(data, "exact", False):
        return Budget(0)
    return next(standing.interims if getattr(data, "is_interim", False) else standing.budgets)


def _doubt(evidence: Evidence, result: Result) -> str:
    """Why a failure cannot convict, or a pass was not earned."""
    if result.outcome == "fail":
        return evidence.undecided
    if result.outcome != "pass" or evidence.harmless:
        return ""
    if (row := beyond_textbook(evidence.comparisons, result.alpha or 0.0)) is None:
        return ""
    far = f"{z_of(row):,.1f} standard errors" if row.standard_error else "more than its tolerance"
    return f"{row.quantity} is off by {far}, which is too far to pass and does not yet prove a fault"


def _why_undecided(evidence: Evidence, result: Result, doubt: str) -> str:
    seen = f"{result.detail.removesuffix('.')}; {'but' if result.outcome == 'fail' else 'so'} {doubt}."
    if evidence.wants_more and not evidence.remedy:
        return f"Larger sizes are needed to judge {result.check}: {seen}"
    return f"{result.check} cannot be judged: {seen} {evidence.remedy or 'A larger sample would settle it.'}"


def _withdrawn(evidence: Evidence, result: Result) -> Result:
    state = NEEDS_LARGER if evidence.wants_more and not evidence.remedy else IN_DOUBT
    left = skipped(result.origin, state + result.detail, result.n)
    return replace(left, data=result.data, comparisons=result.comparisons)
