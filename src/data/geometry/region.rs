//! A polygon prepared for many point-in-polygon tests: its edges are filed by latitude.

use super::{Bounds, Xy};

pub struct Region {
    bounds: Bounds,
    bands: Vec<Vec<[Xy; 2]>>,
}

impl Region {
    /// Holes and separate parts are all rings.
    pub fn new<'a>(rings: impl Iterator<Item = &'a [Xy]> + Clone) -> Self {
        const MOST_BANDS: usize = 1024;
        let vertices = rings.clone().flatten().copied();
        let mut region = Self {
            bounds: Bounds::of(vertices.clone()),
            bands: vec![Vec::new(); (vertices.count() / 4).clamp(1, MOST_BANDS)],
        };
        for (&a, &b) in rings.flat_map(|ring| ring.iter().zip(ring.iter().cycle().skip(1))) {
            let bands = region.band(a[1].min(b[1]))..=region.band(a[1].max(b[1]));
            region.bands[bands].iter_mut().for_each(|band| band.push([a, b]));
        }
        region
    }

    fn band(&self, latitude: f64) -> usize {
        let share = (latitude - self.bounds.min[1]) / (self.bounds.max[1] - self.bounds.min[1]);
        ((share * self.bands.len() as f64) as usize).min(self.bands.len() - 1)
    }

    pub fn encloses(&self, point: Xy) -> bool {
        let passes_east = |[a, b]: &&[Xy; 2]| {
            (a[1] > point[1]) != (b[1] > point[1])
                && point[0] < a[0] + (b[0] - a[0]) * (point[1] - a[1]) / (b[1] - a[1])
        };
        self.bands[self.band(point[1])].iter().filter(passes_east).count() % 2 == 1
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_hole_is_outside_its_polygon() {
        let square =
            |low: f64, high: f64| vec![[low, low], [low, high], [high, high], [high, low], [low, low]];
        let rings = [square(0.0, 9.0), square(3.0, 6.0)];
        let region = Region::new(rings.iter().map(Vec::as_slice));
        assert_eq!(
            [[1.0, 1.0], [4.0, 4.0], [10.0, 4.0], [4.0, 8.0]].map(|point| region.encloses(point)),
            [true, false, false, true]
        );
    }
}
