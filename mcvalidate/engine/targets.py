"""Run the cases that set a subject against a known value, mean, chance or distribution."""

import math
from dataclasses import replace

import numpy as np

from mcvalidate.checks.simulator import targets
from mcvalidate.core import nulls
from mcvalidate.core.arguments import Array
from mcvalidate.core.cases import ChanceCase, MeanCase, ValueCase
from mcvalidate.core.errors import ImpossibleOutput
from mcvalidate.core.result import Evidence
from mcvalidate.core.run import Run, scaled
from mcvalidate.core.sampling import SamplerCase
from mcvalidate.core.verdict import judge
from mcvalidate.engine import sampler
from mcvalidate.engine.sampler import ENOUGH, Findings
from mcvalidate.sources.draws import call_subject
from mcvalidate.sources.randomness import Randomness

_BLOCK = 2**14


def examine_value(case: ValueCase, run: Run, alpha: float, found: Findings) -> None:
    output = call_subject(run.subject, case.compute, Randomness.of(run).rng(case.label))
    seen, target = (np.asarray(item, dtype=np.float64) for item in (output, case.target))
    found.n += 1
    _judge("value", targets.value(seen, target, case.relation, case.tolerance), alpha, found)
    found.rules_out = [f"an error above {case.tolerance:g}"]


def examine_mean(case: MeanCase, run: Run, alpha: float, found: Findings) -> None:
    values = _replications(case, run, found)
    _judge("mean", targets.mean(values, case.target, case.relation, case.tolerance), alpha, found)
    _rule_out("mean", case, values, alpha, found)


def examine_chance(case: ChanceCase, run: Run, alpha: float, found: Findings) -> None:
    events = _replications(case, run, found)
    evidence = targets.chance(int(events.sum()), len(events), case.target, case.relation, case.tolerance)
    _judge("chance", evidence, alpha, found)
    _rule_out("chance", case, events, alpha, found)


def examine_law(case: SamplerCase, run: Run, alpha: float, found: Findings) -> None:
    """Independent replications of a simulator are the draws of a sampler."""
    own = replace(run, options=replace(run.options, alpha=alpha), key=f"{run.key}/{case.label}")
    report = sampler.run_subject(replace(case, label=""), own)
    found.results, found.n = list(report.results), report.provenance["consumed"]
    found.rules_out, found.interrupted = list(report.rules_out), report.interrupted
    found.undecided = report.summary if report.verdict == "inconclusive" else ""


def _replications(case: MeanCase | ChanceCase, run: Run, found: Findings) -> Array:
    total, randomness, blocks = scaled(run.options.n or case.n), Randomness.of(run).under(case.label), []
    for start in range(0, total, _BLOCK):
        run.checkpoint()
        count = min(_BLOCK, total - start)
        block = np.asarray(
            call_subject(run.subject, lambda rng: case.draw(rng, count), randomness.rng(str(start))),  # noqa: B023
            dtype=np.float64,
        )
        if block.shape != (count,) or not np.isfinite(block).all():
            raise ImpossibleOutput("nan", f"it did not return {count:,} finite numbers", targets.CAUSE)
        blocks.append(block)
        found.n += count
    if total < ENOUGH:
        found.undecided = f"A verdict needs at least {ENOUGH} replications, not {total}."
    return np.concatenate(blocks)


def _judge(check: str, evidence: list[Evidence], alpha: float, found: Findings) -> None:
    if not found.undecided:
        found.results += judge(check, evidence, alpha, cause=targets.CAUSE, affects=targets.AFFECTS)


def _rule_out(what: str, case: MeanCase | ChanceCase, values: Array, alpha: float, found: Findings) -> None:
    margin = (nulls.normal_quantile(math.log(alpha)) + 3) * values.std() / math.sqrt(len(values))
    found.rules_out = [f"a {what} that is off by about {margin + case.tolerance:.2g}"] * bool(margin)
