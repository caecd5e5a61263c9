"""How the benchmarks measure CPU time and peak memory."""

import multiprocessing
import resource
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any

import numpy as np


def cpu_clocks() -> np.ndarray:
    """The CPU seconds so far of this process, and those of its children that have ended."""
    usages = map(resource.getrusage, (resource.RUSAGE_SELF, resource.RUSAGE_CHILDREN))
    return np.array([usage.ru_utime + usage.ru_stime for usage in usages])


def cpu_seconds(function: Callable[..., Any], *args: Any, **keywords: Any) -> float:
    """Those of one call, with its children's."""
    before = cpu_clocks()
    function(*args, **keywords)
    return float((cpu_clocks() - before).sum())


def peak_bytes() -> int:
    """The most memory that this process has held. Linux's ru_maxrss would include its parent's peak."""
    status = Path("/proc/self/status")
    if status.exists():
        return 1024 * int(status.read_text().split("VmHWM:")[1].split()[0])
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss


def in_a_fresh_process(function: Callable[[Path], Any], *paths: Path) -> tuple[float, int]:
    """Call it on each path in turn. Returns the CPU seconds of the last call, and the peak bytes."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        seconds = [pool.submit(cpu_seconds, function, path).result() for path in paths]
        return seconds[-1], pool.submit(peak_bytes).result()
