//! Writes the cells of CSV reports and logs, escaped so that a spreadsheet never runs them as formulas.

/// Returns whether text starts like a formula, after any apostrophes. Text that has its own apostrophe is guarded too,
/// so that `'=x` and `=x` each read back as themselves.
fn starts_like_a_formula(text: &str) -> bool {
    matches!(
        text.trim_start_matches('\'').bytes().find(|&byte| byte != b' '),
        Some(b'=' | b'+' | b'-' | b'@' | b'\t' | b'\r')
    )
}

fn is_formula(text: &str) -> bool {
    starts_like_a_formula(text) && text.trim().parse::<f64>().is_err()
}

/// Returns text with a leading apostrophe if a spreadsheet would run it as a formula.
pub fn guarded(text: &str) -> String {
    if is_formula(text) { format!("'{text}") } else { text.into() }
}

/// Returns a cell's text without the apostrophe that `push_report_cell` may have added.
pub fn report_cell_text(cell: &str) -> &str {
    cell.strip_prefix('\'').filter(|rest| starts_like_a_formula(rest)).unwrap_or(cell)
}

/// Appends a cell of a report. Text that a spreadsheet would run as a formula gets a leading apostrophe.
pub fn push_report_cell(out: &mut Vec<u8>, text: &str) {
    let guard = if is_formula(text) { "'" } else { "" };
    if needs_quotes(text) {
        let text = if text.contains('"') { &text.replace('"', "\"\"") } else { text };
        for piece in ["\"", guard, text, "\""] {
            out.extend_from_slice(piece.as_bytes());
        }
    } else {
        out.extend(guard.bytes());
        out.extend_from_slice(text.as_bytes());
    }
}

/// Returns whether text contains a comma, a semicolon, a quotation mark or a control character.
fn needs_quotes(text: &str) -> bool {
    // Without an early exit the compiler tests many bytes at once.
    text.bytes()
        .fold(false, |found, byte| found | (byte < b' ') | (byte == b',') | (byte == b'"') | (byte == b';'))
}

/// Appends a whole line of a report.
pub fn push_report_row<T: AsRef<str>>(out: &mut Vec<u8>, cells: impl IntoIterator<Item = T>) {
    for (index, cell) in cells.into_iter().enumerate() {
        if index > 0 {
            out.push(b',');
        }
        push_report_cell(out, cell.as_ref());
    }
    out.push(b'\n');
}
