"""Faults of topology as GEOS finds them, through GDAL. Usage: LAYER [EPSG to measure in]

Prints JSON: for each kind, the longitude and latitude of each fault, and for a polygon also its area.
"""

import itertools
import json
import sys

from osgeo import gdal, ogr, osr

gdal.PushErrorHandler("CPLQuietErrorHandler")
GAP_M, NOISE_M = 3.0, 0.01
source = ogr.Open(sys.argv[1])
layer = source.GetLayer(0)
own, degrees, plane = layer.GetSpatialRef(), osr.SpatialReference(), osr.SpatialReference()
degrees.ImportFromEPSG(4326)
plane.ImportFromEPSG(int(sys.argv[2])) if len(sys.argv) > 2 else plane.ImportFromWkt(own.ExportToWkt())
for system in (own, degrees, plane):
    system.SetAxisMappingStrategy(osr.OAMS_TRADITIONAL_GIS_ORDER)
to_plane, to_degrees = osr.CoordinateTransformation(own, plane), osr.CoordinateTransformation(plane, degrees)
unit_m = plane.GetLinearUnits()
gap, noise = GAP_M / unit_m, NOISE_M / unit_m
shapes = [feature.geometry().Clone() for feature in layer if feature.geometry()]
for shape in shapes:
    shape.Transform(to_plane)
    shape.FlattenTo2D()


def members(shape, kind):
    if shape.GetGeometryName() == kind:
        return [] if shape.IsEmpty() else [shape.Clone()]
    return [] if shape.GetGeometryName() == "POLYGON" else [found for part in shape for found in members(part, kind)]


def point(xy):
    made = ogr.Geometry(ogr.wkbPoint)
    made.AddPoint_2D(*xy)
    return made


def spot(at, *more):
    return [*to_degrees.TransformPoint(at.GetX(), at.GetY())[:2], *more]


def pieces(ground):
    real = [piece for piece in members(ground, "POLYGON") if not piece.Buffer(-noise / 2).IsEmpty()]
    return [spot(piece.PointOnSurface(), piece.GetArea() * unit_m**2) for piece in real]


def of_polygons():
    valid = [shape if shape.IsValid() else shape.MakeValid() for shape in shapes]
    union = ogr.Geometry(ogr.wkbMultiPolygon)
    for shape in valid:
        union = union.Union(shape)
    around = union.ConvexHull().Buffer(100 / unit_m)
    enclosed = ogr.Geometry(ogr.wkbMultiPolygon)
    for piece in members(around.Difference(union), "POLYGON"):
        if piece.GetEnvelope() != around.GetEnvelope():
            enclosed.AddGeometry(piece)
    return {
        "invalid": [spot(shape.Centroid()) for shape in shapes if not shape.IsValid()],
        "gaps": pieces(enclosed),
        "overlaps": [piece for a, b in itertools.combinations(valid, 2) for piece in pieces(a.Intersection(b))],
    }


def distance_to_own_stem(shape, end):
    """How near a line's end comes to the rest of it, leaving out the stretch that leads to that end."""
    lines = members(shape, "LINESTRING")
    if len(lines) != 1:
        return 2 * gap
    pieces = members(lines[0].Difference(end.Buffer(3 * gap)), "LINESTRING")
    inside = members(lines[0].Intersection(end.Buffer(3 * gap)), "LINESTRING")
    tips = [point(lines[0].GetPoint_2D(at)) for at in (0, lines[0].GetPointCount() - 1)]
    passing = [piece for piece in inside if all(piece.Distance(tip) > noise for tip in tips)]
    return min((end.Distance(piece) for piece in passing if pieces), default=2 * gap)


def of_lines():
    boxes = [shape.GetEnvelope() for shape in shapes]
    ends = []
    for shape in shapes:
        tips = [part.GetPoint_2D(at) for part in members(shape, "LINESTRING") for at in (0, part.GetPointCount() - 1)]
        ends.append([point(tip) for tip in [tip for tip in tips if tips.count(tip) == 1] or tips])
    near = [[] for _ in shapes]
    order = sorted(range(len(shapes)), key=lambda row: boxes[row][0])
    for place, row in enumerate(order):
        for other in itertools.islice(order, place + 1, None):
            if boxes[other][0] > boxes[row][1] + gap:
                break
            if boxes[other][2] <= boxes[row][3] + gap and boxes[row][2] <= boxes[other][3] + gap:
                near[row].append(other)
                near[other].append(row)
    misses, unsplit = [], []
    for row, shape in enumerate(shapes):
        for end in ends[row]:
            nearest = min((end.Distance(shapes[other]) for other in near[row]), default=2 * gap)
            if nearest > noise:
                nearest = min(nearest, distance_to_own_stem(shape, end))
            if noise < nearest <= gap:
                misses.append(spot(end))
        for other in near[row]:
            shared = shape.Intersection(shapes[other])
            if shared.Length() * unit_m < 0.2 if shared.GetDimension() == 1 else True:
                touching = members(shared, "POINT") + [point(xy) for line in members(shared, "LINESTRING") for xy in line.GetPoints()]
                touching += [end for end in ends[other] if end.Distance(shape) <= noise]
                joints = [end for end in ends[row] if any(end.Distance(theirs) <= noise for theirs in ends[other])]
                touching = [at for at in touching if all(at.Distance(joint) * unit_m >= 0.2 for joint in joints)]
                unsplit += [spot(at) for at in touching if all(at.Distance(end) > noise for end in ends[row])]
    return {"near_misses": misses, "unsplit": unsplit}


print(json.dumps(of_polygons() if shapes[0].GetDimension() == 2 else of_lines()))
