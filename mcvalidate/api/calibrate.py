"""`mcvalidate calibrate`: a report on a battery's checks."""

import fnmatch
import math
import shlex
from collections.abc import Callable, Sequence

from mcvalidate.core.errors import InputError, blaming, suggestion
from mcvalidate.core.report import Report
from mcvalidate.core.result import Result
from mcvalidate.core.run import Options, Run, keyed_seed
from mcvalidate.core.verdict import checked_alpha, judge, seed_or_fresh
from mcvalidate.engine.battery import Battery, Planned, load_battery
from mcvalidate.engine.generators.calibration import SOURCE, Calibration

_CAUSE = "The check's null law is wrong, or is used at counts that are too small for it."
_AFFECTS = "Everyone who runs the check: it fails sound subjects more often than alpha allows."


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
    battery, seed = load_battery(battery_name), seed_or_fresh(seed)
    chosen = _chosen(battery, patterns)
    words = ["mcvalidate", "calibrate", *patterns, "--battery", battery_name, "--seconds", f"{seconds:g}"]
    options = Options(alpha=checked_alpha(alpha))
    run = Run(f"the checks of {battery.name}", seed, options, shlex.join([*words, "--seed", str(seed)]))
    results: list[Result] = []
    runs, interrupted = [], False
    try:
        for planned in chosen:
            calibration = Calibration(battery, planned, keyed_seed(seed, planned.title))
            with blaming(f"the check {planned.title}"):
                calibration.run(seconds / len(chosen))
            results += judge(
                planned.title, calibration.results(), alpha / len(chosen), cause=_CAUSE, affects=_AFFECTS
            )
            runs.append(sum(trials.runs for trials in calibration.trials))
            if on_progress:
                on_progress(len(runs), len(chosen))
    except KeyboardInterrupt:
        interrupted = True
    return run.report(
        "calibration",
        results,
        consumed=sum(runs),
        unit="runs",
        passed=f"No check is too liberal in {sum(runs):,} runs ({min(runs, default=0):,} to "
        f"{max(runs, default=0):,} a check).",
        interrupted=interrupted,
        reading=[
            f"The source is {SOURCE}. The seed fixes its data, and the machine's "
            "speed how many runs there are."
        ],
    )


def _chosen(battery: Battery, patterns: Sequence[str]) -> list[Planned]:
    if battery.runner == "nist":
        raise InputError("calibrate tests stream checks, and the nist battery has none")
    names = [planned.call.name for planned in battery.checks]
    for pattern in patterns:
        if not fnmatch.filter(names, pattern):
            raise InputError(
                f"the {battery.name} battery has no check {pattern!r}.{suggestion(pattern, names)}"
            )
    wanted = {name for pattern in patterns or ["*"] for name in fnmatch.filter(names, pattern)}
    return [planned for planned in battery.checks if planned.call.name in wanted]
