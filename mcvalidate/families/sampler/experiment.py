"""Draw from a sampler, and count the draws against its target."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from mcvalidate.core.errors import InputError
from mcvalidate.families.sampler import SamplerClaim
from mcvalidate.families.sampler.draws import Draws, noise_of
from mcvalidate.families.sampler.exchanges import Exchanges
from mcvalidate.families.sampler.fields import fields_of, fields_target, is_for_each_entry, of_marginals
from mcvalidate.families.sampler.metropolis import step_from_draws
from mcvalidate.families.sampler.rare import rare_draws
from mcvalidate.families.sampler.sample import Proposals, Sample
from mcvalidate.families.sampler.screening import with_suspects
from mcvalidate.runtime.conduct import ENOUGH, Output, Usage
from mcvalidate.runtime.forms import Form
from mcvalidate.runtime.progress import checkpoint
from mcvalidate.runtime.randomness import Randomness
from mcvalidate.runtime.records import Measured, plain
from mcvalidate.runtime.subject import Subject
from mcvalidate.runtime.trial import Trial
from mcvalidate.stats.diagnostics import looks_like_a_chain
from mcvalidate.targets.distribution import SINGLE_EPS, Array, Precision
from mcvalidate.targets.reading import Given, read_target, takes_steps

_PROPOSALS = 2**18
_CUT = 8
_CELLS_IN_AN_ERROR, _MOST_CELLS = 32, 2**14
_STEPPED = 100_000  # vectors by default, if each costs ten calls of a log density


def draw(claim: SamplerClaim, trial: Trial) -> Iterator[Any]:
    randomness = trial.randomness
    draws = Draws(claim.sampler, trial, claim.n)
    labels = draws.saved.labels if draws.saved else ()
    given = Given(claim.target, claim.pdf, claim.log_pdf, claim.support, claim.tolerance, labels)
    if draws.n == 0:
        trial.undecided = "There are no draws."
        return
    fields = fields_of(claim)
    if fields:
        draws.read_by(Measured(claim.quantities, keeps_it=False) if claim.quantities else plain)
    if claim.n is None and draws.saved is None and draws.width > 1 and takes_steps(given):
        draws.n = min(draws.n, trial.scaled(_STEPPED))
    cost = draws.cost() if claim.most_cost else 0.0
    while draws.n * cost > (claim.most_cost or 0) and draws.n >= _CUT * 2 * ENOUGH:
        draws.n //= _CUT
    blocks = counted(draws, trial)
    head = first_draws(blocks, draws)
    if fields:
        target = fields_target(fields, claim, head[: 2**18], draws.printed_by_field)
    else:
        target = read_target(given, head[: 2**18])
        if claim.marginals:
            target = of_marginals(target, head)
        elif draws.saved and is_for_each_entry(target, head):
            raise InputError(
                f"each draw has shape {head.shape[1:]}, and the target is of one value. Flatten the draws if "
                "all their entries should be independent, or else give marginals=True"
            )
    precision = precision_of(head, draws, randomness, claim.tolerance)
    if not claim.label:
        name = "records" if fields else draws.float_type.name if draws.float_type else head.dtype.name
        name = "strings" if head.dtype.kind == "U" or labels else name
        trial.reading.append(f"The draws are {name}, and the target is {target.description}.")
    if looks_like_a_chain(head):
        trial.reading.append("The draws look like a Markov chain. For MCMC output, use check_chains.")
    noise, stray = noise_of(randomness), None
    data: Sample | Exchanges | None
    if target.log_density:
        data = step_from_draws(target.log_density, head, blocks, precision, draws.calls, noise, trial)
    else:
        target = with_suspects(target, head, every=claim.detect is not None)
        data = Sample(target, precision, draws.n, head, draws.calls, noise, cells_for(claim))
        trial.reading += [own.dist.remark for own in data.marginals[:1] if own.dist.remark]
        for block in blocks:
            data.update(block)
        stray = data.stray
    yield from conduct(draws, precision, trial.consumed, trial)
    yield Output(trial.consumed, stray)
    if data:
        yield data
    yield from rare_draws(draws, target, precision, head, trial)
    if claim.acceptance and trial.wanted(Proposals):
        attempt = Subject(trial.name, Form(claim.acceptance.attempt))
        kept = attempt(randomness.stream("acceptance"), _PROPOSALS)
        yield Proposals(len(kept), _PROPOSALS, precision)


def cells_for(claim: Any) -> int:
    """So many that an error hidden inside one is a small part of the error that is to be ruled out."""
    if claim.detect is None:
        return 0
    return min(math.ceil(_CELLS_IN_AN_ERROR / (claim.detect - claim.tolerance)), _MOST_CELLS)


def counted(draws: Draws, trial: Trial) -> Iterator[Array]:
    """Its blocks. Ctrl-C while drawing ends them, and what came before it is still judged."""

    def blocks() -> Iterator[Array]:
        for block in draws.blocks():
            trial.consumed += len(block)
            yield block
            checkpoint()

    if draws.saved is None:
        trial.pieces.expect(draws.n, shorten="lower n or give jobs=")
    return trial.so_far(blocks())


def first_draws(blocks: Iterator[Array], draws: Draws, whole: bool = False) -> Array:
    """How many draws the costly checks read: an eighth of a long run, within fixed limits."""
    wanted = min(max(2**21, draws.n // 8), 2**22) // (1 if draws.width == 1 else (draws.width + 1) // 2)
    head, held = [], 0
    for block in blocks:
        head.append(block)
        held += len(block)
        if held >= wanted and not whole:
            break
    if not head:
        raise KeyboardInterrupt
    return np.concatenate(head)


def precision_of(head: Array, draws: Draws, randomness: Randomness, tolerance: float) -> Precision:
    printed = draws.printed(head)
    # So few digits may be those of single-precision numbers.
    resolution = SINGLE_EPS if printed[1] >= 5e-9 else randomness.resolution()
    # A large call decides, since a sampler may return plain floats when asked for one draw.
    narrowest = draws.dtype if draws.dtype.kind == "f" else head.dtype
    if head.dtype.kind == "O":
        narrowest = np.dtype(np.float64)
    dtype = draws.float_type or narrowest
    return Precision.of(dtype, printed=printed, generator_resolution=resolution, tolerance=tolerance)


def conduct(draws: Draws, precision: Precision, n: int, trial: Trial) -> Iterator[Usage]:
    """Note whether n draws are enough, and yield whether they repeat."""
    if trial.randomness.generator and precision.generator_resolution:
        trial.reading.append(f"The generator's uniforms are {precision.generator_resolution:.2g} apart.")
    if n < ENOUGH:
        trial.undecided = f"A verdict needs at least {ENOUGH} draws, not {n}."
    if draws.subject:
        yield Usage(draws.subject.is_reproducible)
