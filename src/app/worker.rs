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
                Error::new("a background task stopped on a fault in Fishbone; your edits are still in hand, and “About Fishbone” says where the log is")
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
