//! The summary of a campaign, for the terminal.

use std::fmt::Write;

use anstyle::Style;
use anyhow::{Context, Result};
use syndrome_faults::Model;
use syndrome_faults::campaign::{Description, Estimate, Outcome, Plan, Shard, Site, Space, Summary};
use syndrome_vm::devices::STEPS_PER_SECOND;

use crate::host::text::{counted, harmless};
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
    let text = text.to_ascii_lowercase();
    let rate = typed::real(text.strip_suffix("hz").unwrap_or(&text))
        .ok()
        .filter(|rate| rate.is_normal() && *rate > 0.0);
    rate.context("write a number above 0, such as 1000 or 2.5e9")
}

/// One paragraph for each scheme, and then a table that compares them.
pub fn render(description: &Description, summaries: &[Summary], shard: Shard, rates: Rates) -> String {
    let mut text = String::new();
    for summary in summaries {
        text += &heading(summary);
        if summary.experiments(Outcome::ALL) > 0 {
            text += &(outcomes(summary) + &totals(description, summary, rates));
        }
        text += "\n";
    }
    if summaries.len() > 1 {
        text += &(comparison(summaries, &description.plan) + "\n");
    }
    if summaries.iter().any(|summary| !summary.is_representative()) {
        let _ = writeln!(
            text,
            "Shard {shard} of an exhaustive campaign is no fair sample, and only bounds the figures; `syndrome merge` gives them."
        );
    }
    text.extend(cautions(&description.plan, &description.spaces).map(|caution| format!("{caution}\n")));
    text.extend(unmet_requests(description).map(|warning| format!("{warning}\n")));
    text.truncate(text.trim_end().len());
    text + "\n"
}

/// A warning for each file or call that the golden run lacked.
pub fn unmet_requests(description: &Description) -> impl Iterator<Item = String> {
    let warning =
        |request| format!("The figures may be those of an error path: in the golden run, {request}.");
    description.unmet_requests.iter().map(harmless).map(warning)
}

/// What a reader could take the figures for, but must not.
pub fn cautions(plan: &Plan, spaces: &[Space]) -> impl Iterator<Item = &'static str> {
    let weighs_unevenly = |space: &Space| {
        let mut exposures = space.regions.iter().map(|region| space.exposure(region.first, 1));
        exposures.next().is_some_and(|first| exposures.any(|other| other != first))
    };
    let several = "Each run has several faults, however large the fault space. \
                   So absolute counts can be compared only between equal spaces.";
    let uneven =
        "The places differ in width. Shares and absolute counts weigh each by its cells, not by its faults.";
    [(plan.faults > 1).then_some(several), spaces.iter().any(weighs_unevenly).then_some(uneven)]
        .into_iter()
        .flatten()
}

fn heading(summary: &Summary) -> String {
    let (space, made) = (summary.space(), summary.experiments(Outcome::ALL));
    let extent = match (summary.is_complete(), space.exhaustive) {
        (true, true) => {
            let faults = summary.weight(Outcome::ALL);
            format!(
                "{} {}, in {}",
                if faults == 1 { "its" } else { "all" },
                amount(faults, "fault"),
                amount(made, "experiment")
            )
        }
        (true, false) => format!("a sample of {}", amount(made, "experiment")),
        (false, _) => {
            format!("only {} of {}", grouped(made), amount(space.ids.end - space.ids.start, "experiment"))
        }
    };
    format!("{BOLD}{}{BOLD:#}: {extent}\n", space.ecc)
}

fn outcomes(summary: &Summary) -> String {
    let (is_sample, is_bounded) = (!summary.space().exhaustive, !summary.is_representative());
    let width = grouped(summary.weight(Outcome::ALL)).len().max("count".len());
    let columns = match (is_sample, is_bounded) {
        (true, _) => "    share   95% interval",
        (_, true) => "  share of all faults",
        _ => "    share",
    };
    let mut text = format!("  outcome    {:>width$} {columns}\n", "count");
    for &outcome in Outcome::ALL {
        let (count, share) = (grouped(summary.weight(&[outcome])), summary.share(&[outcome]));
        let [value, low, high] = [share.value, share.low, share.high].map(percent);
        let share = match (is_sample, is_bounded) {
            (true, _) => format!("{value:>9}   {low} to {high}"),
            (_, true) => format!("  between {low} and {high}"),
            _ => format!("{value:>9}"),
        };
        let _ = writeln!(text, "  {outcome:<10} {count:>width$} {share}");
    }
    text
}

fn totals(description: &Description, summary: &Summary, rates: Rates) -> String {
    let (space, plan) = (summary.space(), &description.plan);
    let mut rows = vec![
        ("fault space", fault_space(plan, space)),
        ("failures", format!("{} (hang, crash, detected, sdc)", absolute(summary, Outcome::FAILURES))),
        ("silent", format!("{} (sdc)", absolute(summary, &[Outcome::Sdc]))),
        ("storage overhead", format!("{}% of memory", significant(100.0 * space.overhead()))),
    ];
    if !plan.ignore.is_empty() || plan.tolerance.is_some() || plan.judge.is_some() {
        let accepted = match (summary.accepted(), space.exhaustive) {
            (faults, true) => amount(faults, "fault"),
            (runs, false) => {
                estimate(Estimate::of_sample(runs, summary.weight(Outcome::ALL)).times(space.size() as f64))
            }
        };
        rows.insert(3, ("let pass", format!("{accepted} (the result differs)")));
    }
    // An upset rate says nothing of several faults at once, of stuck cells, or of cells that store nothing.
    let is_upset = plan.faults == 1
        && matches!(plan.model, Model::Flip | Model::Burst(_))
        && !is_serial(space)
        && !plan.results;
    if is_upset && summary.is_representative() {
        let fit = summary.fit(Outcome::FAILURES, rates.upset_rate);
        let hours = space.steps() as f64 / rates.clock / SECONDS_PER_HOUR;
        let (upsets, megahertz) = (significant(rates.upset_rate), significant(rates.clock / 1e6));
        rows.push(("failure rate", format!("{} FIT, at {upsets} FIT/Mbit", estimate(fit))));
        rows.push(("MTTF", time_to_failure(fit)));
        rows.push((
            "risk in one run",
            format!("{}, at {megahertz} MHz", estimate(chance_of_any(fit.times(hours / FIT_HOURS)))),
        ));
    }
    rows.into_iter().map(|(name, value)| format!("  {name:<17} {value}\n")).collect()
}

/// Upsets come as a Poisson process.
fn chance_of_any(mut expected: Estimate) -> Estimate {
    for value in [&mut expected.value, &mut expected.low, &mut expected.high] {
        *value = -(-*value).exp_m1();
    }
    expected
}

fn is_serial(space: &Space) -> bool {
    space.regions.iter().any(|region| matches!(region.first, Site::Frame { .. }))
}

pub fn fault_space(plan: &Plan, space: &Space) -> String {
    let (cells, steps, size) =
        (amount(space.cells(), "cell"), amount(space.steps(), "step"), grouped(space.size()));
    let window = match space.window == (0..space.golden_steps) {
        true => String::new(),
        false => format!(
            " (steps {} to {} of {})",
            grouped(space.window.start),
            grouped(space.window.end),
            grouped(space.golden_steps)
        ),
    };
    let window = match &plan.functions[..] {
        [] => window,
        functions => format!(" in {}{window}", harmless(functions.join(", "))),
    };
    match space.regions.first().map(|region| region.first) {
        _ if plan.results => format!("{} of results{window}", amount(space.cells(), "bit")),
        Some(Site::Frame { .. }) => format!("{cells} on the line{window}"),
        Some(Site::Instruction) => format!("{steps}{window}"),
        _ => format!("{cells} × {steps} = {size}{window}"),
    }
}

fn time_to_failure(fit: Estimate) -> String {
    let years = |fit: f64| significant(FIT_HOURS / fit / HOURS_PER_YEAR);
    if fit.high == 0.0 {
        "no such fault causes a failure".into()
    } else if fit.value == 0.0 {
        format!("more than {}", counted(years(fit.high), "year"))
    } else if fit.low == fit.high {
        counted(years(fit.value), "year")
    } else {
        format!("{} [{} to {}] years", years(fit.value), years(fit.high), years(fit.low))
    }
}

fn comparison(summaries: &[Summary], plan: &Plan) -> String {
    let cells = |summary: &Summary| {
        let [failures, silent] =
            [Outcome::FAILURES, &[Outcome::Sdc]].map(|outcomes| absolute(summary, outcomes));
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
    let merit = if plan.faults == 1 { ", which unlike shares can be compared" } else { "" };
    format!("{BOLD}Absolute counts{BOLD:#}{merit}:\n{}", lines.collect::<String>())
}

fn absolute(summary: &Summary, outcomes: &[Outcome]) -> String {
    match summary.absolute(outcomes) {
        _ if summary.experiments(Outcome::ALL) == 0 => "not measured".into(),
        count if summary.is_representative() => estimate(count),
        Estimate { low, high, .. } => {
            format!("between {} and {}", grouped(low as u128), grouped(high.ceil() as u128))
        }
    }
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

/// `1 step`, `1,200 steps`
pub fn amount(count: impl Into<u128>, singular: &str) -> String {
    counted(grouped(count), singular)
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
