"""Mathematical symbols in ASCII, for a console whose encoding lacks them."""

import re
import sys
import unicodedata
from collections.abc import Sequence

_RAISED, _LOWERED = "⁰¹²³⁴⁵⁶⁷⁸⁹⁺⁻ⁿᵀ", "₀₁₂₃₄₅₆₇₈₉ᵢⱼₖₘₙ"
_LEVELLED = str.maketrans(_RAISED + _LOWERED, "0123456789+-nT0123456789ijkmn")
_WORDS = {
    **{letter: unicodedata.name(letter).split()[-1].lower() for letter in "αβγδεθμνπρστφχψ"},
    "λ": "lambda",  # which Unicode spells without the b
    "Γ": "Gamma",
    "Δ": "Delta",
    "Π": "product",
    "Σ": "sum",
    "Φ": "Phi",
    "√": "sqrt",
    "∫": "integral",
    "∇": "grad",
    "∞": "infinity",
    "∝": "proportional to",
}
_SIGNS = {
    "±": "+/-",
    "·": "*",
    "×": "x",
    "−": "-",
    "–": "-",
    "½": "(1/2)",
    "→": "->",
    "∂": "d",
    "≤": "<=",
    "≥": ">=",
    "≈": "~",
    "≠": "!=",
    "✓": "+",  # these two fill a table's cells, so they keep their width
    "✗": "x",
}
# Whole names, so that an accent in a user's text is never dropped.
_NAMES = {
    "Bürkner": "Buerkner",
    "Cramér": "Cramer",
    "Hájek": "Hajek",
    "Hörmann": "Hoermann",
    "Lévy": "Levy",
    "Modrák": "Modrak",
    "Padé": "Pade",
    "Pólya": "Polya",
    "Rényi": "Renyi",
}
_SYMBOL = re.compile(f"[{_RAISED}]+|[{_LOWERED}]+|[{''.join(_WORDS)}{''.join(_SIGNS)}]")
_BEYOND_ASCII = re.compile("|".join([*_NAMES, r"[^\x00-\x7f]+"]))


def spelled(text: str, encoding: str | None, verbatim: Sequence[str] = ()) -> str:
    """Text that `encoding` can hold. Our symbols are spelled out, and anything else gets Python's escapes.

    So does whatever is in `verbatim`, such as the name of a file.
    """
    if text.isascii() or encoding is None or _escaped(text, encoding) == text:
        return text
    for word in verbatim:
        if len(word) > 1 and not word.isascii():
            text = text.replace(word, _escaped(word, encoding))
    return _BEYOND_ASCII.sub(lambda run: _respelled(run, encoding), text)


def for_print(text: str) -> str:
    """So that `print` cannot raise, as it would on Windows with its output in a pipe."""
    return spelled(text, getattr(sys.stdout, "encoding", None))


def _respelled(run: re.Match[str], encoding: str) -> str:
    """A run is spelled whole or not at all, or an exponent could be half raised."""
    escaped = _escaped(run[0], encoding)
    if escaped == run[0]:
        return escaped
    if run[0] in _NAMES:
        return _NAMES[run[0]]
    if _SYMBOL.sub("", run[0]):
        return escaped
    return "".join(map(_in_ascii, _SYMBOL.finditer(run.string, *run.span())))


def _in_ascii(match: re.Match[str]) -> str:
    symbol, text = match[0], match.string
    if symbol in _SIGNS:
        return _SIGNS[symbol]
    before, after = text[: match.start()][-1:], text[match.end() :][:1]
    gap = " " if after in _WORDS or (after.isascii() and after.isalnum()) else ""
    if symbol in _WORDS:
        return (" " if before.isascii() and before.isalpha() else "") + _WORDS[symbol] + gap
    return ("^" if symbol[0] in _RAISED else "_") + symbol.translate(_LEVELLED) + gap


def _escaped(text: str, encoding: str) -> str:
    return text.encode(encoding, "backslashreplace").decode(encoding)
