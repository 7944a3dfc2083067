//! fixes.json.

use serde_json::{Value, json};

use crate::analysis::Edit;
use crate::error::Result;
use crate::fixes::Fix;
use crate::model::Model;

/// `fixes` holds each cause's, in the order of the causes.
pub fn fixes_json(model: &Model, fixes: &[Vec<Fix>]) -> Result<Vec<u8>> {
    let edit = |edit: &Edit| match edit {
        Edit::Cell { feature, field, old, new } => {
            let field = &model.tables[feature.layer].layer.fields[*field];
            let typed = |value: &Option<Box<str>>| {
                value
                    .as_deref()
                    .filter(|_| field.is_numeric())
                    .and_then(|text| text.parse().ok())
                    .map_or_else(|| json!(value), Value::Number)
            };
            Some(
                json!({"layer": feature.layer.code(), "row": feature.row() + 1, "field": field.name, "old": typed(old), "new": typed(new)}),
            )
        }
        Edit::Reverse { row } => Some(json!({"layer": "roads", "row": row + 1, "reverse": true})),
        Edit::Move { .. } | Edit::Exception { .. } | Edit::Unplaced { .. } => None,
    };
    let mut out = b"[".to_vec();
    for (cause, fix) in (1..).zip(fixes).flat_map(|(cause, fixes)| fixes.iter().map(move |fix| (cause, fix)))
    {
        out.extend(if out.len() > 1 { ",\n" } else { "\n" }.bytes());
        let edits: Vec<Value> = fix.edits.iter().filter_map(edit).collect();
        let (resolves, introduces) = (fix.effect.resolves, fix.effect.introduces);
        serde_json::to_writer(
            &mut out,
            &json!({"cause": cause, "title": fix.title, "safety": fix.safety.code(), "resolves": resolves, "introduces": introduces, "edits": edits, "remark": fix.remark}),
        )?;
    }
    out.extend(b"\n]\n");
    Ok(out)
}
