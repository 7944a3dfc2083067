//! Reads a web address as users paste it, and keeps their tokens. A token lives only in memory, and only here.

use std::collections::BTreeMap;
use std::fmt;
use std::sync::{Mutex, PoisonError};

use reqwest::Url;

use crate::support::error::{Error, Result, bail};

const SERVICE_KINDS: [&str; 3] = ["featureserver", "mapserver", "imageserver"];

/// The token of each server, by its scheme, host and port.
static TOKENS: Mutex<BTreeMap<String, String>> = Mutex::new(BTreeMap::new());

/// An HTTP or HTTPS address with no token in it.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Address {
    /// All before the question mark.
    base: String,
    /// Each `name=value` after it.
    parameters: Vec<String>,
}

pub(super) fn url_of(text: &str) -> Result<Url> {
    let url = Url::parse(text).ok().filter(|url| ["http", "https"].contains(&url.scheme()));
    url.ok_or_else(|| Error::new("a web address must start with http:// or https://"))
}

/// Keeps a token for the server at an address, until the program ends. A blank one is ignored.
pub fn give_token(address: &str, token: &str) {
    if let (Ok(url), false) = (url_of(address), token.trim().is_empty()) {
        TOKENS
            .lock()
            .unwrap_or_else(PoisonError::into_inner)
            .insert(url.origin().ascii_serialization(), token.trim().into());
    }
}

pub(super) fn token_for(url: &Url) -> Option<String> {
    let tokens = TOKENS.lock().unwrap_or_else(PoisonError::into_inner);
    let own = url.origin().ascii_serialization();
    // A server that sends its visitors on to HTTPS is still the same server.
    tokens.get(&own).or_else(|| tokens.get(&own.replacen("https:", "http:", 1))).cloned()
}

fn name_of(parameter: &str) -> String {
    parameter.split('=').next().unwrap_or_default().to_lowercase()
}

impl Address {
    /// Reads a pasted address. A token in it is taken out, and kept for its server.
    pub fn parse(text: &str) -> Result<Self> {
        let text = text.trim().trim_matches(['"', '<', '>']).split('#').next().unwrap_or_default();
        let url = url_of(text)?;
        if !url.username().is_empty() || url.password().is_some() {
            bail!("an address with a name and password in it is not used; give a token instead");
        }
        for (_, token) in url.query_pairs().filter(|(name, _)| name.eq_ignore_ascii_case("token")) {
            give_token(text, &token);
        }
        let (base, query) = text.split_once('?').unwrap_or((text, ""));
        let parameters = query.split('&').filter(|own| !own.is_empty() && name_of(own) != "token");
        Ok(Self { base: base.into(), parameters: parameters.map(String::from).collect() })
    }

    pub fn host(&self) -> String {
        url_of(&self.base).ok().and_then(|url| url.host_str().map(String::from)).unwrap_or_default()
    }

    /// Returns the address with `{z}`, `{x}` and `{y}`, if it is one of tiles.
    pub(super) fn tile_template(&self) -> Option<String> {
        let spellings = [
            ("%7B", "{"),
            ("%7D", "}"),
            ("{level}", "{z}"),
            ("{zoom}", "{z}"),
            ("{col}", "{x}"),
            ("{row}", "{y}"),
        ];
        let template =
            spellings.iter().fold(self.to_string(), |text, (other, usual)| text.replace(other, usual));
        ["{z}", "{x}", "{y}"].iter().all(|part| template.contains(part)).then_some(template)
    }

    pub(super) fn mentions(&self, word: &str) -> bool {
        self.to_string().to_lowercase().contains(word)
    }

    pub(super) fn is_of_a_file(&self) -> bool {
        self.base.to_lowercase().ends_with(".xml")
    }

    /// Returns whether this is an address of ArcGIS's own interface, and not of its WMS or WMTS.
    pub(super) fn is_of_arcgis(&self) -> bool {
        let path = self.base.to_lowercase();
        let has_part = |wanted: &[&str]| path.split('/').skip(3).any(|part| wanted.contains(&part));
        let is_of_ogc = has_part(&["wmsserver", "wmts"])
            || self.parameters.iter().any(|own| ["service", "map"].contains(&name_of(own).as_str()));
        (has_part(&SERVICE_KINDS) || path.contains("/rest/services")) && !is_of_ogc
    }

    /// Returns the address of the ArcGIS service that this one is in, and the number of the layer that it names.
    pub(super) fn service_and_layer(&self) -> (Self, Option<u32>) {
        let parts = Vec::from_iter(self.base.trim_end_matches('/').split('/'));
        let kind = parts.iter().rposition(|part| SERVICE_KINDS.contains(&part.to_lowercase().as_str()));
        let end = kind.map_or(parts.len(), |kind| kind + 1);
        (
            Self { base: parts[..end].join("/"), parameters: Vec::new() },
            parts.get(end).and_then(|part| part.parse().ok()),
        )
    }

    pub(super) fn joined(&self, part: impl fmt::Display) -> Self {
        Self { base: format!("{}/{part}", self.base), parameters: Vec::new() }
    }

    /// Returns the address with `query` in place of the parameters of a WMS or WMTS request. Others, such as
    /// MapServer's `map`, stay.
    pub(super) fn with_request(&self, query: &str) -> String {
        const OF_REQUESTS: &str = "service request version layers layer styles style crs srs bbox width height format transparent \
            tilematrixset tilematrix tilerow tilecol";
        let own = self
            .parameters
            .iter()
            .filter(|own| !OF_REQUESTS.split_whitespace().any(|name| name == name_of(own)));
        format!("{}?{}", self.base, Vec::from_iter(own.map(String::as_str).chain([query])).join("&"))
    }
}

impl fmt::Display for Address {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let mark = if self.parameters.is_empty() { "" } else { "?" };
        write!(f, "{}{mark}{}", self.base, self.parameters.join("&"))
    }
}

/// Returns a value as it is written in an address's parameters.
pub(super) fn escaped(value: &str) -> String {
    let byte = |byte: u8| {
        if byte.is_ascii_alphanumeric() || b"-_.:/".contains(&byte) {
            char::from(byte).into()
        } else {
            format!("%{byte:02X}")
        }
    };
    value.bytes().map(byte).collect()
}
