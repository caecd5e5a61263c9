"""The sentences of an entropy assessment, which its text and its page share."""

import math
from collections.abc import Iterator
from typing import NamedTuple

from mcvalidate.noise.assessment import WANTED, Assessment

# Each estimator's name in the standard, and what makes it low.
ESTIMATORS = {
    "most-common-value": ("most common value", "one value is more common than the rest"),
    "collision": ("collision", "a bit tends to equal the one before, through bias or sampling too fast"),
    "markov": ("Markov", "a bit depends on the one before"),
    "compression": ("compression", "some 6-bit blocks come again sooner than they should"),
    "t-tuple": ("t-tuple", "some sequence of values comes much more often than the rest"),
    "longest-repeated-substring": ("longest repeated substring", "long stretches come again"),
    "multi-mcw": ("MultiMCW", "the value that was most common lately comes again, as under drift"),
    "lag": ("lag", "values come again after a fixed number of steps"),
    "multi-mmc": ("MultiMMC", "the last few values predict the next"),
    "lz78y": ("LZ78Y", "the last few values predict the next"),
}


class Row(NamedTuple):
    """One estimator, with its figures as text. One that does not apply is blank."""

    name: str
    on_samples: str
    on_bits: str
    on_bits_per_sample: str
    is_lowest: bool


def figure(entropy: float) -> str:
    """Rounded down, so that a figure that is read off the page can be claimed."""
    places = max(4, 2 - math.floor(math.log10(entropy))) if entropy else 0
    return f"{math.floor(entropy * 10**places) / 10**places:.{places}f}"


def summary(found: Assessment) -> str:
    if found.restart and not found.restart["passed"]:
        return "The restart test failed, so the standard awards no entropy."
    entropy = figure(found.min_entropy)
    text = f"Min-entropy {entropy} bits per sample, of at most {found.bits}, from {found.n:,} samples."
    if found.claim is not None:
        relation = "is below" if found.min_entropy < found.claim else "meets"
        text += f" That {relation} the claim of {found.claim:.15g}."
        if 0 < found.min_entropy < found.claim and found.n < WANTED:
            text += f" Fewer than {WANTED:,} samples lower the estimate, so a full capture may give more."
    if found.verdict == "pass":
        text += " A pass is no validation: it does not show that the source is unpredictable."
    if found.verdict == "inconclusive":
        lacking = f"{WANTED:,} samples" if found.n < WANTED else "a full restart test, on data of its own"
        text += f" But a pass takes {lacking}."
    return text


def lowest(found: Assessment) -> str:
    name, low_when = ESTIMATORS[found.lowest["estimator"]]
    entropy = f"{figure(found.lowest['entropy'])} bits per sample"
    if found.lowest["data"] == "samples":
        return f"The {name} estimate is the lowest, at {entropy}. It falls when {low_when}."
    return (
        f"The {name} estimate on the bit string is the lowest, at {entropy}. It falls when {low_when}. "
        f"On the samples themselves the lowest is {figure(min(found.samples.values()))}, but the standard "
        "takes the lower of the two."
    )


def headings(found: Assessment) -> list[str]:
    on_bits = ["Bit string, per bit", "Bit string, per sample"] if found.bitstring else []
    return ["Estimator", "Samples", *on_bits]


def rows(found: Assessment) -> Iterator[Row]:
    for key, (name, _) in ESTIMATORS.items():
        on_samples, on_bits = found.samples.get(key), found.bitstring.get(key)
        if on_samples is not None or on_bits is not None:
            yield Row(
                name,
                "" if on_samples is None else figure(on_samples),
                "" if on_bits is None else figure(on_bits),
                "" if on_bits is None else figure(found.bits * on_bits),
                key == found.lowest["estimator"],
            )


def restart(found: Assessment) -> Iterator[str]:
    if not (test := found.restart):
        return
    initial = test["initial_entropy"]
    yield (
        f"{'Passed' if test['passed'] else 'Failed'}, for {figure(initial)} bits per sample. Read restart by "
        f"restart, the samples have {figure(test['rows']['entropy'])}, and position by position they have "
        f"{figure(test['columns']['entropy'])}. Each needs {figure(initial / 2)}."
    )
    if min(test["rows"]["entropy"], test["columns"]["entropy"]) < initial / 2:
        yield "So the source is more predictable after a restart than in steady running."
    for lines, place, cause in (
        (test["rows"], "In restart {:,}", "the source is slow to start, or sometimes does not"),
        (test["columns"], "At sample {:,} after a restart", "the source tends to start in the same way"),
    ):
        seen = f"{place.format(lines['in_number'])}, one value comes {lines['most_common']:,} times"
        if lines["most_common"] > lines["cutoff"]:
            yield f"{seen}, where {lines['cutoff']:,} is the most allowed: {cause}."


def health_tests(found: Assessment) -> Iterator[str]:
    if not (tests := found.health_tests):
        return
    repetition, proportion = tests["repetition_count"], tests["adaptive_proportion"]
    yield f"Cut-offs for {figure(tests['entropy'])} bits per sample, at a false-alarm probability of 2^-20:"
    yield (
        f"Repetition count: {repetition['cutoff']:,} equal samples in a row. "
        f"The most in this capture is {repetition['observed']:,}."
    )
    window = f"a window of {proportion['window']:,}"
    if proportion["cutoff"] > proportion["window"]:
        yield f"Adaptive proportion: no count in {window} is unlikely enough, at so little entropy."
        return
    seen = f" The most in this capture is {proportion['observed']:,}." if proportion["observed"] else ""
    yield f"Adaptive proportion: {window} has its first sample {proportion['cutoff']:,} times.{seen}"
