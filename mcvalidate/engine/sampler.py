"""Run the sampler checks on one sampler, or on each case of a registered one."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace

import numpy as np

from mcvalidate.checks.sampler import acceptance
from mcvalidate.core.errors import ImpossibleOutput
from mcvalidate.core.report import Report
from mcvalidate.core.result import Evidence, Result
from mcvalidate.core.run import Run, keyed_seed
from mcvalidate.core.sampling import SamplerCase
from mcvalidate.core.verdict import judge
from mcvalidate.engine.examination import Examination
from mcvalidate.sources.draws import Draws, call_subject
from mcvalidate.sources.randomness import Randomness
from mcvalidate.targets import possible_values
from mcvalidate.targets.distribution import Array, Precision
from mcvalidate.targets.reading import read_target

ENOUGH = 100  # fewer draws cannot make a pass
_PROPOSALS = 2**18


@dataclass
class Findings:
    """What one case came to. It is filled in as the run goes, so that Ctrl-C loses little."""

    results: list[Result] = field(default_factory=list)
    n: int = 0
    reading: list[str] = field(default_factory=list)
    rules_out: list[str] = field(default_factory=list)
    undecided: str = ""
    interrupted: bool = False


def run_subject(subject: SamplerCase | Sequence[SamplerCase], run: Run) -> Report:
    """The runner of the kind `sampler`. A subject's cases share alpha equally."""
    cases = [subject] if isinstance(subject, SamplerCase) else list(subject)
    total = Findings()
    for case in cases:
        found = Findings()
        with recording(found):
            _examine(_with_options(case, run), run, run.options.alpha / len(cases), found)
        prefix = f"{case.label}: " if case.label else ""
        total.results += [
            replace(item, check=f"{item.check}({case.label})") if case.label else item
            for item in found.results
        ]
        total.n += found.n
        total.reading += [line for line in found.reading if line not in total.reading]
        total.rules_out += [prefix + line for line in found.rules_out[: 1 if case.label else None]]
        total.undecided = total.undecided or (found.undecided and prefix + found.undecided)
        total.interrupted = found.interrupted
        if found.interrupted:
            break
    return as_report(total, run, f"{total.n:,} draws agree with the target.")


def as_report(found: Findings, run: Run, passed: str) -> Report:
    return run.report(
        "sampler",
        found.results,
        consumed=found.n,
        unit="draws",
        passed=passed,
        undecided=found.undecided,
        interrupted=found.interrupted,
        reading=found.reading,
        rules_out=found.rules_out,
    )


def _with_options(case: SamplerCase, run: Run) -> SamplerCase:
    options = run.options
    if options.target is not None:
        case = replace(case, target=options.target, pdf=None, support=None)
    tolerance = case.tolerance if options.tolerance is None else options.tolerance
    return replace(case, n=options.n or case.n, tolerance=tolerance)


@contextmanager
def recording(found: Findings) -> Iterator[None]:
    """Impossible output and Ctrl-C end the work with a finding. So does NaN, which needs no warning too."""
    try:
        with np.errstate(all="ignore"):
            yield
    except ImpossibleOutput as error:
        found.results = impossible_results(error, found.n)
    except KeyboardInterrupt:
        found.interrupted = True


def _examine(case: SamplerCase, run: Run, alpha: float, found: Findings) -> None:
    randomness = Randomness.of(run).under(case.label)
    run.checkpoint()
    draws = Draws(case.sampler, run.subject, randomness, case.n)
    if draws.n == 0:
        found.undecided = "There are no draws."
        return
    blocks = watched(draws.blocks(), run, found)
    head = first_draws(blocks, draws)
    target = read_target(case, head[: 2**18])
    precision = precision_of(
        head, draws, generator_resolution=randomness.resolution(), tolerance=case.tolerance
    )
    found.reading += describe_reading(draws, precision, run)
    if not case.label:
        found.reading.insert(0, f"The draws are {head.dtype.name}, and the target is {target.description}.")
    noise = np.random.default_rng(keyed_seed(randomness.seed, "noise"))
    examination = Examination(target, precision, draws.n, head, noise)
    del head
    for block in blocks:
        examination.update(block)
    if case.acceptance:
        alpha /= 2
        attempt, rate = case.acceptance.attempt, case.acceptance.rate
        kept = call_subject(run.subject, lambda rng: attempt(rng, _PROPOSALS), randomness.rng("acceptance"))
        evidence = acceptance.acceptance(len(kept), _PROPOSALS, rate, 16 * precision.cdf_tolerance)
        found.results += judge("acceptance", evidence, alpha, affects=acceptance.AFFECTS)
    results, found.undecided = examination.results(alpha, draws.calls, strict=run.options.strict)
    stray = examination.stray
    possible = impossible_results(stray, found.n) if stray else possible_results(found.n)
    found.results = [*possible, *results, *found.results, *repeat_results(draws, run)]
    found.rules_out = examination.rules_out(alpha)
    found.undecided = found.undecided or too_few(found.n)


def watched(blocks: Iterator[Array], run: Run, found: Findings) -> Iterator[Array]:
    """Count the draws. Ctrl-C while drawing ends the stream, and what came before it is still judged."""
    try:
        for block in blocks:
            found.n += len(block)
            yield block
            run.checkpoint()
    except KeyboardInterrupt:
        found.interrupted = True


def first_draws(blocks: Iterator[Array], draws: Draws) -> Array:
    """The share that the costly checks read: an eighth of a long run, within fixed limits."""
    wanted = min(max(2**21, draws.n // 8), 2**22) // (1 if draws.width == 1 else (draws.width + 1) // 2)
    head, held = [], 0
    for block in blocks:
        head.append(block)
        held += len(block)
        if held >= wanted:
            break
    if not head:
        raise KeyboardInterrupt
    return np.concatenate(head)


def precision_of(head: Array, draws: Draws, **allowances: float) -> Precision:
    printed = draws.saved.printed if draws.saved else (0.0, 0.0)
    if printed[1] >= 5e-9:  # so few digits may be those of single-precision numbers
        allowances["generator_resolution"] = float(np.finfo(np.float32).eps)
    # A large call decides, since a sampler may return plain floats when asked for one draw.
    narrowest = draws.dtype if draws.dtype.kind == "f" else head.dtype
    return Precision.of(
        np.dtype(np.float64) if head.dtype.kind == "O" else narrowest, printed=printed, **allowances
    )


def describe_reading(draws: Draws, precision: Precision, run: Run) -> list[str]:
    lines = [draws.saved.reading] if draws.saved and draws.saved.reading else []
    if run.options.generator:
        resolution = f", whose uniforms are {precision.generator_resolution:.2g} apart" * bool(
            precision.generator_resolution
        )
        lines.append(f"The sampler is driven by {run.options.generator}{resolution}.")
    if precision.tolerance:
        lines.append(f"The CDF may be off by up to {precision.tolerance:g}.")
    return lines


def too_few(n: int) -> str:
    return f"A verdict needs at least {ENOUGH} draws, not {n}." if n < ENOUGH else ""


def possible_results(n: int) -> list[Result]:
    return judge("impossible-values", [Evidence(log_p=0.0, statistic=0, n=n, detail="there are none")], 0.0)


def impossible_results(error: ImpossibleOutput, n: int) -> list[Result]:
    evidence = Evidence(label=error.label, log_p=-np.inf, n=n, detail=error.seen, cause=error.cause)
    return judge("impossible-values", [evidence], 0.0, affects=possible_values.AFFECTS)


def repeat_results(draws: Draws, run: Run) -> list[Result]:
    if draws.repeats is None:
        return []
    same = (
        "the same draws" if draws.repeats else "different draws: it ignores the rng and is not reproducible"
    )
    evidence = Evidence(
        log_p=0.0 if draws.repeats else -np.inf,
        detail=f"two calls with equally seeded generators gave {same}",
        cause="It uses global random state, or keeps state of its own between calls.",
        affects="Anyone who needs a seed to repeat a run, this one included.",
        harmless=True,
    )
    return judge("reproducible", [evidence], 0.0, strict=run.options.strict)
