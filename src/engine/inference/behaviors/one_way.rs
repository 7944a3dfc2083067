//! Finds one-way fields, and works out which of their values swap when a line is reversed.

use super::study::{Code, Study};
use crate::data::address::{fold, words};
use crate::data::schema::aliases::plain;
use crate::data::schema::{Behavior, OneWayCodes, Opposites, Role};

/// What one value says about the traffic.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Traffic {
    /// Both ways, no way, or a compass direction, none of which depends on how the line is drawn.
    Unaffected,
    Forward,
    Backward,
    /// One way, without saying which.
    OneWay,
    Unknown,
}

const UNAFFECTED: [&str; 10] = ["B", "BOTH", "N", "NO", "NONE", "0", "FALSE", "NV", "NA", "<NULL>"];

fn traffic_in(text: &str) -> Traffic {
    const FORWARD: &str =
        "FT FORWARD FORWARDS FWD WITH ALONG SAME POSITIVE POS INCREASING ASCENDING DIGITIZED";
    const BACKWARD: &str = "TF BACKWARD BACKWARDS BACK BWD REVERSE REVERSED REV AGAINST OPPOSITE OPPOSING NEGATIVE NEG \
        DECREASING DESCENDING CONTRA";
    const NOT_ONE_WAY: &str = "NO NOT NONE BOTH TWO TWOWAY BIDIRECTIONAL BI CLOSED UNRESTRICTED NORTHBOUND SOUTHBOUND \
        EASTBOUND WESTBOUND NB SB EB WB";
    let capitals = fold(text);
    let own: Vec<&str> = capitals.split(|letter: char| !letter.is_alphanumeric()).collect();
    let has_any = |words: &str| words.split_whitespace().any(|word| own.contains(&word));
    let letters = plain(text);
    match capitals.as_str() {
        "" => Traffic::Unaffected,
        "-1" | "-1.0" | "-" => Traffic::Backward,
        "+" | "+1" => Traffic::Forward,
        "1" | "1.0" | "Y" | "YES" | "TRUE" => Traffic::OneWay,
        whole if UNAFFECTED.contains(&whole) || whole == "0.0" || letters == "2way" => Traffic::Unaffected,
        _ if has_any(NOT_ONE_WAY) => Traffic::Unaffected,
        _ if has_any(BACKWARD) || letters.contains("tofrom") || letters == "to" => Traffic::Backward,
        _ if has_any(FORWARD) || letters.contains("fromto") || letters == "from" => Traffic::Forward,
        _ if letters.contains("oneway") || letters == "1way" => Traffic::OneWay,
        _ => Traffic::Unknown,
    }
}

fn traffic_of(code: &Code) -> Traffic {
    match traffic_in(&code.description) {
        said @ (Traffic::Forward | Traffic::Backward) => said,
        Traffic::Unaffected if !code.description.is_empty() => Traffic::Unaffected,
        _ => traffic_in(&code.value),
    }
}

/// Returns whether a field's name says that it is about one-way traffic.
fn is_named(study: &Study, field: usize) -> bool {
    let is_of_travel = study.name_has(field, &["traf", "trav"]) && study.name_has(field, &["dir", "fl"]);
    study.role(field) == Some(Role::OneWay)
        || study.name_has(field, &["oneway", "onewy", "1way", "flowdir", "dirflow"])
        || is_of_travel
        || ["flow", "direction", "dir", "traffic"].contains(&plain(study.name(field)).as_str())
}

/// Returns whether two values swap wherever lines meet head to head, and never where one follows the other.
fn swap_with_the_line(study: &Study, field: usize, values: [&str; 2]) -> bool {
    const FEWEST_SUPPORTING: usize = 4;
    const SUPPORT_PER_CONTRADICTION: usize = 4;
    let (mut supporting, mut contradicting) = (0, 0);
    for joint in study.joints() {
        let [own, other] = [joint.row, joint.other_row].map(|row| study.text(field, row));
        if values.contains(&own) && values.contains(&other) && joint.is_of_one_street {
            match (joint.end == joint.other_end, own == other) {
                (true, false) => supporting += 1,
                (false, false) => contradicting += 1,
                // A divided road's two halves meet head to head too.
                (_, true) => {}
            }
        }
    }
    supporting >= FEWEST_SUPPORTING && supporting >= SUPPORT_PER_CONTRADICTION * contradicting
}

/// Interprets single-letter codes, whose meaning depends on the field's other values.
fn read_letters(codes: &[Code], traffic: &mut [Traffic], found: &mut OneWayCodes) {
    let place = |letter: &str| codes.iter().position(|code| code.value.eq_ignore_ascii_case(letter));
    let all_rows: usize = codes.iter().map(|code| code.rows).sum();
    // If over 60% of the rows say F, it means false, and T means true.
    if let Some(at) = place("F").filter(|&at| codes[at].rows * 10 > all_rows * 6) {
        let is_a_flag = codes.iter().all(|code| ["F", "T", ""].contains(&fold(&code.value).as_str()));
        if is_a_flag {
            traffic[at] = Traffic::Unaffected;
            return;
        }
    }
    let has_two_way_rows =
        codes.iter().zip(&*traffic).any(|(code, &said)| code.rows > 0 && said == Traffic::Unaffected);
    for [forward, backward] in [["F", "R"], ["F", "T"], ["W", "A"], ["I", "D"]] {
        if let [Some(forward), Some(backward)] = [forward, backward].map(place)
            && traffic[forward] == Traffic::Unknown
            && (has_two_way_rows || codes.len() > 2)
        {
            // Beside with and against, T is two-way.
            if let Some(two_way) = place("T").filter(|&at| at != backward) {
                traffic[two_way] = Traffic::Unaffected;
            }
            (traffic[forward], traffic[backward]) = (Traffic::Forward, Traffic::Backward);
            return;
        }
    }
    let has_other_two_way_rows = |b: usize| {
        (0..codes.len())
            .any(|at| at != b && traffic[at] == Traffic::Unaffected && codes[at].rows > codes[b].rows)
    };
    match (place("B"), place("F").or(place("T"))) {
        // B, F and T are both, from and to.
        (Some(both), Some(held)) if !has_other_two_way_rows(both) => {
            let missing = if place("F").is_some() { "T" } else { "F" };
            found.opposites.push([codes[held].value.clone(), missing.into()]);
            found.presumed = Some(missing.into());
            traffic[held] = if missing == "T" { Traffic::Forward } else { Traffic::Backward };
        }
        // A rare B beside F may be backward.
        (Some(rare), Some(_)) => traffic[rare] = Traffic::OneWay,
        _ => {}
    }
}

/// Works out what a one-way field's values mean. `given` is a pair of values that the user has called opposites.
pub fn codes_of(study: &Study, field: usize, given: Option<Opposites>) -> OneWayCodes {
    const FEWEST_ROWS: usize = 10;
    let codes = study.codes(field).unwrap_or_default();
    let mut found = OneWayCodes { opposites: Vec::from_iter(given), ..OneWayCodes::default() };
    let mut traffic: Vec<Traffic> = codes.iter().map(traffic_of).collect();
    read_letters(&codes, &mut traffic, &mut found);
    let saying = |wanted: &[Traffic]| -> Vec<&str> {
        let said = codes.iter().zip(&traffic).filter(|(_, said)| wanted.contains(said));
        said.map(|(code, _)| code.value.as_str()).collect()
    };

    let mut forward = saying(&[Traffic::Forward]);
    if forward.is_empty() {
        // Beside -1, a 1 or a yes is forward.
        forward = saying(&[Traffic::OneWay]);
    }
    let unexplained = saying(&[Traffic::OneWay, Traffic::Unknown]);
    match (&forward[..], &saying(&[Traffic::Backward])[..], &unexplained[..]) {
        (&[forward], &[backward], _) => found.opposites.push([forward.into(), backward.into()]),
        (&[], &["-1"], _) => found.opposites.push(["1".into(), "-1".into()]),
        (_, _, &[a, b] | &[_, a, b]) if swap_with_the_line(study, field, [a, b]) => {
            found.opposites.push([a.into(), b.into()])
        }
        _ => {}
    }
    let owned = |wanted: Traffic| Vec::from_iter(saying(&[wanted]).into_iter().map(String::from));
    (found.forward, found.backward) = (owned(Traffic::Forward), owned(Traffic::Backward));
    found.undirected = owned(Traffic::OneWay);
    if found.forward.is_empty() && found.undirected.len() == 1 && !found.backward.is_empty() {
        found.forward = std::mem::take(&mut found.undirected);
    }
    let has_own_opposites = !found.opposites.is_empty();
    found.opposites.push(["FT".into(), "TF".into()]);

    let is_compass = |code: &Code| code.value.is_empty() || words::direction(&fold(&code.value)).is_some();
    let is_all_compass =
        codes.iter().zip(&traffic).all(|(code, &said)| is_compass(code) || said == Traffic::Unaffected);
    let all_rows: usize = codes.iter().map(|code| code.rows).sum();
    for (code, &said) in codes.iter().zip(&traffic) {
        // Most streets are two-way, whatever the code for that is.
        let is_usual = said == Traffic::Unknown
            && code.rows * 2 > all_rows
            && (all_rows >= FEWEST_ROWS || has_own_opposites);
        if said == Traffic::Unaffected || is_usual || is_all_compass {
            found.unaffected.push(code.value.clone());
        }
    }
    let is_held = |value: &str| codes.iter().any(|code| code.value.eq_ignore_ascii_case(value));
    found.unaffected.extend(UNAFFECTED.into_iter().filter(|value| !is_held(value)).map(String::from));
    found
}

/// Returns whether a field's values alone say that it is about one-way traffic.
fn holds_one_way_values(codes: &[Code]) -> bool {
    let has = |wanted: Traffic| {
        codes.iter().any(|code| code.value.len() > 1 && has_letters(code) && traffic_of(code) == wanted)
    };
    let says_one_way = |code: &Code| plain(&code.value).contains("oneway");
    let is_all_understood = codes.iter().all(|code| traffic_of(code) != Traffic::Unknown);
    let has_standard_code = codes.iter().any(|code| ["FT", "TF"].contains(&code.value.as_str()));
    let has_both_standard_codes = ["FT", "TF"].iter().all(|&own| codes.iter().any(|code| code.value == own));
    codes.iter().any(says_one_way)
        || has_both_standard_codes
        || (is_all_understood && (has_standard_code || (has(Traffic::Forward) && has(Traffic::Backward))))
}

fn has_letters(code: &Code) -> bool {
    code.value.contains(char::is_alphabetic)
}

pub fn claim(study: &mut Study) {
    for field in study.open_fields() {
        let is_one_way = match (study.role(field), study.codes(field)) {
            (Some(role), _) => role == Role::OneWay,
            (None, Some(codes)) => is_named(study, field) || holds_one_way_values(&codes),
            (None, None) => false,
        };
        if is_one_way {
            let mut codes = codes_of(study, field, None);
            // In a field of road classes, only the class that says so is one-way.
            if !is_named(study, field) {
                let others = study
                    .codes(field)
                    .into_iter()
                    .flatten()
                    .filter(|code| traffic_of(code) == Traffic::Unknown);
                codes.unaffected.extend(others.map(|code| code.value));
            }
            study.claim(field, Behavior::OneWay(codes));
        }
    }
}
