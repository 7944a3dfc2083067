//! The dialog for editing, importing and exporting an addressing convention's word tables.

use egui::Ui;
use strum::IntoEnumIterator;

use super::{AskPath, Dialog, DialogContext, Flow, confirm, list_area};
use crate::app::answer::{PathRequest, ToOpen};
use crate::app::saving::proposed_folder;
use crate::app::theme;
use crate::app::widgets::{paint_text, quiet, right_aligned, text_field};
use crate::app::{Answer, Command};
use crate::data::address::words::{Convention, Entry, WordKind, WordTables};
use crate::engine::index::Settings;
use crate::project::Project;

pub struct Words {
    convention: Convention,
    entries: Vec<Entry>,
    kind: WordKind,
    filter: String,
    error: Option<String>,
}

impl Words {
    pub fn new(project: &Project) -> Self {
        let analyzer = project.model().settings.analyzer();
        Self::of(analyzer.convention, analyzer.tables)
    }

    pub fn of(convention: Convention, tables: &WordTables) -> Self {
        Self {
            convention,
            entries: tables.entries().into(),
            kind: WordKind::Key,
            filter: String::new(),
            error: None,
        }
    }

    fn files(&mut self, ui: &mut Ui, context: &mut DialogContext) {
        let convention = self.convention;
        if ui.button("Add a word").clicked() {
            self.filter.clear();
            self.entries.insert(
                0,
                Entry {
                    kind: self.kind,
                    word: String::new(),
                    short: String::new(),
                    short_when_first: false,
                    other_spellings: String::new(),
                    source: "own".into(),
                },
            );
        }
        if ui.button("Import…").clicked() {
            context.ask(ToOpen::Words(convention).dialog());
        }
        if ui.button("Export…").clicked() {
            let proposed = proposed_folder(context.project).join("words.csv");
            let why = "As CSV, for another project or for `--words`.";
            match WordTables::new(self.entries.clone()) {
                Ok(tables) => context.ask(AskPath::new(
                    "Export the word tables",
                    why,
                    &proposed,
                    PathRequest::Text(tables.to_csv(), &["csv"]),
                )),
                Err(error) => self.error = Some(error.to_string()),
            }
        }
        if ui.button("Back to the defaults").clicked() {
            self.entries = WordTables::built_in(convention).entries().into();
        }
    }
}

const WIDTHS: [f32; 3] = [200.0, 130.0, 200.0];

fn headings(ui: &mut Ui, kind: WordKind) {
    let titles = ["Word", "Short form", "Other spellings, divided by |"].into_iter().zip(WIDTHS);
    ui.horizontal(|ui| {
        for (title, width) in titles.take(if kind == WordKind::Community { 1 } else { 3 }) {
            let rect = ui.allocate_space(egui::vec2(width, 14.0)).1;
            paint_text(
                ui,
                rect,
                title,
                theme::bold(theme::SMALL_SIZE),
                theme::tokens(ui).quiet,
                egui::Align::Min,
            );
        }
    });
}

/// Shows the fields of one entry, and returns whether its Remove button was clicked.
fn entry_row(ui: &mut Ui, entry: &mut Entry) -> bool {
    let mut changed = text_field(ui, &mut entry.word, "Word", "", WIDTHS[0]).changed();
    if entry.kind != WordKind::Community {
        changed |= text_field(ui, &mut entry.short, "Short form", "", WIDTHS[1]).changed();
        changed |= text_field(ui, &mut entry.other_spellings, "Other spellings", "", WIDTHS[2]).changed();
    }
    if entry.kind == WordKind::Key {
        changed |= ui.checkbox(&mut entry.short_when_first, "Short when first").changed();
    }
    if changed {
        entry.source = "own".into();
    }
    right_aligned(ui, |ui| (ui.button("Remove").clicked(), ui.weak(&entry.source)).0)
}

impl Dialog for Words {
    fn title(&self) -> String {
        format!("Word tables: {}", Command::SetConvention(self.convention).label())
    }

    fn width(&self) -> f32 {
        860.0
    }

    fn ui(&mut self, ui: &mut Ui, context: &mut DialogContext) -> Flow {
        quiet(
            ui,
            "Entries marked “convention” are the convention's own; the rest are defaults. Your tables are saved in the project.",
        );
        ui.horizontal(|ui| {
            for (kind, title) in WordKind::iter()
                .zip(["Street types", "Key words", "Vancouver Area communities"])
                .take(if self.convention == Convention::Bc { 3 } else { 2 })
            {
                ui.selectable_value(&mut self.kind, kind, title);
            }
            right_aligned(ui, |ui| text_field(ui, &mut self.filter, "Find a word", "Find", 150.0));
        });
        let filter = self.filter.to_uppercase();
        let listed: Vec<usize> = (0..self.entries.len())
            .filter(|&at| {
                self.entries[at].kind == self.kind && self.entries[at].word.to_uppercase().contains(&filter)
            })
            .collect();
        let mut removed = None;
        headings(ui, self.kind);
        list_area(ui, 290.0).id_salt(self.kind).auto_shrink(false).show_rows(
            ui,
            25.0,
            listed.len(),
            |ui, rows| {
                for &at in &listed[rows] {
                    removed = removed.or(ui
                        .push_id(at, |ui| ui.horizontal(|ui| entry_row(ui, &mut self.entries[at])).inner)
                        .inner
                        .then_some(at));
                }
            },
        );
        if let Some(at) = removed {
            drop(self.entries.remove(at));
        }
        ui.horizontal(|ui| self.files(ui, context));
        confirm(ui, true, "Apply", &mut self.error, || {
            let own = Some(WordTables::new(self.entries.clone())?)
                .filter(|tables| tables != WordTables::built_in(self.convention));
            if let Some(project) = context.project {
                let mut settings = Settings::clone(&project.model().settings);
                settings.own_words[self.convention as usize] = own;
                context.answers.push(Answer::ChangeSettings(Box::new(settings)));
            }
            Ok(())
        })
    }
}
