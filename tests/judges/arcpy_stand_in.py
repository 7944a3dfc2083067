"""Runs a script with as much of ArcPy as it uses, made of GDAL. Usage: SCRIPT GEODATABASE [READ_ONLY_FIELD]"""

import contextlib
import datetime
import glob
import math
import os
import runpy
import shutil
import sys
import tempfile
from types import SimpleNamespace

from osgeo import ogr

ogr.UseExceptions()
script, geodatabase, *read_only_fields = sys.argv[1:]
source = ogr.Open(geodatabase, 1)
TYPES = {ogr.OFTString: "String", ogr.OFTInteger: "Integer", ogr.OFTReal: "Double", ogr.OFTDateTime: "Date"}


class Shape:
    hasCurves = False
    type = "polyline"

    def __init__(self, geometry):
        self.geometry = ogr.ForceToMultiLineString(geometry.Clone())

    def vertices(self):
        return [vertex for part in self.geometry for vertex in part.GetPoints()]

    def equals(self, other):
        """As in ArcPy, a line equals its reverse."""
        own, theirs = self.vertices(), other.vertices()
        is_alike = [all(math.dist(a, b) < 2e-8 for a, b in zip(own, order)) for order in (theirs, theirs[::-1])]
        return len(own) == len(theirs) and any(is_alike)

    def positionAlongLine(self, fraction, _is_fraction):
        line = self.geometry.GetGeometryRef(0)
        point = line.Value(fraction * line.Length())
        return SimpleNamespace(point=point, distanceTo=lambda other: point.Distance(other.point))

    def reverseOrientation(self):
        line = ogr.Geometry(ogr.wkbLineString)
        for vertex in reversed(self.vertices()):
            line.AddPoint_2D(*vertex)
        return Shape(line)


class Cursor(contextlib.nullcontext):
    def __init__(self, table, names, where=None):
        super().__init__(self)
        self.layer, self.names, self.where = source.GetLayerByName(os.path.basename(table)), names, where

    def held(self, name):
        if name in ("OID@", "SHAPE@"):
            return self.feature.GetFID() if name == "OID@" else Shape(self.feature.geometry())
        if self.feature.GetFieldType(name) == ogr.OFTDateTime and self.feature[name]:
            return datetime.datetime(*map(int, self.feature.GetFieldAsDateTime(name)[:6]))
        return self.feature[name]

    def __iter__(self):
        self.layer.SetAttributeFilter(self.where)
        for feature in list(self.layer):
            self.feature = feature
            yield [self.held(name) for name in self.names]

    def filled(self, values):
        # GDAL before 3.6.4 damages a table when it moves a record into a listed hole.
        for free_list in glob.glob(f"{geodatabase}/*.freelist"):
            os.remove(free_list)
        for name, value in zip(self.names, values, strict=True):
            if name == "SHAPE@":
                self.feature.SetGeometry(value.geometry)
            elif name != "OID@":
                self.feature[name] = str(value) if isinstance(value, datetime.datetime) else value
        return self.feature

    def updateRow(self, values):
        self.layer.SetFeature(self.filled(values))

    def deleteRow(self):
        self.layer.DeleteFeature(self.feature.GetFID())

    def insertRow(self, values):
        self.feature = ogr.Feature(self.layer.GetLayerDefn())
        self.layer.CreateFeature(self.filled(values))
        return self.feature.GetFID()


def close():
    source.FlushCache()
    for layer in source:
        layer.SyncToDisk()


@contextlib.contextmanager
def editor(_):
    """An edit session: as in ArcPy, an exception undoes all that was done in it."""
    with tempfile.TemporaryDirectory() as kept:
        shutil.copytree(geodatabase, kept, dirs_exist_ok=True)
        try:
            yield
        except BaseException:
            close()
            shutil.rmtree(geodatabase)
            shutil.copytree(kept, geodatabase)
            raise
        close()


def describe(table):
    schema = source.GetLayerByName(os.path.basename(table)).schema
    fields = [SimpleNamespace(name=f.name, type=TYPES[f.type], editable=f.name not in read_only_fields, isNullable=f.IsNullable()) for f in schema]
    return SimpleNamespace(fields=fields, OIDFieldName="OBJECTID", spatialReference=None)


sys.modules["arcpy"] = SimpleNamespace(
    Describe=describe,
    FromWKT=lambda text, _: Shape(ogr.CreateGeometryFromWkt(text)),
    da=SimpleNamespace(Editor=editor, InsertCursor=Cursor, UpdateCursor=Cursor),
)
sys.argv = [script, geodatabase]
try:
    runpy.run_path(script, run_name="__main__")
except SystemExit as refusal:
    print(refusal, flush=True)
    # GDAL must not write its open files over the restored ones as it closes.
    os._exit(0)
