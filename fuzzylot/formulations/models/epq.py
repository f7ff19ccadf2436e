"""The economic production quantity."""

from dataclasses import replace

from fuzzylot.formulations.model import Model
from fuzzylot.formulations.models import common

EPQ = Model(
    name="epq",
    title="Economic production quantity",
    source="Textbook",
    parameters=(common.DEMAND, common.PRODUCTION_RATE, replace(common.SETUP_COST, symbol="A"), common.HOLDING_COST),
    decisions=(common.PRODUCTION_LOT,),
    cost="A*D/Q + h*Q/2*(1 - D/P)",
    requires=(common.OUTPACES_DEMAND,),
)
