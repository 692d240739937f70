"""Problem files: TOML in, a problem of the file's kind out."""

import os
import re
import tomllib
from pathlib import Path
from typing import Any

from mendp.display import FORMAT
from mendp.files import check_legible, read_text
from mendp.kind import Tables, kind_in
from mendp.models.errors import LARGEST, InputError, inside
from mendp.models.labels import units_in
from mendp.models.tolerances import VAST

MAX_BYTES = 1_000_000
MAX_DEPTH = 20
_TOO_DEEP = f"its lists or tables are nested more than {MAX_DEPTH} deep. Is it a problem file?"
# A dotted key with too many parts. It is sought beforehand, since tomllib's time grows with their square.
_PART = r"""[ \t]*+(?:[\w-]++|"(?:[^"\\\n]|\\.)*+"|'[^'\n]*+')[ \t]*+"""
_LONG_KEY = re.compile(rf"(?:^|[\[{{,])(?:{_PART}\.){{{MAX_DEPTH}}}", re.MULTILINE)


def load(path: str | os.PathLike[str]) -> Any:
    """Read a problem file.

    Parameters
    ----------
    path
        A TOML file. The paths of records in it are relative to its folder.

    Returns
    -------
    problem
        A problem of the kind that the file's tables show, such as a `Unit`.

    Raises
    ------
    InputError
        If the file cannot be read or states no valid problem. It names the file and the key at fault.

    Examples
    --------
    >>> from importlib.resources import files
    >>> load(files("mendp") / "examples" / "tahara-nishida.toml").price
    6.0
    """
    tables = read_problem(path)
    with inside(f"{path}: "):
        return build(tables, Path(path).parent)


def loads(text: str) -> Any:
    """Read a problem from the text of its file.

    Parameters
    ----------
    text
        TOML. The paths of records in it are relative to the working folder.

    Returns
    -------
    problem
        As for `load`.

    Raises
    ------
    InputError
        If the text states no valid problem. It names the key at fault.

    Examples
    --------
    >>> loads('life.hazard = "age" \\n costs.replace = 6').price
    6.0
    """
    return build(parse(text))


def read_problem(path: str | os.PathLike[str]) -> Tables:
    """The tables of a problem file, with its keys checked and in lower case."""
    text = read_text(path, MAX_BYTES)
    with inside(f"{path}: "):
        return parse(text)


def parse(text: str) -> Tables:
    """The tables of a problem's text, with its keys checked and in lower case."""
    text = text.removeprefix("\ufeff").replace("\r\n", "\n").replace("\r", "\n").replace("\xa0", " ")
    if _LONG_KEY.search(text):
        raise InputError(_TOO_DEEP)
    try:
        raw = tomllib.loads(text)
    except RecursionError:
        raise InputError(_TOO_DEEP) from None
    except ValueError as error:
        curly = " Use straight quotes." if "\u201c" in text or "\u201d" in text else ""
        raise InputError(
            f'not valid TOML: {error}. Write numbers with a decimal point, and text and formulas in "quotes".'
            + curly
        ) from None
    _check_sizes(raw)
    return checked(raw)


def checked(raw: Tables) -> Tables:
    """The tables of a problem of any kind, with their keys checked and in lower case."""
    raw = dict(raw)
    if _taken(raw, "format") not in ({}, {"format": FORMAT}):
        raise InputError(f"format must be {FORMAT} or absent: a later format needs a later mendp")
    labels = _taken(raw, "units")
    for name, word in vars(units_in(labels)).items():
        check_legible(f"units.{name}", word)
    return kind_in(raw).checked(raw) | labels


def build(tables: Tables, folder: Path = Path()) -> Any:
    """The problem that checked tables state. Paths in them are relative to `folder`."""
    return kind_in(tables).read(tables, folder)


def _taken(raw: Tables, name: str) -> Tables:
    """Remove a key that every kind of file may have, in whatever case, and return it as a table."""
    values = [raw.pop(key) for key in list(raw) if key.lower() == name]
    if len(values) > 1:
        raise InputError(f"{name} is given twice: remove one")
    return {name: values[0]} if values else {}


def _check_sizes(raw: Tables) -> None:
    """Refuse what Python could not even quote in a message."""
    level: list[Any] = [raw]
    for _ in range(MAX_DEPTH):
        items = [item for part in level for item in (part.values() if isinstance(part, dict) else part)]
        if any(isinstance(item, int) and abs(item) > VAST for item in items):
            raise InputError(f"a whole number in it is larger than {LARGEST:g}: change its unit")
        level = [item for item in items if isinstance(item, dict | list)]
    if level:
        raise InputError(_TOO_DEEP)
