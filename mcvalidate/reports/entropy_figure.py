"""The estimates of an entropy assessment, side by side."""

from matplotlib.figure import Figure

from mcvalidate.core.canvas import BAND, BLUE, GREY, INK, RED, legend
from mcvalidate.noise.assessment import Assessment
from mcvalidate.reports.entropy_wording import ESTIMATORS


def estimates(figure: Figure, found: Assessment) -> str:
    figure.set_figheight(3.6)
    axes = figure.subplots()
    keys = [key for key in ESTIMATORS if key in found.samples or key in found.bitstring]
    for label, entropies, scale, marker, colour in (
        ("Samples", found.samples, 1, "o", BLUE),
        ("Bit string", found.bitstring, found.bits, "x", GREY),
    ):
        if entropies:
            per_sample = [scale * entropy for entropy in entropies.values()]
            rows = [keys.index(key) for key in entropies]
            axes.plot(per_sample, rows, marker, color=colour, ms=6, label=label, clip_on=False, zorder=3)
    axes.axvline(found.lowest["entropy"], color=RED, lw=1, clip_on=False)
    if found.claim is not None:
        axes.axvline(found.claim, color=INK, lw=1, ls="--", label="Claim", clip_on=False)
    axes.set_yticks(
        range(len(keys)), [ESTIMATORS[key][0].replace(" substring", "\nsubstring") for key in keys]
    )
    axes.invert_yaxis()
    axes.grid(axis="y", color=BAND)
    axes.set_xlim(0, max(found.bits, found.claim or 0))
    axes.set_xlabel("Min-entropy, bits per sample")
    legend(figure)
    scaled = f" Those on the bit string are multiplied by the {found.bits} bits of a sample."
    return "Each estimator's bound, with a red line through the lowest." + (scaled if found.bitstring else "")
