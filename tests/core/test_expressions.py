import contextlib

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from mcvalidate.core.errors import InputError
from mcvalidate.core.expressions import Call, parse_call
from mcvalidate.core.sizes import format_size, parse_size


def test_names_and_arguments():
    assert parse_call("xoshiro256++") == Call("xoshiro256++", (), {})
    call = parse_call(" lcg-x (3, m=2**31-1, c=-0x10, taps=[7, 1], method=schrage, p=1/4, s='a', t=1<<4) ")
    assert call == Call(
        "lcg-x",
        (3,),
        {"m": 2147483647, "c": -16, "taps": (7, 1), "method": "schrage", "p": 0.25, "s": "a", "t": 16},
    )


@pytest.mark.parametrize(
    "text",
    [
        *(
            "f(a=open('x'))",
            "f(a=x.y)",
            "f()()",
            "f(**a)",
            "f(a=1, a=2)",
            "f(a=1",
            "f(1/0)",
            "f('a'*9)",
            "",
            "f(\0)",
        ),
        *(
            "f(9**9**9)",
            "f(1<<10**12)",
            "f(2^31)",
            "f((-1)**0.5)",
            "f(1e308**9)",
            "f({{1: 2}: 3})",
            "f({**a})",
        ),
        *(
            "f(" + "-" * 3000 + "1)",
            "f(" + "[" * 3000 + ")",
            "f(" + "1," * 10_000 + ")",
            "f(" + "9" * 5000 + ")",
        ),
    ],
    ids=lambda text: repr(text[:20]),
)
def test_anything_else_is_refused(text):
    with pytest.raises(InputError):
        parse_call(text)


@settings(max_examples=500)
@given(
    st.lists(st.sampled_from([*"()[]{},=:+-*/%<|'. ax\n", "**", "<<", "0", "99", "1e9", "inf"]), max_size=12)
)
def test_fuzzed_text_gives_a_call_or_a_clear_error(tokens):
    with contextlib.suppress(InputError):
        assert parse_call(f"f({''.join(tokens)})").name == "f"


def test_sizes():
    assert [parse_size(text, "size") for text in ("4G", "1.5 MiB", "128k", "77", 5)] == [
        4 << 30,
        3 << 19,
        1 << 17,
        77,
        5,
    ]
    assert [format_size(size) for size in (1, 1023, 1536, 1 << 28)] == [
        "1 byte",
        "1023 bytes",
        "1.5 KiB",
        "256 MiB",
    ]
    for bad in ("0", "-1", "4X", "", "1e9", 2.5, True):
        with pytest.raises(InputError, match="size must be"):
            parse_size(bad, "size")
