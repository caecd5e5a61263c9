"""A run goes on from its checkpoint as if it had never stopped, and refuses any other file unharmed."""

import functools
import hashlib
import json
import shutil
import subprocess
import time
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import mcvalidate as mcv
from mcvalidate.core.block import Layout
from mcvalidate.families.generator import counters
from mcvalidate.families.generator.wide import checkpoint
from mcvalidate.families.generator.wide.segments import segment_seed
from mcvalidate.runtime.battery import load_battery
from tests.command import COMMAND, mcvalidate
from tests.engine.wide import specimens
from tests.engine.wide.specimens import small_battery

SAVED = Path(__file__).parents[1] / "saved"


@pytest.fixture
def run(tmp_path):
    return functools.partial(mcv.certify, battery=small_battery(tmp_path), seed=1, jobs=1)


@pytest.fixture
def file(tmp_path):
    return tmp_path / "run.checkpoint"


@pytest.mark.parametrize("source", ["sfc64", specimens.Plain])
@pytest.mark.parametrize("keep_going", [False, True])
def test_any_series_of_runs_gives_the_report_of_one(run, file, source, keep_going):
    for size in "100K", "256K", "768K", "768K", "1M", "3M":
        options = {"max_bytes": size, "keep_going": keep_going}
        assert run(source, checkpoint=file, **options) == run(source, **options)


def test_nothing_is_counted_twice_and_the_seed_is_remembered(run, file):
    seeds = []

    def recorded(seed):
        seeds.append(seed)
        return np.random.SFC64(seed)

    run(recorded, checkpoint=file, max_bytes="4M", seed=5)
    seeds.clear()
    assert run(recorded, checkpoint=file, max_bytes="8M", seed=None).seed == 5
    opened = [index for index in range(99) if segment_seed(5, index) in seeds]
    assert opened == [0, *range(16, 32)]  # the first, to see that the subject is the same


@pytest.mark.slow
def test_a_run_that_is_killed_goes_on(run, file, tmp_path):
    words = ["certify", "sfc64", "--battery", small_battery(tmp_path), "--checkpoint", file, "--seed", 1]
    with subprocess.Popen([*COMMAND, *map(str, words)], stderr=subprocess.DEVNULL) as process:
        while process.poll() is None and not (file.exists() and header_of(file)["segments"] >= 4):
            time.sleep(0.01)
        process.kill()
    size = (2 * header_of(file)["segments"] + 1) << 18
    done = mcvalidate(*words, "--max-bytes", size, "--output", tmp_path / "report.json")
    assert done.returncode == 0
    assert mcv.Report.load(tmp_path / "report.json") == run("sfc64", max_bytes=str(size))


def header_of(file):
    return json.loads(file.read_bytes().split(b"\n")[1])


def refused(run, file, message, source="sfc64", **options):
    before = file.read_bytes()
    with pytest.raises(mcv.InputError, match=message):
        run(source, checkpoint=file, **{"max_bytes": "2M"} | options)
    assert file.read_bytes() == before


def test_another_runs_checkpoint_is_refused(run, file, tmp_path):
    run("sfc64", checkpoint=file, max_bytes="1M")
    refused(run, file, "subject.* sfc64.* pcg64", "pcg64")
    refused(run, file, "seed.* 1.* 2", seed=2)
    refused(run, file, "alpha.* 1e-06.* 0.01", alpha=0.01)
    refused(run, file, "strict.* not set", strict=True)
    refused(run, file, "another battery", battery="wide")
    refused(run, file, "1 MiB.* max_bytes", max_bytes="512K")
    refused(run, file, "for the wide battery", battery="deep")
    refused(run, file, "another battery", battery=small_battery(tmp_path, segment="512K"))


def test_a_subject_that_has_been_edited_is_refused(run, file):
    run(lambda seed: np.random.SFC64(seed), checkpoint=file, max_bytes="1M")
    refused(run, file, "another stream", lambda seed: np.random.SFC64(seed + 1))


def test_damage_anywhere_is_refused(run, file):
    run("sfc64", checkpoint=file, max_bytes="512K")
    whole = file.read_bytes()

    @settings(max_examples=60)
    @given(st.integers(0, 1200) | st.integers(0, len(whole) - 1), st.integers(0, 255))
    def damaged(place, change):
        file.write_bytes(
            whole[:place] + (bytes([whole[place] ^ change]) + whole[place + 1 :] if change else b"")
        )
        refused(run, file, "It was left as it is")

    damaged()
    file.write_bytes(whole.replace(b"checkpoint 1 ", b"checkpoint 2 "))
    refused(run, file, "version 2.* only 1")


@pytest.mark.parametrize(
    "change",
    [
        {"segments": -1},
        {"segments": "2"},
        {"arrays": [[10**12, 8]]},
        {"layout": {"span": 2**99}},
        {"layout": None},
        {"failed": [[99, 1]]},
        {"stages": [{}]},
    ],
)
def test_nonsense_with_a_right_digest_is_refused(run, file, change):
    run("sfc64", checkpoint=file, max_bytes="512K")
    body = json.dumps(header_of(file) | change).encode() + b"\n" + file.read_bytes().split(b"\n", 2)[2]
    file.write_bytes(b"mcvalidate checkpoint 1 %s\n%s" % (hashlib.sha256(body).hexdigest().encode(), body))
    refused(run, file, "it is damaged")


def test_bad_places_are_refused_before_the_run(run, tmp_path):
    for path, message in (tmp_path, "not a file"), (tmp_path / "no" / "file", "cannot write"), (3, "path"):
        with pytest.raises(mcv.InputError, match=message):
            run("sfc64", checkpoint=path)


def test_a_full_disk_does_not_end_the_run(run, file, monkeypatch):
    def full(*_):
        raise mcv.InputError("cannot write it: No space left on device")

    run("sfc64", checkpoint=file, max_bytes="512K")
    monkeypatch.setattr(checkpoint, "write_whole", full)
    with pytest.warns(UserWarning, match="goes on without saving"):
        assert run("sfc64", checkpoint=file, max_bytes="1M").verdict == "pass"


def test_the_first_version_of_the_format_still_goes_on(file):
    shutil.copy(SAVED / "checkpoint-1.bin", file)
    assert header_of(file)["segments"] == 3
    options = {"battery": SAVED / "segments-1.toml", "max_bytes": "256K", "jobs": 1}
    assert mcv.certify("sfc64", checkpoint=file, **options) == mcv.certify("sfc64", seed=1, **options)
    assert set(header_of(file)["layout"]) == {"span", "low", "big_endian", "filler_reach"}


def test_the_wide_battery_is_the_one_that_released_checkpoints_record():
    """To change it, first make `Checkpoint.load` go on with the old list."""
    battery = load_battery("wide")
    rows = [
        [item.title, item.after, item.first, str(item.share), counters.lengths(item.build(Layout(2**64)))]
        for item in battery.checks
    ]
    assert hashlib.sha256(json.dumps([battery.segment, rows]).encode()).hexdigest()[:16] == "9b27dbcc70a247b2"
