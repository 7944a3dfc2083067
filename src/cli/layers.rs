//! Defines the options that name the layers, and opens those layers for the subcommands that need a project.

use clap::ValueEnum;
use std::path::PathBuf;

use strum::IntoEnumIterator;

use super::{assignment, behavior_choice, warn};
use crate::data::address::words::{Convention, WordTables};
use crate::data::schema::{BehaviorChoice, LayerId, LayerKind, Purpose};
use crate::engine::checks::Check;
use crate::engine::index::{Allowance, Settings};
use crate::project::file::ProjectSpec;
use crate::project::{Input, LayerFile, OtherLayer, Project, Request, Survey, boundaries_at, read_inputs};
use crate::support::error::{Context, Error, Result, bail};
use crate::support::paths::stem_of;
use crate::support::progress::Progress;
use crate::support::wording::list;

#[derive(clap::Args, Clone, Default)]
#[command(next_help_heading = "Layers")]
pub struct Layers {
    /// Address points, or polygons with addresses. Repeat it to check files with the same fields as one layer
    #[arg(long, value_name = "PATH")]
    pub points: Vec<PathBuf>,
    /// Road centerlines. It may be repeated in the same way
    #[arg(long, value_name = "PATH")]
    pub roads: Vec<PathBuf>,
    /// The points' layer in a container that has several candidates
    #[arg(long, value_name = "NAME")]
    points_layer: Option<String>,
    /// The centerlines' layer
    #[arg(long, value_name = "NAME")]
    roads_layer: Option<String>,
    /// The points' coordinate system, such as EPSG:2249, in place of the file's
    #[arg(long, value_name = "CRS")]
    points_crs: Option<String>,
    /// The centerlines' coordinate system
    #[arg(long, value_name = "CRS")]
    roads_crs: Option<String>,
    /// A project, for its layers, roles, settings and exceptions. A layer named here replaces the project's
    #[arg(long, value_name = "FILE")]
    pub project: Option<PathBuf>,
    /// Give a role to a field, as in points.number=HNO. Nothing after the = leaves the role unused
    #[arg(long = "field", value_name = "LAYER.ROLE=FIELD", value_parser = assignment)]
    fields: Vec<(String, String)>,
    /// Say what edits do to a field, as in roads.FLOW=one-way:W,A or roads.SIDE_A=left:SIDE_B
    #[arg(long = "behavior", value_name = "LAYER.FIELD=BEHAVIOR", value_parser = behavior_choice)]
    behaviors: Vec<(String, BehaviorChoice)>,
    /// How MSAG names are written [default: usps]
    #[arg(long)]
    convention: Option<Convention>,
    /// Word tables, in place of the convention's built-in ones
    #[arg(long, value_name = "CSV")]
    words: Option<PathBuf>,
    /// Forgive one difference: two words as in AV=AVE, two places as in "municipality:PEX=Port Example", abbreviations, or the telephone records' and the GIS's msag_community: or street:
    #[arg(long, value_name = "PAIR", value_parser = |text: &str| text.parse::<Allowance>().map_err(|error| error.to_string()))]
    treat_as_same: Vec<Allowance>,
    /// Let a range that runs from high to low hold its numbers
    #[arg(long)]
    let_descending_match: bool,
    /// Leave the points with no house number out of the fishbones
    #[arg(long)]
    leave_out_placeholders: bool,
    /// Let an MSAG record hold numbers that no centerline has
    #[arg(long)]
    let_wide_records_match: bool,
    /// A table of the centerlines' other names. It may be repeated
    #[arg(long, value_name = "PATH")]
    aliases: Vec<PathBuf>,
    /// Check retired, proposed and expired rows and mileposts too
    #[arg(long)]
    count_left_out: bool,
}

/// What only the checks need.
#[derive(clap::Args)]
#[command(next_help_heading = "More layers and settings")]
pub struct ForChecks {
    /// An MSAG table
    #[arg(long, value_name = "PATH")]
    msag: Option<PathBuf>,
    /// An ALI extract: a table, or NENA 2 fixed width
    #[arg(long, value_name = "PATH")]
    ali: Option<PathBuf>,
    /// Polygons, such as PSAP boundaries or ESN zones. It may be repeated, and a container gives all its boundary layers
    #[arg(long, value_name = "PATH")]
    boundary: Vec<PathBuf>,
    /// Layers or imagery to draw on the maps of the list to be checked. They are never checked. It may be repeated
    #[arg(long, value_name = "PATH")]
    reference: Vec<PathBuf>,
    /// Say what a boundary layer is for, as in Zones=fire, where its name does not
    #[arg(long, value_name = "LAYER=PURPOSE", value_parser = assignment)]
    purpose: Vec<(String, String)>,
    /// The MSAG's layer or sheet
    #[arg(long, value_name = "NAME")]
    msag_layer: Option<String>,
    /// The ALI extract's layer or sheet
    #[arg(long, value_name = "NAME")]
    ali_layer: Option<String>,
    /// The polygons' layer in a container, in place of all. It may be repeated
    #[arg(long, value_name = "NAME")]
    boundary_layer: Vec<String>,
    /// The polygons' coordinate system
    #[arg(long, value_name = "CRS")]
    boundary_crs: Option<String>,
    /// Switch checks off
    #[arg(long, value_name = "CHECK", value_delimiter = ',')]
    skip: Vec<String>,
    /// Run these checks and no others
    #[arg(long, value_name = "CHECK", value_delimiter = ',')]
    only: Vec<String>,
    /// How near a dangle must be to another line for road-gap [default: 3]
    #[arg(long, value_name = "METRES")]
    gap: Option<f64>,
    /// The limit of far-from-structure [default: 100]
    #[arg(long, value_name = "METRES")]
    far: Option<f64>,
}

/// A layer as the command line names it.
pub struct Named(pub LayerId, pub Option<PathBuf>, pub Option<String>, pub Option<String>);

impl ForChecks {
    /// Returns each boundary layer that the options name.
    fn boundaries(&self) -> Result<Vec<Named>> {
        let mut found: Vec<(Option<PathBuf>, Option<String>)> = Vec::new();
        match (&self.boundary[..], &self.boundary_layer[..]) {
            ([], names @ ([] | [_])) => found.push((None, names.first().cloned())),
            (paths, []) => {
                for path in paths {
                    let (requests, others) = boundaries_at(path, &Progress::default())?;
                    found.extend(requests.into_iter().map(|request| (Some(request.path), request.layer)));
                    if !others.is_empty() {
                        warn(format_args!(
                            "{}: {} did not look like boundaries; name any that are with --boundary-layer",
                            path.display(),
                            list(others)
                        ));
                    }
                }
            }
            ([path], names) => {
                found.extend(names.iter().map(|name| (Some(path.clone()), Some(name.clone()))))
            }
            (paths, names) if paths.len() == names.len() => {
                found.extend(paths.iter().cloned().map(Some).zip(names.iter().cloned().map(Some)))
            }
            _ => bail!("give one --boundary for all the --boundary-layer options, or one for each"),
        }
        let mut named = Vec::new();
        for (place, (path, layer)) in
            found.iter().enumerate().filter(|&(place, own)| !found[..place].contains(own))
        {
            let Ok(earlier) = u8::try_from(named.len()) else {
                bail!("{} boundary layers are more than can be open", place + 1)
            };
            named.push(Named(
                LayerId::Boundary(earlier),
                path.clone(),
                layer.clone(),
                self.boundary_crs.clone(),
            ));
        }
        Ok(named)
    }

    fn give_purposes(&self, project: &mut ProjectSpec) -> Result<()> {
        for (name, code) in &self.purpose {
            let Ok(purpose) = Purpose::from_str(code, true) else {
                let codes = Purpose::iter()
                    .filter_map(|purpose| Some(purpose.to_possible_value()?.get_name().to_owned()));
                bail!("“{code}” is not a purpose; the purposes are {}", list(codes))
            };
            let is_it = |(id, request): &(&LayerId, &mut Request)| {
                let own = request.layer.clone().unwrap_or_else(|| stem_of(&request.path));
                id.kind() == LayerKind::Boundary && (id.code() == *name || own.eq_ignore_ascii_case(name))
            };
            let Some((_, request)) = project.layers.iter_mut().find(is_it) else {
                bail!("--purpose names “{name}”, which is none of the boundary layers")
            };
            request.purpose = Some(purpose);
        }
        Ok(())
    }

    pub fn project(&self, layers: Layers) -> Result<ProjectSpec> {
        let mut project = layers.project(
            [
                Named(LayerId::Msag, self.msag.clone(), self.msag_layer.clone(), None),
                Named(LayerId::Ali, self.ali.clone(), self.ali_layer.clone(), None),
            ]
            .into_iter()
            .chain(self.boundaries()?),
        )?;
        self.give_purposes(&mut project)?;
        for path in &self.reference {
            OtherLayer::add_all(
                &mut project.other_layers,
                OtherLayer::all_at(std::slice::from_ref(path), &Progress::default())?,
            );
        }
        if let Some(unknown) =
            self.skip.iter().chain(&self.only).find(|code| Check::with_code(code).is_none())
        {
            bail!(
                "“{unknown}” is not a check; the checks are {}",
                list(Check::ALL.iter().map(|check| check.code()))
            );
        }
        if !self.only.is_empty() {
            let codes = Check::ALL.iter().map(|check| check.code().to_owned());
            project.settings.switched_off = codes.filter(|code| !self.only.contains(code)).collect();
        }
        project.settings.switched_off.extend(self.skip.clone());
        let gap_m = &mut project.settings.tolerances.gap_m;
        *gap_m = self.gap.unwrap_or(*gap_m);
        if !(0.0..=100.0).contains(gap_m) {
            bail!("--gap needs a distance from 0 to 100");
        }
        project.settings.far_m = self.far.unwrap_or(project.settings.far_m);
        if !(project.settings.far_m > 0.0 && project.settings.far_m.is_finite()) {
            bail!("--far needs a distance above 0");
        }
        Ok(project)
    }
}

impl Layers {
    pub fn project(self, more: impl IntoIterator<Item = Named>) -> Result<ProjectSpec> {
        let mut project = self.project.as_deref().map_or(Ok(ProjectSpec::default()), ProjectSpec::read)?;
        let own = [
            Named(LayerId::Points, self.points.first().cloned(), self.points_layer.clone(), self.points_crs),
            Named(LayerId::Roads, self.roads.first().cloned(), self.roads_layer.clone(), self.roads_crs),
        ];
        for Named(id, path, layer, crs) in own.into_iter().chain(more) {
            if let Some(path) = path {
                // The project's roles still hold for next month's export of the same layer.
                let Request { mut remembered_roles, not_compared, behaviors, .. } =
                    project.layers.remove(&id).unwrap_or_default();
                remembered_roles.retain(|_, field| !field.is_empty());
                project.layers.insert(
                    id,
                    Request { path, remembered_roles, not_compared, behaviors, ..Request::default() },
                );
            }
            match project.layers.get_mut(&id) {
                Some(request) => {
                    (request.layer, request.crs) =
                        (layer.or(request.layer.take()), crs.or(request.crs.take()))
                }
                None if layer.is_some() || crs.is_some() => {
                    bail!("--{0}-layer and --{0}-crs need --{0}", id.code())
                }
                None => {}
            }
        }
        for (id, paths, layer) in [
            (LayerId::Points, self.points, self.points_layer),
            (LayerId::Roads, self.roads, self.roads_layer),
        ] {
            if let Some(request) = project.layers.get_mut(&id) {
                request
                    .more
                    .extend(paths.into_iter().skip(1).map(|path| LayerFile { path, layer: layer.clone() }));
            }
        }
        for (name, field) in self.fields {
            let (request, role) = request_named_in(&mut project, "--field", &name)?;
            request.roles.push((role.into(), field));
        }
        for (name, choice) in self.behaviors {
            let (request, field) = request_named_in(&mut project, "--behavior", &name)?;
            request.behaviors.insert(field.into(), choice);
        }
        for path in self.aliases {
            let tables = Survey::of_paths(std::slice::from_ref(&path), &Progress::default())?;
            OtherLayer::add_all(&mut project.other_layers, tables.named_as_aliases(&path)?);
        }
        let Settings { convention, own_words, allowances, .. } = &mut project.settings;
        allowances.0.extend(self.treat_as_same);
        for (is_chosen, allowance) in [
            (self.let_descending_match, Allowance::DescendingRanges),
            (self.leave_out_placeholders, Allowance::LeaveOutPlaceholders),
            (self.count_left_out, Allowance::CountLeftOut),
            (self.let_wide_records_match, Allowance::WideRecords),
        ] {
            if is_chosen {
                allowances.0.insert(allowance);
            }
        }
        *convention = self.convention.unwrap_or(*convention);
        if let Some(path) = self.words {
            own_words[*convention as usize] =
                Some(WordTables::from_csv(&crate::store::formats::read_text(&path)?).in_file(&path)?);
        }
        Ok(project)
    }
}

/// Splits an option's `LAYER.NAME` into that layer's request and the name.
fn request_named_in<'a>(
    project: &'a mut ProjectSpec,
    option: &str,
    text: &'a str,
) -> Result<(&'a mut Request, &'a str)> {
    let Some((layer, name)) = text.split_once('.') else {
        bail!("{option} {text}=… needs its layer first, as in points.{text}")
    };
    match project.layers.iter_mut().find(|(id, _)| id.code() == layer) {
        Some((_, request)) => Ok((request, name)),
        None => bail!("{option} names the layer “{layer}”, which is not among those given"),
    }
}

pub fn refuse_obstacle(input: &Input) -> Result<()> {
    let Some(obstacle) = input.obstacle() else { return Ok(()) };
    let advice = obstacle.option.map_or(String::new(), |option| format!("; say which with {option}"));
    Err(Error::new(obstacle.cause + &advice)).in_file(input.origin())
}

/// Reads and checks the layers, and prints what was assumed on the way.
pub fn open(project: ProjectSpec) -> Result<Project> {
    if project.layers.is_empty() {
        bail!("no layer was given; name them with --points and --roads, or give a --project");
    }
    let progress = Progress::default();
    let (inputs, errors) = read_inputs(&project, &progress);
    if let Some(error) = errors.into_iter().next() {
        return Err(error);
    }
    for input in &inputs {
        refuse_obstacle(input)?;
    }
    let project = Project::new(inputs, project, &progress)?;
    for warning in project.warnings() {
        warn(warning);
    }
    Ok(project)
}

/// Marks every geodatabase and workbook to be saved in place instead of as a copy.
pub fn save_in_place(project: &mut Project) {
    for dataset in project.inputs().iter().flat_map(Input::datasets) {
        project.choose_to_save_into(&dataset.path);
    }
}
