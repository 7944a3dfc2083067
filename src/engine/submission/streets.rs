//! Gives every street one reading of its name, which its points and its centerlines share.

use std::cmp::Reverse;
use std::collections::BTreeMap;

use rayon::prelude::*;

use super::cells::{Cells, Rows};
use super::copying::{Casing, is_in_capitals};
use super::mapping::fields_of;
use super::problems::{Problem, ProblemKind, Problems};
use super::street_name::{Readings, read, unknown_words};
use crate::data::address::{KnownParts, fold, is_mixed_case, tidy};
use crate::data::layer::Distinct;
use crate::data::legacy;
use crate::data::nena::{Element, SchemaLayer, Theme};
use crate::data::schema::{Feature, NAME_PARTS, Role, Table};
use crate::engine::index::{Model, NameParts};

/// The index of the name proper among a name's parts.
const NAME: usize = 4;
const POST_MODIFIER: usize = 7;

/// A street, with the ways in which its name can be read.
#[derive(Clone, Debug, PartialEq)]
pub struct StreetName {
    /// The whole name as the office writes it, in capitals.
    pub written: String,
    /// The readings, the likeliest first.
    pub readings: Vec<NameParts>,
    /// The reading that the user chose, which need not be one of `readings`.
    pub answer: Option<NameParts>,
    pub features: Vec<Feature>,
}

impl StreetName {
    pub fn is_undecided(&self) -> bool {
        self.readings.len() > 1 && self.answer.is_none()
    }
}

/// How far a layer has split a name itself, the best evidence first.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Split {
    /// Into NENA's own fields. Such a name is never split again.
    Nena,
    Parts,
    Whole,
}

/// One way in which one layer writes a name.
struct Spelling {
    theme: Theme,
    written: String,
    split: Split,
    is_mixed_case: bool,
    readings: Readings,
    features: Vec<Feature>,
    /// The parts that its rows get.
    parts: NameParts,
}

/// Describes a reading by NENA's fields, as in `St_Name Eagle, St_PosTyp Ridge`.
pub fn describe(parts: &NameParts) -> String {
    let filled = Element::NAME_PARTS.iter().zip(parts).filter(|(_, part)| !part.is_empty());
    Vec::from_iter(filled.map(|(element, part)| format!("{} “{part}”", element.code()))).join(", ")
}

/// Returns whether a layer has NENA's fields for its names, and uses them as such.
fn has_nena_names(table: &Table) -> bool {
    let column = |role: Role| table.roles.field(role).map(|field| &table.layer.columns[field]);
    let has_types = column(Role::PostType).is_some_and(|types| types.filled().next().is_some());
    table.is_nena() && (has_types || !column(Role::Name).is_some_and(is_in_capitals))
}

/// Reads the names of one layer.
struct Reader<'a> {
    model: &'a Model,
    rows: Rows<'a>,
    is_nena: bool,
    casing: Casing,
}

impl Reader<'_> {
    fn spelling(&self, row: usize) -> Spelling {
        let table = self.rows.table;
        let whole = self.model.street_name(Feature::new(table.id, row));
        let mut given: NameParts = NAME_PARTS.map(|role| tidy([table.text(role, row)]));
        let analyzer = self.model.settings.analyzer();
        let (written, of_parts) = (fold(&whole), fold(&tidy(&given)));
        let has_parts = !given[NAME].is_empty()
            && (of_parts == written || analyzer.comparable(&of_parts) == analyzer.comparable(&written));
        let (split, readings) = if self.is_nena {
            for at in [0, NAME, POST_MODIFIER] {
                given[at] = self.casing.apply(&given[at]);
            }
            (Split::Nena, Readings { likeliest: given, others: Vec::new() })
        } else if has_parts || table.name_roles() == NAME_PARTS {
            (Split::Parts, read(&given, known_in_name(table, row)))
        } else {
            let mut given = NameParts::default();
            given[NAME].clone_from(&whole);
            (Split::Whole, read(&given, KnownParts::default()))
        };
        let parts = readings.likeliest.clone();
        let is_mixed_case = is_mixed_case(&whole);
        Spelling {
            theme: self.rows.theme,
            written,
            split,
            is_mixed_case,
            readings,
            features: Vec::new(),
            parts,
        }
    }
}

/// Returns which parts the words in a row's name field are known to lack.
fn known_in_name(table: &Table, row: usize) -> KnownParts {
    let lacking = |known: Option<bool>| known.filter(|&has| !has);
    let known = legacy::known_parts(table, row);
    KnownParts {
        pre_direction: lacking(known.pre_direction),
        post_type: lacking(known.post_type),
        post_direction: lacking(known.post_direction),
    }
}

pub struct Streets {
    spellings: Vec<Spelling>,
    /// For each layer, the spelling of each row that is sent.
    of_rows: BTreeMap<Theme, Vec<u32>>,
    pub names: Vec<StreetName>,
}

impl Streets {
    pub fn of(model: &Model, layers: &[Rows], problems: &mut Problems) -> Self {
        let mut streets = Self { spellings: Vec::new(), of_rows: BTreeMap::new(), names: Vec::new() };
        for &rows in layers {
            streets.read_layer(model, rows);
        }
        let mut by_name = BTreeMap::<String, Vec<usize>>::new();
        for (place, spelling) in
            streets.spellings.iter().enumerate().filter(|(_, own)| !own.written.is_empty())
        {
            let name = model.settings.allowances.name_parts(std::slice::from_ref(&spelling.written)).concat();
            by_name.entry(name).or_default().push(place);
        }
        for mut places in by_name.into_values() {
            places.sort_by_key(|&place| {
                let own = &streets.spellings[place];
                (
                    unknown_words(&own.parts),
                    own.split,
                    own.theme,
                    !own.is_mixed_case,
                    Reverse(own.features.len()),
                    own.parts.clone(),
                )
            });
            streets.settle(model, &places);
        }
        for street in streets.names.iter().filter(|street| street.is_undecided()) {
            let readings =
                (1..).zip(&street.readings).map(|(number, parts)| format!("({number}) {}", describe(parts)));
            let message = format!(
                "{} may be {}. The first is written.",
                street.written,
                Vec::from_iter(readings).join(" or ")
            );
            let has_road = street.features.iter().any(|feature| feature.layer == model.roads().id);
            let theme = if has_road { Theme::Roads } else { Theme::Points };
            let problem = Problem::new(theme, ProblemKind::TwoReadings, Element::Name.code(), message);
            problems.add(problem.with_value(&street.written), street.features.iter().copied());
        }
        streets
    }

    fn read_layer(&mut self, model: &Model, rows: Rows) {
        let table = rows.table;
        let fields = fields_of(table, &[&NAME_PARTS[..], table.name_roles()].concat(), None);
        let mut count = 0_usize..;
        let groups = Distinct::of(&table.layer, &fields).derive(|_| count.next().unwrap_or_default());
        // A whole address differs in every row, though its street seldom does.
        let mut by_street = foldhash::HashMap::default();
        let mut by_group = foldhash::HashMap::default();
        let (mut firsts, mut of_rows) = (Vec::new(), Vec::with_capacity(rows.len()));
        for feature in rows.features {
            let row = feature.row();
            of_rows.push(*by_group.entry(groups[row]).or_insert_with(|| {
                let words = (model.street_name(*feature), NAME_PARTS.map(|role| table.text(role, row)));
                *by_street.entry(words).or_insert_with(|| {
                    firsts.push(row);
                    (self.spellings.len() + firsts.len() - 1) as u32
                })
            }));
        }
        let casing = Casing::of(table, table.roles.field(Role::Name));
        let reader = Reader { model, rows, is_nena: has_nena_names(table), casing };
        self.spellings.par_extend(firsts.into_par_iter().map(|row| reader.spelling(row)));
        for (&feature, &place) in rows.features.iter().zip(&of_rows) {
            self.spellings[place as usize].features.push(feature);
        }
        self.of_rows.insert(rows.theme, of_rows);
    }

    /// Gives their parts to the spellings of one street, which are sorted with the best evidence first.
    fn settle(&mut self, model: &Model, places: &[usize]) {
        let best = &self.spellings[places[0]];
        let alike = |a: &NameParts, b: &NameParts| a.iter().zip(b).all(|(a, b)| fold(a) == fold(b));
        let mut readings = vec![best.parts.clone()];
        let mut takes_best = Vec::new();
        for own in places.iter().map(|&place| &self.spellings[place]) {
            // Names that are compared part by part are two streets if the centerlines split them in two ways.
            let is_another_street = model.index.comparison.by_parts
                && !alike(&own.parts, &best.parts)
                && unknown_words(&own.parts) == 0
                && places
                    .iter()
                    .map(|&place| &self.spellings[place])
                    .any(|road| road.theme == Theme::Roads && alike(&road.parts, &own.parts));
            takes_best.push(own.split != Split::Nena && !is_another_street);
            let disagrees = own.split == Split::Parts && !is_another_street && own.written == best.written;
            if disagrees
                && best.split != Split::Nena
                && !readings.iter().any(|known| alike(known, &own.parts))
            {
                readings.push(own.parts.clone());
            }
        }
        for other in &best.readings.others {
            if !readings.contains(other) {
                readings.push(other.clone());
            }
        }
        let chosen = &model.settings.submission.readings;
        let answer = places.iter().find_map(|&place| chosen.get(&self.spellings[place].written)).cloned();
        let (written, parts) = (best.written.clone(), answer.clone().unwrap_or_else(|| best.parts.clone()));
        let mut features = Vec::new();
        for (&place, takes_best) in places.iter().zip(takes_best) {
            if takes_best || answer.is_some() {
                self.spellings[place].parts.clone_from(&parts);
            }
            features.extend(std::mem::take(&mut self.spellings[place].features));
        }
        self.names.push(StreetName { written, readings, answer, features });
    }

    /// Returns the parts of the name of the row at a place among those sent.
    pub fn parts(&self, theme: Theme, place: usize) -> &NameParts {
        &self.spellings[self.of_rows[&theme][place] as usize].parts
    }

    /// Returns whether two rows have one name, once converted.
    pub fn are_one_street(&self, point: usize, road: usize) -> bool {
        let [a, b] = [self.parts(Theme::Points, point), self.parts(Theme::Roads, road)];
        !a[NAME].is_empty() && a.iter().zip(b).all(|(a, b)| a.eq_ignore_ascii_case(b))
    }

    /// Returns the columns of a layer's names.
    pub fn cells(&self, rows: Rows, layer: &SchemaLayer, problems: &mut Problems) -> Cells {
        let spellings = &self.of_rows[&rows.theme];
        let columns: [_; 9] = rows.by_group(
            |place| spellings[place] as usize,
            problems,
            |place| {
                let mut parts = self.parts(rows.theme, place).clone();
                let travel = take_direction_of_travel(&mut parts, layer);
                join_parts_without_fields(&mut parts, layer);
                std::array::from_fn(|at| parts.get(at).unwrap_or(&travel).clone()).into()
            },
        );
        Element::NAME_PARTS
            .into_iter()
            .chain([Element::TravelDirection])
            .map(Into::into)
            .zip(columns)
            .collect()
    }
}

/// Takes a word such as northbound from the post-modifier, if the layer has a field for it.
fn take_direction_of_travel(parts: &mut NameParts, layer: &SchemaLayer) -> String {
    let modifier = parts[POST_MODIFIER].clone();
    let (rest, last) = modifier.rsplit_once(' ').unwrap_or(("", &modifier));
    if last.ends_with("bound")
        && last.starts_with(char::is_lowercase)
        && layer.place_of(Element::TravelDirection).is_some()
    {
        parts[POST_MODIFIER] = rest.into();
        return last.into();
    }
    String::new()
}

/// Moves into the name each part that a template has no field for, with the parts between it and the name.
fn join_parts_without_fields(parts: &mut NameParts, layer: &SchemaLayer) {
    let has_no_field =
        |&at: &usize| !parts[at].is_empty() && layer.place_of(Element::NAME_PARTS[at]).is_none();
    let first = (0..NAME).find(has_no_field).unwrap_or(NAME);
    let last = (NAME + 1..parts.len()).rfind(has_no_field).unwrap_or(NAME);
    parts[NAME] = tidy(Vec::from_iter(parts[first..=last].iter_mut().map(std::mem::take)));
}
