"""A program as a subject. It is started with a seed and a count, and writes that many rows.

A row is a draw, a run or an estimate, and the subject's family says how rows are read. To the rest of the
runtime, a program is a function that takes a seed, and whose calls are costly and should be few. One
that seeds itself needs no `{seed}`, and no seed then fixes its report.
"""

import io
import math
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import closing
from dataclasses import dataclass, field, replace
from decimal import Decimal
from typing import Any

import numpy as np

from mcvalidate.core.errors import ImpossibleOutput, InputError, SubjectError
from mcvalidate.core.naming import said_of
from mcvalidate.core.sizes import format_size
from mcvalidate.runtime.forms import Form
from mcvalidate.runtime.outputs import are_equal, snapshot
from mcvalidate.runtime.progress import checkpoint, tick
from mcvalidate.runtime.randomness import Handle, Randomness, Stream
from mcvalidate.runtime.subject import Foreign, Probe, Subject
from mcvalidate.runtime.timeouts import CAUSES, CRASH, HANG, timeout, watch
from mcvalidate.sources.cells import Rounding, printed_rounding
from mcvalidate.sources.children import Children, Crashed, ProgramOutput, Stalled
from mcvalidate.sources.program import SEED, Program
from mcvalidate.sources.raw import widen_pipe
from mcvalidate.sources.source import RAW_FORMATS, Declared

# From the output and how it is declared, the rows: a sequence, or a mapping of columns. The list is for
# sentences on how they were read.
Reader = Callable[[bytes, Declared, list[str]], Any]
OUTPUT = "its output"
_CHUNK, _MOST_BYTES = 1 << 20, 1 << 30  # the first is also the most that a row may take
_SPARE_LINES = 1000  # for headers and comments, beyond which a program is taken never to stop
_SEED_TRIALS = (251, 4093)  # rows, for as long as two seeds give the same ones
_SEEDS_OF_SINGLES = 16
_TELLING = 6  # rows unlike the commonest. Chance puts so many in the same places with probability below 1e-11
_EXAMPLES = 1000


@dataclass(frozen=True)
class Executable(Foreign):
    program: Program
    declared: Declared
    read: Reader
    noun: str  # for a row
    count: str = "n"  # the placeholder for how many. Without it, each start gives one
    known: dict[str, bool] = field(default_factory=dict, compare=False)  # shared by a family's members

    def __call__(self, seeds: Callable[[], int], rows: int, /, **values: Any) -> Any:
        return self.made(seeds, rows, values, [])

    @property
    def is_text(self) -> bool:
        return self.declared.format not in (*RAW_FORMATS, "npy")

    def needs(self, name: str, meaning: str) -> "Executable":
        if not self.program.takes(name):
            raise InputError(
                f"the command has no {{{name}}}, which stands for {meaning}: {self.program.command}"
            )
        return self

    def made(self, seeds: Callable[[], int], count: int, values: Mapping[str, Any], notes: list[str]) -> Any:
        """So many rows, or an error that quotes the program."""
        is_batched = self.program.takes(self.count)
        program, outputs = self.program.filled({**values, self.count: count}), []
        watch(False)  # the time limit is on the program's silence
        with closing(Children(timeout(), checkpoint)) as children:
            for _ in range(1 if is_batched else count):
                child = program.start(seeds(), children)
                outputs.append(self._output(child, count if is_batched else 1))
        try:
            rows = self.read(b"".join(outputs), self.declared, notes)
        except InputError as error:
            said = str(error).removesuffix(".")
            raise InputError(
                f"{child.name} did not write {self.noun}s: {said}.{child.last_words()}"
            ) from None
        if (found := len(next(iter(rows.values())) if isinstance(rows, Mapping) else rows)) != count:
            raise self._miscount(child, f"{found:,} {self.noun}{'s' * (found != 1)}", count)
        return rows

    def _output(self, child: ProgramOutput, count: int) -> bytes:
        data, chunk, lines = io.BytesIO(), bytearray(_CHUNK), 0
        most_bytes = min(_MOST_BYTES, _CHUNK * count)
        most_lines = count + _SPARE_LINES if self.is_text and self.declared.pattern is None else math.inf
        widen_pipe(child.output)
        try:
            while size := child.readinto(memoryview(chunk)):
                data.write(memoryview(chunk)[:size])
                lines += chunk.count(b"\n", 0, size) if most_lines < math.inf else 0
                if lines > most_lines or data.tell() > most_bytes:
                    much = f"{most_lines:,} lines" if lines > most_lines else format_size(most_bytes)
                    raise self._miscount(child, f"over {much}", count)
        except (Stalled, Crashed) as error:
            if not timeout():
                raise
            kind = HANG if isinstance(error, Stalled) else CRASH
            raise ImpossibleOutput(kind, str(error).removesuffix("."), CAUSES[kind]) from None
        output = data.getvalue()
        return output + b"\n" if self.is_text and not output.endswith((b"\n", b"\0")) else output

    def _miscount(self, child: ProgramOutput, found: str, count: int) -> SubjectError:
        how = "one on each line" if self.is_text else f"in the format {self.declared.format}"
        rule = f"It must write {{{self.count}}} {self.noun}s, {how}, and exit"
        if not self.program.takes(self.count):
            rule = f"The command has no {{{self.count}}}, so each start must write one {self.noun}"
        return SubjectError(
            f"{child.name} wrote {found}, where {count:,} {'was' if count == 1 else 'were'} asked for. "
            f"{rule}. Any log belongs on standard error.{child.last_words()}"
        )

    def found(self, name: str, randomness: Randomness, probe: Probe) -> tuple[Subject, Any]:
        if randomness.generator:
            raise InputError(f"{randomness.generator} cannot drive {name}: it is a program")
        form, asked = Form(self, Handle.SEED if self.program.takes_seed else Handle.NOTHING), list[Any]()
        subject = _Running(name, form, is_batched=self.program.takes(self.count), program=self, asked=asked)
        first, known = probe(subject, randomness.stream("probe")), self.known
        values, notes = asked[0]
        if not known.get("varies"):
            known["repeats"] = are_equal(first, probe(subject, randomness.stream("probe")))
            known["varies"] = not are_equal(first, probe(subject, randomness.stream("another probe")))
            known["varies"] = known["varies"] or self._varies(randomness.stream("seeds"), values)
        if not known["varies"] and self.program.takes_seed:
            notes.append(f"Every seed that was tried gave the same output: see that the program uses {SEED}.")
        repeats = known["repeats"]
        return replace(subject, repeats=repeats, is_reproducible=repeats, asked=None, notes=notes), first

    def _varies(self, stream: Stream, values: Mapping[str, Any]) -> bool:
        """Whether seeds change the output. Equal output may be chance, where nearly all rows are the same."""
        seeds, is_batched = stream.supply(Handle.SEED), self.program.takes(self.count)
        for count in _SEED_TRIALS if is_batched else [_SEEDS_OF_SINGLES]:
            one, other = (self.made(seeds, count, values, []) for _ in range(2))
            if not are_equal(one, other):
                return True
            rows = Counter(map(repr, zip(*one.values(), strict=True) if isinstance(one, Mapping) else one))
            if count - max(rows.values()) >= _TELLING:
                fault = "ignores its seed" if self.program.takes_seed else f"has no {SEED}"
                raise InputError(
                    f"{self.program.command} {fault}, and two starts wrote the same {count:,} {self.noun}s. "
                    f"Seed its generator with the number that {SEED} stands for."
                )
        return False


@dataclass(frozen=True, kw_only=True)
class _Running(Subject):
    is_program = True

    program: Executable
    asked: list[Any] | None  # of the probes: the placeholders of each call, and how its rows were read
    notes: Iterable[str] = ()

    def __call__(self, stream: Stream, *arguments: Any) -> Any:
        return self._rows(stream, arguments[0], {})

    def each(
        self,
        stream: Stream,
        arguments: Iterable[tuple[Any, ...]],
        read: Callable[[Any], Any] = snapshot,
        *,
        size: int = 1,
        ticks_apart: int = 1,
    ) -> list[Any]:
        """The calls are replications at one sample size."""
        calls = list(arguments)
        rows = self._rows(stream, len(calls), {"n": calls[0][0]})
        tick(len(calls) * (len(calls) > 1), size)  # the time of one alone is that of a start
        return list(map(read, rows))

    def _rows(self, stream: Stream, count: int, values: Mapping[str, Any]) -> Any:
        notes: list[str] = []
        if self.asked is not None:
            self.asked.append((values, notes))
        return self.program.made(stream.supply(Handle.SEED), count, values, notes)

    def remarks(self, name: str) -> Iterator[str]:
        own = self.program
        if not self.is_batched and self.program.program.takes_seed:
            yield f"It is started for each {own.noun}. With {{{own.count}}}, one start would make many."
        yield from (said_of(name, note) for note in self.notes)


def printed_by(subject: Any, values: Any) -> tuple[Rounding, str]:
    """The rounding that these numbers show, and its name, if the subject is a program that printed them."""
    if not (isinstance(subject, Executable) and subject.is_text and values.dtype.kind == "f"):
        return (0.0, 0.0), ""
    sizes = np.unique(np.abs(values[np.isfinite(values)]))
    if not sizes.any():
        return (0.0, 0.0), ""
    some = np.r_[sizes[:: 1 + len(sizes) // _EXAMPLES], sizes[-20:]].tolist()
    words = [str(Decimal(repr(size)).normalize()) for size in some]
    # Whole numbers show no rounding of their own, and are allowed that of %g.
    return printed_rounding(words + ["123456"] * all(map(float.is_integer, some)))
