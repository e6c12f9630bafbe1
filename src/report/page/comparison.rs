//! The tables that set schemes and databases side by side.

use std::collections::BTreeMap;

use syndrome_faults::campaign::{Estimate, Outcome};

use super::markup::{
    OUTCOMES, bar, count, exact_count, interval, key, label, legend, number_cell, table, text,
};
use crate::campaign::table::{percent, significant};
use crate::report::blame::{FAILURES, Tally};
use crate::report::places::Group;
use crate::report::series::Series;

const MOST_PLACES: usize = 10;
/// More columns than this do not fit beside each other.
const MOST_SERIES_BY_PLACE: usize = 8;

pub fn sections(all: &[Series]) -> String {
    if all.len() == 1 { outcomes(all) } else { failures(all) + &outcomes(all) + &by_place(all) }
}

fn name_cell(index: usize, all: &[Series]) -> String {
    let unfinished = if all[index].summary.is_complete() { "" } else { "<small>unfinished</small>" };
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
    format!(
        r#"<section id="failures"><div class="heading"><h2>Absolute failure counts</h2>{}</div>
<p class="note">The share of faults that fail × the fault space (cells × steps). Compare these: a protected program
has more cells or more steps, so more faults hit it.</p>{}</section>"#,
        legend(&FAILURES),
        table("failures", &headings, rows)
    )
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
    let rows = all.iter().enumerate().map(|(index, series)| {
        let shares = OUTCOMES.map(|outcome| (outcome, series.summary.share(&[outcome])));
        let chart = bar(shares.map(|(outcome, share)| (outcome, share.value)), 1.0, None);
        let cell = if series.summary.is_representative() { share_cell } else { bounds_cell };
        let numbers = shares.map(|(_, share)| cell(share)).concat();
        format!(r#"{}<td class="chart">{chart}</td>{numbers}"#, name_cell(index, all))
    });
    let keys = OUTCOMES.map(|outcome| format!("#{}", key(outcome)));
    let headings: Vec<_> = [String::new(), String::new()].into_iter().chain(keys).collect();
    format!(
        r#"<section id="outcomes"><h2>Outcomes</h2>
<p class="note">The share of faults that end in each way. The first four are failures.</p>{}</section>"#,
        table("outcomes", &headings, rows)
    )
}

fn share_cell(share: Estimate) -> String {
    let range =
        if share.low < share.high { interval(share, percent).replace("% to ", "–") } else { String::new() };
    match share.value {
        0.0 => format!(r#"<td class="number zero">0<small>{range}</small></td>"#),
        value => number_cell(&format!("{}<small>{range}</small>", percent(value))),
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
    let most = |tallies: &[Tally]| {
        let counts = all.iter().zip(tallies).filter_map(|(series, tally)| series.scaled(tally.total()));
        counts.map(|count| count.value).fold(0.0, f64::max)
    };
    let mut places: Vec<_> = places.into_iter().collect();
    places.sort_by(|a, b| most(&b.1).total_cmp(&most(&a.1)));
    let Some(full) = places.first().map(|(_, tallies)| most(tallies)).filter(|&most| most > 0.0) else {
        return String::new();
    };
    let rows = places.iter().take(MOST_PLACES).map(|(name, tallies)| {
        let cells = all.iter().zip(tallies).map(|(series, tally)| place_cell(series, tally, full));
        format!(r#"<th scope="row"><code>{}</code></th>{}"#, text(name), cells.collect::<String>())
    });
    let labels = all.iter().map(|series| label(series, all));
    let headings: Vec<_> = ["Place".into()].into_iter().chain(labels).collect();
    format!(
        r#"<section id="by-place"><h2>Failures by place</h2>
<p class="note">Absolute counts in the worst places, matched by name.</p>{}</section>"#,
        table("by-place", &headings, rows)
    )
}

fn place_cell(series: &Series, tally: &Tally, full: f64) -> String {
    let parts = FAILURES.into_iter().zip(tally.weights);
    let chart =
        bar(parts.filter_map(|(kind, weight)| Some((kind, series.scaled(weight)?.value))), full, None);
    format!("<td>{}{chart}</td>", count(series.scaled(tally.total())))
}
