//! Finds what SQLite would accept and quietly misread: arithmetic on text, and numbers where text with leading zeros is meant.

use std::ops::Range;

use super::mistake::{Mistake, token_at};
use crate::data::layer::{Column, FieldKind, Layer};

const GIVING_TEXT: [&str; 8] = ["upper", "lower", "title", "concat", "concat_ws", "replace", "lpad", "rpad"];

/// Returns the bytes of each word, quoted text and sign, up to any remark.
fn tokens(expression: &str) -> Vec<Range<usize>> {
    let (mut tokens, mut at) = (Vec::new(), 0);
    while let Some(skipped) = expression[at..].find(|letter: char| !letter.is_whitespace()) {
        if ["--", "/*"].iter().any(|remark| expression[at + skipped..].starts_with(remark)) {
            break;
        }
        tokens.push(token_at(expression, at + skipped));
        at = tokens[tokens.len() - 1].end;
    }
    tokens
}

fn is_a_number(text: &str) -> bool {
    text.trim().parse::<f64>().is_ok_and(f64::is_finite)
}

fn text_column<'a>(layer: &'a Layer, token: &str) -> Option<&'a Column> {
    let field = layer.field_named(token.trim_matches('"')).filter(|_| !token.starts_with('\''))?;
    matches!(layer.fields[field].kind, FieldKind::Text | FieldKind::Date | FieldKind::DateTime(_))
        .then(|| &layer.columns[field])
}

/// Returns why an operand of arithmetic is no number. SQLite would take it as 0, or as the digits that it starts with.
fn why_no_number(layer: &Layer, token: &str, is_called: bool) -> Option<String> {
    if is_called {
        return GIVING_TEXT.contains(&token.to_lowercase().as_str()).then(|| format!("{token} gives text"));
    }
    match token.strip_prefix('\'') {
        Some(text) => (!is_a_number(text.trim_end_matches('\''))).then(|| format!("{token} is text")),
        None => {
            let value = text_column(layer, token)?.filled().find(|value| !is_a_number(value))?;
            Some(format!("{token} holds text such as '{value}'"))
        }
    }
}

/// Returns the first pitfall in an expression that is otherwise sound.
pub(super) fn first_in(layer: &Layer, expression: &str) -> Option<Mistake> {
    let spans = tokens(expression);
    let token = |place: usize| spans.get(place).map_or("", |span| &expression[span.clone()]);
    for (place, span) in spans.iter().enumerate() {
        let (before, own, after) = (token(place.wrapping_sub(1)), token(place), token(place + 1));
        let is_whole_number =
            own.bytes().all(|digit| digit.is_ascii_digit()) && before != "." && after != ".";
        let cause = if ["+", "-", "*", "/"].contains(&own)
            && !before.eq_ignore_ascii_case("select")
            && before != "("
        {
            let why = why_no_number(layer, before, false)
                .or_else(|| why_no_number(layer, after, token(place + 2) == "("));
            why.map(|why| format!("{own} is for numbers, and {why}; join text with || or concat_ws, or take its number with CAST(FIELD AS INTEGER)"))
        } else if is_whole_number && own.len() > 1 && own.starts_with('0') {
            Some(format!("as a number this would lose its leading zeros; write '{own}'"))
        } else if is_whole_number && before == "=" {
            let column = text_column(layer, token(place.wrapping_sub(2)))
                .filter(|column| column.dictionary().find(own).is_none());
            let padded = column.and_then(|column| {
                column.filled().find(|value| value.starts_with('0') && value.trim_start_matches('0') == own)
            });
            padded.map(|value| format!("the field is text, and has this as '{value}'"))
        } else {
            None
        };
        if let Some(cause) = cause {
            return Some(Mistake { expression: expression.into(), span: span.clone(), cause });
        }
    }
    None
}
