"""Makes the changes that Fishbone listed beside this script in a geodatabase or a feature service, with ArcGIS's own rules.

In ArcGIS Pro's Python Command Prompt:  python NAME.apply.py C:\\path\\to\\Data.gdb

For a layer that was downloaded, give the address of its layer in a FeatureServer that you may edit, or the geodatabase
behind the service and the feature class's name there.

To reverse a line it needs an ArcGIS Pro whose ArcPy has Polyline.reverseOrientation. In an older one it stops, and says so.

Each old value is checked first. If one differs, nothing is changed in a geodatabase, and a service keeps the changes before
that one. The lines that have been applied are counted in
NAME.applied.json, so the script can be run again after more edits.
"""

import csv
import datetime
import json
import os
import re
import sys

import arcpy

STEM = os.path.abspath(__file__)[: -len(".apply.py")]
KEPT_BY_ARCGIS = ("lengthFieldName", "areaFieldName", "editedAtFieldName", "editorFieldName")
NUMBERS = ("SmallInteger", "Integer", "BigInteger", "Single", "Double")


def plain(cell):
    """A cell without the apostrophe that keeps a spreadsheet from running it."""
    return cell[1:] if re.match(r"'+ *[=+\-@\t\r]", cell) else cell


def value_of(text, field):
    if text == "":
        return "" if field.type == "String" and not field.isNullable else None
    if field.type in NUMBERS:
        return int(text) if field.type.endswith("Integer") else float(text)
    if field.type in ("Date", "TimestampOffset"):
        time = datetime.datetime.fromisoformat(text.replace("Z", "+00:00"))  # noqa: FURB162 (Python before 3.11)
        return time.replace(tzinfo=None) if field.type == "Date" else time
    if field.type in ("DateOnly", "TimeOnly"):
        return (datetime.date if field.type == "DateOnly" else datetime.time).fromisoformat(text)
    return bytes.fromhex(text) if field.type == "Blob" else text


def is_same(held, wanted):
    if isinstance(held, float) and wanted is not None:
        return abs(held - wanted) <= 1e-6 * abs(wanted)
    return held == wanted or (held in (None, "") and wanted in (None, ""))


def runs_the_same_way(held, old):
    """Whether two like lines start at the same end. ArcPy's `equals` does not tell, and a loop's ends do not."""
    quarter = held.positionAlongLine(0.25, True)
    return quarter.distanceTo(old.positionAlongLine(0.25, True)) <= quarter.distanceTo(old.positionAlongLine(0.75, True))


def shape_after(held, line, system):
    if line["old"]:
        old = arcpy.FromWKT(line["old"], system)
        if held is None or not (held.hasCurves or held.equals(old)):
            raise ValueError("its shape has changed")
        if held.type == "polyline" and not runs_the_same_way(held, old):
            raise ValueError("its line has been reversed")
    if line["new"] != "reversed":
        return arcpy.FromWKT(line["new"], system) if line["new"] else None
    if not hasattr(held, "reverseOrientation"):
        raise ValueError("this ArcGIS Pro is too old to reverse a line")
    return held.reverseOrientation()


def lines_to_make(lines, fields, event):
    """The lines that name a shape or a field. In a whole row, ArcGIS itself fills the fields that cannot be edited."""
    kept = []
    for line in lines:
        name = line["field"]
        if name == "(row)":
            continue
        if name != "(shape)" and name not in fields:
            raise ValueError(f"the table has no field {name}")
        if name == "(shape)" or fields[name].editable:
            kept.append(line)
        elif event == "changed":
            raise ValueError(f"{name} cannot be edited")
    return kept


def apply(table, key, lines, new_ids):
    """Makes one row's changes. An added row's id in the copy is not the one that it gets here."""
    described = arcpy.Describe(table)
    fields = {field.name: field for field in described.fields}
    event = next((line["new"] for line in lines if line["field"] == "(row)"), "changed")
    kept_by_arcgis = [getattr(described, name, "") for name in KEPT_BY_ARCGIS]
    lines = lines_to_make([line for line in lines if line["field"] not in kept_by_arcgis], fields, event)
    if not lines and event == "changed":
        return
    names = ["SHAPE@" if line["field"] == "(shape)" else line["field"] for line in lines]

    def values_after(held):
        values = []
        for line, value in zip(lines, held):
            field = fields.get(line["field"])
            if not field:
                values.append(shape_after(value, line, described.spatialReference))
            elif is_same(value, value_of(line["old"], field)):
                values.append(value_of(line["new"], field))
            else:
                raise ValueError(f"{field.name} is {value!r}, not {line['old']!r}")
        return values

    if event == "added":
        with arcpy.da.InsertCursor(table, names) as cursor:
            new_ids[key] = cursor.insertRow(values_after([None] * len(lines)))
        return
    where = f"{described.OIDFieldName} = {int(new_ids.get(key, key))}"
    with arcpy.da.UpdateCursor(table, names + ["OID@"], where) as cursor:
        for row in cursor:
            values = values_after(row)
            return cursor.deleteRow() if event == "deleted" else cursor.updateRow(values + [row[-1]])
    raise ValueError("the row is gone")


def steps(lines):
    """The lines one at a time, but an added or deleted row's together."""
    step = []
    for line in lines:
        blank = step and step[0]["field"] == "(row)" and ("old" if step[0]["new"] == "added" else "new")
        if blank and not line[blank] and line["OBJECTID"] == step[0]["OBJECTID"] and line["field"] != "(row)":
            step.append(line)
            continue
        if step:
            yield step
        step = [line]
    if step:
        yield step


def remember(state):
    with open(STEM + ".applied.json", "w", encoding="utf-8") as file:
        json.dump(state, file)


def apply_to_service(address, lines, state):
    """A service cannot take an edit back, so each is counted as it is made."""
    for step in steps(lines[state["lines"] :]):
        try:
            apply(address, step[0]["OBJECTID"], step, state["new_ids"])
        except ValueError as error:
            raise SystemExit(f"Stopped after {state['lines']} of {len(lines)} changes. OBJECTID {step[0]['OBJECTID']}: {error}.")
        state["lines"] += len(step)
        remember(state)


def apply_to_geodatabase(geodatabase, table, lines, state):
    with arcpy.da.Editor(geodatabase):
        for step in steps(lines[state["lines"] :]):
            layer, key = table or step[0]["layer"], step[0]["OBJECTID"]
            try:
                apply(os.path.join(geodatabase, layer), key, step, state["new_ids"])
            except ValueError as error:
                raise SystemExit(f"Nothing was changed. {layer}, OBJECTID {key}: {error}.")
    remember({**state, "lines": len(lines)})


def main(target, table=None):
    state = {"lines": 0, "new_ids": {}}
    if os.path.exists(STEM + ".applied.json"):
        with open(STEM + ".applied.json", encoding="utf-8") as file:
            state = json.load(file)
    csv.field_size_limit(2**31 - 1)
    with open(STEM + ".changes.csv", encoding="utf-8-sig", newline="") as file:
        lines = [{name: plain(cell) for name, cell in line.items()} for line in csv.DictReader(file)]
    applied_before = state["lines"]
    if target.lower().startswith(("http://", "https://")):
        apply_to_service(target, lines, state)
    else:
        apply_to_geodatabase(target, table, lines, state)
    print(f"Applied {len(lines) - applied_before} changes.")


if __name__ == "__main__":
    main(*sys.argv[1:]) if len(sys.argv) in (2, 3) else sys.exit(__doc__)
