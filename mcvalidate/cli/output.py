"""What commands print, and the exit status that goes with it."""

import os
import sys
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, redirect_stdout
from pathlib import Path
from typing import TYPE_CHECKING, Any, NoReturn

import typer

from mcvalidate.core.errors import InputError

if TYPE_CHECKING:
    from rich.text import Text

    from mcvalidate.core.report import Report

EXIT_BAD_INPUT = 2
EXIT_STATUS = {"pass": 0, "fail": 1, "inconclusive": 3}
_WORTH_PICTURES = 20  # seconds of a stage, beside which drawing them is a small cost


def complain(message: str) -> None:
    from mcvalidate.reports.terminal import printable

    print(f"mcvalidate: {printable(message)}", file=sys.stderr)


@contextmanager
def quiet_if_closed() -> Iterator[None]:
    """A reader that has seen enough (`| head`) is no error and does not change the exit status."""
    try:
        yield
        sys.stdout.flush()
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())  # Python flushes again at exit


def show(text: "str | Text") -> None:
    """Print on standard output, in colour on a terminal, whatever its encoding."""
    if not isinstance(text, str):
        from rich.console import Console

        console = Console(soft_wrap=True)
        with console.capture() as captured:
            console.print(text)
        text = captured.get()
    encoding = sys.stdout.encoding or "utf-8"
    with quiet_if_closed():
        print(text.rstrip("\n").encode(encoding, "backslashreplace").decode(encoding))


def check_outputs(outputs: Sequence[Path] | None, inputs: Sequence[str | Path] = ()) -> None:
    from mcvalidate.reports.files import check_destination

    for path in outputs or ():
        check_destination(path)
        if any(_is_same_file(source, path) for source in inputs):
            raise InputError(f"cannot write {path}: it is also an input, which would be lost")


def _is_same_file(source: str | Path, path: Path) -> bool:
    try:
        return os.path.samestat(os.fstat(0) if source == "-" else os.stat(source), os.stat(path))
    except (OSError, ValueError):  # most sources are names, not files
        return False


def keeping_current(outputs: Sequence[Path] | None) -> Callable[["Report"], None] | None:
    """Saves each unfinished report, so that a killed run leaves what it had found."""
    from mcvalidate.reports import files

    last_saved = time.monotonic()

    def save(report: "Report") -> None:
        nonlocal last_saved
        is_slow = time.monotonic() - last_saved > _WORTH_PICTURES
        for path in outputs or ():
            files.save([report], path, pictures=is_slow)
        last_saved = time.monotonic()

    return save if outputs else None


@contextmanager
def running(outputs: Sequence[Path] | None = None, inputs: Sequence[str] = ()) -> Iterator[None]:
    """Refuse bad destinations up front, say so if kernels compile, and keep subjects off standard output."""
    from numba.core import event

    class CompileNotice(event.Listener):
        said = False

        def on_start(self, _: Any) -> None:
            if not self.said:
                self.said = True
                complain("compiling kernels for this machine; later runs reuse them")

        def on_end(self, _: Any) -> None:
            pass

    check_outputs(outputs, inputs)
    if os.getcwd() not in sys.path:
        sys.path.append(os.getcwd())  # module:object finds a file here, but it shadows no package
    with event.install_listener("numba:compile", CompileNotice()), redirect_stdout(sys.stderr):
        yield


@contextmanager
def progress_bar(title: str, *, in_bytes: bool) -> Iterator[Callable[[int, int | None], None] | None]:
    """On a terminal, a function of what is done and its total that draws a bar. Elsewhere None."""
    if not sys.stderr.isatty():
        yield None
        return
    from rich import progress
    from rich.console import Console

    amount = progress.DownloadColumn(binary_units=True) if in_bytes else progress.MofNCompleteColumn()
    columns = (title, progress.BarColumn(), amount, progress.TimeElapsedColumn())
    with progress.Progress(*columns, console=Console(stderr=True), transient=True) as bar:
        task = bar.add_task("", total=None)
        yield lambda done, total: bar.update(task, completed=done, total=total)


def terminal_width() -> int:
    import shutil

    from mcvalidate.reports.terminal import WIDTH

    return min(shutil.get_terminal_size((WIDTH, 0)).columns, WIDTH)


def show_reports(reports: Sequence["Report"], *, as_json: bool, verbose: bool) -> None:
    from rich.text import Text

    from mcvalidate.reports import json_format, terminal

    if as_json:
        show(json_format.dumps(reports))
    else:
        width = terminal_width()
        show(Text("\n\n").join(terminal.as_text(report, width=width, verbose=verbose) for report in reports))


def save_reports(reports: Sequence["Report"], outputs: Sequence[Path] | None) -> None:
    """A destination that has gone bad does not cost the others. JSON, which gives the rest, is first."""
    from mcvalidate.reports import files

    errors = []
    for path in sorted(outputs or (), key=lambda path: path.suffix.lower() != ".json"):
        try:
            files.save(reports, path)
        except InputError as error:
            errors.append(str(error))
    if errors:
        raise InputError("; ".join(errors))


def finish(
    reports: Sequence["Report"], *, as_json: bool, outputs: Sequence[Path] | None, verbose: bool = False
) -> NoReturn:
    """Print and save the reports, then exit with the worst verdict's status."""
    show_reports(reports, as_json=as_json, verbose=verbose)
    save_reports(reports, outputs)
    verdicts = {report.verdict for report in reports}
    raise typer.Exit(next((EXIT_STATUS[worst] for worst in ("fail", "inconclusive") if worst in verdicts), 0))
