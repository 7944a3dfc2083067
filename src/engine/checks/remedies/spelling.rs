//! Fixes for a street name mismatch: the centerlines' spelling is copied to the points, or the points' to the
//! centerlines.

use super::Draft;
use super::mismatch::{CENTERLINES_TIE_BREAK, Mismatch};
use crate::data::address::Anatomy;
use crate::data::address::words::{self};
use crate::data::address::{Likeness, fold, likeness};
use crate::data::address::{in_case_of, respelt_words, tidy};
use crate::data::schema::Role;
use crate::data::schema::{Behavior, Feature, LayerId, NAME_PARTS, Table};
use crate::engine::checks::Action;
use crate::engine::checks::Evidence;
use crate::engine::checks::Finding;
use crate::engine::checks::Reason;
use crate::engine::checks::Support;
use crate::engine::edit::Edits;
use crate::engine::index::{Key, Member, Model};
use crate::support::error::Result;
use crate::support::wording::count;

/// The weight for the centerlines' name, where taking the points' would rename a whole street for a few of them.
const FEW_POINTS_WEIGHT: f64 = 5.0;
/// The weight of a spelling whose words are in a standard's list, against an office's own abbreviation.
const STANDARD_WORDS_WEIGHT: f64 = 12.0;
/// The weight of `Mismatch::usage`: the rest of the street already matches under this spelling.
const USAGE_WEIGHT: f64 = 8.0;
/// The weight of following the layers' habit of abbreviating or spelling out.
const LAYER_STYLE_WEIGHT: f64 = 3.0;
/// The weight of a spelling that another field of the disagreeing row has.
const OTHER_FIELD_WEIGHT: f64 = 2.0;
/// The weight of a spelling that the MSAG has.
const MSAG_WEIGHT: f64 = 2.0;
/// The weight of words that more than one street's name has.
const OTHER_STREETS_WEIGHT: f64 = 1.5;
/// The weight of words that are in the word tables.
const KNOWN_WORDS_WEIGHT: f64 = 1.5;
/// For a typo, the weight of the logarithm of the ratio of centerlines to points.
const ROW_COUNT_WEIGHT: f64 = 0.2;
/// A total weight nearer to 0 than this favors neither spelling clearly.
const CLEAR_WEIGHT: f64 = 1.0;
/// The layers abbreviate as a habit if the sum of their two `style` values is below this.
pub(super) const ABBREVIATING_STYLE: f64 = -0.5;

/// Copies the street name of `from` to `to`, in every field that spells the name, and in the letter case of `to`.
pub(super) fn copy_name(edits: &mut Edits, model: &Model, from: Feature, to: Feature) -> Result<()> {
    let (source, target) = (&model.tables[from.layer], &model.tables[to.layer]);
    let (old, new) = (model.street_name(to), model.street_name(from));
    let compared = model.index.comparison.name_roles(target);
    for roles in [&NAME_PARTS[..], &[Role::Street], &[Role::Address]] {
        let own = target.spell(roles, to.row());
        let values = if roles == compared && model.index.comparison.by_parts {
            let in_case = |role| (role, in_case_of(source.text(role, from.row()), &own));
            NAME_PARTS.map(in_case).into()
        } else if roles == compared {
            target.respell(roles, to.row(), &in_case_of(&new, &own))
        } else if follows_by_recipe(target, roles) {
            continue;
        } else if let Some(name) = in_step(&own, &old, &new) {
            target.respell(roles, to.row(), &in_case_of(&name, &own))
        } else {
            continue;
        };
        for (role, value) in values {
            edits.reword(to, role, &value)?;
        }
    }
    Ok(())
}

/// Returns whether `Edits::finish` updates these roles by itself, because the whole name or address is composed of
/// parts.
fn follows_by_recipe(table: &Table, roles: &[Role]) -> bool {
    let whole = if roles == [Role::Address] { Role::Address } else { Role::Street };
    table.roles.field(whole).is_some_and(
        |field| matches!(table.behaviors.of(field), Behavior::Composed(recipe) if !recipe.has_tail),
    )
}

/// Returns what `own`, a second spelling of the name `old`, becomes when the name changes to `new`. It keeps its own
/// abbreviations: OAK ST becomes ELM ST when OAK STREET becomes ELM STREET. Returns `None` if `own` spells another
/// name.
fn in_step(own: &str, old: &str, new: &str) -> Option<String> {
    let [own, old] = [own, old].map(fold);
    let [own, old] = [&own, &old].map(|name| name.split(' ').collect::<Vec<_>>());
    let differing = respelt_words(&own, &old)?;
    let in_own_spelling = |word| match differing.iter().find(|&&at| words::same_word(old[at], &fold(word))) {
        Some(&at) => own[at],
        None => word,
    };
    Some(tidy(new.split(' ').map(in_own_spelling)))
}

/// Returns a value from 1, if a layer spells out all its street types, to -1, if it abbreviates them all.
pub(super) fn style(model: &Model, layer: LayerId) -> f64 {
    const SAMPLE_SIZE: usize = 400;
    let rows = model.tables[layer].layer.rows;
    let votes = (0..rows).step_by(rows / SAMPLE_SIZE + 1).filter_map(|row| {
        let name = fold(&model.street_name(Feature::new(layer, row)));
        let words: Vec<&str> = name.split(' ').collect();
        let anatomy = Anatomy::of(&words);
        if !anatomy.post_type {
            return None;
        }
        let word = words[anatomy.core.end];
        let entry = words::street_type(word)?;
        if entry.word == entry.short {
            return None;
        }
        Some(if word == entry.word { 1.0 } else { -1.0 })
    });
    let (sum, count) = votes.fold((0.0, 0.0_f64), |(sum, count), vote| (sum + vote, count + 1.0));
    sum / count.max(1.0)
}

/// Returns the weight of the outside evidence for the spelling `name` against `rival`: the other fields of the rival's
/// row, the MSAG, other streets that use its words, and the word tables.
fn outside_evidence(model: &Model, name: &str, rival: &str, rival_feature: Feature) -> f64 {
    let own_words: Vec<&str> =
        name.split(' ').filter(|word| !rival.split(' ').any(|other| other == *word)).collect();
    if own_words.is_empty() {
        return 0.0;
    }
    let has_words = |text: &str| own_words.iter().all(|word| text.split(' ').any(|other| other == *word));
    let in_row = model.tables[rival_feature.layer]
        .layer
        .columns
        .iter()
        .any(|column| has_words(&fold(column.text(rival_feature.row()))));
    let (mut in_msag, mut elsewhere) = (false, 0);
    for (group, key) in model.index.groups() {
        match key {
            Key::Legacy(legacy) if model.index.members(group).rows(Member::Msag).len() > 0 => {
                in_msag |= has_words(model.index.text(legacy))
                    && likeness(model.index.text(legacy), name)
                        .is_some_and(|likeness| likeness <= Likeness::Abbreviation);
            }
            Key::Street(street) if elsewhere < 2 => {
                elsewhere += usize::from(
                    model.index.text(street.words).contains(own_words[0])
                        && has_words(model.index.text(street.words)),
                )
            }
            _ => {}
        }
    }
    let is_known_word = own_words.iter().all(|word| words::spelt_out(word).is_some());
    OTHER_FIELD_WEIGHT * f64::from(in_row)
        + MSAG_WEIGHT * f64::from(in_msag)
        + OTHER_STREETS_WEIGHT * f64::from(elsewhere > 1)
        + KNOWN_WORDS_WEIGHT * f64::from(is_known_word)
}

/// Returns whether `long` is `short` with only its type and directions spelled out, each of which has one possible
/// meaning.
pub(super) fn only_spells_out(short: &str, long: &str) -> bool {
    let [short, long] = [short, long].map(|name| name.split(' ').collect::<Vec<_>>());
    let anatomy = Anatomy::of(&short);
    short.len() == long.len()
        && (0..short.len()).all(|at| {
            short[at] == long[at]
                || (anatomy.is_surely_no_name(&short, at)
                    && words::safely_spelt_out(short[at]) == Some(long[at]))
        })
}

/// Proposes giving the points the centerlines' name, and the centerlines the points'.
pub fn drafts(evidence: &Evidence, findings: &[Finding]) -> Vec<Draft> {
    if findings[0].reason != Reason::NameMismatch {
        return Vec::new();
    }
    let (model, Some(mismatch)) = (evidence.model, Mismatch::of(evidence, findings)) else {
        return Vec::new();
    };
    let (point, road, roads) =
        (Feature::point(mismatch.points[0]), Feature::road(mismatch.sides[0].road()), mismatch.roads());
    let [of_points, of_roads] = [point, road].map(|feature| model.street_name(feature));
    let [points_say, roads_say] = [&of_points, &of_roads].map(|name| fold(name));
    let kind = likeness(&points_say, &roads_say);

    // Positive weights favor the centerlines' spelling, and negative ones the points'.
    let styles = [LayerId::Points, LayerId::Roads]
        .map(|layer| if kind == Some(Likeness::Abbreviation) { style(model, layer) } else { 0.0 });
    let abbreviates = styles.iter().sum::<f64>() < ABBREVIATING_STYLE;
    let is_standard = |own: &str, other: &str| {
        own.split(' ').all(|word| words::is_known_word(word) || other.split(' ').any(|same| same == word))
    };
    let of_standard =
        f64::from(is_standard(&roads_say, &points_say)) - f64::from(is_standard(&points_say, &roads_say));
    let of_spelling = match kind {
        // An office's own abbreviation gives way to a spelling that a standard has.
        Some(Likeness::Abbreviation) if of_standard != 0.0 => STANDARD_WORDS_WEIGHT * of_standard,
        Some(Likeness::Abbreviation) if roads_say.len() != points_say.len() => {
            if (roads_say.len() < points_say.len()) == abbreviates {
                LAYER_STYLE_WEIGHT
            } else {
                -LAYER_STYLE_WEIGHT
            }
        }
        Some(Likeness::SameWords) => {
            let is_split = |feature: Feature| {
                !model.tables[feature.layer].text(Role::Name, feature.row()).trim().contains(' ')
            };
            f64::from(is_split(road)) - f64::from(is_split(point))
        }
        _ => {
            outside_evidence(model, &roads_say, &points_say, point)
                - outside_evidence(model, &points_say, &roads_say, road)
        }
    };
    // The same typo is seldom made in many rows.
    let of_row_counts = if kind == Some(Likeness::Typo) {
        ROW_COUNT_WEIGHT * ((roads.len() as f64) / (mismatch.points.len() as f64)).ln()
    } else {
        0.0
    };
    let addresses = mismatch.addresses(model);
    let renames_for_few = addresses <= 2 || (roads.len() > mismatch.roads_beside && addresses <= roads.len());
    let of_few = if renames_for_few && roads.len() > mismatch.roads_beside { FEW_POINTS_WEIGHT } else { 0.0 };
    let weight = USAGE_WEIGHT * mismatch.usage + of_spelling + of_row_counts + of_few + CENTERLINES_TIE_BREAK;
    let verdict = |sign: f64| match kind {
        Some(Likeness::OtherPart) => {
            (Support::Unknown, "These may be two different streets: make sure that they are one.")
        }
        Some(Likeness::Abbreviation) if sign * of_standard > 0.0 => {
            (Support::For, "The other spelling is not a standard one.")
        }
        Some(Likeness::Abbreviation) if sign * of_standard < 0.0 => {
            (Support::Against, "Against it: this spelling is not a standard one.")
        }
        _ if sign * mismatch.usage > 0.0 => (Support::For, "The rest of the street is spelled this way."),
        Some(Likeness::Abbreviation) if sign * of_spelling > 0.0 => {
            if abbreviates {
                (Support::For, "These layers abbreviate their street types.")
            } else {
                (Support::For, "NENA spells types and directions out.")
            }
        }
        _ if sign * of_spelling > 0.0 => (Support::For, "Other fields or streets are spelled this way."),
        _ if sign * weight < -CLEAR_WEIGHT => {
            (Support::Against, "Against it: the other spelling has more support.")
        }
        _ => (Support::Unknown, "Little evidence either way: check the street sign."),
    };
    let is_safe = |from: &str, to: &str| only_spells_out(from, to) && from != to && !abbreviates;

    let to_points = Draft::new(
        model,
        Action::Rename(LayerId::Points),
        format!("Rename {} to {of_roads}", count(mismatch.points.len(), "point")),
        weight,
        |edits| {
            mismatch.points.iter().try_for_each(|&row| copy_name(edits, model, road, Feature::point(row)))
        },
    );
    let to_roads = Draft::new(
        model,
        Action::Rename(LayerId::Roads),
        format!("Rename {} to {of_points}", count(roads.len(), "centerline")),
        -weight,
        |edits| roads.iter().try_for_each(|&row| copy_name(edits, model, point, Feature::road(row))),
    );
    let mut drafts = Vec::new();
    for (draft, sign, [old, new]) in
        [(to_points, 1.0, [&points_say, &roads_say]), (to_roads, -1.0, [&roads_say, &points_say])]
    {
        let Some(draft) = draft else { continue };
        let (support, remark) = verdict(sign);
        let is_of_the_street = sign < 0.0 && mismatch.usage >= 0.0 && kind != Some(Likeness::Abbreviation);
        let doubt = format!("It renames the street for {}.", count(addresses, "address"));
        let draft = draft
            .with_support(support)
            .corroborated_if(support == Support::For)
            .safe_if(is_safe(old, new))
            .doubting_if(is_of_the_street && renames_for_few, &doubt);
        drafts.push(if kind == Some(Likeness::OtherPart) || sign * weight < CLEAR_WEIGHT {
            draft.doubting(remark)
        } else {
            draft.remarking(remark)
        });
    }
    drafts
}
