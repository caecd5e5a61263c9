"""An entropy assessment as text, JSON or a page."""

import dataclasses
import json
import os
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from mcvalidate.core.errors import InputError
from mcvalidate.noise.assessment import Assessment
from mcvalidate.reports import entropy_wording as wording
from mcvalidate.reports import facts, files
from mcvalidate.reports.facts import WIDTH, printable

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def as_json(found: Assessment) -> str:
    return json.dumps(dataclasses.asdict(found), indent=1, allow_nan=False) + "\n"


def as_text(found: Assessment, width: int = WIDTH) -> str:
    field = partial(facts.labelled, width=width)
    stamp = f"{found.verdict.upper()}  " if found.verdict else ""
    lines = [*filter(None, [printable(found.title)]), stamp + printable(found.subject)]
    for text in wording.summary(found), *found.reading:
        lines += field("", [text], margin=2)
    lines += ["", *field("Lowest", [wording.lowest(found)]), *field("Seen", found.causes)]
    lines += field("Restarts", wording.restart(found))
    lines += ["", *_table(found), ""]
    lines += field("Health", wording.health_tests(found))
    lines += field("Notes", found.notes)
    for label, texts in facts.record(found).items():
        lines += field(label, texts)
    if found.reproduce:
        lines.append("  Reproduce".ljust(facts.MARGIN) + printable(found.reproduce))
    return "\n".join(lines) + "\n"


def _table(found: Assessment) -> Iterator[str]:
    from tabulate import tabulate

    headings = wording.headings(found)
    cells = [[*row[: len(headings)], "lowest" if row.is_lowest else ""] for row in wording.rows(found)]
    for line in tabulate(cells, [*headings, ""], "plain", disable_numparse=True).splitlines():
        yield f"    {line}".rstrip()


def as_html(found: Assessment) -> str:
    from mcvalidate.core import canvas
    from mcvalidate.reports.html_format import page

    picture = canvas.render(_estimates, found)
    title = found.title or f"Entropy: {found.subject}"
    return page("entropy.html", title=title, found=found, wording=wording, picture=picture)


_WRITERS: dict[str, Callable[[Assessment], str]] = {".html": as_html, ".json": as_json, ".txt": as_text}


def check_destination(path: str | os.PathLike[str]) -> None:
    if Path(path).suffix.lower() not in _WRITERS:
        raise InputError(f"cannot write {path}: the extension must be one of {', '.join(_WRITERS)}")
    files.check_destination(path)


def save(found: Assessment, path: str | os.PathLike[str]) -> None:
    check_destination(path)
    files.write(_WRITERS[Path(path).suffix.lower()](found), path)


def _estimates(figure: "Figure", found: Assessment) -> str:
    """Side by side, in a picture."""
    from mcvalidate.core.canvas import BAND, BLUE, GREY, INK, RED, legend

    figure.set_figheight(3.6)
    axes = figure.subplots()
    keys = [key for key in wording.ESTIMATORS if key in found.samples or key in found.bitstring]
    for label, entropies, scale, marker, colour in (
        ("Samples", found.samples, 1, "o", BLUE),
        ("Bit string", found.bitstring, found.bits, "x", GREY),
    ):
        if entropies:
            per_sample = [scale * entropy for entropy in entropies.values()]
            rows = [keys.index(key) for key in entropies]
            axes.plot(per_sample, rows, marker, color=colour, ms=6, label=label, clip_on=False, zorder=3)
    axes.axvline(found.lowest["entropy"], color=RED, lw=1, clip_on=False)
    if found.claim is not None:
        axes.axvline(found.claim, color=INK, lw=1, ls="--", label="Claim", clip_on=False)
    axes.set_yticks(
        range(len(keys)), [wording.ESTIMATORS[key][0].replace(" substring", "\nsubstring") for key in keys]
    )
    axes.invert_yaxis()
    axes.grid(axis="y", color=BAND)
    axes.set_xlim(0, max(found.bits, found.claim or 0))
    axes.set_xlabel("Min-entropy, bits per sample")
    legend(figure)
    scaled = f" Those on the bit string are multiplied by the {found.bits} bits of a sample."
    return "Each estimator's bound, with a red line through the lowest." + (scaled if found.bitstring else "")
