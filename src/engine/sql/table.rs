//! Shows a layer in memory to SQLite as a read-only virtual table, so that no row is copied.

use std::borrow::Cow;
use std::ffi::{CStr, CString, c_int};
use std::ops::Range;
use std::panic::AssertUnwindSafe;
use std::sync::Arc;

use rusqlite::types::Null;
use rusqlite::vtab::{Context, Filters, IndexInfo, Module, VTab, VTabConnection, VTabCursor};
use rusqlite::{Connection, ffi};

use super::quoted_name;
use crate::data::layer::{FieldKind, Layer};

/// The collation of text columns. Without it '99' would be greater than '100' in a CSV file, whose fields are all text.
pub const NUMBERS_FIRST: &str = "numbers_first";

/// What one column of the table holds.
#[derive(Clone, Copy)]
enum Holds {
    Key,
    Field(usize),
}

/// Some of a layer's rows.
#[derive(Clone)]
pub struct Rows {
    layer: Arc<AssertUnwindSafe<Layer>>,
    /// Each column, with its name.
    columns: Arc<[(String, Holds)]>,
    rows: Arc<[u32]>,
    /// Which of `rows` the table has.
    pub span: Range<usize>,
}

impl Rows {
    /// Takes rows of a layer. Fields that may name subscribers are left out.
    pub fn new(layer: &Layer, rows: impl Iterator<Item = usize>) -> Self {
        let fields = (0..layer.fields.len()).filter(|&field| !layer.is_withheld(field));
        let named = fields.map(|field| (layer.fields[field].name.clone(), Holds::Field(field)));
        let mut columns: Vec<(String, Holds)> = Vec::new();
        for (name, holds) in named.chain(layer.key_name.clone().map(|name| (name, Holds::Key))) {
            // SQL ignores letter case in names, though GeoJSON and CSV do not.
            match (columns.iter().any(|(taken, _)| taken.eq_ignore_ascii_case(&name)), holds) {
                (false, _) => columns.push((name, holds)),
                (true, Holds::Field(field)) => columns.push((format!("{name} ({})", field + 1), holds)),
                (true, Holds::Key) => {}
            }
        }
        let rows: Arc<[u32]> = rows.map(|row| row as u32).collect();
        Self {
            layer: Arc::new(AssertUnwindSafe(layer.clone())),
            columns: columns.into(),
            span: 0..rows.len(),
            rows,
        }
    }

    pub fn column_names(&self) -> impl Iterator<Item = &str> {
        self.columns.iter().map(|(name, _)| name.as_str())
    }

    /// Returns the name by which SQL knows a field.
    pub fn name_of(&self, field: usize) -> Option<&str> {
        let column =
            self.columns.iter().find(|(_, holds)| matches!(holds, Holds::Field(own) if *own == field));
        column.map(|(name, _)| name.as_str())
    }

    /// Makes the rows a table of a connection. Its last column, `ROW_COLUMN`, is each row's index in the layer.
    pub fn register(self, connection: &Connection, name: &str) -> rusqlite::Result<()> {
        const MODULE: Module<Table> = Module::eponymous_only_module();
        connection.create_module(name, &MODULE, Some(self))
    }

    fn declaration(&self) -> String {
        let mut columns = Vec::new();
        for (name, holds) in self.columns.iter() {
            let kind = match *holds {
                Holds::Key => "INTEGER",
                Holds::Field(field) => match self.layer.fields[field].kind {
                    FieldKind::Integer { .. } | FieldKind::Boolean => "INTEGER",
                    FieldKind::Real => "REAL",
                    FieldKind::Text => &format!("TEXT COLLATE {NUMBERS_FIRST}"),
                    _ => "TEXT",
                },
            };
            columns.push(format!("{} {kind}", quoted_name(name)));
        }
        columns.push(format!("{ROW_COLUMN} INTEGER HIDDEN"));
        format!("CREATE TABLE x({})", columns.join(", "))
    }
}

/// The hidden column of row indexes. `rowid` would not do, since a field may have that name.
pub const ROW_COLUMN: &str = "\"#row\"";

#[repr(C)]
struct Table {
    base: ffi::sqlite3_vtab,
    rows: Rows,
}

// SAFETY: only SQLite touches the pointers in `base`, and only from the thread that has the connection.
unsafe impl Send for Table {}

// SAFETY: the struct has C's layout and starts with `sqlite3_vtab`, as the trait requires.
unsafe impl VTab for Table {
    type Aux = Rows;
    type Cursor<'a> = Cursor<'a>;

    fn connect(
        _: &mut VTabConnection,
        rows: Option<&Rows>,
        _: &str,
        _: &str,
        _: &str,
        _: &[&str],
    ) -> rusqlite::Result<(Cow<'static, CStr>, Self)> {
        let rows = rows.ok_or(rusqlite::Error::InvalidQuery)?.clone();
        Ok((CString::new(rows.declaration())?.into(), Self { base: ffi::sqlite3_vtab::default(), rows }))
    }

    fn best_index(&self, _: &mut IndexInfo) -> rusqlite::Result<bool> {
        Ok(true)
    }

    fn open(&self) -> rusqlite::Result<Cursor<'_>> {
        Ok(Cursor { base: ffi::sqlite3_vtab_cursor::default(), rows: &self.rows, place: 0 })
    }
}

#[repr(C)]
struct Cursor<'a> {
    base: ffi::sqlite3_vtab_cursor,
    rows: &'a Rows,
    place: usize,
}

// SAFETY: the struct has C's layout and starts with `sqlite3_vtab_cursor`, as the trait requires.
unsafe impl VTabCursor for Cursor<'_> {
    fn filter(&mut self, _: c_int, _: Option<&CStr>, _: &Filters<'_>) -> rusqlite::Result<()> {
        self.place = self.rows.span.start;
        Ok(())
    }

    fn next(&mut self) -> rusqlite::Result<()> {
        self.place += 1;
        Ok(())
    }

    fn eof(&self) -> bool {
        self.place >= self.rows.span.end
    }

    fn column(&self, result: &mut Context, column: c_int) -> rusqlite::Result<()> {
        let (layer, row) = (&self.rows.layer, self.rows.rows[self.place] as usize);
        let field = match self.rows.columns.get(column as usize) {
            Some((_, Holds::Field(field))) => *field,
            Some((_, Holds::Key)) => return result.set_result(layer.key(row)),
            None => return result.set_result(row as i64),
        };
        let Some(text) = layer.columns[field].value(row) else { return result.set_result(Null) };
        match layer.fields[field].kind {
            FieldKind::Integer { .. } if let Ok(number) = text.parse::<i64>() => result.set_result(number),
            FieldKind::Real if let Ok(number) = text.parse::<f64>() => result.set_result(number),
            FieldKind::Boolean if let Ok(is_true) = text.parse::<bool>() => result.set_result(is_true),
            _ => result.set_result(text),
        }
    }

    fn rowid(&self) -> rusqlite::Result<i64> {
        Ok(self.rows.rows[self.place].into())
    }
}
