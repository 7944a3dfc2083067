//! Finds fields that hold a length, an area or a coordinate, by comparing their numbers with the shapes.

use super::study::Study;
use crate::data::geometry::LayerXy;
use crate::data::geometry::tolerance::REPEATED_POSITION_DEGREES;
use crate::data::geometry::tolerance::REPEATED_POSITION_UNITS;
use crate::data::layer::{FieldKind, Shape, ShapeKind};
use crate::data::schema::{Basis, Behavior, Coordinate, Digits, Measure, Quantity, Role, Unclear};
use crate::engine::inference::layer_sample::{best_of, share_of};
use crate::support::wording::{FEET_PER_MILE, METRES_PER_FOOT};

const ROWS_MEASURED: usize = 100;
/// The share of rows that must fit. It allows for rows that were reshaped after their measure was stored.
const LEAST_SHARE: f64 = 0.7;
/// Fewer rows than this may fit by chance, unless the field's name agrees.
const FEWEST_ROWS: usize = 3;
/// Projections stretch a length by less than this share.
const TOLERANCE: f64 = 0.01;

const FEET: f64 = 1.0 / METRES_PER_FOOT;
const MILES: f64 = FEET / FEET_PER_MILE;
/// How many of each usual unit make a meter: meters, feet, miles, kilometers and yards.
const LENGTH_UNITS: [f64; 5] = [1.0, FEET, MILES, 0.001, FEET / 3.0];
/// How many make a square meter: square meters, square feet, square miles, square kilometers, acres and hectares.
const AREA_UNITS: [f64; 6] = [1.0, FEET * FEET, MILES * MILES, 1e-6, FEET * FEET / 43_560.0, 1e-4];

/// A field's number in one row, with the row's shape.
struct NumberAndShape {
    number: f64,
    shape: Shape,
}

fn numbers_with_shapes(study: &Study, field: usize) -> Vec<NumberAndShape> {
    const ROWS_TRIED: usize = 5;
    let kind = study.table.layer.fields[field].kind;
    let is_number = |row: &usize| study.number(field, *row).is_some();
    // A few rows are enough to rule out a field of words, which saves searching the whole layer.
    let mut first_filled = study.rows.iter().filter(|&&row| !study.is_blank(field, row)).take(ROWS_TRIED);
    if !matches!(kind, FieldKind::Text | FieldKind::Real | FieldKind::Integer { .. })
        || !first_filled.any(is_number)
    {
        return Vec::new();
    }
    let held = |row: usize| {
        Some(NumberAndShape { number: study.number(field, row)?, shape: study.table.layer.shape(row) })
    };
    study
        .filled_rows(field, ROWS_MEASURED)
        .into_iter()
        .filter_map(held)
        .filter(|held| !held.shape.is_empty())
        .collect()
}

/// Returns the most decimals that a field's numbers are written with.
pub fn decimals_of(study: &Study, field: usize) -> usize {
    let decimals = |row: usize| {
        let fraction = study.text(field, row).rsplit_once(['.', ',']).map_or("", |(_, fraction)| fraction);
        fraction.bytes().take_while(u8::is_ascii_digit).count()
    };
    study.filled_rows(field, ROWS_MEASURED).into_iter().map(decimals).max().unwrap_or(0)
}

fn digits_of(study: &Study, field: usize) -> Digits {
    const VALUES_TO_BE_SURE: usize = 8;
    Digits {
        decimals: decimals_of(study, field),
        is_sure: study.table.layer.columns[field].dictionary().len() > VALUES_TO_BE_SURE,
    }
}

/// Returns half of the last decimal place.
fn rounding(decimals: usize) -> f64 {
    0.5 * 0.1_f64.powi(decimals as i32)
}

fn quantity_of(study: &Study, quantity: Quantity, shape: &Shape) -> Option<f64> {
    let layer = &study.table.layer;
    quantity.of(layer.crs.as_ref()?, layer.shapes.kind, shape)
}

/// Pairs each of a field's numbers with a quantity of its shape.
fn paired_with_quantity(study: &Study, held: &[NumberAndShape], quantity: Quantity) -> Vec<[f64; 2]> {
    let pair = |held: &NumberAndShape| {
        Some([held.number, quantity_of(study, quantity, &held.shape).filter(|&size| size > 0.0)?])
    };
    held.iter().filter_map(pair).collect()
}

fn median(mut numbers: Vec<f64>) -> f64 {
    numbers.sort_by(f64::total_cmp);
    numbers.get(numbers.len() / 2).copied().unwrap_or(f64::NAN)
}

fn share_fitting(pairs: &[[f64; 2]], scale: f64, decimals: usize) -> f64 {
    const LEAST_NUMBER_PER_ROUNDING: f64 = 3.0;
    // Cap the allowance for rounding, or a coarse number such as 1 mile would fit almost any length.
    share_of(pairs, |&[number, size]| {
        (number - scale * size).abs()
            <= TOLERANCE * number + rounding(decimals).min(number / LEAST_NUMBER_PER_ROUNDING)
    })
}

/// Returns whether the shapes differ enough in size for a fit to mean something.
fn sizes_vary(pairs: &[[f64; 2]]) -> bool {
    const LEAST_SIZE_RATIO: f64 = 1.3;
    let sizes = || pairs.iter().map(|&[_, size]| size);
    pairs.len() >= FEWEST_ROWS
        && sizes().fold(0.0, f64::max) > LEAST_SIZE_RATIO * sizes().fold(f64::INFINITY, f64::min)
}

fn is_named_as_length(study: &Study, field: usize) -> bool {
    let says_length = study.name_has(field, &["leng", "shapele", "shapestle", "miles", "mileage", "perim"])
        || study.name_has_word(field, &["len", "feet", "meters", "metres", "km", "mi"]);
    says_length && !study.name_has(field, &["wid", "speed", "height", "post"])
}

fn is_named_as_area(study: &Study, field: usize) -> bool {
    study.table.layer.shapes.kind == ShapeKind::Polygon
        && study.name_has(field, &["area", "shapear", "shapestar", "acre", "sqmi", "sqft"])
}

/// Finds the unit in which a field holds a length or an area: a usual one, or else any that is the same in every row.
fn size_in(study: &Study, field: usize, held: &[NumberAndShape]) -> Option<Measure> {
    let digits = digits_of(study, field);
    let is_named = is_named_as_length(study, field) || is_named_as_area(study, field);
    let mut quantities = vec![
        (Quantity::Length(Basis::LayerUnits), &[1.0][..]),
        (Quantity::Length(Basis::GroundMeters), &LENGTH_UNITS),
    ];
    if study.table.layer.shapes.kind == ShapeKind::Polygon {
        quantities.extend([
            (Quantity::Area(Basis::LayerUnits), &[1.0][..]),
            (Quantity::Area(Basis::GroundMeters), &AREA_UNITS),
        ]);
    }
    let (mut usual, mut other) = (Vec::new(), Vec::new());
    for (quantity, units) in quantities {
        let pairs = paired_with_quantity(study, held, quantity);
        if pairs.is_empty() || !(is_named || sizes_vary(&pairs)) {
            continue;
        }
        let tried = |scale: f64| {
            let error =
                median(pairs.iter().map(|&[number, size]| (number / (scale * size) - 1.0).abs()).collect());
            let fits = share_fitting(&pairs, scale, digits.decimals) >= LEAST_SHARE;
            fits.then_some((error, Measure { quantity, scale: Some(scale), digits }))
        };
        usual.extend(units.iter().copied().filter_map(tried));
        if sizes_vary(&pairs) {
            other.extend(tried(median(pairs.iter().map(|&[number, size]| number / size).collect())));
        }
    }
    let closest = |tried: Vec<(f64, Measure)>| {
        best_of(tried, f64::MIN, |(error, _)| -error).map(|(_, measure)| measure)
    };
    closest(usual).or_else(|| closest(other))
}

/// Finds which coordinate of a position a field holds.
fn coordinate_in(
    study: &Study,
    field: usize,
    held: &[NumberAndShape],
    at: impl Fn(Coordinate, &Shape) -> Option<f64>,
) -> Option<Coordinate> {
    const FEWEST_DEGREE_DECIMALS: usize = 3;
    let decimals = decimals_of(study, field);
    let is_geographic = study.table.layer.crs.as_ref()?.is_geographic();
    let mut coordinates = Vec::new();
    for is_in_degrees in [true, false].into_iter().filter(|&is_in_degrees| is_in_degrees || !is_geographic) {
        coordinates.extend([0, 1].map(|axis| Coordinate { axis, is_in_degrees, decimals }));
    }
    best_of(coordinates, LEAST_SHARE, |&coordinate| {
        let reach = match coordinate.is_in_degrees {
            true => REPEATED_POSITION_DEGREES + rounding(decimals.max(FEWEST_DEGREE_DECIMALS)),
            false => REPEATED_POSITION_UNITS,
        };
        share_of(held, |held| {
            at(coordinate, &held.shape).is_some_and(|own| (own - held.number).abs() <= reach)
        })
    })
}

/// Finds which coordinate of a line's first vertex a field holds.
pub fn coordinate_of_start(study: &Study, field: usize) -> Option<Coordinate> {
    let start = |shape: &Shape| -> Option<LayerXy> { Some(shape.vertices().next()?.xy) };
    coordinate_in(study, field, &numbers_with_shapes(study, field), |coordinate, shape| {
        coordinate.of(study.table.layer.crs.as_ref()?, start(shape)?)
    })
}

/// Returns whether the end's number less the start's is proportional to the length, as it is for mileposts.
pub fn difference_is_a_length(study: &Study, [start, end]: [usize; 2]) -> bool {
    const MILEPOST_TOLERANCE: f64 = 0.1;
    let difference = |row: usize| {
        Some(NumberAndShape {
            number: (study.number(end, row)? - study.number(start, row)?).abs(),
            shape: study.table.layer.shape(row),
        })
    };
    let held: Vec<NumberAndShape> =
        study.filled_rows(end, ROWS_MEASURED).into_iter().filter_map(difference).collect();
    let pairs = paired_with_quantity(study, &held, Quantity::Length(Basis::GroundMeters));
    let scale = median(pairs.iter().map(|&[number, size]| number / size).collect());
    sizes_vary(&pairs)
        && scale > 0.0
        && share_of(&pairs, |&[number, size]| (number / (scale * size) - 1.0).abs() < MILEPOST_TOLERANCE)
            >= LEAST_SHARE
}

/// Returns whether a field's number is nearly always the larger on a line that is twice as long, as a travel time is.
pub fn grows_with_length(study: &Study, field: usize) -> bool {
    const FEWEST_COMPARISONS: usize = 30;
    const LEAST_GROWING: f64 = 0.9;
    let mut pairs = paired_with_quantity(
        study,
        &numbers_with_shapes(study, field),
        Quantity::Length(Basis::GroundMeters),
    );
    pairs.retain(|&[number, _]| number > 0.0);
    let mut grows = Vec::new();
    for short in &pairs {
        grows.extend(pairs.iter().filter(|long| long[1] > 2.0 * short[1]).map(|long| long[0] > short[0]));
    }
    grows.len() >= FEWEST_COMPARISONS && share_of(grows, |does| does) >= LEAST_GROWING
}

/// Returns a measure with no unit of its own, which changes in proportion to the shape.
fn proportional(study: &Study, field: usize) -> Measure {
    let quantity = if is_named_as_area(study, field) { Quantity::Area } else { Quantity::Length };
    Measure { quantity: quantity(Basis::GroundMeters), scale: None, digits: digits_of(study, field) }
}

fn by_values(study: &Study, field: usize, held: &[NumberAndShape]) -> Option<Measure> {
    let at_middle = |coordinate, shape: &Shape| quantity_of(study, Quantity::Coordinate(coordinate), shape);
    if let Some(coordinate) = coordinate_in(study, field, held, at_middle) {
        return Some(Measure {
            quantity: Quantity::Coordinate(coordinate),
            scale: Some(1.0),
            digits: Digits { decimals: coordinate.decimals, is_sure: true },
        });
    }
    if study.table.layer.shapes.kind == ShapeKind::Point { None } else { size_in(study, field, held) }
}

/// Works out the unit of a field that the user has called a measure. If none fits, the measure is proportional.
pub fn chosen(study: &Study, field: usize) -> Measure {
    by_values(study, field, &numbers_with_shapes(study, field)).unwrap_or_else(|| proportional(study, field))
}

pub fn claim(study: &mut Study) {
    let layer = &study.table.layer;
    if layer.shapes.kind == ShapeKind::None {
        return;
    }
    for field in study.open_fields() {
        if !matches!(study.role(field), None | Some(Role::Longitude | Role::Latitude)) {
            continue;
        }
        let held = numbers_with_shapes(study, field);
        if held.is_empty() {
            continue;
        }
        let is_named = is_named_as_length(study, field)
            || is_named_as_area(study, field)
            || study.name_has(field, &["minutes", "traveltime", "drivetime"]);
        let behavior = match (by_values(study, field, &held), layer.shapes.kind) {
            (Some(measure), _) => Behavior::Measure(measure),
            (None, ShapeKind::Point) => continue,
            (None, _) if !is_named && !grows_with_length(study, field) => continue,
            // A deeded lot size or a population is larger in a larger polygon, but is no measure of it.
            (None, ShapeKind::Polygon) if !is_named => {
                Behavior::Unclear(Unclear { when_reshaped: true, ..Unclear::default() })
            }
            (None, _) => Behavior::Measure(proportional(study, field)),
        };
        study.claim(field, behavior);
    }
}
