//! What ends the runs that fail, and how soon.

use syndrome_faults::campaign::Outcome;

use super::by_function::AFRESH;
use super::chart::{Chart, caveat, left_out};
use super::histogram::{Column, Histogram};
use super::ranking;
use crate::campaign::table::grouped;
use crate::report::blame::{Culprit, failure_kind, heaviest_first};
use crate::report::series::Series;

const LATENCY: &str = "Latency of failures";
const UNTIMED: &str = "their signals cannot be told from the golden run’s own";
/// Fewer would be drawn too wide.
const FEWEST_COLUMNS: usize = 11;
const MOST_DECADES: usize = 10;

pub fn charts(series: &Series) -> String {
    match (series.symptoms.causes.is_empty(), series.symptoms.unrecorded > 0.0) {
        (true, false) => String::new(),
        (true, true) => left_out(
            "Causes and latency",
            &format!("An earlier release stored the rows without them; {AFRESH}"),
        ),
        (false, _) => causes(series) + &latency(series),
    }
}

fn causes(series: &Series) -> String {
    let culprit =
        |(cause, &tally): (&String, _)| Culprit { name: cause.clone(), detail: meaning(cause).into(), tally };
    let mut causes: Vec<_> = series.symptoms.causes.iter().map(culprit).collect();
    causes.sort_by_key(|cause| heaviest_first(cause.tally.total()));
    let note =
        r#"<p class="note">A wrong result that nothing notices has neither a cause nor a latency.</p>"#;
    ranking::chart(
        "causes",
        "Causes of failures",
        &causes,
        causes.len(),
        series,
        &(unrecorded(series) + note),
    )
}

fn meaning(cause: &str) -> &'static str {
    match cause.split_once(':').unwrap_or((cause, "")) {
        ("label", _) => "the run reached this label",
        ("guard", "text") => "a write to code",
        ("guard", _) => "an access to unused memory",
        ("nmi", _) => "an error in memory",
        ("disk", _) => "a sector could not be read",
        ("serial", _) => "a parity or framing error",
        ("device", _) => "a disk’s or the line’s error",
        ("halt", _) => "halted for good",
        ("step-limit", _) => "ran for too long",
        ("work-limit", _) => "system calls did too much",
        ("input", _) => "waited for input in vain",
        _ => "",
    }
}

fn unrecorded(series: &Series) -> String {
    if series.symptoms.unrecorded == 0.0 {
        return String::new();
    }
    let loud = series.summary.exposure(&[Outcome::Crash, Outcome::Hang, Outcome::Detected]);
    caveat(&format!(
        "This lacks {} of the crashes, hangs and detections, which an earlier release stored without cause or latency.",
        ranking::share(series.symptoms.unrecorded, loud)
    ))
}

fn latency(series: &Series) -> String {
    let mut bins = series.symptoms.latencies.clone();
    if series.steps_are_unknown {
        return left_out(LATENCY, "It needs the steps at which the functions of <code>--in</code> ran.");
    } else if bins.is_empty() {
        return left_out(LATENCY, &format!("The failures have none: {UNTIMED}."));
    }
    bins.resize(bins.len().max(FEWEST_COLUMNS), Default::default());
    let whole: f64 = bins.iter().flatten().sum();
    let column = |(digits, &parts): (usize, _)| {
        let name = match digits {
            0 => "0 steps".into(),
            1 => "1 step".into(),
            _ => format!("{} to {} steps", grouped(1_u128 << (digits - 1)), grouped((1_u128 << digits) - 1)),
        };
        Column { name, parts, whole }
    };
    let histogram = Histogram {
        columns: bins.iter().enumerate().map(column).collect(),
        ticks: ticks(bins.len()),
        across: "steps from the fault to the cause (log scale)",
        upwards: "Failures with a cause",
    };
    let has_hangs = failure_kind(Outcome::Hang).is_some_and(|hang| bins.iter().any(|bin| bin[hang] > 0.0));
    let mut notes = unrecorded(series);
    notes.extend(has_hangs.then(|| caveat("A hang that runs on counts until its limit.")));
    if series.symptoms.untimed > 0.0 {
        let share = ranking::share(series.symptoms.untimed, series.symptoms.untimed + whole);
        notes += &caveat(&format!("This lacks {share} of the failures with a cause: {UNTIMED}."));
    }
    Chart::new("latency", LATENCY).around(&(histogram.figure(series) + &notes))
}

/// The first column is for 0, and each further one doubles.
fn ticks(columns: usize) -> Vec<(f64, String)> {
    let decades = (0..).map(|power| (1.0 + f64::from(power) * 10_f64.log2(), power));
    let decades: Vec<_> = decades.take_while(|&(position, _)| position <= columns as f64).collect();
    let label =
        |power| if power < 3 { 10_u32.pow(power).to_string() } else { format!("10<sup>{power}</sup>") };
    let shown = decades.iter().step_by(decades.len().div_ceil(MOST_DECADES));
    let zero = (columns <= 32).then(|| (0.25, "0".into()));
    zero.into_iter().chain(shown.map(|&(position, power)| (position, label(power)))).collect()
}
