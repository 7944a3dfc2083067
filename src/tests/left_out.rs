//! Tests that retired, proposed and expired rows, and mileposts, are left out of the checks.

use std::sync::Arc;

use super::faultless_grid::{HOUSES, faultless_grid};
use super::support::{Sketch, percent_matched, set, subjects};
use crate::data::schema::LayerId::{Points, Roads};
use crate::engine::checks::Check;
use crate::engine::edit::Edit;
use crate::engine::fishbone::Status;
use crate::engine::index::Allowance;
use crate::engine::locate::{Query, locate};
use crate::engine::plan::NextStep;
use crate::support::wording::Units;

/// The village with a second 111 Quill Street, and a second first block of that street, that have these fields.
fn village_with_twins(fields: &str) -> Sketch {
    let fields = format!("St_Name=Quill;{fields}");
    faultless_grid(|house| house.nena(""), |block| block.nena("")).point(111, [22.0, 25.0], &fields).road(
        [101, 199, 100, 198],
        &[[0.0, 3.0], [200.0, 3.0]],
        &fields,
    )
}

#[test]
fn rows_that_plainly_do_not_count_are_left_out_of_checks_rates_and_calls() {
    for fields in [
        "Status=Retired",
        "STATUS=proposed",
        "LifeCycleStatus=2 - Pending",
        "Expire=2001-05-01",
        "Expire=5/1/2001",
        "Effective=2999-01-01T00:00:00Z",
        "SUBMIT=N",
    ] {
        let project = village_with_twins(fields).open();
        assert_eq!(subjects(&project), [""; 0], "{fields}");
        assert_eq!(
            (project.analysis.status_of(HOUSES), percent_matched(&project)),
            (Status::LeftOut, 100.0),
            "{fields}"
        );
        let call = locate(project.model(), &Query::typed("151 Quill Street"), Units::Feet);
        assert_eq!(call.candidates.len(), 1, "{fields}");
        assert!(
            project.notes().iter().any(|note| note.starts_with("Left out: 1 point")),
            "{:?}",
            project.notes()
        );
    }
}

#[test]
fn an_unclear_status_or_a_date_in_force_leaves_nothing_out() {
    for fields in [
        "Status=R",
        "Status=7",
        "Status=Not retired",
        "Expire=2999-01-01",
        "Expire=1899-12-30",
        "Effective=2001-05-01",
        "SUBMIT=Y",
    ] {
        assert_eq!(
            village_with_twins(fields).open().analysis.status_of(HOUSES),
            Status::Multiple,
            "{fields}"
        );
    }
}

#[test]
fn an_edit_or_a_setting_takes_a_row_in() {
    let opened = village_with_twins("Status=Retired").open();
    let mut edited = opened.clone();
    set(&mut edited, Points, HOUSES, "Status", "Active");
    assert_eq!(edited.analysis.status_of(HOUSES), Status::Matched);
    set(&mut edited, Roads, 12, "Status", "Active");
    assert_eq!(edited.analysis.status_of(HOUSES), Status::Multiple);

    let mut counted = opened.clone();
    let settings = Arc::clone(&opened.model().settings);
    counted.perform(
        "Count",
        vec![Edit::allowing(opened.model(), settings.allowances.with(Allowance::CountLeftOut))],
    );
    assert_eq!(counted.analysis.status_of(HOUSES), Status::Multiple);
}

#[test]
fn a_milepost_stands_in_for_a_number_only_where_there_is_none() {
    for (number, milepost, status) in
        [("", "12.5", Status::LeftOut), ("", "", Status::NotReflected), ("121", "12.5", Status::Matched)]
    {
        let sketch = faultless_grid(|house| house.nena(""), |block| block.nena(""));
        let project =
            sketch.point(number, [42.0, 20.0], &format!("St_Name=Quill;Milepost={milepost}")).open();
        assert_eq!(project.analysis.status_of(HOUSES), status);
        assert_eq!(subjects(&project).is_empty(), status != Status::NotReflected);
    }
}

#[test]
fn nobody_is_told_to_draw_a_road_that_is_only_left_out() {
    let project = faultless_grid(|house| house.nena(""), |block| block.nena(""))
        .point(111, [22.0, 5025.0], "St_Name=Kingfisher")
        .road([101, 199, 100, 198], &[[0.0, 5000.0], [200.0, 5000.0]], "St_Name=Kingfisher;Status=Pending")
        .open();
    let finding = project.analysis.findings().find(|finding| finding.check() == Check::NotReflected).unwrap();
    assert!(finding.message(project.model(), Units::Feet).contains("is proposed or pending"));
    assert!(matches!(NextStep::of(project.model(), finding), Some(NextStep::Ask { .. })));
}
