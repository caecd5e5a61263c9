"""The command line. Commands import what they need when they run, so that `--help` is instant."""

import functools
import os
import sys
import warnings
from collections.abc import Callable
from typing import Any

import typer
from typer.core import TyperCommand

from mcvalidate.cli import checking, generators, options, streams, viewing
from mcvalidate.cli.interrupts import interrupts
from mcvalidate.cli.output import EXIT_BAD_INPUT, complain
from mcvalidate.cli.run import importing, salvage
from mcvalidate.cli.supervisor import supervisor
from mcvalidate.core.errors import InputError, SubjectError, minding_memory
from mcvalidate.core.folder import starting_here
from mcvalidate.core.inputs import saving
from mcvalidate.core.provenance import created
from mcvalidate.core.version import __version__

app = typer.Typer(
    add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False, rich_markup_mode=None
)


def _surrounded(command: Callable[..., None]) -> Callable[..., None]:
    @functools.wraps(command)
    def run(**arguments: Any) -> None:
        with starting_here(), saving(bool(arguments.get("output"))), streams.kept_for_results():
            if sys.platform == "win32":
                arguments = options.expanded(arguments)
            command(**arguments)

    return run


def _add(name: str, command: Callable[..., None]) -> None:
    app.command(name)(_surrounded(command))


class _Check(TyperCommand):
    """Its flags are those of the families, which are imported only once it is chosen."""

    def whole(self, with_plugins: bool = False) -> Any:
        run: Any = _surrounded(checking.check)
        with importing(runs_user_code=True):
            import mcvalidate.api.subjects  # noqa: F401
        with streams.kept_for_results():  # a plugin may print
            run.__signature__ = signature = checking.signature(with_plugins)
        run.__annotations__ = {name: item.annotation for name, item in signature.parameters.items()}
        alone = typer.Typer(add_completion=False, rich_markup_mode=None)
        alone.command("check")(run)
        return typer.main.get_command(alone)

    def make_context(self, info_name: Any, args: list[str], *rest: Any, **more: Any) -> Any:
        """Plugins are loaded for --help, or for a flag that is not built in."""
        command = self.whole()
        known = {flag for option in command.params for flag in (*option.opts, *option.secondary_opts)}
        if any(word.startswith("--") and word.partition("=")[0] not in known for word in args):
            command = self.whole(with_plugins=True)
        return command.make_context(info_name, args, *rest, **more)


_add("certify", generators.certify)
app.command("check", cls=_Check, help=checking.check.__doc__)(lambda: None)
_add("entropy", generators.entropy)
_add("inspect", generators.inspect)
_add("list", viewing.listing)
_add("emit", generators.emit)
_add("report", viewing.report)
_add("compare", viewing.compare)
_add("calibrate", checking.calibrate)


def _show_version(asked: bool) -> None:
    if asked:
        print(f"mcvalidate {__version__}")
        raise typer.Exit


@app.callback()
def _root(
    version: bool = typer.Option(
        False, "--version", callback=_show_version, is_eager=True, help="Show the version."
    ),
) -> None:
    """Says whether a random number generator or sampler can be trusted.

    Exit status: 0 pass, 1 fail, 2 bad usage or input, or a subject's error, 3 inconclusive.
    """


def main() -> None:
    warnings.showwarning = lambda message, *_, **__: complain(f"warning: {message}")
    if is_ours := streams.are_inherited():
        streams.take_over()
        if lost := supervisor.start():
            salvage(lost)
        interrupts.allow()
    status = _exit_status()
    if why := streams.failure():
        complain(f"error: cannot write to standard output: {why}")
        status = EXIT_BAD_INPUT
    if is_ours:
        sys.stdout = sys.stderr  # for a subject's threads and exit handlers
    interrupts.close(status)
    sys.exit(status)


def _exit_status() -> int:
    if os.environ.get("SOURCE_DATE_EPOCH") == "":  # as CI gives a variable that was not set
        del os.environ["SOURCE_DATE_EPOCH"]
    try:
        created()  # refuses a bad one, which would break NumPy's imports
        with minding_memory():
            app(prog_name="mcvalidate", windows_expand_args=False)
    except SystemExit as stop:
        return stop.code if isinstance(stop.code, int) else EXIT_BAD_INPUT
    except (InputError, SubjectError) as error:
        complain(f"error: {error}")
    except KeyboardInterrupt:
        return interrupts.status
    except BaseException:
        # Python would exit with 1, which a script would take for a failed verdict.
        sys.excepthook(*sys.exc_info())
    return EXIT_BAD_INPUT
