//! The part of `fishbone edit` that adds fields, and sets and calculates them on many rows.

use clap::ValueEnum;

use crate::data::layer::{Field, Layer, NewFieldKind};
use crate::data::schema::LayerId;
use crate::engine::calculator::{Calculation, Formula};
use crate::engine::edit::Edits;
use crate::engine::findings::Analysis;
use crate::support::error::{Result, bail};
use crate::support::progress::Progress;
use crate::support::wording::list;

/// Reads a new field, as in `NOTE=text:40`.
pub fn new_field(text: &str) -> std::result::Result<Field, &'static str> {
    let read = || {
        let (name, kind) = text.split_once('=')?;
        let (kind, length) = match kind.split_once(':') {
            Some((kind, length)) => (kind, Some(length.parse().ok().filter(|&length| length > 0)?)),
            None => (kind, None),
        };
        let kind = NewFieldKind::from_str(kind, true).ok()?;
        (length.is_none() || kind == NewFieldKind::Text).then(|| kind.field(name, length))
    };
    read().ok_or("it needs a name and a type, as in NOTE=text, NOTE=text:40, FLOORS=integer or ACRES=real")
}

/// Returns the field that each assignment names. None may be named twice.
pub fn fields_named(layer: &Layer, assignments: &[(String, String)]) -> Result<Vec<usize>> {
    let mut fields = Vec::new();
    for (name, _) in assignments {
        let Some(field) =
            layer.field_named(name).or_else(|| layer.field_named(name.trim().trim_matches('"')))
        else {
            bail!(
                "it has no field “{name}”; its fields are {}",
                list(layer.fields.iter().map(|field| &field.name))
            )
        };
        if fields.contains(&field) {
            bail!("{name} is set twice");
        }
        fields.push(field);
    }
    Ok(fields)
}

/// Gives some rows constants and the values of expressions. Returns a warning for each expression that erases values.
pub fn calculate(
    edits: &mut Edits,
    analysis: &Analysis,
    layer: LayerId,
    rows: &[usize],
    constants: &[(String, String)],
    expressions: &[(String, String)],
) -> Result<Vec<String>> {
    let table = &analysis.model.tables[layer];
    let fields = fields_named(&table.layer, &[constants, expressions].concat())?;
    let constants = constants.iter().map(|(_, value)| Formula::Constant(value.clone()));
    let formulas = constants.chain(expressions.iter().map(|(_, text)| Formula::Expression(text.clone())));
    let mut warnings = Vec::new();
    for (field, formula) in fields.into_iter().zip(formulas) {
        let calculation = Calculation { layer, field, formula };
        let counts = calculation.add_to(edits, analysis, rows, &Progress::default())?;
        if matches!(calculation.formula, Formula::Expression(_)) {
            warnings.extend(
                calculation
                    .cautions(counts)
                    .iter()
                    .map(|caution| format!("{}: {caution}", table.field_name(field))),
            );
        }
    }
    Ok(warnings)
}
