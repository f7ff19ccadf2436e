"""Expressions read against a set of names, with their faults collected under the keys that hold them."""

import re
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from functools import partial
from itertools import islice

from fuzzylot.algebra.expression import Expr, const
from fuzzylot.errors import InputError
from fuzzylot.formulations.language.inspector import BROKEN, Inspector
from fuzzylot.formulations.language.nodes import CONSTANTS, Function
from fuzzylot.formulations.language.parser import Names, Parser
from fuzzylot.formulations.language.tokens import is_name
from fuzzylot.formulations.sets.members import Indexing, indexed_name
from fuzzylot.formulations.statement import Comparison
from fuzzylot.text import did_you_mean, shown

EXPLAINED = 20
"""The faults that get advice. Looking for a close name is slow, and a longer list helps nobody."""


def close_name(name: str, names: Iterable[str]) -> str:
    """A "did you mean" that stays quick among a thousand long names. Give the likeliest first."""
    return did_you_mean(name, islice(names, 100)) if len(name) <= 40 else ""


def function_head(key: str) -> tuple[str, tuple[str, ...]] | None:
    """The name and the arguments in a key such as "I(t)". None for any other key."""
    match = re.fullmatch(r"([^()]+)\(([^()]+)\)\s*", key)
    if match is None:
        return None
    name, *arguments = (word.strip() for word in (match[1], *match[2].split(",")))
    return (name, tuple(arguments)) if all(map(is_name, (name, *arguments))) else None


class Scope:
    """`explain` gives the sentence for a name that is not in `names`, or nothing if another fault accounts for it.

    `definitions` has the keys of all the definitions, so that a later one is never taken for a built-in name.
    """

    def __init__(
        self,
        names: Mapping[str, Expr],
        functions: Collection[str],
        explain: Callable[[str], str],
        inspector: Inspector,
        faults: list[str],
        definitions: Collection[str] = (),
        indexing: Indexing | None = None,
    ) -> None:
        self.names = dict(names)
        self.functions = functions
        self.indexing = indexing or Indexing()
        self.explain = explain
        self.inspector = inspector
        self.faults = faults
        self.unknown: list[str] = []
        self._heads = {head[0]: key for key in definitions if (head := function_head(key))}
        self._promised = {key for key in definitions if not function_head(key)}
        self._defined: dict[str, Callable[..., Expr]] = {name: partial(_too_early, name) for name in self._heads}

    def expression(self, where: str, text: str, of: str = "") -> Expr:
        """It may have no free index but those of the indexed name `of` which it gives the members."""
        family = self.indexing.families.get(of)
        value = self._read(where, text, lambda parser: [parser.each(family) if family else parser.expression()])[0]
        if not (free := sorted(index.data.name for index in self.inspector(value).free)):
            return value
        advice = f"Add up over it, as in sum(..., {', '.join(free)})"
        if of:
            advice += f', or put it in the key: "{indexed_name(of, [*(family.indices if family else ()), *free])}"'
        return self.refuse(where, text, f"the index {' and '.join(free)} is left free. {advice}.")

    def key_of(self, name: str) -> str:
        """With its indices, if it has any."""
        return self.indexing.families[name].key if name in self.indexing.families else name

    def for_each(self, where: str, text: str) -> Expr:
        """An expression that stands for each member of its free indices."""
        return self._read(where, text, lambda parser: [parser.expression()])[0]

    def condition(self, where: str, text: str) -> Expr:
        return self._read(where, text, lambda parser: [parser.whole_condition()])[0]

    def comparisons(self, where: str, text: str) -> tuple[Comparison, ...]:
        """None at all, if the constraint has a fault."""
        found: list[Comparison] = []

        def sides(parser: Parser) -> list[Expr]:
            found.extend(parser.constraint())
            return [found[0].left, *(comparison.right for comparison in found)]

        return () if self._read(where, text, sides)[0] is BROKEN else tuple(found)

    def define(self, where: str, head: str, text: str) -> Expr:
        """Read a definition whose key `head` is like "I(t)", for later texts to call. Gives its body."""
        name, arguments = function_head(head) or (head, ())
        self._heads[name] = head
        self._defined[name] = partial(_calls_itself, name)
        functions: list[Function] = []

        def body(parser: Parser) -> list[Expr]:
            if len({name, *arguments}) <= len(arguments):
                raise InputError(f"{head} uses one name twice. Give each argument a name of its own.")
            functions.append(parser.function(name, arguments))
            return [functions[0].body]

        (value,) = self._read(where, text, body)
        self._defined[name] = (lambda *_: BROKEN) if value is BROKEN else functions[0]
        return value

    def refuse(self, where: str, text: str, fault: str) -> Expr:
        self.faults.append(f"{where} = {shown(text)}: {fault}")
        return BROKEN

    def _read(self, where: str, text: str, parse: Callable[[Parser], Sequence[Expr]]) -> Sequence[Expr]:
        sets, families = self.indexing.sets, self.indexing.families
        in_use = {*self.names, *self._promised, *sets}
        names = Names(self._resolve, self.functions, self._defined, in_use, sets, families, where)
        try:
            roots = parse(Parser(text, names))
            for root in roots:
                self.inspector.admit(root, where)
        except InputError as error:
            roots = [self.refuse(where, text, str(error))]
        is_broken = self._report_unknown(where, text) or any(self.inspector(root).broken for root in roots)
        return [BROKEN] if is_broken else roots

    def _resolve(self, name: str) -> Expr:
        if name in self.names:
            return self.names[name]
        if name in self._heads:
            raise InputError(f"{name} is a function. Give its arguments, as in {self._heads[name]}.")
        if name in CONSTANTS and name not in self._promised:
            return const(CONSTANTS[name])
        self.unknown.append(name)
        return BROKEN

    def _report_unknown(self, where: str, text: str) -> bool:
        unknown, self.unknown = list(dict.fromkeys(self.unknown)), []
        for name in unknown[:EXPLAINED]:
            if fault := self.explain(name) if len(self.faults) < EXPLAINED else f"{shown(name)} is not defined.":
                self.refuse(where, text, fault)
        return bool(unknown)


def _too_early(name: str, *_: Expr) -> Expr:
    raise InputError(f"{name} is not defined yet: a definition may call only earlier ones. Move it up.")


def _calls_itself(name: str, *_: Expr) -> Expr:
    raise InputError(f"{name} calls itself. Write it out, or state it by its slope with ode.")
