"""`mcvalidate calibrate`: a report on a battery's checks."""

import fnmatch
import math
from collections.abc import Callable, Sequence

from mcvalidate.checks.calibration import AFFECTS, CAUSE, calibration
from mcvalidate.core.budget import Budget
from mcvalidate.core.errors import InputError, blaming, suggestion
from mcvalidate.core.report import Report
from mcvalidate.core.settings import Settings, keyed_seed
from mcvalidate.core.verdict import judge
from mcvalidate.engine.battery import Battery, Planned, load_battery
from mcvalidate.engine.generators.calibration import SOURCE, Calibration
from mcvalidate.engine.report_builder import Findings, Invocation, Run, build_report


def calibrate(
    patterns: Sequence[str],
    battery_name: str,
    seconds: float,
    seed: int | None,
    alpha: float,
    on_progress: Callable[[int, int | None], None] | None = None,
) -> Report:
    if not 0 < seconds < math.inf:
        raise InputError(f"seconds must be a positive number, not {seconds!r}")
    battery, settings = load_battery(battery_name), Settings.of(battery=battery_name, seed=seed, alpha=alpha)
    chosen = _chosen(battery, patterns)
    invocation = Invocation("calibrate", patterns, {"seconds": f"{seconds:g}", **settings.changed()})
    claim = "On sound data, each check's p-values are at most p with probability at most p."
    run = Run(f"the checks of {battery.name}", "calibration", settings, invocation, [claim])
    reading = (
        f"The source is {SOURCE}. The seed fixes its data, and the machine's speed how many runs there are."
    )
    found, runs = Findings(reading=[reading]), []
    try:
        for planned, budget in zip(chosen, Budget(settings.alpha).split(len(chosen)), strict=True):
            repeated = Calibration(battery, planned, keyed_seed(settings.seed, planned.title))
            with blaming(f"the check {planned.title}"):
                repeated.run(seconds / len(chosen))
            found.results += judge(
                planned.origin, calibration(repeated.trials), budget, cause=CAUSE, affects=AFFECTS
            )
            runs.append(sum(trials.runs for trials in repeated.trials))
            if on_progress:
                on_progress(len(runs), len(chosen))
    except KeyboardInterrupt:
        found.interrupted = True
    found.consumed = sum(runs)
    each = f"{min(runs, default=0):,} to {max(runs, default=0):,} a check"
    passed = f"No check is too liberal in {found.consumed:,} runs ({each})."
    return build_report(run, found, battery="calibration", unit="runs", passed=passed)


def _chosen(battery: Battery, patterns: Sequence[str]) -> list[Planned]:
    if battery.runner == "nist" or battery.family != "generator":
        raise InputError(f"calibrate tests stream checks, and the {battery.name} battery has none")
    names = [planned.call.name for planned in battery.checks]
    for pattern in patterns:
        if not fnmatch.filter(names, pattern):
            raise InputError(
                f"the {battery.name} battery has no check {pattern!r}.{suggestion(pattern, names)}"
            )
    wanted = {name for pattern in patterns or ["*"] for name in fnmatch.filter(names, pattern)}
    return [planned for planned in battery.checks if planned.call.name in wanted]
