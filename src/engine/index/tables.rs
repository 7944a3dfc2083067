//! Holds the open layers and looks them up by `LayerId`.

use std::sync::LazyLock;

use crate::data::schema::{LayerId, LayerKind, Table};

/// The open layers. Indexing a layer that is not open gives an empty table.
#[derive(Clone, Default)]
pub struct Tables(Vec<Option<Table>>);

static NOT_OPEN: LazyLock<[Table; 5]> =
    LazyLock::new(|| LayerKind::ALL.map(|kind| Table::empty(kind.into())));

impl FromIterator<Table> for Tables {
    fn from_iter<I: IntoIterator<Item = Table>>(given: I) -> Self {
        let mut tables = Self::default();
        for table in given {
            let id = table.id;
            tables[id] = table;
        }
        tables
    }
}

impl std::ops::Index<LayerId> for Tables {
    type Output = Table;

    #[inline]
    fn index(&self, id: LayerId) -> &Table {
        match self.0.get(id.number()) {
            Some(Some(table)) => table,
            _ => &NOT_OPEN[id.kind() as usize],
        }
    }
}

/// Writing to a layer opens it.
impl std::ops::IndexMut<LayerId> for Tables {
    fn index_mut(&mut self, id: LayerId) -> &mut Table {
        self.0.resize(self.0.len().max(id.number() + 1), None);
        self.0[id.number()].get_or_insert_with(|| Table::empty(id))
    }
}

impl Tables {
    pub fn has(&self, id: LayerId) -> bool {
        self.0.get(id.number()).is_some_and(Option::is_some)
    }

    /// Returns whether an MSAG or an ALI extract is open.
    pub fn has_telephone_side(&self) -> bool {
        self.has(LayerId::Msag) || self.has(LayerId::Ali)
    }

    /// Returns the open layers in the order of their ids.
    pub fn iter(&self) -> impl Iterator<Item = &Table> + Clone {
        self.0.iter().flatten()
    }

    pub fn boundaries(&self) -> impl Iterator<Item = &Table> + Clone {
        self.iter().filter(|table| table.kind() == LayerKind::Boundary)
    }

    /// Returns the row count of each kind of open layer as a phrase, such as "12 centerlines".
    pub fn counts(&self) -> impl Iterator<Item = String> {
        LayerKind::ALL.into_iter().filter_map(|kind| {
            let rows = self
                .iter()
                .filter(|table| table.kind() == kind)
                .map(|table| table.layer.live_count())
                .reduce(|a, b| a + b)?;
            Some(crate::support::wording::count(rows, LayerId::from(kind).noun()))
        })
    }

    /// Builds a list with one value for each layer, indexed by `LayerId::number`.
    pub fn for_each_id<T>(&self, make: impl FnMut(LayerId) -> T) -> Vec<T> {
        LayerId::all().take(self.0.len()).map(make).collect()
    }
}
