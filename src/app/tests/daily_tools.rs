//! The attribute table, selection, the calculator, the polygon tools and search, driven in the window.

use egui::{Event, Key, Modifiers};

use super::Window;
use crate::app::selecting::Choice;
use crate::app::selection::Combining;
use crate::app::tools::Stroke;
use crate::app::views::review::{Cell, Column, Sort};
use crate::app::{Action, Command, View};
use crate::data::schema::Feature;
use crate::data::schema::LayerId::{Points, Roads};
use crate::engine::tools::zones::ZoneLayer;
use crate::tests::support::{cell, copy_of_town};

impl Window {
    fn picked(&self) -> Vec<Feature> {
        self.0.state().workspace.as_ref().unwrap().selection.picked().into()
    }

    fn points_on(&self, street: &str) -> Vec<Feature> {
        let rows = self.project().model().points().layer.live_rows();
        rows.filter(|&row| cell(self.project(), Points, row, "St_Name") == street)
            .map(Feature::point)
            .collect()
    }

    fn select_where(&mut self, clause: &str, combining: Combining) {
        self.command(Command::Select(Choice::Where(Points, clause.into()), combining));
    }
}

#[test]
fn the_attribute_table_sorts_follows_the_selection_and_is_edited_and_pasted_into() {
    let folder = copy_of_town();
    let mut window = Window::on(folder.path());
    assert!(!window.shows("Calculate"));
    window.press(Modifiers::COMMAND, Key::T);
    let points = window.project().model().points().layer.clone();
    let number = points.field_named("Add_Number").unwrap();
    let sort = Some(Sort { column: Column::Field(number), descends: true });
    window.0.state_mut().workspace.as_mut().unwrap().attribute_table.layout().sort = sort;
    window.settle();
    window.command(Command::Act(Action::SelectCell(Cell { place: 0, column: number + 2 }, Modifiers::NONE)));
    let (highest, number_of) =
        (window.picked()[0].row(), |row: usize| points.columns[number].text(row).parse::<u32>().ok());
    assert_eq!(number_of(highest), points.live_rows().map(number_of).max().unwrap());

    // Keys that would apply a fix or delete the feature edit the cell.
    window.key(Key::Delete);
    assert_eq!(
        (cell(window.project(), Points, highest, "Add_Number"), window.project().unsaved_count()),
        ("", 1)
    );
    window.0.key_press(Key::Num1);
    window.0.event(Event::Text("1".into()));
    window.settle();
    window.enter("3");
    assert_eq!(
        (cell(window.project(), Points, highest, "Add_Number"), window.project().unsaved_count()),
        ("13", 1)
    );
    window.key(Key::Enter);
    window.enter("7");
    assert_eq!(cell(window.project(), Points, highest, "Add_Number"), "7");
    window.0.event(Event::Paste("9\r\n11\r\n".into()));
    window.settle();
    window.key(Key::ArrowDown);
    let rows = [highest, window.picked()[0].row()];
    assert_eq!(rows.map(|row| cell(window.project(), Points, row, "Add_Number")), ["9", "11"]);
    window.press(Modifiers::COMMAND, Key::Z);
    assert_eq!(window.project().unsaved_count(), 1);

    window.command(Command::Act(Action::Pick(Feature::point(200))));
    assert!(window.shows("NGUID of point 201"));
}

#[test]
fn selections_combine_and_a_calculation_changes_only_the_selected_rows() {
    let folder = copy_of_town();
    let mut window = Window::on(folder.path());
    let [elm, oak] = ["Elm", "Oak"].map(|street| window.points_on(street));
    window.select_where("St_Name = 'Elm'", Combining::New);
    window.select_where("St_Name = 'Oak'", Combining::Add);
    assert_eq!(window.picked(), [elm.clone(), oak.clone()].concat());
    window.command(Command::Select(Choice::Others, Combining::New));
    window.command(Command::Select(Choice::Others, Combining::New));
    window.select_where("St_Name = 'Oak'", Combining::Remove);
    assert_eq!(window.picked(), elm);

    window.command(Command::CalculateField(window.project().model().points().layer.field_named("St_Name")));
    window.0.event(Event::Text("Larkspur".into()));
    window.settle();
    assert!(
        window.shows(&format!("{0} of {0} points will change", elm.len()))
            && window.project().unsaved_count() == 0
    );
    window.click("Apply");
    assert_eq!((window.points_on("Larkspur"), window.points_on("Oak")), (elm, oak));
    window.findings();
    window.press(Modifiers::COMMAND, Key::Z);
    assert_eq!(window.project().unsaved_count(), 0);
}

#[test]
fn a_cut_selects_its_new_piece_and_a_merge_joins_the_parts_again() {
    let folder = copy_of_town();
    let mut window = Window::on(folder.path());
    let (zones, at_first) =
        (window.project().model().tables.boundaries().next().unwrap().clone(), window.findings());
    let (polygon, bounds) = (Feature::new(zones.id, 0), zones.layer.row_bounds(0));
    window.command(Command::Stroke(Stroke::CutPolygon {
        zones: ZoneLayer::of(window.project().model(), polygon),
        selected: Some(polygon),
        line: vec![bounds.min, bounds.max],
    }));
    let piece = Feature::new(zones.id, zones.layer.rows);
    assert_eq!(window.picked(), [piece]);
    window.key(Key::Delete);
    window.key(Key::Enter);
    assert_eq!(
        (window.project().model().tables[zones.id].layer.live_count(), window.findings()),
        (zones.layer.rows, at_first)
    );

    let (road, roads) = (Feature::road(3), window.project().model().roads().layer.rows);
    window.command(Command::Stroke(Stroke::Split {
        road: 3,
        at: window.project().model().position(road).unwrap(),
    }));
    window.command(Command::ShowFeatures(vec![Feature::road(roads), road], String::new()));
    window.press(Modifiers::COMMAND, Key::M);
    window.key(Key::Enter);
    assert_eq!(window.project().unsaved_in(Roads), 0);
}

#[test]
fn a_search_suggests_as_it_is_typed_and_stays_in_its_view() {
    let folder = copy_of_town();
    let mut window = Window::on(folder.path());
    window.press(Modifiers::COMMAND, Key::F);
    window.0.event(Event::Text("221 el".into()));
    window.settle();
    assert!(window.shows("221 Elm Street"));
    window.key(Key::Enter);
    let feature = window.0.state().workspace.as_ref().unwrap().focus.feature.unwrap();
    assert_eq!(window.project().model().label(feature), "221 Elm Street");
    for view in [View::Review, View::Msag] {
        window.command(Command::Show(view));
        window.command(Command::Search("1 nowhere".into()));
        assert!(window.0.state().view == view && window.shows("Nothing was found"));
    }
}
