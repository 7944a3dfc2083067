//! Tracks which parts of the map are still free for a label.

use egui::{Pos2, Rect, Vec2, vec2};

/// The side of a grid square, in screen points.
const SQUARE_SIDE: f32 = 4.0;

/// How occupied a grid square is. The variants are ordered from least to most occupied.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Square {
    Free,
    /// A fishbone or a point lies here. A label covers it only if the label fits nowhere else.
    Crossed,
    Taken,
}

/// A grid of small squares over the map, used to detect label collisions.
pub struct LabelGrid {
    map: Rect,
    columns: usize,
    squares: Vec<Square>,
}

/// Returns sample positions that cover a rotated rectangle, spaced more closely than the grid's squares. `along` is the
/// unit vector of the rectangle's x axis.
fn spots_under(centre: Pos2, size: Vec2, along: Vec2) -> impl Iterator<Item = Pos2> {
    let steps = |length: f32| {
        let count = (length / (SQUARE_SIDE * 0.7)).ceil().max(1.0);
        (0..=count as u32).map(move |step| (step as f32 / count - 0.5) * length)
    };
    steps(size.x).flat_map(move |x| steps(size.y).map(move |y| centre + along * x + along.rot90() * y))
}

impl LabelGrid {
    pub fn new(map: Rect) -> Self {
        let [columns, rows] = [map.width(), map.height()].map(|length| (length / SQUARE_SIDE) as usize + 1);
        Self { map, columns, squares: vec![Square::Free; columns * rows] }
    }

    /// Returns the index of the square at a screen position, or `None` if the position is off the map.
    fn square_at(&self, spot: Pos2) -> Option<usize> {
        let offset = (spot - self.map.min) / SQUARE_SIDE;
        self.map.contains(spot).then(|| offset.y as usize * self.columns + offset.x as usize)
    }

    pub fn mark(&mut self, spot: Pos2, at_least: Square) {
        if let Some(square) = self.square_at(spot) {
            self.squares[square] = self.squares[square].max(at_least);
        }
    }

    /// Marks the squares under a rotated rectangle as taken.
    pub fn reserve(&mut self, centre: Pos2, size: Vec2, along: Vec2) {
        for spot in spots_under(centre, size, along) {
            self.mark(spot, Square::Taken);
        }
    }

    /// Marks the squares under a line as crossed.
    pub fn cross(&mut self, from: Pos2, to: Pos2) {
        let (along, length) = ((to - from).normalized(), from.distance(to).min(self.map.size().length()));
        for spot in spots_under(from + along * length / 2.0, vec2(length, 0.0), along) {
            self.mark(spot, Square::Crossed);
        }
    }

    /// Returns whether a rotated rectangle lies on the map and covers no square more occupied than `worst`.
    pub fn fits(&self, centre: Pos2, size: Vec2, along: Vec2, worst: Square) -> bool {
        spots_under(centre, size, along)
            .all(|spot| self.square_at(spot).is_some_and(|square| self.squares[square] <= worst))
    }
}
