//! Parses the field descriptions of a .gdbtable.

use crate::data::geometry::LayerXy;
use crate::data::layer::{Encoding, Field, FieldKind, Narrowing, ShapeKind, Width, Zone};
use crate::store::formats::bytes::Cursor;
use crate::support::error::{Result, bail};

/// The integer grid of a table's coordinates, which are stored as whole steps from an origin.
#[derive(Default)]
pub struct Grid {
    pub origin: LayerXy,
    pub steps_per_unit: f64,
    /// The origin and the steps per unit for Z. `m` holds the same for measures.
    pub z: [f64; 2],
    pub m: [f64; 2],
    pub has_z: bool,
    pub has_m: bool,
    /// The cell size of each level of the spatial index.
    pub cell_sizes: Vec<f64>,
    /// The byte offsets, within the field descriptions, of the extent and of the cell sizes.
    pub extent_at: usize,
    pub cell_sizes_at: usize,
}

/// How a column's values are encoded in a record.
pub enum Storage {
    /// The object id, which takes no bytes in a record.
    ObjectId,
    Int16,
    Int32,
    Int64,
    Float32,
    Float64,
    Text(Encoding),
    Bytes,
    Guid,
    DateTime,
    Date,
    Time,
    DateTimeWithOffset,
    Shape(Grid),
}

pub struct Column {
    pub name: String,
    pub storage: Storage,
    pub nullable: bool,
    /// The layer's field for this column, or `None` for the object id, the shape and rasters.
    pub field: Option<Field>,
}

pub struct Schema {
    pub kind: ShapeKind,
    pub is_multipoint: bool,
    pub wkt: String,
    pub columns: Vec<Column>,
    pub nullable_columns: usize,
}

const GLOBAL_ID: u8 = 11;
const NULLABLE: u8 = 1;
const HAS_DEFAULT: u8 = 4;

pub fn utf16(cursor: &mut Cursor, bytes: usize) -> Result<String> {
    Ok(Encoding::UTF_16LE.decode(cursor.take(bytes)?).0.into())
}

fn name(cursor: &mut Cursor) -> Result<String> {
    let letters = usize::from(cursor.u8()?);
    utf16(cursor, letters * 2)
}

impl Schema {
    pub fn parse(bytes: &[u8]) -> Result<Self> {
        let mut cursor = Cursor::starting_at(bytes, 4);
        let [shape_code, text_flags, _, shape_flags] = cursor.array()?;
        let kind = match shape_code {
            0 => ShapeKind::None,
            1 | 2 => ShapeKind::Point,
            3 => ShapeKind::Line,
            4 | 5 => ShapeKind::Polygon,
            _ => ShapeKind::Mixed,
        };
        let encoding = if text_flags & 1 == 1 { Encoding::UTF_8 } else { Encoding::UTF_16LE };
        let mut schema = Self {
            kind,
            is_multipoint: shape_code == 2,
            wkt: String::new(),
            columns: Vec::new(),
            nullable_columns: 0,
        };
        for _ in 0..cursor.u16()? {
            let (field_name, alias, code) = (name(&mut cursor)?, name(&mut cursor)?, cursor.u8()?);
            let width = if code == 4 { cursor.u32()? as usize } else { cursor.u8().map(|_| 0)? };
            let flags = cursor.u8()?;
            let (storage, kind) = match code {
                0 => (Storage::Int16, Some(FieldKind::Integer { bits: 16 })),
                1 => (Storage::Int32, Some(FieldKind::Integer { bits: 32 })),
                2 => (Storage::Float32, Some(FieldKind::Real)),
                3 => (Storage::Float64, Some(FieldKind::Real)),
                4 => (Storage::Text(encoding), Some(FieldKind::Text)),
                5 => (Storage::DateTime, Some(FieldKind::DateTime(Zone::Unnamed))),
                6 => (Storage::ObjectId, None),
                7 => (schema.shape(&mut cursor, shape_flags)?, None),
                8 => (Storage::Bytes, Some(FieldKind::Binary)),
                9 => (raster(&mut cursor)?, None),
                10 | 11 => (Storage::Guid, Some(FieldKind::Text)),
                12 => (Storage::Text(Encoding::UTF_8), Some(FieldKind::Text)),
                13 => (Storage::Int64, Some(FieldKind::Integer { bits: 64 })),
                14 => (Storage::Date, Some(FieldKind::Date)),
                15 => (Storage::Time, Some(FieldKind::Text)),
                16 => (Storage::DateTimeWithOffset, Some(FieldKind::DateTime(Zone::Own))),
                _ => bail!("the field {field_name} is of type {code}, which is not known"),
            };
            let default_bytes = match code {
                4 => cursor.varuint()? as usize,
                6..=12 => 0,
                _ => cursor.u8()?.into(),
            };
            let default = cursor.take(if flags & HAS_DEFAULT == 0 { 0 } else { default_bytes })?;
            let default = match &storage {
                _ if default.is_empty() => None,
                Storage::Text(encoding) => Some(encoding.decode(default).0.into_owned()),
                _ => super::values::read(&mut Cursor::new(default), &storage, &mut String::new())
                    .ok()
                    .flatten()
                    .map(String::from),
            };
            let alias = Some(alias).filter(|alias| !alias.is_empty() && *alias != field_name);
            let nullable = flags & NULLABLE != 0;
            let width = if width > 0 { Width::Characters(width) } else { Width::Unlimited };
            schema.nullable_columns += usize::from(nullable);
            let narrowing = match storage {
                Storage::Guid => Some(Narrowing::Guid),
                Storage::Time => Some(Narrowing::TimeOfDay),
                Storage::Float32 => Some(Narrowing::SinglePrecision),
                _ => None,
            };
            schema.columns.push(Column {
                name: field_name.clone(),
                storage,
                nullable,
                field: kind.map(|kind| Field {
                    alias,
                    width,
                    nullable,
                    default,
                    is_computed: code == GLOBAL_ID,
                    narrowing,
                    ..Field::new(field_name, kind)
                }),
            });
        }
        Ok(schema)
    }

    /// Returns the position of the column with this name, ignoring letter case.
    pub fn column_named(&self, name: &str) -> Option<usize> {
        self.columns.iter().position(|column| column.name.eq_ignore_ascii_case(name))
    }

    /// Returns the position of the geometry column, and its grid.
    pub fn shapes(&self) -> Option<(usize, &Grid)> {
        self.columns.iter().enumerate().find_map(|(place, column)| match &column.storage {
            Storage::Shape(grid) => Some((place, grid)),
            _ => None,
        })
    }

    fn shape(&mut self, cursor: &mut Cursor, shape_flags: u8) -> Result<Storage> {
        let mut grid;
        (self.wkt, grid) = reference_system(cursor)?;
        (grid.has_z, grid.has_m) = (shape_flags & 0x80 != 0, shape_flags & 0x40 != 0);
        grid.extent_at = cursor.at;
        // The extent has Z and M ranges where the layer has them.
        cursor.take(32 + 16 * (shape_flags >> 6).count_ones() as usize + 1)?;
        let levels = cursor.count(8)?;
        grid.cell_sizes_at = cursor.at;
        grid.cell_sizes = (0..levels).map(|_| cursor.f64()).collect::<Result<_>>()?;
        Ok(Storage::Shape(grid))
    }
}

fn reference_system(cursor: &mut Cursor) -> Result<(String, Grid)> {
    let wkt_bytes = cursor.u16()?.into();
    let (wkt, flags) = (utf16(cursor, wkt_bytes)?, cursor.u8()?);
    if flags == 0 {
        return Ok((wkt, Grid::default()));
    }
    let (origin, steps_per_unit) = (cursor.xy()?, cursor.f64()?);
    let mut axis = |flag: u8| if flags & flag == 0 { Ok([0.0, 1.0]) } else { cursor.xy() };
    let (m, z) = (axis(2)?, axis(4)?);
    let tolerances = 1 + (flags & 6).count_ones() as usize;
    cursor.take(8 * tolerances)?;
    Ok((wkt, Grid { origin, steps_per_unit, z, m, ..Grid::default() }))
}

fn raster(cursor: &mut Cursor) -> Result<Storage> {
    const MANAGED: u8 = 1;
    name(cursor)?;
    reference_system(cursor)?;
    Ok(if cursor.u8()? == MANAGED { Storage::Int32 } else { Storage::Bytes })
}
