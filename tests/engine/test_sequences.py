"""The nist battery from end to end."""

import json

import numpy as np
import pytest

import mcvalidate as mcv
from mcvalidate.reports import text_format
from tests.checks.nist.support import expansion, fair
from tests.command import mcvalidate

SHORT = {"battery": "nist", "sequence_bits": 30_000}


def by_name(report):
    return {result.check: result for result in report.results}


def test_the_command_reports_nists_p_values_for_a_text_of_bits():
    done = mcvalidate("certify", "-", "--battery=nist", "--json", stdin=(expansion("e") + ord("0")).tobytes())
    results = {result["check"]: result for result in json.loads(done.stdout)["results"]}
    assert (done.returncode, len(results)) == (0, 188)
    assert results["nist-linear-complexity"]["p_value"] == pytest.approx(0.826335, abs=2e-6)
    flagged = results["nist-excursions/x=-1"]
    assert (flagged["data"]["flagged"], flagged["outcome"]) == (["p_value"], "pass")


def test_bits_are_taken_most_significant_first_from_any_format():
    bits = fair(90_048)
    data = np.packbits(bits).tobytes()
    expected = mcv.certify(bits.astype(bool), **SHORT).results
    twelves = bits.reshape(-1, 12) @ (1 << np.arange(11, -1, -1))
    for source, options in [
        (data, {}),
        (data.hex().encode(), {}),
        (data, {"format": "u32be"}),
        (twelves, {"bits": 12}),
    ]:
        assert mcv.certify(source, **options, **SHORT).results == expected


def test_threads_change_nothing_and_a_saved_report_renders_the_table(tmp_path):
    one, two = (mcv.certify("pcg64", seed=1, sequences=40, jobs=jobs, **SHORT) for jobs in (1, 2))
    assert (one.verdict, one.results) == ("pass", two.results)
    one.save(tmp_path / "r.json")
    assert str(mcv.Report.load(tmp_path / "r.json")) == str(one)
    for words in ("C10  P-VALUE", "PROPORTION", "/40", "BlockFrequency", "not an accreditation"):
        assert words in text_format.dumps([one])


def test_a_short_file_is_one_sequence_and_tests_that_need_more_are_skipped():
    report = mcv.certify(np.packbits(fair(50_000)).tobytes(), battery="nist")
    results = by_name(report)
    assert (report.verdict, results["nist-rank"].n) == ("pass", 50_000)
    assert results["nist-universal"].outcome == "skipped" and "387,840" in results["nist-universal"].detail
    assert results["nist-excursions/x=+1"].outcome == "skipped"
    assert mcv.certify(b"0110", battery="nist").verdict == "inconclusive"
    assert mcv.certify(np.packbits(fair(7992)).tobytes(), **SHORT).verdict == "inconclusive"
    assert mcv.certify(bytes(999), **SHORT).verdict == "fail"


def test_a_file_is_read_to_its_end_and_a_generator_is_not(tmp_path):
    np.packbits(fair(120_504)).tofile(tmp_path / "data")
    whole = mcv.certify(tmp_path / "data", battery="nist", sequence_bits=1000)
    assert whole.tables["nist"]["sequences"] == 120
    assert whole.provenance["consumed"] == 120_000 // 8 and "504 bits" in " ".join(whole.reading)
    assert mcv.certify("sfc64", battery="nist", seed=1, sequence_bits=1000).tables["nist"]["sequences"] == 100


def test_dice_pass_and_broken_sources_fail():
    assert mcv.certify(np.random.default_rng(1).integers(1, 7, 100_000), **SHORT).verdict == "pass"
    assert mcv.certify(bytes(20_000), **SHORT).verdict == "fail"
    assert mcv.certify(np.tile(fair(30_000), 20).astype(bool), **SHORT).verdict == "fail"


def test_the_health_checks_run_beside_nists_tests_and_change_none_of_them(tmp_path):
    data = bytearray(np.packbits(fair(8 * 20_000)).tobytes())
    data[19_001:19_041] = data[700:740]  # in the partial sequence at the end
    (tmp_path / "bare.toml").write_text(
        'runner = "nist"\ninclude = "nist"\nmin_bytes = 1\nexclude = ["health"]'
    )
    bare = mcv.certify(bytes(data), **SHORT | {"battery": tmp_path / "bare.toml"})
    replay, *others = mcv.certify(bytes(data), **SHORT).results
    assert (bare.verdict, replay.check, replay.data["offsets"]) == ("pass", "replay", [19_001])
    assert [(r.check, r.p_value) for r in others] == [(r.check, r.p_value) for r in bare.results]


def test_ctrl_c_keeps_the_sequences_so_far():
    def stopping():
        yield np.random.default_rng(1).bytes(100_000)
        raise KeyboardInterrupt

    report = mcv.certify(stopping(), **SHORT)
    assert (report.verdict, report.interrupted, report.tables["nist"]["sequences"]) == (
        "inconclusive",
        True,
        26,
    )


def own(tmp_path, check, runner="nist"):
    (tmp_path / "own.toml").write_text(f'runner = "{runner}"\nchecks = [{{ {check} }}]')
    return tmp_path / "own.toml"


def test_parameters_are_set_in_a_battery(tmp_path):
    battery = own(tmp_path, 'name = "nist-block-frequency", block = 10')
    [result] = mcv.certify(expansion("pi")[:100].astype(bool), battery=battery).results
    assert result.p_value == pytest.approx(0.706438, abs=2e-6)


@pytest.mark.parametrize(
    ("check", "runner", "options", "message"),
    [
        ('name = "nist-serial", m = 99', "nist", {}, r"checks\[1\].*m must be"),
        ('name = "nist-runs", share = 0.5', "nist", {}, "do not apply"),
        ('name = "nist-runs"', "nsit", {}, "Did you mean 'nist'"),
        ('name = "nist-runs"', "nist", {"sequence_bits": 5}, "sequence_bits must be"),
        ('name = "nist-runs"', "nist", {"sequence_bits": 1000, "max_bytes": 5}, "less than one sequence"),
        ('name = "cycle"', "stream", {"sequences": 5}, "only to the nist battery"),
    ],
)
def test_bad_options(tmp_path, check, runner, options, message):
    with pytest.raises(mcv.InputError, match=message):
        mcv.certify("pcg64", battery=own(tmp_path, check, runner), **options)
