//! The batch review dialog, which shows pages of similar fixes as before-and-after maps. The checked fixes of a page
//! are applied as one undo step.

use std::collections::BTreeSet;

use egui::{Sense, Ui, vec2};

use super::thumbnail::Thumbnail;
use super::{Dialog, DialogContext, Flow, buttons, list_area};
use crate::app::answer::Answer;
use crate::app::map::Underlays;
use crate::app::theme::tokens;
use crate::app::widgets::{quiet, small, strong};
use crate::app::worker::LatestJob;
use crate::data::address::tidy;
use crate::data::geometry::{Bounds, Ground};
use crate::data::schema::{Feature, LayerId};
use crate::engine::checks::{Detail, Origin};
use crate::engine::edit::Edit;
use crate::engine::findings::{Analysis, causes};
use crate::engine::index::SideId;
use crate::engine::plan::batch::{Batch, Item};
use crate::support::progress::Progress;
use crate::support::wording::{count, thousands};

const COLUMNS: usize = 4;
const CLOSE_UP_M: f64 = 8.0;
const FIXES_PER_PAGE: usize = 16;

struct Card {
    item: Item,
    subject: String,
    /// The maps before and after the fix.
    maps: [Thumbnail; 2],
    is_ticked: bool,
}

#[derive(Default)]
pub struct BatchReview {
    /// The fixes still to be reviewed. The current page holds the first items of the chosen batch.
    batches: Vec<Batch>,
    chosen: usize,
    cards: Option<Vec<Card>>,
    job: LatestJob<Vec<Card>>,
}

/// Builds the card for one fix, trying the fix on a copy of the analysis to draw the second map.
fn card(analysis: &Analysis, item: Item) -> Card {
    let (model, edits) = (&analysis.model, &item.fix.edits);
    let edited: BTreeSet<Feature> = edits.iter().filter_map(Edit::data_feature).collect();
    let mut involved = edited.clone();
    for finding in analysis.findings_from(item.lead.origin) {
        involved.extend(finding.others().chain([finding.feature]));
    }
    involved.extend(item.fix.preview.iter().map(|bone| Feature::point(bone.point())));
    involved.retain(|feature| !model.tables[feature.layer].layer.is_deleted(feature.row()));
    if let Origin::Gap(name, _) = item.lead.origin {
        involved.extend(model.index.members(name).features());
    }
    // Show the fishbones that were already correct too, so that any harm to them is visible.
    let roads: Vec<usize> =
        involved.iter().filter(|feature| feature.layer == LayerId::Roads).map(|road| road.row()).collect();
    for side in roads.into_iter().flat_map(SideId::both) {
        let bones = analysis.outcome(model.index.side_street(side)).bones.iter();
        involved.extend(bones.filter(|bone| bone.side == side).map(|bone| Feature::point(bone.point())));
    }
    let on_the_map = involved.iter().filter(|feature| feature.layer.is_points_or_roads());
    let bounds = on_the_map
        .map(|feature| model.tables[feature.layer].layer.row_bounds(feature.row()))
        .fold(Bounds::default(), Bounds::union);
    let bounds = item.lead.spot(model).map_or(bounds, |spot| bounds.with(spot));
    let piece =
        item.lead.coverage_error(model).map(|piece| Bounds::of(piece.rings.iter().flatten().copied()));
    let bounds = piece.map_or(bounds, |piece| bounds.union(piece));
    // A gap or a spike is too small to see beside its whole street.
    let bounds = match (item.lead.detail, piece) {
        (Detail::Spot(at, _), None) => {
            Bounds::of([at.position()]).grown_m(&Ground::at(at.position()[1]), CLOSE_UP_M)
        }
        _ => bounds,
    };
    let boundary = match item.lead.detail {
        Detail::Border(_, layer) => Some(layer),
        Detail::Polygon(_, polygon) => Some(polygon.layer),
        _ => involved.iter().map(|feature| feature.layer).find(|layer| matches!(layer, LayerId::Boundary(_))),
    };
    let mut after = analysis.clone();
    after.apply(edits);
    let maps = [
        Thumbnail::new(analysis, &involved, bounds, boundary)
            .marking(item.lead.coverage_error(model).map_or(&[], |piece| &piece.rings)),
        Thumbnail::new(&after, &(&involved | &edited), bounds, boundary),
    ];
    Card { subject: causes::subject(model, &item.lead), maps, is_ticked: true, item }
}

/// Builds the cards of a page. Earlier pages may have changed the data, so each fix is worked out again.
fn cards(analysis: &Analysis, page: &[Item], progress: &Progress) -> Vec<Card> {
    let mut scratch = analysis.clone();
    let current = page.iter().filter_map(|item| item.brought_up_to_date(&mut scratch, progress));
    current.map(|item| card(analysis, item)).collect()
}

fn card_ui(ui: &mut Ui, card: &mut Card, underlays: &mut Underlays) {
    let fix = &card.item.fix;
    ui.spacing_mut().item_spacing = vec2(3.0, 2.0);
    ui.style_mut().wrap_mode = Some(egui::TextWrapMode::Wrap);
    ui.checkbox(&mut card.is_ticked, strong(&card.subject));
    let size = vec2((ui.available_width() - 3.0) / 2.0, 104.0);
    ui.horizontal(|ui| {
        for map in &card.maps {
            let (rect, response) = ui.allocate_exact_size(size, Sense::CLICK);
            map.paint(ui, rect, underlays);
            if !card.is_ticked {
                ui.painter().rect_filled(rect, 4.0, tokens(ui).surface.gamma_multiply(0.7));
            }
            card.is_ticked ^= response.on_hover_text(format!("{}. {}", fix.title, fix.remark)).clicked();
        }
    });
    let changed = BTreeSet::from_iter(fix.edits.iter().filter_map(Edit::data_feature)).len();
    let effect = format!("Changes {}. {}", count(changed, "feature"), fix.effect_in_words());
    // The pictures cannot show a change of values.
    let values = if fix.changes_features() || !fix.preview.is_empty() { "" } else { &fix.remark };
    for line in [&fix.title, &tidy([values, &effect])] {
        ui.add(egui::Label::new(egui::RichText::new(line).small().color(tokens(ui).quiet)).wrap());
    }
}

impl BatchReview {
    pub fn new(batches: Vec<Batch>) -> Self {
        Self { batches, ..Self::default() }
    }

    pub fn is_done(&self) -> bool {
        self.batches.is_empty()
    }

    fn page(&self) -> &[Item] {
        let items = &self.batches[self.chosen].items;
        &items[..items.len().min(FIXES_PER_PAGE)]
    }

    fn choose(&mut self, batch: usize) {
        (self.chosen, self.cards) = (batch, None);
        self.job.cancel();
    }

    /// Removes the current page from the review, and returns its checked items.
    fn turn_the_page(&mut self) -> Vec<Item> {
        let (cards, length) = (self.cards.take().unwrap_or_default(), self.page().len());
        self.batches[self.chosen].items.drain(..length);
        let ticked = cards.into_iter().filter(|card| card.is_ticked).map(|card| card.item).collect();
        self.batches.retain(|batch| !batch.items.is_empty());
        self.choose(if self.chosen < self.batches.len() { self.chosen } else { 0 });
        ticked
    }

    fn kinds(&mut self, ui: &mut Ui) {
        let title = |batch: &Batch| format!("{} ({})", batch.kind, thousands(batch.items.len()));
        let mut chosen = self.chosen;
        ui.horizontal(|ui| {
            let list =
                egui::ComboBox::from_id_salt("kind").width(420.0).selected_text(title(&self.batches[chosen]));
            let list = list.show_ui(ui, |ui| {
                for (place, batch) in self.batches.iter().enumerate() {
                    ui.selectable_value(&mut chosen, place, title(batch));
                }
            });
            list.response.accessible_name("Kind of fix");
            small(
                ui,
                "Each pair shows before and after. Uncheck any fix that you are unsure of. Its cause stays in the table.",
                tokens(ui).quiet,
            );
        });
        if chosen != self.chosen {
            self.choose(chosen);
        }
    }
}

impl Dialog for BatchReview {
    fn title(&self) -> String {
        "Batch review".into()
    }

    fn width(&self) -> f32 {
        if self.is_done() { 480.0 } else { 1200.0 }
    }

    fn is_working(&self) -> bool {
        !self.is_done() && self.cards.is_none()
    }

    fn ui(&mut self, ui: &mut Ui, context: &mut DialogContext) -> Flow {
        let project = match context.project {
            Some(project) if !self.is_done() => project,
            _ => {
                quiet(
                    ui,
                    "There are no more fixes to review in a batch. Work through the remaining causes in the table, one at a time.",
                );
                return buttons(ui, true, &["OK"]).map_or(Flow::Stay, |_| Flow::Close);
            }
        };
        self.kinds(ui);
        if let Some(cards) = self.job.finished() {
            self.cards = Some(cards.unwrap_or_default());
        } else if self.cards.is_none() && !self.job.is_running() {
            let (analysis, page) = (project.analysis.clone(), self.page().to_vec());
            self.job.start(ui.ctx(), move |progress| cards(&analysis, &page, progress));
        }
        list_area(ui, 190.0).auto_shrink(false).show(ui, |ui| {
            if self.cards.as_ref().is_some_and(Vec::is_empty) {
                quiet(ui, "Earlier fixes have resolved or changed every cause on this page. Skip it.");
            }
            for cards in self.cards.iter_mut().flat_map(|cards| cards.chunks_mut(COLUMNS)) {
                ui.columns(COLUMNS, |columns| {
                    for (ui, card) in columns.iter_mut().zip(cards) {
                        // A column would justify its text.
                        ui.vertical(|ui| card_ui(ui, card, context.underlays));
                    }
                });
            }
        });
        let ticked = self.cards.iter().flatten().filter(|card| card.is_ticked).count();
        match buttons(
            ui,
            ticked > 0,
            &[&format!("Apply {}", count(ticked, "fix")), "Close", "Skip this page"],
        ) {
            Some(0) => {
                let items = self.turn_the_page();
                context.answers.push(Answer::ApplyPage(items, Box::new(std::mem::take(self))));
                Flow::Close
            }
            Some(1) => Flow::Close,
            Some(_) => {
                self.turn_the_page();
                Flow::Stay
            }
            None => Flow::Stay,
        }
    }
}
