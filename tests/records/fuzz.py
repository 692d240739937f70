"""Damaged tables and workbooks. `python -m tests.records.fuzz FIRST LAST` reads those of a range of seeds."""

import contextlib
import datetime
import io
import random
import sys
import tempfile
import warnings
import zipfile
from functools import cache
from pathlib import Path

from mendp import InputError, read_records
from mendp.explore import read_fleet
from mendp.models.labels import Units
from mendp.records.wear import fit_wear
from tests.records.helpers import workbook
from tests.records.test_layouts import READ
from tests.records.test_questions import ASKED, HISTORY

RECORDS = [(text, {}) for text, _ in READ] + [(text, keys) for text, _, keys, _ in ASKED]
RECORDS += [(HISTORY, {"repairs": "perfect"}), (HISTORY, {"asset": "", "covariates": {"Asset": "A"}})] * 9
REGISTERS = [
    "id,age,Qty,shape,breakdown / a,2,3,2.5,4 / b,2y 6m,1,,1 + age",
    "Tag,Install date,Status / a,2020-01-13,OPERATING / b,31.12.1998,SOLD",
    "id,Years in service,Age unit,Active / a,2,years,Y / b,18,months,N",
]
WEAR = "asset,time,wear / a,0,0 / a,1,0.4 / a,2,1.1 / b,1,0.2 / b,3,1.5 / b,4,1.6"
PROBLEM = '[units]\ntime="years"\n[life]\nfamily="weibull"\nshape=2\nscale=9\n[costs]\nreplace=1\n'
CELLS = [
    *(
        "",
        "0",
        "1",
        "-1",
        "1e308",
        "1e-320",
        "1e90",
        "9" * 400,
        "9999",
        "nan",
        "inf",
        "1,234",
        "1.234",
        "900+",
        "<0",
    ),
    *(
        "9-3",
        "2y 6m",
        "99:59",
        "2024-02-30",
        "0001-01-01",
        "9999-12-31",
        "01/02/03",
        "1999",
        "45000",
        "F",
        "S",
    ),
    *('"', "#N/A", "Total", "Failed", "Hours", "Installed", "Qty", "months", "\u00b2", "\u0663", "\0", "\n"),
]


def damaged(text, draw):
    rows = [line.split(",") for line in text.split(" / ")]
    for _ in range(draw.randint(1, 3)):
        row, other, change = draw.choice(rows), draw.choice(rows), draw.randrange(7)
        if change < 3:
            row[draw.randrange(len(row))] = draw.choice(CELLS if change else other)
        elif change == 3:
            rows += [list(each) for each in rows[1:] * draw.randint(1, 4)]
        elif change == 4:
            place, cell = draw.randrange(len(row)), draw.choice(CELLS)
            rows[1:] = [[*each[:place], cell, *each[place + 1 :]] for each in rows[1:]]
        elif change == 5:
            rows = [[*each, draw.choice(CELLS)] for each in rows]
        else:
            draw.shuffle(row)
    text = "\n".join(map(draw.choice(",,,;\t").join, rows))
    return text.encode(draw.choice(["utf-8"] * 6 + ["utf-16", "cp1252"]), "replace")


@cache
def parts_of_a_workbook(folder):
    day = datetime.date(2015, 1, 1)
    rows = [["id", "Age", "Failed", "Seen"], ["a", 5, "=B2<6", day], ["b", 7.5, True], ["c", 9, 0]]
    with zipfile.ZipFile(workbook(folder / "whole.xlsx", rows, ["D2:D4"], [1])) as archive:
        return {name: archive.read(name) for name in archive.namelist()}


def damaged_workbook(folder, draw):
    parts = dict(parts_of_a_workbook(folder))
    name = draw.choice([*parts, *["xl/worksheets/sheet1.xml"] * 20])
    mark = draw.choice([b'"', b">"])
    pieces = parts[name].split(mark)
    cell = draw.choice([*CELLS, "A1:XFD1048576", "XFD1", "B9:A1", "s", "d", "e"]).encode()
    pieces[draw.randrange(len(pieces))] = draw.choice([cell, cell + b"</v", draw.choice(pieces)])
    parts[name] = mark.join(pieces)
    with zipfile.ZipFile(data := io.BytesIO(), "w") as archive:
        for name, part in parts.items():
            archive.writestr(name, part)
    return data.getvalue()


def read_one(seed, folder):
    """Whether the file of this seed was read. Nothing but an `InputError` may be raised, and no warning."""
    draw, path, kind = random.Random(seed), folder / "table", seed % 10
    text, keys = (draw.choice(REGISTERS) if kind < 2 else WEAR, {}) if kind < 3 else draw.choice(RECORDS)
    path.write_bytes(damaged_workbook(folder, draw) if kind == 3 else damaged(text, draw))
    with contextlib.suppress(InputError), warnings.catch_warnings(action="error"):
        if kind < 2:
            (folder / "p.toml").write_text(PROBLEM)
            read_fleet(folder / "p.toml", path, today="2024-01-01")
        elif kind == 2:
            fit_wear(path, 4, units=Units("days"))
        else:
            read_records(path, **({} if kind == 3 else keys))
        return True
    return False


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as name:
        for seed in range(*map(int, sys.argv[1:])):
            try:
                read_one(seed, Path(name))
            except Exception as error:
                print(seed, repr(error)[:200], repr(Path(name, "table").read_bytes()[:200]))
