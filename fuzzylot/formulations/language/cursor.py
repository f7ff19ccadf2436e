"""A place in a formula's tokens, and the messages for a token that cannot stand there."""

from collections.abc import Iterator
from typing import NoReturn

from fuzzylot.errors import InputError
from fuzzylot.formulations.language.tokens import Token, plain_formula, tokens
from fuzzylot.text import shown

CLOSERS = {"(": ")", "[": "]", "{": "}"}
RELATIONS = ("<=", ">=", "==", "<", ">")
CONNECTIVES = ("or", "and")
COMMA_HINT = "Write decimals with a point, as in 0.5, and thousands without a separator, as in 1200"

_HINTS = {
    "!=": 'A constraint has "<=", ">=" or "==", and a condition may have "<" or ">" too',
    ",": COMMA_HINT,
    "%": "Put % right after its number, as in 5%",
    **dict.fromkeys(
        RELATIONS, "Only a constraint compares, and not inside brackets; or a condition, as in if(Q < 400, 75, 72)"
    ),
    **dict.fromkeys(CLOSERS.values(), "Check the brackets, and that each sign has something after it"),
}


class Cursor:
    def __init__(self, text: str) -> None:
        self.formula = plain_formula(text)
        self.tokens = list(tokens(self.formula))
        self.place = 0
        if self.next.kind == "end":
            raise InputError("it is empty. Write an expression, or remove the key.")

    @property
    def next(self) -> Token:
        return self.ahead(0)

    @property
    def last(self) -> Token:
        return self.tokens[max(self.place - 1, 0)]

    def ahead(self, steps: int) -> Token:
        return self.tokens[min(self.place + steps, len(self.tokens) - 1)]

    def take(self) -> Token:
        token = self.next
        self.place = min(self.place + 1, len(self.tokens) - 1)
        return token

    def skip(self, text: str) -> bool:
        """Takes the next token if it is this sign or word."""
        found = self.next.text.lower() == text
        self.place += found
        return found

    def argument(self, start: int = 0) -> Iterator[tuple[int, bool]]:
        """The steps to each token before the argument's end, and whether that token lies inside a function's call."""
        calls: list[bool] = []
        for steps in range(start, len(self.tokens) - self.place - 1):
            text, before = self.ahead(steps).text, self.ahead(steps - 1)
            if not calls and text in (",", *CLOSERS.values()):
                return
            yield steps, any(calls)
            if text in CLOSERS:
                calls.append(steps > start and before.kind == "name" and before.text.lower() not in CONNECTIVES)
            elif text in CLOSERS.values():
                calls.pop()

    def compares(self, start: int = 0) -> bool:
        """Whether the argument that begins so many steps ahead is a condition."""
        signs = (self.ahead(steps).text for steps, in_call in self.argument(start) if not in_call)
        return any(sign in (*RELATIONS, "!=") for sign in signs)

    def expect(self, text: str) -> None:
        if self.next.text == text:
            self.take()
        elif self.next.kind == "end":
            raise InputError(f'a bracket is left open. Add the missing "{text}".')
        elif self.next.text.lower() in CONNECTIVES:
            self.refuse(
                'Give each comparison a constraint of its own, or write "a <= x <= b". All constraints must hold'
            )
        elif self.next.kind == self.last.kind == "number":
            self.refuse(COMMA_HINT)
        elif self.next.kind == "number" or self.next.text.isidentifier() or self.next.text in (*CLOSERS, "√"):
            self.refuse("To multiply, write *, as in 2*Q")
        else:
            self.refuse()

    def refuse(self, hint: str = "") -> NoReturn:
        if self.next.kind == "end":
            raise InputError(f"it ends too early, after {shown(self.last.text)}. Complete it.")
        before = self.formula[: self.next.start].strip()
        place = f"after {shown(before if len(before) < 25 else '...' + before[-20:])}" if before else "at the start"
        hint = hint or _HINTS.get(self.next.text, "Use numbers, names, + - * / ^ and brackets")
        raise InputError(f"{shown(self.next.text)} cannot stand {place}. {hint}.")
