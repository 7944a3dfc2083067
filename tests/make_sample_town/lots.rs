//! Gives each house of the town a building and a parcel.

use serde_json::{Value, json};

use crate::town::{Town, Xy};

pub struct Outline {
    pub fields: Value,
    /// The corners, counterclockwise.
    pub corners: [Xy; 4],
}

#[derive(Default)]
pub struct Lots {
    pub buildings: Vec<Outline>,
    pub parcels: Vec<Outline>,
}

/// Returns the direction of the edge of a line whose middle is nearest to a position.
fn heading_near(line: &[Xy], at: Xy) -> Xy {
    let apart = |edge: &&[Xy]| {
        ((edge[0][0] + edge[1][0]) / 2.0 - at[0]).hypot((edge[0][1] + edge[1][1]) / 2.0 - at[1])
    };
    let edge = line.windows(2).min_by(|a, b| apart(a).total_cmp(&apart(b))).unwrap_or(line);
    let [east, north] = [edge[1][0] - edge[0][0], edge[1][1] - edge[0][1]];
    [east, north].map(|own| own / east.hypot(north))
}

pub fn of(town: &Town) -> Lots {
    const WIDEST_LOT_M: f64 = 30.0;
    const DEEPEST_LOT_M: f64 = 26.0;
    let mut houses = Vec::from_iter(town.points.iter().filter_map(|point| Some((point, point.at?))));
    houses.dedup_by_key(|(_, at)| *at);
    let mut lots = Lots::default();
    for &(point, at) in &houses {
        let [east, north] = heading_near(&town.roads[point.home.0].parts[0], at);
        // A lot reaches halfway to each neighbor, along the road or across it, whichever is further.
        let (mut width, mut depth) = (WIDEST_LOT_M, DEEPEST_LOT_M);
        for offset in houses
            .iter()
            .map(|(_, other)| [other[0] - at[0], other[1] - at[1]])
            .filter(|&offset| offset != [0.0; 2])
        {
            let [along, across] =
                [offset[0] * east + offset[1] * north, offset[1] * east - offset[0] * north].map(f64::abs);
            if along > across { width = width.min(along) } else { depth = depth.min(across) }
        }
        let rectangle = |width: f64, depth: f64| {
            [[-0.5, -0.5], [0.5, -0.5], [0.5, 0.5], [-0.5, 0.5]].map(|[x, y]: Xy| {
                [at[0] + x * width * east - y * depth * north, at[1] + x * width * north + y * depth * east]
            })
        };
        let situs = format!("{} {}", point.number.unwrap_or_default(), point.name.msag_street());
        lots.parcels.push(Outline {
            fields: json!({"PIN": format!("7-{:04}", point.id), "SITUS": situs}),
            corners: rectangle(width, depth),
        });
        let [length, breadth] = [10.0 + (point.id % 4) as f64, 8.0 + (point.id % 3) as f64];
        lots.buildings.push(Outline {
            fields: json!({"STORIES": 1 + point.id % 5 / 4}),
            corners: rectangle(length.min(0.7 * width), breadth.min(0.7 * depth)),
        });
    }
    lots
}
