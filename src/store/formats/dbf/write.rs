//! Writes a new dBASE table, for exports.

use super::{DESCRIPTOR_BYTES, END_OF_DESCRIPTORS, FieldLayout};
use crate::data::layer::{Column, Encoding, Field, FieldKind, Layer, Width};
use crate::support::error::{Context, Result, bail};

const TEXT_BYTES: usize = 254;
const REAL_BYTES: usize = 19;
const REAL_DECIMALS: usize = 7;

/// Fails if `table` would cut one of a layer's texts short, or would be larger than GIS programs read.
pub fn refuse_what_would_be_cut(layer: &Layer) -> Result<()> {
    let mut record_bytes = 1;
    for (field, column) in layer.fields.iter().zip(&layer.columns) {
        record_bytes += slot_for(field, column, 0).bytes.len();
        if let Some(text) = column.filled().find(|text| text.len() > TEXT_BYTES) {
            bail!(
                "{} of {} has “{text}”, which is too long for a shapefile; write a GeoPackage",
                field.name,
                layer.name
            );
        }
    }
    if record_bytes * layer.rows > i32::MAX as usize {
        bail!("{} would be over the 2 GB that a shapefile holds; write a GeoPackage", layer.name);
    }
    Ok(())
}

fn slot_for(field: &Field, column: &Column, start: usize) -> FieldLayout {
    let widest = column.dictionary().values().map(str::len).max().unwrap_or(0);
    let (code, width, decimals) = match (field.kind, field.width) {
        (FieldKind::Integer { .. }, _) => (b'N', widest.max(9), 0),
        (FieldKind::Real, _) => (b'N', widest.max(REAL_BYTES), REAL_DECIMALS),
        (FieldKind::Date | FieldKind::DateTime(_), _) => (b'D', 8, 0),
        (_, Width::Characters(most)) => (b'C', widest.max(most).min(TEXT_BYTES), 0),
        _ => (b'C', widest.clamp(1, TEXT_BYTES), 0),
    };
    FieldLayout { name: field.name.bytes().take(10).collect(), code, bytes: start..start + width, decimals }
}

/// Returns the layer as a UTF-8 table. Text over the format's limit of 254 bytes is cut, and ends in an ellipsis.
/// A time keeps only its day.
pub fn table(layer: &Layer) -> Result<Vec<u8>> {
    let mut slots: Vec<FieldLayout> = Vec::new();
    for (field, column) in layer.fields.iter().zip(&layer.columns) {
        slots.push(slot_for(field, column, slots.last().map_or(1, |slot| slot.bytes.end)));
    }
    let mut out = vec![3, 100, 1, 1];
    out.extend((layer.rows as u32).to_le_bytes());
    out.extend((((slots.len() + 1) * DESCRIPTOR_BYTES + 1) as u16).to_le_bytes());
    out.extend((slots.last().map_or(1, |slot| slot.bytes.end) as u16).to_le_bytes());
    out.resize(DESCRIPTOR_BYTES, 0);
    for slot in &slots {
        out.extend(slot.descriptor());
    }
    out.push(END_OF_DESCRIPTORS);
    for row in 0..layer.rows {
        out.push(b' ');
        for (slot, column) in slots.iter().zip(&layer.columns) {
            let long = column.value(row).filter(|text| text.len() > TEXT_BYTES);
            let shortened =
                long.map(|text| format!("{}…", &text[..text.floor_char_boundary(TEXT_BYTES - 3)]));
            let day = column.value(row).filter(|_| slot.code == b'D').and_then(|time| time.split('T').next());
            out.extend(
                slot.spell(shortened.as_deref().or(day).or(column.value(row)), Encoding::UTF_8)
                    .at_row(row)?,
            );
        }
    }
    out.push(0x1a);
    Ok(out)
}
