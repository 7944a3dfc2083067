//! Reads the XML definitions in a geodatabase's `GDB_Items` table: domains, subtypes, defaults and automatically
//! filled fields.

use std::collections::BTreeMap;
use std::path::Path;
use std::sync::Arc;

use roxmltree::{Document, Node};

use super::{number_of, read_table};
use crate::data::layer::{Allowed, Field, FieldKind, Layer, Narrowing, SubtypeDefaults};
use crate::support::error::Result;
use crate::support::progress::Progress;

pub const TABLE: &str = "GDB_Items";

/// The name and XML definition of each item. A geodatabase from before ArcGIS 10 has none.
#[derive(Default)]
pub struct Items(Vec<(String, String)>);

/// Returns the text of the child element called `name`, or an empty string.
pub fn text<'a>(node: Node<'a, '_>, name: &str) -> &'a str {
    node.children().find(|child| child.has_tag_name(name)).and_then(|child| child.text()).unwrap_or_default()
}

/// Returns every descendant element called `name`.
pub fn all<'a, 'x>(node: Node<'a, 'x>, name: &'static str) -> impl Iterator<Item = Node<'a, 'x>> {
    node.descendants().filter(move |node| node.has_tag_name(name))
}

/// Returns the default value in a field's description. A date's or a time's is left to the table, where it is easier
/// to read.
fn default_in(info: Node, field: &Field) -> Option<String> {
    let value = info.children().find(|child| child.tag_name().name().starts_with("DefaultValue"))?.text()?;
    match field.kind {
        FieldKind::Text if field.narrowing == Some(Narrowing::TimeOfDay) => None,
        FieldKind::Text => Some(value.into()),
        FieldKind::Integer { .. } => field.accept(value, Default::default()).ok()?,
        // The definition has more digits than the field holds.
        FieldKind::Real if field.narrowing.is_some() => Some(value.parse::<f32>().ok()?.to_string()),
        FieldKind::Real => Some(value.parse::<f64>().ok()?.to_string()),
        _ => None,
    }
}

/// Gives a layer's fields the defaults in its definition, which ArcGIS goes by. A table's own copy of a number's
/// default is often stale. A new row is of the default subtype, and starts with that subtype's defaults.
fn adopt_defaults(definition: Node, layer: &mut Layer) {
    for info in all(definition, "GPFieldInfoEx") {
        if let Some(place) = layer.field_named(text(info, "Name")) {
            let field = &mut Arc::make_mut(&mut layer.fields)[place];
            let default = default_in(info, field);
            if field.is_numeric() || default.is_some() {
                field.default = default;
            }
        }
    }
    let Some(subtype_field) = layer.field_named(text(definition, "SubtypeFieldName")) else { return };
    let mut by_code = BTreeMap::new();
    for subtype in all(definition, "Subtype") {
        let mut defaults: Vec<Option<String>> =
            layer.fields.iter().map(|field| field.default.clone()).collect();
        for info in all(subtype, "SubtypeFieldInfo") {
            if let Some(place) = layer.field_named(text(info, "FieldName"))
                && let Some(default) = default_in(info, &layer.fields[place])
            {
                defaults[place] = Some(default);
            }
        }
        defaults[subtype_field] = Some(text(subtype, "SubtypeCode").into());
        by_code.insert(text(subtype, "SubtypeCode").to_owned(), defaults);
    }
    if let Some(defaults) = by_code.get(text(definition, "DefaultSubtypeCode")) {
        for (field, default) in Arc::make_mut(&mut layer.fields).iter_mut().zip(defaults) {
            field.default.clone_from(default);
        }
    }
    layer.subtype_defaults = Some(Arc::new(SubtypeDefaults { field: subtype_field, by_code }));
}

impl Items {
    pub fn read(folder: &Path) -> Result<Self> {
        let Ok(number) = number_of(folder, TABLE) else { return Ok(Self::default()) };
        let table = read_table(folder, number, usize::MAX, &Progress::default())?;
        let cell = |name: &str, row: usize| {
            table.field_named(name).map_or("", |field| table.columns[field].text(row)).to_owned()
        };
        Ok(Self((0..table.rows).map(|row| (cell("Name", row), cell("Definition", row))).collect()))
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// Returns the definitions whose root element is of one of these kinds, optionally only those of the item `name`.
    /// A kind, such as `RangeDomain`, is matched as a substring of the XML's first 200 bytes.
    pub fn of_kinds(&self, name: Option<&str>, endings: &'static [&'static str]) -> Vec<Document<'_>> {
        let named = self.0.iter().filter(|(own, _)| name.is_none_or(|name| own.eq_ignore_ascii_case(name)));
        let likely = named.filter(|(_, xml)| {
            endings.iter().any(|ending| xml[..xml.floor_char_boundary(200)].contains(ending))
        });
        likely.filter_map(|(_, xml)| Document::parse(xml).ok()).collect()
    }

    pub fn table(&self, name: &str) -> Option<Document<'_>> {
        self.of_kinds(Some(name), &["DEFeatureClassInfo", "DETableInfo"]).pop()
    }

    fn domain(&self, name: &str) -> Option<Allowed> {
        let definition = self.of_kinds(Some(name), &["CodedValueDomain", "RangeDomain"]).pop()?;
        let root = definition.root_element();
        let name = name.to_owned();
        if root.tag_name().name().contains("Range") {
            let [least, most] = ["MinValue", "MaxValue"].map(|end| text(root, end).parse().ok());
            return Some(Allowed::Range { name, least: least?, most: most? });
        }
        let codes =
            all(root, "CodedValue").map(|value| (text(value, "Code").into(), text(value, "Name").into()));
        Some(Allowed::Codes { name, codes: codes.collect() })
    }

    /// Gives a layer's fields their domains and defaults, and marks those that the geodatabase fills itself.
    pub fn describe_fields(&self, name: &str, layer: &mut Layer) {
        let Some(definition) = self.table(name) else { return };
        let root = definition.root_element();
        adopt_defaults(root, layer);
        let subtype_field = layer.field_named(text(root, "SubtypeFieldName"));
        let is_tracked = text(root, "EditorTrackingEnabled") == "true";
        let tracking = ["CreatorFieldName", "CreatedAtFieldName", "EditorFieldName", "EditedAtFieldName"];
        let mut tags = vec!["LengthFieldName", "AreaFieldName"];
        if is_tracked {
            tags.extend(tracking);
        }
        let computed: Vec<&str> = tags.into_iter().map(|tag| text(root, tag)).collect();
        for (place, field) in Arc::make_mut(&mut layer.fields).iter_mut().enumerate() {
            let is_it = |name: &str| name.eq_ignore_ascii_case(&field.name);
            let domain_in = |info: Node| self.domain(text(info, "DomainName"));
            let own = all(root, "GPFieldInfoEx").find(|&info| is_it(text(info, "Name"))).and_then(domain_in);
            let mut lists = BTreeMap::new();
            let mut codes = Vec::new();
            for subtype in all(root, "Subtype") {
                let code = text(subtype, "SubtypeCode").to_owned();
                let info = all(subtype, "SubtypeFieldInfo").find(|&info| is_it(text(info, "FieldName")));
                if let Some(list) = info.and_then(domain_in) {
                    lists.insert(code.clone(), list);
                }
                codes.push((code, text(subtype, "SubtypeName").to_owned()));
            }
            field.is_computed |= computed.iter().any(|name| is_it(name));
            field.allowed = match subtype_field {
                Some(subtypes) if subtypes == place && !codes.is_empty() => {
                    Some(Allowed::Codes { name: "the subtypes".into(), codes })
                }
                Some(field) if !lists.is_empty() => {
                    Some(Allowed::BySubtype { field, lists, otherwise: own.map(Box::new) })
                }
                _ => own,
            }
            .map(Arc::new);
        }
    }
}
