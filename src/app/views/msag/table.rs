//! Shows the MSAG view's table of names, with the changed words highlighted.

use egui::text::{LayoutJob, TextFormat};
use egui::{Align, Margin, Ui};
use egui_table::{CellInfo, Column, HeaderCellInfo, HeaderRow, Table, TableDelegate};

use super::names::{Names, Showing};
use crate::app::Action;
use crate::app::theme::{self, ROW_HEIGHT, TEXT_SIZE, tokens};
use crate::app::widgets::{
    cell_job, cell_text, empty_state, header_cell, right_aligned, row_background, severity_mark, text_field,
    tick,
};
use crate::app::workspace::Workspace;
use crate::app::{Command, Shell};
use crate::data::legacy::rule_title;
use crate::engine::checks::Severity;
use crate::support::wording::thousands;

const COLUMNS: [(&str, f32); 5] =
    [("", 28.0), ("Name", 190.0), ("Corrected", 180.0), ("Records", 64.0), ("Rules and comparison", 200.0)];

/// Lays out the direction and name `own`, highlighting the words that `other` lacks. The direction field is put in
/// brackets, as in "[N] MAIN ST".
pub fn marked(ui: &Ui, [own, other]: [(&str, &str); 2]) -> LayoutJob {
    let words = |(vector, street): (&str, &str)| {
        (!vector.is_empty())
            .then(|| format!("[{vector}]"))
            .into_iter()
            .chain(street.split_whitespace().map(String::from))
            .collect::<Vec<_>>()
    };
    let (mut job, others, plain) =
        (LayoutJob::default(), words(other), TextFormat::simple(theme::font(TEXT_SIZE), tokens(ui).text));
    for word in words(own) {
        job.append(
            &word,
            0.0,
            TextFormat {
                background: if others.contains(&word) {
                    egui::Color32::TRANSPARENT
                } else {
                    tokens(ui).marked
                },
                ..plain.clone()
            },
        );
        job.append(" ", 0.0, plain.clone());
    }
    if job.text.is_empty() {
        job.append("(no name)", 0.0, TextFormat { color: tokens(ui).quiet, ..plain });
    }
    job
}

pub fn ui(ui: &mut Ui, workspace: &mut Workspace, shell: &mut Shell) {
    const LEAST_ROOM_FOR_FILTER: f32 = 80.0;
    let names = &mut workspace.names;
    egui::Panel::top("name filters")
        .frame(tokens(ui).panel_frame().inner_margin(Margin::symmetric(8, 5)))
        .show(ui, |ui| {
            ui.horizontal_wrapped(|ui| {
                let [faulty, unmatched] = [
                    names.all.iter().filter(|listed| listed.is_faulty).count(),
                    names.all.iter().filter(|listed| listed.other.is_some()).count(),
                ];
                for (showing, title, number) in [
                    (Showing::Faulty, "To correct", faulty),
                    (Showing::Unmatched, "Range or GIS findings", unmatched),
                    (Showing::All, "All names", names.all.len()),
                ] {
                    ui.selectable_value(
                        &mut names.showing,
                        showing,
                        format!("{title} ({})", thousands(number)),
                    );
                }
                if ui.available_size_before_wrap().x < LEAST_ROOM_FOR_FILTER {
                    ui.end_row();
                }
                let field = right_aligned(ui, |ui| {
                    text_field(
                        ui,
                        &mut names.text,
                        "Filter the names",
                        "Filter",
                        (ui.available_width() - 20.0).clamp(40.0, 170.0),
                    )
                });
                if std::mem::take(&mut workspace.filter_wants_focus) {
                    crate::app::editor::focus_and_select(&field, &names.text);
                }
            });
        });
    names.refresh(ui.ctx(), &workspace.project.analysis, workspace.revision);
    if names.visible.is_empty() {
        let title = if names.is_working() { "Analyzing the names…" } else { "No name to show here" };
        return empty_state(
            ui,
            title,
            "Choose All names to see every one, or export the change list.",
            |_| {},
        );
    }
    let spare = (ui.available_width() - 14.0 - COLUMNS.iter().map(|column| column.1).sum::<f32>()).max(0.0);
    let columns = COLUMNS
        .iter()
        .enumerate()
        .map(|(at, &(_, width))| if at == 4 { width + spare } else { width })
        .map(|width| Column::new(width).range(width..=width).resizable(false));
    let mut table = Table::new()
        .id_salt("names")
        .columns(columns.collect::<Vec<_>>())
        .headers([HeaderRow::new(ROW_HEIGHT)])
        .num_rows(names.visible.len() as u64);
    if let Some(cursor) = std::mem::take(&mut names.must_scroll).then(|| names.cursor()).flatten() {
        table = table.scroll_to_row(cursor as u64, None);
    }
    table.show(ui, &mut Rows { names, commands: &mut shell.commands });
    ui.take_available_space();
}

struct Rows<'a> {
    names: &'a Names,
    commands: &'a mut Vec<Command>,
}

impl TableDelegate for Rows<'_> {
    fn default_row_height(&self) -> f32 {
        ROW_HEIGHT
    }

    fn header_cell_ui(&mut self, ui: &mut Ui, cell: &HeaderCellInfo) {
        header_cell(
            ui,
            COLUMNS[cell.group_index].0,
            if cell.group_index == 3 { Align::Max } else { Align::Min },
        );
    }

    fn row_ui(&mut self, ui: &mut Ui, row: u64) {
        row_background(ui, self.names.is_selected(&self.names.all[self.names.visible[row as usize]]));
    }

    fn cell_ui(&mut self, ui: &mut Ui, cell: &CellInfo) {
        let (listed, tokens) = (&self.names.all[self.names.visible[cell.row_nr as usize]], tokens(ui));
        let (spelling, verdict) = (&listed.name.spelling, &listed.name.verdict);
        let (given, corrected) = (
            (spelling.vector.as_str(), spelling.name.as_str()),
            (verdict.vector.as_str(), verdict.street.as_str()),
        );
        let response = match cell.col_nr {
            0 => {
                let severity = listed
                    .is_faulty
                    .then_some(Severity::Warning)
                    .or(listed.other.map(|finding| finding.reason.severity()));
                let at = ui.max_rect().center();
                severity.map_or_else(
                    || tick(ui.painter(), at, tokens.good),
                    |severity| severity_mark(ui.painter(), at, severity, tokens),
                );
                cell_text(ui, "", tokens.text, Align::Min)
            }
            1 => cell_job(ui, marked(ui, [given, corrected]), Align::Min),
            2 if given != corrected => cell_job(ui, marked(ui, [corrected, given]), Align::Min),
            2 => {
                cell_text(ui, if listed.is_faulty { "needs a person" } else { "" }, tokens.quiet, Align::Min)
            }
            3 => cell_text(ui, &thousands(listed.name.rows.len()), tokens.text, Align::Max),
            _ => {
                let failures = if listed.is_faulty { &verdict.failures[..] } else { &[] };
                let rules = failures.iter().map(|failure| rule_title(failure.rule));
                cell_text(
                    ui,
                    &rules
                        .chain(listed.other.map(|finding| finding.reason.meaning().title))
                        .collect::<Vec<_>>()
                        .join("; "),
                    tokens.quiet,
                    Align::Min,
                )
            }
        };
        if response.clicked() {
            self.commands.push(Command::Act(Action::SelectRecord(listed.name.rows[0])));
        }
    }
}
