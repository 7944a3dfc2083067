//! Dialogs that add, split and merge MSAG records, and the one that exports the ALI corrections.

use std::collections::BTreeSet;
use std::path::PathBuf;

use egui::Ui;

use super::{AskPath, Dialog, DialogContext, Flow, buttons, confirm, first_field};
use crate::app::answer::PathRequest;
use crate::app::theme::tokens;
use crate::app::widgets::{problem, quiet, text_field};
use crate::data::address::{Numbering, Parity, fold};
use crate::data::schema::{Feature, LayerId, Role, Slot};
use crate::engine::checks::Reason;
use crate::engine::edit::Edits;
use crate::engine::index::Model;
use crate::engine::tools::{add_blank_record, copy_record, merge_records, set_record_esn, split_record};
use crate::output::report::msag::ali_corrections;
use crate::project::Project;
use crate::project::ledger::Record;
use crate::support::error::{Result, bail};
use crate::support::wording::{count, list};

fn in_words(model: &Model, row: usize) -> String {
    Record::of(&model.tables[LayerId::Msag], row).unwrap_or_default().in_words()
}

pub struct AddRecord {
    /// The record whose other fields the new one copies.
    like: Option<usize>,
    values: Vec<(Role, String)>,
    has_had_focus: bool,
    error: Option<String>,
}

impl AddRecord {
    pub fn new(model: &Model, like: Option<usize>) -> Self {
        const ROLES: [Role; 9] = [
            Role::Street,
            Role::PreDirection,
            Role::PostType,
            Role::PostDirection,
            Role::From,
            Role::To,
            Role::Parity,
            Role::MsagCommunity,
            Role::Esn,
        ];
        let msag = &model.tables[LayerId::Msag];
        let at_first = |role: Role| match like {
            Some(row) if !matches!(role, Role::From | Role::To) => msag.text(role, row).to_owned(),
            _ => String::new(),
        };
        let values = ROLES
            .into_iter()
            .filter(|&role| msag.roles.has(role))
            .map(|role| (role, at_first(role)))
            .collect();
        Self { like, values, has_had_focus: false, error: None }
    }

    fn add(&self, project: &Project, edits: &mut Edits) -> Result<()> {
        let record = match self.like {
            Some(row) => copy_record(edits, Feature::new(LayerId::Msag, row))?,
            None => add_blank_record(edits)?,
        };
        for (role, value) in &self.values {
            let is_bad = match role {
                Role::Street => value.trim().is_empty(),
                Role::From | Role::To => Numbering::Plain.parse(value).is_none(),
                Role::Parity => {
                    !value.trim().is_empty()
                        && Parity::parse(value).is_none_or(|parity| parity == Parity::Unknown)
                }
                _ => false,
            };
            let title = Slot::from(*role).title();
            match role {
                _ if is_bad && value.trim().is_empty() => bail!("fill in {title}"),
                Role::Parity if is_bad => bail!("{title} must be O, E or B"),
                _ if is_bad => bail!("{title} must be a house number, not “{value}”"),
                Role::Esn => set_record_esn(edits, record, value)?,
                _ => edits.set_role(record, *role, &fold(value))?,
            }
        }
        let mut after = project.analysis.clone();
        after.apply(&edits.list);
        let findings = after.findings_on(record);
        match findings
            .iter()
            .find(|finding| matches!(finding.reason, Reason::RecordsOverlap | Reason::LowAboveHigh))
        {
            Some(finding) => bail!("{}", finding.message(&after.model, crate::support::wording::Units::Feet)),
            None => Ok(()),
        }
    }
}

impl Dialog for AddRecord {
    fn title(&self) -> String {
        "Add an MSAG record".into()
    }

    fn ui(&mut self, ui: &mut Ui, context: &mut DialogContext) -> Flow {
        let Some(project) = context.project else { return Flow::Close };
        egui::Grid::new("new record").num_columns(2).show(ui, |ui| {
            for (role, value) in &mut self.values {
                let title = Slot::from(*role).title();
                ui.label(&title);
                match role {
                    Role::Street => first_field(ui, value, &title, "", 300.0, &mut self.has_had_focus),
                    _ => text_field(
                        ui,
                        value,
                        &title,
                        if *role == Role::Parity { "O, E or B" } else { "" },
                        300.0,
                    ),
                };
                ui.end_row();
            }
        });
        let mut error = self.error.take();
        let flow = confirm(ui, true, "Add", &mut error, || {
            let mut edits = Edits::new(project.model());
            self.add(project, &mut edits)?;
            context.perform_finished("Add an MSAG record".into(), edits.finish());
            Ok(())
        });
        self.error = error;
        flow
    }
}

pub struct SplitRecord {
    row: usize,
    number: String,
    has_had_focus: bool,
    error: Option<String>,
}

impl SplitRecord {
    pub fn new(row: usize) -> Self {
        Self { row, number: String::new(), has_had_focus: false, error: None }
    }
}

impl Dialog for SplitRecord {
    fn title(&self) -> String {
        "Split the record".into()
    }

    fn ui(&mut self, ui: &mut Ui, context: &mut DialogContext) -> Flow {
        let Some(model) = context.project.map(Project::model) else { return Flow::Close };
        ui.label(in_words(model, self.row));
        quiet(ui, "Type the first number of the second part. Both parts keep the other values.");
        first_field(
            ui,
            &mut self.number,
            "First number of the second part",
            "Number",
            160.0,
            &mut self.has_had_focus,
        );
        let number = model.index.comparison.numbering.parse(&self.number).map(|parsed| parsed.number);
        confirm(ui, number.is_some(), "Split", &mut self.error, || {
            let mut edits = Edits::new(model);
            let Some(number) = number else { return Ok(()) };
            split_record(&mut edits, Feature::new(LayerId::Msag, self.row), number)?;
            context.perform_finished(format!("Split {}", in_words(model, self.row)), edits.finish());
            Ok(())
        })
    }
}

/// Says in which other fields, such as the exchange, the records differ from the first.
fn values_lost_by_merging(model: &Model, rows: &[usize]) -> BTreeSet<String> {
    let others = |row: usize| Record::of(&model.tables[LayerId::Msag], row).unwrap_or_default().other;
    let (kept, mut lost) = (others(rows[0]), BTreeSet::new());
    for (field, value) in rows.iter().flat_map(|&row| others(row)) {
        let own = kept.get(&field).map_or("blank", String::as_str);
        if own != value {
            lost.insert(format!("{field} will be {own}, and {value} is lost."));
        }
    }
    lost
}

/// The dialog that merges the records in these rows into the first.
pub struct MergeRecords(pub Vec<usize>);

impl Dialog for MergeRecords {
    fn title(&self) -> String {
        format!("Merge {}", count(self.0.len(), "record"))
    }

    fn ui(&mut self, ui: &mut Ui, context: &mut DialogContext) -> Flow {
        let Some(model) = context.project.map(Project::model) else { return Flow::Close };
        let msag = &model.tables[LayerId::Msag];
        ui.label("Choose the record that stays. It keeps its name and its other fields.");
        let first = self.0[0];
        let mut rows = self.0.clone();
        rows.sort_unstable();
        super::list_area(ui, 320.0).show(ui, |ui| {
            for row in rows {
                if ui
                    .radio(
                        row == first,
                        format!("Row {}: {}", msag.layer.row_label(row), in_words(model, row)),
                    )
                    .clicked()
                {
                    self.0.sort_by_key(|&other| other != row);
                }
            }
        });
        let mut edits = Edits::new(model);
        let gained = merge_records(&mut edits, &self.0);
        match &gained {
            Err(error) => problem(ui, error.to_string()),
            Ok(gained) if gained.is_empty() => {}
            Ok(gained) => {
                let numbers = list(gained.iter().map(ToString::to_string));
                ui.colored_label(
                    tokens(ui).warning,
                    format!("The merged record also holds {numbers}, which none of these has."),
                );
            }
        }
        for lost in values_lost_by_merging(model, &self.0) {
            ui.colored_label(tokens(ui).warning, lost);
        }
        confirm(ui, gained.is_ok(), "Merge", &mut None, || {
            context.perform_finished(self.title(), edits.finish());
            Ok(())
        })
    }
}

pub struct AliCorrections {
    folder: PathBuf,
    with_telephone_numbers: bool,
}

impl AliCorrections {
    pub fn new(folder: PathBuf) -> Self {
        Self { folder, with_telephone_numbers: false }
    }
}

impl Dialog for AliCorrections {
    fn title(&self) -> String {
        "ALI corrections".into()
    }

    fn ui(&mut self, ui: &mut Ui, context: &mut DialogContext) -> Flow {
        let Some(project) = context.project else { return Flow::Close };
        quiet(
            ui,
            "For the telephone company: each corrected record by its row in the extract, with the old and new address. It has no subscriber's name.",
        );
        ui.checkbox(&mut self.with_telephone_numbers, "Include the telephone numbers in this one file");
        match buttons(ui, true, &["Export…", "Cancel"]) {
            Some(0) => {
                let table = PathRequest::Table(ali_corrections(project, self.with_telephone_numbers).into());
                context.ask(AskPath::new(
                    "Export the ALI corrections",
                    "End the name in .xlsx or .csv.",
                    &self.folder.join("ali-corrections.xlsx"),
                    table,
                ));
                Flow::Close
            }
            Some(_) => Flow::Close,
            None => Flow::Stay,
        }
    }
}
