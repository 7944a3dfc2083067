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

/// Returns whether a text has a ten-digit telephone number among other words, as a whole ALI record does.
pub fn mentions_a_telephone_number(text: &str) -> bool {
    for stretch in text.split(|letter: char| !letter.is_ascii_digit() && !"()-. ".contains(letter)) {
        // The decimals of a coordinate can be as long as a telephone number.
        let has_a_long_number = stretch.split(' ').any(|word| {
            word.split('.').next().is_some_and(|whole| whole.len() >= 10 && whole.parse::<u128>().is_ok())
        });
        let groups = stretch.split(|letter: char| !letter.is_ascii_digit()).filter(|group| !group.is_empty());
        let lengths: Vec<usize> = groups.map(str::len).collect();
        if has_a_long_number || lengths.windows(3).any(|three| three == [3, 3, 4]) {
            return true;
        }
    }
    false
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

/// Returns whether a table's only field holds whole telephone records, because its columns could not be told apart.
fn holds_whole_records(layer: &Layer) -> bool {
    match &layer.columns[..] {
        [only] => only.filled().any(mentions_a_telephone_number),
        _ => false,
    }
}

/// Returns whether a field plainly holds subscribers' names or telephone numbers.
pub fn is_private(layer: &Layer, field: usize) -> bool {
    is_named_for_subscribers(layer, field)
        || holds_telephone_numbers(layer, field)
        || holds_whole_records(layer)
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
    (0..layer.fields.len()).any(|field| is_private(layer, field))
}

/// Returns the field of an ALI extract's telephone numbers. The layer must have nothing withheld.
pub fn telephone_field(layer: &Layer) -> Option<usize> {
    (0..layer.fields.len()).find(|&field| holds_telephone_numbers(layer, field))
}

/// Returns an ALI extract with its plainly private fields blanked, except those that the user gave a role.
pub fn without_subscribers(layer: &Layer, chosen: &[Choice]) -> Layer {
    let layer = layer.unveiled();
    let is_withheld =
        |field: usize| chosen.iter().all(|choice| choice.field != Some(field)) && is_private(&layer, field);
    layer.withholding(is_withheld, true)
}

#[cfg(test)]
mod tests {
    use super::mentions_a_telephone_number;

    #[test]
    fn a_telephone_number_is_told_from_the_numbers_of_an_address() {
        for record in
            ["I5055550100215    ELM ST", "A. NAME (505) 555-0100 215 ELM ST", "215 Elm St,505.555.0100"]
        {
            assert!(mentions_a_telephone_number(record), "{record}");
        }
        for address in ["100 N 200 E APT 1234", "12 HWY 2 59715-1234", "45.123456789012, -111.123456789012"] {
            assert!(!mentions_a_telephone_number(address), "{address}");
        }
    }
}
