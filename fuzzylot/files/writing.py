"""Writing results, so that no file is ever left half written and no input is destroyed."""

import os
import secrets
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from fuzzylot.errors import InputError
from fuzzylot.files.decoding import StrPath
from fuzzylot.text import printable


@contextmanager
def replacing(path: StrPath) -> Iterator[Path]:
    """A temporary path with the same suffix, which takes the place of `path` if the block succeeds."""
    check_destination(path)
    target = Path(os.path.realpath(path))  # a link keeps pointing at the new file
    temporary = target.with_name(f".{target.stem[:40]}-{secrets.token_hex(4)}{Path(path).suffix}")
    try:
        yield temporary
        with temporary.open("rb+") as file:
            os.fsync(file.fileno())
        with suppress(OSError):
            temporary.chmod(target.stat().st_mode)
        temporary.replace(target)
    except OSError as error:
        raise InputError(f"{printable(str(path))} cannot be written: {error.strerror or error}.") from None
    finally:
        with suppress(OSError):
            temporary.unlink()


def check_destination(path: StrPath, inputs: Iterable[StrPath] = ()) -> None:
    """Refuse a path that cannot or must not be written."""
    file, name = Path(path), printable(str(path))
    try:
        if "\0" in str(path):
            raise InputError(f"{name} is no file name.")
        if file.is_dir():
            raise InputError(f"{name} is a folder. Name a file in it.")
        if not file.parent.is_dir():
            raise InputError(f"{name}: there is no folder {printable(str(file.parent))}. Create it first.")
        exists = file.exists()
        for source in inputs:
            if exists and Path(source).exists() and file.samefile(source):
                raise InputError(f"{name} would overwrite the input {printable(str(source))}. Choose another name.")
        if exists and not file.is_file():
            raise InputError(f"{name} is a device or a pipe. Name an ordinary file.")
        if not os.access(Path(os.path.realpath(path)).parent, os.W_OK) or (exists and not os.access(file, os.W_OK)):
            raise InputError(f"{name} cannot be written: it or its folder is read-only. Choose another place.")
    except (OSError, UnicodeEncodeError) as error:
        raise InputError(f"{name} cannot be written: {getattr(error, 'strerror', None) or error}.") from None
