"""Count draws against each view of a target, then apply the checks and share alpha among them."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np

from mcvalidate.checks.reporting import not_run, strongest
from mcvalidate.checks.sampler import audit, dependence, fine, moments, plane, shape, tails
from mcvalidate.checks.sampler.ranks import Ranks
from mcvalidate.core.errors import ImpossibleOutput, InputError
from mcvalidate.core.result import Evidence, Result
from mcvalidate.core.verdict import judge
from mcvalidate.data.grid import FLOOR, Grid, build_grid
from mcvalidate.data.tally import Tally
from mcvalidate.targets.density import density_distribution
from mcvalidate.targets.distribution import ULPS, Array, Distribution, Precision
from mcvalidate.targets.model import Target, View
from mcvalidate.targets.vectors import spread

_COUNTED: dict[str, tuple[Callable[[Tally], list[Evidence]], str]] = {
    "shape": (shape.shape, shape.AFFECTS),
    "tails": (tails.tails, tails.AFFECTS),
    "moments": (moments.moments, moments.AFFECTS),
}
_BLOCK = 2**16


class Examination:
    def __init__(self, target: Target, precision: Precision, n: int, head: Array, noise: np.random.Generator):
        self._target, self._precision, self._noise = target, precision, noise
        cells = int(np.clip(3 * math.sqrt(n), 32, 4096 if len(target.views) == 1 else 256))
        grids: dict[tuple[Distribution, Precision], Grid] = {}
        precisions = [self._precision_of(view) for view in target.views]
        # The target is examined first: a bad one is an error, whatever the sampler did.
        for view, own in zip(target.views, precisions, strict=True):
            if (view.dist, own) not in grids:
                grids[view.dist, own] = build_grid(view.dist, own, n, cells)
        self.stray: ImpossibleOutput | None = None  # the first sight of draws outside the support
        columns = self._project(head)
        self._tallies = [
            Tally(view.dist, own, grids[view.dist, own], np.ascontiguousarray(column))
            for view, own, column in zip(target.views, precisions, columns, strict=True)
        ]
        self._joint = np.zeros((plane.SIDE, plane.SIDE), dtype=np.int64)
        for start in range(0, len(head), _BLOCK):
            self._count([column[start : start + _BLOCK] for column in columns])

    def _precision_of(self, view: View) -> Precision:
        given = self._precision
        if view.magnifies is None:
            return given
        rounding = ULPS * given.eps + sum(given.printed)
        return replace(given, tolerance=given.tolerance + view.magnifies * rounding)

    def update(self, block: Array) -> None:
        self._count(self._project(block))

    def _project(self, block: Array) -> Sequence[Array]:
        try:
            return self._target.project(block, self._precision, self._noise)
        except ImpossibleOutput as error:
            if error.label != "support":
                raise
            # Stray numbers can still be counted, and the other checks often show why they strayed.
            self.stray = self.stray or error
            return self._target.project(block, replace(self._precision, tolerance=FLOOR), self._noise)

    def _count(self, columns: Sequence[Array]) -> None:
        for tally, column in zip(self._tallies, columns, strict=True):
            tally.update(column)
        if self._target.rectangles:
            self._joint += self._target.rectangles.count(np.column_stack(columns))

    def results(self, alpha: float, calls: Sequence[int], *, strict: bool) -> tuple[list[Result], str]:
        """The results, and the reason if the target's own errors leave the question open."""
        share = alpha / (len(_COUNTED) + 2 + bool(self._target.rectangles))
        results, undecided = self._counted(share), ""
        flaws = [
            flaw for tally in self._tallies for flaw in (tally.grid.flaw, audit.ppf_flaw(tally.dist)) if flaw
        ]
        if failed(results):
            size, flaw = self._doubt_the_target()
            lenient = self._counted(share) if flaw else results
            if not failed(lenient):
                results = lenient
                undecided = f"The target is at fault, not the sampler: {flaw}." if size > 1e-3 else ""
            flaws += [flaw] * (size > 1e-6 or (results is lenient and bool(flaw)))
        if self._target.rectangles:
            slack = 4 * (
                self._precision.cdf_tolerance + ULPS * self._precision.eps + sum(self._precision.printed)
            )
            evidence = plane.joint_density(self._joint, self._target.rectangles, slack)
            results += judge("joint-density", evidence, share, affects=shape.AFFECTS)
        pairs = list(zip(self._target.views, self._tallies, strict=True))
        own = [(view.name, fine.fine_structure(tally)) for view, tally in pairs if view.magnifies is None]
        results += judge("fine-structure", merged(own), share, strict=strict, affects=fine.AFFECTS)
        results += judge("dependence", self._dependence(pairs, calls), share, affects=dependence.AFFECTS)
        return results + _target_notes(flaws), undecided

    def _counted(self, share: float) -> list[Result]:
        results = []
        for name, (check, affects) in _COUNTED.items():
            views = zip(self._target.views, self._tallies, strict=True)
            results += judge(
                name, merged((view.name, check(tally)) for view, tally in views), share, affects=affects
            )
        return results

    def _doubt_the_target(self) -> tuple[float, str]:
        """Allow for each CDF's errors against its own density. This can only excuse a failure."""
        size, flaw = 0.0, ""
        for tally in self._tallies:
            error = _cdf_error(tally)
            if error.max() > max(size, 1e-12):
                size, where = float(error.max()), tally.dist.show(tally.grid.edges[error.argmax()])
                flaw = f"its CDF is inaccurate: at {where} it is {size:.2g} from its density's integral"
            tally.grid = tally.grid.doubting(error)
        return size, flaw

    def _dependence(self, pairs: list[tuple[View, Tally]], calls: Sequence[int]) -> list[Evidence]:
        followed = (pairs[index] for index in spread(len(pairs), dependence.FOLLOWED))
        evidence = in_order({view.name: Ranks(tally.kept, tally.ordered) for view, tally in followed}, calls)
        columns = [(view, tally) for view, tally in pairs if view.independent]
        if len(columns) < 2:
            return evidence
        if self._precision.tolerance or max(tally.precision.tolerance for _, tally in columns) > 0.01:
            return [*evidence, not_run("coordinates", "needs draws that claim to be exact")]
        return [
            *evidence,
            dependence.between_coordinates({view.name: Ranks(tally.kept) for view, tally in columns}),
        ]

    def rules_out(self, alpha: float) -> list[str]:
        tallies = self._tallies
        error = max(shape.largest_error(tally, alpha / len(tallies)) for tally in tallies)
        scope = "" if len(tallies) == 1 else f" of any of {len(tallies)} coordinates and projections"
        lines = [f"an error above {rounded_up(error)} in the CDF{scope}, apart from rounding"]
        missing = math.log(1000 * len(tallies) / alpha) / tallies[0].n + tallies[0].precision.cdf_tolerance
        if missing < error / 2 and tallies[0].dist.labels is None:
            missing += ULPS * self._precision.eps + float(tallies[0].grid.doubt.max())
            lines.append(f"a missing tail with more than {rounded_up(missing)} of the probability")
        return lines


def merged(by_view: Iterable[tuple[str, list[Evidence]]]) -> list[Evidence]:
    """For each statistic, the view where it is most significant."""
    groups: dict[str, list[Evidence]] = defaultdict(list)
    for name, evidence in by_view:
        for item in evidence:
            named = name and item.log_p is not None
            groups[item.label].append(replace(item, detail=f"for {name}, {item.detail}") if named else item)
    return [strongest(group) for group in groups.values()]


def in_order(columns: dict[str, Ranks], calls: Sequence[int]) -> list[Evidence]:
    """The evidence of dependence between draws."""
    evidence = merged((name, dependence.dependence(ranks, calls)) for name, ranks in columns.items())
    return [*evidence, dependence.between_vectors(columns)] if len(columns) > 1 else evidence


def _cdf_error(tally: Tally) -> Array:
    dist, grid = tally.dist, tally.grid
    if dist.density is not None and dist.integer and not dist.flat:
        return audit.sum_error(grid, dist.density)
    if dist.density is not None and not dist.integer:
        with suppress(InputError):  # a density that cannot be integrated is no witness
            integrated, total = density_distribution(
                dist.density, dist.low, dist.high, grid.edges[:: len(grid.edges) // 64 + 1]
            )
            if abs(total - 1) < 1e-6 + integrated.error:
                return audit.cdf_error(grid, replace(integrated, offset=dist.offset))
    return np.zeros(len(grid.edges))


def failed(results: list[Result]) -> bool:
    return any(result.outcome == "fail" for result in results)


def _target_notes(flaws: list[str]) -> list[Result]:
    if not flaws:
        return []
    evidence = Evidence(
        log_p=-math.inf,
        detail=f"the target is at fault: {'; '.join(dict.fromkeys(flaws))}",
        cause="An approximation or a numerical failure in the target's own functions.",
        affects="Whoever calls those functions, as a sampler by inversion does.",
        harmless=True,
    )
    return judge("target", [evidence], 0.0)


def rounded_up(value: float) -> str:
    unit = 10.0 ** (math.floor(math.log10(value)) - 1)
    return f"{math.ceil(value / unit) * unit:.2g}"
