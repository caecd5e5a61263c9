"""Are the chains long enough to know their own error, and do they agree with each other?"""

import math
from collections.abc import Sequence
from dataclasses import asdict, replace

import numpy as np
from scipy import special

from mcvalidate.core import earned
from mcvalidate.core.arguments import Array
from mcvalidate.core.check import Check
from mcvalidate.core.digits import shown
from mcvalidate.core.registry import register
from mcvalidate.core.result import Bound, Comparison, Evidence
from mcvalidate.families.chains.data import ENOUGH_EFFECTIVE, LARGEST_R_HAT, ChainCdfs, Chains, Run, shortfall
from mcvalidate.families.chains.draws import SWAP_AXES, nth
from mcvalidate.stats import nulls
from mcvalidate.stats.diagnostics import FEWEST_STEPS, diagnose
from mcvalidate.stats.reporting import POWER, plain, rounded_up, ruled_out

_LISTED = 3  # quantities in a sentence
_SPARE = 1.5  # so that chains of the advised length do not fall short again by chance
_TRUSTED = 100  # effective draws; with fewer, even the length that is needed is understated
_WIDE_GAP = 0.2  # in the CDF. A faint slow component explains a smaller one as well as a fault does
_DRAWN = 16  # chains
BAND = 3.0  # standard errors, in a picture
_UNLUCKY = 1.35  # another run's estimate of its error may be so much larger
_NORMAL = 1e6  # degrees of freedom
_SMALLEST_P = 1e-320  # below any p that a report prints in digits


@register("check/mcmc", "mcmc/convergence")
class Convergence(Check):
    """Rank-normalised split R-hat, and bulk and tail effective sample sizes (Vehtari et al., 2021).

    They are reported and not judged. With an effective size below 400 or an R-hat above 1.05, the chains are
    too short to know their own error and the run is inconclusive. Chains that are copies get a note.
    """

    reads, exact, informative = Chains, True, True
    cause = "Every chain was given the same seed."
    affects = "Whoever counts the copies as further draws, or takes their agreement for convergence."

    def evidence(self, chains: Chains) -> list[Evidence]:
        found = [_reported(chains.run)] if chains.run.diagnostics else []
        advice = f" {SWAP_AXES}" if chains.run.chains > chains.run.steps else ""
        runs = (chains.run, "length", "The"), (chains.reference, "reference", "The reference's")
        for run, label, whose in runs:
            if run and not run.is_long_enough:
                why = f"{whose} chains {_too_short(run)}{advice}"
                found.append(Evidence(label=label, log_p=None, detail="needs longer chains", undecided=why))
        if chains.copies:
            copy, original = next(iter(chains.copies.items()))
            detail = (
                f"the {nth(copy)} chain repeats the {nth(original)}; copies left out: {len(chains.copies)}"
            )
            found.append(Evidence(label="copies", log_p=-math.inf, detail=detail, harmless=True))
        return found


def _reported(run: Run) -> Evidence:
    names = sorted(run.diagnostics, key=lambda name: -shortfall(run.diagnostics[name]))
    parts = []
    for name in names[:_LISTED]:
        found = run.diagnostics[name]
        sizes = f"{found.ess_bulk:,.0f} in the bulk and {found.ess_tail:,.0f} in the tails"
        parts.append(f"{name} has R-hat {found.r_hat:.3f} and an effective sample size of {sizes}")
    if len(names) > _LISTED:
        parts.append(f"these are the worst of {len(names):,}")
    data: dict[str, dict[str, float | None]] = {}
    for name, found in run.diagnostics.items():
        for key, value in asdict(found).items():
            data.setdefault(key, {})[name] = value if math.isfinite(value) else None
    worst = max(found.r_hat for found in run.diagnostics.values())
    return Evidence(log_p=0.0, statistic=worst, n=run.chains * run.steps, detail="; ".join(parts), data=data)


def _too_short(run: Run) -> str:
    if run.steps < FEWEST_STEPS:
        needed = max(math.ceil(_SPARE * ENOUGH_EFFECTIVE / run.chains), 50)
        return f"are too short: even without correlation they need about {needed:,} steps each."
    if run.stuck:
        return f"never change {run.stuck[0]}: the sampler is stuck, or needs far more steps."
    name, found = max(run.diagnostics.items(), key=lambda item: shortfall(item[1]))
    if math.isinf(found.r_hat):
        return f"each keep {name} at a value of their own: they need far more steps to mix."
    needed = int(float(rounded_up(_SPARE * shortfall(found) * run.steps)))
    return (
        f"are too short to estimate their Monte Carlo error: {name} has an effective sample size of "
        f"{found.ess:,.0f} and R-hat {found.r_hat:.3f}, where at least {ENOUGH_EFFECTIVE} and at most "
        f"{LARGEST_R_HAT} are needed. That takes {'at least' if found.ess < _TRUSTED else 'about'} "
        f"{needed:,} steps in each chain, after warm-up; they have {run.steps:,}."
    )


@register("check/mcmc", "mcmc/agreement")
class Agreement(Check):
    """Each chain's CDF against that of the others, at nine quantiles. One chain counts as its two halves.

    The errors come from batch means within each chain, and the ratio is held to Student's t. A gap fails only
    if it exceeds 0.2 between chains that each mix well on their own, as when one is trapped in another mode.
    Any other leaves the run inconclusive. Blind to a fault that all the chains share.
    """

    reads = Chains
    cause = (
        "Modes that the sampler does not cross, a chain that has not left its start, or state that differs."
    )
    affects = "Every average over these draws, which depends on where the chains happened to start."

    def evidence(self, chains: Chains) -> list[Evidence]:
        return [agreement(item, is_split=chains.run.chains == 1) for item in chains.cdfs]

    def rules_out(self, chains: Chains, alpha: float) -> list[Bound]:
        if not (cdfs := chains.cdfs):
            return []
        gap = max(
            (own.errors.max(axis=0) * detectable_z(own.df, alpha / len(cdfs) / own.proportions.size)).max()
            for own in cdfs
        )
        what = "the two halves of the chain" if chains.run.chains == 1 else "one chain and the others"
        quantity, is_main = f"the CDFs of {what}", not (chains.contrasts or chains.means)
        bound = ruled_out(
            quantity, min(gap, 1), "a gap above", f" between {quantity}, at any quantile tested"
        )
        return [replace(bound, requested=chains.requested, is_main=is_main)]


def agreement(item: ChainCdfs, *, is_split: bool) -> Evidence:
    gaps = item.proportions - item.others
    log_p = student_log_p(gaps / item.errors, item.df)
    chain, edge = (int(index) for index in np.unravel_index(log_p.argmin(), log_p.shape))
    corrected = nulls.best_of(float(log_p[chain, edge]), log_p.size)
    which, rest = f"the {nth(chain)} chain", "the others"
    if is_split:
        which, rest = ("the first half", "the second") if chain == 0 else ("the second half", "the first")
    own, others, error = item.proportions[chain, edge], item.others[chain, edge], item.errors[chain, edge]
    quantity = f"P({item.name} ≤ {shown(item.edges[edge], np.ptp(item.edges) / 10)}) in {which}"
    undecided = ""
    if np.abs(gaps[chain]).max() < _WIDE_GAP or not item.is_known[chain, edge] or not _mix(item, chain):
        undecided = "chains that mix slowly differ like this too"
    drawn = np.argsort(-np.abs(gaps).max(axis=1))[:_DRAWN]
    row = Comparison(quantity, own, error, others, tries=log_p.size, degrees_of_freedom=float(item.df[edge]))
    return Evidence(
        label=item.name,
        log_p=corrected,
        statistic=gaps[chain, edge],
        n=item.draws.size,
        detail=f"{quantity} is {own:.3g}, and in {rest} it is {others:.3g}; "
        f"the difference has a standard error of {error:.2g}",
        undecided=undecided,
        remedy="Discard more warm-up, or run them at least ten times as long.",
        comparisons=[row],
        data={
            "levels": plain(item.proportions.mean(axis=0)),
            "chains": list(map(plain, gaps[drawn])),
            "band": plain(BAND * np.median(item.errors, axis=0)),
        },
    )


def _mix(item: ChainCdfs, suspect: int) -> bool:
    """Whether the suspect and the most ordinary chain each explore their own distribution many times over."""
    distances = np.abs(item.proportions - np.median(item.proportions, axis=0)).sum(axis=1)
    distances[suspect] = math.inf
    pair = item.draws[[suspect, int(distances.argmin())]]
    if pair.shape[1] < _TRUSTED:
        return False
    return all(np.ptp(chain) and diagnose(chain[None]).ess >= _TRUSTED for chain in pair)


def student_log_p(ratio: Array | float, df: Array | float) -> Array:
    """The two-sided log p of a ratio under Student's t."""
    tail = special.stdtr(np.minimum(df, _NORMAL), -np.abs(ratio))
    return np.log(np.maximum(2 * tail, _SMALLEST_P))


def detectable_z(df: Array | float, alpha: float | Array) -> Array:
    """The minimum detectable effect at 99% power for another run, in this run's standard errors."""
    critical = -special.stdtrit(np.minimum(df, _NORMAL), alpha / 2)
    return _UNLUCKY * critical + POWER


def weakest(bounds: Sequence[Bound]) -> list[Bound]:
    """The largest, and the one that is furthest from what was requested."""
    largest, shortest = max(bounds, key=lambda own: own.error or 0.0), max(bounds, key=earned.shortfall)
    return [largest] if earned.shortfall(largest) >= earned.shortfall(shortest) else [largest, shortest]
