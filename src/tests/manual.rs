//! Tests that the manual's page of checks matches the explanations that the window shows.

use std::fmt::Write;

use super::support::in_repository;
use crate::engine::checks::{Check, Reason};

/// `UPDATE_MANUAL=1 cargo test manual` rewrites the page below its introduction.
#[test]
fn the_page_of_checks_is_current() {
    const HEADING: &str = "## Every check\n";
    let path = in_repository("docs/checks.md");
    let page = std::fs::read_to_string(&path).unwrap().replace('\r', "");
    let mut wanted = format!("{}{HEADING}", page.split(HEADING).next().unwrap());
    for &check in Check::ALL {
        writeln!(
            wanted,
            "\n### {} (`{}`)\n\n{}\n",
            check.title(),
            check.code(),
            check.definition().explanation
        )
        .unwrap();
        wanted += "| Reason | Severity | Meaning |\n|---|---|---|\n";
        for meaning in
            Reason::ALL.iter().filter(|reason| reason.check() == check).map(|reason| reason.meaning())
        {
            // A lesser case of a reason has its code, and follows it.
            let is_lesser_case =
                wanted.lines().last().unwrap().starts_with(&format!("| `{}` ", meaning.code));
            let reason =
                if is_lesser_case { "A lesser case of it".into() } else { format!("`{}`", meaning.code) };
            writeln!(wanted, "| {reason} | {} | {} |", meaning.severity.code(), meaning.explanation).unwrap();
        }
    }
    match std::env::var_os("UPDATE_MANUAL") {
        Some(_) => std::fs::write(path, wanted).unwrap(),
        None => assert!(page == wanted, "docs/checks.md is out of date"),
    }
}
