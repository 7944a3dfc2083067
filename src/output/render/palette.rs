//! Defines the map's colors. Those that carry meaning come from the Okabe-Ito set, which color-blind readers can tell
//! apart.

use serde::{Deserialize, Serialize};

use crate::engine::fishbone::{Bone, Status};

pub type Rgb = [u8; 3];

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Colouring {
    #[default]
    Status,
    Side,
    Length,
}

#[derive(PartialEq)]
pub struct Palette {
    pub ground: Rgb,
    pub road: Rgb,
    pub boundary: Rgb,
    pub label: Rgb,
    statuses: [Rgb; Status::ALL.len()],
    /// The colors for the left and the right side of a road.
    pub sides: [Rgb; 2],
    /// The colors for lengths up to each of `LENGTH_STEPS_M`, then for longer ones.
    pub lengths: [Rgb; 3],
}

impl Palette {
    pub const LENGTH_STEPS_M: [f32; 2] = [50.0, 150.0];

    pub const LIGHT: Self = Self {
        ground: [246, 245, 241],
        road: [168, 172, 178],
        boundary: [124, 104, 168],
        label: [58, 64, 72],
        statuses: [[213, 70, 0], [176, 72, 160], [222, 150, 0], [0, 114, 178], [140, 144, 150]],
        sides: [[0, 114, 178], [222, 150, 0]],
        lengths: [[86, 170, 223], [222, 150, 0], [176, 72, 160]],
    };

    pub const DARK: Self = Self {
        ground: [22, 25, 29],
        road: [92, 99, 109],
        boundary: [160, 140, 210],
        label: [206, 211, 218],
        statuses: [[255, 106, 61], [222, 139, 208], [240, 200, 66], [76, 160, 220], [128, 134, 142]],
        sides: [[76, 160, 220], [240, 200, 66]],
        lengths: [[66, 134, 184], [240, 200, 66], [240, 149, 218]],
    };

    pub fn status(&self, status: Status) -> Rgb {
        self.statuses[status as usize]
    }

    pub fn bone(&self, bone: &Bone, colouring: Colouring) -> Rgb {
        match colouring {
            Colouring::Status => self.status(bone.status),
            Colouring::Side => self.sides[bone.side.side() as usize],
            Colouring::Length => {
                self.lengths[Self::LENGTH_STEPS_M.iter().filter(|&&step_m| bone.length_m > step_m).count()]
            }
        }
    }
}
