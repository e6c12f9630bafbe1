//! Tables of whatever has the most failures: places, lines, functions or causes.

use syndrome_faults::campaign::Outcome;

use super::chart::{Chart, failures_axis};
use super::markup::{copy_button, count, failures_bar, number_cell, table, text};
use crate::campaign::table::grouped;
use crate::report::blame::{Culprit, Tally};
use crate::report::series::Series;

pub const ROWS_RANKED: usize = 10;

/// `worst` are the first of `failing` culprits.
pub fn chart(
    name: &str,
    title: &str,
    worst: &[Culprit],
    failing: usize,
    series: &Series,
    notes: &str,
) -> String {
    let worst = &worst[..worst.len().min(ROWS_RANKED)];
    let full = full(worst.iter().map(|culprit| &culprit.tally), series);
    let rows = worst.iter().map(|Culprit { name, detail, tally }| {
        let (name, detail) = (text(name), text(detail));
        let cells = figures(tally, full, series) + &example(tally);
        format!(r#"<th scope="row"><code>{name}</code><small title="{detail}">{detail}</small></th>{cells}"#)
    });
    let table = table("ranking", &["", "", "#Failures", "#Share", "#Replay"], rows);
    Chart::bars(name, title, &failures_axis([series]), full, &[2, 3])
        .around(&(table + &more_than(ROWS_RANKED, failing) + notes))
}

/// The absolute count that the longest bar reaches with its interval.
pub fn full<'a>(tallies: impl Iterator<Item = &'a Tally>, series: &Series) -> f64 {
    let counts = tallies.filter_map(|tally| series.scaled(tally.total()));
    counts.map(|count| count.high).fold(f64::MIN_POSITIVE, f64::max)
}

/// The cells with the bar, the absolute count and the share of all failures.
pub fn figures(tally: &Tally, full: f64, series: &Series) -> String {
    format!(
        r#"<td class="chart">{}</td>{}{}"#,
        failures_bar(tally, full, series),
        number_cell(&count(series.scaled(tally.total()))),
        number_cell(&share(tally.total(), series.summary.exposure(Outcome::FAILURES)))
    )
}

pub fn share(part: f64, whole: f64) -> String {
    match 100.0 * part / whole {
        0.0 => "0%".into(),
        ..0.05 => "&lt;0.1%".into(),
        share => format!("{share:.1}%"),
    }
}

pub fn example(tally: &Tally) -> String {
    number_cell(&tally.example().map_or(String::new(), |id| copy_button(id, &id.to_string())))
}

/// Tells how many of `all` rows are not shown.
pub fn more_than(shown: usize, all: usize) -> String {
    match all.saturating_sub(shown) {
        0 => String::new(),
        more => format!(r#"<p class="note">And {} more.</p>"#, grouped(more as u64)),
    }
}
