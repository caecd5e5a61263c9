"""Random matrices, each taken apart into independent numbers whose distributions are known."""

import math
from dataclasses import replace

import numpy as np
from scipy import special

from mcvalidate.core.errors import InputError
from mcvalidate.targets import vectors
from mcvalidate.targets.distribution import Array, Distribution, Precision
from mcvalidate.targets.model import Target, View
from mcvalidate.targets.possible_values import as_pairs, refuse
from mcvalidate.targets.tables import tabulated
from mcvalidate.targets.vectors import NORMAL, Coordinates, chi_square, place_name, rounding, spread, student

_ENTRIES = 48  # of a matrix, that get a view of each sort
_LEAST_FREEDOM = 0.1  # with fewer degrees, an inverse Wishart matrix overflows
_COIN = tabulated(np.array([0.5, 0.5]))


def _finite_matrices(block: Array, size: int) -> Array:
    return vectors.finite_rows(block, (size, size)).reshape(-1, size, size)


def matrix_normal(mean: Array, rows: Array, columns: Array) -> Target:
    description = f"a normal distribution of {_sides(mean.shape)} matrices"
    return replace(vectors.normal_target(mean, np.kron(rows, columns)), description=description)


def matrix_t(mean: Array, rows: Array, columns: Array, df: float) -> Target:
    """Each whitened entry is a scaled t variable. So is each given all that come before it."""
    shape, (height, width) = mean.shape, mean.shape
    left, right = (np.linalg.inv(np.linalg.cholesky(part)) for part in (rows, columns))
    scales = np.sqrt(np.outer(np.diag(rows), np.diag(columns)) / df).ravel()

    def entry(at: int) -> View:
        return View(place_name(at, shape), student(df, mean.flat[at], scales[at]))

    views, size = [], float(np.max(np.abs(mean).ravel() / scales)) + 4
    magnifies = 100 * size * math.sqrt(_condition(rows) * _condition(columns))
    chained = [divmod(at, width) for at in range(min(mean.size, _ENTRIES))] if df >= 1 else []
    for row, column in chained:
        name = f"the whitened entry ({row}, {column}), given the earlier ones"
        views.append(View(name, student(df + row + column), magnifies, independent=True))

    def derive(x: Array, precision: Precision, rng: np.random.Generator) -> list[Array]:
        z, values = left @ (x.reshape(-1, *shape) - mean) @ right.T, []
        for row in range(min(height, -(-len(chained) // width))):
            # The R of this QR factors I + Z'Z of the earlier rows, without squaring their rounding.
            stacked = np.concatenate([np.broadcast_to(np.eye(width), (len(z), width, width)), z[:, :row]], 1)
            factor = np.swapaxes(np.linalg.qr(stacked, mode="r"), 1, 2)
            own = np.linalg.solve(factor, z[:, row, :, None])[..., 0]
            own *= np.sign(np.einsum("nii->ni", factor))
            before = 1 + np.cumsum(np.c_[np.zeros(len(z)), own[:, :-1] ** 2], axis=1)
            values += list((own * np.sqrt((df + row + np.arange(width)) / before)).T)
        return values[: len(views)]

    description = f"a t distribution of {_sides(shape)} matrices"
    return Coordinates(shape, entry, most=_ENTRIES).target(description, views, derive)


def wishart(df: float, scale: Array, *, inverse: bool) -> Target:
    """Bartlett's decomposition: a triangular factor has independent χ and normal entries."""
    size = len(scale)
    if df - size + 1 < (_LEAST_FREEDOM if inverse else 1e-300):
        raise InputError(f"the target is too nearly singular to test: it has df = {df:g} in dimension {size}")
    whiten = np.linalg.inv(np.linalg.cholesky(scale))
    freedom = df - size + 1 + np.arange(size) if inverse else df - np.arange(size)
    diagonal, below = spread(size, _ENTRIES), np.transpose(np.tril_indices(size, -1))
    below = below[spread(len(below), _ENTRIES)]
    condition = size * _condition(scale)
    # With less than one degree of freedom a Wishart pivot is mostly rounding.
    pivots = diagonal if inverse else diagonal[freedom[diagonal] >= 1]
    marginal = _inverse_chi_square if inverse else chi_square
    views = [View(f"entry ({i}, {i})", marginal(freedom[0], scale[i, i])) for i in diagonal]
    for i in pivots:
        pivot = replace(chi_square(freedom[i]), offset=0.0 if inverse else 16 * condition * df)
        views.append(View(f"the square of Bartlett's factor at ({i}, {i})", pivot, 100 * condition, True))
    views += [View(f"Bartlett's factor at ({i}, {j})", NORMAL, 100 * condition, True) for i, j in below]

    def project(block: Array, precision: Precision, rng: np.random.Generator) -> list[Array]:
        x, slack = _finite_matrices(block, size), condition * rounding(precision, size)
        white = whiten @ x @ whiten.T
        _refuse_indefinite(white, x, slack)
        factor = _cholesky(white)
        if inverse:
            factor = _triangular_inverse(factor)
        # A small pivot leaves what follows it to rounding. That is independent of it, so fresh draws serve.
        squares = np.einsum("nii->ni", factor) ** 2
        small = ~(squares > min(1e6 * slack, 0.01))
        lost = np.cumsum(small, axis=1) - small > 0
        values = [x[:, i, i] for i in diagonal]
        values += [np.where(lost[:, i], rng.chisquare(freedom[i], len(x)), squares[:, i]) for i in pivots]
        for i, j in below:
            swamped = lost[:, i if inverse else j + 1]
            values.append(np.where(swamped, rng.standard_normal(len(x)), factor[:, i, j]))
        return values

    name = "an inverse Wishart" if inverse else "a Wishart"
    return Target(f"{name} distribution of {_sides(scale.shape)} matrices", views, project)


def haar(size: int, group: str) -> Target:
    """A uniform Q, times the R of an independent Gaussian matrix, is a matrix of independent normals."""
    is_complex, shape = group == "unitary", (size, size)
    parts = 2 if is_complex else 1
    if size * parts < 2:
        raise InputError(f"the {group} matrices of size {size} are too few to test")
    entries = spread(parts * size * size, _ENTRIES)
    marginal = vectors.sphere_projection(parts * size)

    def entry(at: int) -> View:
        side = f"the {('real', 'imaginary')[at % 2]} part of " if is_complex else ""
        return View(side + place_name(at // parts, shape), marginal)

    def read(block: Array, shape: tuple[int, ...]) -> Array:
        return vectors.finite_rows(as_pairs(block.astype(complex)) if is_complex else block, shape)

    views = [View(f"{entry(at).name}, rescaled", NORMAL, 16 * size, independent=True) for at in entries]
    views.append(View("the rescaled trace", NORMAL, 16 * size))
    if is_complex:
        views.append(View("the determinant's angle, in turns", vectors.UNIFORM, 16 * size))
    elif group == "orthogonal":
        views.append(View("the determinant's sign", replace(_COIN, labels=[-1, 1]), 0))

    def derive(x: Array, precision: Precision, rng: np.random.Generator) -> list[Array]:
        q = x.reshape(-1, *shape, 2) @ [1, 1j] if is_complex else x.reshape(-1, *shape)
        determinant = np.linalg.det(q)
        off = np.abs(q @ q.conj().swapaxes(1, 2) - np.eye(size)) > 16 * rounding(precision, size)
        refuse(off, q, "support", f"lie outside the support, the {group} matrices")
        z = q.copy()
        if group == "special orthogonal":
            refuse(determinant < 0, q, "support", "lie outside the support: their determinant is -1")
            z[:, :, -1] *= rng.choice([-1.0, 1.0], (len(q), 1))
        z = z @ _gaussian_r(rng, len(q), size, parts)
        values = [*as_pairs(z).reshape(len(q), -1).T[entries], np.einsum("nii->n", z).real / size**0.5]
        if is_complex:
            values.append(np.angle(determinant) / (2 * np.pi) % 1)
        elif group == "orthogonal":
            values.append((determinant > 0).astype(np.int64))
        return values

    description = f"the uniform distribution on the {group} {_sides(shape)} matrices"
    coordinates = Coordinates((*shape, 2) if is_complex else shape, entry, marginal.at, _ENTRIES, read)
    return coordinates.target(description, views, derive)


def correlations(eigenvalues: Array, tolerance: float) -> Target:
    """Only an algorithm defines their distribution. It treats a variable and its negative alike."""
    size, ordered = len(eigenvalues), np.sort(eigenvalues)
    columns = 1 + spread(size - 1)
    views = [View(f"the sign of entry (0, {j})", _COIN, 0, independent=True) for j in columns]

    def project(block: Array, precision: Precision, rng: np.random.Generator) -> list[Array]:
        x, slack = _finite_matrices(block, size), size * (tolerance + rounding(precision, size))
        off = (np.abs(x - x.swapaxes(1, 2)) > slack).any(axis=1)
        off |= np.abs(np.einsum("nii->ni", x) - 1) > slack
        off |= np.abs(np.linalg.eigvalsh(x) - ordered) > slack
        refuse(off, x, "support", "lie outside the support, the correlation matrices with these eigenvalues")
        first = x[:, 0, columns].T
        return list((np.where(np.abs(first) > slack, first, rng.standard_normal(first.shape)) > 0) * 1)

    description = "correlation matrices, of which only the eigenvalues, the diagonal and the signs are known"
    return Target(description, views, project)


def _sides(shape: tuple[int, ...]) -> str:
    return " × ".join(map(str, shape))


def _condition(covariance: Array) -> float:
    deviations = np.sqrt(np.diag(covariance))
    return float(np.linalg.cond(covariance / np.outer(deviations, deviations)))


def _inverse_chi_square(df: float, scale: float) -> Distribution:
    return Distribution(cdf=lambda x: special.gammaincc(df / 2, scale / np.abs(2 * x)), low=0.0)


def _refuse_indefinite(white: Array, x: Array, slack: float) -> None:
    limit = 16 * slack * np.abs(white).max(axis=(1, 2))
    off = np.abs(white - white.swapaxes(1, 2)).max(axis=(1, 2)) > limit
    off |= np.linalg.eigvalsh(white)[:, 0] < -limit
    refuse(off, x, "support", "lie outside the support, the symmetric positive definite matrices")


def _cholesky(x: Array) -> Array:
    """NumPy's would raise for all, if rounding left one matrix indefinite."""
    factor = np.zeros_like(x)
    for j in range(x.shape[1]):
        rest = x[:, j:, j] - np.einsum("nik,nk->ni", factor[:, j:, :j], factor[:, j, :j])
        root = np.sqrt(np.maximum(rest[:, :1], 1e-300))
        factor[:, j:, j] = np.clip(rest / root, -1e150, 1e150)
        factor[:, j, j] = root[:, 0]
    return factor


def _triangular_inverse(factor: Array) -> Array:
    inverse = np.zeros_like(factor)
    for i in range(factor.shape[1]):
        inverse[:, i, :i] = -np.einsum("nk,nkj->nj", factor[:, i, :i], inverse[:, :i, :i])
        inverse[:, i, i] = 1
        inverse[:, i] /= factor[:, i, i, None]
    return np.nan_to_num(inverse)


def _gaussian_r(rng: np.random.Generator, count: int, size: int, parts: int) -> Array:
    r: Array = rng.standard_normal((count, size, size))
    if parts == 2:
        r = r + 1j * rng.standard_normal(r.shape)
    r, places = np.triu(r), np.arange(size)
    r[:, places, places] = np.sqrt(rng.chisquare(parts * (size - places), (count, size)))
    return r
