//! Reads and writes the .freelist file, which lists the unused ranges ("holes") of a .gdbtable in pages by size
//! class.

use std::collections::BTreeSet;

use crate::store::formats::bytes::Cursor;
use crate::support::error::{Result, bail};

const PAGE_BYTES: usize = 4096;
/// The number of size classes. Class 0 holds no holes, and its slot in the trailer describes the file itself.
const CLASSES: usize = 43;
const TRAILER_BYTES: usize = CLASSES * 8;
const NO_PAGE: u32 = u32::MAX;
pub const SMALLEST_HOLE: u32 = 8;

/// A byte range in a .gdbtable, including its four-byte size prefix.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Hole {
    pub size: u32,
    pub offset: u64,
}

#[derive(Default, Debug, PartialEq)]
pub struct FreeList(pub BTreeSet<Hole>);

/// Returns a hole's size class. Classes start at 8, 16, 24, 40, 64 and so on, each the sum of the two before.
fn class_of(size: u32) -> usize {
    let starts = std::iter::successors(Some((8_u64, 16_u64)), |&(start, next)| Some((next, start + next)));
    starts.take_while(|&(start, _)| start <= size.into()).count().min(CLASSES - 1)
}

impl FreeList {
    pub fn parse(bytes: &[u8], offset_bytes: usize) -> Result<Self> {
        if bytes.len() % PAGE_BYTES != TRAILER_BYTES {
            bail!("its list of free space is damaged");
        }
        let (mut holes, mut seen) = (BTreeSet::new(), BTreeSet::new());
        for class in 1..CLASSES {
            let mut page = Cursor::starting_at(bytes, bytes.len() - TRAILER_BYTES + 8 * class).u32()?;
            while page != NO_PAGE && seen.insert(page) {
                let mut cursor = Cursor::starting_at(bytes, page as usize * PAGE_BYTES);
                let count = cursor.count(4 + offset_bytes)?;
                page = cursor.u32()?;
                for _ in 0..count {
                    let (size, mut offset) = (cursor.u32()?, [0; 8]);
                    offset[..offset_bytes].copy_from_slice(cursor.take(offset_bytes)?);
                    holes.insert(Hole { size, offset: u64::from_le_bytes(offset) });
                }
            }
        }
        Ok(Self(holes))
    }

    pub fn to_bytes(&self, offset_bytes: usize) -> Vec<u8> {
        let mut bytes = Vec::new();
        // The trailer holds each class's last page and page count.
        let mut trailer = [[NO_PAGE, 0]; CLASSES];
        trailer[0] = [1, NO_PAGE];
        let holes: Vec<&Hole> = self.0.iter().filter(|hole| hole.size >= SMALLEST_HOLE).collect();
        for of_one_class in holes.chunk_by(|a, b| class_of(a.size) == class_of(b.size)) {
            let [last_page, pages] = &mut trailer[class_of(of_one_class[0].size)];
            for page in of_one_class.chunks((PAGE_BYTES - 8) / (4 + offset_bytes)) {
                let number = bytes.len() / PAGE_BYTES;
                bytes.extend([page.len() as u32, *last_page].map(u32::to_le_bytes).concat());
                for hole in page {
                    bytes.extend(hole.size.to_le_bytes());
                    bytes.extend(&hole.offset.to_le_bytes()[..offset_bytes]);
                }
                bytes.resize((number + 1) * PAGE_BYTES, 0);
                (*last_page, *pages) = (number as u32, *pages + 1);
            }
        }
        bytes.extend(trailer.as_flattened().iter().flat_map(|word| word.to_le_bytes()));
        bytes
    }

    /// Removes and returns the smallest hole that fits `size` bytes exactly, or leaves at least `SMALLEST_HOLE` over.
    pub fn take(&mut self, size: u32) -> Option<Hole> {
        let smallest_from = |size: u32| self.0.range(Hole { size, offset: 0 }..).next().copied();
        let hole = smallest_from(size)
            .filter(|hole| hole.size == size)
            .or_else(|| smallest_from(size.checked_add(SMALLEST_HOLE)?))?;
        self.0.take(&hole)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn holes_are_classed_by_fibonacci_sizes() {
        assert_eq!([8, 15, 16, 39, 40, 584, 712].map(class_of), [1, 1, 2, 3, 4, 9, 10]);
    }

    #[test]
    fn a_list_of_many_pages_is_read_back() {
        let list = FreeList(
            (0..2000)
                .map(|number| Hole { size: 100 + number % 9, offset: u64::from(number) << 24 })
                .collect(),
        );
        assert_eq!(FreeList::parse(&list.to_bytes(5), 5).unwrap(), list);
    }
}
