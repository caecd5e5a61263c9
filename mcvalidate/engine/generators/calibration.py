"""Test the checks themselves: on a cryptographic source, small p-values must be as rare as they say."""

import itertools
import math
import time
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from mcvalidate.core import nulls
from mcvalidate.core.block import Layout
from mcvalidate.core.result import Evidence
from mcvalidate.core.sizes import format_size
from mcvalidate.engine.battery import Battery, Planned
from mcvalidate.engine.generators.staged import BLOCK_WORDS, stage_ends
from mcvalidate.sources.named import registered_generator
from mcvalidate.sources.source import Source
from mcvalidate.sources.words import WordReader

SOURCE = "chacha20"
WORD_BITS = (32, 64)
LEVELS = (0.2, 0.05, 0.01, *(10.0**-power for power in range(3, 13)))
_ENDLESS_STAGES = 20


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


class Calibration:
    """Runs one check again and again, on fresh data, at each size that the battery judges it at."""

    def __init__(self, battery: Battery, planned: Planned, seed: int) -> None:
        self._planned = planned
        generator = registered_generator(SOURCE, seed)
        self._readers = {
            32: WordReader(Source(lambda n: generator.take(-(-n // 2)).view(np.uint32)[:n], 2**32, [])),
            64: WordReader(Source(generator.take, 2**64, [])),
        }
        self.trials = sorted(_sizes(battery, planned), key=lambda trials: trials.size)

    def run(self, seconds: float) -> None:
        """Give each size an equal part of the time. Sizes that would overrun it are left out."""
        if not self.trials:
            return
        self._once(Trials(self.trials[0].bits, self.trials[0].words))  # loads the kernels, off the clock
        deadline = time.thread_time() + seconds
        for index, trials in enumerate(self.trials):
            if self._once(trials):  # it took no more data, so larger sizes would be this one again
                self.trials[index + 1 :] = [
                    other for other in self.trials[index + 1 :] if other.bits != trials.bits
                ]
            if time.thread_time() + 2 * trials.seconds > deadline:
                break
        reached = [trials for trials in self.trials if trials.runs]
        while time.thread_time() < deadline:
            self._once(min(reached, key=lambda trials: trials.seconds))

    def _once(self, trials: Trials) -> bool:
        started, reader = time.thread_time(), self._readers[trials.bits]
        check, left = self._planned.build(reader.layout), trials.words
        while left and not getattr(check, "finished", False):
            block = reader.read(min(left, BLOCK_WORDS))
            check.update(block)
            left -= len(block)
        for evidence in check.results():
            if evidence.log_p is not None:
                trials.log_p[evidence.label].append(evidence.log_p)
        trials.runs += 1
        trials.seconds += time.thread_time() - started
        return getattr(check, "finished", False)

    def results(self) -> list[Evidence]:
        labels = dict.fromkeys(label for trials in self.trials for label in trials.log_p)
        if not labels:
            return [Evidence(log_p=None, detail="the battery never gives it the data that it needs")]
        return [self._evidence(label) for label in labels]

    def _evidence(self, label: str) -> Evidence:
        """The worst excess of small p-values, at one size or over all, by exact binomial tails."""
        reached = [trials for trials in self.trials if trials.log_p.get(label)]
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
            f"{len(self.trials)} sizes ({span}). At worst, "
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


def _sizes(battery: Battery, planned: Planned) -> Iterator[Trials]:
    ends, stages = stage_ends(battery)
    quotas = sorted({planned.quota(end) for end in itertools.islice(ends, stages or _ENDLESS_STAGES)})
    for bits in WORD_BITS:
        needs = planned.build(Layout(2**bits)).needs
        yield from (Trials(bits, words) for quota in quotas if (words := quota * 8 // bits) >= needs)
