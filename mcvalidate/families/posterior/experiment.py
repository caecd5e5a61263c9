"""Draw a parameter, simulate data from it, fit them twice, and rank the truth among the draws."""

import copy
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from mcvalidate.core.arguments import Array
from mcvalidate.core.errors import ImpossibleOutput, InputError, blaming
from mcvalidate.core.settings import keyed_seed
from mcvalidate.families.kernel.features import pairs
from mcvalidate.families.posterior import KEPT_DRAWS, SIMULATIONS, PosteriorClaim
from mcvalidate.families.posterior.data import Ranked, Ranks, Sort, ranked
from mcvalidate.families.posterior.output import Layout, flattened, together
from mcvalidate.runtime.conduct import ENOUGH
from mcvalidate.runtime.forms import Role
from mcvalidate.runtime.outputs import Fields, as_records, entry_names, snapshot
from mcvalidate.runtime.progress import tick
from mcvalidate.runtime.randomness import Randomness, Stream
from mcvalidate.runtime.subject import Subject
from mcvalidate.runtime.trial import Trial

LIKELIHOOD = "the log-likelihood"
_DRAWS = (256, 1024, 4096)  # asked of a fit: more while its draws are worth too few independent ones
_WORTH = 10
_MOST_SIMULATIONS = 10**7
_MOST_RANKED = 10**6  # simulations times quantities, in a run that chooses its own size
_BLOCK = 4  # simulations that share a stream
_CALLS = 4  # in each simulation
_PILOT = 8
_PRIOR_DRAWS = 64
_OUTSIDE = "A draw outside the support, such as a negative scale, or a missing constraint."


def calibrate(claim: PosteriorClaim, trial: Trial) -> Iterator[Ranks]:
    total, simulator = trial.scaled(claim.n or SIMULATIONS, _MOST_SIMULATIONS), _simulator(claim, trial)
    trial.room = min(trial.room, _MOST_RANKED / (total * len(simulator.quantities)))
    for draws in [claim.draws] if claim.draws else _DRAWS:
        simulator = replace(simulator, draws=draws)
        trial.pieces.expect(total, draws, shorten="lower n or draws, or give jobs=", instead=True)
        if claim.draws or draws == _DRAWS[-1] or _is_enough(simulator, trial):
            break
    places = [(str(start), start, min(_BLOCK, total - start)) for start in range(0, total, _BLOCK)]
    trial.pieces.expect(total, simulator.draws, instead=True)
    found: list[Ranked] = []
    for block in trial.so_far(trial.pieces.map(simulator.block, places, ticks=True)):
        found += block
        trial.consumed += len(block)
    if claim.log_likelihood is None:
        trial.reading.append("Without log_likelihood=, a fit that ignores some of its data can pass.")
    if len(found) < ENOUGH:
        trial.undecided = f"A verdict needs at least {ENOUGH} simulations, not {len(found)}."
    if found:
        yield Ranks(found, simulator.quantities, simulator.draws)


def _is_enough(simulator: "_Simulator", trial: Trial) -> bool:
    """From simulations of their own, so that the choice cannot bias those that are judged."""
    places = [(f"pilot {number}", number, 1) for number in range(_PILOT)]
    pilot = [item for block in trial.pieces.map(simulator.block, places, ticks=True) for item in block]
    _, effective = Ranks(pilot, simulator.quantities, simulator.draws).effective_draws()
    return effective >= _WORTH


@dataclass(frozen=True)
class _Simulator:
    """All that a worker needs to make a block of simulations."""

    draw_prior: Subject
    simulate: Subject
    fit: Subject
    randomness: Randomness
    layout: Layout
    prior: Array  # other draws, which say how high a fit lies
    functions: Mapping[str, Callable[[Any, Any], Any]]  # of the parameter and the data
    shapes: Mapping[str, tuple[int, ...]]  # of their values
    draws: int

    @property
    def quantities(self) -> list[tuple[str, Sort]]:
        """In the order of `ranked`."""
        names = self.layout.names
        found: list[tuple[str, Sort]] = [(name, "parameter") for name in names]
        for name, shape in self.shapes.items():
            sort: Sort = "likelihood" if name == LIKELIHOOD else "own"
            found += [(entry, sort) for entry in entry_names({name: shape})]
        return found + [(f"{names[i]} and {names[j]}", "pair") for i, j in pairs(len(names))]

    def block(self, place: tuple[str, int, int]) -> list[Ranked]:
        name, start, count = place
        stream = self.randomness.stream(name, first=_CALLS * start)
        noise = np.random.default_rng(keyed_seed(self.randomness.seed, "noise", name))
        paired = pairs(self.prior.shape[1])
        with self.fit.isolated(stream):
            return [self._once(stream, noise, paired) for _ in range(count)]

    def _once(self, stream: Stream, noise: np.random.Generator, paired: list[tuple[int, int]]) -> Ranked:
        theta = self.draw_prior(stream)
        truth = self.layout.truth(theta)
        data = self.simulate(stream, theta)
        one, two = (self.layout.draws(self.fit(stream, _copied(data), self.draws)) for _ in range(2))
        parts = together(truth, [_thinned(one, noise), _thinned(two, noise)])
        columns = [flattened(parts)]
        for name, function in self.functions.items():
            columns.append(_evaluated(name, function, as_records(parts), data, self.shapes[name]))
        found = ranked(np.hstack(columns), self.prior, paired, noise)
        tick(size=self.draws)
        is_same = all(np.array_equal(one[name], two[name]) for name in one)
        return replace(found, repeats=True) if is_same and np.ptp(flattened(one), axis=0).any() else found


def _simulator(claim: PosteriorClaim, trial: Trial) -> _Simulator:
    def met(function: Any, name: str, *arguments: Any) -> Subject:
        def probe(subject: Subject, stream: Stream) -> Any:
            return snapshot(subject(stream, *map(_copied, arguments)))

        return trial.subject(function, Role(len(arguments)), probe, name)[0]

    stream, draws = trial.randomness.stream("prior"), claim.draws or _DRAWS[0]
    draw_prior = met(claim.prior, "prior")
    layout = Layout.of(theta := draw_prior(stream))
    others = [layout.truth(draw_prior(stream)) for _ in range(_PRIOR_DRAWS)]
    prior = flattened({name: np.array([other[name] for other in others]) for name in layout.shapes})
    functions = {LIKELIHOOD: claim.log_likelihood} if claim.log_likelihood else {}
    for name in (claim.quantities or {}).keys() & {LIKELIHOOD, *layout.names}:
        raise InputError(f"the quantity {name!r} needs a name that no parameter has")
    functions |= claim.quantities or {}
    simulate = met(claim.simulate, "simulate", theta)
    data = simulate(stream, theta)
    shapes: dict[str, tuple[int, ...]] = {}
    for name, function in functions.items():
        with blaming(name):
            shapes[name] = () if name == LIKELIHOOD else np.shape(function(theta, data))
    fit = met(claim.fit, "", data, draws)
    return _Simulator(draw_prior, simulate, fit, trial.randomness, layout, prior, functions, shapes, draws)


def _thinned(draws: Fields, noise: np.random.Generator) -> Fields:
    """Evenly spaced from a random start. Every draw is as likely to be kept, so their order cannot matter."""
    count = len(next(iter(draws.values())))
    kept = (np.arange(KEPT_DRAWS) * count + noise.integers(count)) // KEPT_DRAWS
    return {name: part[kept] for name, part in draws.items()}


def _evaluated(
    name: str, function: Callable[[Any, Any], Any], thetas: list[Any], data: Any, shape: tuple[int, ...]
) -> Array:
    """A row for each theta, the first of which is the truth."""
    with blaming(name):
        results = [function(theta, data) for theta in thetas]
    try:
        values = np.array(results, dtype=np.float64)
    except (TypeError, ValueError):
        seen = f"{results[0]!r:.60}"
        raise InputError(f"{name} must give a number or an array of one shape, not {seen}") from None
    if name == LIKELIHOOD:  # it may have a term for each observation
        values = values.reshape(len(thetas), -1).sum(axis=1)
    if values.shape[1:] != shape:
        raise InputError(f"the shape of {name} must not change, as from {shape} to {values.shape[1:]}")
    if np.isnan(values[0]).any():
        raise InputError(f"{name} is NaN at the parameter that made the data, {thetas[0]!r:.60}")
    if np.isnan(values).any():
        theta = thetas[np.argwhere(np.isnan(values))[0, 0]]
        raise ImpossibleOutput("support", f"{name} is NaN at the fit's draw {theta!r:.80}", _OUTSIDE)
    return values.reshape(len(thetas), -1)


def _copied(data: Any) -> Any:
    """A fit may change its data in place."""
    try:
        return copy.deepcopy(data)
    except (TypeError, RuntimeError):
        return data
