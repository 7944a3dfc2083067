//! Decides which findings pass the filters of the findings table.
//!
//! Each filter, and each word of the search text, has one bit in a mask. A finding's feature sets some bits and its
//! reason sets others. The finding passes when every bit is set.

use std::ops::RangeInclusive;
use std::sync::RwLock;

use rayon::prelude::*;

use super::Arrangement;
use super::order::group_of;
use crate::data::address::{HouseNumber, Numbering, Span, fold};
use crate::data::layer::{Column, ValueId};
use crate::data::schema::{Feature, LayerId, LayerKind, Role};
use crate::engine::checks::{Check, Finding, Origin};
use crate::engine::findings::Analysis;
use crate::engine::findings::causes::{self, Cause};
use crate::engine::fishbone::ALL_SHOWN;
use crate::engine::fishbone::Status;
use crate::engine::index::Member;

const MOST_WORDS: usize = 30;
/// This bit is set when the feature is in view and its status is shown.
const SHOWN: u32 = 1 << MOST_WORDS;
const CHECK_CHOSEN: u32 = SHOWN << 1;

pub struct Filter<'a> {
    analysis: &'a Analysis,
    arrangement: &'a Arrangement,
    /// A mask with one bit for each word of the search text.
    words: u32,
    /// The words that are numbers or ranges, each with its bit.
    numbers: Vec<(RangeInclusive<HouseNumber>, u32)>,
    /// A mask of the words that are ranges, such as "100-199".
    ranges: u32,
    /// For each group, a mask of the words found in its street name or place. The list is empty if there is no search
    /// text.
    of_groups: Vec<u32>,
    of_reasons: Vec<u32>,
    /// For each layer in which the search text is a feature's id, the id column and that value.
    ids: Vec<Option<(&'a Column, ValueId)>>,
    /// For each cause whose title has been read, a mask of the words found in that title.
    of_titles: RwLock<foldhash::HashMap<Origin, u32>>,
}

/// Returns the house numbers that a word stands for, if it is a number such as "12" or a range such as "100-199".
fn numbers_in(word: &str, numbering: Numbering) -> Option<RangeInclusive<HouseNumber>> {
    let number = |text| {
        let parsed = numbering.parse(text)?;
        (parsed.prefix.is_empty() && parsed.suffix.is_empty()).then_some(parsed.number)
    };
    if let Some(only) = number(word) {
        return Some(only..=only);
    }
    word.match_indices(['-', '–']).find_map(|(at, dash)| {
        let (low, high) = (number(&word[..at])?, number(&word[at + dash.len()..])?);
        (low <= high).then_some(low..=high)
    })
}

impl<'a> Filter<'a> {
    pub fn new(analysis: &'a Analysis, arrangement: &'a Arrangement) -> Self {
        let (model, text) = (&analysis.model, fold(&arrangement.text));
        let words: Vec<(&str, u32)> =
            text.split_whitespace().zip((0..MOST_WORDS).map(|at| 1 << at)).collect();
        let found_in = |text: &str| -> u32 {
            words.iter().filter(|(word, _)| text.contains(word)).map(|(_, bit)| bit).sum()
        };
        let mut known = foldhash::HashMap::default();
        let mut of_symbol =
            |symbol| *known.entry(symbol).or_insert_with(|| found_in(model.index.text(symbol)));
        let mut of_groups: Vec<u32> = Vec::new();
        if !words.is_empty() {
            for (group, _) in model.index.groups() {
                let key = model.index.street_key(group);
                of_groups.push(of_symbol(key.words) | of_symbol(key.place[2]) | of_symbol(key.place[3]));
            }
        }
        let of_reasons = Check::ALL.iter().flat_map(|check| {
            let is_chosen = arrangement.checks.is_empty() || arrangement.checks.contains(check);
            let of_check = found_in(&fold(check.title())) | if is_chosen { CHECK_CHOSEN } else { 0 };
            check.definition().reasons.iter().map(move |meaning| of_check | found_in(&fold(meaning.title)))
        });
        let id_in = |layer| {
            if words.is_empty() {
                return None;
            }
            let table = &model.tables[layer];
            let column = &table.layer.columns[table.roles.field(Role::Id)?];
            Some((column, column.dictionary().find(arrangement.text.trim())?))
        };
        let numbering = model.index.comparison.numbering;
        let numbers =
            Vec::from_iter(words.iter().filter_map(|&(word, bit)| Some((numbers_in(word, numbering)?, bit))));
        Self {
            analysis,
            arrangement,
            words: (1 << words.len()) - 1,
            ranges: numbers.iter().filter(|(typed, _)| typed.start() < typed.end()).map(|(_, bit)| bit).sum(),
            numbers,
            of_groups,
            of_reasons: of_reasons.collect(),
            ids: model.tables.for_each_id(id_in),
            of_titles: RwLock::default(),
        }
    }

    fn words_in(&self, text: &str) -> u32 {
        let [text, typed] = [text, &self.arrangement.text].map(|text| fold(&text.replace(['“', '”'], "\"")));
        let words = typed.split_whitespace().zip(0..MOST_WORDS);
        words.filter(|(word, _)| text.contains(word)).map(|(_, at)| 1 << at).sum()
    }

    /// Returns a mask of the words found in the title of a finding's cause.
    fn words_of_title(&self, finding: &Finding) -> u32 {
        // Most findings are of points, whose causes are titled by their own street or by a centerline's range.
        if finding.feature.layer == LayerId::Points
            && !finding.origin.is_pattern()
            && !finding.origin.is_layer_wide()
            && !matches!(finding.origin, Origin::Composed(..) | Origin::Value(_))
        {
            let source = causes::source_feature(finding).filter(|_| self.ranges != 0);
            return source.map_or(0, |source| self.words_of(source));
        }
        if let Some(known) =
            self.of_titles.read().ok().and_then(|titles| titles.get(&finding.origin).copied())
        {
            return known;
        }
        // Numbers are compared as numbers, and not as parts of the title's text.
        let numbers: u32 = self.numbers.iter().map(|(_, bit)| bit).sum();
        let words = match causes::source_feature(finding)
            .filter(|source| source.layer.kind() != LayerKind::Boundary)
        {
            Some(source) => {
                self.words_in(&causes::subject(&self.analysis.model, finding)) & !numbers
                    | self.words_of(source) & self.ranges
            }
            None => self.words_in(&causes::subject(&self.analysis.model, finding)),
        };
        if let Ok(mut titles) = self.of_titles.write() {
            titles.insert(finding.origin, words);
        }
        words
    }

    #[inline]
    fn words_of(&self, feature: Feature) -> u32 {
        let model = &self.analysis.model;
        if self.words == 0
            || self.ids[feature.layer.number()].is_some_and(|(column, id)| column.id(feature.row()) == id)
        {
            return self.words;
        }
        if let LayerId::Boundary(_) = feature.layer {
            return self.words_in(&format!(
                "{} {}",
                model.tables[feature.layer].layer.name,
                model.address(feature)
            ));
        }
        let mut bits = group_of(model, feature).map_or(0, |group| self.of_groups[group.number()]);
        for (typed, bit) in &self.numbers {
            let overlaps = |span: Span| span.low <= *typed.end() && *typed.start() <= span.high;
            let has_one = |member: Member| {
                let range = model.index.numbers(member, feature.row()).range;
                range.from.is_some_and(|from| typed.contains(&from))
                    || range.span_either_way().is_some_and(overlaps)
            };
            if Member::of_layer(feature.layer).any(has_one) {
                bits |= bit;
            }
        }
        bits
    }

    #[inline]
    fn bits_of(&self, feature: Feature, status_of: impl Fn(usize) -> Status) -> u32 {
        let Arrangement { statuses, in_view, .. } = self.arrangement;
        let layer = &self.analysis.model.tables[feature.layer].layer;
        let is_shown = in_view.is_none_or(|view| layer.row_bounds(feature.row()).intersects(&view))
            && (*statuses == ALL_SHOWN
                || feature.layer != LayerId::Points
                || statuses[status_of(feature.row()) as usize]);
        if is_shown { SHOWN | self.words_of(feature) } else { 0 }
    }

    #[inline]
    fn passes_with(&self, finding: &Finding, of_feature: u32) -> bool {
        let mut bits = of_feature | self.of_reasons[finding.reason as usize];
        if bits & self.words != self.words {
            bits |= self.words_of_title(finding);
        }
        bits == self.words | SHOWN | CHECK_CHOSEN
            && (self.arrangement.with_exceptions || !finding.excepted)
            && self.arrangement.since.as_ref().is_none_or(|since| since.0.is_new(finding))
    }

    pub fn passes(&self, finding: &Finding) -> bool {
        self.passes_with(finding, self.bits_of(finding.feature, |point| self.analysis.status_of(point)))
    }

    /// Returns the causes of all the findings that pass.
    pub fn causes(&self) -> Vec<Cause<'a>> {
        let (analysis, arrangement) = (self.analysis, self.arrangement);
        if *arrangement == arrangement.without_filters()
            && (arrangement.with_exceptions || !analysis.tally.has_exceptions())
        {
            return causes::all(analysis);
        }
        let statuses = if arrangement.statuses == ALL_SHOWN { Vec::new() } else { analysis.statuses() };
        // Masks are computed in row order, which reads memory much faster than going finding by finding.
        let of_features = analysis.model.tables.for_each_id(|layer| -> Vec<u32> {
            let rows = 0..analysis.model.tables[layer].layer.rows;
            rows.into_par_iter()
                .map(|row| self.bits_of(Feature::new(layer, row), |point| statuses[point]))
                .collect()
        });
        causes::among(analysis, |finding| {
            self.passes_with(finding, of_features[finding.feature.layer.number()][finding.feature.row()])
        })
    }
}
