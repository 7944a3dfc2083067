//! Defines the columns and cells of fishbones and findings, which every table and GIS export shares.

use super::Report;
use super::cells::Cells;
use crate::data::geometry::LonLat;
use crate::data::layer::{Field, FieldKind, Layer, LayerBuilder, ShapeKind, ValueId};
use crate::data::schema::{Feature, LayerId};
use crate::engine::checks::{Finding, Reason};
use crate::engine::findings::Analysis;
use crate::engine::fishbone::Bone;
use crate::engine::index::Addresses;

const WHOLE: FieldKind = FieldKind::Integer { bits: 32 };
const REAL: FieldKind = FieldKind::Real;
const TEXT: FieldKind = FieldKind::Text;

pub const FISHBONE_COLUMNS: [(&str, FieldKind); 8] = [
    ("point_row", WHOLE),
    ("status", TEXT),
    ("road_row", WHOLE),
    ("side", TEXT),
    ("fraction", REAL),
    ("foot_lon", REAL),
    ("foot_lat", REAL),
    ("length_m", REAL),
];

const FINDING_COLUMNS: [(&str, FieldKind); 13] = [
    ("check", TEXT),
    ("reason", TEXT),
    ("severity", TEXT),
    ("layer", TEXT),
    ("row", WHOLE),
    ("id", TEXT),
    ("address", TEXT),
    ("cause", WHOLE),
    ("message", TEXT),
    ("lon", REAL),
    ("lat", REAL),
    ("exception", TEXT),
    ("object_id", TEXT),
];

pub fn fishbone_cells(analysis: &Analysis, point: usize, bone: Option<&Bone>, cells: &mut impl Cells) {
    cells.whole(analysis.model.points().layer.row_number(point));
    cells.plain(bone.map_or_else(|| analysis.status_of(point), |bone| bone.status).code());
    let Some(bone) = bone else {
        for _ in 2..FISHBONE_COLUMNS.len() {
            cells.plain("");
        }
        return;
    };
    cells.whole(analysis.model.roads().layer.row_number(bone.side.road()));
    cells.plain(bone.side.side().letter());
    cells.fixed::<4>(analysis.fraction(bone));
    cells.position(Some(bone.foot));
    cells.fixed::<1>(bone.length_m.into());
}

/// Returns the columns of the findings. `since` is there only beside an earlier edition.
pub fn finding_columns(report: &Report) -> Vec<(&'static str, FieldKind)> {
    FINDING_COLUMNS.into_iter().chain(report.comparison().map(|_| ("since", TEXT))).collect()
}

/// Returns the number of point rows to report, which is 0 if there are no centerlines.
pub fn checked_points(analysis: &Analysis) -> usize {
    if analysis.model.tables.has(LayerId::Roads) { analysis.model.points().layer.rows } else { 0 }
}

/// Writes the cells of findings in sequence, reusing the text that a finding shares with the previous one.
pub struct FindingWriter<'a, C> {
    analysis: &'a Analysis,
    comparison: Option<&'a crate::engine::editions::Comparison>,
    units: crate::support::wording::Units,
    /// The address formatter of each layer, indexed by layer number.
    addresses: Vec<Addresses<'a>>,
    object_id_fields: Vec<Option<usize>>,
    address: String,
    /// The cached check, reason, severity and layer cells, with the reason and layer that they are for.
    kind: (Option<(Reason, LayerId)>, C),
    /// The cached message cell, with its key.
    message: (Option<(usize, ValueId)>, C),
}

impl<'a, C: Cells> FindingWriter<'a, C> {
    pub fn new(report: &'a Report) -> Self {
        Self {
            analysis: &report.project.analysis,
            comparison: report.comparison(),
            units: report.units,
            addresses: report
                .project
                .model()
                .tables
                .for_each_id(|layer| Addresses::of(report.project.model(), layer)),
            object_id_fields: report
                .project
                .model()
                .tables
                .for_each_id(|layer| report.project.model().tables[layer].layer.object_id_field()),
            address: String::new(),
            kind: Default::default(),
            message: Default::default(),
        }
    }

    fn word(&mut self, finding: &Finding) {
        let (model, feature) = (&self.analysis.model, finding.feature);
        let kind = Some((finding.reason, feature.layer));
        if self.kind.0 != kind {
            let meaning = finding.reason.meaning();
            (self.kind, self.message.0) = ((kind, C::default()), None);
            for word in [finding.check().code(), meaning.code, meaning.severity.code(), &feature.layer.code()]
            {
                self.kind.1.plain(word);
            }
        }
        let key = finding.message_key(model);
        if key.is_none() || self.message.0 != key {
            self.message = (key, C::default());
            self.message.1.text(&finding.message(model, self.units));
        }
    }

    /// Writes one finding's cells, and returns its position.
    pub fn cells(&mut self, finding: &Finding, cause: usize, cells: &mut C) -> Option<LonLat> {
        let (analysis, feature) = (self.analysis, finding.feature);
        let model = &analysis.model;
        self.word(finding);
        cells.repeat(&self.kind.1);
        cells.whole(model.row_number(feature));
        cells.text(model.id(feature));
        self.address.clear();
        self.addresses[feature.layer.number()].write(feature.row(), &mut self.address);
        cells.text(&self.address);
        let position = finding.spot(model);
        cells.whole(cause + 1);
        cells.repeat(&self.message.1);
        cells.position(position);
        match finding.excepted.then(|| analysis.note(finding)).flatten() {
            Some(note) => cells.text(if note.text.is_empty() { "yes" } else { &note.text }),
            None => cells.plain(""),
        }
        let object_id_field = self.object_id_fields[feature.layer.number()];
        cells.text(&model.tables[feature.layer].layer.object_id_in(object_id_field, feature.row()));
        if let Some(comparison) = self.comparison {
            cells.plain(if comparison.is_new(finding) { "new" } else { "open" });
        }
        position
    }
}

fn builder(name: &str, columns: &[(&str, FieldKind)], kind: ShapeKind) -> LayerBuilder {
    LayerBuilder::new(name, columns.iter().map(|&(name, kind)| Field::new(name, kind)).collect(), kind)
}

pub fn fishbones(report: &Report) -> Layer {
    let analysis = &report.project.analysis;
    let mut layer =
        builder("fishbones", &[&FISHBONE_COLUMNS[..], &[("address", TEXT)]].concat(), ShapeKind::Line);
    for (point, position) in
        (0..checked_points(analysis)).filter_map(|row| Some((row, analysis.model.points().layer.point(row)?)))
    {
        for bone in analysis.bones_of(point) {
            let mut cells = Vec::new();
            fishbone_cells(analysis, point, Some(bone), &mut cells);
            cells.push(analysis.model.address(Feature::point(point)));
            layer.push_shape(cells, &[position, bone.foot]);
        }
    }
    layer.finish()
}

pub fn findings(report: &Report) -> Layer {
    let (mut layer, mut writer) =
        (builder("findings", &finding_columns(report), ShapeKind::Point), FindingWriter::new(report));
    for (number, cause) in report.causes.iter().enumerate() {
        for finding in cause.findings() {
            let mut cells = Vec::new();
            let position = writer.cells(finding, number, &mut cells);
            layer.push_shape(cells, position.as_slice());
        }
    }
    for (cells, position) in report.imported_findings::<Vec<String>>() {
        layer.push_shape(cells, position.as_slice());
    }
    layer.finish()
}

/// Returns the boundary gaps and overlaps as a polygon layer.
pub fn areas(report: &Report) -> Layer {
    let mut layer =
        builder("areas", &[&finding_columns(report)[..], &[("area_m2", REAL)]].concat(), ShapeKind::Polygon);
    let mut writer = FindingWriter::new(report);
    for (number, cause) in report.causes.iter().enumerate() {
        for (finding, coverage_error) in cause
            .findings()
            .filter_map(|finding| Some((finding, finding.coverage_error(report.project.model())?)))
        {
            let mut cells = Vec::new();
            writer.cells(finding, number, &mut cells);
            cells.fixed::<2>(coverage_error.area_m2);
            layer.push_parts(cells, coverage_error.rings.iter().map(Vec::as_slice));
        }
    }
    layer.finish()
}
