"""Files of labels, rows and records are read to fit their target, and their shape convicts nothing."""

import gzip
import json

import numpy as np
import pandas as pd
import pytest
import scipy.stats as st

import mcvalidate as mcv
from mcvalidate.families.sampler.request import read_draws
from mcvalidate.sources.cells import MARKS, words_in
from mcvalidate.sources.source import Declared
from mcvalidate.sources.spool import spooled
from mcvalidate.targets.expectation import Expected, expected_by
from mcvalidate.targets.reading import Given

RNG = np.random.default_rng(3)
SIX, DIE, DECK = "subsets(49, 6, 1)", "randint(1, 7)", "permutations(52)"
BALLS = np.sort(np.argsort(RNG.random((300, 49)))[:, :6] + 1)
DICE, ORDERS = RNG.integers(1, 7, (300, 2)), np.argsort(RNG.random((300, 52)))
CARDS = np.array([rank + suit for suit in "SHDC" for rank in "A23456789TJQK"])
REEL = {"WILD": 0.1, "RED SEVEN": 0.2, "2-BAR": 0.3, "None": 0.4}
SPINS = RNG.choice(list(REEL), (300, 3), p=list(REEL.values()))
WHEEL = dict.fromkeys(["00", *range(37)], 1 / 38)
POCKETS = [list(WHEEL)[index] for index in RNG.integers(38, size=400)]
X = RNG.normal(size=(300, 2)).round(3)


def joined(rows, mark, form="{}"):
    return [form.format(mark.join(map(str, row))) for row in np.asarray(rows).tolist()]


def lines(rows):
    return "".join(f"{row}\n" for row in rows)


def log(heading, rows):
    body = (f"{n},2026-03-01T10:{n // 60:02}:{n % 60:02}Z,T01,{row}" for n, row in enumerate(rows))
    return f"round,time,table,{heading}\n{lines(body)}"


def records(rows, names):
    return [dict(zip(names, row, strict=True)) for row in rows.tolist()]


@pytest.fixture
def save(tmp_path):
    def save(content, name="log"):
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return str(tmp_path / name)

    return save


def read(path, target, n=None, **flags):
    return read_draws(
        path, Declared(**flags), n, Expected() if target is None else expected_by(Given(target))
    )


PADDED = np.strings.zfill(BALLS.astype(str), 2)
ROWS = {
    "columns": (log("a,b,c,d,e,f", joined(BALLS, ",")), {"column": "a,b,c,d,e,f"}),
    "all": (log("a,b,c,d,e,f", joined(BALLS, ",")), {"column": "all"}),
    "dashes": (log("balls", joined(PADDED, "-")), {"column": "balls"}),
    "spaced-dashes": (log("balls", joined(BALLS, " - ")), {"column": "4"}),
    "only-column-that-fits": (log("balls", joined(BALLS, " ")), {}),
    "quoted-list": (log("balls", joined(BALLS, ", ", '"[{}]"')), {"column": "Balls"}),
    "bare-list": (log("balls", joined(BALLS, ", ", "[{}]")), {"column": "balls"}),
    "cell-and-column": (log("a,b", [f"{' '.join(r[:5])},{r[5]}" for r in PADDED]), {"column": "a,b"}),
    "bare-dashes": (lines(joined(PADDED, "-")), {}),
    "bare-spaces": ("# six of 49\n" + lines(joined(BALLS, "  ")), {}),
    "one-heading": ("balls\n" + lines(joined(BALLS, ",")), {"column": "balls"}),
    "tuples": (lines(joined(BALLS, ", ", "({})")), {}),
    "numpy": (lines(BALLS), {}),
    "pandas": (pd.DataFrame(BALLS).to_csv(), {}),
    "title": ("Results, 2026\n\n" + pd.DataFrame(BALLS, columns=[*"abcdef"]).to_csv(sep=";"), {}),
    "files-joined": (log("balls", joined(BALLS[:99], " ")) + log("balls", joined(BALLS[99:], " ")), {}),
    "groups": (log("balls", joined(BALLS, " ")), {"pattern": "T01," + " ".join([r"(\d+)"] * 6)}),
    "one-group": (lines(joined(BALLS, " ", "draw: {} ok")), {"pattern": r"\d+"}),
    "json": (json.dumps(records(BALLS, "abcdef"), indent=1), {"column": "a,b,c,d,e,f"}),
    "json-lines": (
        lines(json.dumps({"id": "x", "r": {"b": row}}) for row in BALLS.tolist()),
        {"column": "b"},
    ),
    "json-in-a-fence": (f"```json\n// May\n{json.dumps(records(BALLS, 'abcdef'))}\n```\n", {}),
    "csv-in-a-fence": (f"```csv\n{log('balls', joined(BALLS, ' '))}```\n", {}),
    "json-arrays": (json.dumps(BALLS.tolist()), {}),
    "json-document": (json.dumps({"game": 1, "draws": [{"b": row} for row in BALLS.tolist()]}), {}),
    "packed": (gzip.compress(log("b", joined(BALLS, "|")).replace("\n", "\r\n").encode("utf-16")), {}),
    "raw": (BALLS.astype("u1").tobytes(), {"format": "u8"}),
}


@pytest.mark.parametrize("name", ROWS)
def test_a_row_is_one_draw_however_it_is_written(save, name):
    content, flags = ROWS[name]
    assert read(save(content), SIX, **flags).values.tolist() == BALLS.tolist()


@pytest.mark.parametrize(
    ("content", "flags"),
    [
        (log("a,b", joined(DICE, ",")), {"column": "a,b"}),
        *((log("dice", joined(DICE, mark)), {"column": "dice"}) for mark in "-+/ "),
        (log("dice", joined(DICE, ", ", '"({})"')), {"column": "dice"}),
        (log("dice", joined(DICE, ",", '"{}"')), {"column": "dice", "decimal": "point"}),
        (json.dumps(records(DICE, "ab")), {"column": "a,b"}),
        (lines(joined(np.strings.zfill(DICE.reshape(-1, 6).astype(str), 2), "-")), {}),
    ],
    ids=range(9),
)
def test_two_dice_are_successive_draws(save, content, flags):
    saved = read(save(content), DIE, **flags)
    assert saved.values.tolist() == DICE.ravel().tolist() and "successive draws" in saved.reading
    assert read(save(content), DIE, 7, **flags).values.tolist() == DICE.ravel()[:7].tolist()


@pytest.mark.parametrize(
    ("content", "flags"),
    [
        (log("reel", SPINS.ravel()), {"column": "reel"}),
        (log("reel", SPINS.ravel()), {}),
        (lines(SPINS.ravel()), {}),
        ("Spins of May\nreel\n" + lines(SPINS.ravel()), {}),
        (log("a,b,c", joined(SPINS, ",")), {"column": "all"}),
        (log("window", joined(SPINS, " | ")), {"column": "window"}),
        (json.dumps(SPINS.ravel().tolist()), {}),
        (lines(json.dumps({"reels": row}) for row in SPINS.tolist()), {}),
        (lines(f"stop at <{label}>" for label in SPINS.ravel()), {"pattern": "<(.*)>"}),
    ],
    ids=range(9),
)
def test_labels_are_those_of_the_pmf(save, content, flags):
    assert read(save(content), REEL, **flags).values.tolist() == SPINS.ravel().tolist()


def test_double_zero_is_not_zero(save):
    path = save(
        log("pocket", [f"{pocket:02}" if pocket else 0 for pocket in POCKETS]).replace(",0000", ",00")
    )
    assert read(path, WHEEL, column="pocket").values.tolist() == POCKETS
    assert read(path, WHEEL).values.tolist() == POCKETS  # and the table T01 is not the pockets 0 and 1
    assert {"0", "00"} <= set(read(path, None, column="pocket").values.tolist())
    with pytest.raises(mcv.InputError, match="both 0 and 00"):
        read(path, "randint(0, 38)", column="pocket")


def test_zeros_are_two_outcomes_only_if_no_other_number_has_two_spellings(save):
    numbers = np.random.default_rng(1).integers(37, size=400).tolist()
    mixed = [f"{number:02}" if row % 2 else number for row, number in enumerate(numbers)]
    assert {0, "00"} <= set(mixed)
    assert read(save(lines(mixed)), "randint(0, 37)").values.tolist() == numbers
    triple = [number if row % 2 else number or "000" for row, number in enumerate(numbers)]
    with pytest.raises(mcv.InputError, match="--target"):
        read(save(lines(triple)), "randint(0, 37)")


def test_a_few_sorted_rows_are_refused_and_a_wrapped_counter_is_not(save):
    with pytest.raises(mcv.InputError, match="sorted"):
        read(save(lines(joined(BALLS[:20], ","))), "randint(1, 50)", column="all")
    for rows in np.arange(600).reshape(-1, 6), np.arange(600).reshape(-1, 6)[::-1]:
        assert read(save(lines(joined(rows, ","))), "randint(0, 600)", column="all").values.size == 600


LONG = np.array([f"{card[0]} of the suit {card[1]}" for card in CARDS])


@pytest.mark.parametrize(
    ("cards", "mark", "form"),
    [(CARDS, " ", "{}"), (CARDS, "-", "{}"), (CARDS, "', '", "\"['{}']\""), (LONG, ", ", '"{}"')],
    ids=range(4),
)
def test_cards_are_small_codes(save, cards, mark, form):
    saved = read(save(log("deck", joined(cards[ORDERS], mark, form))), DECK, column="deck")
    assert saved.values.dtype == np.int8 and saved.labels == tuple(sorted(cards))
    assert np.array_equal(np.array(saved.labels)[saved.values], cards[ORDERS])


def test_named_fields_keep_their_own_type_and_rounding(save):
    frame = pd.DataFrame({"x": X[:, 0], "other": 1, "reel": SPINS[:, 0], "b": joined(BALLS, " ")})
    target = {"reel": REEL, "x": st.norm(), "b": SIX}
    for content in frame.to_csv(sep=";", decimal=","), frame.to_json(orient="records", lines=True):
        saved = read(save(content), target)
        assert saved.values.dtype.names == tuple(target)
        assert saved.printed_by_field == {"reel": (0.0, 0.0), "x": (0.0005, 0.0), "b": (0.0, 0.0)}
        assert all(
            map(np.array_equal, (saved.values[name] for name in target), [SPINS[:, 0], X[:, 0], BALLS])
        )


def test_without_a_target_the_file_decides(save):
    assert np.array_equal(
        read(save(log("d", joined(CARDS[ORDERS], " "))), None, column="d").values, CARDS[ORDERS]
    )
    assert np.array_equal(
        read(save(log("c", CARDS[ORDERS[:, 0]])), None, column="c").values, CARDS[ORDERS[:, 0]]
    )
    assert np.array_equal(read(save(lines(joined(ORDERS, " "))), None).values, ORDERS)
    assert np.array_equal(read(save(lines(joined(DICE, ","))), None, column="all").values, DICE.ravel())
    mixed = read(save(log("c,x", joined(np.c_[SPINS[:, 0], X[:, 0]], ","))), None, column="c,x").values
    assert np.array_equal(mixed["c"], SPINS[:, 0]) and np.array_equal(mixed["x"], X[:, 0])
    counted = lines(f"{1000 + n} {die}" for n, die in enumerate(DICE[:, 0]))
    assert np.array_equal(read(save(counted), None).values, DICE[:, 0])
    with pytest.raises(mcv.InputError, match="read as labels, and the reference as numbers"):
        mcv.check(save(lines(SPINS[:, 0])), kind="two-sample", reference=save(lines(X[:, 0]), "old"))


def test_a_workbook_is_read_by_the_sheet_that_has_the_columns(tmp_path):
    with pd.ExcelWriter(path := str(tmp_path / "draws.xlsx")) as book:
        pd.DataFrame({"notes": ["none"]}).to_excel(book, sheet_name="About")
        pd.DataFrame(BALLS, columns=[*"abcdef"]).assign(x=X[:, 0]).to_excel(
            book, sheet_name="Draws", startrow=2
        )
    assert np.array_equal(read(path, SIX, column="a,b,c,d,e,f").values, BALLS)
    assert np.array_equal(read(path, "norm", column="x").values, X[:, 0])
    assert mcv.check_simulator(path, {"x": 0}).targets[0]["estimate"] == pytest.approx(X[:, 0].mean())


@pytest.mark.parametrize(
    ("content", "target", "flags", "words"),
    [
        (log("b", joined(BALLS[:, :5], " ")), SIX, {"column": "b"}, "6 values, and each row has 5.*--column"),
        (log("a,b,c,d,e,f,bet", joined(BALLS, ",", "{},2")), SIX, {"column": "all"}, "has 7.*--column"),
        (log("a,b,c,d,e,bet", joined(BALLS[:, :5], ",", "{},x")), SIX, {}, "--column"),
        (lines(BALLS.ravel()), SIX, {}, "each row has 1.*--column"),
        (
            log("b", [*joined(BALLS, " "), "1 2 3", "1 2 3 4 5 6"]),
            SIX,
            {"column": "b"},
            "line 302 has 3 values",
        ),
        (log("b", [*joined(BALLS, " "), "1 2 3 4 5 ?"]), SIX, {"column": "b"}, r"line 302 has '\?'"),
        (log("b", joined(BALLS, " ")), "randint(1, 50)", {"column": "b"}, "sorted.*--target"),
        (lines(joined(BALLS, ",")), "randint(1, 50)", {"column": "all"}, "sorted.*--target"),
        (log("d", joined(DICE, ",", '"{}"')), DIE, {"column": "d"}, "--decimal"),
        (log("reel", SPINS[:, 0]), REEL, {"column": "table"}, "none of the target's labels.*--column"),
        (log("a,b,c", joined(SPINS, ",")), REEL, {}, "--column"),
        (log("reel", [*SPINS[:, 0], "", "WILD"]), REEL, {"column": "reel"}, "line 302 lacks a value"),
        (log("reel", [*SPINS[:, 0], "NA", "WILD"]), REEL, {"column": "reel"}, "line 302 lacks a value"),
        (lines([*SPINS[:, 0], "End of log"]), REEL, {}, "last line.*-n"),
        (lines(["reel", *SPINS[:, 0]] * 2), REEL, {}, "heading.*--column"),
        (log("hand", joined(CARDS[ORDERS[:, :5]], " ")), "permutations(5)", {"column": "hand"}, "52 or more"),
        (log("x", X[:, 0]), {"x": "norm", "y": "norm"}, {}, "no column 'y'"),
        (log("d", joined(DICE, ":")), DIE, {"column": "d"}, "no number.*--pattern"),
        (log("d", [f"{die}/6" for die in DICE[:, 0]]), DIE, {"column": "d"}, "several numbers.*--pattern"),
        (
            log("a,b,sum", joined(np.c_[DICE, DICE.sum(axis=1)], ",")),
            DIE,
            {},
            "^(?!.*--column all).*--column",
        ),
        (log("x", [f"({-x})" if x < 0 else x for x in X[:, 0]]), {"x": "norm"}, {}, "no number"),
        (log("x", [f"{-x}-" if x < 0 else x for x in X[:, 0]]), {"x": "norm"}, {}, "no number"),
        (
            lines(joined(np.sort(ORDERS[:, :20]), " ")),
            "randint(0, 52)",
            {"column": "all"},
            "sorted.*--target",
        ),
        (lines(BALLS[:, 0]), DIE, {"format": "tokens"}, "certify alone"),
        (lines(["x", *(f"({-x})" if x < 0 else x for x in X[:, 0])]), None, {"column": "x"}, r"line \d"),
        (b"PK\x03\x04\x14\x00" + bytes(99), SIX, {}, "as a workbook"),
    ],
    ids=range(26),
)
def test_a_shape_that_cannot_fit_is_refused(save, content, target, flags, words):
    with pytest.raises(mcv.InputError, match=words):
        read(save(content), target, **flags)


@pytest.mark.parametrize(
    ("target", "rows", "impossible"),
    [
        (SIX, joined(BALLS, "-"), "1-2-3-4-5-50"),
        (DECK, joined(CARDS[ORDERS], " "), " ".join(["KS", *CARDS[1:]])),
        (REEL, list(SPINS.ravel()), "JOKER"),
    ],
    ids=["ball", "card", "symbol"],
)
def test_an_impossible_outcome_is_the_subjects_failure(save, target, rows, impossible):
    assert mcv.check(save(log("x", rows)), target=target, column="x", seed=1).verdict == "pass"
    report = mcv.check(
        save(log("x", [*rows[:50], impossible, *rows[50:]])), target=target, column="x", seed=1
    )
    assert [result.origin.check for result in report.results if result.outcome == "fail"] == [
        "impossible-values"
    ]


def test_a_report_names_cards_as_the_file_does(save):
    decks = CARDS[ORDERS]
    decks[::3] = [["AS", *deck[deck != "AS"]] for deck in decks[::3]]
    report = mcv.check(save(log("deck", joined(decks, " "))), target=DECK, seed=1)
    places = next(result for result in report.results if result.origin.statistic == "places")
    assert (places.outcome, places.statistic) == ("fail", np.sum(decks[:, 0] == "AS"))
    assert "'AS'" in places.detail
    decks[7, decks[7] == "2C"] = "KD"
    report = mcv.check(save(log("deck", joined(decks, " "))), target=DECK, seed=1)
    assert "'KD' 2 times" in report.summary and "column 4" in report.reading[0]


@pytest.mark.parametrize(("fault", "count"), [("naive", 8000), ("Sattolo", 1000)])
def test_a_shuffle_is_named_though_its_cards_began_in_another_order_than_they_sort(save, fault, count):
    rng, decks, rows = np.random.default_rng(1), np.tile(CARDS, (count, 1)), np.arange(count)
    for place in range(52) if fault == "naive" else range(51, 0, -1):
        other = rng.integers(52 if fault == "naive" else place, size=count)
        decks[rows, place], decks[rows, other] = decks[rows, other], decks[rows, place]
    report = mcv.check(save(lines(joined(decks, " "))), target=DECK, seed=1)
    places = next(result for result in report.results if result.origin.statistic == "places")
    assert places.outcome == "fail" and fault in places.cause


def loot(seed, places=1, scale=0.01):
    """The rounding of x would hide any error in y."""
    rng = np.random.default_rng(seed)
    x, y = rng.normal(size=4000).round(places), rng.exponential(scale, 4000).round(6)
    return pd.DataFrame(
        {"x": x, "y": y, "reel": rng.choice(list(REEL), 4000, p=list(REEL.values()))}
    ).to_csv()


@pytest.mark.parametrize(("scale", "verdict"), [(0.01, "pass"), (0.015, "fail")])
def test_each_field_is_judged_at_its_own_precision(save, scale, verdict):
    target = {"x": "norm", "y": "expon(scale=0.01)", "reel": REEL, "unlogged": None}
    assert mcv.check(save(loot(1, 1, scale)), target=target, seed=1).verdict == verdict
    new, old = save(loot(1, 4, scale)), save(loot(2), "old")
    assert mcv.check(new, kind="two-sample", reference=old, column="x,y,reel", seed=1).verdict == verdict


@pytest.mark.parametrize(
    ("form", "copies", "verdict"), [(".5f", 1, "pass"), (".5g", 1, "pass"), (".5f", 2, "fail")]
)
def test_printing_is_no_fault_beside_a_reference_that_is_not_printed(save, form, copies, verdict):
    rng = np.random.default_rng(1)
    path = save(
        lines(format(x, form) for x in rng.permutation(rng.normal(size=4000 // copies).repeat(copies)))
    )
    assert mcv.check(path, kind="two-sample", reference=st.norm(), n=4000, seed=1).verdict == verdict


def test_a_wheel_that_lacks_its_double_zero_differs_from_one_that_has_it(save):
    spins = np.random.default_rng(1).choice(list(map(str, WHEEL)), (2, 4000))
    new, old = save(lines(spins[0][spins[0] != "00"])), save(lines(spins[1]), "old")
    report = mcv.check(new, kind="two-sample", reference=old, seed=1)
    assert report.verdict == "fail" and "'00'" in report.summary


@pytest.mark.parametrize(
    "reference",
    [lambda rng: int(rng.integers(1, 7)), lambda rng: dict(zip("ab", rng.integers(1, 7, 2), strict=True))],
)
def test_a_file_is_not_failed_for_having_another_form_than_a_function(save, reference):
    with pytest.raises(mcv.InputError, match=r"rows of 2 numbers.*--column"):
        mcv.check(
            save(log("a,b", joined(DICE, ","))), kind="two-sample", reference=reference, column="a,b", n=300
        )


def test_words_are_those_that_split_gives():
    rng = np.random.default_rng(1)
    words = ["".join(rng.choice(list("abé"), size)) for size in rng.integers(1, 20, 3000)]
    cells = [" ".join(rng.choice(words[:500], size)) for size in rng.integers(0, 9, 500)]
    found = words_in(np.array(cells, object)[:, None], " ")
    assert [found.distinct[code] for code in found.codes] == " ".join(cells).split()
    assert found.counts.ravel().tolist() == [len(cell.split()) for cell in cells]
    assert len(set(found.distinct)) == len(found.distinct)


def test_signs_and_exponents_stay_with_their_numbers():
    cells = np.array([["[-1.5, 2e-3]"], ["3-4 - 5+6"], ["+.5;-7"]], object)
    words = words_in(cells, MARKS)
    assert [words.distinct[code] for code in words.codes] == ["-1.5", "2e-3", "3", "4", "5", "6", "+.5", "-7"]
    assert words.counts.tolist() == [[2], [4], [2]]


def test_a_long_file_is_whole_across_pieces_and_types(save, monkeypatch):
    monkeypatch.setattr("mcvalidate.sources.spool._HELD_BYTES", 10)
    chunks = [np.array(["a", "b", "c"]), np.array(["d"]), np.array(["longer"]), np.array(["e"])]
    assert spooled(iter(chunks), "it")[:].tolist() == ["a", "b", "c", "d", "longer", "e"]
    text = log("deck", joined(CARDS[ORDERS], " ") * 25)
    saved = read(save(text), DECK, column="deck")
    assert np.array_equal(np.array(saved.labels)[saved.values[:]], np.tile(CARDS[ORDERS], (25, 1)))
    with pytest.raises(mcv.InputError, match="line 7,502 has 1 value"):
        read(save(text + "1,2,3,AS\n"), DECK, column="deck")
