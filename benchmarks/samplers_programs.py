"""CPU time of checking libstdc++'s gamma sampler as a program, beside that of NumPy's in process.

python -m benchmarks.samplers_programs
"""

import statistics
import subprocess
import tempfile
from pathlib import Path

import numpy as np

import mcvalidate as mcv
from benchmarks.costs import cpu_clocks

SOURCE = r"""
#include <cstdio>
#include <iostream>
#include <random>
int main(int argc, char **argv) {
    std::mt19937_64 engine(std::stoul(argv[1]));
    std::gamma_distribution<double> gamma(2.5);
    for (long i = std::stol(argv[2]); i > 0; i--) {
        double x = gamma(engine);
        if (argc > 3) fwrite(&x, sizeof x, 1, stdout); else std::cout << x << '\n';
    }
}
"""
TARGET, ROUNDS = "gamma(2.5)", 15


def main(program):
    subprocess.run(["g++", "-O2", "-x", "c++", "-", "-o", program], input=SOURCE, text=True, check=True)
    command = [program, "{seed}", "{n}"]
    ways = {
        "in process": lambda seed: mcv.check_sampler(
            lambda rng, n: rng.gamma(2.5, size=n), TARGET, seed=seed
        ),
        "binary": lambda seed: mcv.check(exec=[*command, "raw"], format="f64", target=TARGET, seed=seed),
        "text": lambda seed: mcv.check(exec=command, target=TARGET, seed=seed),
    }
    times = {name: [] for name in ways}
    for seed in range(1 + ROUNDS):  # the first round imports
        for name, check in ways.items():
            before = cpu_clocks()
            assert check(seed).verdict == "pass"
            times[name] += [cpu_clocks() - before] * (seed > 0)
    for name, own in times.items():
        ratios = sorted(np.sum(own, axis=1) / np.sum(times["in process"], axis=1))
        print(
            f"{name}: {np.median(np.sum(own, axis=1)):.2f} s, of which {np.median(own, axis=0)[1]:.2f} s in "
            f"children. Ratio {statistics.median(ratios):.2f}, from {ratios[0]:.2f} to {ratios[-1]:.2f}"
        )


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        main(Path(folder, "gamma"))
