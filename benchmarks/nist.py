"""CPU time of the nist battery beside NIST's program, and whether they print the same numbers.

    python benchmarks/nist.py STS_FOLDER [SEQUENCES]

STS_FOLDER holds an already built `assess` and its `templates`.
"""

import json
import os
import re
import resource
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np

BITS = 1_000_000
TESTS = (
    "Frequency BlockFrequency CumulativeSums Runs LongestRun Rank FFT NonOverlappingTemplate "
    "OverlappingTemplate Universal ApproximateEntropy RandomExcursions RandomExcursionsVariant Serial "
    "LinearComplexity"
)


def timed(command: list[str], folder: Path, answers: str = "") -> tuple[float, str]:
    def children() -> float:
        usage = resource.getrusage(resource.RUSAGE_CHILDREN)
        return usage.ru_utime + usage.ru_stime

    before = children()
    done = subprocess.run(command, cwd=folder, input=answers, capture_output=True, text=True, check=False)
    return children() - before, done.stdout


def compare(rows: list[dict], results: Path) -> None:
    worst, count = 0.0, 0
    for test in TESTS.split():
        ours = np.array([row["p_values"] for row in rows if row["test"] == test], float).T.ravel()
        theirs = np.loadtxt(results / test / "results.txt")
        worst, count = max(worst, float(np.abs(np.nan_to_num(ours) - theirs).max())), count + len(ours)
    print(f"{count:,} p-values differ by at most {worst:.1e}")
    table = (results / "finalAnalysisReport.txt").read_text()
    lines = re.findall(r"^((?: *\d+ ){10}) *(\S+) +(\*?) *(\d+)/(\d+) +(\*?)", table, re.MULTILINE)
    same = sum(
        list(map(int, bins.split())) == row["bins"]
        and p_value == ("----" if row["nist_p_value"] is None else f"{row['nist_p_value']:.6f}")
        and (int(passed), int(total)) == (row["passed"], row["sequences"])
        and (bool(uneven), bool(few)) == ("p_value" in row["flagged"], "proportion" in row["flagged"])
        for (bins, p_value, uneven, passed, total, few), row in zip(lines, rows, strict=True)
    )
    print(f"{same} of {len(rows)} rows of finalAnalysisReport.txt are the same")


def main(sts: Path, sequences: int) -> None:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        results = folder / "experiments" / "AlgorithmTesting"
        for test in TESTS.split():
            (results / test).mkdir(parents=True)
        os.symlink(sts / "templates", folder / "templates")
        (folder / "data").write_bytes(np.random.default_rng(1).bytes(sequences * BITS // 8))
        command = [sys.executable, "-m", "mcvalidate", "certify", "./data", "--battery=nist", "--json"]
        timed([*command, "--sequences=1"], folder)  # compiles the kernels
        ours, report = timed(command, folder)
        theirs, _ = timed([str(sts / "assess"), str(BITS)], folder, f"0\ndata\n1\n0\n{sequences}\n1\n")
        print(f"mcvalidate {ours:.1f} s, assess {theirs:.1f} s of CPU: a ratio of {ours / theirs:.3f}")
        compare([result["data"] for result in json.loads(report)["results"]], results)


if __name__ == "__main__":
    main(Path(sys.argv[1]).resolve(), int(sys.argv[2]) if len(sys.argv) > 2 else 100)
