//! Replays every address point and telephone record against two editions, and lists those whose calls fare otherwise.

use std::collections::BTreeMap;

use rayon::prelude::*;

use super::{EarlierRows, LayerChanges};
use crate::data::address::{fold, tidy};
use crate::data::geometry::{LonLat, distance_m};
use crate::data::legacy::esn_key;
use crate::data::schema::{Feature, LayerId, Purpose, Role, Table};
use crate::engine::checks::Check;
use crate::engine::findings::Analysis;
use crate::engine::fishbone::Bone;
use crate::engine::index::Model;
use crate::support::wording::{count, list};

/// A call that lands farther than this from where it did has moved.
const CALL_MOVED_M: f64 = 100.0;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Effect {
    /// Another agency of this kind answers, or none does.
    Responder(Purpose),
    LostFishbone,
    GainedFishbone,
    CallMoved,
    MsagInvalid,
    MsagValid,
}

impl Effect {
    pub fn code(self) -> &'static str {
        match self {
            Self::Responder(_) => "responder",
            Self::LostFishbone => "lost-fishbone",
            Self::GainedFishbone => "gained-fishbone",
            Self::CallMoved => "call-moved",
            Self::MsagInvalid => "msag-invalid",
            Self::MsagValid => "msag-valid",
        }
    }

    /// Says that the effect befalls some number of addresses or telephones.
    fn in_words(self, number: usize) -> String {
        let (noun, [one, several], rest) = match self {
            Self::Responder(Purpose::Psap) => ("address", ["changes", "change"], "PSAP"),
            Self::Responder(Purpose::Police) => ("address", ["changes", "change"], "police department"),
            Self::Responder(Purpose::Fire) => ("address", ["changes", "change"], "fire department"),
            Self::Responder(Purpose::Ems) => ("address", ["changes", "change"], "ambulance service"),
            Self::Responder(_) => ("address", ["changes", "change"], "ESN"),
            Self::LostFishbone => ("address", ["loses its", "lose their"], "fishbone"),
            Self::GainedFishbone => ("address", ["gains", "gain"], "a fishbone"),
            Self::CallMoved => ("call", ["moves", "move"], &*format!("more than {CALL_MOVED_M} m")),
            Self::MsagInvalid => ("telephone", ["is", "are"], "no longer MSAG-valid"),
            Self::MsagValid => ("telephone", ["is", "are"], "now MSAG-valid"),
        };
        format!("{} {} {rest}", count(number, noun), if number == 1 { one } else { several })
    }
}

/// One way in which a call from one address fares otherwise.
#[derive(Clone, Debug, PartialEq)]
pub struct Impact {
    /// The address point or the ALI record, in the newer edition.
    pub feature: Feature,
    pub effect: Effect,
    pub before: String,
    pub after: String,
}

impl Impact {
    /// Sums up some impacts, as in "14 addresses change fire department and 3 addresses lose their fishbone".
    pub fn in_words(impacts: &[Self]) -> String {
        let mut counts = BTreeMap::<Effect, usize>::new();
        for impact in impacts {
            *counts.entry(impact.effect).or_default() += 1;
        }
        list(counts.into_iter().map(|(effect, number)| effect.in_words(number)))
    }
}

/// Where to read, in both editions, who answers one kind of call.
struct Responders<'a> {
    purpose: Purpose,
    layer: LayerId,
    /// The service's number in each edition of a layer that may have several.
    services: [Option<usize>; 2],
    /// The field that names the agency in each edition, if the polygon's own name does not.
    fields: Option<[usize; 2]>,
    changes: Option<&'a LayerChanges>,
}

/// Returns the service that a field of ESN zones names the agencies of, as FIRE does.
fn agencies_in(table: &Table, field: usize) -> Option<Purpose> {
    let has_names = table.layer.columns[field].filled().any(|value| value.contains(char::is_alphabetic));
    Purpose::named_in(table.field_name(field))
        .filter(|&purpose| has_names && purpose.is_of_a_service() && purpose != Purpose::Esn)
}

impl<'a> Responders<'a> {
    fn all([before, after]: [&Model; 2], layers: &'a [LayerChanges]) -> Vec<Self> {
        let mut all = Vec::new();
        for boundary in after.boundaries.iter() {
            let (table, changes) =
                (&after.tables[boundary.id], layers.iter().find(|own| own.layer == boundary.id));
            let Some(earlier) = before.boundary(boundary.id) else { continue };
            for service in boundary.services.numbers() {
                let name = boundary.services.name(service);
                let services = [
                    earlier.services.numbers().find(|&own| earlier.services.name(own) == name),
                    Some(service),
                ];
                let of_service = table
                    .layer
                    .live_rows()
                    .find(|&row| name.is_some() && boundary.services.of_row(row).number == service);
                let purpose = of_service.map_or(boundary.purpose, |row| boundary.services.purpose_of(row));
                if purpose.is_of_a_service() {
                    all.push(Self { purpose, layer: boundary.id, services, fields: None, changes });
                }
            }
            for field in (0..table.layer.fields.len()).filter(|_| boundary.purpose == Purpose::Esn) {
                let earlier_field = changes.map_or(Some(field), |own| {
                    Some(own.fields.iter().find(|pair| pair.after == field)?.before)
                });
                let is_new = |purpose: &Purpose| {
                    !all.iter().any(|own: &Self| own.layer == boundary.id && own.purpose == *purpose)
                };
                if let (Some(purpose), Some(earlier_field)) =
                    (agencies_in(table, field).filter(is_new), earlier_field)
                {
                    all.push(Self {
                        purpose,
                        layer: boundary.id,
                        services: [Some(0); 2],
                        fields: Some([earlier_field, field]),
                        changes,
                    });
                }
            }
        }
        all
    }

    /// Returns who answers at a position in one edition. It is blank where no polygon does.
    fn at(&self, model: &Model, edition: usize, position: Option<LonLat>) -> String {
        let polygon = || model.boundary(self.layer)?.of_service_at(self.services[edition]?, position?);
        match (polygon(), self.fields) {
            (Some(polygon), Some(fields)) => {
                tidy([model.tables[self.layer].layer.columns[fields[edition]].text(polygon.row())])
            }
            (Some(polygon), None) => {
                let name = model.tables[self.layer].polygon_name(polygon.row());
                // A polygon with no name is known by its row in the earlier edition.
                let earlier = self
                    .changes
                    .filter(|_| edition == 1)
                    .map_or(Some(polygon.row()), |own| Some(own.partners[polygon.row()]?.row as usize));
                if name.is_empty() {
                    earlier.map_or("a new polygon".into(), |row| format!("polygon {}", row + 1))
                } else {
                    name
                }
            }
            (None, _) => String::new(),
        }
    }
}

/// Returns the ESN that a call gets where there are no polygons: that of its side of the road, or else the point's own.
fn esn_of(model: &Model, point: usize, bones: &[Bone]) -> String {
    let of_side =
        bones.first().map_or("", |bone| model.roads().text(Role::Esn.on(bone.side.side()), bone.side.road()));
    let esn = if of_side.trim().is_empty() { model.points().text(Role::Esn, point) } else { of_side };
    if esn.trim().is_empty() { String::new() } else { format!("ESN {}", esn_key(esn)) }
}

fn of_point(editions: [&Analysis; 2], rows: [usize; 2], responders: &[Responders]) -> Vec<Impact> {
    let mut impacts = Vec::new();
    let mut add = |effect: Effect, [before, after]: [String; 2]| {
        impacts.push(Impact { feature: Feature::point(rows[1]), effect, before, after })
    };
    let positions = [0, 1].map(|edition| editions[edition].model.points().layer.point(rows[edition]));
    let bones = [0, 1].map(|edition| editions[edition].bones_of(rows[edition]));
    for own in responders.iter().filter(|own| own.changes.is_some() || positions[0] != positions[1]) {
        let names = [0, 1].map(|edition| own.at(&editions[edition].model, edition, positions[edition]));
        if names[0] != names[1] && fold(&names[0]) != fold(&names[1]) {
            add(Effect::Responder(own.purpose), names);
        }
    }
    if responders.is_empty() {
        let esns = [0, 1].map(|edition| esn_of(&editions[edition].model, rows[edition], bones[edition]));
        if esns[0] != esns[1] && esns.iter().all(|esn| !esn.is_empty()) {
            add(Effect::Responder(Purpose::Esn), esns);
        }
    }
    let statuses = || [0, 1].map(|edition| editions[edition].status_of(rows[edition]).code().to_owned());
    let has_no_foot_near = |bone: &Bone, others: &[Bone]| {
        others.iter().all(|other| distance_m(bone.foot, other.foot) > CALL_MOVED_M)
    };
    match bones {
        [[], []] => {}
        [_, []] => add(Effect::LostFishbone, statuses()),
        [[], _] => add(Effect::GainedFishbone, statuses()),
        [old, new] if new.iter().all(|bone| has_no_foot_near(bone, old)) => {
            add(
                Effect::CallMoved,
                [old[0].foot, new[0].foot].map(|[lon, lat]| format!("{lat:.6}, {lon:.6}")),
            );
        }
        _ => {}
    }
    impacts
}

/// Returns why each ALI record is not MSAG-valid, or `None` for one that is.
fn msag_faults(analysis: &Analysis) -> Vec<Option<&'static str>> {
    let mut faults = vec![None; analysis.model.tables[LayerId::Ali].layer.rows];
    for finding in analysis.findings().filter(|finding| finding.check() == Check::AliNotInMsag) {
        faults[finding.feature.row()] = Some(finding.reason.meaning().code);
    }
    faults
}

/// Returns the impacts on the points and the telephone records that are in both editions, in the order of their newer rows.
pub(super) fn of(
    before: &Analysis,
    after: &Analysis,
    layers: &[LayerChanges],
    earlier_rows: &EarlierRows,
) -> Vec<Impact> {
    let (responders, points) =
        (Responders::all([&before.model, &after.model], layers), &after.model.points().layer);
    let of_row = |row: usize| {
        let earlier = earlier_rows.before(Feature::point(row)).filter(|_| !points.is_deleted(row));
        earlier
            .map(|earlier| of_point([before, after], [earlier.row(), row], &responders))
            .unwrap_or_default()
    };
    let mut impacts: Vec<Impact> = (0..points.rows).into_par_iter().flat_map_iter(of_row).collect();
    let [old_faults, new_faults] = [before, after].map(msag_faults);
    for record in
        after.model.tables[LayerId::Ali].layer.live_rows().map(|row| Feature::new(LayerId::Ali, row))
    {
        let Some(earlier) = earlier_rows.before(record) else { continue };
        let faults = [old_faults[earlier.row()], new_faults[record.row()]];
        let effect = match faults {
            [None, Some(_)] => Effect::MsagInvalid,
            [Some(_), None] => Effect::MsagValid,
            _ => continue,
        };
        let [before, after] = faults.map(|fault| fault.unwrap_or("valid").to_owned());
        impacts.push(Impact { feature: record, effect, before, after });
    }
    impacts
}
