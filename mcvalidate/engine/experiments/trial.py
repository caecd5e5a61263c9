"""What an experiment is given, and where it notes what it did."""

import threading
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

from mcvalidate.sources.randomness import Randomness


@dataclass
class Trial:
    subject: str
    randomness: Randomness
    stop: threading.Event
    wanted: Callable[[type], bool] = lambda _: True  # whether any check reads such data
    spread: Callable[..., dict[Any, Any]] | None = None  # makes blocks of replications on a cluster
    wants_more: bool = False  # the checks ask for a larger sample than the last

    consumed: int = 0
    reading: list[str] = field(default_factory=list)
    undecided: str = ""  # why the run cannot be a pass
    interrupted: bool = False

    def checkpoint(self) -> None:
        """Call between blocks of work: only the main thread sees Ctrl-C by itself."""
        if self.stop.is_set():
            raise KeyboardInterrupt
