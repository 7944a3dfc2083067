//! Loads and stores the preferences that the window keeps from one run to the next.

use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};

use super::map::BasemapChoice;
use crate::engine::locate::layout::Layout;
use crate::output::render::Colouring;
use crate::project::FieldChoices;
use crate::support::error::{Context, Result};
use crate::support::wording::Units;

const VERSION: u32 = 1;
const FILE: &str = "preferences.json";
const RECENT_KEPT: usize = 6;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Theme {
    System,
    Light,
    Dark,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Preferences {
    version: u32,
    pub theme: Theme,
    pub scale: f32,
    pub units: Units,
    pub colouring: Colouring,
    pub basemap: BasemapChoice,
    pub ali_layout: Layout,
    /// The recently opened items. Each is a project file, or the files that were open together.
    pub recent: Vec<Vec<PathBuf>>,
    pub field_choices: FieldChoices,
}

impl Default for Preferences {
    fn default() -> Self {
        Self {
            version: VERSION,
            theme: Theme::System,
            scale: 1.0,
            units: Units::Feet,
            colouring: Colouring::Status,
            basemap: BasemapChoice::None,
            ali_layout: Layout::default(),
            recent: Vec::new(),
            field_choices: FieldChoices::default(),
        }
    }
}

impl Preferences {
    pub const SCALES: std::ops::RangeInclusive<f32> = 0.7..=2.0;

    /// Loads the preferences. A file that cannot be read is renamed so that it is not overwritten, and the second
    /// value is then a message for the user.
    pub fn load(home: Option<&Path>) -> (Self, Option<String>) {
        let Some(path) = home.map(|home| home.join(FILE)).filter(|path| path.exists()) else {
            return (Self::default(), None);
        };
        let read = || -> Result<Self> { Ok(serde_json::from_slice(&std::fs::read(&path)?)?) };
        match read() {
            Ok(preferences) if preferences.version <= VERSION => (preferences, None),
            _ => {
                let aside = crate::support::paths::with_suffix(&path, ".unread");
                let _ = std::fs::rename(&path, &aside);
                (
                    Self::default(),
                    Some(format!(
                        "The preferences are damaged or from a newer Fishbone. They were set aside as {}.",
                        aside.display()
                    )),
                )
            }
        }
    }

    pub fn store(&self, home: &Path) -> Result<()> {
        std::fs::create_dir_all(home).in_file(home)?;
        crate::store::atomic_save::write_atomically(&home.join(FILE), &serde_json::to_vec_pretty(self)?)
    }

    pub fn remember(&mut self, mut paths: Vec<PathBuf>) {
        paths = paths.into_iter().filter_map(|path| std::path::absolute(path).ok()).collect();
        paths.dedup();
        self.recent.retain(|other| !other.iter().all(|path| paths.contains(path)));
        self.recent.insert(0, paths);
        self.recent.truncate(RECENT_KEPT);
    }
}
