//! Measures how long the user waits for the window. Frames are laid out and tessellated, but not painted.

use std::path::PathBuf;

use std::time::{Duration, Instant};

use egui::{Context, Modifiers, RawInput, Rect};

use super::selecting::Choice;
use super::selection::Combining;
use super::views::review::{Arrangement, Column, Order, Sort};
use super::{App, Command, Workspace};
use crate::app::Action;
use crate::data::geometry::{Bounds, Ground, Xy};
use crate::data::schema::{Appearance, Feature, Role};
use crate::engine::calculator::{Calculation, Formula};
use crate::engine::checks::Check;
use crate::engine::edit::Edits;
use crate::engine::findings::Analysis;
use crate::engine::fishbone::Status;
use crate::engine::index::OtherTable;
use crate::engine::sql::field_in_sql;
use crate::engine::tools;
use crate::support::error::Result;

/// The length of one frame at 60 frames a second.
const FRAME: Duration = Duration::from_millis(16);

struct Bench {
    ctx: Context,
    app: App,
    started: Instant,
}

impl Bench {
    fn frame(&mut self) {
        let screen_rect = Some(Rect::from_min_size(egui::Pos2::ZERO, egui::vec2(1920.0, 1080.0)));
        let input =
            RawInput { screen_rect, time: Some(self.started.elapsed().as_secs_f64()), ..RawInput::default() };
        let mut output = self.ctx.run_ui(input, |ui| self.app.frame(ui));
        output.textures_delta.clear();
        std::hint::black_box(self.ctx.tessellate(output.shapes, output.pixels_per_point));
    }

    fn workspace(&mut self) -> &mut Workspace {
        self.app.workspace.as_mut().expect("the layers did not open")
    }

    /// Waits until the window is idle, then returns the time from `action` to the first frame after which `busy` is
    /// false.
    fn time(&mut self, action: impl FnOnce(&mut Self), busy: fn(&App) -> bool) -> Duration {
        self.wait(App::is_working);
        let start = Instant::now();
        action(self);
        self.wait(busy);
        start.elapsed()
    }

    fn wait(&mut self, busy: fn(&App) -> bool) {
        loop {
            let start = Instant::now();
            self.frame();
            if !busy(&self.app) {
                return;
            }
            // The real window, too, draws only when something asks it to.
            while start.elapsed() < FRAME || !self.ctx.has_requested_repaint() {
                std::thread::sleep(Duration::from_millis(1));
            }
        }
    }

    fn command(&mut self, command: Command, busy: fn(&App) -> bool) -> Duration {
        self.time(|bench| bench.app.shell.commands.push(command), busy)
    }

    fn sort_by_each_column(&mut self, busy: fn(&App) -> bool) -> Vec<Duration> {
        let sort = |order| self.time(|bench| bench.workspace().arrangement.order = order, busy);
        [Order::Address, Order::Reason, Order::Count, Order::Check, Order::Harm].map(sort).into()
    }

    fn filter_in_each_way(&mut self, centre: Xy, busy: fn(&App) -> bool) -> Vec<Duration> {
        let all = self.workspace().arrangement.without_filters();

        let by_text = ["m", "mass", "wrong side", "12 elm", "12"]
            .map(|text| Arrangement { text: text.into(), ..all.clone() });
        let others = [
            Arrangement { checks: [Check::Misordered].into(), ..all.clone() },
            Arrangement { statuses: Status::ALL.map(|status| status != Status::Matched), ..all.clone() },
            all.clone(),
        ];
        let filter = |arrangement| self.time(|bench| bench.workspace().arrangement = arrangement, busy);
        let mut times: Vec<_> = by_text.into_iter().chain(others).map(filter).collect();
        for metres in [1000.0, 100_000.0] {
            let area = Bounds::of([centre]).grown_m(&Ground::at(centre[1]), metres);
            self.time(|bench| bench.app.map.frame(area), App::is_working);
            // This is what checking “In view” does.
            times.push(
                self.time(|bench| bench.workspace().arrangement.in_view = bench.app.map.bounds(), busy),
            );
            self.time(|bench| bench.workspace().arrangement = all.clone(), busy);
        }
        times
    }

    /// Times a tool on 40 centerlines across the layer. The tool is given each centerline and its midpoint.
    fn use_tool(&mut self, tool: fn(&mut Edits, Feature, Xy) -> Result<()>) -> Vec<Duration> {
        let mut times = Vec::new();
        for step in 0..40 {
            let model = self.workspace().project.model();
            let road = Feature::road(step * model.roads().layer.rows / 41);
            if let Some(middle) = model.position(road) {
                times.push(self.time(
                    |bench| bench.app.edit("Tool".into(), |edits| tool(edits, road, middle)),
                    |_| false,
                ));
            }
        }
        times
    }

    /// Pans the map at several scales, and prints the frames' times. Each frame moves it by `speed` times about 5 pixels.
    fn pan_at_each_zoom(&mut self, centre: Xy, speed: u32) {
        for zoom in [6, 9, 12, 13, 14, 15, 16, 18] {
            let half = 360.0 / f64::from(1 << zoom) * 1.5;
            let pan = |step: u32| {
                let lon = centre[0] + half * f64::from(step * speed) / 100.0;
                self.app.map.frame(Bounds::of([
                    [lon - half, centre[1] - half / 3.0],
                    [lon + half, centre[1] + half / 3.0],
                ]));
                std::thread::sleep(Duration::from_millis(10));
                let start = Instant::now();
                self.frame();
                start.elapsed()
            };
            report(&format!("frame, panning near zoom {zoom}"), (0..80).map(pan).collect());
        }
    }

    /// Adds references or imagery to the open layers, and pans over them with their labels on.
    fn pan_over(&mut self, references: Vec<PathBuf>) {
        let job = |app: &App| app.job.is_running();
        report("open the references", vec![self.command(Command::OpenReferences(references), job)]);
        let project = &mut self.workspace().project;
        let mut extent = Bounds::default();
        for OtherTable { table, contents, .. } in project.model().tables.others().to_vec() {
            let label_field = table.layer.fields.first().map(|field| field.name.clone());
            project.set_appearance(table.id, Appearance { label_field, ..table.appearance });
            extent = extent.union(contents.map(|own| own.bounds()).unwrap_or_default());
        }
        report("draw all of them", vec![self.time(|bench| bench.app.map.frame(extent), App::is_working)]);
        for speed in [1, 5] {
            self.pan_at_each_zoom(extent.centre(), speed);
        }
        let status = std::fs::read_to_string("/proc/self/status").unwrap_or_default();
        println!("{}", status.lines().find(|line| line.starts_with("VmHWM")).unwrap_or_default());
    }

    /// Times the attribute table, a selection by attributes and a calculation on every point.
    fn use_the_attribute_table(&mut self) {
        let listing = |app: &App| {
            app.workspace.as_ref().is_some_and(|workspace| workspace.attribute_table.is_working())
        };
        let job = |app: &App| app.job.is_running();
        let points = self.workspace().project.model().points().clone();
        report("table: first frame", vec![self.command(Command::ShowTable(Some(points.id)), |_| false)]);
        self.wait(App::is_working);
        let scroll = |step: usize| {
            let start = Instant::now();
            self.workspace().attribute_table.scroll_to(step * points.layer.rows / 200);
            self.frame();
            start.elapsed()
        };
        report("table: frame, scrolling", (0..200).map(scroll).collect());
        let columns = (0..points.layer.fields.len()).map(Column::Field).chain([Column::Status, Column::Key]);
        let sort = |column| {
            self.time(
                |bench| {
                    bench.workspace().attribute_table.layout().sort = Some(Sort { column, descends: true })
                },
                listing,
            )
        };
        report("table: sort by each column", columns.map(sort).collect());
        let filter = |text: &str| {
            self.time(|bench| bench.workspace().attribute_table.layout().filter = text.into(), listing)
        };
        report("table: filter", ["m", "mass", "12 elm", ""].map(filter).into());
        let [number, street] = [Role::Number, points.name_roles()[points.name_roles().len() / 2]]
            .map(|role| points.roles.field(role).unwrap_or_default());
        let [number_sql, street_sql] = [number, street].map(|field| field_in_sql(&points.layer, field));
        let clauses = [
            format!("{number_sql} > 100"),
            format!("{street_sql} LIKE '%a%' AND {number_sql} < 50"),
            "1".into(),
        ];
        let select =
            |clause| self.command(Command::Select(Choice::Where(points.id, clause), Combining::New), job);
        report("select by attributes", clauses.map(select).into());
        self.command(Command::Act(Action::Escape), job);
        for (field, text) in [(number, format!("{number_sql} + 2")), (street, format!("lower({street_sql})"))]
        {
            let calculation = Calculation { layer: points.id, field, formula: Formula::Expression(text) };
            let rows = Vec::from_iter(points.layer.live_rows());
            let calculate = move |analysis: &Analysis, edits: &mut Edits| {
                calculation.add_to(edits, analysis, &rows, &Default::default()).map(|_| "Calculate".into())
            };
            report(
                "calculate every row",
                vec![self.time(|bench| bench.app.edit_on_a_worker(calculate), job)],
            );
            report("undo that", vec![self.command(Command::Undo, job)]);
        }
        let search = |text: &str| self.command(Command::Search(text.into()), |_| false);
        report("search", ["12 elm", "mass", "main & third", "42.37 -71.1"].map(search).into());
        self.command(Command::ShowTable(None), job);
    }

    fn rename(&mut self, point: usize, name: &str) -> Duration {
        let role = if self.workspace().project.model().points().roles.has(Role::Name) {
            Role::Name
        } else {
            Role::Street
        };
        self.time(
            |bench| bench.app.edit("Edit".into(), |edits| edits.set_role(Feature::point(point), role, name)),
            |_| false,
        )
    }
}

fn report(what: &str, mut times: Vec<Duration>) {
    times.sort();
    let [median, high] = [50, 95].map(|percent| times[times.len() * percent / 100].as_secs_f64() * 1e3);
    let (longest, runs) = (times[times.len() - 1].as_secs_f64() * 1e3, times.len());
    println!(
        "{what:<28} median {median:>8.1} ms   95th percentile {high:>8.1} ms   longest {longest:>8.1} ms   ({runs} runs)"
    );
}

/// Runs the benchmark and prints the times. It edits and saves the layers at `paths`, so give it a copy. If `--reference`
/// is among them, it only pans over the paths after that.
pub fn measure_window(paths: Vec<PathBuf>) {
    let (ctx, home) = (Context::default(), tempfile::tempdir().expect("no temporary folder"));
    let mut bench = Bench { app: App::new(&ctx, Some(home.path().into())), ctx, started: Instant::now() };
    let job = |app: &App| app.job.is_running();
    let table = |app: &App| app.workspace.as_ref().is_some_and(Workspace::is_working);

    if let Some(flag) = paths.iter().position(|path| path.as_os_str() == "--reference") {
        bench.command(Command::OpenPaths(paths[..flag].to_vec()), job);
        return bench.pan_over(paths[flag + 1..].to_vec());
    }

    let cancel = |delay_ms| {
        bench.command(Command::OpenPaths(paths.clone()), |_| false);
        std::thread::sleep(Duration::from_millis(delay_ms));
        let start = Instant::now();
        bench.app.shell.commands.push(Command::CancelJob);
        bench.wait(job);
        start.elapsed()
    };
    report("cancel", [20, 100, 300].map(cancel).into());
    report("open", vec![bench.command(Command::OpenPaths(paths), job)]);

    bench.use_the_attribute_table();
    let (rows, points) =
        (bench.workspace().queue.rows.len(), bench.workspace().project.model().points().layer.rows);
    let select = |step: usize| {
        bench.command(Command::Act(Action::SelectRow(step * step * rows / 1600, Modifiers::NONE)), table)
    };
    report("fixes for a cause", (0..40).map(select).collect());
    report(
        "edit, re-check and show",
        (0..40).map(|step| bench.rename(step * points / 40, "Renamed")).collect(),
    );
    let impact = |step: usize| {
        let is_unknown = |app: &App| {
            app.workspace.as_ref().is_some_and(|own| !own.changes.unsaved.is_current(own.revision))
        };
        let edit = bench.rename(step * points / 20 + 7, "Renamed");
        let start = Instant::now();
        bench.wait(is_unknown);
        edit + start.elapsed()
    };
    report("edit, and show whom it affects", (0..20).map(impact).collect());
    report(
        "insert, re-check and show",
        bench.use_tool(|edits, _, at| tools::add_point(edits, at, Some("1")).map(drop)),
    );
    report(
        "split, re-check and show",
        bench.use_tool(|edits, road, at| tools::split(edits, road, at, &[]).map(drop)),
    );
    report("delete, re-check and show", bench.use_tool(|edits, road, _| edits.delete(road)));
    bench.time(|bench| bench.app.write(Default::default(), None), job);
    let save = |point| {
        bench.rename(point, "Saved");
        bench.time(|bench| bench.app.write(Default::default(), None), job)
    };
    report("save one edit", (1..4).map(save).collect());

    bench.command(Command::Act(Action::Escape), table);
    let centre = bench.workspace().project.model().points().layer.point(points / 2).unwrap_or_default();
    for (by_cause, rows) in [(false, "findings"), (true, "causes")] {
        bench.time(|bench| bench.workspace().arrangement.by_cause = by_cause, table);
        report(&format!("sort {rows}"), (0..4).flat_map(|_| bench.sort_by_each_column(table)).collect());
        report(
            &format!("filter {rows}"),
            (0..4).flat_map(|_| bench.filter_in_each_way(centre, table)).collect(),
        );
    }
    bench.pan_at_each_zoom(centre, 1);
}
