import argparse
import time
from collections import Counter, defaultdict

from benchmarks.composed import mutants

LEVELS = {1.5: 0.01, 3: 0.0}  # ratios, and the proportion of the mutants beyond each that may pass
VERDICTS = ("pass", "fail", "inconclusive")


def tally(kind: str, seeds: range, verbose: bool = False) -> dict[str, Counter]:
    """By mutation. It prints each pass that counts."""
    counts: dict[str, Counter] = defaultdict(Counter)
    for seed in seeds:
        mutant, size, found = mutants.tried(kind, seed)
        own, is_sound = counts[mutant.mutation], found.sound_ratio < 1
        own.update(["made", *["left out"] * (not is_sound)])
        own.update((level, found.verdict) for level in LEVELS if is_sound and found.ratio >= level)
        if verbose or (is_sound and found.verdict == "pass" and found.ratio >= min(LEVELS)):
            print(
                f"{found.verdict} at {found.ratio:.2f}{'' if is_sound else ', left out'}: {kind} {seed}, "
                f"{mutant.mutation}{f' of {size:.3g}' if size else ''}: {mutant.subject}"
                f"{f': {found.summary[:160]}' if verbose else ''}",
                flush=True,
            )
    return counts


def row(name: str, counts: Counter) -> str:
    cells = ("".join(f"{counts[level, verdict]:7}" for verdict in VERDICTS) for level in LEVELS)
    return f"{name:46}{counts['made']:6}{counts['left out']:9}  {'  '.join(cells)}"


def main() -> int:
    parser = argparse.ArgumentParser(
        description=mutants.__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("kinds", nargs="*", metavar="KIND", help=", ".join(mutants.KINDS))
    parser.add_argument("--runs", type=int, default=300)
    parser.add_argument("--first", type=int, default=0, metavar="SEED")
    parser.add_argument("--verbose", action="store_true", help="print every mutant")
    given, rows, total = parser.parse_args(), [], Counter()
    if unknown := set(given.kinds) - set(mutants.KINDS):
        parser.error(f"no such kind: {', '.join(sorted(unknown))}")
    for kind in given.kinds or mutants.KINDS:
        started = time.process_time()
        counts = tally(kind, range(given.first, given.first + given.runs), given.verbose)
        together = sum(counts.values(), Counter())
        rows.append(row(f"{kind} ({time.process_time() - started:.0f} CPU seconds)", together))
        rows += [row(f"  {mutation}", own) for mutation, own in sorted(counts.items())]
        total += together
    print(f"{'':63}" + "  ".join(f"ratio at least {level}".rjust(21) for level in LEVELS))
    print(f"{'':46}  made left out  {'  '.join(['   pass   fail inconc'] * len(LEVELS))}")
    print(*rows, row("all", total), sep="\n")
    return any(
        total[level, "pass"] > allowed * sum(total[level, verdict] for verdict in VERDICTS)
        for level, allowed in LEVELS.items()
    )


if __name__ == "__main__":
    raise SystemExit(main())
