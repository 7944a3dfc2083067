//! Tests that fields get their roles from their values and from the other layer, and that nothing is skipped without
//! telling the user.

use super::faultless_grid::{NENA_RANGES, faultless_grid};
use super::support::{field_of, open_sketch, percent_matched, project_of, shared, subjects};
use crate::data::schema::LayerId::{Points, Roads};
use crate::data::schema::{Choice, Role, Table};
use crate::project::file::ProjectSpec;
use crate::project::{Destination, FieldChoices, Input, Project, read_inputs};
use crate::store::formats::discover;
use crate::support::progress::Progress;

#[track_caller]
fn assert_faultless(project: &Project, what: &str) {
    assert_eq!(subjects(project), [""; 0], "{what}");
    assert_eq!(percent_matched(project), 100.0, "{what}");
}

#[test]
fn a_whole_address_ends_before_its_unit_town_state_and_postcode() {
    for tail in [
        "",
        ", EXAMPLE, TX",
        " EXAMPLE TX 75001",
        " APT 2, PORT EXAMPLE",
        " #B",
        ", PORT EXAMPLE, ON N1H 3A1",
    ] {
        for field in ["ADDRESS", "X7"] {
            let sketch = faultless_grid(
                |house| format!("{field}={} {} DR{tail}", house.number, house.name.to_uppercase()),
                |block| format!("{}FULLNAME={} Dr", block.ranges_as(NENA_RANGES), block.name),
            );
            assert_faultless(&sketch.open(), &format!("{field} with {tail}"));
        }
    }
}

#[test]
fn a_name_that_holds_its_type_or_direction_does_not_get_them_twice() {
    for whole in ["Ave", "Ave NW"] {
        let sketch = faultless_grid(
            |house| {
                format!("HOUSE_NO={};ST_NAME={} {whole};STREETTYPE=AVE;QUADRANT=NW", house.number, house.name)
            },
            |block| format!("{}FULLNAME={} Ave NW", block.ranges_as(NENA_RANGES), block.name),
        );
        assert_faultless(&sketch.open(), whole);
    }
}

#[test]
fn a_field_of_types_or_directions_is_taken_whatever_its_name() {
    // Without it, streets 0 and 1 would be one street with every range and address twice.
    for (role, values) in [("post_type", ["Dr", "Cir"]), ("post_direction", ["NORTHEAST", "SOUTHWEST"])] {
        for field in ["SUFF_TYPE", "directional", "Q9"]
            .into_iter()
            .filter(|&field| role == "post_type" || field != "SUFF_TYPE")
        {
            let street = |street: usize| {
                format!("NAME={};{field}={}", ["Quill", "Fern", "Larch"][street / 2], values[street % 2])
            };
            let sketch = faultless_grid(
                |house| format!("NUM={};{}", house.number, street(house.street)),
                |block| block.ranges_as(NENA_RANGES) + &street(block.street),
            );
            assert_faultless(&sketch.open(), &format!("{role} in {field}"));
        }
    }
}

#[test]
fn ranges_are_found_under_any_names() {
    for names in [
        ["FRADDL", "TOADDL", "FRADDR", "TOADDR"],
        ["FROMLEFTADDRESS", "TOLEFTADDRESS", "FROMRIGHTADDRESS", "TORIGHTADDRESS"],
        ["L_LOW", "L_HIGH", "R_LOW", "R_HIGH"],
        ["D", "A", "C", "B"],
    ] {
        let sketch = faultless_grid(
            |house| house.nena(""),
            |block| format!("{}ROAD={} Street", block.ranges_as(names), block.name),
        );
        let project = sketch.open();
        let found = ["from_left", "to_left", "from_right", "to_right"]
            .map(|role| field_of(project.model().roads(), role));
        assert_eq!(found, names);
    }
}

#[test]
fn a_unit_is_what_tells_apart_points_that_share_an_address() {
    for field in ["UnitNumber", "subaddress_id", "Z3"] {
        let fields = |number: i64, name: &str, unit: &str| {
            format!("NUM={number};STREET={name} Street;Structure=Yes;{field}={unit}")
        };
        let mut sketch = faultless_grid(|house| fields(house.number, house.name, ""), |block| block.nena(""));
        for (number, east) in [(120, 40.0), (140, 80.0), (170, 140.0)] {
            for unit in ["A", "B", "C"] {
                sketch = sketch.bare_point([east, -20.0], &fields(number, "Quill", unit));
            }
        }
        // A true duplicate, which a Yes or No must not tell apart.
        let twin = fields(110, "Quill", "").replace("Yes", "No");
        let project = sketch.bare_point([20.0, -21.0], &twin).open();
        assert_eq!(subjects(&project), ["110 Quill Street"], "{field}");
    }
}

#[test]
fn guessed_places_that_mean_different_things_are_not_compared() {
    let sketch = faultless_grid(
        |house| {
            format!(
                "NUM={};STREET={} Street;CITY={}",
                house.number,
                house.name,
                ["Eastgate", "Millbrook"][house.number as usize / 200]
            )
        },
        |block| {
            let owner = ["County", "State", "Private"][block.street % 3];
            format!("{}ROAD={} Street;JURISDICTION={owner}", block.ranges_as(NENA_RANGES), block.name)
        },
    );
    assert_faultless(&sketch.open(), "a city against an owner");
}

#[test]
fn a_low_match_rate_comes_with_its_likeliest_reason() {
    let project = faultless_grid(
        |house| house.nena(&format!("Add_Number={}", house.number + 5000)),
        |block| block.nena(""),
    )
    .open();
    let warnings = project.warnings().join("\n");
    assert!(
        warnings.contains("Only 0.00% of the points match") && warnings.contains("outside every range"),
        "{warnings}"
    );
}

#[test]
fn a_filled_field_that_looks_like_part_of_an_address_is_warned_of() {
    let sketch = faultless_grid(
        |house| {
            format!(
                "NUM={};NAME={};TYPE=Street;Q1={}",
                house.number,
                house.name,
                ["N", "S", "NE"][house.street % 3]
            )
        },
        |block| format!("{}ROAD={} Street", block.ranges_as(NENA_RANGES), block.name),
    );
    let project = sketch.open();
    let is_taken = project.model().points().roles.role_of(3).is_some();
    assert!(
        is_taken != project.warnings().iter().any(|warning| warning.contains("Q1")),
        "{:?}",
        project.warnings()
    );
}

/// Points with two street fields, of which only NEW agrees with the centerlines.
fn village_with_old_names() -> tempfile::TempDir {
    let point = |house: &super::faultless_grid::House| {
        format!("NUM={};OLD=Old {} Road;NEW={} Street", house.number, house.name, house.name)
    };
    faultless_grid(point, |block| block.nena("")).write()
}

#[test]
fn a_choice_beats_the_evidence_and_a_project_keeps_it() {
    let folder = village_with_old_names();
    assert_eq!(field_of(open_sketch(&folder).model().points(), "street"), "NEW");

    let [points, roads, saved] =
        ["points.geojson", "roads.geojson", "a.fishbone"].map(|name| folder.path().join(name));
    let mut project = project_of(&[(Points, &points), (Roads, &roads)]);
    project.layers.get_mut(&Points).unwrap().roles.push(("street".into(), "OLD".into()));
    let mut project = super::support::open_project(project);
    project
        .save(&Destination { project: Some(saved.clone()), ..Destination::default() }, &Progress::default())
        .unwrap();
    let reopened = super::support::open_project(ProjectSpec::read(&saved).unwrap());
    assert_eq!(field_of(reopened.model().points(), "street"), "OLD");
}

#[test]
fn choices_are_remembered_for_the_same_columns_only() {
    let read = |folder: &tempfile::TempDir| {
        read_inputs(&project_of(&[(Points, &folder.path().join("points.geojson"))]), &Progress::default())
            .0
            .remove(0)
    };
    let mut chosen = read(&village_with_old_names());
    chosen.choose_instead(Choice::new(Role::Street, Some(1)));
    let mut choices = FieldChoices::default();
    choices.remember(&chosen);

    let mut next_month = read(&village_with_old_names());
    assert!(choices.recall(&mut next_month));
    assert_eq!(field_of(&next_month.interpreted_alone().table, "street"), "OLD");
    assert!(
        !choices.recall(&mut read(&faultless_grid(|house| house.nena(""), |block| block.nena("")).write()))
    );
}

/// Asserts `role=FIELD` for each pair in `expected`. Nothing after the = means that no field has the role.
#[track_caller]
fn assert_roles(table: &Table, expected: &str) {
    for (role, field) in expected.split_whitespace().filter_map(|pair| pair.split_once('=')) {
        assert_eq!(field_of(table, role).replace(' ', "_"), field, "{role} in {}", table.layer.name);
    }
}

fn read_alone(path: &str, layer: &str) -> Table {
    let found = discover(&shared(path), &Progress::default()).unwrap();
    let dataset =
        found.datasets.into_iter().find(|dataset| layer.is_empty() || dataset.name == layer).unwrap();
    Input::read_as_what_it_seems(dataset, &Progress::default()).unwrap().0.table
}

/// The right roles were read from each layer's rows by a model.
#[test]
#[ignore = "needs ../shared/data"]
fn real_layers_get_the_roles_that_their_rows_show_in_shared_data() {
    let tiger = "from_left=LFROMHN to_left=LTOHN from_right=RFROMHN to_right=RTOHN street=FULLNAME";
    for (path, layer, roles) in [
        ("cambridge/points.csv", "", "number=NUMBER street=STREET longitude=LON latitude=LAT"),
        ("cambridge/roads.geojson", "", "from_left=L_From to_left=L_To from_right=R_From street=Street"),
        (
            "cambridge/address_list_no_header.csv",
            "",
            "number=Column_2 number_suffix=Column_3 street=Column_4 post_type=Column_5 low= high=",
        ),
        ("guelph/street_address.csv", "", "number=street_number street=street_name name= municipality="),
        ("guelph/Streets.shp", "", "from_left=LFROM to_right=RTO street=STREET status=STATUS"),
        ("tiger-roads", "tl_2024_30059_addrfeat", tiger),
        ("offices/meagher-county", "", tiger),
        (
            "offices/hill-county",
            "",
            "from_left=FRADDL to_left=TOADDL from_right=FRADDR to_right=TOADDR pre_direction=FEDIRP \
             name=FENAME post_type=FETYPE post_direction=FEDIRS",
        ),
        (
            "offices/henry-county/streets.gpkg",
            "",
            "from_left=l_f_add to_right=r_t_add name=name post_type=type street=street esn_left=esn_l",
        ),
        (
            "offices/grants_pass_addresses.csv",
            "",
            "number=number pre_direction=directional name=street_name post_type=street_type \
             unit=subaddress_id municipality=",
        ),
        (
            "offices/KaneAddressPoints.gdb.zip",
            "",
            "number=HouseNum name=StreetName post_type=StreetType post_direction=SufDir unit=UnitNumber",
        ),
        ("offices/YorkData.gdb.zip", "Address_Points", "number=STRTNUMB name=NAME post_type=ROAD_TYPE"),
        ("offices/YorkData.gdb.zip", "CommonPlaces", "number=STRTNUMB name=STNAME post_type=ROAD_TYPE"),
        ("georgia-roads", "thomaston", "from_left=FROMLEFT to_right=TORIGHT name=ST_NM_BASE esn_left=LESN"),
        ("georgia-roads", "union_city", "from_left=FromLeft to_right=ToRight name=Name post_type=PostType"),
    ] {
        assert_roles(&read_alone(&format!("data/{path}"), layer), roles);
    }
    for template in [
        "v2.0a/NG911_GISDataModelTemplate_v2.0a.gdb.zip",
        "v3.0/NG911_GISDataModelTemplate_v3.0.gdb.zip",
        "v3.0/NG911_GISDataModelTemplate_v3.0.gpkg",
    ] {
        let path = shared(&format!("data/formats/nena-templates/{template}"));
        let project = super::support::open_pair(&path, &path);
        assert_roles(project.model().points(), "number=Add_Number name=St_Name post_type=St_PosTyp");
        assert_roles(project.model().roads(), "from_left=FromAddr_L to_right=ToAddr_R name=St_Name");
    }
}
