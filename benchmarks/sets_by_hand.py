"""The models of sets.py as one would write them without fuzzylot: "plan" in Pyomo for HiGHS, "lots" for SciPy."""

import csv
import sys
from pathlib import Path

GAP = 1e-6


def read(name: str) -> dict[str, list[float]]:
    with Path(f"{name}.csv").open() as table:
        return {label: list(map(float, cells)) for label, *cells in list(csv.reader(table))[1:]}


def graded_mean(low: float, likely: float, high: float) -> float:
    return (low + 4 * likely + high) / 6


def write(rows: list[tuple[object, ...]]) -> None:
    with Path("by_hand.csv").open("w", newline="") as plan:
        csv.writer(plan).writerows(rows)


d, items, C = read("demand"), read("items"), [cells[0] for cells in read("capacity").values()]
a = {i: cells[0] for i, cells in items.items()}
h = {i: graded_mean(*cells[1:4]) for i, cells in items.items()}
T = range(len(C))


def plan() -> float:
    import pyomo.environ as pyo

    c, m = read("costs"), pyo.ConcreteModel()
    m.i, m.t = pyo.Set(initialize=list(items)), pyo.Set(initialize=T)
    m.x, m.I = pyo.Var(m.i, m.t, bounds=(0, None)), pyo.Var(m.i, m.t, bounds=(0, None))
    m.cost = pyo.Objective(expr=sum(c[i][t] * m.x[i, t] + h[i] * m.I[i, t] for i in items for t in T))
    m.balance = pyo.Constraint(
        m.i, m.t, rule=lambda m, i, t: m.I[i, t] == (m.I[i, t - 1] if t else 0) + m.x[i, t] - d[i][t]
    )
    m.capacity = pyo.Constraint(m.t, rule=lambda m, t: sum(a[i] * m.x[i, t] for i in items) <= C[t])
    m.dual = pyo.Suffix(direction=pyo.Suffix.IMPORT)
    pyo.assert_optimal_termination(pyo.SolverFactory("highs").solve(m))
    write([(i, t, m.x[i, t].value, m.I[i, t].value, m.dual[m.balance[i, t]]) for i in items for t in T])
    return pyo.value(m.cost)


def lots() -> float:
    import numpy as np
    from scipy import sparse
    from scipy.optimize import Bounds, LinearConstraint, milp

    demand, size = np.array(list(d.values())), len(items) * len(T)
    setup = [graded_mean(*cells[4:7]) for cells in items.values()]
    cost = np.r_[np.zeros(size), np.repeat(list(h.values()), len(T)), np.repeat(setup, len(T))]  # x, I and y
    same, nothing = sparse.eye(size), sparse.csr_array((size, size))
    growth = sparse.kron(sparse.eye(len(items)), sparse.eye(len(T)) - sparse.eye(len(T), k=-1))
    load = sparse.kron([list(a.values())], sparse.eye(len(T)))
    left = demand[:, ::-1].cumsum(axis=1)[:, ::-1].ravel()
    constraints = [
        LinearConstraint(sparse.hstack([-same, growth, nothing]), -demand.ravel(), -demand.ravel()),
        LinearConstraint(sparse.hstack([load, sparse.csr_array((len(T), 2 * size))]), ub=C),
        LinearConstraint(sparse.hstack([same, nothing, sparse.diags(-left)]), ub=0),
    ]
    is_binary = np.arange(3 * size) >= 2 * size
    bounds = Bounds(0, np.where(is_binary, 1, np.inf))
    found = milp(cost, integrality=is_binary, bounds=bounds, constraints=constraints, options={"mip_rel_gap": GAP})
    write(list(zip(*found.x.reshape(3, -1), strict=True)))
    return found.fun


print({"plan": plan, "lots": lots}[sys.argv[1]]())
