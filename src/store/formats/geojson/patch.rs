//! Saving GeoJSON in place, as splices into its text.

use std::path::Path;

use serde_json::value::RawValue;

use super::{Document, Object, cell, kind_and_depth, number, parse, parts};
use crate::data::geometry::{Bounds, Xy};
use crate::data::layer::{FieldKind, Layer};
use crate::store::atomic_save::Staging;
use crate::store::formats::text::{Splice, TextFile};
use crate::store::formats::{CellChange, Moved, Patch, changed_outside};
use crate::support::error::{Context, Result, bail};

struct Splicer<'a> {
    file: &'a TextFile,
    splices: Vec<Splice>,
}

pub fn stage(path: &Path, layer: &Layer, patch: &Patch, staging: &mut Staging) -> Result<()> {
    let file = TextFile::read(path)?;
    let document = Document::parse(&file.text)?;
    if document.features.len() != layer.rows {
        return Err(changed_outside());
    }
    let mut splicer = Splicer { file: &file, splices: Vec::new() };
    for changes in patch.cells.chunk_by(|a, b| a.row == b.row) {
        splicer.set_cells(document.features[changes[0].row], layer, changes).at_row(changes[0].row)?;
    }
    for &row in &patch.reversed {
        splicer.reverse(&parse(document.features[row])?).at_row(row)?;
    }
    for &Moved { row, new: to, .. } in &patch.moved {
        splicer.move_point(&parse(document.features[row])?, to).at_row(row)?;
    }
    if !patch.moved.is_empty() {
        splicer.set_bounds(&document.collection, layer.native_bounds())?;
    }
    file.stage(path, splicer.splices, staging)
}

/// The new value as JSON, of the same type and style as the one it replaces.
fn spelt(new: Option<&str>, field: FieldKind, old: Option<(&str, FieldKind)>) -> Result<String> {
    let Some(new) = new else { return Ok("null".into()) };
    let is_number = serde_json::from_str::<serde_json::Number>(new).is_ok() && new.trim() == new;
    Ok(match old.map_or(field, |(_, kind)| kind) {
        FieldKind::Real if is_number && new.parse::<i64>().is_ok() => format!("{new}.0"),
        FieldKind::Real | FieldKind::Integer { .. } if is_number => new.into(),
        FieldKind::Boolean if ["true", "false"].contains(&new) => new.into(),
        _ => serde_json::to_string(new)?,
    })
}

/// A number may have been saved as `12.0` and still be held as `12`.
fn same_number(a: &str, b: &str) -> bool {
    a.parse::<f64>().is_ok_and(|a| b.parse() == Ok(a))
}

impl Splicer<'_> {
    fn replace(&mut self, old: &RawValue, new: String) {
        self.splices.push((self.file.span_of(old.get()), new));
    }

    /// Adds members at the end of an object.
    fn append(&mut self, raw: &RawValue, object: &Object, members: &str) {
        let (at, comma) = match object.0.last() {
            Some((_, last)) => (self.file.span_of(last.get()).end, ", "),
            None => (self.file.span_of(raw.get()).start + 1, ""),
        };
        self.splices.push((at..at, format!("{comma}{members}")));
    }

    fn set_cells(&mut self, raw_feature: &RawValue, layer: &Layer, changes: &[CellChange]) -> Result<()> {
        let feature: Object = parse(raw_feature)?;
        let properties = feature.get::<Object>("properties")?;
        let mut added = Vec::new();
        for change in changes {
            let field = &layer.fields[change.field];
            let raw = properties.as_ref().and_then(|properties| properties.member(&field.name));
            let old = raw.map(cell).transpose()?.flatten();
            let old = old.as_ref().map(|(text, kind)| (text.as_ref(), *kind));
            if !old
                .zip(change.old.as_deref())
                .is_some_and(|((found, kind), held)| kind == FieldKind::Real && same_number(found, held))
            {
                change.expect_old(old.map(|(text, _)| text))?;
            }
            let new = spelt(change.new.as_deref(), field.kind, old)?;
            match raw {
                Some(raw) => self.replace(raw, new),
                None => added.push(format!("{}: {new}", serde_json::to_string(&field.name)?)),
            }
        }
        let added = added.join(", ");
        match (feature.member("properties"), properties) {
            _ if added.is_empty() => {}
            (Some(raw), Some(properties)) => self.append(raw, &properties, &added),
            (Some(null), None) => self.replace(null, format!("{{{added}}}")),
            (None, _) => self.append(raw_feature, &feature, &format!("\"properties\": {{{added}}}")),
        }
        Ok(())
    }

    fn reverse(&mut self, feature: &Object) -> Result<()> {
        let (_, coordinates, depth) = geometry_of(feature)?;
        let reversed = match depth {
            1 => self.reversed(coordinates, |position| Ok(position.get().into()))?,
            _ => {
                self.reversed(coordinates, |part| self.reversed(part, |position| Ok(position.get().into())))?
            }
        };
        self.replace(coordinates, reversed);
        Ok(())
    }

    /// An array with its items in the opposite order, and the spacing between them as it was.
    fn reversed(&self, array: &RawValue, item: impl Fn(&RawValue) -> Result<String>) -> Result<String> {
        let items: Vec<&RawValue> = parse(array)?;
        let whole = self.file.span_of(array.get());
        let (mut text, mut done) = (String::new(), whole.start);
        for (slot, replacement) in items.iter().zip(items.iter().rev()) {
            let slot = self.file.span_of(slot.get());
            text += &self.file.text[done..slot.start];
            text += &item(replacement)?;
            done = slot.end;
        }
        Ok(text + &self.file.text[done..whole.end])
    }

    fn move_point(&mut self, feature: &Object, to: Xy) -> Result<()> {
        let (geometry, coordinates, depth) = geometry_of(feature)?;
        let [position] = parts(coordinates, depth)?.concat()[..] else {
            bail!("the shape is not a single point")
        };
        for (old, new) in parse::<Vec<&RawValue>>(position)?.into_iter().zip(to) {
            self.replace(old, new.to_string());
        }
        [feature, &geometry].into_iter().try_for_each(|object| self.set_bounds(object, Bounds::of([to])))
    }

    fn set_bounds(&mut self, object: &Object, bounds: Bounds) -> Result<()> {
        let numbers = object.get::<Vec<&RawValue>>("bbox")?.unwrap_or_default();
        let (lower, upper) = numbers.split_at(numbers.len() / 2);
        for (old, new) in lower.iter().zip(bounds.min).chain(upper.iter().zip(bounds.max)) {
            if number(old)? != new {
                self.replace(old, new.to_string());
            }
        }
        Ok(())
    }
}

fn geometry_of<'a>(feature: &Object<'a>) -> Result<(Object<'a>, &'a RawValue, usize)> {
    let geometry: Object = feature.get("geometry")?.ok_or_else(changed_outside)?;
    let Some(coordinates) = geometry.member("coordinates") else {
        bail!("a geometry collection cannot be edited")
    };
    let (_, depth) = kind_and_depth(&geometry)?;
    Ok((geometry, coordinates, depth))
}
