"""What a check measured (Evidence), and the same once the verdict rule has judged it (Result)."""

import math
import sys
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Literal

Outcome = Literal["pass", "fail", "note", "skipped"]
NEEDS_LARGER, IN_DOUBT = "needs larger sizes: ", "is in doubt: "
WITHDRAWN = NEEDS_LARGER, IN_DOUBT  # how a skipped result that was measured begins
Relation = Literal["equal to", "at most", "at least"]


@dataclass(frozen=True)
class Comparison:
    """An estimate beside its target: a row of the `targets` of a report.

    Parameters
    ----------
    quantity : str
        What is estimated, in words.
    estimate, standard_error, target : float
        The standard error is 0 if nothing is random.
    relation : str
        "equal to", "at most" or "at least".
    tolerance : float
        All that is allowed beyond sampling error.
    tries : int
        From how many estimates this one was picked as the worst.
    degrees_of_freedom : float
        Those of the standard error, if it comes from few values.
    """

    quantity: str  # in words
    estimate: float
    standard_error: float
    target: float
    relation: Relation = "equal to"
    tolerance: float = 0.0  # all that is allowed beyond sampling error
    tries: int = field(default=1, kw_only=True)
    degrees_of_freedom: float = field(default=math.inf, kw_only=True)


@dataclass(frozen=True)
class Bound:
    """A minimum detectable effect: an error that the run would not have passed, 99 times in 100."""

    quantity: str
    error: float | None  # None where a plugin gave only the sentence
    sentence: str  # it follows "Rules out"
    requested: float | None = None  # the error that `detect=` asks to rule out in this quantity
    floor: float = 0.0  # the part of `error` that does not fall like 1/√n, such as a tolerance
    is_main: bool = False  # it is of what the user claims, and not of a side condition
    check: str = ""  # which the driver fills in

    def labelled(self, label: str) -> "Bound":
        if not label:
            return self
        return replace(self, quantity=f"{label}: {self.quantity}", sentence=f"{label}: {self.sentence}")


@dataclass(frozen=True, kw_only=True)
class Evidence:
    """One statistic of a check. A check never decides: it does not know its share of alpha.

    `log_p` is the natural log of a p-value that is valid far into the tail. It is -inf for what a
    sound subject cannot do at all, and None where the statistic was skipped.
    """

    log_p: float | None
    detail: str  # what was seen against what was expected, or what a skipped statistic needs
    statistic: float | None = None
    published_p: float | None = None  # a standard's own p-value, to report while `log_p` decides
    n: int = 0
    label: str = ""  # tells apart the statistics of one check
    view: str = ""  # the coordinate or projection of a vector that it is of
    cause: str = ""  # what usually causes a failure, if not what the check says in general
    affects: str = ""  # whom a failure affects, likewise
    harmless: bool = False  # if significant, a note: no feasible simulation would feel it
    wants_more: bool = False  # if it fails or is undecided, a larger sample may clear it
    undecided: str = ""  # if it fails or is skipped, the run is inconclusive for this reason
    remedy: str = ""  # for that, in a sentence, if a larger sample is not it
    comparisons: Sequence[Comparison] = ()
    data: Mapping[str, Any] = field(default_factory=dict)  # a small summary, as plain JSON values


@dataclass(frozen=True)
class Origin:
    """The parts of a result's name, so that no code need take the name apart."""

    check: str
    statistic: str = ""
    parameters: str = ""  # from the battery
    case: str = ""  # the label of one of a subject's claims
    within: str = ""  # the check or seeding scenario that this one ran inside
    view: str = ""  # not in the name

    @property
    def name(self) -> str:
        check = f"{self.check}({self.parameters})" if self.parameters else self.check
        path = "/".join(filter(None, (self.within, check, self.statistic)))
        return f"{path}({self.case})" if self.case else path

    @property
    def group(self) -> str:
        """What a report lists the result under."""
        return self.within or self.check


UNKNOWN = Origin("")


@dataclass(frozen=True, kw_only=True)
class Result:
    """One statistic, judged against its share of the significance level. It is frozen.

    Attributes
    ----------
    check : str
        The name of the check, with its parameters and the statistic.
    outcome : str
        "pass", "fail", "note" or "skipped".
    statistic : float or None
        The value that was measured.
    n : int
        The sample size.
    p_value : float or None
        It equals `10 ** log10_p`, unless the check follows a standard that prescribes another.
    log10_p : float or None
        The logarithm of the deciding p-value, which cannot underflow. None if it was skipped or is exactly 0.
    alpha : float or None
        The result is significant if the deciding p-value is at most this.
    detail : str
        What was seen, against what was expected.
    cause : str
        What usually causes such a failure.
    affects : str
        Whom it affects.
    data : mapping
        A small summary, in plain JSON values.
    """

    check: str
    statistic: float | None
    p_value: float | None
    outcome: Outcome
    n: int
    detail: str
    log10_p: float | None = None  # ranks p-values that underflow; None if skipped or exactly 0
    alpha: float | None = None
    cause: str = ""
    affects: str = ""
    data: Mapping[str, Any] = field(default_factory=dict, hash=False)
    origin: Origin = field(default=UNKNOWN, compare=False, repr=False)
    # On their way to the report's `targets`, which is where they are kept.
    comparisons: Sequence[Comparison] = field(default=(), compare=False, repr=False)

    @property
    def surprise(self) -> float:
        """Minus log10 of the p-value: 0 if skipped, infinite if impossible."""
        if self.log10_p is not None:
            return -self.log10_p
        return math.inf if self.p_value == 0 else 0.0

    def placed(self, **parts: str) -> "Result":
        """The same result, renamed for the `case` or the check `within` which it was found."""
        origin = replace(self.origin, **parts)
        return replace(self, check=origin.name, origin=origin)


def number(value: object) -> float | None:
    if isinstance(value, bool) or not isinstance(value, int | float) or abs(value) > sys.float_info.max:
        return None
    return None if math.isnan(value) else float(value)
