//! fishbones.csv and findings.csv: formatted in parallel, and written in a fixed order.

use std::fs::File;
use std::io::Write;
use std::sync::mpsc::channel;

use super::Report;
use super::cells::Csv;
use super::records::{FINDING_COLUMNS, FISHBONE_COLUMNS, FindingWriter, checked_points, fishbone_cells};
use crate::data::schema::Feature;
use crate::engine::checks::Finding;
use crate::engine::fishbone::{Bone, Status};
use crate::store::formats::limits;
use crate::support::csv_cells::push_report_row;
use crate::support::error::Result;
use crate::support::progress::Progress;

const ROWS_PER_PIECE: usize = 2048;
const ROWS_PER_FETCH: usize = 256;
const BUFFERS_PER_THREAD: usize = 8;
const MOST_CACHED_BYTES: usize = 256 << 20;

/// Starts sending the file to the disk, and frees the memory of what has arrived. Linux would otherwise hold gigabytes
/// of it, and finding that much memory takes longer than writing it.
#[cfg(target_os = "linux")]
fn release_cache(file: &File) {
    let _ = rustix::fs::fadvise(file, 0, None, rustix::fs::Advice::DontNeed);
}

#[cfg(not(target_os = "linux"))]
fn release_cache(_: &File) {}

/// Only a few pieces are in memory at a time, and their buffers are used again.
fn write_pieces<T: Sync>(
    file: File,
    header: &[&str],
    pieces: &[T],
    format: impl Fn(&T, &mut Csv) + Sync,
    progress: &Progress,
) -> Result<()> {
    let mut first = Vec::new();
    push_report_row(&mut first, header);
    (&file).write_all(&first)?;
    // One more than there are cores keeps them all busy while a thread waits for its turn.
    let threads = rayon::current_num_threads() + 1;
    // Thread n makes every nth piece, so taking from each in turn keeps the order.
    std::thread::scope(|scope| {
        let start = |thread: usize| {
            let ((send_full, full), (send_empty, empty)) = (channel(), channel::<Csv>());
            (0..BUFFERS_PER_THREAD).for_each(|_| _ = send_empty.send(Csv::default()));
            let format = &format;
            scope.spawn(move || {
                pieces.iter().skip(thread).step_by(threads).zip(empty).try_for_each(|(piece, mut csv)| {
                    format(piece, &mut csv);
                    send_full.send(csv)
                })
            });
            (full, send_empty)
        };
        let (workers, mut cached_bytes) = (Vec::from_iter((0..threads).map(start)), 0);
        for (full, send_empty) in workers.iter().cycle() {
            // The first thread with nothing more to give would have had the next piece.
            let Ok(mut csv) = full.recv() else { break };
            (&file).write_all(&csv.0)?;
            cached_bytes += csv.0.len();
            if cached_bytes > MOST_CACHED_BYTES {
                scope.spawn(|| release_cache(&file));
                cached_bytes = 0;
            }
            csv.0.clear();
            let _ = send_empty.send(csv);
            progress.advance(0)?;
        }
        Ok(())
    })
}

pub fn fishbones(report: &Report, file: File, progress: &Progress) -> Result<()> {
    let analysis = &report.project.analysis;
    let points = checked_points(analysis);
    let mut any_bone: Vec<Option<&Bone>> = vec![None; points];
    for bone in analysis.outcomes().iter().flat_map(|outcome| &outcome.bones) {
        any_bone[bone.point()] = Some(bone);
    }
    let format = |&first: &usize, csv: &mut Csv| {
        // Gathered first, so that their cache misses overlap.
        let bones: Vec<_> = any_bone[first..].iter().take(ROWS_PER_PIECE).map(|bone| bone.copied()).collect();
        for (point, bone) in (first..).zip(&bones) {
            let mut write = |bone| {
                fishbone_cells(analysis, point, bone, csv);
                csv.end_row();
            };
            match bone {
                Some(Bone { status: Status::Multiple, .. }) => {
                    analysis.bones_of(point).iter().map(Some).for_each(write)
                }
                _ => write(bone.as_ref()),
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
    let size = report.project.analysis.outcomes().iter().map(|outcome| outcome.findings.len()).sum();
    let mut rows: Vec<(u32, u32, &Finding)> = Vec::with_capacity(size);
    for (number, cause) in (0..).zip(&report.causes) {
        let first = rows.len();
        let place = |feature: Feature| (feature.layer as usize * limits::ROWS + feature.row()) as u32;
        rows.extend(cause.findings().map(|finding| (number, place(finding.feature), finding)));
        // A layer-wide cause is written in the order of its rows, which reads memory far faster.
        if rows.len() - first > ROWS_PER_PIECE {
            radsort::sort_by_key(&mut rows[first..], |&(_, place, _)| place);
        }
    }
    let format = |piece: &&[(u32, u32, &Finding)], csv: &mut Csv| {
        let mut writer = FindingWriter::new(report);
        for batch in piece.chunks(ROWS_PER_FETCH) {
            let findings: Vec<Finding> = batch.iter().map(|&(.., finding)| *finding).collect();
            writer.fetch(&findings);
            for (&(cause, ..), finding) in batch.iter().zip(&findings) {
                writer.cells(finding, cause as usize, csv);
                csv.end_row();
            }
        }
    };
    let pieces: Vec<_> = rows.chunks(ROWS_PER_PIECE).collect();
    write_pieces(file, &FINDING_COLUMNS.map(|(name, _)| name), &pieces, format, progress)
}
