//! Builds the page of findings marked for checking, each with a map, to take to the addressing authority or the
//! field.

use std::collections::BTreeMap;

use serde_json::{Value, json};

use super::Report;
use super::html::{picture, render};
use crate::data::geometry::{Bounds, Ground};
use crate::engine::checks::Finding;
use crate::engine::findings::causes::subject;
use crate::engine::index::Contents;
use crate::engine::plan::NextStep;
use crate::output::render::{Scene, Viewport};
use crate::support::error::Result;
use crate::support::wording::count;

const SIZE: [f32; 2] = [840.0, 520.0];
/// How much ground each map shows around its findings.
const SURROUNDINGS_M: f64 = 80.0;
const MARGIN_PIXELS: f32 = 20.0;
const MOST_ZOOM: f64 = 19.0;
const ADDRESSES_NAMED: usize = 30;

/// Describes one cause. Imagery that fails is taken out of `scene`, so that a dead server is waited for only once, and
/// the reason is added to `notes`.
fn item(report: &Report, scene: &mut Scene, notes: &mut Vec<String>, findings: &[Finding]) -> Result<Value> {
    let (analysis, lead) = (&report.project.analysis, &findings[0]);
    let model = &analysis.model;
    let spots: Vec<_> = findings.iter().filter_map(|finding| finding.spot(model)).collect();
    let viewport = spots.first().map(|first| {
        let area = Bounds::of(spots.iter().copied()).grown_m(&Ground::at(first[1]), SURROUNDINGS_M);
        Viewport::fitting(&area, SIZE, MARGIN_PIXELS, MOST_ZOOM)
    });
    let in_percent = |viewport: &Viewport, at| {
        let [x, y] = viewport.pixel(at);
        [100.0 * x / SIZE[0], 100.0 * y / SIZE[1]]
    };
    let rings: Vec<[f32; 2]> =
        viewport.iter().flat_map(|viewport| spots.iter().map(|&spot| in_percent(viewport, spot))).collect();
    let mut names = BTreeMap::new();
    if let Some(viewport) = &viewport {
        for (road, _) in model.road_tree.within(&viewport.bounds()) {
            let road = crate::data::schema::Feature::road(road as usize);
            let at = model
                .position(road)
                .map(|middle| in_percent(viewport, middle))
                .filter(|at| at.iter().all(|axis| (6.0..94.0).contains(axis)));
            names.extend(at.map(|at| (model.street_name(road), at)));
        }
    }
    let picture = viewport.map(|viewport| picture(scene, &viewport)).transpose()?;
    for (id, error) in picture.iter().flat_map(|picture| &picture.failures) {
        scene.underlays.retain(|underlay| underlay.id != *id);
        notes.push(format!("{} is missing from some maps: {error}.", model.tables[*id].layer.name));
    }
    Ok(json!({
        "subject": subject(model, lead),
        "message": lead.message(model, report.units),
        "question": NextStep::of(model, lead).map(NextStep::in_words),
        "note": analysis.to_check(lead).map(|note| [&note.date, &note.text]),
        "count": count(findings.len(), "finding"),
        "addresses": Vec::from_iter(findings.iter().take(ADDRESSES_NAMED).map(|finding| model.label(finding.feature))),
        "position": spots.first().map(|[lon, lat]| format!("{lat:.6}, {lon:.6}")),
        "format": if picture.as_ref().is_some_and(|picture| picture.is_photo) { "jpeg" } else { "png" },
        "picture": picture.map(|picture| picture.base64),
        "rings": rings,
        "names": Vec::from_iter(names),
    }))
}

pub fn page(report: &Report) -> Result<String> {
    let (analysis, mut items) = (&report.project.analysis, Vec::new());
    let mut scene = Scene::of(analysis);
    let mut notes = Vec::from_iter(scene.underlays.iter().filter_map(|underlay| match &underlay.contents {
        Contents::Imagery(imagery) if !imagery.credit.is_empty() => {
            Some(format!("Imagery: {}", imagery.credit))
        }
        _ => None,
    }));
    for cause in &report.causes {
        let findings: Vec<Finding> =
            cause.findings().copied().filter(|finding| analysis.to_check(finding).is_some()).collect();
        if !findings.is_empty() {
            items.push(item(report, &mut scene, &mut notes, &findings)?);
        }
    }
    let context = json!({"date": chrono::Local::now().format("%B %-d, %Y").to_string(), "items": items, "notes": notes});
    render(include_str!(concat!(env!("CARGO_MANIFEST_DIR"), "/assets/to_check.html")), &context)
}
