"""A short way to write records, and a quick way to make a workbook."""

import io
import zipfile

import openpyxl


def lives(records):
    """As R prints them: 5 failed, 5+ survived, 3-5 failed in between, 2|5 entered at 2, and 5x3 is three."""
    rows = zip(records.time, records.after, records.failed, records.entry, records.count, strict=True)
    return " ".join(
        f"{entry:.5g}|" * bool(entry)
        + f"{after:.5g}-" * bool(after < time)
        + f"{time:.5g}{'+' * (not failed)}"
        + f"x{count:g}" * bool(count != 1)
        for time, after, failed, entry, count in sorted(rows)
    )


def workbook(path, rows, merged=(), stored=None):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    for span in merged:
        book.active.merge_cells(span)
    book.save(saved := io.BytesIO())
    with zipfile.ZipFile(saved) as source, zipfile.ZipFile(path, "w") as target:
        for name in source.namelist():
            content = source.read(name).replace(b"<v />", b"<v></v>")
            for value in stored or ():
                content = content.replace(b"<v></v>", f"<v>{value}</v>".encode(), 1)
            target.writestr(name, content)
    return path
