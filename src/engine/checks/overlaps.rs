//! Traces ranges that share numbers to their cause: one pair of centerlines, one range that is far too wide, or a whole
//! road's range on each of its segments.

use foldhash::HashMap;

use super::{Group, Origin};
use crate::engine::index::SideId;

/// Finds the origins of one street's overlaps, and remembers what it has found out about each side.
#[derive(Default)]
pub struct Tracer(HashMap<SideId, Option<Origin>>);

impl Tracer {
    pub fn origin(&mut self, group: &Group, sides: [SideId; 2]) -> Origin {
        let [first, second] = sides.map(|side| *self.0.entry(side).or_insert_with(|| blame(group, side)));
        first.or(second).unwrap_or(Origin::pair(sides[0].road(), sides[1].road()))
    }
}

/// Returns the origin of all of a side's overlaps, if it covers several other centerlines' ranges or is one of several
/// with the same.
fn blame(group: &Group, side: SideId) -> Option<Origin> {
    /// Two centerlines with one range are a duplicate, or the roadways of a divided road.
    const FEWEST_ALIKE: usize = 3;
    const FEWEST_COVERED: usize = 2;
    let numbers = group.model.index.side_numbers(side);
    let own = numbers.range.span()?;
    let (mut alike, mut covered) = (Vec::new(), Vec::new());
    for (span, other) in group.ranges.sharing(group.model, own, numbers.prefix) {
        if (span.low, span.high) == (own.low, own.high) {
            alike.push(other.road());
        } else if own.low <= span.low && span.high <= own.high && other.road() != side.road() {
            covered.push((other.road(), span));
        }
    }
    alike.sort_unstable();
    alike.dedup();
    if alike.len() >= FEWEST_ALIKE {
        return Some(Origin::SameRange(alike[0] as u32));
    }
    // Blocks follow one another, while copies and the two sides of one block do not.
    covered.sort_unstable_by_key(|&(_, span)| span.high);
    let (mut blocks, mut last) = (0, None);
    for (road, span) in covered {
        if last.is_none_or(|(before, high)| before != road && span.low >= high) {
            (blocks, last) = (blocks + 1, Some((road, span.high)));
        }
    }
    (blocks >= FEWEST_COVERED).then_some(Origin::Wide(side.road() as u32))
}
