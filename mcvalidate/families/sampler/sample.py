"""A sampler's draws, counted against each marginal or projection of its target."""

import copy
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import islice

import numpy as np

from mcvalidate.core.errors import ImpossibleOutput
from mcvalidate.families.sampler.bin_counts import BinCounts
from mcvalidate.families.sampler.games import GameCounts
from mcvalidate.families.sampler.grid import FLOOR, Grid
from mcvalidate.families.sampler.repair import repaired_grid
from mcvalidate.families.sampler.slow_cdf import affordable
from mcvalidate.runtime.conduct import ENOUGH
from mcvalidate.targets.distribution import ULPS, Array, Distribution, Precision
from mcvalidate.targets.model import SIDE, Target, View

_BLOCK = 2**16
_HINTS = 4096  # draws that show where to look at a target that needs work


@dataclass(frozen=True)
class Proposals:
    accepted: int
    proposed: int
    precision: Precision


def fingerprints(draws: Array) -> Array | None:
    """64 bits for each draw, equal for equal draws. None unless they are vectors of numbers."""
    rows = draws.reshape(len(draws), -1)
    if rows.shape[1] < 2 or rows.dtype.kind not in "biuf":
        return None
    factors = np.random.PCG64(0).random_raw(rows.shape[1]) | np.uint64(1)
    step, found = max(1, _BLOCK // rows.shape[1]), np.empty(len(rows), np.uint64)
    wide = np.float64 if rows.dtype.kind == "f" else np.int64
    for start in range(0, len(rows), step):
        bits = rows[start : start + step].astype(wide).view(np.uint64)
        for shift in (32, 29):
            bits ^= bits >> np.uint64(shift)
            bits *= factors
        found[start : start + step] = np.einsum("ij->i", bits)
    return found


class Sample:
    """Bin counts of all the draws, the first `draws` for the costly checks, and the first `calls`' sizes."""

    def __init__(
        self,
        target: Target,
        precision: Precision,
        n: int,
        draws: Array,
        calls: Sequence[int],
        noise: np.random.Generator,
        fewest_cells: int = 0,
    ) -> None:
        self.target, self.precision, self.calls, self._noise = target, precision, calls, noise
        self.draws = draws.view()
        self.draws.flags.writeable = False
        self.stray: ImpossibleOutput | None = None  # the first sight of draws outside the support
        try:
            columns = [np.ascontiguousarray(column) for column in self._project(draws)]
        except ImpossibleOutput:  # a bad target is an error, whatever the sampler did
            self._marginals([np.zeros(0)] * len(target.views), ENOUGH, fewest_cells)
            raise
        self.marginals = self._marginals(columns, n, fewest_cells)
        self.joint = np.zeros((SIDE, SIDE), dtype=np.int64)
        is_exact = not (precision.cdf_tolerance or self.stray)
        self.game = GameCounts(target.game(), n) if target.game and is_exact else None
        self.fields: dict[str, Sample] = {}
        self.fields = dict(self._fields(n, is_exact))
        for start in range(0, len(draws), _BLOCK):
            self._count([column[start : start + _BLOCK] for column in columns], draws[start : start + _BLOCK])

    def _fields(self, n: int, is_exact: bool) -> Iterator[tuple[str, "Sample"]]:
        """Each as a sample of its own, which shares the counts of its views."""
        marginals = iter(self.marginals)
        for field in self.target.fields:
            own, target = copy.copy(self), field.target
            own.target, own.marginals = target, list(islice(marginals, len(target.views)))
            own.game = GameCounts(target.game(), n) if target.game and is_exact else None
            own.draws = field.column(self.draws) if own.game or target.members else self.draws[:0]
            yield field.name, own

    @property
    def parts(self) -> list[tuple[str, "Sample"]]:
        """Itself, under no name, and each of its fields."""
        return [("", self), *self.fields.items()]

    @property
    def views(self) -> list[tuple[View, BinCounts]]:
        return list(zip(self.target.views, self.marginals, strict=True))

    @property
    def width(self) -> int:
        return self.target.width or self.draws[:1].size

    @property
    def tries(self) -> int:
        """The views that were tested, and the coordinates that might have been."""
        return len(self.marginals) + self.target.screening.passed_over

    @cached_property
    def fingerprints(self) -> Array | None:
        """Of a record, those of its independent views."""
        if not self.fields:
            return fingerprints(self.draws)
        columns = [binned.kept.view(np.int64) for view, binned in self.views if view.independent]
        return fingerprints(np.column_stack(columns)) if columns else None

    def cdf(self, x: Array) -> Array:
        """The target's CDF, or for vectors that of the first coordinate."""
        dist = self.marginals[0].dist
        x = np.array(x, ndmin=1)
        return dist.at(np.floor(x).astype(np.int64) if dist.integer and x.dtype.kind == "f" else x)

    def update(self, block: Array) -> None:
        self._count(self._project(block), block)

    def with_errors(self, errors: Sequence[Array]) -> "Sample":
        """The same counts, with each marginal's CDF allowed to be off by so much at each edge."""
        other = copy.copy(self)
        other.marginals = list(map(copy.copy, self.marginals))
        for binned, error in zip(other.marginals, errors, strict=True):
            binned.grid = binned.grid.with_error(error)
        return other

    def _marginals(self, columns: Sequence[Array], n: int, fewest_cells: int) -> list[BinCounts]:
        cells = max(int(np.clip(3 * math.sqrt(n), 32, 4096 if self.width == 1 else 256)), fewest_cells)
        grids: dict[tuple[Distribution, Precision], tuple[Distribution, Grid]] = {}
        marginals = []
        for view, column in zip(self.target.views, columns, strict=True):
            precision, hints = self._precision_of(view), column[:_HINTS]
            if (view.dist, precision) not in grids:
                quick = affordable(view.dist, hints)
                grids[view.dist, precision] = repaired_grid(quick, precision, n, cells, hints)
            dist, grid = grids[view.dist, precision]
            marginals.append(BinCounts(dist, precision, grid, column))
        return marginals

    def _precision_of(self, view: View) -> Precision:
        given = replace(self.precision, printed=view.printed or self.precision.printed)
        if view.is_exact:
            given = replace(given, eps=Precision.eps, floating=False)
        if view.magnifies is None:
            return given
        rounding = ULPS * given.eps + sum(given.printed)
        return replace(given, tolerance=given.tolerance + view.magnifies * rounding)

    def _project(self, block: Array) -> Sequence[Array]:
        try:
            return self.target.project(block, self.precision, self._noise)
        except ImpossibleOutput as error:
            if error.label != "support":
                raise
            # Stray numbers can still be counted, and the other checks often show why they strayed.
            self.stray = self.stray or error
            return self.target.project(block, replace(self.precision, tolerance=FLOOR), self._noise)

    def _count(self, columns: Sequence[Array], block: Array) -> None:
        if self.game and not self.stray:
            self.game.update(block)
        for field, own in zip(self.target.fields, self.fields.values(), strict=True):
            if own.game and not self.stray:
                own.game.update(field.column(block))
        for binned, column in zip(self.marginals, columns, strict=True):
            binned.update(column)
        if self.target.rectangles:
            self.joint += self.target.rectangles.count(np.column_stack(columns))
