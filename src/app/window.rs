//! Opens the native window, trying each renderer until one works.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::path::PathBuf;

use eframe::Renderer;

use super::{App, Command};
use crate::support::error::{Result, bail};
use crate::support::log_file::{self, home};
use crate::support::wording::sentence;

/// Returns the renderers in the order to try them.
#[cfg(any(windows, target_os = "macos"))]
fn renderers() -> &'static [Renderer] {
    match std::env::var("FISHBONE_RENDERER").as_deref() {
        Ok("glow") => &[Renderer::Glow],
        Ok("wgpu") => &[Renderer::Wgpu],
        _ => &[Renderer::Wgpu, Renderer::Glow],
    }
}

#[cfg(not(any(windows, target_os = "macos")))]
fn renderers() -> &'static [Renderer] {
    &[Renderer::Glow]
}

/// Removes the default macOS menu, whose Cmd+Q quits without asking about unsaved work. Without that menu, the key
/// closes the window, which does ask.
#[cfg(target_os = "macos")]
fn without_the_system_menu() -> Option<eframe::EventLoopBuilderHook> {
    use winit::platform::macos::EventLoopBuilderExtMacOS;
    Some(Box::new(|builder| {
        builder.with_default_menu(false);
    }))
}

#[cfg(not(target_os = "macos"))]
fn without_the_system_menu() -> Option<eframe::EventLoopBuilderHook> {
    None
}

/// Moves the window onto a monitor if its title bar is on none, as after a projector has been unplugged. It also leaves the
/// full screen of a presentation that was closed.
fn bring_on_screen(context: &eframe::CreationContext) {
    /// This much of the title bar must show, in pixels.
    const GRIP: [i32; 2] = [120, 20];
    let Some(window) = context.winit_window() else { return };
    window.set_fullscreen(None);
    let Ok(corner) = window.outer_position() else { return };
    let grip = [corner.x + GRIP[0], corner.y + GRIP[1]];
    let is_in_sight = window.available_monitors().any(|monitor| {
        let (origin, size) = (monitor.position(), monitor.size());
        (origin.x..origin.x + size.width as i32).contains(&grip[0])
            && (origin.y..origin.y + size.height as i32).contains(&grip[1])
    });
    if let Some(monitor) =
        window.primary_monitor().or(window.available_monitors().next()).filter(|_| !is_in_sight)
    {
        window.set_outer_position(monitor.position());
    }
}

pub fn open_window(paths: Vec<PathBuf>, references: Vec<PathBuf>, demo: bool) -> Result<()> {
    run_window(paths, references, demo).inspect_err(|error| {
        // A program started by a double click has no console, so show the error in a dialog.
        if cfg!(any(windows, target_os = "macos")) {
            let log = home().map(|home| format!("\n\nThe log is {}", log_file::path_in(&home).display()));
            rfd::MessageDialog::new()
                .set_level(rfd::MessageLevel::Error)
                .set_title("Fishbone")
                .set_description(sentence(&error.to_string()) + &log.unwrap_or_default())
                .show();
        }
    })
}

fn run_window(paths: Vec<PathBuf>, references: Vec<PathBuf>, demo: bool) -> Result<()> {
    let has = |name: &str| std::env::var_os(name).is_some_and(|value| !value.is_empty());
    if cfg!(all(unix, not(target_os = "macos"))) && !has("DISPLAY") && !has("WAYLAND_DISPLAY") {
        bail!("there is no display to open a window on; the subcommands need none, see `fishbone --help`");
    }
    let mut failures = Vec::new();
    for &renderer in renderers() {
        let mut viewport = egui::ViewportBuilder::default()
            .with_app_id("fishbone")
            .with_inner_size([1280.0, 720.0])
            .with_min_inner_size([960.0, 560.0]);
        viewport.icon = eframe::icon_data::from_png_bytes(include_bytes!(concat!(
            env!("CARGO_MANIFEST_DIR"),
            "/assets/icon.png"
        )))
        .ok()
        .map(Into::into);
        let options = eframe::NativeOptions {
            viewport,
            renderer,
            persistence_path: home().map(|home| home.join("window.ron")),
            dithering: false,
            event_loop_builder: without_the_system_menu(),
            ..Default::default()
        };
        let mut started = false;
        let create = |context: &eframe::CreationContext| {
            started = true;
            super::dialogs::chooser::adopt(context);
            bring_on_screen(context);
            let mut app = App::new(&context.egui_ctx, home());
            app.shell.commands.extend(if demo {
                Some(Command::OpenSample)
            } else {
                (!paths.is_empty()).then(|| Command::OpenPaths(paths.clone()))
            });
            app.references_to_open.clone_from(&references);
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
    bail!(
        "the window could not be opened ({}). The subcommands need none, see `fishbone --help`",
        failures.join("; ")
    )
}
