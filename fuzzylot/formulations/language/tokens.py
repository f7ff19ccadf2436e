"""From a formula as typed or pasted to its numbers, names and signs."""

import re
import unicodedata
from collections.abc import Iterator
from itertools import groupby
from typing import NamedTuple

from fuzzylot.text import visible

_SPELLINGS = {
    "-": "\u2010\u2011\u2012\u2013\u2014\u2212",
    "*": "×·⋅∙•∗\u2062",
    "/": "÷∕⁄",
    "^": "ˆ",
    "<=": "≤⩽≦",
    ">=": "≥⩾≧",
    " sum": "∑",
    " ": "\u2061",
    "'": "‘’",
    '"': "“”",
    "!=": "≠",
}
_SIGNS = str.maketrans({sign: meaning for meaning, signs in _SPELLINGS.items() for sign in signs})
_SAME = {"**": "^", "=": "==", "=<": "<=", "=>": ">="}
_LETTER = r"[^\s!-/:-@\[-^`{-~√]"
_TOKEN = re.compile(
    r"(?P<number>(?:[0-9]+(?:_[0-9]{3})*\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?%?)"
    rf"|(?P<name>{_LETTER}+)"
    r"""|(?P<label>(?<![\w)\]])'[^']*+'|"[^"]*+")"""
    r"|(?P<sign>\*\*|[<>=!]=|=[<>]|\S)"
)


class Token(NamedTuple):
    kind: str
    """ "number", "name", "label", "sign" or "end"."""
    text: str
    start: int


def plain_name(name: str) -> str:
    """One spelling for letters that look alike, such as the two mus, or Q and an italic 𝑄."""
    return unicodedata.normalize("NFKC", visible(name))


def is_name(name: str) -> bool:
    return name.isidentifier() and name == plain_formula(name)


def plain_formula(text: str) -> str:
    """The formula in keyboard signs: "Q² ≤ 9" gives "Q^(2) <= 9"."""
    if text.isascii():
        return text
    pieces = []
    # Unicode's own folding would turn 10³ into 103, 10₂ into 102 and 1½ into 11/2.
    for form, run in groupby(visible(text), lambda sign: unicodedata.decomposition(sign).partition(" ")[0]):
        signs = "".join(run)
        if form == "<super>":
            pieces.append(f"^({plain_name(signs)})")
        elif form == "<fraction>":
            pieces.extend(f"({plain_name(sign)})" for sign in signs)
        elif form == "<sub>" and not re.search(r"[^\W\d]\w*$", "".join(pieces)[-40:]):
            pieces.append(f" {plain_name(signs)}")
        else:
            pieces.append(unicodedata.normalize("NFKC", signs))
    return unicodedata.normalize("NFC", "".join(pieces)).translate(_SIGNS)


def tokens(formula: str) -> Iterator[Token]:
    """The tokens of a plain formula, and then its end."""
    for match in _TOKEN.finditer(formula):
        yield Token(str(match.lastgroup), _SAME.get(match[0], match[0]), match.start())
    yield Token("end", "", len(formula))


def names_used(text: str) -> list[str]:
    """The names in a formula, even in one that does not parse. A function's name may be among them."""
    return list(dict.fromkeys(token.text for token in tokens(plain_formula(text)) if token.kind == "name"))
