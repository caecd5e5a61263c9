"""Search a sampler for draws that go wrong too seldom for its sample to show."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from mcvalidate.families.sampler.draws import Draws, drawn, probe
from mcvalidate.runtime.conduct import ENOUGH
from mcvalidate.runtime.outputs import as_array
from mcvalidate.runtime.randomness import Stream
from mcvalidate.runtime.rare import Drawing, RareDraws, search
from mcvalidate.runtime.subject import Subject
from mcvalidate.runtime.trial import Trial
from mcvalidate.targets.distribution import SINGLE_EPS, ULPS, Array, Distribution, Precision
from mcvalidate.targets.model import Target
from mcvalidate.targets.possible_values import finite_points

DRAWING = "drawing"  # where a trial keeps it, for a family that searches many samplers in one child
_TAILS = 2.0 ** -np.arange(7, 54, 2)
_LEVELS = np.r_[0, _TAILS, (np.arange(47) + 0.5) / 47, 1 - _TAILS, 1]
_MOST_INFINITE = 4  # coordinates of a wide draw, each of which costs a target of its own
_JUMPS, _BESIDE_A_JUMP = 8, np.array([1e-11, 1e-8, 1e-5])


@dataclass(frozen=True)
class RareSample(RareDraws):
    """With the distribution of a draw that is one number."""

    dist: Distribution | None = None
    precision: Precision | None = None


def searched_once(trial: Trial, make: Callable[[], RareDraws]) -> RareDraws:
    """A search does not depend on the sample, so a run that grows makes only one."""
    if "rare draws" not in trial.lasting:
        trial.lasting["rare draws"] = make()
    if (found := trial.lasting["rare draws"]).unsearched:
        trial.reading.append(f"Rare draws were not searched, because {found.unsearched}.")
    return found


def rare_draws(
    draws: Draws, target: Target, precision: Precision, head: Array, trial: Trial
) -> Iterator[RareDraws]:
    """A sampler that has failed is not searched: its plain faults come first."""
    if (subject := draws.subject) is None or trial.has_failed() or trial.interrupted:
        return
    # Unlike the sample, these do not depend on its size.
    some = as_array(draws.examples, may_be_ragged=True) if head.dtype.kind in "iuf" else np.zeros(0)
    judge = partial(_judge, target, _lenient(precision, some), np.random.default_rng(0))
    many = None if subject.form.single else partial(probe, subject)
    drawing = Drawing(subject, partial(_one, subject, draws.rows), judge, "1", many, np.concatenate)
    trial.lasting[DRAWING] = drawing

    def make() -> RareSample:
        is_one_number = draws.width == 1 and target.views and target.views[0].magnifies is None
        dist = target.views[0].dist if is_one_number and some.size and some.dtype.kind in "iuf" else None
        found = replace(search(drawing, trial.randomness, _levels(dist, some)), width=draws.width)
        return RareSample(**vars(found), dist=dist, precision=precision)

    if trial.wanted(RareSample) and trial.consumed >= ENOUGH:
        yield searched_once(trial, make)


def _one(subject: Subject, rows: Any, stream: Stream) -> Any:
    return rows(drawn(subject, stream, 1), 1)


def _judge(target: Target, precision: Precision, noise: np.random.Generator, block: Array) -> None:
    # A log density may be minus infinity at a bound that a draw is rounded to, so it is not asked.
    if target.log_density:
        finite_points(block)
    target.project(block, precision, noise)
    if unviewed := target.unviewed:  # only its own distribution says whether a coordinate may overflow
        rows = unviewed.rows(block)
        for index in np.flatnonzero(np.isinf(rows).any(axis=0))[:_MOST_INFINITE].tolist():
            unviewed.part(index, rows[:, index]).project(rows[:, index], precision, noise)


def _lenient(precision: Precision, some: Array) -> Precision:
    """At a bound, a sound draw may be rounded as a term in single precision is, or a typical draw."""
    if not precision.floating:
        return precision
    sizes = np.abs(some.astype(np.float64)) if some.dtype.kind == "f" else np.zeros(0)
    typical = float(np.median(sizes[np.isfinite(sizes)])) if np.isfinite(sizes).any() else 0.0
    eps = max(precision.eps, SINGLE_EPS)
    return replace(precision, eps=eps, printed=(ULPS * eps * typical, 0.0))


def _levels(dist: Distribution | None, some: Array) -> list[float]:
    """The error of a discrete sampler shows only beside the jumps of its CDF."""
    if dist is None:
        return []
    if not dist.integer:
        return _LEVELS.tolist()
    values = np.unique(np.clip(some.ravel().astype(np.float64), -(2.0**62), 2.0**62).astype(np.int64))
    jumps = dist.at(values[:: -(-len(values) // _JUMPS)])
    beside = (jumps[:, None] + np.r_[-_BESIDE_A_JUMP, _BESIDE_A_JUMP]).ravel()
    return np.r_[_LEVELS[::2], beside[(beside > 0) & (beside < 1)]].tolist()
