//! The dialog that asks for a new address point's house number, and proposes a free one.

use egui::Ui;

use super::{Dialog, DialogContext, Flow, confirm, first_field};
use crate::app::command::Command;
use crate::app::theme::tokens;
use crate::app::tools::Stroke;
use crate::app::widgets::quiet;
use crate::data::address::Numbering;
use crate::data::geometry::LonLat;
use crate::engine::tools::NumbersAround;

pub struct NewNumber {
    at: LonLat,
    /// A description of the centerline side that the point faces.
    facing: Option<String>,
    around: Option<NumbersAround>,
    number: String,
    has_had_focus: bool,
}

impl NewNumber {
    pub fn new(at: LonLat, facing: Option<String>, around: Option<NumbersAround>) -> Self {
        let number = around
            .as_ref()
            .and_then(NumbersAround::proposal)
            .map_or(String::new(), |number| number.to_string());
        Self { at, facing, around, number, has_had_focus: false }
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
        quiet(
            ui,
            match self.around.as_ref().and_then(NumbersAround::proposal) {
                Some(number) => format!(
                    "{number} is free, and fits among its neighbors. Type over it if another was assigned."
                ),
                None => "No free number fits here. Type the one that was assigned.".into(),
            },
        );
        first_field(ui, &mut self.number, "House number", "House number", 160.0, &mut self.has_had_focus);
        let typed = Numbering::Plain.parse(&self.number).map(|parsed| parsed.number);
        if let Some(warning) =
            self.around.as_ref().zip(typed).and_then(|(around, number)| around.warning(number))
        {
            ui.colored_label(tokens(ui).warning, warning);
        }
        confirm(ui, Numbering::Plain.parse(&self.number).is_some(), "Add", &mut None, || {
            context.command(Command::Stroke(Stroke::AddPoint {
                at: self.at,
                number: Some(self.number.trim().into()),
            }));
            Ok(())
        })
    }
}
