"""What the search for rare draws costs, beside the draws that blind sampling would need.

python -m benchmarks.rare_draws [--megabytes 500] [--family]

Times are CPU time, the child's included. A fork costs more in a larger process, which --megabytes makes.
"""

import argparse
import math
import statistics
import warnings
from unittest import mock

import numpy as np
from scipy import stats
from tabulate import tabulate

import mcvalidate as mcv
from benchmarks.costs import cpu_clocks, cpu_seconds, peak_bytes
from mcvalidate.families.parametric.screening import RarePoints
from mcvalidate.families.sampler import rare

DIE = stats.randint(0, 6)


def poisson_by_search(rng):
    u, k, term = rng.random(), 0, math.exp(-3) * (1 - 1e-8)
    total = term
    while u > total:
        k += 1
        term *= 3 / k
        total += term
    return k


def polar(rng):
    while True:
        x, y = (int(rng.integers(2**18)) / 2**17 - 1 for _ in range(2))
        if (s := x * x + y * y) < 1:
            return np.float32(x * math.sqrt(-2 * math.log(s) / s))


SUBJECTS = {
    "random": (lambda rng, n: rng.random(n), "uniform"),
    "normal": (lambda rng, n: rng.normal(size=n), "norm"),
    "gamma(2.5)": (lambda rng, n: rng.gamma(2.5, size=n), "gamma(2.5)"),
    "poisson(3)": (lambda rng, n: rng.poisson(3, n), "poisson(3)"),
    "-log(u) in float32": (lambda rng, n: -np.log(rng.random(n, np.float32)), "expon"),
    "a die from u <= 1": (lambda rng, n: (rng.integers(2**31, size=n) / (2**31 - 1) * 6).astype(int), DIE),
    "polar method at the origin": (polar, "norm"),
    "endless loop in Python": (poisson_by_search, "poisson(3)"),
    "endless loop in C: geometric(0.7)": (lambda rng, n: rng.geometric(0.7, n), "geom(0.7)"),
}


def timed(owner, name, spent):
    function = getattr(owner, name)

    def wrapper(*arguments):
        started = cpu_clocks().sum()
        result = function(*arguments)
        spent.append(cpu_clocks().sum() - started)
        return result

    return mock.patch.object(owner, name, wrapper)


def row(name, sampler, target):
    spent = []
    with timed(rare, "search", spent):
        reports = [mcv.check_sampler(sampler, target, n=2000, seed=seed) for seed in range(3)]
    found = [own for own in reports[0].results if "estimate" in own.data]
    blind = f"{math.log(100) / found[0].data['estimate']:.1e}" if found else ""
    return name, found[0].outcome if found else "pass", f"{1000 * statistics.median(spent):,.0f}", blind


def family():
    spent = []
    with timed(rare, "search", spent), timed(RarePoints, "finish", spent):
        whole = cpu_seconds(
            mcv.check_family, lambda rng, n, a: rng.gamma(a, size=n), stats.gamma, {"a": (0.1, 100)}, seed=1
        )
    ratio = whole / (whole - sum(spent))
    print(f"A default check_family takes {whole:.1f} s, {ratio:.2f} times as long as without the search.")


def small_checks(count=30):
    spent = []
    with timed(rare, "search", spent):
        whole = sum(
            cpu_seconds(mcv.check_sampler, *SUBJECTS["normal"], n=2000, seed=seed) for seed in range(count)
        )
    whole, own = (1000 * seconds / count for seconds in (whole, sum(spent)))
    print(f"A check of 2,000 normal draws takes {whole:.0f} ms, of which the search takes {own:.0f} ms.")


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--megabytes", type=int, default=0)
    parser.add_argument("--family", action="store_true")
    args = parser.parse_args()
    warnings.simplefilter("ignore")
    ballast = [bytes([1]) * 400 + bytes(own % 7) for own in range(2200 * args.megabytes)]
    rows = [row(name, *subject) for name, subject in SUBJECTS.items()]
    heading = ["Sampler", "Outcome", "Search, ms", "Blind draws to meet it 99 times in 100"]
    print(tabulate(rows, heading, "github", disable_numparse=True))
    print(f"The process holds {peak_bytes() / 2**20:.0f} MB.")
    small_checks()
    del ballast
    if args.family:
        family()


if __name__ == "__main__":
    main()
