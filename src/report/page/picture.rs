//! The map of a fault space, as one small SVG picture for each band.

use std::collections::BTreeMap;
use std::fmt::Write;

use syndrome_faults::campaign::Outcome;

use super::markup::{OUTCOMES, legend, text};
use crate::campaign::table::grouped;
use crate::report::map::{Band, Map, Row, Tile};

/// A row's height in the picture's units. A failure fills as many of them as its share, rounded up.
const LEVELS: usize = 4;
/// In CSS pixels.
const MAP_HEIGHT: usize = 380;
const ROW_HEIGHTS: (usize, usize) = (4, 36);
const TWO_LINES: usize = 34;
const MOST_TICKS: u64 = 6;

pub fn figure(map: &Map) -> String {
    let rows = map.bands.iter().map(|band| band.rows.len()).sum::<usize>().max(1);
    let row_height = (MAP_HEIGHT / rows / LEVELS * LEVELS).clamp(ROW_HEIGHTS.0, ROW_HEIGHTS.1);
    let columns = steps(map) as f64 / map.steps_in_a_tile as f64;
    let bands: String = map.bands.iter().map(|band| self::band(band, columns, row_height)).collect();
    format!(
        r#"<figure class="map" data-from="{}" data-to="{}" data-steps="{}">{}
{bands}<div class="band"><span class="axis-name">step</span><div class="axis">{}</div></div>
<p class="readout"></p>
<figcaption class="caveat">A tile has the colour of its commonest failure, filled as high as the share of its faults that fail.
A blank tile has no experiment. A stretch in which no fault had an effect is folded into one row.</figcaption></figure>"#,
        map.window.start,
        map.window.end,
        map.steps_in_a_tile,
        legend(&OUTCOMES),
        ticks(map)
    )
}

fn steps(map: &Map) -> u64 {
    map.window.end.saturating_sub(map.window.start).max(1)
}

fn band(band: &Band, columns: f64, row_height: usize) -> String {
    let (name, extent, count) = (text(&band.name), text(&band.extent), band.rows.len());
    let (class, height) = if band.is_folded { ("band folded", 0) } else { ("band", count * row_height) };
    let second_line = if height >= TWO_LINES { format!("<small>{extent}</small>") } else { String::new() };
    let rows: String = band.rows.iter().enumerate().map(|(index, row)| self::row(row, index)).collect();
    format!(
        r#"<div class="{class}" style="height:{height}px"><span title="{name} {extent}"><code>{name}</code>{second_line}</span><svg role="img" aria-label="Outcomes in {name}" viewBox="0 0 {columns:.3} {}" preserveAspectRatio="none">{rows}</svg></div>
"#,
        count * LEVELS
    )
}

/// The script finds each tile's example in `data-ids`.
fn row(row: &Row, index: usize) -> String {
    let backgrounds = paths(row.tiles.iter().map(|tile| Some((tile.background()?, LEVELS))));
    let failures = paths(row.tiles.iter().map(|tile| {
        let (outcome, _, share) = tile.failure()?;
        Some((outcome, ((share * LEVELS as f32).ceil() as usize).clamp(1, LEVELS)))
    }));
    let id = |tile: &Tile| tile.failure().map_or(String::new(), |(_, id, _)| id.to_string());
    let ids = row.tiles.iter().map(id).collect::<Vec<_>>().join(",");
    format!(
        r#"<g transform="translate(0 {})" data-name="{}" data-ids="{}">{backgrounds}{failures}</g>"#,
        (index + 1) * LEVELS,
        text(&row.name),
        ids.trim_end_matches(',')
    )
}

/// One path for each outcome, from each column's outcome and height. Equal neighbours are one rectangle.
fn paths(columns: impl Iterator<Item = Option<(Outcome, usize)>>) -> String {
    let (mut outlines, mut left) = (BTreeMap::<Outcome, String>::new(), 0);
    for run in columns.collect::<Vec<_>>().chunk_by(|a, b| a == b) {
        if let Some((outcome, height)) = run[0] {
            let _ = write!(outlines.entry(outcome).or_default(), "M{left} 0v-{height}h{}V0", run.len());
        }
        left += run.len();
    }
    outlines.iter().map(|(outcome, outline)| format!(r#"<path class="{outcome}" d="{outline}"/>"#)).collect()
}

/// At round numbers of steps.
fn ticks(map: &Map) -> String {
    let spacings = (0..u64::MAX.ilog10()).flat_map(|power| [1, 2, 5].map(|digit| digit * 10_u64.pow(power)));
    let spacing = spacings.into_iter().find(|&spacing| steps(map) / spacing < MOST_TICKS).unwrap_or(u64::MAX);
    let first = map.window.start.checked_next_multiple_of(spacing);
    let ticks = std::iter::successors(first, |step| step.checked_add(spacing));
    let tick = |step: u64| {
        let left = 100.0 * (step - map.window.start) as f64 / steps(map) as f64;
        let class = if left > 92.0 { r#" class="last""# } else { "" };
        format!(r#"<span{class} style="left:{left:.2}%">{}</span>"#, grouped(step))
    };
    ticks.take_while(|&step| step < map.window.end).map(tick).collect()
}
