"""A comparison as rows and sentences of plain text, for any report, and laid out for the terminal."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any

from rich.console import Group, RenderableType

from fuzzylot.formulations.formula import goal_of
from fuzzylot.studies.comparing.checks import OBJECTIVE_TOLERANCE
from fuzzylot.studies.comparing.compare import Comparison
from fuzzylot.studies.comparing.methods import Method, is_fuzzy
from fuzzylot.studies.comparing.steps import Lagrangean
from fuzzylot.studies.comparing.trials import Trials
from fuzzylot.views import words
from fuzzylot.views.terminal import line, table

Rows = tuple[list[str], list[list[str]]]
"""The headers, and the cells."""


def verdict(comparison: Comparison) -> str:
    check = comparison.check
    if check.no_closed_form:
        return f"no closed form to compare with: {check.no_closed_form}"
    outcome = "DISAGREE" if check.disagreements else "agree"
    whose = "the problem's own" if comparison.solution._statement.closed_form else "the"
    text = f"the solver and {whose} closed form {outcome}" + (" without the constraints" if comparison.rules else "")
    return text + (" for these data, but trials REFUTE it" if comparison.is_refuted and not check.disagreements else "")


def figure_rows(comparison: Comparison) -> Rows:
    """Columns with nothing to say are left out."""
    figures = comparison.figures
    columns = {
        "solver": [_cell(x.solver) for x in figures],
        "without constraints": [_cell(x.without_rules if comparison.rules else None) for x in figures],
        "closed form": [_cell(x.closed_form) for x in figures],
        "relative difference": [_difference(x.relative_difference) for x in figures],
        "crisp": [_cell(x.crisp) for x in figures],
    }
    shown = {"": [x.name for x in figures]} | {header: cells for header, cells in columns.items() if any(cells)}
    return list(shown), [list(row) for row in zip(*shown.values(), strict=True)]


def _cell(value: float | None) -> str:
    return "" if value is None else words.number(value, 8)


def _difference(value: float | None) -> str:
    """Rounding errors differ from one machine to the next, and say nothing."""
    return "" if value is None else "< 1e-8" if abs(value) < OBJECTIVE_TOLERANCE else f"{value:.1e}"


def sentences(comparison: Comparison) -> Iterator[str]:
    check = comparison.check
    yield from check.disagreements
    if check.kkt:
        residuals = ", ".join(f"{name} {_difference(x)}" for name, x in check.kkt.items())
        yield f"KKT residuals at the formula's policy: {residuals}."
    if (cost := comparison.cost_of_rules) is not None:
        model, first = comparison.solution._statement.model, comparison.figures[0]
        against = "the optimum without them" if first.closed_form is None else "the closed form"
        base = abs(first.closed_form or first.without_rules or 0)
        share = f" ({words.number(100 * cost / base, 3)} %)" if base else ""
        change = f"{'lower' if model.maximises else 'raise'} the {goal_of(model)} by {words.number(cost)}{share}"
        yield f"The constraints ({_listed(comparison.rules)}) {change if cost else 'cost nothing'} against {against}."
    if check.integer_condition:
        yield f"Integer condition: {check.integer_condition}"
    if comparison.figures[0].crisp is not None:
        yield from crisp_sentences(comparison.crisp_objective if is_fuzzy(comparison.solution._statement) else None)
    yield from check.notes


def crisp_sentences(fuzzy_objective: float | None) -> Iterator[str]:
    yield "The crisp optimum has each fuzzy number at the middle of its core."
    if fuzzy_objective is not None:
        yield f"In the fuzzy model, its policy has the objective {_cell(fuzzy_objective)}."


def _listed(names: Sequence[str]) -> str:
    return ", ".join(names) or "none"


def step_rows(lagrangean: Lagrangean) -> Rows:
    rows = [
        [_listed(step.imposed), f"({', '.join(map(words.number, step.vertices))})", _listed(step.broken)]
        for step in lagrangean.steps
    ]
    return ["imposed", f"vertices of {lagrangean.decision}", "broken"], rows


def step_sentences(lagrangean: Lagrangean) -> Iterator[str]:
    if lagrangean.steps and lagrangean.steps[0].broken:
        yield "The vertices of a fuzzy number ascend. Where they break an order constraint, they are no fuzzy number."
    elif lagrangean.steps:
        yield "The unconstrained vertices are in order already, so no order constraint is needed."
    if lagrangean.note:
        yield lagrangean.note
    yield f"Active set at the optimum: {_listed(lagrangean.active_set)}."


def trial_sentences(trials: Trials, has_items: bool) -> Iterator[str]:
    refuting = trials.count - trials.agreeing - trials.skipped
    tally = f"{trials.agreeing:,} agree, {refuting:,} refute the formula"
    yield tally + (f", and {trials.skipped:,} were skipped." if trials.skipped else ".")
    if trials.skipped:
        yield "A trial is skipped if its data are invalid or outside the formula's scope, or if no optimum is found."
    if trials.unproved:
        yield f"In {trials.unproved:,} of those that agree, the solver's optimum is not proved global."
    if has_items:
        yield "The columns of the items were not scaled."
    if trials.refuted and trials.worst:
        yield f"In the worst trial: {trials.worst.reasons[0]}"
    elif trials.agreeing:
        yield "No counter-example was found. That is evidence for the formula, but no proof."
    else:
        yield "No trial could be judged, so nothing was tested. Narrow the ranges with --range."


def comparison_view(comparison: Comparison, command: Callable[[Mapping[str, Any]], str]) -> RenderableType:
    """`command` gives the command that compares again with other values."""
    headers, rows = figure_rows(comparison)
    parts: list[RenderableType] = [line(f"{comparison.solution.model}: {verdict(comparison)}", "bold"), ""]
    parts += [table(headers, rows, range(1, len(headers))), "", *map(line, sentences(comparison))]
    if steps := comparison.lagrangean:
        conditions = [" without the constraints"] if comparison.rules and steps.steps else []
        conditions += [f" at {words.policy(steps.held)}"] if steps.held else []
        parts += ["", line(f"Lagrangean steps{','.join(conditions)}", "bold")]
        parts += [table(*step_rows(steps))] if steps.steps else []
        parts += map(line, step_sentences(steps))
    if trials := comparison.trials:
        parts += ["", line(f"{trials.count:,} trial{'s' * (trials.count > 1)} with the seed {trials.seed}", "bold")]
        parts += map(line, trial_sentences(trials, comparison.solution._statement.items is not None))
        if example := trials.counter_example:
            pasted = line(command(example.values))
            pasted.no_wrap, pasted.overflow = True, "ignore"  # a line break would spoil it for pasting
            parts += ["", line("The simplest counter-example found", "bold"), pasted, *map(line, example.reasons)]
    return Group(*parts)


def methods_view(methods: Sequence[Method]) -> RenderableType:
    """A reason that several rows share is given once, below the table."""
    reasons = list(dict.fromkeys(method.message for method in methods if method.message))
    rows = []
    for m in methods:
        if m.objective is None or m.support is None:
            cells = ["", "", f"{m.status} [{reasons.index(m.message) + 1}]"]
        else:
            policy = ", ".join(f"{name} = {words.fuzzy(value)}" for name, value in m.decisions.items())
            support = " to ".join(dict.fromkeys(map(words.number, m.support)))
            cells = [
                words.number(m.objective, 8),
                support,
                (policy or "by item: solve shows it")
                + ("" if m.satisfaction is None else f"; satisfaction {words.number(m.satisfaction)}")
                + ("" if m.status == "optimal" else f" ({m.status})"),
            ]
        rows.append([m.arithmetic, m.defuzzifier, *cells])
    below = [line(f"[{i}] {reason}") for i, reason in enumerate(reasons, 1)]
    grid = table(("arithmetic", "defuzzifier", "objective", "support", "policy"), rows, [2])
    return Group(grid, *([""] if below else []), *below)
