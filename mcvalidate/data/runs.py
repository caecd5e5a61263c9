"""What a simulator gave."""

from collections.abc import Mapping
from dataclasses import dataclass

from mcvalidate.core.arguments import Array


@dataclass(frozen=True)
class Runs:
    outputs: Mapping[str, Array]  # by name, with a row for each independent run


@dataclass(frozen=True)
class Values:
    values: Array
