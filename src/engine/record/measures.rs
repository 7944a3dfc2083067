//! Recomputes lengths, areas, costs and coordinate fields when a feature's shape changes.

use crate::data::layer::is_blank;
use crate::data::layer::{Comma, Shape, sexagesimal};
use crate::data::schema::{Basis, Behavior, Digits, Feature, Measure, Quantity};
use crate::engine::edit::Edits;
use crate::engine::side_effects::Concern;

/// Writes a number into a cell with the decimal mark that its column has.
pub(super) fn set_number(edits: &mut Edits, feature: Feature, field: usize, number: f64, digits: Digits) {
    let layer = &edits.model.tables[feature.layer].layer;
    let example = layer.columns[field].filled().next().unwrap_or_default();
    let text = sexagesimal::write_like(number, example)
        .unwrap_or_else(|| digits.write(number, &layer.fields[field]));
    let has_comma = layer.comma == Comma::Decimal && example.contains(',');
    edits.follow_with(feature, field, &if has_comma { text.replace('.', ",") } else { text });
}

pub(super) fn follow(edits: &mut Edits, feature: Feature) {
    let table = &edits.model.tables[feature.layer];
    let before = edits.original(feature).map(|original| table.layer.shape(original.row()));
    let after = edits.shape_or_position(feature);
    for (field, behavior) in table.behaviors.iter() {
        let is_an_axis = table.layer.coordinate_fields.is_some_and(|axes| axes.contains(&field));
        let is_to_be_filled = before.is_none() || !is_blank(edits.cell(feature, field));
        if is_an_axis || !is_to_be_filled || edits.is_changed(feature, field) {
            continue;
        }
        let shapes = Shapes { before: before.as_ref(), after: &after };
        match *behavior {
            Behavior::Measure(measure) => measure_again(edits, feature, field, measure, shapes),
            Behavior::ByDirection { is_cost: true, .. } => {
                let decimals =
                    edits.cell(feature, field).split_once('.').map_or(0, |(_, fraction)| fraction.len());
                let digits = Digits { decimals, is_sure: false };
                let measure =
                    Measure { quantity: Quantity::Length(Basis::GroundMeters), scale: None, digits };
                measure_again(edits, feature, field, measure, shapes);
            }
            Behavior::Unclear(unclear) if unclear.when_reshaped && before.is_some() => {
                edits.side_effects.doubt(feature, field, Concern::Unclear);
            }
            _ => {}
        }
    }
}

#[derive(Clone, Copy)]
struct Shapes<'a> {
    /// The shape before the edit, or `None` for a new feature.
    before: Option<&'a Shape>,
    after: &'a Shape,
}

fn measure_again(edits: &mut Edits, feature: Feature, field: usize, measure: Measure, shapes: Shapes) {
    let layer = &edits.model.tables[feature.layer].layer;
    let quantity_of = |shape: &Shape| measure.quantity.of(layer.crs.as_ref()?, layer.shapes.kind, shape);
    let Some(after) = quantity_of(shapes.after) else { return };
    let before = shapes.before.and_then(quantity_of).filter(|&before| before != 0.0);
    // A negative cost marks a direction as closed to traffic.
    let held = layer.comma.parse(edits.cell(feature, field)).filter(|&held| held > 0.0);
    let number = match (measure.scale, held.zip(before)) {
        _ if before == Some(after) => return,
        (Some(scale), _) => scale * after,
        (None, Some((held, before))) => held * after / before,
        (None, None) if shapes.before.is_none() => return edits.side_effects.blank(feature, field),
        (None, None) => return,
    };
    set_number(edits, feature, field, number, measure.digits);
}
