//! Infers the roles in an MSAG or an ALI extract, from field names and values and from agreement with the GIS layers.

use foldhash::HashSet;

use super::layer_sample::{LayerSample, best_of, mean, share_of};
use super::numbers::{self, Source};
use super::profile::{has_letters, is_house_number, is_parity};
use super::spelling::{Name, Speller, Spelling};
use super::streets::Streets;
use crate::data::address::{Side, fold};
use crate::data::legacy::esn_key;
use crate::data::schema::aliases::Spellings;
use crate::data::schema::{LayerKind, NAME_PARTS, Role};

/// A sample of this many rows of a GIS layer includes most of its streets.
const GIS_ROWS: usize = 20_000;

/// Returns the spelling formed by the street name roles that a GIS layer has been assigned.
fn spelling_of(gis: &LayerSample) -> Option<Spelling> {
    let Some(core) = gis.field(Role::Name) else {
        let whole = gis.field(Role::Street).map(|field| Spelling::of(Role::Name, field));
        return whole.or(gis.field(Role::Address).map(|field| Spelling::of(Role::Address, field)));
    };
    Some(
        NAME_PARTS
            .into_iter()
            .fold(Spelling::of(Role::Name, core), |spelling, role| spelling.with(role, gis.field(role))),
    )
}

/// Assigns the roles of an MSAG or an ALI extract. `gis` is the centerlines, or else the points.
pub fn read(sample: &mut LayerSample, gis: Option<&LayerSample>) {
    let streets = Streets::of(sample);
    let confirmed = gis.and_then(|gis| choose_street(&streets, gis));
    if let Some(spelling) = confirmed.or_else(|| streets.choose_alone(sample)) {
        streets.give(sample, &spelling, |_| false);
    }
    if let Some(gis) = gis {
        give_zone(sample, gis);
    }
    if sample.kind == LayerKind::Ali {
        numbers::read_alone(sample);
    } else {
        give_range(sample);
    }
}

/// Returns the spelling with the most names that the GIS layer also has, if there are enough of them.
fn choose_street(streets: &Streets, gis: &LayerSample) -> Option<Spelling> {
    const ROWS_PER_NAME: f64 = 20.0;
    const ENOUGH_NAMES: f64 = 20.0;
    const FULL_NAME_WEIGHT: f64 = 0.5;
    const BASE_NAME_WEIGHT: f64 = 0.5;
    const OWN_EVIDENCE_WEIGHT: f64 = 0.2;
    const LEAST_AGREEMENT: f64 = 0.55;
    let names = Speller::new(gis, gis.layer.sample(GIS_ROWS)).names(&spelling_of(gis)?);
    let whole: HashSet<u64> = names.iter().map(|name| name.loose).filter(|&name| name != 0).collect();
    let cores: HashSet<u64> = names.iter().map(|name| name.core).filter(|&core| core != 0).collect();
    let known = |names: &[Name]| {
        // Require many distinct names, since a town may share its name with one street.
        let distinct: HashSet<(u64, u64)> = names.iter().map(|name| (name.loose, name.core)).collect();
        let breadth =
            (distinct.len() as f64 / (names.len() as f64 / ROWS_PER_NAME).clamp(1.0, ENOUGH_NAMES)).min(1.0);
        breadth
            * mean(names.iter().map(|name| {
                FULL_NAME_WEIGHT * f64::from(whole.contains(&name.loose))
                    + BASE_NAME_WEIGHT * f64::from(cores.contains(&name.core))
            }))
    };
    let improved = streets.candidates.iter().map(|candidate| {
        let (agreement, spelling) = streets.parts.improve(&streets.speller, &candidate.spelling, known);
        (agreement, candidate.evidence, spelling)
    });
    let (agreement, _, spelling) =
        best_of(improved, 0.0, |(agreement, evidence, _)| agreement + OWN_EVIDENCE_WEIGHT * evidence)?;
    // A subscriber's name may be a base name, as LINCOLN is, so base names alone are not enough.
    (agreement > LEAST_AGREEMENT).then_some(spelling)
}

/// Returns the distinct values that a layer has for some roles, on either side, each normalized by `key`.
fn values_of(gis: &LayerSample, roles: &[Role], key: fn(&str) -> String) -> HashSet<String> {
    let fields =
        roles.iter().flat_map(|role| Side::BOTH.map(|side| gis.reading.roles.field(role.on(side)))).flatten();
    let by_parity = roles.iter().filter_map(|&role| gis.reading.roles.by_parity(role)).flatten();
    let few_valued =
        fields.chain(by_parity).filter(|&field| gis.layer.columns[field].dictionary().len() <= GIS_ROWS);
    few_valued.flat_map(|field| gis.layer.columns[field].filled().map(key)).collect()
}

/// Assigns the table's community and ESN roles to the fields whose values the GIS layer has in those roles.
fn give_zone(sample: &mut LayerSample, gis: &LayerSample) {
    const LEAST_SHARED: f64 = 0.7;
    let communities = values_of(gis, &[Role::MsagCommunity, Role::Municipality, Role::Community], fold);
    let esns = values_of(gis, &[Role::Esn], esn_key);
    for (role, known, key) in
        [(Role::MsagCommunity, communities, fold as fn(&str) -> String), (Role::Esn, esns, esn_key)]
    {
        let shared = |&field: &usize| {
            sample.profiles[field].filled * sample.profiles[field].share(|value| known.contains(&key(value)))
        };
        if sample.is_open(role)
            && let Some(field) = best_of(sample.free_fields(), LEAST_SHARED, shared)
        {
            sample.give(role, field);
        }
    }
}

/// Assigns a GIS layer's MSAG community and ESN roles to the fields whose values a telephone table has in those
/// roles.
pub fn give_zone_to_gis(gis: &mut LayerSample, telephone: &LayerSample) {
    const LEAST_FILLED: f64 = 0.8;
    for (role, key) in [(Role::MsagCommunity, fold as fn(&str) -> String), (Role::Esn, esn_key)] {
        let known = values_of(telephone, &[role], key);
        let is_open = Side::BOTH.iter().all(|&side| gis.reading.roles.field(role.on(side)).is_none())
            && gis.is_open(role);
        let is_shared = |&field: &usize| {
            let profile = &gis.profiles[field];
            let is_like =
                if role == Role::Esn { profile.mostly(is_house_number) } else { profile.mostly(has_letters) };
            is_like
                && profile.filled > LEAST_FILLED
                && profile.distinct() > 1
                && profile.mostly(|value| known.contains(&key(value)))
        };
        let fields: Vec<usize> = gis.free_fields().into_iter().filter(is_shared).collect();
        match fields[..] {
            _ if !is_open || gis.is_nena => {}
            [only] => gis.give(role, only),
            [left, right] if gis.kind == LayerKind::Roads => {
                gis.give(role.on(Side::Left), left);
                gis.give(role.on(Side::Right), right);
                if gis.sameness(left, right) < 1.0 {
                    let text = format!(
                        "{} and {} were taken as the left and right {} by their order alone",
                        gis.name(left),
                        gis.name(right),
                        role.title()
                    );
                    gis.doubt(role.on(Side::Left), text);
                }
            }
            _ => {}
        }
    }
}

/// Assigns an MSAG's low and high roles to two varied fields of numbers where the first is usually below the second.
/// Assigns its parity role to a field of O, E and B.
fn give_range(sample: &mut LayerSample) {
    const ID_VARIETY: f64 = 0.98;
    const ROWS_TO_JUDGE_IDS: usize = 20;
    const ENOUGH_DISTINCT: f64 = 50.0;
    const SPAN_LIMIT: u32 = 5000;
    const LEAST_RISING: f64 = 0.8;
    const LEAST_CLOSE: f64 = 0.6;
    const VARIETY_WEIGHT: f64 = 0.2;
    const CLOSE_WEIGHT: f64 = 0.2;
    const LEAST_LIKENESS: f64 = 0.8;
    const LEAST_PARITY_SHARE: f64 = 0.95;
    let could_be = |role: Role| -> Vec<usize> {
        // Parcel and map numbers such as 274-45 would pass for house numbers with a suffix.
        let is_numbers = |&field: &usize| sample.profiles[field].mostly(|value| value.parse::<f64>().is_ok());
        if sample.is_open(role) {
            sample.free_fields().into_iter().filter(is_numbers).collect()
        } else {
            Vec::from_iter(sample.field(role))
        }
    };
    // A table with a house number is a list of addresses.
    let house_number = Spellings::of(LayerKind::Ali, Role::Number.into());
    let has_number = sample.layer.fields.iter().any(|field| house_number.rank(&field.name).is_some());
    let highs = if has_number { Vec::new() } else { could_be(Role::To) };
    let pairs = could_be(Role::From).into_iter().flat_map(|low| highs.iter().map(move |&high| [low, high]));
    let likeness = |&[low, high]: &[usize; 2]| {
        let ends = sample.rows.iter().filter_map(|&row| {
            Some((
                Source::Field(low).number(sample, row).unwrap_or(0),
                Source::Field(high).number(sample, row)?,
            ))
        });
        let rising = share_of(ends.clone(), |(low, high)| low < high);
        // An id is often the larger number too, but it never repeats.
        let is_id = |field: usize| {
            sample.profiles[field].variety >= ID_VARIETY && sample.layer.rows > ROWS_TO_JUDGE_IDS
        };
        let is_varied = sample.profiles[high].distinct() > 2 && !is_id(low) && !is_id(high);
        let variety = (sample.profiles[low].distinct().min(sample.profiles[high].distinct()) as f64
            / ENOUGH_DISTINCT)
            .min(1.0);
        let close = share_of(ends, |(low, high)| high.abs_diff(low) < SPAN_LIMIT);
        f64::from(is_varied && rising > LEAST_RISING && close > LEAST_CLOSE)
            * (rising + VARIETY_WEIGHT * variety + CLOSE_WEIGHT * close)
    };
    if (sample.is_open(Role::From) || sample.is_open(Role::To))
        && let Some([low, high]) = best_of(pairs, LEAST_LIKENESS, likeness)
    {
        sample.give(Role::From, low);
        sample.give(Role::To, high);
        sample.doubt(
            Role::From,
            format!(
                "{} and {} were taken as the low and high numbers from their values alone",
                sample.name(low),
                sample.name(high)
            ),
        );
    }
    let parities = |&field: &usize| {
        let profile = &sample.profiles[field];
        profile.share(is_parity) * f64::from(profile.values().any(|value| value != "E"))
    };
    if sample.is_open(Role::Parity)
        && let Some(field) = best_of(sample.free_fields(), LEAST_PARITY_SHARE, parities)
    {
        sample.give(Role::Parity, field);
    }
}
