//! Tests the ledger of requests to the telephone company, from an edit to its confirmation.

use super::support::*;
use super::telephone_county::{county, files, open_in};
use crate::data::layer::Layer;
use crate::data::schema::Feature;
use crate::data::schema::LayerId::{Ali, Msag};
use crate::engine::edit::Edits;
use crate::output::report::msag::{ali_corrections, change_list, refuse_flawed_requests};
use crate::project::file::ProjectSpec;
use crate::project::ledger::State;
use crate::project::{Destination, Project};
use crate::store::formats::delimited;
use crate::support::progress::Progress;

fn rows(table: &Layer) -> Vec<Record> {
    records(String::from_utf8(delimited::report(table)).unwrap().trim_start_matches('\u{feff}'))
}

fn states(project: &Project) -> Vec<State> {
    project.ledger().requests.iter().map(|request| request.state).collect()
}

fn delete(project: &mut Project, row: usize) {
    let mut edits = Edits::new(project.model());
    edits.delete(Feature::new(Msag, row)).unwrap();
    let edits = edits.finish().edits;
    project.perform("Delete", edits);
}

#[test]
fn edits_of_one_record_are_one_request_and_undoing_them_takes_it_back() {
    let mut project = county();
    set(&mut project, Msag, 0, "Street", "ALDER STREET");
    set(&mut project, Msag, 0, "High", "197");
    delete(&mut project, 1);
    delete(&mut project, 2);
    let list = rows(&change_list(&project));
    assert_eq!(Vec::from_iter(list.iter().map(|row| &row["Action"])), ["Change", "Delete", "Delete"]);
    assert_eq!(
        ["Old street", "Old high", "New street", "New high"].map(|column| &list[0][column]),
        ["ALDER ST", "199", "ALDER STREET", "197"]
    );
    project.undo();
    assert_eq!(rows(&change_list(&project))[1]["Old low"], "300");
    while project.next_undo().is_some() {
        project.undo();
    }
    assert!(project.ledger().is_empty());
}

#[test]
fn a_reason_names_the_rule_that_the_change_mends() {
    for (wrong, right, reason) in
        [("ALDER STREET", "ALDER ST", "is abbreviated"), ("ALDER LP", "ALDER LOOP", "one standard form")]
    {
        let mut project = county();
        set(&mut project, Msag, 0, "Street", wrong);
        project.ledger_mut().set_state(&[0], State::Confirmed);
        set(&mut project, Msag, 0, "Street", right);
        assert!(project.ledger().requests[1].reason.contains(reason), "{:?}", project.ledger().requests[1]);
    }
}

#[test]
fn the_project_keeps_the_requests_and_only_a_later_msag_confirms_them() {
    let folder = files();
    let [msag, path] = ["msag.csv", "county.fishbone"].map(|name| folder.path().join(name));
    let from_the_company = std::fs::read_to_string(&msag).unwrap();
    let mut project = open_in(folder.path());
    for row in 0..3 {
        set(&mut project, Msag, row, "ESN", "008");
    }
    assert!(project.needs_project_file());
    project.ledger_mut().set_state(&[0, 1], State::Sent);
    project
        .save(&Destination { project: Some(path.clone()), ..Destination::default() }, &Progress::default())
        .unwrap();
    let reopened = || open_project(ProjectSpec::read(&path).unwrap());
    assert_eq!(states(&reopened()), [State::Sent, State::Sent, State::Drafted]);

    std::fs::write(&msag, from_the_company.replacen("ST ANNE,007", "ST ANNE,8", 1)).unwrap();
    assert_eq!(states(&reopened()), [State::Confirmed, State::Sent, State::Drafted]);
}

#[test]
fn ali_corrections_have_a_telephone_number_only_on_request() {
    let folder = files();
    let mut project = open_in(folder.path());
    set(&mut project, Ali, 1, "Community", "SAINT ANNE");
    let path = folder.path().join("county.fishbone");
    project
        .save(&Destination { project: Some(path.clone()), ..Destination::default() }, &Progress::default())
        .unwrap();
    let [plain, with_numbers] = [false, true].map(|wanted| rows(&ali_corrections(&project, wanted)));
    assert_eq!(
        ["Row", "Old number", "Old community", "New community"].map(|column| &plain[0][column]),
        ["2", "160", "ST ANNE", "SAINT ANNE"]
    );
    assert_eq!(with_numbers[0]["Telephone"], "5055550101");
    assert!(!format!("{with_numbers:?}").contains("QUIXOTE"));
    let kept =
        format!("{plain:?} {:?} {}", rows(&change_list(&project)), std::fs::read_to_string(path).unwrap());
    assert!(!kept.contains("QUIXOTE") && !kept.contains("50555501"));
}

#[test]
fn a_deletion_is_not_confirmed_while_its_numbers_remain() {
    let folder = files();
    let [msag, path] = ["msag.csv", "county.fishbone"].map(|name| folder.path().join(name));
    let from_the_company = std::fs::read_to_string(&msag).unwrap();
    let mut project = open_in(folder.path());
    delete(&mut project, 0);
    project.ledger_mut().set_state(&[0], State::Sent);
    project
        .save(&Destination { project: Some(path.clone()), ..Destination::default() }, &Progress::default())
        .unwrap();
    for (numbers, state) in [("100,201", State::Sent), ("201,299", State::Confirmed)] {
        std::fs::write(&msag, from_the_company.replacen("100,199", numbers, 1)).unwrap();
        assert_eq!(states(&open_project(ProjectSpec::read(&path).unwrap())), [state]);
    }
}

#[test]
fn the_change_list_explains_a_merge_and_gives_each_exchange() {
    let mut project = county();
    set(&mut project, Msag, 0, "High", "399");
    set(&mut project, Msag, 0, "Exchange", "STN");
    delete(&mut project, 1);
    let list = rows(&change_list(&project));
    assert_eq!([0, 1].map(|row| &list[row]["Other fields"]), ["Exchange: ASB becomes STN", "Exchange: ASB"]);
    assert_eq!(list[1]["Reason"], "Merged into ALDER ST 100-399 B, ST ANNE, ESN 007.");
}

#[test]
fn a_record_that_the_company_cannot_load_is_not_exported() {
    for (field, value, flaw) in [("Low", "9999", "above its high"), ("ESN", "abc", "not a number")] {
        let mut project = county();
        set(&mut project, Msag, 0, "High", "197");
        refuse_flawed_requests(&project).unwrap();
        set(&mut project, Msag, 0, field, value);
        assert!(refuse_flawed_requests(&project).unwrap_err().to_string().contains(flaw));
    }
}

#[test]
fn a_streets_changes_are_listed_together() {
    let mut project = county();
    for row in [2, 0, 3, 1] {
        set(&mut project, Msag, row, "ESN", "008");
    }
    let streets = Vec::from_iter(rows(&change_list(&project)).iter().map(|row| row["New street"].clone()));
    assert_eq!(streets, ["ALDER ST", "ALDER ST", "BIRCH ST", "BIRCH ST"]);
}

#[test]
fn a_request_that_was_sent_already_says_so_and_the_rates_carry_a_caution() {
    let (mut sender, mut project) = (county(), county());
    assert_eq!(sender.ledger().caution(), None);
    set(&mut sender, Msag, 0, "High", "197");
    sender.ledger_mut().set_state(&[0], State::Sent);
    assert!(sender.ledger().caution().unwrap().contains("yet to confirm 1 request"));
    *project.ledger_mut() = sender.ledger().clone();
    set(&mut project, Msag, 0, "High", "197");
    set(&mut project, Msag, 1, "High", "397");
    let repeats =
        project.ledger().requests.iter().map(|request| request.reason.starts_with("Asked for before"));
    assert_eq!(Vec::from_iter(repeats), [false, true, false]);
}
