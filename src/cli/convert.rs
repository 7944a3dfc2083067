//! Implements `fishbone convert`, which makes a submission from the office's layers.

use std::path::PathBuf;

use strum::IntoEnumIterator;

use super::layers::{self, ForChecks, Layers};
use super::{assignment, print};
use crate::data::address::fold;
use crate::data::nena::{FieldRule, Schema, Theme, Version, is_domain_name};
use crate::engine::index::{AgencyField, SubmissionSettings};
use crate::engine::submission::Draft;
use crate::output::submission::{self, Packaging, Written, agencies_file, problems_file, report_file};
use crate::project::Project;
use crate::project::submission::{read_agencies, read_template};
use crate::support::error::{Error, Result, bail};
use crate::support::progress::Progress;
use crate::support::wording::{Units, count, list};

/// Convert the layers to NENA's schema or a state's, for submission
#[derive(clap::Args)]
pub struct Convert {
    /// The version of NENA's data model
    #[arg(long, conflicts_with = "template", required_unless_present_any = ["template", "project"])]
    schema: Option<Version>,
    /// A state's or NENA's empty geodatabase or GeoPackage, to fill a copy of
    #[arg(long, value_name = "PATH")]
    template: Option<PathBuf>,
    /// Your office's domain name, for DiscrpAgID and the NGUIDs
    #[arg(long, value_name = "DOMAIN", required_unless_present = "project")]
    agency: Option<String>,
    /// A value for the rows that have none, as in A1=MT. One for A1 also fills A1_L and A1_R
    #[arg(long = "value", value_name = "FIELD=VALUE", value_parser = assignment)]
    values: Vec<(String, String)>,
    /// The last submission, whose NGUIDs are kept
    #[arg(long, value_name = "PATH")]
    previous: Option<PathBuf>,
    /// The result: .gpkg, .zip (shapefiles, or the filled template) or .gdb (the filled template)
    #[arg(long, value_name = "PATH")]
    out: PathBuf,
    /// Fill a field from one of yours, as in points.Place_Type=USE. Nothing after the = leaves it empty
    #[arg(long = "map", value_name = "LAYER.FIELD=YOURS", value_parser = assignment)]
    sources: Vec<(String, String)>,
    /// Write one value in place of another, as in St_PosTyp:BV=Boulevard
    #[arg(long = "translate", value_name = "FIELD:OLD=NEW", value_parser = assignment)]
    translations: Vec<(String, String)>,
    /// Add a value to a field's domain, as in St_PosTyp=Mews
    #[arg(long = "allow", value_name = "FIELD=VALUE", value_parser = assignment)]
    additions: Vec<(String, String)>,
    /// Choose a street name's reading by its number in the list of problems, as in "EAGLE RIDGE=2"
    #[arg(long = "reading", value_name = "NAME=NUMBER", value_parser = assignment)]
    readings: Vec<(String, String)>,
    /// A table of each agency's id and URIs, with the columns of the one written beside the result
    #[arg(long, value_name = "PATH")]
    agencies: Option<PathBuf>,
    /// Name the zones' field that has a service's agencies, as in fire=FD_NAME
    #[arg(long = "dissolve", value_name = "SERVICE=FIELD", value_parser = assignment)]
    agency_fields: Vec<(String, String)>,
    /// The ServiceURN of the PSAP polygons [default: the schema's, urn:emergency:service:sos.psap]
    #[arg(long, value_name = "URN")]
    psap_urn: Option<String>,
    #[command(flatten)]
    layers: Layers,
    #[command(flatten)]
    more: ForChecks,
}

/// Returns the fields that an option's name stands for. It is an error if there are none.
fn rules_named<'a>(schema: &'a Schema, option: &str, name: &str) -> Result<Vec<&'a FieldRule>> {
    let mut rules = Vec::new();
    for layer in schema.layers.iter().filter(|layer| layer.theme.is_some()) {
        rules.extend(
            layer.fields.iter().filter(|rule| rule.is_named_without_side(name)).chain(layer.rule_named(name)),
        );
    }
    if rules.is_empty() {
        bail!("{option} names the field “{name}”, which {} does not have", schema.title);
    }
    Ok(rules)
}

fn theme_named(option: &str, code: &str, themes: &[Theme]) -> Result<Theme> {
    let found = themes.iter().find(|theme| theme.code().eq_ignore_ascii_case(code));
    found.copied().ok_or_else(|| {
        Error::new(format!(
            "{option} needs one of {}, and “{code}” is none",
            list(themes.iter().map(|theme| theme.code()))
        ))
    })
}

impl Convert {
    /// Puts the options that need no layer into the project's settings.
    fn add_to(&self, settings: &mut SubmissionSettings) -> Result<()> {
        if self.schema.is_some() || self.template.is_some() {
            settings.version = self.schema.unwrap_or_default();
            settings.template_path.clone_from(&self.template);
        }
        read_template(settings, &Progress::default());
        let schema = settings.schema()?;
        settings.agency = self.agency.clone().unwrap_or(std::mem::take(&mut settings.agency));
        if !is_domain_name(&settings.agency) {
            bail!(
                "--agency needs your office's domain name, such as county.example, and “{}” is not one",
                settings.agency
            );
        }
        // A submission that is being replaced is newer than the one that the project remembers.
        settings.previous = self.previous.clone().or(settings.previous.take().filter(|_| !self.out.exists()));
        settings.psap_urn = self.psap_urn.clone().or(settings.psap_urn.take());
        for (name, value) in &self.values {
            let rules = rules_named(&schema, "--value", name)?;
            if !rules[0].takes_given_value() {
                bail!("--value cannot set {name}, which each feature has of its own");
            }
            settings.set_value(name, value);
        }
        for (name, field) in &self.sources {
            let (layer, name) = name.split_once('.').unwrap_or(("", name));
            let theme = theme_named("--map, before its dot,", layer, &Vec::from_iter(Theme::iter()))?;
            let Some(rule) = schema.layer(theme).and_then(|layer| layer.rule_named(name)) else {
                bail!("--map names the field “{name}”, which {} does not have", schema.name_of(theme))
            };
            settings.sources.entry(theme).or_default().insert(rule.name().into(), field.clone());
        }
        for (name, new) in &self.translations {
            let Some((name, old)) = name.split_once(':') else {
                bail!("--translate needs the form FIELD:OLD=NEW")
            };
            settings.translate(rules_named(&schema, "--translate", name)?[0], old, new);
        }
        for (name, value) in &self.additions {
            for domain in
                rules_named(&schema, "--allow", name)?.into_iter().filter_map(FieldRule::domain_name)
            {
                settings.domains.entry(domain.into()).or_default().insert(value.clone());
            }
        }
        if let Some(path) = &self.agencies {
            read_agencies(path, settings, &Progress::default())?;
        }
        Packaging::of(&self.out, settings, &Progress::default()).map(drop)
    }

    /// Returns whether the submission has no problem.
    pub fn run(self) -> Result<bool> {
        let mut spec = self.more.project(self.layers.clone())?;
        self.add_to(&mut spec.settings.submission)?;
        let mut project = layers::open(spec)?;
        self.choose_agency_fields(&mut project)?;
        self.choose_readings(&mut project)?;
        let written = submission::write(&project, &self.out, Units::Metres, &Progress::default())?;
        print(summary(&project, &written))?;
        project.abandon();
        Ok(written.submission.problems.is_empty())
    }

    fn choose_agency_fields(&self, project: &mut Project) -> Result<()> {
        for (service, field) in &self.agency_fields {
            let theme = theme_named("--dissolve", service, &Theme::OF_AGENCIES)?;
            let layers =
                project.model().tables.boundaries().filter(|table| table.layer.field_named(field).is_some());
            let Some(layer) =
                layers.max_by_key(|table| table.layer.live_count()).map(|table| table.layer.name.clone())
            else {
                bail!("--dissolve names the field “{field}”, which no boundary layer has")
            };
            project.submission_mut().agency_fields.insert(theme, AgencyField { layer, field: field.clone() });
        }
        Ok(())
    }

    fn choose_readings(&self, project: &mut Project) -> Result<()> {
        if self.readings.is_empty() {
            return Ok(());
        }
        let streets = Draft::of(&project.analysis)?.streets;
        for (name, number) in &self.readings {
            let Some(street) = streets.iter().find(|street| street.written == fold(name)) else {
                super::warn(format_args!("--reading names “{name}”, which is no street of the layers"));
                continue;
            };
            let Some(parts) =
                number.parse().ok().and_then(|number: usize| street.readings.get(number.checked_sub(1)?))
            else {
                bail!("--reading needs a number from 1 to {} for {name}", street.readings.len())
            };
            project.submission_mut().readings.insert(street.written.clone(), parts.clone());
        }
        Ok(())
    }
}

fn summary(project: &Project, written: &Written) -> String {
    const PROBLEMS_PRINTED: usize = 20;
    let (submission, output) = (&written.submission, &written.path);
    let mut lines = vec![written.in_words(), String::new()];
    lines.extend(submission.notes.iter().cloned());
    lines.push(String::new());
    if submission.problems.is_empty() {
        lines.push("No problem was found in what was written.".into());
    } else {
        lines.push(format!(
            "{}, listed in {}:",
            count(submission.problems.len(), "problem"),
            problems_file(output).display()
        ));
        lines.extend(
            submission
                .problems
                .iter()
                .take(PROBLEMS_PRINTED)
                .map(|problem| format!("  {}", problem.in_words())),
        );
    }
    if submission.problems.len() > PROBLEMS_PRINTED {
        lines.push(format!("  and {} more", submission.problems.len() - PROBLEMS_PRINTED));
    }
    if submission.lacks_agency_details() {
        lines.push(format!("Fill in {}, and give it with --agencies.", agencies_file(output).display()));
    }
    let errors: usize = crate::engine::checks::Check::ALL
        .iter()
        .map(|&check| project.analysis.tally.open_errors(check))
        .sum();
    lines.push(format!(
        "The checks find {} in the layers. The report is {}.",
        count(errors, "open error"),
        report_file(output).display()
    ));
    lines.join("\n")
}
