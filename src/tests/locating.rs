//! Tests where a call's address is located on the map.

use super::support::*;
use crate::data::address::Side;
use crate::data::schema::LayerId::{Points, Roads};
use crate::engine::fishbone::Status;
use crate::engine::locate::layout::Layout;
use crate::engine::locate::screen::Screen;
use crate::engine::locate::{Location, Query, locate};
use crate::project::Project;
use crate::support::wording::Units;

const EAST: &[[f64; 2]] = &[[0.0, 0.0], [500.0, 0.0]];

fn call(project: &Project, address: &str) -> Location {
    locate(project.model(), &Query::typed(address), Units::Feet)
}

fn percent(project: &Project, address: &str) -> String {
    let [candidate] = &call(project, address).candidates[..] else { panic!("{address} has no single place") };
    assert_eq!(candidate.side.side(), Side::Right);
    format!("{:.1}", candidate.fraction * 100.0)
}

fn street(range: [i64; 4], name: &str) -> Project {
    Sketch::default()
        .point(1, [0.0, 9.0], "")
        .road(range, EAST, &format!("St_Name={name};St_PosTyp=Road"))
        .open()
}

#[test]
fn a_number_lands_at_its_share_of_the_range() {
    assert_eq!(percent(&street([135, 259, 136, 260], "Cabresto"), "250 Cabresto Rd"), "91.9");
    assert_eq!(percent(&street([801, 819, 800, 818], "Oak"), "816 Oak Rd"), "88.9");
    assert_eq!(percent(&street([801, 899, 800, 898], "Oak"), "816 Oak Rd"), "16.3");
    assert_eq!(percent(&street([0, 0, 800, 899], "Oak"), "816 Oak Rd"), "16.2");
    let mut buck = street([1, 99, 2, 98], "Buck");
    assert_eq!(percent(&buck, "46 Buck Rd"), "45.8");
    set(&mut buck, Roads, 0, "ToAddr_L", "47");
    set(&mut buck, Roads, 0, "ToAddr_R", "46");
    assert_eq!(percent(&buck, "46 Buck Rd"), "100.0");
}

fn montoya() -> Project {
    let road = |sketch: Sketch, (town, north)| {
        sketch.road(
            [1, 99, 2, 98],
            &[[0.0, north], [500.0, north]],
            &format!("St_Name=Montoya;St_PosTyp=Road;MSAGComm_L={town};MSAGComm_R={town}"),
        )
    };
    [("QUESTA", 0.0), ("TAOS", 9000.0), ("TAOS SKI VALLEY", 20000.0)]
        .into_iter()
        .fold(Sketch::default().point(1, [0.0, 9.0], ""), road)
        .open()
}

#[test]
fn a_community_tells_namesakes_apart() {
    let project = montoya();
    let roads = |address| {
        call(&project, address).candidates.iter().map(|candidate| candidate.side.road()).collect::<Vec<_>>()
    };
    assert_eq!(
        [roads("7 Montoya Rd"), roads("7 Montoya Rd, Taos"), roads("7 Montoya Rd, Cerro")],
        [vec![0, 1, 2], vec![1], vec![]]
    );
}

#[test]
#[ignore = "needs ../shared/data"]
fn every_matched_cambridge_point_is_found_at_its_foot_in_shared_data() {
    let project = cambridge();
    for point in (0..project.model().points().layer.rows)
        .filter(|&point| project.analysis.status_of(point) != Status::NotReflected)
    {
        let address = format!(
            "{} {}",
            cell(&project, Points, point, "NUMBER"),
            cell(&project, Points, point, "STREET")
        );
        let (bone, candidates) = (project.analysis.bones_of(point)[0], call(&project, &address).candidates);
        assert!(candidates.iter().any(|candidate| (0..2).all(|axis| (candidate.position[axis] - bone.foot[axis]).abs() < 1e-7)), "{address}");
    }
}

fn screen(class: &str, number: &str, street: &str) -> String {
    format!(
        "\n(575) 555-0142 {class} 12/01 10:15\nRESIDENT\n{number:>10}\n   {street}\n\n{:26}00101\nNM TAOS SKI VALLEY\n",
        ""
    )
}

#[test]
fn a_damaged_screen_never_gives_a_wrong_place() {
    let (project, layout) = (montoya(), Layout::named("30w".as_ref()).unwrap());
    let places = |text: &str| {
        let query = Screen::read(text, &layout).query.map_err(|error| error.to_string())?;
        let location = locate(project.model(), &query, Units::Feet);
        match &location.candidates[..] {
            [only] => Ok((only.side.road(), format!("{:.2}", only.fraction))),
            _ => Err(location.steps.last().unwrap().text.clone()),
        }
    };
    let (whole, right) = (screen("RESD", "57", "MONTOYA RD"), (2, "0.57".to_owned()));
    assert_eq!(places(&whole), Ok(right.clone()));
    let shifted =
        |shift: fn(&str) -> String| whole.lines().map(|line| shift(line) + "\n").collect::<String>();
    let moved = [
        shifted(|line| format!(" {line}")),
        shifted(|line| line.chars().skip(1).collect()),
        format!("\n{whole}"),
        whole[1..].into(),
        whole.replace('\n', "\r"),
    ];
    let narrowed = (1..32).map(|width| whole.lines().map(|line| format!("{line:.width$}\n")).collect());
    for text in
        moved.into_iter().chain(narrowed).chain((0..whole.len() - 1).map(|length| whole[..length].to_owned()))
    {
        assert!(places(&text).map_or_else(|message| !message.is_empty(), |place| place == right), "{text}");
    }
    assert!(places(&screen("WPH1", "57", "MONTOYA RD")).unwrap_err().contains("wireless"));
}

#[test]
fn co_is_a_county_outside_colorado() {
    for (state, community, reading) in
        [("TN", "HENRY", "the community is HENRY CO."), ("CO", "HENRY", "the state is CO")]
    {
        let fields = format!(
            "St_Name=Adams;MSAGComm_L={community};MSAGComm_R={community};State_L={state};State_R={state}"
        );
        let project = Sketch::default().point(1, [0.0, 9.0], "").road([1, 99, 2, 98], EAST, &fields).open();
        let location = call(&project, "12 Adams Street, HENRY CO");
        assert!(location.steps[0].text.contains(reading), "{}", location.steps[0].text);
        assert_eq!(location.candidates.len(), usize::from(state == "CO"));
    }
}

#[test]
fn an_old_name_is_explained_and_places_no_call() {
    let location = call(&super::telephone_county::county(), "121 Dump Rd");
    assert!(location.candidates.is_empty() && location.steps[1].text.contains("an alias of Ivy Ct"));
}
