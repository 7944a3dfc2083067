//! Tests the topology checks on real layers, against GEOS and against planted faults.

use std::collections::BTreeMap;
use std::path::Path;

use fastrand::Rng;

use super::support::*;
use crate::data::geometry::{Ground, OffsetM, Xy, between, distance_m, length};
use crate::data::layer::{Shape, Vertex};
use crate::data::schema::Feature;
use crate::data::schema::LayerId::{Boundary, Roads};
use crate::engine::checks::{Check, Finding, Reason};
use crate::engine::edit::{Edit, Edits};
use crate::engine::findings::Analysis;
use crate::engine::index::{CoverageErrorKind, Model, Touch};
use crate::engine::{fixes, tools};
use crate::project::Project;
use crate::support::progress::Progress;

const ROADS: [(&str, &str); 3] = [
    ("offices/henry-county/streets.gpkg", "26916"),
    ("cambridge/roads.geojson", "26919"),
    ("guelph/Streets.shp", "26917"),
];
const ZONES: [&str; 2] = ["offices/henry-county/esn_boundary.gpkg", "offices/henry-county/esn_area.gpkg"];

fn by_geos(arguments: &[&Path]) -> BTreeMap<String, Vec<Vec<f64>>> {
    serde_json::from_str(&judge("topology.py", arguments)).unwrap()
}

/// The spots of one list that have none of the other near them.
fn only_in(own: &[Xy], other: &[Xy]) -> Vec<Xy> {
    own.iter().copied().filter(|&spot| other.iter().all(|&near| distance_m(spot, near) > 3.5)).collect()
}

#[test]
#[ignore = "needs GDAL and ../shared/data"]
fn lines_meet_and_miss_where_geos_says_in_shared_data() {
    for (file, plane) in ROADS {
        let path = shared(&format!("data/{file}"));
        let mut spec = project_of(&[(Roads, &path)]);
        spec.settings.allowances.0.insert(crate::engine::index::Allowance::CountLeftOut);
        let (project, geos) = (open_project(spec), by_geos(&[&path, plane.as_ref()]));
        let contacts = Vec::from_iter(
            (0..project.model().roads().layer.rows)
                .flat_map(|road| project.model().network.contacts_of(road)),
        );
        for (kind, touches) in [
            ("near_misses", &[Touch::Undershoot, Touch::Overshoot, Touch::EndsApart][..]),
            ("unsplit", &[Touch::Junction, Touch::Crossing]),
        ] {
            let ours: Vec<Xy> = contacts
                .iter()
                .filter(|contact| touches.contains(&contact.touch))
                .map(|contact| contact.at)
                .collect();
            let theirs: Vec<Xy> = geos[kind].iter().map(|spot| [spot[0], spot[1]]).collect();
            let differing = [only_in(&ours, &theirs), only_in(&theirs, &ours)];
            println!(
                "{file} {kind}: {} of ours, {} of GEOS's, only in each: {differing:.6?}",
                ours.len(),
                theirs.len()
            );
            // A stub that is shorter than the limit is near the line that it starts from, which is no gap.
            let is_of_a_stub = |spot: &&Xy| {
                let own = tools::snap(project.model(), **spot, 2.0, |_| true)
                    .and_then(|snap| project.model().roads().layer.track(snap.road));
                own.is_some_and(|track| distance_m(track.ends()[0], track.ends()[1]) <= 3.0)
            };
            assert!(
                differing[0].is_empty() && differing[1].iter().all(|spot| is_of_a_stub(&spot)),
                "{file} {kind}"
            );
        }
    }
}

/// The areas of a layer's gaps and of its overlaps, each from the smallest.
fn areas_by_geos(path: &Path) -> [Vec<f64>; 2] {
    let geos = by_geos(&[path]);
    ["gaps", "overlaps"].map(|kind| sorted(geos[kind].iter().map(|piece| piece[2])))
}

fn sorted(areas: impl Iterator<Item = f64>) -> Vec<f64> {
    let mut areas = Vec::from_iter(areas);
    areas.sort_by(f64::total_cmp);
    areas
}

#[track_caller]
fn assert_polygons_fit_as_geos_says(project: &Project, path: &Path) {
    let coverage = &project.model().boundaries[0].coverage;
    for (kind, theirs) in
        [CoverageErrorKind::Gap, CoverageErrorKind::Overlap].into_iter().zip(areas_by_geos(path))
    {
        // GEOS's gaps are the holes of a union, so they lack the slivers that open to the outside.
        let of_the_kind = coverage.errors().filter(|piece| piece.kind == kind && !piece.is_open);
        let ours = sorted(of_the_kind.map(|piece| piece.area_m2));
        println!("{} {kind:?}: {} of ours, {} of GEOS's", path.display(), ours.len(), theirs.len());
        let is_same = |area: f64, other: f64| (area - other).abs() <= 0.01 + 0.01 * other;
        let mut only_theirs = theirs.clone();
        let mut only_ours = Vec::new();
        for &area in &ours {
            match only_theirs.iter().position(|&other| is_same(area, other)) {
                Some(place) => drop(only_theirs.remove(place)),
                None => only_ours.push(area),
            }
        }
        // A piece that narrows to a point is one piece to one library and two to the other.
        let pair_pinched = |wholes: &mut Vec<f64>, halves: &mut Vec<f64>| {
            wholes.retain(|&whole| {
                for second in 0..halves.len() {
                    if let Some(first) =
                        (0..second).find(|&first| is_same(halves[first] + halves[second], whole))
                    {
                        halves.remove(second);
                        halves.remove(first);
                        return false;
                    }
                }
                true
            });
        };
        pair_pinched(&mut only_ours, &mut only_theirs);
        pair_pinched(&mut only_theirs, &mut only_ours);
        println!("only GEOS's: {only_theirs:.2?}; only ours: {only_ours:.2?}");
        // What is left are slivers about a centimeter wide, which are noise to one and not to the other.
        assert!(only_ours.iter().chain(&only_theirs).all(|&area_m2| area_m2 < 2.0));
        assert!((only_ours.len() + only_theirs.len()) * 50 <= theirs.len());
    }
}

#[test]
#[ignore = "needs GDAL and ../shared/data"]
fn polygons_fit_as_geos_says_in_shared_data() {
    for file in ZONES {
        let path = shared(&format!("data/{file}"));
        assert_polygons_fit_as_geos_says(&open(&[(Boundary(0), &path)]), &path);
    }
}

#[test]
#[ignore = "needs GDAL and ../shared/data"]
fn polygons_are_invalid_where_geos_says_in_shared_data() {
    let folder = tempfile::tempdir().unwrap();
    let gallatin = folder.path().join("esz_zones.gpkg");
    ogr2ogr(
        &gallatin,
        &shared("data/gallatin-west/gallatin.gpkg"),
        "-sql SELECT*FROM\"esz_zones\" -nln esz_zones",
    );
    for path in ZONES.map(|file| shared(&format!("data/{file}"))).iter().chain([&gallatin]) {
        let project = open(&[(Boundary(0), path)]);
        let is_invalid =
            |finding: &&Finding| matches!(finding.reason, Reason::InvalidPolygon | Reason::SelfTouching);
        let invalid = project.analysis.findings().filter(is_invalid).count();
        assert_eq!(invalid, by_geos(&[path])["invalid"].len(), "{}", path.display());
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
enum Fault {
    Undershoot,
    Overshoot,
    EndMoved,
    Merged,
    Spike,
    Knot,
    Stacked,
    Gap,
    Overlap,
}

/// A fault, with the check that must find it and where.
struct Planted {
    edits: Vec<Edit>,
    check: Check,
    at: Xy,
}

fn plant_in_a_road(model: &Model, road: usize, fault: Fault, random: &mut Rng) -> Option<Planted> {
    let (layer, feature) = (&model.roads().layer, Feature::road(road));
    let mut line = Vec::from(layer.vertices(road));
    let (end, before) = (*line.last()?, *line.iter().nth_back(1)?);
    let ground = Ground::at(end[1]);
    let ahead = ground.offset_m(before, end) / length(ground.offset_m(before, end));
    let step = |from: Xy, on_m: f64, left_m: f64| {
        ground.moved(from, ahead * on_m + OffsetM { x: -ahead.y, y: ahead.x } * left_m)
    };
    let joining = |wanted: &dyn Fn(usize) -> bool| {
        tools::snap(model, end, 0.005, |other| other != road && wanted(other)).map(|snap| snap.road)
    };
    let is_clean = model.in_contact_with(road).next().is_none()
        && model.index.counts(feature)
        && layer.parts(road).count() == 1;
    joining(&|_| true).filter(|_| is_clean && distance_m(before, end) > 25.0)?;
    let (size_m, middle, last) = (0.1 + 2.5 * random.f64(), between(before, end, 0.5), line.len() - 1);
    let mut edits = Edits::new(model);
    let (check, at) = match fault {
        Fault::Undershoot | Fault::Overshoot | Fault::EndMoved => {
            line[last] = match fault {
                Fault::Undershoot => step(end, -size_m, 0.0),
                Fault::Overshoot => step(end, 0.7 * size_m, 0.3 * size_m),
                _ => step(end, -0.6 * size_m, -0.6 * size_m),
            };
            (Check::RoadGap, line[last])
        }
        Fault::Merged => {
            let is_next = |other: usize| {
                layer.point(other) == Some(end)
                    && model.street_name(Feature::road(other)) == model.street_name(feature)
            };
            let next = joining(&is_next).filter(|&next| layer.parts(next).count() == 1)?;
            joining(&|other| other != next)?;
            line.extend(&layer.vertices(next)[1..]);
            edits.delete(Feature::road(next)).ok()?;
            (Check::RoadNotSplit, end)
        }
        Fault::Spike => {
            line.splice(
                last..last,
                [step(middle, -0.3, 0.0), step(middle, 0.0, 4.0), step(middle, 0.3, 0.0)],
            );
            (Check::RoadShape, step(middle, 0.0, 4.0))
        }
        Fault::Knot => {
            line.splice(
                last..last,
                [step(middle, 2.0, 0.0), step(middle, 0.0, 2.0), step(middle, 0.0, -2.0)],
            );
            (Check::RoadShape, middle)
        }
        _ => {
            edits.insert(Roads, edits.row(feature)).ok()?;
            return Some(Planted { edits: edits.list, check: Check::RoadOverlap, at: middle });
        }
    };
    // A vertex that stays keeps its own numbers.
    let known = |at: &Xy| {
        let mut near = model
            .road_tree
            .within(&crate::data::geometry::Bounds::of([*at]))
            .map(|(other, _)| other as usize);
        near.find_map(|other| {
            Some(
                *layer
                    .shape(other)
                    .vertices()
                    .nth(layer.vertices(other).iter().position(|own| own == at)?)?,
            )
        })
    };
    let vertices =
        line.iter().map(|at| known(at).or_else(|| layer.crs.as_ref()?.project(*at).map(Vertex::from)));
    edits.reshape(feature, Shape::new(vec![vertices.collect::<Option<_>>()?])).ok()?;
    Some(Planted { edits: edits.list, check, at })
}

/// Pushes one vertex of an edge that two polygons share into or out of one of them.
fn plant_in_a_polygon(model: &Model, fault: Fault, random: &mut Rng) -> Option<Planted> {
    let (boundary, layer) = (&model.boundaries[0], &model.tables[Boundary(0)].layer);
    let row = random.usize(..layer.rows);
    let ring = layer.parts(row).next()?;
    let at = random.usize(1..ring.len() - 2);
    let (middle, ground) = (between(ring[at], ring[at + 1], 0.5), Ground::at(ring[at][1]));
    let ahead = ground.offset_m(ring[at], ring[at + 1]);
    let depth_m = random.choice([0.1, 1.0, 8.0])?;
    let [left, right] = [depth_m, -depth_m]
        .map(|left_m| ground.moved(middle, OffsetM { x: -ahead.y, y: ahead.x } / length(ahead) * left_m));
    let rows_at = |spot: Xy| Vec::from_iter(boundary.polygons_at(spot).iter().map(|polygon| polygon.row()));
    let (inside, outside) = if rows_at(left) == [row] { (left, right) } else { (right, left) };
    let is_clean = boundary
        .coverage
        .errors()
        .flat_map(|piece| &piece.rings[0])
        .all(|&vertex| distance_m(vertex, middle) > 2.0 * length(ahead));
    let is_shared = rows_at(inside) == [row]
        && matches!(rows_at(outside)[..], [other] if other != row && boundary.region(other).encloses(middle));
    if !is_clean || !is_shared || !(30.0..200.0).contains(&length(ahead)) {
        return None;
    }
    let (check, tip) =
        if fault == Fault::Gap { (Check::BoundaryGap, inside) } else { (Check::BoundaryOverlap, outside) };
    let (mut edits, mut shape) = (Edits::new(model), layer.shape(row));
    shape.parts[0].insert(at + 1, layer.crs.as_ref()?.project(tip)?.into());
    edits.reshape(Feature::new(Boundary(0), row), shape).ok()?;
    Some(Planted { edits: edits.list, check, at: tip })
}

#[derive(Debug, Default)]
struct Score {
    planted: usize,
    found: usize,
    removed: usize,
}

/// Plants a fault and takes its first fix. Returns the edits of both, if it is gone with no new error.
fn try_out(
    original: &Analysis,
    Planted { edits, check, at }: Planted,
    score: &mut Score,
) -> Option<Vec<Edit>> {
    score.planted += 1;
    let mut spoilt = original.clone();
    let come = spoilt.apply(&edits).differences().1;
    let is_at_its_spot =
        |finding: &&Finding| match (finding.coverage_error(&spoilt.model), finding.spot(&spoilt.model)) {
            (Some(piece), _) => piece.rings[0].iter().any(|&corner| distance_m(corner, at) < 0.05),
            (None, Some(spot)) if check == Check::RoadOverlap => spoilt
                .model
                .roads()
                .layer
                .track(finding.feature.row())
                .is_some_and(|track| track.spot(spot).distance_m < 0.05),
            (None, spot) => spot.is_some_and(|spot| distance_m(spot, at) <= 3.0),
        };
    let Some(finding) = come.iter().filter(|finding| finding.check() == check).find(is_at_its_spot).copied()
    else {
        println!("{check:?} at {at:?} was not found");
        return None;
    };
    score.found += 1;
    let findings = spoilt.findings_from(finding.origin);
    let fix = fixes::first(&mut spoilt, &findings, &Progress::default());
    let is_removed = fix.as_ref().is_some_and(|fix| {
        let gone = spoilt.apply(&fix.edits).differences().0;
        gone.contains(&finding)
            && !fix.is_doubtful()
            && [&fix.aftermath.harm, &fix.aftermath.uncovered]
                .iter()
                .all(|new| new.with_severity(crate::engine::checks::Severity::Error).total() == 0)
            && spoilt.tally.open(check) <= original.tally.open(check)
    });
    if !is_removed {
        println!(
            "{:?} at {at:?} stays: {:?}",
            finding.reason,
            fix.as_ref().map(|fix| (&fix.title, &fix.doubt, fix.effect))
        );
    }
    score.removed += usize::from(is_removed);
    Some([edits, fix.filter(|_| is_removed)?.edits].concat())
}

#[test]
#[ignore = "needs GDAL and ../shared/data"]
fn planted_faults_are_found_at_their_spot_and_removed_in_shared_data() {
    const OF_EACH: usize = 10;
    let (mut random, mut scores) = (Rng::with_seed(18), BTreeMap::<Fault, Score>::new());
    for (file, _) in ROADS {
        let project = open(&[(Roads, &shared(&format!("data/{file}")))]);
        for fault in [
            Fault::Undershoot,
            Fault::Overshoot,
            Fault::EndMoved,
            Fault::Merged,
            Fault::Spike,
            Fault::Knot,
            Fault::Stacked,
        ] {
            let mut plant = || {
                plant_in_a_road(
                    project.model(),
                    random.usize(..project.model().roads().layer.rows),
                    fault,
                    &mut random,
                )
            };
            for planted in (0..5000).filter_map(|_| plant()).take(OF_EACH) {
                try_out(&project.analysis, planted, scores.entry(fault).or_default());
            }
        }
    }

    // Each mended fault stays in the layer, for GEOS to judge them all.
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("zones.gpkg");
    ogr2ogr(&path, &shared(&format!("data/{}", ZONES[0])), "-nlt MULTIPOLYGON");
    let (before, invalid_before) = (areas_by_geos(&path), by_geos(&[&path])["invalid"].len());
    let mut project = open(&[(Boundary(0), &path)]);
    for fault in [Fault::Gap, Fault::Overlap].repeat(OF_EACH) {
        let planted =
            (0..5000).find_map(|_| plant_in_a_polygon(project.model(), fault, &mut random)).unwrap();
        project.perform(
            "Plant and mend",
            try_out(&project.analysis, planted, scores.entry(fault).or_default()).unwrap_or_default(),
        );
    }
    super::saving::save(&mut project).unwrap();
    assert!(areas_by_geos(&path).iter().zip(&before).all(|(after, before)| after.len() <= before.len()));
    assert!(by_geos(&[&path])["invalid"].len() <= invalid_before);

    println!("{scores:#?}");
    let total = |part: fn(&Score) -> usize| scores.values().map(part).sum::<usize>();
    let [planted, found, removed] =
        [total(|score| score.planted), total(|score| score.found), total(|score| score.removed)];
    assert!(
        planted >= 200 && found * 100 >= planted * 99 && removed * 100 >= planted * 95,
        "{planted}, {found}, {removed}"
    );
}
