"""A sampler that is named as module:function, or as a file of its draws."""

import math
import os
import stat
from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import partial
from numbers import Real
from typing import Any

import numpy as np

from mcvalidate.core.arguments import Array
from mcvalidate.core.claims import Claim
from mcvalidate.core.errors import InputError
from mcvalidate.core.expressions import import_object
from mcvalidate.core.folder import anchored
from mcvalidate.core.limits import MOST_DRAWS
from mcvalidate.families.sampler.draws import Saved, drawn
from mcvalidate.families.sampler.programs import expected_of
from mcvalidate.runtime.forms import DRAWING, forms_of, signature_of, takes
from mcvalidate.runtime.randomness import Randomness
from mcvalidate.runtime.requests import Request, claim_for, is_saved
from mcvalidate.runtime.subject import Subject
from mcvalidate.runtime.timeouts import within
from mcvalidate.sources.cells import coarsest
from mcvalidate.sources.opening import name_of, open_data
from mcvalidate.sources.outcomes import open_outcomes
from mcvalidate.sources.raw import stream_reader
from mcvalidate.sources.source import Declared
from mcvalidate.sources.spool import spooled
from mcvalidate.sources.text.lines import TextError
from mcvalidate.targets.expectation import Expected

_STATE_NAMES = {"state", "states", "x", "current", "theta"}
_ASKED = 251
_MOST_UNASKED = 1 << 27


def sampler_claim(request: Request) -> Claim:
    name = request.subject
    if request.kind is None and not is_saved(name):
        guess, seconds = partial(_apparent_kind, import_object(name)), request.settings.timeout
        if isinstance(other := within(seconds, guess) if seconds else guess(), tuple):
            raise InputError(
                f"{name} does not look like a sampler: {other[1]}. Give its kind, which seems to be "
                f"--kind {other[0]}. --kind sampler tests it as a sampler all the same."
            )
    claim: Any = claim_for(request)
    if not request.keywords.keys() & {"target", "pdf", "log_pdf"}:
        raise InputError(f"{name} needs a --target, such as --target 'gamma(a=2.5)', or another --kind")
    if not isinstance(claim.sampler, str):
        return claim
    expected = expected_of(vars(claim))
    # Columns that may depend on each other are no successive draws.
    is_single = claim.marginals and expected.shape == ()
    expected = replace(expected, shape=None) if is_single else expected
    claim = _with_files_read(claim, request, expected, "sampler")
    if is_single and claim.sampler.values.ndim > 1:
        raise InputError(f"{name} has several values in a row: with --marginals, give a --target for each")
    return claim


def two_sample_claim(request: Request) -> Claim:
    claim = _with_files_read(claim_for(request), request, Expected(), "new", "reference")
    if isinstance(claim.new, Saved) and isinstance(claim.reference, Saved):
        new, old = claim.new, claim.reference
        return replace(claim, new=_spelled_as(new, old), reference=_spelled_as(old, new))
    return claim


def _spelled_as(saved: Saved, other: Saved) -> Saved:
    """Numbers are labels where the other file has them as such, as when only that one has a 00."""
    if saved.values.dtype.kind != "i" or other.values.dtype.kind != "U":
        return saved
    numbers, codes = np.unique(saved.values, return_inverse=True)
    labels = np.array(list(map(str, numbers)))
    if not np.isin(labels, other.values).all():
        return saved
    return replace(saved, values=labels[codes].reshape(saved.values.shape))


def _with_files_read(claim: Any, request: Request, expected: Expected, *keys: str) -> Any:
    if is_saved(request.subject) and request.settings.generator is not None:
        raise InputError(f"--generator cannot drive {request.subject}, whose draws are already made")
    for key in keys:
        if isinstance(path := getattr(claim, key), str):
            saved = read_draws(path, Declared.of(request.settings), claim.n, expected)
            claim = replace(claim, **{key: saved})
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


def read_draws(
    path: str, declared: Declared | None = None, n: int | None = None, expected: Expected | None = None
) -> Saved:
    """The first `n` draws, or all, from a file or from standard input for `-`."""
    name, notes = name_of(path), list[str]()
    if n is not None and n > MOST_DRAWS and not os.path.isfile(anchored(path)):
        raise InputError(f"n is {n:.3g}, and a run can take at most {MOST_DRAWS:,}")
    try:
        with open_data(path) as stream:
            read_bytes = stream_reader(stream, name)
            found = open_outcomes(read_bytes, name, declared or Declared(), expected or Expected(), notes)
            most = None if n else _most_values(stream, name)
            values = spooled(_limited(found.draws(n), n, most, notes), name)
    except TextError as error:
        raise InputError(f"cannot read {name}: {error}") from None
    roundings = found.roundings(values.size)
    printed, how = coarsest(own for own, _ in roundings.values()), roundings.pop("", (None, ""))[1]
    count = f"{len(values):,} draws were read" + (f", taken to be rounded to {how}." if how else ".")
    reading = " ".join([*found.reading(), *notes, count])
    return Saved(values, printed, reading, found.labels, {field: own[0] for field, own in roundings.items()})


def _limited(chunks: Iterator[Array], n: int | None, most: int | None, notes: list[str]) -> Iterator[Array]:
    """To `n` draws, or else to `most` values."""
    left = n
    for chunk in chunks:
        if left is None:
            left = max(1, (most or 0) // math.prod(chunk.shape[1:]))
        if left:
            yield chunk[:left]
        left -= len(chunk)
        if n and left <= 0:
            return
        if left < 0:
            notes.append("There are more draws, which were left unread: -n sets how many.")
            return


def _most_values(stream: Any, name: str) -> int:
    """A pipe, or what a small file unpacks to, must not fill the disk. A plain file is read whole."""
    try:
        status = os.fstat(stream.fileno())
    except (OSError, ValueError, AttributeError):  # a stand-in for standard input
        return _MOST_UNASKED
    if stat.S_ISCHR(status.st_mode):
        raise InputError(f"{name} is a device, which may never end: say how many draws to read with -n")
    return max(_MOST_UNASKED, 8 * status.st_size)
