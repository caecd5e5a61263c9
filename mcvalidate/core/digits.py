"""Numbers in a report, with enough digits that a large value still shows a small difference."""

import math


def digits_to(value: float, resolution: float) -> int:
    """The significant digits of `value` that reach the second digit of `resolution`."""
    size = math.floor(math.log10(max(abs(value), resolution)))
    return min(size - math.floor(math.log10(resolution)) + 2, 17)


def shown(value: float, resolution: float, fewest: int = 4) -> str:
    """With those digits, or the `fewest`."""
    digits = digits_to(value, resolution) if 0 < resolution < abs(value) < math.inf else 0
    return f"{value:.{max(digits, fewest)}g}"


def with_error(value: float, standard_error: float) -> str:
    return f"{shown(value, standard_error, 3 if standard_error else 8)} ± {standard_error:.2g}"


def as_claimed(value: float) -> str:
    """As the user wrote it, if that took up to 12 digits. Otherwise to six, and at least to hundredths."""
    return text if float(text := f"{value:.12g}") == value else shown(value, 0.1, 6)


def as_count(expected: float) -> str:
    """An expected count, which has no exponent however large it is."""
    return f"{expected:,.0f}" if expected >= 1e5 else f"{expected:,.6g}"
