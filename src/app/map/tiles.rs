//! Keeps the tiles of one imagery layer as textures. Workers draw those that are wanted, so no frame waits for a file or
//! a server.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use egui::{Color32, ColorImage, Context, Painter, Rect, TextureHandle, TextureOptions, pos2};
use lru::LruCache;

use crate::data::geometry::mercator::{MapTile, TILE_PIXELS};
use crate::output::render::Viewport;
use crate::store::imagery::{DrawnTile, Imagery};
use crate::support::error::{Error, Kind};
use crate::support::progress::Progress;

/// At least this many textures are kept, which is 40 MB.
const FEWEST_KEPT: usize = 160;
const MOST_UPLOADS_IN_A_FRAME: usize = 6;
const WORKERS_FOR_FILES: usize = 2;
const WORKERS_FOR_A_SERVER: usize = 6;
/// A tile that failed is asked for again after this long, if it is still in view.
const RETRY_AFTER: Duration = Duration::from_secs(30);
/// Until a tile arrives, one from up to this many zoom levels further out is stretched over its place.
const STAND_IN_LEVELS: usize = 6;

struct Kept {
    /// It is `None` where the imagery has nothing.
    texture: Option<TextureHandle>,
    failure: Option<(Instant, Error)>,
}

/// What the workers and the window share.
#[derive(Default)]
struct Work {
    /// The tiles that no worker has yet, the most urgent last.
    waiting: Vec<MapTile>,
    running: Vec<(MapTile, Arc<Progress>)>,
    finished: Vec<(MapTile, DrawnTile)>,
    workers: usize,
}

pub struct Tiles {
    pub imagery: Arc<Imagery>,
    kept: LruCache<MapTile, Kept>,
    work: Arc<Mutex<Work>>,
    /// The tiles that this frame lacks, the most urgent last.
    wanted: Vec<MapTile>,
    painted_in_frame: usize,
    /// Why a tile that was in view at the last painting could not be drawn.
    pub failure: Option<Error>,
}

fn lock(work: &Mutex<Work>) -> MutexGuard<'_, Work> {
    work.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Takes the most urgent tile. If there is none, the worker is counted out.
fn next_tile(work: &Mutex<Work>) -> Option<(MapTile, Arc<Progress>)> {
    let mut work = lock(work);
    let Some(tile) = work.waiting.pop() else {
        work.workers -= 1;
        return None;
    };
    work.running.push((tile, Arc::default()));
    work.running.last().cloned()
}

fn draw_tiles(imagery: &Imagery, work: &Mutex<Work>, ctx: &Context) {
    while let Some((tile, progress)) = next_tile(work) {
        let damaged =
            |_| Ok(DrawnTile { failure: Some(Error::new("a picture is damaged")), ..DrawnTile::default() });
        let drawn = catch_unwind(AssertUnwindSafe(|| imagery.tile(tile, &progress))).unwrap_or_else(damaged);
        let mut work = lock(work);
        work.running.retain(|(own, _)| *own != tile);
        work.finished.extend(drawn.ok().map(|drawn| (tile, drawn)));
        ctx.request_repaint();
    }
}

impl Tiles {
    pub fn new(imagery: Arc<Imagery>) -> Self {
        Self {
            imagery,
            kept: LruCache::unbounded(),
            work: Arc::default(),
            wanted: Vec::new(),
            painted_in_frame: 0,
            failure: None,
        }
    }

    pub fn is_loading(&self) -> bool {
        let work = lock(&self.work);
        !(self.wanted.is_empty()
            && work.waiting.is_empty()
            && work.running.is_empty()
            && work.finished.is_empty())
    }

    /// Returns the texture for a tile's place and the part of it to show.
    fn texture_for(&mut self, tile: MapTile) -> Option<(egui::TextureId, Rect)> {
        for holder in std::iter::successors(Some(tile), |own| own.parent()).take(1 + STAND_IN_LEVELS) {
            let Some(kept) =
                self.kept.get(&holder).filter(|kept| kept.texture.is_some() || kept.failure.is_none())
            else {
                continue;
            };
            let across = 1 << (tile.zoom - holder.zoom);
            let corner = |more: u32| {
                pos2((tile.x % across + more) as f32, (tile.y % across + more) as f32) / across as f32
            };
            return Some((kept.texture.as_ref()?.id(), Rect::from_min_max(corner(0), corner(1))));
        }
        None
    }

    /// Paints the tiles that are at hand, and notes those that are not. `viewport` is the view that fills `rect`.
    pub fn paint(&mut self, painter: &Painter, rect: Rect, viewport: &Viewport, opacity: f32) {
        let place_of = |tile: MapTile| {
            let [low, high] =
                [0.0, TILE_PIXELS as f64].map(|at| rect.min + viewport.pixel(tile.lonlat([at; 2])).into());
            Rect::from_min_max(low, high)
        };
        let mut tiles = viewport.tiles(painter.pixels_per_point());
        tiles.retain(|tile| tile.bounds().intersects(&self.imagery.bounds));
        tiles.sort_by_cached_key(|&tile| {
            std::cmp::Reverse(place_of(tile).center().distance(rect.center()) as u32)
        });
        (self.painted_in_frame, self.failure) = (self.painted_in_frame + tiles.len(), None);
        for tile in tiles {
            match self.kept.get(&tile) {
                None => self.wanted.push(tile),
                Some(Kept { failure: Some((when, error)), .. }) => {
                    self.failure = Some(error.clone());
                    if when.elapsed() > RETRY_AFTER && error.kind != Kind::NeedsToken {
                        self.wanted.push(tile);
                    }
                }
                Some(_) => {}
            }
            if let Some((texture, part)) = self.texture_for(tile) {
                painter.image(texture, place_of(tile), part, Color32::WHITE.gamma_multiply(opacity));
            }
        }
    }

    /// Takes in the tiles that are done, and hands the workers those that this frame lacked, in place of any others.
    pub fn end_frame(&mut self, ctx: &Context) {
        let (mut work, mut wanted) = (lock(&self.work), std::mem::take(&mut self.wanted));
        for (_, progress) in work.running.iter().filter(|(tile, _)| !wanted.contains(tile)) {
            progress.cancel();
        }
        let mut seen = foldhash::HashSet::from_iter(
            work.running.iter().map(|own| own.0).chain(work.finished.iter().map(|own| own.0)),
        );
        wanted.retain(|&tile| seen.insert(tile));
        work.waiting = wanted;
        let most = if self.imagery.is_on_a_server { WORKERS_FOR_A_SERVER } else { WORKERS_FOR_FILES };
        while work.workers < most.min(work.waiting.len() + work.running.len()) {
            work.workers += 1;
            let (imagery, work, ctx) = (self.imagery.clone(), self.work.clone(), ctx.clone());
            std::thread::spawn(move || draw_tiles(&imagery, &work, &ctx));
        }
        let count = work.finished.len().min(MOST_UPLOADS_IN_A_FRAME);
        let finished = Vec::from_iter(work.finished.drain(..count));
        drop(work);
        for (tile, DrawnTile { rgba, failure }) in finished {
            let upload = || {
                ctx.load_texture(
                    "imagery",
                    ColorImage::from_rgba_premultiplied([TILE_PIXELS; 2], &rgba),
                    TextureOptions::LINEAR,
                )
            };
            self.kept.put(
                tile,
                Kept {
                    texture: (!rgba.is_empty()).then(upload),
                    failure: failure.map(|error| (Instant::now(), error)),
                },
            );
            ctx.request_repaint();
        }
        let most_kept = FEWEST_KEPT.max(2 * std::mem::take(&mut self.painted_in_frame));
        while self.kept.len() > most_kept {
            self.kept.pop_lru();
        }
    }
}

impl Drop for Tiles {
    fn drop(&mut self) {
        let mut work = lock(&self.work);
        work.waiting.clear();
        work.running.iter().for_each(|(_, progress)| progress.cancel());
    }
}
