"""What the report of a problem says, in order, whatever its format."""

from collections.abc import Iterator
from functools import partial

from fuzzylot import plots
from fuzzylot.api.problem import Problem
from fuzzylot.api.solution import Solution
from fuzzylot.engine.options import Options
from fuzzylot.errors import InputError, SolveError
from fuzzylot.formulations.formula import goal_of
from fuzzylot.formulations.statement import QUANTITY, Statement
from fuzzylot.plots.plans import roles_in
from fuzzylot.reports import comparison as compared
from fuzzylot.reports.audit import audit_blocks, headline
from fuzzylot.reports.conditions import kkt_conditions
from fuzzylot.reports.document import Block, Document, Plot
from fuzzylot.reports.indexed import indexed_program
from fuzzylot.reports.program import Program
from fuzzylot.studies.auditing.audit import run_audit
from fuzzylot.studies.comparing.compare import comparison
from fuzzylot.studies.frontier import frontier
from fuzzylot.studies.sensitivity.optimum_ranges import fuzzy_optimum, why_no_fuzzy_optimum
from fuzzylot.studies.sensitivity.scaling import scalable
from fuzzylot.studies.sensitivity.sensitivities import Sensitivity, sensitivity
from fuzzylot.views import words
from fuzzylot.views.formulas import Formulas, formula
from fuzzylot.views.items import item_count
from fuzzylot.views.multipliers import kkt_table, multiplier_table
from fuzzylot.views.problem import method, objective_name, problem_tables
from fuzzylot.views.solution import is_fuzzy, policy_sentence, policy_tables, verdict
from fuzzylot.views.studies import optimal, optimum_table, sensitivity_tables
from fuzzylot.views.tables import ROWS, Table, shortened

_MOST_PLOTS = 12


def document(problem: Problem, solver: str) -> Document:
    statement = problem._statement
    study = sensitivity(problem, solver=solver) if scalable(statement) else None
    solution = study.solution if study else problem.solve(solver=solver)
    result = solution._row
    audit = run_audit(problem, Options(solver)) if statement.printed else None
    warnings = tuple((study or solution).warnings)  # the audit repeats them, after the name of a row
    sections: dict[str, list[Block]] = {
        "Policy": [*policy_tables(result), list(_policy_plots(solution))],
        "Audit": [f"{headline(audit)}.", *audit_blocks(audit)] if audit else [],
        "Trade-off": _trade_off(problem, solver),
        "Problem": [*problem_tables(statement, problem._keys), _parameter_plots(problem)],
        "Formulation": [formula(statement, problem._keys), _program(solution)],
        "Multipliers": [multiplier_table(result)],
        "KKT conditions": [*_conditions(solution), kkt_table(result)],
        "Closed form": list(_comparison(solution, solver)),
        "Sensitivity": _sensitivity(study) if study else ["The problem has no parameter other than 0 to scale."],
        "Fuzzy optimum": _fuzzy_optimum(problem, solver),
    }
    return Document(
        statement.title or statement.model.title or statement.model.name,
        "; ".join(filter(None, [statement.source or statement.model.source, method(statement), verdict(result)])),
        policy_sentence(result),
        [*warnings, *(x for x in (audit.warnings if audit else ()) if not x.endswith(warnings))],
        {title: blocks for title, blocks in sections.items() if blocks},
    )


def _program(solution: Solution) -> Formulas:
    result, keys = solution._row, solution._problem._keys
    return indexed_program(result, keys) if result.statement.families else Program(result, keys).formulas()


def _conditions(solution: Solution) -> list[Formulas]:
    """With sets there would be one for each member."""
    return [] if solution._statement.families else [kkt_conditions(Program(solution._row, solution._problem._keys))]


def _policy_plots(solution: Solution) -> Iterator[Plot]:
    statement = solution._statement
    if roles_in(statement):
        yield Plot("The plan by period.", partial(plots.plan, solution))
    if item_count(statement) <= ROWS:  # in a long list the first item is of no more interest than another
        names = [n for n, c in statement.choices.items() if n == QUANTITY or c.decision.integer or not c.fixed]
        for name in [name for name in names if not statement.member(name)][:_MOST_PLOTS]:
            yield Plot(_cost_caption(statement, name), partial(plots.cost, solution, name))
    if is_fuzzy(solution._row.fuzzy_keys):
        yield Plot(f"The fuzzy {goal_of(statement.model)} of the policy.", partial(plots.membership, solution))


def _cost_caption(statement: Statement, decision: str) -> str:
    whose = " of the first item" * bool(statement.items and not statement.choices[decision].shared)
    return f"The {objective_name(statement)} against {decision}{whose}."


def _trade_off(problem: Problem, solver: str) -> list[Block]:
    goals = list(problem._statement.goals)
    if len(goals) != 2:
        return (
            ["The command fuzzylot frontier shows the trade-off between any two of the goals."]
            if len(goals) > 2
            else []
        )
    try:
        found = frontier(problem, solver=solver)
    except (InputError, SolveError) as error:  # the compromise stands, even if a goal alone has no optimum
        return [f"There is no frontier: {error}"]
    caption = f"The policies that no other beats on both {goals[0]} and {goals[1]}."
    return [[Plot(caption, partial(plots.frontier, found))], shortened(found._table()), *found.warnings]


def _parameter_plots(problem: Problem) -> list[Plot]:
    fuzzy = {name: number for name, number in problem._compact.parameters.items() if not number.is_crisp}
    size = (3.3, 2.1 if any(number.layers for number in fuzzy.values()) else 1.9)  # layers need a longer legend
    drawn = [
        Plot(f"The membership function of {name}.", partial(plots.membership, problem, name), size) for name in fuzzy
    ]
    return drawn[:_MOST_PLOTS]


def _sensitivity(study: Sensitivity) -> list[Block]:
    statement, height = study.solution._statement, 0.9 + 0.22 * min(len(study.elasticities), 20)
    caption = f"What moves {optimal(statement)} most."
    tornado = Plot(caption, partial(plots.tornado, study), (5.2, height))
    return [[tornado], *sensitivity_tables(statement, study.solution._result, study.to_dict())]


def _fuzzy_optimum(problem: Problem, solver: str) -> list[Block]:
    if reason := why_no_fuzzy_optimum(problem):
        return [reason]
    ranges, statement = fuzzy_optimum(problem, solver=solver), problem._statement
    captions = {
        "objective": f"The optimal {goal_of(statement.model)}",
        "Q": "The optimal lot",
        "regret": "The worst regret",
    }
    drawn = [
        Plot(f"{caption} over each α-cut, as found by search.", partial(plots.fuzzy_optimum, ranges, of))
        for of, caption in captions.items()
        if of != "Q" or "Q_min" in ranges.table
    ]
    return [optimum_table(statement, ranges.to_dict()), *ranges.warnings, drawn]


def _comparison(solution: Solution, solver: str) -> Iterator[Block]:
    result = comparison(solution, solver)
    outcome = compared.verdict(result)
    yield f"{outcome[0].upper()}{outcome[1:].rstrip('.')}."
    headers, rows = compared.figure_rows(result)
    notes = list(compared.sentences(result))
    yield shortened(Table("The figures side by side", headers, rows, range(1, len(headers)), notes))
    if steps := result.lagrangean:
        title = "Lagrangean steps" + " without the rules" * bool(result.rules and steps.steps)
        held = [f"The steps are taken at {words.policy(steps.held)}."] if steps.held else []
        yield Table(title, *compared.step_rows(steps), notes=[*held, *compared.step_sentences(steps)])
