//! The slippy map. walkers draws the basemap; the data are one cached picture when there is much in
//! view, and shapes with labels when there is little.

mod basemap;
mod bulk;
mod controls;
mod detail;
mod highlight;
mod label_grid;
mod labels;
mod picture;
mod polygons;
mod sketch;

pub use basemap::{Basemap, BasemapChoice};
pub use detail::legend_mark;
use egui::{Pos2, Rect, Response, Ui};
pub use highlight::Highlight;
pub use sketch::{Gesture, Motion, Sketch};

use super::Shell;
use super::theme::{self, Tokens};
use crate::data::geometry::{Bounds, Ground, Xy};
use crate::data::schema::Feature;
use crate::engine::findings::Analysis;
use crate::engine::fishbone::Bone;
use crate::engine::fishbone::{ALL_SHOWN, Shown};
use crate::output::render::{Scene, Style, Viewport};
use crate::project::file::View;

const ZOOMS: std::ops::RangeInclusive<f64> = 2.0..=22.0;
/// How near, in points, the pointer must be to a feature.
const REACH: f32 = 10.0;

/// What a view draws over the data.
pub struct Overlay<'a> {
    pub highlight: Option<&'a Highlight>,
    /// Fishbones as they would be after a fix.
    pub preview: &'a [Bone],
    pub caption: Option<String>,
    /// Labelled spots where a call would land.
    pub pins: Vec<(Xy, String)>,
    pub draggable: &'a [usize],
    /// A lesson's buildings, each by two opposite corners.
    pub buildings: Vec<[Xy; 2]>,
    /// With a tool in hand, the pointer works the tool and selects nothing.
    pub sketch: Option<&'a Sketch>,
    /// For each `Status`.
    pub shown: Shown,
    /// A lesson's scene is nowhere, and is always labelled in full.
    pub is_diagram: bool,
}

impl Default for Overlay<'_> {
    fn default() -> Self {
        Self {
            highlight: None,
            preview: &[],
            caption: None,
            pins: Vec::new(),
            draggable: &[],
            buildings: Vec::new(),
            sketch: None,
            shown: ALL_SHOWN,
            is_diagram: false,
        }
    }
}

#[derive(Clone, Copy)]
pub struct Drag {
    pub point: usize,
    pub to: Xy,
    pub is_dropped: bool,
}

#[derive(Default)]
pub struct Output {
    /// A click, on a feature or on nothing.
    pub clicked: Option<Option<Feature>>,
    pub dragged: Option<Drag>,
    pub gesture: Option<Gesture>,
}

#[derive(Default)]
pub struct MapView {
    /// `None` until the data have been framed.
    view: Option<View>,
    to_frame: Option<Bounds>,
    /// What was last on the screen because the user put it there, and not to frame a selection.
    chosen_bounds: Option<Bounds>,
    is_framed: bool,
    /// The map's size when everything was fitted into it, for as long as the user has not moved it.
    fitted_to: Option<[f32; 2]>,
    /// A point, or a tool's handle.
    in_hand: Option<usize>,
    memory: walkers::MapMemory,
    bulk: bulk::Bulk,
    picture: Option<picture::Request>,
    /// Where the pointer was in the last frame drawn.
    pub pointer: Option<Xy>,
}

/// The map as it is in this frame.
struct Canvas<'a> {
    painter: egui::Painter,
    rect: Rect,
    viewport: Viewport,
    analysis: &'a Analysis,
    scene: Scene,
    overlay: &'a Overlay<'a>,
    tokens: &'static Tokens,
    style: Style,
}

impl Canvas<'_> {
    /// Whether single structures can be told apart.
    fn is_close(&self) -> bool {
        const FURTHEST_METRES_PER_POINT: f64 = 2.6;
        self.viewport.metres_per_pixel() <= FURTHEST_METRES_PER_POINT || self.overlay.is_diagram
    }

    fn screen(&self, lonlat: Xy) -> Pos2 {
        self.rect.min + self.viewport.pixel(lonlat).into()
    }

    fn lonlat(&self, screen: Pos2) -> Xy {
        self.viewport.lonlat((screen - self.rect.min).into())
    }

    /// The nearest point within reach, or else the nearest road, or else a polygon.
    fn feature_at(&self, screen: Pos2) -> Option<Feature> {
        let (position, reach_m) = (self.lonlat(screen), f64::from(REACH) * self.viewport.metres_per_pixel());
        let ground = Ground::at(position[1]);
        let area = Bounds::of([position]).grown_m(&ground, reach_m);
        let nearest = |found: &mut dyn Iterator<Item = (f64, Feature)>| {
            found
                .filter(|&(apart_m, _)| apart_m <= reach_m)
                .min_by(|a, b| a.0.total_cmp(&b.0))
                .map(|(_, feature)| feature)
        };
        let mut points = detail::points_in(&self.scene, &area, self.style.shown)
            .map(|mark| (ground.distance_m(mark.position, position), Feature::point(mark.row)));
        let mut roads = self.scene.road_tree.within(&area).filter_map(|(row, _)| {
            Some((
                self.scene.roads.track(row as usize)?.spot(position).distance_m,
                Feature::road(row as usize),
            ))
        });
        nearest(&mut points).or_else(|| nearest(&mut roads)).or_else(|| self.polygon_at(position, area))
    }

    /// A polygon whose edge or name is within reach. Where there are several, each click takes the next.
    fn polygon_at(&self, position: Xy, reach: Bounds) -> Option<Feature> {
        let ground = Ground::at(position[1]);
        let mut polygons = Vec::new();
        for boundary in self.scene.surveys.iter() {
            polygons.extend(boundary.polygons_at(position).into_iter().filter(|polygon| {
                let region = boundary.region(polygon.row());
                let mut spots = region.edges_in(&reach).map(|edge| ground.nearest_on(edge, position));
                let is_by_its_name = region
                    .middle()
                    .is_some_and(|middle| self.screen(middle).distance(self.screen(position)) < 4.0 * REACH);
                is_by_its_name || spots.any(|spot| reach.intersects(&Bounds::of([spot])))
            }));
        }
        let is_lit = |polygon: &Feature| {
            self.highlight().is_some_and(|highlight| highlight.polygons.contains(polygon))
        };
        let next = polygons.iter().rposition(is_lit).map_or(0, |last| last + 1);
        polygons.get(next).or(polygons.first()).copied()
    }
}

impl MapView {
    pub fn at(view: Option<View>) -> Self {
        Self {
            view: view.filter(|view| ZOOMS.contains(&view.zoom) && view.lat.abs() <= 85.0),
            ..Self::default()
        }
    }

    pub fn view(&self) -> Option<View> {
        self.view
    }

    pub fn bounds(&self) -> Option<Bounds> {
        self.chosen_bounds
    }

    pub fn frame(&mut self, bounds: Bounds) {
        self.to_frame = Some(bounds).filter(|bounds| !bounds.is_empty());
    }

    pub fn show_everything(&mut self) {
        (self.view, self.to_frame, self.is_framed) = (None, None, false);
    }

    pub fn zoom_by(&mut self, levels: f64) {
        for view in self.view.iter_mut() {
            view.zoom = (view.zoom + levels).clamp(*ZOOMS.start(), *ZOOMS.end());
        }
        (self.is_framed, self.fitted_to) = (false, None);
    }

    #[cfg(any(test, feature = "benchmarks"))]
    pub fn is_drawing(&self) -> bool {
        self.bulk.is_drawing()
    }

    fn look_at(&mut self, viewport: Viewport) {
        let [lon, lat] = viewport.centre();
        self.view = Some(View {
            lon: lon.clamp(-180.0, 180.0),
            lat: lat.clamp(-85.0, 85.0),
            zoom: viewport.zoom().clamp(*ZOOMS.start(), *ZOOMS.end()),
        });
        self.fitted_to = None;
    }

    fn viewport(&mut self, scene: &Scene, size: [f32; 2], overlay: &Overlay) -> Viewport {
        let (is_diagram, has_a_spot) =
            (overlay.is_diagram, overlay.highlight.is_some_and(|highlight| highlight.spot.is_some()));
        if let Some(bounds) = self.to_frame.take() {
            self.look_at(Viewport::fitting(&bounds, size, 50.0, if has_a_spot { 20.5 } else { 18.6 }));
            self.is_framed = true;
        } else if self.view.is_none() || self.fitted_to.is_some_and(|fitted| fitted != size) {
            let bounds = Some(scene.bounds())
                .filter(|bounds| !bounds.is_empty())
                .unwrap_or(Bounds::of([[-125.0, 25.0], [-67.0, 49.0]]));
            self.look_at(if is_diagram {
                Viewport::fitting(&bounds, size, 64.0, 21.0)
            } else {
                Viewport::fitting(&bounds, size, 20.0, 18.6)
            });
            self.fitted_to = Some(size);
        }
        let view = self.view.unwrap_or(View { lon: 0.0, lat: 0.0, zoom: *ZOOMS.start() });
        Viewport::new([view.lon, view.lat], view.zoom, size)
    }

    /// Pans and zooms. Each notch of the wheel is half a level, whatever the frame rate, and the spot under the pointer stays put.
    fn navigate(&mut self, ui: &Ui, response: &Response, viewport: Viewport, has_tool: bool) {
        let notches = |event: &egui::Event| match *event {
            egui::Event::MouseWheel { unit: egui::MouseWheelUnit::Point, delta, .. } => {
                f64::from(delta.y) / 100.0
            }
            egui::Event::MouseWheel { delta, .. } => f64::from(delta.y) / 2.0,
            egui::Event::Zoom(factor) => f64::from(factor).log2(),
            _ => 0.0,
        };
        let wheel: f64 =
            if response.hovered() { ui.input(|input| input.events.iter().map(notches).sum()) } else { 0.0 };
        let levels = wheel + f64::from(response.double_clicked() && !has_tool);
        let shift = if self.in_hand.is_none() { response.drag_delta() } else { egui::Vec2::ZERO };
        if levels == 0.0 && shift == egui::Vec2::ZERO {
            return;
        }
        let zoom = (viewport.zoom() + levels).clamp(*ZOOMS.start(), *ZOOMS.end());
        let (middle, pointer) = (
            response.rect.size() / 2.0,
            response.hover_pos().unwrap_or(response.rect.center()) - response.rect.min,
        );
        let centre = pointer + (middle - pointer) * (viewport.zoom() - zoom).exp2() as f32 - shift;
        self.look_at(Viewport::new(viewport.lonlat(centre.into()), zoom, viewport.size));
        self.is_framed = false;
        ui.ctx().request_repaint();
    }

    fn interact(&mut self, ui: &Ui, response: &Response, canvas: &Canvas) -> Output {
        self.pointer = response.hover_pos().map(|screen| canvas.lonlat(screen));
        if let Some(sketch) = canvas.overlay.sketch {
            let gesture = sketch.gesture(ui, response, canvas, &mut self.in_hand);
            self.navigate(ui, response, canvas.viewport, true);
            return Output { gesture, ..Output::default() };
        }
        // From further out, a hand that meant to pan would throw the point miles.
        let draggable = if canvas.is_close() { canvas.overlay.draggable } else { &[] };
        let draggable_at = |screen: Pos2| {
            let apart = draggable.iter().filter_map(|&row| {
                Some((canvas.screen(canvas.scene.points.point(row)?).distance(screen), row))
            });
            apart
                .filter(|&(apart, _)| apart <= REACH * canvas.style.scale)
                .min_by(|a, b| a.0.total_cmp(&b.0))
                .map(|(_, row)| row)
        };
        if response.drag_started() {
            self.in_hand = ui.input(|input| input.pointer.press_origin()).and_then(draggable_at);
        }
        if self.in_hand.is_some() || response.hover_pos().and_then(draggable_at).is_some() {
            ui.ctx().set_cursor_icon(egui::CursorIcon::Move);
        }
        self.navigate(ui, response, canvas.viewport, false);
        // A point let go of off the map stays where it was.
        let to = response
            .interact_pointer_pos()
            .filter(|&screen| canvas.rect.contains(screen))
            .map(|screen| canvas.lonlat(screen));
        let dragged =
            self.in_hand.zip(to).map(|(point, to)| Drag { point, to, is_dropped: response.drag_stopped() });
        self.in_hand.take_if(|_| !response.dragged());
        Output {
            clicked: response
                .interact_pointer_pos()
                .filter(|_| response.clicked())
                .map(|screen| canvas.feature_at(screen)),
            dragged,
            gesture: None,
        }
    }

    /// Fills the space that is left. `revision` changes whenever the analysis does.
    pub fn ui(
        &mut self,
        ui: &mut Ui,
        analysis: &Analysis,
        revision: u64,
        overlay: &Overlay,
        shell: &mut Shell,
    ) -> Output {
        let (rect, scene) = (ui.available_rect_before_wrap(), Scene::of(analysis));
        if rect.width() < 60.0 || rect.height() < 20.0 {
            return Output::default();
        }
        let viewport = self.viewport(&scene, rect.size().into(), overlay);
        if !self.is_framed {
            self.chosen_bounds = Some(viewport.bounds());
        }
        let tokens = if !overlay.is_diagram && shell.basemap.is_showing() {
            theme::over_basemap()
        } else {
            theme::tokens(ui)
        };
        let painter = ui.painter_at(rect);
        painter.rect_filled(rect, 0.0, theme::colour(tokens.map.ground));
        let response = shell.basemap.ui(ui, &mut self.memory, &viewport, overlay.is_diagram);
        response.widget_info(|| egui::WidgetInfo::labeled(egui::Role::Canvas, true, "Map"));

        let thick = (if overlay.is_diagram { 1.3 } else { 1.0 }) * if shell.presenting { 1.35 } else { 1.0 };
        let style = Style {
            palette: tokens.map,
            colouring: shell.preferences.colouring,
            scale: thick,
            shown: overlay.shown,
        };
        let canvas = Canvas { painter, rect, viewport, analysis, scene, overlay, tokens, style };
        let output = self.interact(ui, &response, &canvas);
        let visible = detail::Visible::of(&canvas);
        if visible.is_complete {
            self.bulk.rest()
        } else {
            self.bulk.ui(ui, &canvas, revision)
        }
        polygons::draw(&canvas, visible.is_complete);
        detail::draw(&canvas, &visible, output.dragged.filter(|_| !overlay.is_diagram));
        labels::draw(&canvas, &visible);
        if let Some(sketch) = overlay.sketch {
            sketch.draw(&canvas);
        }
        controls::ui(ui, &canvas, shell, self.picture.is_some());
        picture::advance(&mut self.picture, ui, rect);
        output
    }
}
