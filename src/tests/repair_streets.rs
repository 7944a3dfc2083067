//! Extends the repair benchmark with faults that affect whole features and streets, in Cambridge and in Guelph.

use std::collections::{BTreeMap, BTreeSet};

use super::repair::{Site, clean_sites};
use super::support::*;
use crate::data::address::Side;
use crate::data::geometry::distance_m;
use crate::data::layer::Shape;
use crate::data::schema::LayerId::Roads;
use crate::data::schema::{Feature, Role};
use crate::engine::edit::{Edit, Edits};
use crate::engine::findings::{Analysis, causes};
use crate::engine::fishbone::Status;
use crate::engine::index::{Model, SideId};
use crate::engine::{fixes, tools};
use crate::project::Project;
use crate::support::progress::Progress;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
enum Fault {
    Duplicate,
    MergedWithAnotherStreet,
    StreetReversed,
    StreetSwapped,
    TypoAndReversed,
    SidesAndEndsSwapped,
}
use Fault::*;

const FAULTS: [Fault; 6] =
    [Duplicate, MergedWithAnotherStreet, StreetReversed, StreetSwapped, TypoAndReversed, SidesAndEndsSwapped];

fn segments_of_street(model: &Model, side: SideId) -> BTreeSet<usize> {
    model.index.members(model.index.side_street(side)).sides().map(SideId::road).collect()
}

fn points_on(analysis: &Analysis, road: usize) -> usize {
    let street = analysis.model.index.side_street(SideId::new(road, Side::Left));
    analysis.outcome(street).bones.iter().filter(|bone| bone.side.road() == road).count()
}

/// Whether the segments lead on from one another, as those do that one slip of the hand turns round.
fn are_one_run(model: &Model, roads: &BTreeSet<usize>) -> bool {
    let ends = |road: usize| model.roads().layer.track(road).map(|track| track.ends()).into_iter().flatten();
    let mut run = Vec::from_iter(roads.first().copied());
    while let Some(&next) = roads.iter().find(|&&road| {
        !run.contains(&road)
            && run
                .iter()
                .flat_map(|&known| ends(known))
                .any(|end| ends(road).any(|own| distance_m(own, end) < 0.5))
    }) {
        run.push(next);
    }
    run.len() == roads.len()
}

fn swap_sides(edits: &mut Edits, road: usize, sources: [Role; 2]) {
    let roads = edits.model.roads();
    for side in Side::BOTH {
        for (role, source) in [Role::From, Role::To].into_iter().zip(sources) {
            edits
                .set_role(Feature::road(road), role.on(side), roads.text(source.on(side.opposite()), road))
                .unwrap();
        }
    }
}

/// The edits that plant a fault, where it fits and the data that are left determine the original.
fn plant(analysis: &Analysis, site: &Site, fault: Fault) -> Option<Vec<Edit>> {
    let (model, road) = (&analysis.model, Feature::road(site.road));
    let (mut edits, layer) = (Edits::new(model), &model.roads().layer);
    let street = segments_of_street(model, SideId::new(site.road, site.side));
    match fault {
        Duplicate => drop(edits.insert(Roads, edits.row(road)).unwrap()),
        MergedWithAnotherStreet => {
            let joint = *layer.vertices(site.road).last()?;
            let is_next = |other: usize| {
                !street.contains(&other)
                    && layer.point(other) == Some(joint)
                    && points_on(analysis, other) >= 2
            };
            let next = tools::snap(model, joint, 0.01, is_next)?.road;
            // Only a third line shows where the one street became the other.
            tools::snap(model, joint, 0.01, |other| ![site.road, next].contains(&other))?;
            let vertices =
                [layer.shape(site.road).parts.concat(), layer.shape(next).parts.concat()[1..].to_vec()];
            edits.reshape(road, Shape::new(vec![vertices.concat()])).unwrap();
            edits.delete(Feature::road(next)).unwrap();
        }
        StreetReversed | StreetSwapped => {
            let with_points = street.iter().filter(|&&road| points_on(analysis, road) > 0).count();
            if with_points < 2 || !are_one_run(model, &street) {
                return None;
            }
            for &road in &street {
                match fault {
                    StreetReversed => edits.reverse(road).ok()?,
                    _ => swap_sides(&mut edits, road, [Role::From, Role::To]),
                }
            }
        }
        TypoAndReversed => {
            let role = if model.roads().roles.has(Role::Name) { Role::Name } else { Role::Street };
            let name = model.roads().text(role, site.road);
            let is_long = name.split(' ').next()?.len() > 4 && site.street_has_other_segments;
            edits
                .set_role(road, role, &format!("{}{}", name.get(..2)?, name.get(3..).filter(|_| is_long)?))
                .ok()?;
            edits.reverse(site.road).ok()?;
        }
        SidesAndEndsSwapped => swap_sides(&mut edits, site.road, [Role::To, Role::From]),
    }
    Some(edits.list)
}

/// The name, the course and the ranges of the centerlines that some edits touch, in any order.
fn described(model: &Model, edits: &[Edit], with_ranges: bool) -> Vec<String> {
    let roads: BTreeSet<Feature> = edits.iter().filter_map(Edit::data_feature).collect();
    let layer = &model.roads().layer;
    let mut lines = Vec::new();
    for road in roads.into_iter().filter(|road| road.layer == Roads && !layer.is_deleted(road.row())) {
        let ranges = SideId::both(road.row()).map(|side| model.range(side).to_string());
        let ranges = with_ranges.then_some(ranges);
        lines.push(format!(
            "{} {:.7?} {ranges:?}",
            model.street_name(road).to_uppercase(),
            layer.vertices(road.row())
        ));
    }
    lines.sort();
    lines
}

/// Whether the first fix of the largest new cause brings the centerlines back, and loses no point.
fn is_restored(original: &Analysis, planted: &[Edit], fault: Fault) -> Result<(), String> {
    let mut spoilt = original.clone();
    let come = spoilt.apply(planted).differences().1;
    let lost = come.iter().filter(|finding| finding.check().loses_calls());
    let lead = lost
        .max_by_key(|finding| come.iter().filter(|other| other.origin == finding.origin).count())
        .ok_or("no call is lost")?;
    let findings = spoilt.findings_from(lead.origin);
    let fix = fixes::first(&mut spoilt, &findings, &Progress::default())
        .ok_or_else(|| format!("{:?}: no fix", lead.reason))?;
    if fix.is_doubtful() {
        return Err(format!("{:?}: {} is doubtful. {}", lead.reason, fix.title, fix.doubt));
    }
    spoilt.apply(&fix.edits);
    // The ranges of a segment that is gone are known only as far as its points.
    let both = [planted, &fix.edits].concat();
    let [before, after] = [original, &spoilt]
        .map(|analysis| described(&analysis.model, &both, fault != MergedWithAnotherStreet));
    let unmatched = |analysis: &Analysis| analysis.tally.with_status(Status::NotReflected);
    if before == after && unmatched(&spoilt) <= unmatched(original) {
        Ok(())
    } else {
        Err(format!("{:?}: {}", lead.reason, fix.title))
    }
}

/// Guelph with the first fix of each pattern made.
pub fn settled_guelph() -> Project {
    let mut project = guelph();
    while causes::all(&project.analysis)[0].lead.origin.is_pattern() && percent_matched(&project) < 97.0 {
        project.perform("Fix", fixes_of_cause(&project, 0).remove(0).edits);
    }
    project
}

#[test]
#[ignore = "needs ../shared/data"]
fn the_first_fix_undoes_a_fault_of_a_whole_street_in_shared_data() {
    const MOST_OF_EACH: usize = 60;
    for (place, project) in [("Cambridge", cambridge()), ("Guelph", settled_guelph())] {
        let sites = clean_sites(&project);
        let mut scores = BTreeMap::<Fault, [usize; 2]>::new();
        for fault in FAULTS {
            let planted =
                sites.iter().filter_map(|site| Some((site, plant(&project.analysis, site, fault)?)));
            for (site, edits) in planted.take(MOST_OF_EACH) {
                let [restored, all] = scores.entry(fault).or_default();
                *all += 1;
                match is_restored(&project.analysis, &edits, fault) {
                    Ok(()) => *restored += 1,
                    Err(why) => println!("{place}, {fault:?} on row {}: {why}", site.road + 1),
                }
            }
        }
        println!("{place}, restored and planted: {scores:?}");
        let [restored, all] = [0, 1].map(|part| scores.values().map(|score| score[part]).sum::<usize>());
        assert!(scores.len() == FAULTS.len() && restored * 10 >= all * 9, "{place}: {restored} of {all}");
    }
}
