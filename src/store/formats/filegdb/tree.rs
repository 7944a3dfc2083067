//! Writes the paged B-tree that attribute indexes and spatial indexes are both stored as.

const PAGE_BYTES: usize = 4096;
const PAGE_HEAD_BYTES: usize = 12;

/// The key type's code in the file's trailer.
#[derive(Clone, Copy)]
pub enum KeyKind {
    Guid = 0x00,
    Text = 0x20,
    Integer = 0x40,
    Real = 0x60,
}

/// Returns the bytes of an index file. `ids` must be sorted by key, and `key(i, out)` appends the key of `ids[i]`.
pub fn write(ids: &[u32], kind: KeyKind, key_bytes: usize, key: impl Fn(usize, &mut Vec<u8>)) -> Vec<u8> {
    let per_page = (PAGE_BYTES - PAGE_HEAD_BYTES) / (4 + key_bytes);
    // How many pages each level has, from the leaves up. A page's last child is also the next page's first.
    let mut levels = vec![ids.len().div_ceil(per_page).max(1)];
    while let Some(&below @ 2..) = levels.last() {
        levels.push((below - 1).div_ceil(per_page));
    }
    let mut bytes = Vec::with_capacity((levels.iter().sum::<usize>() + 1) * PAGE_BYTES);
    for (height, &pages) in levels.iter().enumerate().rev() {
        let first_page = bytes.len() / PAGE_BYTES + 1;
        let keys_in_level = if height == 0 { ids.len() } else { levels[height - 1] - 1 };
        for page in 0..pages {
            let start = bytes.len();
            let own = page * per_page..keys_in_level.min((page + 1) * per_page);
            let mut words = vec![if page + 1 < pages { first_page + page + 1 } else { 0 }, own.len()];
            if height == 0 {
                words.push(0);
                words.extend(ids[own.clone()].iter().map(|&id| id as usize));
            } else {
                words.extend((own.start..=own.end).map(|child| first_page + pages + child));
            }
            bytes.extend(words.into_iter().flat_map(|word| (word as u32).to_le_bytes()));
            bytes.resize(start + PAGE_HEAD_BYTES + 4 * per_page, 0);
            for place in own {
                // Above the leaves, a key is the last one under its child.
                key((place + 1) * per_page.pow(height as u32) - 1, &mut bytes);
            }
            bytes.resize(start + PAGE_BYTES, 0);
        }
    }
    bytes.extend([key_bytes as u8, kind as u8]);
    bytes.extend([1, levels.len(), ids.len(), 0, 1].into_iter().flat_map(|word| (word as u32).to_le_bytes()));
    bytes
}
