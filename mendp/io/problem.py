"""Problem files: TOML in, a problem of the file's kind out."""

import os
import tomllib
from pathlib import Path
from typing import Any

from mendp.display import FORMAT
from mendp.files import read_text
from mendp.kind import Tables, kind_in
from mendp.models.errors import InputError, inside

MAX_BYTES = 1_000_000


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
    try:
        raw = tomllib.loads(text)
    except RecursionError:
        raise InputError("its lists or tables are nested too deeply to be a problem file") from None
    except ValueError as error:
        curly = " Use straight quotes." if "\u201c" in text or "\u201d" in text else ""
        raise InputError(
            f'not valid TOML: {error}. Write numbers with a decimal point, and text and formulas in "quotes".'
            + curly
        ) from None
    formats = [raw.pop(key) for key in list(raw) if key.lower() == "format"]
    if any(each != FORMAT for each in formats):
        raise InputError(f"format must be {FORMAT} or absent: a later format needs a later mendp")
    labels = {key.lower(): raw.pop(key) for key in list(raw) if key.lower() == "units"}
    return kind_in(raw).checked(raw) | labels


def build(tables: Tables, folder: Path = Path()) -> Any:
    """The problem that checked tables state. Paths in them are relative to `folder`."""
    return kind_in(tables).read(tables, folder)
