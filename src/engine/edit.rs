//! Defines `Edit`, one change with its old and new value, and `Edits`, which validates and collects the changes of one
//! undo step. Nothing here changes a layer: the analysis applies the edits, and undoes them by their inverses.

use std::sync::Arc;

use smallvec::SmallVec;

use super::exceptions::{CheckCode, Note, Stored};
use crate::data::address::fold;
use crate::data::address::in_case_of;
use crate::data::geometry::Xy;
use crate::data::geometry::tolerance::REPEATED_POSITION_DEGREES;
use crate::data::geometry::tolerance::REPEATED_POSITION_UNITS;
use crate::data::layer::{Comma, Field, Row, Shape, ShapeKind, SubtypeDefaults, Vertex, Width, sexagesimal};
use crate::data::schema::{Feature, LayerId, Role, Slot};
use crate::engine::index::{Allowances, Model, Tables};
use crate::engine::side_effects::SideEffects;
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
    /// Gives a feature another shape, in its layer's own coordinate system.
    Shape {
        feature: Feature,
        old: Arc<Shape>,
        new: Arc<Shape>,
    },
    /// Adds a feature, or brings a deleted one back.
    Insert {
        feature: Feature,
        values: Arc<Row>,
    },
    Delete {
        feature: Feature,
        values: Arc<Row>,
    },
    /// Adds a field after a layer's others, or takes it back.
    Field {
        layer: LayerId,
        field: Arc<Field>,
        is_added: bool,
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
            Self::Shape { old, new, .. } => std::mem::swap(old, new),
            Self::Insert { feature, values } => {
                return Self::Delete { feature: *feature, values: values.clone() };
            }
            Self::Delete { feature, values } => {
                return Self::Insert { feature: *feature, values: values.clone() };
            }
            Self::Exception { old, new, .. } => std::mem::swap(old, new),
            Self::Unplaced { old, new } => std::mem::swap(old, new),
            Self::Allow { old, new } => std::mem::swap(old, new),
            Self::Field { is_added, .. } => *is_added = !*is_added,
            Self::Reverse { .. } => {}
        }
        inverse
    }

    /// Returns the feature that the edit is about, if there is one.
    pub fn feature(&self) -> Option<Feature> {
        if let Self::Exception { feature, .. } = *self { Some(feature) } else { self.data_feature() }
    }

    /// Returns the feature whose attributes or geometry the edit changes. An exception changes neither.
    pub fn data_feature(&self) -> Option<Feature> {
        match *self {
            Self::Cell { feature, .. }
            | Self::Shape { feature, .. }
            | Self::Insert { feature, .. }
            | Self::Delete { feature, .. } => Some(feature),
            Self::Reverse { row } => Some(Feature::road(row)),
            Self::Field { .. } | Self::Exception { .. } | Self::Unplaced { .. } | Self::Allow { .. } => None,
        }
    }

    /// Makes the edit in the layers alone, and updates nothing that is derived from them.
    pub fn make_in(&self, tables: &mut Tables) {
        match self {
            Self::Cell { feature, field, new, .. } => {
                tables[feature.layer].layer.set(feature.row(), *field, new.as_deref())
            }
            Self::Reverse { row } => tables[LayerId::Roads].layer.reverse(*row),
            Self::Shape { feature, new, .. } => {
                tables[feature.layer].layer.set_shape(feature.row(), Shape::clone(new))
            }
            Self::Insert { feature, values } => {
                let layer = &mut tables[feature.layer].layer;
                while layer.rows <= feature.row() {
                    layer.grow();
                }
                layer.insert(feature.row(), values);
            }
            Self::Delete { feature, .. } => tables[feature.layer].layer.delete(feature.row()),
            Self::Field { layer, field, is_added: true } => {
                tables[*layer].layer.push_field(Field::clone(field))
            }
            Self::Field { layer, is_added: false, .. } => tables[*layer].layer.pop_field(),
            Self::Exception { .. } | Self::Unplaced { .. } | Self::Allow { .. } => {}
        }
    }

    pub fn is_of_a_field(&self) -> bool {
        matches!(self, Self::Field { .. })
    }

    /// Returns the edit that puts these allowances in force.
    pub fn allowing(model: &Model, new: Allowances) -> Self {
        Self::Allow { old: Arc::new(model.settings.allowances.clone()), new: Arc::new(new) }
    }

    /// Returns the allowances in force after the edits, or `None` if the edits do not set them.
    pub fn allowances_after(edits: &[Self]) -> Option<&Allowances> {
        edits.iter().rev().find_map(|edit| match edit {
            Self::Allow { new, .. } => Some(new.as_ref()),
            _ => None,
        })
    }
}

/// Collects a list of edits, each of which sees the values left by the earlier ones. A value that does not fit its
/// field is refused, and an edit that changes nothing is left out.
#[derive(Clone)]
pub struct Edits<'a> {
    pub model: &'a Model,
    pub list: Vec<Edit>,
    /// For each feature, the indexes in `list` of its edits.
    places: foldhash::HashMap<Feature, SmallVec<[u32; 4]>>,
    /// The features that the list adds, in order.
    added: Vec<Feature>,
    /// For each added feature that is part of a split, the feature that it was split from.
    split_from: foldhash::HashMap<Feature, Feature>,
    /// The cells that were given a value, in layers that have subtypes.
    typed: foldhash::HashSet<(Feature, usize)>,
    pub side_effects: SideEffects,
}

impl<'a> Edits<'a> {
    pub fn new(model: &'a Model) -> Self {
        Self {
            model,
            list: Vec::new(),
            places: Default::default(),
            added: Vec::new(),
            split_from: Default::default(),
            typed: Default::default(),
            side_effects: SideEffects::default(),
        }
    }

    /// Makes room for an edit of this many more features.
    pub fn reserve(&mut self, features: usize) {
        self.list.reserve(features);
        self.places.reserve(features);
    }

    fn push(&mut self, feature: Feature, edit: Edit) {
        self.places.entry(feature).or_default().push(self.list.len() as u32);
        self.list.push(edit);
    }

    /// Returns the values of a feature whose latest edit is its insertion, so that they can be changed in place.
    fn values_to_add(&mut self, feature: Feature) -> Option<&mut Row> {
        match &mut self.list[*self.places.get(&feature)?.last()? as usize] {
            Edit::Insert { values, .. } => Some(Arc::make_mut(values)),
            _ => None,
        }
    }

    fn earlier(&self, feature: Feature) -> impl DoubleEndedIterator<Item = &Edit> {
        self.places.get(&feature).into_iter().flatten().map(|&place| &self.list[place as usize])
    }

    /// Returns a cell's value after the edits so far.
    pub fn value(&self, feature: Feature, field: usize) -> Option<&str> {
        for edit in self.earlier(feature).rev() {
            match edit {
                Edit::Cell { field: edited, new, .. } if *edited == field => return new.as_deref(),
                Edit::Insert { values, .. } => return values.cells[field].as_deref(),
                _ => {}
            }
        }
        self.model.tables[feature.layer].layer.columns[field].value(feature.row())
    }

    /// Returns the text of the field that plays a role, after the edits so far. It is blank if no field plays the role.
    pub fn text(&self, feature: Feature, slot: impl Into<Slot>) -> &str {
        self.field(feature, slot.into()).map_or("", |field| self.cell(feature, field))
    }

    /// Returns the field that plays a role in a feature as the edits so far leave it.
    fn field(&self, feature: Feature, slot: Slot) -> Option<usize> {
        self.model.tables[feature.layer].field_given(slot, |field| self.cell(feature, field))
    }

    /// Returns a cell's text after the edits so far, with a null as blank.
    pub fn cell(&self, feature: Feature, field: usize) -> &str {
        self.value(feature, field).unwrap_or_default()
    }

    /// Returns the feature as it was before the edits: itself, the one that it was split from, or none for a new one.
    pub fn original(&self, feature: Feature) -> Option<Feature> {
        match self.split_from.get(&feature) {
            Some(&whole) => self.original(whole),
            None if feature.row() >= self.model.tables[feature.layer].layer.next_row() => None,
            None => Some(feature),
        }
    }

    pub fn note_split(&mut self, whole: Feature, part: Feature) {
        self.split_from.insert(part, whole);
    }

    /// Returns a cell as it was before the edits. It is blank in a new feature.
    pub fn cell_before(&self, feature: Feature, field: usize) -> &'a str {
        let column = &self.model.tables[feature.layer].layer.columns[field];
        self.original(feature).map_or("", |original| column.text(original.row()))
    }

    /// Returns whether the edits have changed a cell. In a feature that is new and not part of a split, any value that
    /// is not blank counts as a change.
    pub fn is_changed(&self, feature: Feature, field: usize) -> bool {
        let cell = self.cell(feature, field);
        if self.original(feature).is_some() {
            cell != self.cell_before(feature, field)
        } else {
            !crate::data::layer::is_blank(cell)
        }
    }

    /// Returns whether the edits add a feature, move it or give it another shape. Reversing it does not count.
    pub fn is_reshaped(&self, feature: Feature) -> bool {
        let axes = self.model.tables[feature.layer].layer.coordinate_fields;
        self.earlier(feature).any(|edit| match edit {
            Edit::Shape { .. } | Edit::Insert { .. } => true,
            Edit::Cell { field, .. } => axes.is_some_and(|axes| axes.contains(field)),
            _ => false,
        })
    }

    /// Returns a feature's shape after the edits so far. For a point in a table, the shape is built from its coordinate
    /// fields.
    pub fn shape_or_position(&self, feature: Feature) -> Shape {
        let layer = &self.model.tables[feature.layer].layer;
        match layer
            .coordinate_fields
            .map(|axes| axes.map(|field| layer.comma.parse(self.cell(feature, field))))
        {
            Some([Some(x), Some(y)]) => Shape::new(vec![vec![[x, y].into()]]),
            Some(_) => Shape::default(),
            None => self.shape(feature),
        }
    }

    /// Returns a feature's shape after the edits so far.
    pub fn shape(&self, feature: Feature) -> Shape {
        let mut shape = self.model.tables[feature.layer].layer.shape(feature.row());
        for edit in self.earlier(feature) {
            match edit {
                Edit::Reverse { .. } => shape = shape.reversed(),
                Edit::Shape { new, .. } => shape = Shape::clone(new),
                Edit::Insert { values, .. } => shape = values.shape.clone(),
                _ => {}
            }
        }
        shape
    }

    /// Returns a feature's cells and shape after the edits so far.
    pub fn row(&self, feature: Feature) -> Row {
        let fields = 0..self.model.tables[feature.layer].layer.fields.len();
        Row {
            cells: fields.map(|field| self.value(feature, field).map(Box::from)).collect(),
            shape: self.shape(feature),
            former_key: None,
        }
    }

    pub fn is_deleted(&self, feature: Feature) -> bool {
        let latest = self.earlier(feature).rev().find_map(|edit| match edit {
            Edit::Insert { .. } => Some(false),
            Edit::Delete { .. } => Some(true),
            _ => None,
        });
        latest.unwrap_or_else(|| self.model.tables[feature.layer].layer.is_deleted(feature.row()))
    }

    /// Returns the features that the edits so far add.
    pub fn added(&self) -> &[Feature] {
        &self.added
    }

    pub fn set(&mut self, feature: Feature, field: usize, typed: &str) -> Result<()> {
        self.refuse_unless_checked(feature.layer)?;
        if self.is_deleted(feature) {
            return Ok(());
        }
        let old = self.value(feature, field);
        let layer = &self.model.tables[feature.layer].layer;
        if let Some(new) = layer.changed_value(feature.row(), field, old.unwrap_or_default(), typed)? {
            if let Some(subtypes) = &layer.subtype_defaults
                && field == subtypes.field
            {
                self.take_subtype_defaults(feature, subtypes, new.as_deref().unwrap_or_default());
            }
            self.put(feature, field, new.map(Box::from));
        }
        if layer.subtype_defaults.is_some() {
            self.typed.insert((feature, field));
        }
        Ok(())
    }

    /// Gives a feature that is being made the defaults of another subtype, in the fields that were not given a value.
    fn take_subtype_defaults(&mut self, feature: Feature, subtypes: &SubtypeDefaults, code: &str) {
        let old = subtypes.by_code.get(self.cell(feature, subtypes.field));
        let (Some(old), Some(new), None) = (old, subtypes.by_code.get(code), self.original(feature)) else {
            return;
        };
        let fields = &self.model.tables[feature.layer].layer.fields;
        for field in (0..fields.len()).filter(|&field| field != subtypes.field && old[field] != new[field]) {
            if !self.typed.contains(&(feature, field)) && (new[field].is_some() || fields[field].nullable) {
                self.put(feature, field, new[field].as_deref().map(Box::from));
            }
        }
    }

    fn refuse_unless_checked(&self, layer: LayerId) -> Result<()> {
        let layer_use = self.model.tables.use_of(layer);
        if layer_use != crate::data::schema::LayerUse::Checked {
            bail!(
                "{} is read-only ({})",
                self.model.tables[layer].layer.name,
                layer_use.title().to_lowercase()
            );
        }
        Ok(())
    }

    /// Fails for a layer whose points stand for parcels or buildings, which have more uses than their addresses.
    fn refuse_if_of_outlines(&self, layer: LayerId) -> Result<()> {
        let layer = &self.model.tables[layer].layer;
        if layer.is_of_outlines() {
            bail!("the points of {} stand for polygons, so only their attributes can be edited", layer.name);
        }
        Ok(())
    }

    fn put(&mut self, feature: Feature, field: usize, new: Option<Box<str>>) {
        // A cell that is set twice has one edit, from its first value to its last.
        for &place in self.places.get(&feature).into_iter().flatten().rev() {
            match &mut self.list[place as usize] {
                Edit::Cell { field: edited, new: earlier, .. } if *edited == field => return *earlier = new,
                Edit::Insert { .. } | Edit::Delete { .. } => break,
                _ => {}
            }
        }
        let old = self.value(feature, field).map(Box::from);
        match self.values_to_add(feature) {
            Some(values) => values.cells[field] = new,
            None => self.push(feature, Edit::Cell { feature, field, old, new }),
        }
    }

    /// Swaps two cells of a feature, and returns whether they differed.
    pub fn swap(&mut self, feature: Feature, fields: [usize; 2]) -> Result<bool> {
        let values = fields.map(|field| self.value(feature, field).map(Box::<str>::from));
        let [first, second] = values.each_ref().map(|value| value.as_deref().unwrap_or_default());
        if first == second || (first.trim().is_empty() && second.trim().is_empty()) {
            return Ok(false);
        }
        let described = &self.model.tables[feature.layer].layer.fields;
        let are_alike = described[fields[0]].kind == described[fields[1]].kind;
        let are_as_wide = described[fields[0]].width == described[fields[1]].width;
        for (field, value) in fields.into_iter().zip(values.into_iter().rev()) {
            let text = value.as_deref().unwrap_or_default();
            self.set(feature, field, text)?;
            // `set` turns a space into a null and 12.0 into 12, which a second swap could not restore. So the value is
            // kept exactly where it fits.
            let fits_as_it_is = are_as_wide || text.trim().is_empty();
            if are_alike && fits_as_it_is && value.is_some() && self.value(feature, field) != value.as_deref()
            {
                self.put(feature, field, value);
            }
        }
        Ok(true)
    }

    /// Reverses a centerline's vertices, and leaves its fields as they are.
    pub(super) fn reverse_vertices(&mut self, row: usize) {
        self.push(Feature::road(row), Edit::Reverse { row });
    }

    /// Gives a feature a shape that is in its layer's own coordinate system.
    pub fn reshape(&mut self, feature: Feature, new: Shape) -> Result<()> {
        self.refuse_unless_checked(feature.layer)?;
        self.refuse_if_of_outlines(feature.layer)?;
        let layer = &self.model.tables[feature.layer].layer;
        if layer.shapes.kind == ShapeKind::None || layer.coordinate_fields.is_some() {
            bail!("{} is a table, which holds no shapes", layer.name);
        }
        layer.check_shape(&new)?;
        let old = self.shape(feature);
        if old != new && !self.is_deleted(feature) {
            match self.values_to_add(feature) {
                Some(values) => values.shape = new,
                None => self.push(feature, Edit::Shape { feature, old: Arc::new(old), new: Arc::new(new) }),
            }
        }
        Ok(())
    }

    /// Adds a feature with values that its file can hold.
    pub fn insert(&mut self, layer: LayerId, values: Row) -> Result<Feature> {
        self.refuse_unless_checked(layer)?;
        self.refuse_if_of_outlines(layer)?;
        if layer == LayerId::Ali || !self.model.tables.has(layer) {
            bail!("no {} can be added", layer.noun());
        }
        if let Some(rules) = &self.model.tables[layer].layer.sheet_rules {
            rules.check_insertion()?;
        }
        self.model.tables[layer].layer.check_shape(&values.shape)?;
        let earlier = self.added.iter().filter(|added| added.layer == layer).count();
        let feature = Feature::new(layer, self.model.tables[layer].layer.next_row() + earlier);
        self.added.push(feature);
        self.push(feature, Edit::Insert { feature, values: Arc::new(values) });
        Ok(feature)
    }

    /// Brings back a feature that was deleted since its layer was opened, and gives it these values.
    pub fn bring_back(&mut self, feature: Feature, values: Row) -> Result<()> {
        self.refuse_unless_checked(feature.layer)?;
        let layer = &self.model.tables[feature.layer].layer;
        let cells = layer.columns.iter().map(|column| column.value(feature.row()).map(Box::from)).collect();
        // It comes back as it was and is then edited, so that a deletion that was never saved becomes those edits.
        self.push(feature, Edit::Insert { feature, values: Arc::new(Row { cells, ..values.clone() }) });
        for (field, new) in values.cells.into_iter().enumerate() {
            let old = layer.columns[field].value(feature.row()).map(Box::from);
            if old != new && layer.fields[field].is_editable() {
                self.push(feature, Edit::Cell { feature, field, old, new });
            }
        }
        Ok(())
    }

    pub fn delete(&mut self, feature: Feature) -> Result<()> {
        self.refuse_unless_checked(feature.layer)?;
        self.refuse_if_of_outlines(feature.layer)?;
        if feature.layer == LayerId::Ali {
            bail!("an ALI record is the telephone company's to delete; only its address can be edited");
        }
        if self.is_deleted(feature) {
            return Ok(());
        }
        if let Some(rules) = &self.model.tables[feature.layer].layer.sheet_rules {
            rules.check_deletion(feature.row(), |row| self.is_deleted(Feature::new(feature.layer, row)))?;
        }
        self.push(feature, Edit::Delete { feature, values: Arc::new(self.row(feature)) });
        Ok(())
    }

    /// Sets a cell as `set` does, but writes words in the letter case of the old value.
    pub fn set_in_case(&mut self, feature: Feature, field: usize, text: &str) -> Result<()> {
        // A short value in capitals may be a code, which does not show what letter case the layer uses.
        const LONGEST_CODE: usize = 4;
        let old = self.value(feature, field).unwrap_or_default();
        let are_words = old.len().min(text.len()) > LONGEST_CODE;
        self.set(feature, field, &if are_words { in_case_of(text, old) } else { text.to_owned() })
    }

    pub fn set_role(&mut self, feature: Feature, slot: impl Into<Slot>, typed: &str) -> Result<()> {
        let slot = slot.into();
        match self.field(feature, slot) {
            Some(field) => self.set(feature, field, typed),
            None if typed.trim().is_empty() => Ok(()),
            None => bail!("the {} layer has no field for {}", feature.layer.code(), slot.code()),
        }
    }

    /// Sets the field that plays a role, unless its value differs from `typed` only in letter case or spaces.
    pub fn reword(&mut self, feature: Feature, slot: impl Into<Slot>, typed: &str) -> Result<()> {
        let slot = slot.into();
        if fold(self.text(feature, slot)) == fold(typed) {
            Ok(())
        } else {
            self.set_role(feature, slot, typed)
        }
    }

    /// Gives an MSAG or ALI record a new direction (`vector`) and street name, in the record's own letter case.
    pub fn rename_record(&mut self, record: Feature, vector: &str, street: &str) -> Result<()> {
        let table = &self.model.tables[record.layer];
        let like = table.spell(table.name_roles(), record.row());
        let cells = crate::data::legacy::names::cells(table, record.row(), vector, street);
        cells.iter().try_for_each(|(role, value)| self.reword(record, *role, &in_case_of(value, &like)))
    }

    /// Moves a point, and updates the attributes that held its old coordinates.
    pub fn move_point(&mut self, row: usize, lonlat: Xy) -> Result<()> {
        /// Degrees are rounded to about a millimeter.
        const DEGREE_DECIMALS: i32 = 8;
        /// Meters and feet are rounded to a millimeter or less.
        const PROJECTED_DECIMALS: i32 = 3;
        let points = self.model.points();
        let layer = &points.layer;
        let (Some(crs), Some(old), [old_lonlat]) = (&layer.crs, layer.native_point(row), layer.vertices(row))
        else {
            bail!("only a single point with a position can be moved")
        };
        let rounded = |xy: Xy, decimals: i32| {
            xy.map(|axis| (axis * 10_f64.powi(decimals)).round() / 10_f64.powi(decimals))
        };
        let decimals = if crs.is_geographic() { DEGREE_DECIMALS } else { PROJECTED_DECIMALS };
        let new = rounded(
            crs.project(lonlat)
                .ok_or_else(|| Error::new("that spot is outside the layer's coordinate system"))?,
            decimals,
        );
        if layer.coordinate_fields.is_none() {
            let vertex = Vertex { xy: new, ..layer.shape(row).parts[0][0] };
            self.reshape(Feature::point(row), Shape::new(vec![vec![vertex]]))?;
        }
        for (axis, role) in [Role::Longitude, Role::Latitude].into_iter().enumerate() {
            let Some((field, held)) = points
                .roles
                .field(role)
                .and_then(|field| Some((field, layer.comma.parse(points.text(role, row))?)))
            else {
                continue;
            };
            let repeats_native = !crs.is_geographic() && (held - old[axis]).abs() < REPEATED_POSITION_UNITS;
            let value = if (held - old_lonlat[axis]).abs() < REPEATED_POSITION_DEGREES {
                rounded(lonlat, DEGREE_DECIMALS)
            } else if repeats_native || layer.coordinate_fields.is_some() {
                new
            } else {
                continue;
            };
            let text = match layer.fields[field].width {
                Width::Padded { decimals, .. } if layer.fields[field].is_numeric() => {
                    rounded(value, decimals.min(DEGREE_DECIMALS as usize) as i32)[axis].to_string()
                }
                _ => value[axis].to_string(),
            };
            let comma = layer.comma == Comma::Decimal && points.text(role, row).contains(',');
            let text = sexagesimal::write_like(value[axis], points.text(role, row)).unwrap_or(text);
            self.set(Feature::point(row), field, &if comma { text.replace('.', ",") } else { text })?;
            if layer.coordinate_fields.is_none() && self.is_changed(Feature::point(row), field) {
                self.note_change(Feature::point(row), field);
            }
        }
        Ok(())
    }
}
