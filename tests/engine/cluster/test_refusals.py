"""What ends in one clear error, and needs no working cluster."""

import socket
import subprocess
import sys

import numpy as np
import pytest

import mcvalidate as mcv
from mcvalidate.api.subjects import check_named
from mcvalidate.runtime.cluster import connection
from tests.command import COMMAND, mcvalidate
from tests.engine.cluster import specimens
from tests.engine.cluster.loopback import Loopback, until


def test_a_scheduler_that_dies_is_one_message(tmp_path):
    with Loopback(tmp_path) as doomed:
        doomed.staff(1)
        words = ["certify", "sfc64", "--battery", "deep", "--scheduler", doomed.address]
        with subprocess.Popen([*COMMAND, *words], stderr=subprocess.PIPE, text=True) as process:
            try:
                until(lambda: any(doomed.tasks_run().values()) or process.poll() is not None)
                doomed.client.close()
                doomed.scheduler.kill()
                complaint = process.communicate(timeout=240)[1]
            finally:
                process.kill()
    assert process.returncode == 2
    assert complaint.count("\n") == 1 and doomed.address in complaint and "lost" in complaint


@pytest.fixture
def closed_port():
    with socket.socket() as held:  # bound, so that nothing else takes it, but not listening
        held.bind(("127.0.0.1", 0))
        yield f"tcp://127.0.0.1:{held.getsockname()[1]}"


def test_an_unreachable_scheduler(closed_port, monkeypatch):
    monkeypatch.setattr(connection, "CONNECT_SECONDS", 0.3)
    with pytest.raises(mcv.InputError, match=f"no Dask scheduler answers at {closed_port}"):
        mcv.certify("sfc64", scheduler=closed_port)


def test_a_server_that_never_answers(monkeypatch):
    monkeypatch.setattr(connection, "CONNECT_SECONDS", 0.3)
    with socket.create_server(("127.0.0.1", 0)) as mute, pytest.raises(mcv.InputError, match="no Dask sch"):
        mcv.certify("sfc64", scheduler=f"127.0.0.1:{mute.getsockname()[1]}")


@pytest.mark.parametrize(
    "address", ["", "127.0.0.1", "http://127.0.0.1:1", "127.0.0.1:0", "127.0.0.1:70000", "a b:1", 8786]
)
def test_a_malformed_address(address):
    with pytest.raises(mcv.InputError, match="must be an address such as"):
        mcv.certify("sfc64", scheduler=address)


def test_a_missing_extra(closed_port, monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(mcv.InputError, match=r"pip install 'mcvalidate\[cluster\]'"):
        check_named(["markov"], None, scheduler=closed_port, seed=1)


@pytest.mark.parametrize(
    ("source", "why"),
    [
        ("-", "a file or a pipe"),
        (__file__, "a file or a pipe"),
        (np.random.default_rng(1), "named seed"),
        (np.arange(10), "named seed"),
        ("os:urandom", "named seed"),
        (specimens.ignores_seed, "two different streams"),
    ],
)
def test_a_source_that_a_worker_cannot_rebuild(closed_port, source, why):
    with pytest.raises(mcv.InputError, match=f"cannot be tested on a cluster: .*{why}"):
        mcv.certify(source, scheduler=closed_port)


def test_piped_draws_are_one_message_and_status_2(closed_port):
    done = mcvalidate("check", "-", "--target", "norm", "--scheduler", closed_port, stdin=b"0.5\n")
    assert (done.returncode, done.text, done.complaint.count("\n")) == (2, "", 1)
    assert "standard input cannot be tested on a cluster" in done.complaint


def test_a_local_run_imports_nothing_of_dask():
    script = """
import sys
from mcvalidate.cli import app
for words in "certify sfc64 --max-bytes 64K --jobs 2", "check markov":
    assert app([*words.split(), "--seed", "1"], standalone_mode=False) == 0
assert not {"dask", "distributed", "mcvalidate.runtime.cluster"} & set(sys.modules)
"""
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
