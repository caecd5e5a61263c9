import randomgen

from mcvalidate.subjects.generators.chacha import ChaCha20


def test_the_zero_key_gives_the_published_key_stream():
    """RFC 8439, appendix A.1, test vector 1."""
    assert ChaCha20(0, [0] * 8).take(2).astype("<u8").tobytes().hex() == "76b8e0ada0f13d90405d6ae55386bd28"


def test_it_matches_randomgen():
    words = [0x01020304 * (index + 1) for index in range(8)]
    key = sum(word << (32 * index) for index, word in enumerate(words))
    assert ChaCha20(0, words).take(1500).tolist() == randomgen.ChaCha(key=key).random_raw(1500).tolist()
