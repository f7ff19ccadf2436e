"""The Lagrangian subproblem of the typical item in one smooth case: compiled once, and solved for many items."""

from dataclasses import replace
from functools import cached_property

import numpy as np

from fuzzylot.algebra.arrays import Array
from fuzzylot.algebra.expression import symbol, total
from fuzzylot.algebra.tape import Tape
from fuzzylot.solvers.answer import Answer, Outcome
from fuzzylot.solvers.bounds.convexity import Convexity
from fuzzylot.solvers.bounds.separable import SeparableBound
from fuzzylot.solvers.bounds.tightening import Tightener
from fuzzylot.solvers.cases.case import Case
from fuzzylot.solvers.cases.projection import Projection
from fuzzylot.solvers.cases.splitting import Splitting
from fuzzylot.solvers.cases.strict import StrictResiduals, with_margins
from fuzzylot.solvers.cases.switches import has_cases
from fuzzylot.solvers.decomposition.columns import Columns, Nodes
from fuzzylot.solvers.decomposition.newton import End, Newton
from fuzzylot.solvers.decomposition.separation import USE
from fuzzylot.solvers.interfaces import NotApplicable, Planner, Solves
from fuzzylot.solvers.nonlinear import kkt
from fuzzylot.solvers.nonlinear.functions import Functions
from fuzzylot.solvers.nonlinear.segments import with_segments
from fuzzylot.solvers.nonlinear.starts import inside, scale_of
from fuzzylot.solvers.program import Program
from fuzzylot.solvers.reductions.constants import PrecomputedConstants
from fuzzylot.solvers.request import Effort, Request
from fuzzylot.solvers.tolerances import TIE

_HANDICAP = TIE / 10
"""An infimum yields to an equal value that is attained."""


class Subproblems:
    """Keeps the cases that it has compiled, for later items."""

    def __init__(self, item: Program, planner: Planner) -> None:
        self.planner = planner
        self._splitting = Splitting(item) if has_cases(item) else None
        self._whole = Case(item, item.roots)
        self._compiled: dict[Case, Subproblem] = {}

    def of(self, parameters: Array) -> list[tuple["Subproblem", Array]]:
        """Each case's subproblem, with the items that may be in it."""
        found = self._splitting.cases(parameters) if self._splitting else [(self._whole, np.arange(len(parameters)))]
        if not found:
            raise NotApplicable
        self._compiled |= {case: Subproblem(case, self.planner) for case, _ in found if case not in self._compiled}
        return [(self._compiled[case], items) for case, items in found]


class Subproblem:
    """Its two programs have the same parameters: the item's `constants`, then one for each coupling constraint.

    In `priced` those are prices, and the objective is the Lagrangian. In `stated` they are what the item uses, so that
    the KKT check sees each coupling constraint as a binding one of the item's own, with the price as its multiplier.
    """

    def __init__(self, case: Case, planner: Planner) -> None:
        self.case, self.planner, self.strict = case, planner, StrictResiduals(case.program)
        lower_bound = None if case.boundaries or case.words else case.original.lower_bound
        precomputed = PrecomputedConstants(with_margins(replace(case.program, lower_bound=lower_bound)))
        self.constants = precomputed.constants
        """From the item's parameters, followed by the margins of its strict inequalities."""
        program = with_segments(precomputed.reduced)
        self.is_use = np.array([each.id == USE for each in program.constraints], bool)
        uses = [each.body for each in program.constraints if each.id == USE]
        slots = [symbol(("coupling", i)) for i in range(len(uses))]
        unfilled = iter(slots)
        self.stated = replace(
            program,
            parameters=(*program.parameters, *(slot.data for slot in slots)),
            # A price may be negative. Whether it should be is checked with the coupling constraint itself.
            constraints=tuple(
                replace(each, relation="==", bound=next(unfilled)) if each.id == USE else each
                for each in program.constraints
            ),
        )
        self.charges = total(price * use for price, use in zip(slots, uses, strict=True))
        self.priced = replace(
            self.stated,
            variables=tuple(replace(variable, breakpoints=(), hidden=False) for variable in program.variables),
            objective=program.objective + self.charges,
            lower_bound=program.lower_bound and program.lower_bound + self.charges,
            constraints=tuple(each for each in program.constraints if each.id != USE),
        )
        self.n, self.width = len(program.continuous), len(program.variables)
        self.functions = Functions(self.stated)
        self.newton, self.bound = Newton(self.stated, self.functions), SeparableBound(self.priced)
        self.tighten = Tightener(self.priced)
        self.own_constraints = len(self.newton.equalities)
        self._objective_and_uses = Tape([program.objective, *uses], program.inputs)

    @cached_property
    def is_convex(self) -> Convexity:
        return Convexity(self.priced)

    @cached_property
    def method(self) -> Solves:
        return self.planner.method(self.priced)

    @cached_property
    def _method_for_given_integers(self) -> Solves:
        return self.planner.method(self.priced.given([variable.key for variable in self.priced.integers]))

    @cached_property
    def projection(self) -> Projection:
        return Projection(self.case)

    @cached_property
    def _relaxation(self) -> SeparableBound:
        variables = (*self.priced.continuous, *(replace(v, integer=False) for v in self.priced.integers))
        return SeparableBound(replace(self.priced, variables=variables))

    @cached_property
    def _strict_sides(self) -> Tape:
        strict = self.strict.constraints
        return Tape([*(each.residual for each in strict), *(each.bound for each in strict)], self.case.program.inputs)

    def points(self, x: Array, integers: Array) -> Array:
        """In the columns of the case's own program, which has no segments."""
        return np.asarray(np.c_[x, integers[:, : len(self.case.program.integers)]])

    def tightened(self, nodes: Nodes, parameters: Array, constants: Array) -> Nodes:
        """The nodes as far as the item's own constraints leave anything of them."""
        given = with_prices(constants, np.zeros(self.is_use.sum()))
        low, high, is_empty = self.tighten(nodes.low[:, : self.width], nodes.high[:, : self.width], given)
        nodes.low[:, : self.width], nodes.high[:, : self.width] = low, high
        if self.strict.constraints:  # a box that lies wholly on a boundary which the case leaves out holds no policy
            ends = (np.c_[self.points(end[:, : self.n], end[:, self.n :]), parameters] for end in (low, high))
            residuals, bounds = np.split(self._strict_sides.enclose(*ends)[0], 2, axis=1)
            is_empty |= (residuals >= -TIE * np.where(np.isfinite(bounds), abs(bounds), 0.0) - 1e-200).any(axis=1)
        return nodes[~is_empty]

    def bounded(self, nodes: Nodes, constants: Array, prices: Array) -> tuple[Array, Array]:
        """The separable bound, and its minimiser."""
        return self.bound(nodes.low[:, : self.width], nodes.high[:, : self.width], with_prices(constants, prices))

    def relaxed(self, nodes: Nodes, constants: Array, prices: Array) -> tuple[Array, Array]:
        """The same with the integers taken as continuous, which is exact for a lot in whole units."""
        return self._relaxation(nodes.low[:, : self.width], nodes.high[:, : self.width], with_prices(constants, prices))

    @np.errstate(all="ignore")
    def reprice(
        self, request: Request, columns: Columns, parameters: Array, constants: Array, prices: Array, by_ipopt: bool
    ) -> None:
        """Moves the columns to their optima at these prices: by Newton's method, and where that is lost by IPOPT."""
        low, high, integers = columns.low[:, : self.n], columns.high[:, : self.n], columns.low[:, self.n : self.width]
        bound, minimiser = self.bounded(columns, constants, prices)
        last = np.where(np.isnan(columns.x), inside(low, high), columns.x)
        start = np.where(columns.attains_bound[:, None] & ~np.isnan(minimiser), minimiser, last)
        given = np.c_[integers, with_prices(constants, prices)]
        own_constants = self.functions.constants(given)
        end, x, duals, response = self.newton.run(
            start, own_constants, columns.duals[:, : self.own_constraints], prices
        )

        has_no_point, lost = np.zeros(len(x), bool), np.flatnonzero((end == End.LOST) | by_ipopt)
        if len(lost):
            fixed = np.c_[with_prices(constants[lost], prices), integers[lost]]
            found = self._method_for_given_integers.solve(
                request.about(fixed, effort=Effort.LOCAL, initial=x[lost] if by_ipopt else None)
            )
            request.clock.check()
            has_no_point[lost] = found.outcome >= Outcome.FAILED
            end[lost[found.outcome == Outcome.DIVERGED]] = End.DIVERGED
            bound[lost] = np.fmax(bound[lost], found.lower_bound)
            lost, found = lost[found.solved], found[found.solved]
            own_duals = found.duals[:, self.functions.in_nlp[~self.is_use]]
            _, x[lost], duals[lost], response[lost] = self.newton.run(
                found.values, own_constants[lost], own_duals, prices
            )

        table = self._objective_and_uses.evaluate(np.c_[x, integers, constants])
        objective, uses = table[:, 0], table[:, 1:]
        value = objective + uses @ prices
        columns.attains_bound = value - bound <= TIE * (abs(objective) + abs(uses) @ abs(prices))
        is_proved = columns.attains_bound.copy()
        if not is_proved.all():
            is_proved[~is_proved] = self.is_convex(given[~is_proved])
        if self.strict.constraints:
            value += _HANDICAP * abs(value) * self.strict.are_touched(self.points(x, integers), parameters).any(axis=1)
        value = np.where(end == End.DIVERGED, -np.inf, np.where(has_no_point | np.isnan(value), np.inf, value))
        columns.x, columns.duals[:, : self.own_constraints], columns.response = x, duals, response
        columns.value, columns.uses = value, uses
        columns.lower_bound = np.where(is_proved & ~has_no_point, value, np.minimum(bound, value))

    def checked(self, columns: Columns, constants: Array, prices: Array) -> Answer:
        """The KKT check of each item, with the prices as the coupling constraints' multipliers."""
        x, integers = columns.x, columns.low[:, self.n : self.width]
        duals = np.zeros((len(x), self.functions.m))
        duals[:, self.newton.own] = columns.duals[:, : self.own_constraints]
        duals[:, ~self.newton.own] = prices[self.newton.priced]
        scale = scale_of(x, columns.low[:, : self.n], columns.high[:, : self.n])
        own_constants = self.functions.constants(np.c_[integers, constants, columns.uses])
        return kkt.check(self.functions, x, own_constants, duals, None, scale).with_integers(integers)


def with_prices(constants: Array, prices: Array) -> Array:
    return np.asarray(np.c_[constants, np.broadcast_to(prices, (len(constants), prices.shape[-1]))])
