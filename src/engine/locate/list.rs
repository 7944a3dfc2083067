//! Locates every address of a table, such as a list from another agency.

use std::collections::BTreeSet;

use rayon::prelude::*;

use super::streets::Streets;
use super::{Candidate, Location, Query, locate_among};
use crate::data::address::tidy;
use crate::data::layer::{Layer, LayerBuilder};
use crate::data::legacy;
use crate::data::schema::aliases::plain;
use crate::data::schema::{LayerId, LayerKind, Role, Table};
use crate::engine::index::{Member, Model};
use crate::engine::inference::{self, LayerToRead};
use crate::engine::msag::compare::{self, Shared};
use crate::support::error::{Context, Error, Result, bail};
use crate::support::wording::{Units, count, list};

const RESULT_COLUMNS: [&str; 5] = ["status", "lon", "lat", "community", "esn"];

/// A list with its results.
pub struct Located {
    pub table: Layer,
    /// Sentences that count the results, and say how the list was read.
    pub notes: Vec<String>,
}

/// Reads the addresses of a table as a person would type them.
struct Addresses {
    table: Table,
    /// The field of whole addresses.
    whole: Option<usize>,
    community: Option<usize>,
}

impl Addresses {
    fn of(layer: &Layer) -> Result<Self> {
        let roles = inference::read_alone(LayerToRead { kind: LayerKind::Points, layer, chosen: &[] }).roles;
        let table = Table::new(LayerId::Points, layer.clone(), roles);
        let named = |words: &[&str]| {
            let is_named_so =
                |&field: &usize| words.iter().any(|word| plain(table.field_name(field)).contains(word));
            (0..layer.fields.len()).filter(|&field| !layer.is_withheld(field)).find(is_named_so)
        };
        let has_parts =
            table.roles.has(Role::Number) && (table.roles.has(Role::Name) || table.roles.has(Role::Street));
        let only_field = (layer.fields.len() == 1).then_some(0);
        let whole = if has_parts {
            None
        } else {
            table.roles.field(Role::Address).or(named(&["addr", "location"])).or(only_field)
        };
        if !has_parts && whole.is_none() {
            bail!("no field was recognized as the address; name one Address, or two Number and Street");
        }
        let places = [Role::MsagCommunity, Role::Municipality, Role::Community];
        let community = places.into_iter().find_map(|role| table.roles.field(role)).or(named(&[
            "community",
            "city",
            "town",
        ]));
        Ok(Self { table, whole, community })
    }

    fn text(&self, row: usize) -> String {
        let (table, cell) = (&self.table, |field: usize| self.table.layer.columns[field].text(row).trim());
        let address = match self.whole {
            Some(field) => cell(field).to_owned(),
            None => tidy([
                table.spell(&[Role::NumberPrefix, Role::Number, Role::NumberSuffix], row),
                table.spell(table.name_roles(), row),
            ]),
        };
        match self.community.map(cell) {
            Some(community) if !community.is_empty() && !address.contains(',') => {
                format!("{address}, {community}")
            }
            _ => address,
        }
    }

    fn fields_in_words(&self) -> String {
        let parts = [Role::Number]
            .iter()
            .chain(self.table.name_roles())
            .filter_map(|&role| self.table.roles.field(role));
        let fields: Vec<usize> = self.whole.map_or_else(|| parts.collect(), |field| vec![field]);
        list(fields.into_iter().chain(self.community).map(|field| self.table.field_name(field)))
    }
}

fn results(model: &Model, location: &Location) -> [String; 5] {
    let [candidate] = &location.candidates[..] else {
        return [location.status(), "", "", "", ""].map(String::from);
    };
    let (roads, side) = (model.roads(), candidate.side);
    let [lon, lat] = candidate.position.map(|degrees| format!("{degrees:.7}"));
    let community = legacy::community(roads, Some(side.side()), side.road());
    [location.status().into(), lon, lat, community.into(), esn_at(model, candidate).into()]
}

/// Returns the ESN of a call's centerline side, or else that of the MSAG records with that side's numbers, if they agree.
fn esn_at<'a>(model: &'a Model, candidate: &Candidate) -> &'a str {
    let (member, road) = (Member::of_side(candidate.side.side()), candidate.side.road());
    let own = model.roads().text(Role::Esn.on(candidate.side.side()), road).trim();
    if !own.is_empty() || !model.tables.has(LayerId::Msag) {
        return own;
    }
    let Some(numbers) = compare::span(model, member, road) else { return "" };
    let shared = Shared::between(model, [LayerId::Msag, LayerId::Roads]);
    let mut esns = BTreeSet::new();
    for row in model.index.members(model.index.legacy_name(member, road)).rows(Member::Msag) {
        let zones = [model.index.zone(Member::Msag, row), model.index.zone(member, road)];
        let has_its_numbers =
            compare::span(model, Member::Msag, row).is_some_and(|span| span.shared_with(&numbers).is_some());
        if has_its_numbers && shared.same_community(model, zones) {
            esns.insert(model.tables[LayerId::Msag].text(Role::Esn, row).trim());
        }
    }
    esns.pop_first().filter(|_| esns.is_empty()).unwrap_or_default()
}

/// Fails if a field of addresses holds whole telephone records, whose subscribers cannot be left out.
fn refuse_whole_records(layer: &Layer, field: usize) -> Result<()> {
    const CAUSE: &str =
        "it has a telephone number in the same column as the address; give the address a column of its own";
    if inference::mentions_a_telephone_number(&layer.fields[field].name) {
        bail!("{CAUSE}");
    }
    for row in layer.live_rows() {
        if inference::mentions_a_telephone_number(layer.columns[field].text(row)) {
            return Err(Error::new(CAUSE)).at_row(row);
        }
    }
    Ok(())
}

/// Withholds all but the address fields of a list of subscribers, as is done for an ALI extract.
fn only_addresses(layer: &Layer) -> Layer {
    let layer = &inference::without_subscribers(layer, &[]);
    let roles = inference::read_alone(LayerToRead { kind: LayerKind::Ali, layer, chosen: &[] }).roles;
    Table::new(LayerId::Ali, layer.clone(), roles).layer
}

/// Returns a list's own columns followed by where each call would land, in the same order of rows. Of a list
/// of subscribers, only the address fields are kept.
pub fn locate_all(model: &Model, layer: &Layer) -> Result<Located> {
    if layer.has_guessed_header
        && layer.fields.iter().any(|field| field.name.starts_with(|digit: char| digit.is_ascii_digit()))
    {
        bail!("its first row looks like an address; add a row of headings above it, such as Address");
    }
    let shown = if inference::is_of_subscribers(layer) { only_addresses(layer) } else { layer.clone() };
    let addresses = Addresses::of(&shown)?;
    if let Some(field) = addresses.whole {
        refuse_whole_records(layer, field)?;
    }
    let (streets, rows) = (Streets::among(model, |_| true), Vec::from_iter(shown.live_rows()));
    let locate_row = |&row: &usize| {
        results(model, &locate_among(model, &streets, &Query::Typed(addresses.text(row)), Units::Metres))
    };
    let found: Vec<[String; 5]> = rows.par_iter().map(locate_row).collect();

    let fields: Vec<usize> = (0..shown.fields.len()).filter(|&field| !shown.is_withheld(field)).collect();
    let mut header: Vec<String> = fields.iter().map(|&field| shown.fields[field].name.clone()).collect();
    for column in RESULT_COLUMNS {
        header.push(if header.iter().any(|own| own == column) {
            format!("located_{column}")
        } else {
            column.into()
        });
    }
    let mut table = LayerBuilder::of_text("Located", &Vec::from_iter(header.iter().map(String::as_str)));
    for (&row, results) in rows.iter().zip(&found) {
        table.push(
            fields
                .iter()
                .map(|&field| shown.columns[field].text(row))
                .chain(results.iter().map(String::as_str)),
        );
    }
    let with_status = |status: &str| found.iter().filter(|results| results[0] == status).count();
    let mut notes = vec![format!(
        "Of {}, {} matched, {} are ambiguous and {} were not found. They were read from {}.",
        count(rows.len(), "address"),
        with_status("matched"),
        with_status("ambiguous"),
        with_status("not-found"),
        addresses.fields_in_words()
    )];
    if fields.len() < shown.fields.len() {
        notes.push(format!(
            "It has subscribers' names or numbers, so all but the address is left out: {}.",
            count(shown.fields.len() - fields.len(), "column")
        ));
    }
    Ok(Located { table: table.finish(), notes })
}
