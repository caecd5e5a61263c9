"""One claim: run its experiment, hand the data to the checks, and judge their evidence."""

from collections.abc import Iterator
from contextlib import AbstractContextManager
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from mcvalidate.core.budget import Budget
from mcvalidate.core.check import Audit, Check, ControlFailed, Excuse, Nested, Nesting
from mcvalidate.core.claims import Claim
from mcvalidate.core.errors import ImpossibleOutput, InputError, blaming
from mcvalidate.core.result import Evidence, Origin, Result
from mcvalidate.core.verdict import failures, judge, skipped
from mcvalidate.runtime.battery import Battery, load_battery
from mcvalidate.runtime.conduct import Output
from mcvalidate.runtime.experiments import experiment
from mcvalidate.runtime.report_builder import Findings
from mcvalidate.runtime.trial import Trial


@dataclass
class _Entry:
    """One check, with what it made of the latest data that it read."""

    origin: Origin
    check: Check
    stages: Iterator[Budget] = field(default_factory=lambda: iter(()))
    budget: Budget = field(default_factory=lambda: Budget(0))  # for that data
    data: Any = None
    found: Findings = field(default_factory=Findings)
    wants_more: list[bool] = field(default_factory=list)  # for each failure or doubt


class Examination:
    """One claim and the checks of its battery that apply to it."""

    def __init__(self, claim: Claim, battery: Battery | None, strict: bool) -> None:
        self._claim, self._strict = claim, strict
        self.battery = battery if battery and battery.family == claim.family else load_battery(claim.family)
        self._entries = []
        for planned in self.battery.checks:
            with _blaming(planned.origin):
                if (check := planned.build(claim)).applies:
                    self._entries.append(_Entry(planned.origin, check))
        self.needs_alpha = not all(entry.check.exact for entry in self._entries)

    def run(self, trial: Trial, budget: Budget) -> Findings:
        shares = budget.split([not entry.check.exact for entry in self._entries])
        for entry, share in zip(self._entries, shares, strict=True):
            entry.stages = share.stages(self._claim.stages)
        self._trial = trial
        trial.wanted = lambda form: any(issubclass(form, entry.check.reads) for entry in self._entries)
        with np.errstate(all="ignore"):  # NaN is a finding, and needs no warning too
            try:
                trial.checkpoint()
                for data in experiment(self._claim, trial):
                    self._read(data)
            except ImpossibleOutput as error:
                self._entries = [_Entry(entry.origin, entry.check) for entry in self._entries]
                self._read(Output(trial.consumed, error))
                trial.undecided = f"The run could not go on: {error}."
            except KeyboardInterrupt:
                trial.interrupted = True
            return self._findings()

    def _read(self, data: Any) -> None:
        readers = [entry for entry in self._entries if isinstance(data, entry.check.reads)]
        for entry in readers:
            entry.budget = (
                Budget(0) if entry.check.exact or getattr(data, "exact", False) else next(entry.stages)
            )
        trusting = [self._judge(entry, data) for entry in readers if entry.check.trusts_target]
        for entry in readers:
            if isinstance(entry.check, Audit) and _any_failed(trusting):
                data = self._hear(entry.check.excuse(data), trusting) or data
        for entry in readers:
            if not entry.check.trusts_target:
                self._judge(entry, data)
        asked = [wish for entry in readers for wish in entry.wants_more]
        self._trial.wants_more = bool(asked) and all(asked)

    def _judge(self, entry: _Entry, data: Any) -> _Entry:
        check, found, entry.wants_more = entry.check, Findings(), []
        if isinstance(check, Nesting) and (nested := check.nested(data)):
            for claim, share in zip(nested, entry.budget.split(len(nested)), strict=True):
                self._nest(entry.origin, check, claim, share, found)
        else:
            with _blaming(entry.origin):
                evidence, strict = list(check.evidence(data)), self._strict and not isinstance(check, Audit)
                words = {"cause": check.cause, "affects": check.affects}
                results = judge(entry.origin, evidence, entry.budget, strict=strict, **words)
            pairs = list(zip(evidence, results, strict=True))
            entry.wants_more = [item.wants_more for item, result in pairs if _is_open(item, result)]
            found.results = [_unless_undecided(item, result, found) for item, result in pairs]
        entry.data, entry.found = data, found
        return entry

    def _hear(self, excuse: Excuse | None, entries: list[_Entry]) -> Any:
        """Withdraw the failures if the excuse holds, and return the data that allow for it."""
        if excuse is None:
            return None
        if excuse.data is not None:
            again = [
                self._judge(replace(entry, budget=entry.budget.second_look()), excuse.data)
                for entry in entries
            ]
            if _any_failed(again):
                return None
            for entry, other in zip(entries, again, strict=True):
                entry.data, entry.found = other.data, other.found
        elif failures(judge(Origin("audit"), excuse.evidence, entries[0].budget.second_look())):
            for entry in entries:
                entry.found.results = list(map(_as_note, entry.found.results))
        else:
            return None
        self._trial.undecided = excuse.undecided or self._trial.undecided
        return excuse.data

    def _nest(self, origin: Origin, check: Nesting, nested: Nested, budget: Budget, found: Findings) -> None:
        battery, label = load_battery(nested.claim.family).without(nested.leave_out), nested.claim.label
        if nested.only:
            battery = battery.without({item.call.name for item in battery.checks} - set(nested.only))
        randomness = self._trial.randomness
        if nested.seed is not None:
            randomness = randomness.of_a_call(nested.seed)

        def examine(claim: Claim, share: Budget) -> Findings:
            trial = Trial(self._trial.subject, randomness, self._trial.stop)
            inner = Examination(claim, battery, strict=False).run(trial, share)
            if inner.interrupted:
                raise KeyboardInterrupt
            return inner

        try:
            inner = examine(nested.claim, budget)
            if failures(inner.results) and nested.control:
                for wrong in failures(examine(nested.control, budget.second_look()).results):
                    raise ControlFailed(wrong.detail)
        except InputError as error:
            found.results += judge(origin, [check.untestable(error)], Budget(0))
            return
        found.results += [
            check.reworded(item.placed(within=origin.check, case=label)) for item in inner.results
        ]
        if nested.decisive:
            found.undecided = found.undecided or inner.undecided
            found.rules_out += [f"{label}: {line}" for line in inner.rules_out[:1] if not nested.quiet]

    def _findings(self) -> Findings:
        trial, entries = self._trial, [entry for entry in self._entries if entry.data is not None]
        found = Findings(consumed=trial.consumed, reading=trial.reading, interrupted=trial.interrupted)
        found.results = [result for entry in entries for result in entry.found.results]
        reasons = [*(entry.found.undecided for entry in entries), trial.undecided]
        essential = [entry for entry in entries if entry.check.essential]
        if all(result.outcome == "skipped" for entry in essential for result in entry.found.results):
            reasons += [entry.check.essential for entry in essential]
        found.undecided = next(filter(None, reasons), "")
        for entry in entries:
            passed = [result for result in entry.found.results if result.outcome == "pass"]
            if entry.check.informative:
                found.reading += [f"{entry.origin.check.capitalize()}: {result.detail}." for result in passed]
            if not (failures(found.results) or found.undecided or found.interrupted):
                with _blaming(entry.origin):
                    found.rules_out += entry.found.rules_out or entry.check.rules_out(
                        entry.data, entry.budget.alpha
                    )
        return found


def _is_open(evidence: Evidence, result: Result) -> bool:
    return result.outcome == "fail" or (
        evidence.log_p is None and evidence.wants_more and bool(evidence.undecided)
    )


def _unless_undecided(evidence: Evidence, result: Result, found: Findings) -> Result:
    if result.outcome == "skipped":
        found.undecided = found.undecided or evidence.undecided
    if result.outcome != "fail" or not evidence.undecided:
        return result
    reason = f"Larger sizes are needed to judge {result.check}: {result.detail}; but {evidence.undecided}."
    needs = f"needs larger sizes: {result.detail}"
    if evidence.remedy:
        reason = (
            f"{result.check} cannot be judged: {result.detail}; but {evidence.undecided}. {evidence.remedy}"
        )
        needs = f"is in doubt: {result.detail}"
    found.undecided = found.undecided or reason
    open_question = skipped(result.origin, needs, result.n)
    return replace(open_question, data=result.data, comparisons=result.comparisons)


def _as_note(result: Result) -> Result:
    return replace(result, outcome="note") if result.outcome == "fail" else result


def _any_failed(entries: list[_Entry]) -> bool:
    return any(failures(entry.found.results) for entry in entries)


def _blaming(origin: Origin) -> AbstractContextManager[None]:
    return blaming(f"the check {origin.name}", ImpossibleOutput)
