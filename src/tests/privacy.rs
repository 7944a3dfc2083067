//! Tests that the subscriber details in an ALI extract reach no journal, no log of a saved copy and no table that the
//! program reads from. The subcommands' outputs are searched in `tests/command_line/privacy.rs`.

use super::saving::{open_with_journal, save};
use super::support::*;
use crate::data::schema::LayerId::Ali;
use crate::support::paths::entries_of;

#[test]
fn withheld_fields_are_blank_in_memory_and_stay_in_the_file() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("ali.csv");
    let text = "TN,Subscriber,Remarks,HouseNumber,Street,Community\n5055550100,ZEBULON QUIXOTE,ASK FOR ZEBULON,821,ELM ST,TAOS\n";
    std::fs::write(&path, text).unwrap();
    let mut project = open_with_journal(&path, Ali);
    assert_eq!(
        ["TN", "Subscriber", "Remarks", "Street"].map(|field| cell(&project, Ali, 0, field)),
        ["", "", "", "ELM ST"]
    );
    set(&mut project, Ali, 0, "HouseNumber", "823");
    let journals = entries_of(&folder.path().join("journals"));
    let journal = journals.iter().find(|file| file.extension().unwrap() == "jsonl").unwrap();
    let journal = std::fs::read_to_string(journal).unwrap();
    assert!(journal.contains("823") && !journal.contains("ZEBULON") && !journal.contains("5055550100"));
    save(&mut project).unwrap();
    assert_eq!(std::fs::read_to_string(&path).unwrap(), text.replace("821", "823"));
}
