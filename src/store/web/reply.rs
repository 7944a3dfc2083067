//! Reads a server's reply, and finds the error in it. Many servers send their errors with HTTP 200.

use reqwest::StatusCode;
use serde_json::Value;

use crate::support::error::{Error, Kind, Result, bail};

const BAD_TOKEN: u64 = 498;
const NO_TOKEN: u64 = 499;

pub struct Reply {
    pub(super) host: String,
    pub(super) status: StatusCode,
    pub(super) body: Vec<u8>,
    /// The token that was sent, which no message may quote.
    pub(super) token: Option<String>,
}

impl Reply {
    fn text(&self) -> std::borrow::Cow<'_, str> {
        String::from_utf8_lossy(self.body.strip_prefix(b"\xef\xbb\xbf").unwrap_or(&self.body))
    }

    fn refusal(&self, code: u64, message: &str) -> Error {
        const MOST_QUOTED: usize = 300;
        let host = &self.host;
        let message = self.token.as_ref().map_or(message.into(), |token| message.replace(token, "…"));
        let message: String =
            Vec::from_iter(message.split_whitespace()).join(" ").chars().take(MOST_QUOTED).collect();
        match (code, &self.token) {
            (BAD_TOKEN | NO_TOKEN | 401, None) => {
                Error::of_kind(Kind::NeedsToken, format!("{host} needs a token"))
            }
            (BAD_TOKEN | NO_TOKEN | 401, Some(_)) => Error::of_kind(
                Kind::NeedsToken,
                format!("{host} does not accept the token, which may have expired; get a new one"),
            ),
            _ => Error::new(format!("{host} answered with an error: {}", message.trim_end_matches('.'))),
        }
    }

    fn check_status(&self) -> Result<()> {
        if self.status.is_success() {
            Ok(())
        } else {
            Err(self.refusal(self.status.as_u16().into(), &format!("HTTP {}", self.status)))
        }
    }

    fn check_json(&self, value: &Value) -> Result<()> {
        let error = &value["error"];
        if error.is_null() {
            return Ok(());
        }
        let details = error["details"].as_array().into_iter().flatten();
        let words =
            Vec::from_iter([error, &error["message"]].into_iter().chain(details).filter_map(Value::as_str));
        Err(self.refusal(error["code"].as_u64().unwrap_or(0), &words.join(" ")))
    }

    pub(super) fn json(&self) -> Result<Value> {
        let parsed = crate::store::formats::esri_json::parse(&self.text());
        parsed.as_ref().map_or(Ok(()), |value| self.check_json(value))?;
        self.check_status()?;
        match parsed {
            Ok(value) if value.is_object() => Ok(value),
            _ if self.text().trim_start().starts_with('<') => {
                bail!(
                    "{} answered with a web page and not with data; the address may be wrong, or need a sign-in",
                    self.host
                )
            }
            _ => bail!("the reply of {} is cut short or is not JSON", self.host),
        }
    }

    /// Calls `read` with the root of the reply's XML, unless that reports an error.
    pub(super) fn xml<T>(&self, read: impl FnOnce(roxmltree::Node) -> Result<T>) -> Result<T> {
        let text = self.text();
        serde_json::from_str(&text).map_or(Ok(()), |value| self.check_json(&value))?;
        // WMS 1.1.1 names a DTD, which is never fetched.
        let options = roxmltree::ParsingOptions { allow_dtd: true, ..Default::default() };
        let document = roxmltree::Document::parse_with_options(text.trim_start(), options);
        if let Some(root) = document
            .as_ref()
            .ok()
            .map(|own| own.root_element())
            .filter(|root| root.tag_name().name().ends_with("ExceptionReport"))
        {
            let words = Vec::from_iter(
                root.descendants().filter(|node| node.is_text()).filter_map(|node| node.text()),
            );
            return Err(self.refusal(0, &words.join(" ")));
        }
        self.check_status()?;
        match document {
            Ok(document) => read(document.root_element()),
            Err(_) => bail!("{} answered with something else than a map service would", self.host),
        }
    }

    /// Returns whether the reply says that there is no tile at that place.
    pub fn is_missing_tile(&self) -> bool {
        let says_so = || {
            self.text().contains("TileOutOfRange")
                || serde_json::from_slice(&self.body).is_ok_and(|value: Value| value["error"]["code"] == 404)
        };
        [StatusCode::NOT_FOUND, StatusCode::NO_CONTENT].contains(&self.status)
            || (!self.is_picture() && says_so())
    }

    fn is_picture(&self) -> bool {
        self.status.is_success() && image::guess_format(&self.body).is_ok()
    }

    pub fn picture(&self) -> Result<&[u8]> {
        if self.is_picture() { Ok(&self.body) } else { self.xml(|_| bail!("{} sent no picture", self.host)) }
    }
}
