"""Builds MSAG workbooks as offices keep them, and judges Fishbone's edits of them.

make FOLDER COUNT: writes FOLDER/N.xlsx for each seed N below COUNT.
judge FOLDER COUNT: reads the edits in FOLDER/N.json, builds each workbook afresh with the records that they leave, and
prints whatever openpyxl or LibreOffice shows differently in Fishbone's.
"""

import dataclasses
import datetime
import html
import json
import pathlib
import random
import re
import shutil
import subprocess
import sys
import tempfile
import zipfile

import openpyxl
from openpyxl.chart import BarChart, Reference
from openpyxl.comments import Comment
from openpyxl.formatting.rule import FormulaRule
from openpyxl.styles import PatternFill
from openpyxl.utils import get_column_letter
from openpyxl.workbook.defined_name import DefinedName
from openpyxl.worksheet.datavalidation import DataValidation
from openpyxl.worksheet.filters import AutoFilter
from openpyxl.worksheet.table import Table, TableColumn, TableFormula

FIELDS = ["Street", "Low", "High", "Community", "ESN", "Changed"]
FORMATS = {"ESN": "000", "Changed": "mm-dd-yy"}
YELLOW = PatternFill("solid", fgColor="FFFF00", bgColor="FFFF00")
RECORDS = 12


@dataclasses.dataclass
class Record:
    values: dict
    is_hidden: bool = False
    comment: str = ""
    is_yellow: bool = False
    is_merged: bool = False
    is_cited: bool = False
    is_deleted: bool = False
    is_saved: bool = True


class Office:
    """One office's habits and its records."""

    def __init__(self, seed):
        chance = random.Random(seed)
        self.is_resaved = seed % 2 == 1
        self.sheet = chance.choice(["MSAG", "Bob's MSAG"])
        self.header, self.left = chance.choice([(1, 1), (3, 1), (4, 2)])
        self.below = ["nothing", "total", "total after a gap", "spare rows", "table", "table with total"][seed // 2 % 6]
        self.spare_rows = 3 if self.below == "spare rows" else 0
        self.computed = ["Span"] * bool(self.spare_rows or chance.random() < 0.6)
        self.computed += [name for name in ("Running", "Alike") if chance.random() < 0.4 and not self.spare_rows]
        self.has_legend, self.has_footnote, self.is_protected = (chance.random() < odds for odds in (0.5, 0.4, 0.15))
        self.records = []
        for n in range(RECORDS):
            values = [f"STREET{n} RD", 100 * n + 1, 100 * n + 99, f"TOWN{n // 4}", 7 + n % 3, datetime.datetime(2020, 1, n + 1)]
            record = Record(dict(zip(FIELDS, values)), chance.random() < 0.2, "Ask the county" * (chance.random() < 0.2))
            record.is_yellow = n == 5
            for field in ("High", "ESN", "Changed"):
                if n > 1 and chance.random() < 0.2:
                    record.values[field] = None
            self.records.append(record)
        self.records[chance.randrange(RECORDS)].is_cited = chance.random() < 0.5
        if not self.below.startswith("table") and chance.random() < 0.5:
            for record in self.records[4:7]:
                record.is_merged = True
        self.show_the_legend()

    def show_the_legend(self):
        """A hidden record that moves up beside the legend must not hide it."""
        for record in [record for record in self.records if not record.is_deleted][:2]:
            record.is_hidden &= not self.has_legend

    def take(self, step):
        """Makes one of Fishbone's edits, or checks that it had cause to refuse it."""
        if step["do"] == "save":
            last_saved = max(n for n, record in enumerate(self.records) if record.is_saved)
            added = sum(not record.is_deleted for record in self.records[last_saved + 1 :])
            self.spare_rows = max(0, self.spare_rows - added)
            for record in self.records:
                record.is_saved = not record.is_deleted
            self.show_the_legend()
            return
        if step["do"] == "add":
            self.records.append(Record(dict.fromkeys(FIELDS), is_saved=False))
            return
        record, field = self.records[step["row"]], step.get("field")
        must_refuse = field in self.computed or (record.is_merged and field == "Community")
        must_refuse |= step["do"] == "delete" and (record.is_merged or record.is_cited)
        assert must_refuse == bool(step.get("refused")), step
        if must_refuse:
            return
        if step["do"] == "set":
            record.values[field] = typed(field, step["value"])
        elif step["do"] == "delete":
            record.is_deleted = True
        elif step["do"] == "undo the saved deletion":
            self.records[step["row"]] = Record(record.values, is_saved=False)

    def build(self, path):
        book = openpyxl.Workbook()
        sheet = book.active
        sheet.title = self.sheet
        names, records = FIELDS + self.computed, [record for record in self.records if not record.is_deleted]
        at = {name: get_column_letter(self.left + n) for n, name in enumerate(names)}
        first, last = self.header + 1, self.header + len(records)
        low, high, town, street, right = at["Low"], at["High"], at["Community"], at["Street"], at[names[-1]]

        def formula(name, row):
            return {
                "Span": f'=IF({street}{row}="","",{high}{row}-{low}{row})',
                "Running": f"=SUM({high}${first}:{high}{row})",
                "Alike": f"=COUNTIF(${town}${first}:${town}${last},{town}{row})",
            }[name]

        if self.header > 1:
            sheet["A1"] = "Master Street Address Guide"
        for name in names:
            sheet[f"{at[name]}{self.header}"] = name
        for row, record in enumerate(records, first):
            for name in names:
                cell = sheet[f"{at[name]}{row}"]
                cell.value = formula(name, row) if name in self.computed else record.values[name]
                if cell.value is not None:
                    cell.number_format = FORMATS.get(name, "General")
                if record.is_yellow:
                    cell.fill = YELLOW
            if record.comment:
                sheet[f"{street}{row}"].comment = Comment(record.comment, "clerk")
            sheet.row_dimensions[row].hidden = record.is_hidden
        merged = [row for row, record in enumerate(records, first) if record.is_merged]
        if merged:
            sheet.merge_cells(f"{town}{merged[0]}:{town}{merged[-1]}")
        end = last + self.spare_rows
        for row in range(last + 1, end + 1):
            sheet[f"{at['Span']}{row}"] = formula("Span", row)
        if "total" in self.below:
            end += 2 if "gap" in self.below else 1
            sheet[f"{street}{end}"], sheet[f"{high}{end}"] = "Total", f"=SUBTOTAL(9,{high}{first}:{high}{last})"
        listed = f"{street}{self.header}:{right}{last}"
        if self.below.startswith("table"):
            table = Table(displayName="Msag", ref=f"{street}{self.header}:{right}{end}", autoFilter=AutoFilter(ref=listed))
            table.totalsRowCount = 1 if end > last else None
            table.tableColumns = [TableColumn(id=n + 1, name=name) for n, name in enumerate(names)]
            if "Span" in names:
                table.tableColumns[6].calculatedColumnFormula = TableFormula(attr_text=formula("Span", first)[1:])
            sheet.add_table(table)
        else:
            sheet.auto_filter.ref = listed
        if self.has_footnote:
            sheet[f"{street}{end + 2}"] = "Ranges are as the telephone company has them."
        if self.has_legend:
            for row, text in enumerate(["Legend", "B = both", f"=MAX({high}{first}:{high}{last})"], self.header):
                sheet.cell(row, self.left + len(names) + 2, text)
        sheet.print_area = f"{street}{self.header}:{right}{end}"
        rule = FormulaRule(formula=[f"${high}{first}<${low}{first}"], fill=YELLOW)
        sheet.conditional_formatting.add(f"{low}{first}:{high}{last}", rule)
        sheet.add_data_validation(DataValidation("whole", "0", operator="greaterThan", sqref=f"{low}{first}:{low}{last}"))
        sheet.protection.sheet = self.is_protected

        own = "'" + self.sheet.replace("'", "''") + "'!"
        highs = DefinedName("Highs", attr_text=f"{own}${high}${first}:${high}${last}")
        if isinstance(book.defined_names, dict):
            book.defined_names["Highs"] = highs
        else:
            book.defined_names.append(highs)
        summary = book.create_sheet("Summary")
        summary.append(["=B1+1", "=SUM(Highs)", f"=COUNTA({own}{street}:{street})", f"=SUM({own}{low}{first}:{low}{last})", "=2+2"])
        summary.append([f"={own}{street}{row}&{own}{high}{row}" for row, record in enumerate(records, first) if record.is_cited])
        chart = BarChart()
        chart.add_data(Reference(sheet, min_col=self.left + 2, min_row=first, max_row=last))
        summary.add_chart(chart, "A5")
        book.save(path)
        if "Running" in names:
            share_formulas(path, at["Running"], first, last)


def typed(field, text):
    if field in ("Low", "High", "ESN") and text:
        return int(text)
    if field == "Changed" and text:
        return datetime.datetime.strptime(text, "%m/%d/%Y")
    return text or None


def share_formulas(path, column, first, last):
    """Writes a column's formula only in its first cell, as Excel does for one that was filled down."""
    with zipfile.ZipFile(path) as file:
        parts = {name: file.read(name) for name in file.namelist()}

    def shared(cell):
        if int(cell[2]) == first:
            return f'{cell[1]}<f t="shared" si="0" ref="{column}{first}:{column}{last}">{cell[3]}</f>'
        return f'{cell[1]}<f t="shared" si="0"/>'

    name = "xl/worksheets/sheet1.xml"
    parts[name] = re.sub(f'(<c r="{column}(\\d+)"[^>]*>)<f>(.*?)</f>', shared, parts[name].decode()).encode()
    with zipfile.ZipFile(path, "w") as file:
        for name, contents in parts.items():
            file.writestr(name, contents)


def resave(paths, folder):
    """Opens and saves workbooks in LibreOffice, which stores the results of their formulas."""
    with tempfile.TemporaryDirectory() as user:
        command = ["soffice", f"-env:UserInstallation=file://{user}", "--headless", "--convert-to", "xlsx", "--outdir", folder]
        subprocess.run(command + paths, check=True, capture_output=True)


def build_all(offices, folder):
    for seed, office in enumerate(offices):
        office.build(folder / f"{seed}.xlsx")
    resaved = [folder / f"{seed}.xlsx" for seed, office in enumerate(offices) if office.is_resaved]
    resave(resaved, folder / "resaved")
    for path in resaved:
        shutil.move(folder / "resaved" / path.name, path)


def described(path, results):
    """What openpyxl reads in a workbook, and the results that LibreOffice shows for it."""
    facts = {}
    for sheet in openpyxl.load_workbook(results, data_only=True):
        facts |= {f"{sheet.title}!{cell.coordinate} shows": cell.value for row in sheet for cell in row if cell.value is not None}
    for sheet in openpyxl.load_workbook(path):
        for cell in (cell for row in sheet for cell in row):
            place = f"{sheet.title}!{cell.coordinate}"
            value = cell.value
            if isinstance(value, str) and value.startswith("="):
                facts[place] = value
            elif value is not None:
                facts[place] = (value, cell.number_format)
            if cell.comment:
                facts[f"{place} comment"] = cell.comment.text
            if cell.fill.fill_type and value is not None:
                facts[f"{place} fill"] = cell.fill.fgColor.rgb[2:]
        facts[f"{sheet.title} hidden"] = sorted(row for row, size in sheet.row_dimensions.items() if size.hidden)
        facts[f"{sheet.title} merged"] = str(sheet.merged_cells)
        facts[f"{sheet.title} filter"] = (sheet.auto_filter.ref, [(table.ref, table.autoFilter.ref) for table in sheet.tables.values()])
        facts[f"{sheet.title} formats"] = [(str(area.sqref), area.rules[0].formula) for area in sheet.conditional_formatting]
        facts[f"{sheet.title} validations"] = [str(rule.sqref) for rule in sheet.data_validations.dataValidation]
        facts[f"{sheet.title} protected"] = sheet.protection.sheet
    with zipfile.ZipFile(path) as file:
        facts["names"] = sorted(re.findall("<definedName [^>]*>([^<]*)", html.unescape(file.read("xl/workbook.xml").decode())))
        charts = [name for name in file.namelist() if name.startswith("xl/charts/chart")]
        facts["charts"] = [re.findall("<(?:c:)?f>([^<]*)", html.unescape(file.read(name).decode())) for name in charts]
    return facts


def judge(offices, folder):
    edited = []
    for seed, office in enumerate(offices):
        for step in json.loads((folder / f"{seed}.json").read_text()):
            office.take(step)
        edited.append(folder / (f"{seed}-corrected.xlsx" if office.is_protected else f"{seed}.xlsx"))
    (folder / "right").mkdir()
    build_all(offices, folder / "right")
    right = [shutil.move(folder / "right" / f"{seed}.xlsx", folder / f"right-{seed}.xlsx") for seed in range(len(offices))]
    resave(edited + right, folder / "shown")
    for paths in zip(edited, right):
        ours, wanted = (described(path, folder / "shown" / path.name) for path in paths)
        for fact in sorted(ours.keys() | wanted.keys()):
            if ours.get(fact) != wanted.get(fact):
                print(f"{paths[0].name}: {fact}: {ours.get(fact)!r} should be {wanted.get(fact)!r}")


job = {"make": build_all, "judge": judge}[sys.argv[1]]
job([Office(seed) for seed in range(int(sys.argv[3]))], pathlib.Path(sys.argv[2]))
