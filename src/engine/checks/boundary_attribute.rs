use super::Severity::Error;
use super::{
    Beyond, Definition, Detail, Draft, Evidence, Finding, Group, Origin, Outcome, Reason, Scope, Within,
    at_the_feature, meaning, needs, set_each_cell,
};
use crate::data::address::{Side, fold};
use crate::data::geometry::{Track, Xy};
use crate::data::legacy::{esn_key, is_unincorporated};
use crate::data::schema::{Feature, LayerKind, Role, Slot};
use crate::engine::index::{Member, Model};
use crate::support::wording::count;
use crate::support::wording::{Units, quoted};

pub const CHECK: Definition = Definition {
    code: "boundary-attribute",
    title: "Against boundary",
    explanation: "The ESN or municipality of a point, or of a side with a range, is not that of the polygon it lies in. \
        A side is judged 10 m from the middle of its centerline.",
    reasons: &[
        meaning(
            Reason::EsnAgainstPolygon,
            "esn-mismatch",
            Error,
            "ESN against polygon",
            "The ESN decides which responders are sent.",
        ),
        meaning(
            Reason::MunicipalityAgainstPolygon,
            "municipality-mismatch",
            Error,
            "Municipality against polygon",
            "The municipality differs from the polygon's.",
        ),
    ],
    scope: Scope::street(Within::OwnRow).and(Beyond::Boundaries),
    lacks,
    run,
    message,
    spot: at_the_feature,
    fixes: &[take_the_polygons_value],
};

const COMPARED: [(Role, Reason); 2] =
    [(Role::Esn, Reason::EsnAgainstPolygon), (Role::Municipality, Reason::MunicipalityAgainstPolygon)];

fn lacks(model: &Model) -> Option<&'static str> {
    let shared = |role| {
        model.tables[LayerKind::Boundary].roles.has(role)
            && (model.points().roles.has(role) || model.roads().roles.has(role))
    };
    needs(model, &[LayerKind::Boundary]).or((!COMPARED.iter().any(|&(role, _)| shared(role)))
        .then_some("it needs an ESN or municipality field in the polygons and in another layer"))
}

/// A spot that stands for one side of a centerline.
pub fn beside(track: &Track, side: Side) -> Xy {
    const OFFSET_M: f64 = 10.0;
    track.beside_middle(if side == Side::Left { OFFSET_M } else { -OFFSET_M })
}

fn agrees(role: Role, own: &str, polygon: &str) -> bool {
    let same = if role == Role::Esn { esn_key } else { fold };
    own == polygon
        || polygon.trim().is_empty()
        || same(own) == same(polygon)
        || (role == Role::Municipality && is_unincorporated(own) && is_unincorporated(polygon))
}

fn run(group: &Group, outcome: &mut Outcome) {
    let (model, boundary) = (group.model, &group.model.tables[LayerKind::Boundary]);
    let points = group
        .members
        .rows(Member::Point)
        .filter_map(|row| Some((Feature::point(row), None, model.points().layer.point(row)?)));
    let sides = group.members.sides().filter(|&side| model.range(side).span_either_way().is_some());
    let sides = sides.filter_map(|side| {
        Some((
            Feature::road(side.road()),
            Some(side.side()),
            beside(group.tracks.get(side.road())?, side.side()),
        ))
    });
    for (feature, side, position) in points.chain(sides) {
        let (table, polygons) = (&model.tables[feature.layer], model.polygons_at(position));
        for (role, reason) in COMPARED {
            // One field for both sides cannot be right for both on a border, so only the left is held to it.
            let slot = Slot { role, side };
            let field =
                if side == Some(Side::Right) { table.roles.assigned(slot) } else { table.roles.field(slot) };
            let (Some(field), Some(&first)) = (field, polygons.first()) else { continue };
            if !polygons
                .iter()
                .any(|&polygon| agrees(role, table.text(slot, feature.row()), boundary.text(role, polygon)))
            {
                outcome.add(
                    reason,
                    feature,
                    Origin::Polygon(first as u32, group.id),
                    Detail::Polygon(field as u16, first as u32),
                );
            }
        }
    }
}

/// The value that the finding's polygon has.
fn polygon_value<'a>(model: &'a Model, finding: &Finding) -> &'a str {
    let Detail::Polygon(_, polygon) = finding.detail else { return "" };
    let role = if finding.reason == Reason::EsnAgainstPolygon { Role::Esn } else { Role::Municipality };
    model.tables[LayerKind::Boundary].text(role, polygon as usize)
}

fn message(model: &Model, finding: &Finding, _: Units) -> String {
    let (name, value) = finding.cell(model);
    format!(
        "{name} is {}, but the polygon it lies in has {}.",
        quoted(value),
        quoted(polygon_value(model, finding))
    )
}

fn take_the_polygons_value(evidence: &Evidence, findings: &[Finding]) -> Vec<Draft> {
    let model = evidence.model;
    let value = quoted(polygon_value(model, &findings[0]));
    let title = format!("Take the polygon's value, {value}, in {}", count(findings.len(), "cell"));
    Vec::from_iter(set_each_cell(model, findings, title, |finding| {
        Some(polygon_value(model, finding).into())
    }))
}
