"""Test the checks themselves: on a cryptographic source, small p-values must be as rare as they say."""

import functools
import itertools
import math
import string
import time
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from mcvalidate.core.arguments import Array
from mcvalidate.core.block import Layout
from mcvalidate.core.budget import Budget
from mcvalidate.core.result import Evidence, Result
from mcvalidate.core.settings import Settings
from mcvalidate.core.sizes import format_size
from mcvalidate.core.verdict import Verdict, verdict_of
from mcvalidate.families.generator import counters
from mcvalidate.families.generator.battery import Quota, StreamBattery
from mcvalidate.families.generator.experiment import BLOCK_WORDS, Fed, stage_ends
from mcvalidate.families.generator.job import Job
from mcvalidate.families.generator.sequences import run_nist
from mcvalidate.families.generator.sets import runner as sets
from mcvalidate.families.generator.sets.keyed import Probe
from mcvalidate.families.generator.tokens.runner import run_tokens
from mcvalidate.runtime.calibration import Case
from mcvalidate.sources.given_streams import given_streams
from mcvalidate.sources.keyed import Keyed
from mcvalidate.sources.named import registered_generator
from mcvalidate.sources.source import Source
from mcvalidate.sources.words import WordReader
from mcvalidate.stats.calibration import Trials, calibration

SOURCE = "chacha20"
_WORDS = {f"{bits}-bit words": Layout(2**bits) for bits in (32, 64)}
# For the checks that have statistics of their own on narrow values. Repeats are common among all of these.
_NARROW_CHECKS = ("repeats", "value-frequency")
_NARROW = {
    "values below 37, in rows of 3": Layout(37, is_own=True, record=3),
    "values below 1,000": Layout(1000, is_own=True),
    "values below 1,000,000": Layout(10**6, is_own=True),
}
MERGED_SEGMENTS = 8
_ENDLESS_STAGES = 20
# How many sequences, of how many bits. Many short ones show an error that adds up over the sequences.
_SEQUENCES = ((1, 10**6), (1, 20_000), (1, 1000), (10, 10**5), (100, 20_000), (1000, 1000), (20, 10**6))
# The alphabet of each position. Repeats are common among the short ones.
_TOKENS = {
    "4 digits": [string.digits] * 4,
    "6 digits": [string.digits] * 6,
    "letters and digits": [string.ascii_uppercase] * 2 + ["-"] + [string.digits] * 3,
    "32 hex digits": ["0123456789abcdef"] * 32,
    "20 of base62": [string.ascii_letters + string.digits] * 20,
}
# How many streams, of how many outputs, and their range. Few pairs leave Bonferroni's bound the least slack.
_SETS = ((2, 64, 2), (2, 4096, 2**64), (3, 200, 6), (8, 1024, 2**32), (64, 4096, 1000), (1024, 128, 2**64))


class _Size(Trials):
    def __init__(self, kind: str, words: int) -> None:
        layout = (_WORDS | _NARROW)[kind]
        self.kind, self.words, self.size = kind, words, words * layout.word_bytes
        super().__init__(
            f"{format_size(self.size)} of {kind}", {"bytes": self.size, "bits": layout.value_bits}
        )
        self.seconds, self.runs = 0.0, 0


class Calibration:
    """Runs one check again and again, on fresh data, at each size that the battery judges it at."""

    def __init__(self, battery: StreamBattery, planned: Quota, seed: int) -> None:
        self._planned = planned
        self._segments = MERGED_SEGMENTS if battery.runner == "segments" else 0
        if self._segments:  # short ones too, whose seams count for more
            battery = replace(battery, max_bytes=battery.segment)
        generator = registered_generator(SOURCE, seed)

        def reader(layout: Layout) -> WordReader:
            def read(n: int) -> Array:
                if layout.span == 2**32:
                    return generator.take(-(-n // 2)).view(np.uint32)[:n]
                return generator.take(n) % np.uint64(layout.span) if layout.is_own else generator.take(n)

            return WordReader(Source(read, layout.span, [], is_own=layout.is_own, record=layout.record))

        self._readers = {kind: reader(layout) for kind, layout in (_WORDS | _NARROW).items()}
        self.trials = sorted(_sizes(battery, planned), key=lambda trials: trials.size)

    def run(self, seconds: float) -> None:
        """Give each size an equal part of the time. Sizes that would overrun it are left out."""
        if not self.trials:
            return
        self._once(_Size(self.trials[0].kind, self.trials[0].words))  # loads the kernels, off the clock
        deadline = time.thread_time() + seconds
        for index, trials in enumerate(self.trials):
            if self._once(trials):  # it took no more data, so larger sizes would be this one again
                self.trials[index + 1 :] = [
                    other for other in self.trials[index + 1 :] if other.kind != trials.kind
                ]
            if time.thread_time() + 2 * trials.seconds > deadline:
                break
        reached = [trials for trials in self.trials if trials.runs]
        while time.thread_time() < deadline:
            self._once(min(reached, key=lambda trials: trials.seconds))

    def evidence(self) -> list[Evidence]:
        def scope(reached: Sequence[Trials]) -> str:
            least, most = (format_size(reached[end].fields["bytes"]) for end in (0, -1))
            return f"at {len(reached)} of {len(self.trials)} sizes ({least} to {most})"

        if not self.trials:
            return [Evidence(log_p=None, detail="the battery never gives it the data that it needs")]
        return calibration(self.trials, scope)

    def _once(self, trials: _Size) -> bool:
        started = time.thread_time()
        check = self._merged(trials) if self._segments else self._fed(trials)
        for evidence in check.results():
            if evidence.log_p is not None:
                trials.log_p[evidence.label].append(evidence.log_p)
        trials.runs += 1
        trials.seconds += time.thread_time() - started
        return getattr(check, "finished", False)

    def _fed(self, trials: _Size) -> Any:
        reader, left = self._readers[trials.kind], trials.words
        check = self._planned.build(reader.layout)
        while left and not getattr(check, "finished", False):
            block = reader.read(min(left, BLOCK_WORDS))
            check.update(block)
            left -= len(block)
        return check

    def _merged(self, trials: _Size) -> Any:
        parts = (counters.counted(self._fed(trials)) for _ in range(self._segments))
        check = self._planned.build(self._readers[trials.kind].layout)
        counters.restore(check, functools.reduce(counters.added, parts))
        return check


def _sizes(battery: StreamBattery, planned: Quota) -> Iterator[_Size]:
    ends, stages = stage_ends(battery)
    quotas = sorted({planned.quota(end) for end in itertools.islice(ends, stages or _ENDLESS_STAGES)})
    for kind, layout in (_WORDS | _NARROW if planned.call.name in _NARROW_CHECKS else _WORDS).items():
        needs = planned.build(layout).needs
        yield from (_Size(kind, words) for quota in quotas if (words := quota // layout.word_bytes) >= needs)


def sequence_cases(battery: StreamBattery) -> Iterator[Case]:
    """NIST's tests are run together, as a family's checks are."""

    def run(count: int, bits: int, seed: int) -> tuple[Verdict, Sequence[Result]]:
        settings = Settings(seed=seed, sequences=count, sequence_bits=bits)
        *_, last = run_nist(Job(SOURCE, settings, replace(battery, max_bytes=None)))
        return verdict_of(last.results), last.results

    for count, bits in _SEQUENCES:
        yield Case(SOURCE, f"{count:,} × {bits:,} bits", functools.partial(run, count, bits))


def token_cases(battery: StreamBattery) -> Iterator[Case]:
    """The format is inferred in every run, as a user's is. The stream checks are calibrated on their own."""

    def run(alphabets: Sequence[str], n: int, seed: int) -> tuple[Verdict, Sequence[Result]]:
        generator = registered_generator(SOURCE, seed)
        columns = [np.frombuffer(own.encode(), np.uint8)[generator.take(n) % len(own)] for own in alphabets]
        text = np.column_stack([*columns, np.full(n, ord("\n"), np.uint8)]).tobytes()
        (last,) = run_tokens(Job(text, Settings(seed=seed, format="tokens"), battery), with_stream=False)
        return verdict_of(last.results, enough=not (last.undecided or last.doubt)), last.results

    for n, (name, alphabets) in itertools.product((1500, 300, 20_000), _TOKENS.items()):
        yield Case(SOURCE, f"{n:,} tokens of {name}", functools.partial(run, alphabets, n))


def set_cases(battery: StreamBattery) -> Iterator[Case]:
    """The checks of a set. The stream checks that follow them are calibrated on their own."""

    def run(count: int, length: int, span: int, seed: int) -> tuple[Verdict, Sequence[Result]]:
        words = registered_generator(SOURCE, seed).take(count * length)
        values = words if span == 2**64 else words % np.uint64(span)
        streams = given_streams(values.reshape(count, length))
        job = Job(streams, Settings(seed=seed, value_range=(0, span - 1)), battery)
        for_search, for_symmetry = Budget(job.settings.alpha).split(2)
        found = sets.searched(job, battery, sets.surveyed(job, streams, None), for_search)
        table = Keyed(lambda x, y: values[(x * 1031 + y) % len(values)])
        symmetries = sets.judged(job, battery, Probe(table, seed).symmetries(), for_symmetry, Fed())
        return verdict_of(results := found.results + symmetries.results), results

    for count, length, span in _SETS:
        size = f"{count:,} streams of {length:,} values of {math.log2(span):.3g} bits"
        yield Case(SOURCE, size, functools.partial(run, count, length, span))
