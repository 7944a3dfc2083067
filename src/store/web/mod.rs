//! Talks to the servers whose addresses the user gives. It only reads from them.

mod address;
mod arcgis;
mod client;
pub mod download;
mod features;
mod ogc;
mod reply;

pub use address::{Address, give_token};
pub use client::{Client, USER_AGENT, prepare_https};

use super::imagery::{ImageService, Tiling};
use crate::support::error::Result;

/// Something that a server has.
#[derive(Clone, Debug, PartialEq)]
pub enum Offer {
    Imagery(ImageService),
    /// A layer or a table that can be downloaded.
    Features {
        title: String,
        address: Address,
    },
    /// A service or a folder, which has offers of its own.
    More {
        title: String,
        address: Address,
    },
}

/// Works out what kind of server is at an address, and lists what it has.
pub fn offers_at(address: &Address, client: &Client) -> Result<Vec<Offer>> {
    if let Some(template) = address.tile_template() {
        let service = ImageService {
            title: address.host(),
            credit: String::new(),
            template,
            tiling: Tiling::Xyz,
            extent: None,
        };
        return Ok(vec![Offer::Imagery(service)]);
    }
    if address.is_of_arcgis() { arcgis::offers(address, client) } else { ogc::offers(address, client) }
}
