"""The economic order quantity."""

from fuzzylot.formulations.model import Model
from fuzzylot.formulations.models import common

EOQ = Model(
    name="eoq",
    title="Economic order quantity",
    source="Textbook",
    parameters=(common.DEMAND, common.ORDER_COST, common.HOLDING_COST),
    decisions=(common.ORDER_QUANTITY,),
    cost="A*D/Q + h*Q/2",
)
