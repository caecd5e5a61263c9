"""The map of a search of a family's parameters."""

import math
import re
from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.axis import Axis
from matplotlib.figure import Figure

from mcvalidate.core import canvas
from mcvalidate.core.canvas import BLUE, GREY, RED, Drawing, series
from mcvalidate.core.result import Result

_PLAIN = re.compile(r"[\w.+-]{1,24}", re.ASCII)  # no other text from a report is drawn
_MARKS: dict[str, dict[str, Any]] = {
    "pass": {"label": "Passes", "color": BLUE, "marker": "o", "ms": 3.5, "alpha": 0.7, "mew": 0},
    "fail": {"label": "Fails", "color": RED, "marker": "s", "ms": 4, "alpha": 0.85, "mew": 0},
    "other": {"label": "Not tested", "color": GREY, "marker": "x", "ms": 4},
}
_LEVELS = (0, 1, 3, 10, 30, 100, 300)


def search_map(figure: Figure, result: Result) -> str:
    first, *others = result.data["parameters"]
    seen = np.array([own if own in _MARKS else "other" for own in result.data["seen"]])
    axes, (x,) = figure.subplots(), series(first, "places")
    _label(axes.xaxis, first)
    if others:
        figure.set_figheight(3.6)
        (y,) = series(others[0], "places")
        _label(axes.yaxis, others[0])
        axes.set_ylim(-0.04, 1.04)
    else:
        y = np.arcsinh(series(result.data, "surprise")[0])
        axes.set_yticks(np.arcsinh(_LEVELS), ["1", *(canvas.power(-level) for level in _LEVELS[1:])])
        axes.set(ylabel="Least p-value", ylim=(-0.3, math.asinh(_LEVELS[-1]) + 0.3))
    axes.set_xlim(-0.03, 1.03)
    for outcome, style in _MARKS.items():
        if (seen == outcome).any():
            axes.plot(x[seen == outcome], y[seen == outcome], ls="", **style)
    canvas.legend(figure)
    caption = "Each value of the parameters that was searched, on a logarithmic scale that turns linear at 0."
    if not others:
        return f"{caption} The top row is the strongest evidence, or an impossible value."
    return f"{caption} The other parameters vary too, and are not shown." if len(others) > 1 else caption


def _label(axis: Axis, parameter: Mapping[str, Any]) -> None:
    places, values = zip(*parameter["ticks"], strict=True)
    axis.set_ticks(places, [_tick(value, index) for index, value in enumerate(values)])
    axis.set_label_text(parameter["name"] if _PLAIN.fullmatch(parameter["name"]) else "Parameter")


def _tick(value: Any, index: int) -> str:
    if isinstance(value, str):
        return value if _PLAIN.fullmatch(value) else f"#{index + 1}"
    if 0.999 < value < 1:
        return f"1−{canvas.short(1 - value)}"
    exponent = math.log10(value) if value >= 1e4 else 0.5
    return canvas.power(round(exponent)) if exponent % 1 == 0 else canvas.short(value)


DRAWINGS = [Drawing(search_map, {"parameters", "seen"}, rank=4)]
