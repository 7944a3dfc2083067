//! Previews the effect of the stroke under the pointer. Strokes are tried on a worker thread, one at a time.

use std::sync::{Arc, Mutex, PoisonError};

use super::Stroke;
use crate::app::worker::LatestJob;
use crate::data::address::tidy;
use crate::engine::edit::Edits;
use crate::engine::findings::Analysis;
use crate::engine::fishbone::Bone;
use crate::engine::fixes;
use crate::support::wording::sentence;

#[derive(Default)]
pub struct Preview {
    pub bones: Vec<Bone>,
    pub caption: String,
}

#[derive(Default)]
pub struct Previewer {
    pub shown: Preview,
    /// The stroke that is shown or being tried.
    tried: Option<Stroke>,
    /// A copy of the analysis on which strokes are tried, with its revision. It is reused, since the first edit of a
    /// copy-on-write analysis copies a lot of data.
    scratch: Option<(u64, Arc<Mutex<Analysis>>)>,
    job: LatestJob<Preview>,
}

fn preview(scratch: &mut Analysis, stroke: &Stroke) -> Preview {
    let mut edits = Edits::new(&scratch.model);
    let title = match stroke.make(scratch, &mut edits) {
        Ok(title) => title,
        Err(error) => return Preview { bones: Vec::new(), caption: sentence(&error.to_string()) },
    };
    let edits = edits.finish().edits;
    let trial = scratch.trial(&edits);
    let caption = tidy([format!("{title}: resolves {}.", trial.effect.resolves), trial.aftermath.in_words()]);
    Preview { bones: fixes::preview(scratch, &trial), caption }
}

impl Previewer {
    #[cfg(any(test, feature = "benchmarks"))]
    pub fn is_working(&self) -> bool {
        self.job.is_running()
    }

    /// Collects a finished preview, and starts one for `stroke` if it is new and the worker is idle. `None` clears the
    /// preview.
    pub fn show(&mut self, ctx: &egui::Context, analysis: &Analysis, revision: u64, stroke: Option<Stroke>) {
        if stroke.is_none() || self.scratch.as_ref().is_some_and(|(own, _)| *own != revision) {
            let scratch = self.scratch.take().filter(|(own, _)| *own == revision);
            *self = Self { scratch, ..Self::default() };
        }
        if let Some(finished) = self.job.finished() {
            self.shown = finished.unwrap_or_default();
        }
        if let Some(stroke) =
            stroke.filter(|stroke| !self.job.is_running() && self.tried.as_ref() != Some(stroke))
        {
            let scratch = self
                .scratch
                .get_or_insert_with(|| (revision, Arc::new(Mutex::new(analysis.clone()))))
                .1
                .clone();
            self.tried = Some(stroke.clone());
            self.job.start(ctx, move |_| {
                preview(&mut scratch.lock().unwrap_or_else(PoisonError::into_inner), &stroke)
            });
        }
    }
}
