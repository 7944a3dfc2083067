//! Makes a small county whose telephone records differ from its GIS in each of the usual ways.

use std::path::Path;

use serde_json::json;
use tempfile::TempDir;

use super::support::*;
use crate::data::schema::LayerId;
use crate::project::{Project, Survey};
use crate::support::progress::Progress;

/// Each street's name, town and former name in the GIS, and its name, community and numbers in the MSAG. The
/// centerlines have 100-199 and 300-399.
const STREETS: [[&str; 6]; 16] = [
    ["Alder St", "Saint Anne", "", "ALDER ST", "ST ANNE", "exact"],
    ["Birch St", "Saint Anne", "", "BIRCH ST", "ST ANNE", "exact"],
    ["Cedar St", "Saint Anne", "", "CEDAR ST", "ST ANNE", "1-9999"],
    ["Dune Rd", "Ashby", "", "DUNE RD", "ASHBY", "1-9999"],
    ["Elm St", "Ashby", "", "ELM ST", "ASHBY", "100-399"],
    ["Fern Ln", "Ashby", "", "FERN LN", "ASHBY", "100-399"],
    ["Gale Rd", "Unincorporated", "", "GALE RD", "ASHBY", "exact"],
    ["Holt Rd", "Unincorporated", "", "HOLT RD", "ASHBY", "exact"],
    ["Highway 12", "Ashby", "", "US HWY 12", "ASHBY", "exact"],
    ["State Highway 7", "Ashby", "", "KS 7", "ASHBY", "exact"],
    ["Ivy Ct", "Ashby", "Dump Rd", "DUMP RD", "ASHBY", "exact"],
    ["Juniper Way", "Ashby", "", "OLD FERRY RD", "ASHBY", "exact"],
    ["Kestrel Dr", "Ashby", "", "KESTRAL DR", "ASHBY", "exact"],
    ["Larch St", "Ashby", "", "LARCH ST", "ASHBY", "exact"],
    ["Maple St", "Ashby", "", "MAPLE ST", "ASHBY", "exact"],
    ["Nettle St", "Ashby", "", "NETTLE ST", "ASHBY", "exact"],
];

/// The records that no fix or setting may hide: a street that is not there, and a telephone between the blocks.
pub const REAL_ERRORS: [&str; 2] = ["GHOST RD", "251 ELM ST"];

pub fn files() -> TempDir {
    let folder = TempDir::new().unwrap();
    let (mut roads, mut points) = (Vec::new(), Vec::new());
    let mut msag = "Dir,Street,Low,High,OddEven,Community,ESN,Exchange\n".to_owned();
    let mut ali = "TN,Customer,HouseNumber,Street,Community,ESN,ClassOfService\n".to_owned();
    let mut telephones = 5055550100_u64..;
    let mut subscribe = |address: String, class: &str| {
        ali += &format!("{},QUIXOTE,{address},{class}\n", telephones.next().unwrap())
    };
    for (row, [name, town, former, street, community, numbers]) in STREETS.into_iter().enumerate() {
        let at = |east: f64, north: f64| [-97.0 + east * 0.002, 38.0 + row as f64 * 0.004 + north * 0.0002];
        for (block, low) in [(0.0, 100), (1.0, 300)] {
            let properties = json!({"SegID": 9000 + 10 * row + low / 100, "FullName": name, "OldName": former, "FromAddr_L": low + 1, "ToAddr_L": low + 99,
                "FromAddr_R": low, "ToAddr_R": low + 98, "City_L": town, "City_R": town, "ESN_L": "7", "ESN_R": "7"});
            roads.push(json!({"type": "Feature", "properties": properties, "geometry": {"type": "LineString", "coordinates": [at(block, 0.0), at(block + 1.0, 0.0)]}}));
            for (number, along, north) in [(low + 21, 0.2, 1.0), (low + 60, 0.6, -1.0)] {
                let properties = json!({"Add_Number": number, "FullName": name, "City": town});
                points.push(json!({"type": "Feature", "properties": properties, "geometry": {"type": "Point", "coordinates": at(block + along, north)}}));
                subscribe(format!("{number},{street},{community},007"), "RESD");
            }
        }
        for range in if numbers == "exact" { vec!["100-199", "300-399"] } else { vec![numbers] } {
            msag += &format!(",{street},{},B,{community},007,ASB\n", range.replace('-', ","));
        }
    }
    msag += ",GHOST RD,1,99,B,ASHBY,007,ASB\n,WIRELESS CALLER,1,1,B,ASHBY,999,W911\n";
    subscribe("51,GHOST RD,ASHBY,007".into(), "RESD");
    subscribe("251,ELM ST,ASHBY,007".into(), "RESD");
    subscribe("1,WIRELESS CALLER,ASHBY,999".into(), "WPH2");
    subscribe("400,TOWER HILL RD,ASHBY,999".into(), "WPH1");
    let collection = |features| json!({"type": "FeatureCollection", "features": features}).to_string();
    let aliases = "SegID,alias_name\n9111,Old Ferry Rd\n9113,Old Ferry Rd\n".to_owned();
    for (name, text) in [
        ("roads.geojson", collection(roads)),
        ("points.geojson", collection(points)),
        ("msag.csv", msag),
        ("ali.csv", ali),
        ("aliases.csv", aliases),
    ] {
        std::fs::write(folder.path().join(name), text).unwrap();
    }
    folder
}

pub fn open_in(folder: &Path) -> Project {
    let [points, roads, msag, ali, aliases] =
        ["points.geojson", "roads.geojson", "msag.csv", "ali.csv", "aliases.csv"]
            .map(|name| folder.join(name));
    let mut project = project_of(&[
        (LayerId::Points, &points),
        (LayerId::Roads, &roads),
        (LayerId::Msag, &msag),
        (LayerId::Ali, &ali),
    ]);
    project.other_layers = Survey::of_paths(&[aliases], &Progress::default()).unwrap().alias_tables();
    open_project(project)
}

pub fn county() -> Project {
    open_in(files().path())
}
