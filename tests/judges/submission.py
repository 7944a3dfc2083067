"""Judges a submission with GDAL and GEOS, by the rules in NENA's geodatabase template.

    submission.py TEMPLATE SUBMISSION [ZONES LAYER=FIELD...]

It fails on any violation that SUBMISSION.problems.csv does not list. With ZONES, each LAYER must be those zones dissolved
by FIELD: valid, and with no gap or overlap that the zones do not have. A blank FIELD stands for all the zones.
"""

import csv
import itertools
import re
import sys
import zipfile
from collections import Counter

from osgeo import gdal, ogr, osr

gdal.UseExceptions()
gdal.PushErrorHandler("CPLQuietErrorHandler")
csv.field_size_limit(1 << 30)

INDICATORS = {
    "RoadCenterLine": "RCL",
    "SiteStructureAddressPoint": "SSAP",
    "PsapPolygon": "Psap",
    "PolicePolygon": "Pol",
    "FirePolygon": "Fire",
    "EmsPolygon": "Ems",
    "ProvisioningPolygon": "Provisioning",
    "A2Polygon": "A2",
    "A3Polygon": "A3",
}
# Rounding to a geodatabase's grid moves an edge by about a tenth of a millimeter. Nothing this thin is a gap or an overlap.
THINNEST_M = 0.01


def opened(path):
    if path.endswith(".zip"):
        folder = zipfile.ZipFile(path).namelist()[0].split("/")[0]
        path = f"/vsizip/{path}" + (f"/{folder}" if folder.endswith((".gdb", ".gpkg")) else "")
    return gdal.OpenEx(path, gdal.OF_VECTOR)


def fields_of(layer):
    definition = layer.GetLayerDefn()
    fields = (definition.GetFieldDefn(place) for place in range(definition.GetFieldCount()))
    return {field.GetName().rstrip("_"): field for field in fields if not field.GetName().startswith("Shape_")}


def violation(rule, allowed, value):
    if value is None or str(value).strip() == "":
        return None if rule.IsNullable() else "required-value-empty"
    if allowed and not (value in allowed if isinstance(allowed, dict) else allowed[0] <= value <= allowed[1]):
        return "outside-domain"
    if rule.GetType() == ogr.OFTString and len(value) > rule.GetWidth():
        return "too-long"
    return None


def domain_of(template, rule):
    if not rule.GetDomainName():
        return None
    domain = template.GetFieldDomain(rule.GetDomainName())
    if domain.GetDomainType() == ogr.OFDT_CODED:
        return domain.GetEnumeration()
    return (domain.GetMinAsDouble(), domain.GetMaxAsDouble())


def single_kind(kind):
    return ogr.GeometryTypeToName(kind).replace("Multi ", "").replace("Measured ", "")


def judge_layer(template, layer, is_shapefile, local_ids):
    """Returns how many features have each violation. Anything that no listed problem could excuse fails at once."""
    name, model = layer.GetName(), template.GetLayerByName(layer.GetName())
    rules, own = fields_of(model), fields_of(layer)
    assert list(rules) == list(own), f"{name} has other fields"
    assert single_kind(layer.GetGeomType()) == single_kind(model.GetGeomType()), f"{name} has another kind of shape"
    assert layer.GetSpatialRef().IsSameGeogCS(model.GetSpatialRef()) and layer.GetSpatialRef().IsGeographic()
    for field, rule in rules.items():
        wanted = ogr.OFTDate if is_shapefile and rule.GetType() == ogr.OFTDateTime else rule.GetType()
        assert own[field].GetType() == wanted, f"{name}.{field} has another type"
        assert wanted != ogr.OFTString or own[field].GetWidth() == rule.GetWidth(), f"{name}.{field} has another width"
    domains = {field: domain_of(template, rule) for field, rule in rules.items()}
    found = Counter()
    for feature in layer:
        for field, rule in rules.items():
            if kind := violation(rule, domains[field], feature.GetField(own[field].GetName())):
                found[name, field, kind] += 1
        nguid = re.fullmatch(rf"urn:emergency:uid:gis:{INDICATORS[name]}:([^\s:]+):[\w-]+(\.[\w-]+)+", feature["NGUID"])
        assert nguid and nguid[1] not in local_ids, f"{feature['NGUID']} is malformed or repeated"
        local_ids.add(nguid[1])
        shape = feature.GetGeometryRef()
        if shape is None or shape.IsEmpty() or (shape.GetDimension() == 2 and not shape.IsValid()):
            found[name, "", "bad-shape"] += 1
    return found


def shapes_in(layer, system, keeps=lambda feature: True):
    shapes = []
    layer.ResetReading()
    for feature in filter(keeps, layer):
        shape = feature.GetGeometryRef().Clone()
        shape.TransformTo(system)
        shapes.append(shape if shape.IsValid() else shape.MakeValid().Buffer(0))
    return shapes


def union(shapes):
    whole = ogr.Geometry(ogr.wkbMultiPolygon)
    for shape in shapes:
        whole = whole.Union(shape.Buffer(0))
    return whole


def overlaps(shapes):
    return union(a.Intersection(b) for a, b in itertools.combinations(shapes, 2) if a.Intersects(b))


def judge_dissolved(layer, zones, field):
    system = zones.GetSpatialRef()
    if system.IsGeographic():
        west, _, south, _ = zones.GetExtent()
        system = osr.SpatialReference()
        system.ImportFromProj4(f"+proj=aeqd +lon_0={west} +lat_0={south} +datum=WGS84")
    # Both are compared where the zones' edges are straight.
    own = zones.GetSpatialRef()
    before = shapes_in(zones, own, lambda zone: not field or str(zone[field] or "").strip())
    after = shapes_in(layer, own)
    layer.ResetReading()
    assert all(feature.GetGeometryRef().IsValid() for feature in layer), f"{layer.GetName()} has an invalid polygon"
    for what, area in [
        ("gap", union(before).Difference(union(after))),
        ("overhang", union(after).Difference(union(before))),
        ("overlap", overlaps(after).Difference(overlaps(before))),
    ]:
        area.AssignSpatialReference(own)
        area.TransformTo(system)
        wide = area.Buffer(-THINNEST_M / 2 / system.GetLinearUnits())
        assert wide.IsEmpty(), f"{layer.GetName()} has a new {what} at {wide.Centroid()}"
    if field:
        zones.ResetReading()
        agencies = {" ".join(str(zone[field] or "").split()) for zone in zones} - {""}
        layer.ResetReading()
        assert sorted(feature["DsplayName"] for feature in layer) == sorted(agencies)


def main(template_path, path, zones_path=None, *dissolved):
    template, submission = opened(template_path), opened(path)
    listed = Counter()
    with open(path + ".problems.csv", encoding="utf-8-sig", newline="") as file:
        for problem in csv.DictReader(file):
            listed[problem["layer"], problem["field"].rstrip("_"), problem["problem"]] += int(problem["count"])
    is_shapefile = submission.GetDriver().ShortName == "ESRI Shapefile"
    found, local_ids, features = Counter(), set(), 0
    for layer in map(submission.GetLayer, range(submission.GetLayerCount())):
        if layer.GetFeatureCount():
            features += layer.GetFeatureCount()
            found += judge_layer(template, layer, is_shapefile, local_ids)
    assert not found - listed, f"not listed: {found - listed}"
    if zones_path:
        source = opened(zones_path)
        layers = map(source.GetLayer, range(source.GetLayerCount()))
        zones = next(layer for layer in layers if "Polygon" in single_kind(layer.GetGeomType()))
        for pair in dissolved:
            name, field = pair.split("=")
            judge_dissolved(submission.GetLayerByName(name), zones, field)
    print(f"{features} features, {found.total()} listed violations")


main(*sys.argv[1:])
