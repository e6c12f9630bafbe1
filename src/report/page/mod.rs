//! The page: the answer first, then the comparison, then each scheme in detail, then how it was measured.

mod answer;
mod by_bit;
mod by_function;
mod chart;
mod comparison;
mod details;
mod histogram;
mod markup;
mod picture;
mod ranking;
mod setup;
mod symptoms;

use markup::{text, untagged};

use super::blame::file_name;
use super::series::{Series, Source};

/// Makes the browser itself refuse to load anything else.
const POLICY: &str =
    "default-src 'none'; style-src 'unsafe-inline'; script-src 'unsafe-inline'; base-uri 'none'";

/// `series` has at least one entry.
pub fn render(sources: &[Source], series: &[Series]) -> String {
    let (title, version) = (title(sources), env!("CARGO_PKG_VERSION"));
    let (style, script) = (include_str!("style.css"), include_str!("script.js"));
    let save = include_str!("save.js");
    let (question, cautions) = (setup::question(sources), setup::cautions(sources));
    let subject = untagged(&question);
    let sections = [
        answer::cards(series),
        comparison::sections(series),
        details::section(series),
        setup::section(sources),
    ];
    let sections = sections.join("\n");
    format!(
        r#"<!doctype html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta http-equiv="Content-Security-Policy" content="{POLICY}">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>{title} · Syndrome report</title>
<style>
{style}</style>
</head>
<body>
<header><p class="brand">Syndrome report</p><h1>{title}</h1><p class="question">{question}</p>{cautions}</header>
<main data-subject="{title}. {subject}">
{sections}
</main>
<footer>Made by Syndrome {version}. Intervals are Wilson’s, at 95% confidence.<i class="paper"></i></footer>
<script>
{script}</script>
<script>
{save}</script>
</body>
</html>
"#
    )
}

fn title(sources: &[Source]) -> String {
    match sources {
        [only] => text(file_name(only.database.description().subject.program.name())),
        [first, second] => format!("{} and {}", text(&first.label), text(&second.label)),
        _ => format!("{} campaigns compared", sources.len()),
    }
}
