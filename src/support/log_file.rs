//! Sets up the log file that a user can send with a bug report, and the panic hook that writes to it.
//!
//! The log names files, counts and source locations. No cell is ever logged, so it holds no subscriber's data.

use std::path::{Path, PathBuf};
use std::sync::Once;

const FILE: &str = "fishbone.log";
/// A log larger than this is renamed to `fishbone.old.log` at the next start.
const MOST_BYTES: u64 = 1 << 20;

/// Returns the folder for preferences, journals, map tiles, lessons and the log. `FISHBONE_HOME` overrides it, as for
/// a portable install.
pub fn home() -> Option<PathBuf> {
    let own = std::env::var_os("FISHBONE_HOME").map(PathBuf::from);
    own.or_else(|| Some(directories::ProjectDirs::from("", "", "Fishbone")?.data_local_dir().into()))
}

pub fn path_in(home: &Path) -> PathBuf {
    home.join(FILE)
}

/// Starts the log and the panic hook, once. Where no log can be written, Fishbone goes on without one.
pub fn start() {
    static STARTED: Once = Once::new();
    STARTED.call_once(|| {
        // A program that calls `fishbone::run` may have a logger of its own, and then keeps its hook too.
        if home().is_some_and(|home| open(&home).is_some()) {
            let usual = std::panic::take_hook();
            std::panic::set_hook(Box::new(move |panic| {
                log::error!("{}", describe(panic));
                usual(panic);
            }));
            log::info!("Fishbone {} on {}", env!("CARGO_PKG_VERSION"), std::env::consts::OS);
        }
    });
}

fn open(home: &Path) -> Option<()> {
    std::fs::create_dir_all(home).ok()?;
    let path = path_in(home);
    if path.metadata().is_ok_and(|log| log.len() > MOST_BYTES) {
        let _ = std::fs::rename(&path, path.with_extension("old.log"));
    }
    fern::Dispatch::new()
        .format(|out, message, record| {
            let time = chrono::Local::now().format("%Y-%m-%d %H:%M:%S");
            out.finish(format_args!("{time} {} {} {message}", std::process::id(), record.level()));
        })
        .level(log::LevelFilter::Off)
        .level_for("fishbone", log::LevelFilter::Debug)
        .level_for("eframe", log::LevelFilter::Warn)
        .level_for("egui_wgpu", log::LevelFilter::Warn)
        .chain(fern::log_file(path).ok()?)
        .apply()
        .ok()
}

/// Returns a panic's location, message and backtrace. A message formatted at run time is left out, because it may
/// quote a cell.
fn describe(panic: &std::panic::PanicHookInfo) -> String {
    let place = panic.location().map_or("an unknown place".into(), ToString::to_string);
    let message = panic.payload().downcast_ref::<&'static str>().unwrap_or(&"(its message is left out)");
    format!("panic at {place}: {message}\n{}", std::backtrace::Backtrace::force_capture())
}
