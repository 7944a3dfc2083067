//! Reads grade separation from a centerline layer: the bridges and ramps where lines may cross without meeting.

use super::aliases::plain;
use super::table::Table;
use crate::data::address::fold;

/// The fields that show grade separation. They have no role, and are recognized by name.
#[derive(Clone, Debug, Default)]
pub struct GradeSeparation {
    /// The level at a line's start and at its end. One field may give both.
    pub levels: Option<[usize; 2]>,
    pub classes: Vec<usize>,
}

/// A number this large is an elevation rather than a level.
const LEVEL_LIMIT: f64 = 10.0;
const LEVELS: [&str; 8] = ["elev", "zlev", "zlevel", "level", "elevation", "lev", "grade", "z"];
const CLASSES: [&str; 9] =
    ["class", "fcc", "segtype", "roadtype", "rdtype", "highway", "bridge", "structure", "featuretype"];

/// Words of a class or a name, and the Census Bureau's codes, for roads that pass over or under others.
const SEPARATED: [&str; 25] = [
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
            classes: names.iter().filter(is_class).map(|&(field, _)| field).collect(),
        }
    }

    pub fn has_field(&self, field: usize) -> bool {
        self.levels.iter().flatten().chain(&self.classes).any(|&own| own == field)
    }

    /// Returns the levels of a line's two ends, lower first. A blank means ground level, 0.
    pub fn levels_of(&self, roads: &Table, row: usize) -> [i32; 2] {
        let level =
            |field: usize| roads.layer.columns[field].text(row).trim().parse::<f64>().unwrap_or(0.0) as i32;
        let [start, end] = self.levels.map_or([0; 2], |fields| fields.map(level));
        [start.min(end), start.max(end)]
    }

    /// Returns whether a line's class or name marks it as a freeway, ramp, bridge or the like, or the line is
    /// unnamed.
    pub fn may_pass_over(&self, roads: &Table, row: usize) -> bool {
        let says_so = |text: &str| {
            text.split(|letter: char| !letter.is_alphanumeric()).any(|word| SEPARATED.contains(&word))
        };
        let name = fold(&roads.spell(roads.name_roles(), row));
        let route = name.strip_prefix('I').map(|rest| rest.trim_start_matches([' ', '-']));
        // Bridge Street is not a bridge.
        let is_named_so = name
            .split_once(' ')
            .is_some_and(|(first, rest)| says_so(rest) || ["RAMP", "INTERSTATE"].contains(&first))
            || name == "RAMP";
        name.is_empty()
            || is_named_so
            || route.is_some_and(|number| number.starts_with(|letter: char| letter.is_ascii_digit()))
            || self.classes.iter().any(|&field| says_so(&fold(roads.layer.columns[field].text(row))))
    }
}
