"""The spectral test: the shortest vector of a recurrence's dual lattice, found exactly."""

import math
from collections.abc import Sequence
from fractions import Fraction

from flint import fmpz_mat

from mcvalidate.theory.inspection import Figure

# Hermite's constant to the power t, for t = 2 to 8: no lattice has nu^2t above this times det^2.
_HERMITE = {2: 4 / 3, 3: 2, 4: 4, 5: 8, 6: 64 / 3, 7: 64, 8: 256}


def spectrum(a: Sequence[int], m: int, *, shifted: bool = False) -> tuple[Figure, ...]:
    """Dimensions 2 to 8 for x[n] = a[0] x[n-1] + a[1] x[n-2] + ... mod m, `shifted` if it adds a constant."""
    figures = []
    for t, hermite in _HERMITE.items():
        vector = shortest_vector(_dual_basis(a, m, t))
        nu_squared = sum(s * s for s in vector)
        merit = (nu_squared**t / m ** (2 * len(a)) / hermite) ** (0.5 / t) if t > len(a) else None
        # Unshifted planes sit at whole numbers, and s·u reaches neither end of its range if signs differ.
        planes = sum(map(abs, vector)) - (not shifted and min(vector) < 0)
        figures.append(Figure(t, nu_squared, vector, merit, planes))
    return tuple(figures)


def shortest_vector(basis: Sequence[Sequence[int]]) -> tuple[int, ...]:
    """Reduce by LLL, then enumerate in rationals. The first entry that is not 0 is positive."""
    rows = [[int(entry) for entry in row] for row in fmpz_mat(list(basis)).lll().tolist()]
    mu, heights = _orthogonalise(rows)
    size = len(rows)
    best = min(rows, key=_norm)
    weights = [0] * size

    def descend(level: int, used: Fraction) -> None:
        nonlocal best
        if level < 0:
            if any(weights):
                best = [sum(w * row[i] for w, row in zip(weights, rows, strict=True)) for i in range(size)]
            return
        centre = -sum((weights[j] * mu[j][level] for j in range(level + 1, size)), Fraction(0))
        for weight, step in ((math.floor(centre), -1), (math.floor(centre) + 1, 1)):
            while (length := used + (weight - centre) ** 2 * heights[level]) < _norm(best):
                weights[level] = weight
                descend(level - 1, length)
                weight += step

    descend(size - 1, Fraction(0))
    sign = 1 if next(filter(None, best)) > 0 else -1
    return tuple(sign * entry for entry in best)


def _dual_basis(a: Sequence[int], m: int, t: int) -> list[list[int]]:
    """A basis of the integer s for which s·(x[n], ..., x[n+t-1]) = 0 mod m from every state."""
    basis = [[0] * t for _ in range(t)]
    for i, row in enumerate(basis):
        if i < len(a):
            row[i] = m
        else:
            row[i - len(a) : i + 1] = [*(-coefficient for coefficient in reversed(a)), 1]
    return basis


def _orthogonalise(rows: list[list[int]]) -> tuple[list[list[Fraction]], list[Fraction]]:
    """Gram-Schmidt coefficients, and the squared lengths of the orthogonal vectors."""
    mu: list[list[Fraction]] = []
    heights: list[Fraction] = []
    for i, row in enumerate(rows):
        mu.append([])
        for j in range(i):
            dot = sum(x * y for x, y in zip(row, rows[j], strict=True))
            mu[i].append((dot - sum(mu[i][k] * mu[j][k] * heights[k] for k in range(j))) / heights[j])
        heights.append(Fraction(_norm(row)) - sum(mu[i][k] ** 2 * heights[k] for k in range(i)))
    return mu, heights


def _norm(vector: Sequence[int]) -> int:
    return sum(entry * entry for entry in vector)
