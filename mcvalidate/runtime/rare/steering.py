"""Make one draw on each script, in a child process, and say what became of it."""

import time
import warnings
from collections.abc import Callable, Hashable, Sequence
from contextlib import ExitStack, suppress
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from mcvalidate.core.errors import ImpossibleOutput, InputError, SubjectError, blaming
from mcvalidate.runtime import scripted
from mcvalidate.runtime.child import Child, Ended, limit
from mcvalidate.runtime.executors import Unsendable
from mcvalidate.runtime.outputs import are_equal, snapshot
from mcvalidate.runtime.randomness import Handle, Randomness
from mcvalidate.runtime.rare.data import EXCEPTION, Drawing
from mcvalidate.runtime.scripted import MOST_WORDS, WINDOW, Script
from mcvalidate.runtime.timeouts import CAUSES, CRASH, HANG, KILLED

UNKNOWN = "unknown"  # the call or its judge could not finish, for no fault of the subject's
_FORK_SECONDS = 2.0  # a fork that has not made one draw by then may wait for a thread that it lacks
_FIRST_SECONDS = 60.0  # of CPU time, for ordinary calls
_LEAST_SECONDS, _TIMES_ORDINARY = 0.002, 50  # after which a call is overdue
_STALLED_SECONDS, _TIMES_CPU = 10.0, 50  # likewise by the clock, which proves nothing
_MOST_OVERDUE = 12  # in one batch of a search
_FEWEST_FOR_MANY = 8  # words. Hundreds of draws cannot be made of fewer
_LONGEST_SHOWN = 80
_RAISED_BY = "The logarithm of zero, a division by zero, or an index past the end."


class Unsearchable(Exception):
    """Its message says why."""


class Outcome(NamedTuple):
    kind: str = ""  # of the fault, if there is one
    words: int = 0  # that the call took
    value: Any = None  # if the draw is one number
    seen: str = ""
    cause: str = ""


@dataclass(frozen=True)
class Source:
    """A generator that ordinary calls draw from."""

    name: str
    is_torch: bool
    ordinary: Sequence[Outcome]  # for each seed


class _Steered:
    """The child's side. A request is the key of a drawing, the name of a method, and its arguments."""

    def __init__(self, make: Callable[[Any], Drawing]) -> None:
        self._make = make
        self._key: Any = ()
        self._context: ExitStack | None = None

    def __call__(self, request: tuple[Any, ...]) -> Any:
        key, self._clock_seconds, method, *arguments = request
        try:
            if self._key != (key,):
                self._open(key)
            return getattr(self, method)(*arguments)
        except (InputError, SubjectError, ImpossibleOutput) as error:
            return Unsearchable(f"it cannot be steered: {error}")
        except Unsearchable as error:
            return error

    def _open(self, key: Any) -> None:
        """The first call may be slow, so it is made here."""
        limit(_FIRST_SECONDS, self._clock_seconds)
        if self._context:
            self._context.close()
        self._context = ExitStack()
        self._context.enter_context(np.errstate(all="ignore"))
        warnings.simplefilter("ignore")
        self._key = ()
        with blaming("it", Unsearchable):
            self._drawing = drawing = self._make(key)
        if reason := why_not_steerable(drawing):
            raise Unsearchable(reason)
        self._stream = self._context.enter_context(Randomness(0).scripted())
        self._generators = self._stream.generators(drawing.subject.form.handle, drawing.subject.globals)
        self._key = (key,)
        with blaming("it"):
            self._load("", Script(0, {}))
        self.outcome("", Script(0, {}), 0, 0)

    def _scripts(self, source: str, script: Script) -> dict[str, Script]:
        return {
            name: script if name == source else Script(script.seed + place * 2**32, {})
            for place, name in enumerate(self._generators, 1)
        }

    def _load(self, source: str, script: Script) -> dict[str, list[int]]:
        keys = {name: own.key() for name, own in self._scripts(source, script).items()}
        for name, key in keys.items():
            scripted.load(self._generators[name], key)
        return keys

    def _call(self, seconds: float) -> Outcome | None:
        """None if it returned."""
        if seconds:
            limit(seconds, _STALLED_SECONDS + _TIMES_CPU * seconds)
        try:
            with blaming("it", ImpossibleOutput):
                self._output = self._drawing.call(self._stream)
        except ImpossibleOutput as error:
            return Outcome(error.label, seen=f"goes wrong: {error.seen}", cause=error.cause)
        except (SubjectError, InputError, MemoryError) as error:
            if (own := error.__cause__) is None or isinstance(own, MemoryError):
                return Outcome(UNKNOWN, seen=f"cannot finish: {error}")
            seen = f"raises {type(own).__name__}: {own}"[: 2 * _LONGEST_SHOWN]
            return Outcome(EXCEPTION, seen=seen, cause=_RAISED_BY)
        finally:
            if seconds:
                limit(0, 0)  # the judge's time is not the subject's
        return None

    def _judged(self, output: Any, words: int = 0) -> Outcome:
        try:
            self._drawing.judge(output)
        except ImpossibleOutput as error:
            return Outcome(error.label, words, _number(output), _returns(output, error), error.cause)
        except Exception as error:
            return Outcome(UNKNOWN, words, seen=f"cannot be judged: the target raised {error!r}")
        return Outcome("", words, _number(output))

    def outcome(self, source: str, script: Script, seconds: float, most: int) -> Outcome:
        """Its words are counted up to `most`."""
        keys = self._load(source, script)
        if failure := self._call(seconds):
            return failure
        words = scripted.words_taken(self._generators[source], keys[source], most) if most else 0
        return self._judged(self._output, words)

    def are_sound(self, source: str, scripts: Sequence[Script], seconds: float) -> bool:
        """True only if all are. A judge often costs more than a call, and no more for many draws than one."""
        if not (joined := self._drawing.joined):
            return False
        outputs = []
        for script in scripts:
            self._load(source, script)
            if self._call(seconds):
                return False
            outputs.append(self._output)
        with suppress(ValueError):  # they differ in shape
            return not self._judged(joined(outputs)).kind
        return False

    def survey(self, seeds: Sequence[int]) -> tuple[list[Source], float]:
        """The generators that ordinary calls use, and the CPU time after which a call is overdue."""
        sources, times = [], []
        for name, generator in self._generators.items():
            limit(_FIRST_SECONDS, self._clock_seconds)
            if self.outcome(name, Script(seeds[0], {}), 0, MOST_WORDS).words >= MOST_WORDS:
                continue  # it seeds this generator again, which wipes out any script
            outcomes, outputs = [], []
            for seed in [*seeds, seeds[0]]:
                limit(_FIRST_SECONDS, self._clock_seconds)
                started = time.process_time()
                outcomes.append(self.outcome(name, Script(seed, {}), 0, MOST_WORDS))
                times.append(time.process_time() - started)
                if outcomes[-1].kind:
                    raise Unsearchable(f"even on ordinary words, a call for one draw {outcomes[-1].seen}")
                outputs.append(snapshot(self._output))
            if not are_equal(outputs[0], outputs[-1]) or outcomes[0].words != outcomes.pop().words:
                raise Unsearchable("the same words gave it different draws, so it keeps a state of its own")
            if any(own.words for own in outcomes) and not self._is_only_a_seed(name, outcomes):
                sources.append(Source(name, scripted.is_torch(generator), outcomes))
        if not sources:
            raise Unsearchable("its draws are not made of the words of a generator that can be steered")
        return sources, _LEAST_SECONDS + _TIMES_ORDINARY * sum(times) / len(times)

    def _is_only_a_seed(self, source: str, outcomes: Sequence[Outcome]) -> bool:
        """Whether its words only seed another generator. If each call is one draw, the seed is searched."""
        if not self._drawing.many or max(own.words for own in outcomes) >= _FEWEST_FOR_MANY:
            return False
        key = self._load(source, Script(0, {}))[source]
        self._drawing.many(self._stream)
        return scripted.words_taken(self._generators[source], key, WINDOW) < _FEWEST_FOR_MANY

    def witness(self, source: str, script: Script) -> str:
        lines = []
        for name, own in self._scripts(source, script).items():
            lines += [*own.spelled(), *scripted.spelled_loading(self._generators[name], name)]
        text = "\n".join(lines)
        modules = ["random", *["numpy as np"] * ("np." in text), *["torch"] * ("torch." in text)]
        call = self._drawing.subject.form.spelled(self._drawing.arguments)
        return f"import {', '.join(modules)}\n{text}\nsampler{call}"


def _number(output: Any) -> Any:
    if isinstance(output, np.ndarray) and output.size == 1 and output.dtype.kind in "iuf":
        return output.item()
    return None


def _returns(output: Any, error: ImpossibleOutput) -> str:
    with suppress(Exception):
        values = np.asarray(output)
        if values.size == 1:
            value = values.item()
            if error.label in ("nan", "infinite"):
                return f"returns {value}"
            if error.label == "support":
                return f"returns {value!r:.{_LONGEST_SHOWN}}, which is outside the support"
    if (rest := error.seen.removeprefix("1 of 1 draws ")) != error.seen:
        return f"returns values that {rest}"
    return f"returns what is impossible ({error.seen})"


class Steering:
    """The parent's side, for one drawing at a time."""

    def __init__(self, make: Callable[[Any], Drawing]) -> None:
        self.child = Child(_Steered(make))
        self.source = ""
        self.seconds = 0.0  # of CPU time, after which a call is overdue
        self.is_cut = False  # some calls were not waited for

    def survey(self, key: Hashable, seeds: Sequence[int]) -> list[Source]:
        """Go on to the drawing of this key. If a fork cannot make ordinary calls, a new process does."""
        self._key, self.is_cut = key, False
        seconds = _FORK_SECONDS * self.child.forks
        while (found := self._asked([("survey", seeds)], seconds)[0]) == Ended("starved"):
            seconds *= 4
        if isinstance(found, Ended) and self.child.forks:
            self.child.forks = False
            return self.survey(key, seeds)
        if isinstance(found, Ended):
            raise Unsearchable("its ordinary calls do not return in a child process")
        sources, self.seconds = found
        return sources

    def outcomes(
        self, scripts: Sequence[Script], seconds: float = 0.0, most_ended: int = 2**31, counts: bool = False
    ) -> list[Outcome]:
        """Their words are left at 0 unless it `counts`, which costs as much as a call."""
        requests = [
            ("outcome", self.source, script, seconds or self.seconds, WINDOW * counts) for script in scripts
        ]
        found = self._asked(requests, most_ended=most_ended)
        if any(isinstance(own, Ended) and own.how in ("stalled", "starved") for own in found):
            raise Unsearchable("on some words it waits, or the machine is too busy to tell")
        return [_of_ended(own) if isinstance(own, Ended) else own for own in found]

    def settled(self, scripts: Sequence[Script], counts: bool = False) -> list[Outcome]:
        """Overdue calls get a second chance, until one fails it. After many, the rest are not made."""
        found = self.outcomes(scripts, most_ended=_MOST_OVERDUE, counts=counts)
        self.is_cut |= len(found) < len(scripts)
        for place in (place for place, outcome in enumerate(found) if outcome.kind == HANG):
            found[place] = self.outcomes([scripts[place]], 2 * self.seconds, counts=counts)[0]
            if found[place].kind == HANG:
                break
        return found + [Outcome(UNKNOWN)] * (len(scripts) - len(found))

    def are_sound(self, scripts: Sequence[Script]) -> bool:
        return self._asked([("are_sound", self.source, scripts, self.seconds)])[0] is True

    def witness(self, script: Script) -> str:
        return str(self._asked([("witness", self.source, script)])[0])

    def _asked(self, requests: list[Any], clock_seconds: float = 0.0, most_ended: int = 2**31) -> list[Any]:
        clock_seconds = clock_seconds or _TIMES_CPU * _FIRST_SECONDS
        try:
            found = self.child.map([(self._key, clock_seconds, *own) for own in requests], most_ended)
        except Unsendable as error:
            self.child.end()
            raise Unsearchable(f"that needs a child process, and {error}") from None
        for refusal in (own for own in found if isinstance(own, Unsearchable)):
            raise refusal
        return found


def _of_ended(ended: Ended) -> Outcome:
    if ended.how == "overdue":
        return Outcome(HANG, seen="does not return", cause=CAUSES[HANG])
    if ended.status == KILLED:
        return Outcome(UNKNOWN, seen="is killed, perhaps for want of memory")
    return Outcome(CRASH, seen=f"ends its process with {ended}", cause=CAUSES[CRASH])


def why_not_steerable(drawing: Drawing) -> str:
    subject = drawing.subject
    if subject.is_program:
        return "it is a program, whose random numbers cannot be chosen"
    if subject.form.handle in (Handle.JAX_KEY, Handle.SEED):
        return f"it is handed {subject.form.handle.value}, whose words cannot be chosen"
    if not subject.repeats:
        return "it has a generator or a state of its own, whose words cannot be chosen"
    return ""
