"""Makes a marked picture in each kind of file, and says where gdalwarp puts its marks. Usage: FOLDER

It prints JSON: for each file or mosaic and each zoom level, every mark's color and its place in the world's pixels.
"""

import json
import math
import os
import sys

import numpy
from osgeo import gdal, osr

gdal.UseExceptions()
os.chdir(sys.argv[1])
WIDTH, HEIGHT, PIXEL_M, MARK = 700, 530, 0.5, 28
COLORS = [(250, 20, 20), (20, 250, 20), (20, 20, 250), (250, 250, 20)]
CORNERS = [(41, 37), (601, 53), (77, 443), (498, 243)]
BOZEMAN, HALF_WORLD_M = (-111.04, 45.68), math.pi * 6378137
LAMBERT = "+proj=lcc +lat_0=44 +lon_0=-110 +lat_1=47 +lat_2=45 +x_0=500000 +y_0=1000 +ellps=GRS80 +units=us-ft"
TILED = "-co TILED=YES -co BLOCKXSIZE=128 -co BLOCKYSIZE=128"
# Each is a name, a coordinate system, the number of bands and the options of gdal_translate.
KINDS = [
    ("plain.tif", "EPSG:2256", 3, ""),
    ("lzw_strips.tif", "EPSG:26912", 3, "-co COMPRESS=LZW -co PREDICTOR=2"),
    ("deflate_tiles.tif", "EPSG:32100", 4, f"{TILED} -co COMPRESS=DEFLATE -co PHOTOMETRIC=RGB -co ALPHA=NO"),
    ("infrared_as_alpha.tif", "EPSG:2256", 4, "-co COMPRESS=DEFLATE -co PHOTOMETRIC=RGB -co ALPHA=YES"),
    ("infrared_as_gray.tif", "EPSG:2256", 4, "-co PHOTOMETRIC=MINISBLACK"),
    ("jpeg_ycbcr.tif", "EPSG:2256", 3, f"{TILED} -co COMPRESS=JPEG -co PHOTOMETRIC=YCBCR"),
    ("jpeg_ycbcr_strips.tif", "EPSG:2256", 3, "-co COMPRESS=JPEG -co PHOTOMETRIC=YCBCR"),
    ("jpeg_rgb.tif", "EPSG:2256", 3, f"{TILED} -co COMPRESS=JPEG"),
    ("jpeg_four.tif", "EPSG:2256", 4, f"{TILED} -co COMPRESS=JPEG -co PHOTOMETRIC=RGB -co ALPHA=NO"),
    ("bands_apart.tif", "EPSG:2256", 4, f"{TILED} -co INTERLEAVE=BAND -co COMPRESS=LZW -co PHOTOMETRIC=RGB"),
    ("bands_apart_strips.tif", "EPSG:2256", 3, "-co INTERLEAVE=BAND -co COMPRESS=DEFLATE"),
    ("sixteen_bits.tif", "EPSG:2256", 3, "-ot UInt16 -scale 0 255 0 4095 -co PHOTOMETRIC=RGB"),
    ("cloud.tif", "EPSG:3857", 3, "-of COG -co BLOCKSIZE=128 -co COMPRESS=JPEG"),
    ("cloud_big.tif", "EPSG:6514", 4, "-of COG -co BLOCKSIZE=128 -co BIGTIFF=YES -co COMPRESS=DEFLATE"),
    ("pyramids.tif", "EPSG:2256", 3, "-co COMPRESS=LZW"),
    ("degrees.tif", "EPSG:4269", 3, ""),
    ("centers.tif", "EPSG:2256", 3, "-mo AREA_OR_POINT=Point"),
    ("turned.tif", "EPSG:2256", 3, ""),
    ("own_lambert.tif", LAMBERT, 3, ""),
    ("own_mercator.tif", "+proj=tmerc +lat_0=45 +lon_0=-111.2 +k=1.0002 +x_0=100000 +y_0=5000 +ellps=GRS80", 3, ""),
    ("own_albers.tif", "+proj=aea +lat_0=23 +lon_0=-96 +lat_1=29.5 +lat_2=45.5 +x_0=7 +ellps=GRS80", 3, ""),
    ("utm_in_feet.tif", "+proj=utm +zone=12 +ellps=GRS80 +units=us-ft", 3, ""),
    ("esri_keys.tif", "ESRI:102700", 3, "-co GEOTIFF_KEYS_FLAVOR=ESRI_PE"),
    ("world_file.tif", "EPSG:2256", 3, "-co PROFILE=BASELINE -co TFW=YES"),
    ("photo.jpg", "EPSG:2256", 3, "-co WORLDFILE=YES"),
    ("drawing.png", "EPSG:26912", 3, "-co WORLDFILE=YES"),
]


def marked(system, bands, turn=0.0):
    crs, degrees = osr.SpatialReference(), osr.SpatialReference()
    crs.SetFromUserInput(system)
    degrees.SetFromUserInput("OGC:CRS84")
    crs.SetAxisMappingStrategy(osr.OAMS_TRADITIONAL_GIS_ORDER)
    x, y, _ = osr.CoordinateTransformation(degrees, crs).TransformPoint(*BOZEMAN)
    side = PIXEL_M / (111_000 if crs.IsGeographic() else crs.GetLinearUnits())
    picture = gdal.GetDriverByName("MEM").Create("", WIDTH, HEIGHT, bands)
    picture.SetSpatialRef(crs)
    cos, sin = side * math.cos(turn), side * math.sin(turn)
    picture.SetGeoTransform([x, cos, sin, y, sin, -cos])
    for band in range(bands):
        values = numpy.full((HEIGHT, WIDTH), 90, "uint8")
        for color, (column, row) in zip(COLORS, CORNERS):
            values[row : row + MARK, column : column + MARK] = (*color, 60)[band]
        picture.GetRasterBand(band + 1).WriteArray(values)
    return picture


def marks(source, zoom):
    side = 2 * HALF_WORLD_M / 256 / 2**zoom
    colors = gdal.Translate("", source, options="-of VRT -b 1 -b 2 -b 3 -colorinterp red,green,blue")
    warped = gdal.Warp("", colors, options=f"-of MEM -t_srs EPSG:3857 -tr {side} {side} -tap -r bilinear -et 0")
    west, _, _, north, _, _ = warped.GetGeoTransform()
    pixels = warped.ReadAsArray().astype(float)
    pixels *= 250 / pixels.max()
    found = []
    for color in COLORS:
        rows, columns = numpy.nonzero((abs(pixels - numpy.array(color)[:, None, None]) < 60).all(axis=0))
        place = [columns.mean() + 0.5 + (west + HALF_WORLD_M) / side, rows.mean() + 0.5 + (HALF_WORLD_M - north) / side]
        found.append({"color": color, "pixel": place})
    return found


sources = {}
for name, system, bands, options in KINDS:
    gdal.Translate(name, marked(system, bands, 0.4 if name == "turned.tif" else 0), options=options)
    sources[name] = name
gdal.Open("pyramids.tif").BuildOverviews("AVERAGE", [2, 4])
gdal.Translate("zstd.tif", "plain.tif", options="-co COMPRESS=ZSTD")
gdal.Translate("cut.tif", "plain.tif")
os.truncate("cut.tif", 500_000)
os.mkdir("mosaic")
whole = marked("EPSG:2256", 3)
for column, width in [(0, 510), (510, WIDTH - 510)]:
    for row, height in [(0, 255), (255, HEIGHT - 255)]:
        gdal.Translate(f"mosaic/{column}_{row}.tif", whole, srcWin=[column, row, width, height])
sources["mosaic"] = gdal.BuildVRT("", [f"mosaic/{name}" for name in os.listdir("mosaic")])
print(json.dumps([{"name": name, "zoom": zoom, "marks": marks(source, zoom)} for name, source in sources.items() for zoom in (16, 19)]))
