//! Shares progress and cancellation between a job and the thread that waits for it.

use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::Relaxed};
use std::sync::{Arc, Mutex, PoisonError};

use crate::support::error::{Error, Kind, Result};

/// A callback that runs before each step of a save. It can stop the save there by returning an error.
type Watcher = Box<dyn Fn(&str) -> Result<()> + Send + Sync>;

#[derive(Default)]
pub struct Progress {
    pub watcher: Option<Watcher>,
    cancelled: Arc<AtomicBool>,
    stage: Mutex<String>,
    done: AtomicUsize,
    total: AtomicUsize,
}

impl Progress {
    /// Starts a stage of `total` steps. Pass 0 if the number is unknown.
    pub fn begin(&self, stage: impl Into<String>, total: usize) {
        *self.stage.lock().unwrap_or_else(PoisonError::into_inner) = stage.into();
        self.done.store(0, Relaxed);
        self.total.store(total, Relaxed);
    }

    /// Counts finished steps, and fails once the job is cancelled.
    pub fn advance(&self, steps: usize) -> Result<()> {
        self.done.fetch_add(steps, Relaxed);
        if self.cancelled.load(Relaxed) { Err(Error::of_kind(Kind::Cancelled, "cancelled")) } else { Ok(()) }
    }

    /// Calls `advance` once every few thousand rows, so it is cheap enough to call for every row.
    pub fn tick(&self, row: usize) -> Result<()> {
        const ROWS_PER_LOOK: usize = 4096;
        if row.is_multiple_of(ROWS_PER_LOOK) { self.advance(ROWS_PER_LOOK) } else { Ok(()) }
    }

    /// Announces a step of a save, to the log and to any watcher.
    pub fn step(&self, step: &'static str) -> Result<()> {
        log::debug!("{step}");
        self.watcher.as_ref().map_or(Ok(()), |watcher| watcher(step))
    }

    pub fn cancel(&self) {
        self.cancelled.store(true, Relaxed);
    }

    /// Returns a test of whether the job is cancelled, for a callback that cannot borrow.
    pub fn cancellation(&self) -> impl Fn() -> bool + Send + 'static {
        let cancelled = self.cancelled.clone();
        move || cancelled.load(Relaxed)
    }

    /// Returns the stage's name, and the fraction done if the total is known.
    pub fn state(&self) -> (String, Option<f32>) {
        let (done, total) = (self.done.load(Relaxed), self.total.load(Relaxed));
        let stage = self.stage.lock().unwrap_or_else(PoisonError::into_inner).clone();
        (stage, (total > 0).then(|| (done as f32 / total as f32).min(1.0)))
    }
}
