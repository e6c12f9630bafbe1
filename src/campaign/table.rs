//! The summary of a campaign, for the terminal.

use std::fmt::Write;

use anstyle::Style;
use anyhow::{Context, Result};
use syndrome_faults::Model;
use syndrome_faults::campaign::{Description, Estimate, Outcome, Site, Space, Summary};
use syndrome_vm::devices::STEPS_PER_SECOND;

use crate::host::typed;

const BOLD: Style = Style::new().bold();
const FIT_HOURS: f64 = 1e9;
const SECONDS_PER_HOUR: f64 = 3600.0;
const HOURS_PER_YEAR: f64 = 8766.0;

/// What turns shares of faults into failures in time.
#[derive(Clone, Copy, Debug, clap::Args)]
pub struct Rates {
    /// The raw upset rate, in FIT (faults in a billion hours) for each million cells
    #[arg(long, value_name = "FIT", default_value_t = 1000.0, value_parser = parse_rate)]
    pub upset_rate: f64,

    /// The steps in one second
    #[arg(long, value_name = "HZ", default_value_t = STEPS_PER_SECOND as f64, value_parser = parse_rate)]
    pub clock: f64,
}

fn parse_rate(text: &str) -> Result<f64> {
    let rate = typed::real(text).ok().filter(|rate| rate.is_normal() && *rate > 0.0);
    rate.context("write a number above 0, such as 1000 or 2.5e9")
}

/// One paragraph for each scheme, and then a table that compares them.
pub fn render(description: &Description, summaries: &[Summary], rates: Rates) -> String {
    let mut text = String::new();
    let summaries: Vec<_> =
        summaries.iter().filter(|summary| summary.experiments(Outcome::ALL) > 0).collect();
    for summary in &summaries {
        let _ = writeln!(
            text,
            "{}{}{}",
            heading(summary),
            outcomes(summary),
            totals(description, summary, rates)
        );
    }
    if summaries.len() > 1 {
        text += &comparison(&summaries);
    }
    text.truncate(text.trim_end().len());
    text + "\n"
}

fn heading(summary: &Summary) -> String {
    let (space, made) = (summary.space(), grouped(summary.experiments(Outcome::ALL)));
    let extent = match (summary.is_complete(), space.exhaustive) {
        (true, true) => {
            format!("all {} faults, in {made} experiments", grouped(summary.weight(Outcome::ALL)))
        }
        (true, false) => format!("a sample of {made} experiments"),
        (false, _) => format!("only {made} of {} experiments", grouped(space.ids.end - space.ids.start)),
    };
    format!("{BOLD}{}{BOLD:#}: {extent}\n", space.ecc)
}

fn outcomes(summary: &Summary) -> String {
    let sampled = !summary.space().exhaustive;
    let width = grouped(summary.weight(Outcome::ALL)).len().max("count".len());
    let mut text = format!(
        "  outcome    {:>width$}     share{}\n",
        "count",
        if sampled { "   95% interval" } else { "" }
    );
    for &outcome in Outcome::ALL {
        let (count, share) = (grouped(summary.weight(&[outcome])), summary.share(&[outcome]));
        let interval = if sampled {
            format!("   {} to {}", percent(share.low), percent(share.high))
        } else {
            String::new()
        };
        let _ = writeln!(text, "  {outcome:<10} {count:>width$} {:>9}{interval}", percent(share.value));
    }
    text
}

fn totals(description: &Description, summary: &Summary, rates: Rates) -> String {
    let (space, plan) = (summary.space(), &description.plan);
    let mut rows = vec![
        ("fault space", fault_space(space)),
        (
            "failures",
            format!("{} (hang, crash, detected, sdc)", estimate(summary.absolute(Outcome::FAILURES))),
        ),
        ("silent", format!("{} (sdc)", estimate(summary.absolute(&[Outcome::Sdc])))),
        ("storage overhead", format!("{}% of memory", significant(100.0 * space.overhead()))),
    ];
    // An upset rate says nothing of several faults at once, of stuck cells, or of cells that store nothing.
    let is_upset =
        plan.faults == 1 && matches!(plan.model, Model::Flip | Model::Burst(_)) && !is_serial(space);
    if is_upset {
        let fit = summary.fit(Outcome::FAILURES, rates.upset_rate);
        let hours = space.steps() as f64 / rates.clock / SECONDS_PER_HOUR;
        let (upsets, megahertz) = (significant(rates.upset_rate), significant(rates.clock / 1e6));
        rows.push(("failure rate", format!("{} FIT, at {upsets} FIT/Mbit", estimate(fit))));
        rows.push(("MTTF", time_to_failure(fit)));
        rows.push((
            "risk in one run",
            format!("{}, at {megahertz} MHz", estimate(fit.times(hours / FIT_HOURS))),
        ));
    }
    rows.into_iter().map(|(name, value)| format!("  {name:<17} {value}\n")).collect()
}

fn is_serial(space: &Space) -> bool {
    space.regions.iter().any(|region| matches!(region.first, Site::Frame { .. }))
}

pub fn fault_space(space: &Space) -> String {
    let (cells, steps, size) = (grouped(space.cells()), grouped(space.steps()), grouped(space.size()));
    let window = match space.steps() == space.golden_steps {
        true => String::new(),
        false => format!(
            " (steps {} to {} of {})",
            grouped(space.window.start),
            grouped(space.window.end),
            grouped(space.golden_steps)
        ),
    };
    match space.regions.first().map(|region| region.first) {
        Some(Site::Frame { .. }) => format!("{cells} cells on the line{window}"),
        Some(Site::Instruction) => format!("{steps} steps{window}"),
        _ => format!("{cells} cells × {steps} steps = {size}{window}"),
    }
}

fn time_to_failure(fit: Estimate) -> String {
    let years = |fit: f64| significant(FIT_HOURS / fit / HOURS_PER_YEAR);
    if fit.high == 0.0 {
        "no such fault causes a failure".into()
    } else if fit.value == 0.0 {
        format!("more than {} years", years(fit.high))
    } else if fit.low == fit.high {
        format!("{} years", years(fit.value))
    } else {
        format!("{} [{} to {}] years", years(fit.value), years(fit.high), years(fit.low))
    }
}

fn comparison(summaries: &[&Summary]) -> String {
    let cells = |summary: &&Summary| {
        let [failures, silent] =
            [Outcome::FAILURES, &[Outcome::Sdc]].map(|outcomes| estimate(summary.absolute(outcomes)));
        [
            summary.space().ecc.to_string(),
            format!("{}%", significant(100.0 * summary.space().overhead())),
            failures,
            silent,
        ]
    };
    let rows: Vec<_> = std::iter::once(["scheme", "overhead", "failures", "silent"].map(String::from))
        .chain(summaries.iter().map(cells))
        .collect();
    let [a, b, c, d] =
        std::array::from_fn(|column| rows.iter().map(|row| row[column].len()).max().unwrap_or(0));
    let lines = rows.iter().map(|[scheme, overhead, failures, silent]| {
        format!("  {scheme:<a$}  {overhead:>b$}  {failures:>c$}  {silent:>d$}\n")
    });
    format!(
        "{BOLD}Absolute counts{BOLD:#}, which unlike shares can be compared:\n{}",
        lines.collect::<String>()
    )
}

fn estimate(Estimate { value, low, high, .. }: Estimate) -> String {
    match significant(value) {
        _ if low == high && value >= 1000.0 => grouped(value.round() as u128),
        text if low == high => text,
        text => format!("{text} [{} to {}]", significant(low), significant(high)),
    }
}

/// With as many decimals as keep a rare outcome from showing as none, or a common one as all.
pub fn percent(share: f64) -> String {
    let nearest = 100.0 * share.min(1.0 - share);
    let decimals = if nearest > 0.0 { (1.0 - nearest.log10().floor()).clamp(2.0, 12.0) as usize } else { 2 };
    format!("{:.decimals$}%", 100.0 * share)
}

/// Three significant digits, or all before the point.
pub fn significant(value: f64) -> String {
    match value {
        0.0 => "0".into(),
        100.0..1e6 => grouped(value.round() as u64),
        0.001..100.0 => {
            let text = format!("{value:.*}", (2.0 - value.log10().floor()) as usize);
            text.trim_end_matches('0').trim_end_matches('.').into()
        }
        _ => format!("{value:.2e}"),
    }
}

/// `1,234,567`
pub fn grouped(number: impl Into<u128>) -> String {
    let digits = number.into().to_string();
    let groups = digits.as_bytes().rchunks(3).rev().map(String::from_utf8_lossy);
    groups.collect::<Vec<_>>().join(",")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn numbers_keep_their_leading_digits() {
        let texts = [0.0, 0.00012345, 0.012345, 10.0, 62.5, 99.99, 123_456.7, 1.2345e9].map(significant);
        assert_eq!(texts, ["0", "1.23e-4", "0.0123", "10", "62.5", "100", "123,457", "1.23e9"]);
        assert_eq!(
            [0.0, 0.5, 1.0, 1.2e-6, 0.999_999].map(percent),
            ["0.00%", "50.00%", "100.00%", "0.00012%", "99.99990%"]
        );
    }
}
