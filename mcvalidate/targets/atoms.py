"""Points at which a density gives a probability instead, as that of a hurdle model does at 0."""

from dataclasses import replace

import numpy as np

from mcvalidate.targets.distribution import Array, Distribution, Function

_MOST = 16  # values of one coordinate that are tried
_DRAWS = 4096  # of vectors, among which repeats are looked for
_NEAR = ((2.0**-50, 1e-300), (2.0**-22, 1e-30))  # relative and least steps, in double and in single precision
_JUMP = 0.01  # in the logarithm
_NORMALISED = 1e-5
_LONGEST_SUM = 2**16


class Candidates:
    """The points at which a density of one number may have an atom.

    Repeated draws alone are no atom, since they may be the sampler's fault. It takes two of three signs: the
    draws repeat the point, the density jumps there on both sides, and its value brings the integral to 1.
    """

    @np.errstate(all="ignore")
    def __init__(self, density: Function, support: tuple[float, float], draws: Array) -> None:
        low, high = support

        def within(x: Array) -> Array:
            return np.where((x >= low) & (x <= high), density(x.clip(low, high)), 0.0)

        repeated, usual = _repeated(draws), np.array([0.0, 1.0, low, high])
        points = np.union1d(repeated, usual[np.isfinite(usual)])
        self._density, self._points, self._values = density, points, np.nan_to_num(within(points), posinf=0)
        self._is_jump = _jumps(lambda x: np.log(within(x)), points)[0]
        self._is_repeated, self._is_usual = np.isin(points, repeated), np.isin(points, usual)
        self._proportions = (draws[:, None] == points).sum(axis=0) / max(len(draws), 1)
        steps = np.maximum(np.abs(points) * _NEAR[1][0], _NEAR[1][1])
        self._beside = np.nan_to_num(np.fmax(within(points - steps), within(points + steps)))

    @property
    def continuous_part(self) -> Function:
        """Without the jumps, which a quadrature would take for poles."""
        density, jumps = self._density, self._points[self._is_jump]
        return (lambda x: np.where(np.isin(x, jumps), 0.0, density(x))) if len(jumps) else density

    def masses(self, integral: float, log_scale: float) -> dict[float, float]:
        """The mass at each atom, on the scale of the density, whose continuous part has this integral."""
        values = self._values.clip(0)
        is_drawn = self._is_repeated & self._is_usual & (4 * self._proportions > values / (integral + values))
        for masses in (
            0 * values,
            values * self._is_jump,
            (values - self._beside).clip(0) * self._is_jump,  # zero inflation adds the other part's density
            values * (self._is_jump | is_drawn),
        ):
            if abs(np.log(integral + masses.sum()) + log_scale) < _NORMALISED:
                break
        else:
            masses = values * (self._is_jump & self._is_repeated)
        return {at: mass for at, mass in zip(self._points.tolist(), masses.tolist(), strict=True) if mass}


@np.errstate(all="ignore")
def is_normalised_pmf(log_density: Function, support: tuple[float, float], draws: Array) -> bool:
    """Of whole draws, and a formula that sums to 1 on the integers. A density does so between them too."""
    if draws.min() < 0 or draws.max() > _LONGEST_SUM:
        return False
    points = np.arange(8 * draws.max() + 64)
    lattices = (x[(x >= support[0]) & (x <= support[1])] for x in (points, points + 0.5))
    whole, between = (abs(np.nansum(np.exp(log_density(x))) - 1) if len(x) else 1 for x in lattices)
    return bool(whole < _NORMALISED and (between > _JUMP or _jumps(log_density, np.zeros(1))[0][0]))


def with_atoms(dist: Distribution, integral: float, atoms: dict[float, float]) -> Distribution:
    points, sums = np.array(list(atoms)), np.cumsum([0, *atoms.values()])

    def cdf(x: Array) -> Array:
        return (integral * dist.at(x) + sums[points.searchsorted(x, "right")]) / (integral + sums[-1])

    return replace(dist, cdf=cdf, low=min(dist.low, *atoms), high=max(dist.high, *atoms))


def atoms_by_coordinate(log_density: Function, draws: Array) -> dict[int, Array]:
    """The values that a coordinate repeats, and at which the log density jumps."""
    rows, found = draws[:_DRAWS].reshape(len(draws[:_DRAWS]), -1), {}
    ordered = np.sort(rows, axis=0)
    for place in np.flatnonzero((ordered[1:] == ordered[:-1]).any(axis=0) & (ordered[0] < ordered[-1])):
        points = _repeated(rows[:, place])
        examples = rows[(rows[:, place, None] == points).argmax(axis=0)]

        def along(x: Array, examples: Array = examples, place: int = int(place)) -> Array:
            moved = examples.copy()
            moved[:, place] = x
            return log_density(moved.reshape(-1, *draws.shape[1:]))

        with np.errstate(all="ignore"):
            jumps, has_neighbours = _jumps(along, points)
        if (is_atom := jumps & has_neighbours).any():  # off a simplex, say, there is no density at all
            found[int(place)] = points[is_atom]
    return found


def _repeated(draws: Array) -> Array:
    values, counts = np.unique(draws[np.isfinite(draws)], return_counts=True)
    values, counts = values[counts > 1], counts[counts > 1]
    return values[np.argsort(-counts, kind="stable")[:_MOST]]


def _jumps(log_density: Function, points: Array) -> tuple[Array, Array]:
    """Whether it leaves its value on both sides far more steeply than it goes on, and is finite on either."""
    at = log_density(points)
    jumps, has_neighbours = np.zeros((2, len(points)), bool)
    for relative, least in _NEAR:
        step = np.maximum(np.abs(points) * relative, least)
        near, far = (np.array([log_density(points + k * step) for k in (-n, n)]) for n in (1, 2))
        is_smooth = np.isfinite(near) & ~(np.abs(near - at) > _JUMP + 4 * np.abs(far - near))
        jumps |= ~is_smooth.any(axis=0)
        has_neighbours |= (np.isfinite(near) & ~is_smooth).any(axis=0)
    return jumps & np.isfinite(at), has_neighbours
