"""`generator`: a registered generator, for use in your own code, and any generator's raw words."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from mcvalidate.core.errors import SubjectError
from mcvalidate.core.verdict import seed_or_fresh
from mcvalidate.sources.named import registered_generator


def generator(name: str, seed: int | None = None) -> Any:
    """Build `name` or `name(key=value, ...)`. The result has `low`, `high` and `fill(out)`."""
    return registered_generator(name, seed_or_fresh(seed))


@contextmanager
def raw_words(name: str, seed: int) -> Iterator[Iterator[Any]]:
    """A generator's fair bits, as blocks of little-endian bytes."""
    from mcvalidate.sources.opening import open_source
    from mcvalidate.sources.source import Declared, ImpossibleValue
    from mcvalidate.sources.words import WordReader

    def blocks(reader: WordReader) -> Iterator[Any]:
        while len(block := reader.read(1 << 15)):
            yield block.packed.astype("<u8", copy=False).view("u1")

    try:
        with open_source(name, Declared(), seed) as source:
            yield blocks(WordReader(source))
    except ImpossibleValue as error:
        raise SubjectError(f"{name}: {error}") from None
