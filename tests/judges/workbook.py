"""Makes a workbook with openpyxl, or prints the cells of two that differ to openpyxl or to LibreOffice."""

import datetime
import subprocess
import sys
import tempfile

import openpyxl
from openpyxl.styles import Font, PatternFill


def make(path):
    book = openpyxl.Workbook()
    msag = book.active
    msag.title = "MSAG"
    msag.append(["Street", "Low", "High", "Community", "ESN", "Changed", "Span"])
    for row, street in enumerate(["ELM ST", "OAK ST", "ASH ST"], 2):
        msag.append([street, 1, 99, "TAOS", "007", datetime.date(2020, 1, row), f"=C{row}-B{row}"])
        msag.cell(row, 3).fill = PatternFill("solid", fgColor="FFFF00")
        msag.cell(row, 1).font = Font(bold=True)
    msag.column_dimensions["A"].width = 31
    msag.freeze_panes = "A2"
    notes = book.create_sheet("Notes")
    notes.append(["Total", "=SUM(MSAG!C2:C4)", datetime.datetime(2021, 5, 6, 7, 8)])
    notes.merge_cells("A3:C3")
    book.save(path)


def described(path):
    with tempfile.TemporaryDirectory() as folder:
        command = ["soffice", f"-env:UserInstallation=file://{folder}/user", "--headless", "--convert-to", "xlsx", "--outdir", folder, path]
        subprocess.run(command, check=True, capture_output=True)
        books = {"openpyxl": openpyxl.load_workbook(path), "LibreOffice": openpyxl.load_workbook(f"{folder}/{path.split('/')[-1]}", data_only=True)}
    cells = {}
    for reader, book in books.items():
        for sheet in book:
            cells[f"{reader} {sheet.title}"] = (sheet.freeze_panes, str(sheet.merged_cells), sheet.column_dimensions["A"].width)
            for cell in (cell for row in sheet.iter_rows() for cell in row):
                cells[f"{reader} {sheet.title}!{cell.coordinate}"] = cell.value
                cells[f"{reader} {sheet.title}!{cell.coordinate} style"] = (cell.number_format, cell.font.b, cell.fill.fgColor.rgb)
    return cells


if len(sys.argv) == 2:
    make(sys.argv[1])
else:
    before, after = map(described, sys.argv[1:])
    for place in sorted(before.keys() | after.keys()):
        if before.get(place) != after.get(place):
            print(place, repr(after.get(place)))
