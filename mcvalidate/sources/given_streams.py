"""What a user gives as `streams`: generators, the rows of an array, files or a glob."""

import io
import itertools
import os
import re
from collections.abc import Iterable, Sized
from numbers import Number
from pathlib import Path
from typing import Any

import numpy as np

from mcvalidate.core.errors import InputError, blaming
from mcvalidate.core.expressions import import_object, is_import_path
from mcvalidate.core.folder import anchored, exists, matching_files
from mcvalidate.core.inputs import InputFile, will_save
from mcvalidate.sources.libraries import shape_of_keys
from mcvalidate.sources.stream_sets import StreamSet

MOST_STREAMS = 1 << 18
_FORMS = "a list of generators or of files, an array with a row for each stream, or a glob"


def given_streams(given: Any, name: str = "") -> StreamSet:
    if isinstance(given, str) and is_import_path(given) and not exists(given):
        made = import_object(given)
        with blaming(given):
            return given_streams(made() if callable(made) else made, given)
    if isinstance(given, str | os.PathLike):
        name, given = os.fsdecode(given), [given]
    if isinstance(given, bytes) or shape_of_keys(given) == () or not isinstance(given, Iterable):
        raise InputError(f"streams must be {_FORMS}, not one {type(given).__name__}")
    labels, noun = None, "stream"
    if hasattr(given, "items"):  # a mapping, or the columns of a table
        labels, given = [str(key) for key, _ in given.items()], [own for _, own in given.items()]
    elif hasattr(given, "__array__") and shape_of_keys(given) is None:
        given = np.atleast_1d(np.asarray(given))
    with blaming("streams"):
        items = list(itertools.islice(given, MOST_STREAMS + 1))
    if labels is None and items and all(isinstance(item, str | os.PathLike) for item in items):
        paths = [path for pattern in items for path in sorted(matching_files(pattern), key=_by_number)]
        if len(paths) == 1 and paths[0].lower().endswith(".npy"):
            return given_streams(_rows_of(paths[0]), name or paths[0])
        names = [os.path.basename(path) for path in paths]
        labels, noun, items = names if len(set(names)) == len(names) else paths, "", list(paths)
    items = list(map(_readable, items))
    name, is_finite = name or f"{len(items):,} streams", all(map(_is_finite, items))
    streams = StreamSet(name, labels or range(len(items)), lambda: iter(items), noun, is_finite)
    _refuse_misuse(streams, items)
    return streams


def _by_number(path: str) -> list[Any]:
    """So that rank9 comes before rank10."""
    return [int(part) if place % 2 else part for place, part in enumerate(re.split(r"([0-9]+)", path))]


def _rows_of(path: str) -> Any:
    try:
        InputFile(anchored(path), path, whole=will_save()).close()  # for the report's list of inputs
        return np.load(anchored(path), mmap_mode="r", allow_pickle=False)
    except (OSError, ValueError, EOFError) as error:
        raise InputError(f"cannot read {path} as an array with a row for each stream: {error}") from None


def _readable(item: Any) -> Any:
    if isinstance(item, np.random.SeedSequence):
        return np.random.default_rng(item)
    if isinstance(item, bytes | bytearray):
        return io.BytesIO(item)
    return Path(item) if isinstance(item, str) else item


def _is_finite(item: Any) -> bool:
    if isinstance(item, os.PathLike):
        return os.path.isfile(anchored(item))
    return isinstance(item, Sized | io.BytesIO) and shape_of_keys(item) is None


def _refuse_misuse(streams: StreamSet, items: list[Any]) -> None:
    if not 2 <= len(items) <= MOST_STREAMS:
        count = "more" if len(items) > MOST_STREAMS else len(items)
        raise InputError(f"streams needs from 2 to {MOST_STREAMS:,} streams, not {count}: give {_FORMS}")
    seen: dict[int, int] = {}
    for index, item in enumerate(items):
        if isinstance(item, Number | type | None):
            what = "a class" if isinstance(item, type) else f"{item!s:.40}"
            raise InputError(f"{streams.one(index)} is {what}, and streams must be {_FORMS}")
        owner = getattr(item, "__self__", item)
        state = getattr(owner, "bit_generator", owner)
        if not isinstance(item, Sized) and seen.setdefault(id(state), index) != index:
            raise InputError(
                f"{streams.two(seen[id(state)], index)} are one object. Read here in turn it would pass, but "
                "copied to two processes it gives both the same stream. Give each its own generator."
            )
