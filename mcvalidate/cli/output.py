"""What commands print, and the exit status that goes with it."""

import os
import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, redirect_stdout
from pathlib import Path
from typing import TYPE_CHECKING, Any, NoReturn

import typer

if TYPE_CHECKING:
    from rich.text import Text

    from mcvalidate.core.report import Report

EXIT_BAD_INPUT = 2
EXIT_STATUS = {"pass": 0, "fail": 1, "inconclusive": 3}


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


@contextmanager
def running(outputs: Sequence[Path] | None = None) -> Iterator[None]:
    """Refuse bad destinations up front, say so if kernels compile, and keep subjects off standard output."""
    from numba.core import event

    from mcvalidate.reports.files import check_destination

    class CompileNotice(event.Listener):
        said = False

        def on_start(self, _: Any) -> None:
            if not self.said:
                self.said = True
                complain("compiling kernels for this machine; later runs reuse them")

        def on_end(self, _: Any) -> None:
            pass

    for path in outputs or ():
        check_destination(path)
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


def finish(
    reports: Sequence["Report"], *, as_json: bool, outputs: Sequence[Path] | None, verbose: bool = False
) -> NoReturn:
    """Print and save the reports, then exit with the worst verdict's status."""
    import shutil

    from rich.text import Text

    from mcvalidate.reports import files, json_format, terminal

    if as_json:
        show(json_format.dumps(reports))
    else:
        width = min(shutil.get_terminal_size((terminal.WIDTH, 0)).columns, terminal.WIDTH)
        show(Text("\n\n").join(terminal.as_text(report, width=width, verbose=verbose) for report in reports))
    for path in outputs or ():
        files.save(reports, path)
    verdicts = {report.verdict for report in reports}
    raise typer.Exit(next((EXIT_STATUS[worst] for worst in ("fail", "inconclusive") if worst in verdicts), 0))
