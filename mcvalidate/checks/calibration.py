"""Are a check's small p-values as rare as they say, on sound data?"""

import itertools
import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from mcvalidate.core import nulls
from mcvalidate.core.result import Evidence
from mcvalidate.core.sizes import format_size

CAUSE = "The check's null distribution is wrong, or is used at counts that are too small for it."
AFFECTS = "Everyone who runs the check: it fails sound subjects more often than alpha allows."
LEVELS = (0.2, 0.05, 0.01, *(10.0**-power for power in range(3, 13)))


@dataclass
class Trials:
    """One check at one size and word width, and the log p-values of its statistics so far."""

    bits: int
    words: int
    seconds: float = 0.0
    runs: int = 0
    log_p: dict[str, list[float]] = field(default_factory=lambda: defaultdict(list))

    @property
    def size(self) -> int:
        return self.words * self.bits // 8


def calibration(sizes: Sequence[Trials]) -> list[Evidence]:
    labels = dict.fromkeys(label for trials in sizes for label in trials.log_p)
    if not labels:
        return [Evidence(log_p=None, detail="the battery never gives it the data that it needs")]
    return [_evidence(sizes, label) for label in labels]


def _evidence(sizes: Sequence[Trials], label: str) -> Evidence:
    """The worst excess of small p-values, at one size or over all, by exact binomial tails."""
    reached = [trials for trials in sizes if trials.log_p.get(label)]
    samples = {f"on {format_size(t.size)} of {t.bits}-bit words": t.log_p[label] for t in reached}
    samples["over all sizes"] = everything = list(itertools.chain(*samples.values()))
    excesses = [
        (nulls.binomial_tails(count, len(logs), level)[1], where, level, count, len(logs))
        for where, logs in samples.items()
        for level, count in zip(LEVELS, _below(logs), strict=True)
    ]
    log_p, where, level, count, runs = min(excesses)
    span = f"{format_size(reached[0].size)} to {format_size(reached[-1].size)}"
    return Evidence(
        label=label,
        statistic=count / (runs * level),
        log_p=nulls.best_of(log_p, len(excesses)),
        n=len(everything),
        detail=f"{len(everything):,} runs at {len(reached)} of "
        f"{len(sizes)} sizes ({span}). At worst, "
        f"{count:,} of {runs:,} p-values {where} were at most {level:g}, "
        f"against {runs * level:.3g} allowed.",
        data={
            "levels": list(LEVELS),
            "sizes": [
                {
                    "bytes": t.size,
                    "bits": t.bits,
                    "runs": len(t.log_p[label]),
                    "below": _below(t.log_p[label]),
                }
                for t in reached
            ],
        },
    )


def _below(logs: list[float]) -> list[int]:
    values = np.array(logs)
    return [int(np.count_nonzero(~(values > math.log(level)))) for level in LEVELS]  # NaN counts against it
