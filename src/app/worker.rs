//! Runs jobs off the UI thread.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;
use std::sync::mpsc::{Receiver, channel};

use crate::support::error::{Error, Result};
use crate::support::progress::Progress;

/// Holds the latest job of one kind. Starting another cancels it, and a stale result is never seen.
pub struct LatestJob<T>(Option<(Arc<Progress>, Receiver<Result<T>>)>);

impl<T> Default for LatestJob<T> {
    fn default() -> Self {
        Self(None)
    }
}

impl<T> Drop for LatestJob<T> {
    fn drop(&mut self) {
        if let Some((progress, _)) = &self.0 {
            progress.cancel();
        }
    }
}

impl<T: Send + 'static> LatestJob<T> {
    pub fn start(&mut self, ctx: &egui::Context, work: impl FnOnce(&Progress) -> T + Send + 'static) {
        let (progress, (sender, receiver), ctx) = (Arc::<Progress>::default(), channel(), ctx.clone());
        *self = Self(Some((progress.clone(), receiver)));
        std::thread::spawn(move || {
            let outcome = catch_unwind(AssertUnwindSafe(|| work(&progress)));
            let _ = sender.send(outcome.map_err(|_| {
                Error::new("a background task stopped on a fault in Fishbone; your edits are still here, and “About Fishbone” says where the log is")
            }));
            ctx.request_repaint();
        });
    }

    pub fn finished(&mut self) -> Option<Result<T>> {
        let outcome = self.0.as_ref()?.1.try_recv().ok()?;
        self.0 = None;
        Some(outcome)
    }

    pub fn cancel(&mut self) {
        *self = Self::default();
    }

    pub fn is_running(&self) -> bool {
        self.0.is_some()
    }

    pub fn progress(&self) -> Option<&Progress> {
        self.0.as_ref().map(|(progress, _)| progress.as_ref())
    }
}

/// Frees a large value without holding up a frame.
pub fn discard(value: impl Send + 'static) {
    std::thread::spawn(move || drop(value));
}

/// Holds what a worker made of the latest key, such as the rows that fit a clause which is still being typed.
pub struct Worked<Key, T: Send + 'static> {
    key: Option<Key>,
    job: LatestJob<Result<T>>,
    result: Option<Result<T>>,
}

impl<Key, T: Send + 'static> Default for Worked<Key, T> {
    fn default() -> Self {
        Self { key: None, job: LatestJob::default(), result: None }
    }
}

impl<Key: PartialEq, T: Send + 'static> Worked<Key, T> {
    /// Returns the result for `key` once it is ready. For a new key, `work` makes the job that replaces the last one.
    pub fn of<Job>(
        &mut self,
        ctx: &egui::Context,
        key: Option<Key>,
        work: impl FnOnce(&Key) -> Job,
    ) -> Option<&Result<T>>
    where
        Job: FnOnce(&Progress) -> Result<T> + Send + 'static,
    {
        if self.key != key {
            if let Some(stale) = self.result.take() {
                discard(stale);
            }
            match &key {
                Some(key) => self.job.start(ctx, work(key)),
                None => self.job.cancel(),
            }
            self.key = key;
        }
        if let Some(result) = self.job.finished() {
            self.result = Some(result.flatten());
        }
        self.result.as_ref()
    }

    pub fn is_working(&self) -> bool {
        self.job.is_running()
    }

    pub fn take(&mut self) -> Option<T> {
        self.result.take()?.ok()
    }
}

/// Holds what a worker last made of the project, and has it made again after each revision. The old value stays meanwhile.
pub struct Refreshed<T: Send + 'static> {
    job: LatestJob<T>,
    /// The revision that the value was made for, or is being made for.
    revision: Option<u64>,
    value: Option<T>,
}

impl<T: Send + 'static> Default for Refreshed<T> {
    fn default() -> Self {
        Self { job: LatestJob::default(), revision: None, value: None }
    }
}

impl<T: Send + 'static> Refreshed<T> {
    /// Collects a finished job, and starts the one that `work` makes if the value is not that of `revision`.
    pub fn refresh<Job>(
        &mut self,
        ctx: &egui::Context,
        revision: u64,
        work: impl FnOnce() -> Job,
    ) -> Result<()>
    where
        Job: FnOnce(&Progress) -> T + Send + 'static,
    {
        if let Some(stale) = self.job.finished().transpose()?.and_then(|value| self.value.replace(value)) {
            discard(stale);
        }
        if !self.job.is_running() && self.revision.replace(revision) != Some(revision) {
            self.job.start(ctx, work());
        }
        Ok(())
    }

    pub fn value(&self) -> Option<&T> {
        self.value.as_ref()
    }

    pub fn is_running(&self) -> bool {
        self.job.is_running()
    }

    pub fn is_current(&self, revision: u64) -> bool {
        !self.job.is_running() && self.revision == Some(revision)
    }
}
