//! Edits as data: each holds its old and new value, so one routine applies and undoes it.

use std::sync::Arc;

use super::exceptions::{CheckCode, Note, Stored};
use crate::data::address::fold;
use crate::data::geometry::Xy;
use crate::data::layer::{Width, parse_coordinate};
use crate::data::schema::{Feature, LayerId, Role, Slot, Traffic};
use crate::engine::index::{Allowances, Model};
use crate::support::error::{Error, Result, bail};

#[derive(Clone, Debug, PartialEq)]
pub enum Edit {
    Cell {
        feature: Feature,
        field: usize,
        old: Option<Box<str>>,
        new: Option<Box<str>>,
    },
    /// Reverses a centerline's vertices, and nothing else.
    Reverse {
        row: usize,
    },
    /// Moves a point, in its layer's own coordinate system.
    Move {
        row: usize,
        old: Xy,
        new: Xy,
    },
    Exception {
        check: CheckCode,
        feature: Feature,
        old: Option<Arc<Note>>,
        new: Option<Arc<Note>>,
    },
    /// Replaces the exceptions whose features are gone.
    Unplaced {
        old: Arc<Vec<Stored>>,
        new: Arc<Vec<Stored>>,
    },
    /// Replaces the differences that the project forgives. It changes no layer.
    Allow {
        old: Arc<Allowances>,
        new: Arc<Allowances>,
    },
}

impl Edit {
    pub fn inverse(&self) -> Self {
        let mut inverse = self.clone();
        match &mut inverse {
            Self::Cell { old, new, .. } => std::mem::swap(old, new),
            Self::Move { old, new, .. } => std::mem::swap(old, new),
            Self::Exception { old, new, .. } => std::mem::swap(old, new),
            Self::Unplaced { old, new } => std::mem::swap(old, new),
            Self::Allow { old, new } => std::mem::swap(old, new),
            Self::Reverse { .. } => {}
        }
        inverse
    }

    /// The feature that the edit is about, if it is about one.
    pub fn feature(&self) -> Option<Feature> {
        if let Self::Exception { feature, .. } = *self { Some(feature) } else { self.data_feature() }
    }

    /// The feature whose data the edit changes. An exception changes none.
    pub fn data_feature(&self) -> Option<Feature> {
        match *self {
            Self::Cell { feature, .. } => Some(feature),
            Self::Reverse { row } => Some(Feature::road(row)),
            Self::Move { row, .. } => Some(Feature::point(row)),
            Self::Exception { .. } | Self::Unplaced { .. } | Self::Allow { .. } => None,
        }
    }

    /// The edit that puts these allowances in force.
    pub fn allowing(model: &Model, new: Allowances) -> Self {
        Self::Allow { old: Arc::new(model.settings.allowances.clone()), new: Arc::new(new) }
    }

    /// The allowances that some edits leave in force, if they change them.
    pub fn allowances_after(edits: &[Self]) -> Option<&Allowances> {
        edits.iter().rev().find_map(|edit| match edit {
            Self::Allow { new, .. } => Some(new.as_ref()),
            _ => None,
        })
    }
}

/// Gathers edits against the current values. A value that does not fit is refused, and one that changes nothing is left out.
#[derive(Clone)]
pub struct Edits<'a> {
    model: &'a Model,
    pub list: Vec<Edit>,
}

impl<'a> Edits<'a> {
    pub fn new(model: &'a Model) -> Self {
        Self { model, list: Vec::new() }
    }

    pub fn set(&mut self, feature: Feature, field: usize, typed: &str) -> Result<()> {
        let table = &self.model.tables[feature.layer];
        if table.is_private(field) {
            bail!("only the address of an ALI record can be edited");
        }
        let old = table.layer.columns[field].value(feature.row()).map(Box::from);
        self.list.extend(table.layer.changed_value(feature.row(), field, typed)?.map(|new| Edit::Cell {
            feature,
            field,
            old,
            new: new.map(Box::from),
        }));
        Ok(())
    }

    pub fn set_role(&mut self, feature: Feature, slot: impl Into<Slot>, typed: &str) -> Result<()> {
        let slot = slot.into();
        match self.model.tables[feature.layer].roles.field(slot) {
            Some(field) => self.set(feature, field, typed),
            None if typed.trim().is_empty() => Ok(()),
            None => bail!("the {} layer has no field for {}", feature.layer.code(), slot.code()),
        }
    }

    /// As `set_role`, but leaves a value alone that differs only in letter case or spaces.
    pub fn reword(&mut self, feature: Feature, slot: impl Into<Slot>, typed: &str) -> Result<()> {
        let slot = slot.into();
        if fold(self.model.tables[feature.layer].text(slot, feature.row())) == fold(typed) {
            Ok(())
        } else {
            self.set_role(feature, slot, typed)
        }
    }

    /// Makes an MSAG record read as this direction and street.
    pub fn rename_record(&mut self, row: usize, vector: &str, street: &str) -> Result<()> {
        let cells = crate::data::legacy::names::cells(&self.model.tables[LayerId::Msag], row, vector, street);
        cells.iter().try_for_each(|(role, value)| self.reword(Feature::new(LayerId::Msag, row), *role, value))
    }

    /// Reverses a centerline. Its one-way field follows, so that traffic still flows as before.
    pub fn reverse(&mut self, row: usize) -> Result<()> {
        let roads = self.model.roads();
        if roads.layer.track(row).is_none() {
            bail!("the centerline has no length to reverse");
        }
        self.list.push(Edit::Reverse { row });
        match Traffic::of(roads, row) {
            Traffic::OneWay { reversed: Some(value) } => {
                self.set_role(Feature::road(row), Role::OneWay, value)
            }
            Traffic::OneWay { reversed: None } | Traffic::BothWays => Ok(()),
        }
    }

    /// Moves a point. Attributes that repeated its old position follow it.
    pub fn move_point(&mut self, row: usize, lonlat: Xy) -> Result<()> {
        const SAME_SPOT_DEGREES: f64 = 2e-5;
        const SAME_SPOT_UNITS: f64 = 1.0;
        let points = self.model.points();
        let layer = &points.layer;
        let (Some(crs), Some(old), [old_lonlat]) = (&layer.crs, layer.native_point(row), layer.vertices(row))
        else {
            bail!("only a single point with a position can be moved")
        };
        let rounded = |xy: Xy, decimals: i32| {
            xy.map(|axis| (axis * 10_f64.powi(decimals)).round() / 10_f64.powi(decimals))
        };
        let decimals = if crs.is_geographic() { 8 } else { 3 };
        let new = rounded(
            crs.project(lonlat)
                .ok_or_else(|| Error::new("that spot is outside the layer's coordinate system"))?,
            decimals,
        );
        if layer.coordinate_fields.is_none() {
            self.list.push(Edit::Move { row, old, new });
        }
        for (axis, role) in [Role::Longitude, Role::Latitude].into_iter().enumerate() {
            let Some((field, held)) = points
                .roles
                .field(role)
                .and_then(|field| Some((field, parse_coordinate(points.text(role, row))?)))
            else {
                continue;
            };
            let repeats_native = !crs.is_geographic() && (held - old[axis]).abs() < SAME_SPOT_UNITS;
            let value = if (held - old_lonlat[axis]).abs() < SAME_SPOT_DEGREES {
                rounded(lonlat, 8)
            } else if repeats_native || layer.coordinate_fields.is_some() {
                new
            } else {
                continue;
            };
            let text = match layer.fields[field].width {
                Width::Padded { decimals, .. } if layer.fields[field].is_numeric() => {
                    rounded(value, decimals.min(8) as i32)[axis].to_string()
                }
                _ => value[axis].to_string(),
            };
            let comma = points.text(role, row).contains(',') && !points.text(role, row).contains('.');
            self.set(Feature::point(row), field, &if comma { text.replace('.', ",") } else { text })?;
        }
        Ok(())
    }
}
