"""The runner of simulators, kernels, rules, integrators, estimators and theorems: each is a list of cases."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

from mcvalidate.core import cases as kinds
from mcvalidate.core import registry
from mcvalidate.core.cases import Case
from mcvalidate.core.errors import InputError
from mcvalidate.core.report import Report
from mcvalidate.core.run import Run
from mcvalidate.core.sampling import SamplerCase
from mcvalidate.engine import estimator, kernel, quadrature, targets
from mcvalidate.engine.sampler import Findings, recording

KINDS = ("simulator", "kernel", "quadrature", "integrator", "estimator", "theorem")
_EXAMINERS: dict[type, Callable[[Any, Run, float, Findings], None]] = {
    kinds.EstimatorCase: estimator.examine,
    kinds.QuadratureCase: quadrature.examine,
    kinds.KernelCase: kernel.examine,
    kinds.ValueCase: targets.examine_value,
    kinds.MeanCase: targets.examine_mean,
    kinds.ChanceCase: targets.examine_chance,
    SamplerCase: targets.examine_law,
}
_UNITS = {"kernel": "steps", "quadrature": "integrals"}


def run_subject(subject: Case | Sequence[Case], run: Run) -> Report:
    """Run a registered subject."""
    stem = run.subject.partition("(")[0].strip()
    kind = next(kind for kind in KINDS if registry.find(kind, stem))
    if run.options.target is not None:
        raise InputError(f"--target is for samplers, and the {kind} {stem} has targets of its own")
    return run_cases(kind, subject if isinstance(subject, Sequence) else [subject], run)


def run_cases(kind: str, cases: Sequence[Case], run: Run) -> Report:
    """The cases that leave something to chance share alpha equally."""
    chancy = sum(not isinstance(case, kinds.ValueCase | kinds.QuadratureCase) for case in cases)
    total = Findings()
    if run.options.generator:
        total.reading.append(f"It is driven by {run.options.generator}.")
    for case in cases:
        found = Findings()
        with recording(found):
            run.checkpoint()
            _EXAMINERS[type(case)](case, run, run.options.alpha / max(chancy, 1), found)
        prefix, suffix = (f"{case.label}: ", f"({case.label})") if case.label else ("", "")
        total.results += [replace(item, check=item.check + suffix) for item in found.results]
        total.n += found.n
        total.reading += [prefix + line for line in found.reading]
        total.rules_out += [prefix + line for line in found.rules_out[: 1 if len(cases) > 2 else None]]
        total.undecided = total.undecided or (found.undecided and prefix + found.undecided)
        total.interrupted = found.interrupted
        if found.interrupted:
            break
    unit = _UNITS.get(kind, "replications")
    return run.report(
        kind,
        total.results,
        consumed=total.n,
        unit=unit,
        passed=f"{total.n:,} {unit} agree with what is claimed.",
        undecided=total.undecided,
        interrupted=total.interrupted,
        reading=[*total.reading, *_measurements(total)],
        rules_out=total.rules_out,
    )


def _measurements(found: Findings) -> list[str]:
    """What is reported rather than judged, and so would show only in a verbose report."""
    return [
        f"{item.check[0].upper()}{item.check[1:]}: {item.detail}."
        for item in found.results
        if item.outcome == "pass" and item.check.startswith(("efficiency", "autocorrelation"))
    ]
