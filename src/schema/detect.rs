//! Detecting roles from the fields' names and values.

use super::aliases::{Fit, Spellings};
use super::evidence::{is_empty, is_whole_name, share_fitting, share_in_degrees, share_with_street_type};
use super::{LayerKind, NAME_PARTS, PLACE, Role, Roles, Slot};
use crate::layer::{Layer, ShapeKind};

#[derive(Default)]
pub struct Detection {
    pub roles: Roles,
    /// Choices that a person should confirm, each with the slot it concerns.
    pub doubts: Vec<(Slot, String)>,
}

struct Detector<'a> {
    layer: &'a Layer,
    kind: LayerKind,
    found: Detection,
}

pub fn detect(layer: &Layer, kind: LayerKind) -> Detection {
    let mut detector = Detector { layer, kind, found: Detection::default() };
    // Whether STREET is a part or the whole depends on the other parts, so those come first.
    let (names, others): (Vec<Slot>, Vec<Slot>) =
        Slot::all(kind).partition(|slot| matches!(slot.role, Role::Name | Role::Street));
    others.into_iter().chain(names).for_each(|slot| detector.by_name(slot));
    detector.drop_empty_parts();
    detector.by_values();
    detector.found
}

impl Detector<'_> {
    fn is_free(&self, field: usize) -> bool {
        self.found.roles.role_of(field).is_none()
    }

    fn name(&self, field: usize) -> &str {
        &self.layer.fields[field].name
    }

    fn accepts(&self, slot: Slot, field: usize, fit: Fit) -> bool {
        let (layer, role) = (self.layer, slot.role);
        if is_empty(layer, field) {
            return match fit {
                Fit::Nena | Fit::Known if layer.rows == 0 => true,
                // Blank is a value in the fields that decide a match, but an unused ESN is not compared.
                Fit::Nena => !matches!(role, Role::MsagCommunity | Role::Esn),
                // An MSAG's empty direction field is still where a corrected prefix goes.
                Fit::Known => self.kind.is_telephone() && role == Role::PreDirection,
                _ => false,
            };
        }
        let whole = || is_whole_name(layer, field, &self.found.roles);
        let needed = match (fit, role) {
            (Fit::Nena, _) => return true,
            (_, Role::Name) if whole() => return false,
            (Fit::Maybe, Role::Street) if !self.kind.is_telephone() => {
                return whole() && share_with_street_type(layer, field) >= 0.4;
            }
            (_, Role::Street) if !self.kind.is_telephone() && !whole() => return false,
            // A subscriber's name must never be taken for a street.
            (Fit::Maybe, Role::Street) => return self.kind == LayerKind::Msag,
            (Fit::Maybe, _) => 0.8,
            (
                _,
                Role::Number
                | Role::Address
                | Role::From
                | Role::To
                | Role::Longitude
                | Role::Latitude
                | Role::Street,
            ) => 0.5,
            (_, Role::PostType) => 0.2,
            _ => 0.0,
        };
        needed == 0.0 || share_fitting(layer, field, role) >= needed
    }

    fn by_name(&mut self, slot: Slot) {
        let spellings = Spellings::of(self.kind, slot);
        let ranked =
            (0..self.layer.fields.len()).filter_map(|field| Some((spellings.rank(self.name(field))?, field)));
        let mut candidates: Vec<_> = ranked
            .filter(|&((fit, _), field)| {
                self.is_free(field)
                    && self.accepts(slot, field, fit)
                    && !(fit == Fit::Cut && slot.side.is_some())
            })
            .map(|(rank, field)| (is_empty(self.layer, field), rank, field))
            .collect();
        candidates.sort();
        let Some(&(_, (fit, _), field)) = candidates.first() else { return };
        self.found.roles.assign(slot, Some(field));

        let decides_matches =
            matches!(slot.role, Role::Number | Role::From | Role::To) || PLACE.contains(&slot.role);
        let differs = |other: usize| {
            (0..self.layer.rows)
                .any(|row| self.layer.columns[other].text(row) != self.layer.columns[field].text(row))
        };
        if let Some(&(_, _, rival)) = candidates.get(1).filter(|&&(empty, (other_fit, _), rival)| {
            decides_matches && !empty && other_fit == fit && differs(rival)
        }) {
            let doubt = format!(
                "{} and {} could both be the role {}, and they differ; {0} was taken",
                self.name(field),
                self.name(rival),
                slot.code()
            );
            self.found.doubts.push((slot, doubt));
        }
    }

    /// Standard name columns may stand empty beside a filled whole name.
    fn drop_empty_parts(&mut self) {
        let roles = &mut self.found.roles;
        let empty = |field: Option<usize>| field.is_some_and(|field| is_empty(self.layer, field));
        if self.layer.rows > 0
            && empty(roles.field(Role::Name))
            && (roles.has(Role::Street) || roles.has(Role::Address))
        {
            NAME_PARTS.into_iter().for_each(|part| roles.assign(part.into(), None));
        }
        if self.layer.rows > 0 && empty(roles.field(Role::Number)) && roles.has(Role::Address) {
            roles.assign(Role::Number.into(), None);
        }
    }

    /// Where no name is known, a field whose values leave little doubt is proposed, and the user is told.
    fn by_values(&mut self) {
        let (layer, kind) = (self.layer, self.kind);
        let has = |detector: &Self, roles: &[Role]| roles.iter().any(|&role| detector.found.roles.has(role));
        if kind == LayerKind::Points && layer.shapes.kind == ShapeKind::None {
            for axis in [Role::Longitude, Role::Latitude] {
                self.guess(axis, &|field| share_in_degrees(layer, field, axis) >= 0.9);
            }
        }
        if matches!(kind, LayerKind::Points | LayerKind::Roads)
            && !has(self, &[Role::Name, Role::Street, Role::Address])
        {
            let is_address = |field| share_fitting(layer, field, Role::Address) >= 0.9;
            self.guess(Role::Street, &|field| {
                share_with_street_type(layer, field) >= 0.6 && !is_address(field)
            });
            if kind == LayerKind::Points && !has(self, &[Role::Street]) {
                self.guess(Role::Address, &|field| {
                    share_with_street_type(layer, field) >= 0.6 && is_address(field)
                });
            }
        }
        if kind == LayerKind::Points && has(self, &[Role::Name, Role::Street]) && !has(self, &[Role::Address])
        {
            // House numbers repeat from street to street; ids do not, and postal codes are few.
            let repeats =
                |field: usize| (10..layer.rows * 9 / 10).contains(&layer.columns[field].filled().count());
            self.guess(Role::Number, &|field| {
                repeats(field)
                    && share_fitting(layer, field, Role::Number) >= 0.95
                    && share_fitting(layer, field, Role::Id) == 0.0
            });
        }
    }

    fn guess(&mut self, role: Role, fits: &dyn Fn(usize) -> bool) {
        if self.found.roles.has(role) {
            return;
        }
        let fitting: Vec<usize> =
            (0..self.layer.fields.len()).filter(|&field| self.is_free(field) && fits(field)).collect();
        if let [field] = fitting[..] {
            self.found.roles.assign(role.into(), Some(field));
            self.found.doubts.push((
                role.into(),
                format!("{} was taken as the role {} from its values alone", self.name(field), role.code()),
            ));
        }
    }
}
