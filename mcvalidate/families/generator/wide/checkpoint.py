"""A run's merged counts in a file, from which it can go on.

The first line is `mcvalidate checkpoint`, the format's version and the SHA-256 of all that follows. The
second is a JSON object. The rest is one zlib stream of little-endian unsigned arrays: the sample of anchors,
then each check's counters. The JSON gives their lengths and widths.
"""

import hashlib
import json
import os
import stat
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from mcvalidate.core.block import Layout
from mcvalidate.core.errors import InputError
from mcvalidate.core.limits import MOST_BYTES
from mcvalidate.core.verdict import checked_integer
from mcvalidate.core.whole_files import check_writable, write_whole
from mcvalidate.families.generator import counters
from mcvalidate.families.generator.job import Job
from mcvalidate.families.generator.wide.anchors import KEPT
from mcvalidate.families.generator.wide.segments import MOST_SEGMENTS, Totals, segment_seed
from mcvalidate.sources.opening import name_of, opening
from mcvalidate.sources.source import Declared

SCHEMA = 1
_MAGIC = b"mcvalidate checkpoint "
_LONGEST_FIRST_LINE = 128
_OF_THE_DATA = ("format", "bits", "value_range", "column", "decimal", "pattern")
_DIFFERENT = {
    "battery": "it is of another battery, or of another version of this one",
    "stream": "the subject now gives another stream for the same seed",
}
_OF_DAMAGE = (ValueError, TypeError, LookupError, ArithmeticError, RecursionError, zlib.error)
_LAYOUT = ("span", "low", "big_endian", "filler_reach")


@dataclass(frozen=True)
class Merged:
    """The segments from the first on, and what was found before the last of them was merged."""

    totals: Totals | None = None
    stages: tuple[dict[str, Any], ...] = ()
    failed: dict[int, int] = field(default_factory=dict)  # for a check's place, the segments that failed it

    @property
    def segments(self) -> int:
        return self.totals.segments if self.totals else 0


class Checkpoint:
    def __init__(self, path: Path, job: Job) -> None:
        self._path, self._job, self._identity = path, job, _identity(job)

    def load(self) -> Merged:
        """What the file holds, or nothing if there is none yet. A file that is refused is not touched."""
        saved = _read(self._path)
        if saved is None:
            self.save(Merged())
            return Merged()
        header, data = saved
        with _damage(self._path):
            for key, ours in self._identity.items():
                if (theirs := header[key]) != ours:
                    differs = f"its {key} is {_shown(theirs)}, and this run's is {_shown(ours)}"
                    raise _Refusal(_DIFFERENT.get(key, differs))
            progress = self._progress(header, data) if header["segments"] else Merged()
        check_writable(self._path)
        return progress

    def save(self, progress: Merged) -> None:
        header, arrays = self._identity | {"segments": progress.segments}, []
        if totals := progress.totals:
            arrays = [totals.anchors, *(array for counted in totals.counts for array in counted)]
            header |= {
                "layout": {key: getattr(totals.layout, key) for key in _LAYOUT},
                "arrays": [[len(array), array.itemsize] for array in arrays],
                "undecided": totals.undecided,
                "refuted": totals.refuted,
                "stages": progress.stages,
                "failed": sorted(progress.failed.items()),
            }
        data = b"".join(array.astype(f"<u{array.itemsize}", copy=False).tobytes() for array in arrays)
        body = json.dumps(header).encode() + b"\n" + zlib.compress(data, 1)
        write_whole(b"%s%d %s\n%s" % (_MAGIC, SCHEMA, _digest(body).encode(), body), self._path)

    def _progress(self, header: dict[str, Any], data: bytes) -> Merged:
        layout = Layout(**header["layout"])
        checked_integer("span", layout.span, 2, 2**64)
        segments = checked_integer("segments", header["segments"], 1, MOST_SEGMENTS)
        shapes = [counters.lengths(planned.build(layout)) for planned in self._job.battery.checks]
        lengths, widths = zip(*header["arrays"], strict=True)
        fits = list(lengths[1:]) == [length for shape in shapes for length in shape]
        if not fits or not 0 <= lengths[0] <= KEPT or widths[0] != 8 or set(widths) - {1, 2, 4, 8}:
            raise ValueError
        ends = np.cumsum(np.multiply(lengths, widths)).tolist()
        data = zlib.decompressobj().decompress(data, ends[-1] + 1)
        if len(data) != ends[-1]:
            raise ValueError
        arrays = (
            np.frombuffer(data[start:end], f"<u{width}")
            for start, end, width in zip([0, *ends], ends, widths, strict=False)
        )
        anchors = next(arrays)
        counts = tuple(tuple(next(arrays) for _ in shape) for shape in shapes)
        totals = Totals(segments, layout, counts, anchors, str(header["undecided"]), str(header["refuted"]))
        stages = tuple(
            {"n": int(stage["n"]), "log10_p": None if stage["log10_p"] is None else float(stage["log10_p"])}
            for stage in header["stages"]
        )
        failed = {
            checked_integer("check", place, 0, len(shapes) - 1): checked_integer("stage", count, 1, segments)
            for place, count in header["failed"]
        }
        return Merged(totals, stages, failed)


def saved_seed(path: Path) -> int | None:
    """So that the same command goes on, even if it names no seed."""
    if (saved := _read(path)) is None:
        return None
    with _damage(path):
        return checked_integer("seed", int(saved[0]["seed"]), 0)


def _identity(job: Job) -> dict[str, Any]:
    """All that the results depend on, but for the amount."""
    settings, battery = job.settings, job.battery
    first_values = opening(job.subject, Declared.of(settings), segment_seed(settings.seed, 0))
    checks = [[item.title, item.after, item.first, str(item.share)] for item in battery.checks]
    identity = {
        "subject": name_of(job.subject),
        "seed": str(settings.seed),  # as text, since many readers of JSON would round it
        "battery": {"segment": battery.segment, "prelude": bool(battery.prelude), "checks": checks},
        **{key: getattr(settings, key) for key in (*_OF_THE_DATA, "alpha", "keep_going", "strict")},
        "stream": _digest(first_values or b""),
    }
    return json.loads(json.dumps(identity, default=lambda number: number.item()))


def _shown(value: Any) -> str:
    return "not set" if value is None or value is False else "set" if value is True else f"{value!s:.80}"


def _digest(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()


def _read(path: Path) -> tuple[dict[str, Any], bytes] | None:
    with _damage(path):
        try:
            if not stat.S_ISREG(os.stat(path).st_mode):
                raise _Refusal("it is not a file")
            with path.open("rb") as file:
                first = file.readline(_LONGEST_FIRST_LINE)
                if not first.startswith(_MAGIC):
                    raise _Refusal("it is not a checkpoint")
                version, _, digest = first.removeprefix(_MAGIC).decode().partition(" ")
                if version != str(SCHEMA):
                    raise _Refusal(
                        f"its format is version {int(version)}, and this release reads only {SCHEMA}"
                    )
                # It is not held until it is known to be whole.
                is_too_large = os.fstat(file.fileno()).st_size > MOST_BYTES
                if is_too_large or digest != f"{hashlib.file_digest(file, 'sha256').hexdigest()}\n":
                    raise ValueError
                file.seek(len(first))
                return json.loads(file.readline()), file.read()
        except FileNotFoundError:
            return None
        except OSError as error:
            raise _Refusal(f"it cannot be read ({error.strerror})") from None


class _Refusal(ValueError):
    """Why a file is of no use, if that is not damage."""


@contextmanager
def _damage(path: Path) -> Iterator[None]:
    try:
        yield
    except _OF_DAMAGE as error:
        why = error if isinstance(error, _Refusal) else "it is damaged"
        raise InputError(f"cannot go on from {path}: {why}. It was left as it is.") from None
