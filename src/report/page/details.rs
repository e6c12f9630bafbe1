//! Each series on its own: its map, what is most vulnerable, and failures to replay.

use syndrome_faults::campaign::{Experiment, Outcome};

use super::markup::{bar, count, key, label, number_cell, replay_command, table, text, whole_text};
use super::picture;
use crate::campaign::table::{amount, fault_space, grouped};
use crate::report::blame::{Culprit, FAILURES};
use crate::report::places::Group;
use crate::report::series::Series;

const ROWS_RANKED: usize = 10;

pub fn section(all: &[Series]) -> String {
    let tab = |(index, series)| format!(r##"<a href="#series-{index}">{}</a>"##, label(series, all));
    let tabs: String = all.iter().enumerate().filter(|_| all.len() > 1).map(tab).collect();
    let articles: String = (0..all.len()).map(|index| article(index, all)).collect();
    format!(
        r#"<section id="details"><h2>Where and when it fails</h2><nav class="tabs">{tabs}</nav>{articles}</section>"#
    )
}

fn article(index: usize, all: &[Series]) -> String {
    let series = &all[index];
    let command = whole_text(&replay_command(&series.source.path));
    let failures = match (series.summary.weight(Outcome::FAILURES), series.summary.space().exhaustive) {
        (0, true) if series.summary.is_complete() => {
            r#"<p class="clean">No fault causes a failure.</p>"#.into()
        }
        (0, true) => {
            r#"<p class="note">No experiment has failed so far, which says nothing of the rest.</p>"#.into()
        }
        (0, _) => r#"<p class="clean">No experiment failed.</p>"#.into(),
        _ if !series.summary.is_representative() => examples(series, &command),
        _ => rankings(series) + &examples(series, &command),
    };
    format!(
        r#"<article id="series-{index}" data-replay="{command}"><p class="note"><b>{}</b>: {}</p>
{}{failures}</article>
"#,
        label(series, all),
        extent(series),
        picture::figure(&series.map)
    )
}

fn extent(series: &Series) -> String {
    let (space, made) = (series.summary.space(), series.summary.experiments(Outcome::ALL));
    let extent = match (series.summary.is_complete(), space.exhaustive) {
        (true, true) => format!("every fault, in {}", amount(made, "experiment")),
        (true, false) => format!("a sample of {}", amount(made, "experiment")),
        (false, _) => {
            format!("only {} of {}", grouped(made), amount(space.ids.end - space.ids.start, "experiment"))
        }
    };
    format!(
        "{extent}. The fault space is {}.",
        fault_space(&series.source.database.description().plan, space)
    )
}

fn rankings(series: &Series) -> String {
    let places = series.rankings.places.iter().filter_map(|(group, culprits)| {
        let what = match group {
            Group::Register => "registers",
            Group::Memory => "variables and memory",
            Group::Disk => "sectors",
            Group::Serial => "bytes on the line",
            Group::Instruction => return None,
        };
        Some(ranking(what, culprits, culprits.len(), series))
    });
    let lines = &series.rankings.lines;
    let lines =
        (!lines.is_empty()).then(|| ranking("source lines", lines, series.rankings.failing_lines, series));
    let plan = &series.source.database.description().plan;
    let joins_steps = series.summary.space().exhaustive && plan.prune && plan.duration.is_none();
    let note = match (series.rankings.places.contains_key(&Group::Register), joins_steps) {
        (false, _) => "",
        (true, true) => {
            r#"<p class="note">A general register’s fault is blamed on the line that next reads it.</p>"#
        }
        (true, false) => {
            r#"<p class="note">A register’s fault is blamed on the line that was about to run.</p>"#
        }
    };
    format!(r#"<div class="rankings">{}</div>{note}"#, places.chain(lines).collect::<String>())
}

/// `worst` are the first of `failing` places or lines.
fn ranking(what: &str, worst: &[Culprit], failing: usize, series: &Series) -> String {
    let failures = series.summary.exposure(Outcome::FAILURES);
    let full = worst.first().map_or(1.0, |culprit| culprit.tally.total());
    let rows = worst.iter().take(ROWS_RANKED).map(|Culprit { name, detail, tally }| {
        let (name, detail) = (text(name), text(detail));
        let chart = bar(FAILURES.into_iter().zip(tally.weights), full, None);
        let share = match 100.0 * tally.total() / failures {
            ..0.05 => "&lt;0.1%".into(),
            share => format!("{share:.1}%"),
        };
        let example = tally.example().map_or(String::new(), |id| copy_button(id, &id.to_string()));
        let numbers = [count(series.scaled(tally.total())), share, example].map(|cell| number_cell(&cell));
        format!(
            r#"<th scope="row"><code>{name}</code><small title="{detail}">{detail}</small></th><td class="chart">{chart}</td>{}"#,
            numbers.concat()
        )
    });
    let more = match failing.saturating_sub(ROWS_RANKED) {
        0 => String::new(),
        more => format!(r#"<p class="note">And {} more.</p>"#, grouped(more as u64)),
    };
    let table = table("ranking", &["", "", "#Failures", "#Share", "#Replay"], rows);
    format!("<div><h3>Most vulnerable {what}</h3>{table}{more}</div>")
}

fn copy_button(id: u64, caption: &str) -> String {
    format!(r#"<button data-id="{id}" title="Copy the command that replays it">{caption}</button>"#)
}

fn examples(series: &Series, command: &str) -> String {
    let rows = series.examples.iter().map(|(Experiment { id, outcome, fault, .. }, place)| {
        format!(
            r#"<td>{}</td><td><code>{}</code><small>{}</small></td><td><code class="command">{command} {id}</code></td>{}"#,
            key(*outcome),
            text(place),
            text(fault),
            number_cell(&copy_button(*id, "Copy"))
        )
    });
    format!("<h3>Failures to replay</h3>{}", table("examples", &["Outcome", "Fault", "Command", ""], rows))
}
