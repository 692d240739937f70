"""Refuse, before any work, an output that would be lost or would cost the user an input."""

import os
from collections.abc import Mapping
from itertools import combinations
from pathlib import Path
from typing import Any

from mendp.files import check_writable
from mendp.io.problem import read_problem
from mendp.models import InputError

Files = Mapping[str, Path | None]

# A table under one of these names would be opened by a program that cannot read it.
_NOT_CSV = (".xlsx", ".xls", ".ods", ".json", ".html", ".pdf", ".toml")


def problem_files(file: Path) -> dict[str, Path | None]:
    """The problem file and its records. A pipe is not looked into, since it can be read only once."""
    records = _records_in(read_problem(file)) if file.is_file() else []
    named = {"the records" + f" {name}" * (len(records) > 1): file.parent / name for name in records}
    return {"FILE": file, **named}


def _records_in(tables: Mapping[str, Any]) -> list[str]:
    """Every file that is named as `records`, at any depth. It does not recurse, as a file may nest deeply."""
    names, pending = [], [*tables.items()]
    for key, value in pending:
        if isinstance(value, dict):
            pending += value.items()
        elif isinstance(value, list):
            pending += [(key, item) for item in value]
        elif key.lower() == "records" and isinstance(value, str):
            names.append(value)
    return names


def check_outputs(
    inputs: Files, outputs: Files, *, csv: tuple[str, ...] = (), html: tuple[str, ...] = ()
) -> None:
    """Both go by the names that the user knows them by. `csv` and `html` name tables and pages."""
    given = [(name, path) for name, path in {**inputs, **outputs}.items() if path is not None]
    for (first, one), (second, other) in combinations(given, 2):
        if second in outputs and _same(one, other):
            raise InputError(f"{second} is the same file as {first}, {one}: choose another name")
    for name, path in given:
        if name in csv and path.suffix.lower() in _NOT_CSV:
            raise InputError(f"{name} writes CSV: end its name with .csv")
        if name in html and path.suffix.lower() in (".pdf", ".docx", ".xlsx"):
            raise InputError(
                f"{name} writes HTML: end its name with .html. A browser can print the page to PDF"
            )
        if name == "--plot":
            from mendp.report.figures import format_of

            format_of(path)
        if name in outputs:
            check_writable(path)


def _same(one: Path, other: Path) -> bool:
    try:
        return one.samefile(other)
    except OSError:  # one of them is not there yet
        return os.path.realpath(one) == os.path.realpath(other)
    except ValueError:  # no path at all, which its reader will say
        return False
