"""The CPU time of `certify --format tokens` against `pandas.read_csv` on the same file, and its memory.

python -m benchmarks.tokens [--count 1000000]

Both are timed after a run on a small file, which loads their code. Memory is the growth of the peak, in fresh
processes, from `count` tokens to four times as many. It exits with 1 above 5 times, or 32 bytes a token.
"""

import argparse
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

import mcvalidate as mcv
from benchmarks.costs import cpu_seconds, in_a_fresh_process

HEX, BASE62 = "0123456789abcdef", "0123456789ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz"
FORMATS = {
    "UUIDs": [{"x": HEX, "y": "89ab"}.get(char, char) for char in "xxxxxxxx-xxxx-4xxx-yxxx-xxxxxxxxxxxx"],
    "32 hex digits": [HEX] * 32,
    "22 of base62": [BASE62] * 22,
}


def write(path: Path, alphabets: list[str], count: int) -> Path:
    rng = np.random.default_rng(1)
    columns = [np.frombuffer(own.encode(), np.uint8) for own in [*alphabets, "\n"]]
    with path.open("wb") as file:
        for start in range(0, count, 100_000):
            file.write(
                np.column_stack([rng.choice(own, min(100_000, count - start)) for own in columns]).data
            )
    return path


def judge(path: Path) -> None:
    assert mcv.certify(path, format="tokens", seed=1, jobs=1).verdict == "pass"


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--count", type=int, default=1_000_000)
    given, missed = parser.parse_args(), False
    with tempfile.TemporaryDirectory() as folder:
        for name, alphabets in FORMATS.items():
            small, path, large = (
                write(Path(folder, f"{count}.txt"), alphabets, count)
                for count in (given.count // 10, given.count, 4 * given.count)
            )
            judge(small), pd.read_csv(small)
            ours, theirs = cpu_seconds(judge, path), min(cpu_seconds(pd.read_csv, path) for _ in range(2))
            first, second = (in_a_fresh_process(judge, own)[1] for own in (path, large))
            growth = (second - first) / (3 * given.count)
            missed |= ours > 5 * theirs or growth > 32
            print(
                f"{name:14} {ours:.2f} s, {ours / theirs:.1f} times read_csv's {theirs:.2f} s; "
                f"{first / 2**20:.0f} MiB, and {growth:.0f} bytes for each further token",
                flush=True,
            )
    return missed


if __name__ == "__main__":
    raise SystemExit(main())
