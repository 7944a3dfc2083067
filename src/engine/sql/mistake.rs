//! Turns SQLite's complaint about an expression into plain words, and finds the part of the expression that it is about.

use std::ops::Range;

use crate::support::error::Error;

/// What is wrong with an expression, and where.
#[derive(Clone, Debug, PartialEq)]
pub struct Mistake {
    pub expression: String,
    /// The bytes of the expression that are wrong. At its end, the range is empty.
    pub span: Range<usize>,
    pub cause: String,
}

/// Returns the bytes of the word, the quoted text or the sign that starts at `start`.
pub(super) fn token_at(expression: &str, start: usize) -> Range<usize> {
    let rest = &expression[start..];
    let is_of_a_word = |letter: char| letter.is_alphanumeric() || letter == '_';
    let length = match rest.chars().next() {
        Some(quote @ ('\'' | '"')) => rest[1..].find(quote).map_or(rest.len(), |end| end + 2),
        Some(first) if is_of_a_word(first) => rest.find(|letter| !is_of_a_word(letter)).unwrap_or(rest.len()),
        Some(sign) => sign.len_utf8(),
        None => 0,
    };
    start..start + length
}

fn unknown_field<'a>(name: &str, fields: impl Iterator<Item = &'a str>) -> String {
    const LEAST_LIKENESS: f64 = 0.6;
    let likeness =
        |field: &str| strsim::normalized_damerau_levenshtein(&field.to_lowercase(), &name.to_lowercase());
    let nearest = fields.max_by(|a, b| likeness(a).total_cmp(&likeness(b)));
    match nearest.filter(|field| likeness(field) >= LEAST_LIKENESS) {
        Some(field) => format!("there is no field {name}; the nearest is {}", super::name_in_sql(field)),
        None => format!("there is no field {name}; text goes in single quotes, as in '{name}'"),
    }
}

fn misplaced(token: &str, before: &str) -> String {
    let is_open = before.matches('(').count() > before.matches(')').count();
    match token.to_uppercase().as_str() {
        "" if is_open => "a parenthesis is opened and never closed".into(),
        "" => "the expression ends too early".into(),
        ")" if !is_open => "this parenthesis closes nothing".into(),
        "ILIKE" => "write LIKE, which ignores letter case here".into(),
        "!" => "a field is written by its name alone, with no ! around it".into(),
        _ if token.starts_with(['\'', '"']) && token.matches(&token[..1]).count() == 1 => {
            "a quotation mark is opened and never closed; an apostrophe within text is written twice, as in 'O''Neil'".into()
        }
        _ => format!("{token} does not belong here"),
    }
}

impl Mistake {
    /// Explains the error of a statement in which `expression` starts `skipped` bytes in.
    pub(super) fn of<'a>(
        error: &rusqlite::Error,
        expression: &str,
        skipped: usize,
        fields: impl Iterator<Item = &'a str>,
    ) -> Self {
        let (message, start) = match error {
            rusqlite::Error::SqlInputError { msg, offset, .. } => {
                (msg.clone(), (*offset as usize).checked_sub(skipped))
            }
            rusqlite::Error::MultipleStatement => ("syntax error".into(), expression.find(';')),
            other => (other.to_string(), None),
        };
        let named = message
            .split_once(": ")
            .map_or("", |(_, rest)| rest.split(" - ").next().unwrap_or(rest))
            .trim_matches('"');
        let start = match start.or_else(|| expression.find(named).filter(|_| !named.is_empty())) {
            Some(start) => Some(expression.floor_char_boundary(start)),
            None => message.contains("incomplete input").then_some(expression.len()),
        };
        let span = start.map_or(0..expression.len(), |start| token_at(expression, start));
        let (before, token) = (&expression[..span.start], &expression[span.clone()]);
        let says = |words: &[&str]| words.iter().any(|words| message.contains(words));
        let cause = if token.starts_with(['‘', '’', '“', '”']) {
            "curly quotation marks are not SQL; put text in straight ones, as in 'Elm'".into()
        } else if says(&["no such column"]) {
            unknown_field(named, fields)
        } else if says(&["syntax error", "incomplete input", "unrecognized token"]) {
            misplaced(token, before)
        } else if says(&["not authorized", "prohibited", "no such table"]) {
            "an expression can read only this layer, which it calls layer".into()
        } else if says(&["no such function"]) {
            format!("there is no function {named}")
        } else if says(&["misuse of aggregate", "misuse of window"]) {
            "a function of many rows needs a query of its own, as in (SELECT max(FIELD) FROM layer)".into()
        } else {
            message.clone()
        };
        Self { expression: expression.into(), span, cause }
    }
}

/// The message has the expression on a line of its own, and marks under the mistake.
impl From<Mistake> for Error {
    fn from(Mistake { expression, span, cause }: Mistake) -> Self {
        let (skipped, marked) = (expression[..span.start].chars().count(), expression[span].chars().count());
        let line = expression.replace(char::is_control, " ");
        Self::new(format!("{cause}\n  {line}\n  {}{}", " ".repeat(skipped), "^".repeat(marked.max(1))))
    }
}
