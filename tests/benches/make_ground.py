"""Makes 200,000 parcels and a mosaic of 5 GB around the sample town, for the window's benchmark. Usage: FOLDER

It needs GDAL. The mosaic has no overviews, which is the hardest case.
"""

import os
import sys

import numpy
from osgeo import gdal, ogr, osr

gdal.UseExceptions()
folder = sys.argv[1]
os.makedirs(f"{folder}/mosaic", exist_ok=True)
crs = osr.SpatialReference()
crs.ImportFromEPSG(26913)
X, Y, SIDE, PIXEL_M = 562_500, 3_842_500, 5000, 0.3

parcels = ogr.GetDriverByName("GPKG").CreateDataSource(f"{folder}/parcels.gpkg")
layer = parcels.CreateLayer("parcels", crs, ogr.wkbPolygon)
layer.CreateField(ogr.FieldDefn("PIN"))
layer.StartTransaction()
for number in range(200_000):
    x, y = X + (number % 500 - 250) * 24, Y + (number // 500 - 200) * 40
    corners = [(0, 0), (8, -1), (16, -1), (24, 0), (24, 18), (24, 35), (12, 36), (0, 35), (0, 18), (0, 0)]
    feature = ogr.Feature(layer.GetLayerDefn())
    feature["PIN"] = f"{number:06}"
    feature.SetGeometry(ogr.CreateGeometryFromWkt(f"POLYGON(({','.join(f'{x + a} {y + b}' for a, b in corners)}))"))
    layer.CreateFeature(feature)
layer.CommitTransaction()

patches = numpy.random.default_rng(1).integers(40, 150, (4, SIDE // 50, SIDE // 50), "uint8").repeat(50, 1).repeat(50, 2)
for number in range(54):
    options = ["TILED=YES" if number % 2 else "TILED=NO", "PHOTOMETRIC=RGB", "ALPHA=NO"]
    tile = gdal.GetDriverByName("GTiff").Create(f"{folder}/mosaic/{number}.tif", SIDE, SIDE, 4, options=options)
    tile.SetSpatialRef(crs)
    tile.SetGeoTransform([X + (number % 9 - 4.5) * SIDE * PIXEL_M, PIXEL_M, 0, Y + (3 - number // 9) * SIDE * PIXEL_M, 0, -PIXEL_M])
    tile.WriteArray(patches)
    tile.FlushCache()
