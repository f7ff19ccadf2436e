"""A vendor makes each order as one lot, for a buyer who plans backorders."""

from dataclasses import replace

from fuzzylot.formulations.model import Model
from fuzzylot.formulations.models import common

JOINT_BACKORDERS = Model(
    name="joint-backorders",
    title="Vendor and buyer with backorders",
    source="Ahmadi Rad and Khoshalhan (2009)",
    parameters=(
        common.DEMAND,
        common.PRODUCTION_RATE,
        common.ORDER_COST,
        common.SETUP_COST,
        common.PRODUCTION_COST,
        common.PURCHASE_COST,
        common.CARRYING_RATE,
        replace(common.BACKORDER_COST, symbol="π"),
    ),
    decisions=(common.ORDER_QUANTITY, common.BACKORDERED_SHARE),
    cost="D*(S + A)/Q + Q/2*(r*(D/P*Cv + Cp*(1 - x)**2) + π*x**2)",
    outputs=(common.SHORTAGE_QUANTITY,),
    requires=(common.OUTPACES_DEMAND,),
)
