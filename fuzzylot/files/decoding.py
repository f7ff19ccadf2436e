"""From a path to text, whatever encoding and line ends the file was saved with."""

import codecs
import io
import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO, TextIO

from fuzzylot.errors import InputError
from fuzzylot.text import did_you_mean, printable

StrPath = str | os.PathLike[str]

_PIECE = 1 << 20
_MARKS = {  # UTF-32's little-endian mark begins with UTF-16's, so it comes first
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}
_BINARY = (b"PK\x03\x04", b"\x1f\x8b", b"%PDF-", b"\xd0\xcf\x11\xe0", b"\x89PNG", b"{\\rtf")


def read_text(path: StrPath, limit: int) -> tuple[str, list[str]]:
    """The text of a file of at most `limit` bytes, its lines ending in "\\n", and warnings about it."""
    with opened(path, limit) as stream:
        text, warnings = decoded(stream, printable(str(path)))
        with text:
            return text.read().lstrip("\ufeff").removesuffix("\x1a"), warnings


@contextmanager
def opened(path: StrPath, limit: int) -> Iterator[BinaryIO]:
    """The file as a stream that can be read more than once, even if it is a pipe."""
    file, name = Path(path), printable(str(path))
    try:
        if "\0" in str(path) or not file.exists():
            raise InputError(f"{name}: there is no such file.{did_you_mean(file.name, _neighbours(file))}")
        if file.is_dir():
            raise InputError(f"{name} is a folder. Name a file in it.")
        with file.open("rb") as raw:
            stream: BinaryIO = raw if file.is_file() else io.BytesIO(raw.read(limit + 1))
            if stream.seek(0, os.SEEK_END) > limit:
                raise InputError(f"{name} is larger than the limit of {limit:,} bytes for such a file.")
            stream.seek(0)
            yield stream
    except (OSError, UnicodeEncodeError) as error:
        raise InputError(f"{name} cannot be read: {getattr(error, 'strerror', None) or error}.") from None


def decoded(stream: BinaryIO, name: str) -> tuple[TextIO, list[str]]:
    """The stream as text, and a warning if its encoding had to be guessed."""
    start = stream.read(4096)
    declared = next((encoding for mark, encoding in _MARKS.items() if start.startswith(mark)), None) or _wide(start)
    not_text = f"{name} is not a plain text file. Save it as text in UTF-8."
    if start.startswith(_BINARY):
        raise InputError(not_text)
    warnings: list[str] = []
    for encoding in [declared] if declared else ["utf-8", "cp1252", "latin-1"]:
        try:
            if any("\0" in piece for piece in _pieces(stream, encoding)):
                raise InputError(not_text)
        except UnicodeError:
            warnings = [
                f"{name} is not in UTF-8, so it was read in the Western Windows code page. "
                "If letters in its names look wrong, save it as UTF-8."
            ]
            continue
        stream.seek(0)
        return io.TextIOWrapper(stream, encoding), warnings
    raise InputError(f"{name} begins as {str(declared)[:6].upper().strip('-')} but is damaged. Save it again as UTF-8.")


def _wide(start: bytes) -> str | None:
    """UTF-16 without a mark: in digits and Latin letters, every other byte is zero."""
    even, odd = start[0::2].count(0), start[1::2].count(0)
    if max(even, odd) <= max(len(start) // 8, 4 * min(even, odd)):
        return None
    return "utf-16-be" if even > odd else "utf-16-le"


def _pieces(stream: BinaryIO, encoding: str) -> Iterator[str]:
    stream.seek(0)
    return codecs.iterdecode(iter(lambda: stream.read(_PIECE), b""), encoding)


def _neighbours(file: Path) -> list[str]:
    try:
        return sorted(other.name for other in file.parent.iterdir() if other.stem[:1].lower() == file.stem[:1].lower())
    except (OSError, ValueError):
        return []
