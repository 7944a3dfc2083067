//! Where the map still has room for a label.

use egui::{Pos2, Rect, Vec2, vec2};

const SIDE: f32 = 4.0;

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Square {
    Free,
    /// A label goes over a fishbone or a point only where it has no other room.
    Crossed,
    Taken,
}

/// The map, cut into small squares.
pub struct LabelGrid {
    map: Rect,
    columns: usize,
    squares: Vec<Square>,
}

/// Spots that leave out no square under a rectangle turned about its centre.
fn spots_under(centre: Pos2, size: Vec2, along: Vec2) -> impl Iterator<Item = Pos2> {
    let steps = |length: f32| {
        let count = (length / (SIDE * 0.7)).ceil().max(1.0);
        (0..=count as u32).map(move |step| (step as f32 / count - 0.5) * length)
    };
    steps(size.x).flat_map(move |x| steps(size.y).map(move |y| centre + along * x + along.rot90() * y))
}

impl LabelGrid {
    pub fn new(map: Rect) -> Self {
        let [columns, rows] = [map.width(), map.height()].map(|length| (length / SIDE) as usize + 1);
        Self { map, columns, squares: vec![Square::Free; columns * rows] }
    }

    /// `None` off the map.
    fn square_at(&self, spot: Pos2) -> Option<usize> {
        let offset = (spot - self.map.min) / SIDE;
        self.map.contains(spot).then(|| offset.y as usize * self.columns + offset.x as usize)
    }

    pub fn mark(&mut self, spot: Pos2, at_least: Square) {
        if let Some(square) = self.square_at(spot) {
            self.squares[square] = self.squares[square].max(at_least);
        }
    }

    pub fn reserve(&mut self, centre: Pos2, size: Vec2, along: Vec2) {
        for spot in spots_under(centre, size, along) {
            self.mark(spot, Square::Taken);
        }
    }

    pub fn cross(&mut self, from: Pos2, to: Pos2) {
        let (along, length) = ((to - from).normalized(), from.distance(to).min(self.map.size().length()));
        for spot in spots_under(from + along * length / 2.0, vec2(length, 0.0), along) {
            self.mark(spot, Square::Crossed);
        }
    }

    /// Whether a rectangle turned about its centre is on the map, and over no square worse than `worst`.
    pub fn fits(&self, centre: Pos2, size: Vec2, along: Vec2, worst: Square) -> bool {
        spots_under(centre, size, along)
            .all(|spot| self.square_at(spot).is_some_and(|square| self.squares[square] <= worst))
    }
}
