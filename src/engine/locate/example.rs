//! Makes up an ALI screen for an address on the open centerlines, for a trainer who has no real screen to use.

use super::layout::{Layout, ScreenField};
use crate::data::address::fold;
use crate::data::address::states::state_code;
use crate::data::legacy;
use crate::data::schema::{Feature, Role};
use crate::engine::findings::Analysis;
use crate::engine::fishbone::Status;
use crate::engine::index::Member;
use crate::engine::index::SideId;
use crate::engine::msag::compare;

/// Returns the text of an example screen, or `None` if the layout is invalid or no centerline has a name and a range.
pub fn screen(analysis: &Analysis, layout: &Layout) -> Option<String> {
    /// A formatted phone number takes 14 columns, so its last is this far from its first.
    const FORMATTED_PHONE_SPAN: usize = 13;
    let model = &analysis.model;
    layout.check().ok()?;
    let roads = model.roads();
    let bones = analysis.outcomes().iter().flat_map(|outcome| &outcome.bones);
    let of_points = bones.filter(|bone| bone.status == Status::Matched).map(|bone| (bone.side, bone.number));
    let named = (0..roads.layer.rows).filter(|&road| {
        !model.street_name(Feature::road(road)).is_empty()
            && model.index.left_out(Feature::road(road)).is_none()
    });
    let of_ranges =
        named.flat_map(SideId::both).filter_map(|side| Some((side, model.range(side).span()?.high)));
    let (side, number) = of_points.chain(of_ranges).next()?;
    let text = |role: Role| fold(roads.text(role.on(side.side()), side.road()));

    let community = fold(legacy::community(roads, Some(side.side()), side.road()));
    let (direction, street) = legacy::name(roads, side.road(), model.settings.analyzer(), &community);
    let mut lines = vec![Vec::new(); layout.fields.iter().map(|place| place.row).max()?];
    for place in &layout.fields {
        let value = match place.field {
            ScreenField::Phone if place.last - place.first >= FORMATTED_PHONE_SPAN => "(555) 555-0100".into(),
            ScreenField::Phone => "5555550100".into(),
            ScreenField::ClassOfService => "RESD".into(),
            ScreenField::Number => {
                format!("{}{number}", compare::prefix(model, Member::of_side(side.side()), side.road()))
            }
            ScreenField::Suffix => String::new(),
            ScreenField::Direction => direction.clone(),
            ScreenField::Street => street.clone(),
            ScreenField::Esn => text(Role::Esn),
            ScreenField::State => state_code(&text(Role::State)).unwrap_or("NM").into(),
            ScreenField::Community if community.is_empty() => "ANYTOWN".into(),
            ScreenField::Community => community.clone(),
        };
        let line = &mut lines[place.row - 1];
        line.resize(line.len().max(place.last), ' ');
        for (slot, letter) in line[place.first - 1..place.last].iter_mut().zip(value.chars()) {
            *slot = letter;
        }
    }
    Some(lines.into_iter().flat_map(|line| line.into_iter().chain(['\n'])).collect())
}
