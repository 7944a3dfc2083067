//! Finds the feature that each row of a vendor's or a state's error list is about. Such lists have no common layout, so the
//! columns are known by their values.

use foldhash::HashMap;

use super::{ErrorList, ListedError};
use crate::data::address::{fold, tidy};
use crate::data::geometry::{Bounds, BoxTree, Ground, LonLat, distance_m};
use crate::data::layer::{ShapeKind, without_decimals};
use crate::data::schema::aliases::plain;
use crate::data::schema::{Behavior, Feature, LayerId, Role, Table};
use crate::engine::findings::Analysis;
use crate::engine::index::Model;
use crate::engine::inference::{is_private, mentions_a_telephone_number};
use crate::engine::locate::{Query, locate};
use crate::engine::row_matcher::{Clue, RowMatcher};
use crate::engine::tools::snap;
use crate::support::wording::{Units, count, list};

/// A listed position this near to a feature is that feature's. Vendors' exports shift by a meter or two.
const SAME_SPOT_M: f64 = 3.0;
/// A listed position farther than this from a feature speaks against its being that feature's.
const ELSEWHERE_M: f64 = 200.0;

fn id_key(id: &str) -> String {
    without_decimals(id).trim_matches(['{', '}']).to_lowercase()
}

/// The ids by which a list may name the features, besides those in their own fields.
#[derive(Clone, Copy, Default)]
pub struct OtherIds<'a> {
    /// The NGUID that each feature gets in a submission.
    pub submitted: &'a [(String, Feature)],
    /// The OBJECTID that each feature had in an earlier export, to be used in place of the one that it has now.
    pub earlier_object_ids: Option<&'a [(String, Feature)]>,
}

/// Returns the features that have each of the `wanted` ids.
fn features_by_id(
    model: &Model,
    others: OtherIds,
    wanted: &foldhash::HashSet<String>,
) -> HashMap<String, Vec<Feature>> {
    let mut found = HashMap::<String, Vec<Feature>>::default();
    let mut add = |id: &str, feature: Feature| {
        let key = id_key(id);
        if wanted.contains(&key) && !found.get(&key).is_some_and(|known| known.contains(&feature)) {
            found.entry(key).or_default().push(feature);
        }
    };
    for table in model.tables.iter().filter(|table| table.id != LayerId::Ali) {
        let (layer, object_id) = (&table.layer, table.layer.object_id_field());
        let is_of_ids = |&field: &usize| {
            Some(field) != object_id
                && (*table.behaviors.of(field) == Behavior::OwnId
                    || table.roles.field(Role::Id) == Some(field))
        };
        let fields = Vec::from_iter((0..layer.fields.len()).filter(is_of_ids));
        for feature in layer.live_rows().map(|row| Feature::new(table.id, row)) {
            if others.earlier_object_ids.is_none() {
                add(&layer.object_id_in(object_id, feature.row()), feature);
            }
            for &field in &fields {
                add(layer.columns[field].text(feature.row()), feature);
            }
        }
    }
    for (id, feature) in others.submitted.iter().chain(others.earlier_object_ids.unwrap_or_default()) {
        add(id, *feature);
    }
    found
}

fn is_of_numbers(list: &Table, field: usize) -> bool {
    let column = &list.layer.columns[field];
    2 * column.filled().filter(|value| value.parse::<f64>().is_ok()).count() > column.filled().count()
}

/// Returns the layer that a cell such as "SSAP" or "RoadCenterLine" names.
fn layer_named(model: &Model, cell: &str) -> Option<LayerId> {
    let name = plain(cell);
    let by_word = [
        (LayerId::Points, &["ssap", "sitestructure", "addresspoint", "addresses", "points"][..]),
        (LayerId::Roads, &["rcl", "centerline", "roads", "streets"]),
    ];
    let by_name = model.tables.iter().find(|table| plain(&table.layer.name) == name).map(|table| table.id);
    by_name.or_else(|| {
        by_word.into_iter().find(|(_, words)| words.iter().any(|word| name.contains(word))).map(|(id, _)| id)
    })
}

/// Reads the rows of one list.
struct Reader<'a> {
    model: &'a Model,
    list: &'a Table,
    by_id: HashMap<String, Vec<Feature>>,
    /// The columns that hold the layers' ids, the one with the most first.
    id_fields: Vec<usize>,
    layer_field: Option<usize>,
    by_address: RowMatcher<'a>,
    point_tree: std::cell::OnceCell<BoxTree>,
}

/// Returns whether a column's name has one of some words.
fn is_named(list: &Table, field: usize, words: &[&str]) -> bool {
    words.iter().any(|word| plain(list.field_name(field)).contains(word))
}

/// Returns whether a column may hold the layers' ids. Numbers match by chance, so a column of them must be named as ids are,
/// and must not merely count the list's own rows.
fn may_hold_ids(list: &Table, field: usize) -> bool {
    let (column, name) = (&list.layer.columns[field], plain(list.field_name(field)));
    let counts_rows = (0..list.layer.rows).all(|row| column.text(row).trim().parse() == Ok(row + 1));
    let is_of_the_error =
        ["err", "anomal", "issue", "check", "rule"].iter().any(|word| name.starts_with(word));
    !is_of_numbers(list, field)
        || (name.contains("id") && !is_of_the_error && !(counts_rows && list.layer.rows > 2))
}

impl<'a> Reader<'a> {
    fn new(model: &'a Model, list: &'a Table, other_ids: OtherIds) -> Self {
        let columns = &list.layer.columns;
        let candidates = Vec::from_iter((0..columns.len()).filter(|&field| may_hold_ids(list, field)));
        let by_id = features_by_id(
            model,
            other_ids,
            &candidates.iter().flat_map(|&field| columns[field].filled().map(id_key)).collect(),
        );
        let known =
            |field: usize| columns[field].filled().filter(|value| by_id.contains_key(&id_key(value))).count();
        let mut id_fields = Vec::from_iter(
            candidates
                .into_iter()
                .filter(|&field| known(field) > 0 && 4 * known(field) >= columns[field].filled().count()),
        );
        // Numbers match by chance, so they count only in a list that has no other ids.
        if id_fields.iter().any(|&field| !is_of_numbers(list, field)) {
            id_fields.retain(|&field| !is_of_numbers(list, field));
        }
        id_fields.sort_by_key(|&field| std::cmp::Reverse(known(field)));
        let names_layers = |&field: &usize| {
            let is_short_and_known = |value: &&str| value.len() <= 40 && layer_named(model, value).is_some();
            is_named(list, field, &["layer", "class", "source", "table", "dataset", "featuretype", "fc"])
                && columns[field].filled().any(|value| is_short_and_known(&value))
        };
        let by_address = RowMatcher::new(model.points().layer.live_rows(), |_, row| {
            fold(&model.address(Feature::point(row)))
        });
        Self {
            model,
            list,
            by_id,
            id_fields,
            layer_field: (0..columns.len()).find(names_layers),
            by_address,
            point_tree: Default::default(),
        }
    }

    fn address(&self, row: usize) -> String {
        match self.list.text(Role::Address, row).trim() {
            "" => tidy([
                self.list.text(Role::Number, row),
                self.list.text(Role::NumberSuffix, row),
                &self.list.spell(self.list.name_roles(), row),
            ]),
            whole => whole.into(),
        }
    }

    fn position(&self, row: usize) -> Option<LonLat> {
        match self.list.layer.shapes.kind {
            ShapeKind::Line => self.list.layer.track(row).map(|track| track.at(0.5)),
            ShapeKind::Polygon => self.list.layer.position_inside(row),
            _ => self.list.layer.point(row),
        }
    }

    /// Returns the address points that have an address, however it is spelled.
    fn with_address(&self, address: &str) -> Vec<Feature> {
        let mut rows = self.by_address.rows_with(Clue::Address, &fold(address)).to_vec();
        if rows.is_empty() && address.contains(char::is_numeric) {
            rows = locate(self.model, &Query::typed(address), Units::Metres).structures;
        }
        rows.into_iter().map(Feature::point).collect()
    }

    fn apart_m(&self, feature: Feature, position: LonLat) -> f64 {
        let layer = &self.model.tables[feature.layer].layer;
        match layer.track(feature.row()).filter(|_| feature.layer == LayerId::Roads) {
            Some(track) => track.spot(position).distance_m,
            None => layer.row_bounds(feature.row()).distance_m(&Ground::at(position[1]), position),
        }
    }

    /// Returns the address points at a position, or else the centerline there.
    fn at(&self, position: LonLat, layer: Option<LayerId>) -> Vec<Feature> {
        let points = &self.model.points().layer;
        let tree =
            self.point_tree.get_or_init(|| BoxTree::new((0..points.rows).map(|row| points.row_bounds(row))));
        let near = tree.within(&Bounds::of([position]).grown_m(&Ground::at(position[1]), SAME_SPOT_M));
        let mut found = Vec::from_iter(
            near.filter(|(_, own)| distance_m(own.min, position) <= SAME_SPOT_M)
                .map(|(row, _)| Feature::point(row as usize)),
        );
        if found.is_empty() || layer == Some(LayerId::Roads) || self.list.layer.shapes.kind == ShapeKind::Line
        {
            found = Vec::from_iter(
                snap(self.model, position, SAME_SPOT_M, |_| true).map(|snap| Feature::road(snap.road)),
            );
        }
        found
    }

    /// Returns the one feature that a row can be about. If several fit, the row is not placed.
    fn feature(&self, row: usize, address: &str, position: Option<LonLat>) -> Option<Feature> {
        let layer = self
            .layer_field
            .and_then(|field| layer_named(self.model, self.list.layer.columns[field].text(row)));
        let addressed = std::cell::LazyCell::new(|| self.with_address(address));
        let only = |mut features: Vec<Feature>| {
            features.retain(|feature| layer.is_none_or(|layer| feature.layer == layer));
            if features.len() > 1
                && let Some(position) = position
            {
                let nearest_m =
                    features.iter().map(|&own| self.apart_m(own, position)).fold(f64::INFINITY, f64::min);
                features.retain(|&own| self.apart_m(own, position) <= nearest_m + 0.5);
            }
            if features.len() > 1 {
                features.retain(|feature| {
                    addressed.contains(feature) || fold(&self.model.address(*feature)) == fold(address)
                });
            }
            (features.len() == 1).then(|| features[0])
        };
        for id in self.id_fields.iter().map(|&field| id_key(self.list.layer.columns[field].text(row))) {
            let mut features = self.by_id.get(&id).cloned().unwrap_or_default();
            // A number may be last month's OBJECTID, so the row's own address and position must not speak against it.
            if id.parse::<f64>().is_ok() {
                features.retain(|&own| position.is_none_or(|at| self.apart_m(own, at) <= ELSEWHERE_M));
                features.retain(|own| {
                    own.layer != LayerId::Points || addressed.is_empty() || addressed.contains(own)
                });
            }
            if let Some(feature) = only(features) {
                return Some(feature);
            }
        }
        let mut by_address = addressed.clone();
        by_address.retain(|&own| position.is_none_or(|at| self.apart_m(own, at) <= ELSEWHERE_M));
        only(by_address).or_else(|| only(self.at(position?, layer)))
    }
}

/// Returns a cell without the telephone numbers in it, and without the words of its row's subscriber.
fn without_subscriber(cell: &str, subscriber: &[String]) -> String {
    const WITHHELD: &str = "(withheld)";
    let is_private = |word: &str| {
        let word = word.trim_matches(|letter: char| !letter.is_alphanumeric());
        let is_a_local_number = word.len() == 8
            && word
                .bytes()
                .enumerate()
                .all(|(place, byte)| if place == 3 { b"-.".contains(&byte) } else { byte.is_ascii_digit() });
        is_a_local_number || subscriber.contains(&fold(word))
    };
    if mentions_a_telephone_number(cell) {
        return WITHHELD.into();
    }
    let mut words =
        Vec::from_iter(cell.split(' ').map(|word| if is_private(word) { WITHHELD } else { word }));
    words.dedup_by(|next, kept| *next == WITHHELD && *kept == WITHHELD);
    words.join(" ")
}

/// What the columns of a list are for.
struct Columns {
    /// Those that say what is wrong.
    describing: Vec<usize>,
    /// Those that name subscribers.
    private: Vec<usize>,
    /// Those that may be copied.
    copied: Vec<usize>,
}

impl Reader<'_> {
    fn columns(&self) -> Columns {
        const DESCRIBING: [&str; 12] = [
            "err", "desc", "mess", "check", "reason", "issue", "anomal", "rule", "problem", "discrep",
            "finding", "qc",
        ];
        let (list, fields) = (self.list, 0..self.list.layer.fields.len());
        let names_people = |field: usize| {
            !self.id_fields.contains(&field)
                && (is_private(&list.layer, field) || is_named(list, field, &["cust", "subscr", "owner"]))
        };
        let describes = |&field: &usize| {
            let name = plain(list.field_name(field));
            let only_counts = name.ends_with("id") || name.ends_with("date") || name.ends_with("count");
            is_named(list, field, &DESCRIBING)
                && !only_counts
                && !names_people(field)
                && !self.id_fields.contains(&field)
        };
        let describing = Vec::from_iter(fields.clone().filter(describes));
        // In a list of telephone records, any column that is not understood may be a name.
        let private = Vec::from_iter(fields.clone().filter(|&field| names_people(field)));
        let is_understood = |field: usize| {
            let is_an_id = self.id_fields.contains(&field) || plain(list.field_name(field)).ends_with("id");
            is_an_id
                || describing.contains(&field)
                || list.roles.role_of(field).is_some()
                || self.layer_field == Some(field)
        };
        let copied = fields
            .filter(|&field| !names_people(field) && (private.is_empty() || is_understood(field)))
            .collect();
        Columns { describing, private, copied }
    }
}

impl ErrorList {
    /// Places the rows of a list that was read as if it held address points.
    pub fn of(analysis: &Analysis, table: &Table, other_ids: OtherIds) -> Self {
        let (reader, layer) = (Reader::new(&analysis.model, table, other_ids), &table.layer);
        let Columns { describing, private, copied } = reader.columns();
        let mut errors = Vec::new();
        for row in layer.live_rows() {
            let words = private.iter().flat_map(|&field| layer.columns[field].text(row).split([' ', ',']));
            let subscriber = Vec::from_iter(words.filter(|word| word.len() > 2).map(fold));
            let cell = |&field: &usize| match layer.columns[field].text(row).trim() {
                id if reader.id_fields.contains(&field) => id.to_owned(),
                // A street may have a subscriber's name, and a range may look like a telephone number.
                text if (table.roles.role_of(field).is_some() || private.is_empty())
                    && !mentions_a_telephone_number(text) =>
                {
                    text.to_owned()
                }
                text => without_subscriber(text, &subscriber),
            };
            let filled =
                |fields: &[usize]| Vec::from_iter(fields.iter().map(cell).filter(|cell| !cell.is_empty()));
            let mut error = ListedError {
                cells: copied.iter().map(cell).collect(),
                description: filled(&describing).join(": "),
                id: filled(&reader.id_fields).into_iter().next().unwrap_or_default(),
                address: Some(reader.address(row))
                    .filter(|address| !mentions_a_telephone_number(address))
                    .unwrap_or_default(),
                position: reader.position(row),
                ..ListedError::default()
            };
            if let Some(feature) = reader.feature(row, &error.address, error.position) {
                error.place_on(analysis, feature);
            }
            errors.push(error);
        }
        let mut clues = Vec::from_iter(reader.id_fields.iter().map(|&field| table.field_name(field)));
        clues.extend(errors.iter().any(|error| !error.address.is_empty()).then_some("address"));
        clues.extend(errors.iter().any(|error| error.position.is_some()).then_some("position"));
        let placed = errors.iter().filter(|error| error.feature.is_some()).count();
        let mut note = match &clues[..] {
            [] => "no column has the layers' IDs, an address or a position, so no row was placed".into(),
            _ => format!("{placed} of {} placed, by {}", count(errors.len(), "row"), list(clues)),
        };
        if copied.len() < layer.fields.len() {
            note += &format!(
                "; {} left out that may name subscribers",
                count(layer.fields.len() - copied.len(), "column")
            );
        }
        Self {
            name: layer.name.clone(),
            columns: copied.iter().map(|&field| table.field_name(field).into()).collect(),
            errors,
            note,
        }
    }
}
