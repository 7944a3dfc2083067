//! Withholds the fields that may hold subscribers' names and numbers. They read as blank, so no message can quote
//! them.

use std::sync::Arc;

use super::{Column, ColumnBuilder, Field, Layer};

/// What a withheld field really holds.
pub(super) struct Withheld {
    place: usize,
    field: Field,
    column: Column,
}

impl Layer {
    /// Returns the layer with exactly these fields blanked. With `hide_names` they are also renamed, as in "Column
    /// 3".
    pub fn withholding(&self, is_withheld: impl Fn(usize) -> bool, hide_names: bool) -> Self {
        let mut layer = self.unveiled();
        let mut fields = layer.fields.to_vec();
        let mut withheld = Vec::new();
        for place in (0..fields.len()).filter(|&place| is_withheld(place)) {
            let mut blank = ColumnBuilder::default();
            blank.repeat(layer.rows);
            let column = std::mem::replace(&mut layer.columns[place], blank.finish());
            withheld.push(Withheld { place, field: fields[place].clone(), column });
            if hide_names {
                fields[place].name = format!("Column {}", place + 1);
            }
        }
        Self { fields: fields.into(), withheld: Arc::new(withheld), ..layer }
    }

    /// Returns the layer with nothing withheld, for inferring its roles and for writing a copy of it.
    pub fn unveiled(&self) -> Self {
        let mut layer = Self { withheld: Arc::default(), ..self.clone() };
        for Withheld { place, field, column } in self.withheld.iter() {
            Arc::make_mut(&mut layer.fields)[*place] = field.clone();
            layer.columns[*place] = column.clone();
        }
        layer
    }

    pub fn is_withheld(&self, field: usize) -> bool {
        self.withheld.iter().any(|withheld| withheld.place == field)
    }

    pub(super) fn real_name(&self, field: usize) -> &str {
        let withheld = self.withheld.iter().find(|withheld| withheld.place == field);
        &withheld.map_or(&self.fields[field], |withheld| &withheld.field).name
    }
}
