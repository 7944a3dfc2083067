//! Finds fields that are composed from other fields of their row, such as a full address or a label.
//!
//! Each other field in turn is searched for among the words that no earlier field has explained. The matches give the
//! recipe its parts, their order, their separators and their style.

use std::collections::BTreeMap;
use std::ops::Range;

use super::study::Study;
use crate::data::address::fold;
use crate::data::layer::FieldKind;
use crate::data::schema::aliases::names_something_else;
use crate::data::schema::recipe::{
    Case, Part, Style, Tokens, WordForm, part_text, span_of, tokens, tokens_spelling,
};
use crate::data::schema::{Behavior, NAME_PARTS, Recipe, Role};
use crate::engine::inference::layer_sample::{best_of, share_of};

const ROWS_READ: usize = 200;
/// The number of extra rows that are read for each address part, so that rare parts are seen too.
const ROWS_OF_A_RARE_PART: usize = 10;
const NUMBER_PARTS: [Role; 3] = [Role::NumberPrefix, Role::Number, Role::NumberSuffix];
const SUBADDRESS: [Role; 4] = [Role::Building, Role::Floor, Role::Unit, Role::Room];

/// One row's composed text, and the parts found in it so far.
struct Text<'a> {
    row: usize,
    text: &'a str,
    tokens: Tokens,
    /// Each part's field, with its tokens.
    found: Vec<(usize, Range<usize>)>,
}

impl<'a> Text<'a> {
    fn new(study: &Study<'a>, field: usize, row: usize) -> Self {
        let text = study.text(field, row);
        Self { row, text, tokens: tokens(text), found: Vec::new() }
    }

    /// Returns the first tokens that spell a value and that no part has taken.
    fn find(&self, value: &str) -> Option<Range<usize>> {
        let spelling = (0..self.tokens.len())
            .filter_map(|at| Some(at..at + tokens_spelling(self.text, &self.tokens, at, value)?));
        let is_taken = |own: &Range<usize>| {
            self.found.iter().any(|(_, other)| own.start < other.end && other.start < own.end)
        };
        spelling.into_iter().find(|own| !own.is_empty() && !is_taken(own))
    }

    fn tokens_of(&self, field: usize) -> Option<Range<usize>> {
        self.found.iter().find(|(own, _)| *own == field).map(|(_, tokens)| tokens.clone())
    }

    fn span_of(&self, study: &Study, field: usize) -> Option<Range<usize>> {
        Some(span_of(self.text, &self.tokens[self.tokens_of(field)?], part_text(study.text(field, self.row))))
    }
}

/// Returns whether a field is named for an address other than the feature's own. A mailing label does not count,
/// since it may be made from the feature's own address.
fn is_of_another_address(study: &Study, field: usize) -> bool {
    let is_a_mailing_label = study.name_has(field, &["mail"]) && study.name_has(field, &["label", "lbl"]);
    study.role(field).is_none() && names_something_else(study.name(field)) && !is_a_mailing_label
}

/// Returns the fields that could be parts of a composed one, those with roles first and in the order of an address.
fn candidates(study: &Study, composed: usize) -> Vec<usize> {
    let table = study.table;
    let in_order =
        NUMBER_PARTS.iter().chain(&NAME_PARTS).chain(&[Role::Street, Role::Address]).chain(&SUBADDRESS);
    let mut fields: Vec<usize> = in_order.filter_map(|&role| table.roles.field(role)).collect();
    for field in 0..table.layer.fields.len() {
        let is_a_legacy_part =
            study.role(field).is_some_and(|role| crate::data::legacy::ROLES.contains(&role));
        if !fields.contains(&field) && !is_a_legacy_part {
            fields.push(field);
        }
    }
    // Try range fields last: a block number in a label may equal a range's end, but stays when the range is reversed.
    fields.sort_by_key(|&field| matches!(study.behavior(field), Some(Behavior::Range(_))));
    // An old address is made of the old parts, and the present one of the present ones.
    let is_elsewhere = |field: usize| is_of_another_address(study, field);
    fields.retain(|&field| {
        let can_be_a_part = match study.behavior(field) {
            Some(Behavior::Composed(recipe)) => recipe.has_tail,
            Some(Behavior::OwnId | Behavior::Measure(_) | Behavior::OfNumber(_)) => false,
            _ => true,
        };
        field != composed && can_be_a_part && is_elsewhere(field) == is_elsewhere(composed)
    });
    fields
}

/// Inserts a part at the position that it has among the others in most texts, or last if the texts do not show one.
fn insert_in_order(parts: &mut Vec<Part>, new: Part, texts: &[Text]) {
    let lead_of_new = |other: &Part| -> i32 {
        let starts =
            |text: &Text| Some((text.tokens_of(new.field)?.start, text.tokens_of(other.field)?.start));
        texts.iter().filter_map(starts).map(|(own, other)| if own < other { 1 } else { -1 }).sum()
    };
    let leads: Vec<i32> = parts.iter().map(lead_of_new).collect();
    let place = (0..=parts.len()).max_by_key(|&place| leads[place..].iter().sum::<i32>());
    parts.insert(place.unwrap_or(parts.len()), new);
}

/// Searches the texts for a field's values, and returns the field as a part if they occur often enough.
fn try_part(study: &Study, texts: &mut [Text], field: usize) -> Option<Part> {
    const FEW_ROWS: usize = 3;
    const LEAST_FOR_NUMBER_OR_NAME: f64 = 0.5;
    const LEAST_FOR_SUBADDRESS: f64 = 0.2;
    const LEAST_FOR_OTHERS: f64 = 0.8;
    const FEWEST_FOUND: usize = 2;
    const LEAST_FOR_REQUIRED_SUBADDRESS: f64 = 0.8;
    let mut filled = 0;
    let mut found = Vec::new();
    for (at, text) in texts.iter().enumerate().filter(|(_, text)| !study.is_blank(field, text.row)) {
        filled += 1;
        found.extend(text.find(part_text(study.text(field, text.row))).map(|tokens| (at, tokens)));
    }
    let share = found.len() as f64 / f64::from(filled.max(1));
    let is_a_part = match study.role(field) {
        Some(Role::Number | Role::Name | Role::Street | Role::Address) => share >= LEAST_FOR_NUMBER_OR_NAME,
        // A direction that no row has yet still belongs in the name.
        Some(role) if NUMBER_PARTS.contains(&role) || NAME_PARTS.contains(&role) => {
            share >= LEAST_FOR_NUMBER_OR_NAME || (filled as usize) < FEW_ROWS
        }
        Some(role) if SUBADDRESS.contains(&role) => share >= LEAST_FOR_SUBADDRESS,
        _ => share >= LEAST_FOR_OTHERS && found.len() >= FEWEST_FOUND,
    };
    if !is_a_part {
        return None;
    }
    for (at, tokens) in found {
        texts[at].found.push((field, tokens));
    }
    let is_optional = study.role(field).is_some_and(|role| SUBADDRESS.contains(&role))
        && share < LEAST_FOR_REQUIRED_SUBADDRESS;
    let style = Style { case: Case::AsWritten, form: WordForm::AsWritten };
    Some(Part { field, separator: " ".into(), style, spellings: BTreeMap::new(), padded_to: 0, is_optional })
}

/// Learns a part's separator, letter case, abbreviation, zero padding and special spellings from the texts.
fn learn_form(study: &Study, texts: &[Text], part: &mut Part) {
    const MOST_WITH_LOWERCASE: f64 = 0.1;
    const LEAST_PADDED: f64 = 0.9;
    const MAJORITY: f64 = 0.5;
    let mut separators = BTreeMap::<&str, usize>::new();
    let mut written = Vec::new();
    for text in texts {
        let Some(span) = text.span_of(study, part.field) else { continue };
        let ends = text.found.iter().filter_map(|&(other, _)| Some(text.span_of(study, other)?.end));
        if let Some(previous_end) = ends.filter(|&end| end <= span.start).max() {
            *separators.entry(&text.text[previous_end..span.start]).or_default() += 1;
        }
        written.push((part_text(study.text(part.field, text.row)), &text.text[span]));
    }
    if let Some((separator, _)) =
        separators.into_iter().max_by_key(|&(separator, rows)| (rows, separator == " "))
    {
        part.separator = separator.into();
    }

    // Among styles that fit equally well, prefer the letter case of the whole field.
    let is_in_capitals = share_of(texts, |text| text.text.contains(char::is_lowercase)) < MOST_WITH_LOWERCASE;
    let cases = match is_in_capitals {
        true => [Case::Upper, Case::AsWritten, Case::Title, Case::Lower],
        false => [Case::Title, Case::AsWritten, Case::Upper, Case::Lower],
    };
    let mut styles = Vec::new();
    for form in [WordForm::AsWritten, WordForm::Abbreviated, WordForm::SpelledOut] {
        styles.extend(cases.map(|case| Style { case, form }));
    }
    let fit = |style: &Style| share_of(&written, |&(value, spelled)| style.apply(value) == spelled);
    part.style = best_of(styles, 0.0, fit).unwrap_or(part.style);
    let padded = written.iter().find(|(value, spelled)| spelled.starts_with('0') && !value.starts_with('0'));
    if let Some((_, example)) = padded
        && share_of(&written, |(_, spelled)| spelled.len() >= example.len()) > LEAST_PADDED
    {
        part.padded_to = example.len();
        return;
    }
    for &(value, spelled) in &written {
        let is_usual =
            share_of(written.iter().filter(|(other, _)| *other == value), |(_, other)| *other == spelled)
                > MAJORITY;
        if part.style.apply(value) != spelled && is_usual {
            part.spellings.insert(fold(value), spelled.into());
        }
    }
}

/// Works out a field's recipe, and returns it with the share of the rows that agree with it.
fn recipe_of(study: &Study, composed: usize) -> Option<(Recipe, f64)> {
    const LEAST_GAIN_FROM_TAIL: f64 = 1.25;
    const LEAST_FILLED: f64 = 0.9;
    let usual_rows = study.filled_rows(composed, ROWS_READ);
    let candidates = candidates(study, composed);
    let mut rows = usual_rows.clone();
    for &field in candidates.iter().filter(|&&field| study.role(field).is_some_and(Role::is_of_the_address)) {
        let with_it = study.filled_rows(field, ROWS_OF_A_RARE_PART).into_iter();
        rows.extend(with_it.filter(|&row| !study.is_blank(composed, row) && !usual_rows.contains(&row)));
    }
    let mut texts: Vec<Text> = rows.into_iter().map(|row| Text::new(study, composed, row)).collect();

    let mut parts: Vec<Part> = Vec::new();
    for field in candidates {
        if let Some(part) = try_part(study, &mut texts, field) {
            insert_in_order(&mut parts, part, &texts);
        }
    }
    // Keep a part that no text contains only if the number or the name that it belongs to is in the recipe.
    let has_core = |core: Role| parts.iter().any(|part| study.role(part.field) == Some(core));
    let (has_number, has_name) = (has_core(Role::Number), has_core(Role::Name));
    parts.retain(|part| {
        let is_found = texts.iter().any(|text| text.tokens_of(part.field).is_some());
        match study.role(part.field) {
            Some(role) if NUMBER_PARTS.contains(&role) => has_number || is_found,
            Some(role) if NAME_PARTS.contains(&role) => has_name || is_found,
            _ => true,
        }
    });
    for part in &mut parts {
        learn_form(study, &texts, part);
    }

    let mut recipe = Recipe { parts, has_tail: false, is_always_filled: false };
    let has_parts = |recipe: &Recipe, row: usize| recipe.has_parts(|field| study.text(field, row));
    let agreement = |recipe: &Recipe| {
        let rows = usual_rows.iter().filter(|&&row| has_parts(recipe, row));
        share_of(rows, |&row| recipe.agrees(study.text(composed, row), |field| study.text(field, row)))
    };
    let without_tail = agreement(&recipe);
    recipe.has_tail = true;
    // A number stored as text may have more after it, as 326-358 does.
    let is_a_number =
        recipe.fields().all(|part| study.role(part).is_some_and(|role| NUMBER_PARTS.contains(&role)));
    recipe.has_tail = is_a_number || agreement(&recipe) > LEAST_GAIN_FROM_TAIL * without_tail;
    let with_parts = study.rows.iter().filter(|&&row| has_parts(&recipe, row));
    recipe.is_always_filled = share_of(with_parts, |&row| !study.is_blank(composed, row)) >= LEAST_FILLED;
    let agreement = agreement(&recipe);
    (!recipe.parts.is_empty()).then_some((recipe, agreement))
}

/// Works out the recipe of a field that the user has called composed.
pub fn chosen(study: &Study, field: usize) -> Option<Recipe> {
    recipe_of(study, field).map(|(recipe, _)| recipe)
}

/// Returns whether a field's first values contain a part of the address. This quick test rules out most fields.
fn has_a_part(study: &Study, composed: usize) -> bool {
    const ROWS_TRIED: usize = 30;
    const LEAST_SHARE: f64 = 0.5;
    if is_of_another_address(study, composed) {
        return study.share(composed, |value| value.contains(' ')) >= LEAST_SHARE;
    }
    let texts: Vec<Text> = study
        .filled_rows(composed, ROWS_TRIED)
        .into_iter()
        .map(|row| Text::new(study, composed, row))
        .collect();
    let is_there = |field: usize| {
        share_of(&texts, |text| text.find(part_text(study.text(field, text.row))).is_some()) >= LEAST_SHARE
    };
    let roles = [Role::Number, Role::Name, Role::Street, Role::Address, Role::PreDirection, Role::PostType];
    roles
        .into_iter()
        .filter_map(|role| study.table.roles.field(role))
        .any(|field| field != composed && is_there(field))
}

/// Returns the share of a field's rows that must agree with a recipe for the field to be composed by it.
fn least_agreement(study: &Study, composed: usize, recipe: &Recipe) -> f64 {
    const NEARLY_ALL: f64 = 0.98;
    const LEAST_FOR_NAMED_COPY: f64 = 0.8;
    const LEAST_IF_NAMED: f64 = 0.6;
    const LEAST_IF_UNNAMED: f64 = 0.9;
    let is_named = study.role(composed).is_some()
        || study.name_has(
            composed,
            &["full", "whole", "label", "lbl", "concat", "addr", "situs", "display", "complete"],
        );
    let is_filled = |field: &usize| !study.filled_rows(*field, 1).is_empty();
    let is_a_copy = recipe.fields().filter(is_filled).count() < 2;
    // An old name or an alias equals the current name on most rows too, and must not be overwritten.
    let may_be_coincidence = is_a_copy || recipe.has_tail;
    if study.role(composed).is_none() && study.name_has(composed, &["mail"]) {
        // Most owners get their mail at home, but not all.
        NEARLY_ALL
    } else if is_named {
        if may_be_coincidence { LEAST_FOR_NAMED_COPY } else { LEAST_IF_NAMED }
    } else if !recipe.is_always_filled {
        // A route number equals the name too, on the few rows that have one.
        f64::INFINITY
    } else if may_be_coincidence {
        NEARLY_ALL
    } else {
        LEAST_IF_UNNAMED
    }
}

pub fn claim(study: &mut Study) {
    let layer = &study.table.layer;
    let mut fields = study.open_fields();
    fields.retain(|&field| {
        layer.fields[field].kind == FieldKind::Text
            && matches!(study.role(field), None | Some(Role::Street | Role::Address))
    });
    // A whole name comes before the whole address that may be made from it.
    fields.sort_by_key(|&field| match study.role(field) {
        Some(Role::Street) => 0,
        Some(_) => 1,
        None => 2,
    });
    for field in fields {
        if !has_a_part(study, field) {
            continue;
        }
        let Some((recipe, agreement)) = recipe_of(study, field) else { continue };
        let is_of_the_address = |part: usize| study.role(part).is_some_and(Role::is_of_the_address);
        let is_made_from_its_whole = study.role(field) == Some(Role::Street)
            && recipe.fields().any(|part| study.role(part) == Some(Role::Address));
        let has_a_source =
            recipe.fields().any(is_of_the_address) || (study.role(field).is_none() && recipe.parts.len() > 1);
        if has_a_source && !is_made_from_its_whole && agreement >= least_agreement(study, field, &recipe) {
            study.claim(field, Behavior::Composed(recipe));
        }
    }
}
