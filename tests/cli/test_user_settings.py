"""The user's code finds the collector, the environment and BLAS as a plain `python` would give them."""

import json
import os
import subprocess
import sys

import pytest

from tests.command import COMMAND

PROBE = """
import gc, hashlib, json, os, sys
import numpy, scipy.linalg, threadpoolctl

def record():
    pools = [pool for pool in threadpoolctl.threadpool_info() if pool["user_api"] == "blas"]
    seen = {
        "gc": [gc.isenabled(), gc.get_threshold()],
        "blas": sorted(pool["num_threads"] for pool in pools),
        "environment": hashlib.sha256(repr(sorted(os.environ.items())).encode()).hexdigest(),
    }
    with open(f"{os.getpid()}.seen", "w") as file:
        json.dump(seen, file)

def generator(seed):
    return numpy.random.default_rng(seed)

def mean(rng, n):
    return rng.random(n).mean()

record()
if __name__ == "__main__":
    sys.stdout.buffer.write(numpy.random.default_rng(1).bytes(1 << 16))
"""
PLUGIN = """
from mcvalidate.plugin import register_generator

@register_generator("mine", expected="pass")
class Mine:
    low, high = 0, 2**64 - 1

    def __init__(self, seed):
        self.source = numpy.random.PCG64(seed)

    def fill(self, out):
        out[:] = self.source.random_raw(len(out))
"""
SMALL = ["--battery", "one.toml", "--seed=1"]


@pytest.fixture
def run(tmp_path):
    """Runs a new interpreter, and gives what the probe saw in each process."""
    (tmp_path / "probe.py").write_text(PROBE)
    (tmp_path / "one.toml").write_text('max_bytes = "64K"\nchecks = [{name = "bit-frequency"}]')
    environment = {name: value for name, value in os.environ.items() if "THREAD" not in name}
    environment["PYTHONPATH"] = os.pathsep.join([str(tmp_path), *filter(None, [os.getenv("PYTHONPATH")])])

    def run(*command, **variables):
        done = subprocess.run(command, cwd=tmp_path, env=environment | variables, capture_output=True)
        assert done.returncode == 0, done.stderr.decode()
        seen = [json.loads(path.read_text()) for path in tmp_path.glob("*.seen")]
        for path in tmp_path.glob("*.seen"):
            path.unlink()
        return seen

    return run


def test_a_subject(run):
    assert run(*COMMAND, "certify", "probe:generator", *SMALL) == run(sys.executable, "probe.py")


def test_a_plugin(run, tmp_path):
    (metadata := tmp_path / "probe-1.0.dist-info").mkdir()
    (metadata / "METADATA").write_text("Metadata-Version: 2.1\nName: probe\nVersion: 1.0\n")
    (metadata / "entry_points.txt").write_text("[mcvalidate.plugins]\nprobe = probe\n")
    (tmp_path / "probe.py").write_text(PROBE + PLUGIN)
    assert run(*COMMAND, "certify", "mine", *SMALL) == run(sys.executable, "-c", "import probe")


@pytest.mark.parametrize("variables", [{}, {"OPENBLAS_NUM_THREADS": "2"}])
def test_a_program(run, variables):
    seen = run(*COMMAND, "certify", "--exec", f"'{sys.executable}' probe.py", *SMALL, **variables)
    assert seen == run(sys.executable, "probe.py", **variables)


def test_workers(run):
    claim = ["--kind=estimator", "--truth=0.5", "--jobs=2", "--seed=1"]
    client, *workers = run(*COMMAND, "check", "probe:mean", *claim)
    assert workers and [client, *workers] == run(sys.executable, "probe.py") * (1 + len(workers))
