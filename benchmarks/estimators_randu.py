"""The volume of the unit ball by hit or miss: how far off is it, and does the check see that?

python benchmarks/estimators_randu.py
"""

import math

import mcvalidate as mcv
from mcvalidate.runtime.randomness import Randomness
from mcvalidate.subjects.integrators.cases import in_ball
from mcvalidate.subjects.integrators.sampling import volume

TRUTH, POINTS, CALLS = 4 * math.pi / 3, 10**7, 100


def main():
    for generator in ("randu", "pcg64"):
        for seed in range(1, 6):
            rng = Randomness(seed, generator).rng("ball")
            total = sum(volume(rng, POINTS // CALLS, in_ball, [-1] * 3, [1] * 3).value for _ in range(CALLS))
            off = (total / CALLS - TRUTH) / math.sqrt(TRUTH * (8 - TRUTH) / POINTS)
            report = mcv.check("ball-volume", seed=seed, generator=generator)
            least = min(result.p_value for result in report.results if result.p_value is not None)
            print(
                f"{generator} seed {seed}: {off:+5.1f} standard errors at 1e7 points; "
                f"{report.verdict}, p = {least:.1g}"
            )


if __name__ == "__main__":
    main()
