"""The one loop that judges stages.

Before any data is seen, each check is given a part of alpha for each stage that it may read. Then, for each
stage that the experiment yields:

1. Every check that reads such data gives evidence, which is judged against that part. The results replace
   those of its earlier stages. A failure stands, though, unless its evidence asks for a larger sample.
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
from mcvalidate.core.errors import ImpossibleOutput, blaming
from mcvalidate.core.result import Evidence, Origin, Result
from mcvalidate.core.verdict import failures, judge, skipped

StoppingRule = Callable[[Iterable[bool]], bool]  # from whether each check has failed
AT_THE_FIRST_FAILURE: StoppingRule = any
ONCE_ALL_HAVE_FAILED: StoppingRule = all


@dataclass
class Standing:
    """One check of a run, and what it made of the latest stage that it read."""

    origin: Origin
    check: Check
    budgets: Iterator[Budget]  # one for each stage
    budget: Budget = field(default_factory=lambda: Budget(0))  # of that stage
    data: Any = None
    evidence: Sequence[Evidence] = ()
    results: list[Result] = field(default_factory=list)
    undecided: str = ""  # why the run cannot be a pass
    open_questions: list[bool] = field(default_factory=list)  # whether each asks for a larger sample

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
            evidence, strict = list(found), strict and not isinstance(check, CrossCheck)
            results = judge(
                self.origin, evidence, budget, strict=strict, cause=check.cause, affects=check.affects
            )
        pairs = list(zip(evidence, results, strict=True))
        self.data, self.budget, self.evidence = data, budget, evidence
        self.open_questions = [item.wants_more for item, result in pairs if _is_open(item, result)]
        self.undecided = next(filter(None, (_why_undecided(item, result) for item, result in pairs)), "")
        self.results = [_unless_undecided(item, result) for item, result in pairs]

    def rules_out(self) -> Sequence[str]:
        with self.blamed():
            return self.check.rules_out(self.data, self.budget.alpha)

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
            item.results = [
                replace(own, outcome="note") if own.outcome == "fail" else own for own in item.results
            ]
        return True


def _next_budget(standing: Standing, data: Any) -> Budget:
    """Nothing is left to chance by an exact check, or in data that are exact."""
    return Budget(0) if standing.check.exact or getattr(data, "exact", False) else next(standing.budgets)


def _is_open(evidence: Evidence, result: Result) -> bool:
    is_waiting = evidence.log_p is None and evidence.wants_more and bool(evidence.undecided)
    return result.outcome == "fail" or is_waiting


def _why_undecided(evidence: Evidence, result: Result) -> str:
    if result.outcome != "fail" or not evidence.undecided:
        return evidence.undecided if result.outcome == "skipped" else ""
    seen = f"{result.detail}; but {evidence.undecided}."
    if evidence.remedy:
        return f"{result.check} cannot be judged: {seen} {evidence.remedy}"
    return f"Larger sizes are needed to judge {result.check}: {seen}"


def _unless_undecided(evidence: Evidence, result: Result) -> Result:
    """A failure that rests on what was only inferred cannot convict."""
    if result.outcome != "fail" or not evidence.undecided:
        return result
    needs = f"{'is in doubt' if evidence.remedy else 'needs larger sizes'}: {result.detail}"
    return replace(skipped(result.origin, needs, result.n), data=result.data, comparisons=result.comparisons)
