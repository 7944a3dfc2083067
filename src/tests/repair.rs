//! Scores how well the fixes repair faults that are planted one at a time on clean Cambridge streets, with the fields
//! renamed. `cargo test repair -- --nocapture` prints the scores.

use std::collections::{BTreeMap, BTreeSet};

use serde_json::{Value, json};

use super::support::*;
use crate::data::address::Side;
use crate::data::schema::LayerId::{Points, Roads};
use crate::data::schema::{Feature, Role, Slot};
use crate::engine::checks::Check;
use crate::engine::edit::{Edit, Edits};
use crate::engine::findings::{Analysis, causes};
use crate::engine::fishbone::Status;
use crate::engine::fixes::{self, Safety};
use crate::project::Project;
use crate::support::progress::Progress;

/// Cambridge has no municipality or parity fields, so they are added.
fn cambridge_with_towns() -> Project {
    let (source, folder) = (shared("data/cambridge"), tempfile::tempdir().unwrap());
    let (points, roads) = (folder.path().join("sites.csv"), folder.path().join("ways.geojson"));
    let mut writer = csv::Writer::from_path(&points).unwrap();
    writer.write_record(["X", "Y", "HOUSE_NO", "ROAD", "APT", "TOWN"]).unwrap();
    for row in read_csv(&source.join("points.csv")) {
        writer
            .write_record([
                &row["LON"],
                &row["LAT"],
                &row["NUMBER"],
                &row["STREET"],
                &row["UNIT"],
                "Cambridge",
            ])
            .unwrap();
    }
    writer.flush().unwrap();
    let mut json: Value =
        serde_json::from_slice(&std::fs::read(source.join("roads.geojson")).unwrap()).unwrap();
    for road in json["features"].as_array_mut().unwrap() {
        let old = road["properties"].take();
        let parity = |from: &str, to: &str| match (old[from].as_i64(), old[to].as_i64()) {
            (Some(from @ 1..), Some(to @ 1..)) => ["E", "B", "O"][(from % 2 + to % 2) as usize],
            _ => "",
        };
        road["properties"] = json!({
            "ROAD": old["Street"], "LF_ADD": old["L_From"], "LT_ADD": old["L_To"], "RF_ADD": old["R_From"], "RT_ADD": old["R_To"],
            "L_PARITY": parity("L_From", "L_To"), "R_PARITY": parity("R_From", "R_To"), "L_TOWN": "Cambridge", "R_TOWN": "Cambridge",
        });
    }
    std::fs::write(&roads, json.to_string()).unwrap();
    open_pair(&points, &roads)
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
enum Fault {
    LineReversed,
    SidesSwapped,
    EndsSwapped,
    RangeCutShort,
    WrongParity,
    TypeSpeltOut,
    Typo,
    WrongTown,
}
use Fault::*;

const FAULTS: [(Fault, &str); 8] = [
    (LineReversed, "wrong-side"),
    (SidesSwapped, "wrong-side"),
    (EndsSwapped, "high-to-low"),
    (RangeCutShort, "out-of-range"),
    (WrongParity, "wrong-parity"),
    (TypeSpeltOut, "name-mismatch"),
    (Typo, "name-mismatch"),
    (WrongTown, "place-mismatch"),
];

/// A centerline's side that has several house numbers, on a street with nothing wrong.
pub struct Site {
    pub road: usize,
    pub side: Side,
    numbers: BTreeSet<u32>,
    point: usize,
    pub street_has_other_segments: bool,
}

pub fn clean_sites(project: &Project) -> Vec<Site> {
    let street = |layer, row| project.model().street_name(Feature::new(layer, row)).to_uppercase();
    let faulty = project.analysis.findings().filter(|finding| {
        let is_of_matching = finding.check().loses_calls()
            || finding.check().code().starts_with("range-")
            || finding.check() == Check::FarFromStructure;
        is_of_matching || finding.reason.meaning().code == "out-of-order"
    });
    let faulty: BTreeSet<_> =
        faulty.map(|finding| street(finding.feature.layer, finding.feature.row())).collect();
    let mut streets = BTreeMap::<String, BTreeMap<_, Site>>::new();
    for point in
        (0..project.model().points().layer.rows).filter(|&point| !faulty.contains(&street(Points, point)))
    {
        let Some(side) = project.analysis.bones_of(point).first().map(|bone| bone.side) else { continue };
        let site = Site {
            road: side.road(),
            side: side.side(),
            numbers: BTreeSet::new(),
            point,
            street_has_other_segments: false,
        };
        streets
            .entry(street(Points, point))
            .or_default()
            .entry(side)
            .or_insert(site)
            .numbers
            .insert(project.analysis.bones_of(point)[0].number.0);
    }
    let best = streets.into_values().filter_map(|sides| {
        let street_has_other_segments =
            sides.keys().map(|side| side.road()).collect::<BTreeSet<_>>().len() > 1;
        sides
            .into_values()
            .max_by_key(|site| site.numbers.len())
            .map(|site| Site { street_has_other_segments, ..site })
    });
    best.filter(|site| site.numbers.len() >= 3).collect()
}

/// The edits, and whether the data that is left determines the original. `None` where the fault does not fit.
fn plant(project: &Project, site: &Site, fault: Fault) -> Option<(Vec<Edit>, bool)> {
    let (mut edits, road) = (Edits::new(project.model()), Feature::new(Roads, site.road));
    let text = |slot: Slot| project.model().roads().text(slot, site.road);
    let mut swap = |a: Slot, b: Slot| {
        [(a, b), (b, a)].map(|(slot, other)| edits.set_role(road, slot, text(other)).unwrap())
    };
    let (parity, to, name) = (Role::Parity.on(site.side), Role::To.on(site.side), text(Role::Street.into()));
    // A name or place is spoilt on the centerline where its neighbours can vouch for it, else on a point.
    let named = if site.street_has_other_segments { road } else { Feature::new(Points, site.point) };
    let mut determined = true;
    match fault {
        LineReversed => edits.reverse(site.road).unwrap(),
        SidesSwapped => {
            _ = [Role::From, Role::To, Role::Parity]
                .map(|role| swap(role.on(Side::Left), role.on(Side::Right)))
        }
        EndsSwapped => _ = [Side::Left, Side::Right].map(|side| swap(Role::From.on(side), Role::To.on(side))),
        RangeCutShort => {
            edits.set_role(road, to, &site.numbers.iter().nth_back(1)?.to_string()).unwrap();
            determined = text(to) == site.numbers.last()?.to_string();
        }
        WrongParity => edits
            .set_role(
                road,
                parity,
                [("O", "E"), ("E", "O")].into_iter().find(|pair| pair.0 == text(parity))?.1,
            )
            .unwrap(),
        TypeSpeltOut => {
            let (body, short) = name.rsplit_once(' ')?;
            let long = [("St", "Street"), ("Ave", "Avenue"), ("Rd", "Road"), ("Pl", "Place")]
                .into_iter()
                .find(|pair| pair.0 == short)?
                .1;
            edits.set_role(named, Role::Street, &format!("{body} {long}")).unwrap();
        }
        Typo => edits
            .set_role(
                named,
                Role::Street,
                &format!("{}{}", name.get(..2)?, name.get(3..).filter(|_| name.find(' ') > Some(4))?),
            )
            .unwrap(),
        WrongTown if named == road => {
            edits.set_role(road, Role::Municipality.on(site.side), "Somerville").unwrap()
        }
        WrongTown => edits.set_role(named, Role::Municipality, "Somerville").unwrap(),
    }
    Some((edits.list, determined))
}

fn is_restored(original: &Analysis, repaired: &Analysis, edits: &[Edit]) -> bool {
    edits.iter().filter_map(Edit::data_feature).all(|feature| {
        let ([a, b], row) =
            ([original, repaired].map(|analysis| &analysis.model.tables[feature.layer].layer), feature.row());
        a.vertices(row) == b.vertices(row)
            && a.columns.iter().zip(&b.columns).all(|(a, b)| a.text(row) == b.text(row))
    })
}

#[derive(Debug, Default)]
struct Score {
    planted: usize,
    right_reason: usize,
    determined: usize,
    restored: usize,
}

#[test]
#[ignore = "needs ../shared/data"]
fn the_first_fix_undoes_a_planted_fault_in_shared_data() {
    let project = cambridge_with_towns();
    let mut scores = BTreeMap::<Fault, Score>::new();
    for (index, site) in clean_sites(&project).iter().enumerate() {
        for (fault, reason) in [FAULTS[index % 8], FAULTS[(index + 3) % 8], FAULTS[(index + 6) % 8]] {
            let Some((edits, determined)) = plant(&project, site, fault) else { continue };
            let mut spoilt = project.analysis.clone();
            let change = spoilt.apply(&edits);
            let come = change.differences().1;
            let lost = come.iter().filter(|finding| {
                finding.check() == Check::NotReflected
                    && project.analysis.status_of(finding.feature.row()) != Status::NotReflected
            });
            let Some(&lead) = lost.min_by_key(|finding| causes::precedence(finding)) else { continue };
            let findings = spoilt.findings_from(lead.origin);
            let offered = fixes::for_cause(&mut spoilt, &findings, &Progress::default());
            let restores = |fix: &fixes::Fix| {
                let mut repaired = spoilt.clone();
                repaired.apply(&fix.edits);
                is_restored(&project.analysis, &repaired, &[edits.as_slice(), &fix.edits].concat())
            };
            assert!(
                offered.iter().filter(|fix| fix.safety == Safety::Safe).all(restores),
                "a wrong safe fix for {fault:?} on row {}",
                site.road + 1
            );
            let (right_reason, restored) = (
                lead.reason.meaning().code == reason,
                offered.first().is_some_and(|fix| !fix.is_doubtful() && restores(fix)),
            );
            if !right_reason || (determined && !restored) {
                println!(
                    "{fault:?} on row {}: {:?}, {:?}",
                    site.road + 1,
                    lead.reason,
                    offered.iter().map(|fix| (&fix.title, &fix.doubt)).collect::<Vec<_>>()
                );
            }
            let score = scores.entry(fault).or_default();
            score.planted += 1;
            score.right_reason += usize::from(right_reason);
            score.determined += usize::from(determined);
            score.restored += usize::from(determined && restored);
        }
    }
    for (fault, score) in scores.iter() {
        println!("{fault:?}: {score:?}");
    }
    let total = |part: fn(&Score) -> usize| scores.values().map(part).sum::<usize>();
    assert!(scores.len() == FAULTS.len() && total(|score| score.planted) >= 300);
    assert!(total(|score| score.right_reason) * 100 >= total(|score| score.planted) * 95);
    assert!(total(|score| score.restored) * 100 >= total(|score| score.determined) * 95);
}
