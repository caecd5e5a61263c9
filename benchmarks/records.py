"""The CPU time of `check` on a file of decks against `pandas.read_csv` on the same file, and its memory.

python -m benchmarks.records [--count 1000000] [--only NAME]

Both are timed after a run on a small file, which loads their code. Memory is the growth of the peak, in fresh
processes, from `count` decks to twice as many. The last rows time `check_sampler` on 2,000,000 numbers
against `scipy.stats.kstest`. It exits with 1 above 5 times, 32 bytes a deck, or 0.25 times.
"""

import argparse
import statistics
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from scipy import stats

import mcvalidate as mcv
from benchmarks.costs import cpu_seconds, in_a_fresh_process

CARDS = [rank + suit for suit in "SHDC" for rank in "A23456789TJQK"]
PLACES = ",".join(f"card{place}" for place in range(52))
LAYOUTS = {  # the items, what parts them, and their headings
    "cards in one cell": (CARDS, " ", "deck"),
    "cards in 52 columns": (CARDS, ",", PLACES),
    "numbers in 52 columns": (list(map(str, range(52))), ",", PLACES),
}
GAMMA, NUMBERS = stats.gamma(2.5), np.random.default_rng(1).gamma(2.5, size=2_000_000)


def write(path: Path, layout: str, count: int) -> Path:
    (items, mark, headings), rng = LAYOUTS[layout], np.random.default_rng(1)
    words = np.array([mark + item for item in items], "S3")
    with path.open("wb") as file:
        file.write(f"round,{headings}\n".encode())
        for start in range(0, count, 10_000):
            decks = words[np.argsort(rng.random((min(10_000, count - start), 52)))].view("S156").ravel()
            rows = (b"%d,%b\n" % (n, deck[1:]) for n, deck in enumerate(decks.tolist(), start))
            file.write(b"".join(rows).replace(b"\0", b""))
    return path


def judge(path: Path) -> None:
    assert mcv.check(path, target="permutations(52)", seed=1, jobs=1).verdict == "pass"


def decks_are_on_target(layout: str, count: int) -> bool:
    with tempfile.TemporaryDirectory() as folder:
        small, path, large = (
            write(Path(folder, f"{size}.csv"), layout, size) for size in (2000, count, 2 * count)
        )
        pd.read_csv(small)
        (ours, peak), theirs = in_a_fresh_process(judge, small, path), cpu_seconds(pd.read_csv, path)
        growth = (in_a_fresh_process(judge, small, large)[1] - peak) / count
    print(
        f"{layout:22} {ours:.2f} s, {ours / theirs:.1f} times read_csv's {theirs:.2f} s; "
        f"{peak / 2**20:.0f} MiB, and {growth:.0f} bytes for each further deck",
        flush=True,
    )
    return ours < 5 * theirs and growth <= 32


def numbers_are_on_target(name: str, sampler) -> bool:
    mcv.check_sampler(sampler, GAMMA, n=10_000, seed=1)
    rounds = [
        (
            cpu_seconds(mcv.check_sampler, sampler, GAMMA, n=len(NUMBERS), seed=1),
            cpu_seconds(stats.kstest, NUMBERS, GAMMA.cdf),
        )
        for _ in range(5)
    ]
    ours, theirs = map(statistics.median, zip(*rounds, strict=True))
    print(f"{name:22} {ours:.2f} s, {ours / theirs:.2f} times kstest's {theirs:.2f} s")
    return ours < 0.25 * theirs


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--count", type=int, default=1_000_000)
    parser.add_argument("--only", choices=[*LAYOUTS, "kstest"])
    given = parser.parse_args()
    met = [decks_are_on_target(layout, given.count) for layout in LAYOUTS if given.only in (None, layout)]
    if given.only in (None, "kstest"):
        met.append(numbers_are_on_target("numbers, drawn", lambda rng, n: rng.gamma(2.5, size=n)))
        met.append(numbers_are_on_target("numbers, in an array", NUMBERS))
    return not all(met)


if __name__ == "__main__":
    raise SystemExit(main())
