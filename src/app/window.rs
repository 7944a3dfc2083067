//! Opening the native window.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::path::PathBuf;

use eframe::Renderer;

use super::{App, Command};
use crate::error::{Result, bail};

/// `FISHBONE_HOME` suits a portable install.
fn home() -> Option<PathBuf> {
    let own = std::env::var_os("FISHBONE_HOME").map(PathBuf::from);
    own.or_else(|| Some(directories::ProjectDirs::from("", "", "Fishbone")?.data_local_dir().into()))
}

pub fn open_window(paths: Vec<PathBuf>, demo: bool) -> Result<()> {
    let has = |name: &str| std::env::var_os(name).is_some_and(|value| !value.is_empty());
    if cfg!(all(unix, not(target_os = "macos"))) && !has("DISPLAY") && !has("WAYLAND_DISPLAY") {
        bail!("there is no display to open a window on; the subcommands need none, see `fishbone --help`");
    }
    let renderers: &[Renderer] = if std::env::var("FISHBONE_RENDERER").is_ok_and(|name| name == "glow") {
        &[Renderer::Glow]
    } else {
        &[Renderer::Wgpu, Renderer::Glow]
    };
    let mut failures = Vec::new();
    for &renderer in renderers {
        let mut viewport = egui::ViewportBuilder::default()
            .with_app_id("fishbone")
            .with_inner_size([1280.0, 720.0])
            .with_min_inner_size([960.0, 560.0]);
        viewport.icon =
            eframe::icon_data::from_png_bytes(include_bytes!("../../assets/icon.png")).ok().map(Into::into);
        let options = eframe::NativeOptions {
            viewport,
            renderer,
            persistence_path: home().map(|home| home.join("window.ron")),
            ..Default::default()
        };
        let mut started = false;
        let create = |context: &eframe::CreationContext| {
            started = true;
            let mut app = App::new(&context.egui_ctx, home());
            app.shell.commands.extend(if demo {
                Some(Command::OpenSample)
            } else {
                (!paths.is_empty()).then(|| Command::OpenPaths(paths.clone()))
            });
            Ok(Box::new(app) as Box<dyn eframe::App>)
        };
        // A missing system library shows as a panic inside the windowing crates.
        match catch_unwind(AssertUnwindSafe(|| eframe::run_native("Fishbone", options, Box::new(create)))) {
            Ok(Ok(())) => return Ok(()),
            Ok(Err(error)) => failures.push(format!("{renderer}: {error}")),
            Err(_) => failures.push(format!("{renderer}: it stopped unexpectedly")),
        }
        if started {
            bail!(
                "the window closed ({}); unsaved edits will be offered when the layers are next opened",
                failures.join("; ")
            );
        }
    }
    let advice = format!(
        "the window could not be opened ({}). The subcommands need none, see `fishbone --help`",
        failures.join("; ")
    );
    // After a double click there is no console to read this in.
    if cfg!(windows) {
        rfd::MessageDialog::new()
            .set_title("Fishbone")
            .set_description(crate::wording::sentence(&advice))
            .show();
    }
    bail!("{advice}")
}
