//! Updates composed fields, such as a full address, a label or a street code, when the parts of the address change.

use crate::data::address::{Numbering, fold, in_case_of, split_address, tidy};
use crate::data::layer::is_blank;
use crate::data::schema::recipe::{tokens, tokens_spelling};
use crate::data::schema::{Behavior, Feature, NAME_PARTS, OfNumber, Recipe, Role, house_number_in};
use crate::engine::edit::Edits;
use crate::engine::side_effects::Concern;

pub(super) fn follow(edits: &mut Edits, feature: Feature) {
    let behaviors = &edits.model.tables[feature.layer].behaviors;
    let has_new_part =
        |edits: &Edits, recipe: &Recipe| recipe.fields().any(|part| edits.is_changed(feature, part));
    let typed: Vec<(usize, &Recipe)> =
        behaviors.recipes().filter(|&(field, _)| edits.is_changed(feature, field)).collect();
    for &(field, recipe) in &typed {
        if !has_new_part(edits, recipe) {
            take_apart(edits, feature, field, recipe);
        }
    }
    // Recipes with a tail go first, since they may be parts of others. One example is a full address of which only
    // the number has its own field.
    for has_tail in [true, false] {
        for (field, recipe) in behaviors.recipes().filter(|(_, recipe)| recipe.has_tail == has_tail) {
            if has_new_part(edits, recipe) && !edits.is_changed(feature, field) {
                rebuild(edits, feature, field, recipe);
            }
        }
    }
    for (field, recipe) in typed {
        if !edits.cell(feature, field).trim().is_empty() && !agrees(edits, feature, field, recipe) {
            edits.side_effects.doubt(feature, field, Concern::PartsDisagree);
        }
    }
    for (field, behavior) in behaviors.iter() {
        match behavior {
            Behavior::StreetCode => take_street_code(edits, feature, field),
            Behavior::OfNumber(of_number) => follow_number(edits, feature, field, of_number),
            _ => {}
        }
    }
}

fn follow_number(edits: &mut Edits, point: Feature, field: usize, of_number: &OfNumber) {
    let is_renumbered = edits.is_changed(point, of_number.field) && !edits.is_changed(point, field);
    if is_renumbered && let Some(number) = house_number_in(edits.cell(point, of_number.field)) {
        edits.follow_with(point, field, &of_number.value_for(number));
    }
}

fn agrees(edits: &Edits, feature: Feature, field: usize, recipe: &Recipe) -> bool {
    recipe.agrees(edits.cell(feature, field), |part| edits.cell(feature, part))
}

/// Replaces the changed parts in a text that differs from its parts elsewhere, as one with its own abbreviations does.
/// Returns `None` unless each changed part is one word that the text has exactly once.
fn with_words_replaced<'a>(
    text: &str,
    recipe: &Recipe,
    old: impl Fn(usize) -> &'a str,
    new: impl Fn(usize) -> &'a str,
) -> Option<String> {
    let mut words: Vec<&str> = text.split(' ').collect();
    for part in recipe.fields().filter(|&part| old(part) != new(part)) {
        let mut places = (0..words.len()).filter(|&at| words[at] == old(part).trim());
        match (places.next(), places.next()) {
            (Some(only), None) if !new(part).trim().is_empty() => words[only] = new(part).trim(),
            _ => return None,
        }
    }
    Some(words.join(" "))
}

fn rebuild(edits: &mut Edits, feature: Feature, field: usize, recipe: &Recipe) {
    let old = |part: usize| edits.cell_before(feature, part);
    let new = |part: usize| edits.cell(feature, part);
    let text = edits.cell(feature, field).trim();
    let rebuilt = if text.is_empty() {
        let is_wanted = (recipe.is_always_filled || !recipe.has_parts(old)) && !recipe.has_tail;
        Some(if is_wanted { recipe.compose(new) } else { String::new() })
    } else if !recipe.agrees(text, old) && recipe.agrees(text, new) {
        // The edit made the parts agree with the text.
        return;
    } else {
        // A text that has none of its parts in it was typed by hand, as a label for a ramp may be.
        let was_composed =
            !recipe.has_tail && (recipe.shares_a_part(text, old) || recipe.shares_a_part(text, new));
        recipe
            .with_new_parts(text, old, new)
            .or_else(|| with_words_replaced(text, recipe, old, new))
            .or_else(|| was_composed.then(|| recipe.compose(new)))
    };
    match rebuilt {
        Some(rebuilt) if rebuilt == text => {}
        Some(rebuilt) => edits.follow_with(feature, field, &rebuilt),
        None => edits.side_effects.doubt(feature, field, Concern::PartsDisagree),
    }
}

/// Splits a typed full name or address into its part fields, provided that the parts then compose to the same text.
fn take_apart(edits: &mut Edits, feature: Feature, field: usize, recipe: &Recipe) {
    let table = &edits.model.tables[feature.layer];
    let text = edits.cell(feature, field);
    let mut values = Vec::new();
    let street = match table.roles.role_of(field) {
        Some(Role::Street) => text,
        Some(Role::Address) => {
            let (number, _) = split_address(text);
            let parsed =
                if table.roles.has(Role::NumberSuffix) { Numbering::Plain.parse(number) } else { None };
            match parsed {
                Some(parsed) => values.extend([
                    (Role::Number, parsed.number.to_string()),
                    (Role::NumberSuffix, parsed.suffix.into()),
                ]),
                None => values.push((Role::Number, number.to_owned())),
            }
            table.read_address(text).street
        }
        _ => return,
    };
    let roles: &[Role] = if table.roles.has(Role::Name) { &NAME_PARTS } else { &[Role::Street] };
    let example = tidy(roles.iter().map(|&role| edits.text(feature, role)));
    values.extend(table.respell(roles, feature.row(), &in_case_of(street, &example)));

    // If the old text was an exact copy of the parts, the parts take even a mere change of spelling.
    let is_a_copy = fold(edits.cell_before(feature, field))
        == fold(&tidy(recipe.fields().map(|part| edits.cell_before(feature, part))));
    let is_respelled = |old: &str, new: &str| crate::data::address::words::same_word(&fold(old), &fold(new));
    let mut cells = Vec::new();
    for (role, value) in values {
        if let Some(part) = recipe.parts.iter().find(|part| table.roles.field(role) == Some(part.field)) {
            // A part that differs only in spelling, such as Rd for ROAD, is kept.
            let old = edits.cell(feature, part.field);
            if fold(&part.spell(old)) != fold(&value)
                && fold(old) != fold(&value)
                && (is_a_copy || !is_respelled(old, &value))
            {
                cells.push((part.field, value));
            }
        }
    }
    let proposed = |part: usize| match cells.iter().find(|(own, _)| *own == part) {
        Some((_, value)) => value.as_str(),
        None => edits.cell(feature, part),
    };
    if !text.trim().is_empty() && recipe.agrees(text, proposed) {
        for (part, value) in cells {
            edits.follow_with(feature, part, &value);
        }
    }
}

/// Gives a renamed or new feature the code that its street has. A street that is renamed whole keeps its code.
fn take_street_code(edits: &mut Edits, feature: Feature, field: usize) {
    let table = &edits.model.tables[feature.layer];
    let fields = || table.name_roles().iter().filter_map(|&role| table.roles.field(role));
    if edits.is_changed(feature, field) || !fields().any(|part| edits.is_changed(feature, part)) {
        return;
    }
    let name = match table.name_roles() {
        [Role::Address] => table.read_address(edits.text(feature, Role::Address)).street.to_owned(),
        roles => tidy(roles.iter().map(|&role| edits.text(feature, role))),
    };
    let old_code = edits.cell(feature, field).trim().to_owned();
    match table.code_of_street(field, &name) {
        Some(code) => {
            edits.follow_with(feature, field, code);
            if edits.is_changed(feature, field) {
                doubt_ids_with(edits, feature, &old_code);
            }
        }
        None if is_blank(&old_code) && edits.original(feature).is_none() => {
            edits.side_effects.blank(feature, field)
        }
        None if !is_blank(&old_code) && leaves_its_street(edits, feature, field) => {
            edits.side_effects.doubt(feature, field, Concern::CodeOfOldStreet)
        }
        None => {}
    }
}

/// Returns whether another feature keeps the name and the street code that a renamed one had.
fn leaves_its_street(edits: &Edits, feature: Feature, code_field: usize) -> bool {
    let (index, table) = (&edits.model.index, &edits.model.tables[feature.layer]);
    let is_renamed = |other: Feature| {
        table
            .name_roles()
            .iter()
            .filter_map(|&role| table.roles.field(role))
            .any(|part| edits.is_changed(other, part))
    };
    let Some(original) = edits.original(feature) else { return false };
    for group in index.groups_of(original).filter(|&group| index.is_street(group)) {
        for (_, row) in index.members(group).of_layer(feature.layer) {
            let other = Feature::new(feature.layer, row);
            if !is_renamed(other) && edits.cell(other, code_field) == edits.cell(feature, code_field) {
                return true;
            }
        }
    }
    false
}

/// Flags the ids that start with the old street code, such as 1255-03, after a feature gets another code.
fn doubt_ids_with(edits: &mut Edits, feature: Feature, old_code: &str) {
    for (field, behavior) in edits.model.tables[feature.layer].behaviors.iter() {
        let id = edits.cell(feature, field);
        let own = tokens(id);
        let starts_with_it =
            tokens_spelling(id, &own, 0, old_code).is_some_and(|count| (1..own.len()).contains(&count));
        if matches!(behavior, Behavior::OwnId | Behavior::ForeignId) && starts_with_it {
            edits.side_effects.doubt(feature, field, Concern::CodeOfOldStreet);
        }
    }
}
