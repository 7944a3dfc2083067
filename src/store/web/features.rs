//! Fetches every feature of an ArcGIS layer. Servers cut replies short without saying so, so it asks for the ids first,
//! and then accepts only replies that have exactly the ids that were asked for.

use std::collections::BTreeSet;

use serde_json::Value;

use super::{Address, Client};
use crate::data::layer::{Crs, Layer};
use crate::store::formats::esri_json::{self, FeatureReader, attribute, whole_number};
use crate::store::formats::limits;
use crate::support::error::{Error, Kind, Result, bail};
use crate::support::progress::Progress;
use crate::support::wording::{count, thousands};

const MOST_IDS_IN_A_CHUNK: usize = 1000;
/// After this many good replies in a row, the chunks are doubled again.
const SUCCESSES_TO_GROW: usize = 8;
/// The download stops after this many failures in a row for one feature, or requests in a row with no answer.
const MOST_TRIES: usize = 4;
/// A server's limit on the length of a reply is a multiple of this.
const ROUND_LIMIT: usize = 500;

struct Service<'a> {
    client: &'a Client,
    query: String,
    id_field: String,
    /// The parameters that every request has.
    constants: Vec<(&'static str, &'static str)>,
    most_records: Option<usize>,
    progress: &'a Progress,
}

impl Service<'_> {
    fn ask(&self, parameters: &[(&str, &str)]) -> Result<Value> {
        self.progress.advance(0)?;
        self.client.post(&self.query, &[parameters, &self.constants].concat())?.json()
    }

    /// Returns how many features meet a condition, if the server can count.
    fn count(&self, condition: &str) -> Result<Option<usize>> {
        match self.ask(&[("where", condition), ("returnCountOnly", "true"), ("returnGeometry", "false")]) {
            Ok(reply) => Ok(reply["count"].as_u64().map(|count| count as usize)),
            Err(error) if error.kind == Kind::Failed => Ok(None),
            Err(error) => Err(error),
        }
    }

    fn id_of(&self, feature: &Value) -> Option<i64> {
        whole_number(attribute(feature, &self.id_field)?)
    }

    /// Returns the ids that are above `after` and at most `up_to`. A list that may be cut short is asked for in halves.
    fn ids(&self, after: Option<i64>, up_to: Option<i64>) -> Result<Vec<i64>> {
        let field = &self.id_field;
        let limits = [after.map(|id| format!("{field} > {id}")), up_to.map(|id| format!("{field} <= {id}"))];
        let condition =
            limits.into_iter().flatten().reduce(|a, b| format!("{a} AND {b}")).unwrap_or("1=1".into());
        let reply = self.ask(&[
            ("where", &condition),
            ("returnIdsOnly", "true"),
            ("returnGeometry", "false"),
            ("outFields", field),
        ])?;
        let listed: Option<Vec<i64>> = match (reply.get("objectIds"), reply["features"].as_array()) {
            (Some(ids), _) => ids.as_array().into_iter().flatten().map(whole_number).collect(),
            // The oldest servers send features whatever they are asked for.
            (None, Some(features)) => features.iter().map(|feature| self.id_of(feature)).collect(),
            (None, None) => None,
        };
        let Some(mut ids) = listed else {
            bail!("the server does not list the layer's ids, so a download could not be checked")
        };
        ids.sort_unstable();
        if ids.first().is_some_and(|&id| Some(id) <= after)
            || ids.last().zip(up_to).is_some_and(|(&id, up_to)| id > up_to)
        {
            bail!("the server cuts its list of ids short, and cannot be asked for the rest");
        }
        let is_cut = match self.count(&condition)? {
            Some(count) => count > ids.len(),
            None => ids.len().is_multiple_of(ROUND_LIMIT) || Some(ids.len()) == self.most_records,
        };
        if ids.len() < 2 || !(is_cut || reply["exceededTransferLimit"] == true) {
            return Ok(ids);
        }
        let middle = Some(ids[(ids.len() - 1) / 2]).filter(|&id| Some(id) != up_to);
        if middle.is_none() {
            bail!("the server lists one id for several features");
        }
        Ok([self.ids(after, middle)?, self.ids(middle, up_to)?].concat())
    }

    /// Returns a reply whose features are those with these ids, each once and in their order.
    fn chunk(&self, ids: &[i64]) -> Result<Value> {
        let list = Vec::from_iter(ids.iter().map(i64::to_string)).join(",");
        let mut reply = self.ask(&[("objectIds", &list), ("outFields", "*"), ("returnGeometry", "true")])?;
        let Some(features) = reply["features"].as_array_mut() else { bail!("the reply has no features") };
        features.sort_by_cached_key(|feature| self.id_of(feature));
        if !features.iter().map(|feature| self.id_of(feature)).eq(ids.iter().copied().map(Some)) {
            bail!("the server sent {} for it, and not that one alone", count(features.len(), "feature"));
        }
        Ok(reply)
    }

    fn fetch(&self, ids: &[i64], reader: &mut FeatureReader) -> Result<()> {
        let most = self.most_records.unwrap_or(usize::MAX).clamp(1, MOST_IDS_IN_A_CHUNK);
        let (mut size, mut rest) = (most, ids);
        let (mut successes, mut failures) = (0, 0);
        while !rest.is_empty() {
            let chunk = &rest[..size.min(rest.len())];
            match self.chunk(chunk) {
                Ok(reply) => {
                    reader.add(&reply)?;
                    self.progress.advance(chunk.len())?;
                    (rest, successes, failures) = (&rest[chunk.len()..], successes + 1, 0);
                    if successes % SUCCESSES_TO_GROW == 0 {
                        size = most.min(2 * size);
                    }
                }
                Err(error) if matches!(error.kind, Kind::Cancelled | Kind::NeedsToken) => return Err(error),
                Err(error) => {
                    failures += usize::from(chunk.len() == 1 || error.kind == Kind::Unanswered);
                    if failures == MOST_TRIES {
                        let done = thousands(ids.len() - rest.len());
                        bail!(
                            "after {done} of {} features, {} {} did not arrive: {error}",
                            thousands(ids.len()),
                            self.id_field,
                            chunk[0]
                        );
                    }
                    (size, successes) = (chunk.len().div_ceil(2), 0);
                }
            }
        }
        Ok(())
    }
}

/// Fetches the layer at an address, which `description` describes.
pub fn fetch(address: &Address, description: &Value, client: &Client, progress: &Progress) -> Result<Layer> {
    let mut reader = FeatureReader::new(description);
    let mut constants = vec![("f", "json"), ("returnTrueCurves", "true")];
    for (ability, parameter) in
        [("hasZ", "returnZ"), ("hasM", "returnM"), ("datesInUnknownTimezone", "timeReferenceUnknownClient")]
    {
        constants.extend((description[ability] == true).then_some((parameter, "true")));
    }
    let unknown_crs = esri_json::crs_name(&description["extent"]["spatialReference"])
        .and_then(|name| Crs::parse(&name).err());
    constants.extend(unknown_crs.is_some().then_some(("outSR", "4326")));
    let service = Service {
        client,
        query: address.joined("query").to_string(),
        id_field: reader
            .id_field()
            .ok_or_else(|| Error::new("the layer has no OBJECTID, so a download could not be checked"))?
            .into(),
        constants,
        most_records: description["maxRecordCount"].as_u64().map(|most| most as usize),
        progress,
    };
    progress.begin("Asking for the OBJECTIDs", 0);
    let ids = service.ids(None, None)?;
    limits::check_table(ids.len(), description["fields"].as_array().map_or(0, Vec::len))?;
    if BTreeSet::from_iter(&ids).len() < ids.len() {
        bail!("the server lists one id for several features, as it does for a layer with a join");
    }
    if let Some(all) = service.count("1=1")?.filter(|&all| all != ids.len()) {
        bail!(
            "the server counts {}, but lists {}; if someone is editing the layer, try again",
            count(all, "feature"),
            count(ids.len(), "id")
        );
    }
    progress.begin("Downloading the features", ids.len());
    service.fetch(&ids, &mut reader)?;
    let mut layer = reader.finish();
    layer.warnings.extend(
        unknown_crs.map(|error| format!("it is downloaded in longitude and latitude, since {error}")),
    );
    Ok(layer)
}
