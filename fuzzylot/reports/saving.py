"""A document as a file."""

import os
from collections.abc import Callable, Sequence
from pathlib import Path

from fuzzylot.engine.options import Progress
from fuzzylot.errors import InputError
from fuzzylot.files.decoding import StrPath
from fuzzylot.files.writing import check_destination, replacing
from fuzzylot.reports.document import Document
from fuzzylot.reports.latex import latex
from fuzzylot.reports.page import page
from fuzzylot.text import shown

_ENDINGS = (".html", ".htm", ".tex")


def check_output(path: StrPath, sources: Sequence[Path]) -> None:
    """It may be none of the `sources`."""
    if not isinstance(path, str | os.PathLike):
        raise InputError(f'output = {shown(path)}: give the name of a file, such as "report.html".')
    check_destination(path, sources)
    if Path(path).suffix.lower() not in _ENDINGS:
        raise InputError(
            f"{shown(Path(path).name)}: a report is an .html page or a .tex file. Use one of these endings."
        )


def save(
    make: Callable[[], Document], path: StrPath, sources: Sequence[Path], progress: Progress = lambda *_: None
) -> Document:
    """The path is checked first, as making the document may take long."""
    check_output(path, sources)
    document = make()
    text = latex(document) if Path(path).suffix.lower() == ".tex" else page(document, progress)
    with replacing(path) as temporary:
        temporary.write_text(text, encoding="utf-8")
    return document
