//! The table and chart of an analysis.

use crate::Working;
use crate::analysis::Tally;
use crate::working::row;
use crate::working::svg::{BLUE, Canvas, GREY, INK, RED};

const OUTCOMES: [(&str, &str); 4] =
    [("corrected", BLUE), ("detected", "#9cc7ec"), ("miscorrected", "#f0a03c"), ("missed", RED)];

fn counts(tally: &Tally) -> [u64; 4] {
    [tally.corrected, tally.detected, tally.miscorrected, tally.missed]
}

fn method(tally: &Tally) -> &'static str {
    if tally.exact { "exact" } else { "sampled" }
}

/// A count and its share, which is never rounded to none or all.
fn share(count: u64, tried: u64) -> String {
    match 100.0 * count as f64 / tried as f64 {
        _ if count == 0 => "0".into(),
        _ if count == tried => format!("{count} (100%)"),
        ..0.05 => format!("{count} (<0.1%)"),
        99.95.. => format!("{count} (>99.9%)"),
        percent => format!("{count} ({percent:.1}%)"),
    }
}

fn draw_bars(canvas: &mut Canvas, tallies: &[Tally]) {
    let (left, length, pitch) = (130, 560, 26);
    for (index, (name, colour)) in OUTCOMES.into_iter().enumerate() {
        canvas.rectangle((left + 145 * index, 2), (14, 14), colour, "none");
        canvas.text((left + 145 * index + 20, 9), "", INK, name);
    }
    for (tally, top) in tallies.iter().zip((30..).step_by(pitch)) {
        canvas.text((0, top + 10), "", INK, &tally.errors.to_string());
        let (mut so_far, mut x) = (0, 0);
        for (count, (_, colour)) in counts(tally).into_iter().zip(OUTCOMES).filter(|(count, _)| *count > 0) {
            so_far += count;
            // Even the rarest outcome gets a pixel.
            let end = ((length as f64 * so_far as f64 / tally.tried() as f64) as usize).max(x + 1);
            canvas.rectangle((left + x, top), (end - x, 20), colour, "none");
            x = end;
        }
        canvas.text((left + length + 12, top + 10), "", GREY, method(tally));
    }
}

/// A table of what a code did with each family of errors; as a picture, also a bar chart.
pub fn tallies(title: &str, tallies: &[Tally]) -> Working {
    let mut working = Working::new(title);
    draw_bars(working.figure(), tallies);
    let line = |tally: &Tally| {
        let shares = counts(tally).map(|count| share(count, tally.tried()));
        [row![tally.errors, method(tally), tally.tried()], shares.into()].concat()
    };
    let header =
        [row!["errors", "method", "tried"], OUTCOMES.map(|(name, _)| name.to_owned()).into()].concat();
    let section = working
        .section("Damage the word and decode it")
        .table("<<>", [header].into_iter().chain(tallies.iter().map(line)));
    section.gap().say(
        "Miscorrected and missed errors both deliver wrong data: after a repair, or with no sign at all.",
    );
    if let Some(fewest) = tallies.iter().filter(|tally| !tally.exact).map(Tally::tried).min() {
        section.say(format!(
            "Sampled rows are estimates. With 95% confidence, each share is within {:.1} percentage points, \
             and an outcome that was never seen is rarer than 3 in {fewest}.",
            98.0 / (fewest as f64).sqrt()
        ));
    }
    working
}
