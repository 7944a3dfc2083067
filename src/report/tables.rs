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
    let mut buffers: Vec<Csv> = (0..rayon::current_num_threads() * 2).map(|_| Csv::default()).collect();
    let mut first = Vec::new();
    push_report_row(&mut first, header);
    file.write_all(&first)?;
    for batch in pieces.chunks(buffers.len()) {
        buffers.par_iter_mut().zip(batch).for_each(|(buffer, piece)| {
            buffer.0.clear();
            format(piece, buffer);
        });
        buffers.iter().take(batch.len()).try_for_each(|buffer| file.write_all(&buffer.0))?;
        progress.advance(0)?;
    }
    Ok(())
}

pub fn fishbones(report: &Report, file: File, progress: &Progress) -> Result<()> {
    let analysis = &report.review.analysis;
    let points = checked_points(analysis);
    let format = |&first: &usize, csv: &mut Csv| {
        for point in first..points.min(first + ROWS_PER_PIECE) {
            for bone in bones_or_none(analysis, point) {
                fishbone_cells(analysis, point, bone, csv);
                csv.end_row();
            }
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
    let runs = report.causes.iter().enumerate().flat_map(|(number, cause)| {
        cause.runs().iter().flat_map(move |run| run.chunks(ROWS_PER_PIECE).map(move |run| (number, run)))
    });
    let runs: Vec<(usize, &[Finding])> = runs.collect();
    let mut rows = 0;
    let pieces: Vec<_> = runs
        .chunk_by(|(_, run), _| {
            rows = if rows + run.len() < ROWS_PER_PIECE { rows + run.len() } else { 0 };
            rows > 0
        })
        .collect();
    let format = |piece: &&[(usize, &[Finding])], csv: &mut Csv| {
        let mut writer = FindingWriter::new(report);
        for (cause, finding) in
            piece.iter().flat_map(|&(cause, run)| run.iter().map(move |finding| (cause, finding)))
        {
            writer.cells(finding, cause, csv);
            csv.end_row();
        }
    };
    write_pieces(file, &FINDING_COLUMNS.map(|(name, _)| name), &pieces, format, progress)
}
