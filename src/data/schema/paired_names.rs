//! Finds pairs of fields whose names differ only in a marker, such as ZIP_L and ZIP_R or FromNode and ToNode.

use super::aliases::plain;
use crate::data::layer::Field;

/// A shapefile cuts a name off after this many letters.
const SHAPEFILE_NAME_LENGTH: usize = 10;

/// The markers that identify the first field of a pair, such as `left`, and those that identify the second.
pub struct Marks([&'static [&'static str]; 2]);

pub const LEFT_AND_RIGHT: Marks =
    Marks([&["left", "lft", "lt", "lf", "l"], &["right", "rght", "rgt", "rt", "rg", "r"]]);
pub const EVEN_AND_ODD: Marks = Marks([&["even", "evn", "ev"], &["odd", "od"]]);
pub const START_AND_END: Marks = Marks([
    &["from", "frm", "fr", "f", "start", "begin", "beg", "source", "first", "b", "s"],
    &["to", "t", "end", "target", "last", "e"],
]);
pub const LOW_AND_HIGH: Marks = Marks([&["low", "lo", "min"], &["high", "hi", "max"]]);
pub const FORWARD_AND_BACKWARD: Marks = Marks([
    &["ft", "fromto", "forward", "fwd", "fw", "ab", "pos", "with"],
    &["tf", "tofrom", "backward", "reverse", "back", "bwd", "bw", "rev", "ba", "neg", "against"],
]);

/// Splits a name into lowercase words. FromNode, FROM_NODE and "from node" all give `from` and `node`.
pub fn words_in(name: &str) -> Vec<String> {
    let letters: Vec<char> = name.chars().collect();
    let mut spaced = String::new();
    for (at, &letter) in letters.iter().enumerate() {
        let ends_a_word = at > 0 && !letters[at - 1].is_uppercase();
        let starts_a_word = letters.get(at + 1).is_some_and(|next| next.is_lowercase());
        if letter.is_uppercase() && (ends_a_word || starts_a_word) {
            spaced.push(' ');
        }
        spaced.push(if letter.is_alphanumeric() { letter.to_ascii_lowercase() } else { ' ' });
    }
    spaced.split_whitespace().map(String::from).collect()
}

/// A field name with one marker removed.
struct Unmarked {
    stem: String,
    mark: &'static str,
    /// Where in the stem the mark stood.
    at: usize,
    /// Whether the mark stood as a word of its own, or is too long to be there by chance.
    is_plain: bool,
    /// Whether the stem may have lost its last letters.
    may_be_cut: bool,
}

fn unmarked(name: &str, marks: &[&'static str]) -> Vec<Unmarked> {
    let (letters, words) = (plain(name), words_in(name));
    let is_full = name.len() == SHAPEFILE_NAME_LENGTH;
    let mut found = Vec::new();
    for &mark in marks {
        for (at, _) in letters.match_indices(mark) {
            let after = &letters[at + mark.len()..];
            found.push(Unmarked {
                stem: format!("{}{after}", &letters[..at]),
                mark,
                at,
                is_plain: mark.len() > 3 || words.iter().any(|word| word == mark),
                may_be_cut: is_full && !after.is_empty(),
            });
        }
        // A truncated name such as COUNTY_RIG has lost the end of its marker.
        for kept in 2..mark.len() {
            if let (true, Some(stem)) = (is_full, letters.strip_suffix(&mark[..kept])) {
                found.push(Unmarked {
                    stem: stem.into(),
                    mark,
                    at: stem.len(),
                    is_plain: kept > 2,
                    may_be_cut: false,
                });
            }
        }
    }
    found
}

fn are_twins(first: &Unmarked, second: &Unmarked) -> bool {
    const SHORTEST_CUT_STEM: usize = 3;
    let is_cut_from = |short: &Unmarked, long: &Unmarked| {
        short.may_be_cut && short.stem.len() >= SHORTEST_CUT_STEM && long.stem.starts_with(&short.stem)
    };
    let has_one_stem = first.stem == second.stem || is_cut_from(first, second) || is_cut_from(second, first);
    // B and S pair only with E, as in BMP and EMP, and only at an end of the name.
    let is_rare_letter = |mark: &str| ["b", "s", "e"].contains(&mark);
    let are_letters_paired = is_rare_letter(first.mark) == is_rare_letter(second.mark)
        && (!is_rare_letter(first.mark) || first.at == 0 || first.is_plain);
    let are_marks_plain = first.is_plain && second.is_plain;
    has_one_stem && are_letters_paired && (first.at == second.at || are_marks_plain)
}

/// A possible pair of fields. The derived order sorts the best matches first.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct Candidate {
    /// Whether the stems match only because one is truncated.
    is_cut: bool,
    /// Whether the markers stand at different positions in the two names.
    is_mark_moved: bool,
    pair: [usize; 2],
}

impl Marks {
    /// Returns the pairs among the fields that `is_wanted` accepts. No field is in two pairs.
    pub fn pairs(&self, fields: &[Field], is_wanted: impl Fn(usize) -> bool) -> Vec<[usize; 2]> {
        let wanted: Vec<usize> = (0..fields.len()).filter(|&field| is_wanted(field)).collect();
        let [firsts, seconds] = self
            .0
            .map(|marks| Vec::from_iter(wanted.iter().map(|&field| unmarked(&fields[field].name, marks))));
        let mut candidates = Vec::new();
        for (&first_field, first_ways) in wanted.iter().zip(&firsts) {
            for (&second_field, second_ways) in wanted.iter().zip(&seconds) {
                for first in first_ways {
                    for second in second_ways.iter().filter(|second| are_twins(first, second)) {
                        candidates.push(Candidate {
                            is_cut: first.stem != second.stem,
                            is_mark_moved: first.at != second.at,
                            pair: [first_field, second_field],
                        });
                    }
                }
            }
        }
        // Names whose stems match exactly are paired first.
        candidates.sort_unstable();
        let mut pairs: Vec<[usize; 2]> = Vec::new();
        for Candidate { pair, .. } in candidates {
            if pair[0] != pair[1] && pairs.as_flattened().iter().all(|field| !pair.contains(field)) {
                pairs.push(pair);
            }
        }
        pairs
    }

    /// Returns which of the two marks stands in a name as a word of its own: 0 for the first and 1 for the second.
    pub fn in_name(&self, name: &str) -> Option<usize> {
        let is_marked = |marks: &[&'static str]| {
            unmarked(name, marks).iter().any(|way| way.is_plain && !["b", "s", "e"].contains(&way.mark))
        };
        match self.0.map(is_marked) {
            [true, false] => Some(0),
            [false, true] => Some(1),
            _ => None,
        }
    }

    /// Returns a name in lowercase without its marker, such as `zip` for ZIP_LEFT.
    pub fn stem_of(&self, name: &str) -> String {
        let ways = self.0.iter().flat_map(|marks| unmarked(name, marks));
        let likely = ways.filter(|way| way.is_plain || way.at == 0 || way.at == way.stem.len());
        likely.max_by_key(|way| (way.is_plain, way.mark.len())).map_or_else(|| plain(name), |way| way.stem)
    }
}

/// Returns the pairs of names that were cut to the same ten letters and then numbered, as MUNICIPALI and MUNICIPA_1
/// were. Whatever told them apart is lost, so only their values can say whether they are a pair.
pub fn cut_alike(fields: &[Field]) -> Vec<[usize; 2]> {
    const LETTERS_KEPT: usize = 8;
    let mut pairs: Vec<[usize; 2]> = Vec::new();
    for (second, field) in fields.iter().enumerate() {
        let name = field.name.to_lowercase();
        let is_numbered = name.len() == SHAPEFILE_NAME_LENGTH
            && name.ends_with(|letter: char| letter.is_ascii_digit())
            && !pairs.as_flattened().contains(&second);
        if !is_numbered {
            continue;
        }
        let Some(start) = name.get(..LETTERS_KEPT) else { continue };
        let is_its_first = |&first: &usize| {
            let other = fields[first].name.to_lowercase();
            other.len() == SHAPEFILE_NAME_LENGTH
                && other.starts_with(start)
                && !pairs.as_flattened().contains(&first)
        };
        if let Some(first) = (0..second).rev().chain(second + 1..fields.len()).find(is_its_first) {
            pairs.push([first, second]);
        }
    }
    pairs
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::data::layer::FieldKind;

    fn fields(names: &str) -> Vec<Field> {
        names.split(' ').map(|name| Field::new(name, FieldKind::Text)).collect()
    }

    #[test]
    fn names_pair_by_their_marks_even_when_cut_short() {
        let sided = "ZIP_L ZIP_R,LESN RESN,LeftMunici RightMunic,LEFT_MUNIC RIGHT_MUNI,COUNTY_LEF COUNTY_RIG,\
                     ZIP_LPLUS4 ZIP_RPLUS4,CityL_DESC CityR_DESC,L_ZIP ZIP_RIGHT";
        let at_ends = "FromNode ToNode,FNODE_ TNODE_,TNIDF TNIDT,BEG_MP END_MP,BMP EMP,FROM_STREE TO_STREET";
        for (marks, pairs) in [(LEFT_AND_RIGHT, sided), (START_AND_END, at_ends)] {
            for names in pairs.split(',') {
                assert_eq!(marks.pairs(&fields(names), |_| true), [[0, 1]], "{names}");
            }
        }
        let unpaired = fields("LANES ROAD_CLASS LABEL CLASS SURFACE LENGTH FLIP STATE STATUS TYPE FTR_TYPE");
        assert!(LEFT_AND_RIGHT.pairs(&unpaired, |_| true).is_empty());
        assert!(START_AND_END.pairs(&unpaired, |_| true).is_empty());
        assert_eq!(cut_alike(&fields("CITY_POSTA CITY_RIGHT CITY_POS_1 ZIP_LPLUS4")), [[0, 2]]);
    }
}
