//! Opens the system's file chooser without blocking, so that the window keeps drawing.

use std::path::{Path, PathBuf};
use std::pin::Pin;
use std::task::{Context, Poll, Waker};
use std::time::Duration;

use egui::{Id, Ui};
use rfd::{AsyncFileDialog, FileHandle};

use crate::support::paths::name_of;

#[derive(Clone, Copy)]
pub enum PathKind {
    File,
    Files,
    Folder,
    Folders,
    /// A file to write. A name without one of these extensions gets the first one appended, so that a data file is not
    /// overwritten by accident.
    NewFile(&'static [&'static str]),
}

/// Makes the window the parent of every chooser.
pub fn adopt(window: &eframe::CreationContext) {
    let parented = AsyncFileDialog::new().set_parent(window);
    window.egui_ctx.data_mut(|data| data.insert_temp(Id::NULL, parented));
}

type Choice = Pin<Box<dyn Future<Output = Vec<FileHandle>> + Send>>;

fn choice<Files: IntoIterator<Item = FileHandle>>(
    answer: impl Future<Output = Option<Files>> + Send + 'static,
) -> Choice {
    Box::pin(async move { answer.await.into_iter().flatten().collect() })
}

fn one(answer: impl Future<Output = Option<FileHandle>> + Send + 'static) -> Choice {
    Box::pin(async move { answer.await.into_iter().collect() })
}

#[derive(Default)]
pub struct Chooser {
    open: Option<Choice>,
}

impl Chooser {
    /// Shows a button that opens the chooser in the nearest existing folder of the path `near`.
    pub fn button(&mut self, ui: &mut Ui, label: &str, wanted: PathKind, near: &Path) {
        if !ui.add_enabled(self.open.is_none(), egui::Button::new(label)).clicked() {
            return;
        }
        let mut dialog: AsyncFileDialog = ui.data(|data| data.get_temp(Id::NULL)).unwrap_or_default();
        if let Some(folder) = near.ancestors().find(|folder| folder.is_dir()) {
            dialog = dialog.set_directory(folder);
        }
        self.open = Some(match wanted {
            PathKind::File => one(dialog.pick_file()),
            PathKind::Files => choice(dialog.pick_files()),
            PathKind::Folder => one(dialog.pick_folder()),
            PathKind::Folders => choice(dialog.pick_folders()),
            PathKind::NewFile(extensions) => one(dialog
                .add_filter(extensions.join(", "), extensions)
                .set_file_name(name_of(near))
                .save_file()),
        });
    }

    /// Returns the paths that the user has just chosen. The list is empty at any other time, and after a cancel.
    pub fn chosen(&mut self, ui: &Ui) -> Vec<PathBuf> {
        let Some(open) = &mut self.open else { return Vec::new() };
        match open.as_mut().poll(&mut Context::from_waker(Waker::noop())) {
            Poll::Ready(files) => {
                self.open = None;
                files.iter().map(|file| file.path().into()).collect()
            }
            Poll::Pending => {
                ui.ctx().request_repaint_after(Duration::from_millis(100));
                Vec::new()
            }
        }
    }
}
