"""From a subject's claims to its report: claim → experiment → data → checks → report.

A run is a tree, and alpha flows down it. Each level divides its part before it sees the data below, so the
union bound over the leaves holds whatever those show, and wherever the run stops.

    subject     `run_claims`         all of alpha
    size        `Growth`             one size, or with `detect` or `seconds`, 1 / (k (k + 1)) for the k-th
    claim       `Examination`        equal parts
    sample      `Examination.run`    14 : 1 : 1, for the first and for fresh ones 4 and 16 times as large
    check       `Standing`           equal parts, of which 1 in 15 is for any interim analyses
    stage       `Driver`             equal parts

What is exact takes no part. `Findings` flow back up: a later size or sample replaces the one before, and
those of claims and checks are joined. A fresh sample is drawn only if a result was left in doubt. Three
things change the shape of the tree:

- The data are themselves a sample. A `Nesting` check makes claims of them, and each is a subtree on that
  check's part of alpha.
- The subject gives impossible output, hangs or crashes. That is then the only finding, since nothing else
  can be trusted.
- The run is interrupted. What was judged before stands, and cannot be a pass.
"""

import functools
from collections import defaultdict, deque
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from mcvalidate.core.budget import Budget
from mcvalidate.core.check import ControlFailed, Nested, Nesting
from mcvalidate.core.claims import Claim
from mcvalidate.core.errors import ImpossibleOutput, InputError, blaming
from mcvalidate.core.report import Report
from mcvalidate.core.result import Bound, Origin
from mcvalidate.core.verdict import failures, judge
from mcvalidate.runtime.battery import Battery, load_battery
from mcvalidate.runtime.conduct import Output
from mcvalidate.runtime.driver import Driver, Standing
from mcvalidate.runtime.family import family_named, family_of_kind
from mcvalidate.runtime.growth import Growth
from mcvalidate.runtime.pieces import Dispatcher
from mcvalidate.runtime.progress import checkpoint
from mcvalidate.runtime.randomness import Randomness
from mcvalidate.runtime.report_builder import Findings, Run, build_report
from mcvalidate.runtime.timeouts import Lost, timeout, within
from mcvalidate.runtime.trial import REDRAWS, Trial

_FIRST_WEIGHT = 14  # of alpha, against 1 for each redraw, or for all the interim analyses of a check


def run_claims(
    claims: Sequence[Claim],
    run: Run,
    battery: Battery | None = None,
    pieces: Dispatcher | None = None,
    *,
    key: str = "",
) -> Report:
    """A subject's report. `key` gives subjects that share a seed streams of their own."""
    if not (seconds := run.settings.timeout):
        return _run_claims(claims, run, battery, pieces, key)
    if pieces:
        pieces.stay("timeout= watches one process")
    report = within(seconds, functools.partial(_run_claims, claims, run, battery, None, key))
    if not isinstance(report, Lost):
        return report
    found = _of_lost(report, run.settings.seed, f"a call of {run.subject}")
    run, family = replace(run, claims=[*run.claims, *map(_sentence, claims)]), family_named(claims[0].family)
    return build_report(run, found, battery=(battery or family).name, unit=family.unit, passed="")


def _of_lost(lost: Lost, seed: int, call: str) -> Findings:
    evidence = lost.evidence(f"with the seed {seed}, {call} {lost.seen}")
    return Findings(judge(Origin("timeout"), [evidence], Budget(0)))


def _run_claims(
    claims: Sequence[Claim], run: Run, battery: Battery | None, pieces: Dispatcher | None, key: str
) -> Report:
    claims, settings = [part for claim in claims for part in claim.parts()], run.settings
    pieces, seeded = pieces or Dispatcher(run.subject), Randomness(settings.seed, settings.generator)
    memos: dict[str, dict[Any, Any]] = defaultdict(dict)
    batteries: dict[str, None] = {}

    def examine(sized: Sequence[Claim], whole: Budget, scale: float, may_redraw: bool) -> Findings:
        examinations, found = [Examination(claim, battery) for claim in sized], {}
        batteries.update(dict.fromkeys(item.battery.name for item in examinations))
        budgets = whole.split([item.needs_alpha for item in examinations])
        for claim, examination, budget in zip(sized, examinations, budgets, strict=True):
            randomness = randomness_of(claim, seeded, key, run.kind)
            trial = Trial(run.subject, randomness, pieces, scale, memo=memos[claim.label])
            with pieces.watching():
                found[claim.label] = examination.run(trial, budget, settings.strict, may_redraw)
            if found[claim.label].interrupted:
                break
        return _combined(found, len(claims))

    family = family_named(claims[0].family)
    family = family if family.listed_as == run.kind else family_of_kind(run.kind)
    unit = claims[0].unit if all(claim.unit for claim in claims) else family.unit
    growth = Growth(claims, settings.scale, unit)
    total = growth.run(examine, Budget(settings.alpha))
    if not (pieces.has_divided or total.interrupted):
        pieces.stay("its work cannot be divided")
    if settings.generator:
        total.reading.insert(0, f"It is driven by {settings.generator}.")
    passed = family.passed.format(total.consumed, unit)
    if battery and battery.name != battery.family:
        passed = f"The battery {battery.name} found no flaw in {total.consumed:,} {unit}."
    if growth.size:
        untimed = {name: value for name, value in run.invocation.keywords.items() if name != "seconds"}
        run = replace(run, invocation=replace(run.invocation, keywords=untimed | growth.size))
    run = replace(run, claims=[*run.claims, *map(_sentence, claims)])
    return build_report(run, total, battery=", ".join(batteries), unit=unit, passed=passed)


def randomness_of(claim: Claim, seeded: Randomness, key: str = "", kind: str | None = None) -> Randomness:
    """By default, the streams that the claim would have if it were checked alone with this seed."""
    return functools.reduce(Randomness.under, claim.stream_names(key, kind), seeded)


class Examination:
    """One claim, and the checks that apply to it. A battery of another family gives way to its own."""

    def __init__(self, claim: Claim, battery: Battery | None = None) -> None:
        self._claim, self._family, self._checks = claim, family_named(claim.family), []
        self.battery = battery if battery and battery.family == claim.family else load_battery(claim.family)
        for planned in self.battery.checks:
            with blaming(f"the check {planned.title}", ImpossibleOutput):
                if (check := planned.build(claim)).applies:
                    self._checks.append((planned.origin, check))
        self.needs_alpha = not all(check.exact for _, check in self._checks)

    def run(self, trial: Trial, budget: Budget, strict: bool = False, may_redraw: bool = True) -> Findings:
        if not (self._claim.sizing and may_redraw):
            return self._once(trial, budget, strict)
        first, *kept = budget.split([_FIRST_WEIGHT, *(1 for _ in REDRAWS)])
        found, doubted = self._once(trial, first, strict), []
        for growth, share in zip(REDRAWS, kept, strict=True):
            if not found.in_doubt or failures(found.results) or found.interrupted or trial.room < growth:
                break
            again = self._once(trial.again(growth), share, strict)
            if again.interrupted and not failures(again.results):
                found.interrupted = True
                break
            doubted.append(f"{found.consumed:,}")
            found = again
        if doubted:
            unit = self._claim.unit or self._family.unit
            found.reading.append(
                f"The first {' and the next '.join(doubted)} {unit} left a doubt, "
                f"so the report is of {found.consumed:,} fresh ones."
            )
        return found

    def _once(self, trial: Trial, budget: Budget, strict: bool) -> Findings:
        driver = self._driver(trial, budget, strict)
        trial.wanted, trial.wants_more, trial.has_failed = driver.reads, driver.wants_more, driver.has_failed
        with np.errstate(all="ignore"):  # NaN is a finding, and needs no warning too
            try:
                checkpoint()
                deque(driver.run(self._family.part("experiment")(self._claim, trial)), 0)
            except ImpossibleOutput as error:
                driver = self._driver(trial, Budget(0), strict)
                deque(driver.run([Output(trial.consumed, error)]), 0)
                trial.undecided = f"The run could not go on: {error}."
            except KeyboardInterrupt:
                trial.interrupted = True
            try:
                return _findings(driver, trial)
            except KeyboardInterrupt:  # while the checks work out what their passes rule out
                trial.interrupted = True
                return _findings(driver, trial)

    def _driver(self, trial: Trial, budget: Budget, strict: bool) -> Driver:
        standings = []
        shares = budget.split([not check.exact for _, check in self._checks])
        for (origin, check), share in zip(self._checks, shares, strict=True):
            sort = functools.partial(_Nest, trial=trial) if isinstance(check, Nesting) else Standing
            early, share = share.split([check.looks_early, _FIRST_WEIGHT])
            standings.append(sort(origin, check, share.stages(self._claim.stages), early.stages(None)))
        return Driver(standings, strict)


@dataclass(kw_only=True)
class _Nest(Standing):
    """A check whose results are those of the claims that it makes of the data."""

    trial: Trial
    bounds: Sequence[Bound] = ()  # what those claims rule out

    def judge(self, data: Any, budget: Budget, strict: bool) -> None:
        check = self.check
        assert isinstance(check, Nesting)
        if not (claims := check.nested(data)):
            super().judge(data, budget, strict)
            return
        results, undecided, in_doubt, bounds = [], "", False, []
        for nested, share in zip(claims, budget.split(len(claims)), strict=True):
            try:
                inner, label = self._examined(nested, share), nested.claim.label
            except InputError as error:
                results += judge(self.origin, [check.untestable(error)], Budget(0))
                continue
            results += [
                check.reworded(own.placed(within=self.origin.check, case=label)) for own in inner.results
            ]
            in_doubt |= inner.in_doubt
            if nested.decisive or inner.in_doubt:
                undecided = undecided or inner.undecided
            if nested.decisive:
                for own in inner.rules_out[: not nested.quiet]:
                    origin = Origin(own.check, case=label, within=self.origin.check)
                    bounds.append(replace(own.labelled(label), check=origin.name))
        self.data, self.budget, self.results, self.bounds = data, budget, results, bounds
        self.undecided, self.in_doubt = undecided, in_doubt

    def rules_out(self) -> Sequence[Bound]:
        return self.bounds or super().rules_out()

    def _examined(self, nested: Nested, budget: Budget) -> Findings:
        battery = load_battery(nested.claim.family).without(nested.leave_out)
        if nested.only:
            battery = battery.without({item.call.name for item in battery.checks} - set(nested.only))
        randomness = self.trial.randomness
        if nested.seed is not None:
            randomness = randomness_of(replace(nested.claim, label=""), replace(randomness, seed=nested.seed))

        def examine(claim: Claim, share: Budget) -> Findings:
            found = Examination(claim, battery).run(Trial(self.trial.name, randomness), share)
            if found.interrupted:
                raise KeyboardInterrupt
            return found

        if timeout() and nested.seed is not None:  # it calls the subject, and may be one case of many
            found = within(timeout(), functools.partial(examine, nested.claim, budget))
            return _of_lost(found, nested.seed, "a call") if isinstance(found, Lost) else found
        found = examine(nested.claim, budget)
        if failures(found.results) and nested.control:
            for wrong in failures(examine(nested.control, budget.for_cross_check()).results):
                raise ControlFailed(wrong.detail)
        return found


def _findings(driver: Driver, trial: Trial) -> Findings:
    heard = [item for item in driver.standings if item.data is not None]
    found = Findings(consumed=trial.consumed, reading=trial.reading, interrupted=trial.interrupted)
    found.results = [result for item in heard for result in item.results]
    reasons = [*(item.undecided for item in heard), driver.undecided, trial.undecided]
    essential = [item for item in heard if item.check.essential]
    if all(result.outcome == "skipped" for item in essential for result in item.results):
        reasons += [item.check.essential for item in essential]
    found.undecided = next(filter(None, reasons), "")
    found.in_doubt, found.room = any(item.in_doubt for item in heard), trial.room
    found.growth = trial.growth
    for item in heard:
        if item.check.informative:
            name = item.origin.check.capitalize().replace("-", " ")
            passed = (result for result in item.results if result.outcome == "pass")
            found.reading += [f"{name}: {result.detail}." for result in passed]
    if not (failures(found.results) or found.undecided or found.interrupted):
        bounds = (bound for item in heard for bound in item.rules_out())
        found.rules_out = sorted(bounds, key=lambda bound: not bound.is_main)
    return found


def _sentence(claim: Claim) -> str:
    text = claim.sentence()
    return f"Case '{claim.label}': {text}." if claim.label else f"{text[0].upper()}{text[1:]}."


def _combined(by_label: dict[str, Findings], claims: int) -> Findings:
    total, sayers = Findings(), defaultdict(list)
    for label, found in by_label.items():
        prefix = f"{label}: " if label else ""
        total.results += [result.placed(case=label) if label else result for result in found.results]
        total.consumed += found.consumed
        total.rules_out += [
            replace(bound.labelled(label), check=f"{bound.check}({label})" if label else bound.check)
            for place, bound in enumerate(found.rules_out)
            if claims <= 2 or not place or bound.requested is not None
        ]
        total.in_doubt |= found.in_doubt
        total.room, total.growth = min(total.room, found.room), max(total.growth, found.growth)
        total.undecided = total.undecided or (found.undecided and prefix + found.undecided)
        total.interrupted = found.interrupted
        for line in found.reading:
            sayers[line].append(label)
    for line, labels in sayers.items():
        total.reading.append(
            line if len(labels) == claims or "" in labels else f"{', '.join(labels)}: {line}"
        )
    if total.undecided or total.interrupted:
        total.rules_out = []
    return total
