"""How much faster several jobs check a simulator and a kernel in pure Python. It needs as many idle cores.

python -m benchmarks.inference.jobs [simulator] [kernel] [--jobs 2] [--runs 10000]
"""

import argparse
import math
import os
import random
import time

from scipy import stats

import mcvalidate as mcv

CUSTOMERS = 5000
LOAD = 0.5
LEAPS, LEAP = 200, 0.01


def queue(rng):
    """Lindley's recursion for an M/M/1 queue, from its steady state."""
    own = random.Random(int(rng.integers(2**63)))
    wait, total = own.expovariate(1 - LOAD) * (own.random() < LOAD), 0.0
    for _ in range(CUSTOMERS):
        total += wait
        wait = max(0.0, wait + own.expovariate(1) - own.expovariate(LOAD))
    return {"wait": total / CUSTOMERS}


def hamiltonian(rng, start):
    """One step of Hamiltonian Monte Carlo on a standard normal."""
    x, momentum = float(start), rng.standard_normal()
    energy = (x * x + momentum * momentum) / 2
    for _ in range(LEAPS):
        momentum -= LEAP * x / 2
        x += LEAP * momentum
        momentum -= LEAP * x / 2
    return x if rng.random() < math.exp(energy - (x * x + momentum * momentum) / 2) else start


CHECKS = {
    "simulator": lambda **given: mcv.check_simulator(queue, {"wait": LOAD / (1 - LOAD)}, **given),
    "kernel": lambda **given: mcv.check_kernel(hamiltonian, stats.norm(), vectorized=False, **given),
}


def timed(check, runs, jobs):
    """The report, the seconds, and the CPU seconds of every process."""
    started, used = time.perf_counter(), sum(os.times()[:4])
    report = check(n=runs, seed=1, jobs=jobs)
    return report, time.perf_counter() - started, sum(os.times()[:4]) - used


def compare(name, runs, jobs):
    """Print the times, and return whether the reports are equal."""
    timed(CHECKS[name], 256, 1)  # imports the checks
    one, alone, cpu_alone = timed(CHECKS[name], runs, 1)
    several, shared, cpu_shared = timed(CHECKS[name], runs, jobs)
    print(f"The {name}. CPU seconds: {cpu_alone:.1f} and {cpu_shared:.1f}.")
    print(f"1 job: {alone:.1f} s. {jobs} jobs: {shared:.1f} s. Speed-up: {alone / shared:.2f}.")
    print(f"The verdict is {one.verdict}, and the reports are {'equal' if one == several else 'DIFFERENT'}.")
    return one == several


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("subjects", nargs="*", default=list(CHECKS))
    parser.add_argument("--jobs", type=int, default=2)
    parser.add_argument("--runs", type=int, default=10_000, help="of the simulator, or chains of the kernel")
    given = parser.parse_args()
    equal = [compare(name, given.runs, given.jobs) for name in given.subjects]
    return not all(equal)


if __name__ == "__main__":
    raise SystemExit(main())
