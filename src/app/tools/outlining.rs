//! The tools that take a line or an outline from the pointer: selecting by area, measuring, and editing polygons.

use super::{InHand, Stroke, Tool};
use crate::app::command::Command;
use crate::app::map::{Gesture, Motion};
use crate::app::selecting::Choice;
use crate::app::selection::Combining;
use crate::data::geometry::{LonLat, Track, distance_m};
use crate::engine::index::Model;
use crate::engine::tools::{Snap, route, snap, snap_to_references, zones};
use crate::support::wording::Units;

/// The line that a user's clicks have made so far.
#[derive(Default)]
pub struct Outline {
    /// The vertices that each click added. One that follows the roads adds many.
    stretches: Vec<Vec<LonLat>>,
    /// Where each click fell on a centerline, if it did.
    on_roads: Vec<Option<Snap>>,
    /// The last route that was looked for, with its two ends, since the pointer often rests.
    last_route: Option<([Snap; 2], Option<Vec<LonLat>>)>,
    /// Whether a measured line is complete, so that the next click starts another.
    is_finished: bool,
}

impl Outline {
    pub fn starting_at(position: LonLat) -> Self {
        Self { stretches: vec![vec![position]], on_roads: vec![None], ..Self::default() }
    }

    pub fn is_empty(&self) -> bool {
        self.stretches.is_empty()
    }

    pub fn take_back_click(&mut self) -> bool {
        self.is_finished = false;
        self.on_roads.pop();
        self.stretches.pop().is_some()
    }

    fn add(&mut self, stretch: Vec<LonLat>, on_road: Option<Snap>) {
        self.stretches.push(stretch);
        self.on_roads.push(on_road);
    }

    /// Returns the vertices along the centerlines from the last click to a spot on one.
    fn route_to(&mut self, model: &Model, to: Snap) -> Option<Vec<LonLat>> {
        let ends = [(*self.on_roads.last()?)?, to];
        if self.last_route.as_ref().is_none_or(|(own, _)| *own != ends) {
            self.last_route = Some((ends, route(model, ends[0], ends[1])));
        }
        Some(self.last_route.as_ref()?.1.as_ref()?[1..].into())
    }
}

impl Tool {
    fn closes_its_outline(self) -> bool {
        matches!(self, Self::SelectLasso | Self::DrawPolygon | Self::Annex)
    }

    pub fn can_follow_roads(self) -> bool {
        self == Self::Measure || self.edits_polygons()
    }
}

impl InHand {
    pub(super) fn outlining_instructions(&self) -> &'static str {
        match self.tool {
            Tool::SelectBox => "Drag a rectangle. Shift adds to the selection, and Ctrl removes from it.",
            Tool::SelectLasso if self.outline.is_empty() => {
                "Drag around the features, or click the corners of a polygon. Shift adds, and Ctrl removes."
            }
            Tool::Measure => "Click where to measure from.",
            _ if !self.outline.is_empty() => {
                "Click each vertex. Enter or a double click finishes, Backspace takes one back."
            }
            Tool::CutPolygon => "Draw a line across the polygon, from edge to edge.",
            Tool::ReshapePolygon => {
                "Draw the new edge. Start and end on the outline, or across it. The neighbors follow."
            }
            Tool::Annex => "Click the corners of the area to annex.",
            _ => "Click the corners of the new polygon. Those that it covers give up the ground.",
        }
    }

    /// Ends the line, and returns what it asks for. A line with too few vertices goes on.
    pub(super) fn finish_outline(&mut self, combining: Combining) -> Option<Command> {
        let line = self.outline.stretches.concat();
        if line.len() < if self.tool.closes_its_outline() { 3 } else { 2 } {
            return None;
        }
        if self.tool == Tool::Measure {
            self.outline.is_finished = true;
            return None;
        }
        // An edit that is refused leaves its line, to be mended.
        if !self.tool.edits_polygons() {
            self.outline = Outline::default();
        }
        Some(match self.tool {
            Tool::DrawPolygon => Command::Stroke(Stroke::DrawPolygon { zones: self.zones?, outline: line }),
            Tool::CutPolygon => {
                Command::Stroke(Stroke::CutPolygon { zones: self.zones?, selected: self.polygon, line })
            }
            Tool::ReshapePolygon => {
                Command::Stroke(Stroke::ReshapePolygon { zones: self.zones?, selected: self.polygon, line })
            }
            Tool::Annex => Command::AskToAnnex(line),
            _ => Command::Select(Choice::Area(line), combining),
        })
    }

    pub(super) fn drag_box(&mut self, gesture: Option<Gesture>) -> Option<Command> {
        self.sketch.takes_drags = true;
        let Gesture { at, pressed_at, motion, modifiers, .. } = gesture?;
        if matches!(motion, Motion::Drag) && self.outline.is_empty() {
            self.outline = Outline::starting_at(pressed_at?);
        }
        let from = *self.outline.stretches.first()?.first()?;
        let corners = vec![from, [at[0], from[1]], at, [from[0], at[1]], from];
        if motion == Motion::Drag {
            self.sketch.lines.push(corners);
            return None;
        }
        self.outline = Outline::default();
        (motion == Motion::Drop).then(|| Command::Select(Choice::Area(corners), Combining::of(modifiers)))
    }

    /// Snaps the pointer for an outline. Returns its position, and its spot on a centerline if it is on one.
    fn aim_outline(&mut self, model: &Model, gesture: Gesture) -> (LonLat, Option<Snap>) {
        let Gesture { at, reach_m, .. } = gesture;
        if !self.tool.can_follow_roads() || gesture.modifiers.alt {
            return (at, None);
        }
        let on_road = snap(model, at, reach_m, |_| true);
        let zones = self.zones.filter(|_| self.tool.edits_polygons());
        let on_polygon = zones.and_then(|zones| zones::snap_to_polygons(model, zones.layer, at, reach_m));
        let of_road = on_road.map(|snap| (snap.at, snap.target));
        let preferred = if self.follows_roads { of_road.or(on_polygon) } else { on_polygon.or(of_road) };
        self.sketch.snap = preferred.or_else(|| snap_to_references(model, at, reach_m));
        (self.sketch.snap.map_or(at, |(at, _)| at), on_road.filter(|_| preferred == of_road))
    }

    pub(super) fn outline(
        &mut self,
        model: &Model,
        gesture: Option<Gesture>,
        units: Units,
    ) -> Option<Command> {
        self.sketch.takes_drags = self.tool == Tool::SelectLasso;
        let (mut line, mut is_off_road) = (self.outline.stretches.concat(), false);
        if let Some(gesture) = gesture {
            if self.outline.is_finished && gesture.motion == Motion::Click {
                (self.outline, line) = Default::default();
            }
            let (at, on_road) = self.aim_outline(model, gesture);
            let is_new = line.last().is_none_or(|&last| distance_m(last, at) > gesture.reach_m / 2.0);
            let traced =
                on_road.filter(|_| self.follows_roads).and_then(|to| self.outline.route_to(model, to));
            is_off_road = self.follows_roads && traced.is_none() && is_new && !line.is_empty();
            let stretch = traced.unwrap_or_else(|| vec![at]);
            if is_new && !self.outline.is_finished {
                line.extend(&stretch);
            }
            match gesture.motion {
                Motion::Click | Motion::DoubleClick | Motion::Drag if is_new => {
                    self.outline.add(stretch, on_road)
                }
                Motion::DoubleClick | Motion::SecondaryClick | Motion::Drop => {
                    return self.finish_outline(Combining::of(gesture.modifiers));
                }
                _ => {}
            }
        }
        if let (Tool::Measure, Some(track)) = (self.tool, Track::new(std::iter::once(&line[..]))) {
            let remark = if is_off_road && !self.outline.is_finished {
                " The last stretch is straight: no centerlines lead there."
            } else {
                ""
            };
            self.hint = format!("{}.{remark}", units.measured(track.length_m));
        }
        line.extend(line.first().copied().filter(|_| self.tool.closes_its_outline()));
        self.sketch.lines.push(line);
        if self.tool != Tool::SelectLasso {
            self.sketch.dots =
                self.outline.stretches.iter().filter_map(|stretch| stretch.last().copied()).collect();
        }
        None
    }
}
