"""Numbers in a report, with enough digits that a large value still shows a small difference."""

import math


def shown(value: float, resolution: float, fewest: int = 4) -> str:
    """With the significant digits that reach the second digit of `resolution`, or the `fewest`."""
    if not (0 < resolution < abs(value) < math.inf):
        return f"{value:.{fewest}g}"
    digits = math.floor(math.log10(abs(value))) - math.floor(math.log10(resolution)) + 2
    return f"{value:.{min(max(digits, fewest), 17)}g}"


def with_error(value: float, standard_error: float) -> str:
    return f"{shown(value, standard_error, 3 if standard_error else 8)} ± {standard_error:.2g}"
