//! Writes fishbones.csv and findings.csv. Rows are formatted in parallel, and written in a fixed order.

use std::fs::File;
use std::io::Write;

use rayon::prelude::*;

use super::Report;
use super::cells::Csv;
use super::records::{FISHBONE_COLUMNS, FindingWriter, checked_points, finding_columns, fishbone_cells};
use crate::engine::checks::Finding;
use crate::engine::fishbone::Bone;
use crate::support::csv_cells::push_report_row;
use crate::support::error::Result;
use crate::support::progress::Progress;

const ROWS_PER_CHUNK: usize = 2048;
/// How many chunks are formatted together in one round. Only two rounds are in memory at a time.
const CHUNKS_PER_ROUND: usize = 16;

/// Writes a header and then the rows. `format` gets the index of a chunk's first row, the chunk and a buffer.
fn write_rows<T: Sync>(
    mut file: &File,
    header: &[&str],
    rows: &[T],
    format: impl Fn(usize, &[T], &mut Csv) + Sync,
    progress: &Progress,
) -> Result<()> {
    let mut first_line = Vec::new();
    push_report_row(&mut first_line, header);
    file.write_all(&first_line)?;
    let chunks = Vec::from_iter(rows.chunks(ROWS_PER_CHUNK).enumerate());
    let mut write = |buffers: &mut [Csv]| {
        for csv in buffers {
            file.write_all(&csv.0)?;
            csv.0.clear();
        }
        progress.advance(0)
    };
    // One round is written while the next is formatted.
    let [mut formatted, mut next]: [[Csv; CHUNKS_PER_ROUND]; 2] = Default::default();
    for round in chunks.chunks(CHUNKS_PER_ROUND) {
        let to_format = round.par_iter().zip(&mut next);
        let (written, ()) = rayon::join(
            || write(&mut formatted),
            || to_format.for_each(|(&(number, chunk), csv)| format(number * ROWS_PER_CHUNK, chunk, csv)),
        );
        written?;
        std::mem::swap(&mut formatted, &mut next);
    }
    write(&mut formatted)
}

/// Writes a row for each fishbone, and for each point that has none.
pub fn fishbones(report: &Report, file: File, progress: &Progress) -> Result<()> {
    let analysis = &report.project.analysis;
    let mut of_points: Vec<&[Bone]> = vec![&[]; checked_points(analysis)];
    for outcome in analysis.outcomes().iter() {
        for bones in outcome.bones.chunk_by(|a, b| a.point() == b.point()) {
            of_points[bones[0].point()] = bones;
        }
    }
    let format = |first: usize, chunk: &[&[Bone]], csv: &mut Csv| {
        for (point, &bones) in (first..).zip(chunk) {
            let is_deleted = bones.is_empty() && analysis.model.points().layer.is_deleted(point);
            for at in 0..bones.len().max(usize::from(!is_deleted)) {
                fishbone_cells(analysis, point, bones.get(at), csv);
                csv.end_row();
            }
        }
    };
    write_rows(&file, &FISHBONE_COLUMNS.map(|(name, _)| name), &of_points, format, progress)
}

/// Writes a row for each finding, cause by cause.
pub fn findings(report: &Report, file: File, progress: &Progress) -> Result<()> {
    let count = report.project.analysis.outcomes().iter().map(|outcome| outcome.findings.len()).sum();
    let mut rows: Vec<(usize, &Finding)> = Vec::with_capacity(count);
    for (number, cause) in report.causes.iter().enumerate() {
        let first = rows.len();
        rows.extend(cause.findings().map(|finding| (number, finding)));
        // A large cause runs through the whole layer, and is listed in the order of its rows.
        if rows.len() - first > ROWS_PER_CHUNK {
            radsort::sort_by_cached_key(&mut rows[first..], |(_, finding)| {
                (finding.feature.layer.number() as u16, finding.feature.row() as u32)
            });
        }
    }
    let format = |_, chunk: &[(usize, &Finding)], csv: &mut Csv| {
        let mut writer = FindingWriter::new(report);
        for &(cause, finding) in chunk {
            writer.cells(finding, cause, csv);
            csv.end_row();
        }
    };
    let header = Vec::from_iter(finding_columns(report).into_iter().map(|(name, _)| name));
    write_rows(&file, &header, &rows, format, progress)?;
    let mut imported = Vec::new();
    for (mut csv, _) in report.imported_findings::<Csv>() {
        csv.end_row();
        imported.extend(csv.0);
    }
    Ok((&file).write_all(&imported)?)
}
