//! Keeps the centerlines' former names and aliases, from their own fields and from alias tables. An alias explains why
//! something does not match, and never makes it match.

use std::collections::BTreeSet;
use std::sync::Arc;

use foldhash::HashMap;

use super::{Settings, Tables};
use crate::data::address::fold;
use crate::data::layer::{Layer, without_decimals};
use crate::data::schema::aliases::plain;
use crate::data::schema::{LayerId, LayerUse, NameFields, Table};
use crate::support::error::{Result, bail};

/// One other name of a centerline.
#[derive(Clone, Debug, PartialEq)]
pub struct Alias {
    /// The name as `Analyzer::comparable` gives it.
    pub name: String,
    /// The field or the table that has it.
    pub source: String,
    pub is_former: bool,
}

/// An alias table, ready for looking up a centerline's aliases.
pub struct AliasTable {
    title: String,
    /// The centerlines' id field that the table refers to. With none, it refers to them by name.
    id_field: Option<usize>,
    /// The aliases for each id or comparable name.
    names: HashMap<String, Vec<String>>,
}

fn id_key(id: &str) -> String {
    fold(without_decimals(id.trim()))
}

/// Returns the field of an alias table that holds centerline ids, and the centerlines' field of those ids.
fn link(table: &Layer, roads: &Layer) -> Option<[usize; 2]> {
    let ids_in = |layer: &Layer, field: usize| -> BTreeSet<String> {
        let name = plain(&layer.fields[field].name);
        let is_of_ids = ["id", "key", "seg"].iter().any(|word| name.contains(word));
        layer.columns[field].filled().filter(|_| is_of_ids).map(id_key).collect()
    };
    let of_roads: Vec<BTreeSet<String>> = (0..roads.fields.len()).map(|field| ids_in(roads, field)).collect();
    let mut links = Vec::new();
    // A table's own row numbers would match those of any layer.
    for own in (0..table.fields.len())
        .filter(|&own| !["id", "fid", "oid", "objectid"].contains(&plain(&table.fields[own].name).as_str()))
    {
        let ids = ids_in(table, own);
        for (field, known) in of_roads.iter().enumerate() {
            let found = ids.intersection(known).count();
            let is_named_alike = plain(&table.fields[own].name) == plain(&roads.fields[field].name);
            if found > 0 && (is_named_alike || 2 * found > ids.len()) {
                links.push((is_named_alike, found, [own, field]));
            }
        }
    }
    links.into_iter().max().map(|(.., fields)| fields)
}

impl AliasTable {
    /// Reads a table of aliases, or says why it cannot be used with these centerlines.
    pub fn read(table: &Layer, roads: &Table, settings: &Settings) -> Result<Self> {
        let [Some(alias), own_name] = NameFields::of_alias_table(table) else {
            bail!("no field was recognized as the alias, such as ASt_Name or alias_name")
        };
        let link = link(table, &roads.layer);
        let mut names = HashMap::<String, Vec<String>>::default();
        for row in table.live_rows() {
            let key = match (link, &own_name) {
                (Some([field, _]), _) => id_key(table.columns[field].text(row)),
                (None, Some(own_name)) => settings.analyzer().comparable(&fold(&own_name.spell(table, row))),
                (None, None) => bail!("none of its fields holds the IDs or the names of these centerlines"),
            };
            if !key.is_empty() {
                names.entry(key).or_default().push(alias.spell(table, row));
            }
        }
        Ok(Self { title: table.name.clone(), id_field: link.map(|[_, field]| field), names })
    }
}

#[derive(Clone, Default)]
pub struct Aliases {
    fields: Arc<[NameFields]>,
    tables: Arc<[AliasTable]>,
    of_roads: Arc<HashMap<usize, Vec<Alias>>>,
    /// The rows of the centerlines that have each alias.
    roads_by_name: Arc<HashMap<String, BTreeSet<usize>>>,
}

impl Aliases {
    /// Gathers the aliases. A table that cannot be used is left out here, and the project warns of it.
    pub(super) fn new(tables: &Tables, settings: &Settings) -> Self {
        let roads = &tables[LayerId::Roads];
        let given = tables.others().iter().filter(|other| other.layer_use == LayerUse::Aliases);
        let mut aliases = Self {
            fields: NameFields::other_names_in(roads).into(),
            tables: given
                .filter_map(|other| AliasTable::read(&other.table.layer, roads, settings).ok())
                .collect(),
            ..Self::default()
        };
        for road in roads.layer.live_rows() {
            aliases.update(roads, settings, road);
        }
        aliases
    }

    fn read(&self, roads: &Table, settings: &Settings, road: usize) -> Vec<Alias> {
        let comparable = |name: &str| settings.analyzer().comparable(&fold(name));
        let mut aliases = Vec::new();
        let mut add = |name: &str, source: &str, is_former: bool| {
            if !name.is_empty() && !roads.layer.is_deleted(road) {
                aliases.push(Alias { name: comparable(name), source: source.into(), is_former });
            }
        };
        for fields in self.fields.iter() {
            add(&fields.spell(&roads.layer, road), roads.field_name(fields.main_field()), fields.is_former);
        }
        for table in self.tables.iter() {
            let key = match table.id_field {
                Some(field) => id_key(roads.layer.columns[field].text(road)),
                None => comparable(&roads.spell(roads.name_roles(), road)),
            };
            for name in table.names.get(&key).into_iter().flatten() {
                add(name, &table.title, false);
            }
        }
        aliases
    }

    /// Reads a centerline's aliases again.
    pub(super) fn update(&mut self, roads: &Table, settings: &Settings, road: usize) {
        let new = self.read(roads, settings, road);
        if new == self.of_road(road) {
            return;
        }
        let by_name = Arc::make_mut(&mut self.roads_by_name);
        for old in Arc::make_mut(&mut self.of_roads).insert(road, new.clone()).unwrap_or_default() {
            by_name.entry(old.name).or_default().remove(&road);
        }
        for alias in new {
            by_name.entry(alias.name).or_default().insert(road);
        }
    }

    pub fn of_road(&self, road: usize) -> &[Alias] {
        self.of_roads.get(&road).map_or(&[], Vec::as_slice)
    }

    /// Returns the rows of the centerlines that have a comparable name as an alias.
    pub fn roads_named(&self, name: &str) -> impl Iterator<Item = usize> + use<'_> {
        self.roads_by_name.get(name).into_iter().flatten().copied()
    }

    /// Returns every alias in use, each with one centerline that has it.
    pub fn all(&self) -> impl Iterator<Item = (&str, usize)> {
        self.roads_by_name.iter().filter_map(|(name, roads)| Some((name.as_str(), *roads.first()?)))
    }
}
