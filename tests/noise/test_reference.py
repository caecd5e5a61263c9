"""Simulated noise sources of a million samples, against what NIST's program gives for them."""

import hashlib
import json
from pathlib import Path

import numpy as np
import pytest

import mcvalidate as mcv

REFERENCE = json.loads(Path(__file__).with_name("reference.json").read_text())


def octets(name):
    return np.frombuffer(hashlib.shake_256(name.encode()).digest(1_000_000), np.uint8)


SOURCES = {
    "fair-bytes": (8, lambda: octets("fair"), "cautious"),
    "sticky-bits": (1, lambda: np.cumsum(octets("sticky") < 40) % 2, "sampling too fast"),
    "drifting-nibbles": (4, lambda: np.cumsum(octets("drift") % 5) % 16, "sampling too fast"),
}


@pytest.mark.slow
@pytest.mark.parametrize("name", SOURCES)
def test_every_estimate_is_nists(name):
    bits, make, cause = SOURCES[name]
    found = mcv.entropy(make(), bits=bits)
    for field, expected in REFERENCE[name].items():
        assert getattr(found, field) == pytest.approx(expected, abs=1e-9)
    assert [cause in text for text in found.causes] == [True]
    assert found.n == 1_000_000 and not any("1,000,000" in note for note in found.notes)
