//! Takes back one change since an earlier edition, as edits of the open layer.

use super::{ChangeId, ChangeKind, Comparison, FieldPair, LayerChanges};
use crate::data::geometry::distance_m;
use crate::data::geometry::tolerance::SNAPPED_M;
use crate::data::layer::{Layer, Row, Shape, ShapeKind};
use crate::data::schema::{Feature, LayerId, Table};
use crate::engine::edit::Edits;
use crate::engine::tools::{add_feature, own_shape};
use crate::support::error::{Error, Result, bail};

/// The two editions of the layer in which a change is taken back.
struct Reverter<'a> {
    changes: &'a LayerChanges,
    before: &'a Table,
    after: &'a Table,
}

impl Reverter<'_> {
    fn has_shapes(&self) -> bool {
        let layer = &self.after.layer;
        layer.shapes.kind != ShapeKind::None && layer.coordinate_fields.is_none() && !layer.is_of_outlines()
    }

    /// Returns an earlier row's shape in the open layer's coordinate system.
    fn earlier_shape(&self, old: usize, new: Option<usize>) -> Result<Shape> {
        let (before, after): (&Layer, &Layer) = (&self.before.layer, &self.after.layer);
        let mut shape = before.shape(old);
        if self.changes.is_one_layer {
            return Ok(shape);
        }
        let now = new.map(|new| after.shape(new)).unwrap_or_default();
        let has_z = after.declares_z || after.live_rows().take(1).any(|row| after.shape(row).has_z());
        let has_m = after.live_rows().take(1).any(|row| after.shape(row).has_m());
        for (vertex, &position) in shape.parts.iter_mut().flatten().zip(before.vertices(old)) {
            vertex.xy = position;
            vertex.z = has_z.then(|| vertex.z.unwrap_or(0.0));
            vertex.m = vertex.m.filter(|_| has_m);
        }
        let mut shape = own_shape(after, Shape::new(shape.parts))?;
        // A vertex that did not move keeps its exact coordinates, so that it still meets its neighbors.
        for (vertex, &position) in shape.parts.iter_mut().flatten().zip(before.vertices(old)) {
            let positions = new.map_or(&[][..], |new| after.vertices(new));
            if let Some((same, _)) =
                now.vertices().zip(positions).find(|(_, its)| distance_m(**its, position) <= SNAPPED_M)
            {
                *vertex = *same;
            }
        }
        Ok(shape)
    }

    fn copy_values(
        &self,
        edits: &mut Edits,
        old: usize,
        feature: Feature,
        fields: &[FieldPair],
    ) -> Result<()> {
        let layer = &self.after.layer;
        for pair in fields {
            if layer.fields[pair.after].is_editable() && !layer.is_formula(feature.row(), pair.after) {
                edits.set(feature, pair.after, self.before.layer.columns[pair.before].text(old))?;
            }
        }
        Ok(())
    }

    fn put_shape_back(&self, edits: &mut Edits, [old, new]: [usize; 2]) -> Result<()> {
        match self.before.layer.point(old) {
            Some(position) if self.after.id == LayerId::Points && !self.changes.is_one_layer => {
                edits.move_point(new, position)
            }
            _ if self.has_shapes() => {
                edits.reshape(Feature::new(self.after.id, new), self.earlier_shape(old, Some(new))?)
            }
            _ => Ok(()),
        }
    }

    fn bring_back(&self, edits: &mut Edits, old: usize) -> Result<()> {
        let (id, before) = (self.after.id, &self.before.layer);
        if self.changes.is_one_layer {
            let cells = before.columns.iter().map(|column| column.value(old).map(Box::from)).collect();
            return edits.bring_back(
                Feature::new(id, old),
                Row { cells, shape: before.shape(old), former_key: before.key(old) },
            );
        }
        let shape = if self.after.layer.shapes.kind == ShapeKind::None {
            Shape::default()
        } else {
            self.earlier_shape(old, None)?
        };
        let position = shape.only_position();
        let feature = add_feature(edits, id, shape)?;
        if let Some((axes, xy)) = self.after.layer.coordinate_fields.zip(position) {
            for (field, value) in axes.into_iter().zip(xy) {
                edits.set(feature, field, &value.to_string())?;
            }
        }
        self.copy_values(edits, old, feature, &self.changes.fields)
    }
}

impl Comparison {
    /// Adds the edits that take a change back. All the parts of a split or of a merge go back together.
    pub fn revert(&self, edits: &mut Edits, id: ChangeId) -> Result<()> {
        let (changes, chosen) =
            self.of_layer(id.layer).zip(self.change(id)).ok_or_else(|| Error::new("that change is gone"))?;
        let reverter = Reverter {
            changes,
            before: &self.before.model.tables[id.layer],
            after: &edits.model.tables[id.layer],
        };
        if reverter.after.layer.is_of_outlines() && chosen.kind != ChangeKind::Changed {
            bail!(
                "the points of {} stand for polygons, so only their attributes can be edited",
                reverter.after.layer.name
            );
        }
        for change in self.together_with(id) {
            let partner = change.row.and_then(|row| Some(changes.partners[row]?.row as usize));
            match (change.row_before, change.row) {
                (Some(old), Some(new)) if partner == Some(old) => {
                    reverter.copy_values(edits, old, Feature::new(id.layer, new), &change.fields)?;
                    if change.kind != ChangeKind::Changed {
                        reverter.put_shape_back(edits, [old, new])?;
                    }
                }
                (_, Some(new)) if partner.is_none() => edits.delete(Feature::new(id.layer, new))?,
                (Some(old), _) => reverter.bring_back(edits, old)?,
                (None, _) => {}
            }
        }
        Ok(())
    }
}
