"""What is too large to run. It is refused before any work is done."""

import math
import os
import sys
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

from mcvalidate.core.errors import InputError

MOST_BYTES = 8 << 30  # for all the checks of a battery together
MOST_SECONDS = 20 * 60  # likewise, for the work that does not grow with the amount of data
MOST_DRAWS = 10**12  # they pass through in bounded memory, in a day or so
MOST_KEPT = 10**9  # replications, which are all held at once
MAX_NESTING = 64

LARGEST_FLOAT = int(sys.float_info.max)
LARGEST_PRINTABLE = 10**4300 - 1  # Python's own limit

_FROZEN = ("rv_continuous_frozen", "rv_discrete_frozen")  # by name, since --help must not import SciPy
_PLAIN = {float, str, bool, type(None)}


@dataclass(frozen=True)
class Cost:
    """What a stream check needs to give one result, roughly, on one core."""

    bytes: int = 0
    seconds: float = 0.0

    def __add__(self, other: "Cost") -> "Cost":
        return Cost(self.bytes + other.bytes, self.seconds + other.seconds)

    def checked(self, what: str = "these settings", remedy: str = "lower one of them") -> "Cost":
        if self.bytes > MOST_BYTES:
            need = f"{math.ceil(self.bytes / 2**30):,} GiB of memory, and the limit is {MOST_BYTES >> 30} GiB"
        elif self.seconds > MOST_SECONDS:
            need = f"{math.ceil(self.seconds / 60):,} minutes, and the limit is {MOST_SECONDS // 60}"
        else:
            return self
        raise InputError(f"{what} would take about {need}: {remedy}")


def refuse_extreme(name: str, value: Any, largest: int = LARGEST_FLOAT) -> None:
    """Refuse an integer beyond `largest` or endless nesting, in lists, mappings or a SciPy distribution."""
    level: Iterable[Any] = [value]
    for _ in range(MAX_NESTING):
        inner: dict[int, Any] = {}  # by identity, so that a list which holds itself twice does not multiply
        for item in level:
            if isinstance(item, int) and abs(item) > largest:
                digits = len(str(largest))
                raise InputError(f"{name} has a number that is too large: the limit is {digits:,} digits")
            if type(item).__name__ in _FROZEN:
                inner[id(item)] = (item.args, item.kwds)
            elif isinstance(item, list | tuple | dict):
                inner[id(item)] = item.values() if isinstance(item, dict) else item
        level = [item for items in inner.values() if set(map(type, items)) - _PLAIN for item in items]
        if not level:
            return
    raise InputError(f"{name} is nested too deeply")


def refuse_to_hold(size: int, what: str, remedy: str) -> None:
    """Refuse so many bytes if they are more than both the usual limit and all of this machine's memory."""
    try:
        most = max(MOST_BYTES, os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE"))
    except (AttributeError, ValueError, OSError):  # Windows does not say
        most = 8 * MOST_BYTES
    if size > most:
        raise InputError(f"{what} would take about {math.ceil(size / 2**30):,} GiB of memory: {remedy}")
