//! A made-up ALI screen for an address on the open centerlines, for a trainer who has no real one.

use super::layout::{Layout, ScreenField};
use crate::address::fold;
use crate::model::{Model, SideId};
use crate::msag::legacy;
use crate::schema::Role;

/// `None` if no centerline has a name and a range.
pub fn screen(model: &Model, layout: &Layout) -> Option<String> {
    layout.check().ok()?;
    let (roads, rows) = (model.roads(), model.roads().layer.rows);
    let mut sides = (rows / 10..rows).chain(0..rows / 10).flat_map(SideId::both);
    let (side, span) = sides.find_map(|side| {
        let span = model.range(side).span().filter(|span| span.high > span.low.plus(8) && span.low.0 > 0)?;
        (!model.street_name(crate::schema::Feature::road(side.road())).is_empty()).then_some((side, span))
    })?;
    let text = |role: Role| fold(roads.text(role.on(side.side()), side.road()));

    let community = fold(legacy::community(roads, Some(side.side()), side.road()));
    let (direction, street) = legacy::name(roads, side.road(), model.settings.analyzer(), &community);
    let mut lines = vec![Vec::new(); layout.fields.iter().map(|place| place.row).max()?];
    for place in &layout.fields {
        let value = match place.field {
            ScreenField::Phone if place.last - place.first >= 13 => "(555) 555-0100".into(),
            ScreenField::Phone => "5555550100".into(),
            ScreenField::ClassOfService => "RESD".into(),
            ScreenField::Number => span.low.plus(((span.high.0 - span.low.0) / 6 * 2) as i32).to_string(),
            ScreenField::Suffix => String::new(),
            ScreenField::Direction => direction.clone(),
            ScreenField::Street => street.clone(),
            ScreenField::Esn => text(Role::Esn),
            ScreenField::State => {
                Some(text(Role::State)).filter(|state| state.len() == 2).unwrap_or("NM".into())
            }
            ScreenField::Community if community.is_empty() => "ANYTOWN".into(),
            ScreenField::Community => community.clone(),
        };
        let line = &mut lines[place.row - 1];
        line.resize(line.len().max(place.last), ' ');
        line[place.first - 1..place.last]
            .iter_mut()
            .zip(value.chars())
            .for_each(|(slot, letter)| *slot = letter);
    }
    Some(lines.into_iter().flat_map(|line| line.into_iter().chain(['\n'])).collect())
}
