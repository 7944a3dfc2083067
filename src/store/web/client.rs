//! Sends requests. It follows redirects itself, so that a token goes to no server but its own.

use std::error::Error as _;
use std::io::Read;
use std::sync::{Arc, OnceLock};
use std::time::Duration;

use reqwest::Url;
use reqwest::header::LOCATION;

use super::address::{token_for, url_of};
use super::reply::Reply;
use crate::support::error::{Error, Kind, Result, bail};
use crate::support::wording::count;

pub const USER_AGENT: &str =
    concat!("Fishbone/", env!("CARGO_PKG_VERSION"), " (desktop review of 9-1-1 GIS data)");
const MOST_REDIRECTS: usize = 8;
const MOST_REPLY_BYTES: u64 = 256 << 20;

/// Chooses the ciphers for HTTPS. It may be called any number of times.
pub fn prepare_https() {
    #[allow(deprecated, reason = "it has no post-quantum ciphers, which map servers can do without")]
    let _ = rustls::crypto::ring::default_provider().install_default();
}

#[derive(Clone)]
pub struct Client {
    /// How long to wait for one whole reply.
    patience: Duration,
    /// It is made at the first request, since that reads the system's certificates.
    http: Arc<OnceLock<Result<reqwest::blocking::Client>>>,
}

impl Default for Client {
    fn default() -> Self {
        Self::with_patience(Duration::from_secs(60))
    }
}

impl Client {
    pub fn with_patience(patience: Duration) -> Self {
        Self { patience, http: Arc::default() }
    }

    fn http(&self) -> Result<reqwest::blocking::Client> {
        let make = || {
            prepare_https();
            let builder = reqwest::blocking::Client::builder()
                .user_agent(USER_AGENT)
                .redirect(reqwest::redirect::Policy::none());
            builder.build().map_err(|error| Error::new(format!("no connection can be made: {error}")))
        };
        self.http.get_or_init(make).clone()
    }

    pub fn get(&self, address: &str) -> Result<Reply> {
        self.send(address, None)
    }

    /// Asks with parameters that may be too long for an address.
    pub fn post(&self, address: &str, form: &[(&str, &str)]) -> Result<Reply> {
        self.send(address, Some(form))
    }

    fn unanswered(&self, host: &str, error: reqwest::Error) -> Error {
        let is_late = error.is_timeout();
        // The error's address has the token in it.
        let error = error.without_url();
        let deepest = std::iter::successors(error.source(), |cause| (*cause).source()).last();
        let cause = match deepest {
            _ if is_late => {
                format!("{host} did not answer within {}", count(self.patience.as_secs() as usize, "second"))
            }
            Some(cause) => format!("{host} cannot be reached ({cause})"),
            None => format!("{host} cannot be reached ({error})"),
        };
        Error::of_kind(Kind::Unanswered, cause)
    }

    fn request(
        &self,
        mut url: Url,
        form: Option<&[(&str, &str)]>,
        token: Option<&str>,
    ) -> Result<reqwest::blocking::RequestBuilder> {
        // Older ArcGIS servers read a token only from the parameters, and newer ones prefer the header.
        let parameter = token.map(|token| ("token", token));
        let request = match form {
            Some(form) => self.http()?.post(url).form(&Vec::from_iter(form.iter().copied().chain(parameter))),
            None => {
                if parameter.is_some() {
                    url.query_pairs_mut().extend_pairs(parameter);
                }
                self.http()?.get(url)
            }
        };
        let request = request.timeout(self.patience);
        Ok(match token {
            Some(token) => request.header("X-Esri-Authorization", format!("Bearer {token}")),
            None => request,
        })
    }

    fn send(&self, address: &str, mut form: Option<&[(&str, &str)]>) -> Result<Reply> {
        let mut url = url_of(address)?;
        for _ in 0..MOST_REDIRECTS {
            let (host, token) = (url.host_str().unwrap_or_default().to_owned(), token_for(&url));
            let response = self
                .request(url.clone(), form, token.as_deref())?
                .send()
                .map_err(|error| self.unanswered(&host, error))?;
            let status = response.status();
            let location = response.headers().get(LOCATION).and_then(|own| url.join(own.to_str().ok()?).ok());
            if let Some(next) = location.filter(|_| status.is_redirection()) {
                url = without_token(url_of(next.as_str())?);
                form = form.filter(|_| status != reqwest::StatusCode::SEE_OTHER);
                continue;
            }
            let mut body = Vec::new();
            if response.take(MOST_REPLY_BYTES).read_to_end(&mut body).is_err() {
                return Err(Error::of_kind(Kind::Unanswered, format!("the reply of {host} was cut off")));
            }
            return Ok(Reply { host, status, body, token });
        }
        bail!("{} sends its visitors on and on", url.host_str().unwrap_or_default())
    }
}

/// Removes the token that a server has copied into the address that it sends us on to.
fn without_token(mut url: Url) -> Url {
    let is_token = |own: &&str| own.to_lowercase().starts_with("token=");
    let query =
        url.query().map(|query| Vec::from_iter(query.split('&').filter(|own| !is_token(own))).join("&"));
    url.set_query(query.as_deref());
    url
}
