//! Writes a new dBASE table, for exports.

use super::{DESCRIPTOR_BYTES, END_OF_DESCRIPTORS, FieldLayout};
use crate::data::layer::{Encoding, FieldKind, Layer};
use crate::support::error::{Context, Result};

/// Returns the layer as a UTF-8 table. Text over the format's limit of 254 bytes is cut, and ends in an ellipsis.
pub fn table(layer: &Layer) -> Result<Vec<u8>> {
    const TEXT_BYTES: usize = 254;
    let mut slots: Vec<FieldLayout> = Vec::new();
    for (field, column) in layer.fields.iter().zip(&layer.columns) {
        let widest = column.dictionary().values().map(str::len).max().unwrap_or(0);
        let (code, width, decimals) = match field.kind {
            FieldKind::Integer { .. } => (b'N', widest.max(9), 0),
            FieldKind::Real => (b'N', 19, 7),
            _ => (b'C', widest.clamp(1, TEXT_BYTES), 0),
        };
        let start = slots.last().map_or(1, |slot| slot.bytes.end);
        slots.push(FieldLayout {
            name: field.name.bytes().take(10).collect(),
            code,
            bytes: start..start + width,
            decimals,
        });
    }
    let mut out = vec![3, 100, 1, 1];
    out.extend((layer.rows as u32).to_le_bytes());
    out.extend((((slots.len() + 1) * DESCRIPTOR_BYTES + 1) as u16).to_le_bytes());
    out.extend((slots.last().map_or(1, |slot| slot.bytes.end) as u16).to_le_bytes());
    out.resize(DESCRIPTOR_BYTES, 0);
    for slot in &slots {
        let mut descriptor = [0; DESCRIPTOR_BYTES];
        descriptor[..slot.name.len()].copy_from_slice(&slot.name);
        (descriptor[11], descriptor[16], descriptor[17]) =
            (slot.code, slot.bytes.len() as u8, slot.decimals as u8);
        out.extend(descriptor);
    }
    out.push(END_OF_DESCRIPTORS);
    for row in 0..layer.rows {
        out.push(b' ');
        for (slot, column) in slots.iter().zip(&layer.columns) {
            let long = column.value(row).filter(|text| text.len() > TEXT_BYTES);
            let shortened =
                long.map(|text| format!("{}…", &text[..text.floor_char_boundary(TEXT_BYTES - 3)]));
            out.extend(slot.spell(shortened.as_deref().or(column.value(row)), Encoding::UTF_8).at_row(row)?);
        }
    }
    out.push(0x1a);
    Ok(out)
}
