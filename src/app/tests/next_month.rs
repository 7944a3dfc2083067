//! Two months of work, driven in the window.

use egui::{Key, Modifiers};
use egui_kittest::kittest::Queryable;

use super::Window;
use crate::app::answer::{Answer, PathRequest};
use crate::app::views::review::ListCommand;
use crate::app::{Command, View};
use crate::data::schema::LayerId::{Points, Roads};
use crate::engine::exception_codes::ExceptionCodes;
use crate::project::Destination;
use crate::tests::next_edition::features_in;
use crate::tests::support::{cell, copy_folder, copy_of_town, read_csv};

impl Window {
    fn answer(&mut self, answer: Answer) {
        self.0.state_mut().answers.push(answer);
        self.settle();
    }
}

#[test]
fn a_newer_export_is_offered_and_its_changes_are_shown_and_reverted() {
    let (december, january) = (copy_of_town(), tempfile::tempdir().unwrap());
    let mut window = Window::on(december.path());
    window.select("Walnut Street name differs");
    window.key(Key::X);
    window.enter("Signed so");
    let path = december.path().join("town.fishbone");
    window.answer(Answer::Path(PathRequest::Project(Destination::default(), None), path.clone()));
    let open_in_december = window.findings();

    copy_folder(&crate::tests::support::in_repository("sample_data/town"), january.path());
    let mut roads = features_in(&january.path().join("road_centerlines.geojson"));
    roads[0]["properties"]["ToAddr_L"] = 141.into();
    roads.reverse();
    let collection = serde_json::json!({"type": "FeatureCollection", "features": roads});
    std::fs::write(january.path().join("road_centerlines.geojson"), collection.to_string()).unwrap();
    window.command(Command::OpenPaths(vec![january.path().into()]));
    window.click("Use as the newer export");
    assert_eq!((window.0.state().view, window.project().project_path.as_ref()), (View::Changes, Some(&path)));
    // Numbers 151, 165 and 179 stand on that side.
    assert!(window.shows("Carried over 10 exceptions") && window.shows("3 addresses lose their fishbone"));

    window.click("New, ");
    let workspace = window.0.state().workspace.as_ref().unwrap();
    let counts = workspace.changes.since_earlier().unwrap().findings.unwrap();
    assert_eq!(
        (workspace.queue.open_findings, counts.still_open + counts.fixed),
        (counts.new, open_in_december)
    );
    assert_eq!(counts.new + counts.still_open, window.findings());
    window.command(Command::Show(View::Changes));
    window.click("3 addresses lose their fishbone");
    window.key(Key::ArrowDown);
    window.0.get_by_role_and_label(egui::Role::Button, "Changed centerline: Railroad Street 100-198").click();
    window.settle();
    window.key(Key::Num1);
    assert!(window.shows("No changes") && window.shows("Unsaved: 3 addresses gain a fishbone"));
    assert_eq!(cell(window.project(), Roads, roads.len() - 1, "ToAddr_L"), "199");

    window.press(Modifiers::COMMAND, Key::S);
    assert!(window.shows("Whom this affects") && window.project().unsaved_count() == 1);
    window.key(Key::Enter);
    assert!(window.shows("Saved 1 edit") && !window.shows("Unsaved:"));
}

#[test]
fn an_error_list_is_worked_through_and_keeps_its_answers() {
    let folder = copy_of_town();
    let mut window = Window::on(folder.path());
    let rows_on = |window: &Window, street: &str| {
        let on_it = |row: &usize| cell(window.project(), Points, *row, "St_Name") == street;
        let faulty = window
            .project()
            .analysis
            .findings()
            .filter(|own| own.feature.layer == Points)
            .map(|own| own.feature.row());
        Vec::from_iter(faulty.filter(on_it))
    };
    let (elm, walnut) = (rows_on(&window, "Elm"), rows_on(&window, "Walnut"));
    let ids = [elm[0], elm[1], walnut[0], 0]
        .map(|row| format!("{},Fails\n", cell(window.project(), Points, row, "NGUID")));
    let list = folder.path().join("state.csv");
    std::fs::write(&list, format!("Feature,Error\n{}unknown,Fails\n", ids.concat())).unwrap();
    let codes = ExceptionCodes {
        fields: [(Points, "Label".into())].into(),
        codes: [("not-reflected".into(), "402".into())].into(),
    };
    window.answer(Answer::SetExceptionCodes(codes));
    window.command(Command::ErrorList(ListCommand::Open(vec![list])));

    window.key(Key::Num1);
    window.key(Key::ArrowDown);
    window.key(Key::X);
    window.enter("Signed so");
    window.key(Key::ArrowDown);
    window.key(Key::X);
    window.enter("It is right");
    let project = window.project();
    let standings = Vec::from_iter(
        project.error_lists()[0]
            .errors
            .iter()
            .map(|error| (error.standing(&project.analysis), &error.first_finding)),
    );
    assert!(window.shows("4 of 5 done"), "{standings:?}");
    let path = folder.path().join("town.fishbone");
    window.answer(Answer::Write(Destination { project: Some(path.clone()), ..Destination::default() }, None));
    drop(window);

    let mut window = Window::new(None);
    window.command(Command::OpenPaths(vec![path]));
    window.command(Command::ErrorList(ListCommand::Export));
    let answered = folder.path().join("answered.csv");
    window.enter(answered.to_str().unwrap());
    let rows = read_csv(&answered);
    let column = |name: &str| Vec::from_iter(rows.iter().map(|row| row[name].as_str()));
    assert_eq!(column("fishbone_status"), ["Fixed", "Fixed", "Exception", "Answered", "Not placed"]);
    assert!(column("fishbone_done")[1].starts_with("Reverse the line"));
    assert_eq!(
        (&column("fishbone_done")[2..], column("fishbone_code")[2]),
        (&["Signed so", "It is right", ""][..], "402")
    );
}
