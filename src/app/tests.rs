//! The window, driven by keys and clicks as a user would.

use std::io::{Read, Write};
use std::path::Path;
use std::time::Duration;

use egui::{Key, Modifiers};
use egui_kittest::Harness;
use egui_kittest::kittest::Queryable;

use super::map::BasemapChoice;
use super::preferences::Theme;
use super::{App, Command, View};
use crate::app::Action;
use crate::data::geometry::{Bounds, Ground, OffsetM, Xy};
use crate::data::schema::Feature;
use crate::data::schema::LayerId::{Msag, Points};
use crate::project::Project;
use crate::tests::support::{cell, copy_of_town, open_town};

struct Window(Harness<'static, App>);

impl Window {
    fn new(home: Option<&Path>) -> Self {
        let home = home.map(Path::to_owned);
        Self(
            Harness::builder()
                .with_size([1280.0, 720.0])
                .build_eframe(move |creation| App::new(&creation.egui_ctx, home)),
        )
    }

    fn on(folder: &Path) -> Self {
        let mut window = Self::new(Some(&folder.join(".home")));
        window.command(Command::OpenPaths(vec![folder.into()]));
        window
    }

    /// Steps until the workers are idle and the map has come to rest.
    fn settle(&mut self) {
        let mut quiet = 0;
        for _ in 0..20_000 {
            self.0.step();
            quiet = if self.0.state().is_working() { 0 } else { quiet + 1 };
            if quiet == 5 {
                return;
            }
            std::thread::sleep(Duration::from_millis(3));
        }
        panic!("the window never came to rest");
    }

    fn command(&mut self, command: Command) {
        self.0.state_mut().shell.commands.push(command);
        self.settle();
    }

    fn press(&mut self, modifiers: Modifiers, key: Key) {
        self.0.key_press_modifiers(modifiers, key);
        self.settle();
    }

    fn key(&mut self, key: Key) {
        self.press(Modifiers::NONE, key);
    }

    fn enter(&mut self, text: &str) {
        self.0.event(egui::Event::Text(text.into()));
        self.settle();
        self.key(Key::Enter);
    }

    fn click(&mut self, label: &str) {
        self.0.get_all_by_label_contains(label).last().unwrap().click();
        self.settle();
    }

    fn shows(&self, text: &str) -> bool {
        self.0.query_all_by_label_contains(text).next().is_some()
    }

    fn project(&self) -> &Project {
        &self.0.state().workspace.as_ref().unwrap().project
    }

    /// Returns how many findings are open. An unfiltered table must list just as many.
    fn findings(&self) -> usize {
        let workspace = self.0.state().workspace.as_ref().unwrap();
        let open = self.project().analysis.findings().filter(|finding| !finding.excepted).count();
        let afresh = super::views::review::Queue::new(&workspace.project.analysis, &workspace.arrangement);
        assert_eq!(workspace.queue.open_findings, afresh.open_findings, "the table is out of step");
        open
    }

    /// Filters the table and selects the first row that is left.
    fn select(&mut self, filter: &str) {
        self.key(Key::Slash);
        self.enter(filter);
        self.command(Command::Act(Action::SelectRow(0, Modifiers::NONE)));
    }
}

#[test]
fn a_finding_is_selected_edited_undone_and_saved() {
    let folder = copy_of_town();
    let mut window = Window::on(folder.path());
    let (at_first, whole_town) = (window.findings(), window.0.state().map.view().unwrap());
    window.select("stray space");
    let finding = window.0.state().workspace.as_ref().unwrap().focus.finding.unwrap();
    let (row, (field, old)) = (finding.feature.row(), finding.cell(window.project().model()));
    let (field, old) = (field.to_owned(), old.to_owned());
    let [lon, lat] = window.project().model().points().layer.point(row).unwrap();
    let map = &window.0.state().map;
    assert!(
        map.view().unwrap().zoom > whole_town.zoom + 2.0
            && map.bounds().unwrap().intersects(&Bounds::of([[lon, lat]]))
    );

    window.key(Key::F2);
    window.enter(old.trim());
    assert_eq!((cell(window.project(), Points, row, &field), window.findings()), (old.trim(), at_first - 1));
    window.press(Modifiers::COMMAND, Key::Z);
    assert_eq!((cell(window.project(), Points, row, &field), window.findings()), (old.as_str(), at_first));
    window.press(Modifiers::COMMAND, Key::Y);
    window.press(Modifiers::COMMAND, Key::S);
    assert!(window.shows("Saved 1 edit"));

    let reopened = Window::on(folder.path());
    assert_eq!(
        (cell(reopened.project(), Points, row, &field), reopened.findings()),
        (old.trim(), at_first - 1)
    );
}

#[test]
fn a_fix_is_one_key_and_outlives_a_crash() {
    let folder = copy_of_town();
    let mut window = Window::on(folder.path());
    let at_first = window.findings();
    window.select("Elm Street");
    assert!(window.shows("Reverse the line"));
    window.key(Key::Num1);
    assert_eq!(window.findings(), at_first - 12);
    drop(window);

    let mut window = Window::on(folder.path());
    assert_eq!(window.findings(), at_first);
    window.click("Restore");
    assert_eq!(window.findings(), at_first - 12);
}

#[test]
fn sorting_keeps_the_selection() {
    let mut window = Window::new(None);
    window.command(Command::OpenSample);
    window.command(Command::Act(Action::SelectRow(2, Modifiers::NONE)));
    let state = |window: &Window| {
        let workspace = window.0.state().workspace.as_ref().unwrap();
        (
            workspace.focus.finding,
            workspace.queue.rows.iter().map(|&row| workspace.queue.size(row)).collect::<Vec<_>>(),
        )
    };
    let (selected, mut sizes) = state(&window);
    window.0.get_by_label("Count").click();
    window.settle();
    sizes.sort_by_key(|&size| std::cmp::Reverse(size));
    assert_eq!(state(&window), (selected, sizes));
}

#[test]
fn a_field_is_set_on_many_rows_in_one_step() {
    let mut window = Window::new(None);
    window.command(Command::OpenSample);
    window.select("Walnut Street name differs");
    window.key(Key::S);
    window.enter("Hazel");
    assert_eq!(window.project().unsaved_count(), 10);
    window.press(Modifiers::COMMAND, Key::Z);
    assert_eq!(window.project().unsaved_count(), 0);
}

#[test]
fn closing_asks_about_unsaved_work() {
    let folder = copy_of_town();
    let mut window = Window::on(folder.path());
    window.key(Key::ArrowDown);
    window.key(Key::X);
    window.enter("Checked on site");
    assert!(window.project().analysis.findings().any(|finding| finding.excepted));
    window.press(Modifiers::COMMAND, Key::W);
    window.click("Cancel");
    assert!(window.project().has_unsaved_work());
}

#[test]
fn an_msag_correction_is_accepted_and_saved() {
    let folder = copy_of_town();
    let mut window = Window::on(folder.path());
    let has = |project: &Project, name| {
        (0..project.model().tables[Msag].layer.rows).any(|row| cell(project, Msag, row, "Street") == name)
    };
    assert!(has(window.project(), "GRANARY ALLEY"));
    window.press(Modifiers::COMMAND, Key::Num2);
    window.key(Key::ArrowDown);
    window.click("Accept for 1 record");
    window.press(Modifiers::COMMAND, Key::S);
    // The request to the telephone company needs a project to be kept in.
    assert!(window.shows("Save the project"));
    window.key(Key::Enter);
    let reopened = open_town(folder.path());
    assert!(has(&reopened, "GRANARY ALY") && !has(&reopened, "GRANARY ALLEY"));
}

#[test]
fn a_point_can_be_dragged_only_from_close_by() {
    for (levels, edits) in [(0.0, 1), (-6.0, 0)] {
        let mut window = Window::new(None);
        window.command(Command::OpenSample);
        window.command(Command::Act(Action::Pick(crate::data::schema::Feature::point(0))));
        let position = window.project().model().points().layer.point(0);
        window.0.state_mut().map.frame(Bounds::of(position));
        window.settle();
        window.0.state_mut().map.zoom_by(levels);
        let from = window.0.get_by_label("Map").rect().center();
        let to = from + egui::vec2(40.0, 0.0);
        window.0.hover_at(from);
        window.0.drag_at(from);
        window.0.hover_at(to);
        window.settle();
        window.0.drop_at(to);
        window.settle();
        assert_eq!(window.project().unsaved_count(), edits, "{levels}");
    }
}

#[test]
fn the_example_screen_is_mapped() {
    let mut window = Window::new(None);
    window.command(Command::OpenSample);
    window.command(Command::Show(View::Call));
    window.click("Example");
    assert!(window.shows("Matched: one place"));
}

#[test]
fn an_address_can_be_typed_as_soon_as_the_call_view_shows() {
    let mut window = Window::new(None);
    window.command(Command::OpenSample);
    window.command(Command::Show(View::Call));
    window.0.event(egui::Event::Text("151 Elm Street".into()));
    window.0.key_press(egui::Key::Enter);
    window.settle();
    assert!(window.shows("Matched: one place"));
}

#[test]
fn layers_that_lie_far_apart_are_pointed_out() {
    let folder = copy_of_town();
    let path = folder.path().join("address_points.geojson");
    std::fs::write(&path, std::fs::read_to_string(&path).unwrap().replace("-104.", "-94.")).unwrap();
    assert!(Window::on(folder.path()).shows("coordinate system is probably wrong"));
}

#[test]
fn a_filter_lists_the_findings_that_it_describes() {
    let mut window = Window::new(None);
    window.command(Command::OpenSample);
    for (filter, reason) in
        [("outside domain", "outside-domain"), ("wrong side", "wrong-side"), ("stray space", "extra-space")]
    {
        window.select(filter);
        let queue = &window.0.state().workspace.as_ref().unwrap().queue;
        let mut listed: Vec<_> =
            queue.rows.iter().flat_map(|&row| queue.entries(row)).map(|entry| entry.finding).collect();
        let mut wanted: Vec<_> = window
            .project()
            .analysis
            .findings()
            .filter(|finding| finding.reason.meaning().code == reason)
            .copied()
            .collect();
        listed.sort();
        wanted.sort();
        assert!(!wanted.is_empty() && listed == wanted, "{filter}");
    }
}

#[test]
fn a_bad_file_is_named_and_the_open_work_stays() {
    let folder = copy_of_town();
    let mut window = Window::on(folder.path());
    let broken = folder.path().join("broken.geojson");
    std::fs::write(&broken, r#"{"type":"FeatureCollection","features":[{"#).unwrap();
    window.command(Command::OpenPaths(vec![broken]));
    assert!(window.shows("broken.geojson") && window.findings() > 0);
}

#[test]
fn tiles_are_fetched_only_from_the_chosen_server() {
    let server = std::net::TcpListener::bind("127.0.0.1:0").unwrap();
    let address = format!("http://{}/{{z}}/{{x}}/{{y}}.png", server.local_addr().unwrap());
    let (sender, requests) = std::sync::mpsc::channel();
    std::thread::spawn(move || {
        let tile = tiny_skia::Pixmap::new(256, 256).unwrap().encode_png().unwrap();
        for mut stream in server.incoming().flatten() {
            let mut request = [0; 2048];
            let length = stream.read(&mut request).unwrap_or(0);
            let head =
                format!("HTTP/1.1 200 OK\r\nContent-Length: {}\r\nConnection: close\r\n\r\n", tile.len());
            let _ = stream.write_all(&[head.as_bytes(), &tile].concat());
            let _ = sender.send(String::from_utf8_lossy(&request[..length]).to_lowercase());
        }
    });
    let mut window = Window::new(None);
    window.command(Command::OpenSample);
    assert_eq!(window.0.state().shell.preferences.basemap, BasemapChoice::None);
    window.command(Command::SetBasemap(BasemapChoice::of_address(&address, "Mock tiles").unwrap()));
    let request = requests.recv_timeout(Duration::from_secs(60)).unwrap();
    assert!(request.contains(".png http/1.1") && request.contains("user-agent: fishbone"), "{request}");
    assert!(window.shows("Mock tiles"));
}

#[test]
#[ignore = "needs Mesa's software Vulkan"]
fn the_views_look_as_they_did() {
    let mut window = Window::new(None);
    let mut results = egui_kittest::SnapshotResults::new();
    let options = egui_kittest::SnapshotOptions::new().threshold(2.0).max_failed_pixels(300);
    window.command(Command::OpenSample);
    window.command(Command::Act(Action::SelectRow(2, Modifiers::NONE)));
    for (view, theme, name) in [
        (View::Review, Theme::Light, "review"),
        (View::Msag, Theme::Dark, "msag_dark"),
        (View::Learn, Theme::Light, "learn"),
    ] {
        window.command(Command::SetTheme(theme));
        window.command(Command::Show(view));
        results.add(window.0.try_snapshot_options(name, &options));
    }
}

#[test]
fn preferences_of_version_1_open_whole() {
    let home = tempfile::tempdir().unwrap();
    let fixture = crate::tests::support::in_repository("tests/fixtures/version-1/preferences.json");
    std::fs::copy(fixture, home.path().join("preferences.json")).unwrap();
    let (preferences, problem) = super::Preferences::load(Some(home.path()));
    assert_eq!((problem, preferences.theme, preferences.scale), (None, Theme::Dark, 1.2));
    assert_eq!(preferences.units, crate::support::wording::Units::Metres);
    assert_eq!(preferences.colouring, crate::output::render::Colouring::Side);
    assert!(matches!(preferences.basemap, BasemapChoice::Xyz { credit, .. } if credit == "County tiles"));
    assert_eq!((preferences.ali_layout.name.as_str(), preferences.recent.len()), ("County", 1));
}

#[test]
fn foreign_layers_are_shown_as_read_and_enter_checks_them() {
    use crate::tests::faultless_grid::faultless_grid;
    let folder = faultless_grid(
        |house| format!("F1={} Street;F2={}", house.name, house.number),
        |block| {
            format!("{}ROAD={} Street", block.ranges_as(["L_LOW", "L_HIGH", "R_LOW", "R_HIGH"]), block.name)
        },
    )
    .write();
    let mut window = Window::on(folder.path());
    assert!(window.shows("About 100% of the points match") && window.shows("Quill Street"));
    window.key(Key::Enter);
    assert_eq!((window.findings(), window.0.state().dialogs.len()), (0, 0));
}

#[test]
fn the_next_pattern_follows_a_settled_one() {
    use crate::tests::faultless_grid::{NENA_RANGES, faultless_grid};
    let types = |street: usize| [("AVE", "AV"), ("CRES", "CR")][street % 2];
    let sketch = faultless_grid(
        |house| format!("NUM={};STREET={} {}", house.number, house.name, types(house.street).0),
        |block| format!("{}ROAD={} {}", block.ranges_as(NENA_RANGES), block.name, types(block.street).1),
    );
    // Once its street is spelt alike, this point shows as being on the wrong side.
    let folder = sketch.bare_point([60.0, 20.0], "NUM=132;STREET=Quill AVE").write();
    let mut window = Window::on(folder.path());
    window.key(Key::Enter);
    window.key(Key::ArrowDown);
    assert!(window.shows("Change AV to AVE"));
    window.key(Key::Num1);
    window.key(Key::ArrowDown);
    assert!(window.shows("Change CR to CRES"));
    window.key(Key::Num1);
    assert_eq!(window.findings(), 1);
}

#[test]
fn a_fault_in_the_fix_worker_blocks_neither_saving_nor_quitting() {
    let folder = copy_of_town();
    let mut window = Window::on(folder.path());
    window.select("Elm Street");
    window.key(Key::Num1);
    let ctx = window.0.state().ctx.clone();
    let workspace = window.0.state_mut().workspace.as_mut().unwrap();
    workspace.fix_job.start(&ctx, |_| panic!("a planted fault"));
    window.settle();
    assert!(window.shows("stopped on a fault"));
    window.key(Key::Enter);
    window.press(Modifiers::COMMAND, Key::S);
    assert!(window.shows("Whom this affects"));
    window.key(Key::Enter);
    assert_eq!(window.project().unsaved_count(), 0);
    window.press(Modifiers::COMMAND, Key::Q);
    assert!(window.0.state().may_close);
}

#[test]
fn a_key_applies_no_fix_and_deletes_nothing_that_is_out_of_view() {
    let folder = copy_of_town();
    let mut window = Window::on(folder.path());
    window.select("Elm Street");
    window.click("All attributes of");
    window.0.event(egui::Event::PointerMoved(egui::pos2(1150.0, 400.0)));
    window.0.event(egui::Event::MouseWheel {
        unit: egui::MouseWheelUnit::Point,
        delta: egui::vec2(0.0, -2000.0),
        phase: egui::TouchPhase::Move,
        source: egui::MouseWheelSource::Unknown,
        modifiers: Modifiers::NONE,
    });
    window.settle();
    window.key(Key::Num1);
    assert!(window.project().next_undo().is_none() && window.shows("Fix 1 was out of view"));
    window.settle();
    window.key(Key::Num1);
    assert!(window.project().next_undo().is_some());
    window.press(Modifiers::COMMAND, Key::Z);

    window.command(Command::Act(Action::Pick(Feature::point(0))));
    window.0.state_mut().map.frame(Bounds::of([[10.0, 10.0], [10.01, 10.01]]));
    window.settle();
    window.key(Key::Delete);
    assert!(window.project().next_undo().is_none() && window.shows("nothing was deleted"));
    window.key(Key::Delete);
    assert!(window.project().model().points().layer.is_deleted(0));
}

#[test]
fn the_coordinator_splits_a_record_renames_a_street_and_sends_the_requests() {
    let folder = crate::tests::telephone_county::files();
    let mut window = Window::on(folder.path());
    window.key(Key::Enter);
    assert_eq!(window.project().other_layers().len(), 1);
    window.press(Modifiers::COMMAND, Key::Num2);
    window.0.get_all_by_label("Records").next().unwrap().click();
    window.settle();
    window.key(Key::ArrowDown);
    window.click("Split the record");
    window.enter("150");
    assert_eq!(cell(window.project(), Msag, 0, "High"), "149");

    window.click("Rename a street");
    window.0.event(egui::Event::Text("Larch Street".into()));
    window.settle();
    window.key(Key::Tab);
    window.0.event(egui::Event::Text("Linden St".into()));
    window.settle();
    assert!(window.shows("Renames 4 points, 2 centerlines, 2 MSAG records and 4 ALI records"));
    window.key(Key::Enter);
    window.key(Key::Enter);
    assert!(std::fs::exists(folder.path().join("renamed-addresses.xlsx")).unwrap());

    window.click("Requests");
    assert!(window.shows("8 requests to send"));
    window.click("Mark all drafts as sent");
    assert!(window.shows("0 requests to send"));
}

#[test]
fn a_backup_is_shown_and_restored() {
    let folder = copy_of_town();
    let mut window = Window::on(folder.path());
    let at_first = window.findings();
    window.select("Walnut Street name differs");
    window.key(Key::S);
    window.enter("Hazel");
    window.press(Modifiers::COMMAND, Key::S);
    window.command(Command::RestoreBackup);
    assert!(window.shows("10 DIFFERENCES") || window.shows("10 differences"));
    assert!(window.shows("St_Name from “Hazel” to “Walnut”"));
    window.key(Key::Enter);
    window.press(Modifiers::COMMAND, Key::S);
    assert_eq!(Window::on(folder.path()).findings(), at_first);
}

#[test]
fn two_windows_on_one_layer_keep_their_own_edits() {
    let folder = copy_of_town();
    let mut first = Window::on(folder.path());
    first.select("Elm Street");
    first.key(Key::Num1);
    let mut second = Window::on(folder.path());
    assert!(!second.shows("Unsaved edits were found"));
    second.select("Walnut Street name differs");
    second.key(Key::S);
    second.enter("Hazel");
    second.press(Modifiers::COMMAND, Key::W);
    second.click("Discard");
    let edits = first.project().unsaved_count();
    drop(first);

    let mut third = Window::on(folder.path());
    third.click("Restore");
    assert!(edits > 0 && third.project().unsaved_count() == edits);
}

impl Window {
    /// Frames some positions of the town, and clicks each on the map.
    fn click_on_map(&mut self, positions: &[Xy]) {
        let area = Bounds::of(positions.iter().copied()).grown_m(&Ground::at(positions[0][1]), 40.0);
        self.0.state_mut().map.frame(area);
        self.settle();
        for position in positions {
            let (rect, view) = (self.0.get_by_label("Map").rect(), self.0.state().map.view().unwrap());
            let viewport =
                crate::output::render::Viewport::new([view.lon, view.lat], view.zoom, rect.size().into());
            let at = rect.min + viewport.pixel(*position).into();
            self.0.hover_at(at);
            self.settle();
            for pressed in [true, false] {
                let (button, modifiers) = (egui::PointerButton::Primary, Modifiers::NONE);
                self.0.event(egui::Event::PointerButton { pos: at, button, pressed, modifiers });
            }
            self.settle();
        }
    }
}

/// A position in metres east and north of the town's first street corner.
fn in_town([x, y]: Xy) -> Xy {
    Ground::at(34.72).moved([-104.32, 34.72], OffsetM { x, y })
}

#[test]
fn a_missing_road_is_drawn_for_its_points_in_one_step() {
    let mut window = Window::new(None);
    window.command(Command::OpenSample);
    let unmatched = |window: &Window| {
        window.project().analysis.tally.with_status(crate::engine::fishbone::Status::NotReflected)
    };
    let at_first = unmatched(&window);
    window.select("Orchard not found");
    window.key(Key::D);
    window.click_on_map(&[[520.5, -0.5], [520.0, -120.0]].map(in_town));
    assert!(window.shows("Draw Orchard Lane"));
    window.key(Key::Enter);
    assert_eq!(unmatched(&window), at_first - 4);
    window.press(Modifiers::COMMAND, Key::Z);
    assert_eq!((unmatched(&window), window.project().unsaved_count()), (at_first, 0));
}

#[test]
fn escape_gives_up_a_line_and_a_click_splits_one() {
    let mut window = Window::new(None);
    window.command(Command::OpenSample);
    let roads = |window: &Window| window.project().model().roads().layer.live_count();
    let at_first = roads(&window);
    window.key(Key::D);
    window.click_on_map(&[[20.0, 60.0], [90.0, 70.0]].map(in_town));
    window.key(Key::Escape);
    window.key(Key::Enter);
    assert_eq!(roads(&window), at_first);
    window.key(Key::C);
    window.click_on_map(&[in_town([60.0, 130.0])]);
    assert_eq!(roads(&window), at_first + 1);
}

#[test]
fn a_point_is_added_with_the_typed_number_and_deleted() {
    let mut window = Window::new(None);
    window.command(Command::OpenSample);
    let row = window.project().model().points().layer.rows;
    window.key(Key::N);
    window.click_on_map(&[in_town([20.0, 138.0])]);
    window.enter("107");
    assert_eq!(
        ["Add_Number", "St_Name"].map(|field| cell(window.project(), Points, row, field)),
        ["107", "Oak"]
    );
    window.key(Key::Delete);
    assert_eq!(window.project().unsaved_count(), 0);
}

#[test]
fn the_panel_says_what_is_not_ready_and_leads_to_it() {
    let mut window = Window::new(None);
    window.command(Command::OpenSample);
    window.click("Ready to submit?");
    assert!(window.shows("Not yet") && window.shows("Start with: Boundaries"));
    window.click("1. Boundaries");
    window.select("sliver");
    let at_first = window.findings();
    window.key(Key::Num1);
    assert_eq!(window.findings(), at_first - 2);
}

#[test]
fn an_edit_that_changes_what_is_compared_is_checked_on_a_worker_and_lists_each_finding_once() {
    let folder = copy_of_town();
    let mut window = Window::on(folder.path());
    let at_first = window.findings();
    let edits = crate::tests::support::edit_of(
        window.project(),
        crate::data::schema::LayerId::Roads,
        0,
        "AdNumPre_L",
        "0",
    );
    window.0.state_mut().perform("Type".into(), edits);
    assert!(window.0.state().job.is_running());
    window.settle();
    assert!(window.findings() < 2 * at_first);
    window.press(Modifiers::COMMAND, Key::Z);
    assert_eq!(window.findings(), at_first);
}

#[test]
fn a_save_on_closing_shows_its_warnings_first() {
    let folder = copy_of_town();
    let mut window = Window::on(folder.path());
    let warnings = vec!["The edits are not yet in the change log.".into()];
    let (report, project) =
        (crate::project::SaveReport { saved: Vec::new(), warnings }, window.project().clone());
    window.0.state_mut().take_in_save(Ok(report), project, Some(super::answer::Next::Close));
    window.settle();
    assert!(window.shows("change log") && window.0.state().workspace.is_some());
    window.click("OK");
    assert!(window.0.state().workspace.is_none());
}

#[test]
fn a_selection_begun_in_the_table_is_added_to_on_the_map() {
    use crate::data::schema::Feature;
    let folder = copy_of_town();
    let mut window = Window::on(folder.path());
    window.select("stray space");
    let selected = |window: &Window| window.0.state().workspace.as_ref().unwrap().selected_features();
    let mut expected = selected(&window);
    assert!(!expected.is_empty());
    for row in [0, 1, 0] {
        window.command(Command::Act(Action::TogglePick(Feature::road(row))));
    }
    expected.push(Feature::road(1));
    assert_eq!(selected(&window), expected);
    // A Ctrl+click on the row takes its features out of what was picked on the map, and a second puts them back.
    window.command(Command::Act(Action::SelectRow(0, Modifiers::COMMAND)));
    assert_eq!(selected(&window), [Feature::road(1)]);
    window.command(Command::Act(Action::SelectRow(0, Modifiers::COMMAND)));
    expected.rotate_right(1);
    assert_eq!(selected(&window), expected);
    window.command(Command::Act(Action::SetField));
    window.key(Key::Enter);
    let project = &window.0.state().workspace.as_ref().unwrap().project;
    assert!(expected.iter().all(|feature| project.unsaved_in(feature.layer) == 0));
    window.click("Cancel");
    window.key(Key::Escape);
    assert_eq!(selected(&window), []);
}

#[test]
fn a_submission_is_set_up_and_written_and_the_project_keeps_it_for_next_month() {
    let folder = copy_of_town();
    let mut window = Window::on(folder.path());
    window.command(Command::ShowReadiness);
    assert!(window.shows("DiscrpAgID is required, and is empty."));
    window.click("Make the submission…");
    window.click("Your office's web domain");
    window.enter("town.example");
    window.click("Problems (");
    assert!(!window.shows("DiscrpAgID is required") && window.shows("lack a number at one end"));
    window.click("Write the submission");
    assert!(window.shows("The submission is written, with problems"));
    window.key(Key::Escape);

    let path = folder.path().join("town.fishbone");
    window
        .0
        .state_mut()
        .save(crate::project::Destination { project: Some(path.clone()), ..Default::default() }, None);
    window.settle();
    let mut window = Window::new(None);
    window.command(Command::OpenPaths(vec![path]));
    window.command(Command::MakeSubmission(super::dialogs::SubmissionPage::Files));
    window.click("Write the submission");
    assert!(
        window.shows("RoadCenterLine since the previous submission") && window.shows("0 new and 0 deleted")
    );
}

#[test]
fn a_problem_in_what_would_be_sent_leads_to_its_features() {
    let folder = copy_of_town();
    let mut window = Window::on(folder.path());
    window.command(Command::ShowReadiness);
    window.click("Address points, 2 features:");
    let selected = window.0.state().workspace.as_ref().unwrap().selected_features();
    let nguids =
        Vec::from_iter(selected.iter().map(|point| cell(window.project(), Points, point.row(), "NGUID")));
    assert!(nguids.len() == 2 && nguids[0] == nguids[1], "{nguids:?}");
}

/// Returns the names of the reference layers and the imagery, the lowest first.
fn beneath(window: &Window) -> Vec<String> {
    window.project().other_layers().iter().map(|other| other.name()).collect()
}

#[test]
fn parcels_and_buildings_open_as_references_and_the_project_keeps_how_they_are_shown() {
    let folder = copy_of_town();
    let mut window = Window::on(folder.path());
    let findings = window.findings();
    assert_eq!(
        (beneath(&window), findings),
        (vec!["parcels".into(), "buildings".into()], open_town(folder.path()).analysis.findings().count())
    );
    let photo = folder.path().join("photo.png");
    crate::tests::imagery::write_photo(&photo);
    window.command(Command::OpenPaths(vec![photo]));
    assert!(window.shows("names no coordinate system"));
    window.click("OK");
    window.0.get_by_label("Coordinate system").focus();
    window.settle();
    window.enter("EPSG:26913");
    assert!(!window.shows("Try again"));
    window.click("Show parcels");
    window.click("buildings, ");
    window.click("Down");
    assert_eq!(
        (beneath(&window), window.findings()),
        (vec!["photo".into(), "buildings".into(), "parcels".into()], findings)
    );

    let file = folder.path().join("town.fishbone");
    window
        .0
        .state_mut()
        .save(crate::project::Destination { project: Some(file.clone()), ..Default::default() }, None);
    window.settle();
    let mut reopened = Window::new(None);
    reopened.command(Command::OpenPaths(vec![file]));
    let shown = Vec::from_iter(
        reopened.project().model().tables.others().iter().map(|other| other.shown().is_some()),
    );
    assert_eq!((beneath(&reopened), shown), (beneath(&window), vec![true, true, false]));
}

#[test]
fn a_reference_is_snapped_to_and_can_take_the_place_of_the_points() {
    use super::layers::LayerAction;
    use crate::data::schema::{LayerId, LayerKind};
    use crate::engine::tools::{Target, snap_to_references};
    let folder = copy_of_town();
    let mut window = Window::on(folder.path());
    let model = window.project().model();
    let corner = model.tables[LayerId::Other(1)].layer.vertices(7)[2];
    assert_eq!(snap_to_references(model, [corner[0] + 1e-6, corner[1]], 0.5), Some((corner, Target::Vertex)));
    window.command(Command::Act(Action::Pick(Feature::new(LayerId::Other(0), 0))));
    assert!(window.shows("7-0001") && window.shows("never checked or changed"));

    window.command(Command::Layer(LayerId::Other(0), LayerAction::CheckAs(LayerKind::Points)));
    window.click("Check");
    assert!(window.project().model().points().layer.is_of_outlines());
    assert_eq!(beneath(&window), ["parcels", "buildings", "address_points"]);
}

#[test]
fn a_neighbors_roads_do_not_replace_ours() {
    let folder = copy_of_town();
    let mut window = Window::on(folder.path());
    let (roads, neighbor) =
        (folder.path().join("road_centerlines.geojson"), folder.path().join("next_county.geojson"));
    std::fs::write(&neighbor, std::fs::read_to_string(roads).unwrap().replace("[-104.", "[-105.")).unwrap();
    window.command(Command::OpenPaths(vec![neighbor]));
    assert_eq!(
        (&*window.project().model().roads().layer.name, &*beneath(&window)[2]),
        ("road_centerlines", "next_county")
    );
}

#[test]
fn imagery_from_an_address_asks_for_its_token_again_and_a_silent_server_stalls_nothing() {
    use crate::tests::server::{Answer, Server};
    let server = Server::start(|request| match request.get("token") {
        _ if request.path.starts_with("/silent") => Answer::Silence,
        "fresh" => crate::tests::imagery::web_tile(request),
        _ => Answer::Body(br#"{"error": {"code": 498, "message": "Invalid token"}}"#.into()),
    });
    let folder = copy_of_town();
    let mut window = Window::on(folder.path());
    window.command(Command::AskForWebAddress);
    window.enter(&format!("{}/{{z}}/{{y}}/{{x}}?token=stale", server.address));
    assert!(server.requests().is_empty());
    window.key(Key::Enter);
    assert!(window.shows("may have expired"));
    window.0.get_by_label("Token").focus();
    window.settle();
    window.enter("fresh");
    assert!(!window.shows("may have expired"));
    let file = folder.path().join("town.fishbone");
    window
        .0
        .state_mut()
        .save(crate::project::Destination { project: Some(file.clone()), ..Default::default() }, None);
    window.settle();
    let saved = std::fs::read_to_string(&file).unwrap();
    assert!(saved.contains(&server.address) && !saved.contains("fresh") && !saved.contains("stale"));

    std::fs::write(&file, saved.replace(&server.address, &format!("{}/silent", server.address))).unwrap();
    window.0.state_mut().shell.commands.push(Command::OpenPaths(vec![file]));
    while !server.requests().iter().any(|request| request.path.starts_with("/silent")) {
        window.0.step();
    }
    window.0.key_press(Key::ArrowDown);
    window.0.run_steps(3);
    assert!(
        window.0.state().workspace.as_ref().unwrap().focus.finding.is_some()
            && window.0.state().shell.underlays.is_loading()
    );
}

#[test]
#[ignore = "needs the shared data"]
fn gallatins_folder_in_the_shared_data_opens_with_references_and_no_new_finding() {
    let opened = |path: &str| {
        let mut window = Window::new(None);
        window.command(Command::OpenPaths(vec![crate::tests::support::shared(path)]));
        window.key(Key::Enter);
        (beneath(&window), window.findings())
    };
    let (references, findings) = opened("data/gallatin-west");
    assert_eq!(
        (references, findings),
        (vec!["parcels".into(), "buildings".into()], opened("data/gallatin-west/gallatin.gpkg").1)
    );
}

#[test]
fn other_roads_on_our_ground_replace_ours_only_after_a_question() {
    let folder = copy_of_town();
    let mut window = Window::on(folder.path());
    let newer = folder.path().join("newer.geojson");
    std::fs::copy(folder.path().join("road_centerlines.geojson"), &newer).unwrap();
    window.command(Command::OpenPaths(vec![newer]));
    window.click("Open it as another layer");
    assert!(window.shows("newer would replace road_centerlines"));
    window.key(Key::Enter);
    assert_eq!(window.project().model().roads().layer.name, "newer");
    assert!(beneath(&window).contains(&"road_centerlines".into()));
}

#[test]
fn one_file_of_a_joined_layer_can_become_a_reference() {
    let mut window = Window::new(None);
    window.command(Command::OpenPaths(vec![crate::tests::support::in_repository(
        "tests/fixtures/layers/points-in-tiles",
    )]));
    assert!(window.shows("are opened as one layer"));
    window.key(Key::Enter);
    assert_eq!(window.project().model().points().layer.rows, 20);
    window.key(Key::L);
    window.click("sheet_1 and 1 more, ");
    window.click("Make sheet_2.geojson a reference");
    assert_eq!(
        (window.project().model().points().layer.rows, beneath(&window)),
        (10, vec!["sheet_2".into()])
    );
}

#[test]
fn the_list_to_be_checked_shows_the_imagery() {
    use base64::Engine;
    let folder = copy_of_town();
    let photo = folder.path().join("photo.png");
    crate::tests::imagery::write_photo(&photo);
    std::fs::write(photo.with_extension("prj"), "EPSG:26913").unwrap();
    let mut window = Window::on(folder.path());
    window.select("Elm Street");
    window.key(Key::T);
    window.enter("Look at it");
    let report = crate::output::report::Report::new(window.project(), crate::support::wording::Units::Feet);
    report
        .write(&[crate::output::report::Output::ToCheck], &folder.path().join("out"), &Default::default())
        .unwrap();
    let page = std::fs::read_to_string(
        std::fs::read_dir(folder.path().join("out")).unwrap().next().unwrap().unwrap().path(),
    )
    .unwrap();
    let encoded = page.split("data:image/jpeg;base64,").nth(1).unwrap().split('"').next().unwrap();
    let map = image::load_from_memory(&base64::engine::general_purpose::STANDARD.decode(encoded).unwrap())
        .unwrap()
        .into_rgb8();
    // The photo's gray of 90, at 85% over the map's light ground, is 113.
    let of_the_photo = map.pixels().filter(|pixel| pixel.0.iter().all(|band| band.abs_diff(113) < 6)).count();
    assert!(of_the_photo > map.pixels().len() / 10, "{of_the_photo}");
}

mod daily_tools;
mod next_month;
mod teaching;
