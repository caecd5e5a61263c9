"""Programs to run with `exec`."""

import functools
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

needs_posix = pytest.mark.skipif(sys.platform == "win32", reason="needs a POSIX system")


@functools.cache
def compiled(folder):
    """The path of generator.c's executable."""
    if sys.platform == "win32" or not shutil.which("cc"):
        pytest.skip("needs a C compiler")
    path = folder / "generator"
    subprocess.run(["cc", "-O2", "-o", path, Path(__file__).with_name("generator.c")], check=True)
    return str(path)


def expected(seed, count):
    """What generator.c gives when it is seeded soundly."""

    def mix(x):
        x = (x ^ x >> 30) * 0xBF58476D1CE4E5B9 % 2**64
        x = (x ^ x >> 27) * 0x94D049BB133111EB % 2**64
        return x ^ x >> 31

    step = 0x9E3779B97F4A7C15
    start = mix((seed + step) % 2**64)
    return np.array([mix((start + step * (index + 1)) % 2**64) for index in range(count)], np.uint64)


def shell(script):
    """In the script, $1 is the seed."""
    return ["sh", "-c", script, "sh", "{seed}"]
