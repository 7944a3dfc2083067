//! Shows the manual in a window of its own, which can stay open beside the work. It needs no network.

mod page;

use std::collections::BTreeMap;

use egui::{RichText, TextureHandle, Ui};
use page::{Block, DOCS, Span, anchor_of, blocks_of, text_of};

use super::theme::{self, GAP, tokens};
use super::widgets::{quiet, text_field};

/// The pages that users need, in the order of the list.
const PAGES: [&str; 18] = [
    "first-job.md",
    "technician.md",
    "tools.md",
    "editing.md",
    "topology.md",
    "layers.md",
    "submission.md",
    "next-month.md",
    "coordinator.md",
    "trainer.md",
    "lessons.md",
    "glossary.md",
    "troubleshooting.md",
    "checks.md",
    "fields.md",
    "formats.md",
    "command-line.md",
    "keys.md",
];

#[derive(Default)]
pub struct Manual {
    pub is_open: bool,
    page: String,
    blocks: Vec<Block>,
    /// The heading to scroll to in the next frame. A blank one is the top of the page.
    anchor: Option<String>,
    search: String,
    pictures: BTreeMap<String, Option<TextureHandle>>,
}

fn title_of(page: &str) -> &'static str {
    text_of(page).and_then(|text| text.lines().next()).unwrap_or_default().trim_start_matches("# ")
}

/// Shows runs of text as one paragraph, and sets `followed` to a link that is clicked.
fn paragraph(ui: &mut Ui, spans: &[Span], is_header: bool, followed: &mut Option<String>) {
    ui.horizontal_wrapped(|ui| {
        (ui.spacing_mut().item_spacing, ui.spacing_mut().interact_size.y) = (egui::vec2(0.0, 2.0), 0.0);
        for span in spans {
            let mut text = RichText::new(&span.text);
            if span.is_code {
                text = text.monospace();
            } else if span.is_bold || is_header {
                text = text.font(theme::bold(theme::TEXT_SIZE));
            } else if span.is_italic {
                text = text.italics();
            }
            match span.link.as_ref().filter(|link| !link.starts_with("..")) {
                Some(link) if link.contains(':') => drop(ui.hyperlink_to(text, link)),
                Some(link) if ui.link(text.clone()).clicked() => *followed = Some(link.clone()),
                Some(_) => {}
                None => drop(ui.label(text)),
            }
        }
    });
}

fn column(ui: &mut Ui, width: f32, contents: impl FnOnce(&mut Ui)) {
    ui.allocate_ui_with_layout(egui::vec2(width, 0.0), egui::Layout::top_down(egui::Align::Min), |ui| {
        ui.set_width(width);
        contents(ui);
    });
}

fn table(ui: &mut Ui, rows: &[Vec<Vec<Span>>], followed: &mut Option<String>) {
    let letters = |place: usize| {
        rows.iter()
            .filter_map(|row| row.get(place))
            .map(|cell| cell.iter().map(|span| span.text.len()).sum::<usize>())
            .max()
    };
    // A column with four times the text gets twice the width.
    let weights = Vec::from_iter((0..).map_while(letters).map(|most| (most.clamp(8, 160) as f32).sqrt()));
    let unit = (ui.available_width() - GAP * (weights.len() + 1) as f32) / weights.iter().sum::<f32>();
    for (place, row) in rows.iter().enumerate() {
        ui.horizontal_top(|ui| {
            ui.spacing_mut().item_spacing.x = GAP;
            for (cell, weight) in row.iter().zip(&weights) {
                column(ui, weight * unit, |ui| paragraph(ui, cell, place == 0, followed));
            }
        });
        ui.add(egui::Separator::default().spacing(0.0));
    }
}

fn picture(ctx: &egui::Context, path: &str) -> Option<TextureHandle> {
    let pixels = image::load_from_memory(DOCS.get_file(path)?.contents()).ok()?.into_rgba8();
    let image = egui::ColorImage::from_rgba_unmultiplied(
        [pixels.width() as usize, pixels.height() as usize],
        &pixels,
    );
    Some(ctx.load_texture(path, image, egui::TextureOptions::LINEAR))
}

impl Manual {
    /// Opens a page, which may be followed by `#` and a heading.
    pub fn open_at(&mut self, link: &str) {
        let (page, anchor) = link.split_once('#').unwrap_or((link, ""));
        if let Some(text) = text_of(page) {
            (self.page, self.blocks) = (page.into(), blocks_of(text));
        }
        (self.is_open, self.anchor) = (true, Some(anchor.into()));
    }

    /// Lists the pages, or the sections that have the searched words.
    fn contents(&mut self, ui: &mut Ui, followed: &mut Option<String>) {
        text_field(ui, &mut self.search, "Search the manual", "Search", ui.available_width() - 14.0);
        let (wanted, mut found) = (self.search.trim().to_lowercase(), 0);
        egui::ScrollArea::vertical().id_salt("contents").auto_shrink(false).show(ui, |ui| {
            ui.spacing_mut().item_spacing.y = 0.0;
            let mut entry = |title: &str, link: String| {
                found += 1;
                if ui.add(egui::Button::selectable(link == self.page, title).wrap()).clicked() {
                    *followed = Some(link);
                }
            };
            for page in PAGES {
                if wanted.is_empty() {
                    entry(title_of(page), page.into());
                    continue;
                }
                for section in text_of(page)
                    .unwrap_or_default()
                    .split("\n#")
                    .filter(|section| section.to_lowercase().contains(&wanted))
                {
                    let heading = section
                        .lines()
                        .next()
                        .unwrap_or_default()
                        .trim_start_matches(['#', ' '])
                        .replace('`', "");
                    entry(&heading, format!("{page}#{}", anchor_of(&heading)));
                }
            }
            if found == 0 {
                quiet(ui, "No page has that.");
            }
        });
    }

    fn page(&mut self, ui: &mut Ui, followed: &mut Option<String>) {
        let anchor = self.anchor.take();
        for block in &self.blocks {
            match block {
                Block::Heading { level, text } => {
                    ui.add_space(if *level == 1 { 0.0 } else { GAP });
                    let heading = ui
                        .label(RichText::new(text).font(theme::bold([22.0, 17.0, 14.0][(level - 1).min(2)])));
                    if anchor.as_ref().is_some_and(|anchor| {
                        *anchor == anchor_of(text) || (anchor.is_empty() && *level == 1)
                    }) {
                        heading.scroll_to_me_animation(
                            Some(egui::Align::Min),
                            egui::style::ScrollAnimation::none(),
                        );
                    }
                }
                Block::Text { spans, depth: 0, .. } => paragraph(ui, spans, false, followed),
                Block::Text { spans, depth, marker } => drop(ui.horizontal_top(|ui| {
                    ui.add_space(22.0 * (depth - 1) as f32);
                    column(ui, 16.0, |ui| drop(ui.add(egui::Label::new(marker).extend())));
                    column(ui, ui.available_width(), |ui| paragraph(ui, spans, false, followed));
                })),
                Block::Code(text) => drop(tokens(ui).card().show(ui, |ui| {
                    ui.add(
                        egui::Label::new(RichText::new(text.trim_end()).monospace()).wrap().selectable(true),
                    )
                })),
                Block::Image(path) => {
                    if let Some(texture) =
                        self.pictures.entry(path.clone()).or_insert_with(|| picture(ui.ctx(), path))
                    {
                        ui.add(egui::Image::new(&*texture).max_width(ui.available_width()));
                    }
                }
                Block::Table(rows) => table(ui, rows, followed),
            }
        }
    }

    pub fn ui(&mut self, ctx: &egui::Context) {
        let (mut is_open, mut followed, room) = (self.is_open, None, ctx.content_rect());
        let size = (room.size() - egui::vec2(60.0, 110.0)).min(egui::vec2(980.0, 800.0));
        let window =
            egui::Window::new("Manual").open(&mut is_open).collapsible(false).order(egui::Order::Foreground);
        window
            .default_size(size)
            .max_size(room.size() - egui::vec2(30.0, 70.0))
            .default_pos(room.center() - size / 2.0)
            .show(ctx, |ui| {
                egui::Panel::left("manual contents")
                    .exact_size(210.0)
                    .resizable(false)
                    .frame(egui::Frame::new())
                    .show(ui, |ui| self.contents(ui, &mut followed));
                egui::ScrollArea::vertical().id_salt(&self.page).auto_shrink(false).show(ui, |ui| {
                    egui::Frame::new()
                        .inner_margin(egui::Margin::symmetric(14, 4))
                        .show(ui, |ui| self.page(ui, &mut followed));
                });
            });
        self.is_open = is_open;
        if let Some(link) = followed {
            self.open_at(&link);
            ctx.request_repaint();
        }
    }
}
