//! The dialogs that add imagery or a layer from a web address, and that refresh a download.

use std::path::PathBuf;

use egui::Ui;

use super::chooser::{Chooser, PathKind};
use super::paths::typed_path;
use super::{Dialog, DialogContext, Flow, buttons, first_field, list_area};
use crate::app::Answer;
use crate::app::theme::tokens;
use crate::app::widgets::{entered, list_row, problem, quiet, small, text_field, token_field};
use crate::app::worker::LatestJob;
use crate::project::OtherLayer;
use crate::store::formats::gpkg::{DownloadRecord, download_record};
use crate::store::web::download::{Download, edits_at_stake, table_name};
use crate::store::web::{Address, Client, Offer, give_token, offers_at};
use crate::support::error::{Context, Error, Result};

#[derive(Default)]
pub struct WebAddress {
    address: String,
    token: String,
    has_had_focus: bool,
    job: LatestJob<Result<Vec<Offer>>>,
    /// The address that was last looked up, as it stands in the field.
    looked_up: String,
    offers: Vec<Offer>,
    chosen: usize,
    error: Option<String>,
    /// Where a download is proposed to go.
    folder: PathBuf,
    file: String,
    chooser: Chooser,
}

impl WebAddress {
    pub fn new(folder: PathBuf) -> Self {
        Self { folder, ..Self::default() }
    }

    fn look_up(&mut self, ctx: &egui::Context) {
        (self.offers, self.error) = (Vec::new(), None);
        match Address::parse(&self.address) {
            Ok(address) => {
                // A token that was pasted as part of the address is not left on the screen.
                (self.address, self.looked_up) = (address.to_string(), address.to_string());
                give_token(&self.address, &std::mem::take(&mut self.token));
                self.job.start(ctx, move |_| offers_at(&address, &Client::default()));
            }
            Err(error) => self.error = Some(error.to_string()),
        }
    }

    fn choose(&mut self, place: usize) {
        self.chosen = place;
        if let Some(Offer::Features { title, .. }) = self.offers.get(place) {
            self.file = self.folder.join(table_name(title) + ".gpkg").display().to_string();
        }
    }

    fn list(&mut self, ui: &mut Ui) {
        let mut clicked = None;
        list_area(ui, 380.0).show(ui, |ui| {
            ui.spacing_mut().item_spacing.y = 0.0;
            for (place, offer) in self.offers.iter().enumerate() {
                let (title, kind) = match offer {
                    Offer::Imagery(service) => (&service.title, "Imagery"),
                    Offer::Features { title, .. } => (title, "Layer to download"),
                    Offer::More { title, .. } => (title, "More"),
                };
                clicked = clicked.or(list_row(ui, title, kind, place == self.chosen, false, |_, _| {})
                    .clicked()
                    .then_some(place));
            }
        });
        if let Some(place) = clicked {
            self.choose(place);
        }
    }

    fn ask_for_file(&mut self, ui: &mut Ui) {
        small(
            ui,
            "The layer is copied into this GeoPackage. Your edits go there, and never to the server.",
            tokens(ui).quiet,
        );
        ui.horizontal(|ui| {
            text_field(ui, &mut self.file, "GeoPackage", "", ui.available_width() - 96.0);
            self.chooser.button(ui, "Browse…", PathKind::NewFile(&["gpkg"]), &typed_path(&self.file));
            if let Some(path) = self.chooser.chosen(ui).pop() {
                self.file = path.with_extension("gpkg").display().to_string();
            }
        });
    }
}

impl Dialog for WebAddress {
    fn title(&self) -> String {
        "Add from a web address".into()
    }

    fn width(&self) -> f32 {
        680.0
    }

    fn is_working(&self) -> bool {
        self.job.is_running()
    }

    fn ui(&mut self, ui: &mut Ui, context: &mut DialogContext) -> Flow {
        quiet(
            ui,
            "Paste the address of an ArcGIS service or layer, of a WMS or WMTS server, or of tiles with {z}, {x} and {y}.",
        );
        let hint = "https://gis.county.example/arcgis/rest/services/Aerials/ImageServer";
        let address =
            first_field(ui, &mut self.address, "Web address", hint, f32::INFINITY, &mut self.has_had_focus);
        let token = token_field(ui, &mut self.token, f32::INFINITY);
        if self.address != self.looked_up {
            self.job.cancel();
            self.offers.clear();
        }
        match self.job.finished().map(Result::flatten) {
            Some(Ok(offers)) => {
                self.offers = offers;
                self.choose(0);
            }
            Some(Err(error)) => self.error = Some(error.to_string()),
            None if self.job.is_running() => {
                drop(ui.horizontal(|ui| (ui.spinner(), quiet(ui, "Asking the server…"))))
            }
            None => {}
        }
        if let Some(error) = &self.error {
            problem(ui, error);
        }
        if !self.offers.is_empty() {
            self.list(ui);
        }
        let offer = self.offers.get(self.chosen).cloned();
        let label = match &offer {
            None => "Look it up",
            Some(Offer::More { .. }) => "Open",
            Some(Offer::Imagery(_)) => {
                small(ui, "The server learns which areas you look at.", tokens(ui).quiet);
                "Add"
            }
            Some(Offer::Features { .. }) => {
                self.ask_for_file(ui);
                "Download"
            }
        };
        let pressed =
            buttons(ui, !self.address.trim().is_empty() && !self.job.is_running(), &[label, "Cancel"]);
        match (pressed.or((entered(&address) || entered(&token)).then_some(0)), offer) {
            (None, _) => return Flow::Stay,
            (Some(0), None) => self.look_up(ui.ctx()),
            (Some(0), Some(Offer::More { address, .. })) => {
                self.address = address.to_string();
                self.look_up(ui.ctx());
            }
            (Some(0), Some(Offer::Imagery(service))) => {
                give_token(&self.address, &self.token);
                context.answers.push(Answer::AddOtherLayers(vec![OtherLayer::of_service(service)]));
                return Flow::Close;
            }
            (Some(0), Some(Offer::Features { address, .. })) => {
                give_token(&self.address, &self.token);
                context.answers.push(Answer::Download(Download {
                    address: Some(address),
                    path: typed_path(&self.file),
                    discards_edits: false,
                }));
                return Flow::Close;
            }
            (Some(_), _) => return Flow::Close,
        }
        Flow::Stay
    }
}

pub struct RefreshDownload {
    path: PathBuf,
    record: DownloadRecord,
    /// The saved edits that the server may lack, in words.
    at_stake: Option<String>,
    token: String,
}

impl RefreshDownload {
    pub fn new(path: PathBuf) -> Result<Self> {
        let record = download_record(&path)
            .and_then(|record| record.ok_or_else(|| Error::new("it is no download")))
            .in_file(&path)?;
        Ok(Self { at_stake: edits_at_stake(&path).in_file(&path)?, path, record, token: String::new() })
    }
}

impl Dialog for RefreshDownload {
    fn title(&self) -> String {
        "Refresh from the server".into()
    }

    fn ui(&mut self, ui: &mut Ui, context: &mut DialogContext) -> Flow {
        let day = self.record.time.split('T').next().unwrap_or_default();
        ui.label(format!(
            "This layer was downloaded from {} on {day}. A refresh replaces it, and keeps a backup.",
            self.record.address
        ));
        if let Some(edits) = &self.at_stake {
            ui.colored_label(
                tokens(ui).warning,
                format!(
                    "It has {edits}, which a refresh would undo. To keep them, get them to the server first."
                ),
            );
        }
        token_field(ui, &mut self.token, f32::INFINITY);
        // Enter presses the first button, which must not be the one that discards work.
        let labels =
            if self.at_stake.is_some() { ["Cancel", "Refresh anyway"] } else { ["Refresh", "Cancel"] };
        let Some(pressed) = buttons(ui, true, &labels) else { return Flow::Stay };
        if labels[pressed] != "Cancel" {
            give_token(&self.record.address, &self.token);
            context.answers.push(Answer::Download(Download {
                address: None,
                path: self.path.clone(),
                discards_edits: self.at_stake.is_some(),
            }));
        }
        Flow::Close
    }
}
