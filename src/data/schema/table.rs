//! Pairs a layer with the roles of its fields, so that a value such as the street name can be read without knowing
//! which field holds it.

use std::sync::{Arc, OnceLock};

use super::aliases::{Spellings, is_nena_name};
use super::purpose::Purpose;
use super::{
    Behavior, Behaviors, LayerId, LayerKind, NAME_PARTS, RangeSet, Related, Role, Roles, Slot, odd_side,
    range_in,
};
use crate::data::address::Anatomy;
use crate::data::address::fold;
use crate::data::address::routes::RouteHabits;
use crate::data::address::words::same_word;
use crate::data::address::{AddressLine, Side, Towns, split_address, tidy};
use crate::data::layer::{Layer, ShapeKind};

type StreetCodes = foldhash::HashMap<(usize, String), String>;

#[derive(Clone, Default)]
pub struct Table {
    pub id: LayerId,
    pub layer: Layer,
    pub roles: Roles,
    /// How edits treat each field. Every field is treated as plain until the behaviors are inferred.
    pub behaviors: Arc<Behaviors>,
    pub related: Arc<Related>,
    pub appearance: super::Appearance,
    /// The code of each street, by field and uppercase street name. The codes are gathered when a feature is first
    /// renamed.
    street_codes: Arc<OnceLock<StreetCodes>>,
    /// What a boundary layer's polygons represent. Every other layer has `Purpose::Other`.
    pub purpose: Purpose,
    /// The town names that the layer's whole addresses end in.
    towns: Arc<Towns>,
    /// How an MSAG spelled its route names when it was opened.
    pub route_habits: Arc<RouteHabits>,
}

/// Returns the town names that the addresses in a field end in.
pub fn towns_in(layer: &Layer, field: usize) -> Towns {
    const ROWS_READ: usize = 5000;
    Towns::learn(layer.sample(ROWS_READ).into_iter().map(|row| layer.columns[field].text(row)))
}

/// Returns whether an ALI extract's field names are certainly a header, and not a subscriber's record mistaken for one.
fn has_sure_header(layer: &Layer) -> bool {
    let is_named = |&slot: &Slot| {
        let spellings = Spellings::of(LayerKind::Ali, slot);
        layer.fields.iter().any(|field| spellings.rank(&field.name).is_some())
    };
    let has_values =
        layer.fields.iter().any(|field| field.name.starts_with(|letter: char| !letter.is_alphabetic()));
    !layer.has_guessed_header || (!has_values && Slot::all(LayerKind::Ali).filter(is_named).count() >= 2)
}

const TELEPHONE_NAME: [Role; 4] = [Role::PreDirection, Role::Street, Role::PostType, Role::PostDirection];

impl Table {
    pub fn new(id: LayerId, layer: Layer, roles: Roles) -> Self {
        let layer = layer.unveiled();
        let towns = roles.field(Role::Address).map(|field| towns_in(&layer, field)).unwrap_or_default();
        let layer = match id {
            LayerId::Ali => {
                layer.withholding(|field| roles.role_of(field).is_none(), !has_sure_header(&layer))
            }
            _ => layer,
        };
        let street = if id == LayerId::Msag { roles.field(Role::Street) } else { None };
        let route_habits =
            street.map(|field| RouteHabits::learn(layer.columns[field].filled())).unwrap_or_default();
        let purpose =
            if id.kind() == LayerKind::Boundary { Purpose::of(&layer, &roles) } else { Purpose::Other };
        Self {
            id,
            layer,
            roles,
            purpose,
            towns: Arc::new(towns),
            route_habits: Arc::new(route_habits),
            ..Self::default()
        }
    }

    /// Returns an empty table, which stands in for a layer that is not open.
    pub fn empty(id: LayerId) -> Self {
        Self { id, ..Self::default() }
    }

    pub fn kind(&self) -> LayerKind {
        self.id.kind()
    }

    pub fn title(&self) -> &'static str {
        if self.kind() == LayerKind::Boundary { self.purpose.title() } else { self.kind().title() }
    }

    /// Returns a row's value in the field that the user chose for labels, if the layer has that.
    pub fn chosen_label(&self, row: usize) -> Option<String> {
        let field = self.layer.field_named(self.appearance.label_field.as_ref()?)?;
        Some(tidy([crate::data::layer::without_decimals(self.layer.columns[field].text(row))]))
    }

    /// Returns a polygon's name. It comes from the display name, the ESN or the municipality, or else from the first
    /// field that looks like a name or a label. An ESN layer prefers the ESN.
    pub fn polygon_name(&self, row: usize) -> String {
        let named = |wanted: &str| self.layer.field_named(wanted);
        let own = self.roles.field(if self.purpose == Purpose::Esn { Role::Esn } else { Role::Municipality });
        let any_name = (0..self.layer.fields.len())
            .find(|&field| self.field_name(field).to_lowercase().contains("name"));
        let any_label = (0..self.layer.fields.len()).find(|&field| {
            let name = self.field_name(field).to_lowercase();
            ["display", "label", "agency", "psap", "district"].iter().any(|word| name.contains(word))
                && !name.ends_with("id")
        });
        let fields = [
            if self.purpose == Purpose::Esn { own } else { None },
            named("DsplayName"),
            own,
            any_name,
            self.roles.field(Role::Esn),
            any_label,
        ];
        let filled = fields
            .into_iter()
            .flatten()
            .find(|&field| !self.layer.columns[field].text(row).trim().is_empty());
        let prefix = |field| if Some(field) == self.roles.field(Role::Esn) { "ESN" } else { "" };
        filled.map_or(String::new(), |field| tidy([prefix(field), self.layer.columns[field].text(row)]))
    }

    /// Returns whether the layer gives a place such as the municipality, either in its own field or in the whole
    /// address.
    pub fn has_place(&self, place: Role) -> bool {
        self.roles.has(place) || (place == Role::Municipality && self.roles.has(Role::AddressTown))
    }

    /// Returns a row's value for a place. If there is no municipality field, the town in the whole address is used
    /// instead.
    pub fn place_text(&self, slot: Slot, row: usize) -> &str {
        if slot.role == Role::Municipality && !self.roles.has(slot.role) && self.roles.has(Role::AddressTown)
        {
            self.address_line(row).town
        } else {
            self.text(slot, row)
        }
    }

    /// Returns a row's unit from its own field, or else from the whole address.
    pub fn unit_text(&self, row: usize) -> &str {
        match self.text(Role::Unit, row).trim() {
            "" if self.roles.has(Role::Address) => self.address_line(row).unit,
            unit => unit,
        }
    }

    /// Returns the parts of a row's whole address. They are blank if no field holds a whole address.
    pub fn address_line(&self, row: usize) -> AddressLine<'_> {
        self.read_address(self.text(Role::Address, row))
    }

    /// Takes a whole address apart, knowing the towns that this layer's addresses end in.
    pub fn read_address<'a>(&self, text: &'a str) -> AddressLine<'a> {
        AddressLine::read(text, &self.towns)
    }

    /// Returns the value that a street's features have in a field of street codes.
    pub fn code_of_street(&self, field: usize, name: &str) -> Option<&str> {
        let gather = || {
            let mut codes = StreetCodes::default();
            for (field, _) in self.behaviors.iter().filter(|(_, behavior)| **behavior == Behavior::StreetCode)
            {
                let mut counts = foldhash::HashMap::<(String, &str), usize>::default();
                for row in self.layer.live_rows() {
                    let code = self.layer.columns[field].text(row).trim();
                    if !matches!(code, "" | "0") {
                        *counts.entry((fold(&self.spell(self.name_roles(), row)), code)).or_default() += 1;
                    }
                }
                // The most common code of each street is inserted last, so it replaces the others.
                let mut counts = Vec::from_iter(counts);
                counts.sort_unstable_by(|a, b| (a.1, &a.0).cmp(&(b.1, &b.0)));
                codes.extend(counts.into_iter().map(|((name, code), _)| ((field, name), code.to_owned())));
            }
            codes
        };
        self.street_codes.get_or_init(gather).get(&(field, fold(name))).map(String::as_str)
    }

    /// Returns whether any one-way field of a centerline restricts its traffic.
    pub fn is_one_way(&self, row: usize) -> bool {
        self.behaviors.iter().any(|(field, behavior)| {
        matches!(behavior, Behavior::OneWay(codes) if codes.is_one_way(self.layer.columns[field].text(row)))
    })
    }

    /// Returns the text that a role contributes to the street name. A whole address contributes only its street.
    pub fn name_text(&self, role: Role, row: usize) -> &str {
        if role == Role::Address { self.address_line(row).street } else { self.text(role, row) }
    }

    /// Returns the value that a role's cell must hold for `name_text` to return `text`.
    pub fn name_cell(&self, role: Role, row: usize, text: &str) -> String {
        if role == Role::Address {
            self.address_line(row).with_street(self.text(role, row), text)
        } else {
            text.into()
        }
    }

    /// Returns a row's text for a role. It is blank if no field plays the role.
    #[inline]
    pub fn text(&self, slot: impl Into<Slot>, row: usize) -> &str {
        self.field_in(slot, row).map_or("", |field| self.layer.columns[field].text(row))
    }

    /// Returns the field that plays a role in one row. If the role has one field for even numbers and one for odd,
    /// returns the one that matches the side's house numbers.
    #[inline]
    pub fn field_in(&self, slot: impl Into<Slot>, row: usize) -> Option<usize> {
        self.field_given(slot.into(), |field| self.layer.columns[field].text(row))
    }

    /// Returns the field that plays a role, as `field_in` does, but reads the row's values through `cell`.
    #[inline]
    pub fn field_given<'a>(&self, slot: Slot, cell: impl Fn(usize) -> &'a str + Copy) -> Option<usize> {
        let Some([even, odd]) = self.roles.by_parity(slot.role) else { return self.roles.field(slot) };
        let ranges = RangeSet::matched(&self.roles)?.fields.map(|ends| range_in(ends.map(cell)));
        let side = slot.side.unwrap_or(Side::Left);
        let is_odd = ranges[side as usize].map_or(odd_side(ranges) == Some(side), |[from, _]| from % 2 == 1);
        Some(if is_odd { odd } else { even })
    }

    pub fn field_name(&self, field: usize) -> &str {
        &self.layer.fields[field].name
    }

    /// Returns the roles that this layer needs in order to be checked, but has no field for.
    pub fn missing(&self) -> Vec<Slot> {
        let has = |role| self.roles.has(role);
        let named = has(Role::Name) || has(Role::Street) || has(Role::Address);
        let mut needed: Vec<Slot> = Vec::new();
        if self.kind() != LayerKind::Boundary && !named {
            needed.push(Role::Street.into());
        }
        if matches!(self.kind(), LayerKind::Points | LayerKind::Ali) && !has(Role::Address) {
            needed.push(Role::Number.into());
        }
        if self.kind() == LayerKind::Points && self.layer.shapes.kind == ShapeKind::None {
            needed.extend([Role::Longitude, Role::Latitude].map(Slot::from));
        }
        if self.kind() == LayerKind::Roads {
            needed.extend(Side::BOTH.into_iter().flat_map(|side| [Role::From.on(side), Role::To.on(side)]));
        }
        needed.retain(|&slot| self.roles.field(slot).is_none());
        needed
    }

    /// Returns whether the slot's field has the name that NENA gives it.
    pub fn is_nena_field(&self, slot: Slot) -> bool {
        self.roles.assigned(slot).is_some_and(|field| is_nena_name(slot, self.field_name(field)))
    }

    pub fn is_nena(&self) -> bool {
        let number =
            if self.kind() == LayerKind::Roads { Role::From.on(Side::Left) } else { Role::Number.into() };
        !self.kind().is_telephone() && self.is_nena_field(Role::Name.into()) && self.is_nena_field(number)
    }

    /// Returns the roles that make up the whole street name, in order.
    pub fn name_roles(&self) -> &'static [Role] {
        if self.roles.has(Role::Street) && self.kind().is_telephone() {
            &TELEPHONE_NAME
        } else if self.roles.has(Role::Street) {
            &[Role::Street]
        } else if self.roles.has(Role::Name) {
            &NAME_PARTS
        } else {
            &[Role::Address]
        }
    }

    /// Returns a row's street name, joined from the values of `roles`.
    pub fn spell(&self, roles: &[Role], row: usize) -> String {
        tidy(roles.iter().map(|&role| self.name_text(role, row)))
    }

    #[inline]
    pub fn number_text(&self, row: usize) -> &str {
        if self.roles.has(Role::Number) {
            self.text(Role::Number, row)
        } else {
            split_address(self.text(Role::Address, row)).0
        }
    }

    /// Splits a whole street name into a value for each of `roles`. For example, "N Main St" may become a
    /// pre-directional, a name and a post type.
    pub fn respell(&self, roles: &[Role], row: usize, name: &str) -> Vec<(Role, String)> {
        if let &[only] = roles {
            return vec![(only, self.name_cell(only, row, name))];
        }
        let has = |role: Role| roles.contains(&role) && self.roles.has(role);
        let mut words: Vec<&str> = name.split_whitespace().collect();
        let mut values: Vec<(Role, String)> = Vec::new();
        // Modifiers, pre-types and separators are recognized only from the row's current values. Each stays in its
        // field if the new name still has it.
        let keep_own = |role: Role, words: &mut Vec<&str>| {
            let own = fold(self.text(role, row));
            let length = own.split_whitespace().count();
            let rest = words.len().checked_sub(length).filter(|&rest| rest > 0 && length > 0 && has(role))?;
            let at = if role == Role::PostModifier { rest..words.len() } else { 0..length };
            let is_there =
                own.split(' ').zip(&words[at.clone()]).all(|(own, new)| same_word(own, &fold(new)));
            is_there.then(|| (role, tidy(words.drain(at))))
        };
        values.extend(keep_own(Role::PreModifier, &mut words));
        values.extend(keep_own(Role::PostModifier, &mut words));
        let capitals = fold(&words.join(" "));
        let anatomy = Anatomy::of(&capitals.split_whitespace().collect::<Vec<_>>());
        // A part that has no field of its own stays in the name, and so do all the words before it.
        for (role, start) in
            [(Role::PostDirection, anatomy.post_direction_at()), (Role::PostType, anatomy.core.end)]
        {
            if start < words.len() && !self.roles.has(role) {
                break;
            }
            values.push((role, tidy(words.drain(start..))));
        }
        if has(Role::PreDirection) {
            values.push((Role::PreDirection, tidy(words.drain(..anatomy.core.start))));
        }
        values.extend(keep_own(Role::PreType, &mut words));
        values.extend(keep_own(Role::Separator, &mut words));
        values.push((if roles.contains(&Role::Name) { Role::Name } else { Role::Street }, words.join(" ")));
        let value_of = |role: Role| {
            values.iter().find(|(given, _)| *given == role).map_or(String::new(), |(_, value)| value.clone())
        };
        roles.iter().filter(|&&role| self.roles.has(role)).map(|&role| (role, value_of(role))).collect()
    }
}
