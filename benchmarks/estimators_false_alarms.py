"""How often do sound estimators and kernels fail at alpha = 0.05?

python benchmarks/estimators_false_alarms.py [--runs 1000] [--defaults] [GLOB ...]

Without --defaults the ladders and populations are small, which is quicker and leans harder on the null laws.
The first two estimators draw their sufficient statistic directly, so they run at the defaults in any case.
"""

import argparse
import fnmatch
import math
from collections import Counter
from functools import partial

import numpy as np
from scipy import stats

import mcvalidate as mcv
from mcvalidate.subjects.processes import kernels, markov

MATRIX = [[0.5, 0.5, 0.0], [0.25, 0.5, 0.25], [0.0, 0.5, 0.5]]
SMALL_LADDER = {"sizes": [16, 64, 256], "replications": 256}
FEW_CHAINS = {"n": 2000, "steps": 2}


def with_bars(mean, error):
    return mean, mean - 1.96 * error, mean + 1.96 * error


def exponential_mean(rng, n):
    mean = rng.standard_gamma(n) / n
    return with_bars(mean, mean / math.sqrt(n))


def share(rng, n):
    hits = rng.binomial(n, 0.02) / n
    return with_bars(hits, math.sqrt(hits * (1 - hits) / n))


def mean_of(draw):
    return lambda rng, n: draw(rng, n).sum() / n


def estimator(estimate, truth, small=SMALL_LADDER, **claims):
    return partial(mcv.check_estimator, estimate, truth, **claims), small


def kernel(step, target, **claims):
    return partial(mcv.check_kernel, step, target, **claims), FEW_CHAINS


SUBJECTS = {
    "exponential mean": estimator(exponential_mean, 1, {}, unbiased=True, variance=1),
    "proportion 0.02": estimator(share, 0.02, {}, unbiased=True, variance=0.0196),
    "lognormal mean": estimator(mean_of(lambda r, n: r.lognormal(0, 1, n)), math.exp(0.5), unbiased=True),
    "Pareto 1.5 mean": estimator(mean_of(lambda r, n: r.pareto(1.5, n)), 2, unbiased=True, rate=1 / 3),
    "uniform maximum": estimator(lambda r, n: r.random(n).max(), 1, rate=1),
    "Metropolis": kernel(
        partial(kernels.metropolis, log_density=lambda x: -x * x / 2, propose=kernels.random_walk(2.4)),
        stats.norm(),
        reversible=True,
    ),
    "Gibbs": kernel(
        partial(kernels.gibbs, conditionals=kernels.normal_conditionals([0, 0], [[1, 0.6], [0.6, 1]])),
        stats.multivariate_normal([0, 0], [[1, 0.6], [0.6, 1]]),
    ),
    "three states": kernel(
        partial(markov.markov_step, matrix=np.array(MATRIX)), None, matrix=MATRIX, reversible=True
    ),
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("globs", nargs="*", default=["*"])
    parser.add_argument("--runs", type=int, default=1000)
    parser.add_argument("--defaults", action="store_true")
    arguments = parser.parse_args()
    for name, (check, small) in SUBJECTS.items():
        if any(fnmatch.fnmatchcase(name, pattern) for pattern in arguments.globs):
            verdicts, checks = Counter(), Counter()
            for seed in range(arguments.runs):
                report = check(seed=seed, alpha=0.05, **({} if arguments.defaults else small))
                verdicts[report.verdict] += 1
                checks.update(result.check for result in report.results if result.outcome == "fail")
            print(f"{name:18} {dict(verdicts)}  {dict(checks.most_common(3))}", flush=True)


if __name__ == "__main__":
    main()
