//! Applies the behaviors that the user has chosen. The values still supply the details, such as a length's unit.

use std::collections::BTreeMap;

use super::study::Study;
use super::{composed, ends, measures, one_way, range_sets, sides};
use crate::data::schema::{Behavior, BehaviorChoice, BehaviorKind, LayerKind, Unclear};
use crate::support::error::{Result, bail};

/// Claims each chosen field, and returns a message for each choice that could not be followed.
pub fn claim(study: &mut Study, chosen: &BTreeMap<String, BehaviorChoice>) -> Vec<String> {
    let mut refusals = Vec::new();
    for (name, choice) in chosen {
        if let Err(error) = claim_one(study, name, choice) {
            refusals
                .push(format!("{name} cannot be given the behavior “{}”: {error}", choice.behavior.title()));
        }
    }
    refusals
}

/// Returns the field with this name, or the reason that it cannot be given a behavior.
fn open_field(study: &Study, name: &str) -> Result<usize> {
    match study.table.layer.field_named(name) {
        Some(field) if study.is_open(field) => Ok(field),
        Some(field) if study.behavior(field).is_some() => {
            bail!("{name} already belongs to a pair or a range set")
        }
        Some(_) => bail!("{name} cannot be edited"),
        None if name.is_empty() => bail!("one of its other fields is not named yet"),
        None => bail!("the layer has no field {name}"),
    }
}

fn claim_one(study: &mut Study, name: &str, choice: &BehaviorChoice) -> Result<()> {
    let field = open_field(study, name)?;
    let kind = choice.behavior;
    if kind.needs_a_line() && study.table.kind() != LayerKind::Roads {
        bail!("only a centerline's field can behave so");
    }
    if kind.twin().is_some() {
        return claim_pair(study, field, choice);
    }
    let others =
        |study: &Study| choice.with.iter().map(|name| open_field(study, name)).collect::<Result<Vec<_>>>();
    let opposites = <[String; 2]>::try_from(choice.with.clone())
        .ok()
        .filter(|values| values.iter().all(|value| !value.is_empty()));
    let behavior = match kind {
        BehaviorKind::Range => {
            let [left_to, right_from, right_to] = others(study)?[..] else {
                bail!(
                    "choose it for the left from field, and name the left to, right from and right to fields"
                )
            };
            range_sets::claim_set(study, [[field, left_to], [right_from, right_to]]);
            return Ok(());
        }
        BehaviorKind::SideCode => match sides::code_of(study, field, opposites) {
            Some(code) => Behavior::SideCode(code),
            None => bail!("its values are not left and right, so name its two opposite values"),
        },
        BehaviorKind::OneWay => Behavior::OneWay(one_way::codes_of(study, field, opposites)),
        BehaviorKind::Measure => Behavior::Measure(measures::chosen(study, field)),
        BehaviorKind::Composed => match composed::chosen(study, field) {
            Some(recipe) => Behavior::Composed(recipe),
            None => bail!("its values are not made of other fields of their rows"),
        },
        BehaviorKind::StreetCode => Behavior::StreetCode,
        BehaviorKind::OwnId => Behavior::OwnId,
        BehaviorKind::ForeignId => Behavior::ForeignId,
        BehaviorKind::Unclear => {
            Behavior::Unclear(Unclear { when_reversed: true, when_reshaped: true, twin: None })
        }
        _ => Behavior::Plain,
    };
    study.claim(field, behavior);
    Ok(())
}

fn claim_pair(study: &mut Study, field: usize, choice: &BehaviorChoice) -> Result<()> {
    let [twin] = &choice.with[..] else { bail!("name the other field of the pair") };
    let twin = open_field(study, twin)?;
    if twin == field {
        bail!("a pair needs two different fields");
    }
    match choice.behavior {
        BehaviorKind::Left => sides::claim_pair(study, [field, twin]),
        BehaviorKind::Right => sides::claim_pair(study, [twin, field]),
        BehaviorKind::Even => sides::claim_parity_pair(study, [field, twin]),
        BehaviorKind::Odd => sides::claim_parity_pair(study, [twin, field]),
        BehaviorKind::Start => ends::claim_pair(study, [field, twin]),
        BehaviorKind::End => ends::claim_pair(study, [twin, field]),
        BehaviorKind::Forward => ends::claim_direction_pair(study, [field, twin]),
        _ => ends::claim_direction_pair(study, [twin, field]),
    }
    Ok(())
}
