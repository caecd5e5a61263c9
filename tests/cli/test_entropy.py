import base64
import dataclasses
import hashlib
import json
import re
from pathlib import Path

import numpy as np
import pytest
from typer.testing import CliRunner

import mcvalidate as mcv
from mcvalidate.api.entropy import Entropy
from mcvalidate.cli import app
from tests.command import mcvalidate

SAVED = Path(__file__).parents[1] / "noise" / "saved" / "entropy-1.json"
NIBBLES = np.frombuffer(hashlib.shake_256(b"nibbles").digest(20_000), np.uint8) % 16


@pytest.fixture
def entropy(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    NIBBLES.tofile("noise.bin")
    np.save("restarts.npy", NIBBLES[::-2].reshape(100, 100))
    return lambda *args: CliRunner().invoke(app, ["entropy", *args])


def test_a_pipe_gives_the_fields_of_the_function():
    done = mcvalidate("entropy", "-", "--bits", 4, "--claim", 3.9, "--json", stdin=NIBBLES.tobytes())
    expected = dataclasses.asdict(mcv.entropy(NIBBLES.tobytes(), bits=4, claim=3.9))
    assert (done.returncode, done.complaint) == (1, "")
    found = json.loads(done.text)
    assert found == expected | {
        "subject": "standard input",
        "created": found["created"],
        "inputs": [{"name": "standard input", "bytes": len(NIBBLES), "sha256": None, "source": "pipe"}],
        "reproduce": "mcvalidate entropy - --bits 4 --claim 3.9",
    }


def test_every_form_has_the_record_of_the_run(entropy, monkeypatch):
    monkeypatch.setenv("SOURCE_DATE_EPOCH", "86400")
    outputs = [f"--output=a.{extension}" for extension in ("json", "txt", "html")]
    entropy("noise.bin", "--restarts=restarts.npy", "--title=Board 7", "--remark=Cold", *outputs)
    found = json.loads(Path("a.json").read_text())
    digests = {
        name: hashlib.sha256(Path(name).read_bytes()).hexdigest() for name in ("noise.bin", "restarts.npy")
    }
    assert {row["name"]: row["sha256"] for row in found["inputs"]} == digests
    assert (found["created"], found["title"], found["remark"]) == ("1970-01-02T00:00:00Z", "Board 7", "Cold")
    assert found["reproduce"] == "mcvalidate entropy noise.bin --restarts restarts.npy"
    for path in "a.txt", "a.html":
        text = Path(path).read_text(encoding="utf-8")
        facts = [*digests.values(), "1970-01-02", "Board 7", "Cold", found["reproduce"], mcv.__version__]
        assert [fact for fact in facts if fact not in text] == []


@pytest.mark.parametrize(
    ("options", "status", "heading"),
    [
        ([], 0, "noise.bin"),
        (["--claim=2"], 0, "PASS  noise.bin"),
        (["--claim=2", "--mask=0b11"], 1, "FAIL  noise.bin"),
        (["--claim=0.5", "--max-samples=300", "--range=0..15"], 3, "INCONCLUSIVE  noise.bin"),
    ],
)
def test_the_exit_status_follows_the_claim(entropy, monkeypatch, options, status, heading):
    monkeypatch.setattr("mcvalidate.noise.assessment.WANTED", len(NIBBLES))
    done = entropy("noise.bin", *options)
    assert (done.exit_code, done.stdout.splitlines()[0]) == (status, heading)


def test_the_text_names_the_lowest_estimator_and_never_rounds_up(entropy):
    text, found = entropy("noise.bin").stdout, mcv.entropy(NIBBLES)
    assert found.lowest == {"estimator": "compression", "data": "bitstring", "entropy": found.min_entropy}
    assert re.search("compression.*bit string.*lowest", text)
    assert 0 <= found.min_entropy - float(text.split()[2]) < 1e-4


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--mask=low"], "such as 0x0f"),
        (["--output=out.csv"], "must be one of .html, .json, .txt"),
        (["--restarts=in.txt", "--output=in.txt"], "also an input"),
    ],
)
def test_bad_options_are_refused(entropy, options, message):
    Path("in.txt").write_text("1\n")
    error = entropy("noise.bin", *options).exception
    assert isinstance(error, mcv.InputError)
    assert message in str(error)


def assert_holds(found, saved):
    """Later releases may add fields, and change sentences."""
    if isinstance(saved, dict):
        for key in saved.keys() - {"causes", "reading", "notes"}:
            assert_holds(found[key], saved[key])
    else:
        assert found == pytest.approx(saved)


def test_the_json_keeps_all_that_its_first_version_had(entropy):
    done = entropy("noise.bin", "--claim=2", "--restarts=restarts.npy", "--output=a.json", "--output=a.txt")
    saved, found = json.loads(SAVED.read_text()), json.loads(Path("a.json").read_text())
    assert saved.keys() <= found.keys()
    assert_holds(found, saved | {"verdict": "inconclusive"})  # that version passed so few samples
    assert Path("a.txt").read_text().split() == done.stdout.split()


def test_the_page_has_a_picture_and_keeps_a_name_as_text(tmp_path):
    found = Entropy(**json.loads(SAVED.read_text()) | {"subject": "<script>\x1b[2J"})
    found.save(tmp_path / "page.html")
    page = (tmp_path / "page.html").read_text(encoding="utf-8")
    picture = base64.b64decode(page.partition("svg+xml;base64,")[2].partition('"')[0]).decode()
    assert all(label in picture for label in ("MultiMMC", "Bit string", "Claim"))
    assert "&lt;script&gt;" in page
    assert "<script" not in page
    assert "\x1b" not in page + str(found)


def test_an_assessment_is_not_mistaken_for_a_damaged_report():
    with pytest.raises(mcv.InputError, match="is an entropy assessment"):
        mcv.Report.load(SAVED)


def test_a_pattern_picks_the_samples_of_a_log(entropy):
    Path("adc.log").write_text("".join(f"temp {20 + n % 7} noise {n}\n" for n in NIBBLES))
    found = json.loads(entropy("adc.log", "--bits=4", r"--pattern=noise (\d+)", "--json").stdout)
    assert found["samples"] == mcv.entropy(NIBBLES, bits=4).samples
