"""Text in which every character is a value or part of a byte: bits, digits, hex and base64."""

import binascii
import math
import re
from collections import Counter
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from mcvalidate.sources.source import Declared
from mcvalidate.sources.text.dialect import BASE64, HEX, JOINED_BYTES, common_width, is_base64, is_hex
from mcvalidate.sources.text.layout import Layout
from mcvalidate.sources.text.lines import PADDING, Piece, TextError, quoted
from mcvalidate.sources.text.numbers import DIGITS
from mcvalidate.sources.text.opening_lines import USE_PATTERN, Opening, is_rule, most
from mcvalidate.sources.text.template import as_numbers, counts_up

STREAM_BASES = {"bits": 2, "digits": 10, "hex": 16, "base64": 64}
_SEPARATORS = PADDING + b'\n",;'
_DROPPED = _SEPARATORS + b"|"  # which a line that counts as blank may have
_IN_LINE = re.escape(_SEPARATORS.replace(b"\n", b""))
_CLASSES = {"bits": b"01", "digits": b"0-9", "hex": rb"0-9a-fA-F:\-xX\\", "base64": rb"A-Za-z0-9+/_\-"}
_SPACED = bytes.maketrans(_SEPARATORS, b" " * len(_SEPARATORS))
_STANDARD = bytes.maketrans(b"-_", b"+/")
_NO_WORD = rb"(?!-{5}|(?:[A-Z]?[a-z]++|[A-Z]++) *+$)"  # "Done" is also base64
_INTEGER_PART = re.compile(rb"\s*\d{1,3}(\.)(?:\d{100}|\s*\n)")
_UNPADDED = (
    "its hex, such as {}, was printed without its leading zeros, so nobody can tell where a byte ends. "
    "Pad each byte to two digits (%02X), or put spaces between them."
)


def stream_layout(opening: Opening, stated: str | None, *, draws: bool) -> Layout | None:
    """For lines that hold nothing but characters of one alphabet."""
    typical = [line[: 1 << 16] for line in opening.typical]
    words = b"\n".join(typical).translate(_SPACED).split()
    if not words or not (kind := _kind(opening, words, stated, draws)):
        return None
    for index, line in enumerate(opening.lines[:5] if kind == "digits" else ()):
        if point := _INTEGER_PART.match(line + b"\n"):  # as in 3.14159...
            at, text = opening.starts[index] + point.start(1), opening.piece.text
            opening.piece = Piece(opening.piece.line, text[:at] + b" " + text[at + 1 :])
            opening.lines[index] = line.replace(b".", b" ", 1)
            break
    line = last = rb"[%b%b]*+" % (_CLASSES[kind], _IN_LINE)
    if kind == "hex":
        _refuse_unpadded(words, is_declared=stated == "hex")
        are_bytes = most((len(word) % 2 == 0 for word in words), 0.98)
        if are_bytes and len(words) >= (2 if common_width(words) else 8):  # then half a byte is damage
            line = rb"[0-9a-fA-F]{%d}|(?!(?:[0-9a-fA-F]{2})*+[0-9a-fA-F] *$)%b" % (len(words[0]), last)
    elif kind == "base64":
        around, blocks = rb"[%b]*+" % _IN_LINE, block_pattern(words, kind)
        line, last = (rb"%b(?:%b(?![%b])%b)++" % (around, one, _CLASSES[kind], around) for one in blocks)
        last = rb"(?!.*\w \w)" + last
    pattern, shortest = re.compile(line), min(map(len, typical))

    def fits(index: int) -> bool:
        text = opening.lines[index]
        is_title = (text.strip().isalpha() and len(text) < shortest) or is_rule(text)
        return bool(pattern.fullmatch(text)) and not is_title

    first = opening.body_start(fits, typical[0], pattern)
    return Layout(line, typical[0], first, last, stream=kind, words=words)


def _kind(opening: Opening, words: list[bytes], stated: str | None, draws: bool) -> str | None:
    """Which alphabet the text is a stream of, or None if it has numbers of several digits, or more."""
    content = b"".join(word.removeprefix(b"0x").removeprefix(b"0X") for word in words)
    stray = {  # the proportion of characters that each alphabet lacks
        kind: len(content.translate(None, DIGITS[base])) / max(len(content), 1)
        for kind, base in STREAM_BASES.items()
    }
    length = len(content) / len(words)
    if stated in ("bits", "digits"):
        return stated if stray[stated] < 0.05 else None
    are_blocks = common_width(words) or length > 16
    if stated in (None, "base64") and are_blocks and most(map(BASE64.fullmatch, words), 0.8):
        is_short = sum(map(len, set(words))) < 1000 and length >= 16 and stray["hex"] > 0.3
        is_marked = any(re.search(rb"[+/]|\w=\W*$", line) for line in opening.typical)
        if stated or is_base64(words) or (is_short and is_marked and len(words[0]) % 4 != 1):
            commonest, count = Counter(words).most_common(1)[0]
            has_label = count > 2 and len(commonest) < max(map(len, words))
            return None if has_label or min(map(len, words[: len(words) // 2 + 1])) < 4 else "base64"
    # Unpadded numbers never start with 0, so their digits are not uniform.
    is_padded = any(re.match(rb"(?:0[xX])?0[^xX]", word) for word in words)
    unpadded = len(words) >= (50 if stray["bits"] else 20) and not is_padded
    if stated not in (None, "hex") or (
        unpadded and length > 2 and b"0" in content and not common_width(words)
    ):
        return None
    is_prefixed = words[0].startswith((b"0x", b"0X"))
    if stated is None and stray["bits"] <= (0.005 if length > 8 else 0) and not draws and not is_prefixed:
        columns = len(opening.typical[0][: 1 << 16].translate(_SPACED).split())
        header = next((line for line in opening.lines[4::-1] if re.search(rb"[A-Za-z]", line)), b"")
        named = 1 < columns == len(re.split(rb"[,;\t]", header.strip()))
        return None if named else "bits"
    if stated is None and stray["digits"] <= 0.005 and length > 20 and not is_prefixed:
        kind = "bits" if stray["bits"] <= 0.005 else "digits"
    elif stray["hex"] <= 0.005 and length > 16 and (stated or is_prefixed or stray["digits"] > 0.005):
        kind = "hex"
    else:
        joined = re.compile(rb"(?:%b)(?![^:\\-])|\\x" % JOINED_BYTES.pattern)
        return "hex" if most(joined.match(word[:17]) for word in words) else None
    return kind if most((len(word) > 12 for word in words), 0.8) else None  # not beside a counter


def stream_in(words: list[bytes], declared: Declared) -> str:
    """The alphabet of a field that holds a block of characters, or nothing for one that holds a number."""
    stated, length = declared.format, sum(len(word.removeprefix(b"0x")) for word in words) / len(words)
    if stated in ("base64", "digits") or (stated == "bits" and (declared.column is None or length > 64)):
        return stated
    if stated is None and is_base64(words):
        return "base64"
    if stated is None and length > 64 and most(not word.translate(None, b"01") for word in words):
        return "bits"
    is_stuck = len(set(words)) == 1 and HEX.fullmatch(words[0]) and (stated or length > 20)
    is_block = length > 16 and (is_hex(words) or is_stuck)
    if stated != "text" and (is_block or most(JOINED_BYTES.fullmatch(word) for word in words)):
        if sum(len(word) % 2 for word in words if HEX.fullmatch(word)) > 1 and not common_width(words):
            raise TextError(_UNPADDED.format(quoted(next(word for word in words if len(word) % 2))))
        _refuse_unpadded(words, is_declared=stated == "hex")
        if stated is None and declared.column is None:
            _refuse_framed(words)
        return "hex"
    is_prefixed = b"x" in words[0].lower()
    if stated is None and length >= 6 and is_hex(words) and not (common_width(words) or is_prefixed):
        _refuse_unpadded(words, is_declared=False, start=1)  # an unpadded number has no 0 in front either
    return ""


def block_pattern(words: list[bytes], kind: str) -> tuple[bytes, bytes]:
    """The pattern of a block, which has one of the usual lengths, and that of the file's last."""
    symbol = rb"[%b]" % _CLASSES[kind]
    last = (_NO_WORD if kind == "base64" else b"") + symbol + b"++"
    lengths = Counter(map(len, words))
    usual = [length for length, count in lengths.most_common(3) if count > 0.02 * len(words)]
    if len(words) < 3 or sum(map(lengths.__getitem__, usual)) < 0.9 * len(words):
        return rb"(?!-{5})%b{%d,}+" % (symbol, min(16, *lengths)), last
    return b"(?:%b)" % b"|".join(b"%b{%d}" % (symbol, length) for length in sorted(usual)[::-1]), last


def _refuse_unpadded(words: list[bytes], *, is_declared: bool, start: int = 0) -> None:
    """Bytes printed with %X lose half of their zeros, which would pass for a bias."""
    digits = b"".join(word.lower().removeprefix(b"0x")[start:] for word in set(words) if HEX.fullmatch(word))
    zeros, expected = digits.count(b"0"), len(digits) / 16
    is_ragged = sum(len(word) % 2 for word in words) > 1 and not common_width(words)
    lacking = expected - zeros > (3 if is_ragged else 6) * math.sqrt(expected)
    is_half = abs(zeros - len(digits) / 31) < 5 * math.sqrt(expected / 2)
    if lacking and is_half and (is_ragged or not is_declared):
        remedy = "" if is_ragged else " If it is padded, use --format hex."
        raise TextError(_UNPADDED.format(quoted(words[0])) + remedy)


def _refuse_framed(words: list[bytes]) -> None:
    """A block may be a packet or an Intel HEX record, whose start is not the generator's."""
    starts = [word.removeprefix(b"0x")[:4] for word in words]
    is_marked = len({start[:2] for start in starts}) == 1 or counts_up(as_numbers(starts))
    if len(set(words)) >= 20 and is_marked:
        raise TextError(
            f"its blocks, such as {quoted(words[0])}, begin with a constant or a counter. If that is the "
            f"generator's, use --format hex. {USE_PATTERN}"
        )


def digits_in(pieces: Iterator[Piece]) -> Iterator[NDArray[np.uint8]]:
    for piece in pieces:
        yield np.frombuffer(piece.text.translate(None, _DROPPED), np.uint8) - np.uint8(ord("0"))


def hex_bytes(pieces: Iterator[Piece], reading: list[str]) -> Iterator[NDArray[np.uint8]]:
    odd = b""
    for piece in pieces:
        has_prefixes = b"x" in piece.text or b"X" in piece.text
        text = re.sub(rb"\b0[xX]|\\x", b"  ", piece.text) if has_prefixes else piece.text
        if (stray := max(map(text.find, (b"x", b"X", b"\\")))) >= 0:
            raise piece.corrupt(stray, "has a character that is not a hex digit")
        digits = odd + text.translate(None, _DROPPED + b":-")
        whole = len(digits) // 2 * 2
        odd = digits[whole:]
        yield np.frombuffer(bytearray(binascii.unhexlify(digits[:whole])), np.uint8)
    if odd:
        reading.append("A partial byte at the end (one hex digit) was left out.")


def base64_bytes(pieces: Iterator[Piece], words: list[bytes]) -> Iterator[NDArray[np.uint8]]:
    """Each word is a text of its own, unless the spare bits of its last character show that it goes on."""
    endings = {0: rb".", 1: rb"(?!)", 2: rb"[AQgw]", 3: rb"[AEIMQUYcgkosw048]"}
    are_whole = most((re.fullmatch(endings[len(word) % 4], word[-1:]) for word in words), 0.95)
    rest = b""
    for piece in pieces:
        text = rest + piece.text.translate(_STANDARD)
        if not are_whole:
            text = text.translate(None, _DROPPED.replace(b"=", b""))
        *blocks, rest = text.translate(_SPACED).split(b" ")
        whole = len(rest) // 4 * 4
        blocks, rest = [*filter(None, blocks), rest[:whole]], rest[whole:]
        yield _from_base64(blocks)
    yield _from_base64([rest])


def _from_base64(blocks: list[bytes]) -> NDArray[np.uint8]:
    # A lone character at the end holds no whole byte.
    parts = [binascii.a2b_base64((block[:-1] if len(block) % 4 == 1 else block) + b"==") for block in blocks]
    return np.frombuffer(bytearray().join(parts), np.uint8)
