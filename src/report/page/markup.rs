//! The small pieces of HTML that all parts of the page share. All that comes from a file passes through [`text`].

use std::borrow::Cow;
use std::path::Path;

use syndrome_faults::campaign::{Estimate, Outcome};

use crate::campaign::table::{grouped, percent, significant};
use crate::host::text::is_steering;
use crate::report::blame::{FAILURES, Tally};
use crate::report::series::Series;

/// Every outcome, in the order in which they are drawn.
pub const OUTCOMES: [Outcome; 7] = {
    let [a, b, c, d] = FAILURES;
    [a, b, c, d, Outcome::Recovered, Outcome::Corrected, Outcome::Masked]
};
const MOST_CHARACTERS: usize = 100;
/// Stands for a path that no quoting makes safe to paste.
const PLACEHOLDER_PATH: &str = "X.db";

/// A name or a line, cut if it is long, for an element or a quoted attribute.
pub fn text(raw: &str) -> String {
    match raw.char_indices().nth(MOST_CHARACTERS) {
        Some((end, _)) => whole_text(&raw[..end]) + "…",
        None => whole_text(raw),
    }
}

/// The same, however long it is.
pub fn whole_text(raw: &str) -> String {
    let mut html = String::with_capacity(raw.len());
    for character in raw.chars() {
        match character {
            '&' | '<' | '>' | '"' | '\'' => html += &format!("&#{};", u32::from(character)),
            _ if is_steering(character) => html.push(char::REPLACEMENT_CHARACTER),
            _ => html.push(character),
        }
    }
    html
}

/// The command that replays an experiment when its id is added, quoted for a POSIX shell.
pub fn replay_command(database: &Path) -> String {
    let path = database.to_str().filter(|path| !path.contains(is_steering)).unwrap_or(PLACEHOLDER_PATH);
    let path = if path.starts_with('-') { format!("./{path}") } else { path.into() };
    format!("syndrome replay {}", shlex::try_quote(&path).unwrap_or(Cow::Borrowed(PLACEHOLDER_PATH)))
}

/// For an attribute, some HTML that has no tags but `code`.
pub fn untagged(html: &str) -> String {
    html.replace("<code>", "").replace("</code>", "")
}

/// What tells a series from the others on the page.
pub fn label(series: &Series, all: &[Series]) -> String {
    let (ecc, database) = (series.summary.space().ecc, text(&series.source.label));
    if all.iter().all(|other| std::ptr::eq(other.source, series.source)) {
        ecc.to_string()
    } else if all.iter().all(|other| other.summary.space().ecc == ecc) {
        database
    } else {
        format!("{database} · {ecc}")
    }
}

/// An outcome's colour and name.
pub fn key(outcome: Outcome) -> String {
    format!(r#"<span class="key" title="{}"><i class="{outcome}"></i>{outcome}</span>"#, meaning(outcome))
}

pub fn legend(outcomes: &[Outcome]) -> String {
    format!(r#"<p class="legend">{}</p>"#, outcomes.iter().copied().map(key).collect::<String>())
}

pub fn meaning(outcome: Outcome) -> &'static str {
    match outcome {
        Outcome::Sdc => "Silent data corruption: the result is wrong, and nothing was signalled.",
        Outcome::Crash => "An exception that nothing handled, or a broken guard.",
        Outcome::Hang => "The run passed its limit of steps.",
        Outcome::Detected => "An error was signalled, and the run stopped or its result is wrong.",
        Outcome::Recovered => "An error was signalled, and the result is right.",
        Outcome::Corrected => "The hardware corrected it, and the result is right.",
        _ => "No effect.",
    }
}

/// A stacked bar whose full width stands for `full`, with a whisker for an interval.
pub fn bar(parts: impl IntoIterator<Item = (Outcome, f64)>, full: f64, interval: Option<Estimate>) -> String {
    let width = |value: f64| format!("{:.2}%", 100.0 * value / full);
    let parts = parts.into_iter().filter(|&(_, value)| value > 0.0);
    let mut html: String = parts
        .map(|(outcome, value)| {
            format!(r#"<i class="{outcome}" title="{outcome}" style="width:{}"></i>"#, width(value))
        })
        .collect();
    if let Some(Estimate { low, high, .. }) = interval.filter(|interval| interval.low < interval.high) {
        html += &format!(r#"<b style="left:{};width:{}"></b>"#, width(low), width(high - low));
    }
    format!(r#"<div class="bar">{html}</div>"#)
}

/// Some of a series' failures as an absolute count, of which `full` would fill the bar.
pub fn failures_bar(tally: &Tally, full: f64, series: &Series) -> String {
    let parts = FAILURES.into_iter().zip(tally.weights);
    let parts = parts.filter_map(|(kind, weight)| Some((kind, series.scaled(weight)?.value)));
    bar(parts, full, series.scaled(tally.total()))
}

/// An absolute count: exact, or rounded and with its interval beneath.
pub fn count(estimate: Option<Estimate>) -> String {
    match estimate {
        None => "–".into(),
        Some(estimate) if estimate.low == estimate.high => bare_count(estimate),
        Some(estimate) => format!("{}<small>{}</small>", bare_count(estimate), interval(estimate, rounded)),
    }
}

pub fn bare_count(Estimate { value, low, high, .. }: Estimate) -> String {
    if low == high { exact_count(value) } else { rounded(value) }
}

/// With all its digits, as long as they fit in a column.
pub fn exact_count(value: f64) -> String {
    if value < 1e12 { grouped(value.round() as u64) } else { rounded(value) }
}

pub fn interval(estimate: Estimate, write: fn(f64) -> String) -> String {
    match estimate.value {
        0.0 => format!("under {}", write(estimate.high)),
        _ => format!("{} to {}", write(estimate.low), write(estimate.high)),
    }
}

/// Three significant digits, since a sample knows no more.
pub fn rounded(value: f64) -> String {
    let scientific = format!("{value:.2e}");
    match scientific.split_once('e') {
        Some((digits, power)) if value >= 1e9 => format!("{digits}×10<sup>{power}</sup>"),
        _ if value >= 1000.0 => grouped(scientific.parse().unwrap_or(value) as u64),
        _ => significant(value),
    }
}

/// A table that scrolls sideways on a narrow screen. A heading that begins with `#` stands over numbers.
pub fn table(class: &str, headings: &[impl AsRef<str>], rows: impl IntoIterator<Item = String>) -> String {
    let heading = |heading: &str| match heading.strip_prefix('#') {
        Some(heading) => format!(r#"<th class="number">{heading}</th>"#),
        None => format!("<th>{heading}</th>"),
    };
    let headings: String = headings.iter().map(|text| heading(text.as_ref())).collect();
    let rows: String = rows.into_iter().map(|row| format!("<tr>{row}</tr>\n")).collect();
    format!(
        r#"<div class="scroll"><table class="{class}"><thead><tr>{headings}</tr></thead><tbody>
{rows}</tbody></table></div>"#
    )
}

pub fn number_cell(html: &str) -> String {
    format!(r#"<td class="number">{html}</td>"#)
}

pub fn share_cell(share: Estimate) -> String {
    let range =
        if share.low < share.high { interval(share, percent).replace("% to ", "–") } else { String::new() };
    match share.value {
        0.0 => format!(r#"<td class="number zero">0<small>{range}</small></td>"#),
        value => number_cell(&format!("{}<small>{range}</small>", percent(value))),
    }
}

pub fn copy_button(id: u64, caption: &str) -> String {
    format!(r#"<button data-id="{id}" title="Copy the command that replays it">{caption}</button>"#)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn text_stays_text() {
        assert_eq!(
            text("<a href='x'>&\"\u{1b}\u{202E}é"),
            "&#60;a href=&#39;x&#39;&#62;&#38;&#34;\u{FFFD}\u{FFFD}é"
        );
        assert_eq!(text(&"é".repeat(5000)), "é".repeat(MOST_CHARACTERS) + "…");
    }

    #[test]
    fn a_path_is_neither_an_option_nor_a_second_line() {
        assert_eq!(replay_command(Path::new("runs/a.db")), "syndrome replay runs/a.db");
        assert_eq!(replay_command(Path::new("-a.db")), "syndrome replay ./-a.db");
        assert_eq!(replay_command(Path::new("a\nb.db")), "syndrome replay X.db");
    }

    #[test]
    fn estimates_keep_three_digits() {
        let texts = [0.0, 12.345, 123_456.0, 999_999.0, 1.2345e12].map(rounded);
        assert_eq!(texts, ["0", "12.3", "123,000", "1,000,000", "1.23×10<sup>12</sup>"]);
    }
}
