"""`mcvalidate inspect`."""

from typing import Annotated

import typer

from mcvalidate.cli import options
from mcvalidate.cli.output import running, show

Generator = Annotated[
    str,
    typer.Argument(metavar="GENERATOR", help="A name from `mcvalidate list`, or 'lcg(a=5, c=3, m=2**16)'."),
]


def command(generator: Generator, as_json: options.Json = False) -> None:
    """Work out a generator's period, spectral test and equidistribution from theory."""
    from mcvalidate.core.errors import blaming
    from mcvalidate.core.imports import import_object, is_import_path
    from mcvalidate.reports import theory
    from mcvalidate.sources import named
    from mcvalidate.theory.analysis import analyse

    with running():
        if is_import_path(generator):
            subject = import_object(generator)
        else:
            subject = named.registered_generator(generator, seed=0)
        with blaming(generator):
            describes = not isinstance(subject, type) and callable(getattr(subject, "structure", None))
            structure = subject.structure() if describes else None
        found = analyse(structure)
    show(theory.as_json(generator, found) if as_json else theory.as_text(generator, found))
