//! Builds the new version of a record from its edits, and fills the length, area, GlobalID and editor tracking
//! fields.

use chrono::{Local, SubsecRound, Utc};
use roxmltree::Node;

use super::items::text;
use super::schema::{Schema, Storage};
use super::{encode, geometry, values};
use crate::data::geometry::Bounds;
use crate::data::layer::{Layer, Shape};
use crate::store::formats::bytes::Cursor;
use crate::store::formats::{AssignedByStore, changed_outside};
use crate::store::patch::CellChange;
use crate::support::error::{Context, Error, Result};

/// The stored value of each column, or `None` for a null.
pub type Values = Vec<Option<Vec<u8>>>;

/// Coordinates fewer than this many grid steps apart differ only by rounding.
const SAME_POSITION_STEPS: f64 = 4.0;

/// The positions in the schema of the columns that the geodatabase fills automatically.
#[derive(Default)]
struct Computed {
    length: Option<usize>,
    area: Option<usize>,
    /// The editor tracking columns: the user, then the time.
    created: [Option<usize>; 2],
    edited: [Option<usize>; 2],
}

pub struct Writer<'a> {
    schema: &'a Schema,
    layer: &'a Layer,
    /// The position in the schema of each of the layer's fields.
    columns: Vec<usize>,
    computed: Computed,
    /// The user name and the time to write into the editor tracking columns.
    signature: [String; 2],
    pub given: Vec<AssignedByStore>,
    /// The bounding box of the shapes written so far. `heights` holds their Z values.
    pub extent: Bounds,
    pub heights: Vec<f64>,
}

impl<'a> Writer<'a> {
    pub fn new(schema: &'a Schema, layer: &'a Layer, definition: Option<Node>) -> Result<Self> {
        let named = |tag| schema.column_named(text(definition?, tag));
        let is_on = |tag| definition.is_some_and(|definition| text(definition, tag) == "true");
        let mut computed = Computed {
            length: named("LengthFieldName"),
            area: named("AreaFieldName"),
            ..Computed::default()
        };
        if is_on("EditorTrackingEnabled") {
            computed.created = [named("CreatorFieldName"), named("CreatedAtFieldName")];
            computed.edited = [named("EditorFieldName"), named("EditedAtFieldName")];
        }
        let now = if is_on("IsTimeInUTC") { Utc::now().naive_utc() } else { Local::now().naive_local() };
        let user = ["USERNAME", "USER"]
            .into_iter()
            .find_map(|name| std::env::var(name).ok())
            .unwrap_or("Fishbone".into());
        let columns: Vec<usize> =
            (0..schema.columns.len()).filter(|&place| schema.columns[place].field.is_some()).collect();
        if columns.len() != layer.fields.len() {
            return Err(changed_outside());
        }
        // A template is filled with the dates that its rows bring.
        let is_computed =
            |column: &usize| columns.binary_search(column).is_ok_and(|field| layer.fields[field].is_computed);
        computed.edited = computed.edited.map(|column| column.filter(is_computed));
        let signature = [user, now.trunc_subsecs(0).format("%Y-%m-%dT%H:%M:%S").to_string()];
        Ok(Self {
            schema,
            layer,
            columns,
            computed,
            signature,
            given: Vec::new(),
            extent: Bounds::default(),
            heights: Vec::new(),
        })
    }

    fn set(&self, values: &mut Values, column: usize, text: Option<&str>) -> Result<()> {
        let column_of = &self.schema.columns[column];
        let stored = text.map(|text| values::stored(text, &column_of.storage)).transpose();
        values[column] = stored.map_err(|error| Error::new(format!("{}: {error}", column_of.name)))?;
        Ok(())
    }

    /// Sets a computed column, if the table has it, and records the value in `given`.
    fn fill(&mut self, values: &mut Values, row: usize, column: Option<usize>, value: String) -> Result<()> {
        if let Some((column, field)) =
            column.and_then(|column| Some((column, self.columns.binary_search(&column).ok()?)))
        {
            self.set(values, column, Some(&value))?;
            self.given.push(AssignedByStore::Cell { row, field, value });
        }
        Ok(())
    }

    /// Writes the user name and the time into a pair of editor tracking columns.
    fn sign(&mut self, values: &mut Values, row: usize, columns: [Option<usize>; 2]) -> Result<()> {
        for (column, value) in columns.into_iter().zip(self.signature.clone()) {
            self.fill(values, row, column, value)?;
        }
        Ok(())
    }

    fn set_shape(
        &mut self,
        values: &mut Values,
        row: usize,
        shape: &Shape,
        keeps_its_size: bool,
    ) -> Result<()> {
        let Some((column, grid)) = self.schema.shapes() else { return Ok(()) };
        let encoded = encode::shape(shape, self.schema, grid)?;
        self.extent = self.extent.union(geometry::bounds(&encoded.blob, grid)?);
        self.heights.extend(shape.vertices().map(|vertex| vertex.z.unwrap_or_default()));
        values[column] = (!encoded.blob.is_empty()).then(|| values::with_size(&encoded.blob));
        if !keeps_its_size {
            self.fill(values, row, self.computed.length, encoded.length.to_string())?;
            self.fill(values, row, self.computed.area, encoded.area.to_string())?;
        }
        Ok(())
    }

    /// Fails unless a record still has the old values of these cells.
    pub fn expect_cells(&self, values: &Values, cells: &[CellChange]) -> Result<()> {
        for change in cells.iter().filter(|change| !self.layer.fields[change.field].is_computed) {
            let column = self.columns[change.field];
            let found = values[column]
                .as_ref()
                .map(|stored| values::text_of(stored, &self.schema.columns[column].storage));
            change.expect_old(found.transpose()?.flatten().as_deref())?;
        }
        Ok(())
    }

    /// Fails unless a record's shape still has the bounding box of `old`, to within the grid's rounding. Curved and
    /// empty shapes are not checked.
    fn expect_shape(&self, values: &Values, old: &Shape) -> Result<()> {
        let Some((column, grid)) = self.schema.shapes() else { return Ok(()) };
        if old.curves.is_some() || old.is_empty() {
            return Ok(());
        }
        let blob =
            values[column].as_ref().map_or(Ok(&[][..]), |stored| values::sized(&mut Cursor::new(stored)))?;
        let (found, old) = (geometry::bounds(blob, grid)?, old.bounds());
        let is_near = |a: [f64; 2], b: [f64; 2]| {
            (0..2).all(|axis| (a[axis] - b[axis]).abs() * grid.steps_per_unit < SAME_POSITION_STEPS)
        };
        if is_near(found.min, old.min) && is_near(found.max, old.max) {
            Ok(())
        } else {
            Err(changed_outside())
        }
    }

    /// Applies the cell and shape changes in `at` to a record's values.
    pub fn change(
        &mut self,
        values: &mut Values,
        row: usize,
        at: &crate::store::patch::AtPlace,
    ) -> Result<()> {
        self.expect_cells(values, at.cells)?;
        for change in at.cells.iter().filter(|change| !self.layer.fields[change.field].is_computed) {
            self.set(values, self.columns[change.field], change.new.as_deref()).at_row(row)?;
        }
        if let Some(change) = at.shape {
            self.expect_shape(values, &change.old).at_row(row)?;
            self.set_shape(values, row, &change.new, change.is_reversal()).at_row(row)?;
        }
        self.sign(values, row, self.computed.edited)
    }

    /// Returns the values of an inserted row. A row restored by undo keeps its GlobalID and its creator.
    pub fn new_row(&mut self, row: usize) -> Result<Values> {
        let mut values = vec![None; self.schema.columns.len()];
        for (field, column) in self.columns.clone().into_iter().enumerate() {
            let is_global_id = self.layer.fields[field].is_computed
                && matches!(self.schema.columns[column].storage, Storage::Guid);
            match self.layer.columns[field].value(row) {
                None if is_global_id => {
                    self.fill(&mut values, row, Some(column), format!("{:X}", uuid::Uuid::new_v4().braced()))?
                }
                value => self.set(&mut values, column, value)?,
            }
        }
        self.set_shape(&mut values, row, &self.layer.shape(row), false)?;
        if self.layer.key(row).is_none() {
            self.sign(&mut values, row, self.computed.created)?;
        }
        self.sign(&mut values, row, self.computed.edited)?;
        Ok(values)
    }
}
