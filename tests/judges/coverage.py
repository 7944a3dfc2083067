"""Compares two versions of a polygon layer with GEOS, through GDAL. Usage: BEFORE AFTER LAYER

Prints JSON: how many polygons are invalid in each, and the area in square meters of the new gaps and the new overlaps.
A piece that is nowhere a centimeter wide is rounding, and its area is given apart.
"""

import itertools
import json
import sys

from osgeo import gdal, ogr, osr

gdal.PushErrorHandler("CPLQuietErrorHandler")
NOISE_M = 0.01


def read(path):
    source = ogr.Open(path)
    layer = source.GetLayerByName(sys.argv[3])
    shapes = [feature.geometry().Clone() for feature in layer if feature.geometry()]
    own = layer.GetSpatialRef()
    return shapes, 111_000 if own.IsGeographic() else osr.SpatialReference.GetLinearUnits(own)


def parts(shape):
    if shape.GetGeometryName() == "POLYGON":
        return [] if shape.IsEmpty() else [shape.Clone()]
    return [found for part in shape for found in parts(part)]


def union(shapes):
    whole = ogr.Geometry(ogr.wkbMultiPolygon)
    for shape in shapes:
        for part in parts(shape):
            whole.AddGeometry(part)
    return whole if whole.IsEmpty() else whole.UnionCascaded()


def survey(shapes):
    valid = [shape if shape.IsValid() else union([shape.MakeValid()]) for shape in shapes]
    ground = union(valid)
    around = ground.ConvexHull().Buffer(ground.GetArea() ** 0.5)
    gaps = [piece for piece in parts(around.Difference(ground)) if piece.GetEnvelope() != around.GetEnvelope()]
    overlaps = [a.Intersection(b) for a, b in itertools.combinations(valid, 2)]
    return {"invalid": sum(not shape.IsValid() for shape in shapes), "gaps": union(gaps), "overlaps": union(overlaps)}


(old, unit_m), (new, _) = read(sys.argv[1]), read(sys.argv[2])
before, after = survey(old), survey(new)
result = {"invalid_before": before["invalid"], "invalid_after": after["invalid"], "rounding": 0.0}
for kind in ("gaps", "overlaps"):
    result[kind] = 0.0
    for piece in parts(after[kind].Difference(before[kind])):
        is_rounding = piece.Buffer(-NOISE_M / 2 / unit_m).IsEmpty()
        result["rounding" if is_rounding else kind] += piece.GetArea() * unit_m**2
print(json.dumps(result))
