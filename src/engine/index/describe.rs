//! Features as people know them: by address, id and position.

use super::{Addresses, Model, SideId};
use crate::data::address::{fold, tidy};
use crate::data::geometry::Xy;
use crate::data::schema::{Feature, LayerId, Role};

impl Model {
    /// The street name, in the words that are compared.
    pub fn street_name(&self, feature: Feature) -> String {
        let table = &self.tables[feature.layer];
        table.spell(self.index.comparison.name_roles(table), feature.row())
    }

    /// A centerline's name for use in a sentence.
    pub fn road_name(&self, row: usize) -> String {
        Some(self.street_name(Feature::road(row)))
            .filter(|name| !name.is_empty())
            .unwrap_or_else(|| "an unnamed road".into())
    }

    /// `215 Elm St` for a point, `Elm St 200-299` for a centerline.
    pub fn address(&self, feature: Feature) -> String {
        let mut address = String::new();
        Addresses::of(self, feature.layer).write(feature.row(), &mut address);
        address
    }

    /// The address, or the row of a feature that has none.
    pub fn label(&self, feature: Feature) -> String {
        Some(self.address(feature))
            .filter(|address| !address.is_empty())
            .unwrap_or_else(|| format!("Unnamed {} {}", feature.layer.noun(), self.row_label(feature)))
    }

    /// What follows a point's number, in its own field or in the number's.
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

    /// A point's position, or the middle of a centerline or a polygon.
    pub fn position(&self, feature: Feature) -> Option<Xy> {
        let layer = &self.tables[feature.layer].layer;
        if let Some(boundary) = self.boundary(feature.layer) {
            return boundary.region(feature.row()).middle();
        }
        let middle = || (feature.layer == LayerId::Roads).then(|| layer.track(feature.row()))?;
        middle().map(|track| track.at(0.5)).or_else(|| layer.point(feature.row()))
    }

    /// Whether two sides of one street name the same place in every field that the centerlines
    /// have. They may not, where the points lack a field.
    pub fn same_place(&self, sides: [SideId; 2]) -> bool {
        self.agree(LayerId::Roads, sides.map(|side| (side.road(), Some(side.side()))))
    }

    /// As `same_place`, for two points.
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
