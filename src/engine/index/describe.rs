//! Describes features to the user by address, id and position.

use super::{Addresses, Model, SideId};
use crate::data::address::{fold, tidy};
use crate::data::geometry::LonLat;
use crate::data::schema::{Feature, LayerId, Role};

impl Model {
    /// Returns a feature's street name, built from the fields that are compared.
    pub fn street_name(&self, feature: Feature) -> String {
        let table = &self.tables[feature.layer];
        table.spell(self.index.comparison.name_roles(table), feature.row())
    }

    /// Returns a centerline's name for use in a sentence, or "an unnamed road".
    pub fn road_name(&self, row: usize) -> String {
        Some(self.street_name(Feature::road(row)))
            .filter(|name| !name.is_empty())
            .unwrap_or_else(|| "an unnamed road".into())
    }

    /// Returns a feature's address: `215 Elm St` for a point, `Elm St 200-299` for a centerline.
    pub fn address(&self, feature: Feature) -> String {
        let mut address = String::new();
        Addresses::of(self, feature.layer).write(feature.row(), &mut address);
        address
    }

    /// Returns a feature's address, or its kind and row if it has no address.
    pub fn label(&self, feature: Feature) -> String {
        Some(self.address(feature))
            .filter(|address| !address.is_empty())
            .unwrap_or_else(|| format!("Unnamed {} {}", feature.layer.noun(), self.row_label(feature)))
    }

    /// Returns a point's house number suffix, such as the A of 215A, from the number field and the suffix field.
    pub fn number_suffix(&self, row: usize) -> String {
        let in_number = self
            .index
            .comparison
            .numbering
            .parse(self.points().number_text(row))
            .map_or("", |parsed| parsed.suffix);
        tidy([in_number, self.points().text(Role::NumberSuffix, row)])
    }

    pub fn id(&self, feature: Feature) -> &str {
        self.tables[feature.layer].text(Role::Id, feature.row()).trim()
    }

    /// Returns a point's position, or the middle of a centerline or a polygon.
    pub fn position(&self, feature: Feature) -> Option<LonLat> {
        let layer = &self.tables[feature.layer].layer;
        if let Some(boundary) = self.boundary(feature.layer) {
            return boundary.region(feature.row()).middle();
        }
        let middle = || (feature.layer == LayerId::Roads).then(|| layer.track(feature.row()))?;
        middle().map(|track| track.at(0.5)).or_else(|| layer.point(feature.row()))
    }

    /// Returns whether two sides of one street agree in every place field that the centerlines have. They can differ
    /// when the points lack a field, since streets are then grouped without it.
    pub fn same_place(&self, sides: [SideId; 2]) -> bool {
        self.agree(LayerId::Roads, sides.map(|side| (side.road(), Some(side.side()))))
    }

    /// Returns whether two points agree in every place field, as `same_place` does for sides.
    pub fn points_in_same_place(&self, rows: [usize; 2]) -> bool {
        let [town, other_town] = rows.map(|row| self.points().address_line(row).town);
        town.eq_ignore_ascii_case(other_town) && self.agree(LayerId::Points, rows.map(|row| (row, None)))
    }

    fn agree(&self, layer: LayerId, rows: [(usize, Option<crate::data::address::Side>); 2]) -> bool {
        let values = |role| {
            rows.map(|(row, side)| {
                self.tables[layer].place_text(crate::data::schema::Slot { role, side }, row)
            })
        };
        let same = |role| matches!(values(role), [a, b] if a == b || fold(a) == fold(b));
        let incorporated = || !crate::data::legacy::is_unincorporated(values(Role::Municipality)[0]);
        [Role::State, Role::County, Role::Municipality].into_iter().all(same)
            && (same(Role::Community) || incorporated())
    }
}
