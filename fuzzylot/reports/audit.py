"""An audit in words: for the terminal, for a report, and as a page that a referee can attach."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from rich.console import Group, RenderableType

from fuzzylot.engine.result import Result
from fuzzylot.reports.document import Block, Document
from fuzzylot.studies.auditing.audit import Audit
from fuzzylot.studies.auditing.figures import Figure, Kind
from fuzzylot.studies.auditing.verdicts import CLOSE, Check, Finding
from fuzzylot.version import __version__
from fuzzylot.views import formulas, tables, words
from fuzzylot.views.problem import method, objective_name, problem_tables
from fuzzylot.views.tables import Table, shortened
from fuzzylot.views.terminal import line

_MOST_ITEMS = 12
_CAVEAT = "Each verdict is about the model as it is typed in the file, which may differ from what the authors meant."
_METHOD = (
    "The model was solved anew for each printed row, with the printed policy as one of the starting points. "
    "A printed figure was taken to stand for anything within one unit of its last place, so that rounding and cutting "
    "are both allowed for. Where a row prints its whole policy, its other figures were also worked out from it. "
    "The excess is the distance from the optimum to the result of the printed policy, as a share of the optimum."
)
_MEANINGS = {
    "match": "Every figure agrees with the optimum, or with one of several that tie.",
    "close": f"The figures follow from the printed policy, which is within {100 * CLOSE:g} % of the optimum.",
    "suboptimal": "The figures follow from the printed policy, but a better policy exists.",
    "miscalculated": "A printed figure does not follow from the printed policy.",
    "infeasible": "No policy within the printed digits keeps the constraints and bounds.",
    "differs": "A figure differs from the optimum, and the cause cannot be told from what is printed.",
}


def headline(audit: Audit) -> str:
    count = len(audit.findings)
    tally = ", ".join(f"{number} {verdict}" for verdict, number in audit.counts.items())
    return f"{count} printed row{'s' * (count > 1)}: {tally}"


def summary_table(audit: Audit) -> Table:
    rows = [[x.row.place, x.verdict, _percent(x.excess), _error(x.miscalculation), _proof(x)] for x in audit.findings]
    headers = ["place", "verdict", "excess", "miscalculated by", "optimum"]
    return shortened(Table("Verdicts", headers, rows, [2, 3]), len(rows))


def _error(share: float | None) -> str:
    """However small it is, since a slip in the last digit and a wrong formula must not read alike."""
    return "" if share is None else f"{np.format_float_positional(100 * abs(share), 2, fractional=False, trim='-')} %"


def _remark(check: Check) -> str:
    if check.follows is not False:
        return "agrees" if check.agrees else ""
    size = "" if not check.error else f": {_error(check.error)} too {'high' if check.error > 0 else 'low'}"
    return f"does not follow{size}"


def _percent(share: float | None) -> str:
    return "" if share is None else "< 0.0001 %" if share < 1e-6 else f"{words.number(100 * share, 3)} %"


def _proof(finding: Finding) -> str:
    if finding.optimum is None:
        return "none found"
    return "proved global" if finding.optimum.is_global else "not proved global"


def finding_table(finding: Finding) -> Table:
    rows = [
        [
            finding.row.name_of(check.figure),
            f"{check.figure.digits:f}",
            "" if check.figure.target.kind is Kind.DECISION else _beside(check.figure, check.at_policy),
            _beside(check.figure, check.optimum),
            _remark(check),
        ]
        for check in finding.checks
    ]
    headers = ["figure", "printed", "from the printed policy", "at the optimum", ""]
    title = f"{finding.row.place}: {finding.verdict}"
    return shortened(Table(title, headers, rows, [1, 2, 3], list(sentences(finding))))


def _beside(figure: Figure, value: float | None) -> str:
    """With one decimal more than the paper has, and with enough to be checked by hand."""
    if value is None or figure.is_exact:
        return "" if value is None else words.number(value)
    texts = [f"{value + 0.0:.{min(max(figure.decimals + 1, 0), 15)}f}", words.number(value, 6)]
    return max((text for text in texts if "e" not in text), key=len)


def sentences(finding: Finding) -> Iterator[str]:
    if finding.row.changes:
        yield f"This row sets {', '.join(f'{name} = {_typed(x)}' for name, x in finding.row.changes.items())}."
    if finding.trouble:
        yield finding.trouble
    if finding.verdict == "infeasible" and finding.broken:
        yield f"No policy within the printed digits keeps {' and '.join(finding.broken[:8])}."
    elif finding.verdict == "miscalculated" and not (finding.trouble and finding.optimum):
        names = [finding.row.name_of(check.figure) for check in finding.checks if check.follows is False]
        yield f"No policy within the printed digits gives the printed {' or '.join(names[:8])}."
    elif finding.verdict == "differs" and not finding.trouble:
        yield "The row does not print every free decision, so the cause of the difference cannot be told."
    yield from _on_the_optimum(finding)
    if any(x.figure.target.kind is Kind.MULTIPLIER and x.follows is None and not x.agrees for x in finding.checks):
        yield "Only an optimum has multipliers, so the printed ones are not held against this row."
    if finding.matches_under:
        pairs = "; ".join(f"{arithmetic} with {ranking.words}" for arithmetic, ranking in finding.matches_under)
        yield f"The row would match under another method: {pairs}."


def _typed(value: Any) -> str:
    if isinstance(value, dict):
        return f"{{{', '.join(f'{key} = {_typed(part)}' for key, part in value.items())}}}"
    return f"({', '.join(map(_typed, value))})" if isinstance(value, list) else str(value)


def _on_the_optimum(finding: Finding) -> Iterator[str]:
    optimum = finding.optimum
    if optimum is None:
        return
    if finding.verdict == "match":
        if finding.rival:
            yield _on_the_tie(finding.rival)
        if (finding.excess or 0) >= CLOSE:
            yield "The optimum lies within the printed digits. The excess is that of the policy exactly as printed."
        if not optimum.is_global:
            yield "The figures match the best policy that the solver finds, which is not proved to be the best of all."
        return
    record, statement = optimum.to_dict(_MOST_ITEMS), optimum.statement
    parts = [words.policy(record["decisions"])] if record["decisions"] else []
    parts += [f"for {name}, {words.policy(item['decisions'])}" for name, item in record.get("items", {}).items()]
    parts += ["the other items as --json lists them"] * bool(
        statement.items and len(statement.items.names) > _MOST_ITEMS
    )
    goal = objective_name(statement)
    result = f"{'; '.join(parts)}, with a {goal} of {words.number(optimum.objective, 8)}"
    if statement.goals:
        result += f" and a satisfaction of {words.number(optimum.extras['satisfaction'])}"
    if statement.game and not statement.game.is_joint:
        if finding.verdict == "suboptimal":
            yield "The printed figures are consistent, but a player could do better. The excess is that player's."
        yield f"The equilibrium is {result}."
    elif finding.verdict == "suboptimal":
        yield f"The printed figures are consistent, but there is a better policy: {result}."
    else:
        yield f"{'The optimum' if optimum.is_global else 'The best policy found'} is {result}."
    if finding.verdict in ("close", "suboptimal") and finding.objective is not None:
        own = f"a {goal} of {words.number(finding.objective, 8)}"
        own += "" if finding.satisfaction is None else f" and a satisfaction of {words.number(finding.satisfaction)}"
        yield f"The printed policy has {own}."
    if finding.verdict == "close" and (finding.shortfall or 0) <= -CLOSE:
        yield "That is better than the solver's result: rounding breaks a constraint, or the solver has stopped short."


def _on_the_tie(rival: Result) -> str:
    statement, record = rival.statement, rival.to_dict(most=0)
    decisions = dict(list(record["decisions"].items())[:_MOST_ITEMS])
    policy = words.policy(decisions) + " and so on" * (len(decisions) < len(record["decisions"]))
    found = ", ".join(
        filter(None, [policy, f"with a {objective_name(statement)} of {words.number(rival.objective, 8)}"])
    )
    if statement.game and not statement.game.is_joint:
        return f"The row prints one of several equilibria. Another is {found}."
    if statement.goals:
        return f"The row prints one of several policies that reach the best satisfaction. Another is {found}."
    return f"The row prints one of several optimal policies. Another is {found}."


def audit_view(audit: Audit, every_row: bool) -> RenderableType:
    statement = audit.problem._statement
    summary = summary_table(audit)
    shown = [x for x in audit.findings if every_row or x.verdict != "match"]
    title = f"{statement.source or statement.title or statement.model.name}; {headline(audit)}"
    parts = [tables.view([Table(title, summary.headers, summary.rows, summary.right), *map(finding_table, shown)])]
    if any(x.verdict == "match" and x.optimum and not x.optimum.is_global for x in audit.findings):
        parts += ["", line("A match with an optimum that is not proved global leaves room for a better policy.")]
    if not audit.is_sound:
        parts += ["", line(_CAVEAT, "dim")]
    return Group(*parts)


def audit_blocks(audit: Audit) -> list[str | Table]:
    """The section of a report."""
    legend = Table("What the verdicts mean", ["verdict", "meaning"], [[x, _MEANINGS[x]] for x in audit.counts])
    return [f"{_METHOD} {_CAVEAT}", summary_table(audit), legend, *map(finding_table, audit.findings)]


def referee_page(audit: Audit) -> Document:
    problem, statement = audit.problem, audit.problem._statement
    model: list[Block] = [formulas.formula(statement, problem._keys), *problem_tables(statement, problem._keys)]
    return Document(
        f"A check of the printed figures{f': {statement.title}' if statement.title else ''}",
        "; ".join(filter(None, [statement.source, method(statement), f"fuzzylot {__version__}"])),
        f"{headline(audit)}.",
        audit.warnings,
        {"Audit": [*audit_blocks(audit)], "The model that was checked": model},
    )
