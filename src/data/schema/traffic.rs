//! What a centerline's one-way field says.

use super::{Role, Table};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Traffic {
    /// Also where the field is absent, or says nothing plainly.
    BothWays,
    OneWay {
        /// The value that keeps the traffic flowing as before once the line is reversed. `None` where the field
        /// only says yes, and the traffic follows the line.
        reversed: Option<&'static str>,
    },
}

impl Traffic {
    pub fn of(roads: &Table, row: usize) -> Self {
        // In a layer that never uses -1, a 1 says only that the road is one-way.
        let is_signed = || {
            let column = roads.roles.field(Role::OneWay).map(|field| &roads.layer.columns[field]);
            column.is_some_and(|column| column.filled().any(|value| value.starts_with("-1")))
        };
        let reversed = match roads.text(Role::OneWay, row).trim().to_uppercase().as_str() {
            "FT" => Some("TF"),
            "TF" => Some("FT"),
            "-1" | "-1.0" => Some("1"),
            "1" | "1.0" if is_signed() => Some("-1"),
            "1" | "1.0" | "Y" | "YES" | "T" | "TRUE" | "ONEWAY" | "ONE WAY" | "ONE-WAY" => None,
            _ => return Self::BothWays,
        };
        Self::OneWay { reversed }
    }

    /// Whether reversing the line would turn the traffic round.
    pub fn follows_the_line(self) -> bool {
        self == Self::OneWay { reversed: None }
    }
}
