//! Keeps the blocks that were used last, within one budget for all imagery.

use std::sync::{Arc, LazyLock, Mutex, OnceLock, PoisonError};

use lru::LruCache;

use super::block::Block;
use crate::support::error::Result;

const BUDGET_BYTES: usize = 64 << 20;
/// Four files of a mosaic meet at a corner. If each is one block, they are kept beyond the budget, up to this.
const BLOCKS_AT_A_CORNER: usize = 4;
const CORNER_BUDGET_BYTES: usize = 320 << 20;
/// What an entry takes besides its pixels.
const ENTRY_BYTES: usize = 256;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Key {
    pub raster: u64,
    pub level: usize,
    pub block: [u64; 2],
    /// How many pixels of the level lie along one of the kept block's.
    pub step: u64,
}

#[derive(Default)]
struct Entry {
    /// Threads that want a block that is being read wait here.
    block: Arc<OnceLock<Result<Option<Arc<Block>>>>>,
    bytes: usize,
}

struct Cache {
    entries: LruCache<Key, Entry>,
    bytes: usize,
}

static CACHE: LazyLock<Mutex<Cache>> =
    LazyLock::new(|| Mutex::new(Cache { entries: LruCache::unbounded(), bytes: 0 }));

impl Cache {
    fn is_too_large(&self) -> bool {
        match self.entries.len() {
            ..=1 => false,
            2..=BLOCKS_AT_A_CORNER => self.bytes > CORNER_BUDGET_BYTES,
            _ => self.bytes > BUDGET_BYTES,
        }
    }
}

/// Returns a block, calling `read` unless it is kept or another thread is reading it. A failure is not kept.
pub fn block(key: Key, read: impl FnOnce() -> Result<Option<Block>>) -> Result<Option<Arc<Block>>> {
    let lock = || CACHE.lock().unwrap_or_else(PoisonError::into_inner);
    let slot = lock().entries.get_or_insert(key, Entry::default).block.clone();
    let outcome = slot.get_or_init(|| Ok(read()?.map(Arc::new))).clone();
    let mut cache = lock();
    cache.bytes -= cache.entries.pop(&key).map_or(0, |entry| entry.bytes);
    if let Ok(block) = &outcome {
        let bytes = ENTRY_BYTES + block.as_ref().map_or(0, |block| block.samples.len());
        cache.entries.put(key, Entry { block: slot, bytes });
        cache.bytes += bytes;
    }
    while cache.is_too_large() {
        cache.bytes -= cache.entries.pop_lru().map_or(0, |(_, entry)| entry.bytes);
    }
    outcome
}
