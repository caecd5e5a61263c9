"""Draws are put in their chains, steps and entries by their labels, whatever order they come in."""

import numpy as np
import pandas as pd
import pytest

import mcvalidate as mcv
from mcvalidate.families.chains.draws import nth, read_chains
from tests.libraries import library

THETA = np.random.default_rng(1).normal(size=(3, 400, 2, 3)) + np.arange(6).reshape(2, 3)
A, B = THETA[..., 0, 0], THETA[..., 1, 2]
TABLE = pd.DataFrame(
    {"chain": np.repeat(range(3), 400), "draw": np.tile(range(400), 3), "a": A.ravel(), "b": B.ravel()}
)
SHUFFLED = TABLE.sample(frac=1, random_state=1)
INDEXED = SHUFFLED.set_index(["chain", "draw"])
PARTS = [pd.DataFrame({"a": a, "b": b}) for a, b in zip(A, B, strict=True)]
FRAMES = {
    "shuffled": SHUFFLED,
    "index": INDEXED,
    "index the other way": INDEXED.swaplevel(),
    "chain as the index": SHUFFLED.set_index("chain"),
    "other names": INDEXED.rename_axis(["run", "t"]),
    "capitals": SHUFFLED.rename(columns={"chain": "Chain", "draw": "Iteration"}),
    "chains by name": SHUFFLED.assign(chain="run " + SHUFFLED.chain.astype(str), remark="fine"),
    "row numbers": TABLE.reset_index(),
    "steps that start again": TABLE.drop(columns="chain"),
    "concatenated": pd.concat(PARTS, keys=range(3)),
    "a list": [PARTS[0], PARTS[1][["b", "a"]], PARTS[2]],
    "chains as columns": INDEXED.unstack("chain"),
    "long": SHUFFLED.melt(["chain", "draw"], var_name="Parameter"),
    "series": {"a": INDEXED.a, "b": INDEXED.b.swaplevel()},
    "a mapping of columns": SHUFFLED.to_dict("list"),
}


def assert_read(given, expected):
    np.testing.assert_equal(read_chains(given, "draws").arrays, expected)


@pytest.mark.parametrize("name", FRAMES)
def test_pandas(name):
    assert_read(FRAMES[name], {"a": A, "b": B})


@pytest.mark.parametrize(
    "claim",
    [{"target": ["norm(0)", "norm(5)"]}, {"means": [0, 5]}, {"reference": np.stack([A, B], axis=-1)[::-1]}],
)
def test_a_list_of_frames_is_one_vector_to_a_claim_that_names_nothing(claim):
    as_arrays = mcv.check_chains([part.to_numpy() for part in PARTS], seed=1, **claim)
    assert mcv.check_chains(PARTS, seed=1, **claim).results == as_arrays.results


def test_a_parameter_may_have_the_name_of_a_label():
    table = TABLE.assign(step=A.ravel(), index=(B.ravel() > 5).astype(int))
    assert_read(table, {"a": A, "b": B, "step": A, "index": B > 5})


def test_a_parameter_of_distinct_integers_does_not_order_the_rows():
    a = A.ravel()
    step = np.rint(a * 10**9).astype(int)  # in its order, a would rise all the way
    table = pd.DataFrame({"a": a, "step": step})
    assert step.size == len(set(step))
    assert_read(table, {"a": a[None], "step": step[None]})
    assert mcv.check_chains(table, {"a": "norm"}, seed=1).verdict == "pass"


def test_a_parameter_of_few_integers_does_not_part_the_chains():
    walker = np.rint(A[0]).astype(int)
    assert_read(pd.DataFrame({"a": A[0], "walker": walker}), {"a": A[:1], "walker": walker[None]})


COUNTS = {
    "thinned": (10 * np.arange(400), np.random.default_rng(1).permutation(400)),
    "with gaps": (np.delete(np.arange(500), np.s_[::5]), np.random.default_rng(1).permutation(400)),
    "ever sparser": (np.arange(400) ** 3, np.arange(400)),
    "newest first": (np.arange(400) ** 3, np.arange(400)[::-1]),
}


@pytest.mark.parametrize(("step", "order"), COUNTS.values(), ids=COUNTS)
def test_a_count_orders_the_rows_and_the_report_says_so(step, order):
    table = pd.DataFrame({"a": A[0], "step": step}).iloc[order]
    assert_read(table, {"a": A[:1]})
    assert any("'step'" in line for line in mcv.check_chains(table, seed=1).reading)


@pytest.mark.parametrize("name", ["step", "walker", "index"])
@pytest.mark.parametrize("keyword", ["means", "target"])
def test_a_column_that_is_claimed_is_a_parameter(name, keyword):
    rng = np.random.default_rng(1)
    column = rng.permutation(np.arange(4000) % (4 if name == "walker" else 4000))
    table, top = pd.DataFrame({"a": rng.normal(size=4000), name: column}), column.max() + 1
    claims = [
        top * scale / 2 - 0.5 if keyword == "means" else f"randint(0, {top * scale})" for scale in (1, 2)
    ]
    verdicts = [mcv.check_chains(table, seed=1, **{keyword: {name: own}}).verdict for own in claims]
    assert verdicts == ["pass", "fail"]


def test_a_first_column_that_rises_evenly_counts_the_steps_whatever_its_name():
    count = 1000 * np.arange(400)
    table = pd.DataFrame({"state": count, "a": A[0]})
    assert_read(table, {"a": A[:1]})
    assert "'state'" in read_chains(table, "draws").reading[0]
    assert "state" in read_chains(table, "draws", {"state": ()}).arrays
    # A parameter that runs away is not taken for one.
    for runaway in table[["a", "state"]], table[["state"]], table.assign(state=count + (A[0] > 0)):
        assert "state" in read_chains(runaway, "draws").arrays


@pytest.mark.parametrize("first", [0, 1])
def test_a_claim_on_a_vector_finds_its_columns_in_brackets(first):
    x = np.random.default_rng(1).normal(size=(4, 2000, 2))
    columns = {f"b[{first + 1}]": x[..., 1] + 5, f"b[{first}]": x[..., 0]}
    claims = [
        {"target": {"b": ["norm", "norm(5, 1)"]}, "reference": columns},
        {"means": {"b": [0, 5]}},
        {"means": {"b": [5, 0]}},
        {"target": {"b": "multivariate_normal([0, 5], [[1, 0.5], [0.5, 1]])"}},
    ]
    verdicts = [mcv.check_chains(columns, seed=1, **claim).verdict for claim in claims]
    assert verdicts == ["pass", "pass", "fail", "fail"]
    for gapped_or_twice in {"b[1]": x[..., 0], "b[3]": x[..., 1]}, columns:
        with pytest.raises(mcv.InputError, match="'b'"):
            mcv.check_chains(gapped_or_twice, {"b": "norm", "b[1]": "norm"})


def test_walkers_of_unequal_lengths_are_known_by_their_steps():
    table = TABLE.iloc[5:].rename(columns={"chain": "walker", "draw": "step"}).sample(frac=1, random_state=1)
    assert_read(table, {"a": A[:, 5:], "b": B[:, 5:]})


def test_numbered_entries_in_a_long_table_are_no_chains():
    long = pd.concat([TABLE.assign(k=1.0, v=A.ravel()), TABLE.assign(k=2.0, v=B.ravel())])
    assert_read(long, {"a": A, "b": B, "v[1]": A, "v[2]": B})
    with pytest.raises(mcv.InputError, match="name it chain"):
        mcv.check_chains(TABLE.rename(columns={"chain": "run"}))


def test_a_level_that_may_be_chains_or_entries_is_refused():
    with pytest.raises(mcv.InputError, match="name it chain"):
        mcv.check_chains(PARTS[0].stack())


def spelled(pattern, first):
    return {pattern.format(i + first, j + first): THETA[:, :, i, j] for j in range(3) for i in range(2)}


SPELLINGS = [{"m": THETA}, spelled("m.{}.{}", 1), spelled("m[{},{}]", 1), spelled("m[{}, {}]", 0)]


@pytest.mark.parametrize("draws", SPELLINGS)
@pytest.mark.parametrize("reference", SPELLINGS)
def test_entries_match_in_any_spelling(draws, reference):
    np.testing.assert_equal(read_chains(reference, "").like(read_chains(draws, "")).arrays, draws)


def test_a_vector_in_another_spelling_is_compared():
    reference = {"v[1]": A[::-1], "v[2]": B[::-1], "mu": A}
    draws = [{"v": np.stack([A, B + shift], axis=-1), "mu": A} for shift in (0, 1)]
    assert [mcv.check_chains(own, reference=reference, seed=1).verdict for own in draws] == ["pass", "fail"]


@pytest.mark.libraries
def test_xarray_and_arviz():
    arviz = library("arviz")
    data = arviz.from_dict(posterior={"m": THETA, "a": A}, dims={"m": ["i", "j"]}, coords={"j": list("xyz")})
    posterior, expected = data.posterior, {"m": THETA, "a": A}
    for given in (
        data,
        arviz.extract(data),
        arviz.extract(data, rng=1),
        arviz.extract(data).reset_index("sample"),
        posterior.transpose("i", "draw", "j", "chain").isel(draw=slice(None, None, -1)),
        posterior.rename(chain="walker", draw="step").transpose("step", ...),
        [posterior.sel(chain=chain).transpose(..., "draw") for chain in range(3)],
    ):
        assert_read(given, expected)
    assert_read(posterior.m.sel(chain=1), {"": THETA[1:2]})
    assert_read(posterior.m.sel(i=0).to_series(), {"": THETA[:, :, 0]})
    assert_read(
        posterior.isel(i=0, j=[0, 1]).drop_vars("i").to_dataframe(),
        {"m[x]": A, "m[y]": THETA[..., 0, 1], "a": A},
    )
    turned = posterior.transpose(..., "j", "i").sel(j=list("zxy"))
    np.testing.assert_equal(read_chains(turned, "").like(read_chains(data, "")).arrays, expected)
    with pytest.raises(mcv.InputError, match="name one chain"):
        mcv.check_chains(arviz.extract(data).m.drop_vars(["sample", "chain", "draw"]))


SIDE_BY_SIDE = {
    pattern: pd.DataFrame(
        {pattern.format(c + 1, name): x[c] for name, x in (("a", A), ("b", B)) for c in range(3)}
    )
    for pattern in ("chain{}.{}", "chain:{}.{}", "{}.{}")
}
WRITTEN = SIDE_BY_SIDE | {
    "a frame for each chain": {f"chain{c + 1}": part for c, part in enumerate(PARTS)},
    "tidybayes": TABLE.melt(["chain", "draw"], var_name=".variable", value_name=".value"),
    "Turing": TABLE.assign(lp=-A.ravel(), step_size=TABLE.chain / 7, nom_step_size=TABLE.chain / 7),
    "MrBayes": [part.assign(Gen=np.r_[1, 500:200_000:500])[["Gen", "a", "b"]] for part in PARTS],
    "ArviZ": TABLE.assign(p=np.nan).set_axis(
        ["chain", "draw", ("posterior", "a"), ("posterior", "b"), ("prior", "a")], axis=1
    ),
}


@pytest.mark.parametrize("name", WRITTEN)
def test_tables_as_other_programs_write_them(name):
    assert_read(WRITTEN[name], {"a": A, "b": B})


@pytest.mark.parametrize("form", [dict, pd.DataFrame])
def test_chains_that_disagree_fail_as_columns_and_are_told_by_their_place(form):
    given = form({"chain1": A[0], "chain2": A[1], "chain3": B[2]})
    report = mcv.check_chains(given, seed=1)
    assert report.verdict == "fail"
    assert "3rd chain" in report.targets[0]["quantity"]
    assert list(read_chains(given, "draws", {"chain1": ()}).arrays) == list(given)


@pytest.mark.parametrize("pattern", ["x{}.slope", "chain{}_length", "{}.5"])
def test_numbered_parameters_are_no_chains(pattern):
    assert read_chains(pd.DataFrame({pattern.format(1): A[0], pattern.format(2): B[0]}), "").shape == (1, 400)


def test_ordinals():
    assert list(map(nth, [0, 1, 2, 3, 9, 10, 12, 19, 20, 111])) == [
        "1st",
        "2nd",
        "3rd",
        "4th",
        "10th",
        "11th",
        "13th",
        "20th",
        "21st",
        "112th",
    ]


def test_a_vector_beside_a_parameter_of_one_chain_is_one_chain():
    assert_read({"m": THETA[0], "a": A[0]}, {"m": THETA[:1], "a": A[:1]})


@pytest.mark.parametrize("names", [["v.1", "v.2"], ["v[1]", "v[2]"]])
def test_means_are_matched_with_entries_by_the_users_names(names):
    table = TABLE.set_axis(["chain", "draw", *names], axis=1)
    for values, verdict in ([5, 0], "pass"), ([0, 5], "fail"):
        means = pd.Series(values, names[::-1])
        assert mcv.check_chains(table, means=means.to_dict(), seed=1).verdict == verdict
        assert (report := mcv.check_chains(table, means={"v": means}, seed=1)).verdict == verdict
        assert any("v[0]" in line and names[0] in line for line in report.reading)


def test_an_entry_that_is_stuck_is_inconclusive_under_either_name():
    table = TABLE.assign(**{"v.1": A.ravel(), "v.2": 0.5})
    for name in "v[1]", "v.2":
        assert mcv.check_chains(table, {name: "norm"}, seed=1).verdict == "inconclusive"


@pytest.mark.libraries
def test_claims_follow_the_coordinates_of_xarray():
    posterior = {"v": np.stack([A, B], axis=-1)}
    data = library("arviz").from_dict(posterior=posterior, dims={"v": ["i"]}, coords={"i": ["p", "q"]})
    turned = data.posterior.v.mean(["chain", "draw"]).round().sel(i=["q", "p"])
    for means in {"v": turned}, {"v": turned.to_series()}, {"v[q]": 5}:
        assert mcv.check_chains(data.posterior.v, means=means, seed=1).verdict == "pass"
    assert mcv.check_chains(data, means={"v[p]": 5}, seed=1).verdict == "fail"
    from_one = data.posterior.assign_coords(i=[1, 2])
    with pytest.raises(mcv.InputError, match="counted from 0"):
        mcv.check_chains(from_one, means={"v[1]": 0, "v[2]": 5})
