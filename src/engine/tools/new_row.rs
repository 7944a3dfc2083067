//! Creates new features, with ids in the layer's own pattern and the values that every row of the layer shares.

use uuid::Uuid;

use crate::data::geometry::{LayerXy, LonLat};
use crate::data::layer::{Column, FieldKind, Layer, Narrowing, Row, Shape, Vertex, number_between};
use crate::data::schema::{Behavior, Feature, LayerId, Role};
use crate::engine::edit::Edits;
use crate::support::error::{Error, Result};

fn plain_name(layer: &Layer, field: usize) -> String {
    layer.fields[field].name.to_lowercase().replace(['_', ' ', '.'], "")
}

/// Returns the layer's editable NENA DateUpdate field, if it has one.
pub fn date_field(layer: &Layer) -> Option<usize> {
    (0..layer.fields.len())
        .find(|&field| plain_name(layer, field) == "dateupdate" && layer.fields[field].is_editable())
}

/// Returns `sample` with its UUID replaced by a new one, or `None` if it contains no UUID.
fn with_new_uuid(sample: &str) -> Option<String> {
    const LENGTH: usize = 36;
    let old = (0..sample.len())
        .filter_map(|at| sample.get(at..at + LENGTH))
        .find(|text| Uuid::try_parse(text).is_ok())?;
    let new = Uuid::new_v4().to_string();
    Some(sample.replacen(old, &if old.contains(char::is_lowercase) { new } else { new.to_uppercase() }, 1))
}

/// Returns what stands before and after the counter in an id. The counter is the run of digits in which the id differs
/// from another.
fn around_counter<'a>(id: &'a str, other: &str) -> Option<[&'a str; 2]> {
    let alike = id.bytes().zip(other.bytes()).take_while(|(a, b)| a == b).count();
    let is_digit = |letter: char| letter.is_ascii_digit();
    let differing = id.get(alike..).and_then(|rest| rest.find(is_digit)).map(|at| alike + at);
    let within = differing
        .filter(|&at| at == alike)
        .or(id.get(..alike).and_then(|start| start.rfind(is_digit)))
        .or(differing)?;
    Some([id[..within].trim_end_matches(is_digit), id[within..].trim_start_matches(is_digit)])
}

/// Returns an id like `sample` whose counter is above all that the column has held, and all of `taken`.
fn with_next_number<'a>(
    sample: &str,
    other: &str,
    column: &Column,
    taken: impl Iterator<Item = &'a str>,
) -> Option<String> {
    let [before, after] = around_counter(sample, other)?;
    let highest_taken = taken.filter_map(|id| number_between(id, [before, after])).max();
    let next = column.highest_number([before, after]).max(highest_taken)?.checked_add(1)?;
    let width =
        if sample[before.len()..].starts_with('0') { sample.len() - before.len() - after.len() } else { 0 };
    Some(format!("{before}{next:0width$}{after}"))
}

/// Makes an id that follows a field's pattern and has never appeared in the layer or its change log. `copied` is the
/// id of the feature that the new one is split from.
fn new_id(edits: &Edits, layer: LayerId, field: usize, copied: Option<&str>) -> Option<String> {
    const IDS_JUDGED: usize = 200;
    let table = &edits.model.tables[layer];
    let column = &table.layer.columns[field];
    let former = || table.related.former_ids.get(&field).into_iter().flatten().map(String::as_str);
    let ids: Vec<&str> = column.filled().chain(former()).take(IDS_JUDGED).collect();
    let (first, second) = (*ids.first()?, *ids.get(1).or(ids.first())?);
    if let Some(id) = with_new_uuid(first) {
        return Some(id);
    }
    // If each street has its own counter, as in Elm_1 and Oak_1, only the copied id shows the pattern.
    let is_usual =
        |around| 2 * ids.iter().filter(|id| number_between(id, around).is_some()).count() >= ids.len();
    let (sample, other) = if around_counter(first, second).is_some_and(is_usual) {
        (first, second)
    } else {
        (copied?, copied?)
    };
    let added = edits.added().iter().filter(|added| added.layer == layer);
    with_next_number(
        sample,
        other,
        column,
        added.filter_map(|&added| edits.value(added, field)).chain(former()),
    )
}

/// Adds a feature with these values. Its own ids are generated anew, and ids that other systems assign are left
/// blank.
pub(super) fn add_copy(edits: &mut Edits, layer: LayerId, mut values: Row) -> Result<Feature> {
    let table = &edits.model.tables[layer];
    let mut ids = Vec::new();
    for (field, cell) in values.cells.iter_mut().enumerate() {
        let described = &table.layer.fields[field];
        if described.is_computed || table.layer.is_formula(table.layer.next_row(), field) {
            *cell = None;
        } else if *table.behaviors.of(field) == Behavior::OwnId {
            ids.push((field, new_id(edits, layer, field, cell.as_deref())));
            *cell = (!described.nullable && described.kind == FieldKind::Text).then(|| "".into());
        }
    }
    let feature = edits.insert(layer, values)?;
    for (field, id) in ids {
        match id {
            Some(id) => edits.set(feature, field, &id)?,
            None if table.layer.columns[field].filled().next().is_some() => {
                edits.side_effects.blank(feature, field)
            }
            None => {}
        }
    }
    for (field, _) in table.behaviors.iter().filter(|(_, behavior)| **behavior == Behavior::ForeignId) {
        if table.layer.columns[field].filled().next().is_some()
            && !table.layer.is_formula(feature.row(), field)
        {
            edits.leave_blank(feature, field);
        }
    }
    Ok(feature)
}

/// Adds a feature that has only its ids, the file's default values, and placeholders in fields that cannot be null.
pub fn add_feature(edits: &mut Edits, layer: LayerId, shape: Shape) -> Result<Feature> {
    let now = chrono::Local::now();
    let start = |field: &crate::data::layer::Field| match field.kind {
        _ if field.default.is_some() || field.nullable => field.default.as_deref().map(Box::from),
        _ if field.narrowing == Some(Narrowing::Guid) => {
            Some(format!("{:X}", Uuid::new_v4().braced()).into())
        }
        FieldKind::Text => Some("".into()),
        FieldKind::Date => Some(now.date_naive().to_string().into()),
        FieldKind::DateTime(zone) => {
            zone.spell(&now.to_rfc3339_opts(chrono::SecondsFormat::Secs, true)).map(Box::from)
        }
        FieldKind::Integer { .. } | FieldKind::Real => Some("0".into()),
        _ => None,
    };
    let cells = edits.model.tables[layer].layer.fields.iter().map(start).collect();
    add_copy(edits, layer, Row { cells, shape, former_key: None })
}

/// Gives a new feature the values that every row of its layer has, such as the agency's name.
pub(super) fn fill_with_constants(edits: &mut Edits, feature: Feature) -> Result<()> {
    const ROWS_TO_TELL_BY: usize = 5;
    let table = &edits.model.tables[feature.layer];
    if table.layer.rows < ROWS_TO_TELL_BY {
        return Ok(());
    }
    for (field, column) in table.layer.columns.iter().enumerate() {
        let is_of_the_address = table.roles.role_of(field).is_some_and(Role::is_of_the_address);
        let is_shared = matches!(
            table.behaviors.of(field),
            Behavior::Plain
                | Behavior::Sided { .. }
                | Behavior::ByParity { .. }
                | Behavior::ByDirection { is_cost: false, .. }
                | Behavior::OneWay(_)
                | Behavior::AtEnd { holds: crate::data::schema::EndValue::Level, .. }
        );
        let is_editable =
            table.layer.fields[field].is_editable() && !table.layer.is_formula(feature.row(), field);
        if column.is_constant() && is_editable && !is_of_the_address && is_shared {
            edits.set(feature, field, column.text(0))?;
        }
    }
    Ok(())
}

/// Projects a position into a layer's own coordinate system, rounded to within a millimeter.
pub(super) fn own_position(layer: &Layer, lonlat: LonLat) -> Result<LayerXy> {
    let crs =
        layer.crs.as_ref().ok_or_else(|| Error::new(format!("{} has no coordinate system", layer.name)))?;
    let own = crs.project(lonlat).filter(|&own| crs.to_lonlat(own).is_some());
    let own = own.ok_or_else(|| {
        Error::new(format!("{}, {} is outside the layer's coordinate system", lonlat[0], lonlat[1]))
    })?;
    let scale = if crs.is_geographic() { 1e9 } else { 1e4 };
    Ok(own.map(|axis| (axis * scale).round() / scale))
}

/// Projects a shape from longitude and latitude into a layer's own coordinate system.
pub fn own_shape(layer: &Layer, mut shape: Shape) -> Result<Shape> {
    for vertex in shape.parts.iter_mut().flatten() {
        *vertex = Vertex { xy: own_position(layer, vertex.xy)?, ..*vertex };
    }
    Ok(shape)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn column_of(values: [&str; 3]) -> Column {
        let mut builder = crate::data::layer::ColumnBuilder::default();
        for value in values {
            builder.push(Some(value));
        }
        builder.finish()
    }

    #[test]
    fn a_new_id_follows_its_layers_pattern() {
        for (ids, expected) in [
            (["7", "12", "9"], "13"),
            (
                ["RCL9@town911.example", "RCL10@town911.example", "RCL2@town911.example"],
                "RCL11@town911.example",
            ),
            (["RCL1@e911.example", "RCL10@e911.example", "other"], "RCL11@e911.example"),
            (
                [
                    "urn:emergency:uid:gis:RCL:0041:psap2.example",
                    "urn:emergency:uid:gis:RCL:0042:psap2.example",
                    "",
                ],
                "urn:emergency:uid:gis:RCL:0043:psap2.example",
            ),
        ] {
            assert_eq!(with_next_number(ids[0], ids[1], &column_of(ids), [].into_iter()).unwrap(), expected);
        }
        let mut column = column_of(["A1", "A2", "B70"]);
        let next =
            |column: &Column, sample| with_next_number(sample, sample, column, ["B71"].into_iter()).unwrap();
        assert_eq!([next(&column, "A1"), next(&column, "B70")], ["A3", "B72"]);
        // An id that was typed in since is not given out, even once it is replaced.
        column.set(0, Some("A8"));
        column.set(0, Some("A1"));
        assert_eq!(next(&column, "A1"), "A9");
        let old = "{0F8FAD5B-D9CB-469F-A165-70867728950E}";
        let new = with_new_uuid(old).unwrap();
        assert!(
            new != old && new == new.to_uppercase() && Uuid::try_parse(&new).is_ok() && new.starts_with('{')
        );
    }
}
