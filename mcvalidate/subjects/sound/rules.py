"""Sound quadrature rules, each with its order and degree."""

from collections.abc import Callable, Iterator, Sequence

import numpy as np

from mcvalidate.core.arguments import Array
from mcvalidate.core.claims import QuadratureClaim
from mcvalidate.subjects.sound.example import Example


def _composite(nodes: Sequence[float], weights: Sequence[float]) -> Callable[..., float]:
    """The rule with these nodes in [0, 1], on each of n panels."""

    def rule(f: Callable[[Array], Array], a: float, b: float, n: int) -> float:
        x = a + (b - a) * np.add.outer(np.arange(n), nodes) / n
        return float((b - a) / n * (f(x.ravel()).reshape(x.shape) @ weights).sum() / sum(weights))

    return rule


def rules() -> Iterator[Example]:
    gauss_2, gauss_3 = 0.5 / 3**0.5, 0.5 * 0.6**0.5
    degrees = {
        "left rectangles": (_composite([0], [1]), 0),
        "midpoints": (_composite([0.5], [1]), 1),
        "trapezoids": (_composite([0, 1], [1, 1]), 1),
        "Radau's two points": (_composite([0, 2 / 3], [1, 3]), 2),
        "Simpson's rule": (_composite([0, 0.5, 1], [1, 4, 1]), 3),
        "Milne's open rule": (_composite([0.25, 0.5, 0.75], [2, -1, 2]), 3),
        "Gauss's two points": (_composite([0.5 - gauss_2, 0.5 + gauss_2], [1, 1]), 3),
        "Boole's rule": (_composite([0, 0.25, 0.5, 0.75, 1], [7, 32, 12, 32, 7]), 5),
        "Gauss's three points": (_composite([0.5 - gauss_3, 0.5, 0.5 + gauss_3], [5, 8, 5]), 5),
    }
    for subject, (rule, degree) in degrees.items():
        yield Example(
            subject, "its order and degree", QuadratureClaim(rule, degree + 1, degree), random=False
        )
    for subject, (rule, _) in degrees.items():
        yield Example(subject, "only convergence", QuadratureClaim(rule), random=False)
