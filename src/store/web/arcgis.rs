//! Lists what an ArcGIS server has: a folder's services, a service's imagery, and its layers.

use serde_json::Value;

use super::{Address, Client, Offer};
use crate::data::layer::Crs;
use crate::store::formats::esri_json::crs_name;
use crate::store::imagery::{ImageService, TileMatrix, Tiling};
use crate::support::error::{Result, bail};

pub fn describe(address: &Address, client: &Client) -> Result<Value> {
    client.get(&format!("{address}?f=json"))?.json()
}

fn items<'a>(description: &'a Value, name: &str) -> impl Iterator<Item = &'a Value> {
    description[name].as_array().into_iter().flatten()
}

fn text(value: &Value) -> String {
    value.as_str().unwrap_or_default().trim().into()
}

fn ready_made_tiles(description: &Value) -> Option<Tiling> {
    let tiles = &description["tileInfo"];
    let top_left = [tiles["origin"]["x"].as_f64()?, tiles["origin"]["y"].as_f64()?];
    let tile_pixels = [tiles["cols"].as_u64()? as u32, tiles["rows"].as_u64()? as u32];
    // A tiling scheme lists all its levels, though only some may have been made.
    let made =
        description["minLOD"].as_u64().unwrap_or(0)..=description["maxLOD"].as_u64().unwrap_or(u64::MAX);
    let matrix = |level: &Value| {
        let name = level["level"].as_u64().filter(|number| made.contains(number))?.to_string();
        Some(TileMatrix { name, top_left, pixel_size: level["resolution"].as_f64()?, tile_pixels })
    };
    let crs = crs_name(&tiles["spatialReference"]).or(crs_name(&description["spatialReference"]))?;
    let are_pictures = !text(&tiles["format"]).to_uppercase().contains("LERC")
        && description["singleFusedMapCache"] != false;
    are_pictures
        .then(|| Tiling::Matrices { crs, matrices: items(tiles, "lods").filter_map(matrix).collect() })
}

/// Returns a service's imagery, or with `layer` that of one of its layers.
fn imagery(service: &Address, description: &Value, title: String, layer: Option<u64>) -> ImageService {
    let has_only_tiles = text(&description["capabilities"]).contains("TilesOnly");
    let is_usable = |tiling: &Tiling| match tiling {
        Tiling::Matrices { crs, .. } => {
            has_only_tiles || Crs::parse(crs).is_ok_and(|crs| crs.is_web_mercator())
        }
        _ => false,
    };
    let the_box = "bbox={bbox}&bboxSR=102100&imageSR=102100&size={size},{size}&f=image";
    let any_box = Tiling::AnyBox { crs: "EPSG:3857".into(), has_latitude_first: false };
    let (template, tiling) = match (ready_made_tiles(description).filter(is_usable), layer) {
        (Some(tiling), None) => (format!("{service}/tile/{{z}}/{{y}}/{{x}}"), tiling),
        _ if service.to_string().to_lowercase().ends_with("imageserver") => {
            (format!("{service}/exportImage?{the_box}&format=jpgpng"), any_box)
        }
        _ => {
            let shown = layer.map_or(String::new(), |id| format!("&layers=show:{id}"));
            (format!("{service}/export?{the_box}&format=png32&transparent=true{shown}"), any_box)
        }
    };
    let extent = ["fullExtent", "extent"].iter().find_map(|&name| {
        let extent = &description[name];
        let crs = crs_name(&extent["spatialReference"]).or(crs_name(&description["spatialReference"]))?;
        let [west, south, east, north] = ["xmin", "ymin", "xmax", "ymax"].map(|side| extent[side].as_f64());
        ImageService::extent_of(&Crs::parse(&crs).ok()?, [west?, south?, east?, north?])
    });
    ImageService { title, credit: text(&description["copyrightText"]), template, tiling, extent }
}

fn in_folder(folder: &Address, description: &Value) -> Vec<Offer> {
    // A service's name starts with its folder's.
    let last = |name: &Value| text(name).rsplit('/').next().unwrap_or_default().to_owned();
    let mut offers = Vec::new();
    for name in items(description, "folders").map(last) {
        offers.push(Offer::More { title: format!("{name} (folder)"), address: folder.joined(name) });
    }
    for service in items(description, "services") {
        let (name, kind) = (last(&service["name"]), text(&service["type"]));
        if ["MapServer", "ImageServer", "FeatureServer"].contains(&kind.as_str()) {
            offers.push(Offer::More {
                title: format!("{name} ({kind})"),
                address: folder.joined(name).joined(kind),
            });
        }
    }
    offers
}

pub fn offers(address: &Address, client: &Client) -> Result<Vec<Offer>> {
    let (service, only_layer) = address.service_and_layer();
    if let Some(id) = only_layer {
        let (address, layer) = (service.joined(id), describe(&service.joined(id), client)?);
        if layer["fields"].as_array().is_some_and(|fields| !fields.is_empty())
            && layer["type"] != "Raster Layer"
        {
            return Ok(vec![Offer::Features { title: text(&layer["name"]), address }]);
        }
    }
    let description = describe(&service, client)?;
    let path = service.to_string();
    let [kind, name] = [0, 1].map(|place| path.rsplit('/').nth(place).unwrap_or_default());
    let draws = ["mapserver", "imageserver"].contains(&kind.to_lowercase().as_str());
    let mut offers = in_folder(&service, &description);
    if draws && only_layer.is_none() {
        offers.push(Offer::Imagery(imagery(&service, &description, name.replace("%20", " "), None)));
    }
    let has_only_tiles = text(&description["capabilities"]).contains("TilesOnly");
    for layer in
        items(&description, "layers").chain(items(&description, "tables")).filter(|_| !has_only_tiles)
    {
        let Some(id) = layer["id"].as_u64().filter(|&id| only_layer.is_none_or(|only| u64::from(only) == id))
        else {
            continue;
        };
        let (title, kind) = (text(&layer["name"]), text(&layer["type"]));
        // An older server does not say which of its layers have features, so each is offered both ways.
        if draws && !["Feature Layer", "Table"].contains(&kind.as_str()) {
            offers.push(Offer::Imagery(imagery(&service, &description, title.clone(), Some(id))));
        }
        if ["Feature Layer", "Table", ""].contains(&kind.as_str())
            && items(layer, "subLayerIds").next().is_none()
        {
            offers.push(Offer::Features { title, address: service.joined(id) });
        }
    }
    if offers.is_empty() {
        bail!("{service} lists no imagery and no layers");
    }
    Ok(offers)
}
