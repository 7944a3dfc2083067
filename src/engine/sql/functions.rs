//! Adds the functions that users know from ArcGIS and QGIS, and that SQLite lacks or has for ASCII alone.

use rusqlite::Connection;
use rusqlite::functions::{Context, FunctionFlags};
use rusqlite::types::ValueRef;

use super::text_of;
use crate::data::address::mixed_case;

const PURE: FunctionFlags = FunctionFlags::SQLITE_UTF8.union(FunctionFlags::SQLITE_DETERMINISTIC);

/// Padding is refused beyond this length, which no field has.
const MOST_PADDED: usize = 10_000;

fn text(call: &Context, argument: usize) -> Option<String> {
    text_of(call.get_raw(argument))
}

fn number(call: &Context, argument: usize) -> rusqlite::Result<Option<f64>> {
    match call.get_raw(argument) {
        ValueRef::Integer(number) => Ok(Some(number as f64)),
        other => match text_of(other) {
            Some(text) => {
                text.trim().parse().map(Some).map_err(|_| refusal(format!("“{text}” is not a number")))
            }
            None => Ok(None),
        },
    }
}

fn refusal(cause: String) -> rusqlite::Error {
    rusqlite::Error::UserFunctionError(cause.into())
}

/// Pads text on the left or the right. Longer text stays whole, since cutting a code would make another code.
fn padded(call: &Context, on_the_left: bool) -> rusqlite::Result<Option<String>> {
    let (Some(text), Some(length), Some(fill)) = (text(call, 0), number(call, 1)?, text(call, 2)) else {
        return Ok(None);
    };
    if length as usize > MOST_PADDED {
        return Err(refusal(format!("text cannot be padded to {length} characters")));
    }
    let padding =
        String::from_iter(fill.chars().cycle().take((length as usize).saturating_sub(text.chars().count())));
    Ok(Some(if on_the_left { padding + &text } else { text + &padding }))
}

pub fn register(connection: &Connection) -> rusqlite::Result<()> {
    let of_text = |name: &str, change: fn(&str) -> String| {
        connection.create_scalar_function(name, 1, PURE, move |call| Ok(text(call, 0).as_deref().map(change)))
    };
    of_text("upper", str::to_uppercase)?;
    of_text("lower", str::to_lowercase)?;
    of_text("title", |text| mixed_case(&text.to_uppercase()))?;
    connection.create_scalar_function("char_length", 1, PURE, |call| {
        Ok(text(call, 0).map(|text| text.chars().count() as i64))
    })?;
    connection.create_scalar_function("left", 2, PURE, |call| {
        let start = |(text, length): (String, f64)| String::from_iter(text.chars().take(length as usize));
        Ok(text(call, 0).zip(number(call, 1)?).map(start))
    })?;
    connection.create_scalar_function("right", 2, PURE, |call| {
        let end = |(text, length): (String, f64)| {
            String::from_iter(text.chars().skip(text.chars().count().saturating_sub(length as usize)))
        };
        Ok(text(call, 0).zip(number(call, 1)?).map(end))
    })?;
    connection.create_scalar_function("lpad", 3, PURE, |call| padded(call, true))?;
    connection.create_scalar_function("rpad", 3, PURE, |call| padded(call, false))?;
    connection.create_scalar_function("floor", 1, PURE, |call| {
        Ok(number(call, 0)?.map(|own| own.floor() as i64))
    })?;
    for name in ["ceil", "ceiling"] {
        connection.create_scalar_function(name, 1, PURE, |call| {
            Ok(number(call, 0)?.map(|own| own.ceil() as i64))
        })?;
    }
    connection.create_scalar_function("mod", 2, PURE, |call| {
        Ok(number(call, 0)?.zip(number(call, 1)?).map(|(a, b)| a % b))
    })
}
