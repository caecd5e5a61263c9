"""Does the true parameter rank among the fitted draws as another draw of the posterior does?"""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy import special

from mcvalidate.core.arguments import Array
from mcvalidate.core.check import Check
from mcvalidate.core.digits import with_error
from mcvalidate.core.earned import critical_value, z_of
from mcvalidate.core.registry import register
from mcvalidate.core.result import Bound, Comparison, Evidence
from mcvalidate.families.posterior import KEPT_DRAWS
from mcvalidate.families.posterior.data import RANKS, Quantity, Ranks, Sort
from mcvalidate.stats import bounds, nulls
from mcvalidate.stats.means import growth, log_wealth
from mcvalidate.stats.reporting import POWER, plain, rounded_up, ruled_out

_FEWEST_EFFECTIVE = 4
_EXPLAINS = 0.85  # a simple fault must show nearly as strongly as the ECDF's own gap does
_INFORMED = 3.0  # standard errors of the correlation between the truth and its fit
_NORMAL_SCORES = special.ndtri((np.arange(RANKS) + 0.5) / RANKS)
# Scores of the ranks, each from 0 to 1.
HEIGHT = np.linspace(0, 1, RANKS)
DISTANCE = _NORMAL_SCORES**2 / _NORMAL_SCORES[0] ** 2
UP_TO = (np.arange(RANKS)[:, None] <= np.arange(RANKS - 1)).astype(np.float64)  # a column for each rank
_INSIDE = np.r_[0, 0, np.ones(RANKS - 4), 0, 0]  # the central interval from the second draw at each end
_FEWEST_SIMULATIONS = 2  # in a standard error: one can move a mean by 1/n, however alike the others are
_EVIDENT = 4.0  # standard errors, for a fault to be named as the cause of another
_BAND = 3.4  # standard errors: about 98% of sound curves stay inside at every rank
_FIXED_SEED = "two fits of the same data gave the same draws, so all the fits share one Monte Carlo error"
_CAUSES = {
    "bias": "A lost Jacobian, a wrong parameterisation, a prior or model unlike the simulator's, no warm-up.",
    "width": "A variance given as an SD, data counted twice, a wrong noise level or an approximation.",
    "shrinkage": "The fit leaves out the prior or has one of another scale, or weights the data wrongly.",
    "correlation": "Parameters that are updated from stale values, drawn apart, or put in different orders.",
    "likelihood": "Observations that are dropped or misindexed, or a likelihood unlike the simulator's.",
    "ranks": "An approximation of the wrong shape, a mode that is missed, or a bound that cuts off a tail.",
}


class Fault(NamedTuple):
    """What the ranks show. One fault may fail several checks, and each of them then names it."""

    words: str
    check: str  # that is named for it


@register("check/posterior", "posterior/fits")
class Fits(Check):
    """How many independent draws a fit is worth, and whether its draws follow the truth at all.

    The first comes from how often a second fit of the same data lies outside the first. It is reported and
    not judged, but below 4 the ranks say too little and the run is inconclusive. Draws that do not follow the
    truth are a note, unless the log-likelihood is there to judge them.
    """

    reads, exact, informative = Ranks, True, True
    cause = (
        "The fit ignores its data, or the data say nothing of the parameters. log_likelihood= tells which."
    )
    affects = "Whoever reads a pass as proof of the fit: one that returns the prior has uniform ranks."

    def evidence(self, ranks: Ranks) -> list[Evidence]:
        name, effective = ranks.effective_draws()
        n = ranks.n
        detail = (
            f"each data set was fitted twice, with {ranks.draws:,} draws asked for and {KEPT_DRAWS} kept to "
            f"rank the truth among; those of {name} have an effective sample size of about {effective:.0f}"
        )
        data = {"draws": ranks.draws, "effective_draws": float(effective)}
        found = [Evidence(log_p=0.0, statistic=effective, n=n, detail=detail, data=data)]
        if effective < _FEWEST_EFFECTIVE:
            why = (
                f"The fit's draws of {name} are too correlated to show the posterior's width: "
                f"{ranks.draws:,} have an effective size of about {effective:.1f}. Raise draws= tenfold."
            )
            found.append(Evidence(label="length", log_p=None, detail="needs longer chains", undecided=why))
        if self.claim.log_likelihood is None and not _follows_the_truth(ranks):
            detail = "the posterior medians are not correlated with the true parameters"
            found.append(Evidence(label="uninformed", log_p=-math.inf, n=n, detail=detail, harmless=True))
        return found


def _follows_the_truth(ranks: Ranks) -> bool:
    centred = ranks.places - ranks.places.mean(axis=0)
    products = centred[:, :, 0] * centred[:, :, 1]
    return bool((products.sum(axis=0) > _INFORMED * np.sqrt(np.square(products).sum(axis=0))).any())


class _OfRanks(Check):
    reads = Ranks
    name: str
    sorts: tuple[Sort, ...] = ("parameter", "own")
    affects = "Every estimate, interval and decision that is taken from this posterior."

    def evidence(self, ranks: Ranks) -> list[Evidence]:
        return [self._named(*self.of(own, ranks), ranks) for own in ranks.of_sort(*self.sorts)]

    def of(self, own: Quantity, ranks: Ranks) -> tuple[Evidence, Fault]:
        raise NotImplementedError

    def _named(self, item: Evidence, fault: Fault, ranks: Ranks) -> Evidence:
        item = replace(item, cause=_CAUSES[fault.check])
        if z_of(item.comparisons[0]) > POWER:
            data = item.data if fault.check == self.name else {**item.data, "explained_by": fault.check}
            item = replace(item, detail=f"{fault.words}: {item.detail}", data=data)
        if ranks.repeats:  # it wants more so that no fresh sample is drawn, which would share the error
            return replace(item, undecided=_FIXED_SEED, wants_more=True, remedy="Seed the fit from rng.")
        return item


@register("check/posterior", "posterior/bias")
class Bias(_OfRanks):
    """The proportion of a fit's draws below the truth, for each parameter and each quantity of your own.

    This is simulation-based calibration (Talts et al., 2018), with the draws of a second fit of the same data
    as the control in place of uniform ranks. The gaps are then independent, bounded and of mean zero however
    a fit's draws are correlated, and a betting bound gives the p-value (Waudby-Smith and Ramdas, 2024).
    Catches draws that are too high or too low. Blind to a bias whose sign changes with the data.
    """

    name = "bias"

    def of(self, own: Quantity, ranks: Ranks) -> tuple[Evidence, Fault]:
        quantity = f"the mean proportion of the draws below the true {own.name}"
        return Gap.of(own, HEIGHT).evidence(own.name, quantity, curve(own)), _bias(own)

    def rules_out(self, ranks: Ranks, alpha: float) -> list[Bound]:
        tested = ranks.of_sort(*self.sorts)
        limit = max(Gap.of(own, HEIGHT).detectable(alpha / len(tested)) for own in tested)
        quantity, after = "the mean proportion of the draws below the truth", ""
        if limit < 0.5:
            deviations = math.sqrt(2) * float(special.ndtri(0.5 + limit))
            after = f", which for a normal posterior is {rounded_up(deviations)} of its standard deviation"
        return [ruled_out(quantity, min(limit, 0.5), f"a bias that moves {quantity} by more than", after)]


@register("check/posterior", "posterior/width")
class Width(_OfRanks):
    """How far out among a fit's draws the truth lies, by the squared normal score of its rank.

    The test is that of `posterior/bias`. Catches a posterior that is too narrow or too wide. Blind to one
    that is as wide as the prior because it ignores the data.
    """

    name = "width"

    def of(self, own: Quantity, ranks: Ranks) -> tuple[Evidence, Fault]:
        quantity, gap = f"the mean squared normal score of the true {own.name}'s rank", Gap.of(own, DISTANCE)
        found = gap.evidence(own.name, quantity, curve(own), unit=_NORMAL_SCORES[0] ** 2)
        truth, control = (part.mean() for part in own.scored(_INSIDE))
        covered = f"central {control:.0%} credible intervals cover the truth {truth:.0%} of the time"
        return replace(found, detail=f"{found.detail}; {covered}"), _width(own)


@register("check/posterior", "posterior/shrinkage")
class Shrinkage(_OfRanks):
    """Whether the truth ranks higher when the fit lies high in the prior, or when it lies low.

    Each gap of `posterior/bias` is weighted by the place of the fit's median in the prior, and has the same
    test. Catches a prior that is left out or has the wrong scale, which can leave the ranks of the parameter
    and of the log-likelihood uniform. Blind to a bias that is the same everywhere.
    """

    name, sorts = "shrinkage", ("parameter",)

    def of(self, own: Quantity, ranks: Ranks) -> tuple[Evidence, Fault]:
        rank = f"the true {own.name}'s fractional rank"
        quantity = f"the covariance of {rank} with the prior CDF at the posterior median"
        fault = _plainest_fault([own]) or _pull(own)
        return Gap(own.pull, 0.0).evidence(own.name, quantity, {}, unit=0.5), fault  # places span -1 to 1


@register("check/posterior", "posterior/correlation")
class Correlation(_OfRanks):
    """The rank of the product of two parameters, each measured from the fit's median.

    The test is that of `posterior/bias`, on every pair among five of the parameters. Catches right marginals
    with a wrong dependence. Blind to the other pairs.
    """

    name, sorts = "correlation", ("pair",)

    def of(self, own: Quantity, ranks: Ranks) -> tuple[Evidence, Fault]:
        quantity = f"the mean fractional rank of the true product of {own.name} (each less its median)"
        return Gap.of(own, HEIGHT).evidence(own.name, quantity, curve(own)), _bias(own)


def _fault_behind(likelihood: Quantity, ranks: Ranks) -> Fault:
    """Data are ignored only if no parameter's own ranks explain it."""
    if fault := _plainest_fault(ranks.of_sort("parameter", "pair")):
        return fault
    if Gap.of(likelihood, HEIGHT).mean > 0:
        return Fault("the fit ignores some or all of its data, or is slightly too wide", "likelihood")
    return Fault("the fit follows its data too closely, or is slightly too narrow", "likelihood")


@register("check/posterior", "posterior/likelihood")
class Likelihood(_OfRanks):
    """The rank of the true parameter's log-likelihood among those of the draws (Modrák et al., 2023).

    The test is that of `posterior/bias`. Catches a fit that ignores some or all of its data, which no
    parameter's ranks can show, and small faults in many parameters at once. Blind to a missing prior.
    """

    name, sorts = "likelihood", ("likelihood",)

    @property
    def applies(self) -> bool:
        return self.claim.log_likelihood is not None

    def of(self, own: Quantity, ranks: Ranks) -> tuple[Evidence, Fault]:
        quantity = "the mean proportion of the draws with a lower likelihood than the truth"
        return Gap.of(own, HEIGHT).evidence("", quantity, curve(own)), _fault_behind(own, ranks)


@register("check/posterior", "posterior/ranks")
class RankDistribution(_OfRanks):
    """The largest difference between the ECDF of the truth's ranks and that of the control's.

    Each of the 31 differences has the test of `posterior/bias`. Catches a wrong skew or a missing tail or
    mode. Blind to faults that cancel over the prior.
    """

    name, sorts = "ranks", ("parameter", "own", "likelihood")

    def of(self, own: Quantity, ranks: Ranks) -> tuple[Evidence, Fault]:
        levels, differences, errors = ecdf(own)
        rank = int(growth(np.abs(differences), ranks.n * errors**2).argmax())
        gap, name = Gap.of(own, UP_TO[:, rank]), own.name
        shape = Fault(f"the fit of {name} has the wrong shape", "ranks")
        if own.sort == "likelihood":
            fault = _fault_behind(own, ranks)
        else:
            fault = _plainest_fault([own], _EXPLAINS * abs(gap.ratio)) or shape
        found = gap.evidence(name, _how_often(rank, name), curve(own), tries=len(errors))
        rows = [*found.comparisons, *_as_binomial(levels, differences, ranks.n, name)]
        return replace(found, comparisons=rows), fault

    def rules_out(self, ranks: Ranks, alpha: float) -> list[Bound]:
        """That is an error in the posterior's CDF at one of its quantiles, averaged over the data sets."""
        n, tries = ranks.n, KEPT_DRAWS * len(ranks.of_sort(*self.sorts))
        # The fault may move a proportion to where its variance is largest.
        limit = (critical_value(alpha / tries, n - 1) + POWER) * 0.5 / math.sqrt(n)
        quantity, detect = "the CDF of the truth's rank", self.claim.detect
        after = f" in {quantity}, for any quantity"
        return [ruled_out(quantity, min(limit, 1), "an error above", after, requested=detect, is_main=True)]


def _how_often(rank: int, name: str) -> str:
    return f"P(rank ≤ {rank} of {KEPT_DRAWS}) for the true {name.removeprefix('the ')}"


def _as_binomial(levels: Array, differences: Array, n: int, name: str) -> list[Comparison]:
    """The plain test of the worst count, if it stands out. The gaps' variance hides an excess in a tail."""
    expected = levels.clip(1 / n, 1 - 1 / n)
    z = np.sqrt(bounds.binomial_deviance(n * (levels + differences).clip(0, 1), n, expected, expected))
    if not z[rank := int(z.argmax())] > _EVIDENT:
        return []
    seen, error = levels[rank] + differences[rank], abs(differences[rank]) / z[rank]
    return [
        Comparison(f"{_how_often(rank, name)}, by the binomial test", seen, error, levels[rank], tries=len(z))
    ]


@dataclass(frozen=True)
class Gap:
    """Between the truth's mean score and the control's. Each simulation's lies from -1 to 1."""

    each: Array
    control: float

    @staticmethod
    def of(quantity: Quantity, scores: Array) -> "Gap":
        truth, control = quantity.scored(scores)
        return Gap(truth - control, float(control.mean()))

    @property
    def mean(self) -> float:
        return float(self.each.mean())

    @property
    def error(self) -> float:
        return math.sqrt(float(np.square(self.each).mean()) / len(self.each))

    @property
    def ratio(self) -> float:
        return self.mean / self.error if self.error else 0.0

    def evidence(self, label: str, quantity: str, data: dict, tries: int = 1, unit: float = 1.0) -> Evidence:
        """A score of 1 is `unit` in the quantity."""
        n, wealth = len(self.each), log_wealth(np.sign(self.mean) * self.each)
        seen, control = unit * (self.control + self.mean), unit * self.control
        error = unit * max(float(self.each.std()) / math.sqrt(n), _FEWEST_SIMULATIONS / n)
        detail = f"{quantity} is {with_error(seen, error)}, where a calibrated fit gives {control:.3g}"
        row = Comparison(quantity, seen, error, control, tries=tries, degrees_of_freedom=max(n - 1, 1))
        return Evidence(
            label=label,
            log_p=nulls.best_of(-wealth, 2 * tries),
            statistic=unit * self.mean,
            n=n,
            detail=detail,
            comparisons=[row],
            data=data,
        )

    def detectable(self, alpha: float) -> float:
        """The minimum detectable mean gap at 99% power, allowing for the variance that the gap adds."""
        n = len(self.each)
        ratio = critical_value(alpha, n - 1) + POWER
        return ratio * max(self.error, _FEWEST_SIMULATIONS / n) + ratio**2 / (4 * n)


def ecdf(quantity: Quantity) -> tuple[Array, Array, Array]:
    """At each rank: the control's CDF, the truth's less that, and the standard error."""
    truth, control = quantity.scored(UP_TO)
    gaps = truth - control
    return control.mean(axis=0), gaps.mean(axis=0), np.sqrt(np.square(gaps).mean(axis=0) / len(gaps))


def curve(quantity: Quantity) -> dict[str, list]:
    """For the picture of the ECDF difference."""
    levels, differences, _ = ecdf(quantity)
    band = _BAND * np.sqrt(levels * (1 - levels) / len(quantity.truth))
    return {"rank_levels": plain(levels), "difference": plain(differences), "band": plain(band)}


def _bias(own: Quantity) -> Fault:
    is_low = Gap.of(own, HEIGHT).mean > 0
    if own.sort == "pair":
        return Fault(
            f"the fit's correlation of {own.name} is too {'low' if is_low else 'high'}", "correlation"
        )
    return Fault(f"the fit of {own.name} is biased {'down' if is_low else 'up'}", "bias")


def _width(own: Quantity) -> Fault:
    """A bias also drives the truth to the ends of the draws, and is then the fault to name."""
    distance, shift = Gap.of(own, DISTANCE).mean, Gap.of(own, _NORMAL_SCORES / _NORMAL_SCORES[-1]).mean
    if shift**2 > distance / 2 > 0:
        return _bias(own)
    return Fault(f"the fit of {own.name} is too {'narrow' if distance > 0 else 'wide'}", "width")


def _pull(own: Quantity) -> Fault:
    how = "much" if own.pull.mean() > 0 else "little"
    return Fault(f"the fit of {own.name} is pulled too {how} towards the centre of the prior", "shrinkage")


def _plainest_fault(quantities: list[Quantity], least: float = 0.0) -> Fault | None:
    """What these quantities' ranks show most strongly, if that is evident and at `least` so many errors."""
    found = []
    for own in quantities:
        found.append((abs(Gap.of(own, HEIGHT).ratio), _bias(own)))
        if own.sort != "pair":
            found.append((abs(Gap.of(own, DISTANCE).ratio), _width(own)))
        if own.sort == "parameter":
            found.append((abs(Gap(own.pull, 0.0).ratio), _pull(own)))
    ratio, fault = max(found)
    return fault if ratio > max(_EVIDENT, least) else None
