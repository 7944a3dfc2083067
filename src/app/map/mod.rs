//! The slippy map. walkers draws the basemap. The data are drawn as one cached texture when many features are in view,
//! and as individual shapes with labels when few are.

mod basemap;
mod bulk;
mod controls;
mod detail;
mod earlier;
mod highlight;
mod label_grid;
mod labels;
mod legend;
mod picture;
mod polygons;
mod selected;
mod sketch;
mod software;
mod tiles;
mod underlays;

use std::sync::Arc;

pub use basemap::{Basemap, BasemapChoice};
pub use detail::legend_mark;
pub use earlier::Earlier;
use egui::{Pos2, Rect, Response, Ui};
pub use highlight::Highlight;
pub use legend::other_colors;
pub use picture::PictureSize;
pub use sketch::{Gesture, Motion, Sketch};
pub use underlays::{Surface, Underlays};

use super::Shell;
use super::selection::Picked;
use super::theme::{self, Tokens};
use crate::data::geometry::{Bounds, Ground, LonLat, Region, edges_of};
use crate::data::layer::ShapeKind;
use crate::data::schema::{Appearance, Feature};
use crate::engine::findings::Analysis;
use crate::engine::fishbone::Bone;
use crate::engine::fishbone::{ALL_SHOWN, Shown};
use crate::output::render::{Scene, Style, Underlay, Viewport};
use crate::project::file::View;

const ZOOMS: std::ops::RangeInclusive<f64> = 2.0..=22.0;
/// The pointer hits a feature within this distance, in screen points.
const REACH: f32 = 10.0;
/// Web Mercator ends at about this latitude.
const MAX_LATITUDE: f64 = 85.0;
/// The map shows the contiguous United States when the data have no extent.
const DEFAULT_EXTENT: [LonLat; 2] = [[-125.0, 25.0], [-67.0, 49.0]];

/// What a view draws over the data.
pub struct Overlay<'a> {
    pub highlight: Option<&'a Highlight>,
    /// A selection of several features, each of which is marked.
    pub selected: Option<&'a Arc<Picked>>,
    /// Fishbones as they would be after a fix.
    pub preview: &'a [Bone],
    /// Features as they were in an earlier edition.
    pub earlier: &'a [Earlier],
    pub caption: Option<String>,
    /// The positions where a call would be mapped, each with its label.
    pub pins: Vec<(LonLat, String)>,
    /// The rows of the address points that the user may drag.
    pub draggable: &'a [usize],
    /// A lesson's buildings, each given by two opposite corners.
    pub buildings: Vec<[LonLat; 2]>,
    /// The active editing tool's sketch. While there is one, the pointer works the tool and selects nothing.
    pub sketch: Option<&'a Sketch>,
    /// Whether points of each `Status` are drawn.
    pub shown: Shown,
    /// Whether the map shows a lesson's made-up scene, which has no basemap and is always fully labeled.
    pub is_diagram: bool,
}

impl Default for Overlay<'_> {
    fn default() -> Self {
        Self {
            highlight: None,
            selected: None,
            preview: &[],
            earlier: &[],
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

/// An address point that is being dragged, or has just been dropped.
#[derive(Clone, Copy)]
pub struct Drag {
    pub point: usize,
    pub to: LonLat,
    pub is_dropped: bool,
}

/// What the user did on the map in this frame.
#[derive(Default)]
pub struct Output {
    /// This is `Some(Some(feature))` after a click on a feature, and `Some(None)` after a click on empty ground.
    pub clicked: Option<Option<Feature>>,
    pub dragged: Option<Drag>,
    pub gesture: Option<Gesture>,
    /// The position of a click with either button.
    pub clicked_at: Option<LonLat>,
    /// What a right click was on. It is `Some(None)` on empty ground.
    pub right_clicked: Option<Option<Feature>>,
    /// The map's own response, on which a menu can be opened.
    pub response: Option<Response>,
}

#[derive(Default)]
pub struct MapView {
    /// The center and zoom level. It is `None` until the map has first been zoomed to the data.
    view: Option<View>,
    /// The extent to zoom to in the next frame.
    to_frame: Option<Bounds>,
    /// The last extent that the user chose. Zooming to a selection does not change it.
    chosen_bounds: Option<Bounds>,
    /// The extent that was drawn last.
    shown_bounds: Bounds,
    /// Whether the current extent comes from zooming to a selection.
    is_framed: bool,
    /// The map's size when it was zoomed to the full extent. It is cleared when the map is panned or zoomed.
    fitted_to: Option<[f32; 2]>,
    /// The row of the address point being dragged, or the index of the tool handle being dragged.
    in_hand: Option<usize>,
    memory: walkers::MapMemory,
    /// The texture of the checked layers, by their style, their revision and their appearances.
    bulk: bulk::Bulk<(Style, u64, Vec<Appearance>)>,
    /// The texture of the selection, by its serial number and the revision.
    selected: bulk::Bulk<[u64; 2]>,
    picture: Option<picture::Request>,
    /// Where the pointer was in the last frame drawn.
    pub pointer: Option<LonLat>,
}

/// Everything needed to draw the map in one frame.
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
    /// Returns whether the map is zoomed in far enough to tell single structures apart.
    fn is_close(&self) -> bool {
        const FURTHEST_METRES_PER_POINT: f64 = 2.6;
        self.viewport.metres_per_pixel() <= FURTHEST_METRES_PER_POINT || self.overlay.is_diagram
    }

    fn screen(&self, lonlat: LonLat) -> Pos2 {
        self.rect.min + self.viewport.pixel(lonlat).into()
    }

    fn lonlat(&self, screen: Pos2) -> LonLat {
        self.viewport.lonlat((screen - self.rect.min).into())
    }

    /// Returns the nearest address point within reach of a screen position, or else the nearest centerline, or else a
    /// polygon, or else a feature of a reference layer.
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
        let mut roads =
            self.scene.road_tree.within(&area).filter(|_| !self.scene.roads_appearance.is_hidden).filter_map(
                |(row, _)| {
                    Some((
                        self.scene.roads.track(row as usize)?.spot(position).distance_m,
                        Feature::road(row as usize),
                    ))
                },
            );
        nearest(&mut points)
            .or_else(|| nearest(&mut roads))
            .or_else(|| self.polygon_at(position, area))
            .or_else(|| self.reference_at(position, area, reach_m))
    }

    /// Returns a feature of the top reference layer that has one there. Successive clicks go down through the layers.
    fn reference_at(&self, position: LonLat, reach: Bounds, reach_m: f64) -> Option<Feature> {
        let (ground, mut found) = (Ground::at(position[1]), Vec::new());
        for (table, features) in self.analysis.model.tables.shown_references().rev() {
            let layer = &features.layer;
            let apart_m = |row: usize| match layer.shapes.kind {
                ShapeKind::Polygon => Region::new(layer.parts(row)).encloses(position).then_some(0.0),
                _ => {
                    let on_edges = edges_of(layer.parts(row)).map(|edge| ground.nearest_on(edge, position));
                    layer
                        .vertices(row)
                        .iter()
                        .copied()
                        .chain(on_edges)
                        .map(|at| ground.distance_m(position, at))
                        .reduce(f64::min)
                }
            };
            let near = features
                .tree
                .within(&reach)
                .filter_map(|(row, _)| Some((apart_m(row as usize)?, row as usize)));
            let nearest = near
                .filter(|&(own_m, _)| own_m <= reach_m)
                .min_by(|a, b| a.0.total_cmp(&b.0).then(a.1.cmp(&b.1)));
            found.extend(nearest.map(|(_, row)| Feature::new(table.id, row)));
        }
        let picked = self.overlay.highlight.and_then(|highlight| highlight.reference);
        let next = found.iter().position(|&own| Some(own) == picked).map_or(0, |place| place + 1);
        found.get(next).or(found.first()).copied()
    }

    /// Returns a polygon whose edge or label is within reach. Where there are several, successive clicks cycle through
    /// them.
    fn polygon_at(&self, position: LonLat, reach: Bounds) -> Option<Feature> {
        let ground = Ground::at(position[1]);
        let mut polygons = Vec::new();
        for (boundary, _) in self.scene.shown_surveys() {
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
            view: view.filter(|view| ZOOMS.contains(&view.zoom) && view.lat.abs() <= MAX_LATITUDE),
            ..Self::default()
        }
    }

    pub fn view(&self) -> Option<View> {
        self.view
    }

    /// Returns the last extent that the user chose, ignoring any zoom to a selection.
    pub fn bounds(&self) -> Option<Bounds> {
        self.chosen_bounds
    }

    /// Returns whether any of an extent is on screen.
    pub fn shows(&self, bounds: &Bounds) -> bool {
        self.shown_bounds.intersects(bounds)
    }

    /// Zooms to an extent in the next frame, unless the extent is empty.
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
        self.bulk.is_drawing() || self.selected.is_drawing()
    }

    fn look_at(&mut self, viewport: Viewport) {
        let [lon, lat] = viewport.centre();
        self.view = Some(View {
            lon: lon.clamp(-180.0, 180.0),
            lat: lat.clamp(-MAX_LATITUDE, MAX_LATITUDE),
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
                .unwrap_or(Bounds::of(DEFAULT_EXTENT));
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

    /// Pans and zooms. Each notch of the wheel zooms half a level, whatever the frame rate, and the position under the
    /// pointer stays fixed.
    fn navigate(&mut self, ui: &Ui, response: &Response, viewport: Viewport, sketch: Option<&Sketch>) {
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
        let levels = wheel + f64::from(response.double_clicked() && sketch.is_none());
        let works_a_tool = sketch.is_some_and(|sketch| sketch.takes_drags)
            && response.dragged_by(egui::PointerButton::Primary);
        let shift =
            if self.in_hand.is_none() && !works_a_tool { response.drag_delta() } else { egui::Vec2::ZERO };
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
            self.navigate(ui, response, canvas.viewport, Some(sketch));
            return Output { gesture, ..Output::default() };
        }
        // When zoomed out, a drag that was meant to pan would move the point by miles.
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
        self.navigate(ui, response, canvas.viewport, None);
        // A point that is dropped outside the map stays where it was.
        let to = response
            .interact_pointer_pos()
            .filter(|&screen| canvas.rect.contains(screen))
            .map(|screen| canvas.lonlat(screen));
        let dragged =
            self.in_hand.zip(to).map(|(point, to)| Drag { point, to, is_dropped: response.drag_stopped() });
        if !response.dragged() {
            self.in_hand = None;
        }
        let click = if response.clicked() { response.interact_pointer_pos() } else { None };
        let right_click = if response.secondary_clicked() { response.interact_pointer_pos() } else { None };
        Output {
            clicked: click.map(|screen| canvas.feature_at(screen)),
            dragged,
            gesture: None,
            clicked_at: click.or(right_click).map(|screen| canvas.lonlat(screen)),
            right_clicked: right_click.map(|screen| canvas.feature_at(screen)),
            response: Some(response.clone()),
        }
    }

    /// Draws the map in the remaining space and handles the pointer. `revision` must change whenever the analysis does.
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
        self.shown_bounds = viewport.bounds();
        if !self.is_framed {
            self.chosen_bounds = Some(viewport.bounds());
        }
        let is_over_photo = Underlay::has_photo_in(&scene.underlays, &viewport.bounds())
            || (!overlay.is_diagram && shell.basemap.is_a_photo());
        let tokens = if is_over_photo || (!overlay.is_diagram && shell.basemap.is_showing()) {
            theme::over_basemap()
        } else {
            theme::tokens(ui)
        };
        let painter = ui.painter_at(rect);
        painter.rect_filled(rect, 0.0, theme::colour(tokens.map.ground));
        let response = shell.basemap.ui(ui, &mut self.memory, &viewport, overlay.is_diagram);
        response.widget_info(|| egui::WidgetInfo::labeled(egui::Role::Canvas, true, "Map"));

        let symbol_scale =
            (if overlay.is_diagram { 1.3 } else { 1.0 }) * if shell.presenting { 1.35 } else { 1.0 };
        let style = Style {
            palette: tokens.map,
            colouring: shell.preferences.colouring,
            scale: symbol_scale,
            shown: overlay.shown.map(|is_shown| is_shown && !scene.points_appearance.is_hidden),
            is_over_photo,
        };
        let canvas = Canvas { painter, rect, viewport, analysis, scene, overlay, tokens, style };
        let output = self.interact(ui, &response, &canvas);
        let visible = detail::Visible::of(&canvas);
        shell.underlays.paint_map(ui, &canvas);
        if visible.is_complete {
            self.bulk.rest()
        } else {
            let (scene, tint) = (canvas.scene.clone(), canvas.faded(egui::Color32::WHITE, false));
            self.bulk.ui(
                ui,
                &canvas,
                (style, revision, scene.appearances()),
                tint,
                move |pixmap, viewport, style, _| {
                    scene.draw(pixmap, viewport, style);
                    true
                },
            );
        }
        polygons::draw(&canvas, visible.is_complete);
        detail::draw(&canvas, &visible, if overlay.is_diagram { None } else { output.dragged });
        match overlay.selected {
            Some(picked) => {
                let (key, tables, picked) =
                    ([picked.serial, revision], analysis.model.tables.clone(), picked.clone());
                self.selected.ui(
                    ui,
                    &canvas,
                    key,
                    egui::Color32::WHITE,
                    move |pixmap, viewport, style, _| {
                        selected::draw(pixmap, viewport, style.scale, &tables, &picked);
                        true
                    },
                );
            }
            None => self.selected = bulk::Bulk::default(),
        }
        earlier::draw(&canvas);
        labels::draw(&canvas, &visible);
        if let Some(sketch) = overlay.sketch {
            sketch.draw(&canvas);
        }
        controls::ui(ui, &canvas, shell, self.picture.is_some());
        picture::advance(
            &mut self.picture,
            ui,
            &canvas,
            shell.preferences.units,
            shell.underlays.is_loading(),
        );
        output
    }
}
