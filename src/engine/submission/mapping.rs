//! Proposes where each field of the schema gets its values, and applies the user's own choices.

use super::fitting::normalised;
use crate::data::address::Side;
use crate::data::layer::{Allowed, FieldKind};
use crate::data::legacy;
use crate::data::nena::times::{is_no_date, parse_time};
use crate::data::nena::{Element, FieldRule, SchemaLayer, Term, Theme};
use crate::data::schema::aliases::{is_postal, plain};
use crate::data::schema::{Behavior, MORE_SUBADDRESS, NAME_PARTS, Role, Slot, Table};
use crate::engine::index::SubmissionSettings;
use crate::support::error::{Result, bail};
use crate::support::wording::list;

/// Where a field of the schema gets its values. The user's value for the field fills the rows that get none.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Source {
    Nothing,
    /// A field of the office's layer.
    Field(usize),
    /// Fishbone works the values out, from these fields of the office's layer and from the other layers.
    WorkedOut(Vec<usize>),
}

impl Source {
    pub fn fields(&self) -> &[usize] {
        match self {
            Self::Nothing => &[],
            Self::Field(field) => std::slice::from_ref(field),
            Self::WorkedOut(fields) => fields,
        }
    }
}

/// The source of each field of one layer of the schema.
#[derive(Clone, Debug)]
pub struct Mapping {
    pub proposed: Vec<Source>,
    /// The proposed sources, with the user's choices in place of some.
    pub sources: Vec<Source>,
}

/// Returns the fields that play some roles, on a side or for the whole feature.
pub fn fields_of(table: &Table, roles: &[Role], side: Option<Side>) -> Vec<usize> {
    let mut fields = Vec::new();
    for &role in roles {
        let pair = table.roles.by_parity(role).into_iter().flatten();
        for field in table.roles.field(Slot { role, side }).into_iter().chain(pair) {
            if !fields.contains(&field) {
                fields.push(field);
            }
        }
    }
    fields
}

/// Returns the fields whose names fit a term and that have no role, the best first.
fn named_like(table: &Table, term: Term) -> Vec<usize> {
    let mut ranked = Vec::new();
    for (place, field) in table.layer.fields.iter().enumerate() {
        let is_free =
            table.roles.role_of(place).is_none_or(|role| MORE_SUBADDRESS.contains(&role) || role == Role::Id);
        if let Some(rank) = term.rank_of_name(table.kind(), &field.name).filter(|_| is_free) {
            ranked.push((rank, place));
        }
    }
    ranked.sort_unstable();
    ranked.into_iter().map(|(_, field)| field).collect()
}

/// Returns the field that has one of NENA's names for a term.
pub fn nena_field(table: &Table, term: impl Into<Term>) -> Option<usize> {
    let term = Some(term.into());
    table.layer.fields.iter().position(|field| Term::of_nena_name(&field.name) == term)
}

/// Returns the field that holds the kind of each unit, such as APT.
pub fn unit_type_field(table: &Table) -> Option<usize> {
    named_like(table, Element::UnitType.into()).first().copied()
}

/// Returns whether at least half of a field's distinct values would be in a rule's domain.
fn suits(table: &Table, field: usize, rule: &FieldRule) -> bool {
    let (mut fitting, mut all) = (0, 0);
    for value in table.layer.columns[field].filled().take(200) {
        all += 1;
        let description = description_of(table, field, value);
        let is_a_fit = |value: &str| rule.violation(&normalised(rule, value)).is_none();
        fitting += usize::from(is_a_fit(value) || description.is_some_and(is_a_fit));
    }
    all > 0 && 2 * fitting >= all
}

/// Returns what a code stands for, if the office's field has a domain that says.
pub fn description_of<'a>(table: &'a Table, field: usize, code: &str) -> Option<&'a str> {
    let own = &table.layer.fields[field];
    let Allowed::Codes { codes, .. } = own.allowed.as_deref()? else { return None };
    let (_, description) = codes.iter().find(|(listed, _)| own.holds_alike(listed, code))?;
    Some(description.as_str()).filter(|description| !description.is_empty())
}

/// Returns the office's field for a field of the schema that is copied, going by its name.
fn field_to_copy(table: &Table, rule: &FieldRule) -> Option<usize> {
    let is_same = |name: &str| plain(name) == plain(rule.name());
    let same = table.layer.fields.iter().position(|field| is_same(&field.name));
    let same = same.or_else(|| nena_field(table, rule.term?));
    if table.is_nena() && same.is_some() {
        return same;
    }
    // An office's elevations are in feet or above the sea as often as not, and NENA's are meters above the ellipsoid.
    if rule.element() == Some(Element::Elevation) {
        return None;
    }
    let mut candidates = Vec::from_iter(same);
    if let Some(term) = rule.term {
        candidates.extend(term.slot().and_then(|slot| table.roles.field(slot)));
        candidates.extend(named_like(table, term));
        candidates.extend(term.side.and_then(|side| postal_town_of_side(table, term, side)));
        // One field may serve both sides.
        candidates.extend(named_like(table, term.element.into()));
    }
    let is_limited = rule.field.allowed.is_some() && rule.width().is_none() || !rule.codes().is_empty();
    let is_by_role = |field: usize| {
        table.roles.role_of(field).is_some_and(|role| rule.element().and_then(Element::role) == Some(role))
    };
    candidates.into_iter().find(|&field| {
        let is_filled = table.layer.columns[field].filled().next().is_some();
        is_by_role(field) || (is_filled && (!is_limited || suits(table, field, rule)))
    })
}

/// Returns a side's field of postal towns, where a shapefile has cut the side off the names of a pair.
fn postal_town_of_side(table: &Table, term: Term, side: Side) -> Option<usize> {
    let is_of_towns = |field: usize| {
        table.layer.fields[field].kind == FieldKind::Text
            && is_postal(table.field_name(field))
            && table.layer.columns[field]
                .filled()
                .all(|value| !value.starts_with(|digit: char| digit.is_ascii_digit()))
    };
    let mut pairs = table.behaviors.side_pairs().map(|pair| pair.fields);
    let pair = pairs.find(|pair| pair.iter().any(|&field| is_of_towns(field)))?;
    (term.element == Element::PostalCommunity).then_some(pair[side as usize])
}

/// Returns the fields that say when each row was last changed.
fn edit_dates(table: &Table) -> Vec<usize> {
    if let Some(own) = nena_field(table, Element::DateUpdate) {
        return vec![own];
    }
    let mut fields = named_like(table, Element::DateUpdate.into());
    fields.retain(|&field| {
        table.layer.columns[field].filled().any(|value| !is_no_date(value) && parse_time(value).is_some())
    });
    fields
}

fn subaddress_fields(table: &Table, element: Element) -> Vec<usize> {
    let own = match element {
        Element::Building | Element::Floor | Element::Room => element.role(),
        _ => None,
    };
    let mut fields = fields_of(table, &Vec::from_iter(own.into_iter().chain([Role::Unit])), None);
    if own.is_none() {
        let more =
            [nena_field(table, Element::Unit), unit_type_field(table), nena_field(table, Element::UnitValue)];
        fields
            .extend(more.into_iter().flatten().filter(|field| table.roles.field(Role::Unit) != Some(*field)));
    }
    fields
}

/// Proposes the source of a field of the points or the centerlines.
fn propose_for_addresses(table: &Table, rule: &FieldRule, layer: &SchemaLayer) -> Source {
    use Element::*;
    let copied = || field_to_copy(table, rule).map_or(Source::Nothing, Source::Field);
    let Some(Term { element, side }) = rule.term else { return copied() };
    let of_roles = |roles: &[Role]| Source::WorkedOut(fields_of(table, roles, side));
    let has_own = nena_field(table, element.on(side)).is_some() && table.is_nena();
    let has_same_units =
        table.is_nena() && nena_field(table, UnitValue).is_some() && layer.place_of(UnitValue).is_some();
    let number = if table.roles.has(Role::Number) { Role::Number } else { Role::Address };
    match element {
        Unit | UnitType | UnitValue if has_same_units => copied(),
        CompleteNumber | TravelDirection if has_own => copied(),
        Country => Source::WorkedOut(Vec::from_iter(
            nena_field(table, element.on(side)).or(nena_field(table, element)),
        )),
        Municipality if !table.roles.has(Role::Municipality) => of_roles(&[Role::AddressTown]),
        State | County | Municipality | Community | Esn | MsagCommunity | From | To | Parity => {
            of_roles(element.role().as_slice())
        }
        NumberPrefix if side.is_some() => of_roles(&[Role::NumberPrefix]),
        NumberPrefix | Number | NumberSuffix | CompleteNumber => {
            of_roles(&[Role::NumberPrefix, number, Role::NumberSuffix])
        }
        _ if Element::NAME_PARTS.contains(&element) || element == TravelDirection => {
            let whole = if table.roles.has(Role::Name) { &[Role::Street][..] } else { table.name_roles() };
            of_roles(&[&NAME_PARTS[..], whole].concat())
        }
        _ if Element::LEGACY_NAME_PARTS.contains(&element) => of_roles(&legacy::ROLES),
        Building | Floor | Room | Unit | UnitType | UnitValue => {
            Source::WorkedOut(subaddress_fields(table, element))
        }
        Longitude | Latitude => of_roles(element.role().as_slice()),
        OneWay => {
            let mut fields =
                table.behaviors.iter().filter(|(_, behavior)| matches!(behavior, Behavior::OneWay(_)));
            let field = table.roles.field(Role::OneWay).or_else(|| Some(fields.next()?.0));
            field.map_or(Source::Nothing, Source::Field)
        }
        PostalExtension if copied() == Source::Nothing => Source::WorkedOut(Vec::new()),
        _ => copied(),
    }
}

impl Mapping {
    /// Maps a layer of the office to a layer of the schema. `is_dissolved` says that several of its rows make each feature.
    pub fn new(
        theme: Theme,
        table: &Table,
        layer: &SchemaLayer,
        is_dissolved: bool,
        settings: &SubmissionSettings,
    ) -> Result<Self> {
        let mut proposed = Vec::new();
        for rule in &layer.fields {
            proposed.push(match rule.element() {
                Some(Element::DateUpdate) => Source::WorkedOut(edit_dates(table)),
                Some(Element::Nguid) if is_dissolved => Source::WorkedOut(Vec::new()),
                Some(Element::Nguid) => Source::WorkedOut(super::own_ids::fields_in(table)),
                _ if table.id.is_points_or_roads() => propose_for_addresses(table, rule, layer),
                _ => {
                    let own = if is_dissolved { None } else { nena_field_for(table, rule) };
                    Source::WorkedOut(Vec::from_iter(own))
                }
            });
        }
        add_further_subaddresses(table, layer, &mut proposed);
        let mut sources = proposed.clone();
        for (name, chosen) in settings.sources.get(&theme).into_iter().flatten() {
            // A choice that was made for another schema is kept for that one.
            let Some(place) =
                layer.rule_named(name).and_then(|own| layer.fields.iter().position(|rule| rule == own))
            else {
                continue;
            };
            sources[place] = match table.layer.field_named(chosen) {
                Some(field) => Source::Field(field),
                None if chosen.is_empty() => Source::Nothing,
                None => bail!(
                    "{name} is to be filled from “{chosen}”, but {} has no such field; its fields are {}",
                    table.layer.name,
                    list(table.layer.fields.iter().map(|field| &field.name))
                ),
            };
        }
        Ok(Self { proposed, sources })
    }

    /// Returns the source of a term's field, if the layer has one.
    pub fn of(&self, layer: &SchemaLayer, term: impl Into<Term>) -> Option<&Source> {
        layer.place_of(term).map(|place| &self.sources[place])
    }

    /// Returns the names of the office's fields that have values and fill nothing.
    pub fn unused<'a>(&self, table: &'a Table) -> Vec<&'a str> {
        let is_unused = |&field: &usize| {
            table.layer.columns[field].filled().next().is_some()
                && !table.layer.fields[field].is_computed
                && self.sources.iter().all(|source| !source.fields().contains(&field))
        };
        (0..table.layer.fields.len()).filter(is_unused).map(|field| table.field_name(field)).collect()
    }
}

/// Returns the field of a polygon layer that has a rule's name, or another of NENA's names for it.
fn nena_field_for(table: &Table, rule: &FieldRule) -> Option<usize> {
    table.layer.field_named(rule.name()).or_else(|| named_like(table, rule.term?).first().copied())
}

/// Sends to Addtl_Loc the fields that tell the points of one address apart and have no other place.
fn add_further_subaddresses(table: &Table, layer: &SchemaLayer, sources: &mut [Source]) {
    let Some(place) = layer.place_of(Element::MoreLocation) else { return };
    let mut further = fields_of(table, &MORE_SUBADDRESS, None);
    further.retain(|field| sources.iter().all(|source| !source.fields().contains(field)));
    if !further.is_empty() {
        sources[place] = Source::WorkedOut([sources[place].fields(), &further].concat());
    }
}
