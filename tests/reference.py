"""An oracle for the built-in models, in NumPy and SciPy. It imports nothing from fuzzylot.

`keys` is a problem file as a dict, in its canonical spelling. `decisions` maps each decision to a number,
or a fuzzy Q to its vertices. Rules, `extra_cost` and items are beyond it.
"""

import itertools
from typing import NamedTuple

import numpy as np
from scipy.optimize import minimize
from scipy.special import erfc

ARITHMETICS = ("function", "alpha-cut", "extension", "defuzzify-first")
DEFUZZIFIERS = ("graded-mean", "signed-distance", "centroid")
INTEGERS = {"trade-credit": "n", "jit-deliveries": "K", "adjustable-rate": "m"}


class Interval:
    __array_ufunc__ = None

    def __init__(self, low, high):
        self.low, self.high = low, high

    def __add__(self, other):
        other = _interval(other)
        return Interval(self.low + other.low, self.high + other.high)

    def __mul__(self, other):
        other = _interval(other)
        products = np.broadcast_arrays(*(x * y for x in (self.low, self.high) for y in (other.low, other.high)))
        return Interval(np.min(products, axis=0), np.max(products, axis=0))

    def __truediv__(self, other):
        other = _interval(other)
        if np.any((other.low <= 0) & (other.high >= 0)):
            raise ZeroDivisionError("a divisor contains zero")
        return self * Interval(1 / other.high, 1 / other.low)

    __radd__ = __add__
    __rmul__ = __mul__

    def __neg__(self):
        return Interval(-self.high, -self.low)

    def __sub__(self, other):
        return self + -other

    def __rsub__(self, other):
        return -self + other

    def __rtruediv__(self, other):
        return _interval(other) / self


def _interval(x):
    return x if isinstance(x, Interval) else Interval(x, x)


def _monotone(function, x):
    if not isinstance(x, Interval):
        return function(x)
    ends = function(x.low), function(x.high)
    return Interval(np.minimum(*ends), np.maximum(*ends))


def _positive_part(x):
    return _monotone(lambda y: np.maximum(y, 0), x)


def _normal_loss(z):
    return np.exp(-z * z / 2) / np.sqrt(2 * np.pi) - z * erfc(z / np.sqrt(2)) / 2


def _free_loss(z):
    return (np.sqrt(1 + z * z) - z) / 2


def four(value):
    """The four vertices of a number, an interval, a triangle or a trapezoid."""
    given = np.atleast_1d(np.asarray(value, dtype=float))
    return given[{1: [0, 0, 0, 0], 2: [0, 0, 1, 1], 3: [0, 1, 1, 2], 4: [0, 1, 2, 3]}[len(given)]]


def _cut(vertices, alpha):
    a1, a2, a3, a4 = vertices
    return a1 + alpha * (a2 - a1), a4 - alpha * (a4 - a3)


def _middle_demand(keys):
    return four(keys["parameters"]["demand"])[1:3].mean()


# The formulas, on numbers, arrays or intervals. `v` holds the parameters and the decisions.


def _trade_credit(v, keys):
    D, Q, n, hv, rate = v["demand"], v["Q"], v["n"], v["vendor_holding_cost"], v["interest_rate"]
    fixed = v["setup_cost"] + n * (v["shipment_cost"] + v["processing_cost"] * v["processing_time"])
    interest = v["unit_price"] * rate / (1 + rate * v["credit_period"])
    holding = (n - 2) * (1 - D / v["production_rate"]) * hv + hv + v["buyer_holding_cost"] + interest
    return D * fixed / Q + Q / (2 * n) * holding + v.get("processing_investment", 0)


def _jit_base(v, idle, divisor):
    D, K = v["demand"], v["K"]
    holding = v["vendor_holding_cost"] * (K * idle + 1) + v["buyer_holding_cost"]
    ordering = D * (v["setup_cost"] + v["order_cost"]) / (divisor * K) + v["shipment_cost"] * D / divisor
    return ordering + v["Q"] / 2 * holding


def _jit_deliveries(v, keys):
    options, D = keys.get("options", {}), v["demand"]
    if options.get("pairing") == "published":
        low, high = ({name: getattr(_interval(x), end) for name, x in v.items()} for end in ("low", "high"))
        pairs = (low, high), (high, low)
        return Interval(*(_jit_base(a, 1 - a["demand"] / b["production_rate"], b["Q"]) for a, b in pairs))
    idle = 1 - D / v["production_rate"]
    base, T = _jit_base(v, idle, v["Q"]), v["Q"] * v["K"] / D
    if options.get("downtime") == "exponential":
        delay = v["mean_downtime"] * _monotone(np.exp, -T * idle / v["mean_downtime"])
    elif options.get("downtime") == "uniform" and four(keys["parameters"]["max_downtime"]).any():
        delay = _monotone(np.square, _positive_part(v["max_downtime"] - T * idle)) / (2 * v["max_downtime"])
    else:
        return base
    u = delay / T
    return (base + v["lost_sale_cost"] * D * u) / (1 + u)


def _joint_backorders(v, keys):
    D, Q, x = v["demand"], v["Q"], v["x"]
    stock = D / v["production_rate"] * v["production_cost"] + v["purchase_cost"] * (1 - x) ** 2
    holding = v["carrying_rate"] * stock + v["backorder_cost"] * x**2
    return D * (v["setup_cost"] + v["order_cost"]) / Q + Q / 2 * holding


def _adjustable_rate(v, keys):
    D, Q, m, r, Cp = v["demand"], v["Q"], v["m"], v["carrying_rate"], v["purchase_cost"]
    P = v["production_rate"] if "production_rate" in v else v["production_ratio"] * _middle_demand(keys)
    safety = r * Cp * v["safety_factor"] * v["demand_sd"] * _monotone(np.sqrt, v["lead_time"])
    holding = Q / 2 * r * ((m - 1 - (m - 2) * D / P) * v["production_cost"] + Cp)
    return D / Q * (v["order_cost"] + v["setup_cost"] / m) + holding + safety


def crash_table(keys):
    """The breakpoints of the lead time in weeks, ascending, and the cost of reaching each."""
    parts = sorted(keys["options"]["components"], key=lambda part: part["cost_per_day"])
    days, costs = [sum(part["normal_days"] for part in parts)], [0.0]
    for part in parts:
        if saved := part["normal_days"] - part["minimum_days"]:
            days.append(days[-1] - saved)
            costs.append(costs[-1] + saved * part["cost_per_day"])
    return np.array(days[::-1]) / 7, np.array(costs[::-1])


def _lead_time(v, keys):
    D, Q, L, k, h, β = v["demand"], v["Q"], v["L"], v["k"], v["holding_cost"], v["backorder_fraction"]
    A, π, π0, ε = v["order_cost"], v["shortage_cost"], v["lost_sale_margin"], v.get("lead_time_demand_error", 0.0)
    entered, options = keys["parameters"], keys["options"]
    U, s = np.interp(L, *crash_table(keys)), v["demand_sd"] * np.sqrt(max(L, 1e-60))
    published = options.get("shortage") == "published"
    margin = _middle_demand(keys) / 52 * L + four(entered.get("lead_time_demand_error", 0)).mean() if published else -ε
    loss = _free_loss if options.get("distribution") == "free" else _normal_loss
    B = s * _monotone(loss, k + margin / s) if four(entered["demand_sd"]).any() else _positive_part(-margin)
    if published:
        return D / Q * (A + (π + π0) * B + U) - π0 * B / Q * (D * β) + h * (Q / 2 + k * s + B) - h * B * β
    return D / Q * (A + (π + π0 * (1 - β)) * B + U) + h * (Q / 2 + k * s - ε + (1 - β) * B)


def _eoq(v, keys):
    return v["order_cost"] * v["demand"] / v["Q"] + v["holding_cost"] * v["Q"] / 2


def _eoq_backorders(v, keys):
    holding = v["holding_cost"] * (1 - v["x"]) ** 2 + v["backorder_cost"] * v["x"] ** 2
    return v["order_cost"] * v["demand"] / v["Q"] + v["Q"] / 2 * holding


def _epq(v, keys):
    D, Q = v["demand"], v["Q"]
    return v["setup_cost"] * D / Q + v["holding_cost"] * Q / 2 * (1 - D / v["production_rate"])


FORMULAS = {
    "trade-credit": _trade_credit,
    "jit-deliveries": _jit_deliveries,
    "joint-backorders": _joint_backorders,
    "adjustable-rate": _adjustable_rate,
    "lead-time": _lead_time,
    "eoq": _eoq,
    "eoq-backorders": _eoq_backorders,
    "epq": _epq,
}
MODELS = tuple(FORMULAS)


def cuts(keys, decisions, alpha):
    """The ends of the cost's cut at a level, or at an array of levels."""
    assert not keys.keys() & {"extra_cost", "items"}
    arithmetic, levels = keys.get("arithmetic", "function"), np.atleast_1d(np.asarray(alpha, dtype=float))
    numbers = {name: four(value) for name, value in keys["parameters"].items()}
    if arithmetic == "defuzzify-first":
        numbers = {name: four(defuzzify(x, keys.get("defuzzifier", "graded-mean"))) for name, x in numbers.items()}
    numbers |= {name: four(value) for name, value in decisions.items()}
    crisp = {name: x[0] for name, x in numbers.items() if x[0] == x[3]}
    straight = arithmetic in ("function", "defuzzify-first")
    box = {name: _cut(x, np.array([0.0, 1.0]) if straight else levels) for name, x in numbers.items() if x[0] < x[3]}

    def cost(values):
        return FORMULAS[keys["model"]](crisp | values, keys)

    if arithmetic == "extension" and box:
        curved = [name for name in box if name in _curved(keys)]
        ends = _least(cost, box, curved), -_least(lambda values: -cost(values), box, curved)
    else:
        result = _interval(cost({name: Interval(*ends) for name, ends in box.items()}))
        ends = result.low, result.high
    if straight:
        ends = [np.interp(levels, (0, 1), end * np.ones(2)) for end in ends]
    low, high = (end * np.ones_like(levels) for end in ends)
    return (low, high) if np.ndim(alpha) else (float(low[0]), float(high[0]))


def _curved(keys):
    """The names in which the cost can turn. In any other it is monotone, whatever the rest are."""
    if keys.get("options", {}).get("downtime", "none") != "none":
        return {"Q", "demand", "production_rate"}
    return {"Q", "demand_sd", "lead_time_demand_error"} if keys["model"] == "lead-time" else {"Q"}


def _least(cost, box, curved):
    """The least cost in the box at each level: the best corner, then line searches along the curved names."""
    best, point = _least_on_grid(cost, {name: np.array(ends) for name, ends in box.items()})
    for _ in range(30 if curved else 0):
        before = best
        for name in curved:
            # Each edge of the curved names' box is searched, beside the line through the point.
            others = [other for other in curved if other != name]
            lines = np.array(list(itertools.product(range(3), repeat=len(others))), dtype=int)
            at = point | {other: np.array([point[other], *box[other]])[lines[:, i]] for i, other in enumerate(others)}
            low, high = (np.broadcast_to(end, (len(lines), len(best))) for end in box[name])
            for _ in range(7):
                grid = np.linspace(low, high, 17)
                values = np.broadcast_to(cost(at | {name: grid}), grid.shape)
                index = values.argmin(axis=0)[None]
                low, here, high = (np.take_along_axis(grid, np.clip(index + i, 0, 16), 0)[0] for i in (-1, 0, 1))
            line = values.min(axis=0).argmin(axis=0), np.arange(len(best))
            point |= {key: (at | {name: here})[key][line] for key in curved}
        best, point = _least_on_grid(cost, {n: point[n][None] if n in curved else np.array(box[n]) for n in box})
        if np.all(before - best <= 1e-13 * np.abs(best)):
            break
    return best


def _least_on_grid(cost, grid):
    """`grid` gives each name's values as an array of shape (values, levels)."""
    shape, levels = [len(x) for x in grid.values()], next(iter(grid.values())).shape[1]
    axes = np.ix_(*map(range, shape))
    values = cost({name: x[axis] for (name, x), axis in zip(grid.items(), axes, strict=True)})
    values = np.broadcast_to(values, (*shape, levels)).reshape(-1, levels)
    where = np.unravel_index(values.argmin(axis=0), shape)
    return values.min(axis=0), {name: x[i, np.arange(levels)] for (name, x), i in zip(grid.items(), where, strict=True)}


def _lobatto(count):
    """Nodes and weights on [0, 1]. They include the ends, so that a kink near one is noticed."""
    polynomial = np.polynomial.Legendre.basis(count - 1)
    nodes = np.array([-1, *np.sort(polynomial.deriv().roots().real), 1])
    return (nodes + 1) / 2, 1 / (count * (count - 1) * polynomial(nodes) ** 2)


_NODES, _WEIGHTS = _lobatto(9)


def _defuzzified(ends, defuzzifier, halvings):
    """A defuzzifier by its definition. `ends` gives the cuts; a panel is halved until its integrals settle."""
    (low, core), (high, _) = ends(np.array([0.0, 1.0]))
    if low == high == core:
        return float(low)
    unit = max(abs(high - low), abs(core - low))

    def integrals(starts, width):
        alpha = starts[:, None] + width * _NODES
        lo, hi = ((end.reshape(alpha.shape) - core) / unit for end in ends(alpha.ravel()))
        return np.array([alpha * (lo + hi), (lo + hi) / 2, (hi * hi - lo * lo) / 2, hi - lo]) @ _WEIGHTS * width

    starts, width, total = np.array([0, 0.5]), 0.5, 0.0
    coarse = integrals(starts, width)
    for _ in range(halvings):
        width /= 2
        starts = np.stack([starts, starts + width], axis=1).ravel()
        fine = integrals(starts, width)
        error = np.abs(fine[:, ::2] + fine[:, 1::2] - coarse).max(axis=0)
        unsettled = np.repeat(error > 1e-12 * max(1, abs(core) / unit), 2)
        total, starts, coarse = total + fine[:, ~unsettled].sum(axis=1), starts[unsettled], fine[:, unsettled]
        if not len(starts):
            break
    graded, signed, moment, area = total + coarse.sum(axis=1)
    centroid = moment / area if area else signed
    return float(core + unit * {"graded-mean": graded, "signed-distance": signed, "centroid": centroid}[defuzzifier])


def defuzzify(value, defuzzifier):
    return _defuzzified(lambda alpha: _cut(four(value), alpha), defuzzifier, 0)


def objective(keys, decisions, halvings=20):
    """The defuzzified cost of a policy, to about 1e-11."""
    if keys.get("arithmetic", "function") in ("function", "defuzzify-first"):
        halvings = 0
    return _defuzzified(lambda alpha: cuts(keys, decisions, alpha), keys.get("defuzzifier", "graded-mean"), halvings)


def fuzzy_objective(keys, decisions):
    low, high = cuts(keys, decisions, [0, 1])
    return [*low, *high[::-1]]


class Optimum(NamedTuple):
    objective: float
    decisions: dict


def optimum(keys):
    """The best policy under the bounds and fixed values of `keys["decisions"]`. Its objective is good to about 1e-9.

    A free integer is tried up to twice the best value so far, and six more.
    """
    assert "constraints" not in keys
    given = keys.get("decisions", {})
    fixed = {name: value for name, value in given.items() if not isinstance(value, dict)}
    bounds = {"Q": (1e-12, 1e15)}
    if "backorder" in keys["model"]:
        bounds["x"] = (0, 1)
    if keys["model"] == "lead-time":
        bounds |= {"L": tuple(crash_table(keys)[0][[0, -1]]), "k": (0, 30)}
    bounds = {name: _bounds(given, name, *ends) for name, ends in bounds.items() if name not in fixed}
    integer = INTEGERS.get(keys["model"])
    found = []
    if integer is None or integer in fixed:
        found = _search(keys, fixed, bounds)
    else:
        count, last = _bounds(given, integer, 1, 5000)
        count = int(np.ceil(count))
        while count <= (min(last, 2 * found[0].decisions[integer] + 6) if found else last):
            found += _search(keys, fixed | {integer: count}, bounds, found[0].decisions["Q"] if found else None)
            found.sort(key=lambda result: result.objective)
            count += 1
    found.sort(key=lambda result: result.objective)
    vertex_count = {"crisp": 1, "triangular": 3, "trapezoidal": 4}[keys.get("quantity", "crisp")]
    if vertex_count > 1 and "Q" in bounds:
        spreads = np.zeros(vertex_count), np.linspace(-0.1, 0.1, vertex_count)
        starts = [r.decisions | {"Q": list(r.decisions["Q"] * np.exp(s))} for r in found[:2] for s in spreads]
        found = sorted((_descend(keys, start, bounds, 0) for start in starts), key=lambda result: result.objective)
    # The search integrates on fixed nodes. Where a kink shows that to be rough, it goes on with exact integrals.
    best = found[0].decisions
    exact = objective(keys, best)
    return Optimum(exact, best) if abs(exact / found[0].objective - 1) < 1e-11 else _descend(keys, best, bounds, 20)


def _bounds(given, name, low, high):
    table = given.get(name, {})
    return table.get("min") or low, table.get("max", high)


def _search(keys, fixed, bounds, near=None):
    """A local optimum with a crisp Q from each start: both ends of every segment of L."""
    starts = [({}, bounds)]
    if "L" in bounds:
        points = np.unique(np.clip(crash_table(keys)[0], *bounds["L"]))
        segments = list(itertools.pairwise(points)) or [(points[0], points[0])]
        starts = [({"L": end}, bounds | {"L": segment}) for segment in segments for end in segment]
    results = []
    for start, limits in starts:
        start |= fixed | {name: np.clip(x, *bounds[name]) for name, x in (("x", 0.3), ("k", 1.5)) if name in bounds}
        if "Q" in bounds:
            lots = np.clip(near * 3.0 ** np.arange(-3, 3) if near else 4.0 ** np.arange(-10, 20), *bounds["Q"])
            start["Q"] = min(np.unique(lots), key=lambda Q, start=start: objective(keys, start | {"Q": Q}, 0))
            near = start["Q"]
        results.append(_descend(keys, start, limits, 0))
    return results


def _descend(keys, start, bounds, halvings):
    """A descent on the logarithms of Q's vertices, kept in order, and on the other free decisions."""
    names = [name for name, (low, high) in bounds.items() if name != "Q" and low < high]
    lots = np.log(np.atleast_1d(start["Q"])) if "Q" in bounds else []
    limits = [bounds[name] for name in names] + [np.log(bounds["Q"]) for _ in lots]
    if not limits:
        return Optimum(objective(keys, start, halvings), start)

    def policy(z):
        decisions = start | {name: float(x) for name, x in zip(names, z, strict=False)}
        if len(lots):
            vertices = np.exp(z[len(names) :]).tolist()
            decisions["Q"] = vertices if len(lots) > 1 else vertices[0]
        return decisions

    # The variables after the first vertex are the gaps between vertices, so that bounds keep the order.
    def unfold(z):
        return np.r_[z[: len(names)], np.minimum(np.cumsum(z[len(names) :]), limits[-1][1])]

    first = np.r_[[start[name] for name in names], lots[:1], np.diff(lots)]
    box = limits[: len(names) + 1] + [(0, 5)] * (len(lots) - 1)
    scale = abs(objective(keys, start, halvings))
    result = minimize(
        lambda z: objective(keys, policy(unfold(z)), halvings) / scale,
        np.clip(first, *np.transpose(box)),
        method="L-BFGS-B",
        jac="3-point",
        bounds=box,
        options={"ftol": 1e-14, "gtol": 1e-8, "maxiter": 200},
    )
    return Optimum(float(result.fun * scale), policy(unfold(result.x)))


# For each parameter, the range of its middle.
_BUYER = {"order_cost": (10, 200), "holding_cost": (1, 20)}
_VENDOR = {"setup_cost": (100, 1500), "vendor_holding_cost": (1, 6), "buyer_holding_cost": (3, 12)}
_PRICED = {
    "order_cost": (20, 200),
    "setup_cost": (50, 800),
    "production_cost": (8, 20),
    "purchase_cost": (20, 40),
    "carrying_rate": (0.1, 0.3),
}
_RANGES = {
    "trade-credit": _VENDOR
    | {
        "unit_price": (5, 30),
        "shipment_cost": (20, 400),
        "processing_cost": (100, 1500),
        "processing_time": (0.02, 0.2),
        "credit_period": (0.05, 0.5),
        "interest_rate": (0.03, 0.2),
        "processing_investment": (10, 300),
    },
    "jit-deliveries": _VENDOR | {"order_cost": (10, 60), "shipment_cost": (30, 300)},
    "joint-backorders": _PRICED | {"backorder_cost": (3, 30)},
    "adjustable-rate": _PRICED | {"safety_factor": (1, 3), "demand_sd": (3, 20), "lead_time": (2, 10)},
    "lead-time": _BUYER
    | {
        "shortage_cost": (20, 80),
        "lost_sale_margin": (40, 200),
        "backorder_fraction": (0.1, 0.7),
        "demand_sd": (3, 20),
    },
    "eoq": _BUYER,
    "eoq-backorders": _BUYER | {"backorder_cost": (3, 60)},
    "epq": {"setup_cost": (50, 800), "holding_cost": (1, 20)},
}


def random_problem(model_name, rng, *, spread=0.25, sizes=(1, 2, 3, 3, 4, 4), **overrides):
    """A valid problem. `spread` (up to 0.25) is the widest relative spread; `sizes` are the vertex counts drawn from.

    Overrides are top-level keys; tables are merged. The options bring the parameters that they need.
    """

    def draw(low, high):
        middle = np.exp(rng.uniform(np.log(low), np.log(high)))
        values = np.sort(middle * (1 + spread * rng.uniform(-1, 1, rng.choice(sizes)))).tolist()
        return values if len(values) > 1 else values[0]

    options = dict(overrides.get("options", {}))
    ranges = {"demand": (400, 6000)} | _RANGES[model_name]
    if options.get("downtime", "none") != "none":
        length = {"uniform": {"max_downtime": (0.05, 0.4)}, "exponential": {"mean_downtime": (0.02, 0.15)}}
        ranges |= length[options["downtime"]] | {"lost_sale_cost": (5, 20)}
    parameters = {name: draw(*ends) for name, ends in ranges.items()} | overrides.get("parameters", {})
    if model_name not in ("eoq", "eoq-backorders", "lead-time") and not any("production_rat" in p for p in parameters):
        demand = four(parameters["demand"])
        if model_name == "adjustable-rate" and rng.random() < 0.5:
            peak = demand[3] / demand[1:3].mean()
            parameters["production_ratio"] = draw(1.5 * peak, 8 * peak)
        else:
            parameters["production_rate"] = draw(1.5 * demand[3], 8 * demand[3])
    if model_name == "lead-time":
        parts = [
            {"normal_days": int(rng.integers(10, 25)), "minimum_days": int(rng.integers(2, 10)), "cost_per_day": price}
            for price in np.exp(rng.uniform(-1.5, 2, rng.integers(1, 4))).tolist()
        ]
        options = {"components": parts} | options
    return {"model": model_name} | overrides | {"parameters": parameters} | ({"options": options} if options else {})
