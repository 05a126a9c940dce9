"""Cutting typed or pasted mathematics into tokens."""

import re
import unicodedata
from typing import Literal, NamedTuple

from ..errors import InputError
from ..support import limits

Kind = Literal["number", "name", "sign", "end"]


class Token(NamedTuple):
    kind: Kind
    text: str
    start: int
    stop: int


_SAME_SIGN = {
    "**": "^", "==": "=", ";": ",", "&&": "&", "≤": "<=", "≥": ">=", "≠": "!=",
    "÷": "/", "∕": "/", "⁄": "/",
    **dict.fromkeys("−–—‐‑", "-"),
    **dict.fromkeys("·⋅×∗∙", "*"),
    **dict.fromkeys("′’‘´ʹʼ`", "'"),
}  # fmt: skip
_PRIMES = {**dict.fromkeys('″”“"ʺ', 2), "‴": 3}
_SAME_NAME = {"∞": "oo", "√": "sqrt", "ℯ": "e", "ⅇ": "e", "ⅈ": "I", "ħ": "hbar", "ℏ": "hbar"}
_RAISED = str.maketrans("⁰¹²³⁴⁵⁶⁷⁸⁹⁻⁺⁽⁾ˣᵗʳⁿ", "0123456789-+()xtrn")
_LOWERED = str.maketrans("₀₁₂₃₄₅₆₇₈₉", "0123456789")
_PATTERN = re.compile(
    r"""(?P<space>[\s\u200b\ufeff]+)
      | (?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:(?:[eE]|\*\^)[-+−]?[0-9]+)?)
      | (?P<name>[A-Za-z][A-Za-z0-9_₀-₉]*|[Α-Ωα-ωϑϕϵµ](?:_?[0-9₀-₉]+)?)
      | (?P<raised>[⁰¹²³⁴⁵⁶⁷⁸⁹⁻⁺⁽⁾ˣᵗʳⁿ]+)
      | (?P<spelt>\\\[[A-Za-z]+\])
      | (?P<fraction>(?<![0-9])[¼½¾⅓⅔⅛])
      | (?P<sign>\*\*|==|<=|>=|!=|&&|[-+*/^()\[\]{},=<>|&~'])
      | (?P<other>.)""",
    re.VERBOSE | re.DOTALL,
)


def canonical_name(name: str) -> str:
    """One spelling for each name: λ₁, lambda_1 and lam1 are all lam1."""
    name = unicodedata.normalize("NFKC", name.strip().translate(_LOWERED))
    if name and unicodedata.name(name[0], "").startswith("GREEK"):
        letter = unicodedata.name(name[0]).split()[-1]
        name = (letter.lower() if name[0].islower() else letter.capitalize()) + name[1:]
    match = re.fullmatch(r"(?:lambda|lamda|lam)_?([0-9]*)", name)
    return f"lam{match[1]}" if match else name


def error_at(text: str, position: int, message: str) -> InputError:
    """An error that quotes the text and points at the place."""
    start = max(0, position - 50)
    excerpt = "".join(c if c.isprintable() else " " for c in text[start : position + 30])
    return InputError(f"{message}\n    {excerpt}\n    {' ' * (position - start)}^")


def tokenize(text: str) -> list[Token]:
    if len(text) > limits.TEXT_LENGTH:
        raise InputError(
            f"the text has {len(text):,} characters, and the limit is {limits.TEXT_LENGTH:,}; "
            "pass a SymPy expression or a callable in its place"
        )
    tokens: list[Token] = []
    for match in _PATTERN.finditer("".join(map(_upright, text))):
        tokens += [Token(kind, word, *match.span()) for kind, word in _words(match)]
    return [*tokens, Token("end", "", len(text), len(text))]


def _upright(character: str) -> str:
    """The plain form of a styled or full-width character, as text copied from a PDF has them."""
    is_styled = unicodedata.decomposition(character).startswith(("<font>", "<wide>"))
    plain = unicodedata.normalize("NFKC", character)
    return plain if is_styled and len(plain) == 1 and character not in _SAME_NAME else character


def _words(match: re.Match[str]) -> list[tuple[Kind, str]]:
    word = match[0]
    if match.lastgroup == "space":
        return []
    if match.lastgroup == "number":
        return [("number", word.replace("−", "-").replace("*^", "e"))]
    if match.lastgroup == "name":
        return [("name", canonical_name(word))]
    if match.lastgroup == "spelt":
        name = word[2:-1]
        return [("name", canonical_name(name[7:] if name.startswith("Capital") else name.lower()))]
    if match.lastgroup in ("raised", "fraction"):
        plain = unicodedata.normalize("NFKC", word.translate(_RAISED))
        inner = [(token.kind, token.text) for token in tokenize(f"({plain})")[:-1]]
        return [("sign", "^"), *inner] if match.lastgroup == "raised" else inner
    if match.lastgroup == "sign" or word in _SAME_SIGN:
        return [("sign", _SAME_SIGN.get(word, word))]
    if word in _PRIMES:
        return [("sign", "'")] * _PRIMES[word]
    if word in _SAME_NAME:
        return [("name", _SAME_NAME[word])]
    raise error_at(match.string, match.start(), f"the character {word!r} has no meaning here")
