//! Writes the town to files in the NENA schema.

use std::fmt::Write;
use std::path::Path;

use serde_json::{Value, json};

use crate::boundaries::BoundaryLayer;
use crate::lots::{Lots, Outline};
use crate::telephone::Record;
use crate::town::{Name, Town, Xy};

/// Open grassland in New Mexico, and the size of a degree there.
const ORIGIN: Xy = [-104.32, 34.72];
const DEGREE_M: Xy = [91_598.0, 110_935.0];

fn lonlat(at: &Xy) -> Xy {
    [0, 1].map(|axis| ((ORIGIN[axis] + at[axis] / DEGREE_M[axis]) * 1e7).round() / 1e7)
}

fn text(value: &str) -> Value {
    if value.is_empty() { Value::Null } else { json!(value) }
}

fn feature(groups: impl IntoIterator<Item = Value>, geometry: Value) -> String {
    let properties: serde_json::Map<_, _> =
        groups.into_iter().flat_map(|group| group.as_object().cloned().unwrap_or_default()).collect();
    json!({"type": "Feature", "properties": properties, "geometry": geometry}).to_string()
}

fn collection(features: impl Iterator<Item = String>) -> String {
    format!(
        "{{\"type\":\"FeatureCollection\",\"features\":[\n{}\n]}}\n",
        features.collect::<Vec<_>>().join(",\n")
    )
}

fn name_fields(name: &Name) -> Value {
    json!({
        "St_PreMod": null, "St_PreDir": text(name.direction), "St_PreTyp": null, "St_PreSep": null, "St_Name": name.name, "St_PosTyp": name.kind, "St_PosDir": null, "St_PosMod": null,
        "LSt_PreDir": text(&name.legacy[0]), "LSt_Name": name.legacy[1], "LSt_Typ": name.legacy[2], "LSt_PosDir": null,
    })
}

fn points(town: &Town) -> String {
    collection(town.points.iter().map(|point| {
        let (place, id) = (point.place, format!("urn:emergency:uid:gis:SSAP:{}:example.org", point.id));
        let number = json!({"NGUID": id, "DiscrpAgID": text(point.agency), "DateUpdate": "2026-01-15T00:00:00Z", "AddNum_Pre": text(point.prefix), "Add_Number": point.number, "AddNum_Suf": null});
        let place = json!({
            "Unit": text(point.unit), "Country": "US", "State": "NM", "County": "Juniper County", "Inc_Muni": place.municipality, "Uninc_Comm": text(place.community),
            "MSAGComm": place.msag_community, "ESN": place.esn, "Label": text(&point.label),
        });
        feature([number, name_fields(&point.name), place], point.at.map_or(Value::Null, |at| json!({"type": "Point", "coordinates": lonlat(&at)})))
    }))
}

fn roads(town: &Town) -> String {
    collection(town.roads.iter().zip(1..).map(|(road, id)| {
        let own = json!({"NGUID": format!("urn:emergency:uid:gis:RCL:{id}:example.org"), "DiscrpAgID": "gis.example.org", "DateUpdate": "2026-01-15T00:00:00Z", "OneWay": road.one_way});
        let [left, right] = [("L", road.ranges[0]), ("R", road.ranges[1])].map(|(side, range)| {
            let (place, field) = (road.place, |name: &str| format!("{name}_{side}"));
            json!({
                field("AdNumPre"): null, field("FromAddr"): range.from, field("ToAddr"): range.to, field("Parity"): range.parity, field("Country"): "US", field("State"): "NM",
                field("County"): "Juniper County", field("IncMuni"): place.municipality, field("UnincCom"): text(place.community), field("MSAGComm"): place.msag_community, field("ESN"): place.esn,
            })
        });
        let parts: Vec<Vec<Xy>> = road.parts.iter().map(|part| part.iter().map(lonlat).collect()).collect();
        let geometry = if let [only] = &parts[..] { json!({"type": "LineString", "coordinates": only}) } else { json!({"type": "MultiLineString", "coordinates": parts}) };
        feature([own, name_fields(&road.name), left, right], geometry)
    }))
}

fn outlines(outlines: &[Outline]) -> String {
    collection(outlines.iter().map(|Outline { fields, corners }| {
        let ring: Vec<Xy> = corners.iter().chain(corners.first()).map(lonlat).collect();
        feature([fields.clone()], json!({"type": "Polygon", "coordinates": [ring]}))
    }))
}

fn zones(town: &Town) -> String {
    collection(town.zones.iter().map(|&(place, low, high)| {
        let ring = [low, [high[0], low[1]], high, [low[0], high[1]], low].map(|corner| lonlat(&corner));
        feature(
            [json!({"ESN": place.esn, "Inc_Muni": place.municipality})],
            json!({"type": "Polygon", "coordinates": [ring]}),
        )
    }))
}

fn boundary(layer: &BoundaryLayer) -> String {
    collection(layer.polygons.iter().zip(1..).map(|((name, corners), id)| {
        let ring: Vec<Xy> = corners.iter().chain(corners.first()).map(lonlat).collect();
        let own = json!({"NGUID": format!("urn:emergency:uid:gis:{}:{id}:example.org", layer.indicator), "DiscrpAgID": "gis.example.org", "DateUpdate": "2026-01-15T00:00:00Z"});
        let agency = format!("{}.example.org", name.to_lowercase().replace(' ', "-").replace('ñ', "n"));
        let service = (!layer.service.is_empty()).then(|| json!({"DsplayName": name, "ServiceURN": format!("urn:emergency:service:{}", layer.service), "Agency_ID": agency, "ServiceURI": format!("sip:dispatch@{agency}"), "AVcard_URI": format!("https://{agency}/vcard")}));
        feature([own].into_iter().chain(service), json!({"type": "Polygon", "coordinates": [ring]}))
    }))
}

/// The direction, the name and the type.
fn split(street: &str) -> [&str; 3] {
    let (direction, rest) =
        street.split_once(' ').filter(|(first, _)| first.len() == 1).unwrap_or(("", street));
    let (name, kind) = rest.rsplit_once(' ').unwrap_or((rest, ""));
    [direction, name, kind]
}

fn end(number: Option<u32>) -> String {
    number.map_or(String::new(), |number| number.to_string())
}

pub fn write(
    folder: &Path,
    town: &Town,
    boundaries: &[BoundaryLayer],
    lots: &Lots,
    msag: &[Record],
    ali: &[Record],
) -> std::io::Result<()> {
    let mut msag_text = "Dir,Street,Low,High,OddEven,Community,ESN\n".to_owned();
    for Record { street, community, esn, range } in msag {
        let [direction, name, kind] = split(street);
        let _ = writeln!(
            msag_text,
            "{direction},{name} {kind},{},{},{},{community},{esn}",
            end(range.from),
            end(range.to),
            range.parity
        );
    }
    let mut ali_text = String::new();
    for (Record { street, community, esn, range }, line) in ali.iter().zip(0..) {
        let ([direction, name, kind], subscriber) = (split(street), format!("SAMPLE SUBSCRIBER {line}"));
        // 555-0100 to 555-0199 are reserved for fiction.
        let phone = format!("{}55501{:02}", ["505", "575"][line / 100 % 2], line % 100);
        let _ = writeln!(
            ali_text,
            "I{phone}{:10}    {direction:2}{name:60}{kind:4}  {community:32}NM{:60}{subscriber:32}10    {esn:0>5}{:10}",
            end(range.from),
            "",
            ""
        );
    }
    let mut planted = "check,reason,layer,row,fault\n".to_owned();
    for finding in &town.planted {
        let _ = writeln!(
            planted,
            "{},{},{},{},\"{}\"",
            finding.check,
            finding.reason,
            finding.layer,
            finding.row + 1,
            finding.fault
        );
    }
    std::fs::create_dir_all(folder.join("town"))?;
    for layer in boundaries {
        std::fs::write(folder.join(format!("town/{}.geojson", layer.file)), boundary(layer))?;
    }
    let files = [
        ("town/address_points.geojson", points(town)),
        ("town/road_centerlines.geojson", roads(town)),
        ("town/esn_boundary.geojson", zones(town)),
        ("town/buildings.geojson", outlines(&lots.buildings)),
        ("town/parcels.geojson", outlines(&lots.parcels)),
        ("town/msag.csv", msag_text),
        ("town/ali.txt", ali_text),
        ("planted.csv", planted),
    ];
    files.into_iter().try_for_each(|(name, text)| std::fs::write(folder.join(name), text))
}
