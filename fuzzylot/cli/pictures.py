"""The option --plot."""

from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from typing import Any

import click

from fuzzylot.errors import InputError
from fuzzylot.text import shown

PLOT = click.option("--plot", metavar="OUT", help="Draw it in a .png, .svg or .pdf file.")
_PICTURES = (".png", ".svg", ".pdf")


def plot_writer(plot: str, path: str, sources: Sequence[Path]) -> Callable[[Any], None]:
    """What draws a result with the function `plot` of `fuzzylot.plots`. A bad path is refused at once."""
    from fuzzylot.files.writing import check_destination

    if Path(path).suffix.lower() not in _PICTURES:
        raise InputError(f"--plot {shown(path)}: end the name of a picture with one of {', '.join(_PICTURES)}.")
    check_destination(path, sources)
    return partial(_draw, plot, path)


def _draw(plot: str, path: str, result: Any) -> None:
    from matplotlib.figure import Figure

    from fuzzylot import plots
    from fuzzylot.files.writing import replacing

    figure = Figure(figsize=(6, 4), dpi=150, layout="constrained")
    getattr(plots, plot)(result, ax=figure.add_subplot())
    with replacing(path) as temporary:
        figure.savefig(temporary)
