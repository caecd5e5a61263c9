"""What commands print and save."""

import os
import sys
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from mcvalidate.cli import streams
from mcvalidate.core.errors import InputError
from mcvalidate.core.folder import anchored
from mcvalidate.core.report import Report

if TYPE_CHECKING:
    from rich.text import Text

EXIT_BAD_INPUT = 2
EXIT_STATUS = {"pass": 0, "fail": 1, "inconclusive": 3}
_WORTH_PICTURES = 20  # seconds of a stage, beside which drawing them is a small cost


def complain(message: str) -> None:
    from mcvalidate.reports.facts import printable

    print(f"mcvalidate: {printable(message)}", file=sys.stderr)


def show(text: "str | Text") -> None:
    """Print on standard output, in colour on a terminal, whatever its encoding."""
    if not isinstance(text, str):
        from rich.console import Console

        console = Console(file=streams.results(), soft_wrap=True)
        with console.capture() as captured:
            console.print(text)
        text = text.plain if console.legacy_windows else captured.get()  # which would show the escapes
    streams.write(text.rstrip("\n") + "\n")


def check_outputs(outputs: Sequence[Path] | None, inputs: Sequence[str | Path] = ()) -> None:
    from mcvalidate.reports.files import check_destination

    for path in outputs or ():
        check_destination(path)
        if any(_is_same_file(source, path) for source in inputs):
            raise InputError(f"cannot write {path}: it is also an input, which would be lost")


def _is_same_file(source: str | Path, path: Path) -> bool:
    try:
        return os.path.samestat(os.stat(0 if source == "-" else anchored(source)), os.stat(anchored(path)))
    except (OSError, ValueError):  # most sources are names, not files
        return False


def keeping_current(outputs: Sequence[Path] | None) -> Callable[..., None]:
    """Saves unfinished reports, so that a killed run leaves what it had found. A failure only warns, once."""
    from mcvalidate.reports import files

    last_saved = time.monotonic()
    warned: set[Path] = set()

    def save(*reports: Report) -> None:
        nonlocal last_saved
        is_slow = time.monotonic() - last_saved > _WORTH_PICTURES
        for path, error in _failures(partial(files.save, reports, pictures=is_slow), outputs).items():
            if path not in warned:
                warned.add(path)
                complain(f"warning: {error}. The run goes on.")
        last_saved = time.monotonic()

    return save


@contextmanager
def progress_bar(title: str, *, in_bytes: bool) -> Iterator[Callable[[int, int | None], None] | None]:
    """On a terminal, a function of what is done and its total that draws a bar. Elsewhere None."""
    if not sys.stderr.isatty():
        yield None
        return
    from rich import progress
    from rich.console import Console

    from mcvalidate.core import jit

    def compiling(is_kernel: bool) -> None:
        if is_kernel:
            ready, most = jit.kernels_ready()
            bar.update(task, description=f"Compiling kernel {min(ready + 1, most)} of at most {most}")

    amount = progress.DownloadColumn(binary_units=True) if in_bytes else progress.MofNCompleteColumn()
    columns = ("{task.description}", progress.BarColumn(), amount, progress.TimeElapsedColumn())
    with progress.Progress(*columns, console=Console(stderr=True), transient=True) as bar:
        task = bar.add_task(title, total=None)
        with jit.on_compiling(compiling):
            yield lambda done, total: bar.update(task, description=title, completed=done, total=total)


def terminal_width() -> int:
    from mcvalidate.reports.facts import WIDTH

    columns = WIDTH
    if streams.results().isatty():
        with suppress(OSError, ValueError):  # Windows measures only the standard descriptors
            size = os.get_terminal_size(2 if sys.platform == "win32" else streams.results().fileno())
            columns = size.columns or WIDTH
    chosen = os.environ.get("COLUMNS", "")
    return min((chosen.isdecimal() and int(chosen)) or columns, WIDTH)


def show_reports(reports: Sequence[Report], *, as_json: bool, verbose: bool) -> None:
    from rich.text import Text

    from mcvalidate.reports import json_format, terminal

    if as_json:
        show(json_format.dumps(reports))
    else:
        width = terminal_width()
        show(Text("\n\n").join(terminal.as_text(report, width=width, verbose=verbose) for report in reports))


def save_reports(reports: Sequence[Report], outputs: Sequence[Path] | None) -> None:
    from mcvalidate.reports import files

    save_each(partial(files.save, reports), outputs)


def save_each(save: Callable[[Path], None], outputs: Sequence[Path] | None) -> None:
    if errors := _failures(save, outputs):
        raise InputError("; ".join(errors.values()))


def _failures(save: Callable[[Path], None], outputs: Sequence[Path] | None) -> dict[Path, str]:
    """A destination that has gone bad does not cost the others. JSON, which gives the rest, is first."""
    errors = {}
    for path in sorted(outputs or (), key=lambda path: path.suffix.lower() != ".json"):
        try:
            save(path)
        except InputError as error:
            errors[path] = str(error)
        except OSError as error:  # a renderer's own files, such as matplotlib's cache on a full disk
            errors[path] = f"cannot write {path}: {error}"
    return errors
