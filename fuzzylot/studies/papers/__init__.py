"""How each paper's printed figures are computed, a file a paper."""

from collections.abc import Callable, Iterator

from fuzzylot.studies.papers import adjustable_rate, jit_deliveries, joint_backorders, lead_time, trade_credit
from fuzzylot.studies.papers.common import Figure

PAPERS: dict[str, Callable[[], Iterator[Figure]]] = {
    paper.NAME: paper.figures for paper in (trade_credit, jit_deliveries, joint_backorders, adjustable_rate, lead_time)
}
