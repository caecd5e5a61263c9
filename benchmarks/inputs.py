"""CPU time and peak memory of reading large files, and files a tenth the size.

    python benchmarks/inputs.py [FOLDER]

It needs 10 GB free in FOLDER. One cheap check is run, so that the reading is what is measured.
"""

import json
import os
import subprocess
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path

import numpy as np

BATTERY = 'checks = [{ name = "bit-frequency", first = "64K", share = 0 }]'
RNG = np.random.default_rng(1)
ROWS = 100_000


def table() -> bytes:
    return "".join(f"12:00:00;{value:.6f}\r\n" for value in RNG.random(ROWS)).replace(".", ",").encode()


def integers() -> bytes:
    return "".join(f"{value}\n" for value in RNG.integers(2**64, size=ROWS, dtype=np.uint64)).encode()


# What makes a piece, and the size of the larger file.
KINDS: dict[str, tuple[Callable[[], bytes], int]] = {
    "raw u64": (lambda: RNG.bytes(1 << 22), 10**10),
    "64-bit decimal": (integers, 10**9),
    "CSV of floats": (table, 10**9),
    "bits on one line": (lambda: RNG.integers(48, 50, 1 << 22, np.uint8).tobytes(), 10**9),
}


def measure(folder: Path, piece: bytes, size: int) -> str:
    """The file repeats one piece. A share of 0 keeps the check from seeing that and stopping early."""
    with (folder / "data").open("wb") as file:
        for _ in range(max(1, size // len(piece))):
            file.write(piece)
    command = [sys.executable, "-m", "mcvalidate", "certify", "./data", "--battery=cheap.toml", "--json"]
    with subprocess.Popen(command, cwd=folder, stdout=subprocess.PIPE) as process:
        report = json.loads(process.stdout.read())
        usage = os.wait4(process.pid, 0)[2]
    read = next(line for line in report["reading"] if line.endswith("were read."))
    return f"{usage.ru_utime + usage.ru_stime:6.1f} s {usage.ru_maxrss / 1024:5.0f} MiB  {read}"


def main(parent: str | None) -> None:
    with tempfile.TemporaryDirectory(dir=parent) as name:
        folder = Path(name)
        (folder / "cheap.toml").write_text(BATTERY)
        for kind, (make, size) in KINDS.items():
            piece = make()
            measure(folder, piece, 0)  # compiles the kernels
            for part in (size // 10, size):
                print(f"{kind:18}{part / 1e9:5.1f} GB {measure(folder, piece, part)}", flush=True)


if __name__ == "__main__":
    main(sys.argv[1] if len(sys.argv) > 1 else None)
