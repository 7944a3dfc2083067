//! fixes.json.

use serde::{Serialize, Serializer};
use serde_json::{Value, json};

use crate::engine::edit::Edit;
use crate::engine::fixes::Fix;
use crate::engine::index::{Allowance, Model};
use crate::support::error::Result;

#[derive(Serialize)]
struct Record<'a, E> {
    cause: usize,
    title: &'a str,
    safety: &'a str,
    resolves: usize,
    introduces: usize,
    edits: E,
    remark: &'a str,
    /// For a fix that changes no file: the option that chooses it.
    #[serde(skip_serializing_if = "Option::is_none")]
    setting: Option<String>,
}

/// A fix may have a million edits, so they are made into JSON one at a time.
struct OneByOne<I>(I);

impl<I: Iterator<Item = Value> + Clone> Serialize for OneByOne<I> {
    fn serialize<S: Serializer>(&self, serializer: S) -> std::result::Result<S::Ok, S::Error> {
        serializer.collect_seq(self.0.clone())
    }
}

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
        Edit::Shape { .. }
        | Edit::Insert { .. }
        | Edit::Delete { .. }
        | Edit::Exception { .. }
        | Edit::Unplaced { .. }
        | Edit::Allow { .. } => None,
    };
    let mut out = b"[".to_vec();
    for (cause, fix) in (1..).zip(fixes).flat_map(|(cause, fixes)| fixes.iter().map(move |fix| (cause, fix)))
    {
        out.extend(if out.len() > 1 { ",\n" } else { "\n" }.bytes());
        let record = Record {
            cause,
            title: &fix.title,
            safety: fix.safety.code(),
            resolves: fix.effect.resolves,
            introduces: fix.effect.introduces,
            edits: OneByOne(fix.edits.iter().filter_map(edit)),
            remark: &fix.remark,
            setting: fix.allowance().map(Allowance::option),
        };
        serde_json::to_writer(&mut out, &record)?;
    }
    out.extend(b"\n]\n");
    Ok(out)
}
