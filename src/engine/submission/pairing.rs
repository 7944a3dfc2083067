//! Pairs the features of a layer with those of the previous submission, by what they hold and where they lie.

use std::hash::{BuildHasher, Hash, Hasher};

use crate::data::address::fold;
use crate::data::geometry::tolerance::REEXPORTED_M;
use crate::data::geometry::{BoxTree, Ground, LonLat, distance_m};
use crate::data::layer::{FieldKind, Layer, ShapeKind, without_decimals};
use crate::data::nena::{Element, Term, Theme};
use crate::engine::row_matcher::{Clue, RowMatcher};

/// An edited feature is looked for this far from where it was.
const REACH_M: f64 = 200.0;
/// A feature that was both moved and readdressed is known again only if it moved less than this.
const NUDGE_M: f64 = 10.0;

/// Writing a file and reading it again moves a vertex by less than this.
const ROUNDING_M: f64 = 0.05;

/// One month's layer, with the fields that both months have.
pub struct Edition<'a> {
    pub layer: &'a Layer,
    terms: Vec<Option<Term>>,
    compared: Vec<usize>,
    street: Vec<usize>,
    numbers: Vec<usize>,
}

impl<'a> Edition<'a> {
    /// Prepares this month's and the previous layer of a theme for comparison.
    pub fn both(theme: Theme, layers: [&'a Layer; 2]) -> [Self; 2] {
        use Element::*;
        let mut editions = layers.map(|layer| Self {
            layer,
            terms: theme.terms_in(&layer.fields),
            compared: Vec::new(),
            street: Vec::new(),
            numbers: Vec::new(),
        });
        for (field, own) in layers[0].fields.iter().enumerate().filter(|(_, own)| own.is_editable()) {
            let term = editions[0].terms[field];
            let Some(other) =
                term.map_or_else(|| layers[1].field_named(&own.name), |term| editions[1].field_of(term))
            else {
                continue;
            };
            let element = term.map(|term| term.element);
            // A file may round these.
            if matches!(element, Some(Nguid | DateUpdate)) || own.kind == FieldKind::Real {
                continue;
            }
            let is_of_street = element
                .is_some_and(|own| Element::NAME_PARTS.contains(&own) || own == DisplayName)
                || matches!(
                    (theme, element),
                    (Theme::County, Some(County)) | (Theme::Municipality, Some(Municipality))
                );
            let is_of_numbers = matches!(
                element,
                Some(
                    NumberPrefix
                        | Number
                        | NumberSuffix
                        | From
                        | To
                        | Building
                        | Floor
                        | Room
                        | Unit
                        | UnitType
                        | UnitValue
                )
            );
            for (edition, field) in editions.iter_mut().zip([field, other]) {
                edition.compared.push(field);
                edition.street.extend(is_of_street.then_some(field));
                edition.numbers.extend(is_of_numbers.then_some(field));
            }
        }
        editions
    }

    pub fn field_of(&self, term: impl Into<Term>) -> Option<usize> {
        let term = Some(term.into());
        self.terms.iter().position(|own| *own == term)
    }

    fn text(&self, field: usize, row: usize) -> &str {
        let text = self.layer.columns[field].text(row).trim();
        match self.layer.fields[field].kind {
            // A shapefile keeps only the day.
            FieldKind::Date | FieldKind::DateTime(_) => text.get(..10).unwrap_or(text),
            FieldKind::Integer { .. } => without_decimals(text),
            _ => text,
        }
    }

    fn words(&self, fields: &[usize], row: usize) -> String {
        fold(
            &Vec::from_iter(fields.iter().map(|&field| self.text(field, row)).filter(|text| *text != "0"))
                .join(" "),
        )
    }

    /// Returns a row's number and street, or a blank if it has no street.
    pub fn address(&self, row: usize) -> String {
        let street = self.words(&self.street, row);
        if street.is_empty() { street } else { format!("{} {street}", self.words(&self.numbers, row)) }
    }

    /// Returns a row's vertices to about a decimeter.
    pub fn rounded_shape(&self, row: usize) -> impl Iterator<Item = [i32; 2]> {
        self.layer.vertices(row).iter().map(|at| at.map(|axis| (axis * 1e6).round() as i32))
    }

    pub fn attributes(&self, row: usize) -> Vec<&str> {
        self.compared.iter().map(|&field| self.text(field, row)).collect()
    }

    fn contents(&self, row: usize) -> String {
        let mut hasher = foldhash::quality::FixedState::default().build_hasher();
        self.attributes(row).hash(&mut hasher);
        for vertex in self.rounded_shape(row) {
            vertex.hash(&mut hasher);
        }
        hasher.finish().to_string()
    }
}

/// How strongly two features seem to be one, the strongest first.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Likeness {
    SamePlace,
    SameAddress,
    /// The two have a street or their numbers in common, and nearly the same place.
    Nudged,
    /// A line with no address of its own has the same name, and much of the same shape.
    Redrawn,
    /// One is a stretch of the other, with the same name.
    Split,
}

pub struct Pairing<'a> {
    pub new: &'a Edition<'a>,
    pub old: &'a Edition<'a>,
    /// The previous row of each of this month's rows.
    pub partners: Vec<Option<usize>>,
    /// Whether each previous row has a partner, or may have none.
    pub is_taken: &'a mut [bool],
}

impl Pairing<'_> {
    pub fn pair(&mut self, row: usize, old: usize) {
        self.partners[row] = Some(old);
        self.is_taken[old] = true;
    }

    /// Returns how far apart two features are: their positions, the ends and middles of lines, or the corners of polygons.
    fn apart_m(&self, row: usize, old: usize) -> f64 {
        let farthest =
            |a: &[LonLat], b: &[LonLat]| a.iter().zip(b).map(|(&a, &b)| distance_m(a, b)).fold(0.0, f64::max);
        let bounds = [self.new.layer.row_bounds(row), self.old.layer.row_bounds(old)];
        if bounds.iter().any(|bounds| bounds.is_empty()) {
            return f64::INFINITY;
        }
        if self.new.layer.shapes.kind == ShapeKind::Line
            && let (Some(own), Some(other)) = (self.new.layer.track(row), self.old.layer.track(old))
        {
            let [own, mut other] = [own, other].map(|track| [0.0, 0.5, 1.0].map(|share| track.at(share)));
            let forward = farthest(&own, &other);
            other.reverse();
            return forward.min(farthest(&own, &other));
        }
        farthest(&[bounds[0].min, bounds[0].max], &[bounds[1].min, bounds[1].max])
    }

    fn is_stretch(&self, row: usize, old: usize) -> bool {
        let is_line = self.new.layer.shapes.kind == ShapeKind::Line;
        let (true, Some(own), Some(other)) = (is_line, self.new.layer.track(row), self.old.layer.track(old))
        else {
            return false;
        };
        let (short, long) = if own.length_m < other.length_m { (own, other) } else { (other, own) };
        [0.25, 0.5, 0.75].iter().all(|&share| long.spot(short.at(share)).distance_m <= REEXPORTED_M)
    }

    /// Returns whether a line was moved whole, or keeps most of its vertices or both of its ends.
    fn is_redrawn(&self, row: usize, old: usize) -> bool {
        let (Some(own), Some(other)) = (self.new.layer.track(row), self.old.layer.track(old)) else {
            return false;
        };
        let [vertices, before] = [self.new.layer.vertices(row), self.old.layer.vertices(old)];
        let is_kept = |at: &LonLat| before.iter().any(|&its| distance_m(*at, its) <= ROUNDING_M);
        let is_moved_whole =
            vertices.len() == before.len() && (own.length_m - other.length_m).abs() <= ROUNDING_M;
        is_moved_whole
            || own.ends().iter().all(is_kept)
            || 2 * vertices.iter().filter(|at| is_kept(at)).count() >= vertices.len()
    }

    fn likeness(&self, row: usize, old: usize, apart_m: f64) -> Option<Likeness> {
        if apart_m <= REEXPORTED_M {
            return Some(Likeness::SamePlace);
        }
        let street = self.new.words(&self.new.street, row);
        let numbers = self.new.words(&self.new.numbers, row);
        let has_street = street == self.old.words(&self.old.street, old);
        let has_numbers = numbers == self.old.words(&self.old.numbers, old);
        let is_polygon = self.new.layer.shapes.kind == ShapeKind::Polygon;
        if has_street && has_numbers && (is_polygon || !(street.is_empty() || numbers.is_empty())) {
            Some(Likeness::SameAddress)
        } else if apart_m <= NUDGE_M && (has_street || has_numbers) {
            Some(Likeness::Nudged)
        } else if has_street
            && has_numbers
            && self.new.layer.shapes.kind == ShapeKind::Line
            && self.is_redrawn(row, old)
        {
            Some(Likeness::Redrawn)
        } else {
            (has_street && self.is_stretch(row, old)).then_some(Likeness::Split)
        }
    }

    /// Returns whether a feature has anything in common with a previous one.
    pub fn resembles(&self, row: usize, old: usize) -> bool {
        self.likeness(row, old, self.apart_m(row, old)).is_some()
    }

    /// Returns whether a feature is as it was.
    pub fn is_unchanged(&self, row: usize, old: usize) -> bool {
        let [own, other] = [self.new.layer.vertices(row), self.old.layer.vertices(old)];
        // A file may start a ring elsewhere, or run it the other way.
        let has_its_vertices = self.new.layer.shapes.kind == ShapeKind::Polygon
            && self.apart_m(row, old) <= ROUNDING_M
            || own.iter().zip(other).all(|(&a, &b)| distance_m(a, b) <= ROUNDING_M);
        let is_same = |(&field, &before): (&usize, &usize)| {
            let (own, other) = (self.new.text(field, row), self.old.text(before, old));
            // Most cells are blank, and glibc is slow to compare no bytes at all.
            if own.is_empty() { other.is_empty() } else { own == other }
        };
        own.len() == other.len()
            && has_its_vertices
            && self.new.compared.iter().zip(&self.old.compared).all(is_same)
    }

    /// Pairs the rows whose previous selves are alike in some way and within `reach_m`, the best pairs first.
    fn pair_nearby(&mut self, rows: &[usize], olds: &[usize], reach_m: f64, weakest: Likeness) {
        let tree = BoxTree::new(olds.iter().map(|&old| self.old.layer.row_bounds(old)));
        let mut candidates = Vec::new();
        for &row in rows {
            let bounds = self.new.layer.row_bounds(row);
            for (place, _) in tree
                .within(&bounds.grown_m(&Ground::at(bounds.centre()[1]), reach_m))
                .filter(|_| !bounds.is_empty())
            {
                let (old, apart_m) = (olds[place as usize], self.apart_m(row, olds[place as usize]));
                if let Some(likeness) = self.likeness(row, old, apart_m).filter(|&own| own <= weakest) {
                    let differences = self
                        .new
                        .attributes(row)
                        .iter()
                        .zip(self.old.attributes(old))
                        .filter(|(a, b)| **a != *b)
                        .count();
                    candidates.push((likeness, differences, (apart_m * 100.0) as u64, row, old));
                }
            }
        }
        candidates.sort_unstable();
        for (.., row, old) in candidates {
            if self.partners[row].is_none() && !self.is_taken[old] {
                self.pair(row, old);
            }
        }
    }

    /// Pairs the single rows among `rows` with the single previous rows among `olds`.
    pub fn pair_rest(&mut self, mut rows: Vec<usize>, mut olds: Vec<usize>) {
        let (new, old) = (self.new, self.old);
        let keep_single = |pairing: &Self, rows: &mut Vec<usize>, olds: &mut Vec<usize>| {
            rows.retain(|&row| pairing.partners[row].is_none());
            olds.retain(|&old| !pairing.is_taken[old]);
        };
        keep_single(self, &mut rows, &mut olds);
        if rows.is_empty() || olds.is_empty() {
            return;
        }
        let by_contents = RowMatcher::new(olds.iter().copied(), |_, row| old.contents(row));
        for (&row, partner) in rows
            .iter()
            .zip(by_contents.pair(rows.len(), &[Clue::Contents], |_, place| new.contents(rows[place])))
        {
            if let Some(partner) = partner {
                self.pair(row, partner);
            }
        }
        keep_single(self, &mut rows, &mut olds);
        self.pair_nearby(&rows, &olds, REEXPORTED_M, Likeness::SamePlace);

        // An address that only one feature had and only one has is known again at any distance.
        keep_single(self, &mut rows, &mut olds);
        let by_address = RowMatcher::new(olds.iter().copied(), |_, row| old.address(row));
        let own_addresses = RowMatcher::new(rows.iter().copied(), |_, row| new.address(row));
        for &row in &rows {
            let address = new.address(row);
            if let ([partner], [_]) = (
                by_address.rows_with(Clue::Address, &address),
                own_addresses.rows_with(Clue::Address, &address),
            ) && self.likeness(row, *partner, f64::INFINITY) == Some(Likeness::SameAddress)
            {
                self.pair(row, *partner);
            }
        }
        keep_single(self, &mut rows, &mut olds);
        self.pair_nearby(&rows, &olds, REACH_M, Likeness::Split);
    }
}
