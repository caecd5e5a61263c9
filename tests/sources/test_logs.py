"""Logs and dumps give their values exactly, or are refused with the cause."""

import base64
import bz2
import gzip
import json
import lzma
import re
import shlex
import uuid

import numpy as np
import pytest
from typer.testing import CliRunner

import mcvalidate as mcv
from mcvalidate.cli import app
from mcvalidate.sources.text import json_values
from mcvalidate.sources.text import lines as text_lines
from tests.sources.layouts import (
    BLOCKS,
    BYTES,
    ESP_BOOT,
    FLOATS,
    LAYOUTS,
    MS,
    NOISE,
    OCTETS,
    ROWS,
    SIGNED,
    SPELLED,
    TEMPERATURE,
    WORDS,
    b64,
    clock,
    cut,
    each,
    log,
)
from tests.sources.saved import dump, lines, npy, reading_of, source_of, values_in
from tests.sources.templates import BANNERS, CLOSINGS, random_log


@pytest.fixture
def small_pieces(monkeypatch):
    """So that a short file is cut into many, and pandas reads most of them."""
    monkeypatch.setattr(text_lines, "MAX_LINE", 2048)


@pytest.mark.slow
@pytest.mark.parametrize(("content", "values", "flags"), LAYOUTS.values(), ids=LAYOUTS)
def test_layouts_give_their_values_exactly(content, values, flags):
    assert values_in(content, **flags) == values


def outcome(content):
    try:
        return values_in(content)
    except mcv.InputError as error:
        return str(error)


@pytest.mark.parametrize("rule", ["=" * 40, "-" * 40, "=-" * 20, "= " * 20, "|====|"])
def test_the_rules_around_a_banner_are_not_values(rule):
    rng, banner = np.random.default_rng(5), [rule, "  Noise source, rev B", rule]
    rows = [rng.bytes(32).hex() for _ in range(400)]
    assert values_in(lines(banner + rows + banner)) == values_in(lines(rows))
    assert "line 201" in outcome(lines(rows[:200] + banner[1:] + rows[200:]))


def test_data_in_random_templates_comes_back_exactly_or_is_refused_with_its_cause():
    refused = 0
    for seed in range(80):
        written, rng = random_log(seed)
        banner, closing = rng.sample(BANNERS, rng.randint(0, 3)), rng.sample(CLOSINGS, rng.randint(0, 2))
        found = outcome(lines(banner + written.lines + closing, end=rng.choice(["\n", "\r\n"])))
        if isinstance(found, str):
            assert re.search(r"line \d+|--column|--pattern|--decimal", found), (seed, found)
            refused += 1
        else:
            assert found == written.expected(), seed
    assert refused <= 3


def test_a_stray_line_in_a_random_template_is_an_error_with_its_number():
    named = 0
    for seed in range(200, 230):
        written, rng = random_log(seed)
        at = rng.randrange(5, len(written.lines) - 5)
        written.lines.insert(at, rng.choice(["Guru Meditation Error", "watchdog: reset in 5 s", "\x7f?\x7f"]))
        found = outcome(lines(written.lines))
        assert isinstance(found, str), seed
        named += f"line {at + 1} " in found
    assert named >= 29


def test_a_cut_first_line_in_a_random_template_costs_that_line_at_most():
    read = 0
    for seed in range(320, 350):
        written, rng = random_log(seed)
        found = outcome(lines(written.lines)[rng.randrange(1, len(written.lines[0]) + 1) :])
        if not isinstance(found, str) and not written.is_bytes:
            later = written.expected(slice(1, None))
            assert found[-len(later) :] == later, seed
            assert len(found) - len(later) <= len(written.values[0]), seed
        read += not isinstance(found, str)
    assert read >= 28


STUCK = {
    "in a log": (log(lambda n, w: f"I ({MS[n]}) core 1 rng: 0"), [0] * 1200),
    "before a clock": (log(lambda n, w: f"0xffffffff,{MS[n]}"), [2**32 - 1] * 1200),
    "in a table": (log(lambda n, w: f"{MS[n]},0", head="ms,value\n"), [0] * 1200),
    "like a time": (log(lambda n, w: "Random: 1804289383"), [1804289383] * 1200),
    "like a word": (log(lambda n, w: f"{n},deadbeef"), [0xDEADBEEF] * 1200),
    "one row": (log(lambda n, w: f"{clock(n)} {ROWS[0].hex(' ')}"), OCTETS[:16] * 1200),
    "one block": (log(lambda n, w: f"key: {BLOCKS[0].hex()}"), SPELLED[:4] * 1200),
    "in a dump": (log(lambda n, w: f"0x{16 * n:08x}: {'ffffffff ' * 4}"), [2**32 - 1] * 4800),
    "in base64": (base64.encodebytes(b"\xff" * 4000), [2**64 - 1] * 500),
    "in JSON": (log(lambda n, w: json.dumps({"t": MS[n], "v": 0})), [0] * 1200),
    "after a while": (log(lambda n, w: f"{clock(n)} {w * (n < 100):08x}"), WORDS[:100] + [0] * 1100),
    "at first": (log(lambda n, w: w * (n >= 1100)), [0] * 1100 + WORDS[1100:]),
    "a short period": (log(lambda n, w: f"I ({MS[n]}) rng: {WORDS[n % 6]}"), WORDS[:6] * 200),
    "a counter": (log(lambda n, w: f"{clock(n)} rng: {3 * n}"), list(range(0, 3600, 3))),
}


@pytest.mark.parametrize(("content", "values"), STUCK.values(), ids=STUCK)
def test_a_stuck_generator_is_handed_over_to_be_judged(content, values):
    assert values_in(content) == values


def with_line(content, number, line):
    rows = content.splitlines()
    rows[number - 1 : number] = [] if line is None else [line]
    return lines(rows)


REBOOTED = log(lambda n, w: f"I ({MS[n]}) rng: {w}" + ("\n" + ESP_BOOT if n == 700 else ""))
INTEL_HEX = log(lambda n, r: f":10{16 * n:04X}00{r.hex().upper()}{-sum(r) % 256:02X}", ROWS)
REFUSED = {
    "a reboot": (REBOOTED, "line 702 .*--pattern"),
    "another message": (
        with_line(LAYOUTS["Zephyr"][0], 1100, "[10:00:00.000,000] <err> main: 5"),
        "line 1100 ",
    ),
    "another channel": (with_line(lines(WORDS, "ch1 {:08x}"), 1100, "ch2 00000005"), "line 1100 "),
    "a lost digit": (with_line(LAYOUTS["RTT"][0], 1100, "00> <info> app: 0x1234ABC"), "line 1100 "),
    "a bad prefix": (with_line(LAYOUTS["RTT"][0], 1100, "00> <info> app: ax1234ABCD"), "line 1100 "),
    "a lost byte": (with_line(LAYOUTS["a count after"][0], 99, "RX 12 34 (16 bytes)"), "line 99 "),
    "half a byte": (with_line(lines(map(bytes.hex, BLOCKS)), 99, "a" * 63), "line 99 has lost or gained"),
    "a lost character": (with_line(LAYOUTS["base64"][0], 40, "Ab+/" * 18 + "xyz"), "line 40 has lost"),
    "a lost line": (with_line(LAYOUTS["OpenOCD"][0], 99, None), "line 99 .*offset"),
    "repeated lines": (with_line(LAYOUTS["hexdump"][0], 299, "*"), "line 299 stands for repeated"),
    "damaged JSON": (with_line(LAYOUTS["JSON Lines, replies"][0], 99, '{"length": 3'), "line 99 "),
    "a lost key": (with_line(LAYOUTS["JSON Lines, replies"][0], 99, '{"error": 3}'), "line 99 has no 'data'"),
    "a null": (json.dumps({"data": [*WORDS, None, *WORDS]}), "line 1 has 'null'"),
    "a null at first": (log(lambda n, w: json.dumps({"v": w if n else None})), "line 1 has 'null'"),
    "an empty first cell": (with_line(lines(FLOATS, "{1},{0}", "n,x\n"), 2, "0,"), "line 2 lacks a value"),
    "two keys": (json.dumps({"a": WORDS, "b": WORDS}), "under 'a', 'b'.*--column"),
    "two quantities": (
        log(lambda n, w: f"{clock(n)} rng {w}\n{clock(n)} adc {NOISE[n]}"),
        "another quantity",
    ),
    "two fields": (LAYOUTS["plotter, two"][0], r"1 \('temp'\), 2 \('rng'\).*--column"),
    "a stuck channel": (lines(WORDS, "ch1: {} ch2: 0"), r"\('ch2'\) never changes"),
    "a stuck word": (log(lambda n, w: f"rng=0xffffffff t={TEMPERATURE[n]}"), r"\('rng'\) never changes"),
    "a marked packet": (log(lambda n, r: f"RX: AA55{r.hex()}", ROWS), "begin with a constant"),
    "Intel HEX": (INTEL_HEX, "begin with a constant or a counter"),
    "UUIDs": (lines(uuid.UUID(bytes=row, version=4) for row in ROWS), "5 columns"),
    "unpadded words": (log(lambda n, r: each("{:X}", r, ""), cut(BYTES, 4)), "leading zeros"),
    "unpadded blocks": (log(lambda n, r: f"{clock(n)} {each('{:X}', r, '')}", BLOCKS), "leading zeros"),
    "unpadded, one line": (each("{:x}", BYTES, ""), "leading zeros"),
    "base32": (log(lambda n, r: f"{n} len 16 {base64.b32encode(r).decode()}", ROWS), "is not a number"),
    "a number and a token": (
        log(lambda n, r: f"rssi=-{60 + r[0] % 9} data={base64.b32encode(r).decode()}", ROWS),
        "a number and a token",
    ),
    "passwords": (lines(re.sub(r"\W", "a", b64(row)) for row in BLOCKS), "no number"),
    "only a clock": (log(lambda n, w: f"I ({MS[n]}) main: waiting"), "count the rows or the time"),
    "dice in bytes": (bytes(1 + byte % 6 for byte in BYTES), "--format u8 --range 1..6"),
    "nibbles in bytes": (bytes(byte % 16 for byte in BYTES), "--format u8 --bits 4"),
    "after gzip": (gzip.compress(BYTES) + BYTES, "what follows its compressed data"),
    "a bad header": (lzma.compress(BYTES) + b"?" + lzma.compress(BYTES)[1:], "what follows its compressed"),
    "a cut member": (bz2.compress(BYTES) + bz2.compress(BYTES)[:-9], "bzip2 data is damaged or cut short"),
    "a cut array": (npy(np.array(WORDS)) + npy(np.array(WORDS))[:-9], "cut short"),
}


@pytest.mark.parametrize(("content", "message"), REFUSED.values(), ids=REFUSED)
def test_what_is_in_doubt_is_refused_with_its_cause(content, message):
    with pytest.raises(mcv.InputError, match=message) as refusal:
        source_of(content).read(1 << 22)
    assert isinstance(content, bytes) or "u8" not in str(refusal.value)


@pytest.mark.parametrize(
    ("name", "phrases"),
    [
        ("ESP-IDF", ["a counter or clock", "'TRNG', 'Random', 'number'", "7 lines above", "Returned from"]),
        ("a count before", ["a constant '32'"]),
        ("GDB", ["an address", "'(gdb) quit'"]),
        ("PuTTY", ["2 lines above", "'7f'"]),
        ("a new label", ["line 1101"]),
        ("JSON", ["under 'data'", "'length' (always '4800')"]),
    ],
)
def test_the_reading_says_what_each_part_was_taken_for(name, phrases):
    reading = reading_of(LAYOUTS[name][0], bits=32)
    assert [phrase for phrase in phrases if phrase not in reading] == []


@pytest.mark.parametrize(
    ("content", "flags", "values"),
    [
        (REBOOTED, {"pattern": r"rng: (\d+)"}, WORDS),
        (INTEL_HEX, {"pattern": r"^:10....00(.{32})"}, SPELLED),
        (log(lambda n, r: f"Block {n}\n# AA 55 {r.hex(' ')}", ROWS), {"pattern": r"AA 55 (.*)"}, OCTETS),
        (
            log(lambda n, r: f"a={r[0]} t=9 b={r[1]}", cut(SIGNED, 2)),
            {"pattern": r"a=(\S+).*b=(\S+)"},
            SIGNED,
        ),
        (log(lambda n, r: f"<{r[0]}> ok <{r[1]}>", cut(FLOATS, 2)), {"pattern": r"<(.*?)>"}, FLOATS),
        ("v10 v25\n" * 50, {"pattern": r"\d+", "format": "hex"}, [16, 37] * 50),
        (lines([0, *WORDS], "Größe {}"), {"pattern": r"Größe (\d+)"}, [0, *WORDS]),
    ],
    ids=range(7),
)
def test_a_pattern_settles_what_is_left(content, flags, values):
    assert values_in(content, **flags) == values


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ({"pattern": "("}, "not a regular expression"),
        ({"pattern": 5}, "not a regular expression"),
        ({"pattern": r"value (\d+)"}, "matches nothing"),
        ({"pattern": r"[:,] ?(\S+)"}, "line 702 has"),
        ({"pattern": r"\d+", "format": "u8"}, "applies to text"),
    ],
)
def test_a_bad_pattern_is_named(flags, message):
    with pytest.raises(mcv.InputError, match=message):
        values_in(REBOOTED, **flags)


def test_a_pattern_is_reported_and_is_in_the_command_to_reproduce(tmp_path):
    path = tmp_path / "serial.log"
    path.write_text(REBOOTED)
    report = mcv.certify(path, pattern=r"rng: (\d+)$")
    assert any("7 lines" in line and "'ets Jul 29" in line for line in report.reading)
    again = CliRunner().invoke(app, [*shlex.split(report.reproduce)[1:], "--json"])
    assert json.loads(again.stdout)["reading"] == list(report.reading)
    with pytest.raises(mcv.InputError, match="a pattern applies to"):
        mcv.certify("minstd", pattern="x")


LARGE = {
    "integers": (lines([2**64 - 1, *SPELLED]), [2**64 - 1, *SPELLED]),
    "floats": (lines(FLOATS), FLOATS),
    "whole floats": (lines(WORDS, "{}.0"), WORDS),
    "a table": (lines(SIGNED, "{1},a b,{0}"), SIGNED),
    "spaces": (lines(WORDS, "{1} {0}"), WORDS),
    "decimal commas": (lines(FLOATS, "10:00:00;{:.6f}").replace(".", ","), FLOATS),
    "a list": ("x = [\n" + lines((each("{},", row) for row in cut(WORDS, 2)), end="\n") + "]", WORDS),
}


@pytest.mark.parametrize(("content", "values"), LARGE.values(), ids=LARGE)
def test_pandas_reads_what_the_layout_would(small_pieces, content, values):
    assert values_in(content) == values
    line = content.splitlines()[549]
    longer = [line + more for more in ("x", ",,7", " 7 7 z")]
    for damage in [*longer, f"{line[:-3]}\0{line[-3:]}", "True", "NA", re.sub(r"\d+,?$", "-", line)]:
        with pytest.raises(mcv.InputError, match="line 550 "):
            values_in(with_line(content, 550, damage))


def test_an_impossible_value_keeps_its_line_through_pandas(small_pieces):
    for content in lines(WORDS, "{1},{0}", "n,v\n\n"), "\n\n" + lines(WORDS, "{0} {0} {0} {0}"):
        damaged = with_line(content, 1002, content.splitlines()[1001] + "0" * 9)
        with pytest.raises(mcv.InputError, match="line 1002 is"):
            source_of(damaged, bits=32, column="all").read(1 << 22)


def test_logs_survive_the_cuts_between_pieces(small_pieces):
    for name in "ESP-IDF", "ESP-IDF, dump", "a total", "base64, each padded", "JSON, records", "JSON Lines":
        content, values, flags = LAYOUTS[name]
        assert values_in(content, **flags) == values, name


def test_a_dump_is_checked_in_every_piece(small_pieces):
    for content in dump(BYTES), dump(BYTES, "hexdump"):
        assert values_in(content + content) == SPELLED * 2
        line = content.splitlines()[249]
        for damage in None, line[:20] + "?" + line[21:], content.splitlines()[248]:
            with pytest.raises(mcv.InputError, match=r"line 25[01] "):
                values_in(with_line(content, 250, damage))


def test_long_lines_of_base64_and_json_are_read(monkeypatch):
    data = np.random.default_rng(1).bytes(2_000_000)
    assert values_in(b64(data), bits=8) == list(data)
    monkeypatch.setattr(json_values, "MAX_DOCUMENT", 0)
    assert values_in(json.dumps({"kind": "bytes", "data": list(data[:500_000]), "ok": 1})) == list(
        data[:500_000]
    )


def test_later_members_and_arrays_are_read_or_reported():
    members = (
        gzip.compress(BYTES[:99]) + bytes(100_000) + lzma.compress(BYTES[99:999]) + bz2.compress(BYTES[999:])
    )
    assert values_in(members) == SPELLED
    assert "(2 bytes)" in reading_of(members + b"\r\n")
    arrays = b"".join(npy(np.array(part)) for part in cut(WORDS, 500))
    assert values_in(arrays) == WORDS
    assert "2 arrays" in reading_of(arrays)
    assert "float64" in reading_of(arrays + npy(np.ones(3)))
    assert "no array" in reading_of(arrays + b"trailer")
