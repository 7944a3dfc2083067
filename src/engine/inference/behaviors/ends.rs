//! Finds field pairs for the start and the end of a line, and pairs for the two directions of travel.

use foldhash::HashMap;

use super::measures;
use super::study::Study;
use crate::data::address::fold;
use crate::data::schema::aliases::plain;
use crate::data::schema::paired_names::{FORWARD_AND_BACKWARD, START_AND_END};
use crate::data::schema::{Behavior, EndValue, LineEnd, names_street};
use crate::engine::inference::layer_sample::{best_of, share_of};
use crate::engine::inference::profile::{has_letters, has_type};

/// Fewer lines than this may agree with their neighbors by chance.
const FEWEST_ROWS: usize = 4;
/// A field holds text if more than this share of its values have letters.
const TEXT_SHARE: f64 = 0.5;
/// The share of a field's values that must name a street at the line's end for it to hold cross streets.
const LEAST_CROSS_STREETS: f64 = 0.4;
/// The share of joints at which both lines must have the same value for a pair to hold nodes or mileposts.
const LEAST_SHARED: f64 = 0.7;
const COSTS: [&str; 7] = ["cost", "time", "minute", "second", "imped", "length", "miles"];

pub fn claim_direction_pair(study: &mut Study, [forward, backward]: [usize; 2]) {
    let is_cost = (study.name_has(forward, &COSTS) && !study.name_has(forward, &["speed", "mph"]))
        || measures::grows_with_length(study, forward);
    study.claim(forward, Behavior::ByDirection { is_forward: true, twin: backward, is_cost });
    study.claim(backward, Behavior::ByDirection { is_forward: false, twin: forward, is_cost });
}

pub fn claim_direction_pairs(study: &mut Study) {
    let fields = &study.table.layer.fields;
    for pair in FORWARD_AND_BACKWARD.pairs(fields, |field| study.is_free(field)) {
        claim_direction_pair(study, pair);
    }
    // The forward field may have no mark, as with cost and reverse_cost.
    for backward in study.free_fields() {
        let stem = FORWARD_AND_BACKWARD.stem_of(study.name(backward));
        let forward = study.free_fields().into_iter().find(|&field| plain(study.name(field)) == stem);
        if let Some(forward) = forward
            && FORWARD_AND_BACKWARD.in_name(study.name(backward)) == Some(1)
            && study.is_free(backward)
            && !study.holds_dates(forward)
        {
            claim_direction_pair(study, [forward, backward]);
        }
    }
}

pub fn claim_pair(study: &mut Study, pair @ [start, end]: [usize; 2]) {
    let holds = what_is_held(study, pair);
    study.claim(start, Behavior::AtEnd { end: LineEnd::Start, twin: end, holds });
    study.claim(end, Behavior::AtEnd { end: LineEnd::End, twin: start, holds });
}

pub fn claim_pairs(study: &mut Study) {
    for pair in START_AND_END.pairs(&study.table.layer.fields, |field| study.is_free(field)) {
        if study.name_has(pair[0], &["speed", "lanes", "cost"]) {
            claim_direction_pair(study, pair);
        } else if !study.holds_dates(pair[0]) {
            claim_pair(study, pair);
        }
    }
    while let Some(pair) = cross_streets_by_values(study).or_else(|| shared_by_values(study)) {
        claim_pair(study, pair);
    }
}

/// Returns, for some sampled lines, the names of the other streets that meet the start and the end.
fn streets_at_ends(study: &Study) -> HashMap<usize, [Vec<String>; 2]> {
    const MOST_LINES: usize = 300;
    let wanted = &study.rows[..study.rows.len().min(MOST_LINES)];
    let mut streets: HashMap<usize, [Vec<String>; 2]> =
        wanted.iter().map(|&row| (row, Default::default())).collect();
    for joint in study.joints() {
        if let Some(at_ends) = streets.get_mut(&joint.row)
            && !joint.is_of_one_street
        {
            at_ends[joint.end as usize].push(study.street_name(joint.other_row));
        }
    }
    streets
}

/// Returns the share of a field's cells that name a street at one end, among the lines that another street meets there.
fn share_naming(
    study: &Study,
    streets: &HashMap<usize, [Vec<String>; 2]>,
    field: usize,
    end: LineEnd,
) -> f64 {
    let mut names = Vec::new();
    for (&row, at_ends) in streets {
        let there = &at_ends[end as usize];
        if !there.is_empty() && !study.is_blank(field, row) {
            let cell = fold(study.text(field, row));
            names.push(there.iter().any(|street| names_street(&cell, street)));
        }
    }
    if names.len() < FEWEST_ROWS { 0.0 } else { share_of(names, |does| does) }
}

fn cross_streets_by_values(study: &Study) -> Option<[usize; 2]> {
    let texts: Vec<usize> = study
        .free_fields()
        .into_iter()
        .filter(|&field| study.share(field, has_letters) > TEXT_SHARE)
        .collect();
    if texts.len() < 2 {
        return None;
    }
    let streets = streets_at_ends(study);
    let [start, end] = LineEnd::BOTH.map(|end| {
        best_of(texts.iter().copied(), LEAST_CROSS_STREETS, |&field| {
            share_naming(study, &streets, field, end) - share_naming(study, &streets, field, end.opposite())
        })
    });
    Some([start?, end?])
}

/// Returns the share of end-to-start joints along a street at which both lines have the same value for that point.
fn share_shared(study: &Study, pair: [usize; 2]) -> f64 {
    let mut shared = Vec::new();
    for joint in study.joints().iter().filter(|joint| joint.end != joint.other_end && joint.is_of_one_street)
    {
        let [own, other] = [pair[joint.end as usize], pair[joint.other_end as usize]];
        if !study.is_blank(own, joint.row) {
            shared.push(study.text(own, joint.row) == study.text(other, joint.other_row));
        }
    }
    if shared.len() < FEWEST_ROWS { 0.0 } else { share_of(shared, |is_shared| is_shared) }
}

/// Finds two fields in which one line's end has the value of the next line's start, as nodes and mileposts do.
fn shared_by_values(study: &Study) -> Option<[usize; 2]> {
    let is_varied = |&field: &usize| study.table.layer.columns[field].dictionary().len() > FEWEST_ROWS;
    let fields: Vec<usize> = study.free_fields().into_iter().filter(is_varied).collect();
    let mut pairs = Vec::new();
    for &start in &fields {
        pairs.extend(fields.iter().filter(|&&end| end != start).map(|&end| [start, end]));
    }
    // A town is shared at the joints too, but is the same at both ends.
    best_of(pairs, LEAST_SHARED, |&pair| {
        let shared = share_shared(study, pair);
        if shared >= LEAST_SHARED { shared - study.sameness(pair) } else { 0.0 }
    })
}

/// Returns what a start and end pair holds: coordinates, levels, cross streets, nodes or mileposts.
fn what_is_held(study: &Study, pair @ [start, end]: [usize; 2]) -> EndValue {
    const LEAST_WITH_STREET_TYPE: f64 = 0.5;
    const LEVEL_LIMIT: f64 = 10.0;
    const LEAST_SAME_LEVELS: f64 = 0.5;
    if let Some(coordinate) = measures::coordinate_of_start(study, start) {
        return EndValue::Coordinate(coordinate);
    }
    let is_named_as_level =
        study.name_has(start, &["lev", "lvl", "grade", "layer"]) || plain(study.name(start)).ends_with('z');
    let has_few_values = pair.iter().all(|&field| study.codes(field).is_some());
    if study.share(start, has_letters).max(study.share(end, has_letters)) > TEXT_SHARE {
        let is_named_as_street = study.name_has(start, &["str", "cross", "road", "xst", "name"])
            || study.name_has_word(start, &["st", "rd"]);
        if is_named_as_level && has_few_values {
            return EndValue::Level;
        } else if is_named_as_street
            || study.share(start, has_type) >= LEAST_WITH_STREET_TYPE
            || share_naming(study, &streets_at_ends(study), start, LineEnd::Start) >= LEAST_CROSS_STREETS
        {
            return EndValue::CrossStreet;
        }
    }
    let is_level = |value: &str| {
        value.parse::<f64>().is_ok_and(|level| level.fract() == 0.0 && level.abs() < LEVEL_LIMIT)
    };
    let holds_levels = pair.iter().all(|&field| study.share(field, |value| !is_level(value)) == 0.0);
    let is_named_as_node = study.name_has(start, &["node", "nid", "junc", "jnc", "inters", "source"]);
    let is_named_as_milepost = study.name_has(start, &["mile", "meas", "station", "dist", "height"])
        || plain(study.name(start)).ends_with("mp");
    if is_named_as_node {
        EndValue::Node
    } else if is_named_as_level && holds_levels {
        EndValue::Level
    } else if is_named_as_level || is_named_as_milepost || measures::difference_is_a_length(study, pair) {
        EndValue::Milepost {
            decimals: measures::decimals_of(study, start).max(measures::decimals_of(study, end)),
        }
    } else if has_few_values && study.sameness(pair) >= LEAST_SAME_LEVELS {
        EndValue::Level
    } else if share_shared(study, pair) >= LEAST_SHARED {
        EndValue::Node
    } else {
        EndValue::Other
    }
}
