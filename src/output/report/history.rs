//! Lays out the report's chart of each month's match rates.

use serde_json::{Value, json};
use strum::IntoEnumIterator;

use crate::engine::checks::Rate;
use crate::project::history::{History, Month};
use crate::support::wording::thousands;

const SIZE: [f64; 2] = [920.0, 260.0];
/// The edges of the plot.
const LEFT: f64 = 52.0;
const RIGHT: f64 = 870.0;
const TOP: f64 = 12.0;
const BOTTOM: f64 = 228.0;
/// The first and the last month stand this far inside the plot, so that their dates fit.
const INSET: f64 = 50.0;
const MOST_DATES: usize = 8;
/// Okabe and Ito's colors, which stay apart for color-blind readers.
const COLORS: [&str; 8] =
    ["#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#000000", "#8a8a00"];

/// Returns what the template draws, or `None` until there are two months.
pub fn chart(History(months): &History) -> Option<Value> {
    let steps = months.len().checked_sub(1).filter(|&steps| steps > 0)?;
    let rates =
        Vec::from_iter(Rate::iter().filter(|&rate| months.iter().any(|month| month.percent(rate).is_some())));
    let percents = months.iter().flat_map(|month| rates.iter().filter_map(|&rate| month.percent(rate)));
    let span = 100.0 - percents.fold(Rate::TARGET_PERCENT, f64::min);
    let tick = [1, 2, 5, 10].into_iter().find(|&tick| span < f64::from(6 * tick)).unwrap_or(20);
    let ticks = (span as i32 / tick + 1).min(100 / tick);
    let x =
        |place: usize| (LEFT + INSET + (RIGHT - LEFT - 2.0 * INSET) * place as f64 / steps as f64).round();
    let y = |percent: f64| (TOP + (BOTTOM - TOP) * (100.0 - percent) / f64::from(ticks * tick)).round();
    let line = |&rate: &Rate| {
        let dots =
            months.iter().enumerate().filter_map(|(place, month)| Some([x(place), y(month.percent(rate)?)]));
        json!({"title": rate.title(), "color": COLORS[rate as usize % COLORS.len()], "dots": Vec::from_iter(dots)})
    };
    let row = |(place, month): (usize, &Month)| {
        let percents = rates
            .iter()
            .map(|&rate| month.percent(rate).map_or(String::new(), |percent| format!("{percent:.2}%")));
        let features = ["points", "roads"].map(|layer| month.features.get(layer).copied().unwrap_or(0));
        let counts = features.into_iter().chain([month.open_findings, month.exceptions]).map(thousands);
        json!({
            "x": x(place),
            "date": month.date.format("%b %-d, %Y").to_string(),
            "is_labeled": (steps - place).is_multiple_of(months.len().div_ceil(MOST_DATES)),
            "figures": Vec::from_iter(percents.chain(counts)),
        })
    };
    let ticks = (0..=ticks)
        .map(|number| 100 - number * tick)
        .map(|percent| json!({"y": y(percent.into()), "label": format!("{percent}%")}));
    Some(json!({
        "width": SIZE[0],
        "height": SIZE[1],
        "left": LEFT,
        "right": RIGHT,
        "target_y": y(Rate::TARGET_PERCENT),
        "ticks": Vec::from_iter(ticks),
        "lines": Vec::from_iter(rates.iter().map(line)),
        "months": Vec::from_iter(months.iter().enumerate().map(row)),
    }))
}
