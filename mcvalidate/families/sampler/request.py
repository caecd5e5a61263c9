"""A sampler that is named as module:function, or as a file in any format that `certify` reads."""

import math
import os
import stat
import tempfile
from collections.abc import Mapping
from dataclasses import replace
from decimal import Decimal
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mcvalidate.core.claims import Claim
from mcvalidate.core.errors import InputError
from mcvalidate.core.expressions import import_object
from mcvalidate.core.folder import anchored
from mcvalidate.core.limits import MOST_DRAWS
from mcvalidate.families.sampler.draws import Saved, drawn
from mcvalidate.runtime.forms import DRAWING, forms_of, signature_of, takes
from mcvalidate.runtime.randomness import Randomness
from mcvalidate.runtime.requests import Request, claim_for, is_saved
from mcvalidate.runtime.subject import Subject
from mcvalidate.sources.opening import name_of, open_data
from mcvalidate.sources.source import Declared, Read
from mcvalidate.sources.stored import open_stored

_STATE_NAMES = {"state", "states", "x", "current", "theta"}
_ASKED = 251
_CHUNK = 1 << 20
_MOST_UNASKED = 1 << 27


def sampler_claim(request: Request) -> Claim:
    name = request.subject
    if request.kind is None and not is_saved(name) and (other := _apparent_kind(import_object(name))):
        raise InputError(
            f"{name} does not look like a sampler: {other[1]}. Give its kind, which seems to be "
            f"--kind {other[0]}. --kind sampler tests it as a sampler all the same."
        )
    claim = claim_for(request)
    if not request.keywords.keys() & {"target", "pdf", "log_pdf"}:
        raise InputError(f"{name} needs a --target, such as --target 'gamma(a=2.5)', or another --kind")
    return _with_files_read(claim, request, "sampler")


def two_sample_claim(request: Request) -> Claim:
    return _with_files_read(claim_for(request), request, "new", "reference")


def _with_files_read(claim: Any, request: Request, *keys: str) -> Claim:
    if is_saved(request.subject) and request.settings.generator is not None:
        raise InputError(f"--generator cannot drive {request.subject}, whose draws are already made")
    for key in keys:
        if isinstance(path := getattr(claim, key), str):
            claim = replace(claim, **{key: read_draws(path, Declared.of(request.settings), claim.n)})
    return claim


def _apparent_kind(function: Any) -> tuple[str, str] | None:
    """The kind that a function seems to be, and the sign of it, if it is plainly not a sampler."""
    if (signature := signature_of(function)) is None:
        return None
    if takes(signature, 4) and not (takes(signature, 1) or takes(signature, 2)):
        return "quadrature", f"it takes {signature}"
    steps = _STATE_NAMES.intersection(list(signature.parameters)[1:2])
    kernel = ("kernel", f"it takes {signature}") if steps else None
    try:
        form = forms_of(function, DRAWING)[0]
        with np.errstate(all="ignore"):
            output = drawn(Subject("", form), Randomness(0).stream(), 1 if form.single else _ASKED)
    except Exception:  # the run meets it again, and says so
        return kernel
    if form.single:
        return ("simulator", "it returns named outputs") if isinstance(output[0], Mapping) else None
    numbers = output if isinstance(output, tuple) and len(output) <= 3 else [output]
    if all(isinstance(item, Real) for item in numbers):
        return kernel or ("estimator", f"asked for {_ASKED} draws, it returned {output!r:.60}")
    return None


def read_draws(path: str, declared: Declared | None = None, n: int | None = None) -> Saved:
    """The first `n` draws, or all, from a file or from standard input for `-`."""
    name = name_of(path)
    if n is not None and n > MOST_DRAWS and not os.path.isfile(anchored(path)):
        raise InputError(f"n is {n:.3g}, and a run can take at most {MOST_DRAWS:,}")
    with open_data(path) as stream:
        stored = open_stored(stream, name, declared or Declared(), draws=True)
        width = math.prod(stored.shape)
        most = n or max(1, _most_values(stream, name) // width)
        values = _spooled(stored.read, most * width, name)
        is_cut = n is None and len(values) == most * width and len(stored.read(1)) > 0
    if not len(values):
        raise InputError(f"{name} holds no draws")
    values = values.reshape(-1, *stored.shape)
    printed, count = (0.0, 0.0), f"{len(values):,} draws were read"
    if stored.is_float and stored.printed:
        printed, how = printed_rounding([Decimal(word.decode()) for word in stored.printed[: values.size]])
        count += f", taken to be rounded to {how}"
    rest = ["There are more, which were left unread: -n sets how many."] if is_cut else []
    return Saved(values, printed, " ".join([*stored.reading, f"{count}.", *rest]))


def _most_values(stream: Any, name: str) -> int:
    """A pipe, or what a small file unpacks to, must not fill the disk. A plain file is read whole."""
    try:
        status = os.fstat(stream.fileno())
    except (OSError, ValueError, AttributeError):  # a stand-in for standard input
        return _MOST_UNASKED
    if stat.S_ISCHR(status.st_mode):
        raise InputError(f"{name} is a device, which may never end: say how many draws to read with -n")
    return max(_MOST_UNASKED, 8 * status.st_size)


def _spooled(read: Read, wanted: int, name: str) -> NDArray[Any]:
    """The checks need the count up front, so a long stream waits on disk, not in memory."""
    chunk = read(min(wanted, _CHUNK))
    if len(chunk) < _CHUNK:
        return chunk
    dtype = chunk.dtype
    try:
        with tempfile.TemporaryFile() as file:
            while len(chunk):
                file.write(chunk.tobytes())
                wanted -= len(chunk)
                chunk = read(min(wanted, _CHUNK))
            file.flush()
            return np.memmap(file, dtype, "r")
    except OSError as error:
        raise InputError(f"cannot keep the draws of {name} in a temporary file: {error.strerror}") from None


def printed_rounding(numbers: list[Decimal]) -> tuple[tuple[float, float], str]:
    """Numbers are printed to a fixed place if the largest of them reach as far right as any does."""
    parts = [number.as_tuple() for number in sorted(filter(Decimal.is_finite, numbers), key=abs) if number]
    if not parts:
        return (0.0, 0.0), "nothing"
    place, digits = min(int(part.exponent) for part in parts), max(len(part.digits) for part in parts)
    if -300 < place < 0 and digits < 15 and any(part.exponent == place for part in parts[-20:]):
        return (0.5 * 10.0**place, 0.0), f"{-place} decimal places"
    return (0.0, 5 * 10.0 ** -max(digits, 3)), f"{digits} significant digits"
