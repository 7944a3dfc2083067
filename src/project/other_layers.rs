//! Reads the layers that a project holds but does not check, such as reference parcels or last month's edition.

use std::path::Path;
use std::sync::Arc;

use super::survey::Candidate;
use super::{Request, Survey, named_dataset};
use crate::data::layer::{Crs, Layer, LayerBuilder, ShapeKind};
use crate::data::schema::{LayerUse, NameFields};
use crate::engine::inference::mentions_a_telephone_number;
use crate::store::Source;
use crate::store::formats::{Extent, discover, read_text};
use crate::support::error::{Context, Error, Result, bail};
use crate::support::paths::extension;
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

impl Survey {
    fn alias_table(candidate: &Candidate) -> OtherLayer {
        let dataset = &candidate.source.dataset;
        let is_one_of_several = dataset.store.is_container() || dataset.unpacked.is_some();
        let request = Request {
            path: dataset.origin().into(),
            layer: is_one_of_several.then(|| dataset.name.clone()),
            ..Request::default()
        };
        OtherLayer { layer_use: LayerUse::Aliases, request, contents: None }
    }

    /// Returns the tables whose names say that they hold street aliases.
    pub fn alias_tables(&self) -> Vec<OtherLayer> {
        let is_of_aliases = |candidate: &&Candidate| {
            let layer = &candidate.sample;
            layer.rows > 0
                && layer.shapes.kind == ShapeKind::None
                && candidate.source.dataset.name.to_lowercase().contains("alias")
                && NameFields::of_alias_table(layer)[0].is_some()
        };
        self.candidates.iter().filter(is_of_aliases).map(Self::alias_table).collect()
    }

    /// Returns the alias tables in a file that the user gave as one.
    pub fn named_as_aliases(mut self, path: &Path) -> Result<Vec<OtherLayer>> {
        match (&self.candidates[..], self.alias_tables()) {
            ([only], _) => Ok(vec![Self::alias_table(only)]),
            (_, tables) if !tables.is_empty() => Ok(tables),
            _ => Err(self.unreadable.pop().unwrap_or_else(|| {
                Error::new(format!("{}: none of its tables has “alias” in its name", path.display()))
            })),
        }
    }
}

impl OtherLayer {
    /// Adds layers to a list. Each replaces one that is the same layer of the same file.
    pub fn add_all(layers: &mut Vec<Self>, more: Vec<Self>) {
        for new in more {
            layers.retain(|old| {
                old.request.layer != new.request.layer
                    || !same_file::is_same_file(&old.request.path, &new.request.path).unwrap_or(false)
            });
            layers.push(new);
        }
    }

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

/// Reads a table that is no layer of the project, such as a list of addresses. A text file has one on each line.
pub fn read_list(path: &Path, progress: &Progress) -> Result<Layer> {
    // An ALI extract is read by its columns, so that its subscribers can be left out.
    let has_columns = |line: &str| line.contains('\t') || mentions_a_telephone_number(line);
    let is_plain_text = extension(path) == "txt" && !read_text(path)?.lines().any(has_columns);
    if !is_plain_text {
        return read(&Request { path: path.into(), ..Request::default() }, progress).in_file(path);
    }
    let mut list = LayerBuilder::of_text("List", &["address"]);
    for line in read_text(path)?
        .lines()
        .filter(|line| !line.trim().is_empty() && !line.trim().eq_ignore_ascii_case("address"))
    {
        list.push([line.trim()]);
    }
    Ok(list.finish())
}
