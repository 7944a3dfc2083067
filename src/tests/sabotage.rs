//! Stops a save at a chosen step, as a full disk or a power cut would.

use std::cell::RefCell;
use std::path::{Path, PathBuf};

use super::support::copy_folder;
use crate::support::error::{Result, bail};

struct Plan {
    steps_left: usize,
    folder: PathBuf,
    after_power_cut: PathBuf,
}

thread_local! {
    static PLAN: RefCell<Option<Plan>> = const { RefCell::new(None) };
}

/// Makes a step fail. The folder is first copied as it stands, which is what a power cut would leave.
pub fn plan(step: usize, folder: &Path, after_power_cut: &Path) {
    PLAN.set(Some(Plan { steps_left: step, folder: folder.into(), after_power_cut: after_power_cut.into() }));
}

/// Returns whether the planned step was reached.
pub fn finish() -> bool {
    PLAN.take().is_none()
}

pub fn step() -> Result<()> {
    match PLAN.take() {
        Some(Plan { steps_left: 0, folder, after_power_cut }) => {
            copy_folder(&folder, &after_power_cut);
            bail!("the disk is full");
        }
        plan => PLAN.set(plan.map(|plan| Plan { steps_left: plan.steps_left - 1, ..plan })),
    }
    Ok(())
}
