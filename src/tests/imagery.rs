//! Tests that imagery from files and from servers lands where it belongs.

use std::path::{Path, PathBuf};

use serde_json::{Value, json};
use tempfile::TempDir;

use super::server::{Answer, Request, Server};
use super::support::judge;
use crate::data::geometry::mercator::{MapTile, TILE_PIXELS, lonlat_from_world, world_from_lonlat};
use crate::data::geometry::{Bounds, LonLat, Xy};
use crate::data::layer::Crs;
use crate::store::imagery::{Imagery, Surroundings};
use crate::store::web::{Address, Client, Offer, offers_at};
use crate::support::error::{Kind, Result};
use crate::support::progress::Progress;

const RED: [u8; 3] = [250, 20, 20];
/// The center of the red mark in the mock servers' pictures.
pub const MARK: LonLat = [-104.318, 34.722];
const HALF_WORLD_M: f64 = 20_037_508.342_789_244;

fn world_pixel(position: LonLat, zoom: u8) -> Xy {
    world_from_lonlat(position).map(|share| share * f64::from(1 << zoom) * TILE_PIXELS as f64)
}

/// Asserts that the pixels of a color near a place in the world's pixels have their center within one pixel of it.
#[track_caller]
fn assert_mark_at(imagery: &Imagery, zoom: u8, color: [u8; 3], expected: Xy) {
    const REACH: f64 = 70.0;
    let corner = |by: f64| {
        lonlat_from_world(expected.map(|own| (own + by) / f64::from(1 << zoom) / TILE_PIXELS as f64))
    };
    let mut found = Vec::new();
    for tile in MapTile::covering(&Bounds::of([corner(-REACH), corner(REACH)]), zoom) {
        let drawn = imagery.tile(tile, &Progress::default()).unwrap();
        assert!(drawn.failure.is_none(), "{}: {}", imagery.name, drawn.failure.unwrap());
        for (place, pixel) in drawn
            .rgba
            .chunks(4)
            .enumerate()
            .filter(|(_, pixel)| (0..3).all(|band| pixel[band].abs_diff(color[band]) < 60))
        {
            assert!(pixel[3] > 200);
            let at = |tile: u32, pixel: usize| (tile as usize * TILE_PIXELS + pixel) as f64 + 0.5;
            found.push([at(tile.x, place % TILE_PIXELS), at(tile.y, place / TILE_PIXELS)]);
        }
    }
    let [x, y] = [0, 1]
        .map(|axis| found.iter().map(|own| own[axis]).sum::<f64>() / found.len() as f64 - expected[axis]);
    assert!(x.hypot(y) <= 1.0, "{} at zoom {zoom}: the mark {color:?} is off by {x}, {y}", imagery.name);
}

fn open(path: PathBuf, around: &Surroundings) -> Result<Imagery> {
    Imagery::of_files(&[path], None, around, &Progress::default())
}

#[test]
#[ignore = "needs GDAL"]
fn the_marks_of_every_kind_of_file_land_where_gdalwarp_puts_them() {
    let folder = TempDir::new().unwrap();
    let cases: Vec<Value> = serde_json::from_str(&judge("imagery.py", &[folder.path()])).unwrap();
    assert!(cases.len() > 50);
    for (name, cause) in [("zstd.tif", "is not read"), ("cut.tif", "cut short")] {
        assert!(
            open(folder.path().join(name), &Surroundings::default())
                .err()
                .unwrap()
                .to_string()
                .contains(cause)
        );
    }
    for case in cases {
        let imagery =
            open(folder.path().join(case["name"].as_str().unwrap()), &Surroundings::default()).unwrap();
        for mark in case["marks"].as_array().unwrap() {
            let (color, pixel) = serde_json::from_value(json!([mark["color"], mark["pixel"]])).unwrap();
            assert_mark_at(&imagery, case["zoom"].as_u64().unwrap() as u8, color, pixel);
        }
    }
}

/// Returns a PNG of a box in some system, which is gray but for a red square of about 30 m around `MARK`.
fn picture_of(system: &str, [west, south, east, north]: [f64; 4], side: u32) -> Vec<u8> {
    let crs = Crs::parse(system).unwrap();
    let ([x, y], half) = (crs.project(MARK).unwrap(), 15.0 / crs.meters_per_unit());
    let mut pixmap = tiny_skia::Pixmap::new(side, side).unwrap();
    pixmap.fill(tiny_skia::Color::from_rgba8(90, 90, 90, 255));
    let [across, down] = [east - west, north - south].map(|length| f64::from(side) / length);
    let [left, top, right, bottom] = [
        (x - half - west) * across,
        (north - y - half) * down,
        (x + half - west) * across,
        (north - y + half) * down,
    ];
    let mut paint = tiny_skia::Paint::default();
    paint.set_color_rgba8(RED[0], RED[1], RED[2], 255);
    let square = tiny_skia::Rect::from_ltrb(left as f32, top as f32, right as f32, bottom as f32).unwrap();
    pixmap.fill_rect(square, &paint, tiny_skia::Transform::identity(), None);
    pixmap.encode_png().unwrap()
}

/// Writes a picture of 600 m around `MARK` in UTM, with a world file and nothing that names its coordinate system.
pub fn write_photo(path: &Path) {
    let [x, y] = Crs::from_epsg(26913).unwrap().project(MARK).unwrap();
    std::fs::write(path, picture_of("EPSG:26913", [x - 200.0, y - 350.0, x + 400.0, y + 250.0], 600))
        .unwrap();
    std::fs::write(
        path.with_extension("pgw"),
        format!("1\r\n0\r\n0\r\n-1\r\n{}\r\n{}\r\n", x - 199.5, y + 249.5),
    )
    .unwrap();
}

#[test]
fn a_picture_with_no_system_takes_the_layers_own_only_if_it_then_lands_on_them() {
    let folder = TempDir::new().unwrap();
    let path = folder.path().join("photo.png");
    write_photo(&path);
    let around = |codes: &[u32]| Surroundings {
        systems: codes.iter().map(|&code| Crs::from_epsg(code).unwrap()).collect(),
        bounds: Bounds::of([MARK]),
    };
    assert_eq!(open(path.clone(), &around(&[26912, 4326])).err().unwrap().kind, Kind::NeedsCrs);
    let imagery = open(path, &around(&[2257, 26913])).unwrap();
    assert!(imagery.warnings[0].contains("taken to be in the layers' own"));
    assert_mark_at(&imagery, 17, RED, world_pixel(MARK, 17));

    for (name, cause) in [
        ("county.sid", "no decoder for MrSID"),
        ("county.ecw", "export it as a GeoTIFF"),
        ("cut.tif", "cut.tif"),
    ] {
        std::fs::write(folder.path().join(name), b"II*\0\x08\0").unwrap();
        assert!(
            open(folder.path().join(name), &around(&[])).err().unwrap().to_string().contains(cause),
            "{name}"
        );
    }
    let mosaic = open(folder.path().into(), &around(&[26913])).unwrap();
    assert!(mosaic.warnings.iter().any(|warning| warning.contains("lacks 3 files")));
}

fn numbers(text: &str, separator: char) -> Vec<f64> {
    text.split(separator).filter_map(|own| own.trim_end_matches(".png").parse().ok()).collect()
}

fn tile_of(system: &str, [west, north]: Xy, pixel_size: f64, row: f64, column: f64) -> Answer {
    let side = 256.0 * pixel_size;
    Answer::Body(picture_of(
        system,
        [west + column * side, north - (row + 1.0) * side, west + (column + 1.0) * side, north - row * side],
        256,
    ))
}

/// Answers with the tiles of a web map down to zoom 17, by a path that ends in the zoom, the row and the column.
pub fn web_tile(request: &Request) -> Answer {
    match numbers(&request.path, '/')[..] {
        [.., zoom, row, column] if zoom <= 17.0 => tile_of(
            "EPSG:3857",
            [-HALF_WORLD_M, HALF_WORLD_M],
            2.0 * HALF_WORLD_M / 256.0 / zoom.exp2(),
            row,
            column,
        ),
        _ => Answer::Status(404),
    }
}

/// Asserts that the first imagery at an address shows the mark in its place, and returns the last request for it.
#[track_caller]
fn assert_shows_mark(path: &str, answer: impl Fn(&Request) -> Answer + Send + Sync + 'static) -> Request {
    let server = Server::start(answer);
    let offers =
        offers_at(&Address::parse(&format!("{}{path}", server.address)).unwrap(), &Client::default())
            .unwrap();
    let Offer::Imagery(service) = &offers[0] else { panic!("{offers:?}") };
    let (imagery, asked) =
        (Imagery::of_service(service, Client::default()).unwrap(), server.requests().len());
    assert_eq!(server.requests().len(), asked);
    for zoom in [17, 18] {
        assert_mark_at(&imagery, zoom, RED, world_pixel(MARK, zoom));
    }
    assert!(server.requests().len() < 40, "{}", server.requests().len());
    server.requests().pop().unwrap()
}

fn json_body(value: &Value) -> Answer {
    Answer::Body(value.to_string().into())
}

#[test]
fn tiles_that_end_at_one_zoom_level_are_magnified() {
    assert_shows_mark("/old/{z}/{y}/{x}.png", |request| match request.path.strip_prefix("/old") {
        Some(moved) => Answer::Redirect(moved.into()),
        None => web_tile(request),
    });
}

#[test]
fn an_arcgis_service_gives_its_tiles_or_else_draws_each_box() {
    let cached = |wkid: u32, origin: Xy, resolution: f64, capabilities: &str| {
        json!({"singleFusedMapCache": true, "capabilities": capabilities, "tileInfo": {"rows": 256, "cols": 256, "spatialReference": {"wkid": wkid},
            "origin": {"x": origin[0], "y": origin[1]}, "lods": [{"level": 17, "resolution": resolution}]}})
    };
    let answer = |description: Value| {
        move |request: &Request| match (
            &numbers(request.get("bbox"), ',')[..],
            &numbers(&request.path, '/')[..],
        ) {
            (&[west, south, east, north], _) => Answer::Body(picture_of(
                request.get("bboxsr"),
                [west, south, east, north],
                numbers(request.get("size"), ',')[0] as u32,
            )),
            (_, &[_, row, column]) if description["capabilities"] == "Map,TilesOnly" => {
                tile_of("EPSG:2257", [-17e6, 46e6], 2.0, row, column)
            }
            (_, [_, _, _]) => web_tile(request),
            _ => json_body(&description),
        }
    };
    let in_mercator = cached(102_100, [-20_037_508.342_787, 20_037_508.342_787], 1.194_328_566_855_05, "Map");
    for (kind, description, operation) in [
        ("MapServer", in_mercator, "/tile/17/"),
        ("MapServer", cached(2257, [-17e6, 46e6], 2.0, "Map"), "/export"),
        ("MapServer", cached(2257, [-17e6, 46e6], 2.0, "Map,TilesOnly"), "/tile/17/"),
        ("ImageServer", json!({}), "/exportImage"),
    ] {
        let last =
            assert_shows_mark(&format!("/arcgis/rest/services/Aerials/{kind}?f=jsapi"), answer(description));
        assert!(last.path.contains(operation), "{}", last.path);
    }
}

#[test]
fn a_wms_is_asked_in_the_axis_order_of_its_version() {
    for (root, version, key, system) in [
        ("WMS_Capabilities", "1.3.0", "CRS", "EPSG:3857"),
        ("WMS_Capabilities", "1.3.0", "CRS", "EPSG:4326"),
        ("WMT_MS_Capabilities", "1.1.1", "SRS", "EPSG:4326"),
        ("WMS_Capabilities", "1.3.0", "CRS", "EPSG:2257"),
    ] {
        let capabilities = format!(
            r#"<{root} version="{version}" xmlns="http://www.opengis.net/wms"><Capability><Request><GetMap><Format>image/png</Format></GetMap></Request>
            <Layer><{key}>{system}</{key}><Layer><Name>ortho 2026</Name></Layer></Layer></Capability></{root}>"#
        );
        let last =
            assert_shows_mark(
                "/cgi-bin/mapserv?map=county.map&request=GetMap",
                move |request| match numbers(request.get("bbox"), ',')[..] {
                    [a, b, c, d] => {
                        let sides =
                            if request.get("crs") == "EPSG:4326" { [b, a, d, c] } else { [a, b, c, d] };
                        Answer::Body(picture_of(system, sides, request.get("width").parse().unwrap()))
                    }
                    _ => Answer::Body(capabilities.clone().into()),
                },
            );
        assert_eq!(
            [last.get("map"), last.get("layers"), last.get(&key.to_lowercase())],
            ["county.map", "ortho 2026", system]
        );
    }
}

#[test]
fn a_wmts_is_asked_by_its_template_or_by_parameters() {
    for has_template in [true, false] {
        let answer = move |request: &Request| {
            let host = request.text.lines().find_map(|line| line.strip_prefix("host: ")).unwrap();
            let template = format!(
                r#"<ResourceURL resourceType="tile" template="http://{host}/{{Style}}/{{TileMatrix}}/{{TileRow}}/{{TileCol}}.png"/>"#
            );
            let place = format!("{}/{}/{}", request.path, request.get("tilerow"), request.get("tilecol"));
            if let [.., row, column] = numbers(&place, '/')[..] {
                return tile_of("EPSG:26913", [100_000.0, 4_200_000.0], 0.7, row, column);
            }
            let capabilities = format!(
                "<Capabilities><Contents><Layer><Identifier>ortho</Identifier><Style><Identifier>plain</Identifier></Style><Format>image/png</Format>
                <TileMatrixSetLink><TileMatrixSet>utm</TileMatrixSet></TileMatrixSetLink>{}</Layer>
                <TileMatrixSet><Identifier>utm</Identifier><SupportedCRS>urn:ogc:def:crs:EPSG:6.18:26913</SupportedCRS>
                <TileMatrix><Identifier>utm:5</Identifier><ScaleDenominator>2500</ScaleDenominator><TopLeftCorner>100000 4200000</TopLeftCorner>
                <TileWidth>256</TileWidth><TileHeight>256</TileHeight></TileMatrix></TileMatrixSet></Contents></Capabilities>",
                if has_template { &template } else { "" }
            );
            if request.get("service") == "WMTS" {
                Answer::Body(capabilities.into())
            } else {
                Answer::Status(400)
            }
        };
        let last = assert_shows_mark("/service", answer);
        assert!(
            if has_template {
                last.path.starts_with("/plain/utm:5/")
            } else {
                last.get("tilematrix") == "utm:5"
            },
            "{last:?}"
        );
    }
}

#[test]
#[ignore = "needs Debian's cgi-mapserver"]
fn mapservers_wms_shows_the_mark_in_its_place() {
    for systems in ["EPSG:3857 EPSG:4326", "EPSG:4326", "EPSG:26913"] {
        let folder = TempDir::new().unwrap();
        write_photo(&folder.path().join("photo.png"));
        let [map, configuration] = ["county.map", "mapserver.conf"].map(|name| folder.path().join(name));
        let projection = r#"PROJECTION "init=epsg:26913" END"#;
        let text = format!(
            r#"MAP NAME "county" EXTENT 500000 3800000 600000 3900000 {projection}
            WEB METADATA "wms_enable_request" "*" "wms_srs" "{systems}" "wms_onlineresource" "http://inside.invalid/" END END
            LAYER NAME "ortho" TYPE RASTER STATUS ON DATA "photo.png" PROCESSING "RESAMPLE=BILINEAR" {projection} END END"#
        );
        std::fs::write(&map, text).unwrap();
        std::fs::write(
            &configuration,
            format!(r#"CONFIG ENV MS_MAP_NO_PATH "1" END MAPS COUNTY "{}" END END"#, map.display()),
        )
        .unwrap();
        assert_shows_mark("/cgi-bin/mapserv?map=COUNTY", move |request| {
            let query = request.text.split([' ', '?']).nth(2).unwrap();
            let variables = [
                ("REQUEST_METHOD", "GET"),
                ("QUERY_STRING", query),
                ("MAPSERVER_CONFIG_FILE", configuration.to_str().unwrap()),
            ];
            let output = std::process::Command::new("/usr/lib/cgi-bin/mapserv")
                .envs(variables)
                .output()
                .unwrap()
                .stdout;
            let after_headers = memchr::memmem::find(&output, b"\r\n\r\n").unwrap() + 4;
            Answer::Body(output[after_headers..].into())
        });
    }
}
