"""The public face of a derivation: SymPy expressions, JSON, the terminal, the notebook and the page."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from typing import Any

from fuzzylot.api.problem import Problem
from fuzzylot.api.solution import Solution
from fuzzylot.engine.result import FORMAT, heading
from fuzzylot.files.decoding import StrPath
from fuzzylot.reports import paper
from fuzzylot.studies.arguments import require_problem
from fuzzylot.studies.deriving.convexity import Convexity
from fuzzylot.studies.deriving.derive import TIME_LIMIT, Derived, run_derivation
from fuzzylot.studies.deriving.regime import Relation
from fuzzylot.studies.deriving.symbolic import Formula
from fuzzylot.studies.deriving.writing import as_text
from fuzzylot.text import printable
from fuzzylot.views.problem import method


class Derivation:
    """The result of `fuzzylot.derive`. Its formulas are SymPy expressions, and `to_dict` gives them as text.

    Example:
        >>> shop = fl.Problem("eoq", parameters={"demand": 1200, "order_cost": 50, "holding_cost": 3})
        >>> found = fl.derive(shop)
        >>> found.gradient["Q"].subs(found.symbols["Q"], found.closed_form["Q"])
        0
    """

    solution: Solution
    """The optimum of the problem as given."""
    definitions: dict[str, Formula]
    """Helper formulas of the parameters alone. Each may use earlier ones."""
    objective: Formula | None
    """The crisp objective."""
    gradient: dict[str, Formula]
    """By continuous decision."""
    hessian: dict[str, dict[str, Formula]]
    """By two continuous decisions."""
    closed_form: dict[str, Formula]
    """The optimal decisions, and `objective`. Each may use earlier ones."""
    multipliers: dict[str, Formula]
    """By binding constraint, in terms of the optimal decisions."""
    integers: dict[str, Formula]
    """For an integer, the condition that its best value meets."""
    equations: dict[str, Formula]
    """For each unknown without a closed form, its equation."""
    holds_if: list[Formula]
    """The conditions that the regime of this optimum needs."""
    convexity: dict[str, Any] | None
    """The verdict, with the minors or a point at which it fails."""
    symbols: dict[str, Formula]
    """The SymPy symbol of each name, such as "D[1]", for use in `subs`."""
    checked: int
    """How many trials with other data confirmed the formulas."""
    failed: list[str]
    """The formulas that disagreed with the solver, and are left out."""
    not_derived: dict[str, str]
    """The parts that are missing, each with the reason."""
    warnings: list[str]
    """Sentences on what to be wary of."""

    def __init__(self, derived: Derived) -> None:
        self._derived, self.solution, found = derived, derived.solution, derived.found
        vars(self).update(self._parts(lambda formula: formula, Relation.as_sympy))
        self.symbols = {}
        found.mapped(lambda formula: self.symbols.update({x.name: x for x in formula.free_symbols}))
        self.warnings = [*derived.solution.warnings, *paper.omissions(derived)]

    def _parts(self, formula: Any, relation: Any) -> dict[str, Any]:
        found = self._derived.found

        def table(entries: Mapping[str, Any], form: Any = formula) -> dict[str, Any]:
            return {self._derived.name(name): form(entry) for name, entry in entries.items()}

        return {
            "definitions": table(found.definitions),
            "objective": None if found.objective is None else formula(found.objective),
            "gradient": table(found.gradient),
            "hessian": table(found.hessian, table),
            "closed_form": table(found.closed_form),
            "multipliers": table(found.multipliers),
            "integers": table(found.integers, relation),
            "equations": table(found.equations, relation),
            "holds_if": list(map(relation, found.holds_if)),
            "convexity": found.convexity and _convexity(found.convexity, formula, self._derived.name),
            "checked": found.checked,
            "failed": list(dict.fromkeys(found.failed)),
            "not_derived": dict(found.not_derived),
        }

    def _text(self, formula: Formula) -> str:
        return as_text(self._derived.graph(formula), self._derived.pi)

    def _relation_text(self, relation: Relation) -> str:
        first, *rest = map(self._text, relation.sides)
        return " ".join([first, *(f"{sign} {side}" for sign, side in zip(relation.signs, rest, strict=True))])

    def to_dict(self) -> dict[str, Any]:
        """As `fuzzylot derive --json` prints it. Each formula is text in the formula language.

        Returns:
            Plain dicts, lists, numbers and text.

        Example:
            >>> fl.derive(fl.example("eoq")).to_dict()["closed_form"]["Q"]
            'sqrt(2*C1/C2)'
        """
        series = self._derived.series
        described = series and {
            "orders": dict(series.orders),
            "decisions": series.result.to_dict()["decisions"],
            "objective": series.result.objective,
            "exact_objective": series.exact_objective,
            "exact_optimum": self.solution.objective,
        }
        return {
            "format": FORMAT,
            **heading(self.solution._statement),
            **self._parts(self._text, self._relation_text),
            "series": described,
            "notes": self._notes(),
            "warnings": list(self.warnings),
        }

    def _notes(self) -> list[str]:
        found = self._derived.found
        return [*found.notes, *(f"{name} is the multiplier of {of}." for name, of in found.prices.items())]

    def save(self, path: StrPath) -> None:
        """Write the derivation as the section of a paper.

        Args:
            path: An `.html` page, or a `.tex` document.

        Raises:
            InputError: The path has another ending, lies in no folder, or is one of the problem's own files.

        Example:
            >>> fl.derive(fl.example("eoq")).save("section.tex")
        """
        from fuzzylot.reports.saving import save  # it imports Matplotlib

        save(lambda: paper.paper(self._derived), path, self.solution._problem._sources)

    def __repr__(self) -> str:
        return f"<Derivation {self.solution.model}: {', '.join([*self.closed_form, *self.equations])}>"

    def __str__(self) -> str:
        return "\n".join(map(printable, self._lines()))

    def _lines(self) -> Iterator[str]:
        """No line is folded, so that each formula can be copied."""
        derived, data, statement = self._derived, self.to_dict(), self.solution._statement
        names = list(data["hessian"])
        seconds = {f"d2/d{x} d{y}": data["hessian"][x].get(y) for i, x in enumerate(names) for y in names[i:]}
        minors = data["convexity"]["minors"] if data["convexity"] and len(names) > 1 else []
        sections = {
            "Definitions": _assigned(data["definitions"]),
            "Crisp objective": list(filter(None, [data["objective"]])),
            "Gradient": _assigned({f"d/d{name}": text for name, text in data["gradient"].items()}),
            "Closed form": _assigned(data["closed_form"]),
            "Equations without a closed form": list(data["equations"].values()),
            "Multipliers": _assigned(data["multipliers"]),
            "Best integers": list(data["integers"].values()),
            "Holds if, at the optimum": [*map(self._relation_text, derived.found.holds_at_optimum)],
            "Hessian": _assigned({name: text for name, text in seconds.items() if text not in (None, "0")}),
            "Minors": [f"in {', '.join(x['decisions'])}: {x['formula']} {x['sign'] or ''}".strip() for x in minors],
        }
        yield f"{statement.title or statement.model.name}: {method(statement)}"
        yield from filter(None, [paper.series_sentence(derived), *self._notes()])
        for title, lines in sections.items():
            yield from ["", title, *(f"  {line}" for line in lines)] if lines else ()
        yield ""
        if judged := derived.found.convexity:
            yield paper.convexity_sentence(derived, judged)
        yield paper.checked_sentence(derived)

    def _repr_html_(self) -> str:
        from fuzzylot.views.notebook import tables_html

        blocks = [block for section in paper.Writer(self._derived).sections().values() for block in section]
        blocks.append(paper.checked_sentence(self._derived))
        return tables_html(f"{self.solution.model}: derivation", blocks, self.warnings)  # type: ignore[arg-type]


def _assigned(texts: Mapping[str, Any]) -> list[str]:
    return [f"{name} = {text}" for name, text in texts.items()]


def _convexity(judged: Convexity, formula: Any, name: Callable[[str], str]) -> dict[str, Any]:
    minors = [
        {
            "decisions": [name(x.name) for x in minor.decisions],
            "formula": formula(minor.formula),
            "sign": minor.sign or None,
        }
        for minor in judged.minors
    ]
    return {
        "verdict": judged.verdict,
        "reason": judged.reason,
        "minors": minors,
        "definite_at_optimum": judged.is_definite_at_optimum,
        "point": judged.point,
        "chord": judged.chord,
    }


def derive(
    problem: Problem, *, series: Mapping[str, int] | None = None, time_limit: float = TIME_LIMIT, solver: str = "auto"
) -> Derivation:
    """Solve a problem, and derive the formulas that hold in the regime of its optimum.

    The regime is the optimum's case, its binding constraints, and the signs on which the fuzzy arithmetic relies.
    Each formula is checked against the solver, and one that fails is left out.

    Args:
        problem: The problem whose parameters are to stay symbols.
        series: Small parameters, each with the highest power of it that the objective keeps.
        time_limit: In seconds. What is not done by then is named in `not_derived`.
        solver: As for `Problem.solve`.

    Returns:
        The crisp objective, its derivatives, the closed form, the multipliers and a verdict on convexity.

    Raises:
        InputError: An argument cannot be used, or the problem has a feature without a symbolic form.
        SolveError: The problem has no optimum.

    Example:
        >>> shop = fl.Problem("eoq", parameters={"demand": 1200, "order_cost": 50, "holding_cost": 3})
        >>> fl.derive(shop).to_dict()["closed_form"]["Q"]
        'sqrt(2*demand*order_cost/holding_cost)'
    """
    require_problem(problem, takes_games=True)
    return Derivation(run_derivation(problem, series, time_limit, solver))
