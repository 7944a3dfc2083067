//! Checks for fishbones that land far along the road from their structure.

use crate::data::schema::Feature;
use crate::engine::checks::Severity::Warning;
use crate::engine::checks::remedies::narrow;
use crate::engine::checks::{
    Definition, Detail, Finding, Group, Origin, Outcome, Reason, Scope, Within, at_the_feature, meaning,
    needs_fishbones,
};
use crate::engine::checks::{Stage, remedies};
use crate::engine::fishbone::lost_m;
use crate::engine::fishbone::{Bone, Status, fit};
use crate::engine::index::{Member, Model};
use crate::support::wording::Units;

pub const CHECK: Definition = Definition {
    code: "far-from-structure",
    title: "Far from structure",
    explanation: "The fishbone meets the road far from the spot in front of the structure: farther than the limit in \
        the settings, 100 m by default. The address matches, but responders would be sent to the wrong part of the road. \
        The units of one address get one finding.",
    reasons: &[
        meaning(
            Reason::RangeTooWide,
            "range-too-wide",
            Warning,
            "Range too wide",
            "The range runs on past the structures, as 800-899 does on a block that ends at 818.",
        ),
        meaning(
            Reason::IrregularInterval,
            "irregular-interval",
            Warning,
            "Irregular interval",
            "This number breaks its street's numbers per mile, and no narrower range would fix it.",
        ),
    ],
    scope: Scope::street(Within::SharedNumbers),
    stage: Stage::Points,
    lacks: needs_fishbones,
    run,
    message,
    spot: at_the_feature,
    fixes: &[narrow::drafts, remedies::run::shifted],
};

fn run(group: &Group, outcome: &mut Outcome) {
    let limit_m = group.model.settings.far_m;
    let single = || group.fishbones.bones.iter().filter(|bone| bone.status != Status::Multiple);
    let is_far = |bone: &&Bone| bone.miss_m() > limit_m;
    let mut sides: Vec<_> = single().filter(is_far).map(|bone| bone.side).collect();
    sides.sort_unstable();
    sides.dedup();
    let mut bones: Vec<Bone> =
        single().filter(|bone| sides.binary_search(&bone.side).is_ok()).copied().collect();
    bones.sort_by_key(|bone| bone.side);
    for bones in bones.chunk_by(|a, b| a.side == b.side) {
        let side = bones[0].side;
        let (Some(span), Some(track)) = (group.model.range(side).span(), group.tracks.get(side.road()))
        else {
            continue;
        };
        let narrower = fit::best(span, track.length_m, bones);
        // The units of one address count once, and are judged by its own point or else by the one that fits best.
        let is_a_unit = |bone: &Bone| !group.model.points().unit_text(bone.point()).is_empty();
        let mut far: Vec<&Bone> = bones.iter().collect();
        far.sort_by_key(|bone| (bone.number, is_a_unit(bone), is_a_unit(bone) == is_far(bone)));
        far.dedup_by_key(|bone| bone.number);
        far.retain(is_far);
        for &bone in &far {
            let narrowing_helps =
                narrower.is_some_and(|span| fit::miss_m(span, track.length_m, bone) <= limit_m);
            let reason = if narrowing_helps { Reason::RangeTooWide } else { Reason::IrregularInterval };
            let origin = if far.len() == 1 && !narrowing_helps {
                Origin::Stray(bone.point() as u32)
            } else {
                Origin::Fit(side.road() as u32)
            };
            outcome.add(reason, Feature::point(bone.point()), origin, Detail::Side(side));
        }
    }
}

fn message(model: &Model, finding: &Finding, units: Units) -> String {
    let worded = || {
        let (side, row) = (finding.side()?, finding.feature.row());
        let (span, number) = (model.range(side).span()?, model.index.numbers(Member::Point, row).house()?);
        let track = model.roads().layer.track(side.road())?;
        let (position, range) = (model.position(finding.feature)?, model.range(side));
        let foot_m = span.fraction(number) * track.length_m;
        let front_m = range.past_low_end_m(track.spot(position).along_m, track.length_m);
        let miss_m = foot_m - track.along_seen_from_m(front_m, foot_m);
        let straight_m = track.ground.distance_m(position, track.at(range.fraction(number)));
        let landing = format!(
            "A call from {number} {} lands {} {} the structure",
            model.road_name(side.road()),
            units.distance(lost_m(miss_m, straight_m)),
            if miss_m < 0.0 { "short of" } else { "beyond" }
        );
        Some(match finding.reason {
            Reason::RangeTooWide => format!("{landing}: the range {span} is wider than the numbers in use."),
            _ => format!("{landing}: the number does not follow the interval of the range {span}."),
        })
    };
    worded().unwrap_or_default()
}
