//! Looks up the centerline sides and the address points that have a given street name.

use foldhash::HashMap;

use super::Query;
use crate::data::address::fold;
use crate::data::address::routes::RouteName;
use crate::data::address::words::is_known_word;
use crate::engine::index::{GroupId, Key, Member, Model, SideId};

/// The centerline sides and the address point rows of one street name. Both lists are sorted.
#[derive(Clone, Default)]
pub struct Street {
    pub sides: Vec<SideId>,
    pub points: Vec<usize>,
    /// Whether they have the name only in another form, as STATE ROUTE 760 has KS 760.
    pub is_another_form: bool,
}

/// A street name lookup.
pub struct Streets<'a> {
    model: &'a Model,
    /// The streets whose GIS names could occur in the query, keyed by the comparable form of the name.
    by_own_name: HashMap<String, Vec<GroupId>>,
}

impl<'a> Streets<'a> {
    /// Builds a lookup that serves one query alone, which is quicker.
    pub fn new(model: &'a Model, query: &Query) -> Self {
        let text = match query {
            Query::Typed(text) => fold(text),
            Query::Screen(reading) => fold(&reading.street),
            Query::Refused(_) => String::new(),
        };
        Self::among(model, |name| name.split(' ').all(|word| text.contains(word) || is_known_word(word)))
    }

    /// Builds a lookup of the streets whose names are wanted.
    pub fn among(model: &'a Model, is_wanted: impl Fn(&str) -> bool) -> Self {
        let mut by_own_name = HashMap::<String, Vec<GroupId>>::default();
        for (group, key) in model.index.groups() {
            let Key::Street(street) = key else { continue };
            let name = model.index.text(street.words);
            if is_wanted(name) {
                by_own_name.entry(model.settings.analyzer().comparable(name)).or_default().push(group);
            }
        }
        Self { model, by_own_name }
    }

    /// Returns the sides and points whose GIS name or legacy (MSAG) name is `name`.
    pub fn named(&self, name: &str) -> Street {
        let index = &self.model.index;
        let key = self.model.settings.analyzer().comparable(&fold(name));
        let own = self.by_own_name.get(&key).into_iter().flatten().copied();
        let mut street = Street::default();
        for group in own.chain(index.legacy_group(&key)) {
            street.sides.extend(index.members(group).sides());
            street.points.extend(index.members(group).rows(Member::Point));
        }
        if street.sides.is_empty()
            && street.points.is_empty()
            && let Some(route) = RouteName::of(&key)
        {
            street.is_another_form = true;
            for (_, group) in index.routes_like(&route) {
                street.sides.extend(index.members(group).sides());
                street.points.extend(index.members(group).rows(Member::Point));
            }
        }
        // A setting may match the points' spelling to a different spelling on the centerlines.
        let mut of_points: Vec<GroupId> = street.points.iter().map(|&row| index.point_street(row)).collect();
        of_points.sort_unstable();
        of_points.dedup();
        street.sides.extend(of_points.into_iter().flat_map(|group| index.members(group).sides()));
        street.sides.sort_unstable();
        street.sides.dedup();
        street.points.sort_unstable();
        street.points.dedup();
        street
    }
}
