"""`generator` and `inspect`: a registered generator for your own code, raw words, and what theory says."""

import os
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from numbers import Number
from typing import Any

from mcvalidate.core.errors import InputError, SubjectError
from mcvalidate.core.spelling import for_print
from mcvalidate.core.verdict import seed_or_fresh
from mcvalidate.families.generator.certification import structure_of
from mcvalidate.reports import theory
from mcvalidate.reports.json_format import SCHEMA
from mcvalidate.sources.named import registered_generator
from mcvalidate.sources.opening import name_of, open_source
from mcvalidate.sources.source import Declared, ImpossibleValue
from mcvalidate.sources.words import WordReader
from mcvalidate.theory.analysis import analyse
from mcvalidate.theory.inspection import Inspection, fields


def generator(name: str, seed: int | None = None) -> Any:
    """Build a registered generator, for use in your own code.

    Parameters
    ----------
    name : str
        A registered name, with any parameters in brackets, as in `"lcg(a=5, c=3, m=2**16)"`.
    seed : int, optional
        Any integer from 0 up. By default one is drawn.

    Returns
    -------
    object
        `low` and `high` are the ends of its range, and `fill(out)` writes its next outputs into a `uint64`
        array. A built-in one also has `take(count)`, which returns them, and one from NumPy has
        `bit_generator`.

    Raises
    ------
    InputError
        There is no such generator, or a parameter cannot be used.

    References
    ----------
    Knuth, The Art of Computer Programming, volume 2, section 3.2.

    Examples
    --------
    >>> import mcvalidate as mcv
    >>> mcv.generator("minstd(state=1)").take(3).tolist()
    [16807, 282475249, 1622650073]
    """
    return registered_generator(name, seed_or_fresh(seed))


@contextmanager
def raw_words(name: str, seed: int) -> Iterator[Iterator[Any]]:
    """A generator's fair bits, as blocks of little-endian bytes."""

    def blocks(reader: WordReader) -> Iterator[Any]:
        while len(block := reader.read(1 << 15)):
            yield block.packed.astype("<u8", copy=False).view("u1")

    try:
        with open_source(name, Declared(), seed) as source:
            yield blocks(WordReader(source))
    except ImpossibleValue as error:
        raise SubjectError(f"{name}: {error}") from None


@dataclass(frozen=True, kw_only=True, repr=False)
class Theory:
    """The fields of `inspect --json`. What is not known, or does not apply, is None."""

    schema: int = SCHEMA
    subject: str
    recurrence: str | None
    period: int | None
    log2_period: float | None
    tail: int | None
    full_period: bool | None
    maximal_period: bool | None
    conditions: Sequence[Mapping[str, Any]]
    equivalent: Mapping[str, Any] | None = None
    nu_squared: Mapping[int, int] | None = None  # by dimension, as are the next four
    vector: Mapping[int, tuple[int, ...]] | None = None
    merit: Mapping[int, float | None] | None = None
    planes: Mapping[int, int] | None = None
    nu_squared_quarter: Mapping[int, int] | None = None
    primitive: bool | None = None
    equidistribution: Mapping[int, int] | None = None  # k(v) by v
    total_defect: int | None = None
    notes: Sequence[str]
    _found: Inspection = field(compare=False)

    def __str__(self) -> str:
        return for_print(theory.as_text(self.subject, self._found))

    def __repr__(self) -> str:  # Python refuses to print some periods
        return f"<Theory of {self.subject!r}: period {theory.period(self._found)}>"


def inspect(generator: Any) -> Theory:
    """Work out the period, spectral test and equidistribution of a generator, in exact arithmetic.

    Parameters
    ----------
    generator : str or object
        A registered name, an expression such as `"lcg(a=5, c=3, m=2**16)"`, `"module:object"` or a generator
        object. A class, or a function that takes a seed, is given the seed 0.

    Returns
    -------
    object
        Frozen, with the fields of `inspect --json` as attributes, and None for those that are not known.
        `period` is an `int`, and dimensions are `int` keys. Printing it gives the text of the command.

    Raises
    ------
    InputError
        The argument names no generator.
    SubjectError
        The generator raised an exception.

    References
    ----------
    Knuth, The Art of Computer Programming, volume 2, sections 3.2.1.2 and 3.3.4.

    Examples
    --------
    >>> import mcvalidate as mcv
    >>> mcv.inspect("minstd").period
    2147483646
    >>> mcv.inspect("randu").nu_squared[3]
    118
    """
    found = analysed(generator)
    return Theory(subject=name_of(generator), **fields(found), _found=found)


def analysed(generator: Any) -> Inspection:
    """`inspect`, in the form that the command prints from."""
    if generator is None or isinstance(generator, Number | bytes | os.PathLike):
        raise InputError(f"inspect takes a generator or its name, not a {type(generator).__name__}")
    return analyse(structure_of(generator, 0))
