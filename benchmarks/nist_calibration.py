"""How often the nist battery's deciding p-values are small on sound bits. None should exceed its level.

python benchmarks/nist_calibration.py RUNS SEQUENCES SEQUENCE_BITS
"""

import sys
from collections import defaultdict

import numpy as np

import mcvalidate as mcv

ALPHA = 0.5
LEVELS = (0.1, 0.01, 0.001)


def main(runs: int, sequences: int, bits: int) -> None:
    ours, nists, failed, flagged = defaultdict(list), defaultdict(list), 0, 0
    for seed in range(runs):
        report = mcv.certify(
            np.random.PCG64DXSM,
            battery="nist",
            seed=seed,
            alpha=ALPHA,
            sequences=sequences,
            sequence_bits=bits,
        )
        failed += report.verdict == "fail"
        flagged += any(result.data.get("flagged") for result in report.results)
        for result in report.results:
            if result.outcome != "skipped":
                ours[result.data["test"]].append(10**result.log10_p)
                nists[result.data["test"]].append(result.p_value)
    print(f"{failed} of {runs} runs fail at alpha {ALPHA}; NIST's criteria flag {flagged}")
    print(f"{'test':24}{'rows':>8}", *(f"{f'<= {level}':>9}" for level in LEVELS), "    least  NIST's least")
    for test, p_values in ours.items():
        shares = (f"{np.mean(np.array(p_values) <= level):9.5f}" for level in LEVELS)
        print(f"{test:24}{len(p_values):8}", *shares, f"{min(p_values):9.1e} {min(nists[test]):13.1e}")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
