//! The user's notes on single findings, which mark them as exceptions or as still to be checked.

use std::collections::BTreeMap;
use std::sync::Arc;

use super::{Detail, Finding};
use crate::data::address::fold;
use crate::engine::edit::Edit;
use crate::engine::exceptions::{About, Exceptions, Note};
use crate::engine::index::Model;

/// Returns the description that ties a note to one of the findings that a check has on a feature.
fn about(model: &Model, finding: &Finding) -> About {
    let other = match finding.detail {
        Detail::Layer(layer) => layer.code().into(),
        // Rounded to about ten meters, so that it survives an export in another coordinate system.
        Detail::Spot(at, _) | Detail::Border(at, _) => {
            format!("{:.4} {:.4}", at.position()[0], at.position()[1])
        }
        Detail::Field(_) | Detail::Polygon(..) => finding.cell(model).0.to_owned(),
        _ => finding.others().last().map(|other| fold(&model.address(other))).unwrap_or_default(),
    };
    About { reason: finding.reason.meaning().code.into(), other }
}

/// Returns the note on a finding, if it has one.
pub fn on<'a>(exceptions: &'a Exceptions, model: &Model, finding: &Finding) -> Option<&'a Note> {
    let notes = exceptions.get(finding.check().code(), finding.feature)?;
    let own = about(model, finding);
    notes.all().find(|note| note.about.as_ref().is_none_or(|about| about.fits(&own)))
}

/// Returns the edits that put `note` on the findings, or that remove their notes if it is `None`.
pub fn edits(exceptions: &Exceptions, model: &Model, findings: &[Finding], note: Option<&Note>) -> Vec<Edit> {
    let mut by_key = BTreeMap::<_, Vec<About>>::new();
    for finding in findings {
        let listed = by_key.entry((finding.check().code(), finding.feature)).or_default();
        let about = about(model, finding);
        if !listed.contains(&about) {
            listed.push(about);
        }
    }
    let mut edits = Vec::new();
    for ((check, feature), abouts) in by_key {
        let old = exceptions.get(check, feature).cloned();
        let others = old.iter().flat_map(|old| old.all()).filter(|other| {
            other.about.as_ref().is_some_and(|about| !abouts.iter().any(|own| own.fits(about)))
        });
        let mut notes: Vec<Note> = others.map(|other| Note { more: Vec::new(), ..other.clone() }).collect();
        notes.extend(
            abouts.into_iter().filter_map(|about| Some(Note { about: Some(about), ..note?.clone() })),
        );
        let new = notes.pop().map(|latest| Arc::new(Note { more: notes, ..latest }));
        if new != old {
            edits.push(Edit::Exception { check, feature, old, new });
        }
    }
    edits
}
