"""The KKT conditions of a program, typeset."""

import math
from collections.abc import Iterator

from fuzzylot.formulations.statement import QUANTITY
from fuzzylot.reports.program import OBJECTIVE, ZERO, Program, Unknown
from fuzzylot.views.formulas import Formulas, Line
from fuzzylot.views.multipliers import edges_of_cases, has_cases
from fuzzylot.views.typesetting import Math, bracketed, fraction, lowered, name, number, row, signed, text


def kkt_conditions(program: Program) -> Formulas:
    continuous = [unknown for unknown in program.unknowns if not unknown.is_integer]
    if not continuous:
        return Formulas("No continuous decision is free, so there are no KKT conditions.", [])
    indices = [(each.label, each.is_equality) for each in program.constraints]
    indices += [(text(edge), False) for edge in edges_of_cases(program.result)]
    constraints = [(_multiplier(index), lowered(name("g"), index)) for index, _ in indices]
    stationary: list[Line] = []
    signs = [
        _complementary(*constraint)
        for constraint, (_, is_equality) in zip(constraints, indices, strict=True)
        if not is_equality
    ]
    for unknown in continuous:
        limits = list(_limits(unknown))
        signs += [_complementary(multiplier, slack) for multiplier, slack, _ in limits]
        for i, x in enumerate(unknown.vertices):
            pulls = [signed(sides[i], multiplier) for multiplier, _, sides in limits if i in sides]
            pulls += [signed("+", row(multiplier, "", _slope(g, x))) for multiplier, g in constraints]
            *line, last = [row(*["−"] * program.maximises, _slope(OBJECTIVE, x)), *pulls]
            stationary.append([*line, row(last, "=", ZERO)])
    return Formulas(" ".join(_explanation(program, continuous)), stationary + signs)


def _multiplier(index: Math) -> Math:
    return lowered(name("λ"), index)


def _slope(of: Math, along: Math) -> Math:
    return fraction(row("∂", of), row("∂", along))


def _complementary(multiplier: Math, slack: Math) -> Line:
    return [row(multiplier, "≥", ZERO, text(",   "), multiplier, "", slack, "=", ZERO)]


def _limits(unknown: Unknown) -> Iterator[tuple[Math, Math, dict[int, str]]]:
    """Each order constraint and bound: its multiplier, its slack, and its sign in its vertices' conditions."""
    vertices = unknown.vertices
    for i in range(1, len(vertices)):
        index = number(i) if unknown.name == QUANTITY else text(f"{unknown.name}, {i}")
        yield _multiplier(index), bracketed(row(vertices[i], "−", vertices[i - 1])), {i - 1: "+", i: "−"}
    for side, end, i, sign in (("min", unknown.min, 0, "−"), ("max", unknown.max, len(vertices) - 1, "+")):
        if math.isfinite(end):
            slack = bracketed(row(vertices[i], "+" if end < 0 else "−", number(abs(end)))) if end else vertices[i]
            yield _multiplier(text(f"{unknown.name}.{side}")), slack, {i: sign}


def _explanation(program: Program, continuous: list[Unknown]) -> Iterator[str]:
    choices, result = program.statement.choices, program.result
    yield "The optimum keeps the constraints above and these conditions, in which each λ is a multiplier."
    if len(continuous) < len(program.unknowns):
        yield "The integers are held at their best values."
    if any(len(unknown.vertices) > 1 for unknown in continuous):
        yield "One with the number i is that of order[i]."
    if has_cases(result):
        yield "The slopes are those of the case that holds."
    if edges_of_cases(result):
        yield "The edge of that case counts as a constraint, whose g is its smaller side less its larger."
    kinked = [name for name, choice in choices.items() if len(choice.decision.breakpoints) > 2 and not choice.fixed]
    if kinked:
        yield f"At a breakpoint of {', '.join(kinked)}, the slope is one between those on its two sides."
    if program.statement.items:
        yield "They hold for each item; the items share the multiplier of a constraint with a sum."
