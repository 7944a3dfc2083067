//! The MSAG view's grid of all records, in which they are edited, added, split, merged and deleted.

use std::collections::{BTreeMap, BTreeSet};

use egui::{Align, Margin, Modifiers, Ui};
use egui_table::{CellInfo, Column, HeaderCellInfo, HeaderRow, Table, TableDelegate};

use crate::app::editor::{Cells, Place, focus_and_select};
use crate::app::theme::{ROW_HEIGHT, tokens};
use crate::app::widgets::{
    cell_text, command_button, empty_state, header_cell, quiet, right_aligned, row_background, small,
    text_field, verdict,
};
use crate::app::workspace::Workspace;
use crate::app::{Action, Command, Shell};
use crate::data::address::fold;
use crate::data::schema::{self, Feature, LayerId, Role};
use crate::engine::checks::{Detail, Reason};
use crate::engine::findings::Analysis;
use crate::engine::index::Member;
use crate::engine::msag::duplicates::{differing_fields, near_duplicates};
use crate::project::ledger::Record;
use crate::support::wording::{count, thousands};

/// Which records the grid shows.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
enum Showing {
    #[default]
    All,
    Overlapping,
    NearDuplicates,
}

#[derive(Default)]
pub struct Records {
    showing: Showing,
    text: String,
    /// The rows shown, in order.
    pub visible: Vec<usize>,
    pub selected: BTreeSet<usize>,
    pub must_scroll: bool,
    /// For each record that overlaps another, that other.
    overlapping: BTreeMap<usize, usize>,
    near_duplicates: Vec<[usize; 2]>,
    /// The fields in the order shown, each with the width that its values need.
    columns: Vec<(usize, f32)>,
    read_at: Option<u64>,
    listed_for: Option<(Showing, String)>,
}

fn columns(msag: &schema::Table) -> Vec<(usize, f32)> {
    const FIRST: [Role; 9] = [
        Role::PreDirection,
        Role::Street,
        Role::PostType,
        Role::PostDirection,
        Role::From,
        Role::To,
        Role::Parity,
        Role::MsagCommunity,
        Role::Esn,
    ];
    const LETTER_WIDTH: f32 = 8.4;
    const MOST_LETTERS: usize = 21;
    let mut fields: Vec<usize> = FIRST.iter().filter_map(|&role| msag.roles.field(role)).collect();
    fields.extend(Vec::from_iter((0..msag.layer.fields.len()).filter(|field| !fields.contains(field))));
    let width = |field: usize| {
        let letters = msag.layer.columns[field]
            .filled()
            .map(str::len)
            .chain([heading(msag, field).len()])
            .max()
            .unwrap_or(0);
        LETTER_WIDTH * letters.min(MOST_LETTERS) as f32 + 18.0
    };
    fields.into_iter().map(|field| (field, width(field))).collect()
}

fn heading(msag: &schema::Table, field: usize) -> String {
    match msag.roles.role_of(field) {
        Some(Role::PreDirection) => "Dir".into(),
        Some(Role::Parity) => "O/E".into(),
        Some(Role::MsagCommunity) => "Community".into(),
        Some(role) => schema::Slot::from(role).title(),
        None => msag.field_name(field).into(),
    }
}

impl Records {
    /// Brings the grid up to date with the project and the filters.
    pub fn refresh(&mut self, analysis: &Analysis, revision: u64) {
        let (model, msag) = (&analysis.model, &analysis.model.tables[LayerId::Msag]);
        let is_edited = self.read_at.replace(revision) != Some(revision);
        if is_edited {
            self.overlapping.clear();
            for finding in analysis.findings().filter(|finding| finding.reason == Reason::RecordsOverlap) {
                if let Detail::Row(other) = finding.detail {
                    self.overlapping.insert(finding.feature.row(), other as usize);
                }
            }
            (self.near_duplicates, self.columns) = (near_duplicates(model), columns(msag));
            self.selected.retain(|&row| row < msag.layer.rows && !msag.layer.is_deleted(row));
        }
        let filters = Some((self.showing, self.text.clone()));
        if !is_edited && self.listed_for == filters {
            return;
        }
        self.listed_for = filters;
        let typed = fold(&self.text);
        let has_the_text = |&row: &usize| {
            let values =
                fold(&Vec::from_iter(msag.layer.columns.iter().map(|column| column.text(row))).join(" "));
            typed.split_whitespace().all(|word| values.contains(word))
        };
        self.visible = match self.showing {
            Showing::All => msag.layer.live_rows().collect(),
            Showing::Overlapping => self.overlapping.keys().copied().collect(),
            Showing::NearDuplicates => self.near_duplicates.concat(),
        };
        self.visible.retain(|row| typed.is_empty() || has_the_text(row));
        if self.showing != Showing::NearDuplicates {
            self.visible.sort_by_cached_key(|&row| {
                let name = [Role::Street, Role::PostType, Role::PreDirection, Role::MsagCommunity]
                    .map(|role| fold(msag.text(role, row)));
                (name, model.index.numbers(Member::Msag, row).range.from)
            });
        }
        self.selected.retain(|row| self.visible.contains(row));
    }

    /// Selects the row at a place in the grid. With Ctrl or Shift, it is added to the selection.
    pub fn select(&mut self, place: usize, modifiers: Modifiers) {
        let Some(&row) = self.visible.get(place) else { return };
        match self.first_place() {
            Some(first) if modifiers.shift => {
                self.selected.extend(&self.visible[first.min(place)..=first.max(place)])
            }
            _ if modifiers.command && self.selected.remove(&row) => {}
            _ if modifiers.command => _ = self.selected.insert(row),
            _ => self.selected = [row].into(),
        }
    }

    pub fn first_place(&self) -> Option<usize> {
        self.visible.iter().position(|row| self.selected.contains(row))
    }
}

fn filters(ui: &mut Ui, workspace: &mut Workspace) {
    let records = &mut workspace.records;
    let all = workspace.project.model().tables[LayerId::Msag].layer.live_count();
    for (showing, title, number) in [
        (Showing::All, "All records", all),
        (Showing::Overlapping, "Overlapping", records.overlapping.len()),
        (Showing::NearDuplicates, "Near-duplicates", records.near_duplicates.len()),
    ] {
        ui.selectable_value(&mut records.showing, showing, format!("{title} ({})", thousands(number)));
    }
    let width = (ui.available_width() - 20.0).clamp(40.0, 170.0);
    let field =
        right_aligned(ui, |ui| text_field(ui, &mut records.text, "Filter the records", "Filter", width));
    if std::mem::take(&mut workspace.filter_wants_focus) {
        focus_and_select(&field, &records.text);
    }
}

pub fn table(ui: &mut Ui, workspace: &mut Workspace, shell: &mut Shell) {
    const ROW_COLUMN_WIDTH: f32 = 56.0;
    let bar = tokens(ui).panel_frame().inner_margin(Margin::symmetric(8, 5));
    egui::Panel::top("record filters").frame(bar).show(ui, |ui| ui.horizontal(|ui| filters(ui, workspace)));
    let Workspace { project, records, editor, revision, .. } = workspace;
    records.refresh(&project.analysis, *revision);
    if records.visible.is_empty() {
        return empty_state(ui, "No record to show here", "Choose All records, or clear the filter.", |_| {});
    }
    let widths = [ROW_COLUMN_WIDTH].into_iter().chain(records.columns.iter().map(|&(_, width)| width));
    let mut table = Table::new()
        .id_salt("records")
        .columns(Vec::from_iter(widths.map(|width| Column::new(width).range(width..=width).resizable(false))))
        .num_sticky_cols(1)
        .headers([HeaderRow::new(ROW_HEIGHT)])
        .num_rows(records.visible.len() as u64);
    if std::mem::take(&mut records.must_scroll)
        && let Some(place) = records.first_place()
    {
        table = table.scroll_to_row(place as u64, None);
    }
    table.show(ui, &mut Rows { records, cells: Cells { project, editor, commands: &mut shell.commands } });
    ui.take_available_space();
}

struct Rows<'a> {
    records: &'a Records,
    cells: Cells<'a>,
}

impl TableDelegate for Rows<'_> {
    fn default_row_height(&self) -> f32 {
        ROW_HEIGHT
    }

    fn header_cell_ui(&mut self, ui: &mut Ui, cell: &HeaderCellInfo) {
        let msag = &self.cells.project.model().tables[LayerId::Msag];
        let title = cell
            .group_index
            .checked_sub(1)
            .map_or("Row".into(), |column| heading(msag, self.records.columns[column].0));
        header_cell(ui, &title, Align::Min);
    }

    fn row_ui(&mut self, ui: &mut Ui, place: u64) {
        row_background(ui, self.records.selected.contains(&self.records.visible[place as usize]));
    }

    fn cell_ui(&mut self, ui: &mut Ui, cell: &CellInfo) {
        let (place, msag) = (cell.row_nr as usize, &self.cells.project.model().tables[LayerId::Msag]);
        let (row, size) = (self.records.visible[place], ui.available_size());
        let (record, modifiers) = (Feature::new(LayerId::Msag, row), ui.input(|input| input.modifiers));
        let field = cell.col_nr.checked_sub(1).map(|column| self.records.columns[column].0);
        let response = match field {
            None => cell_text(ui, &msag.layer.row_number(row).to_string(), tokens(ui).quiet, Align::Min),
            Some(field) if self.cells.text_field(ui, size, record, field, Place::Grid) => return,
            Some(field) => {
                if self
                    .records
                    .overlapping
                    .get(&row)
                    .is_some_and(|&other| differing_fields(msag, [row, other]).contains(&field))
                {
                    ui.painter().rect_filled(ui.max_rect().shrink(1.0), 2.0, tokens(ui).marked);
                }
                self.cells.value(ui, size, record, field, None)
            }
        };
        match field {
            _ if !response.clicked() => {}
            Some(field) if self.records.selected == [row].into() && modifiers.is_none() => {
                self.cells.start(record, field, Place::Grid)
            }
            _ => self.cells.commands.push(Command::Act(Action::SelectRow(place, modifiers))),
        }
    }
}

/// Shows the selected record's findings, and the buttons that act on the selection.
pub fn panel(ui: &mut Ui, workspace: &Workspace, shell: &mut Shell) {
    let (records, analysis) = (&workspace.records, &workspace.project.analysis);
    let (msag, selected) =
        (&analysis.model.tables[LayerId::Msag], Vec::from_iter(records.selected.iter().copied()));
    let in_words = |row: usize| Record::of(msag, row).unwrap_or_default().in_words();
    match selected[..] {
        [] => {
            ui.heading(count(msag.layer.live_count(), "record"));
            quiet(
                ui,
                "Click a record, and then a value to edit it. Hold Ctrl or Shift to select several. Where records overlap, the fields that differ are marked.",
            );
        }
        [row] => {
            let record = Feature::new(LayerId::Msag, row);
            ui.add(egui::Label::new(egui::RichText::new(in_words(row)).heading()).wrap());
            if let Some(why) = analysis.left_out(record) {
                verdict(ui, "Left out", None);
                ui.label(format!("The record is {}.", why.phrase()));
            }
            for finding in analysis.findings_on(record).iter().filter(|finding| !finding.excepted) {
                verdict(ui, finding.reason.meaning().title, Some(finding.reason.severity()));
                ui.add(egui::Label::new(finding.message(&analysis.model, shell.preferences.units)).wrap());
            }
            for other in records
                .near_duplicates
                .iter()
                .filter(|pair| pair.contains(&row))
                .map(|&[a, b]| if a == row { b } else { a })
            {
                small(
                    ui,
                    format!(
                        "Row {} may be the same street: {}.",
                        msag.layer.row_label(other),
                        in_words(other)
                    ),
                    tokens(ui).warning,
                );
            }
        }
        _ => _ = ui.heading(format!("{} selected", count(selected.len(), "record"))),
    }
    ui.separator();
    command_button(ui, &mut shell.commands, true, Command::AddRecord);
    command_button(ui, &mut shell.commands, selected.len() == 1, Command::SplitRecord);
    command_button(ui, &mut shell.commands, selected.len() > 1, Command::MergeRecords);
    if ui.add_enabled(!selected.is_empty(), egui::Button::new("Delete")).clicked() {
        shell.commands.push(Command::Act(Action::Delete));
    }
}
