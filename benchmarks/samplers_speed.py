"""CPU time of `check_sampler` beside `scipy.stats.kstest`, or its peak memory on a long run.

python -m benchmarks.samplers_speed
python -m benchmarks.samplers_speed memory [DRAWS]
"""

import statistics
import sys

import numpy as np
from scipy import stats

import mcvalidate as mcv
from benchmarks.costs import cpu_clocks, cpu_seconds, peak_bytes

DISTRIBUTION = stats.gamma(2.5)


def draw(rng, n):
    return rng.gamma(2.5, size=n)


def speed(n=10**7, rounds=5):
    draws, ours, theirs = draw(np.random.default_rng(0), n), [], []
    mcv.check_sampler(draw, DISTRIBUTION, n=1000, seed=0)  # imports
    for seed in range(rounds):
        ours.append(cpu_seconds(mcv.check_sampler, draw, DISTRIBUTION, n=n, seed=seed))
        theirs.append(cpu_seconds(stats.kstest, draws, DISTRIBUTION.cdf))
    ratios = sorted(a / b for a, b in zip(ours, theirs, strict=True))
    print(f"check_sampler, drawing included: {statistics.median(ours):.2f} s")
    print(f"kstest alone: {statistics.median(theirs):.2f} s")
    print(f"ratio: median {statistics.median(ratios):.3f}, from {ratios[0]:.3f} to {ratios[-1]:.3f}")


def memory(n):
    report = mcv.check_sampler(draw, DISTRIBUTION, n=n, seed=1)
    seconds, peak = cpu_clocks().sum(), peak_bytes() / 2**20
    print(f"{report.verdict} on {n:,} draws: {seconds:.0f} s of CPU, peak memory {peak:.0f} MiB")


if __name__ == "__main__":
    if sys.argv[1:2] == ["memory"]:
        memory(int(float(sys.argv[2])) if len(sys.argv) > 2 else 10**9)
    else:
        speed()
