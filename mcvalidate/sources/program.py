"""A program that writes random numbers to its standard output, as a source that takes a seed."""

import errno
import os
import re
import shlex
import shutil
from collections.abc import Iterator, Mapping
from contextlib import closing, contextmanager
from dataclasses import dataclass, replace
from typing import Any

from numpy.typing import NDArray

from mcvalidate.core import folder, inputs
from mcvalidate.core.errors import InputError
from mcvalidate.core.verdict import checked_integer
from mcvalidate.sources.children import Children, ProgramOutput
from mcvalidate.sources.raw import widen_pipe
from mcvalidate.sources.source import Declared, Source
from mcvalidate.sources.stored import from_stream

SEED = "{seed}"
_PLACEHOLDER = re.compile(r"\{(\w+)\}")
MAX_SEED = 2**64 - 1
_SHELL_OPERATORS = ("|", "||", "&", "&&", ";", "<", ">", ">>", "2>", "2>&1", "2>/dev/null")


@dataclass(frozen=True)
class Program:
    words: tuple[str, ...]
    folder: str | None = None  # where it runs, on any machine that has such a folder

    @staticmethod
    def of(command: Any) -> "Program":
        """From a command line or a list of its words, to run in the current folder."""
        if isinstance(command, str):
            words = split(command)
        elif isinstance(command, os.PathLike):
            words = [os.fsdecode(command)]
        elif isinstance(command, list | tuple) and all(isinstance(w, str | os.PathLike) for w in command):
            words = list(map(os.fsdecode, command))
        else:
            raise InputError(f"exec must be a command, or a list of its words as text, not {command!r:.60}")
        if not words or not words[0]:
            raise InputError(f"the command names no program: give one such as './gen {SEED}'")
        if any("\0" in word for word in words):
            raise InputError("a command cannot hold a NUL character")
        return Program(tuple(words), folder.start() or os.getcwd())

    @property
    def command(self) -> str:
        """The line that `split` turns back into the words."""
        return " ".join(map(_quoted, self.words))

    @property
    def takes_seed(self) -> bool:
        return self.takes("seed")

    def takes(self, name: str) -> bool:
        return any(f"{{{name}}}" in word for word in self.words)

    def filled(self, values: Mapping[str, Any]) -> "Program":
        """With each value in the place of its name in braces. Other braces are plain text."""

        def text(found: re.Match[str]) -> str:
            value = values.get(found[1], found[0])
            return ",".join(map(str, value)) if isinstance(value, list | tuple) else str(value)

        return replace(self, words=tuple(_PLACEHOLDER.sub(text, word) for word in self.words))

    def with_seed(self, seed: int) -> "Program":
        if not self.takes_seed:
            return self
        return self.filled({"seed": checked_integer("a program's seed", seed, 0, MAX_SEED)})

    def executable(self) -> str | None:
        """The file that would run on this machine, if there is one."""
        first = self.words[0]
        return shutil.which(
            os.path.join(self._folder_here() or "", first) if os.path.dirname(first) else first
        )

    def record(self) -> None:
        """List its files among the inputs of the report."""
        inputs.record_program(self.words[0], self.executable() or "")
        for word in self.words[1:]:
            inputs.record_program(word, os.path.join(self._folder_here() or "", word))

    def start(self, seed: int, children: Children) -> ProgramOutput:
        seeded = self.with_seed(seed)
        try:
            return children.start(seeded.words, self._folder_here(), seeded.command)
        except OSError as error:
            raise InputError(f"cannot run {_quoted(seeded.words[0])}: {seeded._obstacle(error)}") from None

    def _folder_here(self) -> str | None:
        return self.folder if self.folder and os.path.isdir(self.folder) else None

    def _obstacle(self, error: OSError) -> str:
        first = self.words[0]
        path = os.path.join(self._folder_here() or "", first)
        if isinstance(error, FileNotFoundError):
            if self.executable():
                return "the interpreter that it names, as in a #! line, is missing"
            if os.path.dirname(first):
                return "there is no such file"
            hint = f". For the file in this folder, write ./{first}" if os.path.isfile(path) else ""
            return f"there is no such program on the PATH{hint}"
        if isinstance(error, PermissionError):
            return "it is a folder" if os.path.isdir(path) else "it is not executable (chmod +x makes it so)"
        if error.errno == errno.ENOEXEC:
            return "it is neither a program for this machine nor a script with a #! line"
        return error.strerror or str(error)


def is_command(text: Any) -> bool:
    """Whether text that may also name a file is the command of a sampler."""
    return isinstance(text, str) and ("{n}" in text or SEED in text) and not folder.exists(text)


def split(command: str, *, windows: bool = os.name == "nt") -> list[str]:
    """Words and quotes as in a POSIX shell, but on Windows a backslash is part of a path."""
    lexer = shlex.shlex(command, posix=True)
    lexer.whitespace_split = True
    lexer.commenters = ""
    if windows:
        lexer.escape = ""
    try:
        words = list(lexer)
    except ValueError as error:
        raise InputError(f"cannot split the command {command!r} into words: {str(error).lower()}") from None
    for operator in _SHELL_OPERATORS:
        if operator in words and operator in command.split():
            raise InputError(
                f"the command is not run by a shell, so {operator} means nothing in it. Quote it to pass it "
                f"on, or name a shell: sh -c {shlex.quote(command)}"
            )
    return words


def _quoted(word: str) -> str:
    filled = _PLACEHOLDER.sub("0", word)
    return word if shlex.quote(filled) == filled else shlex.quote(word)


@contextmanager
def open_program(program: Program, declared: Declared, seed: int) -> Iterator[Source]:
    """Read it as a pipe is read. On leaving, it is ended with all that it has started."""
    with closing(Children()) as children:
        written = program.start(seed, children)
        widen_pipe(written.output)
        try:
            source = from_stream(written, f"the output of {program.command}", declared)
        except InputError as error:
            if not (said := written.last_words()):
                raise
            raise InputError(f"{str(error).removesuffix('.')}.{said}") from None
        if not program.takes_seed:
            source.reading.append(f"The seed does not apply: the command has no {SEED}.")
        has_ended = False

        def read(count: int) -> NDArray[Any]:
            nonlocal has_ended
            values = source.read(count)
            if len(values) < count and not has_ended:
                has_ended = True
                source.reading.append(f"The program ended {written.progress}.{written.last_words()}")
            return values

        yield replace(source, read=read)
