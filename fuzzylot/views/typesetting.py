"""The pieces of formulas, as MathML and as LaTeX, built side by side so that the two cannot differ."""

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from html import escape

from fuzzylot.text import printable
from fuzzylot.views.latex_text import GREEK, SIGNS, latex_text

OPEN, OR, AND, RELATION, SUM, SIGNED, PRODUCT, FRACTION, POWER, ATOM = range(10)
"""How tightly a formula binds. A brace is open to the right, so it binds least."""
_SPELT_GREEK = {command[1:].removeprefix("var"): letter for letter, command in GREEK.items() if command[1:].isalpha()}
_TALL = ("<mfrac>", "<mtable>", "∑", "∫")
_FENCES = {
    "(": "(",
    ")": ")",
    "[": "[",
    "]": "]",
    "|": "|",
    "⌈": r"\lceil ",
    "⌉": r"\rceil ",
    "⌊": r"\lfloor ",
    "⌋": r"\rfloor ",
}
_SUBSCRIPTED = re.compile(r"([^\W\d_])(?:(\d+)|_([^\W_]{1,8})|\[(\d)\])|([A-Z]|h)([a-z])")


@dataclass(frozen=True)
class Math:
    """Both texts are safe to insert as they are. `mathml` is a single element."""

    mathml: str
    latex: str
    rank: int = ATOM
    """How tightly it binds, which decides on brackets."""


def row(*parts: Math | str, rank: int = SUM) -> Math:
    """Text stands for an operator."""
    pieces = [part if isinstance(part, Math) else _operator(part) for part in parts]
    return Math(f"<mrow>{''.join(x.mathml for x in pieces)}</mrow>", " ".join(x.latex for x in pieces), rank)


def _operator(sign: str) -> Math:
    if not sign:
        return Math('<mspace width="0.17em"></mspace>', r"\,")
    return Math(f"<mo>{escape(sign)}</mo>", SIGNS.get(sign, sign))


def text(words: str) -> Math:
    spaced = escape(printable(words)).replace(" ", "\u00a0")
    return Math(f"<mtext>{spaced}</mtext>", rf"\textrm{{{latex_text(words).replace(' ', '~')}}}")


_SYMBOLS: ContextVar[Mapping[str, Math] | None] = ContextVar("symbols", default=None)


@contextmanager
def naming(symbols: Mapping[str, Math]) -> Iterator[None]:
    """Meanwhile every formula shows these names by their symbols."""
    token = _SYMBOLS.set(symbols)
    try:
        yield
    finally:
        _SYMBOLS.reset(token)


def name(word: str, otherwise: Math | None = None) -> Math:
    """Its symbol, if one is in force."""
    return (_SYMBOLS.get() or {}).get(word) or otherwise or plain_name(word)


def split_name(word: str) -> tuple[str, str]:
    """Its letter and the short ending that is lowered, as in L0, hv or Q[1]; or else the word and nothing."""
    letter, index = filter(None, match.groups()) if (match := _SUBSCRIPTED.fullmatch(word)) else (word, "")
    return _SPELT_GREEK.get(letter, letter), index


def plain_name(word: str) -> Math:
    """A letter is italic, with any short ending lowered. A word stays upright.

    The name of a Greek letter, such as theta, is shown as that letter.
    """
    word, index = split_name(word)
    if index:
        return lowered(
            plain_name(word), number(int(index)) if index.isascii() and index.isdigit() else plain_name(index)
        )
    letter = GREEK.get(word, word if len(word) == 1 and word.isascii() and word.isalpha() else "")
    return Math(f"<mi>{escape(printable(word))}</mi>", letter or text(word).latex)


def number(value: float) -> Math:
    digits, _, exponent = f"{abs(value):.10g}".partition("e")
    plain = Math(f"<mn>{digits}</mn>", digits)
    if exponent:
        plain = row(plain, "×", raised(number(10), number(int(exponent))), rank=PRODUCT)
    return row("−", plain, rank=SIGNED) if value < 0 else plain


def infinity(sign: float) -> Math:
    endless = Math("<mi>∞</mi>", r"\infty ")
    return row("−", endless, rank=SIGNED) if sign < 0 else endless


def lowered(base: Math, index: Math) -> Math:
    return Math(f"<msub>{base.mathml}{index.mathml}</msub>", f"{base.latex}_{{{index.latex}}}")


def raised(base: Math, power: Math) -> Math:
    base = at_least(ATOM, base)
    return Math(f"<msup>{base.mathml}{power.mathml}</msup>", f"{base.latex}^{{{power.latex}}}", POWER)


def fraction(top: Math, bottom: Math) -> Math:
    return Math(f"<mfrac>{top.mathml}{bottom.mathml}</mfrac>", rf"\frac{{{top.latex}}}{{{bottom.latex}}}", FRACTION)


def bracketed(inner: Math, signs: str = "()") -> Math:
    left, right = (_FENCES[sign] for sign in signs)
    if any(part in inner.mathml for part in _TALL):
        opening, closing = (f'<mo stretchy="true" symmetric="true">{sign}</mo>' for sign in signs)
        left, right = rf"\left{left}", rf"\right{right}"
    else:  # a stretchy one is set too loosely
        opening, closing = (f'<mo stretchy="false" lspace="0" rspace="0">{sign}</mo>' for sign in signs)
    return Math(f"<mrow>{opening}{inner.mathml}{closing}</mrow>", f"{left}{inner.latex}{right}")


def listed(parts: Iterable[Math]) -> Math:
    return row(*[piece for part in parts for piece in (",", part)][1:])


def at_least(rank: int, part: Math) -> Math:
    return part if part.rank >= rank else bracketed(part)


def signed(sign: str, part: Math) -> Math:
    """A further summand. Its sign keeps the spacing of a binary one, even at the start of a line."""
    return row(Math(f'<mo form="infix">{sign}</mo>', "{}" + SIGNS.get(sign, sign)), part)


def root(inner: Math) -> Math:
    return Math(f"<msqrt>{inner.mathml}</msqrt>", rf"\sqrt{{{inner.latex}}}", POWER)


def applied(function: Math, arguments: Iterable[Math]) -> Math:
    return row(function, bracketed(listed(arguments)), rank=POWER)


def summed(inner: Math, over: str) -> Math:
    return row(lowered(_operator("∑"), text(over)), inner, rank=PRODUCT)


def differential(variable: Math) -> Math:
    return Math(f"<mrow><mtext>d</mtext>{variable.mathml}</mrow>", rf"\mathrm{{d}}{variable.latex}")


def integral(integrand: Math, variable: Math, low: Math, high: Math) -> Math:
    sign = scripted(_operator("∫"), low, high)
    return row(sign, at_least(PRODUCT, integrand), "", differential(variable), rank=PRODUCT)


def scripted(base: Math, below: Math, above: Math) -> Math:
    mathml = f"<msubsup>{base.mathml}{below.mathml}{above.mathml}</msubsup>"
    return Math(mathml, f"{base.latex}_{{{below.latex}}}^{{{above.latex}}}", POWER)


def cut_end(inner: Math, side: str, level: Math) -> Math:
    """`side` is − for the lower end of the cut at that level, and + for the upper."""
    is_letter = inner.mathml.startswith("<mi>")
    return scripted(inner if is_letter else bracketed(inner), level, row(side))


def cases(arms: Sequence[tuple[Math, Math]]) -> Math:
    """Each value with its condition, behind a brace."""
    cell = '<mtd class="arm"><mstyle displaystyle="true">{}</mstyle></mtd>'
    rows = "".join(f"<mtr>{cell.format(value.mathml)}{cell.format(test.mathml)}</mtr>" for value, test in arms)
    lines = r" \\[1ex] ".join(rf"\displaystyle {value.latex} & {test.latex}" for value, test in arms)
    return Math(f"<mrow><mo>{{</mo><mtable>{rows}</mtable></mrow>", rf"\begin{{cases}} {lines} \end{{cases}}", OPEN)
