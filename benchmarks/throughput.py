"""Each check's speed and its part of a battery's CPU time, on a sound stream.

python benchmarks/throughput.py [BATTERY] [--bits 32|64] [--max-bytes SIZE]
"""

import argparse
import time
from collections import Counter
from dataclasses import replace

import numpy as np

from mcvalidate.core.budget import Budget
from mcvalidate.core.settings import Settings
from mcvalidate.core.sizes import format_size, parse_size
from mcvalidate.families.generator.battery import Quota, StreamBattery
from mcvalidate.families.generator.job import Job
from mcvalidate.runtime.battery import load_battery
from mcvalidate.sources.source import Source

spent: Counter[tuple[str, str]] = Counter()


class Timed:
    """A check that records its CPU time and the bytes that it sees."""

    def __init__(self, title: str, check) -> None:
        self._title, self._check = title, check

    def __getattr__(self, name: str):
        return getattr(self._check, name)

    def _timed(self, method: str, *args):
        started = time.thread_time()
        value = getattr(self._check, method)(*args)
        spent[self._title, method] += time.thread_time() - started
        return value

    def update(self, block) -> None:
        self._timed("update", block)
        spent[self._title, "bytes"] += len(block) * block.layout.word_bytes

    def results(self):
        return self._timed("results")


class TimedPlan(Quota):
    def build(self, layout) -> Timed:
        return Timed(self.title, super().build(layout))


def run(battery: StreamBattery, bits: int) -> None:
    generator = np.random.SFC64(1)
    source = Source(lambda n: generator.random_raw(n * bits // 64).view(f"u{bits // 8}"), 2**bits, [])
    spent.clear()
    checks = tuple(TimedPlan(**vars(planned)) for planned in battery.checks)
    for _ in Job(None, Settings(seed=1), replace(battery, checks=checks)).staged(source, Budget(1e-6)):
        pass


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("battery", nargs="?", default="quick")
    parser.add_argument("--bits", type=int, choices=[32, 64], default=32)
    parser.add_argument("--max-bytes")
    args = parser.parse_args()
    battery = load_battery(args.battery)
    limit = (
        parse_size(args.max_bytes, "--max-bytes") if args.max_bytes else battery.max_bytes or battery.segment
    )
    run(replace(battery, max_bytes=8 << 20), args.bits)  # loads the kernels
    run(replace(battery, max_bytes=limit), args.bits)

    print(f"{'check':<72}{'sees':>10}{'GB/s':>8}{'counting':>10}{'judging':>9}")
    for title in (planned.title for planned in battery.checks):
        size, counting, judging = (spent[title, key] for key in ("bytes", "update", "results"))
        # A check that solves for structure does its work when it is judged, on a fixed amount.
        rate = f"{size / counting / 1e9:.2f}" if counting > judging / 4 and counting > 0.002 else "-"
        print(f"{title:<72}{format_size(size):>10}{rate:>8}{counting * 1e3:>7.0f} ms{judging * 1e3:>6.0f} ms")
    total = sum(value for (_, key), value in spent.items() if key != "bytes")
    print(
        f"{format_size(limit)} of {args.bits}-bit words in {total:.2f} s of CPU: "
        f"{limit / total / 1e9:.2f} GB/s"
    )


if __name__ == "__main__":
    main()
