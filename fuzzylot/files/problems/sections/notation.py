"""How a paper writes and explains a problem's names: the [symbols] and [labels] tables.

A symbol is read into its parts and written anew from them, so no command outside this subset reaches a document:

    symbol = base ["_" script] ["^" script]       the two scripts in either order
    base   = letters | accent "{" letters "}"
    script = one letter or digit | "{" letters, digits and , * ' + - "}"

A letter is Latin or Greek, typed as θ or as \\theta.
"""

import re
from collections.abc import Collection, Iterator, Mapping
from typing import Any, NamedTuple

from fuzzylot.files.problems.entries import Entries, offer, path_to
from fuzzylot.files.problems.kinds import TEXT, Key, Kind, either, record

_SMALL = "alpha beta gamma delta varepsilon zeta eta theta iota kappa lambda mu nu xi omicron pi rho varsigma sigma tau"
GREEK = {name: chr(ord("α") + i) for i, name in enumerate(f"{_SMALL} upsilon varphi chi psi omega".split())}
GREEK |= {"epsilon": "ϵ", "phi": "ϕ", "vartheta": "ϑ", "ell": "ℓ"}
GREEK |= {name.title(): GREEK[name].upper() for name in "gamma delta theta lambda xi pi sigma phi psi omega".split()}  # noqa: SIM905
ACCENTS = {"bar": "¯", "hat": "^", "tilde": "~", "dot": "˙"}

_LETTER = f"A-Za-z{''.join(GREEK.values())}"
_SCRIPT = rf"[{_LETTER}0-9*]|\{{[{_LETTER}0-9,*'+-]{{1,12}}\}}"
_SYMBOL = (
    rf"(?:(?P<plain>[{_LETTER}]{{1,8}})|\\(?P<accent>{'|'.join(ACCENTS)})\{{(?P<accented>[{_LETTER}]{{1,8}})\}})"
    rf"(?P<scripts>(?:[_^](?:{_SCRIPT})){{0,2}})"
)
_ADVICE = (
    "give Latin or Greek letters, perhaps under \\bar, \\hat, \\tilde or \\dot, with at most one subscript and one "
    "superscript, as in 'A', 'h_v', '\\theta' or 'C_{p1}'."
)


class Symbol(NamedTuple):
    """Greek letters stand as themselves."""

    letters: str
    accent: str = ""
    subscript: str = ""
    superscript: str = ""


def parse_symbol(text: str) -> Symbol | None:
    """None for anything outside the subset."""
    spelt = re.sub(r"\\([A-Za-z]+)", lambda command: GREEK.get(command[1], command[0]), text)
    found = re.fullmatch(_SYMBOL, spelt.replace(" ", ""))
    if found is None:
        return None
    scripts = re.findall(rf"([_^])({_SCRIPT})", found["scripts"])
    by_sign = {sign: script.strip("{}") for sign, script in scripts}
    if len(by_sign) < len(scripts):
        return None
    letters = found["plain"] or found["accented"]
    return Symbol(letters, found["accent"] or "", by_sign.get("_", ""), by_sign.get("^", ""))


def _read_symbol(entries: Entries, where: str, value: Any) -> str | None:
    text = entries.text(where, value)
    if text is None or (value.isprintable() and parse_symbol(text)):
        return text
    # Between double quotes, TOML reads the \t of \theta as a tab.
    lost_backslash = "" if value.isprintable() else " Between double quotes, a backslash is written twice."
    entries.refuse(where, value, _ADVICE + lost_backslash)
    return None


SYMBOL = Kind(TEXT.schema, _read_symbol)
LABEL = either(
    TEXT,
    record({"meaning": Key(TEXT, "What the name stands for.", 3), "unit": Key(TEXT, "Such as units/year.", 3)}),
)


def name_faults(tables: Mapping[str, Mapping[str, Any]], known: Collection[str]) -> Iterator[str]:
    """`tables` has [symbols] and [labels]. `known` has the names that they may describe."""
    for table, entries in tables.items():
        for name in entries:
            if name not in known:
                advice = offer(name, known)
                yield f"{path_to(table, name)}: there is no such parameter, decision or definition. {advice}"
    owners: dict[Symbol | None, str] = {}
    for name, text in tables["symbols"].items():
        if text and (first := owners.setdefault(parse_symbol(text), name)) != name:
            yield f"{path_to('symbols', name)}: {first} has this symbol too. Choose another."
