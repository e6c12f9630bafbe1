//! The table that answers which function to harden first.

use syndrome_faults::campaign::Outcome;

use super::chart::{Chart, caveat, failures_axis, left_out};
use super::markup::{count, exact_count, legend, number_cell, share_cell, table, text};
use super::ranking;
use crate::report::blame::FAILURES;
use crate::report::functions::Function;
use crate::report::places::Group;
use crate::report::series::Series;

/// The C library alone can fill ten.
const ROWS: usize = 25;
const TITLE: &str = "Vulnerability by function";
pub const AFRESH: &str = "<code>syndrome resume X.db --out Y.db</code> makes every row afresh.";

pub fn chart(series: &Series) -> String {
    let functions = match &series.functions {
        Err(reason) => {
            let cause = "A pruned row may stand for steps in several functions, and those could not be found";
            return left_out(TITLE, &format!("{cause}: {}. A sample has this chart.", text(reason)));
        }
        Ok(functions) if functions.iter().all(|function| function.name.is_none()) => {
            return left_out(TITLE, &why_nameless(series));
        }
        Ok(functions) => functions,
    };
    let worst = &functions[..functions.len().min(ROWS)];
    let full = ranking::full(worst.iter().map(|function| &function.tally), series);
    let rows = worst.iter().map(|function| row(function, full, series));
    let denominator = if series.summary.space().exhaustive { "#Faults in it" } else { "#Runs in it" };
    let headings = ["", "", "#Failures", "#Share", "#Silent", denominator, "#Of those, fail", "#Replay"];
    let body = [
        format!(r#"<p class="note">{}</p>"#, explanation(series)),
        table("ranking functions", &headings, rows),
        ranking::more_than(ROWS, functions.len()),
        unknown(functions, series),
    ];
    Chart::bars("functions", TITLE, &failures_axis([series]), full, &[2, 5, 6])
        .beside(&legend(&FAILURES))
        .around(&body.concat())
}

fn row(Function { name, tally, faults }: &Function, full: f64, series: &Series) -> String {
    format!(
        r#"<th scope="row"><code>{}</code></th>{}{}{}{}{}"#,
        name.as_deref().map_or("(unknown)".into(), text),
        ranking::figures(tally, full, series),
        number_cell(&count(series.scaled(tally.weight(Outcome::Sdc)))),
        number_cell(&exact_count(*faults)),
        share_cell(series.share(tally.total(), *faults)),
        ranking::example(tally),
    )
}

fn explanation(series: &Series) -> String {
    let whose = match series.plan().results {
        true => "A fault counts for the function that wrote the result.",
        false => "A fault counts for the function that was running when it struck.",
    };
    let mut groups = series.rankings.places.keys();
    let advice = match groups.any(|group| matches!(group, Group::Memory | Group::Disk | Group::Serial)) {
        true => {
            "Outside the registers it may lie until another function reads it, so look at the places too."
        }
        false => "Hardening the first can remove the most failures, whatever share of its faults fail.",
    };
    format!("{whose} {advice}")
}

fn why_nameless(series: &Series) -> String {
    match series.source.database.description().subject.program.debug_info().symbols() {
        [] => {
            "The program has no symbols. Give its campaign <code>--symbols</code>, or do not strip it.".into()
        }
        _ => format!(
            "No row names a function. Either the code has no symbols, or an earlier release stored the rows; {AFRESH}"
        ),
    }
}

fn unknown(functions: &[Function], series: &Series) -> String {
    let Some(unknown) = functions.iter().find(|function| function.name.is_none()) else {
        return String::new();
    };
    // Only a crash, hang or detection shows whether its row is an old one.
    let may_be_old = series.symptoms.unrecorded > 0.0 || series.symptoms.causes.is_empty();
    caveat(&format!(
        "The function is unknown for {} of the faults and {} of the failures, as in code without a symbol{}.",
        ranking::share(unknown.faults, series.summary.exposure(Outcome::ALL)),
        ranking::share(unknown.tally.total(), series.summary.exposure(Outcome::FAILURES)),
        if may_be_old { ", or in rows that an earlier release stored" } else { "" }
    ))
}
