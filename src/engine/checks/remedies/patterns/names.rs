//! Fixes for street names that the points and the centerlines spell differently throughout.

use std::collections::{BTreeMap, BTreeSet};

use super::{LAYERS, other_layer, setting};
use crate::data::address::Anatomy;
use crate::data::address::respelt;
use crate::data::address::words::{self, Convention, WordKind, WordTables};
use crate::data::address::{WordPlace, fold, word_place};
use crate::data::schema::{Feature, LayerId, NAME_PARTS, Role};
use crate::engine::checks::Action;
use crate::engine::checks::Draft;
use crate::engine::checks::Evidence;
use crate::engine::checks::Finding;
use crate::engine::checks::Support;
use crate::engine::checks::patterns::{Pattern, Respelling};
use crate::engine::checks::remedies::spelling::{ABBREVIATING_STYLE, copy_name, only_spells_out, style};
use crate::engine::edit::Edits;
use crate::engine::index::{Allowance, GroupId, Key, Member, Model};
use crate::support::error::Result;
use crate::support::wording::count;

/// The weight for the spelling that NENA or the postal service uses.
const AUTHORITY_WEIGHT: f64 = 2.0;
/// The weight for a spelling that is in the word tables, against one that is not.
const KNOWN_WORD_WEIGHT: f64 = 1.0;
/// The weight that puts spelling out, as NENA does, before abbreviating.
const SPELL_OUT_WEIGHT: f64 = 1.0;

/// The findings that share a street of points and a street of centerlines.
struct Case<'a> {
    /// The points' street, then the centerlines'.
    streets: [GroupId; 2],
    findings: Vec<&'a Finding>,
}

fn cases<'a>(model: &Model, findings: &'a [Finding]) -> Vec<Case<'a>> {
    let mut by_streets = BTreeMap::<[GroupId; 2], Vec<&Finding>>::new();
    for finding in findings {
        if let Some(side) = finding.side() {
            let streets = [model.index.point_street(finding.feature.row()), model.index.side_street(side)];
            by_streets.entry(streets).or_default().push(finding);
        }
    }
    by_streets.into_iter().map(|(streets, findings)| Case { streets, findings }).collect()
}

fn features(model: &Model, street: GroupId, layer: LayerId) -> Vec<Feature> {
    let rows = Member::of_layer(layer).flat_map(|member| model.index.members(street).rows(member));
    rows.map(|row| Feature::new(layer, row)).collect()
}

impl Case<'_> {
    fn street(&self, layer: LayerId) -> GroupId {
        self.streets[usize::from(layer == LayerId::Roads)]
    }

    fn feature(&self, layer: LayerId) -> Feature {
        match (layer, self.findings[0].side()) {
            (LayerId::Roads, Some(side)) => Feature::road(side.road()),
            _ => self.findings[0].feature,
        }
    }

    fn failing_points(&self) -> Vec<Feature> {
        self.findings.iter().map(|finding| finding.feature).collect()
    }

    /// Returns the rows of a layer that would take the other layer's spelling. Rows that already match are left alone.
    fn rows_to_change(&self, evidence: &Evidence, layer: LayerId) -> Vec<Feature> {
        let street = self.street(layer);
        let matching = evidence.outcome(street).bones.len();
        match layer {
            LayerId::Points if matching > 0 => self.failing_points(),
            LayerId::Roads if matching >= self.findings.len() => Vec::new(),
            _ => features(evidence.model, street, layer),
        }
    }
}

/// For each row, the new words of its street name, keyed by their index in the name.
type Rewording = BTreeMap<Feature, BTreeMap<usize, String>>;

/// Replaces words of a row's name in every field that spells it, so that the parts, the whole name and the whole
/// address stay alike.
fn reword(
    edits: &mut Edits,
    model: &Model,
    feature: Feature,
    new_words: &BTreeMap<usize, String>,
) -> Result<()> {
    let (table, row) = (&model.tables[feature.layer], feature.row());
    let compared = fold(&model.street_name(feature));
    for roles in [&NAME_PARTS[..], &[Role::Street], &[Role::Address]] {
        let name = table.spell(roles, row);
        if fold(&name) != compared {
            continue;
        }
        let mut at = 0;
        for &role in roles {
            let mut words: Vec<String> =
                table.name_text(role, row).split_whitespace().map(String::from).collect();
            let first = at;
            at += words.len();
            for (&place, new) in new_words.range(first..at) {
                words[place - first] = respelt(&words[place - first], new, &name);
            }
            if new_words.range(first..at).next().is_some() {
                edits.set_role(feature, role, &table.name_cell(role, row, &words.join(" ")))?;
            }
        }
    }
    Ok(())
}

/// Adds to `rewording` the streets that only this layer has, wherever the word can have no other meaning. Each of
/// `pairs` is an old word, its replacement, and its place in the name.
fn add_lone_streets(
    model: &Model,
    layer: LayerId,
    pairs: &BTreeSet<(String, String, WordPlace)>,
    rewording: &mut Rewording,
) {
    let certain: Vec<_> = pairs
        .iter()
        .filter(|(old, new, place)| {
            *place != WordPlace::Core
                && words::spelt_out(old).is_some()
                && words::spelt_out(old) == words::spelt_out(new)
                && (new.len() <= old.len() || words::safely_spelt_out(old).is_some())
        })
        .collect();
    for (street, key) in model.index.groups() {
        let Key::Street(key) = key else { continue };
        let words: Vec<&str> = model.index.text(key.words).split(' ').collect();
        for (at, word) in words.iter().enumerate() {
            let Some((_, new, _)) =
                certain.iter().find(|(old, _, place)| old == word && word_place(&words, at) == *place)
            else {
                continue;
            };
            if Anatomy::of(&words).is_surely_no_name(&words, at)
                && features(model, street, other_layer(layer)).is_empty()
            {
                for feature in features(model, street, layer) {
                    rewording.entry(feature).or_default().entry(at).or_insert_with(|| new.clone());
                }
            }
        }
    }
}

/// Returns the draft that gives one layer the other's spelling of the wanted words. `title` is given the number of rows
/// in words, such as "12 points".
fn respell(
    evidence: &Evidence,
    layer: LayerId,
    cases: &[Case],
    is_wanted: impl Fn(&Respelling) -> bool,
    action: Action,
    title: impl Fn(String) -> String,
) -> Option<Draft> {
    let model = evidence.model;
    let mut rewording = Rewording::new();
    let mut pairs = BTreeSet::new();
    let mut only_spelling_out = true;
    for case in cases {
        let mut new_name: Vec<String> =
            fold(&model.street_name(case.feature(layer))).split(' ').map(String::from).collect();
        let old_name = new_name.join(" ");
        for word in Respelling::all_in(model, case.findings[0]).into_iter().filter(&is_wanted) {
            let new = word.of_layer(other_layer(layer));
            for feature in case.rows_to_change(evidence, layer) {
                rewording.entry(feature).or_default().insert(word.at, new.into());
            }
            pairs.insert((word.of_layer(layer).to_owned(), new.to_owned(), word.place));
            new_name[word.at] = new.into();
        }
        only_spelling_out &= only_spells_out(&old_name, &new_name.join(" "));
    }
    add_lone_streets(model, layer, &pairs, &mut rewording);
    let build = |edits: &mut Edits| {
        rewording.iter().try_for_each(|(&feature, words)| reword(edits, model, feature, words))
    };
    let draft = Draft::new(model, action, title(count(rewording.len(), layer.noun())), 0.0, build)?;
    Some(draft.safe_if(only_spelling_out && !Standard::of(model).abbreviates))
}

/// How the layers should spell their types and directions.
struct Standard {
    abbreviates: bool,
    /// The postal service whose abbreviations most names use.
    convention: Convention,
}

impl Standard {
    fn of(model: &Model) -> Self {
        let styles: f64 = LAYERS.map(|layer| style(model, layer)).iter().sum();
        let is_nena = LAYERS.iter().any(|&layer| model.tables[layer].is_nena());
        // Types that the two postal services abbreviate differently tell the country.
        let mut canadian = 0;
        for (_, key) in model.index.groups() {
            let Key::Street(key) = key else { continue };
            for word in model.index.text(key.words).split(' ').skip(1) {
                canadian +=
                    i32::from(CANADA_POST.contains(&word) && word != words::spelt_out(word).unwrap_or(word));
                canadian -= i32::from(["CT", "PKWY", "TER", "TRL"].contains(&word));
            }
        }
        Self {
            abbreviates: styles < ABBREVIATING_STYLE || (!is_nena && styles < 0.0),
            convention: if canadian > 0 { Convention::Bc } else { Convention::Usps },
        }
    }

    /// Returns the name of the authority that spells a word this way, such as "USPS", if there is one.
    fn authority(&self, word: &str) -> Option<&'static str> {
        let whole = words::spelt_out(word);
        if !self.abbreviates {
            return (whole == Some(word)).then_some("NENA");
        }
        let usps = WordTables::built_in(Convention::Usps)
            .find(WordKind::Type, word)
            .is_some_and(|entry| entry.short == word);
        let is_short = usps || words::direction(word).is_some_and(|direction| direction.short == word);
        match self.convention {
            Convention::Usps => is_short.then_some("USPS"),
            Convention::Bc => {
                let has_own = CANADA_POST.iter().any(|own| whole.is_some() && words::spelt_out(own) == whole);
                (CANADA_POST.contains(&word) || (is_short && !has_own)).then_some("Canada Post")
            }
        }
    }
}

/// The street types that Canada Post writes differently from USPS.
const CANADA_POST: [&str; 21] = [
    "ALLEY", "BEND", "COVE", "CREST", "CRT", "CROSS", "GATE", "GLEN", "GREEN", "GROVE", "HILL", "LANE",
    "MANOR", "MEADOW", "PKY", "RIDGE", "RTE", "TERR", "TRAIL", "VIEW", "WOOD",
];

/// Proposes changing one word in either layer to the other's spelling, or treating the two spellings as the same.
pub(super) fn of_word(evidence: &Evidence, pattern: Pattern, findings: &[Finding]) -> Vec<Draft> {
    let model = evidence.model;
    let is_it = |word: &Respelling| word.pattern() == pattern;
    let Some(word) = Respelling::all_in(model, &findings[0]).into_iter().find(is_it) else {
        return Vec::new();
    };
    let cases = cases(model, findings);
    let standard = Standard::of(model);
    let mut drafts = Vec::new();
    for layer in LAYERS {
        let (old, new) = (word.of_layer(layer), word.of_layer(other_layer(layer)));
        let Some(draft) = respell(evidence, layer, &cases, is_it, Action::ChangeWord(layer), |rows| {
            format!("Change {old} to {new} on {rows}")
        }) else {
            continue;
        };
        let (weight, support, remark) = match (standard.authority(new), standard.authority(old)) {
            (Some(authority), _) => {
                (AUTHORITY_WEIGHT, Support::For, format!("{new} is how {authority} writes it."))
            }
            (None, Some(authority)) => (
                -AUTHORITY_WEIGHT,
                Support::Against,
                format!("Against it: {old} is how {authority} writes it."),
            ),
            (None, None) if words::is_known_word(new) && !words::is_known_word(old) => {
                (KNOWN_WORD_WEIGHT, Support::For, format!("{old} is not a standard one."))
            }
            (None, None) => (0.0, Support::Unknown, "Neither spelling is the standard's.".into()),
        };
        drafts.push(Draft { weight, support, ..draft }.remarking(remark));
    }
    let pair = [word.points, word.roads];
    if !model.settings.allowances.would_join_other_words(&pair) {
        drafts.push(setting(model, Allowance::SameWord(pair)));
    }
    drafts
}

/// Proposes spelling out one layer's types and directions, abbreviating the other's, or treating both forms as the
/// same.
pub(super) fn of_abbreviations(
    evidence: &Evidence,
    abbreviating: LayerId,
    findings: &[Finding],
) -> Vec<Draft> {
    let model = evidence.model;
    let cases = cases(model, findings);
    let is_type_or_direction = |word: &Respelling| word.place != WordPlace::Core;
    let action = Action::SpellOutTypes(abbreviating);
    let spell_out = respell(evidence, abbreviating, &cases, is_type_or_direction, action, |rows| {
        format!("Spell out the types and directions of {rows}")
    });
    let action = Action::AbbreviateTypes(other_layer(abbreviating));
    let abbreviate =
        respell(evidence, other_layer(abbreviating), &cases, is_type_or_direction, action, |rows| {
            format!("Abbreviate the types and directions of {rows}")
        });
    let spell_out = spell_out.map(|draft| {
        Draft { weight: SPELL_OUT_WEIGHT, support: Support::For, ..draft }
            .remarking("NENA spells types and directions out.")
    });
    let abbreviate = abbreviate.map(|draft| {
        draft.with_support(Support::Against).remarking("Against it: NENA spells types and directions out.")
    });
    spell_out.into_iter().chain(abbreviate).chain([setting(model, Allowance::SameAbbreviations)]).collect()
}

/// Proposes, for each of `layers`, copying the other layer's whole names to it, street by street.
pub(super) fn of_form(evidence: &Evidence, layers: &[LayerId], findings: &[Finding]) -> Vec<Draft> {
    let model = evidence.model;
    let cases = cases(model, findings);
    let draft = |&layer: &LayerId| {
        // For each row, the row of the other layer whose name it takes. `None` where the points beside it disagree.
        let mut sources = BTreeMap::<Feature, Option<Feature>>::new();
        for case in &cases {
            let source = case.feature(other_layer(layer));
            // One bare name may stand for several streets, so only the rows that stand together are changed.
            let rows = match layer {
                LayerId::Points => case.failing_points(),
                _ => case
                    .findings
                    .iter()
                    .filter_map(|finding| Some(Feature::road(finding.side()?.road())))
                    .collect(),
            };
            for row in rows {
                let known = sources.entry(row).or_insert(Some(source));
                *known = known
                    .filter(|&known| fold(&model.street_name(known)) == fold(&model.street_name(source)));
            }
        }
        let pairs: Vec<(Feature, Feature)> =
            sources.into_iter().filter_map(|(row, source)| Some((row, source?))).collect();
        let title = format!(
            "Give {} the name of the {} beside each",
            count(pairs.len(), layer.noun()),
            other_layer(layer).noun()
        );
        let draft = Draft::new(model, Action::RenameToNeighbor(layer), title, 0.0, |edits| {
            pairs.iter().try_for_each(|&(row, source)| copy_name(edits, model, source, row))
        })?;
        Some(Draft { weight: f64::from(layer == LayerId::Points), ..draft })
    };
    layers.iter().filter_map(draft).collect()
}
