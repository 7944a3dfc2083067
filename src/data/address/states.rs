//! The names and two-letter codes of the states, territories and provinces.

use std::collections::BTreeMap;
use std::sync::LazyLock;

use super::fold;

static NAMES: LazyLock<BTreeMap<String, String>> = LazyLock::new(|| {
    toml::from_str(include_str!("../../../assets/states.toml")).expect("the built-in states are valid")
});

/// Returns whether a text is the two letters of a state or province, in any letter case.
pub fn is_state_code(text: &str) -> bool {
    NAMES.contains_key(&fold(text))
}

/// Returns the two-letter code of a state or province, given its code or its name.
pub fn state_code(text: &str) -> Option<&'static str> {
    let text = fold(&text.replace('.', ""));
    let mut states = NAMES.iter();
    states
        .find(|(code, name)| **code == text || name.eq_ignore_ascii_case(&text))
        .map(|(code, _)| code.as_str())
}

/// Returns the name of the state or province that has a code.
pub fn state_name(code: &str) -> Option<&'static str> {
    NAMES.get(code).map(String::as_str)
}

/// Returns US or CA for the code of a state or province.
pub fn country_of(code: &str) -> Option<&'static str> {
    const CANADIAN: [&str; 13] =
        ["AB", "BC", "MB", "NB", "NL", "NS", "NT", "NU", "ON", "PE", "QC", "SK", "YT"];
    NAMES.contains_key(code).then(|| if CANADIAN.contains(&code) { "CA" } else { "US" })
}
