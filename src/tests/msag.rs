//! Tests the street name analyzer, and the comparison of an MSAG with centerlines.

use super::support::*;
use crate::data::address::words::{Convention, WordTables};
use crate::data::legacy::{Analyzer, Record as MsagRecord, Verdict};
use crate::data::schema::LayerId::{Msag, Roads};
use crate::engine::checks::Rate;
use crate::engine::checks::Share;

fn analyze(convention: Convention, name: &str, vector: &str) -> Verdict {
    let analyzer = Analyzer { convention, tables: WordTables::built_in(convention) };
    analyzer.analyze(MsagRecord {
        name,
        vector,
        community: "KELOWNA",
        has_range: true,
        ..MsagRecord::default()
    })
}

#[test]
fn the_reference_cases_hold() {
    let path = in_repository("tests/fixtures/msag_cases.csv");
    let analyzer = Analyzer { convention: Convention::Bc, tables: WordTables::built_in(Convention::Bc) };
    for case in read_csv(&path) {
        let record = MsagRecord {
            name: &case["MsagName"],
            vector: &case["MsagVector"],
            community: &case["Community"],
            has_range: !case["Low"].is_empty(),
            ..MsagRecord::default()
        };
        let wanted =
            crate::data::legacy::RESULT_COLUMNS.map(|column| case[&format!("want_{column}")].clone());
        for (ours, wanted) in
            analyzer.analyze(record).columns().iter().zip(wanted).filter(|(_, wanted)| wanted != "*")
        {
            assert_eq!(*ours, wanted, "{case:?}");
        }
    }
}

#[test]
#[ignore = "needs ../shared/data"]
fn a_corrected_name_needs_no_more_correcting_in_shared_data() {
    let data = shared("data");
    let vancouver = read_csv(&data.join("bc/vancouver_street_names.csv"));
    let vancouver = vancouver.iter().map(|row| match row["STREET_DIRECTION_IS_PREFIX_IND"].as_str() {
        "Y" => format!("{} {} {}", row["STREET_DIRECTION"], row["NAME_BODY"], row["STREET_TYPE"]),
        _ => format!("{} {} {}", row["NAME_BODY"], row["STREET_TYPE"], row["STREET_DIRECTION"]),
    });
    let cambridge = read_csv(&data.join("cambridge/points.csv")).into_iter().map(|row| row["STREET"].clone());
    for name in vancouver.chain(cambridge).collect::<std::collections::BTreeSet<_>>() {
        for convention in [Convention::Bc, Convention::Usps] {
            let once = analyze(convention, name.trim(), "");
            let twice = analyze(convention, &once.street, &once.vector);
            assert_eq!((twice.street, twice.vector), (once.street, once.vector), "{name}");
        }
    }
}

#[test]
#[ignore = "needs ../shared/data"]
fn a_generated_msag_agrees_until_it_is_altered_in_shared_data() {
    let roads = shared("data/cambridge/roads.geojson");
    let (alone, folder) = (open(&[(Roads, &roads)]), tempfile::tempdir().unwrap());
    let generated = crate::engine::msag::generate::from_roads(alone.model());
    let [csv, xlsx] = ["csv", "xlsx"].map(|ending| folder.path().join(format!("msag.{ending}")));
    let misses = |project: &crate::project::Project| {
        [Rate::MsagInGis, Rate::RoadsInMsag].map(|wanted| {
            project
                .analysis
                .tally
                .rates()
                .find(|Share { rate, .. }| rate.code() == wanted.code())
                .map(|Share { good, all, .. }| all - good)
                .unwrap()
        })
    };
    for path in [&csv, &xlsx] {
        crate::output::report::msag::write_table(&alone, &generated, path).unwrap();
        assert_eq!(misses(&open(&[(Roads, &roads), (Msag, path)])), [0, 0]);
    }
    let text = std::fs::read_to_string(&csv).unwrap();
    let record = text.lines().find(|line| line.contains("CLARY ST")).unwrap();
    for (altered, expected) in [
        (String::new(), [false, true]),
        (record.replace("CLARY", "CLARRY"), [true, true]),
        (format!("{record}\n{}", record.replace("CLARY", "NOWHERE")), [true, false]),
    ] {
        std::fs::write(&csv, text.replace(record, &altered)).unwrap();
        let project = open(&[(Roads, &roads), (Msag, &csv)]);
        assert_eq!(misses(&project).map(|count| count > 0), expected, "{altered}");
        for finding in
            project.analysis.findings().filter(|finding| finding.check().code().contains("-not-in-"))
        {
            let street = project.model().street_name(finding.feature).to_uppercase();
            assert!(["CLARY ST", "CLARRY ST", "NOWHERE ST"].contains(&street.as_str()), "{street}");
        }
    }
}

#[test]
fn a_word_that_looks_like_a_formula_survives_export() {
    let tables = WordTables::from_csv("table,word,short,first,other_spellings\nkey,AT,@,word,+\n").unwrap();
    assert!(tables.to_csv().contains("'@"));
    assert_eq!(WordTables::from_csv(&tables.to_csv()).unwrap(), tables);
}

#[test]
fn a_record_with_no_name_or_no_range_is_reported() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("msag.csv");
    std::fs::write(&path, "Street,Low,High,Community\nELM ST,1,9,TAOS\n,1,9,TAOS\nOAK ST,,,TAOS\n").unwrap();
    let rows: std::collections::BTreeSet<_> =
        open(&[(Msag, &path)]).analysis.findings().map(|finding| finding.feature.row()).collect();
    assert_eq!(rows, [1, 2].into());
}

#[test]
fn column_sets_of_several_carriers_read_alike() {
    let folder = tempfile::tempdir().unwrap();
    let tables = [
        "Dir,Street,Low,High,OddEven,Community,ESN\nN,MAIN STREET,1,99,B,TAOS,7\n",
        "MsagVector,MsagName,Low,High,Community\nN,MAIN STREET,1,99,TAOS\n",
        "PREDIR;STREET NAME;LOW RANGE;HIGH RANGE;O/E;MSAG COMMUNITY;ESN\nN;MAIN STREET;1;99;B;TAOS;7\n",
    ];
    for text in tables {
        let path = folder.path().join("msag.csv");
        std::fs::write(&path, text).unwrap();
        let verdict = crate::engine::msag::naming::verdict(open(&[(Msag, &path)]).model(), Msag, 0);
        assert_eq!([verdict.vector, verdict.street], ["N", "MAIN ST"], "{text}");
    }
}
