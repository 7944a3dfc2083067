//! The Help menu's dialogs: the keyboard shortcuts and the About box.

use egui::Ui;

use super::{Dialog, DialogContext, Flow, Message, buttons, list_area};
use crate::app::Action;
use crate::app::Command;

pub struct Keys;

impl Dialog for Keys {
    fn title(&self) -> String {
        "Keys".into()
    }

    fn width(&self) -> f32 {
        690.0
    }

    fn ui(&mut self, ui: &mut Ui, _: &mut DialogContext) -> Flow {
        let keys = |command: &Command| match command {
            Command::Act(Action::ApplyFix(_)) => "1 to 9".into(),
            _ => command.keys(ui.ctx()).join(" or "),
        };
        let mut rows: Vec<(String, &str)> = Command::with_keys()
            .iter()
            .map(|command| (keys(command), command.label().trim_end_matches('…')))
            .collect();
        rows.dedup();
        let (left, right) = rows.split_at(rows.len().div_ceil(2));
        list_area(ui, 170.0).show(ui, |ui| {
            egui::Grid::new("keys").min_row_height(17.0).spacing([18.0, 4.0]).show(ui, |ui| {
                for (place, row) in left.iter().enumerate() {
                    for (keys, label) in std::iter::once(row).chain(right.get(place)) {
                        ui.label(crate::app::widgets::strong(keys));
                        ui.label(*label);
                    }
                    ui.end_row();
                }
            });
        });
        buttons(ui, true, &["OK"]).map_or(Flow::Stay, |_| Flow::Close)
    }
}

pub fn about(home: Option<&std::path::Path>) -> Message {
    let lines = [
        concat!(env!("CARGO_PKG_DESCRIPTION"), "."),
        "Free software under the MIT license. The typeface is Inter, under the SIL Open Font License.",
        "Nothing leaves this computer unless you choose an online basemap or give a web address.",
    ];
    let mut lines = Vec::from(lines.map(String::from));
    if let Some(home) = home {
        let log = crate::support::log_file::path_in(home);
        lines.push(format!(
            "If something goes wrong, send {}. It names files, but nothing that is in them.",
            log.display()
        ));
    }
    Message::new(concat!("Fishbone ", env!("CARGO_PKG_VERSION")), lines)
}
