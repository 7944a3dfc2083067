//! Reads grade separation from a centerline layer: the bridges and ramps where lines may cross without meeting.

use super::aliases::plain;
use super::table::Table;
use crate::data::address::{Anatomy, fold};

/// The fields that show grade separation. They have no role, and are recognized by name.
#[derive(Clone, Debug, Default)]
pub struct GradeSeparation {
    /// The level at a line's start and at its end. One field may give both.
    pub levels: Option<[usize; 2]>,
    pub classes: Vec<usize>,
    /// The fields that say yes or no to a bridge or a tunnel.
    pub flags: Vec<usize>,
}

/// A number this large is an elevation rather than a level.
const LEVEL_LIMIT: f64 = 10.0;
const LEVELS: [&str; 8] = ["elev", "zlev", "zlevel", "level", "elevation", "lev", "grade", "z"];
const CLASSES: [&str; 9] =
    ["class", "fcc", "segtype", "roadtype", "rdtype", "highway", "bridge", "structure", "featuretype"];

const FLAGS: [&str; 5] = ["bridge", "tunnel", "overpass", "underpass", "gradesep"];
const YES: [&str; 6] = ["Y", "YES", "T", "TRUE", "1", "1.0"];

/// Words of a class, street types, and the Census Bureau's codes, for roads that pass over or under others.
const SEPARATED: [&str; 28] = [
    "RR",
    "RAILROAD",
    "RAILWAY",
    "RAMP",
    "RAMPS",
    "RMP",
    "FREEWAY",
    "FWY",
    "EXPRESSWAY",
    "EXPY",
    "INTERSTATE",
    "MOTORWAY",
    "TURNPIKE",
    "TPKE",
    "TOLLWAY",
    "BRIDGE",
    "BRG",
    "OVERPASS",
    "OPAS",
    "UNDERPASS",
    "UPAS",
    "TUNNEL",
    "TUNL",
    "VIADUCT",
    "S1100",
    "S1630",
    "A15",
    "A63",
];

impl GradeSeparation {
    pub fn of(roads: &Table) -> Self {
        let free = (0..roads.layer.fields.len()).filter(|&field| roads.roles.role_of(field).is_none());
        let names: Vec<(usize, String)> = free.map(|field| (field, plain(roads.field_name(field)))).collect();
        let named = |wanted: &str| names.iter().find(|(_, name)| name == wanted).map(|&(field, _)| field);
        let mut pairs = LEVELS.iter().flat_map(|level| {
            let before = [["f", "t"], ["from", "to"], ["fr", "to"], ["start", "end"]]
                .map(|ends| ends.map(|end| format!("{end}{level}")));
            before
                .into_iter()
                .chain([["f", "t"], ["from", "to"]].map(|ends| ends.map(|end| format!("{level}{end}"))))
        });
        let single = || {
            ["zlevel", "zlev", "level", "layer", "grade"].into_iter().find_map(named).map(|field| [field; 2])
        };
        // Elevations above sea level differ from line to line and say nothing about bridges, so only small integers
        // count.
        let holds_levels = |&field: &usize| {
            roads.layer.columns[field].filled().all(|value| {
                value
                    .trim()
                    .parse::<f64>()
                    .is_ok_and(|level| level.abs() < LEVEL_LIMIT && level.fract() == 0.0)
            })
        };
        let levels = pairs.find_map(|[start, end]| Some([named(&start)?, named(&end)?])).or_else(single);
        let is_class = |(_, name): &&(usize, String)| CLASSES.iter().any(|class| name.contains(class));
        Self {
            levels: levels.filter(|fields| fields.iter().all(holds_levels)),
            flags: names
                .iter()
                .filter(|(_, name)| FLAGS.iter().any(|flag| name.contains(flag)))
                .map(|&(field, _)| field)
                .collect(),
            classes: names.iter().filter(is_class).map(|&(field, _)| field).collect(),
        }
    }

    pub fn has_field(&self, field: usize) -> bool {
        self.levels.iter().flatten().chain(&self.classes).chain(&self.flags).any(|&own| own == field)
    }

    /// Returns the levels of a line's start and of its end. A blank means ground level, 0.
    pub fn end_levels(&self, roads: &Table, row: usize) -> [i32; 2] {
        let level =
            |field: usize| roads.layer.columns[field].text(row).trim().parse::<f64>().unwrap_or(0.0) as i32;
        self.levels.map_or([0; 2], |fields| fields.map(level))
    }

    /// Returns whether a line is unnamed, or its class, its street type or a bridge field marks it as a freeway, a ramp,
    /// a bridge or the like.
    pub fn may_pass_over(&self, roads: &Table, row: usize) -> bool {
        let says_so = |text: &str| {
            text.split(|letter: char| !letter.is_alphanumeric()).any(|word| SEPARATED.contains(&word))
        };
        let name = fold(&roads.spell(roads.name_roles(), row));
        let words: Vec<&str> = name.split(' ').collect();
        let route = ["INTERSTATE", "I"].iter().find_map(|start| name.strip_prefix(start));
        let is_an_interstate = route.is_some_and(|rest| {
            rest.trim_start_matches([' ', '-']).starts_with(|letter: char| letter.is_ascii_digit())
        });
        // Only the street type counts: North Bridge Street is no bridge, and Ramp Creek Road is no ramp.
        let anatomy = Anatomy::of(&words);
        let kind = if anatomy.post_type {
            words.get(anatomy.core.end)
        } else {
            words.iter().rfind(|word| !word.contains(|letter: char| letter.is_ascii_digit()))
        };
        let is_a_ramp = words[0] == "RAMP" && (!anatomy.post_type || words.contains(&"TO"));
        let text_of = |field: usize| fold(roads.layer.columns[field].text(row));
        name.is_empty()
            || kind.is_some_and(|kind| SEPARATED.contains(kind))
            || is_an_interstate
            || is_a_ramp
            || self.classes.iter().any(|&field| says_so(&text_of(field)))
            || self.flags.iter().any(|&field| YES.contains(&text_of(field).as_str()))
    }
}
