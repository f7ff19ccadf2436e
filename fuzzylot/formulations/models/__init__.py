"""The built-in models, a file each."""

from fuzzylot.formulations.model import Model
from fuzzylot.formulations.models.adjustable_rate import ADJUSTABLE_RATE
from fuzzylot.formulations.models.eoq import EOQ
from fuzzylot.formulations.models.eoq_backorders import EOQ_BACKORDERS
from fuzzylot.formulations.models.epq import EPQ
from fuzzylot.formulations.models.jit_deliveries import JIT_DELIVERIES
from fuzzylot.formulations.models.joint_backorders import JOINT_BACKORDERS
from fuzzylot.formulations.models.lead_time import LEAD_TIME
from fuzzylot.formulations.models.trade_credit import TRADE_CREDIT

MODELS: dict[str, Model] = {
    model.name: model
    for model in (TRADE_CREDIT, JIT_DELIVERIES, JOINT_BACKORDERS, ADJUSTABLE_RATE, LEAD_TIME, EOQ, EOQ_BACKORDERS, EPQ)
}
