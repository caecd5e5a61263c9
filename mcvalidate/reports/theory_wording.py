"""The phrases and grids of a generator's theory, which `inspect` and a report share."""

import math
from collections.abc import Iterator

from mcvalidate.theory.inspection import Inspection, spelled

SPECTRAL_TEST = (
    "Tuples of t outputs lie on parallel planes, 1/nu apart. Merit compares nu with the best that any "
    "lattice of this density has: 1 is ideal, and under 0.1 is poor."
)
_GRID_WIDTH = 89


def period(found: Inspection, *, in_full_below: int = 10**60) -> str:
    if found.period is None:
        return "not known"
    period, size = found.period, f"about 2^{math.log2(found.period):.1f}"
    neat = period > 2**16 and 1 in (period.bit_count(), (period + 1).bit_count())
    if period >= in_full_below:
        text = spelled(period) if neat else size
    else:
        text = f"{period} ({spelled(period) if neat else size})" if period > 2**16 else str(period)
    if found.start:
        text += f", from state {found.start}"
    return text + (f", after a tail of {found.tail} that never recurs" if found.tail else "")


def headlines(found: Inspection) -> dict[str, str]:
    """The period, the spectral test and the equidistribution, each in a phrase. Empty if not known."""
    merits = [(figure.merit, figure.dimension) for figure in found.spectrum if figure.merit is not None]
    k = found.equidistribution
    return {
        "period": period(found, in_full_below=10**10) if found.period else "",
        "spectral test": "least merit {:#.3g}, in {} dimensions".format(*min(merits)) if merits else "",
        "equidistribution": f"k({len(k)}) = {k[-1]}, total defect {found.total_defect}" if k else "",
    }


def equidistribution(found: Inspection) -> str:
    verdict = f"The total defect is {found.total_defect}" if found.total_defect else "It is maximal for all v"
    return f"The leading v bits of k(v) consecutive outputs are equidistributed over a period. {verdict}."


def spectral_grid(found: Inspection) -> Iterator[str]:
    figures, quarter = found.spectrum, found.quarter_spectrum
    columns: list[list[object]] = [
        ["t", *(figure.dimension for figure in figures)],
        ["nu^2", *(figure.nu_squared for figure in figures)],
        *([["nu^2 mod m/4", *(figure.nu_squared for figure in quarter)]] if quarter else []),
        ["merit", *("-" if figure.merit is None else f"{figure.merit:#.3g}" for figure in figures)],
        ["planes", *(figure.planes for figure in figures)],
    ]
    vectors = ["shortest vector", *(str(figure.vector) for figure in figures)]
    widths = [max(len(str(cell)) for cell in column) for column in columns]
    for *row, vector in zip(*columns, vectors, strict=True):
        cells = [str(cell).rjust(width) for cell, width in zip(row, widths, strict=True)]
        yield "  ".join([*cells, vector])


def equidistribution_grid(found: Inspection) -> Iterator[str]:
    rows = {
        "v": range(1, len(found.equidistribution) + 1),
        "k(v)": found.equidistribution,
        "at most": found.dimension_bounds,
    }
    width = len(str(found.state_bits)) + 2
    step = 16 if 16 * width < _GRID_WIDTH else 8
    for start in range(0, len(found.equidistribution), step):
        if start:
            yield ""
        for label, values in rows.items():
            yield f"{label:<7}" + "".join(f"{value:>{width}}" for value in values[start : start + step])
