//! A fishbone and a finding as rows of cells: the one definition behind every table and GIS export.

use super::Report;
use crate::analysis::Analysis;
use crate::checks::Finding;
use crate::fishbone::{Bone, Status};
use crate::geometry::Xy;
use crate::layer::{Field, FieldKind, Layer, LayerBuilder, ShapeKind};
use crate::schema::{Feature, LayerKind};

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

pub const FINDING_COLUMNS: [(&str, FieldKind); 12] = [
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
];

/// Takes the cells of one row.
pub trait Cells {
    /// A word or number of our own, which needs no quoting.
    fn plain(&mut self, text: &[u8]);
    fn text(&mut self, text: &str);

    fn whole(&mut self, number: usize) {
        self.plain(itoa::Buffer::new().format(number).as_bytes());
    }

    /// The standard formatter would take longer than all the checks.
    fn fixed<const DECIMALS: u32>(&mut self, number: f64) {
        let scale = 10_u64.pow(DECIMALS);
        let units = (number.abs() * scale as f64 + 0.5) as u64;
        let (mut digits, point) = ([b'-'; 24], 23 - DECIMALS as usize);
        let (mut whole, fraction) = (units / scale, (units % scale) as u32);
        for place in 0..DECIMALS {
            digits[23 - place as usize] = b'0' + (fraction / 10_u32.pow(place) % 10) as u8;
        }
        digits[point] = b'.';
        let mut at = point;
        while whole > 0 || at == point {
            at -= 1;
            (digits[at], whole) = (b'0' + (whole % 10) as u8, whole / 10);
        }
        self.plain(&digits[at - usize::from(number < 0.0 && units > 0)..]);
    }

    fn position(&mut self, position: Option<Xy>) {
        match position {
            Some(position) => position.into_iter().for_each(|degrees| self.fixed::<7>(degrees)),
            None => (0..2).for_each(|_| self.plain(b"")),
        }
    }
}

impl Cells for Vec<String> {
    fn plain(&mut self, text: &[u8]) {
        self.push(String::from_utf8_lossy(text).into());
    }

    fn text(&mut self, text: &str) {
        self.push(text.into());
    }
}

/// A point's fishbones, or one `None` if it has none.
pub fn bones_or_none(analysis: &Analysis, point: usize) -> impl Iterator<Item = Option<&Bone>> {
    let bones = analysis.bones_of(point);
    bones.iter().map(Some).chain(bones.is_empty().then_some(None))
}

pub fn fishbone_cells(analysis: &Analysis, point: usize, bone: Option<&Bone>, cells: &mut impl Cells) {
    cells.whole(point + 1);
    cells.plain(bone.map_or(Status::NotReflected, |bone| bone.status).code().as_bytes());
    let Some(bone) = bone else { return (2..FISHBONE_COLUMNS.len()).for_each(|_| cells.plain(b"")) };
    cells.whole(bone.side.road() + 1);
    cells.plain(bone.side.side().letter().as_bytes());
    cells.fixed::<4>(analysis.fraction(bone));
    cells.position(Some(bone.foot));
    cells.fixed::<1>(bone.length_m.into());
}

/// The rows of the points that have a status: none without centerlines.
pub fn checked_points(analysis: &Analysis) -> usize {
    if analysis.model.tables.has(LayerKind::Roads) { analysis.model.points().layer.rows } else { 0 }
}

/// Words findings one after another. A million cells with one flaw share one message.
pub struct FindingWriter<'a> {
    analysis: &'a Analysis,
    units: crate::wording::Units,
    roads: &'a [super::RoadCells],
    address: String,
    message: String,
    worded_cell: Option<(crate::checks::Reason, LayerKind, usize, u32)>,
}

impl<'a> FindingWriter<'a> {
    pub fn new(report: &'a Report) -> Self {
        Self {
            analysis: &report.review.analysis,
            units: report.units,
            roads: &report.roads,
            address: String::new(),
            message: String::new(),
            worded_cell: None,
        }
    }

    /// Returns the finding's position.
    pub fn cells(&mut self, finding: &Finding, cause: usize, cells: &mut impl Cells) -> Option<Xy> {
        let (analysis, feature) = (self.analysis, finding.feature);
        let model = &analysis.model;
        let cell = match finding.detail {
            crate::checks::Detail::Field(field) => Some((
                finding.reason,
                feature.layer,
                field.into(),
                model.tables[feature.layer].layer.columns[usize::from(field)].id(feature.row()),
            )),
            _ => None,
        };
        if cell.is_none() || std::mem::replace(&mut self.worded_cell, cell) != cell {
            (self.message, self.worded_cell) = (finding.message(model, self.units), cell);
        }
        let meaning = finding.reason.meaning();
        [finding.check().code(), meaning.code, meaning.severity.code(), feature.layer.code()]
            .into_iter()
            .for_each(|word| cells.plain(word.as_bytes()));
        cells.whole(feature.row() + 1);
        cells.text(model.id(feature));
        let position = if feature.layer == LayerKind::Roads {
            let (address, position) =
                self.roads[feature.row()].get_or_init(|| (model.address(feature), model.position(feature)));
            cells.text(address);
            *position
        } else {
            self.address.clear();
            model.write_address(feature, &mut self.address);
            cells.text(&self.address);
            model.position(feature)
        };
        cells.whole(cause + 1);
        cells.text(&self.message);
        cells.position(position);
        let note = finding.excepted.then(|| analysis.exceptions.note(finding)).flatten();
        cells.text(note.map_or("", |note| if note.text.is_empty() { "yes" } else { &note.text }));
        position
    }
}

fn builder(name: &str, columns: &[(&str, FieldKind)], kind: ShapeKind) -> LayerBuilder {
    LayerBuilder::new(name, columns.iter().map(|&(name, kind)| Field::new(name, kind)).collect(), kind)
}

pub fn fishbones(report: &Report) -> Layer {
    let analysis = &report.review.analysis;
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
        (builder("findings", &FINDING_COLUMNS, ShapeKind::Point), FindingWriter::new(report));
    for (number, cause) in report.causes.iter().enumerate() {
        for finding in cause.findings() {
            let mut cells = Vec::new();
            let position = writer.cells(finding, number, &mut cells);
            layer.push_shape(cells, position.as_slice());
        }
    }
    layer.finish()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn fixed_decimals_read_as_the_standard_formatter_writes_them() {
        let mut random = fastrand::Rng::with_seed(3);
        for number in
            (0..1000).map(|_| (random.f64() - 0.5) * 360.0).chain([0.0, 1.0, 0.999_999_99, -0.000_04])
        {
            let mut cells = Vec::new();
            cells.fixed::<7>(number);
            assert_eq!(cells, [format!("{number:.7}")]);
        }
    }
}
