//! Replays every address point and telephone record against two editions, and lists those whose calls fare otherwise.

use std::collections::{BTreeMap, BTreeSet};

use rayon::prelude::*;

use super::blame::Blame;
use super::{ChangeId, Comparison, LayerChanges};
use crate::data::address::{fold, tidy};
use crate::data::geometry::{Bounds, LonLat, distance_m};
use crate::data::legacy::esn_key;
use crate::data::nena::Theme;
use crate::data::schema::{Feature, LayerId, Purpose, Role};
use crate::engine::checks::{Check, Finding};
use crate::engine::findings::{Analysis, Change, Rechecked};
use crate::engine::fishbone::Bone;
use crate::engine::index::{Member, Model};
use crate::engine::submission::zones_of;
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

    /// Returns whether the effect can only help a caller.
    pub fn is_welcome(self) -> bool {
        matches!(self, Self::GainedFishbone | Self::MsagValid)
    }

    /// Says that the effect befalls some number of addresses or telephones.
    pub fn in_words(self, number: usize) -> String {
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
    /// The changes that may have done it.
    pub causes: Vec<ChangeId>,
}

impl Impact {
    /// Counts some impacts by their effects.
    pub fn counts(impacts: &[Self]) -> BTreeMap<Effect, usize> {
        let mut counts = BTreeMap::<Effect, usize>::new();
        for impact in impacts {
            *counts.entry(impact.effect).or_default() += 1;
        }
        counts
    }

    /// Sums up some impacts, as in "14 addresses change fire department and 3 addresses lose their fishbone".
    pub fn in_words(impacts: &[Self]) -> String {
        list(Self::counts(impacts).into_iter().map(|(effect, number)| effect.in_words(number)))
    }
}

/// The address points and ALI records whose calls are replayed.
pub(super) enum Replayed {
    All,
    /// Only these rows, which are the same in both editions.
    Only {
        points: Vec<usize>,
        records: BTreeSet<usize>,
    },
}

fn is_of_the_msag(finding: &&Finding) -> bool {
    finding.check() == Check::AliNotInMsag
}

impl Replayed {
    /// Returns those that the edits of some rows can reach. `change` is what undoing those edits did to the findings.
    pub fn reached_by(
        change: &Change,
        models: [&Model; 2],
        edited: &BTreeMap<LayerId, BTreeSet<usize>>,
    ) -> Self {
        let Rechecked::Groups(groups) = &change.rechecked else { return Self::All };
        let mut points = Vec::from_iter(
            groups.iter().flat_map(|&group| models[0].index.members(group).rows(Member::Point)),
        );
        let mut area = Bounds::default();
        for (&id, rows) in edited.iter().filter(|(id, _)| matches!(id, LayerId::Boundary(_))) {
            for model in models {
                area =
                    rows.iter().map(|&row| model.tables[id].layer.row_bounds(row)).fold(area, Bounds::union);
            }
        }
        if !area.is_empty() {
            let layer = &models[0].points().layer;
            points.par_extend(
                (0..layer.rows).into_par_iter().filter(|&row| layer.row_bounds(row).intersects(&area)),
            );
        }
        points.sort_unstable();
        points.dedup();
        let (gone, come) = change.differences();
        let records =
            gone.iter().chain(&come).filter(is_of_the_msag).map(|finding| finding.feature.row()).collect();
        Self::Only { points, records }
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
        }
        // Where a service has no polygons of its own, a field of the zones may name its agencies.
        for theme in Theme::OF_AGENCIES {
            let (Some(purpose), Ok(Some((table, field)))) = (theme.purpose(), zones_of(after, theme)) else {
                continue;
            };
            let changes = layers.iter().find(|own| own.layer == table.id);
            let earlier_field = changes
                .map_or(Some(field), |own| Some(own.fields.iter().find(|pair| pair.after == field)?.before));
            if let Some(earlier_field) =
                earlier_field.filter(|_| all.iter().all(|own: &Self| own.purpose != purpose))
            {
                all.push(Self {
                    purpose,
                    layer: table.id,
                    services: [Some(0); 2],
                    fields: Some([earlier_field, field]),
                    changes,
                });
            }
        }
        all
    }

    fn polygon_at(&self, model: &Model, edition: usize, position: Option<LonLat>) -> Option<Feature> {
        model.boundary(self.layer)?.of_service_at(self.services[edition]?, position?)
    }

    /// Returns who answers in a polygon of one edition. It is blank where there is no polygon.
    fn name_in(&self, model: &Model, edition: usize, polygon: Option<Feature>) -> String {
        match (polygon, self.fields) {
            (Some(polygon), Some(fields)) => {
                tidy([model.tables[self.layer].layer.columns[fields[edition]].text(polygon.row())])
            }
            (Some(polygon), None) => {
                let name = model.tables[self.layer].polygon_name(polygon.row());
                // A polygon with no name is known by its row in the earlier edition.
                let earlier = self
                    .changes
                    .filter(|_| edition == 1)
                    .map_or(Some(polygon.row()), |own| own.earlier_row(polygon.row()));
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

fn of_point(
    editions: [&Analysis; 2],
    rows: [usize; 2],
    responders: &[Responders],
    blame: &Blame,
) -> Vec<Impact> {
    let (point, mut impacts) = (Feature::point(rows[1]), Vec::new());
    let positions = [0, 1].map(|edition| editions[edition].model.points().layer.point(rows[edition]));
    let bones = [0, 1].map(|edition| editions[edition].bones_of(rows[edition]));
    for own in responders.iter().filter(|own| own.changes.is_some() || positions[0] != positions[1]) {
        let polygons =
            [0, 1].map(|edition| own.polygon_at(&editions[edition].model, edition, positions[edition]));
        let [before, after] =
            [0, 1].map(|edition| own.name_in(&editions[edition].model, edition, polygons[edition]));
        if before != after && fold(&before) != fold(&after) {
            let (effect, causes) = (Effect::Responder(own.purpose), blame.for_responder(point, polygons));
            impacts.push(Impact { feature: point, effect, before, after, causes });
        }
    }
    let mut add = |effect: Effect, [before, after]: [String; 2]| {
        impacts.push(Impact {
            feature: point,
            effect,
            before,
            after,
            causes: blame.for_fishbone(point, bones),
        })
    };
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

/// Returns why each of the replayed ALI records that is not MSAG-valid is not, by its row.
fn msag_faults(analysis: &Analysis, replayed: &Replayed) -> foldhash::HashMap<usize, &'static str> {
    let fault = |finding: &Finding| (finding.feature.row(), finding.reason.meaning().code);
    match replayed {
        Replayed::All => analysis.findings().filter(is_of_the_msag).map(fault).collect(),
        Replayed::Only { records, .. } => {
            let findings =
                records.iter().flat_map(|&row| analysis.findings_on(Feature::new(LayerId::Ali, row)));
            findings.filter(|finding| is_of_the_msag(&finding)).map(|finding| fault(&finding)).collect()
        }
    }
}

/// Returns the impacts on the points and the telephone records that are in both editions, in the order of their newer rows.
pub(super) fn of(comparison: &Comparison, after: &Analysis, replayed: &Replayed) -> Vec<Impact> {
    let (before, blame) = (&comparison.before, Blame::new(comparison, &after.model));
    let responders = Responders::all([&before.model, &after.model], &comparison.layers);
    let [points, records] = [LayerId::Points, LayerId::Ali].map(|id| &after.model.tables[id].layer);
    let of_row = |row: usize| match comparison.earlier(Feature::point(row)) {
        Some(earlier) if !points.is_deleted(row) => {
            of_point([before, after], [earlier.row(), row], &responders, &blame)
        }
        _ => Vec::new(),
    };
    let (mut impacts, rows): (Vec<Impact>, Vec<usize>) = match replayed {
        Replayed::All => {
            ((0..points.rows).into_par_iter().flat_map_iter(of_row).collect(), records.live_rows().collect())
        }
        Replayed::Only { points, records } => {
            (points.par_iter().copied().flat_map_iter(of_row).collect(), records.iter().copied().collect())
        }
    };
    let [old_faults, new_faults] = [before, after].map(|analysis| msag_faults(analysis, replayed));
    for record in rows.into_iter().map(|row| Feature::new(LayerId::Ali, row)) {
        let Some(earlier) = comparison.earlier(record) else { continue };
        let faults = [old_faults.get(&earlier.row()), new_faults.get(&record.row())];
        let effect = match faults {
            [None, Some(_)] => Effect::MsagInvalid,
            [Some(_), None] => Effect::MsagValid,
            _ => continue,
        };
        let [before, after] = faults.map(|fault| fault.copied().unwrap_or("valid").to_owned());
        impacts.push(Impact {
            feature: record,
            effect,
            before,
            after,
            causes: blame.for_record(earlier, record),
        });
    }
    impacts
}
