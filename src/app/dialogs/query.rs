//! The dialog that selects by attributes, with conditions that are picked from lists or with a SQL `WHERE` clause.

use egui::Ui;
use strum::IntoEnumIterator;

use super::expression::ExpressionBox;
use super::{Dialog, DialogContext, Flow, confirm};
use crate::app::Command;
use crate::app::selecting::Choice;
use crate::app::selection::Combining;
use crate::app::widgets::{field_list, layer_list, problem, quiet, text_field};
use crate::app::worker::Worked;
use crate::data::layer::Layer;
use crate::data::schema::LayerId;
use crate::engine::sql::{Expression, field_in_sql, value_in_sql};
use crate::support::wording::{count, thousands};

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, strum::EnumIter)]
enum Test {
    #[default]
    Is,
    IsNot,
    Contains,
    DoesNotContain,
    StartsWith,
    EndsWith,
    AtLeast,
    AtMost,
    IsBlank,
    IsNotBlank,
}

impl Test {
    fn title(self) -> &'static str {
        match self {
            Self::Is => "is",
            Self::IsNot => "is not",
            Self::Contains => "contains",
            Self::DoesNotContain => "does not contain",
            Self::StartsWith => "starts with",
            Self::EndsWith => "ends with",
            Self::AtLeast => "is at least",
            Self::AtMost => "is at most",
            Self::IsBlank => "is blank",
            Self::IsNotBlank => "is not blank",
        }
    }

    fn takes_a_value(self) -> bool {
        !matches!(self, Self::IsBlank | Self::IsNotBlank)
    }
}

#[derive(Clone, Debug, Default, PartialEq)]
struct Condition {
    field: usize,
    test: Test,
    value: String,
}

impl Condition {
    /// Returns the condition in SQL, once it has its value. Letter case is ignored, and a null is unlike every value.
    fn in_sql(&self, layer: &Layer) -> Option<String> {
        if self.test.takes_a_value() && self.value.is_empty() {
            return None;
        }
        let (field, value) = (field_in_sql(layer, self.field), value_in_sql(layer, self.field, &self.value));
        let any_case = if self.value.contains(char::is_alphabetic) && value.starts_with('\'') {
            " COLLATE NOCASE"
        } else {
            ""
        };
        let pattern = |before: &str, after: &str| {
            let escaped = self.value.replace('\\', "\\\\").replace('%', "\\%").replace('_', "\\_");
            let escape = if escaped == self.value { "" } else { " ESCAPE '\\'" };
            format!("LIKE '{before}{}{after}'{escape}", escaped.replace('\'', "''"))
        };
        Some(match self.test {
            Test::Is => format!("{field} = {value}{any_case}"),
            Test::IsNot => format!("{field} IS NOT {value}{any_case}"),
            Test::Contains => format!("{field} {}", pattern("%", "%")),
            Test::DoesNotContain => format!("coalesce({field}, '') NOT {}", pattern("%", "%")),
            Test::StartsWith => format!("{field} {}", pattern("", "%")),
            Test::EndsWith => format!("{field} {}", pattern("%", "")),
            Test::AtLeast => format!("{field} >= {value}"),
            Test::AtMost => format!("({field} <= {value} AND trim({field}) <> '')"),
            Test::IsBlank => format!("coalesce(trim({field}), '') = ''"),
            Test::IsNotBlank => format!("trim({field}) <> ''"),
        })
    }

    fn ui(&mut self, ui: &mut Ui, layer: &Layer) {
        /// A longer list of values is narrowed by typing.
        const MOST_LISTED: usize = 200;
        field_list(ui, "Field", layer, &mut self.field);
        let tests = egui::ComboBox::from_id_salt("test")
            .width(130.0)
            .height(320.0)
            .selected_text(self.test.title())
            .show_ui(ui, |ui| {
                for test in Test::iter() {
                    ui.selectable_value(&mut self.test, test, test.title());
                }
            });
        tests.response.accessible_name("Test");
        if !self.test.takes_a_value() {
            return;
        }
        text_field(ui, &mut self.value, "Value", "Value", 160.0);
        ui.menu_button("Values", |ui| {
            let typed = self.value.to_lowercase();
            let values = layer.columns[self.field]
                .filled()
                .take(50 * MOST_LISTED)
                .filter(|value| value.to_lowercase().contains(&typed));
            let mut values = Vec::from_iter(values.take(MOST_LISTED));
            values.sort_by(|a, b| crate::data::layer::compare_cells(a, b));
            if values.is_empty() {
                quiet(ui, "No value has that text.");
            }
            egui::ScrollArea::vertical().max_height(300.0).show(ui, |ui| {
                for value in values {
                    if ui.button(value).clicked() {
                        self.value = value.into();
                    }
                }
            });
        });
    }
}

pub struct SelectByAttributes {
    layer: LayerId,
    combining: Combining,
    conditions: Vec<Condition>,
    needs_all: bool,
    is_in_sql: bool,
    sql: ExpressionBox,
    /// How many rows fit each clause of a layer.
    matches: Worked<(LayerId, String), usize>,
}

impl SelectByAttributes {
    pub fn new(layer: LayerId) -> Self {
        Self {
            layer,
            combining: Combining::New,
            conditions: Vec::new(),
            needs_all: true,
            is_in_sql: false,
            sql: ExpressionBox::default(),
            matches: Worked::default(),
        }
    }

    /// Shows the conditions, and returns their clause once each has its value.
    fn builder(&mut self, ui: &mut Ui, layer: &Layer) -> Option<String> {
        let first = Condition {
            field: (0..layer.fields.len()).find(|&field| !layer.is_withheld(field))?,
            ..Condition::default()
        };
        if self.conditions.is_empty() {
            self.conditions.push(first.clone());
        }
        let (mut place, has_several) = (0, self.conditions.len() > 1);
        self.conditions.retain_mut(|condition| {
            place += 1;
            let row = |ui: &mut Ui| {
                condition.ui(ui, layer);
                !(has_several && ui.button("Remove").clicked())
            };
            ui.push_id(place, |ui| ui.horizontal(row).inner).inner
        });
        ui.horizontal(|ui| {
            if ui.add_enabled(self.conditions.len() < 8, egui::Button::new("Add a condition")).clicked() {
                self.conditions.push(first);
            }
            if has_several {
                ui.radio_value(&mut self.needs_all, true, "All must hold");
                ui.radio_value(&mut self.needs_all, false, "Any may hold");
            }
        });
        let parts: Option<Vec<String>> =
            self.conditions.iter().map(|condition| condition.in_sql(layer)).collect();
        Some(parts?.join(if self.needs_all { " AND " } else { " OR " }))
    }
}

impl Dialog for SelectByAttributes {
    fn page_of_the_manual(&self) -> Option<&'static str> {
        Some("tools.md#sql")
    }

    fn title(&self) -> String {
        "Select by attributes".into()
    }

    fn width(&self) -> f32 {
        660.0
    }

    fn is_working(&self) -> bool {
        self.matches.is_working()
    }

    fn ui(&mut self, ui: &mut Ui, context: &mut DialogContext) -> Flow {
        let Some(tables) = context.project.map(|project| &project.model().tables) else { return Flow::Close };
        ui.horizontal(|ui| {
            if layer_list(ui, "Layer", tables, tables.with_rows().map(|table| table.id), &mut self.layer) {
                self.conditions.clear();
            }
            let ways = egui::ComboBox::from_id_salt("combining")
                .width(200.0)
                .selected_text(self.combining.title())
                .show_ui(ui, |ui| {
                    for combining in Combining::iter() {
                        ui.selectable_value(&mut self.combining, combining, combining.title());
                    }
                });
            ways.response.accessible_name("Selection type");
            ui.checkbox(&mut self.is_in_sql, "Write SQL");
        });
        let layer = &tables[self.layer].layer;
        let clause = if self.is_in_sql {
            self.sql.ui(ui, layer, "STREET LIKE 'Elm%' AND NUMBER > 100");
            self.sql.sound().map(String::from)
        } else {
            let clause = self.builder(ui, layer);
            self.sql.text = clause.clone().unwrap_or_default();
            clause
        };
        let counted =
            self.matches.of(ui.ctx(), clause.clone().map(|clause| (self.layer, clause)), |(_, clause)| {
                let (layer, clause) = (layer.clone(), clause.clone());
                move |progress| Ok(Expression::new(&layer, &clause)?.select(&layer, progress)?.len())
            });
        match counted {
            Some(Ok(rows)) => drop(ui.label(format!(
                "Matching: {} of {}.",
                thousands(*rows),
                count(layer.live_count(), "row")
            ))),
            Some(Err(error)) => problem(ui, error),
            None => drop(quiet(ui, if clause.is_some() { "Counting…" } else { " " })),
        }
        confirm(ui, clause.is_some() && !matches!(counted, Some(Err(_))), "Select", &mut None, || {
            context.command(Command::Select(
                Choice::Where(self.layer, clause.unwrap_or_default()),
                self.combining,
            ));
            Ok(())
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::data::layer::LayerBuilder;
    use crate::support::progress::Progress;

    #[test]
    fn each_condition_selects_what_its_words_say() {
        let mut builder = LayerBuilder::of_text("streets", &["Street name"]);
        for name in ["O'Neil", "", " ", "50% Grade", "500 Road", "9"] {
            builder.push([name]);
        }
        let layer = builder.finish();
        for (test, value, rows) in [
            (Test::Is, "o'neil", &[0][..]),
            (Test::IsNot, "O'NEIL", &[1, 2, 3, 4, 5]),
            (Test::Contains, "0%", &[3]),
            (Test::DoesNotContain, "a", &[0, 1, 2, 5]),
            (Test::StartsWith, "50", &[3, 4]),
            (Test::EndsWith, "road", &[4]),
            (Test::AtMost, "100", &[3, 5]),
            (Test::IsBlank, "", &[1, 2]),
            (Test::IsNotBlank, "", &[0, 3, 4, 5]),
        ] {
            let clause = Condition { field: 0, test, value: value.into() }.in_sql(&layer).unwrap();
            assert_eq!(
                Expression::new(&layer, &clause).unwrap().select(&layer, &Progress::default()).unwrap(),
                rows,
                "{clause}"
            );
        }
    }
}
