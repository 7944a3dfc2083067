//! Holds the open layers and looks them up by `LayerId`.

use std::sync::LazyLock;

use super::{Contents, IndexedLayer, OtherTable};
use crate::data::schema::{LayerId, LayerKind, LayerUse, Table};

/// The open layers. Indexing a layer that is not open gives an empty table.
#[derive(Clone, Default)]
pub struct Tables {
    /// The checked layers, indexed by `LayerId::number`.
    checked: Vec<Option<Table>>,
    /// The read-only layers, indexed by the number in `LayerId::Other`.
    others: Vec<OtherTable>,
}

static NOT_OPEN: LazyLock<Vec<Table>> = LazyLock::new(|| {
    LayerKind::ALL.into_iter().chain([LayerKind::Other]).map(|kind| Table::empty(kind.into())).collect()
});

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
        match self.checked.get(id.number()) {
            Some(Some(table)) => table,
            _ => self.other(id).map_or(&NOT_OPEN[id.kind() as usize], |other| &other.table),
        }
    }
}

/// Writing to a layer opens it.
impl std::ops::IndexMut<LayerId> for Tables {
    fn index_mut(&mut self, id: LayerId) -> &mut Table {
        assert!(id.kind() != LayerKind::Other, "only a checked layer is written to");
        self.checked.resize(self.checked.len().max(id.number() + 1), None);
        self.checked[id.number()].get_or_insert_with(|| Table::empty(id))
    }
}

impl Tables {
    pub fn has(&self, id: LayerId) -> bool {
        self.checked.get(id.number()).is_some_and(Option::is_some) || self.other(id).is_some()
    }

    fn other(&self, id: LayerId) -> Option<&OtherTable> {
        let LayerId::Other(number) = id else { return None };
        self.others.get(usize::from(number))
    }

    /// Returns the features of a layer that is not checked, with their spatial index.
    pub fn indexed(&self, id: LayerId) -> Option<&IndexedLayer> {
        match self.other(id)?.contents.as_ref()? {
            Contents::Features(features) => Some(features),
            Contents::Imagery(_) => None,
        }
    }

    /// Returns every layer that has rows to list: the checked ones, and then the others.
    pub fn with_rows(&self) -> impl Iterator<Item = &Table> + Clone {
        let others = self.others.iter().map(|other| &other.table);
        self.iter().chain(others.filter(|table| self.indexed(table.id).is_some()))
    }

    /// Replaces the layers that are not checked, and numbers them in their order.
    pub fn set_others(&mut self, others: Vec<OtherTable>) {
        self.others = others;
        for (other, number) in self.others.iter_mut().zip(0..) {
            other.table.id = LayerId::Other(number);
        }
    }

    pub fn use_of(&self, id: LayerId) -> LayerUse {
        self.other(id).map_or(LayerUse::Checked, |other| other.layer_use)
    }

    /// Returns the layers that are not checked, the lowest on the map first.
    pub fn others(&self) -> &[OtherTable] {
        &self.others
    }

    /// Returns the reference layers that the map shows, the lowest first.
    pub fn shown_references(&self) -> impl DoubleEndedIterator<Item = (&Table, &IndexedLayer)> {
        self.others.iter().filter_map(|other| match other.shown()? {
            Contents::Features(features) => Some((&other.table, features.as_ref())),
            Contents::Imagery(_) => None,
        })
    }

    /// Returns whether an MSAG or an ALI extract is open.
    pub fn has_telephone_side(&self) -> bool {
        self.has(LayerId::Msag) || self.has(LayerId::Ali)
    }

    /// Returns the checked layers in the order of their ids.
    pub fn iter(&self) -> impl Iterator<Item = &Table> + Clone {
        self.checked.iter().flatten()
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
        LayerId::all().take(self.checked.len()).map(make).collect()
    }
}
