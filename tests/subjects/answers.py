"""The catalogue's targets at full precision, computed with exact arithmetic, mpmath and SciPy."""

import json
from pathlib import Path

import pytest

ANSWERS = json.loads(Path(__file__).with_name("method_answers.json").read_text(encoding="utf-8"))


def close(expected, rel=1e-10, abs=1e-14):
    return pytest.approx(expected, rel=rel, abs=abs)
