//! The dialogs for making a lesson, for a learner's results, and for those of a class.

use std::path::PathBuf;

use egui::Ui;
use egui_table::{CellInfo, Column, HeaderCellInfo, HeaderRow, Table, TableDelegate};

use super::chooser::{Chooser, PathKind};
use super::paths::typed_path;
use super::{AskPath, Dialog, DialogContext, Flow, buttons, confirm, first_field, list_area};
use crate::app::Command;
use crate::app::answer::PathRequest;
use crate::app::lessons::results::{Class, Outcome, Results};
use crate::app::teaching::ClassCommand;
use crate::app::theme::{ROW_HEIGHT, tokens};
use crate::app::widgets::{cell_text, problem, quiet, row_background, strong, text_field};
use crate::support::csv_cells::push_report_row;
use crate::support::wording::count;

const DOUBLE_CLICK_S: f64 = 0.7;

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
    /// When “Start over” was pressed, in egui's seconds, if it waits to be pressed again.
    clearing_since: Option<f64>,
}

impl MyResults {
    pub fn new(results: Results, folder: PathBuf) -> Self {
        Self {
            results,
            folder: folder.display().to_string(),
            chooser: Chooser::default(),
            has_had_focus: false,
            clearing_since: None,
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
        let now = ui.input(|input| input.time);
        let clearing = if self.clearing_since.is_some() { "Really erase my progress" } else { "Start over" };
        match buttons(
            ui,
            !learner.is_empty() && !self.folder.trim().is_empty(),
            &["Export", "Close", clearing],
        ) {
            None => return Flow::Stay,
            Some(0) => context.command(Command::Class(ClassCommand::ExportResults { learner, folder })),
            Some(1) => {}
            // A double click must not erase anything.
            Some(_) if now - *self.clearing_since.get_or_insert(now) < DOUBLE_CLICK_S => return Flow::Stay,
            Some(_) => context.command(Command::Class(ClassCommand::ClearResults)),
        }
        Flow::Close
    }
}

pub struct ClassResults {
    pub class: Class,
    pub folder: PathBuf,
}

/// The class's table, with its header as the first row.
struct ClassRows<'a>(&'a [Vec<String>]);

impl TableDelegate for ClassRows<'_> {
    fn default_row_height(&self) -> f32 {
        ROW_HEIGHT
    }

    fn header_cell_ui(&mut self, ui: &mut Ui, cell: &HeaderCellInfo) {
        ui.painter().rect_filled(ui.max_rect(), 0.0, tokens(ui).panel);
        egui::Frame::new().inner_margin(egui::Margin::symmetric(6, 0)).show(ui, |ui| {
            ui.add(egui::Label::new(strong(&self.0[0][cell.group_index]).small()).wrap());
        });
    }

    fn row_ui(&mut self, ui: &mut Ui, _: u64) {
        row_background(ui, false);
    }

    fn cell_ui(&mut self, ui: &mut Ui, cell: &CellInfo) {
        cell_text(ui, &self.0[cell.row_nr as usize + 1][cell.col_nr], tokens(ui).text, egui::Align::Min);
    }
}

impl Dialog for ClassResults {
    fn title(&self) -> String {
        "Results of the class".into()
    }

    fn width(&self) -> f32 {
        1100.0
    }

    fn ui(&mut self, ui: &mut Ui, context: &mut DialogContext) -> Flow {
        const HEADER_HEIGHT: f32 = 62.0;
        let table = self.class.table();
        for text in self.class.problems.iter().take(3) {
            problem(ui, format!("Not read: {text}"));
        }
        if self.class.problems.len() > 3 {
            problem(ui, format!("{} were not read in all.", count(self.class.problems.len(), "file")));
        }
        let wanted = HEADER_HEIGHT + ROW_HEIGHT * table.len() as f32;
        let height = wanted.min(ui.ctx().content_rect().height() - 230.0);
        ui.allocate_ui(egui::vec2(ui.available_width(), height), |ui| {
            ui.style_mut().spacing.scroll =
                egui::style::ScrollStyle { foreground_color: true, ..egui::style::ScrollStyle::solid() };
            Table::new()
                .id_salt("class")
                .columns(Vec::from_iter(table[0].iter().map(|_| Column::new(144.0).range(144.0..=400.0))))
                .num_sticky_cols(1)
                .headers([HeaderRow::new(HEADER_HEIGHT)])
                .num_rows(table.len() as u64 - 1)
                .show(ui, &mut ClassRows(&table));
            ui.take_available_space();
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
