//! Builds report.html, a self-contained page. The template escapes every value.

use base64::Engine;
use serde_json::{Value, json};

use super::Report;
use crate::data::schema::LayerId;
use crate::engine::checks::Check;
use crate::engine::checks::Rate;
use crate::engine::checks::Share;
use crate::engine::findings::causes::{Cause, open_count, subject};
use crate::engine::fishbone::{ALL_SHOWN, Status};
use crate::output::render::{Colouring, Palette, Scene, Style, Underlay, Viewport};
use crate::store::change_log;
use crate::support::error::{Error, Result};
use crate::support::progress::Progress;
use crate::support::wording::{count, list, thousands};

const CAUSES_LISTED: usize = 40;
const EDITS_LISTED: usize = 300;
const MAP_SIZE: [f32; 2] = [1760.0, 1100.0];
const MAP_MARGIN_PIXELS: f32 = 30.0;
const MOST_ZOOM: f64 = 19.0;

fn map_picture(report: &Report) -> Result<Option<String>> {
    // At the scale of a county, parcels and photos would only hide the findings.
    let scene = Scene { underlays: Vec::new(), ..Scene::of(&report.project.analysis) };
    let Some(bounds) = Some(scene.bounds()).filter(|bounds| !bounds.is_empty()) else { return Ok(None) };
    let viewport = Viewport::fitting(&bounds, MAP_SIZE, MAP_MARGIN_PIXELS, MOST_ZOOM);
    Ok(Some(picture(&scene, &viewport)?.base64))
}

/// A map for a page.
pub struct Picture {
    /// A JPEG if it shows a photo, and otherwise a PNG.
    pub base64: String,
    pub is_photo: bool,
    /// The layers beneath that could not be drawn, each with the reason.
    pub failures: Vec<(LayerId, Error)>,
}

pub fn picture(scene: &Scene, viewport: &Viewport) -> Result<Picture> {
    const JPEG_QUALITY: u8 = 88;
    let is_photo = Underlay::has_photo_in(&scene.underlays, &viewport.bounds());
    let style = Style {
        palette: &Palette::LIGHT,
        colouring: Colouring::Status,
        scale: 1.6,
        shown: ALL_SHOWN,
        is_over_photo: is_photo,
    };
    let ([width, height], [red, green, blue]) = (viewport.size.map(|side| side as u32), style.palette.ground);
    let mut pixmap =
        tiny_skia::Pixmap::new(width, height).ok_or_else(|| Error::new("the map has no size"))?;
    pixmap.fill(tiny_skia::Color::from_rgba8(red, green, blue, u8::MAX));
    let mut failures = Vec::new();
    for underlay in &scene.underlays {
        failures.extend(
            underlay
                .draw(&mut pixmap, viewport, &style, &Progress::default())
                .err()
                .map(|error| (underlay.id, error)),
        );
    }
    scene.draw(&mut pixmap, viewport, &style);
    let bytes = if is_photo {
        let (mut jpeg, rgb) = (
            Vec::new(),
            Vec::from_iter(
                pixmap
                    .pixels()
                    .iter()
                    .map(|own| own.demultiply())
                    .flat_map(|own| [own.red(), own.green(), own.blue()]),
            ),
        );
        let mut encoder = image::codecs::jpeg::JpegEncoder::new_with_quality(&mut jpeg, JPEG_QUALITY);
        encoder
            .encode(&rgb, width, height, image::ExtendedColorType::Rgb8)
            .map_err(|error| Error::new(error.to_string()))?;
        jpeg
    } else {
        pixmap.encode_png().map_err(|error| Error::new(error.to_string()))?
    };
    Ok(Picture { base64: base64::engine::general_purpose::STANDARD.encode(bytes), is_photo, failures })
}

/// Returns the edits to list, newest first: unsaved edits, then those in the change log.
fn edits(report: &Report) -> Result<Vec<[String; 6]>> {
    let mut edits = Vec::new();
    for input in report.project.inputs() {
        for source in input.sources() {
            edits.extend(change_log::read(&source.dataset)?);
        }
        let unsaved = change_log::lines(&input.table, &report.project.patch(input.table.id)).into_iter();
        edits.extend(unsaved.map(|change_log::Line { row, field, old, new }| {
            [
                "not saved yet".into(),
                input.table.layer.name.clone(),
                change_log::feature_label(&input.table, row),
                field,
                old,
                new,
            ]
        }));
    }
    edits.sort_by(|a, b| b[0].cmp(&a[0]));
    Ok(edits)
}

fn rate_row(Share { rate, good, all, percent }: Share) -> Value {
    json!({
        "title": rate.title(),
        "percent": format!("{percent:.2}"),
        "good": thousands(good),
        "all": thousands(all),
        "met": percent >= Rate::TARGET_PERCENT,
    })
}

fn status_row(status: Status, points: usize) -> Value {
    let [red, green, blue] = Palette::LIGHT.status(status);
    json!({
        "title": status.title(),
        "count": thousands(points),
        "colour": format!("#{red:02x}{green:02x}{blue:02x}"),
    })
}

fn check_row(report: &Report, check: Check) -> Value {
    let tally = &report.project.analysis.tally;
    let is_of_check =
        |cause: &&Cause| cause.findings().any(|finding| finding.check() == check && !finding.excepted);
    json!({
        "title": check.title(),
        "severity": check.severity().code(),
        "causes": thousands(report.causes.iter().filter(is_of_check).count()),
        "open": thousands(tally.open(check)),
        "excepted": thousands(tally.excepted(check)),
    })
}

fn cause_row(report: &Report, cause: &Cause) -> Value {
    let model = report.project.model();
    json!({
        "reason": cause.lead.reason.meaning().title,
        "subject": subject(model, &cause.lead),
        "count": thousands(cause.harm.open_findings()),
        "message": cause.lead.message(model, report.units),
    })
}

pub fn page(report: &Report) -> Result<String> {
    let model = report.project.model();
    let tally = &report.project.analysis.tally;
    let open = &report.causes[..open_count(&report.causes)];
    let layers = model.tables.iter().map(|table| {
        let file = report
            .project
            .source(table.id)
            .map(|source| source.dataset.origin())
            .map(crate::support::paths::name_of)
            .unwrap_or_default();
        let within =
            if file.starts_with(&table.layer.name) { file } else { format!("{file}, {}", table.layer.name) };
        format!("{} ({within})", count(table.layer.live_count(), table.id.noun()))
    });
    let statuses = Status::BEST_FIRST.into_iter().filter(|&status| tally.with_status(status) > 0);
    let checks = crate::engine::checks::active(model).into_iter();
    let not_run = report.not_run().into_iter().map(|(why, checks)| {
        format!("Not run, since {why}: {}.", list(checks.iter().map(|check| check.title())))
    });
    let notes = not_run.chain(report.project.notes()).chain(report.project.warnings());
    let edits = edits(report)?;
    let context = json!({
        "date": chrono::Local::now().format("%B %-d, %Y").to_string(),
        "version": env!("CARGO_PKG_VERSION"),
        "target": Rate::TARGET_PERCENT as u32,
        "layers": Value::from_iter(layers),
        "ready": super::summary::readiness_json(report.readiness()),
        "submission_notes": report.submission_notes,
        "rates": Value::from_iter(tally.rates().map(|share| {
            let mut row = rate_row(share);
            row["strict"] = json!(report.strict_percent(share.rate).map(|percent| format!("{percent:.2}")));
            row
        })),
        "rates_caution": report.project.ledger().caution(),
        "history": super::history::chart(&report.project.history()),
        "since": report.comparison_lines(),
        "error_lists": Value::from_iter(report.project.error_lists().iter().map(|list| super::error_list::progress(report.project, list))),
        "statuses": Value::from_iter(statuses.map(|status| status_row(status, tally.with_status(status)))),
        "picture": map_picture(report)?,
        "checks": Value::from_iter(checks.map(|check| check_row(report, check))),
        "cause_count": count(open.len(), "cause"),
        "finding_count": count(open.iter().map(|cause| cause.harm.open_findings()).sum(), "finding"),
        "causes": Value::from_iter(open.iter().take(CAUSES_LISTED).map(|cause| cause_row(report, cause))),
        "edit_count": count(edits.len(), "edit"),
        "edits_left_out": edits.len() > EDITS_LISTED,
        "edits": edits[..edits.len().min(EDITS_LISTED)],
        "notes": Value::from_iter(notes),
    });
    render(include_str!(concat!(env!("CARGO_MANIFEST_DIR"), "/assets/report.html")), &context)
}

/// Renders an HTML template, escaping every value.
pub fn render(template: &str, context: &Value) -> Result<String> {
    Ok(minijinja::Environment::new().render_named_str("page.html", template, context)?)
}
