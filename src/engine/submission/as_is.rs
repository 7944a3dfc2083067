//! Judges layers that have NENA's field names as they stand, for an office that sends them without a conversion.

use rayon::prelude::*;

use super::agencies::own_rows;
use super::problems::{Problem, ProblemKind, Problems};
use crate::data::layer::{Column, ValueId};
use crate::data::nena::{Element, FieldRule, SchemaLayer, Theme, Version, Violation};
use crate::data::schema::{Feature, Table};
use crate::engine::index::Model;

/// The features of one layer that hold one theme.
struct Part<'a> {
    theme: Theme,
    table: &'a Table,
    features: Vec<Feature>,
}

fn parts(model: &Model) -> Vec<Part<'_>> {
    let mut parts = Vec::new();
    for (theme, table) in [(Theme::Roads, model.roads()), (Theme::Points, model.points())] {
        let features = table.layer.live_rows().map(|row| Feature::new(table.id, row));
        parts.push(Part {
            theme,
            table,
            features: features.filter(|&feature| model.index.counts(feature)).collect(),
        });
    }
    for theme in Theme::OF_AGENCIES.into_iter().chain([Theme::Provisioning, Theme::Services]) {
        for table in model.tables.boundaries() {
            let features =
                own_rows(model, table, theme).into_iter().map(|row| Feature::new(table.id, row)).collect();
            parts.push(Part { theme, table, features });
        }
    }
    parts.retain(|part| !part.features.is_empty());
    parts
}

impl Part<'_> {
    /// Returns the column for a rule. A layer of one version may have a field of the other's.
    fn column(&self, layer: &SchemaLayer, rule: &FieldRule) -> Option<&Column> {
        let fields = &self.table.layer.fields;
        let field = self
            .table
            .layer
            .field_named(rule.name())
            .or_else(|| fields.iter().position(|own| layer.rule_named(&own.name) == Some(rule)));
        field.map(|field| &self.table.layer.columns[field])
    }

    fn judge(&self, rule: &FieldRule, column: &Column, problems: &mut Problems) {
        let dictionary = column.dictionary();
        let violations: Vec<Option<Violation>> = (0..dictionary.len() as ValueId)
            .into_par_iter()
            .map(|id| rule.violation(dictionary.get(id)))
            .collect();
        if violations.iter().all(Option::is_none) {
            return;
        }
        let has_codes = !rule.codes().is_empty();
        // Each value outside a list of codes has a line of its own. Other values share one for each violation.
        let key_of = |feature: &Feature| {
            let id = column.id(feature.row());
            let violation = violations[id as usize]?;
            Some((violation, (violation == Violation::OutsideDomain && has_codes).then_some(id)))
        };
        let mut lines = foldhash::HashMap::default();
        for alike in self.features.chunk_by(|a, b| key_of(a) == key_of(b)) {
            let Some((violation, own_value)) = key_of(&alike[0]) else { continue };
            let (id, is_of_one_value) = (column.id(alike[0].row()), own_value.is_some());
            let line = *lines.entry((violation, own_value)).or_insert_with(|| {
                let value = dictionary.get(id);
                if is_of_one_value && !value.contains(char::is_lowercase) && rule.code_like(value).is_some() {
                    let message = format!(
                        "Values are in capitals, such as {value}, where NENA's domains have mixed case."
                    );
                    return problems.line(Problem::new(
                        self.theme,
                        ProblemKind::Breaks(violation),
                        "",
                        message,
                    ));
                }
                problems.line(Problem::of_violation(self.theme, rule, violation, value, ""))
            });
            problems.add_all_to(line, alike);
        }
    }
}

/// Lists the features whose NGUID another feature has, in any layer.
fn list_repeated(columns: &[(&Part, &Column)], problems: &mut Problems) {
    let uses_in = |&(part, column): &(&Part, &Column)| {
        let mut uses = vec![0_u32; column.dictionary().len()];
        for feature in &part.features {
            uses[column.id(feature.row()) as usize] += 1;
        }
        uses
    };
    let own_uses: Vec<Vec<u32>> = columns.iter().map(uses_in).collect();
    let mut uses = own_uses.clone();
    for (first, &(_, small)) in columns.iter().enumerate() {
        // Each pair of layers is compared once, by looking the smaller one's values up in the larger.
        let is_larger = |&(second, (_, other)): &(usize, &(&Part, &Column))| {
            (other.dictionary().len(), second) > (small.dictionary().len(), first)
        };
        for (second, &(_, large)) in columns.iter().enumerate().filter(is_larger) {
            for (id, value) in small.dictionary().values().enumerate().filter(|(_, value)| !value.is_empty())
            {
                if let Some(other) = large.dictionary().find(value) {
                    uses[first][id] += own_uses[second][other as usize];
                    uses[second][other as usize] += own_uses[first][id];
                }
            }
        }
    }
    for (&(part, column), uses) in columns.iter().zip(uses) {
        let is_repeated = |feature: &&Feature| {
            uses[column.id(feature.row()) as usize] > 1 && !column.text(feature.row()).trim().is_empty()
        };
        if let Some(first) = part.features.iter().find(is_repeated) {
            let message = format!("Features share NGUIDs such as {}.", column.text(first.row()));
            problems.add(
                Problem::new(part.theme, ProblemKind::RepeatedNguid, "NGUID", message),
                part.features.iter().filter(is_repeated).copied(),
            );
        }
    }
}

/// Returns the themes that the open layers have, and what is wrong with those layers by their own version of the model.
pub fn judge(model: &Model) -> (Vec<Theme>, Vec<Problem>) {
    let version_of = |table: &Table| Version::of_fields(&table.layer.fields);
    let usual = version_of(model.roads()).or(version_of(model.points())).unwrap_or_default();
    let (parts, mut problems, mut nguids) = (parts(model), Problems::default(), Vec::new());
    for part in &parts {
        let version =
            if part.table.id.is_points_or_roads() { version_of(part.table).unwrap_or(usual) } else { usual };
        let schema = model.settings.submission.adjusted(version.schema().clone());
        let Some(layer) = schema.layer(part.theme).or(Version::Three.schema().layer(part.theme)) else {
            continue;
        };
        let mut missing = Vec::new();
        for rule in &layer.fields {
            match part.column(layer, rule) {
                Some(column) => {
                    part.judge(rule, column, &mut problems);
                    nguids.extend((rule.element() == Some(Element::Nguid)).then_some((part, column)));
                }
                None if rule.is_required() => missing.push(rule.name()),
                None => {}
            }
        }
        if !missing.is_empty() {
            let fields = crate::support::wording::list(missing);
            let message =
                format!("{} lacks {fields}, which {} requires.", part.table.layer.name, schema.title);
            problems.add(
                Problem::new(part.theme, ProblemKind::FieldMissing, &fields, message),
                part.features.iter().copied(),
            );
        }
    }
    list_repeated(&nguids, &mut problems);
    (parts.iter().map(|part| part.theme).collect(), problems.into_sorted())
}
