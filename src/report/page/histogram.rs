//! Stacked columns of failures over a numbered axis.

use std::fmt::Write;

use syndrome_faults::campaign::Estimate;

use super::markup::{interval, key};
use crate::campaign::table::{percent, significant};
use crate::report::blame::FAILURES;
use crate::report::series::Series;

/// The picture's height in its own units. A column is one wide.
const HEIGHT: f64 = 1000.0;
const MOST_LEVELS: f64 = 5.0;
/// As a part of the height. A shorter one in an empty column would pass for a tick of the axis.
const SHORTEST_LONE_INTERVAL: f64 = 0.03;

pub struct Column {
    /// What it stands for, such as "bit 7".
    pub name: String,
    /// Each is a part of `whole`. They follow [`FAILURES`].
    pub parts: [f64; FAILURES.len()],
    pub whole: f64,
}

pub struct Histogram<'a> {
    pub columns: Vec<Column>,
    /// Each label, with its distance from the left edge in columns.
    pub ticks: Vec<(f64, String)>,
    pub across: &'a str,
    pub upwards: &'a str,
}

impl Histogram<'_> {
    pub fn figure(&self, series: &Series) -> String {
        let share = |column: &Column| {
            (column.whole > 0.0).then(|| series.share(column.parts.iter().sum(), column.whole))
        };
        let shares: Vec<_> = self.columns.iter().map(share).collect();
        let highest = shares.iter().flatten().map(|share| share.high).fold(1e-12, f64::max);
        let (spacing, levels) = levels(highest);
        let level = |index: u32| {
            let (bottom, share) = (100.0 * f64::from(index) / f64::from(levels), spacing * f64::from(index));
            format!(r#"<span style="bottom:{bottom:.1}%"><i>{}%</i></span>"#, significant(100.0 * share))
        };
        let count = self.columns.len();
        let tick = |(position, label): &(f64, String)| {
            format!(r#"<span style="left:{:.2}%">{label}</span>"#, 100.0 * position / count as f64)
        };
        let readouts = self.columns.iter().zip(&shares).map(|(column, &share)| readout(column, share));
        let kinds = FAILURES.into_iter().enumerate();
        let kinds = kinds.filter(|&(kind, _)| self.columns.iter().any(|column| column.parts[kind] > 0.0));
        format!(
            r#"<figure class="histogram"><p class="legend"><span class="upwards">{upwards}</span>{}</p>
<div class="plot"><div class="scale">{}</div><svg role="img" aria-label="{upwards}, by {across}" viewBox="-.5 0 {count} {HEIGHT}" preserveAspectRatio="none" data-readouts="{}">{}</svg></div>
<div class="axis">{}</div><p class="axis-name">{across}</p><p class="readout"></p></figure>"#,
            kinds.map(|(_, outcome)| key(outcome)).collect::<String>(),
            (0..=levels).map(level).collect::<String>(),
            readouts.collect::<Vec<_>>().join("|"),
            self.paths(&shares, spacing * f64::from(levels)),
            self.ticks.iter().map(tick).collect::<String>(),
            upwards = self.upwards,
            across = self.across,
        )
    }

    /// One of upright strokes for each kind of failure, and one for the intervals. `top` is the share at the top.
    fn paths(&self, shares: &[Option<Estimate>], top: f64) -> String {
        let mut strokes: [String; FAILURES.len() + 1] = Default::default();
        let mut stroke = |path: usize, column: usize, from: f64, to: f64| {
            let [from, to] = [from, to].map(|share| (HEIGHT * (1.0 - share / top)).round() as u32);
            if from > to {
                let _ = write!(strokes[path], "M{column} {from}V{to}");
            }
        };
        for (index, (column, share)) in self.columns.iter().zip(shares).enumerate() {
            let Some(share) = share else { continue };
            let mut beneath = 0.0;
            for (kind, part) in column.parts.into_iter().enumerate() {
                stroke(kind, index, beneath / column.whole, (beneath + part) / column.whole);
                beneath += part;
            }
            if share.value > 0.0 || share.high > SHORTEST_LONE_INTERVAL * top {
                stroke(FAILURES.len(), index, share.low, share.high);
            }
        }
        let classes = FAILURES.into_iter().map(|outcome| outcome.name()).chain(["interval"]);
        let paths = classes.zip(strokes).filter(|(_, strokes)| !strokes.is_empty());
        paths.map(|(class, strokes)| format!(r#"<path class="{class}" d="{strokes}"/>"#)).collect()
    }
}

fn readout(Column { name, .. }: &Column, share: Option<Estimate>) -> String {
    match share {
        None => format!("{name}: no experiment"),
        Some(share) if share.low == share.high => format!("{name}: {}", percent(share.value)),
        Some(share) => format!("{name}: {} ({})", percent(share.value), interval(share, percent)),
    }
}

/// A round share between the lines of the grid, and how many such spaces reach `highest`.
fn levels(highest: f64) -> (f64, u32) {
    let decade = 10_f64.powf((highest / MOST_LEVELS).log10().floor());
    // A share that is round itself needs no line above it, whatever its last digit is.
    let count = |spacing: f64| (highest / spacing - 1e-9).ceil();
    let mut spacings = [1.0, 2.0, 5.0].into_iter().map(|digit| digit * decade);
    let spacing = spacings.find(|&spacing| count(spacing) <= MOST_LEVELS).unwrap_or(10.0 * decade);
    (spacing, count(spacing) as u32)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_grid_holds_every_share_and_never_passes_the_whole() {
        for highest in (1..=10_000).map(|part| f64::from(part) / 10_000.0).chain([1e-12, 3e-7]) {
            let (spacing, count) = levels(highest);
            let top = spacing * f64::from(count);
            assert!((2..=5).contains(&count) && highest < top * 1.000_001 && top < 1.000_001, "{highest}");
        }
    }
}
