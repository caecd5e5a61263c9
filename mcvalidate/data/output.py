"""What any subject's output may show before it is counted."""

from dataclasses import dataclass

from mcvalidate.core.errors import ImpossibleOutput

ENOUGH = 100  # fewer draws or replications cannot make a pass


@dataclass(frozen=True)
class Output:
    n: int
    impossible: ImpossibleOutput | None


@dataclass(frozen=True)
class Usage:
    repeats: bool  # equal streams gave equal output
    refusal: str = ""  # of a small sample size
