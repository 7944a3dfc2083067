//! Tells apart the services of a boundary layer that holds several, such as police, fire and EMS. Each service covers
//! the ground by itself.

use std::sync::Arc;

use crate::data::layer::{NULL, ValueId};
use crate::data::schema::{Purpose, Table};

/// The words that name each of the usual services, in a ServiceURN or by themselves.
const USUAL: [&[&str]; 4] =
    [&["police", "law", "sheriff"], &["fire"], &["ems", "ambulance", "medical"], &["psap", "sos"]];

/// The service of one polygon.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Service {
    /// Its number among the layer's services. A sheriff and a town's police are one service, and fill the ground together.
    pub number: usize,
    /// The polygon's own ServiceURN, or `NULL`.
    urn: ValueId,
}

impl Service {
    /// Returns whether two polygons answer different requests, as state and local police do. They may then overlap.
    pub fn answers_apart_from(self, other: Self) -> bool {
        self.urn != other.urn && self.urn != NULL && other.urn != NULL
    }
}

#[derive(Clone, Default)]
pub struct Services {
    field: Option<usize>,
    names: Vec<String>,
    of_rows: Arc<Vec<Service>>,
}

/// Returns the service that a value names, such as `police` for `urn:emergency:service:responder.police.sheriff`.
fn name_in(value: &str) -> Option<String> {
    let value = value.trim().to_lowercase();
    let name = match value.strip_prefix("urn:") {
        Some(urn) => {
            let path = urn.split_once("service:")?.1;
            path.split('.').find(|step| !["responder", "sos"].contains(step)).unwrap_or("sos")
        }
        None => &value,
    };
    let usual = USUAL.iter().find(|words| words.contains(&name)).map(|words| words[0]);
    usual.or(value.starts_with("urn:").then_some(name)).map(String::from)
}

impl Services {
    /// Reads a layer's services from the field whose values name them, if it has one.
    pub(super) fn of(table: &Table) -> Self {
        let names_services = |&field: &usize| {
            let mut values =
                table.layer.columns[field].filled().filter(|value| !value.trim().is_empty()).peekable();
            values.peek().is_some() && values.all(|value| name_in(value).is_some())
        };
        let is_of_services = table.purpose != Purpose::Provisioning && table.purpose != Purpose::Municipality;
        let field = if is_of_services { (0..table.layer.fields.len()).find(names_services) } else { None };
        let mut services = Self { field, ..Self::default() };
        if let Some(field) = field {
            services.names = table.layer.columns[field].filled().filter_map(name_in).collect();
            services.names.sort();
            services.names.dedup();
        }
        for row in 0..table.layer.rows {
            services.update(table, row);
        }
        services
    }

    /// Returns the service that a row's value names now. A value that names none of the layer's counts as its first.
    fn read(&self, table: &Table, row: usize) -> Service {
        let Some(column) = self.field.map(|field| &table.layer.columns[field]) else {
            return Service::default();
        };
        let name = name_in(column.text(row));
        let number = self.names.iter().position(|own| Some(own) == name.as_ref()).unwrap_or(0);
        Service {
            number,
            urn: if column.text(row).trim().starts_with("urn:") { column.id(row) } else { NULL },
        }
    }

    pub(super) fn has_changed(&self, table: &Table, row: usize) -> bool {
        self.read(table, row) != self.of_row(row)
    }

    pub(super) fn update(&mut self, table: &Table, row: usize) {
        if self.field.is_some() {
            let service = self.read(table, row);
            let of_rows = Arc::make_mut(&mut self.of_rows);
            of_rows.resize(of_rows.len().max(row + 1), Service::default());
            of_rows[row] = service;
        }
    }

    /// Returns the field that names each polygon's service, if the layer has one.
    pub fn field(&self) -> Option<usize> {
        self.field
    }

    /// Returns a service's name, if the layer has several.
    pub fn name(&self, number: usize) -> Option<&str> {
        self.names.get(number).filter(|_| self.names.len() > 1).map(String::as_str)
    }

    pub fn of_row(&self, row: usize) -> Service {
        self.of_rows.get(row).copied().unwrap_or_default()
    }

    /// Returns the purpose of a layer that had only a row's service.
    pub fn purpose_of(&self, row: usize) -> Purpose {
        match self.names.get(self.of_row(row).number).map(String::as_str) {
            Some("police") => Purpose::Police,
            Some("fire") => Purpose::Fire,
            Some("ems") => Purpose::Ems,
            Some("psap") => Purpose::Psap,
            _ => Purpose::Other,
        }
    }

    /// Returns the numbers of the layer's services. There is at least one.
    pub fn numbers(&self) -> std::ops::Range<usize> {
        0..self.names.len().max(1)
    }
}
