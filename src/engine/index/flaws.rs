//! Finds flaws in single attribute values, such as stray spaces, and counts duplicate ids. Each distinct value is
//! checked only once.

use std::sync::Arc;

use rayon::prelude::*;

use super::{Member, Members, Settings, Tables};
use crate::data::address::has_stray_space;
use crate::data::layer::{Column, FieldKind, NULL, ValueId};
use crate::data::nena::{Element, FieldRule, SchemaLayer, Theme, Version, Violation, nguid};
use crate::data::schema::{Feature, LayerId, Role, Table};

const VALUES_PER_TASK: usize = 4096;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Flaw {
    StraySpace = 1,
    /// The value is outside its field's domain, type, width or form.
    Misfit = 2,
    Missing = 4,
}

#[derive(Clone)]
struct WatchedField {
    field: usize,
    /// Only the fields that make an address are searched for stray spaces.
    has_role: bool,
    rule: Option<Arc<FieldRule>>,
    /// The `Flaw` bits of each value in the column's dictionary.
    of_values: Arc<Vec<u8>>,
    /// How each value in the dictionary breaks the rule, if it does.
    violations: Arc<Vec<Option<Violation>>>,
    /// The union of the `Flaw` bits of every value that a row has held.
    of_any: u8,
}

#[derive(Clone, Default)]
struct LayerFlaws {
    watched: Vec<WatchedField>,
    /// How many rows hold each value of the id field.
    id_counts: Arc<Vec<u32>>,
    /// Whether duplicate ids are possible. It is false only when all ids are known to be unique.
    may_have_twins: bool,
}

/// The flaws of the address points and of the centerlines, in that order.
#[derive(Clone)]
pub struct Flaws([LayerFlaws; 2]);

/// Returns the schemas' layers that a table with NENA's field names is held to: the template's if there is one, and then
/// that of the table's own version.
fn schema_layers(table: &Table, settings: &Settings) -> Vec<SchemaLayer> {
    if !table.is_nena() {
        return Vec::new();
    }
    let submission = &settings.submission;
    let theme = if table.id == LayerId::Points { Theme::Points } else { Theme::Roads };
    let version = Version::of_fields(&table.layer.fields).unwrap_or_default();
    let template = submission.template_path.as_ref().and_then(|_| submission.schema().ok());
    let schemas = template.into_iter().chain([submission.adjusted(version.schema().clone())]);
    schemas.filter_map(|schema| schema.layer(theme).cloned()).collect()
}

/// Returns how a value breaks its rule. An NGUID in the form of the model's first version passes, since a conversion
/// renews it.
fn violation(rule: &FieldRule, value: &str) -> Option<Violation> {
    if rule.element() == Some(Element::Nguid) && nguid::local_part_of_first_form(value).is_some() {
        return None;
    }
    rule.violation(value)
}

impl WatchedField {
    fn of(table: &Table, field: usize, schemas: &[SchemaLayer]) -> Option<Self> {
        let role = table.roles.role_of(field);
        let rule = schemas.iter().find_map(|layer| layer.rule_named(table.field_name(field)));
        let mut watched = Self {
            field,
            has_role: table.layer.fields[field].kind == FieldKind::Text
                && role.is_some_and(|role| !matches!(role, Role::Longitude | Role::Latitude)),
            rule: rule.map(|rule| Arc::new(rule.clone().with_french_words())),
            of_values: Arc::default(),
            violations: Arc::default(),
            of_any: 0,
        };
        if !watched.has_role && watched.rule.is_none() {
            return None;
        }
        watched.judge_new_values(table);
        let column = &table.layer.columns[field];
        let rows = if column.is_constant() { table.layer.rows.min(1) } else { table.layer.rows };
        watched.of_any = (0..rows).fold(0, |bits, row| bits | watched.bits(column, row));
        Some(watched)
    }

    fn bits(&self, column: &Column, row: usize) -> u8 {
        self.of_values[column.id(row) as usize]
    }

    fn judge_new_values(&mut self, table: &Table) {
        let dictionary = table.layer.columns[self.field].dictionary();
        if self.of_values.len() == dictionary.len() {
            return;
        }
        let new_ids = self.of_values.len() as ValueId..dictionary.len() as ValueId;
        // A stray space is one flaw, not two.
        let judge = |id: ValueId| violation(self.rule.as_ref()?, dictionary.get(id).trim());
        let judged = new_ids.clone().into_par_iter().with_min_len(VALUES_PER_TASK).map(judge);
        Arc::make_mut(&mut self.violations).par_extend(judged);
        let of_values = Arc::make_mut(&mut self.of_values);
        // One scan of the whole dictionary avoids testing a million ids one by one.
        let may_have_spaces = self.has_role && !(of_values.is_empty() && dictionary.has_only_single_words());
        for id in new_ids {
            let bit = |flaw: Flaw, present: bool| flaw as u8 * u8::from(present);
            let violation = self.violations[id as usize];
            let bits = bit(Flaw::StraySpace, may_have_spaces && has_stray_space(dictionary.get(id)))
                | bit(Flaw::Misfit, violation.is_some_and(|violation| violation != Violation::Empty))
                | bit(Flaw::Missing, violation == Some(Violation::Empty));
            of_values.push(bits);
        }
    }
}

impl Flaws {
    pub(super) fn new(tables: &Tables, settings: &Settings) -> Self {
        Self([LayerId::Points, LayerId::Roads].map(|kind| {
            let table = &tables[kind];
            let mut id_counts = Vec::new();
            if let Some(column) = table.roles.field(Role::Id).map(|field| &table.layer.columns[field]) {
                id_counts.resize(column.dictionary().len(), 0);
                for row in 0..table.layer.rows {
                    id_counts[column.id(row) as usize] += 1;
                }
            }
            let schemas = schema_layers(table, settings);
            let watched = (0..table.layer.fields.len())
                .into_par_iter()
                .filter_map(|field| WatchedField::of(table, field, &schemas));
            LayerFlaws {
                watched: watched.collect(),
                may_have_twins: id_counts.iter().any(|&count| count > 1),
                id_counts: id_counts.into(),
            }
        }))
    }

    /// Updates the flaws after a row is edited.
    pub(super) fn judge_row(&mut self, table: &Table, row: usize) {
        let Some(flaws) = self.0.get_mut(table.id.number()) else { return };
        for watched in &mut flaws.watched {
            watched.judge_new_values(table);
            watched.of_any |= watched.bits(&table.layer.columns[watched.field], row);
        }
    }

    /// Returns the value of a row's id field, if the layer has one.
    pub(super) fn id_of(table: &Table, row: usize) -> Option<ValueId> {
        table.roles.field(Role::Id).map(|field| table.layer.columns[field].id(row))
    }

    /// Stops counting the id of a row that is left out.
    pub(super) fn forget_id(&mut self, table: &Table, row: usize) {
        if let (Some(flaws), Some(id)) = (self.0.get_mut(table.id.number()), Self::id_of(table, row)) {
            Arc::make_mut(&mut flaws.id_counts)[id as usize] -= 1;
        }
    }

    /// Counts a row's new id in place of its old one, and returns the rows whose id stops or starts being a
    /// duplicate. Pass `None` as the id of a row that is left out of the checks.
    pub(super) fn replace_id(
        &mut self,
        table: &Table,
        old: Option<ValueId>,
        new: Option<ValueId>,
    ) -> Vec<usize> {
        let (Some(flaws), Some(field), true) =
            (self.0.get_mut(table.id.number()), table.roles.field(Role::Id), old != new)
        else {
            return Vec::new();
        };
        flaws.may_have_twins = true;
        let column = &table.layer.columns[field];
        let counts = Arc::make_mut(&mut flaws.id_counts);
        counts.resize(column.dictionary().len(), 0);
        let mut changed = Vec::new();
        if let Some(old) = old {
            counts[old as usize] -= 1;
            if counts[old as usize] == 1 {
                changed.push(old);
            }
        }
        if let Some(new) = new {
            counts[new as usize] += 1;
            if counts[new as usize] == 2 {
                changed.push(new);
            }
        }
        changed.into_iter().filter(|&id| id != NULL).flat_map(|id| column.rows_with(id)).collect()
    }

    /// Visits each cell of a street's features that has the flaw.
    pub fn each(
        &self,
        tables: &Tables,
        members: &Members,
        flaw: Flaw,
        mut visit: impl FnMut(Feature, usize),
    ) {
        for (flaws, member) in self.0.iter().zip([Member::Point, Member::Left]) {
            for watched in flaws.watched.iter().filter(|watched| watched.of_any & flaw as u8 != 0) {
                let column = &tables[member.layer()].layer.columns[watched.field];
                let flawed = members.rows(member).filter(|&row| watched.bits(column, row) & flaw as u8 != 0);
                for row in flawed {
                    visit(Feature::new(member.layer(), row), watched.field);
                }
            }
        }
    }

    fn watched(&self, layer: LayerId, field: usize) -> Option<&WatchedField> {
        self.0.get(layer.number())?.watched.iter().find(|watched| watched.field == field)
    }

    /// Returns the schema's rule for a field, if its layer has NENA's field names.
    pub fn rule(&self, layer: LayerId, field: usize) -> Option<&FieldRule> {
        self.watched(layer, field)?.rule.as_deref()
    }

    /// Returns how one of a field's values breaks its rule, if it does.
    pub fn violation(&self, layer: LayerId, field: usize, value: ValueId) -> Option<Violation> {
        self.watched(layer, field)?.violations[value as usize]
    }

    /// Returns how many rows of the layer have this row's id, including the row itself.
    pub fn rows_with_id(&self, table: &Table, row: usize) -> usize {
        let count = |(field, flaws): (usize, &LayerFlaws)| {
            flaws
                .id_counts
                .get(table.layer.columns[field].id(row) as usize)
                .map_or(0, |&count| count as usize)
        };
        table.roles.field(Role::Id).zip(self.0.get(table.id.number())).map_or(0, count)
    }

    pub fn may_have_twins(&self) -> bool {
        self.0.iter().any(|flaws| flaws.may_have_twins)
    }

    /// Returns whether the row has a non-blank id that another row also has.
    pub fn has_twin(&self, table: &Table, row: usize) -> bool {
        self.rows_with_id(table, row) > 1 && !table.text(Role::Id, row).trim().is_empty()
    }
}
