//! Defines the roles that fields play, such as house number or street name, and assigns a layer's fields to them.

use std::collections::{BTreeMap, BTreeSet};

use super::LayerKind;
use crate::data::address::Side;
use crate::data::layer::Layer;
use crate::support::error::{Error, Result, bail};
use crate::support::wording;

macro_rules! roles {
    ($($role:ident $code:literal $title:literal,)*) => {
        #[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
        pub enum Role { $($role,)* }

        const ROLES: &[(Role, &str, &str)] = &[$((Role::$role, $code, $title),)*];
    };
}

roles! {
    NumberPrefix "number_prefix" "Number prefix",
    Number "number" "Number",
    NumberSuffix "number_suffix" "Number suffix",
    Address "address" "Whole address",
    From "from" "From",
    To "to" "To",
    Parity "parity" "Parity",
    PreModifier "pre_modifier" "Pre-modifier",
    PreDirection "pre_direction" "Pre-directional",
    PreType "pre_type" "Pre-type",
    Separator "separator" "Separator",
    Name "name" "Name",
    PostType "post_type" "Type",
    PostDirection "post_direction" "Post-directional",
    PostModifier "post_modifier" "Post-modifier",
    Street "street" "Street",
    Unit "unit" "Unit",
    Building "building" "Building",
    Floor "floor" "Floor",
    Room "room" "Room",
    AddressTown "address_town" "Town in the whole address",
    Municipality "municipality" "Municipality",
    Community "community" "Community",
    County "county" "County",
    State "state" "State",
    MsagCommunity "msag_community" "MSAG community",
    Esn "esn" "ESN",
    LegacyPreDirection "legacy_pre_direction" "Legacy pre-directional",
    LegacyName "legacy_name" "Legacy name",
    LegacyType "legacy_type" "Legacy type",
    LegacyPostDirection "legacy_post_direction" "Legacy post-directional",
    OneWay "one_way" "One-way",
    Status "status" "Status",
    Effective "effective" "Effective date",
    Expire "expire" "Expiry date",
    Submit "submit" "Submit",
    Milepost "milepost" "Milepost",
    Valid "valid" "Validates",
    Id "id" "Unique ID",
    Longitude "longitude" "Longitude or X",
    Latitude "latitude" "Latitude or Y",
    MunicipalityEven "municipality_even" "Municipality, even numbers",
    MunicipalityOdd "municipality_odd" "Municipality, odd numbers",
    MsagCommunityEven "msag_community_even" "MSAG community, even numbers",
    MsagCommunityOdd "msag_community_odd" "MSAG community, odd numbers",
    EsnEven "esn_even" "ESN, even numbers",
    EsnOdd "esn_odd" "ESN, odd numbers",
    IsRoad "is_road" "Is a road",
    Subaddress1 "subaddress_1" "More sub-address 1",
    Subaddress2 "subaddress_2" "More sub-address 2",
    Subaddress3 "subaddress_3" "More sub-address 3",
    Subaddress4 "subaddress_4" "More sub-address 4",
    Subaddress5 "subaddress_5" "More sub-address 5",
    Subaddress6 "subaddress_6" "More sub-address 6",
    ClassOfService "class_of_service" "Class of service",
}

pub const NAME_PARTS: [Role; 8] = [
    Role::PreModifier,
    Role::PreDirection,
    Role::PreType,
    Role::Separator,
    Role::Name,
    Role::PostType,
    Role::PostDirection,
    Role::PostModifier,
];
pub const PLACE: [Role; 4] = [Role::State, Role::County, Role::Municipality, Role::Community];

/// The roles for any other fields that distinguish points at one address, such as a unit type or a landmark name.
pub const MORE_SUBADDRESS: [Role; 6] = [
    Role::Subaddress1,
    Role::Subaddress2,
    Role::Subaddress3,
    Role::Subaddress4,
    Role::Subaddress5,
    Role::Subaddress6,
];

impl Role {
    /// Returns the roles for the even and the odd numbers, if an office may keep this role that way.
    #[inline]
    pub fn by_parity(self) -> Option<[Self; 2]> {
        match self {
            Self::Municipality => Some([Self::MunicipalityEven, Self::MunicipalityOdd]),
            Self::MsagCommunity => Some([Self::MsagCommunityEven, Self::MsagCommunityOdd]),
            Self::Esn => Some([Self::EsnEven, Self::EsnOdd]),
            _ => None,
        }
    }

    /// Returns whether the role is part of a feature's own number, range, street name or unit.
    pub fn is_of_the_address(self) -> bool {
        use Role::*;
        matches!(self, NumberPrefix | Number | NumberSuffix | Address | From | To | Parity | Street)
            || matches!(self, Unit | Building | Floor | Room)
            || NAME_PARTS.contains(&self)
            || MORE_SUBADDRESS.contains(&self)
    }

    /// Returns whether the role says where an address is, as the county or the ESN does.
    pub fn is_of_the_place(self) -> bool {
        PLACE.contains(&self) || matches!(self, Self::AddressTown | Self::MsagCommunity | Self::Esn)
    }

    /// Returns whether a centerline may have the role once for each side.
    pub fn is_of_a_side(self) -> bool {
        self.on(Side::Left).exists_in(LayerKind::Roads)
    }

    pub fn code(self) -> &'static str {
        ROLES[self as usize].1
    }

    pub fn title(self) -> &'static str {
        ROLES[self as usize].2
    }

    pub fn on(self, side: Side) -> Slot {
        Slot { role: self, side: Some(side) }
    }

    /// Returns the sides for which a layer of this kind may have the role. `None` stands for the whole feature.
    fn sides_in(self, kind: LayerKind) -> &'static [Option<Side>] {
        use LayerKind::{Ali, Boundary, Msag, Points, Roads};
        use Role::*;
        match (kind, self) {
            (Ali, ClassOfService) => &[None],
            (_, ClassOfService) => &[],
            (
                Roads,
                MunicipalityEven | MunicipalityOdd | MsagCommunityEven | MsagCommunityOdd | EsnEven | EsnOdd
                | IsRoad,
            )
            | (Points, Subaddress1 | Subaddress2 | Subaddress3 | Subaddress4 | Subaddress5 | Subaddress6) => {
                &[None]
            }
            (
                _,
                MunicipalityEven | MunicipalityOdd | MsagCommunityEven | MsagCommunityOdd | EsnEven | EsnOdd
                | IsRoad | Subaddress1 | Subaddress2 | Subaddress3 | Subaddress4 | Subaddress5 | Subaddress6,
            ) => &[],
            (Roads, From | To | Parity | NumberPrefix | Valid) => &[Some(Side::Left), Some(Side::Right)],
            (Roads, State | County | Municipality | Community | MsagCommunity | Esn) => {
                &[Some(Side::Left), Some(Side::Right), None]
            }
            (
                Roads,
                Number | NumberSuffix | Address | AddressTown | Unit | Building | Floor | Room | Milepost
                | Longitude | Latitude,
            )
            | (Points, From | To | Parity | OneWay | Valid) => &[],
            (Points | Roads, _)
            | (Msag | Ali, PreDirection | Street | PostType | PostDirection | MsagCommunity | Esn | State)
            | (Msag, From | To | Parity)
            | (Ali, Number | NumberSuffix | Address)
            | (Boundary, Esn | Municipality | Id) => &[None],
            _ => &[],
        }
    }
}

/// A role, for one side of a centerline or for a whole feature.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Slot {
    pub role: Role,
    pub side: Option<Side>,
}

impl From<Role> for Slot {
    fn from(role: Role) -> Self {
        Self { role, side: None }
    }
}

impl Slot {
    pub fn all(kind: LayerKind) -> impl Iterator<Item = Self> {
        ROLES
            .iter()
            .flat_map(move |&(role, ..)| role.sides_in(kind).iter().map(move |&side| Self { role, side }))
    }

    pub fn exists_in(self, kind: LayerKind) -> bool {
        self.role.sides_in(kind).contains(&self.side)
    }

    /// Returns the name used on the command line and in project files.
    pub fn code(self) -> String {
        match (self.role, self.side) {
            (Role::From, None) => "low".into(),
            (Role::To, None) => "high".into(),
            (Role::NumberPrefix, Some(side)) => format!("prefix_{}", side.word()),
            (role, Some(side)) => format!("{}_{}", role.code(), side.word()),
            (role, None) => role.code().into(),
        }
    }

    pub fn title(self) -> String {
        match (self.role, self.side) {
            (Role::From | Role::To, None) => wording::capitalised(&self.code()),
            (role, Some(side)) => format!("{}, {}", role.title(), side.word()),
            (role, None) => role.title().into(),
        }
    }

    pub fn named(kind: LayerKind, code: &str) -> Result<Self> {
        let code = match code {
            "community" if kind.is_telephone() => "msag_community",
            "name" if kind.is_telephone() => "street",
            "vector" => "pre_direction",
            code => code,
        };
        Self::all(kind).find(|slot| slot.code() == code).ok_or_else(|| {
            Error::new(format!(
                "“{code}” is not a role of the {} layer; its roles are {}",
                kind.code(),
                wording::list(Self::all(kind).map(Self::code))
            ))
        })
    }
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Roles {
    /// For each role: its left, right and only field.
    fields: [[Option<u16>; 3]; ROLES.len()],
    /// The place roles that distinguish this layer's own rows, but mean something else in the other layer.
    apart: BTreeSet<Role>,
    /// The place roles that are compared although they often disagree. Fixes to them are never applied in a batch.
    in_doubt: BTreeSet<Role>,
}

impl Default for Roles {
    fn default() -> Self {
        Self { fields: [[None; 3]; ROLES.len()], apart: BTreeSet::new(), in_doubt: BTreeSet::new() }
    }
}

fn position(side: Option<Side>) -> usize {
    side.map_or(2, |side| side as usize)
}

impl Roles {
    /// Returns the field assigned to exactly this slot, with none of the fallbacks of `field`.
    #[inline]
    pub fn assigned(&self, slot: Slot) -> Option<usize> {
        self.fields[slot.role as usize][position(slot.side)].map(usize::from)
    }

    /// Returns the slot's field. A single field for both sides serves either side. For an even and odd pair this
    /// returns the even field; `Table::field_in` picks the right one for a row.
    #[inline]
    pub fn field(&self, slot: impl Into<Slot>) -> Option<usize> {
        let slot = slot.into();
        self.assigned(slot)
            .or_else(|| self.assigned(slot.role.into()))
            .or_else(|| Some(self.by_parity(slot.role)?[0]))
    }

    /// Returns a role's fields for the even and the odd numbers, if the layer has both and no ordinary field for the
    /// role.
    #[inline]
    pub fn by_parity(&self, role: Role) -> Option<[usize; 2]> {
        let [even, odd] = role.by_parity()?.map(|role| self.assigned(role.into()));
        let pair = [even?, odd?];
        (self.fields[role as usize] == [None; 3]).then_some(pair)
    }

    /// Returns whether any place or zone of a side depends on the parity of its range.
    pub fn has_parity_pairs(&self) -> bool {
        ROLES.iter().any(|&(role, ..)| self.by_parity(role).is_some())
    }

    pub fn has(&self, role: Role) -> bool {
        Side::BOTH.iter().all(|&side| self.field(role.on(side)).is_some())
    }

    pub fn role_of(&self, field: usize) -> Option<Role> {
        self.fields.iter().position(|fields| fields.contains(&Some(field as u16))).map(|place| ROLES[place].0)
    }

    pub fn assign(&mut self, slot: Slot, field: Option<usize>) {
        self.fields[slot.role as usize][position(slot.side)] = field.map(|field| field as u16);
    }

    pub fn iter(&self, kind: LayerKind) -> impl Iterator<Item = (Slot, usize)> {
        Slot::all(kind).filter_map(|slot| Some((slot, self.assigned(slot)?)))
    }

    /// Assigns a field that the user chose. A place role that is chosen this way is no longer set apart.
    pub fn choose(&mut self, choice: Choice) {
        self.assign(choice.slot, choice.field);
        self.apart.remove(&choice.slot.role);
    }

    /// Returns the place roles that are not compared with the other layer's.
    pub fn apart(&self) -> &BTreeSet<Role> {
        &self.apart
    }

    pub fn put_in_doubt(&mut self, place: Role) {
        self.in_doubt.insert(place);
    }

    pub fn has_place_in_doubt(&self) -> bool {
        !self.in_doubt.is_empty()
    }

    pub fn set_apart(&mut self, place: Role) {
        self.apart.insert(place);
    }

    /// Returns each slot's code with the name of its field, or a blank if it has none.
    pub fn by_name(&self, kind: LayerKind, layer: &Layer) -> BTreeMap<String, String> {
        Slot::all(kind)
            .map(|slot| {
                (
                    slot.code(),
                    self.assigned(slot).map_or(String::new(), |field| layer.fields[field].name.clone()),
                )
            })
            .collect()
    }
}

/// A role with the field that is to play it, or with none.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Choice {
    pub slot: Slot,
    pub field: Option<usize>,
}

impl Choice {
    pub fn new(slot: impl Into<Slot>, field: Option<usize>) -> Self {
        Self { slot: slot.into(), field }
    }

    /// Finds a role and a field by their names. A blank field name stands for none.
    pub fn named(kind: LayerKind, layer: &Layer, role: &str, field: &str) -> Result<Self> {
        let slot = Slot::named(kind, role)?;
        let found = layer.field_named(field);
        if found.is_none() && !field.is_empty() {
            bail!(
                "it has no field “{field}” to play the role {role}; its fields are {}",
                wording::list(layer.fields.iter().map(|field| &field.name))
            );
        }
        Ok(Self { slot, field: found })
    }
}
