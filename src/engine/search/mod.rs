//! Suggests what a partly typed search may mean: an address, a street, an intersection, an id or a position.
//!
//! It forgives missing parts, which `locate` must not, since it only moves the map and never places a call.

mod coordinates;

use super::index::{GroupId, Key, Member, Model, SideId};
use super::locate::meetings;
use crate::data::address::words::same_word;
use crate::data::address::{HouseNumber, Side, fold, without_accents};
use crate::data::geometry::{Bounds, Ground, LonLat};
use crate::data::legacy::is_unincorporated;
use crate::data::schema::{Behavior, Feature, LayerId, Role, Table};
use crate::support::wording::count;

const MOST_SUGGESTIONS: usize = 8;

#[derive(Clone, Debug, PartialEq)]
pub struct Suggestion {
    pub title: String,
    /// What kind of thing it is, and where.
    pub detail: String,
    pub features: Vec<Feature>,
    /// The spot to mark, if it is not a feature's own.
    pub spot: Option<LonLat>,
}

fn words_of(text: &str) -> Vec<String> {
    let plain = without_accents(&fold(text)).replace(['.', '\'', '’'], "");
    plain.split([' ', ',', '#']).filter(|word| !word.is_empty()).map(String::from).collect()
}

/// Returns how much of a name some typed words leave out, or `None` if one of them is not in it.
fn words_left_out(typed: &[String], name: &[String]) -> Option<usize> {
    let (mut unused, mut unfinished) = (Vec::from_iter(name), 0);
    for word in typed {
        let whole = unused.iter().position(|own| same_word(own, word));
        // 1 finds 1ST, and not 10TH.
        let starts = |own: &&String| {
            own.strip_prefix(word)
                .is_some_and(|rest| !(word.ends_with(char::is_numeric) && rest.starts_with(char::is_numeric)))
        };
        unused.remove(whole.or_else(|| unused.iter().position(starts))?);
        unfinished += usize::from(whole.is_none());
    }
    Some(unused.len() + 3 * unfinished)
}

/// Returns a feature's town, as far as its layer says.
fn place_of(model: &Model, feature: Feature) -> &str {
    let table = &model.tables[feature.layer];
    let places = [Role::Municipality, Role::Community, Role::MsagCommunity]
        .map(|role| table.place_text(role.on(Side::Left), feature.row()).trim());
    places.into_iter().find(|place| !place.is_empty() && !is_unincorporated(place)).unwrap_or_default()
}

fn detail(kind: &str, place: &str) -> String {
    if place.is_empty() { kind.into() } else { format!("{kind} in {place}") }
}

/// Returns the streets that some words fit, the closest fit first. The words may end with the street's town.
fn streets(model: &Model, typed: &[String]) -> Vec<GroupId> {
    let mut by_name = foldhash::HashMap::default();
    let mut found = Vec::new();
    for (group, key) in model.index.groups().filter(|_| !typed.is_empty()) {
        let Key::Street(street) = key else { continue };
        // The most typed words that the name has, and how much of it they leave out.
        let fit = *by_name.entry(street.words).or_insert_with(|| {
            let name = words_of(model.index.text(street.words));
            (1..=typed.len()).map_while(|taken| Some((taken, words_left_out(&typed[..taken], &name)?))).last()
        });
        let Some((taken, left_out)) = fit else { continue };
        let mut features = model.index.members(group).features();
        if features.any(|feature| {
            taken == typed.len()
                || words_left_out(&typed[taken..], &words_of(place_of(model, feature))).is_some()
        }) {
            found.push((typed.len() - taken, left_out, model.index.text(street.words), group));
        }
    }
    found.sort_unstable();
    found.into_iter().map(|(.., group)| group).collect()
}

fn addresses(model: &Model, number: HouseNumber, street: GroupId) -> Vec<Suggestion> {
    let members = model.index.members(street);
    let points = members
        .rows(Member::Point)
        .filter(|&row| model.index.numbers(Member::Point, row).house() == Some(number));
    let mut found = Vec::new();
    for point in points.map(Feature::point) {
        let title = model.label(point);
        found.push(Suggestion {
            title,
            detail: detail("Address point", place_of(model, point)),
            features: vec![point],
            spot: None,
        });
    }
    let holds = |&side: &SideId| model.range(side).span_either_way().is_some_and(|span| span.holds(number));
    for side in members.sides().filter(holds).take(if found.is_empty() { MOST_SUGGESTIONS } else { 0 }) {
        let road = Feature::road(side.road());
        found.push(Suggestion {
            title: format!("{number} {}", model.road_name(side.road())),
            detail: detail("No point, but a range", place_of(model, road)),
            features: vec![road],
            spot: model
                .roads()
                .layer
                .track(side.road())
                .map(|track| track.at(model.range(side).fraction(number))),
        });
    }
    found
}

fn street_suggestion(model: &Model, street: GroupId) -> Option<Suggestion> {
    let all = Vec::from_iter(model.index.members(street).features());
    let mut features = Vec::from_iter(all.iter().copied().filter(|feature| feature.layer == LayerId::Roads));
    features.sort_unstable();
    features.dedup();
    if features.is_empty() {
        features = all;
    }
    let first = *features.first()?;
    let kind = count(features.len(), first.layer.noun());
    Some(Suggestion {
        title: model.street_name(first),
        detail: detail(&kind, place_of(model, first)),
        features,
        spot: None,
    })
}

fn intersections(model: &Model, text: &str) -> Vec<Suggestion> {
    const MOST_STREETS: usize = 60;
    let words = words_of(&text.replace(['&', '/', '@'], " AND "));
    let Some(at) = words.iter().rposition(|word| word == "AND" || word == "AT") else { return Vec::new() };
    let sides_of = |street: GroupId| Vec::from_iter(model.index.members(street).sides());
    let [firsts, seconds] = [&words[..at], &words[at + 1..]].map(|typed| {
        let with_bounds = |sides: Vec<SideId>| {
            (
                sides
                    .iter()
                    .map(|side| model.roads().layer.row_bounds(side.road()))
                    .fold(Bounds::default(), Bounds::union),
                sides,
            )
        };
        Vec::from_iter(streets(model, typed).into_iter().take(MOST_STREETS).map(sides_of).map(with_bounds))
    });
    let mut found: Vec<Suggestion> = Vec::new();
    for (bounds, first) in &firsts {
        let near = bounds.grown_m(&Ground::at(bounds.centre()[1]), 1.0);
        for (_, second) in seconds.iter().filter(|(other, second)| other.intersects(&near) && second != first)
        {
            for meeting in meetings(model, first, second) {
                let (road, spot) = (Feature::road(meeting.side.road()), Some(meeting.position));
                let title =
                    format!("{} & {}", model.road_name(road.row()), model.road_name(second[0].road()));
                if !found.iter().any(|known| known.spot == spot && known.title == title) {
                    found.push(Suggestion {
                        title,
                        detail: detail("Intersection", place_of(model, road)),
                        features: vec![road],
                        spot,
                    });
                }
            }
        }
    }
    found
}

/// Returns the features that have an id, in any field of ids or as their key.
fn with_id(model: &Model, table: &Table, id: &str) -> Vec<Suggestion> {
    let layer = &table.layer;
    let is_of_ids = |&field: &usize| {
        matches!(table.behaviors.of(field), Behavior::OwnId | Behavior::ForeignId)
            || [table.roles.field(Role::Id), layer.object_id_field()].contains(&Some(field))
    };
    let spellings = [
        id.into(),
        id.to_uppercase(),
        id.to_lowercase(),
        format!("{{{}}}", id.to_uppercase()),
        format!("{id}.0"),
    ];
    let mut found = Vec::new();
    for field in (0..layer.fields.len()).filter(is_of_ids) {
        let column = &layer.columns[field];
        if let Some(value) = spellings.iter().find_map(|spelling| column.dictionary().find(spelling)) {
            found.extend(
                column.rows_with(value).take(MOST_SUGGESTIONS).map(|row| (row, table.field_name(field))),
            );
        }
    }
    if let (Ok(key), Some(name), None) = (id.parse::<i64>(), &layer.key_name, layer.object_id_field()) {
        found.extend(layer.keys.iter().position(|&own| own == key).map(|row| (row, name.as_str())));
    }
    found.retain(|&(row, _)| !layer.is_deleted(row));
    let suggestion = |(row, name): (usize, &str)| {
        let feature = Feature::new(table.id, row);
        Suggestion {
            title: model.label(feature),
            detail: format!("{name} {id} in {}", layer.name),
            features: vec![feature],
            spot: None,
        }
    };
    found.into_iter().map(suggestion).collect()
}

/// Returns the likeliest meanings of a search, the best first.
pub fn suggest(model: &Model, text: &str) -> Vec<Suggestion> {
    const MOST_WORDS: usize = 12;
    let (text, mut words) = (text.trim(), words_of(text));
    if words.is_empty() || words.len() > MOST_WORDS {
        return Vec::new();
    }
    let drawn = || model.tables.iter().filter(|table| !table.id.is_telephone());
    let extent = Some(model.road_tree.bounds()).filter(|bounds| !bounds.is_empty());
    let extent = extent.or_else(|| drawn().next().map(|table| table.layer.bounds())).unwrap_or_default();
    let own_system = drawn().find_map(|table| table.layer.crs.as_ref().filter(|crs| !crs.is_geographic()));
    let mut found = Vec::new();
    for at in coordinates::positions(text, &extent, own_system) {
        let title = format!("{:.6}, {:.6}", at[1], at[0]);
        found.push(Suggestion {
            title,
            detail: "Latitude and longitude".into(),
            features: Vec::new(),
            spot: Some(at),
        });
    }
    found.extend(intersections(model, text));
    // A whole address may go on with a unit, a state or a ZIP code, which are dropped until a street fits.
    let number = model.index.comparison.numbering.parse(&words[0]).map(|parsed| parsed.number);
    let typed = words.clone();
    while let (Some(number), [_, street @ ..]) = (number, &words[..]) {
        let streets = streets(model, street);
        let mut of_number =
            Vec::from_iter(streets.iter().flat_map(|&street| addresses(model, number, street)).take(200));
        // The unit or the suffix that was typed comes first.
        of_number
            .sort_by_key(|own| (own.spot.is_some(), words_left_out(&typed, &words_of(&own.title)).is_none()));
        found.extend(of_number);
        if street.len() <= 1 || !streets.is_empty() {
            if found.is_empty() {
                let without_it = streets
                    .into_iter()
                    .filter_map(|street| street_suggestion(model, street))
                    .take(MOST_SUGGESTIONS);
                found.extend(without_it.map(|own| Suggestion {
                    detail: format!("Has no number {number}; {}", own.detail),
                    ..own
                }));
            }
            break;
        }
        words.pop();
    }
    for table in drawn() {
        found.extend(with_id(model, table, text));
    }
    found.extend(
        streets(model, &typed)
            .into_iter()
            .filter_map(|street| street_suggestion(model, street))
            .take(MOST_SUGGESTIONS),
    );
    found.truncate(MOST_SUGGESTIONS);
    found
}
