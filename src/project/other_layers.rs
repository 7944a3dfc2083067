//! Reads the layers that a project holds but does not check, such as reference parcels, imagery or an alias table.

use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::Duration;

use rayon::prelude::*;

use super::survey::{Candidate, is_of_properties};
use super::{Input, LayerFile, Project, Request, Survey, named_dataset};
use crate::data::geometry::Bounds;
use crate::data::layer::{Crs, Layer, LayerBuilder, ShapeKind};
use crate::data::schema::{Appearance, LayerId, LayerUse, NameFields, Table};
use crate::engine::index::{Contents, OtherTable, Tables};
use crate::engine::inference::mentions_a_telephone_number;
use crate::store::Source;
use crate::store::formats::{Dataset, Extent, discover, read_text};
use crate::store::imagery::{ImageService, Imagery, Surroundings, find_mosaics, is_picture, is_sidecar_of};
use crate::store::web::Client;
use crate::support::error::{Context, Error, Kind, Result, bail};
use crate::support::paths::{extension, is_same_file, stem_of};
use crate::support::progress::Progress;
use crate::support::wording::list;

/// Where there are more references than this, only the parcels and buildings are shown at first.
const MOST_SHOWN_UNASKED: usize = 4;
/// Imagery and references start a little faded, so that the checked layers stand out.
const IMAGERY_OPACITY: f32 = 0.85;
const REFERENCE_OPACITY: f32 = 0.55;
const TILE_PATIENCE: Duration = Duration::from_secs(30);

/// A layer that is not checked. The project keeps it even while its file cannot be read.
#[derive(Clone)]
pub struct OtherLayer {
    pub layer_use: LayerUse,
    /// The files and the appearance. Imagery on a server has no path.
    pub request: Request,
    pub service: Option<ImageService>,
    /// The dataset, if it has been found already. A zip is then not unpacked again.
    pub(super) dataset: Option<Dataset>,
    /// What the layer has, or why it could not be read. It is `None` until it is read, which a hidden layer is not.
    pub contents: Option<Result<Contents>>,
}

impl Survey {
    /// Looks for layers and for imagery at some paths. A folder may have only one of the two.
    pub fn with_imagery(paths: &[PathBuf], progress: &Progress) -> Result<(Self, Vec<OtherLayer>)> {
        let imagery = OtherLayer::imagery_at(paths);
        // Choosing all the files of a folder of tiles chooses their world files too.
        let is_beside_a_picture = |path: &Path| {
            imagery.iter().flat_map(|own| own.request.files()).any(|file| is_sidecar_of(&file.path, path))
        };
        let mut searched = paths.to_vec();
        searched.retain(|path| !is_picture(path) && !is_beside_a_picture(path));
        searched.retain(|path| {
            !imagery.iter().any(|own| own.request.path.starts_with(path)) || discover(path, progress).is_ok()
        });
        Ok((Self::of_paths(&searched, progress)?, imagery))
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
        self.candidates.iter().filter(is_of_aliases).map(OtherLayer::of_aliases).collect()
    }

    /// Returns the alias tables in a file that the user gave as one.
    pub fn named_as_aliases(mut self, path: &Path) -> Result<Vec<OtherLayer>> {
        match (&self.candidates[..], self.alias_tables()) {
            ([only], _) => Ok(vec![OtherLayer::of_aliases(only)]),
            (_, tables) if !tables.is_empty() => Ok(tables),
            _ => Err(self.unreadable.pop().unwrap_or_else(|| {
                Error::new(format!("{}: none of its tables has “alias” in its name", path.display()))
            })),
        }
    }

    /// Returns every layer that has shapes as a reference, the polygons lowest. `checked` says which of them will not
    /// be references unless the user chooses otherwise.
    pub fn references(&self, checked: &[Input]) -> Vec<OtherLayer> {
        let mut candidates = Vec::from_iter(
            self.candidates
                .iter()
                .filter(|own| own.sample.rows > 0 && own.sample.shapes.kind != ShapeKind::None),
        );
        candidates.sort_by_key(|own| {
            (std::cmp::Reverse(own.sample.shapes.kind as u8), is_of_buildings(&own.sample.name))
        });
        let is_checked = |own: &Candidate| {
            checked
                .iter()
                .flat_map(Input::sources)
                .any(|source| source.dataset.is_same_layer(&own.source.dataset))
        };
        let are_many = candidates.iter().filter(|own| !is_checked(own)).count() > MOST_SHOWN_UNASKED;
        let reference = |own: &Candidate| {
            let mut layer = OtherLayer::reference(&own.source.dataset);
            layer.request.appearance.is_hidden =
                are_many && !(own.sample.shapes.kind == ShapeKind::Polygon && is_of_properties(&own.sample));
            layer
        };
        candidates.into_iter().map(reference).collect()
    }
}

fn is_of_buildings(name: &str) -> bool {
    ["building", "footprint", "structure", "bldg"].iter().any(|word| name.to_lowercase().contains(word))
}

/// Returns a quiet color for a reference layer, which no status has.
fn color_for(name: &str) -> [u8; 3] {
    match name.to_lowercase() {
        _ if is_of_buildings(name) => [150, 112, 84],
        own if own.contains("parcel") || own.contains("lot") || own.contains("cadastr") => [150, 172, 116],
        _ => [52, 150, 140],
    }
}

impl OtherLayer {
    pub fn new(layer_use: LayerUse, request: Request) -> Self {
        Self { layer_use, request, service: None, dataset: None, contents: None }
    }

    fn of_aliases(candidate: &Candidate) -> Self {
        Self::new(LayerUse::Aliases, LayerFile::of(&candidate.source.dataset).into())
    }

    pub fn reference(dataset: &Dataset) -> Self {
        let appearance = Appearance {
            color: Some(color_for(&dataset.name)),
            opacity: REFERENCE_OPACITY,
            ..Appearance::default()
        };
        let request = Request { appearance, ..LayerFile::of(dataset).into() };
        Self { dataset: Some(dataset.clone()), ..Self::new(LayerUse::Reference, request) }
    }

    fn imagery(mut request: Request) -> Self {
        request.appearance.opacity = IMAGERY_OPACITY;
        Self::new(LayerUse::Imagery, request)
    }

    pub fn of_service(service: ImageService) -> Self {
        Self { service: Some(service), ..Self::imagery(Request::default()) }
    }

    /// Returns the imagery at some paths: one mosaic of the pictures among them, and one for each folder of pictures.
    pub fn imagery_at(paths: &[PathBuf]) -> Vec<Self> {
        let mut pictures = paths
            .iter()
            .filter(|path| is_picture(path))
            .map(|path| LayerFile { path: path.clone(), layer: None });
        let chosen = pictures.next().map(|first| Request { more: pictures.collect(), ..first.into() });
        let folders = paths.iter().filter(|path| path.is_dir()).flat_map(|folder| find_mosaics(folder));
        chosen
            .into_iter()
            .chain(folders.map(|path| Request { path, ..Request::default() }))
            .map(Self::imagery)
            .collect()
    }

    /// Returns the imagery and every layer with shapes at some paths, for a user who wants them as references. It is an
    /// error if there is none.
    pub fn all_at(paths: &[PathBuf], progress: &Progress) -> Result<Vec<Self>> {
        let (survey, mut layers) = Survey::with_imagery(paths, progress)?;
        layers.extend(survey.references(&[]));
        if let ([], [first, ..]) = (&layers[..], paths) {
            bail!("{}: it has no shapes to draw", first.display());
        }
        Ok(layers)
    }

    pub fn name(&self) -> String {
        match (&self.service, &self.contents) {
            (Some(service), _) => service.title.clone(),
            (None, Some(Ok(Contents::Imagery(imagery)))) => imagery.name.clone(),
            _ => self.request.layer.clone().unwrap_or_else(|| stem_of(&self.request.path)),
        }
    }

    /// Returns whether this is a layer of a file, whatever its use.
    fn is_of(&self, file: &LayerFile) -> bool {
        let own = &self.request;
        own.layer == file.layer && (own.path == file.path || is_same_file(&own.path, &file.path))
    }

    pub fn is_same_as(&self, other: &Self) -> bool {
        self.service == other.service && other.request.files().take(1).all(|file| self.is_of(&file))
    }

    /// Returns false for a layer that cannot be read for another reason than its coordinate system.
    pub fn can_be_mended(&self) -> bool {
        !matches!(&self.contents, Some(Err(error)) if error.kind != Kind::NeedsCrs)
    }

    /// Adds layers to a list, imagery beneath the references. One that the list has already is read again.
    pub fn add_all(layers: &mut Vec<Self>, more: Vec<Self>) {
        for mut new in more {
            if let Some(old) = layers.iter_mut().find(|old| old.is_same_as(&new)) {
                new.request.appearance = Appearance {
                    is_hidden: old.request.appearance.is_hidden && new.request.appearance.is_hidden,
                    ..old.request.appearance.clone()
                };
                *old = new;
            } else if new.layer_use == LayerUse::Imagery {
                layers.insert(
                    layers
                        .iter()
                        .rposition(|old| old.layer_use == LayerUse::Imagery)
                        .map_or(0, |last| last + 1),
                    new,
                );
            } else {
                layers.push(new);
            }
        }
    }

    /// Returns whether the layer is one of the checked ones. Polygons that points stand for are still worth drawing.
    pub fn repeats(&self, inputs: &[Input]) -> bool {
        let drawn = inputs.iter().filter(|input| !input.table.layer.is_of_outlines());
        self.layer_use == LayerUse::Reference
            && drawn.flat_map(Input::sources).any(|source| self.is_of(&LayerFile::of(&source.dataset)))
    }

    pub fn dataset(&self, progress: &Progress) -> Result<Dataset> {
        self.dataset
            .clone()
            .map_or_else(|| dataset_of(&self.request, progress), Ok)
            .in_file(&self.request.path)
    }

    fn contents(&self, around: &Surroundings, progress: &Progress) -> Result<Contents> {
        let request = &self.request;
        let imagery = match (&self.service, self.layer_use) {
            (Some(service), _) => Imagery::of_service(service, Client::with_patience(TILE_PATIENCE))?,
            (None, LayerUse::Imagery) => {
                let paths = Vec::from_iter(request.files().map(|file| file.path));
                Imagery::of_files(&paths, request.crs.as_deref(), around, progress)?
            }
            (None, _) => {
                progress.begin(format!("Reading {}", self.name()), 0);
                return read(self.dataset(progress)?, request.crs.as_deref(), progress)
                    .map(Contents::of_layer)
                    .in_file(&request.path);
            }
        };
        Ok(Contents::Imagery(Arc::new(imagery)))
    }

    /// Reads the layers that are wanted and have not been read. It fails only if it is cancelled.
    pub fn read_all(layers: &mut [Self], checked: &Tables, progress: &Progress) -> Result<()> {
        let mut unread = Vec::from_iter(
            layers.iter_mut().filter(|own| own.contents.is_none() && !own.request.appearance.is_hidden),
        );
        let mut around = Surroundings::default();
        if unread.iter().any(|own| own.layer_use == LayerUse::Imagery) {
            around.systems = checked.iter().filter_map(|table| table.layer.crs.clone()).collect();
            around.bounds =
                checked.iter().map(|table| table.layer.bounds()).fold(Bounds::default(), Bounds::union);
        }
        unread.par_iter_mut().for_each(|own| own.contents = Some(own.contents(&around, progress)));
        progress.advance(0)
    }

    pub(super) fn table(&self) -> OtherTable {
        let contents = self.contents.clone().and_then(Result::ok);
        let mut layer = if let Some(Contents::Features(features)) = &contents {
            features.layer.clone()
        } else {
            Layer::default()
        };
        layer.name = self.name();
        let mut table = Table::new(LayerId::Other(0), layer, Default::default());
        table.appearance = self.request.appearance.clone();
        OtherTable { layer_use: self.layer_use, table, contents }
    }

    /// Returns why the layer cannot be shown, or what was assumed in reading it. Each names its file.
    pub fn warnings(&self) -> Vec<String> {
        match &self.contents {
            Some(Err(error)) => vec![error.to_string()],
            Some(Ok(Contents::Imagery(imagery))) => imagery.warnings.clone(),
            Some(Ok(Contents::Features(features))) if self.layer_use == LayerUse::Reference => {
                let path = self.request.path.display();
                features.layer.warnings.iter().map(|warning| format!("{path}: {warning}")).collect()
            }
            _ => Vec::new(),
        }
    }
}

impl Project {
    pub fn other_layers(&self) -> &[OtherLayer] {
        &self.other_layers
    }

    /// Replaces the layers that are not checked. A change of the alias tables takes effect when the project is rebuilt.
    pub fn set_other_layers(&mut self, layers: Vec<OtherLayer>) {
        self.analysis.model.tables.set_others(layers.iter().map(OtherLayer::table).collect());
        (self.other_layers, self.project_is_behind) = (layers, true);
    }

    pub fn set_appearance(&mut self, id: LayerId, appearance: Appearance) {
        if let LayerId::Other(number) = id {
            let mut layers = self.other_layers.clone();
            if let Some(layer) = layers.get_mut(usize::from(number)) {
                layer.request.appearance = appearance;
            }
            self.set_other_layers(layers);
        } else if self.model().tables.has(id) {
            self.analysis.model.tables[id].appearance = appearance;
            self.project_is_behind = true;
        }
    }
}

fn dataset_of(request: &Request, progress: &Progress) -> Result<Dataset> {
    let found = discover(&request.path, progress)?;
    let Some(dataset) = named_dataset(&found.datasets, request.layer.as_deref())? else {
        let names = list(found.datasets.iter().map(|dataset| &dataset.name));
        bail!("it has the layers {names}; name one with \"layer\" in the project file")
    };
    Ok(dataset)
}

fn read(dataset: Dataset, crs: Option<&str>, progress: &Progress) -> Result<Layer> {
    let (_, mut layer) = Source::read(dataset, Extent::Whole, progress)?;
    if let Some(crs) = crs {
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
        let dataset = dataset_of(&Request { path: path.into(), ..Request::default() }, progress);
        return dataset.and_then(|dataset| read(dataset, None, progress)).in_file(path);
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
