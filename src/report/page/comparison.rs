//! The tables that set schemes and databases side by side.

use std::collections::BTreeMap;

use syndrome_faults::campaign::{Estimate, Outcome};

use super::chart::{Chart, failures_axis};
use super::markup::{
    OUTCOMES, bar, count, exact_count, failures_bar, key, label, legend, number_cell, share_cell, table, text,
};
use crate::campaign::table::{percent, significant};
use crate::report::blame::{FAILURES, Tally, heaviest_first};
use crate::report::places::Group;
use crate::report::series::Series;

const MOST_PLACES: usize = 10;
/// More columns than this do not fit beside each other.
const MOST_SERIES_BY_PLACE: usize = 8;

pub fn sections(all: &[Series]) -> String {
    if all.len() == 1 { outcomes(all) } else { failures(all) + &outcomes(all) + &by_place(all) }
}

fn name_cell(index: usize, all: &[Series]) -> String {
    let unfinished =
        if all[index].summary.is_complete() { "" } else { r#"<small class="unfinished">unfinished</small>"# };
    format!(r##"<th scope="row"><a href="#series-{index}">{}</a>{unfinished}</th>"##, label(&all[index], all))
}

fn failures(all: &[Series]) -> String {
    let totals = all.iter().filter_map(|series| series.absolute(Outcome::FAILURES));
    let full = totals.map(|total| total.high).fold(f64::MIN_POSITIVE, f64::max);
    let first = all[0].absolute(Outcome::FAILURES);
    let rows = all.iter().enumerate().map(|(index, series)| {
        let total = series.absolute(Outcome::FAILURES);
        let parts = FAILURES.into_iter().filter_map(|kind| Some((kind, series.absolute(&[kind])?.value)));
        let numbers = [
            count(total),
            if index == 0 { String::new() } else { ratio(total, first) },
            count(series.absolute(&[Outcome::Sdc])),
            exact_count(series.summary.space().size() as f64),
            format!("{}%", significant(100.0 * series.summary.space().overhead())),
        ];
        let numbers = numbers.map(|number| number_cell(&number)).concat();
        format!(r#"{}<td class="chart">{}</td>{numbers}"#, name_cell(index, all), bar(parts, full, total))
    });
    let headings = ["", "", "#Failures", "#Against the first", "#Silent", "#Fault space", "#Extra storage"];
    let note = format!(
        r#"<p class="note">The share of faults that fail × the fault space ({}). Compare these: a protected program
has more cells or more steps, so more faults hit it.</p>"#,
        all[0].unit()
    );
    Chart::bars("failures", "Absolute failure counts", &failures_axis(all), full, &[2, 4])
        .beside(&legend(&FAILURES))
        .section("failures", &(note + &table("failures", &headings, rows)))
}

fn ratio(count: Option<Estimate>, first: Option<Estimate>) -> String {
    let Some((count, first)) = count.zip(first).filter(|(_, first)| first.value > 0.0) else {
        return "–".into();
    };
    let is_sampled = count.low < count.high || first.low < first.high;
    let overlaps = is_sampled && count.low <= first.high && first.low <= count.high;
    let doubt = if overlaps { "<small>intervals overlap</small>" } else { "" };
    match count.value {
        0.0 if count.high > 0.0 => format!("&lt; {}×{doubt}", significant(count.high / first.value)),
        _ => format!("{}×{doubt}", significant(count.value / first.value)),
    }
}

fn outcomes(all: &[Series]) -> String {
    let is_lenient = all.iter().any(|series| series.accepted > 0.0);
    let rows = all.iter().enumerate().map(|(index, series)| {
        let shares = OUTCOMES.map(|outcome| (outcome, series.summary.share(&[outcome])));
        let chart = bar(shares.map(|(outcome, share)| (outcome, share.value)), 1.0, None);
        let cell = if series.summary.is_representative() { share_cell } else { bounds_cell };
        let mut numbers = shares.map(|(_, share)| cell(share)).concat();
        numbers.extend(is_lenient.then(|| accepted_cell(series)));
        format!(r#"{}<td class="chart">{chart}</td>{numbers}"#, name_cell(index, all))
    });
    let keys = OUTCOMES.map(|outcome| format!("#{}", key(outcome)));
    let mut headings: Vec<_> = [String::new(), String::new()].into_iter().chain(keys).collect();
    let mut note = String::from("The share of faults that end in each way. The first four are failures.");
    if is_lenient {
        headings.push("#accepted".into());
        note += " An accepted result differs, but was let pass: it also counts under the outcome of an equal one.";
    }
    let body = format!(r#"<p class="note">{note}</p>{}"#, table("outcomes", &headings, rows));
    Chart::bars("outcomes", "Outcomes", "faults (%)", 100.0, &[]).section("outcomes", &body)
}

fn accepted_cell(series: &Series) -> String {
    match series.summary.is_representative() {
        true => share_cell(series.share(series.accepted, series.summary.exposure(Outcome::ALL))),
        false => number_cell("–"),
    }
}

fn bounds_cell(share: Estimate) -> String {
    number_cell(&format!("–<small>{} to {}</small>", percent(share.low), percent(share.high)))
}

/// Shows which variables a change to the program has helped, and where it has added failures.
fn by_place(all: &[Series]) -> String {
    let is_one_database = all.iter().all(|series| std::ptr::eq(series.source, all[0].source));
    if is_one_database || all.len() > MOST_SERIES_BY_PLACE {
        return String::new();
    }
    let mut places = BTreeMap::new();
    for (index, series) in all.iter().enumerate() {
        for (_, ranking) in series.rankings.places.iter().filter(|&(&group, _)| group != Group::Instruction) {
            for place in ranking {
                let tallies = places.entry(&place.name).or_insert_with(|| vec![Tally::default(); all.len()]);
                tallies[index].add(&place.tally);
            }
        }
    }
    let most = |tallies: &[Tally], part: fn(Estimate) -> f64| {
        let counts = all.iter().zip(tallies).filter_map(|(series, tally)| series.scaled(tally.total()));
        counts.map(part).fold(0.0, f64::max)
    };
    let mut places: Vec<_> = places.into_iter().collect();
    places.sort_by_cached_key(|(_, tallies)| heaviest_first(most(tallies, |count| count.value)));
    places.truncate(MOST_PLACES);
    let full = places.iter().map(|(_, tallies)| most(tallies, |count| count.high)).fold(0.0, f64::max);
    if full == 0.0 {
        return String::new();
    }
    let rows = places.iter().map(|(name, tallies)| {
        let cells = all.iter().zip(tallies).map(|(series, tally)| place_cell(series, tally, full));
        format!(r#"<th scope="row"><code>{}</code></th>{}"#, text(name), cells.collect::<String>())
    });
    let labels = all.iter().map(|series| label(series, all));
    let headings: Vec<_> = ["Place".into()].into_iter().chain(labels).collect();
    let note = r#"<p class="note">Absolute counts in the worst places, matched by name.</p>"#;
    Chart::bars("places", "Failures by place", &failures_axis(all), full, &[1])
        .section("by-place", &format!("{note}{}", table("by-place", &headings, rows)))
}

fn place_cell(series: &Series, tally: &Tally, full: f64) -> String {
    format!("<td>{}{}</td>", count(series.scaled(tally.total())), failures_bar(tally, full, series))
}
