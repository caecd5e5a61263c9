"""Does every simulator, kernel, rule, integrator, estimator and theorem get its expected verdict?

python benchmarks/estimators_verdicts.py [--seeds 1 2 3 4 5] [--verbose] [GLOB ...]

Alpha is divided as `mcvalidate check '*'` divides it, among all subjects, so each is judged at about 1e-8.
"""

import argparse
import fnmatch
import time

import mcvalidate as mcv
from mcvalidate.core import registry
from mcvalidate.core.verdict import DEFAULT_ALPHA
from mcvalidate.runtime.family import subject_kinds


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("globs", nargs="*", default=["*"])
    parser.add_argument("--seeds", type=int, nargs="+", default=[1, 2, 3, 4, 5])
    parser.add_argument("--verbose", action="store_true")
    arguments = parser.parse_args()
    alpha = DEFAULT_ALPHA / len(registry.entries(*subject_kinds()))
    entries = [
        entry
        for entry in registry.entries(*set(subject_kinds()) - {"sampler"})
        if any(fnmatch.fnmatchcase(entry.name, pattern) for pattern in arguments.globs)
    ]
    wrong = 0
    for seed in arguments.seeds:
        began = time.process_time()
        for entry in entries:
            report = mcv.check(entry.name, seed=seed, alpha=alpha)
            wrong += report.verdict != entry.expected
            if arguments.verbose or report.verdict != entry.expected:
                worst = max(report.results, key=lambda result: result.surprise)
                notes = [result.check for result in report.results if result.outcome == "note"]
                print(
                    f"{'ok' if report.verdict == entry.expected else 'WRONG':5} {entry.name:40} "
                    f"{report.provenance['seconds']:5.1f} s  {worst.check} 1e-{worst.surprise:.1f}",
                    *notes,
                    report.summary * (report.verdict != entry.expected),
                    flush=True,
                )
        print(f"seed {seed}: {len(entries)} subjects, {time.process_time() - began:.0f} s of CPU", flush=True)
    print(f"{wrong} wrong verdicts")
    return int(wrong > 0)


if __name__ == "__main__":
    raise SystemExit(main())
