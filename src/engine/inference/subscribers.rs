//! Detects fields that hold subscribers' names and telephone numbers, and keeps them from getting a role, since
//! fields with a role are displayed.

use crate::data::layer::Layer;
use crate::data::schema::Choice;
use crate::data::schema::aliases::plain;

fn is_telephone_number(value: &str) -> bool {
    let digits = value.bytes().filter(u8::is_ascii_digit).count();
    let is_date = value.get(4..5) == Some("-") && value.get(7..8) == Some("-");
    let is_dialled = value.chars().all(|letter| letter.is_ascii_digit() || "()-+. ".contains(letter));
    let is_decimal = value.matches('.').count() == 1 && !value.ends_with(".0");
    is_dialled && !is_date && !is_decimal && matches!(digits, 7 | 10 | 11)
}

/// Returns whether most of a field's values look like telephone numbers.
fn holds_telephone_numbers(layer: &Layer, field: usize) -> bool {
    let (mut values, mut numbers) = (0, 0);
    for value in layer.columns[field].filled() {
        values += 1;
        numbers += usize::from(is_telephone_number(value));
    }
    2 * numbers > values
}

fn is_named_for_subscribers(layer: &Layer, field: usize) -> bool {
    let name = plain(&layer.fields[field].name);
    ["subscriber", "customer", "custname", "caller", "phone", "lastname", "firstname", "surname", "resident"]
        .iter()
        .any(|word| name.contains(word))
        || ["tn", "ani", "tel"].contains(&name.as_str())
}

/// Returns whether a table has a field of subscribers' names or telephone numbers.
pub fn is_of_subscribers(layer: &Layer) -> bool {
    (0..layer.fields.len())
        .any(|field| is_named_for_subscribers(layer, field) || holds_telephone_numbers(layer, field))
}

/// Returns the field of an ALI extract's telephone numbers. The layer must have nothing withheld.
pub fn telephone_field(layer: &Layer) -> Option<usize> {
    (0..layer.fields.len()).find(|&field| holds_telephone_numbers(layer, field))
}

/// Returns an ALI extract with its plainly private fields blanked, except those that the user gave a role.
pub fn without_subscribers(layer: &Layer, chosen: &[Choice]) -> Layer {
    let layer = layer.unveiled();
    let is_private = |field: usize| {
        chosen.iter().all(|choice| choice.field != Some(field))
            && (is_named_for_subscribers(&layer, field) || holds_telephone_numbers(&layer, field))
    };
    layer.withholding(is_private, true)
}
