//! Refuses edits that would break geodatabase behavior that only ArcGIS can maintain, such as topologies, replicas
//! and attribute rules. Edits that do not affect such behavior are allowed.

use std::path::Path;

use roxmltree::Node;

use super::items::{Items, all, text};
use crate::data::layer::Layer;
use crate::store::formats::Save;
use crate::store::lock::refuse_unless_left_over;
use crate::store::patch::Patch;
use crate::support::error::{Result, bail};
use crate::support::paths::{entries_of, name_of};

/// The kinds of controller dataset, which govern the shapes of their member feature classes.
const CONTROLLERS: &[&str] = &[
    "DETopology",
    "NetworkDataset",
    "GeometricNetwork",
    "UtilityNetwork",
    "TraceNetwork",
    "DEParcel",
    "CadastralFabric",
    "DETerrain",
];

/// Fails while ArcGIS has the geodatabase open: it would go on using the files that a save replaces.
pub fn refuse_if_locked(folder: &Path) -> Result<()> {
    for lock in entries_of(folder).iter().filter(|file| name_of(file).to_lowercase().ends_with(".lock")) {
        refuse_unless_left_over(lock, "ArcGIS", "run Compact on it in ArcGIS, which clears old locks")?;
    }
    Ok(())
}

/// Fails if the edits are such that only ArcGIS can make them.
pub fn refuse_what_only_arcgis_can_do(items: &Items, save: &Save) -> Result<()> {
    let Some(definition) = items.table(&save.dataset.name) else { return Ok(()) };
    let table = definition.root_element();
    let why = tracking(table, save.layer)
        .or_else(|| controller(items, table, save))
        .or_else(|| attribute_rule(table, save));
    if let Some(why) = why {
        bail!("{} {why}, so only ArcGIS can make these edits; {ADVICE}", save.dataset.name);
    }
    Ok(())
}

pub const ADVICE: &str = "save them as a copy, which comes with a script that makes them there";

/// Returns a reason to refuse if the table is replicated or archived, or does not hold simple features.
fn tracking(table: Node, layer: &Layer) -> Option<String> {
    let is_on = |tag| text(table, tag) == "true";
    let why = if is_on("ReplicaTracked") || is_on("ChangeTracked") {
        "has its changes tracked for a replica"
    } else if is_on("IsArchived") || layer.field_named("GDB_TO_DATE").is_some() {
        "is archived"
    } else if !["", "esriFTSimple"].contains(&text(table, "FeatureType")) {
        "holds features of a special kind, such as annotation or a network's"
    } else {
        return None;
    };
    Some(why.into())
}

fn texts<'a>(node: Node<'a, '_>) -> impl Iterator<Item = &'a str> {
    node.descendants().filter(Node::is_text).filter_map(|text| text.text())
}

fn edited_fields<'a>(&Save { layer, patch, .. }: &Save<'a>) -> impl Iterator<Item = &'a str> {
    patch.cells.iter().map(|change| layer.fields[change.field].name.as_str())
}

/// Returns a reason to refuse if the table is in a topology or network, and the patch changes shapes, subtypes or a
/// field that the controller's definition names.
fn controller(items: &Items, table: Node, save: &Save) -> Option<String> {
    let is_word_of = |node: Node, name: &str| {
        let mut words = texts(node)
            .flat_map(|text| text.split(|letter: char| !letter.is_alphanumeric() && letter != '_'));
        words.any(|word| word.eq_ignore_ascii_case(name))
    };
    let controllers = items.of_kinds(None, CONTROLLERS);
    let own = controllers
        .iter()
        .map(|definition| definition.root_element())
        .filter(|&root| is_word_of(root, &save.dataset.name));
    let mut governing = own.chain(all(table, "ControllerMembership"));
    let subtypes = text(table, "SubtypeFieldName");
    let concerned = governing.find(|&controller| {
        save.patch.changes_shapes()
            || edited_fields(save)
                .any(|field| field.eq_ignore_ascii_case(subtypes) || is_word_of(controller, field))
    })?;
    let named = concerned
        .children()
        .find(|child| child.tag_name().name().ends_with("Name"))
        .and_then(|name| name.text());
    Some(format!("is part of the topology or network {}", named.unwrap_or_default()))
}

/// Returns a reason to refuse if the patch would trigger an enabled attribute rule.
fn attribute_rule(table: Node, save: &Save) -> Option<String> {
    let Patch { shapes, deleted, inserted, .. } = save.patch;
    let is_concerned = |rule: &Node| {
        let watched: Vec<&str> =
            all(*rule, "TriggeringFields").flat_map(texts).filter(|text| !text.trim().is_empty()).collect();
        let changed = edited_fields(save).chain(shapes.first().map(|_| text(table, "ShapeFieldName")));
        let updates = changed
            .into_iter()
            .any(|field| watched.is_empty() || watched.iter().any(|name| name.eq_ignore_ascii_case(field)));
        let events: String = all(*rule, "TriggeringEvents").flat_map(texts).collect();
        // A batch rule lists no triggering events, but needs every inserted or updated row to be flagged.
        let is_set_off_by =
            |event: &str| events.contains(event) || (events.trim().is_empty() && event != "Delete");
        let made = [("Insert", !inserted.is_empty()), ("Update", updates), ("Delete", !deleted.is_empty())];
        text(*rule, "IsEnabled") != "false"
            && made.into_iter().any(|(event, is_made)| is_made && is_set_off_by(event))
    };
    all(table, "AttributeRule")
        .find(is_concerned)
        .map(|rule| format!("has the attribute rule “{}”", text(rule, "Name")))
}
