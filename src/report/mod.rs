//! Campaigns as one HTML page.

mod bits;
mod blame;
mod functions;
mod map;
mod page;
mod places;
mod series;
mod steps;
mod symptoms;

use anyhow::{Result, ensure};
use indicatif::{ProgressBar, ProgressFinish};
use map::Resolution;
use series::Series;
pub use series::Source;

/// More would leave the maps too small to read, or make the page too large.
const MOST_SERIES: usize = 64;

pub fn render(sources: &[Source]) -> Result<String> {
    Ok(page::render(sources, &read(sources)?))
}

fn read(sources: &[Source]) -> Result<Vec<Series<'_>>> {
    let count = sources.iter().map(|source| source.begun().count()).sum();
    ensure!(
        count <= MOST_SERIES,
        "these databases have {count} schemes between them, and a page holds {MOST_SERIES}; name fewer"
    );
    let experiments = sources.iter().fold(0, |sum, source| source.database.done().saturating_add(sum));
    let bar = ProgressBar::new(experiments).with_finish(ProgressFinish::AndClear);
    let mut series = Vec::new();
    for source in sources {
        series.extend(source.read(Resolution::shared_by(count), &bar)?);
    }
    Ok(series)
}
