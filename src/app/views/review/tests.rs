//! Tests the rows of the findings table against a straightforward version of each filter and sort order.

use std::collections::BTreeSet;

use super::entries::State;
use super::{Arrangement, Order, Queue};
use crate::data::address::fold;
use crate::data::geometry::Bounds;
use crate::data::schema::{Feature, LayerId};
use crate::engine::checks::{Check, Finding};
use crate::engine::edit::Edit;
use crate::engine::findings::{Analysis, causes};
use crate::engine::index::Member;
use crate::tests::support::{edit_of, in_repository, open, town};

fn listed(queue: &Queue) -> Vec<Finding> {
    let entries = queue.rows.iter().flat_map(|&row| queue.entries(row));
    let mut findings: Vec<_> =
        entries.filter(|entry| entry.state == State::Open).map(|entry| entry.finding).collect();
    findings.sort();
    findings
}

fn those(analysis: &Analysis, is_wanted: impl Fn(&Finding) -> bool) -> Vec<Finding> {
    let mut findings: Vec<_> = analysis.findings().copied().filter(is_wanted).collect();
    findings.sort();
    findings
}

fn house(analysis: &Analysis, finding: &Finding) -> Option<u32> {
    let is_point = finding.feature.layer == LayerId::Points;
    is_point.then(|| Some(analysis.model.index.numbers(Member::Point, finding.feature.row()).house()?.0))?
}

#[test]
fn each_filter_lists_what_it_describes() {
    let mut analysis = town().analysis;
    let excepted = *analysis.findings().find(|finding| finding.origin.is_layer_wide()).unwrap();
    let note = Some(Default::default());
    analysis.apply(&[Edit::Exception {
        check: excepted.check().code(),
        feature: excepted.feature,
        old: None,
        new: note,
    }]);
    let (model, all) = (&analysis.model, Arrangement::default);
    let lists = |arrangement: Arrangement, is_wanted: &dyn Fn(&Finding) -> bool| {
        let wanted = those(&analysis, |finding| {
            is_wanted(finding) && (arrangement.with_exceptions || !finding.excepted)
        });
        assert!(!wanted.is_empty());
        for by_cause in [true, false] {
            assert_eq!(
                listed(&Queue::new(&analysis, &Arrangement { by_cause, ..arrangement.clone() })),
                wanted,
                "{arrangement:?}"
            );
        }
    };
    lists(all(), &|_| true);
    lists(Arrangement { with_exceptions: true, ..all() }, &|_| true);
    lists(Arrangement { checks: [Check::Multiple].into(), ..all() }, &|finding| {
        finding.check() == Check::Multiple
    });
    for hidden in 0..4 {
        lists(Arrangement { statuses: std::array::from_fn(|at| at != hidden), ..all() }, &|finding| {
            finding.feature.layer != LayerId::Points
                || analysis.status_of(finding.feature.row()) as usize != hidden
        });
    }
    let whole = model.points().layer.bounds();
    let view = Bounds::of([whole.min, whole.centre()]);
    lists(Arrangement { in_view: Some(view), ..all() }, &|finding| {
        model.tables[finding.feature.layer].layer.row_bounds(finding.feature.row()).intersects(&view)
    });
    let lost = analysis.findings().find(|finding| finding.reason.meaning().code == "wrong-side").unwrap();
    let (street, number) = (model.street_name(lost.feature), house(&analysis, lost));
    lists(Arrangement { text: model.id(lost.feature).into(), ..all() }, &|finding| {
        finding.feature == lost.feature
    });
    lists(Arrangement { text: format!("{} {street} wrong side", number.unwrap()), ..all() }, &|finding| {
        finding.reason == lost.reason
            && model.street_name(finding.feature) == street
            && house(&analysis, finding) == number
    });
}

#[test]
fn a_cause_of_one_centerline_is_found_by_its_title() {
    let analysis = town().analysis;
    let mut tried = 0;
    for cause in causes::all(&analysis) {
        let source = causes::source_feature(&cause.lead);
        let is_on_it =
            |road| analysis.model.street_name(road) == analysis.model.street_name(cause.lead.feature);
        if source.is_some_and(|source| source.layer == LayerId::Roads && is_on_it(source)) {
            let text = causes::subject(&analysis.model, &cause.lead);
            let queue = Queue::new(&analysis, &Arrangement { text: text.clone(), ..Arrangement::default() });
            assert!(listed(&queue).contains(&cause.lead), "{text}");
            tried += 1;
        }
    }
    assert!(tried > 10);
    let elsewhere = Arrangement { text: "Elm Street 5000-5999".into(), ..Arrangement::default() };
    assert_eq!(listed(&Queue::new(&analysis, &elsewhere)), []);
}

#[test]
fn each_order_holds_after_edits_and_loses_no_row() {
    let (mut project, mut random) = (town(), fastrand::Rng::with_seed(8));
    let mut queue = Queue::new(&project.analysis, &Arrangement::default());
    let mut points = Vec::from_iter(project.analysis.findings().map(|finding| finding.feature));
    points.retain(|feature| feature.layer == LayerId::Points);
    for round in 0..30 {
        let [point, other]: [Feature; 2] = [0; 2].map(|_| *random.choice(&points).unwrap());
        let field = ["Add_Number", "St_Name"][round % 2];
        let value = crate::tests::support::cell(&project, LayerId::Points, other.row(), field);
        let change = project.perform("Edit", edit_of(&project, LayerId::Points, point.row(), field, value));
        queue.absorb(&change, &project.analysis, &Arrangement::default(), false);
        if round < 20 {
            queue.go_to(Some(0));
        }
    }
    let analysis = &project.analysis;
    for order in [Order::Harm, Order::Address, Order::Reason, Order::Count, Order::Check] {
        let sorted = queue
            .unordered()
            .ordered(analysis, &Arrangement { order, by_cause: false, ..Arrangement::default() });
        assert_eq!(listed(&sorted), those(analysis, |_| true), "{order:?}");
        let findings = sorted.rows.iter().map(|&row| sorted.lead(row).finding);
        assert!(
            match order {
                Order::Address => findings
                    .filter(|finding| finding.feature.layer == LayerId::Points)
                    .is_sorted_by_key(|finding| (
                        fold(&analysis.model.street_name(finding.feature)),
                        house(analysis, &finding)
                    )),
                Order::Reason => findings.is_sorted_by_key(|finding| finding.reason.meaning().title),
                Order::Check => findings.is_sorted_by_key(|finding| finding.check()),
                Order::Harm | Order::Count => continue,
            },
            "{order:?}"
        );
    }
    let by_count =
        Queue::new(analysis, &Arrangement { order: Order::Count, reversed: true, ..Arrangement::default() });
    assert!(by_count.rows.iter().is_sorted_by_key(|&row| by_count.size(row)));
}

/// Returns the open findings of each cause that a table has a row for, with its two totals.
fn causes_in(queue: &Queue) -> (BTreeSet<Vec<Finding>>, [usize; 2]) {
    let mut causes = BTreeSet::new();
    for &row in queue.rows.iter().filter(|row| row.is_cause()) {
        let mut findings = Vec::from_iter(queue.entries(row).map(|entry| entry.finding));
        findings.sort_unstable();
        assert!(causes.insert(findings), "a cause is listed twice");
    }
    (causes, [queue.open_causes, queue.open_findings])
}

#[test]
fn after_any_edits_the_table_equals_one_built_afresh() {
    use crate::data::schema::LayerId::{Points, Roads};
    use crate::tests::random_edits::act_at_random;
    use crate::tests::support::{in_repository, open, town};

    let folder = in_repository("sample_data/town");
    let mut with_a_pattern = open(&[
        (Points, &folder.join("address_points.geojson")),
        (Roads, &folder.join("road_centerlines.geojson")),
    ]);
    for row in 0..with_a_pattern.model().points().layer.rows {
        if crate::tests::support::cell(&with_a_pattern, Points, row, "St_PosTyp") == "Street" {
            crate::tests::support::set(&mut with_a_pattern, Points, row, "St_PosTyp", "St");
        }
    }
    assert!(with_a_pattern.analysis.findings().any(|finding| finding.origin.is_pattern()));

    let (arrangement, mut random) = (Arrangement::default(), fastrand::Rng::with_seed(24));
    for mut project in [town(), with_a_pattern] {
        let mut queue = Queue::new(&project.analysis, &arrangement);
        for round in 0..60 {
            for _ in 0..random.usize(1..8) {
                queue.go_to(Some(random.usize(..=queue.rows.len())));
                if let Some(place) = queue.cursor {
                    queue.expand(place, random.bool());
                }
                let change = act_at_random(&mut project, &mut random);
                queue.absorb(&change, &project.analysis, &arrangement, random.bool());
            }
            // Settled rows stay until the cursor leaves them.
            queue.go_to(None);
            let (kept, fresh) = (causes_in(&queue), causes_in(&Queue::new(&project.analysis, &arrangement)));
            assert_eq!(
                Vec::from_iter(kept.0.symmetric_difference(&fresh.0)),
                Vec::<&Vec<_>>::new(),
                "round {round}"
            );
            assert_eq!(kept.1, fresh.1, "round {round}");
        }
    }
}

#[test]
fn the_filter_finds_each_cause_by_its_title() {
    for project in [
        town(),
        open(&[(LayerId::Roads, &in_repository("tests/fixtures/fixes/shared-end-numbers/roads.geojson"))]),
    ] {
        let analysis = &project.analysis;
        for cause in causes::all(analysis).iter().filter(|cause| cause.harm.open_findings() > 1) {
            let arrangement =
                Arrangement { text: causes::subject(&analysis.model, &cause.lead), ..Arrangement::default() };
            assert!(
                super::filter::Filter::new(analysis, &arrangement).passes(&cause.lead),
                "{}",
                arrangement.text
            );
        }
    }
}
