"""Does `mcvalidate compare` pass sound runs with different seeds, and flag a doubled variance?

python benchmarks/compare.py registry [--keep FOLDER]   one pair for each sound built-in subject
python benchmarks/compare.py integrator [--pairs 100]   an integrator, as it is and with half its draws
"""

import argparse
import math
from collections.abc import Iterator
from pathlib import Path

import numpy as np

import mcvalidate as mcv
from mcvalidate.core import registry
from mcvalidate.core.verdict import DEFAULT_ALPHA
from mcvalidate.reports import json_format
from mcvalidate.reports import regressions as compare
from mcvalidate.reports import regressions as measurements


def registered_pairs(keep: Path | None) -> Iterator[tuple[mcv.Report, mcv.Report]]:
    for entry in registry.entries():
        if entry.expected != "pass":
            continue
        if entry.kind == "generator":
            old, new = (mcv.certify(entry.name, seed=seed, max_bytes="32M") for seed in (1, 2))
        else:
            old, new = (mcv.check(entry.name, seed=seed) for seed in (1, 2))
        if keep:
            (keep / f"{entry.name.replace('/', '-')}.json").write_text(json_format.dumps([old, new]))
        yield old, new


def integrator(seed: int, waste: int = 1) -> mcv.Report:
    """It claims no variance, so that only a comparison can see the waste."""

    def mean_value(rng: np.random.Generator, n: int) -> tuple[float, float, float]:
        values = np.exp(rng.random(n // waste))
        mean, half = values.mean(), 1.96 * values.std(ddof=1) / math.sqrt(len(values))
        return mean, mean - half, mean + half

    return mcv.check_estimator(mean_value, truth=math.e - 1, seed=seed)


def count_flagged(title: str, pairs: Iterator[tuple[mcv.Report, mcv.Report]], *, explain: bool) -> None:
    flagged, total, scores = 0, 0, []
    for old, new in pairs:
        regressions = compare.compare([old], [new], DEFAULT_ALPHA).regressions
        flagged, total = flagged + bool(regressions), total + 1
        for change in regressions * explain:
            print(f"  {change.subject} {change.check}: {change.detail}", flush=True)
        for pair in measurements.pairs(old, new):
            if not pair.obstacle and (noise := math.hypot(pair.old.standard_error, pair.new.standard_error)):
                scores.append((pair.new.estimate - pair.old.estimate) / noise)
    print(
        f"{title}: {flagged} of {total} pairs flagged; {len(scores)} differences in standard errors have "
        f"root mean square {math.sqrt(np.mean(np.square(scores))):.2f} and reach {np.abs(scores).max():.1f}"
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("study", choices=["registry", "integrator"])
    parser.add_argument("--pairs", type=int, default=100)
    parser.add_argument("--keep", type=Path, help="save each pair of reports in this folder")
    arguments = parser.parse_args()
    if arguments.study == "registry":
        count_flagged("sound subjects", registered_pairs(arguments.keep), explain=True)
        return
    old = [integrator(seed) for seed in range(arguments.pairs)]
    same = ((report, integrator(arguments.pairs + seed)) for seed, report in enumerate(old))
    count_flagged("the same integrator", same, explain=True)
    doubled = ((report, integrator(2 * arguments.pairs + seed, 2)) for seed, report in enumerate(old[:20]))
    count_flagged("its variance doubled", doubled, explain=False)


if __name__ == "__main__":
    main()
