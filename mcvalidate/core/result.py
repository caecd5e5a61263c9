"""What a check measured (Evidence), and the same once the verdict rule has judged it (Result)."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Literal

Outcome = Literal["pass", "fail", "note", "skipped"]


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
    cause: str = ""  # what usually causes a failure, if not what the check says in general
    affects: str = ""  # whom a failure affects, likewise
    harmless: bool = False  # if significant, a note: no feasible simulation would feel it
    data: Mapping[str, Any] = field(default_factory=dict)  # a small summary, as plain JSON values


@dataclass(frozen=True, kw_only=True)
class Result:
    """One judged statistic. It is significant when 10 ** `log10_p` is at most its share, `alpha`.

    That is also its `p_value`, unless the check follows a standard that prescribes another.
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

    @property
    def surprise(self) -> float:
        """Minus log10 of the p-value: 0 if skipped, infinite if impossible."""
        if self.log10_p is not None:
            return -self.log10_p
        return math.inf if self.p_value == 0 else 0.0
