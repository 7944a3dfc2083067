//! fishbones.csv and findings.csv: formatted in parallel, and written in a fixed order.

use std::fs::File;
use std::io::Write;

use rayon::prelude::*;

use super::Report;
use super::records::{
    Cells, FINDING_COLUMNS, FISHBONE_COLUMNS, FindingWriter, bones_or_none, checked_points, fishbone_cells,
};
use crate::checks::Finding;
use crate::error::Result;
use crate::formats::delimited::{push_report_cell, push_report_row};
use crate::progress::Progress;

const ROWS_PER_PIECE: usize = 4096;
const ROWS_PER_FETCH: usize = 256;

/// Each cell is followed by a comma, and the row's last one becomes its line end.
#[derive(Default)]
struct Csv(Vec<u8>);

impl Cells for Csv {
    fn plain(&mut self, text: &[u8]) {
        self.0.extend_from_slice(text);
        self.0.push(b',');
    }

    fn text(&mut self, text: &str) {
        push_report_cell(&mut self.0, text);
        self.0.push(b',');
    }
}

impl Csv {
    fn end_row(&mut self) {
        self.0.pop();
        self.0.push(b'\n');
    }
}

/// Only a few pieces are in memory at a time, and their buffers are used again.
fn write_pieces<T: Sync>(
    mut file: File,
    header: &[&str],
    pieces: &[T],
    format: impl Fn(&T, &mut Csv) + Sync,
    progress: &Progress,
) -> Result<()> {
    let mut buffers: Vec<Csv> = (0..rayon::current_num_threads() * 4).map(|_| Csv::default()).collect();
    let mut written: Vec<Csv> = buffers.iter().map(|_| Csv::default()).collect();
    let mut first = Vec::new();
    push_report_row(&mut first, header);
    file.write_all(&first)?;
    let mut drain = |buffers: &mut [Csv]| {
        buffers.iter_mut().try_for_each(|buffer| file.write_all(&buffer.0).map(|()| buffer.0.clear()))
    };
    for batch in pieces.chunks(buffers.len()) {
        let format_batch =
            || buffers.par_iter_mut().zip(batch).for_each(|(buffer, piece)| format(piece, buffer));
        rayon::join(|| drain(&mut written), format_batch).0?;
        std::mem::swap(&mut buffers, &mut written);
        progress.advance(0)?;
    }
    Ok(drain(&mut written)?)
}

pub fn fishbones(report: &Report, file: File, progress: &Progress) -> Result<()> {
    let analysis = &report.review.analysis;
    let points = checked_points(analysis);
    let format = |&first: &usize, csv: &mut Csv| {
        // Gathered first, so that their cache misses overlap.
        let rows = first..points.min(first + ROWS_PER_PIECE);
        let bones: Vec<_> = rows
            .flat_map(|point| bones_or_none(analysis, point).map(move |bone| (point, bone.copied())))
            .collect();
        for (point, bone) in bones {
            fishbone_cells(analysis, point, bone.as_ref(), csv);
            csv.end_row();
        }
    };
    write_pieces(
        file,
        &FISHBONE_COLUMNS.map(|(name, _)| name),
        &(0..points).step_by(ROWS_PER_PIECE).collect::<Vec<_>>(),
        format,
        progress,
    )
}

pub fn findings(report: &Report, file: File, progress: &Progress) -> Result<()> {
    let size = report.review.analysis.outcomes().iter().map(|outcome| outcome.findings.len()).sum();
    let mut rows: Vec<(u32, u32, &Finding)> = Vec::with_capacity(size);
    for (number, cause) in (0..).zip(&report.causes) {
        let first = rows.len();
        rows.extend(cause.findings().map(|finding| (number, finding.feature.row() as u32, finding)));
        // A layer-wide cause is written in the order of its rows, which reads memory far faster.
        if rows.len() - first > ROWS_PER_PIECE {
            rows[first..].par_sort_by_key(|&(_, row, _)| row);
        }
    }
    let format = |piece: &&[(u32, u32, &Finding)], csv: &mut Csv| {
        let mut writer = FindingWriter::new(report);
        for batch in piece.chunks(ROWS_PER_FETCH) {
            report.review.model().fetch(batch.iter().map(|(.., finding)| finding.feature));
            for &(cause, _, finding) in batch {
                writer.cells(finding, cause as usize, csv);
                csv.end_row();
            }
        }
    };
    let pieces: Vec<_> = rows.chunks(ROWS_PER_PIECE).collect();
    write_pieces(file, &FINDING_COLUMNS.map(|(name, _)| name), &pieces, format, progress)
}
