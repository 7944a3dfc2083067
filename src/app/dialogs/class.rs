//! The dialogs for making a lesson, for a learner's results, and for those of a class.

use std::path::PathBuf;

use egui::Ui;

use super::chooser::{Chooser, PathKind};
use super::paths::typed_path;
use super::{AskPath, Dialog, DialogContext, Flow, buttons, confirm, first_field, list_area};
use crate::app::Command;
use crate::app::answer::PathRequest;
use crate::app::lessons::results::{Class, Outcome, Results};
use crate::app::teaching::ClassCommand;
use crate::app::theme::tokens;
use crate::app::widgets::{problem, quiet, strong, text_field};
use crate::support::csv_cells::push_report_row;

pub struct MakeLesson {
    title: String,
    changes_names: bool,
    has_had_focus: bool,
}

impl MakeLesson {
    pub fn new(title: String) -> Self {
        Self { title, changes_names: true, has_had_focus: false }
    }
}

impl Dialog for MakeLesson {
    fn title(&self) -> String {
        "Make a lesson from this finding".into()
    }

    fn ui(&mut self, ui: &mut Ui, context: &mut DialogContext) -> Flow {
        quiet(
            ui,
            "The lesson gets the shape and ranges of this street, and some of its house numbers. It has no coordinates and no other attributes.",
        );
        first_field(
            ui,
            &mut self.title,
            "Title",
            "A title that does not give the answer away",
            f32::INFINITY,
            &mut self.has_had_focus,
        );
        ui.checkbox(&mut self.changes_names, "Change the names of streets and places");
        confirm(ui, !self.title.trim().is_empty(), "Make the lesson", &mut None, || {
            context.command(Command::Class(ClassCommand::MakeLesson {
                title: self.title.trim().into(),
                changes_names: self.changes_names,
            }));
            Ok(())
        })
    }
}

pub struct MyResults {
    results: Results,
    folder: String,
    chooser: Chooser,
    has_had_focus: bool,
    /// Whether “Start over” was pressed once, and waits to be pressed again.
    is_clearing: bool,
}

impl MyResults {
    pub fn new(results: Results, folder: PathBuf) -> Self {
        Self {
            results,
            folder: folder.display().to_string(),
            chooser: Chooser::default(),
            has_had_focus: false,
            is_clearing: false,
        }
    }
}

impl Dialog for MyResults {
    fn title(&self) -> String {
        "My results".into()
    }

    fn width(&self) -> f32 {
        600.0
    }

    fn ui(&mut self, ui: &mut Ui, context: &mut DialogContext) -> Flow {
        list_area(ui, 290.0).show(ui, |ui| {
            egui::Grid::new("results").min_row_height(17.0).spacing([16.0, 2.0]).show(ui, |ui| {
                for entry in &self.results.entries {
                    ui.colored_label(
                        if entry.outcome >= Outcome::Solved { tokens(ui).good } else { tokens(ui).quiet },
                        entry.in_words(),
                    );
                    ui.label(&entry.item);
                    ui.end_row();
                }
            })
        });
        quiet(
            ui,
            "Exporting writes a page for you, and a CSV file for your trainer. Nothing is sent anywhere.",
        );
        first_field(
            ui,
            &mut self.results.learner,
            "Your name",
            "Your name",
            f32::INFINITY,
            &mut self.has_had_focus,
        );
        ui.horizontal(|ui| {
            text_field(ui, &mut self.folder, "Folder", "Folder", ui.available_width() - 96.0);
            self.chooser.button(ui, "Browse…", PathKind::Folder, &typed_path(&self.folder));
            if let Some(path) = self.chooser.chosen(ui).pop() {
                self.folder = path.display().to_string();
            }
        });
        let (learner, folder) = (self.results.learner.trim().to_owned(), typed_path(&self.folder));
        let clearing = if self.is_clearing { "Really erase my progress" } else { "Start over" };
        match buttons(
            ui,
            !learner.is_empty() && !self.folder.trim().is_empty(),
            &["Export", "Close", clearing],
        ) {
            None => return Flow::Stay,
            Some(0) => context.command(Command::Class(ClassCommand::ExportResults { learner, folder })),
            Some(1) => {}
            Some(_) if !std::mem::replace(&mut self.is_clearing, true) => return Flow::Stay,
            Some(_) => context.command(Command::Class(ClassCommand::ClearResults)),
        }
        Flow::Close
    }
}

pub struct ClassResults {
    pub class: Class,
    pub folder: PathBuf,
}

impl Dialog for ClassResults {
    fn title(&self) -> String {
        "Results of the class".into()
    }

    fn width(&self) -> f32 {
        1100.0
    }

    fn ui(&mut self, ui: &mut Ui, context: &mut DialogContext) -> Flow {
        const COLUMN_WIDTH: f32 = 92.0;
        let table = self.class.table();
        list_area(ui, 170.0)
            .hscroll(true)
            .scroll_bar_visibility(egui::scroll_area::ScrollBarVisibility::AlwaysVisible)
            .show(ui, |ui| {
                for text in &self.class.problems {
                    problem(ui, format!("Not read: {text}"));
                }
                egui::Grid::new("class")
                    .striped(true)
                    .min_col_width(COLUMN_WIDTH)
                    .max_col_width(1.5 * COLUMN_WIDTH)
                    .show(ui, |ui| {
                        for (place, row) in table.iter().enumerate() {
                            for cell in row {
                                ui.add(
                                    egui::Label::new(if place == 0 {
                                        strong(cell).small()
                                    } else {
                                        cell.into()
                                    })
                                    .wrap(),
                                );
                            }
                            ui.end_row();
                        }
                    });
                ui.add_space(12.0);
            });
        let pressed = buttons(ui, true, &["Close", "Export as CSV…"]);
        if pressed == Some(1) {
            let mut bytes = "\u{feff}".as_bytes().to_vec();
            for row in &table {
                push_report_row(&mut bytes, row);
            }
            // In the folder itself, it would be taken for a learner's file.
            let proposed = self.folder.with_file_name("class results.csv");
            context.ask(AskPath::new(
                "Export the class's results",
                "One row for each learner.",
                &proposed,
                PathRequest::Text(String::from_utf8_lossy(&bytes).into(), &["csv"]),
            ));
        }
        pressed.map_or(Flow::Stay, |_| Flow::Close)
    }
}
