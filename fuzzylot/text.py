"""Users' words: matching them loosely, and showing them safely."""

import re
import reprlib
import unicodedata
from collections.abc import Iterable
from difflib import get_close_matches

LONGEST_SHOWN = 60

_GAPS = re.compile(r"[\s_\-\u2010-\u2015\u2212]+")
_INVISIBLE = re.compile(
    r"[\u00ad\u200b\u200e\u200f\u202a-\u202e\u2060\u2066-\u2069\ufeff]"
    # A joiner belongs to the spelling only inside a word of a script such as Persian or Devanagari, or an emoji.
    r"|(?<![\u0600-\u1fff\u2600-\U0010ffff])[\u200c\u200d]|[\u200c\u200d](?![\u0600-\u1fff\u2600-\U0010ffff])"
)
_CONTROLS = re.compile(r"[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff]")
_FORMULA = re.compile(r"(?![-+]\d+(\.\d+)?%?\Z)['\s]*[-+=@]")


def visible(text: str) -> str:
    """The text without the zero-width marks that come with pasting, and without space at its ends."""
    return (text if text.isascii() else _INVISIBLE.sub("", text)).strip()


def normal_key(text: str) -> str:
    """Fold letter case, spaces, hyphens and underscores: "Order - Cost" gives "order_cost"."""
    return _GAPS.sub("_", unicodedata.normalize("NFKC", visible(text)).casefold()).strip("_")


def did_you_mean(word: str, choices: Iterable[str]) -> str:
    """A sentence to append to a message, or nothing if no choice is close."""
    by_key = {normal_key(choice): choice for choice in reversed(list(choices))}
    key = normal_key(word[:200])
    close = [other for other in by_key if len(other) == len(key) and sorted(other) == sorted(key)]  # swapped letters
    close = close or get_close_matches(key, by_key, n=1)
    return f" Did you mean {shown(by_key[close[0]])}?" if close else ""


def printable(text: str) -> str:
    """The text with control characters, line ends among them, spelled out so that they cannot act on a terminal."""
    return _CONTROLS.sub(lambda match: match[0].encode("unicode_escape").decode(), text)


def as_inert(text: str) -> str:
    """Text for a CSV cell. An apostrophe goes before what a spreadsheet would run as a formula."""
    return f"'{text}" if _FORMULA.match(text) else text


def from_inert(text: str) -> str:
    return text[1:] if text.startswith("'") and _FORMULA.match(text, 1) else text


def shown(value: object) -> str:
    """A user's value for a message: short, on one line, and in quotes if it is text."""
    if isinstance(value, str):
        return f'"{_shortened(value)}"'
    return _shortened(_Brief().repr(value))


def _shortened(text: str) -> str:
    return printable(text if len(text) <= LONGEST_SHOWN else text[: LONGEST_SHOWN - 3] + "...")


class _Brief(reprlib.Repr):
    """Writes values as a problem file would, and stops early in large or deep ones."""

    def repr_str(self, x: str, level: int) -> str:
        return shown(x)

    def repr_bool(self, x: bool, level: int) -> str:
        return str(x).lower()

    def repr_int(self, x: int, level: int) -> str:
        return str(x) if x.bit_length() < 1000 else "a number of over 300 digits"

    def repr_instance(self, x: object, level: int) -> str:
        return str(x)
