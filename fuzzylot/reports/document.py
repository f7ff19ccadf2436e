"""A report as plain data, which the page and LaTeX each set in their own way."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from fuzzylot.views.formulas import Formulas
from fuzzylot.views.tables import Table


@dataclass(frozen=True)
class Plot:
    caption: str
    draw: Callable[..., Any]
    """Takes `ax`."""
    size: tuple[float, float] = (4.6, 3.3)
    is_3d: bool = False


Block = str | Table | Formulas | list[Plot]
"""A text is a paragraph."""


@dataclass(frozen=True)
class Document:
    title: str
    subtitle: str
    summary: str
    warnings: list[str]
    sections: dict[str, list[Block]]
