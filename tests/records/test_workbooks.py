"""Sheets, merged cells, formulas, formats and limits."""

import datetime
import zipfile

import openpyxl
import pytest

from mendp import InputError, read_records
from mendp.records.tables import archive, read_table
from tests.records.helpers import lives, workbook
from tests.records.test_tables import known, times


@pytest.fixture
def sheets(tmp_path):
    def save(**sheets):
        book = openpyxl.Workbook()
        book.remove(book.active)
        for name, rows in sheets.items():
            sheet = book.create_sheet(name)
            for row in rows:
                sheet.append(row)
        book.save(tmp_path / "table.xlsx")
        return tmp_path / "table.xlsx"

    return save


def rewritten(path, old, new):
    with zipfile.ZipFile(path) as archive:
        parts = {name: archive.read(name) for name in archive.namelist()}
    sheet = "xl/worksheets/sheet1.xml"
    assert old in parts[sheet]
    parts[sheet] = parts[sheet].replace(old, new)
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, part in parts.items():
            archive.writestr(name, part)
    return path


def test_workbook(sheets):
    rows = [["Pumps"], [], [None, "Time", "Event"], [None, 1.234, True], [], [None, "2,5", False]]
    path = sheets(notes=[["Exported by the plant"]], lives=rows)
    assert times(path) == [1.234, 2.5]
    assert [row.line for row in read_table(path, known).rows] == [4, 6]


def test_two_tables_need_a_name(sheets):
    path = sheets(north=[["time"], [1]], south=[["time"], [2]])
    assert times(path, sheet="South") == [2]
    with pytest.raises(InputError, match="several sheets"):
        times(path)


def test_a_formula_without_a_value_is_not_an_empty_cell(sheets):
    with pytest.raises(InputError, match="NOT CALCULATED"):
        times(sheets(lives=[["time"], [1], ["=A2+1"]]))


def test_a_wrong_stated_size_loses_no_row(sheets):
    assert times(rewritten(sheets(lives=[["time"], [1], [2]]), b"A1:A3", b"A1:A2")) == [1, 2]


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (b"<sheetData>", b"<sheetData>" + b" " * 200_000, "unpacks to more"),
        (b'<row r="2"', b'<row r="4000000000"', "cells"),
        (b"<worksheet", b'<!DOCTYPE a [<!ENTITY a "a">]><worksheet', "damaged"),
        (b"</sheetData>", b"", "damaged"),
        (b"</sheetData>", b"<row>" + b"<c/>" * 3000, "cells"),
        (b"</sheetData>", b"<row/>" * 100_000 + b"</sheetData>", "unpacks to more"),
    ],
    ids=["unpacked", "far row", "entity", "cut short", "endless row", "endless formats"],
)
def test_workbook_limits(sheets, monkeypatch, old, new, message):
    monkeypatch.setattr(archive, "MAX_UNPACKED", 100_000)
    monkeypatch.setattr(archive, "MAX_CELLS", 1000)
    with pytest.raises(InputError, match=message):
        times(rewritten(sheets(lives=[["time"], [1]]), old, new))


def test_a_workbook_with_dates_and_merged_cells(tmp_path):
    day = datetime.datetime
    rows = [["Pumps"], ["Installed", "Removed", "Reason"], [day(2015, 1, 1), day(2019, 1, 1), "Failed"]]
    rows += [[None, datetime.date(2023, 1, 1), None]]
    assert lives(read_records(workbook(tmp_path / "a.xlsx", rows, ["A1:C1", "A3:A4", "C3:C4"]))) == "4 8"
    with pytest.raises(InputError, match="line 2: 'Qty' is merged"):
        read_records(workbook(tmp_path / "a.xlsx", [["Hours", "Qty"], [5, 40], [7]], ["B2:B3"]))


def test_a_stored_zero_is_no_value_unless_its_column_was_worked_out(tmp_path):
    rows = [["Hours", "Failed"], [5, "=A2<6"], [7, "=A3<6"]]
    assert lives(read_records(workbook(tmp_path / "a.xlsx", rows, stored=[1, 0]))) == "5 7+"
    with pytest.raises(InputError, match="NOT CALCULATED"):
        read_records(workbook(tmp_path / "a.xlsx", rows, stored=[0, 0]))


def test_dates_that_a_spreadsheet_half_converted(tmp_path):
    rows = [["Installed", "Failed"], ["25/03/2015", datetime.date(2019, 2, 1)]]
    rows += [[datetime.date(2015, 3, 4), datetime.date(2020, 7, 12)]]
    with pytest.raises(InputError, match="swapped"):
        read_records(workbook(tmp_path / "a.xlsx", rows))


def test_a_style_that_is_missing_loses_no_number(sheets):
    assert times(rewritten(sheets(lives=[["time"], [1]]), b'<c r="A2"', b'<c r="A2" s="99"')) == [1]


def test_formats_below_the_table_count_for_no_limit(sheets, monkeypatch):
    monkeypatch.setattr(archive, "MAX_UNPACKED", 100_000)
    monkeypatch.setattr(archive, "MAX_CELLS", 1000)
    rows = "".join(f'<row r="{row}" s="0"><c r="A{row}" s="0"/></row>' for row in range(4, 9000))
    path = rewritten(sheets(lives=[["time"], [1], [2]]), b"</sheetData>", f"{rows}</sheetData>".encode())
    assert times(path) == [1, 2]


@pytest.mark.parametrize(("limit", "message"), [("MAX_STYLES", "styles"), ("MAX_PARTS", "parts")])
def test_limits_beside_the_cells(sheets, monkeypatch, limit, message):
    monkeypatch.setattr(archive, limit, 5)
    with pytest.raises(InputError, match=f"limit of 5 .*{message}"):
        times(sheets(lives=[["time"], [1]]))


def test_survivors_that_only_a_format_shows(tmp_path):
    book, path = openpyxl.Workbook(), tmp_path / "a.xlsx"
    for value in ("Hours", 410, 900, 620):
        book.active.append([value])
    book.active["A3"].fill = openpyxl.styles.PatternFill("solid", fgColor="FFFF00")
    book.save(path)
    assert "differ in colour" in read_records(path).notes[0]
    book.active["A3"].number_format = '0"+"'
    book.save(path)
    assert (lives(read_records(path)), read_records(path).notes) == ("410 620 900+", ())
