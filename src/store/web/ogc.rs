//! Lists the layers of a WMS or a WMTS server, from its capabilities.

use roxmltree::Node;

use super::address::escaped;
use super::{Address, Client, Offer};
use crate::data::geometry::LonLat;
use crate::data::layer::Crs;
use crate::store::imagery::{ImageService, TileMatrix, Tiling};
use crate::support::error::{Error, Kind, Result, bail};

/// The size of a pixel by which WMTS reckons its scales, in meters.
const STANDARD_PIXEL_M: f64 = 0.000_28;

fn children<'a, 'input>(node: Node<'a, 'input>, name: &'a str) -> impl Iterator<Item = Node<'a, 'input>> {
    node.children().filter(move |child| child.tag_name().name() == name)
}

fn child<'a, 'input>(node: Node<'a, 'input>, name: &'a str) -> Option<Node<'a, 'input>> {
    children(node, name).next()
}

fn text<'a>(node: Node<'a, '_>, name: &'a str) -> Option<&'a str> {
    Some(child(node, name)?.text()?.trim()).filter(|text| !text.is_empty())
}

fn two_numbers(text: &str) -> Option<[f64; 2]> {
    Vec::from_iter(text.split_whitespace().filter_map(|number| number.parse().ok())).try_into().ok()
}

/// Returns the format that suits a photograph with clear edges best.
fn best_format<'a>(formats: impl Iterator<Item = Node<'a, 'a>>) -> Option<&'a str> {
    let formats = Vec::from_iter(formats.filter_map(|format| format.text()).map(str::trim));
    ["image/vnd.jpeg-png", "image/jpgpng", "image/png", "image/jpeg", "image/jpg"]
        .into_iter()
        .find(|best| formats.contains(best))
}

/// Returns whether EPSG gives a system's latitude before its longitude.
fn has_latitude_first(name: &str, crs: &Crs) -> bool {
    crs.is_geographic() && name.to_uppercase().contains("EPSG")
}

/// Returns the address to ask for pictures. It is the user's own where that can be, because capabilities often name a
/// host that is known only inside the server's network.
fn address_of(operation: Option<Node>, pasted: &Address) -> Address {
    let link = operation
        .into_iter()
        .flat_map(|own| own.descendants())
        .flat_map(|node| node.attributes())
        .find(|own| own.name() == "href");
    link.filter(|_| pasted.is_of_a_file())
        .and_then(|link| Address::parse(link.value()).ok())
        .unwrap_or(pasted.clone())
}

fn wms_extent(layer: Node) -> Option<[LonLat; 2]> {
    let sides = match child(layer, "EX_GeographicBoundingBox") {
        Some(own) => ["westBoundLongitude", "southBoundLatitude", "eastBoundLongitude", "northBoundLatitude"]
            .map(|side| text(own, side)),
        None => {
            ["minx", "miny", "maxx", "maxy"].map(|side| child(layer, "LatLonBoundingBox")?.attribute(side))
        }
    };
    let [west, south, east, north] = sides.map(|side| side?.parse().ok());
    Some([[west?, south?], [east?, north?]])
}

fn wms_layer(root: Node, layer: Node, pasted: &Address) -> Option<ImageService> {
    let (name, version) = (text(layer, "Name")?, root.attribute("version").unwrap_or("1.3.0"));
    let get_map = root.descendants().find(|node| node.has_tag_name("GetMap"))?;
    let key = if version < "1.3" { "SRS" } else { "CRS" };
    // A layer has its parents' coordinate systems too.
    let systems = layer.ancestors().flat_map(|own| children(own, key)).filter_map(|own| own.text());
    let systems = Vec::from_iter(systems.flat_map(str::split_whitespace));
    let preferred = ["EPSG:3857", "EPSG:900913", "EPSG:102100", "CRS:84", "EPSG:4326", "EPSG:4269"]
        .into_iter()
        .filter(|own| systems.contains(own));
    let (system, parsed) = preferred
        .chain(systems.iter().copied())
        .find_map(|own| Some((own, Crs::parse(&own.replace("CRS:84", "EPSG:4326")).ok()?)))?;
    let query = format!(
        "SERVICE=WMS&VERSION={}&REQUEST=GetMap&LAYERS={}&STYLES=&{key}={system}&BBOX={{bbox}}&WIDTH={{size}}&HEIGHT={{size}}&FORMAT={}&TRANSPARENT=TRUE",
        escaped(version),
        escaped(name),
        best_format(children(get_map, "Format"))?
    );
    Some(ImageService {
        title: text(layer, "Title").unwrap_or(name).into(),
        credit: layer
            .ancestors()
            .find_map(|own| text(child(own, "Attribution")?, "Title"))
            .unwrap_or_default()
            .into(),
        template: address_of(Some(get_map), pasted).with_request(&query),
        tiling: Tiling::AnyBox {
            crs: system.replace("CRS:84", "EPSG:4326"),
            has_latitude_first: key == "CRS" && has_latitude_first(system, &parsed),
        },
        extent: layer.ancestors().find_map(wms_extent),
    })
}

/// Reads a set of tile matrices, and returns also whether it is in Web Mercator.
fn wmts_tiling(set: Node) -> Option<(Tiling, bool)> {
    let name = text(set, "SupportedCRS")?;
    let crs = Crs::parse(name).ok()?;
    let matrix = |node: Node| {
        let [first, second] = two_numbers(text(node, "TopLeftCorner")?)?;
        let [width, height] = ["TileWidth", "TileHeight"].map(|side| text(node, side)?.parse().ok());
        Some(TileMatrix {
            name: text(node, "Identifier")?.into(),
            top_left: if has_latitude_first(name, &crs) && first > 0.0 {
                [second, first]
            } else {
                [first, second]
            },
            pixel_size: text(node, "ScaleDenominator")?.parse::<f64>().ok()? * STANDARD_PIXEL_M
                / crs.meters_per_unit(),
            tile_pixels: [width?, height?],
        })
    };
    Some((
        Tiling::Matrices {
            crs: name.into(),
            matrices: children(set, "TileMatrix").filter_map(matrix).collect(),
        },
        crs.is_web_mercator(),
    ))
}

fn wmts_layer(root: Node, layer: Node, pasted: &Address) -> Option<ImageService> {
    let name = text(layer, "Identifier")?;
    let linked =
        Vec::from_iter(children(layer, "TileMatrixSetLink").filter_map(|link| text(link, "TileMatrixSet")));
    let sets = children(layer.parent()?, "TileMatrixSet")
        .filter_map(|set| Some((text(set, "Identifier")?, wmts_tiling(set)?)));
    let (set, (tiling, _)) = sets
        .filter(|(own, _)| linked.contains(own))
        .min_by_key(|(_, (_, is_web_mercator))| !is_web_mercator)?;
    let style = children(layer, "Style").min_by_key(|style| style.attribute("isDefault") != Some("true"));
    let style = style.and_then(|style| text(style, "Identifier")).unwrap_or_default();
    let format = best_format(children(layer, "Format"))?;
    let dimensions = children(layer, "Dimension")
        .filter_map(|own| Some((text(own, "Identifier")?, escaped(text(own, "Default")?))));
    let of_tiles = children(layer, "ResourceURL").filter(|own| own.attribute("resourceType") == Some("tile"));
    let template = match of_tiles
        .min_by_key(|own| own.attribute("format") != Some(format))
        .and_then(|own| own.attribute("template"))
    {
        Some(template) => {
            let fixed = [
                ("Style", escaped(style)),
                ("style", escaped(style)),
                ("TileMatrixSet", escaped(set)),
                ("Layer", escaped(name)),
            ];
            let varying =
                [("TileMatrix", "{z}".into()), ("TileRow", "{y}".into()), ("TileCol", "{x}".into())];
            let values = fixed.into_iter().chain(dimensions).chain(varying);
            // A server may copy the token into its templates.
            Address::parse(
                &values.fold(template.to_owned(), |text, (key, value)| {
                    text.replace(&format!("{{{key}}}"), &value)
                }),
            )
            .ok()?
            .to_string()
        }
        None => {
            let [name, style, set] = [name, style, set].map(escaped);
            let more: String = dimensions.map(|(key, value)| format!("&{}={value}", escaped(key))).collect();
            let get_tile = root.descendants().find(|node| node.attribute("name") == Some("GetTile"));
            address_of(get_tile, pasted).with_request(&format!(
                "SERVICE=WMTS&VERSION=1.0.0&REQUEST=GetTile&LAYER={name}&STYLE={style}&FORMAT={format}&TILEMATRIXSET={set}&TILEMATRIX={{z}}&TILEROW={{y}}&TILECOL={{x}}{more}"
            ))
        }
    };
    let extent = child(layer, "WGS84BoundingBox").and_then(|own| {
        Some([two_numbers(text(own, "LowerCorner")?)?, two_numbers(text(own, "UpperCorner")?)?])
    });
    let credit = child(root, "ServiceProvider").and_then(|own| text(own, "ProviderName")).unwrap_or_default();
    Some(ImageService {
        title: text(layer, "Title").unwrap_or(name).into(),
        credit: credit.into(),
        template,
        tiling,
        extent,
    })
}

fn offers_in(root: Node, pasted: &Address) -> Result<Vec<Offer>> {
    let read = match root.tag_name().name() {
        "WMS_Capabilities" | "WMT_MS_Capabilities" => wms_layer,
        "Capabilities" => wmts_layer,
        _ => bail!("{} answered with something else than a map service would", pasted.host()),
    };
    let layers = root.descendants().filter(|node| node.has_tag_name("Layer"));
    let offers = Vec::from_iter(layers.filter_map(|layer| read(root, layer, pasted)).map(Offer::Imagery));
    if offers.is_empty() {
        bail!(
            "{} has no layer of JPEG or PNG pictures in a coordinate system that Fishbone knows",
            pasted.host()
        );
    }
    Ok(offers)
}

pub fn offers(pasted: &Address, client: &Client) -> Result<Vec<Offer>> {
    let mut attempts = ["WMS", "WMTS"]
        .map(|service| pasted.with_request(&format!("SERVICE={service}&REQUEST=GetCapabilities")))
        .to_vec();
    if pasted.is_of_a_file() {
        attempts = vec![pasted.to_string()];
    } else if pasted.mentions("wmts") {
        attempts.reverse();
    }
    let mut failures = Vec::new();
    for address in attempts {
        match client.get(&address)?.xml(|root| offers_in(root, pasted)) {
            Err(error) if error.kind == Kind::Failed => failures.push(error),
            outcome => return outcome,
        }
    }
    Err(Error::new(format!(
        "{}. Fishbone reads the addresses of ArcGIS services, which have /rest/services/ in them, of WMS and WMTS servers, and of tiles with {{z}}, {{x}} and {{y}}",
        failures[0]
    )))
}
