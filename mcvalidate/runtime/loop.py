"""The one path of every subject but a generator: claim → experiment → data → checks → report."""

import threading
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace

from mcvalidate.core.budget import Budget
from mcvalidate.core.claims import Claim
from mcvalidate.core.report import Report
from mcvalidate.core.settings import keyed_seed
from mcvalidate.families.estimator import EstimatorClaim
from mcvalidate.families.sampler import SamplerClaim
from mcvalidate.families.simulator import ValueClaim
from mcvalidate.families.two_sample import TwoSampleClaim
from mcvalidate.runtime.battery import Battery
from mcvalidate.runtime.examination import Examination
from mcvalidate.runtime.kinds import kind_named
from mcvalidate.runtime.randomness import Randomness
from mcvalidate.runtime.report_builder import Findings, Run, build_report
from mcvalidate.runtime.trial import Trial
from mcvalidate.runtime.workers import Shared, Workers


def run_claims(
    claims: Sequence[Claim],
    run: Run,
    battery: Battery | None = None,
    *,
    key: str = "",
    stop: threading.Event | None = None,
    workers: Workers | None = None,
    shared: Shared | None = None,
) -> Report:
    """A subject's report. `key` gives subjects that share a seed streams of their own."""
    claims = [part for claim in claims for part in claim.parts()]
    examinations = [Examination(claim, battery, run.settings.strict) for claim in claims]
    budgets = Budget(run.settings.alpha).split([item.needs_alpha for item in examinations])
    found: dict[str, Findings] = {}
    for claim, examination, budget in zip(claims, examinations, budgets, strict=True):
        trial = Trial(run.subject, _randomness(claim, run, key), stop or threading.Event())
        trial.workers, trial.shared = workers, shared or Shared()
        if not any(other.divisible for other in claims):
            trial.stay("its work cannot be divided")
        with trial.watched():
            found[claim.label] = examination.run(trial, budget)
        workers = trial.workers
        if trial.interrupted:
            break
    total, kind = _combined(found, len(claims)), kind_named(run.kind)
    if isinstance(claims[0], TwoSampleClaim):
        kind = kind_named("two-sample")
    if all(isinstance(claim, ValueClaim) for claim in claims):
        kind = replace(kind, unit="results")
    if run.settings.generator:
        total.reading.insert(0, f"It is driven by {run.settings.generator}.")
    passed = kind.passed.format(total.consumed, kind.unit)
    if battery and battery.name != battery.family:
        passed = f"The battery {battery.name} found no flaw in {total.consumed:,} {kind.unit}."
    batteries = ", ".join(dict.fromkeys(item.battery.name for item in examinations))
    run = replace(run, claims=[*run.claims, *map(_sentence, claims)])
    return build_report(run, total, battery=batteries, unit=kind.unit, passed=passed)


def _randomness(claim: Claim, run: Run, key: str) -> Randomness:
    """The names that key each claim's streams are fixed, so that a seed gives one report in every release."""
    if isinstance(claim, EstimatorClaim) and claim.component:
        claim = claim.component.whole
    names: tuple[str, ...] = (claim.label,)
    if isinstance(claim, SamplerClaim) and run.kind != "sampler":
        key, names = f"{key}/{claim.label}", ("",)
    randomness = Randomness(keyed_seed(run.settings.seed, key), run.settings.generator)
    return randomness if isinstance(claim, TwoSampleClaim) else randomness.under(*names)


def _sentence(claim: Claim) -> str:
    text = claim.sentence()
    return f"Case '{claim.label}': {text}." if claim.label else f"{text[0].upper()}{text[1:]}."


def _combined(by_label: dict[str, Findings], claims: int) -> Findings:
    total, sayers = Findings(), defaultdict(list)
    for label, found in by_label.items():
        prefix = f"{label}: " if label else ""
        total.results += [result.placed(case=label) if label else result for result in found.results]
        total.consumed += found.consumed
        total.rules_out += [prefix + line for line in found.rules_out[: 1 if claims > 2 else None]]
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
