//! Turns a stroke, which is one use of an editing tool, into edits.

use crate::app::App;
use crate::app::action::Action;
use crate::app::command::Command;
use crate::app::dialogs;
use crate::data::address::{Side, tidy};
use crate::data::geometry::{Bounds, Ground, LonLat};
use crate::data::schema::{Feature, Role};
use crate::engine::edit::Edits;
use crate::engine::findings::Analysis;
use crate::engine::index::{GroupId, Model};
use crate::engine::tools::zones::{self, ZoneLayer};
use crate::engine::tools::{self, Facing};
use crate::support::error::Result;
use crate::support::wording::list_of_first;

#[derive(Clone, Debug, PartialEq)]
pub enum Stroke {
    Draw {
        vertices: Vec<LonLat>,
        meant: Option<GroupId>,
    },
    /// Adds an address point. If `number` is `None`, the user is asked for the house number first.
    AddPoint {
        at: LonLat,
        number: Option<String>,
    },
    Split {
        road: usize,
        at: LonLat,
    },
    MoveVertex {
        road: usize,
        vertex: usize,
        to: LonLat,
    },
    InsertVertex {
        road: usize,
        at: LonLat,
    },
    RemoveVertex {
        road: usize,
        vertex: usize,
    },
    DrawPolygon {
        zones: ZoneLayer,
        outline: Vec<LonLat>,
    },
    CutPolygon {
        zones: ZoneLayer,
        selected: Option<Feature>,
        line: Vec<LonLat>,
    },
    ReshapePolygon {
        zones: ZoneLayer,
        selected: Option<Feature>,
        line: Vec<LonLat>,
    },
    FillHole {
        zones: ZoneLayer,
        at: LonLat,
    },
}

/// Describes the side that a new point faces, such as "The left side of Oak Street has no range."
pub fn facing_in_words(model: &Model, Facing { side, number }: Facing) -> String {
    let place = format!("The {} side of {}", side.side().word(), model.road_name(side.road()));
    number.map_or_else(
        || format!("{place} has no range."),
        |number| format!("{place}, whose range gives about {number} here."),
    )
}

/// Describes a centerline's ranges after the edits, such as "L 101-199, R none".
fn ranges_in_words(edits: &Edits, road: Feature) -> String {
    let ranges = Side::BOTH.map(|side| {
        match [Role::From, Role::To].map(|role| edits.text(road, role.on(side)).trim()) {
            [_, "" | "0" | "-1"] => format!("{} none", side.letter()),
            [from, to] => format!("{} {from}-{to}", side.letter()),
        }
    });
    ranges.join(", ")
}

impl Stroke {
    /// Adds the stroke's edits to `edits`, and returns the title of the undo step.
    pub fn make(&self, analysis: &Analysis, edits: &mut Edits) -> Result<String> {
        /// This search margin exceeds the distance to any point that a new line takes its values from.
        const AROUND_M: f64 = 300.0;
        let model = &analysis.model;
        let name_of = |edits: &Edits, feature: Feature| {
            tidy(model.tables[feature.layer].name_roles().iter().map(|&role| edits.text(feature, role)))
        };
        let naming = |words: &str, polygons: Vec<Feature>| match &polygons[..] {
            [] => String::new(),
            _ => format!("{words} {}", list_of_first(polygons.iter().map(|&polygon| model.label(polygon)))),
        };
        Ok(match *self {
            Self::Draw { ref vertices, meant } => {
                let area = Bounds::of(vertices.iter().copied());
                let unmatched = analysis.unmatched_in(&area.grown_m(&Ground::at(area.centre()[1]), AROUND_M));
                let road = tools::draw(edits, vertices, &unmatched, meant)?;
                let name = Some(name_of(edits, road)).filter(|name| !name.is_empty());
                format!(
                    "Draw {} ({})",
                    name.as_deref().unwrap_or("a centerline"),
                    ranges_in_words(edits, road)
                )
            }
            Self::AddPoint { at, ref number } => {
                let number = number.as_deref().unwrap_or_default();
                let point = tools::add_point(edits, at, Some(number))?;
                tidy([
                    "Add the point",
                    if model.points().roles.has(Role::Number) { number } else { "" },
                    &name_of(edits, point),
                ])
            }
            Self::Split { road, at } => {
                let second = tools::split(edits, Feature::road(road), at, &[])?;
                format!(
                    "Split {} into ({}) and ({})",
                    model.road_name(road),
                    ranges_in_words(edits, Feature::road(road)),
                    ranges_in_words(edits, second)
                )
            }
            Self::MoveVertex { road, vertex, to } => {
                tools::move_vertex(edits, road, vertex, to)?;
                format!("Move a vertex of {}", model.road_name(road))
            }
            Self::InsertVertex { road, at } => {
                tools::insert_vertex(edits, road, at)?;
                format!("Insert a vertex in {}", model.road_name(road))
            }
            Self::RemoveVertex { road, vertex } => {
                tools::remove_vertex(edits, road, vertex)?;
                format!("Remove a vertex of {}", model.road_name(road))
            }
            Self::DrawPolygon { zones, ref outline } => {
                let (_, losers) = zones::draw_polygon(edits, zones, outline)?;
                format!("Draw a polygon in {}{}", zones.title(model), naming(", taking ground from", losers))
            }
            Self::CutPolygon { zones, selected, ref line } => {
                let polygon = zones::polygon_along(model, zones, selected, line)?;
                let pieces = zones::cut_polygon(edits, polygon, line)?.len() + 1;
                format!("Cut {} into {pieces} polygons", model.label(polygon))
            }
            Self::ReshapePolygon { zones, selected, ref line } => {
                let polygon = zones::polygon_along(model, zones, selected, line)?;
                let neighbors = zones::reshape_polygon(edits, polygon, line)?;
                format!("Reshape {}{}", model.label(polygon), naming(", and with it", neighbors))
            }
            Self::FillHole { zones, at } => {
                zones::fill_hole(edits, zones, at)?;
                format!(
                    "Make the hole a polygon of {}, with its values left for you to fill in",
                    zones.title(model)
                )
            }
        })
    }
}

impl App {
    pub(in crate::app) fn make_stroke(&mut self, stroke: Stroke) {
        use Stroke::{CutPolygon, DrawPolygon, FillHole, ReshapePolygon};
        if matches!(stroke, DrawPolygon { .. } | CutPolygon { .. } | ReshapePolygon { .. } | FillHole { .. })
        {
            return self.edit_on_a_worker(move |analysis, edits| stroke.make(analysis, edits));
        }
        let Some(workspace) = &mut self.workspace else { return };
        let analysis = &workspace.project.analysis;
        if let Stroke::AddPoint { at, number: None } = stroke {
            let facing = Facing::of(&analysis.model, at);
            let about = facing.map(|facing| facing_in_words(&analysis.model, facing));
            let around = facing.and_then(|facing| tools::NumbersAround::of(&analysis.model, facing, at));
            return self.show(dialogs::NewNumber::new(at, about, around));
        }
        let mut edits = Edits::new(&analysis.model);
        let title = match stroke.make(analysis, &mut edits) {
            Ok(title) => title,
            Err(error) => return self.fail(error),
        };
        // Select a new feature so that its values can be checked, unless it was drawn for the selected finding.
        let selects_new_feature =
            matches!(stroke, Stroke::Draw { meant: None, .. } | Stroke::AddPoint { .. });
        let to_pick = if selects_new_feature { edits.added().last().copied() } else { None };
        let finished = edits.finish();
        if matches!(stroke, Stroke::Draw { .. } | Stroke::AddPoint { .. }) {
            workspace.tool = None;
        }
        self.perform_finished(title, finished);
        self.shell.commands.extend(to_pick.map(|feature| Command::Act(Action::Pick(feature))));
    }

    pub(in crate::app) fn delete(&mut self, feature: Feature) {
        let Some(model) = self.workspace.as_ref().map(|workspace| workspace.project.model()) else { return };
        let title =
            format!("Delete {} {}, {}", feature.layer.noun(), model.row_label(feature), model.label(feature));
        self.edit(title, |edits| edits.delete(feature));
    }
}
