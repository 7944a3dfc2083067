//! Adds fields to the end of a dBASE table's records, and drops those that an undo has taken back.

use super::{DESCRIPTOR_BYTES, FieldLayout, Header};
use crate::data::layer::{Field, FieldKind, Layer, Width};
use crate::store::Patch;
use crate::store::formats::changed_outside;
use crate::support::error::{Result, bail};

const MOST_FIELDS: usize = 255;
const MOST_NAME_BYTES: usize = 10;
const MOST_TEXT_BYTES: usize = 254;

/// Returns a new field with the width that its slot will have.
pub fn new_field(layer: &Layer, wanted: Field) -> Result<Field> {
    let (kind, bytes, decimals) = match (wanted.kind, wanted.width) {
        (FieldKind::Integer { .. }, _) => (FieldKind::Integer { bits: 64 }, 10, 0),
        (FieldKind::Real, _) => (FieldKind::Real, 24, 15),
        (_, Width::Characters(most)) => (FieldKind::Text, most, 0),
        _ => (FieldKind::Text, MOST_TEXT_BYTES, 0),
    };
    if wanted.name.len() > MOST_NAME_BYTES {
        bail!("in a shapefile or a dBASE table, a field's name has {MOST_NAME_BYTES} characters at most");
    }
    if bytes > MOST_TEXT_BYTES {
        bail!("in a shapefile or a dBASE table, a field holds {MOST_TEXT_BYTES} characters at most");
    }
    if layer.fields.is_empty() {
        bail!("its .dbf is missing or has no fields");
    }
    if layer.fields.len() >= MOST_FIELDS {
        bail!("a shapefile or a dBASE table has {MOST_FIELDS} fields at most");
    }
    Ok(Field { kind, width: Width::Padded { bytes, decimals }, ..wanted })
}

/// Changes a header, and the bytes that it was read from, to have the layer's fields. Returns how many of each old
/// record's first bytes are kept.
pub(super) fn change_fields(
    header: &mut Header,
    head: &mut Vec<u8>,
    layer: &Layer,
    patch: &Patch,
) -> Result<usize> {
    if patch.fields.is_empty() {
        return Ok(header.record_bytes);
    }
    let kept = layer.fields.len() - patch.fields.added;
    if header.slots.len() != kept + patch.fields.dropped.len() {
        return Err(changed_outside());
    }
    let old_descriptors = (kept + 1) * DESCRIPTOR_BYTES..(header.slots.len() + 1) * DESCRIPTOR_BYTES;
    header.slots.truncate(kept);
    let kept_bytes = header.slots.last().map_or(1, |slot| slot.bytes.end);
    let (mut descriptors, mut end) = (Vec::new(), kept_bytes);
    for field in &layer.fields[kept..] {
        let Width::Padded { bytes, decimals } = field.width else { bail!("{} has no width", field.name) };
        let code = if field.is_numeric() { b'N' } else { b'C' };
        let slot = FieldLayout { name: field.name.clone().into(), code, bytes: end..end + bytes, decimals };
        descriptors.extend(slot.descriptor());
        header.slots.push(slot);
        end += bytes;
    }
    head.splice(old_descriptors, descriptors);
    let Ok(record_bytes) = u16::try_from(end) else {
        bail!("its records would be longer than the format allows")
    };
    let header_bytes = head.len() as u16;
    head[8..10].copy_from_slice(&header_bytes.to_le_bytes());
    head[10..12].copy_from_slice(&record_bytes.to_le_bytes());
    header.record_bytes = end;
    Ok(kept_bytes)
}
