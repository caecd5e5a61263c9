"""How often sound samplers fail at alpha = 0.05, and whether each statistic's p-values are valid.

python benchmarks/samplers_calibration.py [FIRST_SEED]
"""

import sys
import time
from collections import Counter, defaultdict
from itertools import count

import numpy as np
from scipy import stats

import mcvalidate as mcv

ALPHA = 0.05
RUNS_BY_SIZE = {300: 36, 1000: 24, 10**4: 16, 10**5: 6, 10**6: 2}
COMPARISONS_BY_SIZE = {300: 12, 10**4: 8}


def own(law):
    return law, law


def ball(rng, n):
    z = rng.standard_normal((n, 5))
    return z[:, :3] / np.linalg.norm(z, axis=1, keepdims=True)


CASES = [
    *map(own, [stats.norm(), stats.uniform(), stats.expon(), stats.gamma(0.01), stats.beta(1e-3, 1e-3)]),
    *map(own, [stats.cauchy(), stats.t(2.5), stats.pareto(0.5), stats.pareto(4.5), stats.lognorm(3)]),
    *map(own, [stats.bernoulli(0.5), stats.bernoulli(0.01), stats.bernoulli(1e-5), stats.binom(50, 0.9995)]),
    *map(own, [stats.poisson(0.002), stats.poisson(157.17), stats.zipf(1.5), stats.geom(1e-6)]),
    *map(own, [stats.randint(0, 6), stats.randint(0, 1000), stats.randint(0, 3 * 10**9)]),
    (lambda rng, n: rng.standard_exponential(n, dtype=np.float32), stats.expon()),
    (lambda rng, n: rng.standard_normal(n).clip(0), lambda x: stats.norm.cdf(x) * (x >= 0)),
    own(stats.multivariate_normal([0, 1], [[1, 0.8], [0.8, 1]])),
    own(stats.dirichlet([0.1, 1, 5])),
    own(stats.multinomial(8, [0.001, 0.3, 0.699])),
    (ball, "ball(3)"),
    (lambda rng, n: np.argsort(rng.random((n, 4)), axis=1), "permutations(4)"),
]


def measure(title, check, runs_by_size, seeds):
    p_values, failures, runs = defaultdict(list), Counter(), Counter()
    for n, repeats in runs_by_size.items():
        for sampler, target in CASES * repeats:
            report = check(sampler, target, n=n, seed=next(seeds), alpha=ALPHA)
            runs[n] += 1
            failures[n] += report.verdict != "pass"
            for result in report.results:
                if result.p_value is not None:
                    p_values[result.check].append(result.p_value)
    print(
        f"{title}: {failures.total()} of {runs.total()} runs failed ({failures.total() / runs.total():.2%})"
    )
    print("  " + ", ".join(f"{failures[n]} of {runs[n]} at n = {n}" for n in runs))
    for name, values in p_values.items():
        rates = "  ".join(
            f"P(p <= {level}) = {np.mean(np.array(values) <= level):.4f}" for level in (0.05, 0.005)
        )
        print(f"  {name:32}{rates}  least of {len(values)}: {min(values):.1e}", flush=True)


if __name__ == "__main__":
    seeds = count(int(sys.argv[1]) if len(sys.argv) > 1 else 0)
    measure("check_sampler", mcv.check_sampler, RUNS_BY_SIZE, seeds)

    def with_itself(sampler, _, **options):
        return mcv.compare_samplers(sampler, sampler, **options)

    measure("compare_samplers", with_itself, COMPARISONS_BY_SIZE, seeds)
    print(f"{time.process_time():.0f} s of CPU")
