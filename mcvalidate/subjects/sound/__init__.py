"""Subjects that are known to be sound, many of them awkward, on which `calibrate` tests the checks."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass

from mcvalidate.core.claims import Claim


@dataclass(frozen=True)
class Example:
    subject: str
    size: str
    claim: Claim
    random: bool = True  # if not, a second run would be the first again


def at_sizes(
    sizes: Iterable[int], unit: str, claims: Mapping[str, Callable[..., Claim]]
) -> Iterator[Example]:
    """Every claim at one size before any at the next, so that a short calibration is still a varied one."""
    for n in sizes:
        for subject, claim in claims.items():
            yield Example(subject, f"{n:,} {unit}", claim(n=n))
