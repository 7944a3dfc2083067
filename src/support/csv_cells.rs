//! Cells of the CSV files that Fishbone writes for people, which a spreadsheet must never run as formulas.

fn starts_like_a_formula(text: &str) -> bool {
    matches!(text.bytes().find(|&byte| byte != b' '), Some(b'=' | b'+' | b'-' | b'@' | b'\t' | b'\r'))
}

/// The text of a cell that `push_report_cell` wrote.
pub fn report_cell_text(cell: &str) -> &str {
    cell.strip_prefix('\'').filter(|rest| starts_like_a_formula(rest)).unwrap_or(cell)
}

/// Appends a cell of a report. Text that a spreadsheet would run as a formula gets a leading apostrophe.
pub fn push_report_cell(out: &mut Vec<u8>, text: &str) {
    let bytes = text.as_bytes();
    let formula = starts_like_a_formula(text) && text.trim().parse::<f64>().is_err();
    let quoted = crate::support::scan::any(text, |eight| {
        eight.below(b' ') | eight.equal_to(b',') | eight.equal_to(b'"') | eight.equal_to(b';')
    });
    if !(quoted || formula) {
        return out.extend_from_slice(bytes);
    }
    out.extend(quoted.then_some(b'"'));
    out.extend(formula.then_some(b'\''));
    match quoted && text.contains('"') {
        true => out.extend_from_slice(text.replace('"', "\"\"").as_bytes()),
        false => out.extend_from_slice(bytes),
    }
    out.extend(quoted.then_some(b'"'));
}

pub fn push_report_row<T: AsRef<str>>(out: &mut Vec<u8>, cells: impl IntoIterator<Item = T>) {
    for (index, cell) in cells.into_iter().enumerate() {
        out.extend((index > 0).then_some(b','));
        push_report_cell(out, cell.as_ref());
    }
    out.push(b'\n');
}
