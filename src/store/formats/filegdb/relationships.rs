//! Guards the rows of other tables that depend on an edited one through a relationship class. ArcGIS passes some
//! edits on to such rows. Fishbone writes one table at a time, so it refuses those edits.

use std::collections::{BTreeMap, HashSet};

use roxmltree::Node;

use super::items::{Items, all, text};
use super::rules::ADVICE;
use super::{number_of, read_table};
use crate::data::layer::{Layer, ShapeKind};
use crate::store::ShapeChange;
use crate::store::formats::Save;
use crate::support::error::{Context, Error, Result};
use crate::support::progress::Progress;

/// The rows of one table that point at the edited table's rows.
struct Dependents<'a> {
    save: &'a Save<'a>,
    relationship: &'a str,
    /// The table that holds the pointers.
    table: Layer,
    /// The edited layer's field that is pointed at, or `None` for its OBJECTID.
    key_field: Option<usize>,
    /// The rows of `table`, by the key that they point at.
    by_key: BTreeMap<String, Vec<usize>>,
}

/// Fails if the patch would leave related rows behind. Returns warnings about related rows that it may leave out of
/// date.
pub fn check(items: &Items, save: &Save) -> Result<Vec<String>> {
    let mut warnings = Vec::new();
    for definition in items.of_kinds(None, &["DERelationshipClassInfo"]) {
        let relationship = definition.root_element();
        for end in ["Origin", "Destination"] {
            let Some(dependents) = Dependents::read(items, save, relationship, end)? else { continue };
            dependents.check_keys(&mut warnings)?;
            let is_annotation = items
                .table(&dependents.table.name)
                .is_some_and(|table| text(table.root_element(), "FeatureType") == "esriFTAnnotation");
            if is_annotation {
                dependents.check_annotation(&mut warnings)?;
            }
            if text(relationship, "IsComposite") == "true" && dependents.table.shapes.kind != ShapeKind::None
            {
                dependents.check_moves(&mut warnings)?;
            }
        }
    }
    warnings.dedup();
    Ok(warnings)
}

/// Returns whether a change takes a whole feature elsewhere, and does not just reshape a part of it.
fn is_move(change: &ShapeChange) -> bool {
    let bits = |xy: [f64; 2]| xy.map(f64::to_bits);
    let old: HashSet<[u64; 2]> = change.old.vertices().map(|vertex| bits(vertex.xy)).collect();
    !old.is_empty() && !change.new.vertices().any(|vertex| old.contains(&bits(vertex.xy)))
}

/// Returns whether a label shows a value as whole words, in any letter case.
fn shows(label: &str, value: &str) -> bool {
    let padded = |text: &str| {
        let words: Vec<&str> =
            text.split(|letter: char| !letter.is_alphanumeric()).filter(|word| !word.is_empty()).collect();
        format!(" {} ", words.join(" ").to_uppercase())
    };
    !padded(value).trim().is_empty() && padded(label).contains(&padded(value))
}

impl<'a> Dependents<'a> {
    /// Reads the rows that point at one `end` of a relationship. Returns `None` unless the edited table is that end.
    fn read(
        items: &Items,
        save: &'a Save<'a>,
        relationship: Node<'a, '_>,
        end: &str,
    ) -> Result<Option<Self>> {
        let class = |end: &str| {
            let names =
                relationship.children().find(|node| node.has_tag_name(format!("{end}ClassNames").as_str()));
            names.map_or("", |names| text(names, "Name"))
        };
        let key = |role: &str| {
            let key =
                all(relationship, "RelationshipClassKey").find(|&key| text(key, "KeyRole").ends_with(role));
            key.map(|key| text(key, "ObjectKeyName"))
        };
        let (Some(primary), Some(foreign)) = (key(&format!("{end}Primary")), key(&format!("{end}Foreign")))
        else {
            return Ok(None);
        };
        let key_field = save.layer.field_named(primary);
        let is_object_id = items
            .table(&save.dataset.name)
            .is_some_and(|table| text(table.root_element(), "OIDFieldName").eq_ignore_ascii_case(primary));
        if !class(end).eq_ignore_ascii_case(&save.dataset.name) || (key_field.is_none() && !is_object_id) {
            return Ok(None);
        }
        // A many-to-many or attributed relationship keeps its pairs in a table named after the relationship.
        let name = text(relationship, "Name");
        let pointing = if key("DestinationForeign").is_some() { name } else { class("Destination") };
        let folder = &save.dataset.path;
        let mut table = read_table(folder, number_of(folder, pointing)?, usize::MAX, &Progress::default())?;
        table.name = pointing.into();
        let Some(foreign) = table.field_named(foreign) else { return Ok(None) };
        let mut by_key = BTreeMap::<String, Vec<usize>>::new();
        for row in 0..table.rows {
            if let Some(key) = table.columns[foreign].value(row).filter(|key| !key.trim().is_empty()) {
                by_key.entry(key.to_uppercase()).or_default().push(row);
            }
        }
        Ok(Some(Self { save, relationship: name, table, key_field, by_key }))
    }

    fn pointing_at(&self, key: Option<&str>) -> &[usize] {
        key.and_then(|key| self.by_key.get(&key.to_uppercase())).map_or(&[], Vec::as_slice)
    }

    /// Returns the rows that depend on a row of the edited layer.
    fn of(&self, row: usize) -> &[usize] {
        let layer = self.save.layer;
        match self.key_field {
            Some(field) => self.pointing_at(layer.columns[field].value(row)),
            None => self.pointing_at(layer.key(row).map(|key| key.to_string()).as_deref()),
        }
    }

    fn refusal(&self, row: usize, what_only_arcgis_can_do: &str) -> Result<()> {
        let cause = format!(
            "rows of {} depend on it through the relationship {}, so only ArcGIS can {what_only_arcgis_can_do}; {ADVICE}",
            self.table.name, self.relationship
        );
        Err(Error::new(cause)).at_row(row)
    }

    /// Refuses to delete a row that others depend on, or to change its key. Where two rows have one key, as duplicates
    /// do, one may be given another.
    fn check_keys(&self, warnings: &mut Vec<String>) -> Result<()> {
        let Save { layer, patch, .. } = *self.save;
        for deletion in &patch.deleted {
            let dependents = match self.key_field {
                Some(field) => self.pointing_at(deletion.cells[field].old.as_deref()),
                None => self.of(deletion.row),
            };
            if !dependents.is_empty() {
                return self.refusal(deletion.row, "delete it");
            }
        }
        let Some(field) = self.key_field else { return Ok(()) };
        let name = &layer.fields[field].name;
        let mut keys_left: Option<HashSet<&str>> = None;
        for lost in patch.cells.iter().filter(|change| change.field == field) {
            let Some(key) = lost.old.as_deref().filter(|&key| !self.pointing_at(Some(key)).is_empty()) else {
                continue;
            };
            let left = keys_left
                .get_or_insert_with(|| layer.live_rows().map(|row| layer.columns[field].text(row)).collect());
            if !left.contains(key) {
                return self.refusal(lost.row, &format!("change its {name}"));
            }
            warnings.push(format!(
                "Rows of {} point at the {name} {key}. They now belong to the other row of {} that has it.",
                self.table.name, layer.name
            ));
        }
        Ok(())
    }

    /// Refuses to move a feature away from the features that it owns. ArcGIS moves those too, but leaves them where
    /// they are when their owner is only reshaped.
    fn check_moves(&self, warnings: &mut Vec<String>) -> Result<()> {
        let changes = self.save.patch.shapes.iter().filter(|change| !change.is_reversal());
        for change in changes.filter(|change| !self.of(change.row).is_empty()) {
            if is_move(change) {
                return self.refusal(change.row, "move it, and them with it");
            }
            warnings.push(format!(
                "The features of {} that belong to the reshaped {} stay where they were.",
                self.table.name, self.save.layer.name
            ));
        }
        Ok(())
    }

    /// Refuses to change a value that a feature's linked annotation shows, since ArcGIS would rewrite the text.
    fn check_annotation(&self, warnings: &mut Vec<String>) -> Result<()> {
        let Save { layer, patch, .. } = *self.save;
        let texts = self.table.field_named("TextString").map(|field| &self.table.columns[field]);
        let mut may_be_stale = !patch.inserted.is_empty();
        for change in &patch.cells {
            let old = change.old.as_deref().unwrap_or_default();
            let labels = self.of(change.row);
            if labels.iter().any(|&label| texts.is_some_and(|texts| shows(texts.text(label), old))) {
                return self.refusal(
                    change.row,
                    &format!("change its {}, which they show", layer.fields[change.field].name),
                );
            }
            may_be_stale |= !labels.is_empty();
        }
        if may_be_stale {
            warnings.push(format!(
                "The annotation in {} was not updated. If it should show what you changed or added, run Annotate Selected Features in ArcGIS.",
                self.table.name
            ));
        }
        Ok(())
    }
}
