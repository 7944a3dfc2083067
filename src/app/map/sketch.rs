//! Draws an editing tool's temporary graphics over the map, and turns pointer input into gestures for the tool.

use egui::{Pos2, Rect, Response, Stroke, StrokeKind, Ui, vec2};

use super::{Canvas, REACH};
use crate::data::geometry::LonLat;
use crate::engine::tools::Target;

#[derive(Default, PartialEq)]
pub struct Sketch {
    pub lines: Vec<Vec<LonLat>>,
    pub dots: Vec<LonLat>,
    /// The vertices that can be dragged.
    pub handles: Vec<LonLat>,
    pub snap: Option<(LonLat, Target)>,
    /// Whether dragging with the left button works the tool. The other buttons still pan.
    pub takes_drags: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Motion {
    Hover,
    Click,
    DoubleClick,
    SecondaryClick,
    /// A handle, or the pointer of a tool that takes drags, is being dragged.
    Drag,
    /// Such a drag has just ended.
    Drop,
}

/// What the pointer did in one frame, and where.
#[derive(Clone, Copy, Debug)]
pub struct Gesture {
    pub at: LonLat,
    /// The tolerance for picking and snapping at the current zoom level.
    pub reach_m: f64,
    /// The handle that is under the pointer, or being dragged.
    pub handle: Option<usize>,
    pub motion: Motion,
    /// Where the button that is down was pressed.
    pub pressed_at: Option<LonLat>,
    pub modifiers: egui::Modifiers,
}

impl Sketch {
    fn handle_at(&self, canvas: &Canvas, screen: Pos2) -> Option<usize> {
        let apart = self.handles.iter().map(|&handle| canvas.screen(handle).distance(screen)).enumerate();
        apart
            .filter(|&(_, apart)| apart <= REACH)
            .min_by(|a, b| a.1.total_cmp(&b.1))
            .map(|(handle, _)| handle)
    }

    /// Returns what the pointer does in this frame. `dragged` remembers the dragged handle between frames.
    pub(super) fn gesture(
        &self,
        ui: &Ui,
        response: &Response,
        canvas: &Canvas,
        dragged: &mut Option<usize>,
    ) -> Option<Gesture> {
        if response.drag_started_by(egui::PointerButton::Primary) {
            *dragged = ui
                .input(|input| input.pointer.press_origin())
                .and_then(|screen| self.handle_at(canvas, screen));
        }
        let in_hand = if response.dragged() { *dragged } else { dragged.take() };
        let screen = response
            .interact_pointer_pos()
            .or(response.hover_pos())
            .filter(|&screen| self.takes_drags || canvas.rect.contains(screen))?;
        let handle = in_hand.or_else(|| self.handle_at(canvas, screen));
        ui.ctx().set_cursor_icon(if handle.is_some() {
            egui::CursorIcon::Move
        } else {
            egui::CursorIcon::Crosshair
        });
        let motion = match in_hand {
            Some(_) if response.dragged() => Motion::Drag,
            Some(_) => Motion::Drop,
            None if self.takes_drags && response.dragged_by(egui::PointerButton::Primary) => Motion::Drag,
            None if self.takes_drags && response.drag_stopped_by(egui::PointerButton::Primary) => {
                Motion::Drop
            }
            None if response.double_clicked() => Motion::DoubleClick,
            None if response.secondary_clicked() => Motion::SecondaryClick,
            None if response.clicked() => Motion::Click,
            None => Motion::Hover,
        };
        Some(Gesture {
            at: canvas.lonlat(screen),
            reach_m: f64::from(REACH) * canvas.viewport.metres_per_pixel(),
            handle,
            motion,
            pressed_at: ui.input(|input| input.pointer.press_origin()).map(|screen| canvas.lonlat(screen)),
            modifiers: ui.input(|input| input.modifiers),
        })
    }

    pub(super) fn draw(&self, canvas: &Canvas) {
        let (painter, ink) = (&canvas.painter, canvas.tokens.accent);
        let square = |at: LonLat, side: f32| Rect::from_center_size(canvas.screen(at), vec2(side, side));
        for line in &self.lines {
            painter.line(line.iter().map(|&at| canvas.screen(at)).collect(), Stroke::new(2.5, ink));
        }
        for &dot in &self.dots {
            painter.circle_filled(canvas.screen(dot), 3.5, ink);
        }
        for &handle in &self.handles {
            painter.rect(
                square(handle, 8.0),
                1.0,
                canvas.tokens.surface,
                Stroke::new(1.5, ink),
                StrokeKind::Middle,
            );
        }
        match self.snap {
            Some((at, Target::Line)) => {
                painter.circle_stroke(canvas.screen(at), 7.0, (2.0, canvas.tokens.warning))
            }
            Some((at, _)) => {
                painter.rect_stroke(square(at, 14.0), 0.0, (2.0, canvas.tokens.warning), StrokeKind::Middle)
            }
            None => return,
        };
    }
}
