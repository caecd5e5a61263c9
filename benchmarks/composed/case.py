"""A sound subject that was put together from a grammar, and its twin with a planted fault."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import mcvalidate as mcv


@dataclass(frozen=True)
class Case:
    name: str  # its parts, so that a wrong verdict can be traced
    sound: Callable[[], mcv.Report]
    twin: Callable[[], mcv.Report] | None = None
    default_size: bool = True
    parts: Any = None  # what its mutants are made from
