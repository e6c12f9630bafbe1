//! The cards at the top, which answer how often it fails, under what least, and where.

use syndrome_faults::campaign::{Estimate, Outcome};

use super::markup::{bare_count, interval, label, rounded, text};
use crate::campaign::table::{percent, significant};
use crate::host::text::counted;
use crate::report::blame::Tally;
use crate::report::places::Group;
use crate::report::series::Series;

const SILENT: &[Outcome] = &[Outcome::Sdc];
const MOST_NAMES: usize = 4;
/// A percentage of fewer would claim more than the sample knows.
const FEW_FAILURES: f64 = 100.0;
/// Equal counts that were summed in different ways differ by no more than this factor.
const ROUNDING: f64 = 1.0 + 4.0 * f64::EPSILON;

pub fn cards(all: &[Series]) -> String {
    let representative: Vec<_> = all.iter().filter(|series| series.summary.is_representative()).collect();
    let mut cards = match representative[..] {
        [] | [_] => {
            let series = representative.first().copied().unwrap_or(&all[0]);
            let whose = whose(series, all);
            share(&format!("Faults that fail{whose}"), series, Outcome::FAILURES)
                + &share(&format!("Faults that fail silently{whose}"), series, SILENT)
        }
        _ => {
            fewest("Fewest failures", all, Outcome::FAILURES) + &fewest("Fewest silent failures", all, SILENT)
        }
    };
    if let Some(series) = representative.iter().find(|series| series.summary.weight(Outcome::FAILURES) > 0) {
        cards.extend(function(series, all));
        let places = series.rankings.places.iter().filter(|&(&group, _)| group != Group::Instruction);
        let place = places
            .filter_map(|(_, ranking)| ranking.first())
            .max_by(|a, b| a.tally.total().total_cmp(&b.tally.total()));
        cards.extend(
            place.map(|place| worst("Most vulnerable place", &place.name, &place.tally, "", series, all)),
        );
        cards.extend(
            series
                .rankings
                .lines
                .first()
                .map(|line| worst("Most vulnerable line", &line.name, &line.tally, "", series, all)),
        );
    }
    format!(r#"<section class="cards" id="answer">{cards}</section>"#)
}

fn whose(series: &Series, all: &[Series]) -> String {
    if all.len() > 1 { format!(" for <b>{}</b>", label(series, all)) } else { String::new() }
}

fn card(title: &str, value: &str, note: &str) -> String {
    format!(r#"<div class="card"><h2>{title}</h2><p class="value">{value}</p><p>{note}</p></div>"#)
}

fn share(title: &str, series: &Series, outcomes: &[Outcome]) -> String {
    let share = series.summary.share(outcomes);
    let note = match series.absolute(outcomes) {
        None => {
            let [low, high] = [share.low, share.high].map(percent);
            return card(
                title,
                "Not known yet",
                &format!("between {low} and {high}, by the part that has been tried"),
            );
        }
        Some(count) if count.low == count.high => format!("an absolute count of {}", bare_count(count)),
        Some(_) => format!("{}, at 95% confidence", interval(share, percent)),
    };
    card(title, &percent(share.value), &note)
}

/// Names every series whose interval reaches that of the best, since the campaigns do not tell those apart.
fn fewest(title: &str, all: &[Series], outcomes: &[Outcome]) -> String {
    let counts: Vec<(String, Estimate)> =
        all.iter().filter_map(|series| Some((label(series, all), series.absolute(outcomes)?))).collect();
    let by_value = |a: &&(String, Estimate), b: &&(String, Estimate)| {
        a.1.value.total_cmp(&b.1.value).then(a.1.high.total_cmp(&b.1.high))
    };
    let Some((_, best)) = counts.iter().min_by(by_value) else { return String::new() };
    let (mut tied, beaten): (Vec<_>, Vec<_>) =
        counts.iter().partition(|(_, count)| count.low <= best.high * ROUNDING);
    tied.sort_by(by_value);

    let least = match best.value {
        0.0 if best.high > 0.0 => format!("0 seen (under {})", rounded(best.high)),
        _ => bare_count(*best),
    };
    let Some((rival, count)) = beaten.first() else {
        let is_exact = counts.iter().all(|(_, count)| count.low == count.high);
        return match is_exact {
            true => card(title, "No difference", &format!("{least} in each")),
            false => card(title, "Too close to call", "the intervals overlap; more runs narrow them"),
        };
    };
    let mut names: Vec<_> = tied.iter().take(MOST_NAMES).map(|(name, _)| name.clone()).collect();
    names.extend((tied.len() > MOST_NAMES).then(|| format!("{}&nbsp;more", tied.len() - MOST_NAMES)));
    let too_close = tied.iter().any(|(_, count)| count.value > best.value * ROUNDING);
    let doubt = if too_close { "; too close to rank among themselves" } else { "" };
    card(
        title,
        &names.join(", "),
        &format!("{least}, against {} for <b>{rival}</b>{doubt}", bare_count(*count)),
    )
}

/// None if there is no choice, or if the failures of unknown functions could change it.
fn function(series: &Series, all: &[Series]) -> Option<String> {
    let (named, unknown): (Vec<_>, Vec<_>) =
        series.functions.as_ref().ok()?.iter().partition(|function| function.name.is_some());
    let [first, second, ..] = named[..] else { return None };
    let unknown = unknown.first().map_or(0.0, |unknown| unknown.tally.total());
    if second.tally.total() + unknown > first.tally.total() {
        return None;
    }
    let is_close =
        series.scaled(second.tally.total())?.high * ROUNDING >= series.scaled(first.tally.total())?.low;
    let rival = text(second.name.as_ref()?);
    let doubt = if is_close { format!("; <code>{rival}</code> may have as many") } else { String::new() };
    Some(worst("Most vulnerable function", first.name.as_ref()?, &first.tally, &doubt, series, all))
}

fn worst(title: &str, name: &str, tally: &Tally, doubt: &str, series: &Series, all: &[Series]) -> String {
    let (own, failures) = (tally.total(), series.summary.exposure(Outcome::FAILURES));
    let note = if failures < FEW_FAILURES && !series.summary.space().exhaustive {
        format!("{own} of only {}{}", counted(failures, "failed run"), whose(series, all))
    } else {
        format!("{}% of the failures{}", significant(100.0 * own / failures), whose(series, all))
    };
    card(title, &format!("<code>{}</code>", text(name)), &(note + doubt))
}
