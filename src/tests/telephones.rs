//! Tests the reconciling of the MSAG and ALI with the GIS, and the coordinator's tools.

use std::collections::BTreeSet;

use super::support::*;
use super::telephone_county::{REAL_ERRORS, county, files, open_in};
use crate::data::address::HouseNumber;
use crate::data::schema::{Feature, LayerId};
use crate::engine::checks::{Check, Rate, Stage};
use crate::engine::edit::Edits;
use crate::engine::findings::causes;
use crate::engine::fixes::{self, Fix};
use crate::engine::msag::fitting::telephones_left_without;
use crate::engine::tools::{Facing, NumbersAround, merge_records, split_record};
use crate::project::{Project, Survey};
use crate::support::progress::Progress;

/// Settles one telephone cause after another with the fix that `choose` picks, and returns how many it took.
fn decide(project: &mut Project, choose: impl Fn(Vec<Fix>) -> Option<Fix>) -> usize {
    for decisions in 0..40 {
        let mut scratch = project.analysis.clone();
        let all = causes::all(&project.analysis);
        let of_telephones = all.iter().filter(|cause| {
            cause.lead.check().definition().stage == Stage::Msag && cause.lead.check() != Check::MsagName
        });
        let Some(fix) = of_telephones.into_iter().find_map(|cause| {
            choose(fixes::for_cause(&mut scratch, &cause.open_findings(), &Progress::default()))
        }) else {
            return decisions;
        };
        drop(all);
        println!("{}", fix.title);
        project.perform(fix.title, fix.edits);
    }
    panic!("the fixes never end")
}

fn first_if_sound(fixes: Vec<Fix>) -> Option<Fix> {
    fixes.into_iter().next().filter(|fix| !fix.is_doubtful() && fix.effect.resolves > 0)
}

fn its_setting(fixes: Vec<Fix>) -> Option<Fix> {
    fixes.into_iter().find(|fix| fix.setting().is_some())
}

fn unmatched(project: &Project, check: Check) -> BTreeSet<String> {
    let of_the_check = project.analysis.findings().filter(|finding| finding.check() == check);
    let table = |feature: Feature| &project.model().tables[feature.layer];
    of_the_check
        .map(|finding| {
            crate::project::ledger::Record::of(table(finding.feature), finding.feature.row()).unwrap()
        })
        .map(|record| format!("{} {}", record.low, record.street))
        .collect()
}

fn percent(project: &Project, rate: Rate) -> f64 {
    project.analysis.tally.share(rate).unwrap().percent
}

#[test]
fn each_difference_is_one_pattern() {
    let project = county();
    let patterns = causes::all(&project.analysis).into_iter().filter(|cause| cause.lead.origin.is_pattern());
    assert_eq!(
        BTreeSet::from_iter(patterns.map(|cause| causes::subject(project.model(), &cause.lead))),
        BTreeSet::from(
            [
                "MSAG community “ST ANNE” vs. “SAINT ANNE”",
                "MSAG community “ASHBY” vs. “UNINCORPORATED”",
                "US highways vs. plain highways",
                "Two forms of state routes",
                "Telephone records with old names or aliases",
                "MSAG records wider than the centerlines",
            ]
            .map(String::from)
        )
    );
}

#[test]
fn the_first_fixes_leave_only_the_real_errors() {
    let mut project = county();
    decide(&mut project, first_if_sound);
    assert_eq!(
        unmatched(&project, Check::AliNotInGis),
        [format!("51 {}", REAL_ERRORS[0]), REAL_ERRORS[1].into()].into()
    );
    // Trimming keeps the number that has a telephone.
    assert_eq!(
        unmatched(&project, Check::MsagNotInGis),
        [format!("1 {}", REAL_ERRORS[0]), REAL_ERRORS[1].into()].into()
    );
    for check in [Check::GisNotInMsag, Check::AliNotInMsag, Check::MsagRange, Check::NotReflected] {
        assert_eq!(project.analysis.tally.open(check), 0, "{check:?}");
    }
    // No municipality was changed, and no postal town was taken from the MSAG.
    assert_eq!(project.unsaved_in(LayerId::Roads) + project.unsaved_in(LayerId::Points), 0);
    assert!(
        project
            .ledger()
            .requests
            .iter()
            .flat_map(|request| &request.new)
            .all(|record| record.community != "UNINCORPORATED")
    );
}

#[test]
fn the_settings_change_no_file_and_keep_the_strict_rate_at_hand() {
    let mut project = county();
    let at_first = project.analysis.tally;
    decide(&mut project, its_setting);
    assert_eq!(project.unsaved_count(), 0);
    assert_eq!(
        unmatched(&project, Check::MsagNotInGis),
        ["1 GHOST RD", "100 KESTRAL DR", "300 KESTRAL DR"].map(String::from).into()
    );
    assert!(unmatched(&project, Check::AliNotInGis).contains(REAL_ERRORS[1]));
    assert_eq!(project.analysis.strict_tally(), Some(at_first));
}

#[test]
fn a_wide_record_is_not_forgiven_numbers_of_another_esn() {
    let mut project = county();
    decide(&mut project, its_setting);
    for side in ["ESN_L", "ESN_R"] {
        set(&mut project, LayerId::Roads, 7, side, "8");
    }
    assert!(unmatched(&project, Check::MsagNotInGis).contains("1 DUNE RD"));
}

#[test]
fn a_misspelled_record_is_renamed_and_never_added_again() {
    let project = county();
    let of_kestrel = causes::all(&project.analysis)
        .into_iter()
        .filter(|cause| causes::subject(project.model(), &cause.lead).to_uppercase().contains("KESTR"));
    let titles = of_kestrel.map(|cause| {
        fixes::for_cause(&mut project.analysis.clone(), &cause.open_findings(), &Progress::default())
            .remove(0)
            .title
    });
    assert_eq!(Vec::from_iter(titles), ["Rename 2 MSAG records and 4 ALI records to KESTREL DR"; 2]);
}

#[test]
fn an_alias_explains_a_miss_and_makes_no_fishbone() {
    let mut project = county();
    for (point, alias, source) in [(40, "Dump Rd", "OldName"), (44, "Old Ferry Rd", "aliases")] {
        set(&mut project, LayerId::Points, point, "FullName", alias);
        assert!(project.analysis.bones_of(point).is_empty());
        let findings = project.analysis.findings_on(Feature::point(point));
        let miss = findings.iter().find(|finding| finding.check() == Check::NotReflected).unwrap();
        assert!(miss.message(project.model(), crate::support::wording::Units::Feet).contains(source));
    }
}

#[test]
fn records_are_split_and_merged_without_losing_a_number() {
    let mut project = county();
    let range_of = |project: &Project, row| {
        ["Low", "High", "Exchange"].map(|field| cell(project, LayerId::Msag, row, field).to_owned()).join(" ")
    };
    let mut edits = Edits::new(project.model());
    for outside in [100, 200] {
        assert!(split_record(&mut edits, Feature::new(LayerId::Msag, 0), HouseNumber(outside)).is_err());
    }
    split_record(&mut edits, Feature::new(LayerId::Msag, 0), HouseNumber(150)).unwrap();
    let (added, edits) = (edits.added()[0].row(), edits.finish().edits);
    project.perform("Split", edits);
    assert_eq!([0, added].map(|row| range_of(&project, row)), ["100 149 ASB", "150 199 ASB"]);

    let mut edits = Edits::new(project.model());
    assert!(merge_records(&mut edits, &[0, 6]).unwrap_err().to_string().contains("another community"));
    let gained = merge_records(&mut edits, &[0, added, 1]).unwrap();
    assert_eq!(Vec::from_iter(gained.iter().map(ToString::to_string)), ["200-299"]);
    let edits = edits.finish().edits;
    project.perform("Merge", edits);
    assert_eq!(range_of(&project, 0), "100 399 ASB");
}

#[test]
fn a_new_point_is_offered_a_free_number_by_the_streets_interval() {
    let mut sketch = Sketch::default().road([101, 199, 100, 198], &[[0.0, 0.0], [200.0, 0.0]], "");
    for (number, east) in [(105, 20.0), (115, 40.0), (145, 100.0), (124, 50.0)] {
        sketch = sketch.point(number, [east, if number % 2 == 1 { 15.0 } else { -15.0 }], "");
    }
    let project = sketch.open();
    let model = project.model();
    let around = |share: f64| {
        let [second, third] = [1, 2].map(|row| model.points().layer.point(row).unwrap());
        let position = [second[0] + share * (third[0] - second[0]), second[1]];
        NumbersAround::of(model, Facing::of(model, position).unwrap(), position).unwrap()
    };
    assert_eq!([0.02, 0.4, 0.6, 1.7].map(|share| around(share).proposal().unwrap().0), [125, 125, 135, 165]);
    let warning = |number| around(0.4).warning(HouseNumber(number)).unwrap_or_default();
    assert_eq!(warning(127), "");
    for (number, word) in
        [(115, "Another point"), (126, "even"), (151, "out of order"), (107, "out of order")]
    {
        assert!(warning(number).contains(word), "{number}");
    }
}

#[test]
#[ignore = "needs ../shared/data"]
fn two_counties_are_reconciled_in_few_decisions_in_shared_data() {
    const MOST_DECISIONS: usize = 20;
    for (name, gis) in
        [("henry", "offices/henry-county/streets.gpkg"), ("gallatin", "gallatin-west/gallatin.gpkg")]
    {
        let gis = shared(&format!("data/{gis}"));
        let [msag, ali, planted] =
            ["msag", "ali", "planted"].map(|part| shared(&format!("data/telephone/{name}_{part}.csv")));
        let mut spec = project_of(&[(LayerId::Roads, &gis), (LayerId::Msag, &msag), (LayerId::Ali, &ali)]);
        if name == "henry" {
            spec.other_layers =
                Survey::of_paths(&[shared("data/telephone/henry_aliases.csv")], &Progress::default())
                    .unwrap()
                    .alias_tables();
        } else {
            spec.layers.extend(project_of(&[(LayerId::Points, &gis)]).layers);
        }
        let (at_first, planted) = (open_project(spec), read_csv(&planted));
        for choose in [first_if_sound, its_setting] {
            let mut project = at_first.clone();
            let decisions = decide(&mut project, choose);
            for (table, layer, rate) in
                [("msag", LayerId::Msag, Rate::MsagInGis), ("ali", LayerId::Ali, Rate::AliInGis)]
            {
                let rows_with = |what: &str| {
                    Vec::from_iter(
                        planted
                            .iter()
                            .filter(|row| row["table"] == table && row["planted"] == what)
                            .map(|row| row["row"].parse::<usize>().unwrap() - 1),
                    )
                };
                let (errors, shells) = (rows_with("real-error"), rows_with("shell"));
                assert!(
                    errors
                        .iter()
                        .all(|&row| !project.analysis.findings_on(Feature::new(layer, row)).is_empty())
                );
                assert!(
                    shells.iter().all(|&row| project.analysis.left_out(Feature::new(layer, row)).is_some())
                );
                let addresses = at_first.model().tables[layer].layer.rows - shells.len();
                let allowed = 100.0 * (1.0 - errors.len() as f64 / addresses as f64);
                println!(
                    "{name} {table}: {}% to {}% of {allowed:.2}%, in {decisions} decisions",
                    percent(&at_first, rate),
                    percent(&project, rate)
                );
                assert!(percent(&project, rate) >= allowed - 1.0 && decisions <= MOST_DECISIONS);
            }
        }
    }
}

/// Returns every fix that is offered for the telephone causes of the county, once its MSAG is rewritten.
fn fixes_with_the_msag(rewrite: impl Fn(String) -> String) -> Vec<Fix> {
    let folder = files();
    let msag = folder.path().join("msag.csv");
    std::fs::write(&msag, rewrite(std::fs::read_to_string(&msag).unwrap())).unwrap();
    let project = open_in(folder.path());
    let (mut scratch, mut offered) = (project.analysis.clone(), Vec::new());
    for cause in causes::all(&project.analysis) {
        if cause.lead.check().definition().stage == Stage::Msag {
            offered.extend(fixes::for_cause(&mut scratch, &cause.open_findings(), &Progress::default()));
        }
    }
    offered
}

#[test]
fn records_with_a_roads_number_under_unknown_words_are_renamed_and_not_duplicated() {
    let offered = fixes_with_the_msag(|msag| msag.replace("US HWY 12", "ASHBY PIKE RTE NO 12"));
    let renames =
        |fix: &&Fix| fix.title.starts_with("Rename 2 MSAG records to") && fix.title.ends_with(" 12");
    assert!(offered.iter().find(renames).is_some_and(Fix::is_doubtful));
}

#[test]
fn deleting_records_counts_only_the_telephones_that_no_other_record_holds() {
    let mut project = county();
    let stranded = |project: &Project| telephones_left_without(project.model(), &BTreeSet::from([0]));
    assert_eq!(stranded(&project), 2);
    set(&mut project, LayerId::Msag, 1, "Low", "150");
    assert_eq!(stranded(&project), 1);
}
