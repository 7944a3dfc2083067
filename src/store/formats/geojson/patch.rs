//! Saves a patch into a GeoJSON file by replacing ranges of its text.

use serde_json::value::RawValue;

use super::{Document, Object, cell, geometry, kind_and_depth, number, parse, parts, push_geometry};
use crate::data::geometry::{Bounds, LayerXy};
use crate::data::layer::{FieldKind, Layer, ShapeKind, Shapes};
use crate::store::atomic_save::Staging;
use crate::store::formats::text::{Splice, TextFile, line_end_of};
use crate::store::formats::{Save, changed_outside};
use crate::store::{CellChange, Patch, ShapeChange};
use crate::support::error::{Context, Result, bail};

struct Splicer<'a> {
    file: &'a TextFile,
    layer: &'a Layer,
    splices: Vec<Splice>,
}

pub fn stage(save: &Save, staging: &mut Staging) -> Result<()> {
    let Save { dataset, layer, patch, .. } = *save;
    let mut file = TextFile::read(&dataset.path)?;
    if !patch.fields.dropped.is_empty() {
        file.splice(dropping_fields(&file, &patch.fields.dropped)?);
    }
    if patch.fields.added > 0 {
        file.splice(adding_fields(&file, layer, patch.fields.added)?);
    }
    let document = Document::parse(&file.text)?;
    patch.expect_records(layer.rows, document.features.len())?;
    let feature_of = |row: usize| document.features[patch.place_of(row)];
    let mut splicer = Splicer { file: &file, layer, splices: Vec::new() };
    for deletion in &patch.deleted {
        splicer.set_cells(feature_of(deletion.row), &deletion.cells).at_row(deletion.row)?;
    }
    // The loop above only checked the deleted features' old values, so discard its splices.
    splicer.splices.clear();
    for changes in patch.cells_by_row() {
        splicer.set_cells(feature_of(changes[0].row), changes).at_row(changes[0].row)?;
    }
    for change in &patch.shapes {
        splicer.reshape(feature_of(change.row), change).at_row(change.row)?;
    }
    if patch.changes_row_count() {
        splicer.insert_and_delete(&document, patch)?;
    }
    if patch.changes_bounds() {
        splicer.set_bounds(&document.collection, layer.native_bounds())?;
    }
    file.stage(&dataset.path, splicer.splices, staging)
}

/// Returns the splices that take these members from the end of every feature's properties.
fn dropping_fields(file: &TextFile, names: &[String]) -> Result<Vec<Splice>> {
    let mut splices = Vec::new();
    for raw_feature in Document::parse(&file.text)?.features {
        let feature: Object = parse(raw_feature)?;
        let (Some(raw), Some(Object(members))) = (feature.member("properties"), feature.get("properties")?)
        else {
            continue;
        };
        let kept = members.iter().rposition(|(key, _)| !names.iter().any(|name| name == key));
        let end_of = |member: usize| file.span_of(members[member].1.get()).end;
        match kept {
            Some(last_kept) => splices.push((end_of(last_kept)..end_of(members.len() - 1), String::new())),
            None => splices.push((file.span_of(raw.get()), "{}".into())),
        }
    }
    Ok(splices)
}

/// Returns the splices that give every feature a null for each of the layer's last `count` fields.
fn adding_fields(file: &TextFile, layer: &Layer, count: usize) -> Result<Vec<Splice>> {
    let mut splicer = Splicer { file, layer, splices: Vec::new() };
    let added = layer.fields.len() - count..layer.fields.len();
    for (row, feature) in Document::parse(&file.text)?.features.into_iter().enumerate() {
        let nulls =
            Vec::from_iter(added.clone().map(|field| CellChange { row, field, old: None, new: None }));
        splicer.set_cells(feature, &nulls)?;
    }
    Ok(splicer.splices)
}

/// Returns whether a feature's geometry is a MultiPoint, MultiLineString or MultiPolygon.
fn is_multi(feature: &Object) -> bool {
    let name = || feature.get::<Object>("geometry").ok()??.get::<String>("type").ok()?;
    name().is_some_and(|name| name.starts_with("Multi"))
}

/// Returns the new value as JSON, in the same type and style as the value that it replaces.
fn json_value(new: Option<&str>, field: FieldKind, old: Option<(&str, FieldKind)>) -> Result<String> {
    let Some(new) = new else { return Ok("null".into()) };
    let is_number = serde_json::from_str::<serde_json::Number>(new).is_ok() && new.trim() == new;
    Ok(match old.map_or(field, |(_, kind)| kind) {
        FieldKind::Real if is_number && new.parse::<i64>().is_ok() => format!("{new}.0"),
        FieldKind::Real | FieldKind::Integer { .. } if is_number => new.into(),
        FieldKind::Boolean if ["true", "false"].contains(&new) => new.into(),
        _ => serde_json::to_string(new)?,
    })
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

    fn set_cells(&mut self, raw_feature: &RawValue, changes: &[CellChange]) -> Result<()> {
        let feature: Object = parse(raw_feature)?;
        let properties = feature.get::<Object>("properties")?;
        let mut added = Vec::new();
        let mut added_to_feature = Vec::new();
        for change in changes.iter().filter(|change| !self.layer.is_withheld(change.field)) {
            let field = &self.layer.fields[change.field];
            let is_identifier = self.layer.identifier_field == Some(change.field);
            let owner = if is_identifier { Some(&feature) } else { properties.as_ref() };
            let raw = owner.and_then(|owner| owner.member(&field.name));
            let old = raw.map(cell).transpose()?.flatten();
            let old = old.as_ref().map(|(text, kind)| (text.as_ref(), *kind));
            let found = old.map(|(text, _)| text);
            if !found.zip(change.old.as_deref()).is_some_and(|(found, held)| field.holds_alike(found, held)) {
                change.expect_old(found)?;
            }
            let new = json_value(change.new.as_deref(), field.kind, old)?;
            let member = format!("{}: {new}", serde_json::to_string(&field.name)?);
            match raw {
                Some(raw) => self.replace(raw, new),
                None if is_identifier => added_to_feature.push(member),
                None => added.push(member),
            }
        }
        let added = added.join(", ");
        match (feature.member("properties"), properties) {
            _ if added.is_empty() => {}
            (Some(raw), Some(properties)) => self.append(raw, &properties, &added),
            (Some(null), None) => self.replace(null, format!("{{{added}}}")),
            (None, _) => added_to_feature.push(format!("\"properties\": {{{added}}}")),
        }
        if !added_to_feature.is_empty() {
            self.append(raw_feature, &feature, &added_to_feature.join(", "));
        }
        Ok(())
    }

    fn reshape(&mut self, raw_feature: &RawValue, change: &ShapeChange) -> Result<()> {
        let feature: Object = parse(raw_feature)?;
        let mut found = Shapes::default();
        let kind =
            feature.get("geometry")?.map_or(Ok(ShapeKind::None), |old| push_geometry(&old, &mut found, 0))?;
        found.end_row(kind);
        change.expect_old(&found.stored(0).1)?;
        let is_plain = geometry_of(&feature).is_ok();
        if is_plain && kind == ShapeKind::Line && change.is_reversal() {
            return self.reverse(&feature);
        }
        if let Some(to) = change.as_move()
            && is_plain
        {
            return self.move_point(&feature, to);
        }
        let new = geometry(self.layer.shapes.kind, &change.new, is_multi(&feature)).to_string();
        match feature.member("geometry") {
            Some(old) => self.replace(old, new),
            None => self.append(raw_feature, &feature, &format!("\"geometry\": {new}")),
        }
        self.set_bounds(&feature, change.new.bounds())
    }

    /// Returns the JSON for an inserted row. `number` is its id, if the file numbers its features.
    fn new_feature(&self, row: usize, number: Option<i64>, is_multi: bool) -> Result<String> {
        let layer = self.layer;
        let mut identifier = number.map(|number| number.to_string());
        let mut properties = Vec::new();
        for (place, (field, column)) in layer.fields.iter().zip(&layer.columns).enumerate() {
            let value = match column.value(row) {
                Some(nested) if field.kind == FieldKind::Opaque && nested.starts_with(['[', '{']) => {
                    nested.into()
                }
                value => json_value(value, field.kind, None)?,
            };
            if layer.identifier_field == Some(place) {
                identifier = column.value(row).map(|_| value);
            } else {
                properties.push(format!("{}: {value}", serde_json::to_string(&field.name)?));
            }
        }
        let identifier = identifier.map_or(String::new(), |identifier| format!("\"id\": {identifier}, "));
        let shape = layer.shape(row);
        let shape = if layer.coordinate_fields.is_some() { Default::default() } else { shape };
        let geometry = geometry(layer.shapes.kind, &shape, is_multi);
        let properties = properties.join(", ");
        Ok(format!(
            "{{\"type\": \"Feature\", {identifier}\"properties\": {{{properties}}}, \"geometry\": {geometry}}}"
        ))
    }

    /// Inserts and deletes features. Every other feature keeps its text, and new ones get the same separator as the
    /// file's first two.
    fn insert_and_delete(&mut self, document: &Document, patch: &Patch) -> Result<()> {
        let text = &self.file.text;
        let spans: Vec<_> =
            document.features.iter().map(|feature| self.file.span_of(feature.get())).collect();
        let line_end = line_end_of(text);
        let separator = match (&spans[..], &document.lists[..]) {
            (_, [_, _, ..]) => bail!("it holds several collections, so features cannot be added or deleted"),
            ([first, second, ..], _) => text[first.end..second.start].to_owned(),
            (_, [_]) => format!(",{line_end}"),
            (_, []) if text.starts_with('\x1e') => format!("{line_end}\x1e"),
            (_, []) => line_end.into(),
        };
        let features = document.features.iter().map(|feature| parse::<Object>(feature));
        let mut last_number = None;
        let mut are_multi = false;
        for feature in features.take(if patch.inserted.is_empty() { 0 } else { usize::MAX }) {
            let feature = feature?;
            last_number = last_number.max(feature.member("id").and_then(|id| id.get().parse::<i64>().ok()));
            are_multi = is_multi(&feature);
        }

        let mut places = patch.by_place();
        let mut has_one_before = false;
        for place in 0..=spans.len() {
            let changes = places.remove(&place).unwrap_or_default();
            let gap = match (place.checked_sub(1), spans.get(place)) {
                (Some(before), Some(span)) => spans[before].end..span.start,
                (Some(before), None) => spans[before].end..spans[before].end,
                (None, Some(span)) => span.start..span.start,
                (None, None) => {
                    let inside =
                        document.lists.first().map_or(0, |list| self.file.span_of(list.get()).start + 1);
                    inside..inside
                }
            };
            // Build the text for the gap before this feature.
            let mut filling = String::new();
            for &row in &changes.inserted_before {
                last_number = last_number.map(|last| last + 1);
                filling += if std::mem::replace(&mut has_one_before, true) { &separator } else { "" };
                filling += &self.new_feature(row, last_number, are_multi)?;
            }
            let stays = place < spans.len() && changes.deletion.is_none();
            if stays && std::mem::replace(&mut has_one_before, true) {
                filling += if gap.is_empty() { &separator } else { &text[gap.clone()] };
            }
            let replaced = if changes.deletion.is_some() { gap.start..spans[place].end } else { gap };
            if text[replaced.clone()] != filling {
                self.splices.push((replaced, filling));
            }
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

    /// Returns an array's text with the items in reverse order and the spacing unchanged.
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

    fn move_point(&mut self, feature: &Object, to: LayerXy) -> Result<()> {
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
        if bounds.is_empty() {
            return Ok(());
        }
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
