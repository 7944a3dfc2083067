//! Tests edits of workbooks and CSV files that have more in them than a list of records.

use std::io::Read;

use calamine::{Data, Reader};

use crate::support::Folder;

const ADD: &str = "--add|--set|Street=NEW RD|Low=1|High=9";

fn case(name: &str) -> Folder {
    Folder::of_case(&format!("saving/{name}"))
}

impl Folder {
    fn part(&self, file: &str, part: &str) -> String {
        let mut archive = zip::ZipArchive::new(std::fs::File::open(self.path(file)).unwrap()).unwrap();
        let mut text = String::new();
        archive.by_name(part).unwrap().read_to_string(&mut text).unwrap();
        text
    }

    /// Returns the value in one of the first 26 columns of a sheet.
    fn value(&self, file: &str, sheet: usize, cell: &str) -> Data {
        let values = calamine::open_workbook_auto(self.path(file))
            .unwrap()
            .worksheet_range_at(sheet)
            .unwrap()
            .unwrap();
        values.get_value(position(cell)).cloned().unwrap_or_default()
    }

    fn texts<const N: usize>(&self, cells: [&str; N]) -> [String; N] {
        cells.map(|cell| self.value("msag.xlsx", 0, cell).to_string())
    }

    fn formula(&self, cell: &str) -> String {
        let mut book = calamine::open_workbook_auto(self.path("msag.xlsx")).unwrap();
        let formulas = book.worksheet_formula(&book.sheet_names()[0]).unwrap();
        formulas.get_value(position(cell)).cloned().unwrap_or_default()
    }
}

fn position(cell: &str) -> (u32, u32) {
    (cell[1..].parse::<u32>().unwrap() - 1, u32::from(cell.as_bytes()[0] - b'A'))
}

#[test]
fn a_new_record_keeps_or_gets_its_columns_formula() {
    let folder = case("xlsx-add-erases-formula");
    for _ in 0..4 {
        folder.succeed(&format!("edit|msag.xlsx|--in-place|{ADD}"));
    }
    for row in 6..=9 {
        assert_eq!(folder.texts([&format!("A{row}")]), ["NEW RD"]);
        assert_eq!(folder.formula(&format!("G{row}")), format!("IF(A{row}=\"\",\"\",C{row}-B{row}+1)"));
    }
    folder.refuse(&format!("edit|msag.xlsx|--in-place|{ADD}|Count=5"), "formula");

    let folder = case("xlsx-new-row-formula");
    folder.succeed(&format!("edit|msag.xlsx|--in-place|{ADD}"));
    assert_eq!(folder.formula("F4"), "C4-B4");
    assert!(folder.part("msag.xlsx", "xl/workbook.xml").contains("$A$1:$F$4"));
}

#[test]
fn a_deleted_record_leaves_no_blank_row_and_the_notes_beside_it_stay() {
    let folder = case("xlsx-delete-erases-side-notes");
    assert!(folder.layer("msag.xlsx")["warnings"].to_string().contains("column I"));
    assert!(folder.succeed("edit|msag.xlsx|--in-place|--row|1|--delete").errors.contains("stayed in place"));
    assert_eq!(
        folder.texts(["A2", "A4", "A5", "I2", "I3"]),
        ["OAK AVE", "ASH LN", "", "B = both", "E = even"]
    );
}

#[test]
fn a_merged_value_is_every_records_and_cannot_be_edited() {
    let folder = case("xlsx-merged-cells");
    let records = folder.layer("msag.xlsx")["sample"].take();
    assert_eq!([0, 1, 2].map(|row| &records[row]["Community"]), ["ALDER"; 3]);
    folder.refuse("edit|msag.xlsx|--in-place|--row|2|--set|Community=BIRCH", "merged cells E2:E4");
    folder.refuse("edit|msag.xlsx|--in-place|--row|1|--delete", "merged cells E2:E4");
    folder.succeed("edit|msag.xlsx|--in-place|--row|2|--set|High=97");
}

#[test]
fn a_new_record_is_not_hidden_and_has_no_leftover_comment() {
    let folder = case("xlsx-new-record-hidden");
    let ran = folder.succeed("edit|msag.xlsx|--in-place|--row|4|--delete");
    assert!((ran.printed + &ran.errors).contains("comments, in A5"));
    folder.succeed(&format!("edit|msag.xlsx|--in-place|{ADD}"));
    assert_eq!(folder.texts(["A5"]), ["NEW RD"]);
    assert!(!folder.part("msag.xlsx", "xl/worksheets/sheet1.xml").contains("hidden"));
    assert!(!folder.part("msag.xlsx", "xl/comments/comment1.xml").contains("Vacated"));
    assert!(!folder.part("msag.xlsx", "xl/drawings/commentsDrawing1.vml").contains("ClientData"));
}

#[test]
fn a_number_typed_into_an_empty_cell_is_a_number() {
    let folder = case("xlsx-number-saved-as-text");
    folder.succeed("edit|msag.xlsx|--in-place|--row|2|--set|High=99");
    assert_eq!(folder.value("msag.xlsx", 0, "C3"), Data::Float(99.0));
    assert!(
        folder
            .succeed("edit|msag.xlsx|--in-place|--row|2|--set|High=N/A")
            .errors
            .contains("C3 was saved as text")
    );
    folder.succeed("edit|msag.xlsx|--in-place|--row|2|--set|High=97");
    assert_eq!(folder.value("msag.xlsx", 0, "C3"), Data::Float(97.0));
}

#[test]
fn a_protected_sheet_is_edited_in_a_whole_copy() {
    let folder = case("xlsx-protected-sheet");
    let before = folder.bytes("msag.xlsx");
    let ran = folder.succeed("edit|msag.xlsx|--in-place|--row|2|--set|ESN=102");
    assert!((ran.printed + &ran.errors).contains("protected"));
    assert!(folder.bytes("msag.xlsx") == before);
    assert_eq!(folder.layer("msag-corrected.xlsx")["sample"][1]["ESN"], "102");
    assert!(folder.part("msag-corrected.xlsx", "xl/worksheets/sheet1.xml").contains("sheetProtection"));
}

#[test]
fn a_tables_totals_row_is_no_record_and_stays_last() {
    let folder = case("xlsx-totals-row");
    assert_eq!(folder.layer("msag.xlsx")["count"], 2);
    folder.succeed(&format!("edit|msag.xlsx|--in-place|{ADD}"));
    assert_eq!(folder.texts(["A4", "A5"]), ["NEW RD", "Total"]);
    let table = || folder.part("msag.xlsx", "xl/tables/table1.xml");
    assert!(table().contains("ref=\"A1:E5\"") && table().contains("<autoFilter ref=\"A1:E4\""));

    // Excel's tables have at least one row of data, so an emptied one keeps a blank row, and the next record takes it.
    for _ in 0..3 {
        folder.succeed("edit|msag.xlsx|--in-place|--row|1|--delete");
    }
    assert!(table().contains("ref=\"A1:E3\""));
    folder.succeed(&format!("edit|msag.xlsx|--in-place|{ADD}"));
    assert_eq!(folder.texts(["A2", "A3"]), ["NEW RD", "Total"]);
}

#[test]
fn the_edits_of_two_sheets_go_into_one_copy() {
    let folder = case("xlsx-two-half-copies");
    folder.succeed("fix|--points|town.xlsx|--msag|town.xlsx|--accept|1,2|--apply");
    assert_eq!(
        Vec::from_iter(folder.names("").into_iter().filter(|name| name.ends_with("xlsx"))),
        ["town-corrected.xlsx", "town.xlsx"]
    );
    let sheets = |file: &str| calamine::open_workbook_auto(folder.path(file)).unwrap().worksheets();
    for (before, after) in sheets("town.xlsx").iter().zip(sheets("town-corrected.xlsx")) {
        assert_ne!(before.1, after.1, "{}", before.0);
    }
}

#[test]
fn a_csv_files_totals_are_no_records_and_stay_last() {
    let folder = Folder::empty();
    for total in ["Total,,148", "TOTALS:,2,", "\"Total records: 2\"", "Grand Total,,\"1,480\""] {
        folder.write("msag.csv", format!("Street,Low,High\r\nTOTAL RD,1,99\r\nELM ST,1,49\r\n\r\n{total}"));
        let layer = folder.layer("msag.csv");
        assert!(layer["count"] == 2 && layer["warnings"].to_string().contains("totals"), "{layer}");
        folder.succeed(&format!("edit|msag.csv|{ADD}"));
        folder.succeed("edit|msag.csv|--row|2|--delete");
        assert_eq!(
            folder.text("msag.csv"),
            format!("Street,Low,High\r\nTOTAL RD,1,99\r\nNEW RD,1,9\r\n\r\n{total}")
        );
    }
    folder.refuse("edit|msag.csv|--row|1|--set|Street=Total", "look like a total");
}

#[test]
fn an_overlong_value_is_cut_short_in_an_export_and_refused_in_a_cell() {
    let folder = Folder::empty();
    let long = "É😀".repeat(12_000);
    folder.write("msag.csv", format!("Street,Low,High\n{long} ST,99,1\nELM STREET,1,49\n"));
    folder.succeed("check|--msag|msag.csv|--out|out|--format|xlsx");
    let sheets = calamine::open_workbook_auto(folder.path("out/findings.xlsx")).unwrap().worksheets();
    let texts: Vec<String> = sheets[0].1.used_cells().map(|(_, _, cell)| cell.to_string()).collect();
    assert!(texts.iter().any(|text| text.starts_with("É😀") && text.contains("cut short")));
    assert!(texts.iter().all(|text| text.encode_utf16().count() <= 32_767));
    // Windows has no room for such a value on a command line.
    if cfg!(unix) {
        case("xlsx-totals-row").refuse(&format!("edit|msag.xlsx|--row|1|--set|Street={long}"), "32,767");
    }
}

#[test]
fn a_value_with_its_own_apostrophe_is_logged_unlike_a_formula() {
    let folder = case("apostrophe-lost-in-change-list");
    for value in ["=x", "'=x", "''-1", "'Tis"] {
        folder.succeed(&format!("edit|msag.csv|--row|1|--set|Note={value}"));
    }
    let log = folder.text("fishbone-changes.csv");
    let logged = log.lines().skip(1).map(|line| line.split(',').nth(5).unwrap());
    assert_eq!(Vec::from_iter(logged), ["'=x", "''=x", "'''-1", "'Tis"]);
}

#[test]
fn a_second_header_row_a_repeated_header_and_a_groups_count_are_no_records() {
    let folder = Folder::empty();
    let records = "1,99,ELM ST,PARIS\n1,49,OAK ST,PARIS\n2,98,ASH ST,HENRY\n";
    for (text, fields) in [
        (
            format!("Low,High,Street,Community\nNumber,Number,Name,\n{records}"),
            ["Low Number", "High Number", "Street Name", "Community"],
        ),
        (format!("Range,,Street,Community\nLow,High,,\n{records}"), ["Low", "High", "Street", "Community"]),
        (
            format!("Low,High,Street,Community\n{records}Low,High,Street,Community\n,,PARIS Count,2\n"),
            ["Low", "High", "Street", "Community"],
        ),
    ] {
        folder.write("msag.csv", &text);
        let layer = folder.layer("msag.csv");
        assert_eq!((&layer["count"], &layer["fields"]), (&3.into(), &fields.to_vec().into()), "{text}");
    }
}
