//! Features as people know them: by address, id and position.

use super::{Member, Model, SideId};
use crate::address::{fold, push_words, tidy};
use crate::geometry::Xy;
use crate::schema::{Feature, LayerKind, Role};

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
        self.write_address(feature, &mut address);
        address
    }

    /// Reads the points' cells in tight loops, where the processor waits for many cache misses at
    /// once. Describing them one by one afterwards is then much quicker.
    pub fn fetch(&self, features: impl Iterator<Item = Feature>) {
        let points = features.filter(|feature| feature.layer == LayerKind::Points);
        let (rows, table): (Vec<usize>, _) = (points.map(Feature::row).collect(), self.points());
        let columns = table.roles.iter(LayerKind::Points).map(|(_, field)| &table.layer.columns[field]);
        for column in columns.filter(|column| !column.is_constant()) {
            std::hint::black_box(rows.iter().map(|&row| column.text(row).len()).sum::<usize>());
        }
        std::hint::black_box(
            rows.iter().filter_map(|&row| table.layer.point(row)).map(|[lon, _]| lon).sum::<f64>(),
        );
    }

    /// The address, or the row of a feature that has none.
    pub fn label(&self, feature: Feature) -> String {
        Some(self.address(feature))
            .filter(|address| !address.is_empty())
            .unwrap_or_else(|| format!("Unnamed {} {}", feature.layer.noun(), feature.row() + 1))
    }

    /// As `address`, into an empty buffer.
    pub fn write_address(&self, feature: Feature, address: &mut String) {
        let (table, row) = (&self.tables[feature.layer], feature.row());
        let text = |role| table.text(role, row);
        let mut push = |text: &str| push_words(address, text);
        if matches!(feature.layer, LayerKind::Points | LayerKind::Ali) {
            let number = table.number_text(row).trim();
            [text(Role::NumberPrefix), number.strip_suffix(".0").unwrap_or(number), text(Role::NumberSuffix)]
                .into_iter()
                .for_each(&mut push);
        }
        table.name_texts(self.index.comparison.name_roles(table), row).for_each(&mut push);
        match feature.layer {
            LayerKind::Points if !text(Role::Unit).trim().is_empty() => {
                ["unit", text(Role::Unit)].into_iter().for_each(push)
            }
            LayerKind::Roads => {
                let spans = SideId::both(row).map(|side| self.range(side).span_either_way());
                let ends = spans
                    .iter()
                    .flatten()
                    .map(|span| (span.low, span.high))
                    .reduce(|a, b| (a.0.min(b.0), a.1.max(b.1)));
                ends.into_iter().for_each(|(low, high)| push(&format!("{low}-{high}")));
            }
            LayerKind::Msag => {
                let range = self.index.numbers(Member::Msag, row).range;
                range.from.or(range.to).into_iter().for_each(|_| push(&range.to_string()));
                push(text(Role::MsagCommunity));
            }
            _ => {}
        }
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

    /// A point's position, or the middle of a centerline.
    pub fn position(&self, feature: Feature) -> Option<Xy> {
        let layer = &self.tables[feature.layer].layer;
        let middle = || (feature.layer == LayerKind::Roads).then(|| layer.track(feature.row()))?;
        middle().map(|track| track.at(0.5)).or_else(|| layer.point(feature.row()))
    }

    /// Whether two sides of one street name the same place in every field that the centerlines
    /// have. They may not, where the points lack a field.
    pub fn same_place(&self, sides: [SideId; 2]) -> bool {
        self.agree(LayerKind::Roads, sides.map(|side| (side.road(), Some(side.side()))))
    }

    /// As `same_place`, for two points.
    pub fn points_in_same_place(&self, rows: [usize; 2]) -> bool {
        self.agree(LayerKind::Points, rows.map(|row| (row, None)))
    }

    fn agree(&self, layer: LayerKind, rows: [(usize, Option<crate::address::Side>); 2]) -> bool {
        let values =
            |role| rows.map(|(row, side)| self.tables[layer].text(crate::schema::Slot { role, side }, row));
        let same = |role| matches!(values(role), [a, b] if a == b || fold(a) == fold(b));
        let incorporated = || !crate::msag::legacy::is_unincorporated(values(Role::Municipality)[0]);
        [Role::State, Role::County, Role::Municipality].into_iter().all(same)
            && (same(Role::Community) || incorporated())
    }
}
