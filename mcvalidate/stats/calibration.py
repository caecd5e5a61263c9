"""Are a check's small p-values as rare as they say, on sound data?"""

import itertools
import math
from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from mcvalidate.core.result import Evidence
from mcvalidate.stats import nulls

CAUSE = "The check's null distribution is wrong, or is used at counts that are too small for it."
AFFECTS = "Everyone who runs the check: it fails sound subjects more often than alpha allows."
LEVELS = (0.2, 0.05, 0.01, *(10.0**-power for power in range(3, 13)))


@dataclass
class Trials:
    """Independent runs of one check on one subject at one size, and the log p-values of its statistics."""

    where: str  # the subject and the size, in words
    fields: Mapping[str, Any]  # and for the report's data
    log_p: dict[str, list[float]] = field(default_factory=lambda: defaultdict(list))


def calibration(sizes: Sequence[Trials], scope: Callable[[Sequence[Trials]], str]) -> list[Evidence]:
    """`scope` says in words which of the sizes gave a statistic."""
    labels = dict.fromkeys(label for trials in sizes for label in trials.log_p)
    if not labels:
        return [Evidence(log_p=None, detail="it gave no p-value in these runs")]
    reached = {label: [trials for trials in sizes if trials.log_p.get(label)] for label in labels}
    return [_evidence(some, label, scope(some)) for label, some in reached.items()]


def _evidence(reached: Sequence[Trials], label: str, scope: str) -> Evidence:
    """The worst excess of small p-values, at one size or over all, by exact binomial tails."""
    samples = {f"on {trials.where}": trials.log_p[label] for trials in reached}
    samples["over all sizes"] = everything = list(itertools.chain(*samples.values()))
    excesses = [
        (nulls.binomial_tails(count, len(logs), level)[1], where, level, count, len(logs))
        for where, logs in samples.items()
        for level, count in zip(LEVELS, _below(logs), strict=True)
    ]
    log_p, where, level, count, runs = min(excesses)
    statistic = count / (runs * level)
    for place, logs in samples.items():
        if zeros := logs.count(-math.inf):  # one is enough, and it is all that an exact check can show
            log_p, where, level, count, runs = -math.inf, place, 0.0, zeros, len(logs)
            break
    return Evidence(
        label=label,
        statistic=statistic,
        log_p=nulls.best_of(log_p, len(excesses)),
        n=len(everything),
        detail=f"{len(everything):,} runs {scope}. At worst, "
        f"{count:,} of {runs:,} p-values {where} were at most {level:g}, "
        f"against {runs * level:.3g} allowed.",
        data={
            "levels": list(LEVELS),
            "sizes": [
                {**t.fields, "runs": len(t.log_p[label]), "below": _below(t.log_p[label])} for t in reached
            ],
        },
    )


def _below(logs: list[float]) -> list[int]:
    values = np.array(logs)
    return [int(np.count_nonzero(~(values > math.log(level)))) for level in LEVELS]  # NaN counts against it
