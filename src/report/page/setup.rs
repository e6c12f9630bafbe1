//! What was measured and how, and what a reader must know before trusting the figures.

use std::collections::BTreeSet;

use syndrome_faults::Model;
use syndrome_faults::campaign::{Outcome, Plan, Sampling, Shard};

use super::markup::{OUTCOMES, key, meaning, table, text};
use crate::campaign::table::{self, amount, grouped, significant};
use crate::report::blame::file_name;
use crate::report::series::Source;

/// Campaigns that differ in one of these inject other faults, or judge them otherwise.
const DEFINING_OPTIONS: [&str; 14] = [
    "target",
    "model",
    "bits",
    "for",
    "reads",
    "faults",
    "from",
    "to",
    "in",
    "hang-factor",
    "guard",
    "ignore",
    "tolerance",
    "judge",
];

/// Such as "One flip of 2 cells in data, in 1,000 runs for each scheme."
pub fn question(sources: &[Source]) -> String {
    let mut questions: Vec<_> =
        sources.iter().map(|source| faults(&source.database.description().plan)).collect();
    questions.dedup();
    let faults = if questions.len() == 1 { questions.remove(0) } else { "Faults of several kinds".into() };
    let is_exact = |source: &Source| {
        source.database.description().plan.sampling == Sampling::Exhaustive && is_whole(source)
    };
    let experiments: u128 = sources.iter().map(|source| u128::from(source.database.done())).sum();
    let verb = if experiments == 1 { "covers" } else { "cover" };
    let method =
        sources.iter().all(is_exact).then(|| format!(" {verb} every fault, so the counts are exact"));
    format!("{faults}. {}{}.", amount(experiments, "experiment"), method.unwrap_or_default())
}

fn is_whole(source: &Source) -> bool {
    source.database.done() == source.database.description().experiments()
}

pub fn faults(plan: &Plan) -> String {
    let (count, plural) = if plan.faults == 1 { ("One".into(), "") } else { (grouped(plan.faults), "s") };
    let targets = text(&plan.targets.iter().map(ToString::to_string).collect::<Vec<_>>().join(", "));
    let mut conditions = match &plan.functions[..] {
        [] => String::new(),
        functions => format!(", during <code>{}</code>", text(&functions.join(", "))),
    };
    conditions.extend(plan.margin.map(|margin| format!(", to a margin of {}%", significant(100.0 * margin))));
    conditions.extend(leniency(plan).map(|leniency| format!("; judged {leniency}")));
    let kind = match plan.model {
        Model::Skip => return format!("{count} skipped instruction{plural} a run{conditions}"),
        Model::Flip => format!("{}-bit flip", plan.bits),
        Model::Burst(length) => format!("{length}-bit burst"),
        Model::Stuck(value) => format!("{}-bit stuck-at-{} fault", plan.bits, u8::from(value)),
        model => format!("{} fault", model.name()),
    };
    let place = if plan.results { "a result just written to " } else { "" };
    format!("{count} {kind}{plural} a run, in {place}<code>{targets}</code>{conditions}")
}

/// How a result may differ and still pass.
fn leniency(plan: &Plan) -> Option<String> {
    let ways = [
        plan.tolerance.map(|tolerance| format!("with a tolerance of {tolerance:e}")),
        (!plan.ignore.is_empty()).then(|| "without the ignored lines".into()),
        plan.judge.is_some().then(|| "by a command".into()),
    ];
    ways.into_iter().flatten().reduce(|all, way| format!("{all} and {way}"))
}

pub fn cautions(sources: &[Source]) -> String {
    let mut cautions: Vec<_> = sources.iter().filter(|source| !is_whole(source)).map(unfinished).collect();
    let differing = DEFINING_OPTIONS.into_iter().filter(|name| differs(&option(sources, name)));
    let differing: Vec<_> = differing.map(|name| format!("<code>--{name}</code>")).collect();
    if !differing.is_empty() {
        let options = differing.join(", ");
        cautions.push(format!("The campaigns differ in {options}, so they may not count the same thing."));
    }
    if sources.iter().any(|source| source.database.description().plan.faults > 1) {
        cautions.push(
            "The map, the places, the functions and the bits show only the first fault of each run, which may be harmless.".into(),
        );
    }
    let descriptions = sources.iter().map(|source| source.database.description());
    let general =
        descriptions.flat_map(|description| table::cautions(&description.plan, &description.spaces));
    cautions.extend(general.collect::<BTreeSet<_>>().into_iter().map(String::from));
    let unmet = sources.iter().flat_map(|source| table::unmet_requests(source.database.description()));
    cautions.extend(unmet.collect::<BTreeSet<_>>().iter().map(|warning| text(warning)));
    cautions.iter().map(|caution| format!(r#"<p class="caution">{caution}</p>"#)).collect()
}

fn unfinished(Source { label, database, .. }: &Source) -> String {
    let (done, all) = (grouped(database.done()), amount(database.description().experiments(), "experiment"));
    let (state, remedy) = match database.shard() {
        Shard::WHOLE => ("unfinished".into(), "Run its campaign again to go on."),
        shard => (format!("shard {shard}"), "Join the shards with <code>syndrome merge</code>."),
    };
    let missing = database.summaries().iter().filter(|summary| summary.experiments(Outcome::ALL) == 0);
    let missing: Vec<_> = missing.map(|summary| summary.space().ecc.name()).collect();
    let missing =
        if missing.is_empty() { String::new() } else { format!(", and none for {}", missing.join(", ")) };
    let bias = match database.description().plan.sampling {
        Sampling::Exhaustive => {
            "A part of an exhaustive campaign is no fair sample, and gets no shares, absolute counts or rankings. "
        }
        _ => "",
    };
    let at_most = if database.description().plan.margin.is_some() { "at most " } else { "" };
    format!("<b>{}</b> is {state}: it has {done} of {at_most}{all}{missing}. {bias}{remedy}", text(label))
}

/// The option's value in each database; empty where it is not given.
fn option(sources: &[Source], name: &str) -> Vec<String> {
    let value = |source: &Source| {
        let options = source.database.description().options().into_iter();
        let given = options.filter(|(option, value)| *option == name && value != "false");
        given.map(|(_, value)| value).collect::<Vec<_>>().join(", ")
    };
    sources.iter().map(value).collect()
}

fn differs(values: &[String]) -> bool {
    values.iter().any(|value| *value != values[0])
}

pub fn section(sources: &[Source]) -> String {
    let program =
        |source: &Source| file_name(source.database.description().subject.program.name()).to_owned();
    let mut settings = vec![("program".to_owned(), sources.iter().map(program).collect::<Vec<_>>())];
    for (name, _) in sources.iter().flat_map(|source| source.database.description().options()) {
        let flag = match name {
            "basic-services" => "services of release 0.1.0".into(),
            "pc" => "edition of the PC".into(),
            _ => format!("--{name}"),
        };
        if settings.iter().all(|(known, _)| *known != flag) {
            settings.push((flag, option(sources, name)));
        }
    }
    settings.retain(|(_, values)| values.iter().any(|value| !value.is_empty()));
    let rows = settings.iter().map(|(name, values)| {
        let class = if differs(values) { r#" class="differs""# } else { "" };
        let cells: String = values.iter().map(|value| format!("<td{class}>{}</td>", text(value))).collect();
        format!(r#"<th scope="row"><code>{name}</code></th>{cells}"#)
    });
    let labels = sources.iter().map(|source| text(&source.label));
    let headings: Vec<_> = [String::new()].into_iter().chain(labels).collect();
    let glossary = OUTCOMES.map(|outcome| format!("<dt>{}</dt><dd>{}</dd>", key(outcome), meaning(outcome)));
    format!(
        r#"<section id="setup"><div><h2>Settings</h2>{}</div><div><h2>What the outcomes mean</h2><dl>{}</dl></div></section>"#,
        table("settings", &headings, rows),
        glossary.concat()
    )
}
