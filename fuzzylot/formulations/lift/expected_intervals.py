"""The expected interval of a fuzzy number (Heilpern, 1992): the means over α of the two ends of its cuts."""

from dataclasses import replace

from fuzzylot.errors import InputError
from fuzzylot.fuzzy.defuzzifiers import DEFUZZIFIERS
from fuzzylot.fuzzy.lifting.layered import LIFTS, Layered
from fuzzylot.fuzzy.lifting.lifted import Lifted
from fuzzylot.fuzzy.lifting.vertex_wise import VertexWise
from fuzzylot.text import shown


def expected_interval(number: Layered, constraint: str) -> tuple[Layered, Layered]:
    """The number twice more. In each layer, the `value` of the first is E₁, and that of the second is E₂."""
    if number.is_crisp:
        return number, number
    lower, upper = (
        Layered([_with_one_end(layer, is_upper, constraint) for layer in number.layers], number.weights)
        for is_upper in (False, True)
    )
    return lower, upper


def _with_one_end(layer: Lifted, is_upper: bool, constraint: str) -> Lifted:
    """The mean of one end is a signed distance that gives the other end no weight."""
    if isinstance(layer, VertexWise) and not layer.is_crisp:
        if not layer.direction:
            raise InputError(
                f"the constraint {shown(constraint)} rises with some fuzzy inputs and falls with others, so under "
                'vertex-wise its vertices need not ascend, and it has no feasibility. Use arithmetic = "function".'
            )
        is_upper = is_upper == (layer.direction > 0)
    defuzzifier = replace(DEFUZZIFIERS["signed-distance"], upper_weight=float(is_upper))
    return LIFTS[layer.method.arithmetic](layer.root, replace(layer.method, defuzzifier=defuzzifier))
