//! Tests that the same addresses give the same fishbones when their fields are renamed, divided differently or mixed
//! with misleading fields.

use std::collections::BTreeMap;
use std::sync::Arc;

use fastrand::Rng;

use super::support::{cambridge, guelph, town};
use crate::data::address::Anatomy;
use crate::data::address::{Side, fold, tidy};
use crate::data::layer::{Field, FieldKind, Layer, LayerBuilder};
use crate::data::schema::{LayerKind, NAME_PARTS, Role, Table};
use crate::engine::findings::Analysis;
use crate::engine::index::Model;
use crate::engine::inference::{LayerToRead, read_together};
use crate::support::progress::Progress;

/// A layer's columns, each with a label that says what it really holds.
type Columns = Vec<(String, Vec<String>)>;

fn column(table: &Table, label: &str, cell: impl FnMut(usize) -> String) -> (String, Vec<String>) {
    (label.into(), (0..table.layer.rows).map(cell).collect())
}

/// The table's own columns, but for those whose role is unwanted.
fn columns_without(table: &Table, is_unwanted: impl Fn(Role) -> bool) -> Columns {
    let fields =
        (0..table.layer.fields.len()).filter(|&field| !table.roles.role_of(field).is_some_and(&is_unwanted));
    fields
        .map(|field| {
            column(table, table.field_name(field), |row| table.layer.columns[field].text(row).into())
        })
        .collect()
}

/// The columns in a random order and named F1, F2 and so on, with the table's shapes. Also returns their labels.
fn anonymous(table: &Table, mut columns: Columns, random: &mut Rng) -> (Layer, Vec<String>) {
    random.shuffle(&mut columns);
    let fields =
        (1..=columns.len()).map(|number| Field::new(format!("F{number}"), FieldKind::Text)).collect();
    let mut layer = LayerBuilder::new("layer", fields, table.layer.shapes.kind);
    for row in 0..table.layer.rows {
        layer.push_shape(columns.iter().map(|(_, cells)| &cells[row]), table.layer.vertices(row));
    }
    (layer.finish(), columns.into_iter().map(|(label, _)| label).collect())
}

fn name(table: &Table, row: usize) -> String {
    table.spell(table.name_roles(), row)
}

fn name_columns(table: &Table, in_parts: bool) -> Columns {
    if !in_parts {
        return vec![column(table, "whole name", |row| name(table, row))];
    }
    let parts = |row: usize| {
        let name = name(table, row);
        let (words, capitals): (Vec<&str>, String) = (name.split(' ').collect(), fold(&name));
        let anatomy = Anatomy::of(&capitals.split(' ').collect::<Vec<_>>());
        let type_end = anatomy.core.end + usize::from(anatomy.post_type);
        [0..anatomy.core.start, anatomy.core.clone(), anatomy.core.end..type_end, type_end..words.len()]
            .map(|part| words[part].join(" "))
    };
    let labels = ["pre-direction", "bare name", "type", "post-direction"];
    (0..labels.len()).map(|at| column(table, labels[at], |row| parts(row)[at].clone())).collect()
}

/// A name that one street in ten had before, and the present one for the rest.
fn old_name(table: &Table, row: usize) -> String {
    let name = name(table, row);
    if crc32fast::hash(name.as_bytes()).is_multiple_of(10) {
        format!("Old Mill {} Rd", name.len())
    } else {
        name
    }
}

/// A post office serves a strip of the map, whatever the municipalities there.
fn postal_city(table: &Table, row: usize) -> String {
    let strip = table.layer.point(row).map_or(0.0, |[lon, _]| lon * 70.0) as i64;
    ["Eastgate", "Port Example", "Millbrook"][strip.rem_euclid(3) as usize].into()
}

fn is_of_the_name(role: Role) -> bool {
    NAME_PARTS.contains(&role) || role == Role::Street || role.code().starts_with("legacy")
}

#[derive(Clone, Copy, Debug)]
enum Cut {
    Whole,
    Parts,
    /// One field with the number, the street, a unit and the town.
    Address {
        with_commas: bool,
    },
}

fn recut_points(table: &Table, cut: Cut, random: &mut Rng) -> Columns {
    let address = |row: usize| tidy([table.number_text(row), &name(table, row)]);
    let mut columns = match cut {
        Cut::Whole | Cut::Parts => {
            [columns_without(table, is_of_the_name), name_columns(table, matches!(cut, Cut::Parts))].concat()
        }
        Cut::Address { with_commas } => {
            let whole = |row: usize| {
                let unit = if row.is_multiple_of(7) { format!("Apt {}", row % 30) } else { String::new() };
                let town = Some(table.text(Role::Municipality, row))
                    .filter(|town| !town.is_empty())
                    .unwrap_or("Port Example");
                let comma = if with_commas { "," } else { "" };
                format!("{}{comma} {town}{comma} NM 87001", tidy([address(row), unit]))
            };
            let others = columns_without(table, |role| is_of_the_name(role) || role == Role::Number);
            [others, vec![column(table, "whole address", whole)]].concat()
        }
    };
    let mailing = |row: usize| match random.u8(..10) {
        0 => format!("PO Box {}", row % 900),
        1..=3 => address(random.usize(..table.layer.rows)),
        _ => address(row),
    };
    columns.push(column(table, "mailing address", mailing));
    columns.push(column(table, "old name", |row| old_name(table, row)));
    columns.push(column(table, "postal city", |row| postal_city(table, row)));
    columns.push(column(table, "year built", |row| (1900 + row * 37 % 120).to_string()));
    columns
}

fn recut_roads(table: &Table, cut: Cut, random: &mut Rng) -> Columns {
    let end = |row: usize, last: bool| {
        let vertices = table.layer.vertices(row);
        (if last { vertices.last() } else { vertices.first() })
            .map(|end| end.map(|degrees| (degrees * 1e5).round() as i64))
    };
    let mut meeting = BTreeMap::<_, Vec<usize>>::new();
    for row in 0..table.layer.rows {
        for last in [false, true] {
            meeting.entry(end(row, last)).or_default().push(row);
        }
    }
    let cross_street = |row: usize, last: bool| {
        let names = meeting[&end(row, last)].iter().map(|&other| name(table, other));
        names.into_iter().find(|other| *other != name(table, row)).unwrap_or("Dead End".into())
    };
    let mut columns =
        [columns_without(table, is_of_the_name), name_columns(table, matches!(cut, Cut::Parts))].concat();
    columns.push(column(table, "from street", |row| cross_street(row, false)));
    columns.push(column(table, "to street", |row| cross_street(row, true)));
    columns.push(column(table, "old name", |row| old_name(table, row)));
    columns.push(column(table, "road class", |_| {
        ["Street", "Street", "Highway", "Alley", "Ramp"][random.usize(..5)].into()
    }));
    columns.push(column(table, "speed", |row| ["25", "30", "45"][row % 3].into()));
    for (label, side) in [("lowest number", Side::Left), ("highest number", Side::Right)] {
        let ends = |row| {
            Side::BOTH
                .into_iter()
                .flat_map(|side| [Role::From.on(side), Role::To.on(side)])
                .map(move |slot| table.text(slot, row).parse::<f64>().unwrap_or(0.0) as i64)
        };
        columns.push(column(table, label, |row| {
            if side == Side::Left { ends(row).min() } else { ends(row).max() }.unwrap().to_string()
        }));
    }
    columns
}

/// Reads the columns unaided, and asserts that nearly all points get the fishbones that they have in `original`.
fn assert_same_fishbones(original: &Analysis, [points, roads]: [Columns; 2], random: &mut Rng, what: &str) {
    let layers = [
        anonymous(original.model.points(), points, random),
        anonymous(original.model.roads(), roads, random),
    ];
    let kinds = [LayerKind::Points, LayerKind::Roads];
    let readings =
        read_together(&[0, 1].map(|at| LayerToRead { kind: kinds[at], layer: &layers[at].0, chosen: &[] }));
    let mut as_read = String::new();
    let mut tables = Vec::new();
    for (((layer, labels), reading), kind) in layers.into_iter().zip(readings).zip(kinds) {
        as_read.extend(
            reading
                .roles
                .iter(kind)
                .map(|(slot, field)| format!("{}.{}={}; ", kind.code(), slot.code(), labels[field])),
        );
        tables.push(Table::new(kind.into(), layer, reading.roles));
    }
    let model = Model::new(tables.into_iter().collect(), Arc::default(), &Progress::default()).unwrap();
    let recut = Analysis::new(model, Default::default(), &Progress::default()).unwrap();
    let fishbones = |analysis: &Analysis, point: usize| -> Vec<_> {
        analysis
            .bones_of(point)
            .iter()
            .map(|bone| (bone.side, (analysis.fraction(bone) * 1e4).round() as i64))
            .collect()
    };
    let all = original.model.points().layer.rows;
    let same = (0..all).filter(|&point| fishbones(original, point) == fishbones(&recut, point)).count();
    assert!(same * 100 >= all * 99, "{what}: only {same} of {all} points have the same fishbones; {as_read}");
}

fn assert_renamed_read_right(original: &Analysis) {
    for seed in 0..3 {
        let columns =
            [original.model.points(), original.model.roads()].map(|table| columns_without(table, |_| false));
        assert_same_fishbones(original, columns, &mut Rng::with_seed(seed), &format!("seed {seed}"));
    }
}

fn assert_recut_read_right(original: &Analysis) {
    let mut random = Rng::with_seed(12);
    for of_points in
        [Cut::Whole, Cut::Parts, Cut::Address { with_commas: true }, Cut::Address { with_commas: false }]
    {
        for of_roads in [Cut::Whole, Cut::Parts] {
            let points = recut_points(original.model.points(), of_points, &mut random);
            let roads = recut_roads(original.model.roads(), of_roads, &mut random);
            assert_same_fishbones(
                original,
                [points, roads],
                &mut random,
                &format!("{of_points:?} against {of_roads:?}"),
            );
        }
    }
}

#[test]
fn the_town_is_read_right_with_its_fields_renamed() {
    assert_renamed_read_right(&town().analysis);
}

#[test]
fn the_town_is_read_right_recut_and_with_decoys() {
    assert_recut_read_right(&town().analysis);
}

#[test]
#[ignore = "needs ../shared/data"]
fn cambridge_is_read_right_renamed_and_recut_in_shared_data() {
    let project = cambridge();
    assert_renamed_read_right(&project.analysis);
    assert_recut_read_right(&project.analysis);
}

#[test]
#[ignore = "needs ../shared/data"]
fn guelph_is_read_right_renamed_and_recut_in_shared_data() {
    let project = guelph();
    assert_renamed_read_right(&project.analysis);
    assert_recut_read_right(&project.analysis);
}
