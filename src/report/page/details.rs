//! Each series on its own: its map, what is most vulnerable, and failures to replay.

use syndrome_faults::campaign::{Experiment, Outcome};

use super::chart::{Chart, caveat};
use super::markup::{
    copy_button, key, label, number_cell, replay_command, table, text, untagged, whole_text,
};
use super::{by_bit, by_function, picture, ranking, setup, symptoms};
use crate::campaign::table::{amount, fault_space, grouped};
use crate::report::blame::file_name;
use crate::report::places::Group;
use crate::report::series::Series;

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
        _ => {
            let panels = [by_bit::charts(series), symptoms::charts(series)];
            let panels = panels.map(|charts| format!(r#"<div class="panels">{charts}</div>"#)).concat();
            [by_function::chart(series), rankings(series), panels, examples(series, &command)].concat()
        }
    };
    let (label, space) = (label(series, all), series.summary.space());
    format!(
        r#"<article id="series-{index}" data-replay="{command}" data-subject="{}"><p class="note"><b>{label}</b>: {}. The fault space is {}.</p>
{}{failures}</article>
"#,
        subject(series),
        extent(series),
        whole_text(&fault_space(series.plan(), space)),
        map(series)
    )
}

/// What a saved chart says beneath its title.
fn subject(series: &Series) -> String {
    let description = series.source.database.description();
    let (program, faults) =
        (text(file_name(description.subject.program.name())), setup::faults(&description.plan));
    let first = if description.plan.faults > 1 { "; a run counts where its first one struck" } else { "" };
    format!(
        "{program}, ECC {}: {}. {}{first}.",
        series.summary.space().ecc,
        extent(series),
        untagged(&faults)
    )
}

fn map(series: &Series) -> String {
    let mut figure = picture::figure(&series.map);
    if series.steps_are_unknown {
        figure += &caveat(
            "The steps of the chosen functions could not be found, so each row is drawn at its last.",
        );
    }
    Chart::new("map", "Map of the fault space").around(&figure)
}

fn extent(series: &Series) -> String {
    let (space, made) = (series.summary.space(), series.summary.experiments(Outcome::ALL));
    match (series.summary.is_complete(), space.exhaustive) {
        (true, true) => format!("every fault, in {}", amount(made, "experiment")),
        (true, false) => format!("a sample of {}", amount(made, "experiment")),
        (false, _) => {
            format!("only {} of {}", grouped(made), amount(space.ids.end - space.ids.start, "experiment"))
        }
    }
}

fn rankings(series: &Series) -> String {
    let ranking = |name, what, worst, failing| {
        ranking::chart(name, &format!("Most vulnerable {what}"), worst, failing, series, "")
    };
    let places = series.rankings.places.iter().filter_map(|(group, culprits)| {
        let (name, what) = match group {
            Group::Register => ("registers", "registers"),
            Group::Memory => ("variables", "variables and memory"),
            Group::Disk => ("sectors", "sectors"),
            Group::Serial => ("bytes", "bytes on the line"),
            Group::Instruction => return None,
        };
        Some(ranking(name, what, culprits, culprits.len()))
    });
    let lines = &series.rankings.lines;
    let lines =
        (!lines.is_empty()).then(|| ranking("lines", "source lines", lines, series.rankings.failing_lines));
    let plan = series.plan();
    let joins_steps = series.summary.space().exhaustive && plan.prune && plan.duration.is_none();
    let note = match (series.rankings.places.contains_key(&Group::Register), joins_steps) {
        (false, _) => "",
        _ if plan.results => r#"<p class="note">A damaged result is blamed on the line that wrote it.</p>"#,
        (true, true) => {
            r#"<p class="note">A general register’s fault is blamed on the line that next reads it.</p>"#
        }
        (true, false) => {
            r#"<p class="note">A register’s fault is blamed on the line that was about to run.</p>"#
        }
    };
    format!(r#"<div class="rankings">{}</div>{note}"#, places.chain(lines).collect::<String>())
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
