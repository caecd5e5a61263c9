import dataclasses

import pytest

import mcvalidate as mcv
from mcvalidate.api.calibrate import calibrate
from mcvalidate.checks.stream.runs import RunsUpAndDown
from mcvalidate.core import registry
from tests.command import mcvalidate


class Overconfident(RunsUpAndDown):
    """Reports the square of its p-value, as if its variance were about half what it is."""

    def results(self):
        return [dataclasses.replace(item, log_p=2 * item.log_p) for item in super().results()]


def test_it_fails_a_miscalibrated_check_and_passes_its_sound_twin(tmp_path, monkeypatch):
    entry = registry.Entry("overconfident", "check", Overconfident, "", None)
    monkeypatch.setitem(registry._entries, ("check", "overconfident"), entry)
    battery = tmp_path / "two.toml"
    battery.write_text('max_bytes = "128K"\nchecks = [{name = "runs-test"}, {name = "overconfident"}]')
    report = calibrate([], str(battery), 1.0, 1, 1e-6)
    assert [(result.check, result.outcome) for result in report.results] == [
        ("runs-test", "pass"),
        ("overconfident", "fail"),
    ]
    assert {(size["bytes"], size["bits"]) for size in report.results[0].data["sizes"]} == {
        (size, bits) for size in (64 << 10, 128 << 10) for bits in (32, 64)
    }


def test_the_command_takes_names_of_checks():
    done = mcvalidate("calibrate", "ks-*", "--seconds", 0.2, "--seed", 1, "--verbose")
    assert done.returncode == 0
    assert "ks-test" in done.text
    with pytest.raises(mcv.InputError, match="Did you mean 'poker'"):
        calibrate(["pokre"], "quick", 1, 1, 1e-6)
