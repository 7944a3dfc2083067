//! Selects rows with a SQL `WHERE` clause, and works out a SQL expression for each row. The SQL is SQLite's. It can read
//! the one layer, and can write nothing.

mod functions;
mod mistake;
mod pitfalls;
mod table;

use std::borrow::Cow;

pub use mistake::Mistake;
use rayon::prelude::*;
use rusqlite::Connection;
use rusqlite::config::DbConfig;
use rusqlite::hooks::{AuthAction, AuthContext, Authorization};
use rusqlite::limits::Limit;
use rusqlite::types::ValueRef;
use table::{NUMBERS_FIRST, ROW_COLUMN, Rows};

use crate::data::layer::{Layer, compare_cells};
use crate::support::error::{Error, Result};
use crate::support::progress::Progress;

/// The table of all the layer's rows, which a subquery may read.
const WHOLE_LAYER: &str = "layer";
/// The table of the rows that one thread works on.
const OWN_ROWS: &str = "#rows";

fn quoted_name(name: &str) -> String {
    format!("\"{}\"", name.replace('"', "\"\""))
}

/// Returns a field's name as an expression must write it, which is in double quotes unless it is a plain word.
pub fn name_in_sql(name: &str) -> Cow<'_, str> {
    let is_a_word = name.starts_with(|letter: char| letter.is_ascii_alphabetic())
        && name.chars().all(|letter| letter.is_ascii_alphanumeric() || letter == '_');
    // SQLite knows its keywords, such as ORDER and CURRENT_DATE.
    let reads_as_a_name = || {
        let query = format!("SELECT {name} IS 'own' FROM (SELECT 'own' AS {})", quoted_name(name));
        Connection::open_in_memory().and_then(|own| own.query_row(&query, [], |row| row.get(0))) == Ok(true)
    };
    if is_a_word && reads_as_a_name() { name.into() } else { quoted_name(name).into() }
}

/// Returns a field's name as an expression on its layer must write it.
pub fn field_in_sql(layer: &Layer, field: usize) -> String {
    name_in_sql(Rows::new(layer, 0..0).name_of(field).unwrap_or_default()).into()
}

/// Returns a value as an expression must write it, to be compared with a field.
pub fn value_in_sql(layer: &Layer, field: usize, value: &str) -> String {
    let is_bare = match layer.fields[field].kind {
        crate::data::layer::FieldKind::Boolean => value.parse::<bool>().is_ok(),
        _ => layer.fields[field].is_numeric() && value.parse::<f64>().is_ok_and(f64::is_finite),
    };
    if is_bare { value.into() } else { format!("'{}'", value.replace('\'', "''")) }
}

/// Returns a value as a cell's text. A real number has the 15 digits that are sure, so that 0.1 + 0.2 is 0.3.
fn text_of(value: ValueRef) -> Option<String> {
    match value {
        ValueRef::Null => None,
        ValueRef::Integer(number) => Some(number.to_string()),
        ValueRef::Real(number) => Some(format!("{number:.14e}").parse().unwrap_or(number).to_string()),
        ValueRef::Text(bytes) | ValueRef::Blob(bytes) => Some(String::from_utf8_lossy(bytes).into()),
    }
}

fn authorize(request: AuthContext) -> Authorization {
    const REACHING_OUTSIDE: [&str; 4] = ["load_extension", "sqlite_", "fts", "rtree"];
    let is_allowed = match request.action {
        AuthAction::Select => true,
        AuthAction::Read { table_name, .. } => [WHOLE_LAYER, OWN_ROWS].contains(&table_name),
        AuthAction::Function { function_name } => {
            !REACHING_OUTSIDE.iter().any(|own| function_name.starts_with(own))
        }
        _ => false,
    };
    if is_allowed { Authorization::Allow } else { Authorization::Deny }
}

fn connect(whole: &Rows, own: Rows) -> rusqlite::Result<Connection> {
    const MOST_VALUE_BYTES: i32 = 1 << 20;
    let mut connection = Connection::open_in_memory()?;
    // Otherwise a misspelled "field" would be read as text, without a word.
    connection.set_db_config(DbConfig::SQLITE_DBCONFIG_DQS_DML, false)?;
    connection.set_limit(Limit::SQLITE_LIMIT_LENGTH, MOST_VALUE_BYTES)?;
    connection.create_collation(NUMBERS_FIRST, compare_cells)?;
    functions::register(&connection)?;
    whole.clone().register(&connection, WHOLE_LAYER)?;
    own.register(&connection, OWN_ROWS)?;
    // A table is declared when it is first read, which the authorizer would refuse.
    connection.prepare(&format!("SELECT 1 FROM {WHOLE_LAYER}, \"{OWN_ROWS}\""))?;
    connection.authorizer(Some(authorize))?;
    Ok(connection)
}

/// An expression that is known to be sound for a layer.
pub struct Expression {
    text: String,
}

impl Expression {
    /// Checks an expression against a layer's fields.
    pub fn new(layer: &Layer, text: &str) -> std::result::Result<Self, Mistake> {
        let rows = Rows::new(layer, 0..0);
        let mistake =
            |error: rusqlite::Error, skipped: usize| Mistake::of(&error, text, skipped, rows.column_names());
        let connection = connect(&rows, rows.clone()).map_err(|error| mistake(error, 0))?;
        // Bare, it cannot close a parenthesis of ours. Within ours, it cannot go on with ORDER BY or a second statement.
        for [open, close] in [["", ""], ["(", "\n)"]] {
            let start = format!("SELECT 1 FROM {WHOLE_LAYER} WHERE {open}");
            let statement = connection
                .prepare(&format!("{start}{text}{close}"))
                .map_err(|error| mistake(error, start.len()))?;
            if statement.parameter_count() > 0 {
                let name = statement.parameter_name(1).unwrap_or("?");
                let start = text.find(name).unwrap_or(0);
                let cause = format!("there is no field {name}");
                return Err(Mistake { expression: text.into(), span: start..start + name.len(), cause });
            }
        }
        pitfalls::first_in(layer, text).map_or(Ok(Self { text: text.into() }), Err)
    }

    /// Runs a query on each thread's share of `rows`, and returns what `read` makes of each result, in their order.
    fn run<T: Send>(
        layer: &Layer,
        rows: impl Iterator<Item = usize>,
        query: &str,
        progress: &Progress,
        read: impl Fn(ValueRef) -> T + Sync,
    ) -> Result<Vec<T>> {
        const STEPS_PER_LOOK: i32 = 50_000;
        const FEWEST_ROWS_SHARED: usize = 10_000;
        let (whole, wanted) = (Rows::new(layer, layer.live_rows()), Rows::new(layer, rows));
        let count = wanted.span.len();
        let share = count.div_ceil(rayon::current_num_threads()).max(FEWEST_ROWS_SHARED);
        let run_from = |start: usize| -> rusqlite::Result<Vec<T>> {
            let mut own = wanted.clone();
            own.span = start..count.min(start + share);
            let mut connection = connect(&whole, own)?;
            connection.progress_handler(STEPS_PER_LOOK, Some(progress.cancellation()))?;
            let mut statement = connection.prepare(query)?;
            statement.query_map([], |row| Ok(read(row.get_ref(0)?)))?.collect()
        };
        let shares: rusqlite::Result<Vec<Vec<T>>> =
            (0..count).into_par_iter().step_by(share).map(run_from).collect();
        progress.advance(0)?;
        let shares =
            shares.map_err(|error| Error::new(format!("the expression cannot be worked out: {error}")))?;
        Ok(shares.into_iter().flatten().collect())
    }

    /// Returns the rows of a layer for which the expression is true, in their order.
    pub fn select(&self, layer: &Layer, progress: &Progress) -> Result<Vec<usize>> {
        let query =
            format!("SELECT {ROW_COLUMN} FROM \"{OWN_ROWS}\" AS {WHOLE_LAYER} WHERE ({}\n)", self.text);
        Self::run(layer, layer.live_rows(), &query, progress, |row| row.as_i64().unwrap_or_default() as usize)
    }

    /// Returns the expression's value in each of some rows. `None` is a null.
    pub fn values(&self, layer: &Layer, rows: &[usize], progress: &Progress) -> Result<Vec<Option<String>>> {
        let query = format!("SELECT ({}\n) FROM \"{OWN_ROWS}\" AS {WHOLE_LAYER}", self.text);
        Self::run(layer, rows.iter().copied(), &query, progress, text_of)
    }
}

#[cfg(test)]
mod tests;
