"""Read text as people save it, and write files whole or not at all."""

import os
import re
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from .encoding import decoded
from .models import InputError

# What Cyrillic, East Asian or damaged UTF-8 text looks like when it is read in the Western code page.
_GARBLED = re.compile("[\xa1-\xff]{4}|\xc3[\xa0-\xbf]|\ufffd")


def read_bytes(path: str | os.PathLike[str], limit: int) -> bytes:
    """The file's content, refused without reading it all if it is longer than `limit` bytes."""
    try:
        with open(path, "rb") as file:
            data = file.read(limit + 1)
    except (OSError, ValueError) as error:
        raise InputError(f"cannot read {path}: {getattr(error, 'strerror', error)}. Check the path") from None
    if len(data) > limit:
        raise InputError(f"{path} is larger than the limit of {limit / 1e6:g} MB. Is it the right file?")
    return data


def read_text(path: str | os.PathLike[str], limit: int) -> str:
    """The file's text, whether it was saved as UTF-8, UTF-16, UTF-32 or in a Windows code page."""
    text = decoded(read_bytes(path, limit))
    if "\0" in text:
        raise InputError(f"{path} is not a text file. Save it as plain text, in UTF-8")
    return text


def check_legible(name: str, text: object) -> None:
    """Refuse a name that came out garbled. No file states its code page, and we assume the Western."""
    if isinstance(text, str) and _GARBLED.search(text):
        raise InputError(f"{name} is garbled by the file's code page. Save the file as UTF-8")


def check_writable(path: str | os.PathLike[str]) -> None:
    """Raise `InputError` if `path` is a folder, is read-only, or lies where no file can be made."""
    folder = os.path.dirname(os.path.realpath(path))
    if os.path.isdir(path):
        fault = "it is a folder. Name a file"
    elif os.path.exists(path):  # replacing a file would ignore its own protection
        fault = "" if os.access(path, os.W_OK) else "it is read-only. Choose another name"
    elif not os.path.isdir(folder):
        fault = f"there is no folder {folder}. Make it, or choose another place"
    else:
        fault = "" if os.access(folder, os.W_OK) else "its folder is read-only. Choose another place"
    if fault:
        raise InputError(f"cannot write {path}: {fault}")


@contextmanager
def writing(path: str | os.PathLike[str]) -> Iterator[Path]:
    """Give a scratch path that becomes `path` only if the block ends well. It has the same suffix."""
    check_writable(path)
    target = Path(os.path.realpath(path))
    scratch = target.with_name(f".{uuid.uuid4().hex[:12]}{target.suffix}")
    try:
        if Path(path).exists() and not Path(path).is_file():  # a pipe or a device cannot be replaced
            yield Path(path)
            return
        try:
            yield scratch
            if target.exists():
                scratch.chmod(target.stat().st_mode)
            scratch.replace(target)
        finally:
            scratch.unlink(missing_ok=True)
    except BrokenPipeError:  # its reader has had enough
        raise
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror or error}. Choose another place") from None


def write_text(path: str | os.PathLike[str], text: str, encoding: str = "utf-8") -> None:
    """Write `text` whole, or leave what was at `path` untouched."""
    with writing(path) as scratch:
        scratch.write_text(text, encoding=encoding, newline="")
