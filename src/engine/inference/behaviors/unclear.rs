//! Finds fields that an edit probably affects, although nothing shows how. Edits leave such fields unchanged and list
//! them for the user.

use super::sides::LEAST_SAMENESS;
use super::study::Study;
use crate::data::address::fold;
use crate::data::layer::ShapeKind;
use crate::data::schema::aliases::plain;
use crate::data::schema::paired_names::LEFT_AND_RIGHT;
use crate::data::schema::{Behavior, Role, Unclear};

fn says_side_or_end(value: &str) -> bool {
    const WORDS: [&str; 8] = ["LEFT", "RIGHT", "LT", "RT", "BEGIN", "END", "FORWARD", "BACKWARD"];
    fold(value).split(|letter: char| !letter.is_alphanumeric()).all(|word| WORDS.contains(&word))
}

/// Finds a field whose name differs only in its last character and that mostly holds the same, as ESN2 beside ESN1.
fn numbered_twin(study: &Study, field: usize) -> Option<usize> {
    let stem = |field: usize| {
        let mut name = plain(study.name(field));
        name.pop().filter(|last| last.is_ascii_digit() || ['a', 'b'].contains(last)).map(|_| name)
    };
    let own = stem(field)?;
    let is_twin = |&other: &usize| {
        other != field
            && stem(other).as_ref() == Some(&own)
            && study.sameness([field, other]) >= LEAST_SAMENESS
    };
    (0..study.table.layer.fields.len()).filter(|&other| study.role(other).is_none()).find(is_twin)
}

/// Returns whether reversing or reshaping a line could make a field wrong, judging by its name and values.
fn unclear_on_a_line(study: &Study, field: usize) -> Unclear {
    const LEAST_SHARE: f64 = 0.5;
    let is_of_an_end = study
        .name_has_word(field, &["from", "to", "start", "end", "begin", "beg", "fnode", "tnode"])
        && !study.name_has(field, &["dead"]);
    let is_of_the_course = study.name_has(field, &["bearing", "azimuth", "heading", "slope"]);
    let is_of_a_side =
        LEFT_AND_RIGHT.in_name(study.name(field)).is_some() && !study.name_has_word(field, &["rt", "lf"]);
    let is_of_the_extent = study
        .name_has(field, &["cross", "xst", "intersect", "sequence", "milepost", "node"])
        || study.name_has_word(field, &["seq", "mp", "limits"]);
    let is_about_direction = is_of_an_end
        || is_of_the_course
        || is_of_a_side
        || study.share(field, says_side_or_end) >= LEAST_SHARE;
    match numbered_twin(study, field) {
        Some(twin) if !is_about_direction && !is_of_the_extent => {
            Unclear { when_reversed: true, when_reshaped: false, twin: Some(twin) }
        }
        _ => Unclear {
            when_reversed: is_about_direction,
            when_reshaped: is_of_an_end || is_of_the_course || is_of_the_extent,
            twin: None,
        },
    }
}

/// Returns whether a field's name says that it holds a position. A field whose values match the feature's own
/// position has already been claimed as a measure.
fn is_named_as_position(study: &Study, field: usize) -> bool {
    study.name_has(
        field,
        &[
            "coord",
            "easting",
            "northing",
            "latitude",
            "longitude",
            "latlon",
            "lonlat",
            "usng",
            "mgrs",
            "natgrid",
        ],
    ) || study.name_has_word(field, &["x", "y", "lat", "lon", "long"])
}

pub fn claim(study: &mut Study) {
    let layer = &study.table.layer;
    for field in study.open_fields() {
        let is_candidate = matches!(study.role(field), None | Some(Role::Longitude | Role::Latitude))
            && layer.shapes.kind != ShapeKind::None
            && layer.coordinate_fields.is_none_or(|axes| !axes.contains(&field));
        if !is_candidate {
            continue;
        }
        let mut unclear = Unclear::default();
        if layer.shapes.kind == ShapeKind::Line && !study.holds_dates(field) {
            unclear = unclear_on_a_line(study, field);
        }
        unclear.when_reshaped |= is_named_as_position(study, field);
        if unclear != Unclear::default() {
            study.claim(field, Behavior::Unclear(unclear));
        }
    }
}
