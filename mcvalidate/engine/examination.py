"""One claim: run its experiment, hand the data to the checks, and judge their evidence."""

from contextlib import AbstractContextManager
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from mcvalidate.core.budget import Budget
from mcvalidate.core.check import Audit, Check, ControlFailed, Nested, Nesting
from mcvalidate.core.claims import Claim
from mcvalidate.core.errors import ImpossibleOutput, InputError, blaming
from mcvalidate.core.result import Evidence, Origin, Result
from mcvalidate.core.verdict import failures, judge, skipped
from mcvalidate.data.output import Output
from mcvalidate.engine.battery import Battery, load_battery
from mcvalidate.engine.experiments import experiment
from mcvalidate.engine.experiments.trial import Trial
from mcvalidate.engine.report_builder import Findings


@dataclass
class _Judged:
    """One check's results on the latest data that it read."""

    data: Any
    budget: Budget
    results: list[Result] = field(default_factory=list)
    undecided: str = ""
    wants_more: list[bool] = field(default_factory=list)  # for each failure


class Examination:
    """One claim and the checks of its battery that apply to it."""

    def __init__(self, claim: Claim, battery: Battery | None, strict: bool) -> None:
        self._claim, self._strict = claim, strict
        self.battery = battery if battery and battery.family == claim.family else load_battery(claim.family)
        self._checks: dict[Origin, Check] = {}
        for planned in self.battery.checks:
            with _blaming(planned.origin):
                if (check := planned.build(claim)).applies:
                    self._checks[planned.origin] = check
        self.needs_alpha = not all(check.exact for check in self._checks.values())
        self._judged: dict[Origin, _Judged] = {}

    def run(self, trial: Trial, budget: Budget) -> Findings:
        shares = budget.split([not check.exact for check in self._checks.values()])
        self._stages = {
            origin: share.stages(self._claim.stages)
            for origin, share in zip(self._checks, shares, strict=True)
        }
        self._trial = trial
        trial.wanted = lambda form: any(issubclass(form, check.reads) for check in self._checks.values())
        with np.errstate(all="ignore"):  # NaN is a finding, and needs no warning too
            try:
                trial.checkpoint()
                for data in experiment(self._claim, trial):
                    self._read(data)
            except ImpossibleOutput as error:
                self._judged.clear()
                self._read(Output(trial.consumed, error))
                trial.undecided = f"The run could not go on: {error}."
            except KeyboardInterrupt:
                trial.interrupted = True
            return self._findings()

    def _read(self, data: Any) -> None:
        readers = {origin: check for origin, check in self._checks.items() if isinstance(data, check.reads)}
        budgets = {
            origin: Budget(0) if check.exact else next(self._stages[origin])
            for origin, check in readers.items()
        }
        judged = {
            origin: self._judge(origin, data, budgets[origin])
            for origin in readers
            if readers[origin].trusts_target
        }
        for audit in readers.values():
            if isinstance(audit, Audit) and _any_failed(judged):
                data = self._audit(audit, data, judged)
        judged |= {
            origin: self._judge(origin, data, budgets[origin]) for origin in readers if origin not in judged
        }
        self._judged |= judged
        asked = [wish for item in judged.values() for wish in item.wants_more]
        self._trial.wants_more = bool(asked) and all(asked)

    def _judge(self, origin: Origin, data: Any, budget: Budget) -> _Judged:
        check = self._checks[origin]
        if isinstance(check, Nesting) and (nested := check.nested(data)):
            parts = zip(nested, budget.split(len(nested)), strict=True)
            return _Judged(
                data, budget, [item for part in parts for item in self._nest(origin, check, *part)]
            )
        with _blaming(origin):
            evidence = list(check.evidence(data))
            strict = self._strict and not isinstance(check, Audit)
            results = judge(origin, evidence, budget, strict=strict, cause=check.cause, affects=check.affects)
        judged = _Judged(data, budget)
        for item, result in zip(evidence, results, strict=True):
            judged.results.append(_unless_undecided(item, result, judged))
        return judged

    def _audit(self, audit: Audit, data: Any, judged: dict[Origin, _Judged]) -> Any:
        """Withdraw the failures if the audit's excuse holds. Returns the data for the other checks."""
        if (excuse := audit.excuse(data)) is None:
            return data
        if excuse.data is not None:
            again = {
                origin: self._judge(origin, excuse.data, item.budget.second_look())
                for origin, item in judged.items()
            }
            if _any_failed(again):
                return data
            judged |= again
        else:
            level = next(iter(judged.values())).budget.second_look()
            if not failures(judge(Origin("audit"), excuse.evidence, level)):
                return data
            for item in judged.values():
                item.results = [
                    replace(one, outcome="note") if one.outcome == "fail" else one for one in item.results
                ]
        self._trial.undecided = excuse.undecided or self._trial.undecided
        return excuse.data or data

    def _nest(self, origin: Origin, check: Nesting, nested: Nested, budget: Budget) -> list[Result]:
        battery = load_battery(nested.claim.family).without(nested.leave_out)

        def results_of(claim: Claim, share: Budget) -> list[Result]:
            trial = Trial(self._trial.subject, self._trial.randomness, self._trial.stop)
            found = Examination(claim, battery, strict=False).run(trial, share)
            if found.interrupted:
                raise KeyboardInterrupt
            return found.results

        try:
            results = results_of(nested.claim, budget)
            if failures(results) and nested.control:
                for wrong in failures(results_of(nested.control, budget.second_look())):
                    raise ControlFailed(wrong.detail)
        except InputError as error:
            return judge(origin, [check.untestable(error)], Budget(0))
        return [check.reworded(item).placed(within=origin.check, case=nested.claim.label) for item in results]

    def _findings(self) -> Findings:
        trial = self._trial
        found = Findings(consumed=trial.consumed, reading=trial.reading, interrupted=trial.interrupted)
        judged = {origin: self._judged[origin] for origin in self._checks if origin in self._judged}
        essential: list[tuple[str, Result]] = []
        for origin, item in judged.items():
            check = self._checks[origin]
            found.results += item.results
            found.undecided = found.undecided or item.undecided
            essential += [(check.essential, result) for result in item.results if check.essential]
            if check.informative:
                passed = (result for result in item.results if result.outcome == "pass")
                found.reading += [f"{origin.check.capitalize()}: {result.detail}." for result in passed]
        found.undecided = found.undecided or trial.undecided
        if essential and all(result.outcome == "skipped" for _, result in essential):
            found.undecided = found.undecided or essential[0][0]
        if not (failures(found.results) or found.undecided or found.interrupted):
            for origin, item in judged.items():
                with _blaming(origin):
                    found.rules_out += self._checks[origin].rules_out(item.data, item.budget.alpha)
        return found


def _unless_undecided(evidence: Evidence, result: Result, judged: _Judged) -> Result:
    if result.outcome == "skipped":
        judged.undecided = judged.undecided or evidence.undecided
    if result.outcome != "fail":
        return result
    judged.wants_more.append(evidence.wants_more)
    if not evidence.undecided:
        return result
    reason = f"Larger sizes are needed to judge {result.check}: {result.detail}; but {evidence.undecided}."
    judged.undecided = judged.undecided or reason
    open_question = skipped(result.origin, f"needs larger sizes: {result.detail}", result.n)
    return replace(open_question, data=result.data, comparisons=result.comparisons)


def _any_failed(judged: dict[Origin, _Judged]) -> bool:
    return any(failures(item.results) for item in judged.values())


def _blaming(origin: Origin) -> AbstractContextManager[None]:
    return blaming(f"the check {origin.name}", ImpossibleOutput)
