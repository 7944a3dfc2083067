//! Reads the layers that a project holds but does not check, such as reference parcels or last month's edition.

use std::sync::Arc;

use super::{Request, named_dataset};
use crate::data::layer::{Crs, Layer};
use crate::data::schema::LayerUse;
use crate::store::Source;
use crate::store::formats::{Extent, discover};
use crate::support::error::{Context, Result, bail};
use crate::support::progress::Progress;
use crate::support::wording::list;

/// A layer that is not checked. The project keeps it even while its file cannot be read.
#[derive(Clone)]
pub struct OtherLayer {
    pub layer_use: LayerUse,
    pub request: Request,
    /// The layer, or why it could not be read. It is `None` until `read` is called.
    pub contents: Option<Arc<Result<Layer>>>,
}

impl OtherLayer {
    /// Reads the layer, unless that was done before.
    pub(super) fn read(&mut self, progress: &Progress) -> &Result<Layer> {
        let request = &self.request;
        self.contents.get_or_insert_with(|| Arc::new(read(request, progress).in_file(&request.path)))
    }
}

fn read(request: &Request, progress: &Progress) -> Result<Layer> {
    let found = discover(&request.path, progress)?;
    let Some(dataset) = named_dataset(&found.datasets, request.layer.as_deref())? else {
        let names = list(found.datasets.iter().map(|dataset| &dataset.name));
        bail!("it has the layers {names}; name one with \"layer\" in the project file")
    };
    let (_, mut layer) = Source::read(dataset, Extent::Whole, progress)?;
    if let Some(crs) = &request.crs {
        layer.crs = Some(Crs::parse(crs)?);
    }
    layer.place(progress)?;
    Ok(layer)
}
