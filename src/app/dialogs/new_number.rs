//! The dialog that asks for a new address point's house number, which only the user can know.

use egui::Ui;

use super::{Dialog, DialogContext, Flow, confirm, first_field};
use crate::app::command::Command;
use crate::app::tools::Stroke;
use crate::app::widgets::quiet;
use crate::data::address::Numbering;
use crate::data::geometry::LonLat;

pub struct NewNumber {
    at: LonLat,
    /// A description of the centerline side that the point faces.
    facing: Option<String>,
    number: String,
    has_had_focus: bool,
}

impl NewNumber {
    pub fn new(at: LonLat, facing: Option<String>) -> Self {
        Self { at, facing, number: String::new(), has_had_focus: false }
    }
}

impl Dialog for NewNumber {
    fn title(&self) -> String {
        "Add a point".into()
    }

    fn ui(&mut self, ui: &mut Ui, context: &mut DialogContext) -> Flow {
        ui.label(
            self.facing
                .as_deref()
                .unwrap_or("No named centerline is near, so the street is left for you to type."),
        );
        quiet(ui, "Type the number that the addressing authority has given.");
        first_field(ui, &mut self.number, "House number", "House number", 160.0, &mut self.has_had_focus);
        confirm(ui, Numbering::Plain.parse(&self.number).is_some(), "Add", &mut None, || {
            context.command(Command::Stroke(Stroke::AddPoint {
                at: self.at,
                number: Some(self.number.trim().into()),
            }));
            Ok(())
        })
    }
}
