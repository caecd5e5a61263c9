"""What a search for rare draws is given, and what it finds."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

from mcvalidate.runtime.randomness import Stream
from mcvalidate.runtime.subject import Subject

LIMIT = 2.0**-40  # a long job meets a fault that is likelier than this
EXCEPTION = "exception"  # the other kinds of fault are HANG, CRASH and the labels of impossible output


@dataclass(frozen=True)
class Drawing:
    """One draw of a subject, and its judge. Both are called in a child process."""

    subject: Subject
    call: Callable[[Stream], Any]  # makes the draw by calling `subject` on the stream
    judge: Callable[[Any], object]  # raises ImpossibleOutput at what `call` returned, if that is impossible
    arguments: str = "1"  # of the call, apart from its randomness, as a witness should spell them
    many: Callable[[Stream], Any] | None = None  # hundreds of draws, which show if the words are only a seed
    joined: Callable[[list[Any]], Any] | None = None  # several calls' output, for `judge` to take at once


@dataclass(frozen=True)
class Fault:
    kind: str
    seen: str  # what the call did, such as "returns inf"
    cause: str
    probability: float  # for one draw: a lower confidence bound
    estimate: float
    uniforms: str  # the random numbers that cause it, in words
    witness: str  # Python that shows it, given the subject as `sampler`
    is_varied: bool = False  # the calls that went wrong in this way did not all give the same


@dataclass(frozen=True)
class RareDraws:
    unsearched: str = ""  # why there was no search
    calls: int = 0  # on chosen words, apart from those that measured a fault
    words: int = 0  # of 32 bits, that a draw takes
    width: int = 1  # how many numbers a draw has
    steered: int = 0  # how many of those were chosen at some time
    faults: Sequence[Fault] = ()  # the likeliest first
    is_cut: bool = False  # some calls took too long to wait for, and were not shown to hang
    # If one uniform gives the draw monotonically: the levels that were asked for, as near as the uniform's
    # resolution allows, and the draw that should be the quantile at each.
    levels: Sequence[float] = ()
    quantiles: Sequence[float] = ()
    resolution: float = 0.0
