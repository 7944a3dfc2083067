//! Writes a layer as a new workbook.

use std::borrow::Cow;

use rust_xlsxwriter::{Format, Workbook};

use crate::data::layer::{Layer, MOST_CELL_CHARACTERS};
use crate::support::error::Result;
use crate::support::wording::thousands;

/// Returns a sheet name that Excel allows, short enough for a sheet number to be appended.
pub fn sheet_name(wanted: &str) -> String {
    const LETTERS: usize = 28;
    let name: String = wanted.chars().filter(|letter| !"[]:*?/\\'".contains(*letter)).take(LETTERS).collect();
    if name.is_empty() { "Sheet".into() } else { name }
}

fn is_overlong(text: &str) -> bool {
    text.len() > MOST_CELL_CHARACTERS && text.encode_utf16().count() > MOST_CELL_CHARACTERS
}

/// Returns whether `workbook` would have to cut any of a layer's values short.
pub fn has_overlong_cells(layer: &Layer) -> bool {
    layer.columns.iter().any(|column| column.filled().any(is_overlong))
}

/// Returns text that fits in a cell. Longer text is cut short, and ends by saying so.
fn fitted(text: &str) -> Cow<'_, str> {
    if !is_overlong(text) {
        return text.into();
    }
    let mark = format!("… [cut short: it has {} characters]", thousands(text.chars().count()));
    let mut room = MOST_CELL_CHARACTERS - mark.chars().count();
    let mut kept = String::new();
    for letter in text.chars() {
        let Some(left) = room.checked_sub(letter.len_utf16()) else { break };
        room = left;
        kept.push(letter);
    }
    (kept + &mark).into()
}

/// Returns the layer as .xlsx bytes. Text is written as text, so nothing in it can run as a formula.
pub fn workbook(layer: &Layer) -> Result<Vec<u8>> {
    const ROWS_PER_SHEET: usize = 1_048_575;
    let mut book = Workbook::new();
    let name = sheet_name(&layer.name);
    let live: Vec<usize> = layer.live_rows().collect();
    for (number, first) in (0..live.len().max(1)).step_by(ROWS_PER_SHEET).enumerate() {
        let rows = &live[first..live.len().min(first + ROWS_PER_SHEET)];
        let sheet = book.add_worksheet().set_name(if number == 0 {
            name.clone()
        } else {
            format!("{name} {}", number + 1)
        })?;
        for ((field, values), column) in layer.fields.iter().zip(&layer.columns).zip(0..) {
            sheet.write_string_with_format(0, column, &field.name, &Format::new().set_bold())?;
            for (text, line) in
                rows.iter().map(|&row| values.text(row)).zip(1..).filter(|(text, _)| !text.is_empty())
            {
                match text.parse::<f64>() {
                    Ok(number)
                        if number.is_finite()
                            && (field.is_numeric() || number.to_string() == text)
                            && text.len() <= super::MOST_NUMBER_CHARACTERS =>
                    {
                        sheet.write_number(line, column, number)?
                    }
                    _ => sheet.write_string(line, column, fitted(text))?,
                };
            }
            let widest = values.filled().take(1000).map(str::len).max().unwrap_or(0).max(field.name.len());
            sheet.set_column_width(column, widest.min(90) as f64 + 3.0)?;
        }
        sheet.set_freeze_panes(1, 0)?.autofilter(
            0,
            0,
            rows.len() as u32,
            layer.fields.len().saturating_sub(1) as u16,
        )?;
    }
    Ok(book.save_to_buffer()?)
}
