"""GDAL's verdict on a geodatabase that Fishbone has edited.

OURS THEIRS STEPS: makes the steps in THEIRS, and prints "same" if GDAL reads the same from both and can go on editing OURS.
GEODATABASE: gives its first layer some attribute indexes.
"""

import json
import math
import pathlib
import re
import struct
import sys

from osgeo import gdal, ogr

gdal.UseExceptions()
ogr.UseExceptions()


def reversed_shape(shape):
    turned = ogr.Geometry(shape.GetGeometryType())
    for part in reversed(list(shape)):
        turned.AddGeometry(reversed_shape(part))
    for vertex in reversed(range(0 if shape.GetGeometryCount() else shape.GetPointCount())):
        turned.AddPointZM(*shape.GetPointZM(vertex))
    turned.Set3D(shape.Is3D())
    turned.SetMeasured(shape.IsMeasured())
    return turned


def take(layer, step):
    if "delete" in step:
        return layer.DeleteFeature(step["id"])
    feature = ogr.Feature(layer.GetLayerDefn()) if "add" in step else layer.GetFeature(step["id"])
    for name, value in step.get("values", {}).items():
        if value is None:
            feature.SetFieldNull(name)
        elif feature.GetFieldType(name) == ogr.OFTBinary:
            feature.SetFieldBinaryFromHexString(name, value)
        else:
            feature.SetField(feature.GetFieldIndex(name), value)
    if step.get("shape") == "reversed":
        feature.SetGeometry(reversed_shape(feature.geometry()))
    elif step.get("shape"):
        shape = ogr.CreateGeometryFromWkt(step["shape"])
        shape.Set3D(ogr.GT_HasZ(layer.GetGeomType()))
        shape.SetMeasured(ogr.GT_HasM(layer.GetGeomType()) and shape.IsMeasured())
        is_multipoint = ogr.GT_Flatten(layer.GetGeomType()) == ogr.wkbMultiPoint
        feature.SetGeometry(ogr.ForceToMultiPoint(shape) if is_multipoint else shape)
    (layer.CreateFeature if "add" in step else layer.SetFeature)(feature)
    assert feature.GetFID() == step["id"], step


def vertices(shape):
    if shape.GetGeometryCount():
        return [vertex for part in shape for vertex in vertices(part)]
    return [shape.GetPointZM(vertex) for vertex in range(shape.GetPointCount())]


def assert_same_shape(ours, theirs):
    ours, theirs = [None if shape is None or shape.IsEmpty() else shape for shape in (ours, theirs)]
    if ours is None or theirs is None or ours.ExportToIsoWkb() == theirs.ExportToIsoWkb():
        assert (ours is None) == (theirs is None)
        return
    assert ours.HasCurveGeometry(True) == theirs.HasCurveGeometry(True), (str(ours), str(theirs))
    own, other = vertices(ours), vertices(theirs)
    step = 1e-6 if abs(own[0][0]) <= 180 else 2e-3
    if len(own) != len(other):
        # GDAL reads a Bezier curve or an ellipse as short edges, and those of the reversed curve are not quite the same.
        assert len(own) > 8 and math.isclose(length(ours), length(theirs), rel_tol=1e-3), (str(ours), str(theirs))
        own, other = [own[0], own[-1]], [other[0], other[-1]]
    assert all(math.dist(a[:2], b[:2]) < step and math.dist(a[2:], b[2:]) < 2e-3 for a, b in zip(own, other)), (str(ours), str(theirs))


def length(shape):
    return sum(map(length, shape)) if shape.GetGeometryCount() else shape.Length()


def ids(layer):
    layer.ResetReading()
    return sorted(feature.GetFID() for feature in layer)


def signed_fields(source, name):
    """Those in which editor tracking notes who last edited a row, and when. GDAL leaves them as they were."""
    result = source.ExecuteSQL(f"GetLayerDefinition {name}")
    definition = result.GetNextFeature().GetField(0) or ""
    source.ReleaseResultSet(result)
    is_tracked = "<EditorTrackingEnabled>true" in definition
    return {field.lower() for field in re.findall("<(?:Editor|EditedAt)FieldName>([^<]+)", definition) if is_tracked}


def assert_same_features(ours, theirs, signed):
    assert ours.GetFeatureCount() == theirs.GetFeatureCount() and ids(ours) == ids(theirs)
    for own, other in zip(ours, theirs):
        for name, value in own.items().items():
            if name.lower() in signed:
                continue
            if name.lower() in ("shape_length", "shape_area") and value != other[name] and own.geometry():
                measured = length(own.geometry()) if name.lower() == "shape_length" else own.geometry().GetArea()
                assert math.isclose(value, measured, rel_tol=1e-3, abs_tol=1e-9 if measured > 1e-3 else 0.02 * measured), (name, value, measured)
            elif own.GetFieldType(name) == ogr.OFTDateTime and value and other[name] and int(gdal.VersionInfo()) < 3070000:
                # This GDAL may lose a second each time that it reads a time and writes it back.
                assert value[:16] == other[name][:16] or value[17:19] in ("00", "01", "02"), (own.GetFID(), name, value, other[name])
            elif name.lower() not in ("shape_length", "shape_area"):
                assert value == other[name], (own.GetFID(), name, value, other[name])
        assert_same_shape(own.geometry(), other.geometry())


def can_search(layer, condition, expected):
    """Whether GDAL finds these features in its own copy.

    After its own edits GDAL 3.6 drops the index of a GUID, and then fails to open it.
    GDAL 3.13 misses some times with milliseconds.
    """
    try:
        layer.SetAttributeFilter(condition)
        return expected <= set(ids(layer))
    except RuntimeError:
        return False
    finally:
        layer.SetAttributeFilter(None)


def assert_indexes_true(layer, theirs, touched):
    """What a search finds, through any index, is what reading every feature finds."""
    layer.ResetReading()
    everything = list(layer)
    samples = [feature for feature in everything if feature.GetFID() in touched][:12] + everything[:: len(everything) // 4 + 1]
    searchable = (ogr.OFTString, ogr.OFTInteger, ogr.OFTInteger64, ogr.OFTReal, ogr.OFTDateTime)
    # Each search may read the whole table, so a large one gets fewer.
    searched = samples if len(everything) < 2000 else samples[:2]
    for field in layer.schema:
        cannot_compare = field.type == ogr.OFTDateTime and any(feature[field.name] is None for feature in everything)
        if field.type in searchable and field.GetSubType() != ogr.OFSTFloat32 and not cannot_compare:
            for value in {sample[field.name] for sample in searched} - {None}:
                literal = "'" + value.replace("'", "''") + "'" if isinstance(value, str) else repr(value)
                condition = f'"{field.name}" = {literal}'
                expected = {feature.GetFID() for feature in everything if feature[field.name] == value}
                if not can_search(theirs, condition, expected):
                    continue
                layer.SetAttributeFilter(condition)
                assert expected <= set(ids(layer)) <= {feature.GetFID() for feature in everything}, (field.name, value)
    layer.SetAttributeFilter(None)
    for sample in samples:
        if sample.geometry() is not None and not sample.geometry().IsEmpty():
            x, y = vertices(sample.geometry())[0][:2]
            margin = 1e-5 if abs(x) <= 180 else 0.5
            layer.SetSpatialFilterRect(x - margin, y - margin, x + margin, y + margin)
            assert sample.GetFID() in ids(layer), (sample.GetFID(), x, y)
            layer.SetSpatialFilter(None)
            west, east, south, north = layer.GetExtent()
            assert sample.GetFID() not in touched or west - margin <= x <= east + margin and south - margin <= y <= north + margin


def records(geodatabase, files):
    """The bytes of each record by its place in the row index."""
    table, index = [pathlib.Path(f"{geodatabase}/{files}.{ending}").read_bytes() for ending in ("gdbtable", "gdbtablx")]
    _, blocks, _, width = struct.unpack_from("<4I", index)
    offsets = (int.from_bytes(index[16 + at * width : 16 + (at + 1) * width], "little") for at in range(blocks * 1024))
    return [table[offset : offset + 4 + struct.unpack_from("<I", table, offset)[0]] for offset in offsets if offset]


def items(geodatabase, edited):
    """The rows of GDB_Items, without the extent of the edited layer."""
    source = ogr.Open(f"{geodatabase}/a00000004.gdbtable")
    rows = {}
    for feature in source.GetLayer(0):
        values = feature.items()
        if values["Name"] == edited:
            values["Definition"] = re.sub("<Extent [^>]*/>|<Extent[ >].*?</Extent>", "", values["Definition"] or "", flags=re.DOTALL)
        rows[feature.GetFID()] = values
    return rows


def compare(our_path, their_path, steps_path):
    with open(steps_path, encoding="utf-8") as file:
        job = json.load(file)
    print(job["layer"], file=sys.stderr)
    name, touched = job["layer"], {step["id"] for step in job["steps"]}
    assert items(our_path, name) == items(their_path, name), "GDB_Items changed beyond the layer's extent"
    try:
        source = ogr.Open(their_path, 1)
        layer = source.GetLayerByName(name)
        is_writable = layer.TestCapability(ogr.OLCRandomWrite)
    except (RuntimeError, AttributeError):
        is_writable = False
    if not is_writable or (name.startswith(("date_types", "big_int")) and int(gdal.VersionInfo()) < 3090000):
        return "this GDAL cannot write it"
    untouched = [record for id, record in zip(ids(layer), records(their_path, job["files"])) if id not in touched]
    assert set(untouched) <= set(records(our_path, job["files"])), "an untouched record changed"
    for step in job["steps"]:
        # GDAL before 3.6.4 damages a table when it moves a record into a listed hole.
        pathlib.Path(their_path, job["files"] + ".freelist").unlink(missing_ok=True)
        take(layer, step)
    layer = source = None

    for goes_on in (True, False):
        sources = [ogr.Open(path) for path in (our_path, their_path)]
        ours, theirs = [source.GetLayerByName(name) for source in sources]
        assert_same_features(ours, theirs, signed_fields(sources[1], name))
        assert_indexes_true(ours, theirs, touched)
        ours = theirs = sources = None
        for path in (our_path, their_path) if goes_on else ():
            source = ogr.Open(path, 1)
            layer = source.GetLayerByName(name)
            for id in ids(layer)[:8]:
                feature = layer.GetFeature(id)
                layer.DeleteFeature(id)
                layer.CreateFeature(feature)
            layer = source = None
    return "same"


def add_indexes(path):
    source = ogr.Open(path, 1)
    layer = source.GetLayer(0)
    for field in layer.schema:
        if field.name in ("NGUID", "St_Name", "Add_Number", "FromAddr_L", "DateUpdate", "ESN"):
            source.ExecuteSQL(f"CREATE INDEX by_{field.name} ON {layer.GetName()}({field.name})")


if len(sys.argv) == 2:
    add_indexes(sys.argv[1])
else:
    print(compare(*sys.argv[1:]))
