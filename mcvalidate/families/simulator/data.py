"""A simulator's runs, as the checks read them."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from mcvalidate.core.arguments import Array

Rounding = tuple[float, float]  # absolute and relative


@dataclass(frozen=True)
class Runs:
    outputs: Mapping[str, Array]  # by name, with a row for each independent run
    is_last: bool = True  # they are so many that an outcome which they never met may be assumed away
    printed: Mapping[str, Rounding] = field(default_factory=dict)  # of outputs that were read from text


@dataclass(frozen=True)
class Interim:
    """The runs so far, for the tests that are exact."""

    runs: Runs
    is_interim = True


@dataclass(frozen=True)
class Values:
    values: Array
