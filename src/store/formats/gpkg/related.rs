//! Keeps a save from changing or orphaning the rows of other tables, which SQLite's foreign keys and triggers would
//! do without a word.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::{Arc, Mutex};

use rusqlite::Connection;
use rusqlite::hooks::Action;

use super::quoted;
use crate::support::error::{Result, bail};

const ADVICE: &str = "make that edit in a program that manages both tables, or undo it";

/// The columns by which another table's rows point at the edited table.
pub struct Link {
    table: String,
    /// Each pointing column, with the edited table's column that it matches.
    columns: Vec<(String, String)>,
}

/// Returns the links to a table: foreign keys, and the mapping tables of the Related Tables Extension.
pub fn links_to(connection: &Connection, table: &str) -> Result<Vec<Link>> {
    // A foreign key that names no columns refers to the primary key's.
    const FOREIGN_KEYS: &str = "
        SELECT other.name, link.id, link.\"from\",
            coalesce(link.\"to\", (SELECT name FROM pragma_table_info(?1) WHERE pk = link.seq + 1), 'rowid')
        FROM sqlite_master AS other, pragma_foreign_key_list(other.name) AS link
        WHERE other.type = 'table' AND other.rootpage > 0 AND link.\"table\" = ?1 COLLATE NOCASE";
    const RELATED_TABLES: &str = "
        SELECT mapping_table_name, -1, 'base_id', base_primary_column FROM gpkgext_relations
        WHERE base_table_name = ?1 COLLATE NOCASE
        UNION ALL SELECT mapping_table_name, -2, 'related_id', related_primary_column FROM gpkgext_relations
        WHERE related_table_name = ?1 COLLATE NOCASE";
    let mut queries = vec![FOREIGN_KEYS];
    if connection.table_exists(None, "gpkgext_relations")? {
        queries.push(RELATED_TABLES);
    }
    let mut links = BTreeMap::<(String, i64), Vec<(String, String)>>::new();
    for query in queries {
        let mut query = connection.prepare(query)?;
        for found in query.query_map([table], |row| <(String, i64, String, String)>::try_from(row))? {
            let (other, id, from, to) = found?;
            links.entry((other, id)).or_default().push((from, to));
        }
    }
    Ok(links.into_iter().map(|((table, _), columns)| Link { table, columns }).collect())
}

impl Link {
    pub fn uses(&self, column: &str) -> bool {
        self.columns.iter().any(|(_, own)| own.eq_ignore_ascii_case(column))
    }

    /// Fails if any row points at the row with `key`. `table` and `key_column` are already quoted for SQL, and `edit`
    /// is what would be done, such as "deleting it".
    pub fn refuse_if_used(
        &self,
        connection: &Connection,
        table: &str,
        key_column: &str,
        key: i64,
        edit: &str,
    ) -> Result<()> {
        let pairs =
            self.columns.iter().map(|(from, to)| format!("own.{} = other.{}", quoted(to), quoted(from)));
        let query = format!(
            "SELECT 1 FROM {table} AS own, {} AS other WHERE own.{key_column} = ? AND {}",
            quoted(&self.table),
            Vec::from_iter(pairs).join(" AND ")
        );
        if connection.prepare_cached(&query)?.exists([key])? {
            bail!(
                "rows of {} depend on it, and {edit} would change them or leave them behind; {ADVICE}",
                self.table
            );
        }
        Ok(())
    }
}

/// The rows that were inserted and changed since the watch began, or since it last looked.
#[derive(Default)]
struct Touched {
    tables_added_to: BTreeSet<String>,
    /// The table and rowid of each row that was updated or deleted.
    changed: Vec<(String, i64)>,
}

/// Watches what the file's triggers do while a save runs.
pub struct TriggerWatch {
    table: String,
    touched: Arc<Mutex<Touched>>,
}

impl TriggerWatch {
    pub fn start(connection: &mut Connection, table: &str) -> Result<Self> {
        const BOOKKEEPING: [&str; 3] = ["rtree_", "gpkg_", "sqlite_"];
        let touched = Arc::<Mutex<Touched>>::default();
        let shared = touched.clone();
        connection.update_hook(Some(move |action: Action, _: &str, table: &str, rowid: i64| {
            if let Ok(mut touched) = shared.lock()
                && !BOOKKEEPING.iter().any(|start| table.starts_with(start))
            {
                match action {
                    Action::SQLITE_INSERT => _ = touched.tables_added_to.insert(table.into()),
                    _ => touched.changed.push((table.into(), rowid)),
                }
            }
        }))?;
        Ok(Self { table: table.into(), touched })
    }

    /// Fails if the last statement changed any row but the edited table's row with `key`.
    pub fn refuse_other_changes(&self, key: i64) -> Result<()> {
        let changed =
            self.touched.lock().map(|mut touched| std::mem::take(&mut touched.changed)).unwrap_or_default();
        match changed.iter().find(|(table, rowid)| !table.eq_ignore_ascii_case(&self.table) || *rowid != key)
        {
            Some((table, _)) => {
                bail!("a trigger in the file would also change other rows, in {table}; {ADVICE}")
            }
            None => Ok(()),
        }
    }

    /// Returns a warning for each other table that triggers added rows to, as an audit trail does.
    pub fn warnings(&self) -> Vec<String> {
        let tables = self.touched.lock().map(|touched| touched.tables_added_to.clone()).unwrap_or_default();
        let others = tables.into_iter().filter(|table| !table.eq_ignore_ascii_case(&self.table));
        others
            .map(|table| format!("A trigger in the GeoPackage also added or replaced rows in {table}."))
            .collect()
    }
}
